"""Damped Newton ascent, for the regression models."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array

type Objective = Callable[[Array], tuple[float, Array, Array]]


class Maximum(NamedTuple):
    """Where the ascent stopped.

    Attributes
    ----------
    point : ndarray of shape (n_parameters,)
    value : float
    hessian : ndarray of shape (n_parameters, n_parameters)
    drift : ndarray of shape (n_parameters,)
        The last Newton step. It stays large for a parameter that is running off to infinity.
    n_iter : int
    converged : bool
    """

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
    max_distance: float = np.inf,
    *,
    concave: bool = False,
    point_only: bool = False,
    at_start: tuple[float, Array, Array] | None = None,
) -> Maximum:
    """Maximise a function that returns its value, gradient and Hessian.

    The parameters should be on a scale near 1, and the weights of rows should average 1. A function
    that keeps rising towards infinity has a vanishing gain but not a vanishing step, and is
    reported as not converged. So is one that leads further than ``max_distance`` from the start, or
    whose steps must be cut again and again, so that a hopeless search ends soon. Steps are short,
    unless the function is ``concave``, when they may grow with the way already gone. With
    ``point_only``, the value and the Hessian may be those from before the last, tiny step.
    ``at_start`` is what the function returns at ``point``, if the caller has that already.
    """
    value, gradient, hessian = at_start or objective(point)
    step = np.zeros_like(point)
    n_iter = 0
    n_halvings = 0
    start = point
    max_halvings = 50 + 3 * max_iter
    while n_iter < max_iter and n_halvings < max_halvings and np.isfinite(value + hessian.sum()):
        travelled = np.abs(point - start).max(initial=0)
        if travelled > max_distance:
            break
        n_iter += 1
        eigenvalues, eigenvectors = np.linalg.eigh(-hessian)
        # With the eigenvalues made positive, the step goes uphill even where the function is not
        # concave.
        sizes = np.abs(eigenvalues)
        floor = 1e-14 * sizes.max(initial=1e-100)
        step = eigenvectors @ (gradient @ eigenvectors / np.maximum(sizes, floor))
        gain = gradient @ step
        step_length = np.abs(step).max(initial=0)
        converged = bool(gain < 1e-9 and step_length < 1e-3 and (eigenvalues > floor).all())
        if converged and step_length < 1e-10:  # not worth taking
            return Maximum(point, value, hessian, step, n_iter, True)
        if converged and point_only:
            return Maximum(point + step, value, hessian, step, n_iter, True)
        noise = 1e-12 * (1 + abs(value))
        longest_step = max(3, travelled) if concave else 3
        step_size = min(1.0, longest_step / step_length)
        for _ in range(50):
            trial = objective(point + step_size * step)
            # Armijo's condition, with an allowance for rounding error in the value.
            if trial[0] >= value + 1e-4 * step_size * gain - noise and np.isfinite(trial[2]).all():
                break
            step_size = step_size / 2
            n_halvings = n_halvings + 1
        else:
            break
        point = point + step_size * step
        value, gradient, hessian = trial
        if gain < 1e-9:
            return Maximum(point, value, hessian, step, n_iter, converged)
    return Maximum(point, value, hessian, step, n_iter, False)


def invert_information(hessian: Array) -> Array:
    """Invert minus a Hessian; where that is not positive definite, every variance is infinite."""
    if np.isfinite(hessian).all() and (np.linalg.eigvalsh(-hessian) > 1e-300).all():
        return np.linalg.inv(-hessian)
    return np.diag(np.full(len(hessian), np.inf))
