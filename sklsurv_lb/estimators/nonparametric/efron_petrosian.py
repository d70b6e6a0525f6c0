"""The nonparametric estimator for right and double truncation."""

from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special
from sklearn.utils.validation import check_is_fitted

from ..._utils.messages import define
from ..._utils.typing import Array
from ...curve import SurvivalCurve, check_probabilities
from ...exceptions import DataError, DataWarning, Notice, Remedy, notice, warn
from ...inputs.ties import snap
from ...inputs.validation import check_count, check_number, check_times
from ...plotting import get_axes, line_style, plain_text
from ...solvers.base.risk_sets import range_sums
from ...solvers.nonparametric.efron_petrosian import Information, Windows, fit_windows
from ...target import Accepts
from ...uncertainty import Estimates, Quantities, SamplingUnits
from ..base.estimation import Question, median_error
from ..base.intervals import interval_table, mean_table, means_up_to
from ..base.one_curve import CurveEstimator
from ..base.shapes import StretchedCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SUMMARY_ROWS = 200

define(
    "time_held_by_few_windows",
    "The time {time:g} in {rows} carries {share:.0%} of the curve, because few windows hold "
    "it. The estimate is unstable.",
    Remedy("See plot_selection, and consider {use}.", use=("ParametricSurvival", "SplineSurvival")),
)
define(
    "windows_disconnected",
    "The windows do not connect: no row with a time from {first:g} to {last:g} has a window "
    "that holds any other row's time, so the data do not say how to share the curve between "
    "the two, and no unique estimate exists.",
    "Leave out {rows} to describe the rest.",
    Remedy("Or use {use}.", use=("ParametricSurvival",)),
)
define(
    "windows_disconnected_at_one_time",
    "The windows do not connect: no row with a time of {time:g} has a window that holds any "
    "other row's time, so the data do not say how to share the curve between the two, and no "
    "unique estimate exists.",
    "Leave out {rows} to describe the rest.",
    Remedy("Or use {use}.", use=("ParametricSurvival",)),
)


