"""The Aalen-Johansen estimator with delayed entry."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy import special

from ..._utils.typing import Array
from ...curve import SurvivalCurve
from ...inputs.ties import snap
from ...inputs.validation import check_times
from ...plotting import draw_band, draw_curve, get_axes
from ...solvers.base.risk_sets import LifeTable, life_table
from ...solvers.competing.incidence import aalen_johansen
from ...target import ever_at_risk
from ..nonparametric.product_limit import ProductLimit
from .base import CompetingEstimator

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class AalenJohansen(CompetingEstimator, ProductLimit):
    """The cumulative incidence of each cause, for any law of entry (Aalen and Johansen 1978).

    At each event time, the share that is still free of any event is divided among the causes by
    their events over the risk set. One minus a `ProductLimit` curve with the other causes censored
    would overstate each risk. The methods of that class describe the first event, of any cause.

    Parameters
    ----------
    start : float, optional
        Report the incidences among those with no event by this time.
    weight_kind : {"counts", "survey"}
        Both give the infinitesimal jackknife's variance, as R's ``survfit`` does: counts that of
        repeated rows.

    Attributes
    ----------
    causes_ : list
    curve_ : SurvivalCurve
        The share with no event yet.
    log_likelihood_ : float
        Of the times and causes, given entry.

    Examples
    --------
    >>> from sklsurv_lb import make_competing_target
    >>> y = make_competing_target([1, 2, 3, 4], cause=[1, 0, 2, 1])
    >>> AalenJohansen().fit(y).cumulative_incidence([3]).to_dict("index")
    {3.0: {1: 0.25, 2: 0.375}}
    """

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit as ``fit(y)`` or ``fit(X, y)``. ``X`` is ignored but for its shape."""
        _, y, weight = self._check_fit_input(X, y, sample_weight)
        (codes, overall), used = self._read_causes(y, weight), ever_at_risk(y) & (weight > 0)
        self._fit_rows(overall, weight, used)
        rows = self._time, codes[used], self._entry, self._weight, len(self.causes_)
        found = aalen_johansen(LifeTable(*self._table), *rows, self.weight_kind == "survey")
        self._events, self._shares, self._variance, self._log_variance = found
        for k in range(-1, len(self.causes_)):  # add the share of each cause in its time's events
            own = rows[1] >= 0 if k < 0 else rows[1] == k
            events = life_table(self._time, own, None, self._weight).events
            self.log_likelihood_ += float(special.xlogy(events, events).sum()) * (
                -1 if k < 0 else 1
            )
        return self

    def incidence_interval(self, times: Any, level: float = 0.95) -> pd.DataFrame:
        """Return ``estimate``, ``se``, ``lower`` and ``upper``, indexed by cause and time.

        The limits are on the scale of log(−log(1 − incidence)).
        """
        reach, times = self._normal_reach(level), check_times(times).ravel()
        share, se = self._at(self._shares, times), np.sqrt(self._at(self._variance, times))
        with np.errstate(all="ignore"):
            hazard = -np.log1p(-share)
            factor = np.exp(np.where(se > 0, reach * se / (1 - share) / hazard, 0.0))
            lower, upper = -np.expm1(-hazard / factor), -np.expm1(-hazard * factor)
        columns = {"estimate": share, "se": se, "lower": lower, "upper": upper}
        index = pd.MultiIndex.from_product([self.causes_, times], names=["cause", "time"])
        return pd.DataFrame({name: v.T.ravel() for name, v in columns.items()}, index)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the life table of any cause, and each cause's events, incidence and error."""
        parts = {"events": self._events, "incidence": self._shares, "se": np.sqrt(self._variance)}
        columns = {
            f"{name}[{cause}]": values[:, k]
            for k, cause in enumerate(self.causes_)
            for name, values in parts.items()
        }
        return super().summary(level).assign(**columns)

    def plot(self, ax: "Axes | None" = None, *, at_risk: bool = True, label: Any = None) -> "Axes":  # type: ignore[override]
        """Draw the incidences one above the other, and the numbers at risk beneath them."""
        ax = self.plot_stacked(ax)
        if at_risk:
            self._write_at_risk(ax, "all" if label is None else label, "black")
        return ax

    def plot_incidence(
        self, cause: Any, ax: "Axes | None" = None, *, label: Any = None, level: float | None = 0.95
    ) -> "Axes":
        """Draw one cause's incidence with its interval. Curves on the same axes differ in style."""
        self._one_curve()
        rising = SurvivalCurve(self.curve_.times, 1 - self._shares[:, self._place(cause)])
        ax, span = get_axes(ax), self.time_range_
        colour = draw_curve(ax, rising, span, f"cause {cause}" if label is None else label)
        line = ax.lines[-1]
        line.set_ydata(1 - np.asarray(line.get_ydata()))
        if level is not None:
            band = self.incidence_interval(line.get_xdata(), level).loc[cause]
            draw_band(ax, band.index, band["lower"], band["upper"], colour)
        ax.set_ylabel("Cumulative incidence")
        return ax

    def _at(self, values: Array, times: Array) -> Array:
        knots = self.curve_.times
        padded = np.vstack([np.zeros(len(self.causes_)), values])
        return padded[np.searchsorted(knots, snap(times, knots), side="right")]

    def _incidence(self, rows: Array, times: Array, given: Array | None) -> Array:
        times = np.broadcast_to(times, (len(rows), times.shape[1]))
        if given is None:
            return self._at(self._shares, times)
        # What is still to come is summed from the end, so that a late given time loses no digits.
        steps = (
            np.append(1.0, self.curve_.survival)[:-1, None] * self._events / self._table[2][:, None]
        )
        to_come = np.cumsum(steps[::-1], axis=0)[::-1]
        to_come, knots = np.vstack([to_come, np.zeros(len(self.causes_))]), self.curve_.times
        first, last = (
            np.searchsorted(knots, snap(t, knots), "right") for t in (given[:, None], times)
        )
        return (to_come[first] - to_come[np.maximum(first, last)]) / self.curve_(given)[
            :, None, None
        ]
