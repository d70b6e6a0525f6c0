"""Scores that condition on entry, and so hold for any law of entry."""

from typing import Any

import numpy as np

from .._typing import Array
from ..exceptions import DataError
from ..target import ever_at_risk, field, intervals, windows, without
from ..ties import snap
from .inputs import HORIZON, check_predictions, check_rows, concordance, weighted_quantiles

_HAZARD_BINS = 10
_FLOOR = 1e-4


def conditional_concordance(y: Any, risk: Any, sample_weight: Any = None) -> float:
    """Return the share of pairs, at risk together, in which the higher ``risk`` fails first.

    Equal risks count a half. Without entry this is Harrell's index.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> conditional_concordance(make_target([1, 3, 4], entry=[0, 0, 2]), risk=[2, 1, 3])
    0.5
    """
    checked, weight = check_rows(y, sample_weight)
    return concordance(y, risk, weight * ever_at_risk(checked), use_entry=True)


def held_out_log_likelihood(y: Any, survival: Any, times: Any, sample_weight: Any = None) -> float:
    """Return the mean log-likelihood of the rows given their entry. Higher is better.

    A step curve gives a new event no likelihood at all, so each curve is first coarsened: its
    hazard is made constant between neighbouring ``times`` (see `likelihood_times`), the last rate
    goes on for ever, and the chance of failing in a bin is kept between 0.0001 and 0.9999. An exact
    time counts as its hazard times the width of its bin, which makes the score free of the unit.

    With a ``cutoff`` it is the density that is made constant, and a row is scored given its window.
    What a curve puts outside every window then plays no part.
    """
    y, weight = check_rows(y, sample_weight, "cutoff")
    survival, times = check_predictions(survival, times, len(y))
    if len(times) < 2:
        raise ValueError("At least two times are needed to make a bin.")
    if field(y, "cutoff") is not None:
        return float(np.average(_window_terms(y, survival, times), weights=weight))
    left, right, entry = intervals(y)
    before, after = survival[:, :-1], survival[:, 1:]
    passing = np.divide(after, before, out=np.zeros_like(after), where=before > 0)
    hazard = -np.log(np.clip(passing, _FLOOR, 1 - _FLOOR))
    reached = np.cumsum(hazard, axis=1) - hazard
    rows = np.arange(len(y))

    def bin_of(t: Array) -> Array:
        return np.clip(np.searchsorted(times, snap(t, times)) - 1, 0, len(times) - 2)

    def cumulative(t: Array) -> Array:
        j = bin_of(t)
        return reached[rows, j] + hazard[rows, j] * (t - times[j]) / np.diff(times)[j]

    at_left = cumulative(left)
    failing = np.where(
        left == right, hazard[rows, bin_of(left)], -np.expm1(at_left - cumulative(right))
    )
    terms = np.log(failing) - at_left + cumulative(np.maximum(entry, 0))
    return float(np.average(np.where(right > entry, terms, 0.0), weights=weight))


def likelihood_times(y: Any, sample_weight: Any = None) -> Array:
    """Return the first entry, and ten even quantiles of the rows' last times up to the 90th.

    With a ``cutoff`` they go on to the last time or finite cutoff.
    """
    y, weight = check_rows(y, sample_weight, "cutoff", "cause")
    left, right, entry = intervals(without(without(y, "cause"), "cutoff"))
    last = np.where(np.isfinite(right), right, left)
    levels = np.linspace(0, HORIZON, _HAZARD_BINS + 1)[1:]
    first = max(entry[weight > 0].min(), 0.0)
    if last[weight > 0].max() <= first:
        raise DataError("These rows have no follow-up, so they cannot be scored.")
    times = np.append(first, weighted_quantiles(last, weight * (last > first), levels))
    if (cutoff := field(y, "cutoff")) is not None:
        times = np.append(times, np.where(cutoff < np.inf, cutoff, last)[weight > 0].max())
    return np.unique(times)


def _window_terms(y: Array, survival: Array, times: Array) -> Array:
    time, entry, cutoff = windows(y)
    if times[0] == max(entry.min(), 0) == 0:  # an event at onset is in the first bin
        survival = np.column_stack([np.ones(len(y)), survival[:, 1:]])
    mass = np.maximum(-np.diff(survival), 0)
    beyond = survival[:, -1] * (cutoff == np.inf)
    total = np.maximum(mass.sum(axis=1) + beyond, 1e-300)
    mass = np.maximum(mass / total[:, None], _FLOOR)
    low, high = (np.clip((t[:, None] - times[:-1]) / np.diff(times), 0, 1) for t in (entry, cutoff))
    window = (mass * (high - low)).sum(axis=1) + beyond / total
    # A time on the edge of two bins takes the earlier, unless its window opens there.
    time = snap(time, times)
    own = np.where(
        time == entry, np.searchsorted(times, time, "right"), np.searchsorted(times, time)
    )
    seen = mass[np.arange(len(y)), np.clip(own - 1, 0, len(times) - 2)]
    return np.log(np.divide(seen, window, out=np.ones(len(y)), where=window > 0))