class EfronPetrosian(StretchedCurve, CurveEstimator):
    """The survival curve under right or double truncation.

    The times are exact, and a row is in the sample only because entry ≤ time ≤ cutoff.
    It maximises Σ log f(time) − log P(entry ≤ T ≤ cutoff) (Efron and Petrosian 1999; without entry,
    Lynden-Bell 1971). A window holds both its ends. No event outside every window can be seen, so
    the curve is that of the people whose time lies in ``window_``, and it always reaches 0.

    Parameters
    ----------
    tol : float, default=1e-09
        The fit stops when ``optimality_gap_`` is below this.
    max_iter : int, default=200
        The most Newton steps to take.
    weight_kind : {"counts", "survey"}, default="counts"
        Counts give variances from the inverse information, and survey weights from the sandwich.

    Attributes
    ----------
    curve_ : SurvivalCurve
        The estimated survival curve.
    window_ : tuple of float
        The first entry, or 0, and the last cutoff.
    optimality_gap_ : float
        The largest relative difference, at any time, of the expected from the observed events. It
        is 0 at the maximum and nowhere else.
    log_likelihood_ : float
        As in Efron and Petrosian, rows that are tied each hold their own part of the mass there.
    converged_ : bool
        Whether the fit converged.
    n_iter_ : int
        The number of iterations taken.

    See Also
    --------
    make_target : The target for right-censored data.
    ParametricSurvival : A parametric model for any censoring and truncation.
    QuasiIndependenceTest : Test whether entry is unrelated to lifetime.

    References
    ----------
    * Efron and Petrosian (1999). Nonparametric methods for doubly truncated data. *Journal of the
      American Statistical Association*.
    * Lynden-Bell (1971), for right truncation alone.

    Examples
    --------
    >>> from sklsurv_lb import EfronPetrosian, make_target
    >>> y = make_target([1, 1, 2, 3], cutoff=[1.5, 3, 3, 3])
    >>> EfronPetrosian().fit(y).survival_function([1, 2]).round(3).tolist()
    [0.667, 0.333]
    """

    accepts = Accepts(censoring="none", right_truncation=True)
    curve_: SurvivalCurve
    _units: SamplingUnits

    def __init__(
        self, *, tol: float = 1e-9, max_iter: int = 200, weight_kind: str = "counts"
    ) -> None:
        self.tol = tol
        self.max_iter = max_iter
        self.weight_kind = weight_kind

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Estimate the curve by maximum likelihood.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            Ignored but for its shape. It may be left out, as in ``fit(y)``.
        y : target of shape (n_rows,)
            From `make_target`, usually with a ``cutoff``.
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
        _, outcome = self._begin_fit(X, y, sample_weight, cluster, sampling_strata)
        check_number("tol", self.tol)
        check_count("max_iter", self.max_iter)
        used = np.flatnonzero(outcome.weight)
        used = used[np.argsort(outcome.time[used])]  # sums over windows are far quicker in order
        time = outcome.time[used]
        entry = outcome.at_risk_from[used]
        cutoff = outcome.sampled_until[used]
        windows = Windows.of(time, entry, cutoff, outcome.weight[used])
        isolated = windows.closed_run()
        if isolated is not None:
            raise DataError(_disconnected(windows, isolated, used, len(outcome)))
        fit = fit_windows(windows, self.tol, self.max_iter)
        self._windows = tuple(windows)
        self._limits = (entry, cutoff)
        self._mass = fit.mass
        self._units = self._units_of(outcome).take(used)
        self._units.checked_correction()
        self.curve_ = SurvivalCurve.from_mass(windows.times, fit.mass)
        self.window_ = (max(float(entry.min()), 0.0), float(cutoff.max()))
        self.log_likelihood_ = fit.log_likelihood - float(windows.events @ np.log(windows.events))
        self.time_range_ = (0.0, float(time[-1]))
        self._record_gap(fit.gap, fit.n_iter)
        _warn_of_heavy_time(windows, fit.mass, used, len(outcome))
        return self

    def selection_probability(self, times: Any) -> Any:
        """Return the chance that a case with each of these times is in the sample.

        It is the share of the population's windows that hold the time. Where it is small the curve
        rests on few rows; were it level, there would be no bias.

        Parameters
        ----------
        times : float or array-like
            Times from onset.

        Returns
        -------
        float or numpy.ndarray
            The probabilities, shaped as ``times``.
        """
        check_is_fitted(self)
        windows = Windows(*self._windows)
        entry, cutoff = self._limits
        times = snap(check_times(times), np.sort(np.append(entry, cutoff)))
        grid, index = np.unique(times, return_inverse=True)
        # A window that holds little mass is seldom sampled, so it stands for many.
        share = windows.weight / windows.within(self._mass)
        first = np.searchsorted(grid, entry)
        stop = np.searchsorted(grid, cutoff, side="right")
        chance = range_sums(first, stop, share / share.sum(), len(grid)).clip(0, 1)
        return chance[index].reshape(times.shape)[()]

    def confidence_interval(self, times: Any, level: float = 0.95) -> pd.DataFrame:
        """Return P(T > t) with its confidence interval, on the logit scale.

        Parameters
        ----------
        times : array-like of shape (n_times,)
            Times from onset.
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            The columns are ``estimate``, ``lower`` and ``upper``, indexed by time.
        """
        times = check_times(times).ravel()
        estimate = self.survival_function(times)
        _, lower, upper = self._logit_interval(times, level)
        return self._noted(interval_table("time", times, estimate, lower, upper))

    def quantile_interval(self, q: Any = 0.5, level: float = 0.95) -> pd.DataFrame:
        """Return quantiles, with confidence intervals from the curve's own there (Woodruff 1952).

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
        q = check_probabilities(q).ravel()
        estimate = self.quantile(q)
        return self._noted(interval_table("q", q, estimate, *self._quantile_limits(q, level)))

    def restricted_mean_interval(self, tau: Any, level: float = 0.95) -> pd.DataFrame:
        """Return the restricted mean survival time (RMST) with its normal confidence interval.

        Parameters
        ----------
        tau : float or array-like
            The time or times from onset up to which the mean is taken.
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            The columns are ``estimate``, ``se``, ``lower`` and ``upper``, indexed by ``tau``.
        """
        taus, mean = means_up_to(self.restricted_mean, tau)
        errors = self._errors()
        z = self._units.correction().critical_value(level)
        se = np.array([errors.se(np.minimum(self.curve_.times, tau)) for tau in taus])
        return self._noted(
            mean_table(taus, mean, se, *np.clip([mean - z * se, mean + z * se], 0, taus))
        )

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the curve, its standard error and the chance of selection, at up to 200 times.

        Parameters
        ----------
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            The columns are ``selection``, ``survival``, ``se``, ``lower`` and ``upper``, by time.
        """
        check_is_fitted(self)
        chosen = np.linspace(0, len(self.curve_.times) - 1, _MOST_SUMMARY_ROWS).round().astype(int)
        times = self.curve_.times[np.unique(chosen)]
        columns = {"selection": self.selection_probability(times), "survival": self.curve_(times)}
        columns |= zip(("se", "lower", "upper"), self._logit_interval(times, level), strict=True)
        return self._noted(pd.DataFrame(columns, index=pd.Index(times, name="time")))

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the survival curve with its confidence interval.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        **options : dict
            ``label``, for the legend, and ``level``, the interval's coverage (None for no
            interval).

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        ax = super().plot(ax, **options)
        if self.window_[1] < np.inf:
            ax.set_ylabel(f"Share surviving, of those who fail by {self.window_[1]:.4g}")
        return ax

    def plot_selection(self, ax: "Axes | None" = None, *, label: Any = None) -> "Axes":
        """Draw `selection_probability` over the span of the times.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        label : str, optional
            The name in the legend.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        check_is_fitted(self)
        times = np.linspace(*self.time_range_, 400)
        ax = get_axes(ax)
        name = None if label is None else plain_text(label)
        ax.plot(times, self.selection_probability(times), label=name, **line_style(len(ax.lines)))
        ax.set(xlabel="Time from onset", ylabel="Chance of being in the sample", ylim=(0, 1.02))
        if label is not None:
            ax.legend(frameon=False)
        return ax

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_weight_kind" in state:  # before release 0.4.0
            self._units = SamplingUnits(Windows(*self._windows).weight, state["_weight_kind"])

    def _estimates(self, question: Question) -> Estimates:
        quantities = question.quantities
        level = question.level
        return Estimates.join([self._given(quantities, g, level) for g in question.each_given])

    def _given(self, quantities: Quantities, given: float | None, level: float) -> Estimates:
        """Return the figures of those who outlive one time."""
        errors = self._errors(given)
        correction = self._units.correction()
        estimate = quantities(self.curve_, given)
        read_at = quantities.times
        figures = [self._logit_interval(read_at, level, given)]
        if quantities.median:
            read_at = np.append(read_at, self._before_last(estimate[len(read_at)]))
            survival_se = errors.se(self._outlives(read_at[-1]))
            se = median_error(self._curve_given(given).quantile, survival_se)
            figures.append((np.array([se]), *self._quantile_limits(np.array([0.5]), level, given)))
        lived = np.minimum(self.curve_.times, quantities.tau or 0)
        if quantities.tau is not None:
            se = errors.se(lived)
            ends = estimate[-1] + correction.critical_value(level) * se * np.array([[-1], [1]])
            lower, upper = np.clip(ends, min(given or 0, quantities.tau), quantities.tau)
            figures.append((np.array([se]), lower, upper))
        errors_of_all, lower, upper = np.hstack(figures)

        def influence(j: int) -> Array:
            return errors.parts(self._outlives(read_at[j]) if j < len(read_at) else lived)

        return Estimates(estimate, errors_of_all, lower, upper, correction, influence)

    def _noted(self, table: pd.DataFrame) -> pd.DataFrame:
        return self._units.correction().noted(table)

    def _errors(self, given: float | None = None) -> "_MeanErrors":
        check_is_fitted(self)
        self._units.need_whole_counts()
        information = Information(Windows(*self._windows), self._mass)
        return _MeanErrors(
            information, self._units, None if given is None else self._outlives(given)
        )

    def _outlives(self, time: float) -> Array:
        """Return 1 for each of the curve's times that is after this one, and 0 for the others."""
        return 1.0 * (self.curve_.times > snap(time, self.curve_.times))

    def _curve_given(self, given: float | None) -> SurvivalCurve:
        if given is None:
            return self.curve_
        return SurvivalCurve.from_mass(self.curve_.times, self._mass * self._outlives(given))

    def _before_last(self, times: Any) -> Any:
        """At the last time the curve is 0 by construction, so its error is read a step before."""
        return np.minimum(times, self.curve_.times[max(len(self.curve_.times) - 2, 0)])

    def _quantile_limits(
        self, q: Array, level: float, given: float | None = None
    ) -> tuple[Array, Array]:
        curve = self._curve_given(given)
        read_at = self._before_last(curve.quantile(q))
        lower, upper = special.logit(self._logit_interval(read_at, level, given)[1:])
        with np.errstate(invalid="ignore"):
            half_width = np.nan_to_num(upper - lower, posinf=700) / 2
        earliest = curve.quantile(special.expit(special.logit(q) - half_width))
        latest = curve.quantile(special.expit(special.logit(q) + half_width))
        return np.maximum(earliest, given or 0), latest

    def _logit_interval(
        self, times: Array, level: float, given: float | None = None
    ) -> tuple[Array, Array, Array]:
        """Return the curve's standard error, and its lower and upper confidence limits."""
        errors = self._errors(given)
        z = self._units.correction().critical_value(level)
        knots = self.curve_.times
        n_passed = np.searchsorted(knots, snap(times, knots), side="right")
        steps, index = np.unique(n_passed, return_inverse=True)
        se = np.array([errors.se(1.0 * (np.arange(len(knots)) >= step)) for step in steps])[index]
        survival = self._curve_given(given)(times)
        logit_se = np.divide(se, survival * (1 - survival), out=np.zeros(len(se)), where=se > 0)
        logit = special.logit(survival)
        return se, special.expit(logit - z * logit_se), special.expit(logit + z * logit_se)


