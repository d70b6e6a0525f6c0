"""The strata of a Cox model, which are columns of X."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array
from ...exceptions import DataError, notice
from ...inputs.validation import check_times
from .base import CoxEstimator
from .rows import strata_positions, stratum_keys, stratum_labels


class StratifiedCox(CoxEstimator):
    """A Cox model with a baseline for each combination of the columns that ``strata`` names."""

    strata: Any

    def baseline_cumulative_hazard(self, times: Any) -> Any:
        """Return the cumulative hazard for covariates of zero; with strata, a column for each.

        Parameters
        ----------
        times : float or array-like
            Times from onset.

        Returns
        -------
        float, numpy.ndarray or pandas.DataFrame
            Shaped as ``times`` or, with strata, a row for each time and a column for each stratum.
        """
        check_is_fitted(self)
        if not self._coded:
            return super().baseline_cumulative_hazard(times)
        times = check_times(times).ravel()
        labels = pd.Index(self.strata_, name="stratum", tupleize_cols=False)
        hazards = self._hazard_at_zero(times, np.arange(len(labels)))
        return pd.DataFrame(hazards.T, pd.Index(times, name="time"), labels)

    def _check_covariates(self, X: Any, *, reset: bool) -> Array:
        return self._encode(X, reset=reset, columns_to_code=partial(strata_positions, self.strata))

    def _rows(self, X: Array) -> Array:
        return self._fit.rows(*self._split_off_strata(X))

    def _learn_strata(self, X: Any, used: Array) -> tuple[Any, Array]:
        """Return the columns of X that have coefficients, and the stratum of each used row."""
        if X is None and self.strata is not None:
            raise DataError(notice("strata_without_covariates"))
        if not self._coded:
            return X, np.zeros(np.count_nonzero(used), np.int64)
        keys = stratum_keys(self._encoding, X[used])
        self._strata_keys, strata = np.unique(keys, return_inverse=True)
        self.strata_ = stratum_labels(self._encoding, self._strata_keys)
        return X[:, self._has_coefficient()], strata

    def _split_off_strata(self, X: Array) -> tuple[Array, Array | None]:
        """Return the encoded columns that have coefficients, and each row's stratum."""
        if not self._coded:
            return X, None
        keys = stratum_keys(self._encoding, X)
        strata = np.searchsorted(self._strata_keys, keys).clip(0, len(self._strata_keys) - 1)
        unseen = self._strata_keys[strata] != keys
        if unseen.any():
            raise DataError(notice("stratum_not_fitted", rows=unseen))
        return X[:, self._has_coefficient()], strata
