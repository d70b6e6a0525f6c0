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

_MIN_SLOPE = 1e-5  # keeps the curve 1 at time 0, and lets it reach 0 in the end


class Spline(Model):
    """w = s(log t) + sign·(intercept + X·coef). The roots of the slope's coefficients come last.

    ``knots`` are log times, the two boundary knots included. The basis is scaled by their range, so
    that the parameters are near 1 in any unit of time.
    """

    def __init__(self, family: Standard, knots: Array, sign: float = 1.0) -> None:
        self.family = family
        self.knots = knots
        self.sign = sign
        self.df = len(knots) - 1
        self._slope, self._integral, self._middle = _spline_bases(tuple(knots))

    def basis(self, log_time: Array) -> Array:
        basis = np.ones((self.df + 1, len(log_time))).T
        if self.df == 1:
            basis[:, 0] = (log_time - self.knots.mean()) * 4 / np.ptp(self.knots)
            return basis
        inside = np.clip(log_time, self.knots[0], self.knots[-1])
        basis[:, :-1] = self._integral(inside) - self._middle
        # A natural spline is linear beyond its boundary knots.
        beyond = np.flatnonzero(log_time != inside)
        basis[beyond, :-1] += self._slope(inside[beyond]) * (log_time - inside)[beyond, None]
        return basis

    def slopes(self, log_time: Array) -> Array:
        return self._slope(np.clip(log_time, self.knots[0], self.knots[-1]))

    def natural(self, point: Array) -> tuple[Array, Array]:
        linear, roots = np.split(point, [-self.df])
        signs = np.append(np.full(len(linear), self.sign), 2 * roots)
        phi = np.append(roots**2 + _MIN_SLOPE, self.sign * linear)
        return phi, np.roll(np.diag(signs), self.df, axis=0)

    def curvature(self, point: Array, gradient: Array) -> Array:
        return np.diag(np.append(np.zeros(len(point) - self.df), 2 * gradient[: self.df]))

    def log_time_at(self, point: Array, level: Array) -> Array:
        """Invert s: return the log time at which it reaches each ``level``."""
        gamma = self.natural(point)[0][: self.df]
        ends = self.knots[[0, -1]]
        at_ends = self.basis(ends)[:, :-1] @ gamma
        slopes = self.slopes(ends) @ gamma
        spline = BSpline(self._integral.t, self._integral.c @ gamma - self._middle @ gamma, 3)
        # Bisection between the boundary knots, to full precision. Beyond them s is a straight line.
        low = np.full(level.shape, ends[0])
        width = np.ptp(ends)
        for _ in range(48):
            width /= 2
            low += width * (spline(low + width) < level)
        below = np.minimum(level - at_ends[0], 0)
        above = np.maximum(level - at_ends[1], 0)
        return low + width + below / slopes[0] + above / slopes[1]


@lru_cache(16)
def _spline_bases(knot_values: tuple[float, ...]) -> tuple[BSpline, BSpline, Array]:
    """Return the basis of the slope, its integral, and that at the middle knot."""
    knots = np.array(knot_values)
    df = len(knot_values) - 1
    padded = np.concatenate([knots[[0, 0]], knots, knots[[-1, -1]]])
    tied = np.eye(df)[np.arange(-1, df + 1).clip(0, df - 1)]
    slope = BSpline(padded, tied * 4 / np.ptp(knots), 2)
    level = slope.antiderivative()
    return slope, level, level(np.median(knots))


def fit_spline(likelihood: Likelihood, max_iter: int) -> Maximum:
    """Fit a straight line first, since a spline diverges from a plain start."""
    model = likelihood.model
    sample = likelihood.sample
    assert isinstance(model, Spline)
    straight = Spline(model.family, model.knots[[0, -1]], model.sign)
    line_likelihood = (
        likelihood if model.df == 1 else Likelihood(straight, sample, likelihood.ridge)
    )
    start = _start(straight, sample)
    line_fit = maximise(line_likelihood, start, max_iter)
    if model.df == 1:
        return line_fit
    # A line that was merely cut short by a small max_iter is still the better start.
    if line_fit.converged or (line_fit.n_iter == max_iter and max_iter < 50):
        start = line_fit.point
    start = np.append(start[:-1], np.full(model.df, abs(start[-1])))
    # The line is centred between its ends, and the spline at its middle knot.
    line_slope = straight.natural(start[: len(line_fit.point)])[0][0]
    middle_knot = straight.basis(np.median(model.knots)[None])[0, 0]
    start[0] += model.sign * (line_slope * middle_knot)
    return maximise(likelihood, start, max_iter)


def _start(straight: Spline, sample: Sample) -> Array:
    """Return the line that matches the mean and standard deviation of the log times."""
    centre, spread = sample.moments()
    slope = 1 / spread
    if sample.bias is not None:
        slope = max(slope, 2.0)  # a heavy tail needs a slope above 1 to have a mean
    gamma = slope * np.ptp(straight.knots) / 4
    intercept = -gamma * straight.basis(np.array([centre]))[0, 0] * straight.sign
    return np.concatenate([[intercept], np.zeros(sample.columns.shape[1]), [np.sqrt(gamma)]])


def place_knots(log_time: Array, counts: Array, df: int) -> Array:
    """Return ``df`` + 1 knots at even quantiles of the log times, each repeated by its count.

    If ties make two knots coincide, the quantiles are those of the distinct values.
    """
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
