"""The base of the linear models: coefficients, their covariance, and intervals for predictions."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array
from ...exceptions import DataWarning, Notice, notice, warn
from ...inputs.covariates import chosen_names
from ...inputs.validation import check_count, check_number, check_times
from ...plotting import draw_intervals, get_axes
from ...resampling import are_counts
from ...solvers.base.newton import Maximum
from .design import DesignMatrix
from .intervals import interval_table, row_table
from .one_curve import CurveEstimator
from .wald import critical_value, wald_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From checked covariates and their given times (or None), to an array of shape (n_rows, n_times).
HazardErrors: TypeAlias = Callable[[Array, Array | None], Array]


class LinearEstimator(CurveEstimator):
    """A model with coefficients, their covariance and a ridge penalty."""

    _reads_covariates = True

    alpha: float
    max_iter: int
    weight_kind: str
    coef_: Array
    covariance_: Array

    def _hazard_errors(self, times: Array) -> HazardErrors:
        """Return a function for the standard errors of log H, from a given time to ``times``."""
        raise NotImplementedError

    @np.errstate(all="ignore")
    def predict_interval(
        self, X: Any, times: Any, level: float = 0.95, given: Any = None
    ) -> pd.DataFrame:
        """Predict P(T > t) with its standard error and a confidence interval on the log-log scale.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
        times : array-like of shape (n_times,)
        level : float, default=0.95
        given : float or array-like of shape (n_rows,), optional
            A time that the subject is known to have outlived.

        Returns
        -------
        pandas.DataFrame
            With ``row`` (the position in X), ``time``, ``estimate``, ``se``, ``lower`` and
            ``upper``.
        """
        z = critical_value(level)
        curves = self._curves(X, given)
        times = check_times(times).ravel()
        self._check_span(curves, times.max(initial=0))
        hazard = curves.cumulative_hazard(times)
        checked = self._checked(X)
        checked = np.broadcast_to(checked, (len(hazard), checked.shape[1]))
        errors = self._hazard_errors(times)
        blocks = curves.blocks(len(times) * (checked.shape[1] + 2))
        log_se = np.concatenate([errors(checked[b], curves.take(b).given) for b in blocks])
        log_se = np.where(np.isnan(log_se) | (not self.converged_), np.inf, log_se)

        estimate = np.exp(-hazard)
        is_certain = (hazard == 0) | np.isinf(hazard)
        se = np.where(np.isinf(log_se), np.inf, estimate * hazard * log_se)  # the delta method
        se = np.where(is_certain, 0, se)
        half_width = np.where(is_certain, 0, z * log_se)
        lower = np.exp(-hazard * np.exp(half_width))
        upper = np.exp(-hazard * np.exp(-half_width))
        return row_table(times, estimate, se, lower, upper)

    def confidence_interval(self, times: Any, level: float = 0.95) -> pd.DataFrame:
        """Return P(T > t) with its log-log confidence interval, for a fit without covariates.

        Parameters
        ----------
        times : array-like of shape (n_times,)
        level : float, default=0.95

        Returns
        -------
        pandas.DataFrame
            With ``estimate``, ``lower`` and ``upper``, indexed by time.
        """
        self._one_curve()
        table = self.predict_interval(None, times, level)
        return interval_table("time", *table[["time", "estimate", "lower", "upper"]].to_numpy().T)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the curve or, with covariates, each coefficient with its confidence interval.

        Takes ``level``, and for the curve ``label`` and the options of ``confidence_interval``.
        """
        return self._plot(ax, "Coefficient", options)

    def _plot(self, ax: "Axes | None", effect_label: str, options: dict[str, Any]) -> "Axes":
        """Do the work of `plot`, with this label on the axis of the coefficients."""
        check_is_fitted(self)
        if not self._has_covariates():
            return super().plot(ax, **options)
        table = self._coefficient_table(**options)
        ax = get_axes(ax)
        ax.axvline(0, color="0.6", linewidth=0.8)
        draw_intervals(ax, table.index, table["coef"], table["lower"], table["upper"])
        ax.set_xlabel(effect_label)
        return ax

    def _has_coefficient(self) -> Array:
        """Mark the encoded columns that have a coefficient: all but those kept as codes."""
        return ~np.isin(self._encoding.sources, self._coded)

    def _coefficient_names(self) -> list[str]:
        names = self._encoding.names
        return chosen_names(names, self._has_coefficient()) if self._coded else names

    def _coefficient_table(self, level: float = 0.95) -> pd.DataFrame:
        """Return the Wald table. A fit with no covariance, such as a lasso's, has NaN in it."""
        check_is_fitted(self)
        se = np.full(len(self.coef_), np.nan)
        if hasattr(self, "covariance_"):
            se = np.sqrt(np.diag(self.covariance_))
        return wald_table(self.coef_, se, self._coefficient_names(), level)

    def _design_matrix(self, X: Array | None, used: Array, weight: Array) -> DesignMatrix:
        """Check the shared options, and standardise the ``used`` rows, whose weights are given."""
        check_number("alpha", self.alpha, allow_low=True)
        check_count("max_iter", self.max_iter)
        if self.weight_kind == "counts" and not are_counts(weight, "counts"):
            warn(DataWarning(notice("fractions_taken_as_counts")))
        columns = np.empty((len(weight), 0)) if X is None else X.compress(used, axis=0)
        return DesignMatrix.of(columns, weight, self._coefficient_names(), self.alpha)

    def _record_maximum(
        self, maximum: Maximum, next_step: Array, problem: Notice, *, is_diagnosed: bool = False
    ) -> None:
        """Record convergence, and give an infinite variance to coefficients that run away.

        Parameters
        ----------
        maximum : Maximum
        next_step : numpy.ndarray of shape (n_coefficients,)
            The part of Newton's next step that belongs to the standardised coefficients.
        problem : Notice
            What to say if the fit did not converge and no coefficient runs away.
        is_diagnosed : bool, default=False
            Whether that names a likely cause, and so must be said in any case.
        """
        # Under separation the gain vanishes while the step in those coefficients does not.
        running = np.abs(next_step) > max(1e-3, 0.1 * np.abs(maximum.drift).max(initial=0))
        was_cut_short = maximum.n_iter >= self.max_iter and self.max_iter < 50
        if not maximum.converged and running.any() and not was_cut_short:
            self.covariance_ = np.where(np.diag(running), np.inf, self.covariance_)
            columns = chosen_names(self._coefficient_names(), running)
            if is_diagnosed:
                problem = notice("not_converged_two_causes", cause=problem, columns=columns)
            else:
                problem = notice(
                    "not_converged_separation",
                    method=type(self).__name__,
                    n_iter=maximum.n_iter,
                    columns=columns,
                )
        self._record_convergence(maximum.converged, maximum.n_iter, problem)
