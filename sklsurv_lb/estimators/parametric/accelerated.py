"""The accelerated failure time model of a family, under any sampling."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import ArgumentError, DataError, DataWarning, Remedy, notice, warn
from ...families import FAMILIES, Family
from ...families.distribution import Distribution
from ...families.entry import known_bias, selection_chance
from ...inputs.validation import check_option
from ...solvers.parametric.accelerated import (
    AcceleratedTime,
    fit_named_family,
    split_parameters,
)
from ...solvers.parametric.likelihood import Sample, with_finer_rule
from ...target import Accepts, Outcome
from ..base.intervals import interval_table
from ..base.shapes import StretchedCurve
from .base import SmoothEstimator

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LARGEST_EXPONENT = 700

define(
    "times_all_equal",
    "Every time is the same, so the shape of a {family} distribution cannot be estimated.",
    Remedy(
        "Only {setting} can be fitted to 1 sample time.",
        argument="distribution",
        value="exponential",
    ),
)
define(
    "pareto_needs_early_event",
    "A Pareto distribution needs an event before the last time, for its lower bound.",
)
define(
    "pareto_with_entry_cdf",
    "The Pareto's boundary estimate is for length bias alone, so it takes no entry_cdf.",
    python_only=True,
)
define(
    "scale_overflows",
    "The scale at covariates of zero overflows.",
    "Centre the columns of {arg.X}.",
)
define(
    "pareto_with_onset_window",
    "The Pareto's lower bound cannot be estimated with onset windows.",
    "Choose another family.",
)


class AcceleratedEstimator(StretchedCurve, SmoothEstimator):
    """T = T₀·exp(X·coef), with T₀ from the family named by ``distribution``."""

    distribution: str
    curve_: Distribution

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Fit the model by maximum likelihood.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates. For a fit without any, call ``fit(y)``.
        y : target of shape (n_rows,)
            The outcomes, from `make_target` or `make_interval_target`.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row, by default 1. A count stands for so many equal rows.
        cluster : array-like of shape (n_rows,), optional
            Labels of rows that need not be independent, such as those of one family or centre.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted estimator.
        """
        X, outcome = self._begin_fit(X, y, sample_weight, cluster, sampling_strata)
        family = self.distribution
        check_option("distribution", family, FAMILIES)
        sample, design, units = self._prepare(X, outcome)
        _check_entry_cdf(getattr(self, "entry_cdf", None), family, outcome)
        if family == "pareto" and outcome.onset_window is not None:
            raise DataError(notice("pareto_with_onset_window"))
        if family == "pareto" and outcome.unknown_onset is not None:
            Accepts().check(outcome, "the Pareto family", ["another distribution"])
        self._check_length_bias(outcome, "ParametricSurvival")
        _refuse_degenerate(family, sample)
        formulas, likelihood, maximum = fit_named_family(
            family, sample, design.ridge, self.max_iter
        )
        likelihood, maximum = with_finer_rule(likelihood, maximum, self.max_iter)

        at_zero = maximum.point.copy()
        at_zero[0] -= (design.centre / design.spread) @ at_zero[1 : len(design.centre) + 1]
        if abs(at_zero[0]) > _LARGEST_EXPONENT > abs(maximum.point[0]):
            raise DataError(notice("scale_overflows"))
        self.curve_ = _distribution_at(family, formulas, at_zero)
        name = type(self).__name__
        problem = notice("not_converged_family", method=name, n_iter=maximum.n_iter, family=family)
        if family == "gompertz":
            problem = notice("not_converged_gompertz", method=name, n_iter=maximum.n_iter)
        self._record(likelihood, maximum, design, units, problem)
        return self

    @property
    def distribution_(self) -> Any:
        """The population's distribution, at covariates of zero, as a frozen SciPy distribution."""
        return self.curve_.to_scipy()

    @property
    def params_(self) -> dict[str, float]:
        """The parameters of that distribution, by name."""
        return self.curve_.parameters

    @property
    def scale_(self) -> float:
        """The scale parameter, in the unit of time."""
        return self.curve_.scale

    @property
    def shape_(self) -> float | None:
        """The shape parameter; None for the exponential."""
        return self.curve_.shape

    @np.errstate(over="ignore")
    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the table of coefficients or, without covariates, `parameter_summary`.

        Parameters
        ----------
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each coefficient: ``coef``, its standard error ``se``, Wald's ``z`` and ``p``,
            the confidence interval ``lower`` to ``upper``, and ``time_ratio``, which is exp(coef).
        """
        if not self._has_covariates():
            return self.parameter_summary(level)
        if self.curve_.family == "pareto":
            warn(DataWarning(notice("pareto_has_no_wald_interval")))
        table = self._coefficient_table(level)
        table["time_ratio"] = np.exp(self.coef_)
        return table

    @np.errstate(over="ignore")
    def parameter_summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the distribution's parameters, with intervals on the log scale if positive.

        Parameters
        ----------
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, with ``estimate``, ``se``, ``lower`` and ``upper``.
        """
        check_is_fitted(self)
        z = self._correction.critical_value(level)
        family = self.curve_.family
        names = np.array(list(self.params_))
        may_fall = not self.accepts.assumes_length_bias
        is_signed = (names == "skew") | ((names == "growth") & may_fall)
        centre = _unbounded_parameters(self.curve_, is_signed)
        se = self._delta_method(
            lambda point: _unbounded_parameters(
                _distribution_at(family, self.curve_._formulas, point), is_signed
            )
        )
        if family == "pareto":
            se[0] = np.nan
        estimate, lower, upper = (
            np.where(is_signed, values, np.exp(values))
            for values in (centre, centre - z * se, centre + z * se)
        )
        table = interval_table("parameter", names, estimate, lower, upper)
        table.insert(1, "se", se * np.where(is_signed, 1.0, estimate))
        return self._correction.noted(table)

    def mean_interval(self, level: float = 0.95) -> pd.Series:
        """Return the mean survival time, with a confidence interval on the log scale.

        The mean rests on the family's tail, beyond the data, and the interval takes the family as
        known. Where the mean is infinite the limits are NaN.

        Parameters
        ----------
        level : float, default=0.95
            The coverage of the confidence interval.

        Returns
        -------
        pandas.Series
            Its ``estimate``, ``lower`` and ``upper``.
        """
        curve = self.curve_
        with np.errstate(all="ignore"):
            log_se = self._delta_method(
                lambda point: np.log(_distribution_at(curve.family, curve._formulas, point).mean())
            )
            factor = np.exp(self._correction.critical_value(level) * log_se)
            figures = [
                float(v) for v in (curve.mean(), curve.mean() / factor, curve.mean() * factor)
            ]
        return pd.Series(figures, ["estimate", "lower", "upper"], name="mean")

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the curve or, with covariates, each log time ratio with its confidence interval.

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
        return self._plot(ax, "Log time ratio (positive: longer life)", options)

    def _model(self) -> AcceleratedTime:
        return AcceleratedTime(self.curve_._formulas)

    def _rows(self, X: Array) -> Array:
        return X @ self.coef_


