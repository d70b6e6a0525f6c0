"""Maximum likelihood for the length-biased accelerated failure time model.

A row adds δ·log f(x) + (1 − δ)·log S(x) − log μ. The parameters are the coefficients of the design
(whose first column is ones), then log sigma and q where the family leaves them free.
"""

from collections.abc import Iterator

import numpy as np

from .._typing import Array
from ..families import Family, Pareto
from .newton import Maximum, maximise
from .pareto import fit_pareto

# The incomplete gamma function has no closed derivative in its shape, so q alone is differenced.
_Q_STEP = 2e-4


def split_parameters(family: Family, point: Array) -> tuple[Array, float, float]:
    """Return the coefficients, sigma and q."""
    p = len(point) - family.free_sigma - family.free_q
    sigma = np.exp(point[p]) if family.free_sigma else 1.0
    return point[:p], sigma, point[-1] if family.free_q else 0.0


class Likelihood:
    """The penalised log-likelihood, less the constant Σ δ·log x, with its derivatives."""

    def __init__(
        self,
        family: Family,
        design: Array,
        log_time: Array,
        event: Array,
        weight: Array,
        ridge: Array,
    ) -> None:
        self.family, self.design, self.log_time = family, design, log_time
        self.event, self.weight, self.ridge = event, weight, ridge
        self.censored = np.flatnonzero(~event)

    def __call__(self, point: Array) -> tuple[float, Array, Array]:
        coef = point[: len(self.ridge)]
        value, first, second = self._rows(point)
        gradient = np.concatenate([self.weight * d @ b for b, d in self._blocks(first)])
        hessian = np.empty((len(point), len(point)))
        p = len(coef)
        hessian[:p, :p] = (self.design.T * (self.weight * second[0][0])) @ self.design
        for i in range(1, len(first)):
            k = p + i - 1
            hessian[k, :p] = hessian[:p, k] = (self.weight * second[i][0]) @ self.design
            for j in range(1, i + 1):
                hessian[k, p + j - 1] = hessian[p + j - 1, k] = self.weight @ second[i][j]
        gradient[:p] -= self.ridge * coef
        hessian[:p, :p] -= np.diag(self.ridge)
        return self.weight @ value - self.ridge @ coef**2 / 2, gradient, hessian

    @np.errstate(all="ignore")
    def row_scores(self, point: Array) -> Array:
        """Return each row's gradient."""
        return np.hstack([b * d[:, None] for b, d in self._blocks(self._rows(point)[1])])

    def _blocks(self, first: list[Array]) -> Iterator[tuple[Array, Array]]:
        yield self.design, first[0]
        for derivative in first[1:]:
            yield self.design[:, :1], derivative

    def _rows(self, point: Array) -> tuple[Array, list[Array], list[list[Array]]]:
        """Return each row's term, and its derivatives in location, log sigma and q."""
        coef, sigma, q = split_parameters(self.family, point)
        location = self.design @ coef
        w = (self.log_time - location) / sigma
        value, first, second = self._at_shape(w, sigma, q)
        if self.family.free_q:
            up, up_first, _ = self._at_shape(w, sigma, q + _Q_STEP)
            down, down_first, _ = self._at_shape(w, sigma, q - _Q_STEP)
            mixed = [(a - b) / (2 * _Q_STEP) for a, b in zip(up_first, down_first, strict=True)]
            first.append((up - down) / (2 * _Q_STEP))
            second.append([*mixed, (up - 2 * value + down) / _Q_STEP**2])
        return value - location, first, second

    def _at_shape(
        self, w: Array, sigma: float, q: float
    ) -> tuple[Array, list[Array], list[list[Array]]]:
        family, censored = self.family, self.censored
        value = family.log_pdf(w, q)
        slope, bend = family.slopes(w, q)
        log_sf = family.log_sf(w[censored], q)
        hazard = np.exp(value[censored] - log_sf)
        value[censored] = log_sf
        bend[censored] = -hazard * (slope[censored] + hazard)
        slope[censored] = -hazard
        mean, mean_slope, mean_bend = family.log_mean(sigma, q)
        first, second = [-slope / sigma - 1], [[bend / sigma**2]]
        if family.free_sigma:
            cross = bend * w + slope
            first.append(-slope * w - self.event - sigma * mean_slope)
            second.append([cross / sigma, cross * w - sigma * (mean_slope + sigma * mean_bend)])
        return value - self.event * np.log(sigma) - mean, first, second


def fit_family(likelihood: Likelihood, max_iter: int = 100, start: Array | None = None) -> Maximum:
    """Maximise the likelihood, from ``start`` or else from the moments of log time."""
    family, weight = likelihood.family, likelihood.weight
    if isinstance(family, Pareto):
        return fit_pareto(likelihood, max_iter)
    if start is not None:
        return maximise(likelihood, start, max_iter)
    centre = weight @ likelihood.log_time / weight.sum()
    residual = likelihood.log_time - centre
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
