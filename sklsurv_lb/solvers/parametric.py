"""The accelerated failure time model, log T = location + sigma·W, and its maximum likelihood.

The parameters are the intercept and coefficients of the location, then log sigma and q where the
family leaves them free.
"""

import numpy as np

from .._typing import Array
from ..families import Family, Pareto
from .likelihood import Likelihood, Model, Sample, by_length
from .newton import Maximum, maximise
from .pareto import ParetoRows, fit_pareto
from .terms import MeanLength, Term

_REFIT_REACH = 6.0  # a scale or shape 400 times the one that made the data is running away


def split_parameters(family: Family, point: Array) -> tuple[Array, float, float]:
    """Return the coefficients, sigma and q."""
    p = len(point) - family.free_sigma - family.free_q
    sigma = np.exp(point[p]) if family.free_sigma else 1.0
    return point[:p], sigma, point[-1] if family.free_q else 0.0


class AcceleratedTime(Model):
    """w = (log t − location)/sigma. Log times are taken from ``origin``, to keep sums small."""

    def __init__(self, family: Family, origin: float = 0.0) -> None:
        self.family, self.origin = family, origin

    def basis(self, log_time: Array) -> Array:
        basis = np.ones((len(log_time), 2))
        basis[:, 0] = log_time - self.origin
        return basis

    def slopes(self, log_time: Array) -> Array:
        return np.ones((len(log_time), 1))

    def natural(self, point: Array) -> tuple[Array, Array]:
        free = self.family.free_sigma
        precision = np.exp(-point[-1]) if free else 1.0
        phi = precision * np.concatenate(
            [[1.0, self.origin - point[0]], -point[1 : len(point) - free]]
        )
        jacobian = -precision * np.eye(len(phi), len(point), -1)
        if free:
            jacobian[:, -1] = -phi
        return phi, jacobian

    def curvature(self, point: Array, gradient: Array) -> Array:
        hessian = np.zeros((len(point), len(point)))
        if self.family.free_sigma:
            hessian[-1] = hessian[:, -1] = -gradient @ self.natural(point)[1]
        return hessian

    def size_bias(self, sample: Sample) -> Term:
        if sample.bias is not by_length:
            return super().size_bias(sample)
        return MeanLength(np.column_stack([np.ones(len(sample.left)), sample.columns]), self.origin)


def family_likelihood(family: Family, sample: Sample, ridge: Array) -> Likelihood:
    """Return a family's likelihood, with this ``ridge`` on the coefficients of the columns."""
    model = AcceleratedTime(family, float(sample.log_times.mean()))
    return Likelihood(model, sample, np.append(0.0, ridge))


def fit_family(likelihood: Likelihood, max_iter: int = 100, start: Array | None = None) -> Maximum:
    """Maximise the likelihood, from a ``start`` near the maximum or else from moments."""
    family, sample = likelihood.model.family, likelihood.sample
    log_time, weight = np.log(sample.left), sample.weight
    if isinstance(family, Pareto):
        design = np.column_stack([np.ones(len(weight)), sample.columns])
        event = sample.left == sample.right
        return fit_pareto(ParetoRows(design, log_time, event, weight, likelihood.ridge), max_iter)
    if start is not None:
        return maximise(likelihood, start, max_iter, _REFIT_REACH)
    centre = weight @ log_time / weight.sum()
    residual = log_time - centre
    # The second term keeps one far outlier from overflowing the first evaluation.
    spread = max(np.sqrt(weight @ residual**2 / weight.sum()), residual.max() / 10, 1e-6)
    shapes = []
    if family.free_sigma:
        sigma = min(spread / 1.5, 0.7) if family.least_shape else spread
        shapes = [np.log(sigma)] + [0.5] * family.free_q
        centre -= sigma**2 / 2
    elif family.free_q:
        shapes = [-2 * np.log(spread)]
        centre -= np.log1p(spread**-2)
    else:
        centre = np.log(weight @ np.exp(residual) / weight.sum() / 2) + centre
    start = np.concatenate([[centre], np.zeros(len(likelihood.ridge) - 1), shapes])
    return maximise(likelihood, start, max_iter)
