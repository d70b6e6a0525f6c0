"""Maximum likelihood for the length-biased Pareto model, whose lower bound is a boundary estimate.

With r = log(x / bound) and the shape a, a row adds δ·log(a) − a·max(r, 0) − log(bound·a/(a − 1)),
and no event may have r < 0. Parameters are as in ``parametric``, with sigma = 1/a.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._utils.typing import Array
from ..base.newton import Maximum, maximise


class ParetoRows(NamedTuple):
    """Right-censored rows. The design's first column is ones; ``ridge`` is by column."""

    design: Array
    log_time: Array
    event: Array
    weight: Array
    ridge: Array


@np.errstate(all="ignore")
def fit_pareto(data: ParetoRows, max_iter: int = 100) -> Maximum:
    """Maximise the likelihood. The Hessian returned holds the curvature in log sigma alone."""
    coef = np.zeros(len(data.ridge))
    n_iter, converged = 0, True
    if len(coef) > 1:
        point = np.append(coef, np.log(0.5))
        point[0] = data.log_time[data.event].min() - 1
        # The smoothing starts wide enough to matter against all the rows together.
        for smoothing in 4.0 ** -np.arange(-1 - round(np.log(len(data.event)) / 2), 14):
            found = maximise(partial(_smoothed, data, smoothing), point, max_iter)
            point, n_iter = found.point, n_iter + found.n_iter
        coef[1:] = point[1:-1]
        converged = found.n_iter < max_iter and bool(np.abs(found.drift).max() < 1e-3)
    location = data.design @ coef
    coef[0], shape, value = _best_bound(data.log_time - location, data.event, data.weight)
    value -= float(data.weight @ location + data.ridge @ coef**2 / 2)
    n, deaths = data.weight.sum(), data.weight @ data.event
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
    x, w = log_time[order], weight[order]
    above = np.cumsum(w[::-1])[::-1]
    excess = np.cumsum(np.append(np.diff(x) * above[1:], 0)[::-1])[::-1]
    candidates = x <= log_time[event].min()
    x, excess = x[candidates], np.maximum(excess[candidates], 1e-12)
    n, deaths = weight.sum(), weight @ event
    linear = excess + deaths
    shape = (linear + np.sqrt(linear**2 + 4 * excess * max(n - deaths, 0))) / (2 * excess)
    value = deaths * np.log(shape) - shape * excess - n * x + n * np.log1p(-1 / shape)
    best = np.argmax(value)
    return x[best], shape[best], value[best]


def _smoothed(data: ParetoRows, smoothing: float, point: Array) -> tuple[Any, Array, Array]:
    """Return the likelihood with a log barrier under events and a rounded hinge for the rest."""
    design, event, weight = data.design, data.event, data.weight
    coef, shape = point[:-1], np.exp(-point[-1])
    location = design @ coef
    r = data.log_time - location
    root = np.hypot(r, smoothing)
    hinge = np.where(event, r, (r + root) / 2)
    hinge_slope = np.where(event, 1.0, (1 + r / root) / 2)
    room = np.where(event, r, 1.0)
    slope = smoothing * event / room - shape * hinge_slope
    bend = -np.where(event, smoothing / room**2, shape * smoothing**2 / (2 * root**3))
    n, deaths, excess = weight.sum(), weight @ event, shape * weight @ hinge
    value = deaths * np.log(shape) - excess + n * np.log1p(-1 / shape)
    value += weight @ (smoothing * np.log(room) - location) - data.ridge @ coef**2 / 2
    gradient = np.append(
        -(weight * (slope + 1)) @ design - data.ridge * coef, excess - deaths - n / (shape - 1)
    )
    hessian = np.empty((len(point), len(point)))
    hessian[:-1, :-1] = (design.T * (weight * bend)) @ design - np.diag(data.ridge)
    hessian[-1, :-1] = hessian[:-1, -1] = -shape * (weight * hinge_slope) @ design
    hessian[-1, -1] = -excess - n * shape / (shape - 1) ** 2
    return value, gradient, hessian
