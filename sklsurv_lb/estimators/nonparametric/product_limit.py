"""The Kaplan-Meier estimator with delayed entry."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy import special
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array
from ...curve import SurvivalCurve, check_probabilities
from ...exceptions import DataError
from ...inputs.ties import snap
from ...inputs.validation import check_number, check_times
from ...plotting import draw_at_risk
from ...resampling import check_counts
from ...solvers.base import risk_sets
from ...target import ever_at_risk, right_censored
from ..base.collapse import warn_of_collapse, warn_of_gap
from ..base.estimator import CurveEstimator, check_start, interval_table
from ..base.restricted import mean_table, means_up_to
from ..base.shapes import StretchedCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ProductLimit(StretchedCurve, CurveEstimator):
    """The product-limit curve for left-truncated, right-censored data.

    S(t) = Π (1 − events/at risk) over event times up to t, a subject being at risk on
    (entry, time]. It holds for any law of entry, and without entry it is Kaplan and Meier's (1958).

    Parameters
    ----------
    start : float, optional
        Report the curve given T > start.
    weight_kind : {"counts", "survey"}
        Counts give Greenwood's variance, and survey weights the infinitesimal jackknife's.

    Attributes
    ----------
    curve_ : SurvivalCurve
    log_likelihood_ : float
        The log-likelihood of all the rows, given their entry.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> y = make_target(time=[4, 6, 5, 8], event=[1, 1, 0, 1], entry=[2, 2, 3, 3])
    >>> ProductLimit().fit(y).survival_function([4, 6]).tolist()
    [0.75, 0.375]
    """

    curve_: SurvivalCurve
    _event: Array | None = None  # release 0.1.0 did not keep it

    def __init__(self, *, start: float | None = None, weight_kind: str = "counts") -> None:
        self.start = start
        self.weight_kind = weight_kind

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit as ``fit(y)`` or ``fit(X, y)``. ``X`` is ignored but for its shape."""
        _, y, weight = self._check_fit_input(X, y, sample_weight)
        return self._fit_rows(y, weight, ever_at_risk(y) & (weight > 0))

    def _fit_rows(self, y: Array, weight: Array, used: Array) -> Self:
        time, event, entry = right_censored(y)
        if not used.any():
            raise DataError("Every row that is ever at risk has a weight of zero.")
        entry = np.full(len(y), -np.inf) if entry is None else entry
        if not used.all():
            time, event, entry, weight = time[used], event[used], entry[used], weight[used]
        start = check_start(self.start, [time, entry])
        table = risk_sets.life_table(time, event, entry, weight)
        hazard = table.hazard
        self.log_likelihood_ = float(
            (table.events * np.log(hazard)).sum()
            + ((table.at_risk - table.events) * np.log1p(-hazard * (hazard < 1))).sum()
        )
        early = np.searchsorted(table.times, start, side="right")
        table = risk_sets.LifeTable(*(column[early:] for column in table))
        self._event = event
        self._time, self._entry, self._weight = time, entry, weight.copy()
        self._weight_kind, self._table = self.weight_kind, np.array(table)
        survey = self.weight_kind == "survey"
        self._log_variance = _log_variance(table, time, event, entry, weight if survey else None)
        self.curve_ = curve = table.curve
        self.time_range_ = (max(start, 0.0), float(time.max()))
        warn_of_collapse(curve, time, weight)
        warn_of_gap(curve, entry, time, start)
        return self

    def at_risk(self, times: Any) -> Array:
        """Return the (weighted) number with entry < t ≤ time. It can rise as well as fall.

        At time 0 it is the number who are followed from then.
        """
        return self._at_risk(times, 0.0)

    def confidence_interval(self, times: Any, level: float = 0.95) -> pd.DataFrame:
        """Return ``estimate``, ``lower`` and ``upper`` for P(T > t), on the log-log scale."""
        times = check_times(times).ravel()
        lower, upper = self._limits(level)
        return interval_table("time", times, self.curve_(times), lower(times), upper(times))

    def quantile_interval(self, q: Any = 0.5, level: float = 0.95) -> pd.DataFrame:
        """Return quantiles, with the times at which the curve's limits first reach them."""
        q = check_probabilities(q).ravel()
        lower, upper = (
            SurvivalCurve(limit.times, np.minimum.accumulate(limit.survival)).quantile(q)
            for limit in self._limits(level)
        )
        return interval_table("q", q, self.quantile(q), lower, upper)

    def restricted_mean_interval(self, tau: Any, level: float = 0.95) -> pd.DataFrame:
        """Return ``estimate``, ``se``, ``lower`` and ``upper`` for the mean of min(T, tau).

        ``tau`` is one time or several. With A the area under the curve from an event time to
        ``tau``, the variance for counts is Σ A²·events/(at risk·(at risk − events)). The limits
        are normal ones, kept within the values that the mean can take.
        """
        reach = self._normal_reach(level)
        taus, estimate = means_up_to(self.restricted_mean, tau)
        se = np.sqrt(self._area_variances(taus))
        lower = np.maximum(estimate - reach * se, np.minimum(self.time_range_[0], taus))
        return mean_table(taus, estimate, se, lower, np.minimum(estimate + reach * se, taus))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the life table: risk set, events, survival, its standard error and interval."""
        lower, upper = self._limits(level)
        times, events, at_risk = self._table.copy()
        survival = self.curve_.survival.copy()
        columns = {"at_risk": at_risk, "events": events, "survival": survival}
        columns["se"] = survival * np.sqrt(self._log_variance)
        columns |= {"lower": lower.survival, "upper": upper.survival}
        return pd.DataFrame(columns, index=pd.Index(times, name="time"), copy=False)

    def plot(self, ax: "Axes | None" = None, *, at_risk: bool = True, **options: Any) -> "Axes":
        """Draw the curve with its interval, and the numbers at risk beneath it.

        Takes ``label`` and ``level`` (None for no interval).
        """
        ax = super().plot(ax, **options)
        if at_risk:
            label = options.get("label", type(self).__name__)
            self._write_at_risk(ax, label, str(ax.lines[-1].get_color()))
        return ax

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

    def _normal_reach(self, level: float) -> float:
        """Check that an interval can be given, and return its half-width in standard errors."""
        check_is_fitted(self)
        check_number("level", level, 0, 1)
        check_counts(self._weight, self._weight_kind)
        return float(special.ndtri((1 + level) / 2))

    def _area_variances(self, taus: Array) -> Array:
        table, survival = risk_sets.LifeTable(*self._table), self.curve_.survival
        survivors = table.at_risk - table.events
        inverse = np.divide(1, survivors, out=np.zeros(len(survivors)), where=survivors > 0)
        pulls = (inverse * _areas_after(table.times, survival, tau) for tau in taus)
        if self._weight_kind != "survey":
            return np.array([pull**2 @ (table.hazard * survivors) for pull in pulls])
        if self._event is None:
            raise DataError(
                "This ProductLimit was saved by release 0.1.0, without what this interval needs "
                "under survey weights. Fit it again."
            )
        # The infinitesimal jackknife: a row's influence is Σ pull·(its event − its hazard).
        first, stop = risk_sets.spans(table.times, self._time, self._entry)
        failed, variances = self._event & (stop > first), []
        for pull in pulls:
            expected = np.append(0.0, np.cumsum(pull * table.hazard))
            influence = failed * np.append(0.0, pull)[stop] - (expected[stop] - expected[first])
            variances.append(((self._weight * influence) ** 2).sum())
        return np.array(variances)

    def _limits(self, level: float) -> tuple[SurvivalCurve, SurvivalCurve]:
        normal, times, survival = self._normal_reach(level), self._table[0], self.curve_.survival
        with np.errstate(all="ignore"):
            reach = normal * np.sqrt(self._log_variance) / -np.log(survival)
            lower, upper = survival ** np.exp(reach), survival ** np.exp(-reach)
        # Where the curve has reached 0 the formula says nothing; the limit before it still holds.
        alive = np.count_nonzero(survival)
        upper[alive:] = upper[alive - 1] if alive else 1.0
        return SurvivalCurve(times, lower), SurvivalCurve(times, upper)


def _areas_after(times: Array, survival: Array, tau: float) -> Array:
    """Return the area under a step curve from each of its times to ``tau``."""
    pieces = survival * np.diff(np.minimum(times, tau), append=tau)
    return np.cumsum(pieces[::-1])[::-1]


def _log_variance(
    table: risk_sets.LifeTable, time: Array, event: Array, entry: Array, survey: Array | None
) -> Array:
    """Return the variance of log S at each event time, up to where S is 0."""
    m, survivors = len(table.times), table.at_risk - table.events
    inverse = np.divide(1, survivors, out=np.zeros(m), where=survivors > 0)
    greenwood = np.cumsum(table.hazard * inverse)
    if survey is None:
        return greenwood
    # A row's influence is G(t) − G(entry) while it is at risk, and stays as it ended afterwards.
    first, stop = risk_sets.spans(table.times, time, entry)
    reached = np.append(0.0, greenwood)
    failed = event & (stop > first)
    final = reached[stop] - reached[first] - failed * np.append(0.0, inverse)[stop]
    ended = stop - failed
    n0, n1, n2 = (
        risk_sets.range_sums(first, ended, survey**2 * reached[first] ** k, m) for k in range(3)
    )
    done = np.cumsum(np.bincount(ended, (survey * final) ** 2, m + 1))[:m]
    return np.maximum(done + n0 * greenwood**2 - 2 * n1 * greenwood + n2, 0)
