"""Quantiles of Vardi's NPMLE over many resamples."""

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.typing import Array
from ...curve import LEVEL_TOLERANCE
from .vardi import MAX_ITER, TOL, solve


@compiled
def quantiles(times: Array, counts: Array, q: float, at: float) -> Array:
    """Return the quantile of the life remaining at ``at``, plain and smoothed; NaN on failure.

    Each line of ``counts`` holds the events at each of the ``times``, and then the censorings.
    """
    m = len(times)
    found = np.empty((len(counts), 2))
    w, events, censored, remaining = np.empty(m), np.empty(m), np.empty(m), np.empty(m)
    for b in range(len(counts)):
        total, seen = counts[b].sum(), 0
        for j in range(m):
            if counts[b, j] + counts[b, m + j] > 0:
                w[seen], remaining[seen] = times[j] / times[-1], times[j] - at
                events[seen], censored[seen] = counts[b, j] / total, counts[b, m + j] / total
                seen += 1
        mass, gap, _ = solve(w[:seen], events[:seen], censored[:seen], TOL, MAX_ITER)
        found[b, 0], found[b, 1] = _read(remaining, mass, q) if gap < TOL else (np.nan, np.nan)
    return found


@compiled
def _read(remaining: Array, mass: Array, q: float) -> tuple[float, float]:
    """The smoothed quantile joins the middles of the curve's steps by lines in log time."""
    total = 0.0
    for j in range(len(mass)):
        total += mass[j] * (remaining[j] > 0)
    plain = last_time = np.nan
    reached = last_middle = 0.0
    for j in range(len(mass)):
        share = mass[j] / total
        if remaining[j] > 0 and share > LEVEL_TOLERANCE:
            middle, reached = reached + share / 2, reached + share
            if np.isnan(plain) and reached >= q - LEVEL_TOLERANCE:
                plain = remaining[j]
            if middle >= q:
                if np.isnan(last_time):
                    return plain, plain
                part = (q - last_middle) / (middle - last_middle)
                return plain, last_time * (remaining[j] / last_time) ** part
            last_time, last_middle = remaining[j], middle
    return last_time, last_time
