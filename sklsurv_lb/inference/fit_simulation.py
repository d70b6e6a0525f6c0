"""Younger's (2012) distances for a length-biased sample, and their values in simulated studies."""

from typing import Any

import numpy as np

from .._utils.typing import Array
from ..families.distribution import Distribution
from ..simulate import length_biased_sample
from ..simulate.drawing import censor
from ..solvers.nonparametric import vardi
from ..solvers.parametric.likelihood import Sample, by_length
from .fit_distance import refit


def population_gaps(times: Array, mass: Array, distribution: Distribution) -> Array:
    """Return the gap between the population curves at each jump, on its worse side."""
    gap = np.cumsum(mass[::-1])[::-1] - distribution(times)
    return np.maximum(np.abs(gap), np.abs(gap - mass))


def biased_distance(
    statistic: str, n: int, times: Array, mass: Array, distribution: Distribution
) -> float:
    """Return the distance between Vardi's masses at ``times`` and a fitted distribution.

    "ks" compares the population curves. "cvm" and "ad" compare the length-biased distribution
    functions, with the family's as G.
    """
    if statistic == "ks":
        return float(population_gaps(times, mass, distribution).max())
    # The NPMLE is level between jumps, so each piece has a closed integral over u = G(t).
    u = np.clip(np.concatenate([[0], distribution.length_biased_cdf(times), [1]]), 1e-15, 1 - 1e-15)
    level = np.append(0.0, np.cumsum(times * mass)) / (times @ mass)
    if statistic == "cvm":
        return float(n * ((u[1:] - level) ** 3 - (u[:-1] - level) ** 3).sum() / 3)
    return float(n * (level**2 @ np.diff(np.log(u)) - (1 - level) ** 2 @ np.diff(np.log1p(-u)) - 1))


def simulate_distances(
    distribution: Distribution,
    start: Array,
    statistic: str,
    n: int,
    censoring: Any,
    min_time: float,
    rng: np.random.Generator,
    size: int,
) -> Array:
    """Return the distance in each of ``size`` simulated studies; NaN where a fit fails."""
    time = length_biased_sample(size * n, distribution, min_time=min_time, random_state=rng)
    # Under length bias, entry is uniform over the lifetime.
    time, event = censor(time, time * (1 - rng.random(size * n)), censoring, rng)
    ones = np.ones(n)
    distances = np.full(size, np.nan)
    for i, (x, died) in enumerate(zip(time.reshape(size, n), event.reshape(size, n), strict=True)):
        if not np.isfinite(x).all() or (distribution.family == "pareto" and not died.any()):
            continue
        sample = Sample(x, np.where(died, x, np.inf), np.empty((n, 0)), ones, by_length)
        refitted = refit(distribution.family, sample, start)
        times, events, censored = vardi.tabulate(x, died)
        npmle = vardi.fit_vardi(times, events, censored)
        if refitted is not None and npmle.gap < vardi.TOL:
            distances[i] = biased_distance(statistic, n, times, npmle.mass, refitted)
    return distances
