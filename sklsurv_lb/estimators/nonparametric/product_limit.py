"""The Kaplan-Meier estimator with delayed entry."""

from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.messages import define
from ..._utils.typing import Array
from ...curve import SurvivalCurve, check_probabilities
from ...exceptions import DataError, DataWarning, Remedy, notice, warn
from ...inputs.ties import snap
from ...inputs.validation import check_times
from ...plotting import draw_at_risk
from ...solvers.base import risk_sets
from ...solvers.base.martingales import RowsAtRisk
from ...solvers.base.risk_sets import LifeTable
from ...target import Accepts, Outcome
from ...uncertainty import Estimates, Quantities, SamplingUnits
from ..base.collapse import check_start, warn_of_weak_curve
from ..base.estimation import Question, median_error
from ..base.intervals import interval_table, mean_table, means_up_to
from ..base.one_curve import CurveEstimator
from ..base.shapes import StretchedCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

define(
    "events_recur_in_curve",
    "Some subjects have several events, so this curve is not the chance of having had none.",
    "For that, keep each subject's rows up to the first event.",
    Remedy("For the mean number of events, use {use}.", use=("MeanCumulativeCount",)),
)


class ProductLimit(StretchedCurve, CurveEstimator):
    """The Kaplan-Meier (product-limit) curve for left-truncated, right-censored data.

    S(t) = Π (1 − events/at risk) over event times up to t, a subject being at risk on
    (entry, time]. It holds for any distribution of entry, and without entry it is Kaplan and
    Meier's (1958).

    Parameters
    ----------
    start : float, optional
        Report the curve of those who outlive this time, P(T > t | T > start).
    weight_kind : {"counts", "survey"}, default="counts"
        Counts give Greenwood's variance, and survey weights the infinitesimal jackknife's.

    Attributes
    ----------
    curve_ : SurvivalCurve
        The estimated survival curve.
    log_likelihood_ : float
        The log-likelihood of all the rows, given their entry.

    See Also
    --------
    VardiNPMLE : The nonparametric curve of a length-biased sample.
    ShenTurnbull : The nonparametric curve under interval censoring.
    LogRankTest : The log-rank test, for any distribution of entry.
    QuasiIndependenceTest : Test whether entry is unrelated to lifetime.

    References
    ----------
    * Kaplan and Meier (1958). Nonparametric estimation from incomplete observations. *Journal of
      the American Statistical Association*.
    * Tsai, Jewell and Wang (1987). A note on the product-limit estimator under right censoring and
      left truncation. *Biometrika*.

    Examples
    --------
    >>> from sklsurv_lb import ProductLimit, make_target
    >>> y = make_target(time=[4, 6, 5, 8], event=[1, 1, 0, 1], entry=[2, 2, 3, 3])
    >>> ProductLimit().fit(y).survival_function([4, 6]).tolist()
    [0.75, 0.375]
    """

    accepts = Accepts(start_stop=True)
    curve_: SurvivalCurve
    _event: Array | None = None  # release 0.1.0 did not keep it
    _units: SamplingUnits

    def __init__(self, *, start: float | None = None, weight_kind: str = "counts") -> None:
        self.start = start
        self.weight_kind = weight_kind

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Estimate the curve.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            Ignored but for its shape. It may be left out, as in ``fit(y)``.
        y : target of shape (n_rows,)
            The outcomes, from `make_target`.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row, by default 1. A count stands for so many equal rows.
        cluster : array-like of shape (n_rows,), optional
            Labels of rows that need not be independent. The variance is then the infinitesimal
            jackknife's by cluster, as in R's ``survfit``.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted estimator.
        """
        _, outcome = self._begin_fit(X, y, sample_weight, cluster, sampling_strata)
        return self._fit_rows(outcome.take(outcome.usable_rows()))

    def at_risk(self, times: Any) -> Array:
        """Return the (weighted) number with entry < t ≤ time. It can rise as well as fall.

        At time 0 it is the number who are followed from then.

        Parameters
        ----------
        times : array-like of shape (n_times,)
            Times from onset.

        Returns
        -------
        numpy.ndarray
            The size of the risk set at each time.
        """
        return self._at_risk(times, 0.0)

    def confidence_interval(self, times: Any, level: float = 0.95) -> pd.DataFrame:
        """Return P(T > t) with its confidence interval, on the log-log scale.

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
        lower, upper = self._confidence_curves(level)
        return self._noted(
            interval_table("time", times, self.curve_(times), lower(times), upper(times))
        )

    def quantile_interval(self, q: Any = 0.5, level: float = 0.95) -> pd.DataFrame:
        """Return quantiles, with confidence intervals from those of the curve.

        Each end is the time at which that end of the curve's interval first reaches the quantile.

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
        lower, upper = self._quantile_limits(q, level)
        return self._noted(interval_table("q", q, self.quantile(q), lower, upper))

    def restricted_mean_interval(self, tau: Any, level: float = 0.95) -> pd.DataFrame:
        """Return the restricted mean survival time (RMST) with its confidence interval.

        With A the area under the curve from an event time to ``tau``, the variance for counts is
        Σ A²·events/(at risk·(at risk − events)). The interval is the normal one, kept within the
        values that the mean can take.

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
        self._critical_value(level)
        taus, estimate = means_up_to(self.restricted_mean, tau)
        return self._noted(mean_table(taus, estimate, *self._mean_intervals(taus, estimate, level)))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the life table: risk set, events, survival, its standard error and interval.

        Parameters
        ----------
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each event time, with ``at_risk``, ``events``, ``survival``, ``se``, and the
            confidence interval ``lower`` to ``upper``.
        """
        lower, upper = self._confidence_curves(level)
        times, events, at_risk = self._table.copy()
        survival = self.curve_.survival.copy()
        columns = {
            "at_risk": at_risk,
            "events": events,
            "survival": survival,
            "se": self._survival_errors(),
            "lower": lower.survival,
            "upper": upper.survival,
        }
        return self._noted(pd.DataFrame(columns, index=pd.Index(times, name="time"), copy=False))

    def plot(self, ax: "Axes | None" = None, *, at_risk: bool = True, **options: Any) -> "Axes":
        """Draw the curve with its confidence interval, and the numbers at risk beneath it.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        at_risk : bool, default=True
            Whether to write the numbers at risk beneath the axes.
        **options : dict
            ``label``, for the legend, and ``level``, the interval's coverage (None for no
            interval).

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        ax = super().plot(ax, **options)
        if at_risk:
            label = options.get("label")
            label = type(self).__name__ if label is None else label
            self._write_at_risk(ax, label, str(ax.lines[-1].get_color()))
        return ax

    def _fit_rows(self, outcome: Outcome) -> Self:
        """Fit rows that are all usable."""
        time = outcome.time
        entry = outcome.at_risk_from
        start = check_start(self.start, [time, entry])
        table = risk_sets.life_table(time, outcome.event, entry, outcome.weight)
        self.log_likelihood_ = _log_likelihood(table)
        self._time = time
        self._event = outcome.event
        self._entry = entry
        self._units = self._units_of(outcome.with_weight(outcome.weight.copy()))
        self._units.checked_correction()
        if outcome.events_recur:
            warn(DataWarning(notice("events_recur_in_curve")))
        self._begin_at(start, table, float(time.max()))
        warn_of_weak_curve(self.curve_, outcome, start, survey=self._units.is_survey)
        return self

    def _begin_at(self, start: float, table: LifeTable, last: float) -> None:
        """Set the curve and its variance from the part of a life table that follows ``start``."""
        n_early = np.searchsorted(table.times, start, side="right")
        table = LifeTable(*(column[n_early:] for column in table))
        self._table = np.array(table)
        if self._units.has_model_variance:
            self._log_variance = np.cumsum(table.hazard * table.per_survivor)
        else:
            rows = self._rows_at_risk()
            influence = rows.integral(table.per_survivor, table.hazard)
            self._log_variance = self._if_estimable(rows.cross_moment(influence, influence).clip(0))
        self.curve_ = table.curve
        self.time_range_ = (max(start, 0.0), last)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_weight" in state:  # before release 0.4.0
            units = SamplingUnits.of_stored(
                self.__dict__.pop("_weight"), False, state.get("_cluster")
            )
            self._units = replace(units, kind=state["_weight_kind"])

    def _estimates(self, question: Question) -> Estimates:
        answers = []
        for given in question.each_given:
            model = self
            if given is not None and given >= self.time_range_[0]:
                model = copy(self)
                start = float(snap(given, self._table[0]))
                model._begin_at(start, LifeTable(*self._table), self.time_range_[1])
            answers.append(model._own_estimates(question.quantities, question.level))
        return Estimates.join(answers)

    def _own_estimates(self, quantities: Quantities, level: float) -> Estimates:
        """Return the figures of the curve as it was fitted."""
        estimate = quantities(self.curve_)
        lower, upper = self._confidence_curves(level)
        times = quantities.times
        errors = np.append(0.0, self._survival_errors())
        figures = [[errors[self._n_passed(times)], lower(times), upper(times)]]
        if quantities.median:
            times = np.append(times, estimate[len(times)])
            # Where the curve falls from above ½ to 0, its error there is 0 and says nothing.
            se_there = errors[self._n_passed(times[-1])] or errors.max()
            se = median_error(self.curve_.quantile, float(se_there))
            figures.append([np.array([se]), *self._quantile_limits(np.array([0.5]), level)])
        tau = quantities.tau
        if tau is not None:
            figures.append(list(self._mean_intervals(np.array([tau]), estimate[-1:], level)))

        def influence(j: int) -> Array:
            rows = self._rows_at_risk()
            if tau is not None and j == len(times):
                return self._parts(self._influence_on_area(rows, tau))
            return self._parts(self._influence_on_survival(rows, times[j]))

        se_of_all, least, most = np.hstack(figures)
        return Estimates(estimate, se_of_all, least, most, self._units.correction(), influence)

    def _n_passed(self, times: Any) -> Array:
        """Return how many event times there are up to each of the times."""
        return np.searchsorted(self._table[0], snap(times, self._table[0]), side="right")

    def _survival_errors(self) -> Array:
        """Return the curve's standard error at each event time."""
        survival = self.curve_.survival
        return survival * np.sqrt(np.where(survival > 0, self._log_variance, 0))

    def _quantile_limits(self, q: Array, level: float) -> list[Array]:
        return [
            SurvivalCurve(limit.times, np.minimum.accumulate(limit.survival)).quantile(q)
            for limit in self._confidence_curves(level)
        ]

    def _mean_intervals(
        self, taus: Array, means: Array, level: float
    ) -> tuple[Array, Array, Array]:
        """Return the standard errors and confidence limits of restricted means."""
        z = self._critical_value(level)
        se = np.sqrt(self._area_variances(taus))
        lower = np.maximum(means - z * se, np.minimum(self.time_range_[0], taus))
        return se, lower, np.minimum(means + z * se, taus)

    def _noted(self, table: pd.DataFrame) -> pd.DataFrame:
        return self._units.correction().noted(table)

    def _write_at_risk(self, ax: "Axes", label: Any, colour: str) -> None:
        ticks = ax.get_xticks()
        ticks = ticks[(ticks >= self.time_range_[0]) & (ticks <= ax.get_xlim()[1])]
        draw_at_risk(ax, ticks, self._at_risk(ticks, max(self._entry.min(), 0.0)), label, colour)

    def _at_risk(self, times: Any, origin: float) -> Array:
        """Count as `at_risk` does. At the ``origin``, those who enter then are counted too."""
        check_is_fitted(self)
        knots = np.sort(np.append(self._time, self._entry))
        grid, index = np.unique(snap(check_times(times), knots), return_inverse=True)
        entry = np.where(self._entry == origin, np.nextafter(origin, -np.inf), self._entry)
        return risk_sets.at_risk(grid, self._time, entry, self._units.weight)[index]

    def _critical_value(self, level: float) -> float:
        """Check that an interval can be given, and return its half-width in standard errors."""
        check_is_fitted(self)
        z = self._units.correction().critical_value(level)
        self._units.need_whole_counts()
        return z

    def _rows_at_risk(self) -> RowsAtRisk:
        if self._event is None:
            raise DataError(notice("saved_without_rows", method=type(self).__name__))
        columns = (self._time, self._event, self._entry, self._units.weight)
        return RowsAtRisk(self._table[0], *columns, self._units.squares())

    def _parts(self, influence: Array) -> Array:
        """Return the independent parts of a figure's error, from each fitted row's influence."""
        return self._units.independent(self._units.weight * influence)

    def _if_estimable(self, variance: Array) -> Array:
        """Return variances, or infinities if there are too few clusters to estimate them."""
        return self._units.correction().standard_errors(variance)

    def _area_variances(self, taus: Array) -> Array:
        """Return the variance of the area under the curve up to each of the ``taus``."""
        if not self._units.has_model_variance:
            rows = self._rows_at_risk()
            variances = [
                (self._parts(self._influence_on_area(rows, tau)) ** 2).sum() for tau in taus
            ]
            return self._if_estimable(np.array(variances))
        table = LifeTable(*self._table)
        # The variance of the events at a time, times the square of the area that each one takes.
        per_area = table.hazard * table.per_survivor
        areas = (_areas_after(table.times, self.curve_.survival, tau) for tau in taus)
        return np.array([area**2 @ per_area for area in areas])

    def _influence_on_area(self, rows: RowsAtRisk, tau: float) -> Array:
        """Return each fitted row's influence on the restricted mean."""
        table = LifeTable(*self._table)
        area = _areas_after(table.times, self.curve_.survival, tau)
        return -rows.integral(table.per_survivor * area, table.hazard).final

    def _influence_on_survival(self, rows: RowsAtRisk, time: float) -> Array:
        """Return each fitted row's influence on survival at one time."""
        table = LifeTable(*self._table)
        integrand = table.per_survivor * (table.times <= snap(time, table.times))
        return -self.curve_(time) * rows.integral(integrand, table.hazard).final

    def _confidence_curves(self, level: float) -> tuple[SurvivalCurve, SurvivalCurve]:
        """Return the lower and upper confidence limits, on the log-log scale."""
        z = self._critical_value(level)
        survival = self.curve_.survival
        with np.errstate(all="ignore"):
            half_width = z * np.sqrt(self._log_variance) / -np.log(survival)
            lower = survival ** np.exp(half_width)
            upper = survival ** np.exp(-half_width)
        # Where the curve has reached 0 the formula says nothing; the limit before it still holds.
        n_positive = np.count_nonzero(survival)
        upper[n_positive:] = upper[n_positive - 1] if n_positive else 1.0
        return SurvivalCurve(self._table[0], lower), SurvivalCurve(self._table[0], upper)


def _log_likelihood(table: LifeTable) -> float:
    """Return the sum of the binomial log-likelihoods of the risk sets."""
    hazard = table.hazard
    log_survive = np.log1p(-np.where(hazard < 1, hazard, 0.0))
    survivors = table.at_risk - table.events
    return float((table.events * np.log(hazard)).sum() + (survivors * log_survive).sum())


def _areas_after(times: Array, survival: Array, tau: float) -> Array:
    """Return the area under a step curve from each of its times to ``tau``."""
    pieces = survival * np.diff(np.minimum(times, tau), append=tau)
    return np.cumsum(pieces[::-1])[::-1]
