"""What a part of a formula can be worth, other than a constant: something for each row."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..._utils.typing import Array


@dataclass(frozen=True, eq=False)
class Numbers:
    """A float for each row, which is NaN where it is missing. A condition is 0, 1 or NaN.

    ``kind`` changes no value. It only says whether the levels of a factor that is made of these
    numbers are called True, 1 or 1.0.
    """

    values: Array
    kind: Literal["b", "i", "f"] = "f"

    @property
    def missing(self) -> Array:
        """Marks the rows that have no value."""
        return np.isnan(self.values)

    def series(self) -> pd.Series:
        """Return the values as pandas holds them."""
        return pd.Series(self.values)

    def as_labels(self) -> "Labels":
        """Return the factor that has a level for each distinct number."""
        codes, levels = pd.factorize(self.values, sort=True)
        name = {"b": bool, "i": int, "f": float}[self.kind]
        return Labels(codes, [name(v) if v.is_integer() else v for v in levels.tolist()])


@dataclass(frozen=True, eq=False)
class Labels:
    """A factor: each row's place among the ``levels``, or −1 where it is missing.

    The last three fields are the options of ``C``. ``are_levels_given`` says that the user listed
    the levels, so that one is kept even if no training row has it.
    """

    codes: Array
    levels: list[Any]
    contrasts: Any = None
    are_levels_given: bool = False
    spans_intercept: bool = True

    @property
    def missing(self) -> Array:
        """Marks the rows that have no value."""
        return self.codes < 0

    def series(self) -> pd.Series:
        """Return the values as pandas holds them."""
        return pd.Series(pd.Categorical.from_codes(self.codes, self.levels))


@dataclass(frozen=True, eq=False)
class Basis:
    """Several numeric columns, such as a spline's, with the ``fields`` that name them.

    A basis ``is_centred`` if it was shifted to a mean of 0, where R's would be 0 at its first knot.
    """

    values: Array
    fields: list[Any]
    spans_intercept: bool = False
    is_centred: bool = False

    @property
    def missing(self) -> Array:
        """Marks the rows that have no value."""
        return np.isnan(self.values).any(axis=1)

    def series(self) -> pd.DataFrame:
        """Return the values as pandas holds them."""
        return pd.DataFrame(self.values, columns=self.fields)


ByRow = Numbers | Labels | Basis


def condition(holds: Any, missing: Any) -> Numbers:
    """Return 1 where something holds and 0 where it does not, but NaN where that is unknown."""
    return Numbers(np.where(missing, np.nan, holds), "b")


def from_result(result: Any) -> ByRow:
    """Take what a function of NumPy or pandas has returned for each row."""
    if np.ndim(result) == 2:
        fields = list(getattr(result, "columns", range(np.shape(result)[1])))
        return Basis(np.asarray(result, float), fields)
    column = pd.Series(result)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return Labels(column.cat.codes.to_numpy(int), column.cat.categories.tolist())
    kind = pd.api.types.infer_dtype(column.dropna())
    if kind == "string":
        codes, levels = pd.factorize(column, sort=True)
        return Labels(codes, [str(level) for level in levels])
    values = column.to_numpy(float, na_value=np.nan)
    return Numbers(values, "b" if kind == "boolean" else "i" if kind == "integer" else "f")
