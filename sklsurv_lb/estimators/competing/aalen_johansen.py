"""The Aalen-Johansen estimator with delayed entry."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy import special

from ..._utils.typing import Array
from ...curve import SurvivalCurve
from ...exceptions import DataError, notice
from ...inputs.ties import snap
from ...inputs.validation import check_times
from ...plotting import draw_band, draw_curve, get_axes
from ...solvers.base.martingales import RowsAtRisk
from ...solvers.base.risk_sets import LifeTable, life_table
from ...solvers.competing.incidence import aalen_johansen, weighted_incidence
from ...uncertainty import Estimates
from ..base.estimation import Question
from ..nonparametric.product_limit import ProductLimit
from .base import CompetingEstimator, incidence_limits

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class AalenJohansen(CompetingEstimator, ProductLimit):
    """The cumulative incidence of competing risks, with left truncation (Aalen and Johansen 1978).

    At each event time, the share that is still free of any event is divided among the causes by
    their events over the risk set. One minus a `ProductLimit` curve with the other causes censored
    would overstate each risk. The methods of that class describe the first event, of any cause.

    Parameters
    ----------
    start : float, optional
        Report the incidences among those with no event by this time.
    weight_kind : {"counts", "survey"}, default="counts"
        Both give the infinitesimal jackknife's variance, as R's ``survfit`` does: counts that of
        repeated rows.

    Attributes
    ----------
    causes_ : list
        The labels of the causes, in order.
    curve_ : SurvivalCurve
        The share with no event yet.
    log_likelihood_ : float
        The log-likelihood of the times and causes, given entry.

    See Also
    --------
    CumulativeIncidenceTest : Compare the groups' cumulative incidences.
    CauseSpecific : A model of each cause's hazard.
    FineGray : A regression model of one cause's cumulative incidence.
    make_competing_target : The target for competing risks.

    References
    ----------
    * Aalen and Johansen (1978). An empirical transition matrix for non-homogeneous Markov chains
      based on censored observations. *Scandinavian Journal of Statistics*.
    * Andersen (2013), for the time lost to each cause.

    Examples
    --------
    >>> from sklsurv_lb import AalenJohansen, make_competing_target
    >>> y = make_competing_target([1, 2, 3, 4], cause=[1, 0, 2, 1])
    >>> AalenJohansen().fit(y).cumulative_incidence([3]).to_dict("index")
    {3.0: {1: 0.25, 2: 0.375}}
    """

    _codes: Array | None = None  # each fitted row's cause, which release 0.2.0 did not keep

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Estimate the cumulative incidences.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            Ignored but for its shape. It may be left out, as in ``fit(y)``.
        y : target of shape (n_rows,)
            The times and causes, from `make_competing_target`.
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
        codes = self._learn_causes(outcome)
        used = outcome.usable_rows()
        codes = codes[used]
        self._fit_rows(outcome.take(used))
        table = LifeTable(*self._table)
        n_causes = len(self.causes_)
        estimates = aalen_johansen(table, self._rows_at_risk(), codes, n_causes)
        self._codes = codes
        self._events = estimates.events
        self._shares = estimates.incidence
        self._variance = np.where(self._shares > 0, self._if_estimable(estimates.variance), 0.0)
        self._log_variance = self._if_estimable(estimates.log_variance)
        # The causes of the events at one time are multinomial: Σ d_cause·log(d_cause/d).
        by_cause = sum(self._events_times_log(codes == k) for k in range(n_causes))
        self.log_likelihood_ += by_cause - self._events_times_log(codes >= 0)
        return self

    def incidence_interval(self, times: Any, level: float = 0.95) -> pd.DataFrame:
        """Return the cumulative incidences with confidence intervals.

        The intervals are on the scale of log(−log(1 − incidence)).

        Parameters
        ----------
        times : array-like of shape (n_times,)
            Times from onset.
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            The columns are ``estimate``, ``se``, ``lower`` and ``upper``, indexed by cause and
            time.
        """
        z = self._critical_value(level)
        times = check_times(times).ravel()
        incidence = self._at(self._shares, times)
        se = np.sqrt(self._at(self._variance, times))
        lower, upper = incidence_limits(incidence, se, z)
        columns = {"estimate": incidence, "se": se, "lower": lower, "upper": upper}
        index = pd.MultiIndex.from_product([self.causes_, times], names=["cause", "time"])
        return self._noted(
            pd.DataFrame({name: values.T.ravel() for name, values in columns.items()}, index)
        )

    def time_lost(self, tau: float, level: float = 0.95) -> pd.DataFrame:
        """Return the mean time lost to each cause before ``tau`` (Andersen 2013).

        It is the area under the cause's cumulative incidence: on the age scale, the years of life
        lost. The causes' losses and the restricted mean survival time add up to ``tau``. The
        interval is that of `incidence_interval`, for the share of the span that is lost.

        Parameters
        ----------
        tau : float
            The time from onset up to which the loss is counted.
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            The columns are ``estimate``, ``se``, ``lower`` and ``upper``, indexed by cause.

        Examples
        --------
        >>> from sklsurv_lb import AalenJohansen, make_competing_target
        >>> y = make_competing_target([1, 2, 3, 4], cause=[1, 2, 2, 1])
        >>> AalenJohansen().fit(y).time_lost(4)["estimate"].to_dict()
        {1: 0.75, 2: 0.75}
        """
        z = self._critical_value(level)
        self._check_tau(tau, self._curves(None))
        rows = self._rows_at_risk()
        remaining = np.maximum(tau - self._table[0], 0)
        losses = [self._weighted_incidence(rows, cause, remaining) for cause in self.causes_]
        lost = np.array([estimate for estimate, _ in losses])
        variance = self._if_estimable(
            np.array([(self._parts(part) ** 2).sum() for _, part in losses])
        )
        se = np.where(lost > 0, np.sqrt(variance), 0.0)
        span = tau - self.time_range_[0] if lost.any() else 1.0
        lower, upper = incidence_limits(lost / span, se / span, z)
        columns = {"estimate": lost, "se": se, "lower": span * lower, "upper": span * upper}
        return self._noted(pd.DataFrame(columns, pd.Index(self.causes_, name="cause")))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the life table of any cause, and each cause's events and cumulative incidence.

        Parameters
        ----------
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each event time, with the columns of `ProductLimit.summary` and, for each
            cause, ``events[cause]``, ``incidence[cause]`` and its standard error ``se[cause]``.
        """
        table = super().summary(level)
        parts = {"events": self._events, "incidence": self._shares, "se": np.sqrt(self._variance)}
        columns = {
            f"{name}[{cause}]": values[:, k]
            for k, cause in enumerate(self.causes_)
            for name, values in parts.items()
        }
        return table.assign(**columns)

    def plot(self, ax: "Axes | None" = None, *, at_risk: bool = True, label: Any = None) -> "Axes":  # type: ignore[override]
        """Draw the incidences one above the other, and the numbers at risk beneath them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        at_risk : bool, default=True
            Whether to write the numbers at risk beneath the axes.
        label : str, optional
            The name of that row of numbers.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        ax = self.plot_stacked(ax)
        if at_risk:
            self._write_at_risk(ax, "all" if label is None else label, "black")
        return ax

    def plot_incidence(
        self, cause: Any, ax: "Axes | None" = None, *, label: Any = None, level: float | None = 0.95
    ) -> "Axes":
        """Draw one cause's cumulative incidence with its confidence interval.

        Parameters
        ----------
        cause : label
            The cause to draw.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on, by default new ones. Curves on the same axes differ in style.
        label : str, optional
            The name in the legend.
        level : float or None, default=0.95
            The coverage of the confidence interval. None leaves it out.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        self._one_curve()
        incidence = self._shares[:, self._cause_index(cause)]
        ax = get_axes(ax)
        # It is drawn as a survival curve, and then turned upside down.
        complement = SurvivalCurve(self.curve_.times, 1 - incidence)
        label = f"cause {cause}" if label is None else label
        colour = draw_curve(ax, complement, self.time_range_, label)
        line = ax.lines[-1]
        line.set_ydata(1 - np.asarray(line.get_ydata()))
        if level is not None:
            band = self.incidence_interval(line.get_xdata(), level).loc[cause]
            draw_band(ax, band.index, band["lower"], band["upper"], colour)
        ax.set_ylabel("Cumulative incidence")
        return ax

    def _estimates(self, question: Question) -> Estimates:
        cause = question.quantities.cause
        if cause is None:
            return super()._estimates(question)
        times = question.quantities.times
        k = self._cause_index(cause)
        incidence = self._at(self._shares, times)[:, k]
        se = np.sqrt(self._at(self._variance, times))[:, k]
        lower, upper = incidence_limits(incidence, se, self._critical_value(question.level))

        def influence(j: int) -> Array:
            is_before = self._table[0] <= snap(times[j], self._table[0])
            return self._parts(self._weighted_incidence(self._rows_at_risk(), cause, is_before)[1])

        return Estimates(incidence, se, lower, upper, self._units.correction(), influence)

    def _weighted_incidence(
        self, rows: RowsAtRisk, cause: Any, value: Array
    ) -> tuple[float, Array]:
        """Return Σ value·ΔF over the event times, and each fitted row's influence on it."""
        if self._codes is None:
            raise DataError(notice("saved_without_rows", method=type(self).__name__))
        k = self._cause_index(cause)
        table = LifeTable(*self._table)
        return weighted_incidence(table, rows, self._codes == k, self._events[:, k], value)

    def _events_times_log(self, is_event: Array) -> float:
        """Return Σ d·log d over the times, d being the weight of the marked events."""
        events = life_table(self._time, is_event, None, self._units.weight).events
        return float(special.xlogy(events, events).sum())

    def _at(self, values: Array, times: Array) -> Array:
        """Read step functions, which have a column for each cause and start from 0."""
        knots = self.curve_.times
        padded = np.vstack([np.zeros(len(self.causes_)), values])
        return padded[np.searchsorted(knots, snap(times, knots), side="right")]

    def _incidence(self, rows: Array, times: Array, given: Array | None) -> Array:
        times = np.broadcast_to(times, (len(rows), times.shape[1]))
        if given is None:
            return self._at(self._shares, times)
        # What is still to come is summed from the end, so that a late given time loses no digits.
        survival_before = np.append(1.0, self.curve_.survival)[:-1]
        steps = self._events * (survival_before / LifeTable(*self._table).at_risk)[:, None]
        to_come = np.vstack([np.cumsum(steps[::-1], axis=0)[::-1], np.zeros(len(self.causes_))])
        knots = self.curve_.times
        first = np.searchsorted(knots, snap(given[:, None], knots), side="right")
        last = np.searchsorted(knots, snap(times, knots), side="right")
        since_given = to_come[first] - to_come[np.maximum(first, last)]
        return since_given / self.curve_(given)[:, None, None]
