"""Damped Newton ascent, for the regression models."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._utils.typing import Array

Objective: TypeAlias = Callable[[Array], tuple[float, Array, Array]]


class Maximum(NamedTuple):
    """Where the ascent stopped. ``drift`` is the step that it would have taken next."""

    point: Array
    value: float
    hessian: Array
    drift: Array
    n_iter: int
    converged: bool


@np.errstate(all="ignore")
def maximise(
    objective: Objective,
    point: Array,
    max_iter: int = 100,
    reach: float = np.inf,
    *,
    concave: bool = False,
) -> Maximum:
    """Maximise a function that returns its value, gradient and Hessian.

    The parameters should be on a scale near 1, and the weights of rows should average 1. A function
    that keeps rising towards infinity has a vanishing gain but not a vanishing step, and is
    reported as not converged. So is one that leads further than ``reach`` from the start, or whose
    steps must be cut again and again, so that a hopeless search ends soon. Steps are short, unless
    the function is ``concave``, when they may grow with the way already gone.
    """
    value, gradient, hessian = objective(point)
    step = np.zeros_like(point)
    n_iter, cuts, start = 0, 0, point
    while n_iter < max_iter and cuts < 50 + 3 * max_iter and np.isfinite(value + hessian.sum()):
        travelled = np.abs(point - start).max(initial=0)
        if travelled > reach:
            break
        n_iter += 1
        curvatures, axes = np.linalg.eigh(-hessian)
        floor = 1e-14 * np.abs(curvatures).max(initial=1e-100)
        step = axes @ (axes.T @ gradient / np.maximum(np.abs(curvatures), floor))
        gain, length = gradient @ step, np.abs(step).max(initial=0)
        if gain < 1e-9 and length < 1e-10 and (curvatures > floor).all():  # not worth taking
            return Maximum(point, value, hessian, step, n_iter, True)
        noise = 1e-12 * (1 + abs(value))
        size = min(1.0, max(3, concave * travelled) / length)
        for _ in range(50):
            trial = objective(point + size * step)
            if trial[0] >= value + 1e-4 * size * gain - noise and np.isfinite(trial[2]).all():
                break
            size, cuts = size / 2, cuts + 1
        else:
            break
        point, (value, gradient, hessian) = point + size * step, trial
        if gain < 1e-9:
            converged = length < 1e-3 and (curvatures > floor).all()
            return Maximum(point, value, hessian, step, n_iter, bool(converged))
    return Maximum(point, value, hessian, step, n_iter, False)


def sandwich(bread: Array, scores: Array, multiplier: Array) -> Array:
    """Return bread · Σ multiplier·score·scoreᵀ · bread."""
    return bread @ (scores.T * multiplier) @ scores @ bread


def invert_information(hessian: Array) -> Array:
    """Invert minus a Hessian; where that is not positive definite, every variance is infinite."""
    if np.isfinite(hessian).all() and (np.linalg.eigvalsh(-hessian) > 1e-300).all():
        return np.linalg.inv(-hessian)
    return np.diag(np.full(len(hessian), np.inf))
