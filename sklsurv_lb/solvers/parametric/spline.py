"""A rising natural cubic spline in log time (Royston and Parmar 2002), as a model to fit.

The spline's slope is a quadratic B-spline whose coefficients are squares, so it cannot fall, and a
coefficient that belongs at 0 is an ordinary maximum. The first two and the last two are tied, which
makes the spline join the straight lines beyond the outer knots without a bend.
"""

from functools import lru_cache

import numpy as np
from scipy.interpolate import BSpline

from ..._utils.typing import Array
from ...families import Standard
from ..base.newton import Maximum, maximise
from .likelihood import Likelihood, Model, Sample

_LEAST_SLOPE = 1e-5  # keeps the curve 1 at time 0, and lets it reach 0 in the end


class Spline(Model):
    """w = s(log t) + sign·(intercept + X·coef). The roots of the slope's coefficients come last."""

    def __init__(self, family: Standard, knots: Array, sign: float = 1.0) -> None:
        self.family, self.knots, self.sign, self.df = family, knots, sign, len(knots) - 1
        self._slope, self._level, self._middle = _pieces(tuple(knots))

    def basis(self, log_time: Array) -> Array:
        basis = np.ones((self.df + 1, len(log_time))).T
        if self.df == 1:
            basis[:, 0] = (log_time - self.knots.mean()) * 4 / np.ptp(self.knots)
            return basis
        inside = np.clip(log_time, self.knots[0], self.knots[-1])
        basis[:, :-1] = self._level(inside) - self._middle
        beyond = np.flatnonzero(log_time != inside)
        basis[beyond, :-1] += self._slope(inside[beyond]) * (log_time - inside)[beyond, None]
        return basis

    def slopes(self, log_time: Array) -> Array:
        return self._slope(np.clip(log_time, self.knots[0], self.knots[-1]))

    def natural(self, point: Array) -> tuple[Array, Array]:
        linear, roots = np.split(point, [-self.df])
        signs = np.append(np.full(len(linear), self.sign), 2 * roots)
        phi = np.append(roots**2 + _LEAST_SLOPE, self.sign * linear)
        return phi, np.roll(np.diag(signs), self.df, axis=0)

    def curvature(self, point: Array, gradient: Array) -> Array:
        return np.diag(np.append(np.zeros(len(point) - self.df), 2 * gradient[: self.df]))

    def log_time_at(self, point: Array, level: Array) -> Array:
        """Invert s, given the parameters."""
        gamma = self.natural(point)[0][: self.df]
        ends = self.knots[[0, -1]]
        at_ends, slopes = self.basis(ends)[:, :-1] @ gamma, self.slopes(ends) @ gamma
        spline = BSpline(self._level.t, self._level.c @ gamma - self._middle @ gamma, 3)
        low, width = np.full(level.shape, ends[0]), np.ptp(ends)
        for _ in range(48):
            width /= 2
            low += width * (spline(low + width) < level)
        below, above = np.minimum(level - at_ends[0], 0), np.maximum(level - at_ends[1], 0)
        return low + width + below / slopes[0] + above / slopes[1]


@lru_cache(16)
def _pieces(places: tuple[float, ...]) -> tuple[BSpline, BSpline, Array]:
    """Return the basis of the slope, its integral, and that at the middle knot."""
    knots, df = np.array(places), len(places) - 1
    padded = np.concatenate([knots[[0, 0]], knots, knots[[-1, -1]]])
    tied = np.eye(df)[np.arange(-1, df + 1).clip(0, df - 1)]
    slope = BSpline(padded, tied * 4 / np.ptp(knots), 2)
    level = slope.antiderivative()
    return slope, level, level(np.median(knots))


def fit_spline(likelihood: Likelihood, max_iter: int) -> Maximum:
    """Fit a straight line first, since a spline diverges from a plain start."""
    model, sample = likelihood.model, likelihood.sample
    assert isinstance(model, Spline)
    straight = Spline(model.family, model.knots[[0, -1]], model.sign)
    line = likelihood if model.df == 1 else Likelihood(straight, sample, likelihood.ridge)
    start = _start(straight, sample)
    found = maximise(line, start, max_iter)
    if model.df == 1:
        return found
    start = found.point if found.converged or found.n_iter == max_iter < 50 else start
    start = np.append(start[:-1], np.full(model.df, abs(start[-1])))
    shift = (
        straight.natural(start[: len(found.point)])[0][0]
        * straight.basis(np.median(model.knots)[None])[0, 0]
    )
    start[0] += model.sign * shift
    return maximise(likelihood, start, max_iter)


def _start(straight: Spline, sample: Sample) -> Array:
    centre, spread = sample.moments()
    slope = max(1 / spread, 2.0 * (sample.bias is not None))  # a heavy tail needs 1 for a mean
    gamma = slope * np.ptp(straight.knots) / 4
    intercept = -gamma * straight.basis(np.array([centre]))[0, 0] * straight.sign
    return np.concatenate([[intercept], np.zeros(sample.columns.shape[1]), [np.sqrt(gamma)]])


def place_knots(log_time: Array, counts: Array, df: int) -> Array:
    """Return ``df`` + 1 even quantiles of the rows written out; of their values, if they tie."""
    order = np.argsort(log_time)
    reached = np.cumsum(counts[order])
    position = np.linspace(0, reached[-1] - 1, df + 1)
    below, above = (
        log_time[order][np.searchsorted(reached, rule(position) + 0.5).clip(0, len(order) - 1)]
        for rule in (np.floor, np.ceil)
    )
    knots = below + (above - below) * (position % 1)
    knots[[0, -1]] = log_time.min(), log_time.max()
    if (np.diff(knots) > 1e-9).all():
        return knots
    return np.quantile(np.unique(log_time), np.linspace(0, 1, df + 1))
