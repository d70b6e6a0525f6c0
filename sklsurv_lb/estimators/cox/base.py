"""The base of the Cox estimators, which hold a `CoxFit` and predict from it."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import DataError, DataWarning, Remedy, notice, warn
from ...inputs.validation import check_times
from ...plotting import draw_forest, get_axes
from ...solvers.base.newton import Maximum
from ...solvers.cox.panels import MANY_STEPS
from ...target import Outcome
from ...uncertainty.wald import with_ratios
from ..base.linear import LinearEstimator
from .fit import CoxFit
from .rows import strata_positions, stratum_keys, stratum_labels
from .stored import with_cox_fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

EFFECT_LABEL = "Log hazard ratio (positive: shorter life)"
_LARGEST_SAFE_EXPONENT = 600

define("strata_without_covariates", "strata names columns of X, so X is needed.", python_only=True)
define("stratum_not_fitted", "{arg.X} has a stratum in {rows} in which nobody was at risk.")
define(
    "baseline_far_from_data",
    "Covariates of zero are so far from the data that the log hazard there differs by "
    "{offset:.0f} from that at their mean, and the hazard may overflow or vanish.",
    Remedy(
        "Centre the columns of X, or use {use}, which is not affected.",
        use=("predict_survival_function",),
    ),
)


class CoxEstimator(LinearEstimator):
    """A model with the hazard h₀(t)·exp(X·coef), and a baseline h₀ for each of any ``strata``."""

    _flat = True
    _fit: CoxFit[Any]
    centre_: Array

    @property
    def hazard_ratios_(self) -> Array:
        """The factor by which one unit of each covariate multiplies the hazard."""
        return np.exp(self.coef_)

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
            return self._hazard_at_zero(check_times(times), np.zeros(1))[0]
        times = check_times(times).ravel()
        labels = pd.Index(self.strata_, name="stratum", tupleize_cols=False)
        hazards = self._hazard_at_zero(times, np.arange(len(labels)))
        return pd.DataFrame(hazards.T, pd.Index(times, name="time"), labels)

    @np.errstate(over="ignore")
    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the coefficients and hazard ratios or, without covariates, the curve.

        Parameters
        ----------
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each coefficient: ``coef``, its standard error ``se``, Wald's ``z`` and ``p``,
            the confidence interval ``lower`` to ``upper``, and ``hazard_ratio`` with its own.
            Without covariates, ``cumulative_hazard`` and ``survival`` at each step of the curve.
        """
        check_is_fitted(self)
        if self._has_covariates():
            return with_ratios(self._coefficient_table(level), "hazard_ratio")
        hazard = np.exp(self._fit.baseline.log_cumulative)
        columns = {"cumulative_hazard": hazard, "survival": np.exp(-hazard)}
        return pd.DataFrame(columns, index=pd.Index(self._fit.baseline.times, name="time"))

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the hazard ratios, as `plot_forest` does, or without covariates the curve.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        **options : dict
            ``level``, the coverage of the confidence intervals, and for the curve ``label``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        check_is_fitted(self)
        if self._has_covariates():
            return self.plot_forest(ax, **options)
        return super().plot(ax, **options)

    @np.errstate(over="ignore")
    def plot_forest(self, ax: "Axes | None" = None, *, level: float = 0.95) -> "Axes":
        """Draw each hazard ratio with its confidence interval, and the figures beside them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        table = self._coefficient_table(level)
        if table.empty:
            raise DataError(notice("no_coefficients"))
        ax = get_axes(ax)
        draw_forest(ax, table.index, *np.exp(table[["coef", "lower", "upper"]].to_numpy().T))
        ax.set_xlabel(f"Hazard ratio ({100 * level:g}% interval)")
        return ax

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(with_cox_fit(state))
        influence = self._fit.influence if "coef_" in state else None
        if "_correction" not in state and influence is not None:  # before release 0.4.0
            self._correction = influence.units.correction(len(self.coef_))

    def _check_covariates(self, X: Any, *, reset: bool) -> Array:
        in_strata = partial(strata_positions, getattr(self, "strata", None))
        return self._encode(X, reset=reset, columns_to_code=in_strata)

    def _rows(self, X: Array) -> Array:
        return self._fit.rows(*self._split_off_strata(X))

    def _learn_strata(self, X: Any, used: Array) -> tuple[Any, Array]:
        """Return the columns of X that have coefficients, and the stratum of each used row."""
        if X is None and getattr(self, "strata", None) is not None:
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

    def _strata(self, rows: Array) -> Array:
        return rows[:, 1].astype(int)

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        return self._fit.cumulative_hazard(rows, times)

    def _inverse_hazard(self, rows: Array, levels: Array) -> Array:
        if self._periods is not None:
            return super()._inverse_hazard(rows, levels)
        return self._fit.baseline.inverse(rows, levels)

    def _areas(self, rows: Array, tau: float, given: Array | None) -> Array | None:
        """Return the restricted means, where that is quicker than reading every step."""
        baseline = self._fit.baseline
        is_quick = (
            len(baseline.times) > MANY_STEPS and not self._periods and baseline.is_moderate(rows)
        )
        return baseline.areas(rows, tau, given) if is_quick else None

    def _knots(self, rows: Array) -> Array | None:
        return self._fit.baseline.knots[None]

    def _risk(self, rows: Array) -> Array:
        if self._coded or self._periods:  # no one ratio ranks the rows, so the whole curve does
            return super()._risk(rows)
        return rows[:, 0].copy()

    def _need_events(self, outcome: Outcome) -> None:
        if not outcome.event.any():
            raise DataError(notice("no_events", method=type(self).__name__))

    def _hold(self, fit: CoxFit[Any]) -> None:
        """Keep a fit, and show its parts as the public attributes."""
        self._fit = replace(fit, periods=self._periods)
        self.coef_ = fit.coef
        self.centre_ = fit.centre
        self.log_likelihood_ = fit.log_likelihood
        if fit.covariance is not None:
            self.covariance_ = fit.covariance

    def _hold_maximum(self, fit: CoxFit[Any], maximum: Maximum, gap: float | None = None) -> None:
        """Do the same, and record convergence. A profile likelihood has an optimality ``gap``."""
        self._correction = fit.influence.units.checked_correction(len(fit.coef))
        if not self._correction.df:
            fit = replace(fit, covariance=np.diag(np.full(len(fit.coef), np.inf)))
        self._hold(fit)
        name = type(self).__name__
        problem = notice("not_converged", method=name, n_iter=maximum.n_iter)
        if gap is not None:
            self.optimality_gap_ = gap
            problem = notice(
                "not_converged_profile",
                method=name,
                n_iter=maximum.n_iter,
                gap=gap,
                tolerance="tol" if hasattr(self, "tol") else None,
            )
        self._record_maximum(maximum, maximum.drift, problem)
        self._fit = replace(self._fit, covariance=self.covariance_)

    def _fit_with_influence(self) -> CoxFit[Any]:
        """Return the fit, refusing one from which no residual or standard error can be had."""
        check_is_fitted(self)
        if self._fit.covariance is None:
            raise DataError(notice("lasso_has_no_inference"))
        if self._fit.influence is None:
            raise DataError(notice("saved_without_rows", method=type(self).__name__))
        return self._fit

    def _hazard_at_zero(self, times: Array, strata: Array) -> Array:
        """Return each stratum's cumulative hazard for covariates of zero."""
        offset = -self._fit.centre @ self._fit.coef
        if abs(offset) > _LARGEST_SAFE_EXPONENT:
            warn(DataWarning(notice("baseline_far_from_data", offset=offset)))
        rows = np.column_stack([np.full(len(strata), offset), strata])
        if self._periods is not None:
            rows = np.hstack([rows, np.full((len(rows), len(self._periods.cuts)), offset)])
        return self._cumulative_hazard(rows, times.reshape(1, -1)).reshape(len(rows), *times.shape)
