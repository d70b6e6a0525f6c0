"""What the Cox models share: a baseline of steps times a ratio, and its tables and plots."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array
from ...exceptions import DataWarning, warn
from ...inputs.validation import check_times
from ...plotting import draw_forest, get_axes
from ..base.linear import LinearEstimator, with_ratios
from ..base.shapes import StepHazard

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CoxEstimator(LinearEstimator):
    """The hazard h₀(t)·exp(X·coef). ``_baseline`` is that at ``centre_``, the mean of X."""

    _effect_label = "Log hazard ratio (positive: shorter life)"
    _flat = True
    _baseline: StepHazard
    centre_: Array

    @property
    def hazard_ratios_(self) -> Array:
        """The factor by which one unit of each covariate multiplies the hazard."""
        return np.exp(self.coef_)

    def baseline_cumulative_hazard(self, times: Any) -> Any:
        """Return the cumulative hazard at covariates of zero."""
        check_is_fitted(self)
        return self._at_zero(check_times(times), np.zeros(1))[0]

    @np.errstate(over="ignore")
    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the coefficients and hazard ratios or, without covariates, the curve."""
        check_is_fitted(self)
        if not self._has_covariates():
            hazard = np.exp(self._baseline.log_cumulative)
            columns = {"cumulative_hazard": hazard, "survival": np.exp(-hazard)}
            return pd.DataFrame(columns, index=pd.Index(self._baseline.times, name="time"))
        return with_ratios(self._coefficient_table(level), "hazard_ratio")

    @np.errstate(over="ignore")
    def plot_forest(self, ax: "Axes | None" = None, *, level: float = 0.95) -> "Axes":
        """Draw each hazard ratio with its interval, on a log scale, and the figures beside them."""
        table, ax = self._coefficient_table(level), get_axes(ax)
        draw_forest(ax, table.index, *np.exp(table[["coef", "lower", "upper"]].to_numpy().T))
        ax.set_xlabel(f"Hazard ratio ({100 * level:g}% interval)")
        return ax

    def _at_zero(self, times: Array, strata: Array) -> Array:
        offset = -self.centre_ @ self.coef_
        if abs(offset) > 600:
            message = (
                f"Covariates of zero are so far from the data that the hazard there is "
                f"exp({offset:.0f}) times that at their mean, and may overflow or vanish. Centre "
                "the columns of X, or use predict_survival_function, which is not affected."
            )
            warn(DataWarning(message))
        rows = np.column_stack([np.full(len(strata), offset), strata])
        return self._cumulative_hazard(rows, times.reshape(1, -1)).reshape(len(rows), *times.shape)

    def _rows(self, X: Array) -> Array:
        return np.column_stack([X @ self.coef_ - self.centre_ @ self.coef_, np.zeros(len(X))])

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        return self._baseline.at(rows, times)

    def _inverse_hazard(self, rows: Array, levels: Array) -> Array:
        return self._baseline.inverse(rows, levels)

    def _knots(self, rows: Array) -> Array | None:
        return self._baseline.knots[None]

    def _risk(self, rows: Array) -> Array:
        return rows[:, 0].copy()
