"""What the linear models share: a standardised design, coefficients, and intervals."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array
from ...exceptions import DataError, DataWarning, warn
from ...inputs.covariates import name_columns
from ...inputs.validation import check_count, check_number, check_times
from ...plotting import draw_intervals, get_axes
from ...resampling import check_counts
from ...solvers.base.newton import Maximum
from .estimator import CurveEstimator, interval_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Design(NamedTuple):
    """Standardised covariates. ``ridge`` is the penalty on that scale, for weights of mean 1."""

    columns: Array
    centre: Array
    spread: Array
    ridge: Array


class LinearEstimator(CurveEstimator):
    """A model with coefficients, their covariance and a ridge penalty."""

    _reads_covariates = True
    _effect_label: str

    alpha: float
    max_iter: int
    weight_kind: str
    coef_: Array
    covariance_: Array

    @np.errstate(all="ignore")
    def predict_interval(
        self, X: Any, times: Any, level: float = 0.95, given: Any = None
    ) -> pd.DataFrame:
        """Return P(T > t) for each row and time, with its standard error and log-log interval.

        The columns are ``row`` (the position in X), ``time``, ``estimate``, ``se``, ``lower`` and
        ``upper``. ``given`` is as in `predict`.
        """
        check_number("level", level, 0, 1)
        found, times = self._prognosis(X, given), check_times(times).ravel()
        self._check_span(found, times.max(initial=0))
        checked, hazard, errors = self._checked(X), found.hazard(times), self._hazard_errors(times)
        checked = np.broadcast_to(checked, (len(hazard), checked.shape[1]))
        blocks = found.blocks(len(times) * (checked.shape[1] + 2))
        log_se = np.concatenate([errors(checked[b], found.take(b).given) for b in blocks])
        log_se = np.where(np.isnan(log_se) | (not self.converged_), np.inf, log_se)
        sure = (hazard == 0) | np.isinf(hazard)
        reach, estimate = (
            np.where(sure, 0, special.ndtri((1 + level) / 2) * log_se),
            np.exp(-hazard),
        )
        se = np.where(sure, 0, np.where(np.isinf(log_se), np.inf, estimate * hazard * log_se))
        limits = np.exp(-hazard * np.exp(reach)), np.exp(-hazard * np.exp(-reach))
        return row_table(times, estimate, se, *limits)

    def confidence_interval(self, times: Any, level: float = 0.95) -> pd.DataFrame:
        """Return ``estimate``, ``lower`` and ``upper`` for P(T > t), on the log-log scale."""
        self._one_curve()
        found = self.predict_interval(None, times, level)
        return interval_table("time", *found[["time", "estimate", "lower", "upper"]].to_numpy().T)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the curve or, with covariates, each coefficient with its interval.

        Takes ``level``, and for the curve ``label`` and the options of ``confidence_interval``.
        """
        check_is_fitted(self)
        if not self._has_covariates():
            return super().plot(ax, **options)
        table, ax = self._coefficient_table(**options), get_axes(ax)
        ax.axvline(0, color="0.6", linewidth=0.8)
        draw_intervals(ax, table.index, table["coef"], table["lower"], table["upper"])
        ax.set_xlabel(self._effect_label)
        return ax

    def _hazard_errors(self, times: Array) -> Callable[[Array, Array | None], Array]:
        """Return a function of checked rows and their given times, with a line a row.

        It gives the standard errors of the log of the hazard from the given time to ``times``.
        """
        raise NotImplementedError

    def _check_covariates(self, X: Any, *, reset: bool) -> Array:
        return self._encode(X, reset=reset)

    def _names(self) -> list[str]:
        return self._encoding.names

    def _name_columns(self, chosen: Array) -> str:
        return name_columns(self._names(), chosen)

    def _standardise(self, X: Array | None, used: Array, weight: Array) -> Design:
        """Centre and scale the used rows, whose weights are given, and refuse aliased columns."""
        check_number("alpha", self.alpha, allow_low=True)
        check_count("max_iter", self.max_iter)
        try:
            check_counts(weight, self.weight_kind)
        except DataError as error:
            warn(DataWarning(f"{error} Until then they are treated as counts."))
        columns = np.empty((len(weight), 0)) if X is None else X.compress(used, axis=0)
        if X is not None and len(columns) == 1:
            raise DataError("Only 1 sample is usable, too few to estimate a coefficient.")
        noise = 1e-13 * np.abs(columns[0])
        constant = np.ptp(columns[:100], axis=0) <= noise  # which clears most columns at once
        constant[constant] = np.ptp(columns[:, constant], axis=0) <= noise[constant]
        centre = weight @ columns / weight.sum()
        columns -= centre
        columns[:, constant] = 0.0
        if self.alpha == 0 and X is not None:
            gram = (columns.T * weight) @ columns / weight.sum()
            spread = np.where(constant, 1.0, np.sqrt(np.diag(gram)))
            self._refuse_aliases(constant, gram / np.outer(spread, spread), "the rows used")
        else:  # there may be far more columns than rows
            squares = np.einsum("i,ij,ij->j", weight, columns, columns)
            spread = np.where(constant, 1.0, np.sqrt(squares / weight.sum()))
        columns /= spread
        return Design(columns, centre, spread, self.alpha / spread**2 / weight.mean())

    def _refuse_aliases(self, constant: Array, correlation: Array, where: str) -> None:
        if constant.any():
            raise DataError(
                f"X is constant in {self._name_columns(constant)} within {where}, "
                "so no effect can be estimated. Remove what is constant, or set alpha > 0."
            )
        variances, axes = np.linalg.eigh(correlation)
        aliased = (np.abs(axes[:, variances < 1e-11]) > 1e-4).any(axis=1)
        if aliased.any():
            raise DataError(
                f"X is collinear in {self._name_columns(aliased)}. Remove one (with OneHotEncoder, "
                'use drop="first"), or set alpha > 0.'
            )

    def _record_fit(self, found: Maximum, drift: Array, advice: str, cause: str = "") -> None:
        """Record convergence, naming any coefficients (moving by ``drift``) that run away.

        A likely ``cause`` comes first, in place of the general advice.
        """
        runaway = np.abs(drift) > max(1e-3, 0.1 * np.abs(found.drift).max(initial=0))
        if runaway.any() and (found.n_iter < self.max_iter or self.max_iter >= 50):
            if not found.converged:
                self.covariance_ = np.where(np.diag(runaway), np.inf, self.covariance_)
            advice = (
                f"The likelihood keeps rising with the effect of {self._name_columns(runaway)}, as "
                "under separation, so the estimate may be infinite. Remove it, or set alpha > 0."
            )
            cause = cause and f"{cause} There may be a second cause. {advice}"
        self._record_convergence(found.converged, found.n_iter, cause or advice)

    def _coefficient_table(self, level: float = 0.95) -> pd.DataFrame:
        check_is_fitted(self)
        check_number("level", level, 0, 1)
        se = np.sqrt(np.diag(self.covariance_))
        z = np.where(np.isinf(se), np.nan, self.coef_ / se)
        reach = special.ndtri((1 + level) / 2) * se
        columns = {"coef": self.coef_, "se": se, "z": z, "p": 2 * special.ndtr(-np.abs(z))}
        columns |= {"lower": self.coef_ - reach, "upper": self.coef_ + reach}
        names = pd.Index(self._names(), name="covariate")
        return pd.DataFrame(np.column_stack(list(columns.values())), names, list(columns))


def row_table(times: Array, estimate: Array, se: Array, lower: Array, upper: Array) -> pd.DataFrame:
    """Lay out figures that have a line a row and a column a time."""
    places = {
        "row": np.repeat(np.arange(len(estimate)), len(times)),
        "time": np.tile(times, len(estimate)),
    }
    figures = {"estimate": estimate, "se": se, "lower": lower, "upper": upper}
    return pd.DataFrame(places | {name: values.ravel() for name, values in figures.items()})


@np.errstate(over="ignore")
def with_ratios(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Add exp(coef) and its limits to a table of coefficients."""
    values, names = table.to_numpy(), [*table.columns, name, f"{name}_lower", f"{name}_upper"]
    ratios = np.exp(values[:, [names.index(key) for key in ("coef", "lower", "upper")]])
    return pd.DataFrame(np.hstack([values, ratios]), table.index, names)
