"""The partial likelihood with lasso and ridge penalties, by proximal Newton steps.

Each step solves a penalised quadratic on a working set: the columns in the model, and those whose
gradient would bring them in. Its curvature is kept for as long as it gives quick progress, also
from one penalty of a path to the next.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from ..._utils.compiling import compiled
from ..._utils.typing import Array
from .partial_likelihood import PartialLikelihood
from .spells import Spells

_TOL = 1e-6  # of the gradient, over the root of the number of events
_MOST_NEW = 200  # columns that may join the working set at once


class Sparse(NamedTuple):
    """A penalised maximum."""

    point: Array
    n_iter: int
    converged: bool


class ElasticNet:
    """Maximises the log partial likelihood less Σ lasso·|coef| + ridge·coef²/2."""

    def __init__(self, spells: Spells, design: Array) -> None:
        self.spells, self.columns = spells, np.ascontiguousarray(design.T)
        self._plain = PartialLikelihood(spells, np.empty((len(design), 0)), np.zeros(0))
        self._observed = self._plain.by_row(spells.events)
        self._tol = _TOL * np.sqrt(spells.deaths.sum())
        self._working, self._information = np.zeros(0, int), np.zeros((0, 0))

    def log_likelihood(self, predictor: Array) -> float:
        """Return the log partial likelihood of the rows' log hazard ratios."""
        return self._plain.at_predictor(predictor).log_likelihood

    def gradient(self, predictor: Array) -> Array:
        """Return its gradient in the coefficients."""
        return self.columns @ self._residuals(predictor)[1]

    def path(self, lassos: Array, ridges: Array, max_iter: int) -> list[Sparse]:
        """Solve for each line of penalties in turn, starting from the trend of the last two."""
        found = [Sparse(np.zeros(len(self.columns)), 0, True)] * 2
        for lasso, ridge in zip(lassos, ridges, strict=True):
            last = found[-1].point
            ahead = 2 * last - found[-2].point
            ahead *= ahead * last > 0
            start = max((last, ahead), key=lambda b: self._value(b, lasso, ridge))
            found.append(self.solve(lasso, ridge, start, max_iter))
        return found[2:]

    @np.errstate(all="ignore")
    def solve(self, lasso: Array, ridge: Array, start: Array, max_iter: int) -> Sparse:
        """Return the maximum, to within a breach of its conditions of one part in a million."""
        point, n_iter, stale = start.copy(), 0, False
        while True:
            predictor = self._predictor(point)
            breach = _breach(self.gradient(predictor) - ridge * point, point, lasso)
            if breach.max(initial=0) < self._tol or n_iter >= max_iter:
                return Sparse(point, n_iter, bool(breach.max(initial=0) < self._tol))
            wanted = (point != 0) | (breach > self._tol)
            if stale or not np.isin(np.flatnonzero(wanted), self._working).all():
                self._curve(point, predictor, breach, lasso)
            chosen = self._working
            point[chosen], stale = self._climb(point[chosen], lasso[chosen], ridge[chosen])
            n_iter += 1

    def _curve(self, point: Array, predictor: Array, breach: Array, lasso: Array) -> None:
        """Choose the working set, with some columns that are about to enter, and its curvature."""
        nearness = np.abs(self.gradient(predictor)) / np.maximum(lasso, 1e-300)
        outside = np.flatnonzero((point == 0) & ((breach > self._tol) | (nearness > 0.9)))
        outside = outside[np.argsort(-nearness[outside])[: _MOST_NEW + np.count_nonzero(point)]]
        self._working = np.union1d(np.flatnonzero(point), outside)
        data = PartialLikelihood(self.spells, self.columns[self._working].T, np.zeros(0))
        self._information = data.information(data.at_predictor(predictor))

    def _climb(self, point: Array, lasso: Array, ridge: Array) -> tuple[Array, bool]:
        """Take a few steps on the working set. Say whether the curvature served poorly."""
        columns, curvature = self.columns[self._working], self._information + np.diag(ridge)
        quadratic = _Quadratic(curvature, lasso)

        def evaluate(coef: Array) -> tuple[float, Array]:
            value, residuals = self._residuals(coef @ columns)
            penalty = lasso @ np.abs(coef) + ridge @ coef**2 / 2
            return value - penalty, columns @ residuals - ridge * coef

        (value, gradient), before = evaluate(point), np.inf
        for _ in range(30):
            worst = _breach(gradient, point, lasso).max()
            if worst < self._tol / 2 or worst > 0.7 * before:
                break
            step, before = quadratic.solve(point, gradient, worst / 30) - point, worst
            for size in 0.5 ** np.arange(30):
                trial = evaluate(point + size * step)
                if trial[0] >= value - 1e-13 * abs(value):
                    point, (value, gradient) = point + size * step, trial
                    break
        return point, bool(worst >= self._tol / 2)

    def _residuals(self, predictor: Array) -> tuple[float, Array]:
        sums = self._plain.at_predictor(predictor)
        return sums.log_likelihood, self._observed - self._plain.expected(sums)

    def _predictor(self, point: Array) -> Array:
        used = np.flatnonzero(point)
        return point[used] @ self.columns[used]

    def _value(self, point: Array, lasso: Array, ridge: Array) -> float:
        penalty = lasso @ np.abs(point) + ridge @ point**2 / 2
        return self.log_likelihood(self._predictor(point)) - penalty


