"""The design matrix of a linear model: standardised, and checked for aliased columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._utils.folds import is_fold
from ..._utils.messages import define
from ..._utils.threads import in_blocks
from ..._utils.typing import Array
from ...exceptions import DataError, DataWarning, notice, warn
from ...inputs.covariates import chosen_names
from ...solvers.base.gram import gram

_NO_VARIANCE = 1e-11

define(
    "constant_in_fold",
    "The training rows of a fold are all alike in {columns:named:column}, so it is left out there.",
)
define("one_row_usable", "Only 1 sample is usable, too few to estimate a coefficient.")


class DesignMatrix(NamedTuple):
    """Covariates less their ``centre`` and over their ``spread``, so that solvers see one scale.

    Attributes
    ----------
    columns : numpy.ndarray of shape (n_rows, n_coefficients)
    centre, spread : numpy.ndarray of shape (n_coefficients,)
        The weighted mean and standard deviation of each covariate.
    ridge : numpy.ndarray of shape (n_coefficients,)
        The penalty on that scale, for weights of mean 1.
    names : list of str
    penalty_factor : numpy.ndarray of shape (n_coefficients,)
        Each coefficient's multiplier of alpha.
    """

    columns: Array
    centre: Array
    spread: Array
    ridge: Array
    names: Sequence[str]
    penalty_factor: Array

    @classmethod
    def of(
        cls,
        columns: Array,
        weight: Array,
        names: Sequence[str],
        alpha: float,
        penalty_factor: Array,
    ) -> "DesignMatrix":
        """Standardise ``columns`` in place. Without a penalty, refuse any that are aliased."""
        if columns.shape[1] and len(columns) == 1:
            raise DataError(notice("one_row_usable"))
        rounding = 1e-13 * np.abs(columns[0])
        constant = np.ptp(columns[:100], axis=0) <= rounding  # which clears most columns at once
        constant[constant] = np.ptp(columns[:, constant], axis=0) <= rounding[constant]
        centre = weight @ columns / weight.sum()
        _in_place(np.subtract, columns, centre)
        columns[:, constant] = 0.0
        if alpha == 0 and columns.shape[1]:
            if constant.any():
                constants = chosen_names(names, constant)
                if not is_fold():
                    raise DataError(notice("covariate_constant", columns=constants))
                warn(DataWarning(notice("constant_in_fold", columns=constants)))
            covariance = gram(columns.T, weight) / weight.sum() + np.diag(constant)
            spread = np.sqrt(np.diag(covariance))
            _refuse_collinear(covariance / np.outer(spread, spread), names)
        else:  # there may be far more columns than rows, so no square matrix is formed
            squares = np.einsum("i,ij,ij->j", weight, columns, columns)
            spread = np.where(constant, 1.0, np.sqrt(squares / weight.sum()))
        _in_place(np.divide, columns, spread)
        is_free = penalty_factor == 0
        if alpha and is_free.any():  # no penalty keeps these apart
            free_names = chosen_names(names, is_free)
            cls.of(columns[:, is_free], weight, free_names, 0, penalty_factor[is_free])
        ridge = alpha * penalty_factor / spread**2 / weight.mean()
        if alpha == 0:  # a column of zeros, with any ridge, gets a coefficient of 0
            ridge = ridge + constant
        return cls(columns, centre, spread, ridge, names, penalty_factor)

    def check_risk_sets(self, covariance: Array) -> None:
        """Refuse columns that vary over the rows, but not by this covariance within risk sets."""
        covariance = covariance + np.diag(self.ridge)  # which is 0, but for a column left out
        constant = np.diag(covariance) < _NO_VARIANCE
        if constant.any():
            columns = chosen_names(self.names, constant)
            raise DataError(notice("covariate_constant_in_risk_sets", columns=columns))
        _refuse_collinear(covariance, self.names)


def _in_place(operation: np.ufunc, columns: Array, by_column: Array) -> None:
    in_blocks(lambda part: operation(columns[part], by_column, out=columns[part]), columns.shape)


def _refuse_collinear(correlation: Array, names: Sequence[str]) -> None:
    """Name the columns that take part in any combination without variance."""
    variances, axes = np.linalg.eigh(correlation)
    aliased = (np.abs(axes[:, variances < _NO_VARIANCE]) > 1e-4).any(axis=1)
    if aliased.any():
        raise DataError(notice("covariates_collinear", columns=chosen_names(names, aliased)))
