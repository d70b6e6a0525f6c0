"""`CoxFit`: the result of fitting a proportional hazards model, by whichever likelihood."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np

from ..._utils.typing import Array
from ..base.periods import Periods
from ..base.shapes import StepHazard

Influence = TypeVar("Influence")


@dataclass(frozen=True, eq=False)
class CoxFit[Influence]:
    """A fitted hazard h₀(t)·exp((X − centre)·coef). An estimator holds one.

    Attributes
    ----------
    coef : numpy.ndarray of shape (n_coefficients,)
        Log hazard ratios, for X as it was given.
    covariance : numpy.ndarray of shape (n_coefficients, n_coefficients), or None
        None after a lasso, which has no valid standard errors.
    centre : numpy.ndarray of shape (n_coefficients,)
        The mean of the covariates.
    baseline : StepHazard
        The cumulative hazard at the centre.
    log_likelihood : float
        Without any penalty.
    influence : PartialInfluence, ProfileInfluence or None
        What is needed to work out each row's influence on the fit, and from that the residuals,
        the tests and the standard errors of curves. None after a lasso, and in a model that
        release 0.1.0 saved.
    periods : Periods or None
        Where some coefficients change with time.
    """

    coef: Array
    covariance: Array | None
    centre: Array
    baseline: StepHazard
    log_likelihood: float
    influence: Influence
    periods: Periods | None = None

    def rows(self, X: Array, strata: Array | None = None) -> Array:
        """Return each row's log hazard ratio and its stratum, as `StepHazard` takes them.

        The log hazard ratios of any periods after the first follow in further columns.
        """
        strata = np.zeros(len(X)) if strata is None else strata
        first, *later = (design @ self.coef - self.centre @ self.coef for design in self.designs(X))
        return np.column_stack([first, strata, *later])

    def designs(self, X: Array) -> list[Array]:
        """Return the column that each coefficient multiplies, for each period."""
        if self.periods is None:
            return [X]
        return [self.periods.design(X, period) for period in range(len(self.periods.active))]

    def cumulative_hazard(self, rows: Array, times: Array) -> Array:
        """Return the rows' cumulative hazards, adding up what falls in each period."""
        if self.periods is None:
            return self.baseline.at(rows, times)
        total = np.zeros((len(rows), times.shape[1]))
        log_ratios = np.delete(rows, 1, axis=1).T
        for log_ratio, (begin, end) in zip(log_ratios, pairwise(self.periods.edges), strict=True):
            period_rows = np.column_stack([log_ratio, rows[:, 1]])
            total += self.baseline.at(period_rows, times.clip(begin, end))
            total -= self.baseline.at(period_rows, np.array([[max(begin, -1.0)]]))
        return total

    def standardised_covariance(self, spread: Array) -> Array:
        """Return the covariance of the coefficients of the covariates divided by ``spread``."""
        assert self.covariance is not None
        return self.covariance * np.outer(spread, spread)
