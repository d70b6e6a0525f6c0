"""The check that every method which assumes length bias makes of its data."""

from typing import Any

import numpy as np
from numpy.polynomial import legendre

from .._utils.choices import WEIGHT_KINDS
from .._utils.messages import define
from .._utils.messages.entry import fact
from .._utils.typing import Array
from ..exceptions import AssumptionWarning, Notice, Remedy, notice, warn
from ..families.entry import known_bias
from ..solvers.inference.smooth_test import smooth_ratio
from ..target import Outcome
from ..uncertainty import SamplingUnits
from .recruitment import kinds_p_value, undeclared_incident_cases

# A check of an assumption warns only when the evidence against it is this strong.
CLEAR_EVIDENCE = 0.001
_MOST_ROWS = 2000
_ENOUGH_FOR_A_CUBIC = 30

define(
    "length_bias_contradicted",
    "{method} assumes a length-biased sample, but the entry times contradict that (smooth "
    "test, {p_value:p}). Its result may be far off.",
    Remedy("Use {use}, for any distribution of entry.", use=fact("alternatives")),
    Remedy("{setting} turns this check off.", argument="check_assumptions", value=False),
)
define(
    "entry_cdf_contradicted",
    "{method} assumes that entry follows entry_cdf, but the entry times contradict that "
    "(smooth test, {p_value:p}). Its result may be far off.",
    Remedy("Use {use}, for any distribution of entry.", use=fact("alternatives")),
    Remedy("{setting} turns this check off.", argument="check_assumptions", value=False),
    python_only=True,
)
define(
    "nobody_entered_late",
    "{method} assumes selection on survival, but every entry is 0, so nobody was selected for "
    "having survived. Its result may be far off.",
    Remedy("Use {use}, for any distribution of entry.", use=fact("alternatives")),
    Remedy("{setting} turns this check off.", argument="check_assumptions", value=False),
)
define(
    "follow_up_capped_from_onset",
    "{method} assumes a prevalent cohort, but many rows are censored at the last time, "
    "{time:g}, so follow-up seems to end at a time from onset, not from enrolment. Its result "
    "may be far off.",
    Remedy("Use {use}, for any distribution of entry.", use=fact("alternatives")),
    Remedy("{setting} turns this check off.", argument="check_assumptions", value=False),
)


def check_length_bias(
    outcome: Outcome,
    method: str,
    alternatives: tuple[str, ...],
    *,
    survey: bool = False,
    entry_cdf: Any = None,
    codes: Array | None = None,
) -> None:
    """Warn if the entry times clearly contradict length bias, or a known distribution of entry.

    Parameters
    ----------
    outcome : Outcome
    method : str
        The name of what makes the assumption.
    alternatives : tuple of str
        What to use instead.
    survey, entry_cdf, codes
        As in `entry_p_value`.
    """
    if outcome.is_current_duration and (
        outcome.entry is not None or outcome.onset_window is not None
    ):
        return  # the test needs some follow-up after entry
    if not outcome.weight[outcome.has_backward_time].any():
        return
    units = SamplingUnits.of(outcome, WEIGHT_KINDS[survey])
    problem: Notice | None = None
    if undeclared := undeclared_incident_cases(outcome, units, entry_cdf):
        problem = undeclared
    elif (p := kinds_p_value(outcome, units)) < CLEAR_EVIDENCE:
        problem = notice("incident_and_prevalent_differ", p_value=p)
    elif outcome.entry is None:
        cap = _cap_from_onset(outcome)
        if cap is not None:
            problem = notice(
                "follow_up_capped_from_onset", method=method, alternatives=alternatives, time=cap
            )
    elif not outcome.entry[outcome.weight > 0].any():
        problem = notice("nobody_entered_late", method=method, alternatives=alternatives)
    else:
        p = entry_p_value(outcome, survey=survey, entry_cdf=entry_cdf, codes=codes)
        if p < CLEAR_EVIDENCE and entry_cdf is None:
            problem = notice(
                "length_bias_contradicted", method=method, alternatives=alternatives, p_value=p
            )
        elif p < CLEAR_EVIDENCE:
            problem = notice(
                "entry_cdf_contradicted", method=method, alternatives=alternatives, p_value=p
            )
    if problem is not None:
        warn(AssumptionWarning(problem))


