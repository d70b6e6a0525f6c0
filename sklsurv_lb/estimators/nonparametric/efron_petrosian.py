"""The nonparametric estimator for right and double truncation."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy import special
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array
from ...curve import SurvivalCurve, check_probabilities
from ...exceptions import DataError, DataWarning, warn
from ...inputs.ties import snap
from ...inputs.validation import check_count, check_number, check_times
from ...plotting import get_axes, line_style, plain_text
from ...resampling import check_counts
from ...solvers.base.risk_sets import range_sums
from ...solvers.nonparametric.efron_petrosian import Information, Windows, fit_windows
from ...target import windows
from ..base.estimator import CurveEstimator, interval_table
from ..base.restricted import mean_table, means_up_to
from ..base.shapes import StretchedCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LINES = 200


class EfronPetrosian(StretchedCurve, CurveEstimator):
    """The curve of exact times that are in the sample only because entry ≤ time ≤ cutoff.

    It maximises Σ log f(time) − log P(entry ≤ T ≤ cutoff) (Efron and Petrosian 1999; without entry,
    Lynden-Bell 1971). A window holds both its ends. No event outside every window can be seen, so
    the curve is that of the people whose time lies in ``window_``, and it always reaches 0.

    Parameters
    ----------
    tol : float
        The fit stops when ``optimality_gap_`` is below this.
    max_iter : int
        The most Newton steps to take.
    weight_kind : {"counts", "survey"}
        Counts give variances from the inverse information, and survey weights from the sandwich.

    Attributes
    ----------
    curve_ : SurvivalCurve
    window_ : tuple of float
        The first entry, or 0, and the last cutoff.
    optimality_gap_ : float
        The largest relative difference, at any time, of the expected from the observed events. It
        is 0 at the maximum and nowhere else.
    log_likelihood_ : float
        As in Efron and Petrosian, rows that are tied each hold their own part of the mass there.
    converged_ : bool
    n_iter_ : int

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> y = make_target([1, 1, 2, 3], cutoff=[1.5, 3, 3, 3])
    >>> EfronPetrosian().fit(y).survival_function([1, 2]).round(3).tolist()
    [0.667, 0.333]
    """

    curve_: SurvivalCurve
    _takes = ("cutoff",)

    def __init__(
        self, *, tol: float = 1e-9, max_iter: int = 200, weight_kind: str = "counts"
    ) -> None:
        self.tol = tol
        self.max_iter = max_iter
        self.weight_kind = weight_kind

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit as ``fit(y)`` or ``fit(X, y)``. ``X`` is ignored but for its shape."""
        _, y, weight = self._check_fit_input(X, y, sample_weight)
        check_number("tol", self.tol)
        check_count("max_iter", self.max_iter)
        used = np.flatnonzero(weight)
        used = used[np.argsort(y["time"][used])]  # sums over windows are far quicker in order
        time, entry, cutoff = (column[used] for column in windows(y))
        rows = Windows.of(time, entry, cutoff, weight[used])
        if (run := rows.closed_run()) is not None:
            raise _disconnected(rows, run, used, len(y))
        fit = fit_windows(rows, self.tol, self.max_iter)
        self._windows, self._limits, self._mass = tuple(rows), (entry, cutoff), fit.mass
        self._weight_kind, self.curve_ = (
            self.weight_kind,
            SurvivalCurve.from_mass(rows.times, fit.mass),
        )
        self.window_ = (max(float(entry.min()), 0.0), float(cutoff.max()))
        self.log_likelihood_ = fit.log_likelihood - float(rows.events @ np.log(rows.events))
        self.optimality_gap_ = fit.gap
        self.time_range_ = (0.0, float(time[-1]))
        advice = f"Its optimality gap is {fit.gap:.1e}: raise max_iter or tol."
        self._record_convergence(fit.gap < self.tol, max(fit.n_iter, 1), advice)
        self._warn_of_heavy_row(rows, used, len(y))
        return self

    def selection_probability(self, times: Any) -> Any:
        """Return the chance that a case with this time is in the sample.

        It is the share of the population's windows that hold the time. Where it is small the curve
        rests on few rows; were it level, there would be no bias.
        """
        check_is_fitted(self)
        rows, (entry, cutoff) = Windows(*self._windows), self._limits
        asked = snap(check_times(times), np.sort(np.append(entry, cutoff)))
        grid, index = np.unique(asked, return_inverse=True)
        share = rows.weight / rows.within(self._mass)
        first, stop = np.searchsorted(grid, entry), np.searchsorted(grid, cutoff, side="right")
        found = range_sums(first, stop, share / share.sum(), len(grid)).clip(0, 1)
        return found[index].reshape(asked.shape)[()]

    def confidence_interval(self, times: Any, level: float = 0.95) -> pd.DataFrame:
        """Return ``estimate``, ``lower`` and ``upper`` for P(T > t), on the logit scale."""
        times = check_times(times).ravel()
        estimate = self.survival_function(times)
        return interval_table("time", times, estimate, *self._bounds(times, level)[1:])

    def quantile_interval(self, q: Any = 0.5, level: float = 0.95) -> pd.DataFrame:
        """Return quantiles, with limits from the curve's own there (Woodruff 1952)."""
        q = check_probabilities(q).ravel()
        estimate, times = self.quantile(q), self.curve_.times
        # At the last time the curve is 0 by construction, so the error is taken one step before.
        at = np.minimum(estimate, times[max(len(times) - 2, 0)])
        ends = special.logit(self._bounds(at, level)[1:])
        with np.errstate(invalid="ignore"):
            reach = np.nan_to_num(ends[1] - ends[0], posinf=700) / 2
        limits = (self.quantile(special.expit(special.logit(q) + s * reach)) for s in (-1, 1))
        return interval_table("q", q, estimate, *limits)

    def restricted_mean_interval(self, tau: Any, level: float = 0.95) -> pd.DataFrame:
        """Return ``estimate``, ``se``, ``lower`` and ``upper`` for the mean of min(T, tau)."""
        (reach, at), (taus, mean) = self._inference(level), means_up_to(self.restricted_mean, tau)
        survey = self._weight_kind == "survey"
        se = np.sqrt([at.variance(np.minimum(self.curve_.times, t), survey) for t in taus])
        return mean_table(taus, mean, se, *np.clip([mean - reach * se, mean + reach * se], 0, taus))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the curve with its errors and the chance of selection, at up to 200 times."""
        times = self._some_times()
        columns = {"selection": self.selection_probability(times), "survival": self.curve_(times)}
        columns |= zip(("se", "lower", "upper"), self._bounds(times, level), strict=True)
        return pd.DataFrame(columns, index=pd.Index(times, name="time"))

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the curve with its interval. Takes ``label`` and ``level`` (None for none)."""
        ax = super().plot(ax, **options)
        if self.window_[1] < np.inf:
            ax.set_ylabel(f"Share surviving, of those who fail by {self.window_[1]:.4g}")
        return ax

    def plot_selection(self, ax: "Axes | None" = None, *, label: Any = None) -> "Axes":
        """Draw `selection_probability` over the span of the times."""
        check_is_fitted(self)
        times, ax = np.linspace(*self.time_range_, 400), get_axes(ax)
        name = None if label is None else plain_text(label)
        ax.plot(times, self.selection_probability(times), label=name, **line_style(len(ax.lines)))
        ax.set(xlabel="Time from onset", ylabel="Chance of being in the sample", ylim=(0, 1.02))
        if label is not None:
            ax.legend(frameon=False)
        return ax

    def _some_times(self) -> Array:
        check_is_fitted(self)
        times = self.curve_.times
        return times[np.unique(np.linspace(0, len(times) - 1, _MOST_LINES).round().astype(int))]

    def _inference(self, level: float) -> tuple[float, Information]:
        """Check that an interval can be given. Return its half-width in standard errors too."""
        check_is_fitted(self)
        check_number("level", level, 0, 1)
        rows = Windows(*self._windows)
        check_counts(rows.weight, self._weight_kind)
        return float(special.ndtri((1 + level) / 2)), Information(rows, self._mass)

    def _bounds(self, times: Array, level: float) -> tuple[Array, Array, Array]:
        """Return the curve's standard error, and its lower and upper limits."""
        (reach, at), knots = self._inference(level), self.curve_.times
        passed = np.searchsorted(knots, snap(times, knots), side="right")
        steps, index = np.unique(passed, return_inverse=True)
        places, survey = np.arange(len(knots)), self._weight_kind == "survey"
        se = np.sqrt([at.variance(1.0 * (places >= j), survey) for j in steps])[index]
        survival = self.curve_(times)
        spread = np.divide(se, survival * (1 - survival), out=np.zeros(len(se)), where=se > 0)
        centre = special.logit(survival)
        return se, special.expit(centre - reach * spread), special.expit(centre + reach * spread)

    def _warn_of_heavy_row(self, rows: Windows, used: Array, n: int) -> None:
        heaviest, events = np.argmax(self._mass), rows.events
        if self._mass[heaviest] > max(0.3, 20 * events[heaviest] / events.sum()):
            message = (
                f"The time {rows.times[heaviest]:g} in {{rows}} carries {self._mass[heaviest]:.0%} "
                "of the curve, because few windows hold it. The estimate is unstable: see "
                "plot_selection, and consider ParametricSurvival or SplineSurvival."
            )
            warn(DataWarning(message, np.isin(np.arange(n), used[rows.place == heaviest])))


def _disconnected(rows: Windows, run: tuple[int, int], used: Array, n: int) -> DataError:
    """Name the break, and the rows on its smaller side."""
    inside, (low, high) = (rows.place >= run[0]) & (rows.place <= run[1]), rows.times[list(run)]
    span = f"of {low:g}" if low == high else f"from {low:g} to {high:g}"
    fewer = inside if 2 * inside.sum() <= len(inside) else ~inside
    return DataError(
        f"The windows do not connect: no row with a time {span} has a window that holds any other "
        "row's time, so the data do not say how to share the curve between the two, and no unique "
        "estimate exists. Leave out {rows} to describe the rest, or use ParametricSurvival.",
        np.isin(np.arange(n), used[fewer]),
    )
