"""The partial likelihood with lasso and ridge penalties, by proximal Newton steps.

Each step solves a penalised quadratic on a working set: the columns in the model, and those whose
gradient would bring them in. Its information matrix is kept for as long as it gives quick
progress, also from one penalty of a path to the next.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from ..._utils.compiling import compiled
from ..._utils.typing import Array
from .partial_likelihood import PartialLikelihood
from .spells import Spells

_TOL = 1e-6  # of the gradient, over the root of the number of events
_MAX_NEW_COLUMNS = 200  # columns that may join the working set at once


class PenalisedMaximum(NamedTuple):
    """The coefficients that maximise the penalised likelihood, and how the search ended."""

    point: Array
    n_iter: int
    converged: bool


class ElasticNet:
    """Maximises the log partial likelihood less Σ lasso·|coef| + ridge·coef²/2.

    ``design`` has the shape (n_rows, n_columns). The penalties ``lasso`` and ``ridge`` have one
    value a column.
    """

    def __init__(self, spells: Spells, design: Array) -> None:
        self.spells = spells
        self.columns = np.ascontiguousarray(design.T)
        self._likelihood = PartialLikelihood(spells, np.empty((len(design), 0)), np.zeros(0))
        self._observed = self._likelihood.by_row(spells.events)
        self._tol = _TOL * np.sqrt(spells.deaths.sum())
        self._working = np.zeros(0, int)
        self._information = np.zeros((0, 0))

    def log_likelihood(self, predictor: Array) -> float:
        """Return the log partial likelihood of the rows' log hazard ratios."""
        return self._likelihood.at_predictor(predictor).log_likelihood

    def gradient(self, predictor: Array) -> Array:
        """Return the gradient of the log partial likelihood in the coefficients."""
        return self.columns @ self._residuals(predictor)[1]

    def path(self, lassos: Array, ridges: Array, max_iter: int) -> list[PenalisedMaximum]:
        """Solve for each row of the penalties, of shape (n_penalties, n_columns), in turn."""
        zero = PenalisedMaximum(np.zeros(len(self.columns)), 0, True)
        solutions = [zero, zero]
        for lasso, ridge in zip(lassos, ridges, strict=True):
            # The path is nearly linear, so the trend of the last two solutions is often a better
            # start than the last one. A coefficient is not carried through zero.
            last = solutions[-1].point
            extrapolated = 2 * last - solutions[-2].point
            extrapolated[extrapolated * last <= 0] = 0.0
            start = max((last, extrapolated), key=lambda coef: self._objective(coef, lasso, ridge))
            solutions.append(self.solve(lasso, ridge, start, max_iter))
        return solutions[2:]

    @np.errstate(all="ignore")
    def solve(self, lasso: Array, ridge: Array, start: Array, max_iter: int) -> PenalisedMaximum:
        """Maximise from ``start`` until the Karush-Kuhn-Tucker conditions hold within tolerance."""
        point = start.copy()
        n_iter = 0
        information_is_stale = False
        while True:
            predictor = self._predictor(point)
            violation = _kkt_violation(self.gradient(predictor) - ridge * point, point, lasso)
            if violation.max(initial=0) < self._tol or n_iter >= max_iter:
                return PenalisedMaximum(point, n_iter, bool(violation.max(initial=0) < self._tol))
            wanted = (point != 0) | (violation > self._tol)
            if information_is_stale or not np.isin(np.flatnonzero(wanted), self._working).all():
                self._choose_working_set(point, predictor, violation, lasso)
            working = self._working
            point[working], information_is_stale = self._proximal_steps(
                point[working], lasso[working], ridge[working]
            )
            n_iter += 1

    def _choose_working_set(
        self, point: Array, predictor: Array, violation: Array, lasso: Array
    ) -> None:
        """Take the active columns and some that are about to enter, and find their information."""
        # A column enters the model when this ratio reaches 1.
        nearness = np.abs(self.gradient(predictor)) / np.maximum(lasso, 1e-300)
        candidates = np.flatnonzero((point == 0) & ((violation > self._tol) | (nearness > 0.9)))
        candidates = candidates[
            np.argsort(-nearness[candidates])[: _MAX_NEW_COLUMNS + np.count_nonzero(point)]
        ]
        self._working = np.union1d(np.flatnonzero(point), candidates)
        likelihood = PartialLikelihood(self.spells, self.columns[self._working].T, np.zeros(0))
        self._information = likelihood.information(likelihood.at_predictor(predictor))

    def _proximal_steps(self, point: Array, lasso: Array, ridge: Array) -> tuple[Array, bool]:
        """Take proximal Newton steps on the working set, with the stored information.

        Return the coefficients, and whether progress stalled, so that the information is stale.
        """
        columns = self.columns[self._working]
        information = self._information + np.diag(ridge)
        quadratic = _LassoQuadratic(information, lasso)

        def evaluate(coef: Array) -> tuple[float, Array]:
            value, residuals = self._residuals(coef @ columns)
            penalty = lasso @ np.abs(coef) + ridge @ coef**2 / 2
            return value - penalty, columns @ residuals - ridge * coef

        value, gradient = evaluate(point)
        previous_worst = np.inf
        for _ in range(30):
            worst = _kkt_violation(gradient, point, lasso).max()
            if worst < self._tol / 2 or worst > 0.7 * previous_worst:
                break
            step = quadratic.solve(point, gradient, worst / 30) - point
            previous_worst = worst
            for step_size in 0.5 ** np.arange(30):
                trial = evaluate(point + step_size * step)
                if trial[0] >= value - 1e-13 * abs(value):
                    point = point + step_size * step
                    value, gradient = trial
                    break
        return point, bool(worst >= self._tol / 2)

    def _residuals(self, predictor: Array) -> tuple[float, Array]:
        """Return the log partial likelihood, and each row's martingale residual."""
        sums = self._likelihood.at_predictor(predictor)
        return sums.log_likelihood, self._observed - self._likelihood.expected(sums)

    def _predictor(self, point: Array) -> Array:
        used = np.flatnonzero(point)
        return point[used] @ self.columns[used]

    def _objective(self, point: Array, lasso: Array, ridge: Array) -> float:
        penalty = lasso @ np.abs(point) + ridge @ point**2 / 2
        return self.log_likelihood(self._predictor(point)) - penalty


