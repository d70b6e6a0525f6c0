"""The Kaplan-Meier estimator with delayed entry."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array
from ...curve import SurvivalCurve, check_probabilities
from ...diagnostics.support import can_give_p_value, check_clusters
from ...exceptions import DataError, notice
from ...inputs.ties import snap
from ...inputs.validation import check_times
from ...plotting import draw_at_risk
from ...resampling import check_counts
from ...solvers.base import risk_sets
from ...solvers.base.martingales import RowsAtRisk
from ...solvers.base.risk_sets import LifeTable
from ...target import Accepts, Outcome
from ..base.collapse import check_start, warn_of_weak_curve
from ..base.intervals import interval_table, mean_table, means_up_to
from ..base.one_curve import CurveEstimator
from ..base.shapes import StretchedCurve
from ..base.wald import critical_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    _cluster: Array | None = None

    def __init__(self, *, start: float | None = None, weight_kind: str = "counts") -> None:
        self.start = start
        self.weight_kind = weight_kind

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, cluster: Any = None) -> Self:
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

        Returns
        -------
        self
            The fitted estimator.
        """
        _, outcome = self._begin_fit(X, y, sample_weight, cluster)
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
        return interval_table("time", times, self.curve_(times), lower(times), upper(times))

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
        lower, upper = (
            SurvivalCurve(limit.times, np.minimum.accumulate(limit.survival)).quantile(q)
            for limit in self._confidence_curves(level)
        )
        return interval_table("q", q, self.quantile(q), lower, upper)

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
        z = self._critical_value(level)
        taus, estimate = means_up_to(self.restricted_mean, tau)
        se = np.sqrt(self._area_variances(taus))
        lower = np.maximum(estimate - z * se, np.minimum(self.time_range_[0], taus))
        return mean_table(taus, estimate, se, lower, np.minimum(estimate + z * se, taus))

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
            "se": survival * np.sqrt(np.where(survival > 0, self._log_variance, 0)),
            "lower": lower.survival,
            "upper": upper.survival,
        }
        return pd.DataFrame(columns, index=pd.Index(times, name="time"), copy=False)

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
            label = options.get("label", type(self).__name__)
            self._write_at_risk(ax, label, str(ax.lines[-1].get_color()))
        return ax

    def _fit_rows(self, outcome: Outcome) -> Self:
        """Fit rows that are all usable."""
        time = outcome.time
        entry = outcome.at_risk_from
        start = check_start(self.start, [time, entry])
        table = risk_sets.life_table(time, outcome.event, entry, outcome.weight)
        self.log_likelihood_ = _log_likelihood(table)
        n_early = np.searchsorted(table.times, start, side="right")
        table = LifeTable(*(column[n_early:] for column in table))
        self._time = time
        self._event = outcome.event
        self._entry = entry
        self._weight = outcome.weight.copy()
        self._weight_kind = self.weight_kind
        self._table = np.array(table)
        self._cluster = None
        if outcome.subject is not None:  # the clusters that remain are numbered from 0
            self._cluster = np.unique(outcome.subject, return_inverse=True)[1]
            check_clusters(self._cluster.max() + 1)
        if self._has_greenwood_variance():
            self._log_variance = np.cumsum(table.hazard * table.per_survivor)
        else:
            rows = self._rows_at_risk()
            influence = rows.integral(table.per_survivor, table.hazard)
            self._log_variance = self._if_estimable(rows.cross_moment(influence, influence).clip(0))
        self.curve_ = table.curve
        self.time_range_ = (max(start, 0.0), float(time.max()))
        warn_of_weak_curve(self.curve_, outcome, start, survey=self.weight_kind == "survey")
        return self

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
        return risk_sets.at_risk(grid, self._time, entry, self._weight)[index]

    def _critical_value(self, level: float) -> float:
        """Check that an interval can be given, and return its half-width in standard errors."""
        check_is_fitted(self)
        z = critical_value(level)
        if self._cluster is None:
            check_counts(self._weight, self._weight_kind)
        return z

    def _has_greenwood_variance(self) -> bool:
        return self._weight_kind != "survey" and self._cluster is None

    def _rows_at_risk(self) -> RowsAtRisk:
        if self._event is None:
            raise DataError(notice("saved_without_rows", method=type(self).__name__))
        survey = self._weight_kind == "survey"
        columns = (self._time, self._event, self._entry, self._weight)
        return RowsAtRisk(self._table[0], *columns, survey, self._cluster)

    def _if_estimable(self, variance: Array) -> Array:
        """Return variances, or infinities if there are too few clusters to estimate them."""
        if self._cluster is None or can_give_p_value(self._cluster.max() + 1):
            return variance
        return np.full_like(variance, np.inf)

    def _area_variances(self, taus: Array) -> Array:
        """Return the variance of the area under the curve up to each of the ``taus``."""
        if not self._has_greenwood_variance():
            rows = self._rows_at_risk()
            variances = [rows.variance(self._influence_on_area(rows, tau)) for tau in taus]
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
