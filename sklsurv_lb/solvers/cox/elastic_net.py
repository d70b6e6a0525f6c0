"""The partial likelihood with lasso and ridge penalties, by proximal Newton steps.

Each step solves a penalised quadratic on a working set: the columns in the model, and those whose
gradient would bring them in. Its information matrix is kept for as long as it gives quick
progress, also from one penalty of a path to the next.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._utils.compiling import compiled
from ..._utils.threads import blas_on_one_thread
from ..._utils.typing import Array
from .partial_likelihood import PartialLikelihood
from .spells import Spells

_TOL = 1e-6  # of the gradient, over the root of the number of events
_NEAR = 0.9  # a column whose gradient is this share of its penalty is about to enter
_MAX_NEW_COLUMNS = 200  # columns that may join the working set at once
_SWEEPS = 40  # of coordinate ascent, which cost about as much as one linear solve
_OVERSHOOT = 1.4  # of each coordinate's step; below 2 it still climbs, and sooner along a ridge
_ROUGH_STEPS = 4  # at one penalty, before single precision is suspected of slowing the search


class PenalisedMaximum(NamedTuple):
    """The coefficients that maximise the penalised likelihood, and how the search ended."""

    point: Array
    n_iter: int
    converged: bool


class _Position(NamedTuple):
    """Some coefficients, the log partial likelihood there, and each row's martingale residual."""

    coef: Array
    log_likelihood: float
    residuals: Array

    def penalised(self, lasso: Array, ridge: Array) -> float:
        return self.log_likelihood - lasso @ np.abs(self.coef) - ridge @ self.coef**2 / 2


