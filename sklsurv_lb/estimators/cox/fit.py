"""`CoxFit`: the result of fitting a proportional hazards model, by whichever likelihood."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ..._utils.typing import Array
from ..base.shapes import StepHazard

Influence = TypeVar("Influence")


@dataclass(frozen=True, eq=False)
class CoxFit(Generic[Influence]):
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
    """

    coef: Array
    covariance: Array | None
    centre: Array
    baseline: StepHazard
    log_likelihood: float
    influence: Influence

    def rows(self, X: Array, strata: Array | None = None) -> Array:
        """Return each row's log hazard ratio and its stratum, as `StepHazard` takes them."""
        log_ratio = X @ self.coef - self.centre @ self.coef
        return np.column_stack([log_ratio, np.zeros(len(X)) if strata is None else strata])

    def standardised_covariance(self, spread: Array) -> Array:
        """Return the covariance of the coefficients of the covariates divided by ``spread``."""
        assert self.covariance is not None
        return self.covariance * np.outer(spread, spread)