def _check_entry_cdf(entry_cdf: Any, family: str, outcome: Outcome) -> None:
    if entry_cdf is None:
        return
    if family == "pareto":
        raise ArgumentError(notice("pareto_with_entry_cdf"))
    is_exact = (outcome.left == outcome.right) & outcome.is_prevalent
    selection_chance(known_bias(entry_cdf), outcome.left, (outcome.weight > 0) & is_exact)


def _refuse_degenerate(family: str, sample: Sample) -> None:
    if family != "exponential" and np.ptp(sample.log_times) == 0:
        raise DataError(notice("times_all_equal", family=family))
    if family == "pareto" and not sample.right.min() < sample.left.max():
        raise DataError(notice("pareto_needs_early_event"))


def _distribution_at(family: str, formulas: Family, point: Array) -> Distribution:
    """Return the distribution at covariates of zero. One that has run away is held at the edge."""
    point = np.clip(point, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    coef, sigma, q = split_parameters(formulas, point)
    return Distribution.from_standard(family, coef[0], sigma, q, formulas)


def _unbounded_parameters(distribution: Distribution, is_signed: Array) -> Array:
    """Return the logs of the parameters that must be positive, and the others as they are."""
    values = np.array(list(distribution.parameters.values()))
    return np.where(is_signed, values, np.log(np.where(is_signed, 1.0, values)))