class ElasticNet:
    """Maximises the log partial likelihood less Σ lasso·|coef| + ridge·coef²/2.

    ``design`` has the shape (n_rows, n_columns). The penalties ``lasso`` and ``ridge`` have one
    value a column.
    """

    def __init__(self, spells: Spells, design: Array) -> None:
        self.spells = spells
        self.columns = np.ascontiguousarray(design.T)
        self._likelihood = PartialLikelihood(spells, np.empty((len(design), 0)), np.zeros(0))
        self._tol = _TOL * np.sqrt(spells.deaths.sum())
        self._working = np.zeros(0, int)
        self._is_working = np.zeros(len(self.columns), bool)
        self._working_columns = self.columns[:0]
        self._information = np.zeros((0, 0))

    def log_likelihood(self, predictor: Array) -> float:
        """Return the log partial likelihood of the rows' log hazard ratios."""
        return self._likelihood.at_predictor(predictor).log_likelihood

    def gradient(self, predictor: Array) -> Array:
        """Return the gradient of the log partial likelihood in the coefficients."""
        return self.columns @ self._position(np.zeros(0), predictor).residuals

    @blas_on_one_thread()
    @np.errstate(all="ignore")
    def path(self, lassos: Array, ridges: Array, max_iter: int) -> list[PenalisedMaximum]:
        """Solve for each row of the penalties, of shape (n_penalties, n_columns), in turn."""
        last = self._at(np.zeros(len(self.columns)))
        before_last = last
        solutions = []
        for lasso, ridge in zip(lassos, ridges, strict=True):
            # The path is nearly linear, so the trend of the last two solutions is often a better
            # start than the last one. A coefficient is not carried through zero.
            trend = 2 * last.coef - before_last.coef
            trend[trend * last.coef <= 0] = 0.0
            start = self._at(trend)
            if not start.penalised(lasso, ridge) > last.penalised(lasso, ridge):
                start = last
            before_last = last
            last, solution = self._climb(start, lasso, ridge, max_iter)
            solutions.append(solution)
        return solutions

    @blas_on_one_thread()
    @np.errstate(all="ignore")
    def solve(self, lasso: Array, ridge: Array, start: Array, max_iter: int) -> PenalisedMaximum:
        """Maximise from ``start`` until the Karush-Kuhn-Tucker conditions hold within tolerance."""
        return self._climb(self._at(start.copy()), lasso, ridge, max_iter)[1]

    def _climb(
        self, position: _Position, lasso: Array, ridge: Array, max_iter: int
    ) -> tuple[_Position, PenalisedMaximum]:
        n_iter = 0
        information_is_stale = False
        while True:
            point = position.coef
            gradient = self.columns @ position.residuals
            violation = _kkt_violation(gradient - ridge * point, point, lasso)
            converged = bool(violation.max(initial=0) < self._tol)
            if converged or n_iter >= max_iter:
                return position, PenalisedMaximum(point, n_iter, converged)
            is_violated = violation > self._tol
            if information_is_stale or not self._is_working[(point != 0) | is_violated].all():
                self._choose_working_set(point, gradient, is_violated, lasso)
                self._find_information(point, rough=n_iter < _ROUGH_STEPS)
            working = self._working
            position, information_is_stale = self._proximal_steps(
                position._replace(coef=point[working]),
                gradient[working],
                lasso[working],
                ridge[working],
            )
            point = np.zeros(len(point))
            point[working] = position.coef
            position = position._replace(coef=point)
            n_iter += 1

    def _choose_working_set(
        self, point: Array, gradient: Array, is_violated: Array, lasso: Array
    ) -> None:
        """Take the active columns, and some that are about to enter."""
        # A column enters the model when this ratio reaches 1.
        nearness = np.abs(gradient) / np.maximum(lasso, 1e-300)
        candidates = np.flatnonzero((point == 0) & (is_violated | (nearness > _NEAR)))
        candidates = candidates[
            np.argsort(-nearness[candidates])[: _MAX_NEW_COLUMNS + np.count_nonzero(point)]
        ]
        self._is_working = point != 0
        self._is_working[candidates] = True
        self._working = np.flatnonzero(self._is_working)
        self._working_columns = self.columns[self._working]

    def _find_information(self, point: Array, rough: bool) -> None:
        """Find the working set's information. It only steers the steps, so it may be rough."""
        likelihood = PartialLikelihood(self.spells, self._working_columns.T, np.zeros(0))
        self._information = likelihood.information(likelihood.at(point[self._working]), rough=rough)

    def _proximal_steps(
        self, position: _Position, gradient: Array, lasso: Array, ridge: Array
    ) -> tuple[_Position, bool]:
        """Take proximal Newton steps on the working set, with the stored information.

        Return where they end, and whether progress stalled, so that the information is stale.
        """
        columns = self._working_columns
        information = self._information + np.diag(ridge) if ridge.any() else self._information
        quadratic = _LassoQuadratic(information, lasso)
        value = position.penalised(lasso, ridge)
        previous_worst = np.inf
        for _ in range(30):
            point = position.coef
            penalised_gradient = gradient - ridge * point
            worst = _kkt_violation(penalised_gradient, point, lasso).max()
            if worst < self._tol / 2 or worst > 0.7 * previous_worst:
                break
            step = quadratic.solve(point, penalised_gradient, worst / 30) - point
            previous_worst = worst
            for halvings in range(30):
                coef = point + 0.5**halvings * step
                trial = self._position(coef, coef @ columns)
                trial_value = trial.penalised(lasso, ridge)
                if trial_value >= value - 1e-13 * abs(value):
                    position = trial
                    value = trial_value
                    gradient = columns @ trial.residuals
                    break
        return position, bool(worst >= self._tol / 2)

    def _at(self, point: Array) -> _Position:
        if self._is_working[point != 0].all():
            return self._position(point, point[self._working] @ self._working_columns)
        return self._position(point, point @ self.columns)

    def _position(self, coef: Array, predictor: Array) -> _Position:
        likelihood = self._likelihood
        sums = likelihood.at_predictor(predictor)
        return _Position(coef, sums.log_likelihood, likelihood.observed - likelihood.expected(sums))


