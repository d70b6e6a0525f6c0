"""Evaluating a formula once, for all the refits of a bootstrap or a jackknife."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..._utils.typing import Array
from ...exceptions import DataError, collect_warnings
from ..covariates import Table
from .fitted import FittedFormula


class EvaluatedFormula(FittedFormula):
    """A fitted formula that stands in for its text, so that a refit evaluates nothing.

    Its tables carry their design after their own columns, which so keep their names and places.
    """

    def design(self, table: Table, *, allow_missing: bool = False) -> Array:
        """Return the design that the table carries."""
        begin = table.shape[1] - len(self.names)
        part = table[:, begin:] if isinstance(table, np.ndarray) else table.iloc[:, begin:]
        return np.array(part, float)

    def __sklearn_clone__(self) -> Self:
        return self


def evaluate_once(model: Any, template: Any, tables: list[Table]) -> tuple[Any, list[Table]] | None:
    """Return a copy of the template with the model's fitted formula, and the tables that it takes.

    Returns None if a table cannot carry a design: the refits must then read the formula's text.
    """
    formula = model._formula
    carriers = []
    for table in tables:
        try:
            with collect_warnings():  # the fit, or the prediction, gives them
                design = formula.design(table, allow_missing=True)
        except DataError:  # a row of no weight may hold anything
            return None
        if isinstance(table, np.ndarray) and table.dtype.kind in "biuf":
            carriers.append(np.hstack([table, design]))
        elif isinstance(table, pd.DataFrame) and all(isinstance(name, str) for name in table):
            added = pd.DataFrame(design, table.index).add_prefix("design column ")
            carriers.append(pd.concat([table, added], axis=1))
        else:
            return None
    return clone(template).set_params(formula=EvaluatedFormula(**formula.__getstate__())), carriers
