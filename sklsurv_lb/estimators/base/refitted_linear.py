"""The base of a linear model that has no formula for its variance."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array
from ...inputs.validation import check_times
from ...uncertainty import Quantities
from .estimation import estimates_of, refit, resampling_of
from .intervals import row_table
from .linear import LinearEstimator


class RefittedLinearEstimator(LinearEstimator):
    """A linear model whose covariance and intervals come from refitting it to resamples.

    They are worked out when first asked for, so a fit in a pipeline or a search does no resampling.
    """

    @cached_property
    def covariance_(self) -> Array:  # type: ignore[override]
        """The covariance of the coefficients, from a bootstrap unless the fit has set it."""
        check_is_fitted(self)
        n_coefficients = len(self.coef_)
        if not (n_coefficients and self.converged_ and self._correction.df):
            return np.diag(np.full(n_coefficients, np.inf))
        draws = refit(self, _coefficients, n_coefficients, resampling_of(self, {}))
        return np.atleast_2d(np.cov(draws.values.T))

    def predict_interval(
        self, X: Any, times: Any, level: float = 0.95, given: Any = None
    ) -> pd.DataFrame:
        """Predict P(T > t) with the bootstrap's standard error and percentile interval.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates, in a data frame or array with the columns that were given to ``fit``.
        times : array-like of shape (n_times,)
            Times from onset.
        level : float, default=0.95
            The coverage of the confidence intervals.
        given : float or array-like of shape (n_rows,), optional
            A time that the subject is known to have outlived.

        Returns
        -------
        pandas.DataFrame
            The columns are ``row`` (the position in X), ``time``, ``estimate``, ``se``, ``lower``
            and ``upper``.
        """
        times = check_times(times).ravel()
        if not len(times):
            return row_table(times, *np.empty((4, 0, 0)))
        answer = estimates_of(self, Quantities(times, median=False), X, given, level)
        figures = np.array([answer.estimate, answer.se, answer.lower, answer.upper])
        return answer.correction.noted(row_table(times, *figures.reshape(4, -1, len(times))))


def _coefficients(model: LinearEstimator, X: None) -> Array:
    return model.coef_
