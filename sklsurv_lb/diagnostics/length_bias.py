"""The check that everything which assumes length bias makes of its data."""

from typing import Any

import numpy as np
from scipy import special

from .._utils.typing import Array
from ..exceptions import AssumptionWarning, warn
from ..families.entry import known_bias
from ..solvers.inference.smooth_test import smooth_ratio
from ..target import field, intervals, is_event

# A check of an assumption warns only when the evidence against it is this strong.
CLEAR_EVIDENCE = 0.001
_MOST_ROWS = 2000
_ENOUGH_FOR_A_CUBIC = 30


def check_length_bias(
    y: Array,
    who: str,
    instead: str,
    weight: Array | None = None,
    *,
    survey: bool = False,
    entry_cdf: Any = None,
    codes: Array | None = None,
) -> None:
    """Warn if a checked target's entries clearly contradict length bias, or a known law of entry.

    ``instead`` names what to use. The other arguments are those of `entry_p_value`.
    """
    entry = field(y, "entry")
    if entry is None:
        if not (finding := _capped(y, weight)):
            return
    elif not entry[slice(None) if weight is None else weight > 0].any():
        finding = "every entry is 0, so nobody was selected for having survived"
    else:
        p_value = entry_p_value(y, weight, survey=survey, entry_cdf=entry_cdf, codes=codes)
        if not p_value < CLEAR_EVIDENCE:
            return
        finding = f"the entry times contradict that (smooth test, {p_text(p_value)})"
    law = "a length-biased sample" if entry_cdf is None else "that entry follows entry_cdf"
    message = (
        f"{who} assumes {law}, but {finding}. Its result may be far off. Use {instead}. "
        "check_assumptions=False turns this check off."
    )
    warn(AssumptionWarning(message))


def entry_p_value(
    y: Array,
    weight: Array | None = None,
    *,
    survey: bool = False,
    entry_cdf: Any = None,
    codes: Array | None = None,
) -> float:
    """Return the smooth test's p-value on at most 2,000 subjects; 1 if it cannot be made.

    Groups with these ``codes`` may differ in survival and censoring, so each is tested by itself
    and the statistics are summed, unless one is small.
    """
    weight = np.ones(len(y)) if weight is None else weight
    (left, right, entry), event = intervals(y), is_event(y)
    width = np.where(event, right - left, 0.0)
    time = left + width / 2
    bias = np.asarray if entry_cdf is None else known_bias(entry_cdf)
    incident = bias(np.zeros(1))[0]  # a law may let a share in at onset; the others are tested
    weight = weight * (entry > 0) if incident else weight

    def clock(times: Array) -> Array:
        return bias(times) - incident

    parts = [weight > 0]
    if codes is not None and np.bincount(codes, weight).min() >= _ENOUGH_FOR_A_CUBIC:
        parts = [parts[0] & (codes == code) for code in range(codes.max() + 1)]
    statistic, df = 0.0, 0
    for part in map(np.flatnonzero, parts):
        share = weight[part].sum() / weight.sum()
        most = max(round(_MOST_ROWS * share), _ENOUGH_FOR_A_CUBIC)
        # The key orders rows by their values alone, whatever their unit and place.
        key = time[part] * (1 + 1e-7 * event[part]) + np.pi * entry[part]
        chosen, counts = _thin(key, weight[part], survey, most)
        rows, degree = part[chosen], 3 if counts.sum() >= _ENOUGH_FOR_A_CUBIC else 1
        if counts.sum() > 2:
            found = smooth_ratio(time[rows], event[rows], entry[rows], counts, degree, clock)
            # An interval's middle stands in for its event, so the most that could do is taken off.
            slack = np.sqrt(counts.sum()) * width[rows].mean() / (time[rows].mean() or 1.0)
            statistic, df = statistic + max(np.sqrt(found.statistic) - slack, 0) ** 2, df + found.df
    return float(special.chdtrc(df, statistic)) if df else 1.0


def _capped(y: Array, weight: Array | None) -> str:
    """Say so if many rows are censored together at the last time, as by a cap from onset."""
    weight, left = np.ones(len(y)) if weight is None else weight, intervals(y).left
    last = left[weight > 0].max()
    capped = (left == last) & ~is_event(y)
    if weight[capped].sum() < max(5, 0.05 * weight.sum()):
        return ""
    return (
        f"many rows are censored at the last time, {last:g}, so follow-up seems to end at a time "
        "from onset, not from enrolment"
    )


def p_text(p_value: float) -> str:
    """Write a p-value for a message."""
    return "p < 1e-99" if p_value < 1e-99 else f"p = {p_value:.2g}"


def _thin(key: Array, weight: Array, survey: bool, most: int) -> tuple[Array, Array]:
    """Choose rows evenly along the key, and return them with the numbers that they stand for."""
    order = np.argsort(key)
    if survey or (weight != np.rint(weight)).any():
        rows = order[np.linspace(0, len(key) - 1, min(most, len(key))).astype(int)]
        chosen = weight[rows] / weight[rows].max()
        return rows, chosen * chosen.sum() / (chosen @ chosen)  # Kish's effective size in all
    reached = np.cumsum(weight[order])
    size = int(min(most, reached[-1]))
    rows = order[np.searchsorted(reached, (np.arange(size) + 0.5) * reached[-1] / size)]
    return rows, np.ones(size)