class _Quadratic:
    """Coordinate ascent finds which coefficients are 0, and a linear solve gives the others."""

    def __init__(self, curvature: Array, lasso: Array) -> None:
        self.curvature, self.lasso = curvature, lasso
        self._active: Array = np.zeros(0, int)
        self._factor: tuple[Array, bool] | None = None

    def solve(self, point: Array, gradient: Array, tol: float) -> Array:
        coef, slope = point.copy(), gradient.copy()
        for _ in range(100):
            if _sweeps(self.curvature, self.lasso, coef, slope, tol, 6):
                break
            self._jump(coef, slope)
        return coef

    def _jump(self, coef: Array, slope: Array) -> None:
        """Move to the maximum for these signs, holding at 0 those that would change theirs."""
        active = np.flatnonzero(coef)
        if not np.array_equal(active, self._active):
            self._active = active
            try:
                block = self.curvature[active][:, active]
                self._factor = linalg.cho_factor(block.T, overwrite_a=True, check_finite=False)
            except linalg.LinAlgError:  # more columns than the events can tell apart
                self._factor = None
        if self._factor is None or not len(active):
            return
        pull = slope[active] - self.lasso[active] * np.sign(coef[active])
        step, own = np.zeros(len(coef)), coef[active]
        free = linalg.cho_solve(self._factor, pull, check_finite=False)
        step[active] = self._hold_at_zero(self._factor, own, free, self.lasso[active] > 0)
        change = self.curvature @ step
        if not (slope - change / 2) @ step > self.lasso @ (np.abs(coef + step) - np.abs(coef)):
            # That was no gain. Going only as far as the first change of sign always is.
            crossing = (own * (own + free) < 0) & (self.lasso[active] > 0)
            step[active] = free * (-own[crossing] / free[crossing]).min(initial=1.0)
            change = self.curvature @ step
        coef += step
        slope -= change

    @staticmethod
    def _hold_at_zero(factor: Any, coef: Array, free: Array, bounded: Array) -> Array:
        """Correct a Newton step by the columns of the inverse that belong to those held."""
        step, held, inverse = free, np.zeros(0, int), np.zeros((len(coef), 0))
        for _ in range(10):
            new = np.flatnonzero(bounded & (coef * (coef + step) < 0))
            if not len(new):
                break
            units = 1.0 * (np.arange(len(coef))[:, None] == new)
            inverse = np.hstack([inverse, linalg.cho_solve(factor, units, check_finite=False)])
            held = np.append(held, new)
            try:
                step = free - inverse @ np.linalg.solve(inverse[held], (free + coef)[held])
            except linalg.LinAlgError:
                break
            step[held] = -coef[held]
        return step


def _breach(gradient: Array, point: Array, lasso: Array) -> Array:
    """Return how far each coefficient is from its condition for a maximum."""
    at_zero = np.maximum(np.abs(gradient) - lasso, 0)
    return np.where(point == 0, at_zero, np.abs(gradient - lasso * np.sign(point)))


@compiled
def _sweeps(
    curvature: Array, lasso: Array, coef: Array, slope: Array, tol: float, most: int
) -> bool:
    for _ in range(most):
        worst = 0.0
        for j in range(len(coef)):
            own = curvature[j, j]
            if own > 1e-12:
                free = slope[j] + own * coef[j]
                change = np.sign(free) * max(abs(free) - lasso[j], 0.0) / own - coef[j]
                if change != 0:
                    coef[j] += change
                    worst, line = max(worst, abs(change) * own), curvature[j]
                    for k in range(len(coef)):
                        slope[k] -= change * line[k]
        if worst < tol:
            return True
    return False
