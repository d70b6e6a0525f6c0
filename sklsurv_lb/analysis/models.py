"""The regression models from which a design chooses, and the time scales that they need."""

from typing import Any, NamedTuple

import numpy as np

from .._utils.choices import DAYS_PER_UNIT
from .._utils.typing import Array
from ..estimators.cox import DelayedEntryCox
from ..exceptions import DataError, Notice, notice
from ..solvers.nonparametric.innermost import Atoms, fit_turnbull, to_atoms
from ..tables.dates import DECIMAL_YEAR
from ..target import Outcome, make_interval_target, make_target
from .state import Analysis

STRATUM = " stratum"  # the column of strata; no column of a user's begins with a space
_BEYOND_A_TIE = 1e-6  # as a share of a time; `merge_ties` would undo a step under 1e-8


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
    def takes_clusters(self) -> bool:
        """Whether the model has a sandwich variance of its own. Others need a jackknife."""
        return self.likelihood == "partial"


def partial_likelihood_plan(analysis: Analysis) -> RegressionPlan:
    """Return the model that holds for any pattern of entry, and takes strata and clusters."""
    strata = None if analysis.study.strata is None else STRATUM
    model = DelayedEntryCox(strata=strata, weight_kind=analysis.options.weight_kind)
    return RegressionPlan(model, analysis.study.first_event, "partial", checker=model)


def reverse_time(outcome: Outcome) -> Outcome:
    """Put times with windows on the scale log(H/t), where H is just after the last of them.

    A cutoff is then a delayed entry, and hazards are the reversed hazards of the times as given.
    Those do not depend on the share of events after H, of which the data say nothing.
    """
    time = outcome.time
    if not time.all():
        raise DataError(notice("event_at_time_zero_in_window", rows=time == 0))
    opens, closes = outcome.continuous_windows()
    horizon = np.clip(closes.max(), 1.001 * time.max(), 1.05 * time.max())

    def reverse(times: Array) -> Array:
        with np.errstate(divide="ignore"):  # abs, because −0 would give the logarithm of −inf
            return np.log(horizon / np.abs(np.clip(times, 0, horizon)))

    entry = reverse(closes) * (1 - _BEYOND_A_TIE)  # a window holds its ends
    cutoff = reverse(opens)
    y = make_target(
        reverse(time), entry=entry, cutoff=cutoff if np.isfinite(cutoff).any() else None
    )
    return Outcome.of_checked(y)


def reverse_days(outcome: Outcome, day: float) -> tuple[Outcome, Outcome]:
    """Do the same for differences of dates, in which ``day`` is the length of a day.

    From the start of the day of onset, a delay of d days lies in (d, d + 1], and a cutoff of c days
    closes at c + 1. Return those intervals in reversed time, and then their middles.
    """
    time = outcome.time
    closes = outcome.sampled_until + day
    horizon = time.max() + 1.5 * day

    def reverse(times: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(horizon / np.abs(np.clip(times, 0, horizon)))

    cutoff: Array | None = reverse(outcome.at_risk_from)
    if not outcome.entered_late:
        cutoff = None
    intervals = make_interval_target(
        reverse(time + day), reverse(time), reverse(closes), cutoff=cutoff
    )
    middles = make_target(reverse(time + day / 2), entry=reverse(closes), cutoff=cutoff)
    return Outcome.of_checked(intervals), Outcome.of_checked(middles)


def day_length(analysis: Analysis) -> float | None:
    """Return the length of a day if a registry's times came from dates with no times of day."""
    options = analysis.options
    if options.onset is None or options.date_format == DECIMAL_YEAR:
        return None
    outcome = analysis.study.outcome
    day = 1 / DAYS_PER_UNIT[options.unit or "days"]
    days = np.concatenate([outcome.time, outcome.sampled_until, outcome.at_risk_from.clip(0)]) / day
    return day if np.allclose(days, np.rint(days), rtol=0, atol=1e-6) else None


def end_to_end(outcome: Outcome, strata: Array) -> Outcome:
    """Put strata of intervals one after another in time, so that each has its own baseline.

    The likelihood is given entry and depends only on the order of the times, so this is exact.
    Shen's adjustment is made here, within each stratum.
    """
    common = _atoms(outcome)
    first = common.first.copy()
    order = np.argsort(strata, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(strata[order])) + 1):
        if np.ptp(common.entry[rows]):
            stratum = _atoms(outcome.take(rows))
            # One step is enough: the adjustment is settled before the iterations.
            adjusted = fit_turnbull(stratum, np.ones(len(rows)), True, 1.0, 1).first_atom
            # Two atoms go with each time, so an atom is a time's rank and a side of it.
            rank = np.searchsorted(common.times, stratum.times[adjusted // 2])
            first[rows] = 2 * rank + adjusted % 2
    shift = strata * (2.0 * len(common.times) + 2)
    right = np.where(common.stop > first, common.stop, np.inf)
    y = make_interval_target(first + shift, right + shift, common.entry + shift)
    return Outcome.of_checked(y)


def _atoms(outcome: Outcome) -> Atoms:
    return to_atoms(outcome.left, outcome.right, outcome.at_risk_from)
