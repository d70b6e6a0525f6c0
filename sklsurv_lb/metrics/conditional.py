"""Scores that condition on entry, and so hold for any law of entry."""

from typing import Any

import numpy as np

from .._utils.typing import Array
from ..exceptions import DataError
from ..inputs.ties import snap
from ..target import ever_at_risk, field, half_step, intervals, windows, without
from .inputs import HORIZON, check_predictions, check_rows, concordance, weighted_quantiles

_HAZARD_BINS = 10
_WINDOW_GRID = 100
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
    goes on for ever, and the chance of failing in a bin is kept between 0.0001 and 0.9999 (lower
    where events are rare: a thousandth of their share). An exact time counts as its hazard times
    the width of its bin, which makes the score free of the unit.

    With a ``cutoff`` the score is the log of the chance, given the row's window, of the tenth of
    the times in which it failed. The curves are read between ``times``, which must then be close.
    """
    y, weight = check_rows(y, sample_weight, "cutoff")
    survival, times = check_predictions(survival, times, len(y))
    if len(times) < 2:
        raise ValueError("At least two times are needed to make a bin.")
    if field(y, "cutoff") is not None:
        return float(np.average(_window_terms(y, weight, survival, times), weights=weight))
    left, right, entry = intervals(y)
    before, after = survival[:, :-1], survival[:, 1:]
    passing = np.divide(after, before, out=np.zeros_like(after), where=before > 0)
    least = min(_FLOOR, np.average(np.isfinite(right), weights=weight) / 1000) or _FLOOR
    hazard = -np.log(np.clip(passing, _FLOOR, 1 - least))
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

    With a ``cutoff`` they are a fine grid over all the times and windows.
    """
    y, weight = check_rows(y, sample_weight, "cutoff", "cause")
    left, right, entry = intervals(without(without(y, "cause"), "cutoff"))
    last = np.where(np.isfinite(right), right, left)
    levels = np.linspace(0, HORIZON, _HAZARD_BINS + 1)[1:]
    first = max(entry[weight > 0].min(), 0.0)
    if last[weight > 0].max() <= first:
        raise DataError("These rows have no follow-up, so they cannot be scored.")
    if field(y, "cutoff") is None:
        times = np.append(first, weighted_quantiles(last, weight * (last > first), levels))
    else:
        entry, cutoff, edges = _window_bins(y, weight)
        ends = np.concatenate([entry, cutoff])[np.tile(weight > 0, 2)]
        ends = np.unique(np.append(ends[(ends > 0) & (ends < np.inf)], edges[1:-1]))
        grid = ends[np.linspace(0, len(ends) - 1, _WINDOW_GRID).round().astype(int)]
        times = np.concatenate([[0], grid, edges[1:-1]])
    return np.unique(times)


def _window_bins(y: Array, weight: Array) -> tuple[Array, Array, Array]:
    """Return the windows on a continuous clock, and the edges of bins that share the times."""
    time, entry, cutoff = windows(y)
    half = half_step(time[weight > 0], entry[weight > 0], cutoff[weight > 0])
    inner = weighted_quantiles(time, weight, np.arange(1, _HAZARD_BINS) / _HAZARD_BINS) + half
    return entry - half, cutoff + half, np.unique([-np.inf, *inner, np.inf])


def _window_terms(y: Array, weight: Array, survival: Array, times: Array) -> Array:
    entry, cutoff, edges = _window_bins(y, weight)
    rows, own = np.arange(len(y)), np.searchsorted(edges, y["time"])

    def read(at: Array) -> Array:
        place = np.interp(at, times, np.arange(len(times)))
        j = np.minimum(place.astype(int), len(times) - 2)
        found = survival[rows, j] + (place - j) * (survival[rows, j + 1] - survival[rows, j])
        return np.where(at <= 0, 1.0, np.where(at == np.inf, 0.0, found))

    seen = read(np.maximum(edges[own - 1], entry)) - read(np.minimum(edges[own], cutoff))
    return np.log(np.clip(seen / np.maximum(read(entry) - read(cutoff), 1e-300), _FLOOR, 1))