def entry_p_value(
    outcome: Outcome, *, survey: bool = False, entry_cdf: Any = None, codes: Array | None = None
) -> float:
    """Return the p-value of the smooth test of stationarity, on at most 2,000 subjects.

    Parameters
    ----------
    outcome : Outcome
        It must have entry times.
    survey : bool, default=False
        Whether its weights are sampling weights, and not counts.
    entry_cdf : callable or frozen SciPy distribution, optional
        The distribution of entry to test, if it is not uniform.
    codes : numpy.ndarray of shape (n_rows,), optional
        Groups, which may differ in survival and censoring. Each is tested by itself and the
        statistics are summed, unless one is small.

    Returns
    -------
    float
        1 if there are too few rows for the test, and NaN if rounding leaves too much in doubt.
    """
    entry = outcome.at_risk_from
    event = outcome.event
    weight = outcome.weight * outcome.has_backward_time
    if not weight.any():
        return 1.0
    width = np.where(event, outcome.right - outcome.left, 0.0)
    time = outcome.left + width / 2
    if outcome.onset_window is not None:  # the middle of a window stands in for the onset
        shift = np.minimum(outcome.onset_window, entry.clip(0)) / 2
        entry = entry - shift
        time = time - shift
        width = width + outcome.onset_window
    cdf = np.asarray if entry_cdf is None else known_bias(entry_cdf)
    # A distribution may let a share in at onset. Only the others are tested.
    incident_share = cdf(np.zeros(1))[0]
    if incident_share:
        weight = weight * (entry > 0)

    def uniform_scale(times: Array) -> Array:
        return cdf(times) - incident_share

    groups = [weight > 0]
    if codes is not None and np.bincount(codes, weight).min() >= _ENOUGH_FOR_A_CUBIC:
        groups = [(weight > 0) & (codes == code) for code in range(codes.max() + 1)]
    statistic = 0.0
    df = 0
    is_in_doubt = False
    for members in map(np.flatnonzero, groups):
        share = weight[members].sum() / weight.sum()
        most = max(round(_MOST_ROWS * share), _ENOUGH_FOR_A_CUBIC)
        # The key orders rows by their values alone, whatever their unit and position.
        key = time[members] * (1 + 1e-7 * event[members]) + np.pi * entry[members]
        chosen, counts = _systematic_sample(key, weight[members], survey, most)
        if counts.sum() <= 2:
            continue
        rows = members[chosen]
        degree = 3 if counts.sum() >= _ENOUGH_FOR_A_CUBIC else 1
        test = smooth_ratio(time[rows], event[rows], entry[rows], counts, degree, uniform_scale)
        if np.isnan(test.statistic):
            is_in_doubt = True
            continue
        # An interval's middle stands in for its event, so the most that could do is taken off.
        allowance = np.sqrt(counts.sum()) * width[rows].mean() / (time[rows].mean() or 1.0)
        statistic += max(np.sqrt(test.statistic) - allowance, 0) ** 2
        df += test.df
    if df:
        units = SamplingUnits.of(outcome, WEIGHT_KINDS[survey])
        # Thinning the rows to so many also thins each cluster.
        kept = min(_MOST_ROWS / units.subjects.sum(), 1) if units.is_grouped else 1
        design_effect = 1 + (entry_design_effect(outcome, units) - 1) * kept
        return float(units.correction().joint_p_value(statistic / design_effect, df))
    return np.nan if is_in_doubt else 1.0


def entry_design_effect(outcome: Outcome, units: SamplingUnits) -> float:
    """Return the factor by which clusters inflate a chi-square of stationarity.

    Such a test asks where in its lifetime each row entered. So this is the design effect of the
    first three moments of entry over time.
    """
    if not units.is_grouped:
        return 1.0
    share = outcome.at_risk_from.clip(0) / outcome.last_seen.clip(1e-300)
    return units.design_effect(legendre.legvander(2 * share - 1, 3)[:, 1:])


def _cap_from_onset(outcome: Outcome) -> float | None:
    """Return the last time if many rows are censored together there, as by a cap from onset."""
    weight = outcome.weight * outcome.has_backward_time
    last = outcome.left[weight > 0].max()
    capped = (outcome.left == last) & ~outcome.event
    return None if weight[capped].sum() < max(5, 0.05 * weight.sum()) else float(last)


def _systematic_sample(key: Array, weight: Array, survey: bool, most: int) -> tuple[Array, Array]:
    """Choose rows evenly along the key, and return them with the numbers that they stand for."""
    order = np.argsort(key)
    if survey or (weight != np.rint(weight)).any():
        rows = order[np.linspace(0, len(key) - 1, min(most, len(key))).astype(int)]
        chosen = weight[rows] / weight[rows].max()
        return rows, chosen * chosen.sum() / (chosen @ chosen)  # Kish's effective size in all
    cumulative = np.cumsum(weight[order])
    size = int(min(most, cumulative[-1]))
    rows = order[np.searchsorted(cumulative, (np.arange(size) + 0.5) * cumulative[-1] / size)]
    return rows, np.ones(size)
