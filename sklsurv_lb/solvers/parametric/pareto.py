"""Maximum likelihood for the length-biased Pareto model, whose lower bound is a boundary estimate.

With r = log(x / bound) and the shape a, a row adds δ·log(a) − a·max(r, 0) − log(bound·a/(a − 1)),
and no event may have r < 0. Parameters are as in `accelerated`, with sigma = 1/a.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._utils.typing import Array
from ..base.newton import Maximum, maximise


class ParetoSample(NamedTuple):
    """Right-censored rows. The design's first column is ones; ``ridge`` is by column."""

    design: Array
    log_time: Array
    event: Array
    weight: Array
    ridge: Array


@np.errstate(all="ignore")
def fit_pareto(data: ParetoSample, max_iter: int = 100) -> Maximum:
    """Maximise the likelihood. The Hessian returned holds the curvature in log sigma alone.

    With covariates, the coefficients come from a sequence of ever less smoothed likelihoods. Given
    them, the bound and the shape have a closed form.
    """
    coef = np.zeros(len(data.ridge))
    n_iter = 0
    converged = True
    if len(coef) > 1:
        point = np.append(coef, np.log(0.5))
        point[0] = data.log_time[data.event].min() - 1
        # The smoothing starts wide enough to matter against all the rows together.
        for smoothing in 4.0 ** -np.arange(-1 - round(np.log(len(data.event)) / 2), 14):
            maximum = maximise(partial(_smoothed, data, smoothing), point, max_iter)
            point = maximum.point
            n_iter = n_iter + maximum.n_iter
        coef[1:] = point[1:-1]
        converged = maximum.n_iter < max_iter and bool(np.abs(maximum.drift).max() < 1e-3)
    location = data.design @ coef
    coef[0], shape, value = _best_bound(data.log_time - location, data.event, data.weight)
    value -= float(data.weight @ location + data.ridge @ coef**2 / 2)
    n = data.weight.sum()
    deaths = data.weight @ data.event
    curvature = np.array([[-deaths - n * (2 * shape - 1) / (shape - 1) ** 2]])
    converged = converged and bool(shape < 1e6)
    point = np.append(coef, -np.log(shape))
    return Maximum(point, value, curvature, np.zeros_like(point), max(n_iter, 1), converged)


def _best_bound(log_time: Array, event: Array, weight: Array) -> tuple[float, float, float]:
    """Return the best log bound, the shape and the log-likelihood.

    The bound is the smallest event time, unless so many rows are censored before it that one of
    their times is better. Between two such times the log-likelihood is linear in the log bound.
    """
    order = np.argsort(log_time)
    sorted_time = log_time[order]
    sorted_weight = weight[order]
    above = np.cumsum(sorted_weight[::-1])[::-1]
    # Σ weight·max(log time − bound, 0), with each of the times as the bound.
    excess = np.cumsum(np.append(np.diff(sorted_time) * above[1:], 0)[::-1])[::-1]
    candidates = sorted_time <= log_time[event].min()
    sorted_time = sorted_time[candidates]
    excess = np.maximum(excess[candidates], 1e-12)
    n = weight.sum()
    deaths = weight @ event
    # For a given bound, the score equation of the shape is a quadratic.
    linear = excess + deaths
    shape = (linear + np.sqrt(linear**2 + 4 * excess * max(n - deaths, 0))) / (2 * excess)
    value = deaths * np.log(shape) - shape * excess - n * sorted_time + n * np.log1p(-1 / shape)
    best = np.argmax(value)
    return sorted_time[best], shape[best], value[best]


def _smoothed(data: ParetoSample, smoothing: float, point: Array) -> tuple[Any, Array, Array]:
    """Return the likelihood with a log barrier under events and a rounded hinge for the rest."""
    design = data.design
    event = data.event
    weight = data.weight
    coef = point[:-1]
    shape = np.exp(-point[-1])
    location = design @ coef
    log_excess = data.log_time - location
    root = np.hypot(log_excess, smoothing)
    hinge = np.where(event, log_excess, (log_excess + root) / 2)
    hinge_slope = np.where(event, 1.0, (1 + log_excess / root) / 2)
    barrier_distance = np.where(event, log_excess, 1.0)
    slope = np.where(event, smoothing / barrier_distance, 0.0) - shape * hinge_slope
    curvature = -np.where(
        event, smoothing / barrier_distance**2, shape * smoothing**2 / (2 * root**3)
    )
    n = weight.sum()
    deaths = weight @ event
    excess = shape * weight @ hinge
    value = deaths * np.log(shape) - excess + n * np.log1p(-1 / shape)
    value += weight @ (smoothing * np.log(barrier_distance) - location) - data.ridge @ coef**2 / 2
    gradient = np.append(
        -(weight * (slope + 1)) @ design - data.ridge * coef, excess - deaths - n / (shape - 1)
    )
    hessian = np.empty((len(point), len(point)))
    hessian[:-1, :-1] = (design.T * (weight * curvature)) @ design - np.diag(data.ridge)
    hessian[-1, :-1] = hessian[:-1, -1] = -shape * (weight * hinge_slope) @ design
    hessian[-1, -1] = -excess - n * shape / (shape - 1) ** 2
    return value, gradient, hessian