class _LassoQuadratic:
    """The quadratic approximation to the likelihood, less the lasso penalty.

    Coordinate ascent finds which coefficients are 0, and a linear solve gives the others.
    """

    def __init__(self, information: Array, lasso: Array) -> None:
        self.information = information
        self.lasso = lasso
        self._active: Array = np.zeros(0, int)
        self._factor: tuple[Array, bool] | None = None

    def solve(self, point: Array, start_gradient: Array, tol: float) -> Array:
        """Maximise the approximation that has this gradient at ``point``."""
        coef = point.copy()
        gradient = start_gradient.copy()
        for _ in range(100):
            if _coordinate_ascent(self.information, self.lasso, coef, gradient, tol, 6):
                break
            self._solve_active_set(coef, gradient)
        return coef

    def _solve_active_set(self, coef: Array, gradient: Array) -> None:
        """Move to the maximum for these signs, holding at 0 those that would change theirs."""
        active = np.flatnonzero(coef)
        if not np.array_equal(active, self._active):
            self._active = active
            try:
                block = self.information[active][:, active]
                self._factor = linalg.cho_factor(block.T, overwrite_a=True, check_finite=False)
            except linalg.LinAlgError:  # more columns than the events can tell apart
                self._factor = None
        if self._factor is None or not len(active):
            return
        penalised_gradient = gradient[active] - self.lasso[active] * np.sign(coef[active])
        step = np.zeros(len(coef))
        current = coef[active]
        newton_step = linalg.cho_solve(self._factor, penalised_gradient, check_finite=False)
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
    def _hold_at_zero(factor: Any, coef: Array, newton_step: Array, penalised: Array) -> Array:
        """Constrain a Newton step so that coefficients which would change sign stop at 0.

        Lagrange's correction needs only their columns of the inverse, so the factor is reused.
        """
        step = newton_step
        held = np.zeros(0, int)
        inverse = np.zeros((len(coef), 0))
        for _ in range(10):
            new = np.flatnonzero(penalised & (coef * (coef + step) < 0))
            if not len(new):
                break
            unit_vectors = (np.arange(len(coef))[:, None] == new).astype(float)
            inverse = np.hstack(
                [inverse, linalg.cho_solve(factor, unit_vectors, check_finite=False)]
            )
            held = np.append(held, new)
            try:
                step = newton_step - inverse @ np.linalg.solve(
                    inverse[held], (newton_step + coef)[held]
                )
            except linalg.LinAlgError:
                break
            step[held] = -coef[held]
        return step


def _kkt_violation(gradient: Array, point: Array, lasso: Array) -> Array:
    """Return how far each coefficient is from its Karush-Kuhn-Tucker condition."""
    at_zero = np.maximum(np.abs(gradient) - lasso, 0)
    return np.where(point == 0, at_zero, np.abs(gradient - lasso * np.sign(point)))


@compiled
def _coordinate_ascent(
    information: Array, lasso: Array, coef: Array, gradient: Array, tol: float, max_sweeps: int
) -> bool:
    """Soft-threshold each coefficient in turn, in place. Return whether that has converged."""
    for _ in range(max_sweeps):
        worst = 0.0
        for j in range(len(coef)):
            diagonal = information[j, j]
            if diagonal > 1e-12:
                unpenalised = gradient[j] + diagonal * coef[j]
                change = (
                    np.sign(unpenalised) * max(abs(unpenalised) - lasso[j], 0.0) / diagonal
                    - coef[j]
                )
                if change != 0:
                    coef[j] += change
                    worst = max(worst, abs(change) * diagonal)
                    column = information[j]
                    for k in range(len(coef)):
                        gradient[k] -= change * column[k]
        if worst < tol:
            return True
    return False
