"""Parametric models for length-biased, right-censored data."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy import special
from sklearn.utils.validation import check_is_fitted

from ..._typing import Array
from ...curve import check_probabilities
from ...distributions import Distribution
from ...entry_law import Bias, known_bias, selection_chance
from ...exceptions import DataError, DataWarning, warn
from ...families import FAMILIES
from ...plotting import get_axes, line_style, plain_text
from ...solvers.likelihood import Likelihood, Sample, by_length
from ...solvers.newton import Maximum, invert_information, sandwich
from ...solvers.parametric import family_likelihood, fit_family, split_parameters
from ...target import length_biased
from ...validation import check_number, check_option
from ..base.estimator import interval_table
from ..base.linear import LinearEstimator
from ..base.shapes import StretchedCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ParametricLengthBiased(StretchedCurve, LinearEstimator):
    """A parametric law fitted to a length-biased sample (Younger 2012, §3.2 and §5.3).

    It maximises Σ δ·log f(x) + (1 − δ)·log S(x) − log μ. With covariates it is the accelerated
    failure time model T = T₀·exp(X·coef), so a positive coefficient means a longer life.

    Parameters
    ----------
    distribution : str
        ``weibull``, ``exponential``, ``lognormal``, ``loglogistic``, ``gamma``,
        ``generalized_gamma`` or ``pareto``. `Distribution` defines their parameters. The Pareto's
        lower bound and coefficients are boundary estimates, whose standard errors are NaN.
    alpha : float
        Ridge penalty: ``alpha``/2 · Σ coef² is taken from the log-likelihood.
    max_iter : int
        The most Newton steps to take.
    weight_kind : {"counts", "survey"}
        Counts give the inverse information as the covariance, and survey weights the sandwich.
    entry_cdf : callable or frozen SciPy distribution, optional
        A known law of entry H that is not uniform, which puts ∫H dF in place of μ. Without
        censoring it may be any increasing function to which selection is proportional.
    check_assumptions : bool
        Warn when the entry times clearly contradict length bias, or ``entry_cdf``.

    Attributes
    ----------
    curve_ : Distribution
        The population's law at covariates of zero. ``distribution_`` is the same in SciPy's form.
    params_ : dict
        Its parameters by name; ``scale_`` and ``shape_`` are among them.
    coef_, covariance_ : numpy.ndarray
        Log time ratios and their covariance.
    log_likelihood_, aic_, bic_ : float
        Without the penalty. Every parameter counts as one. For the two criteria, survey weights
        are scaled to a mean of 1.
    converged_ : bool
    n_iter_ : int

    Examples
    --------
    The exponential's length-biased mean is twice its own.

    >>> round(ParametricLengthBiased("exponential").fit([1.0, 2.0, 3.0]).mean_, 6)
    1.0
    """

    _effect_label = "Log time ratio (positive: longer life)"
    _scoring = "neg_integrated_brier"
    curve_: Distribution

    def __init__(
        self,
        distribution: str = "weibull",
        *,
        alpha: float = 0.0,
        max_iter: int = 100,
        weight_kind: str = "counts",
        entry_cdf: Any = None,
        check_assumptions: bool = True,
    ) -> None:
        self.distribution = distribution
        self.alpha = alpha
        self.max_iter = max_iter
        self.weight_kind = weight_kind
        self.entry_cdf = entry_cdf
        self.check_assumptions = check_assumptions

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit as ``fit(y)``, or with covariates as ``fit(X, y)``."""
        X, y, weight = self._check_fit_input(X, y, sample_weight)
        check_option("distribution", self.distribution, FAMILIES)
        family, used = FAMILIES[self.distribution], weight > 0
        time, event, _ = length_biased(y)
        bias = self._bias(time, used)
        self._check_length_bias(y, weight, "ProductLimit or DelayedEntryCox")
        time, event, weight = time[used], event[used], weight[used]
        design = self._standardise(X, used, weight)
        self._refuse_degenerate(time, event)
        ridge, unit = np.append(0.0, design.ridge), weight.mean()
        sample = Sample(time, np.where(event, time, np.inf), design.columns, weight / unit, bias)
        data = family_likelihood(family, sample, design.ridge)
        found = fit_family(data, self.max_iter)

        p, k = len(design.centre), len(found.point)
        to_user = np.eye(k)  # undoes the standardisation
        to_user[0, 1 : p + 1] = -design.centre / design.spread
        to_user[1 : p + 1, 1 : p + 1] /= design.spread
        self._point = to_user @ found.point
        if abs(self._point[0]) > 700:
            raise DataError("The scale at covariates of zero overflows. Centre the columns of X.")
        with np.errstate(invalid="ignore"):
            self._covariance = to_user @ self._variance(data, found, unit) @ to_user.T
        self.coef_, self.covariance_ = (
            self._point[1 : p + 1],
            self._covariance[1 : p + 1, 1 : p + 1],
        )
        if self.distribution == "pareto" and p:
            self.covariance_ = np.full((p, p), np.nan)

        penalty = ridge @ found.point[: p + 1] ** 2 / 2
        self.log_likelihood_ = float(unit * (found.value + penalty) - weight * event @ np.log(time))
        n = weight.sum() if self.weight_kind == "counts" else len(weight)
        deviance = -2 * self.log_likelihood_ * n / weight.sum()  # survey weights have no scale
        self.aic_, self.bic_ = float(deviance + 2 * k), float(deviance + k * np.log(n))
        self.time_range_ = (0.0, float(time.max()))
        self.curve_ = self._law(self.distribution, self._point)
        advice = f"The {self.distribution} likelihood may have no maximum: try another family."
        self._record_fit(found, found.drift[1 : p + 1], advice)
        return self

    @property
    def distribution_(self) -> Any:
        """The population's law, at covariates of zero, as a frozen SciPy distribution."""
        return self.curve_.to_scipy()

    @property
    def params_(self) -> dict[str, float]:
        """The parameters of that law, by name."""
        return self.curve_.parameters

    @property
    def scale_(self) -> float:
        """The scale parameter, in the unit of time."""
        return self.curve_.scale

    @property
    def shape_(self) -> float | None:
        """The shape parameter; None for the exponential."""
        return self.curve_.shape

    def hazard(self, times: Any) -> Any:
        """Return the population's hazard, for a fit without covariates."""
        self._one_curve()
        return self.curve_.hazard(times)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the table of coefficients or, without covariates, `parameter_summary`."""
        if not self._has_covariates():
            return self.parameter_summary(level)
        if self.curve_.family == "pareto":
            warn(DataWarning("Pareto coefficients are boundary estimates, with no Wald interval."))
        table = self._coefficient_table(level)
        return table.assign(time_ratio=np.exp(table["coef"]))

    def parameter_summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the law's parameters with standard errors, and intervals on the log scale."""
        check_is_fitted(self)
        names = np.array(list(self.params_))
        signed = names == "skew"

        def logs(law: Distribution) -> Array:
            return np.array([v if k == "skew" else np.log(v) for k, v in law.parameters.items()])

        centre, se, reach = self._delta_method(logs, level)
        if self.curve_.family == "pareto":
            se[0] = reach[0] = np.nan
        limits = (np.where(signed, v, _exp(v)) for v in (centre, centre - reach, centre + reach))
        table = interval_table("parameter", names, *limits)
        table.insert(1, "se", se * np.where(signed, 1.0, table["estimate"]))
        return table

    def quantile_interval(self, q: Any = 0.5, level: float = 0.95) -> pd.DataFrame:
        """Return quantiles (the median by default) with intervals on the log scale."""
        q = check_probabilities(q).ravel()
        estimate = self.quantile(q)
        centre, _, reach = self._delta_method(lambda law: np.log(law.quantile(q)), level)
        return interval_table("q", q, estimate, _exp(centre - reach), _exp(centre + reach))

    def plot_hazard(self, ax: "Axes | None" = None, *, label: Any = None) -> "Axes":
        """Draw the population's hazard, for a fit without covariates."""
        self._one_curve()
        times, ax = np.linspace(*self.time_range_, 400)[1:], get_axes(ax)
        label = plain_text(self.curve_.family if label is None else label)
        ax.plot(times, self.hazard(times), label=label, **line_style(len(ax.lines)))
        ax.set(xlabel="Time from onset", ylabel="Hazard")
        ax.legend(frameon=False)
        return ax

    def _log_time_ratio(self, X: Array) -> Array:
        return X @ self.coef_

    def _hazard_errors(self, times: Array) -> Callable[[Array, Array | None], Array]:
        if self.curve_.family == "pareto" and len(self.coef_):
            raise DataError("Pareto coefficients are boundary estimates, with no Wald interval.")

        def errors(X: Array, given: Array | None) -> Array:
            def log_hazard(point: Array) -> Array:
                law, ratio = (
                    self._law(self.curve_.family, point),
                    np.exp(X @ point[1 : X.shape[1] + 1])[:, None],
                )
                spent = 0.0 if given is None else law.cumulative_hazard(given[:, None] / ratio)
                return np.log(law.cumulative_hazard(times / ratio) - spent)

            return self._standard_errors(log_hazard)

        return errors

    def _bias(self, time: Array, used: Array) -> Bias:
        if self.entry_cdf is None:
            return by_length
        if self.distribution == "pareto":
            raise ValueError(
                "The Pareto's boundary estimate is for length bias alone, so it takes no entry_cdf."
            )
        bias = known_bias(self.entry_cdf)
        selection_chance(bias, time, used)
        return bias

    def _refuse_degenerate(self, time: Array, event: Array) -> None:
        if self.distribution != "exponential" and np.ptp(time) == 0:
            raise DataError(
                f"Every time is the same, so the shape of a {self.distribution} law cannot be "
                'estimated. Only distribution="exponential" can be fitted to 1 sample time.'
            )
        if self.distribution == "pareto" and not (event & (time < time.max())).any():
            raise DataError(
                "A Pareto law needs an event before the last time, for its lower bound."
            )

    def _variance(self, data: Likelihood, found: Maximum, unit: float) -> Array:
        """Return the covariance of the solver's parameters."""
        k, regular = len(found.point), len(found.hessian)
        covariance = np.zeros((k, k))  # boundary estimates converge faster, and count as known
        covariance[-regular:, -regular:] = invert_information(found.hessian)
        if self.weight_kind == "counts":
            return covariance / unit
        return sandwich(covariance, data.row_scores(found.point), data.sample.weight**2)

    @staticmethod
    def _law(name: str, point: Array) -> Distribution:
        coef, sigma, q = split_parameters(FAMILIES[name], point)
        return Distribution.from_standard(name, coef[0], sigma, q)

    @np.errstate(all="ignore")
    def _delta_method(
        self, read: Callable[[Distribution], Array], level: float
    ) -> tuple[Array, Array, Array]:
        """Return a function of the law, its standard error and the half-width of its interval."""
        check_number("level", level, 0, 1)
        centre = read(self.curve_)
        se = self._standard_errors(lambda point: read(self._law(self.curve_.family, point)))
        se = np.where(np.isfinite(centre), se, 0.0)
        return centre, se, special.ndtri((1 + level) / 2) * se

    def _standard_errors(self, read: Callable[[Array], Array]) -> Array:
        """Return those of a function of the parameters, by the delta method."""
        if not self.converged_:
            return np.full(np.shape(read(self._point)), np.inf)
        # A small step along each independent axis of the covariance suits any scale of X.
        spread = np.sqrt(np.diag(self._covariance))
        spread[spread == 0] = 1.0
        variances, axes = np.linalg.eigh(self._covariance / np.outer(spread, spread))
        steps = 1e-5 * (spread[:, None] * axes * np.sqrt(np.maximum(variances, 0))).T
        slopes = ((read(self._point + step) - read(self._point - step)) / 2e-5 for step in steps)
        return np.sqrt(sum(np.nan_to_num(slope, posinf=0, neginf=0) ** 2 for slope in slopes))


@np.errstate(over="ignore")
def _exp(values: Array) -> Array:
    return np.exp(values)
