"""Quantiles of Vardi's NPMLE: over many resamples, and their profile likelihood."""

import numpy as np
from numba import njit

from .._typing import Array
from ..curve import LEVEL_TOLERANCE
from .vardi import MAX_ITER, TOL, solve


@njit(cache=True, nogil=True, error_model="numpy")
def quantiles(times: Array, counts: Array, q: float, at: float) -> Array:
    """Return the quantile of the life remaining at ``at``, or NaN, for each line of ``counts``.

    A line holds the events at each of the ``times``, and then the censorings.
    """
    m = len(times)
    found = np.full(len(counts), np.nan)
    for b in range(len(counts)):
        share = counts[b] / counts[b].sum()
        seen = np.flatnonzero(share[:m] + share[m:])
        w = times[seen]
        mass, gap, _ = solve(w / w[-1], share[seen], share[m + seen], TOL, MAX_ITER)
        reached = np.cumsum(mass * (w > at))
        if gap < TOL and reached[-1] > 0:
            found[b] = w[np.searchsorted(reached, (q - LEVEL_TOLERANCE) * reached[-1])] - at
    return found


@njit(cache=True, nogil=True, error_model="numpy")
def deviance(times: Array, events: Array, censored: Array, q: float, first: int, cut: int) -> float:
    """Return twice the log-likelihood lost by giving ``times[first:cut]`` a share ``q`` of the
    mass from ``first`` on. It is infinite if either part is empty.

    The constraint is linear in the masses, so its multiplier only changes each time's cost, and the
    same solver serves. The multiplier is found by false position on a logit scale.
    """
    if cut <= first or cut >= len(times):
        return np.inf
    n = events.sum() + censored.sum()
    w, events, censored = times / times[-1], events / n, censored / n
    side = np.zeros(len(w))
    side[first:cut], side[cut:] = 1 - q, -q
    low, high = w[first] / (1 - q), w[cut] / q  # costs stay positive between −low and high
    u = np.log(low / high)
    best, miss = _tilted(w, events, censored, side, -low, high, u)
    value, old_u, old_miss = best, u, miss
    for step in range(100):
        if abs(miss) < 1e-6:
            break
        bracketed = miss * old_miss < 0
        guess = u - miss * (u - old_u) / (miss - old_miss) if bracketed else u + miss * 2.0**step
        guess = min(max(guess, u - 4), u + 4)
        value, new_miss = _tilted(w, events, censored, side, -low, high, guess)
        if bracketed and new_miss * miss > 0:
            old_miss /= 2
        else:
            old_u, old_miss = u, miss
        u, miss = guess, new_miss
    return max(2 * n * (best - value), 0.0)


@njit(cache=True, nogil=True, error_model="numpy")
def _tilted(
    w: Array, events: Array, censored: Array, side: Array, low: float, high: float, u: float
) -> tuple[float, float]:
    """Return the maximum at one multiplier, and the log odds by which it misses the constraint."""
    cost = w + side * (low + (high - low) / (1 + np.exp(-u)))
    mass = solve(np.maximum(cost, 1e-14 * w), events, censored, TOL, MAX_ITER)[0]
    value, tail, below, above = 0.0, 0.0, 0.0, 0.0
    for j in range(len(w) - 1, -1, -1):
        tail += mass[j]
        value += censored[j] * np.log(tail) - cost[j] * mass[j]
        if events[j] > 0:
            value += events[j] * np.log(mass[j])
        below += max(side[j], 0.0) * mass[j]
        above -= min(side[j], 0.0) * mass[j]
    return value, np.log(max(below, 1e-9 * above) / above)