class _LassoQuadratic:
    """The quadratic approximation to the likelihood, less the lasso penalty.

    Coordinate ascent finds which coefficients are 0, and a linear solve gives the others.
    """

    def __init__(self, information: Array, lasso: Array) -> None:
        self.information = information
        self.lasso = lasso
        self._active: Array = np.zeros(0, int)
        self._factor: Array | None = None  # L, where the active block is L·Lᵀ

    def solve(self, point: Array, start_gradient: Array, tol: float) -> Array:
        """Maximise the approximation that has this gradient at ``point``."""
        coef = point.copy()
        gradient = start_gradient.copy()
        for _ in range(100):
            if _coordinate_ascent(self.information, self.lasso, coef, gradient, tol, _SWEEPS):
                break
            self._solve_active_set(coef, gradient)
        return coef

    def _solve_active_set(self, coef: Array, gradient: Array) -> None:
        """Move to the maximum for these signs, holding at 0 those that would change theirs."""
        active = np.flatnonzero(coef)
        if not np.array_equal(active, self._active):
            self._active = active
            # LAPACK is called directly, since SciPy's wrappers copy the matrix at every solve.
            block = self.information.take(active, axis=0).take(active, axis=1)
            factor, failure = lapack.dpotrf(block.T, lower=True, clean=False, overwrite_a=True)
            self._factor = None if failure else factor  # more columns than the events tell apart
        if self._factor is None or not len(active):
            return
        penalised_gradient = gradient[active] - self.lasso[active] * np.sign(coef[active])
        step = np.zeros(len(coef))
        current = coef[active]
        newton_step = _solve_upper(self._factor, _solve_lower(self._factor, penalised_gradient))
        step[active] = self._hold_at_zero(
            self._factor, current, newton_step, self.lasso[active] > 0
        )
        change = self.information @ step
        if not (gradient - change / 2) @ step > self.lasso @ (np.abs(coef + step) - np.abs(coef)):
            # That was no gain. Going only as far as the first change of sign always is.
            crossing = (current * (current + newton_step) < 0) & (self.lasso[active] > 0)
            step[active] = newton_step * (-current[crossing] / newton_step[crossing]).min(
                initial=1.0
            )
            change = self.information @ step
        coef += step
        gradient -= change

    @staticmethod
    def _hold_at_zero(factor: Array, coef: Array, newton_step: Array, penalised: Array) -> Array:
        """Constrain a Newton step so that coefficients which would change sign stop at 0.

        Lagrange's correction needs only their columns of the inverse, so the factor is reused.
        """
        step = newton_step
        held = np.zeros(0, int)
        roots = np.zeros((len(coef), 0))  # L⁻¹ times the unit vectors of those held
        for _ in range(10):
            new = np.flatnonzero(penalised & (coef * (coef + step) < 0))
            if not len(new):
                break
            unit_vectors = (np.arange(len(coef))[:, None] == new).astype(float)
            roots = np.hstack([roots, _solve_lower(factor, unit_vectors)])
            held = np.append(held, new)
            *_, multipliers, failure = lapack.dposv(roots.T @ roots, (newton_step + coef)[held])
            if failure:
                break
            step = newton_step - _solve_upper(factor, roots @ multipliers)
            step[held] = -coef[held]
        return step


def _solve_lower(factor: Array, right_side: Array) -> Array:
    return lapack.dtrtrs(factor, right_side, lower=True)[0]


def _solve_upper(factor: Array, right_side: Array) -> Array:
    return lapack.dtrtrs(factor, right_side, lower=True, trans=1)[0]


def _kkt_violation(gradient: Array, point: Array, lasso: Array) -> Array:
    """Return how far each coefficient is from its Karush-Kuhn-Tucker condition."""
    at_zero = np.maximum(np.abs(gradient) - lasso, 0)
    return np.where(point == 0, at_zero, np.abs(gradient - lasso * np.sign(point)))


@compiled(work=5)
def _coordinate_ascent(
    information: Array, lasso: Array, coef: Array, gradient: Array, tol: float, max_sweeps: int
) -> bool:
    """Soft-threshold each coefficient in turn, in place. Return whether that has converged."""
    for _ in range(max_sweeps):
        worst = 0.0
        for j in range(len(coef)):
            diagonal = information[j, j]
            if diagonal > 1e-12:
                reach = _OVERSHOOT / np.float64(diagonal)
                unpenalised = coef[j] + reach * gradient[j]
                shrunk = np.sign(unpenalised) * max(abs(unpenalised) - reach * lasso[j], 0.0)
                change = shrunk - coef[j]
                if change != 0:
                    coef[j] = shrunk
                    worst = max(worst, abs(change) * diagonal)
                    column = information[j]
                    for k in range(len(coef)):
                        gradient[k] -= change * column[k]
        if worst < tol:
            return True
    return False
