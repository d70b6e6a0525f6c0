"""The base of the parametric and spline models: maximum likelihood and the delta method."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.messages import define
from ..._utils.messages.entry import fact
from ..._utils.typing import Array
from ...curve import check_probabilities
from ...exceptions import ArgumentError, DataError, DataWarning, Notice, Remedy, notice, warn
from ...families.entry import Bias, known_bias
from ...inputs.validation import check_lengths, check_number, check_times, check_weights
from ...plotting import draw_band, get_axes, line_style, plain_text
from ...solvers.base.newton import Maximum, invert_information
from ...solvers.parametric.likelihood import Likelihood, Model, Sample, by_length
from ...target import Accepts, Outcome
from ...uncertainty import Estimates, SamplingUnits
from ..base.design import DesignMatrix
from ..base.estimation import Question
from ..base.intervals import interval_table, row_table
from ..base.linear import HazardErrors, LinearEstimator
from .estimates import smooth_estimates
from .sample import counted, make_sample, rows_for_likelihood, with_detail

if TYPE_CHECKING:
    from matplotlib.axes import Axes

define(
    "extrapolated_after_cutoff",
    "No event after time {time:g} could be seen, and the fit's survival to it, {survival:.2g}, "
    "rests on the shape of the distribution alone. So do its median and mean.",
    Remedy("{use} gives the curve among those who fail by then.", use=fact("alternatives")),
)
define(
    "onset_window_with_entry_cdf",
    "entry_cdf cannot go with onset windows.",
    Remedy("Use {use}, which holds for any entry.", use=("ParametricSurvival",)),
    python_only=True,
)


class SmoothEstimator(LinearEstimator):
    """A model of `solvers.parametric.likelihood`, fitted by maximum likelihood.

    ``_point`` holds all the parameters, for X as it was given: the intercept, the coefficients and
    then the shapes. ``_covariance`` is theirs. With clusters or sampling strata, ``_parts`` holds
    the independent parts of their error.
    """

    _point: Array
    _covariance: Array
    _parts: Array | None = None
    _first_seen = 0.0  # the first entry, where the fit conditions on it
    _last_seen = np.inf  # the last cutoff

    def _model(self) -> Model:
        """Return the fitted model, which gives ``_point`` its meaning."""
        raise NotImplementedError

    @property
    def first_seen_(self) -> float:
        """The earliest time at which anybody was observed. Before it the curve is extrapolated."""
        check_is_fitted(self)
        return self._first_seen

    def hazard(self, times: Any) -> Any:
        """Return the population's hazard at the ``times``, for a fit without covariates.

        Parameters
        ----------
        times : float or array-like
            Times from onset.

        Returns
        -------
        float or numpy.ndarray
            The hazard, per unit of time, shaped as ``times``.
        """
        self._one_curve()
        times = check_times(times)
        log_hazard = self._log_hazard_under(self._point, np.empty((1, 0)), times.ravel())
        return _exp(log_hazard).reshape(times.shape)[()]

    @np.errstate(all="ignore")
    def predict_hazard(self, X: Any, times: Any, level: float = 0.95) -> pd.DataFrame:
        """Predict the hazard of each row, with a confidence interval on the log scale.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates, in a data frame or array with the columns that were given to ``fit``.
        times : array-like of shape (n_times,)
            Times from onset.
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            The columns are ``row`` (the position in X), ``time``, ``estimate``, ``se``, ``lower``
            and ``upper``.
        """
        z = self._correction.critical_value(level)
        X = self._checked(X)
        times = check_times(times).ravel()
        estimate = _exp(self._log_hazard_under(self._point, X, times))
        log_se = self._standard_errors(lambda point: self._log_hazard_under(point, X, times))
        factor = np.exp(z * log_se)
        table = row_table(times, estimate, estimate * log_se, estimate / factor, estimate * factor)
        return self._correction.noted(table)

    @np.errstate(all="ignore")
    def quantile_interval(self, q: Any = 0.5, level: float = 0.95) -> pd.DataFrame:
        """Return quantiles of the survival time, with confidence intervals on the log scale.

        Parameters
        ----------
        q : float or array-like, default=0.5
            The shares that have failed. The default is the median.
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            The columns are ``estimate``, ``lower`` and ``upper``, indexed by ``q``.
        """
        z = self._correction.critical_value(level)
        q = check_probabilities(q).ravel()
        estimate = self.quantile(q)
        # The standard error of log H at the quantile, over the slope of log H in log time.
        slope = estimate * self.hazard(estimate) / -np.log1p(-q)
        log_se = self._hazard_errors(estimate)(np.empty((1, 0)), None)[0] / slope
        factor = np.exp(z * np.where((q > 0) & (q < 1), log_se, 0))
        table = interval_table("q", q, estimate, estimate / factor, estimate * factor)
        return self._correction.noted(table)

    def plot_hazard(
        self,
        ax: "Axes | None" = None,
        *,
        label: Any = None,
        X: Any = None,
        level: float | None = 0.95,
    ) -> "Axes":
        """Draw the population's hazard with its interval; with covariates, for each row of X.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        label : str, optional
            The name in the legend.
        X : table of shape (n_rows, n_features), optional
            For a fit with covariates, the rows whose hazards to draw.
        level : float or None, default=0.95
            The coverage of the confidence interval. None leaves it out.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        check_is_fitted(self)
        if X is None:
            self._one_curve()
        times = np.linspace(self._first_seen, self.time_range_[1], 400)[1:]
        table = self.predict_hazard(X, times, level or 0.95)
        if label is None:
            label = getattr(self, "distribution", type(self).__name__)
        ax = get_axes(ax)
        for row, part in table.groupby("row"):
            style = line_style(len(ax.lines))
            row_label = label if len(table) == len(times) else f"{label}, row {row}"
            ax.plot(times, part["estimate"], label=plain_text(row_label), **style)
            if level is not None:
                upper = np.minimum(part["upper"], 2 * table["estimate"].max())
                draw_band(ax, times, part["lower"], upper, style["color"])
        ax.set(xlabel="Time from onset", ylabel="Hazard")
        ax.legend(frameon=False)
        return ax

    def _hazard_errors(self, times: Array) -> HazardErrors:
        def errors(X: Array, given: Array | None) -> Array:
            def log_cumulative_hazard(point: Array) -> Array:
                hazard = self._cumulative_hazard_under(point, X, times)
                if given is not None:
                    hazard = hazard - self._cumulative_hazard_under(point, X, given[:, None])
                return np.log(hazard)

            return self._standard_errors(log_cumulative_hazard)

        return errors

    def _estimates(self, question: Question) -> Estimates:
        return smooth_estimates(self, question)

    def _survival_limits(
        self, hazard: Array, half_width: Array, X: Array, times: Array, given: Array | None
    ) -> Array:
        """Return limits that are symmetric in the family's standard variable, W.

        Those agree with the intervals of the quantiles. In a log-normal's thin early tail, limits
        that are symmetric in log H would reach nearly to 0.
        """
        log_log = super()._survival_limits(hazard, half_width, X, times, given)
        model = self._model()
        family = model.family
        if not family.is_scale_of_intervals:
            return log_log
        w, _, q = model.position(self._point, X, times)
        if given is not None:  # the value of W that has the hazard since then
            since = family.quantile(-np.expm1(-hazard), q)
            w = np.where(given[:, None] > 0, since, w)
        reach = half_width * hazard / np.exp(family.log_hazard(w, q))
        is_usable = np.isfinite(w + reach) & (half_width > 0)
        ends = np.where(is_usable, [w + reach, w - reach], 0.0)
        return np.where(is_usable, np.exp([family.log_sf(end, q) for end in ends]), log_log)

    # Fitting

    def _selection(self) -> Bias | None:
        """Return the function to which selection is proportional; None to condition on entry."""
        if not self.accepts.assumes_length_bias:
            return None
        entry_cdf = getattr(self, "entry_cdf", None)
        return by_length if entry_cdf is None else known_bias(entry_cdf)

    def _prepare(
        self, X: Array | None, outcome: Outcome
    ) -> tuple[Sample, DesignMatrix, SamplingUnits]:
        """Return the usable rows with weights of mean 1, their design, and their units."""
        selection = self._selection()
        used = rows_for_likelihood(
            outcome, length_biased=selection is not None, method=type(self).__name__
        )
        growth_rate = getattr(self, "growth_rate", 0.0)
        check_number("growth_rate", growth_rate, low=-np.inf)
        if outcome.onset_window is not None and getattr(self, "entry_cdf", None) is not None:
            raise DataError(notice("onset_window_with_entry_cdf"))
        if outcome.unknown_onset is not None and getattr(self, "entry_cdf", None) is not None:
            Accepts().check(outcome, "a model with entry_cdf", ())
        if growth_rate and selection is not None:
            raise ArgumentError(notice("growth_under_length_bias"))
        outcome = outcome.take(used)
        units = self._units_of(outcome)
        subjects = outcome.subject_weight
        self._subject_totals = float(np.count_nonzero(subjects)), float(subjects.sum())
        design = self._design_matrix(X, used, units)
        sample = make_sample(outcome, design.columns, selection, growth_rate)
        if outcome.needs_smooth_model and units.has_model_variance:
            sample = counted(sample)  # daily data have few distinct rows
        sample = with_detail(sample)
        self._first_seen = 0.0 if sample.entry is None else max(float(sample.entry.min()), 0.0)
        if sample.entry is not None and sample.onset_window is not None:
            self._first_seen = max(float((sample.entry - sample.onset_window).min()), 0.0)
        self._last_seen = np.inf if sample.cutoff is None else float(sample.cutoff.max())
        return sample, design, units

    def _record(
        self,
        likelihood: Likelihood,
        maximum: Maximum,
        design: DesignMatrix,
        units: SamplingUnits,
        problem: Notice,
    ) -> None:
        """Set the fitted attributes from a maximum on the standardised design.

        ``problem`` is what to say of a fit that did not converge, if the data suggest no cause.
        """
        sample = likelihood.sample
        coefficients = slice(1, len(design.centre) + 1)
        mean_weight = float(units.weight.mean())
        self._record_parameters(likelihood, maximum, design, units)

        # The solver's value has the penalty in it, and is a density of log time.
        is_exact = sample.left == sample.right
        value = maximum.value + design.ridge @ maximum.point[coefficients] ** 2 / 2
        value -= sample.weight[is_exact] @ np.log(sample.left[is_exact])
        self.log_likelihood_ = float(mean_weight * value)
        n_subjects, total_weight = self._subject_totals
        size = n_subjects if units.is_survey else total_weight
        deviance = -2 * self.log_likelihood_ * size / total_weight
        n_parameters = len(maximum.point)
        self.aic_ = float(2 * n_parameters + deviance)
        self.bic_ = float(n_parameters * np.log(size) + deviance)
        self.time_range_ = (0.0, float(np.exp(sample.log_times.max())))

        cause = None if maximum.converged else self._why_no_maximum(sample, maximum)
        self._record_maximum(
            maximum, maximum.drift[coefficients], cause or problem, is_diagnosed=cause is not None
        )
        if maximum.converged and self._correction.df and not np.isnan(self.covariance_).any():
            self._warn_before_entry(design.centre)
            self._warn_after_cutoff(design.centre, sample)

    def _record_parameters(
        self, likelihood: Likelihood, maximum: Maximum, design: DesignMatrix, units: SamplingUnits
    ) -> None:
        """Set the parameters and their covariance, for X as it was given."""
        n_coefficients = len(design.centre)
        n_parameters = len(maximum.point)
        coefficients = slice(1, n_coefficients + 1)
        to_users_scale = np.eye(n_parameters)
        to_users_scale[0, coefficients] = -design.centre / design.spread
        to_users_scale[coefficients, coefficients] /= design.spread
        self._point = to_users_scale @ maximum.point

        # The Pareto's boundary estimates converge faster than the rest, and so count as known.
        n_regular = len(maximum.hessian)
        covariance = np.zeros((n_parameters, n_parameters))
        covariance[-n_regular:, -n_regular:] = invert_information(maximum.hessian)
        with np.errstate(invalid="ignore"):
            if units.has_model_variance:
                self._parts = None
                mean_weight = units.weight.mean()
                self._covariance = to_users_scale @ covariance @ to_users_scale.T / mean_weight
            else:
                scores = likelihood.row_scores(maximum.point) * likelihood.sample.weight[:, None]
                parts = units.independent(scores) @ (covariance @ to_users_scale.T)
                self._parts = parts if units.is_grouped else None
                self._covariance = parts.T @ parts
        self._correction = units.checked_correction(n_coefficients)
        if not np.isfinite(self._covariance).all() or not self._correction.df:
            self._covariance = np.diag(np.full(n_parameters, np.inf))
        self.coef_ = self._point[coefficients]
        self.covariance_ = self._covariance[coefficients, coefficients]
        if n_regular < n_parameters:
            self.covariance_ = np.full((n_coefficients, n_coefficients), np.nan)

    def _why_no_maximum(self, sample: Sample, maximum: Maximum) -> Notice | None:
        """Name what the data leave undetermined, if that is why the fit did not converge."""
        name = type(self).__name__
        n_iter = maximum.n_iter
        first = (sample.left - (0 if sample.onset_window is None else sample.onset_window)).max()
        last = sample.right.min()
        if first < last < np.inf:
            return notice(
                "not_converged_no_survivor", method=name, n_iter=n_iter, first=first, last=last
            )
        centre = np.zeros((1, sample.columns.shape[1]))
        cutoff = self._last_seen
        if not self._cumulative_hazard_under(maximum.point, centre, np.array([cutoff]))[0, 0] > 0.1:
            return notice("not_converged_after_cutoff", method=name, n_iter=n_iter, time=cutoff)
        if sample.entry is not None and sample.entry.max() > 0:
            early = np.quantile(sample.entry.clip(0), 0.1)
            hazard = self._cumulative_hazard_under(maximum.point, sample.columns, np.array([early]))
            if early > 0 and not np.quantile(hazard, 0.9, method="higher") < 2:
                return notice("not_converged_before_entry", method=name, n_iter=n_iter, time=early)
        return None

    @np.errstate(all="ignore")
    def _warn_before_entry(self, centre: Array) -> None:
        """Warn where much of the curve lies before the first entry, or could."""
        time = self._first_seen
        if time == 0:
            return
        hazard = self._cumulative_hazard_under(self._point, centre[None], np.array([time]))[0, 0]
        if hazard <= 0.05:
            return
        survival = np.exp(-hazard)
        lower = np.exp(-hazard * self._uncertainty_factor(centre, time))
        if survival - lower > 0.5 or survival < 2 / 3:
            warn(DataWarning(notice("extrapolated_before_entry", time=time, survival=survival)))

    @np.errstate(all="ignore")
    def _warn_after_cutoff(self, centre: Array, sample: Sample) -> None:
        """Warn where most of the population could fail after the last cutoff."""
        time = self._last_seen
        if time == np.inf:
            return
        hazard = self._cumulative_hazard_under(self._point, centre[None], np.array([time]))[0, 0]
        upper = np.exp(-hazard / self._uncertainty_factor(centre, time))
        if upper > 0.5:
            survival = np.exp(-hazard)
            is_exact = sample.onset_window is None and (sample.left == sample.right).all()
            alternatives = ("EfronPetrosian",) if is_exact else ()
            problem = notice(
                "extrapolated_after_cutoff", time=time, survival=survival, alternatives=alternatives
            )
            warn(DataWarning(problem))

    def _uncertainty_factor(self, centre: Array, time: float) -> float:
        """Return the factor by which a 95% interval reaches each way from a cumulative hazard."""
        return _exp(1.96 * self._hazard_errors(np.array([time]))(centre[None], None)[0, 0])

    # The likelihood of other rows

    def _likelihood_of(self, sample: Sample) -> Likelihood:
        """Return the likelihood of rows whose columns are X as it was given."""
        model = self._model()
        growth_rate = getattr(self, "growth_rate", 0.0)
        detail = model.detail(self._point, sample)
        return Likelihood(
            model, sample._replace(growth_rate=growth_rate, detail=detail), np.zeros(0)
        )

    def _mean_log_likelihood(
        self, X: Any, outcome: Outcome, selection: Bias | None = None
    ) -> float:
        """Return the rows' mean log-likelihood, by default given their entry and any cutoff."""
        columns = self._checked(X)
        check_lengths(X=len(columns), y=len(outcome))
        used = outcome.weight > 0
        outcome = outcome.take(used)
        sample = make_sample(outcome, columns[used], selection)
        return outcome.mean_over_subjects(self._likelihood_of(sample).row_values(self._point))

    # Functions of any parameters, and their standard errors

    @np.errstate(all="ignore")
    def _cumulative_hazard_under(self, point: Array, X: Array, times: Array) -> Array:
        model = self._model()
        w, _, q = model.position(point, X, times)
        return np.where(times > 0, 0.0 - model.family.log_sf(w, q), 0.0)

    @np.errstate(all="ignore")
    def _log_hazard_under(self, point: Array, X: Array, times: Array) -> Array:
        """Return the log hazard; at time 0, its value just after."""
        model = self._model()
        positive_times = np.maximum(times, 1e-100 * self.time_range_[1])
        w, slope, q = model.position(point, X, positive_times)
        log_hazard = model.family.log_hazard(w, q) + np.log(slope / positive_times)
        return np.where(times >= 0, log_hazard, -np.inf)

    def _standard_errors(self, function: Callable[[Array], Array]) -> Array:
        if np.isnan(self.covariance_).any():
            raise DataError(notice("pareto_has_no_wald_interval"))
        return self._delta_method(function)

    @np.errstate(all="ignore")
    def _delta_method(self, function: Callable[[Array], Array]) -> Array:
        """Return the standard errors of a function of the parameters."""
        if not self.converged_ or not self._correction.df:
            return np.full(np.shape(function(self._point)), np.inf)
        variance: Any = 0
        for axis in self._axes():
            variance = variance + self._slope(function, axis) ** 2
        return np.sqrt(variance)

    @np.errstate(all="ignore")
    def _influence_on(self, function: Callable[[Array], Any]) -> Array:
        """Return the independent parts of the error of one figure, for a fit that keeps them."""
        axes = self._axes()
        scale = np.linalg.norm(axes, axis=0).clip(1e-300)
        slopes = np.array([self._slope(function, axis) for axis in axes])
        return self._parts @ (np.linalg.lstsq(axes / scale, slopes, rcond=1e-7)[0] / scale)

    def _axes(self) -> Array:
        """Return the independent axes of the covariance as rows, each one standard error long."""
        se = np.sqrt(np.diag(self._covariance))
        se[se == 0] = 1.0
        variances, axes = np.linalg.eigh(self._covariance / np.outer(se, se))
        return (se[:, None] * axes * np.sqrt(np.maximum(variances, 0))).T

    def _slope(self, function: Callable[[Array], Any], axis: Array) -> Array:
        """Return a function's change along an axis. A small share of it suits any scale of X."""
        step = 1e-5 * axis
        slope = (function(self._point + step) - function(self._point - step)) / 2e-5
        return np.nan_to_num(slope, posinf=0, neginf=0)


@np.errstate(all="ignore")
def length_biased_log_likelihood(
    model: SmoothEstimator, X: Any, outcome: Outcome, sample_weight: Any
) -> float:
    """Score rows that have no entry by their mean log-likelihood under the model's selection."""
    weight = check_weights(sample_weight, len(outcome))
    if outcome.onset_window is not None or outcome.kind.incident or outcome.kind.unknown_onset:
        return model._mean_log_likelihood(X, outcome.with_weight(weight), model._selection())
    columns = model._checked(X)
    sample = Sample(outcome.left, outcome.right, columns, weight / weight.sum(), model._selection())
    return float(Likelihood(model._model(), sample, np.zeros(0))(model._point)[0])


@np.errstate(over="ignore")
def _exp(values: Any) -> Any:
    return np.exp(values)