class _MeanErrors(NamedTuple):
    """The errors of the fitted mean of a value for each time, among the times that are ``kept``."""

    information: Information
    units: SamplingUnits
    kept: Array | None

    def se(self, values: Array) -> float:
        variance, solved = self.information.error_of_mean(self._linearised(values))
        if 0 < variance < np.inf and not self.units.has_model_variance:
            variance = self.units.covariance(self.information.influence(solved)[:, None]).item()
            variance = self.units.correction().standard_errors(variance)
        return float(np.sqrt(variance))

    def parts(self, values: Array) -> Array:
        solved = self.information.error_of_mean(self._linearised(values))[1]
        return self.units.independent(self.information.influence(solved))

    def _linearised(self, values: Array) -> Array:
        """Return values whose plain mean moves as that ratio of two means does."""
        if self.kept is None:
            return values
        mass = self.information.mass * self.kept
        if np.ptp(values[self.kept > 0]) == 0:
            return np.zeros(len(values))
        return self.kept * (values - mass @ values / mass.sum()) / mass.sum()


def _warn_of_heavy_time(windows: Windows, mass: Array, used: Array, n_rows: int) -> None:
    """Warn where one time has far more of the curve than of the events."""
    heaviest = np.argmax(mass)
    if mass[heaviest] > max(0.3, 20 * windows.events[heaviest] / windows.events.sum()):
        problem = notice(
            "time_held_by_few_windows",
            rows=np.isin(np.arange(n_rows), used[windows.place == heaviest]),
            time=windows.times[heaviest],
            share=mass[heaviest],
        )
        warn(DataWarning(problem))


def _disconnected(windows: Windows, isolated: tuple[int, int], used: Array, n_rows: int) -> Notice:
    """Name the run of times that is cut off, and the rows on the smaller side of the break."""
    inside = (windows.place >= isolated[0]) & (windows.place <= isolated[1])
    fewer = inside if 2 * inside.sum() <= len(inside) else ~inside
    rows = np.isin(np.arange(n_rows), used[fewer])
    first, last = windows.times[list(isolated)]
    if first == last:
        return notice("windows_disconnected_at_one_time", rows=rows, time=first)
    return notice("windows_disconnected", rows=rows, first=first, last=last)
