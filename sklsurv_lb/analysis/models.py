"""The regression models from which a design chooses, and what they are fitted to."""

from typing import Any, NamedTuple

import numpy as np

from .._utils.choices import DAYS_PER_UNIT
from .._utils.messages import define
from ..estimators.cox import DelayedEntryCox
from ..exceptions import Notice, notice
from ..tables.dates import DECIMAL_YEAR
from ..target import Outcome
from .state import Analysis

STRATUM = " stratum"  # the column of strata; no column of a user's begins with a space

define("step_cox_model", "The Cox model")


class RegressionPlan(NamedTuple):
    """A regression that is yet to be fitted.

    Attributes
    ----------
    model : estimator
    outcome : Outcome
        What to fit it to.
    likelihood, rate : str
        As in `Regression`.
    checker : DelayedEntryCox or None
        A model that can test proportionality on the same outcome. It may be ``model`` itself.
    step : Notice
        What a warning calls this step.
    checked_outcome : Outcome or None
        What to fit the ``checker`` to, if it cannot take ``outcome``.
    """

    model: Any
    outcome: Outcome
    likelihood: str
    checker: DelayedEntryCox | None = None
    rate: str = "hazard"
    step: Notice = notice("step_cox_model")
    checked_outcome: Outcome | None = None

    @property
    def is_jackknifed(self) -> bool:
        """Whether clusters get a jackknife, which is steadier than the sandwich of such a model."""
        return self.likelihood != "partial"


def partial_likelihood_plan(analysis: Analysis) -> RegressionPlan:
    """Return the model that holds for any pattern of entry, and takes strata and clusters."""
    strata = None if analysis.study.strata is None else STRATUM
    model = DelayedEntryCox(strata=strata, weight_kind=analysis.options.weight_kind)
    return RegressionPlan(model, analysis.study.first_event, "partial", checker=model)


def day_length(analysis: Analysis) -> float | None:
    """Return the length of a day if a registry's times came from dates with no times of day."""
    options = analysis.options
    if options.onset is None or options.date_format == DECIMAL_YEAR:
        return None
    outcome = analysis.study.outcome
    day = 1 / DAYS_PER_UNIT[options.unit or "days"]
    days = np.concatenate([outcome.time, outcome.sampled_until, outcome.at_risk_from.clip(0)]) / day
    return day if np.allclose(days, np.rint(days), rtol=0, atol=1e-6) else None
