"""Entry as a covariate in Cox's model, which is a test of its quasi-independence."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.typing import Array
from ..estimators.cox import DelayedEntryCox, IntervalCox
from ..exceptions import DataError, collect_warnings, notice
from ..target import Outcome

_ENTRY = "(entry)"

define(
    "entry_effect_not_estimated",
    "The effect of entry in Cox's model has no finite estimate, so it cannot be tested.",
)


class EntryEffect(NamedTuple):
    """The log hazard ratio for a unit of later entry, and its standard error."""

    coef: float
    se: float

    @property
    def z(self) -> float:
        """Wald's z, which is positive when later entry goes with a longer life."""
        return -self.coef / self.se


def entry_effect(
    covariates: pd.DataFrame, entry: Array, outcome: Outcome, weight_kind: str
) -> EntryEffect:
    """Fit Cox's model to the covariates and to ``entry``, with the risk sets of the outcome."""
    kind: Any = IntervalCox if outcome.is_interval else DelayedEntryCox
    X = covariates.assign(**{_ENTRY: entry})
    with collect_warnings():  # they are of the model's curves, or of the convergence checked below
        model = kind(weight_kind=weight_kind).fit(X, outcome)
    se = np.sqrt(model.covariance_[-1, -1])
    if not 0 < se < np.inf:
        raise DataError(notice("entry_effect_not_estimated"))
    return EntryEffect(float(model.coef_[-1]), float(se))
