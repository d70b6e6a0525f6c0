"""Quantiles of Vardi's NPMLE over many resamples."""

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.typing import Array
from ...curve import LEVEL_TOLERANCE
from .vardi import MAX_ITER, TOL, solve


@compiled(work=10)
def quantiles(times: Array, counts: Array, q: float, at: float) -> Array:
    """Return the ``q`` quantile of the life remaining at the time ``at``, in each resample.

    ``counts`` has the shape (n_resamples, 2·n_times): the events at each of the ``times``, and then
    the censorings. The result has the shape (n_resamples, 2): the plain quantile and the smoothed
    one, or NaN where the fit failed.
    """
    n_times = len(times)
    result = np.empty((len(counts), 2))
    scaled_times = np.empty(n_times)
    events = np.empty(n_times)
    censored = np.empty(n_times)
    remaining = np.empty(n_times)
    for draw in range(len(counts)):
        total = 0.0
        for j in range(2 * n_times):
            total += counts[draw, j]
        n_seen = 0
        for j in range(n_times):
            if counts[draw, j] + counts[draw, n_times + j] > 0:
                scaled_times[n_seen] = times[j] / times[-1]
                remaining[n_seen] = times[j] - at
                events[n_seen] = counts[draw, j] / total
                censored[n_seen] = counts[draw, n_times + j] / total
                n_seen += 1
        mass, gap, _ = solve(
            scaled_times[:n_seen], events[:n_seen], censored[:n_seen], TOL, np.int64(MAX_ITER)
        )
        if gap < TOL:
            result[draw, 0], result[draw, 1] = read_quantile(remaining, mass, q)
        else:
            result[draw] = np.nan
    return result


@compiled
def read_quantile(remaining: Array, mass: Array, q: float) -> tuple[float, float]:
    """Return the quantile of the positive ``remaining`` times, plain and smoothed.

    The smoothed one joins the middles of the curve's steps by straight lines in log time.
    """
    total = 0.0
    for j in range(len(mass)):
        if remaining[j] > 0:
            total += mass[j]
    plain = np.nan
    last_time = np.nan
    reached = 0.0
    last_middle = 0.0
    for j in range(len(mass)):
        share = mass[j] / total
        if remaining[j] > 0 and share > LEVEL_TOLERANCE:
            middle = reached + share / 2
            reached = reached + share
            if np.isnan(plain) and reached >= q - LEVEL_TOLERANCE:
                plain = remaining[j]
            if middle >= q:
                if np.isnan(last_time):
                    return plain, plain
                part = (q - last_middle) / (middle - last_middle)
                return plain, last_time * (remaining[j] / last_time) ** part
            last_time = remaining[j]
            last_middle = middle
    return last_time, last_time
