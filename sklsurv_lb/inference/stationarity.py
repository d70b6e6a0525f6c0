"""A test of the assumption behind every length-biased method."""

from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from .._utils.typing import Array
from ..diagnostics.length_bias import CLEAR_EVIDENCE, entry_p_value, p_text
from ..exceptions import AssumptionWarning, DataError, warn
from ..families.entry import SmoothEntryLaw
from ..inputs.validation import check_count, check_option
from ..plotting import draw_curve, get_axes, line_style
from ..solvers.base.risk_sets import life_table, split_follow_up
from ..solvers.inference.rounding import coarse_cells
from ..solvers.inference.smooth_test import SmoothRatio, smooth_ratio
from ..target import right_censored
from .base import OneSampleTest, normal_p_value
from .result import HypothesisResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class StationarityTest(OneSampleTest):
    """Test whether onsets arrived at a steady rate, so that the sample is length-biased.

    Parameters
    ----------
    method : {"paired", "smooth"}
        "paired" asks the question of Addona and Wolfson (2006): do the backward time a (onset to
        enrolment) and the forward time v (enrolment to the event) share one law? With
        h_ij = δ_j·1(a_i > v_j) − 1(a_i < v_j), z = Σ h_ij / √Σ_k (Σ_j h_kj + Σ_i h_ik)², which is
        positive when backward times are the longer. It sees a trend in onsets, and is blind to a
        hump. "smooth" (Huang, Ning and Qin 2015) is the likelihood ratio of a uniform law of entry
        against one whose log density is a polynomial.
    degree : int
        Of that polynomial.
    check_assumptions : bool
        Warn when the paired test passes a sample that the smooth one clearly rejects.

    Attributes
    ----------
    backward_curve_, forward_curve_ : SurvivalCurve
        The two Kaplan-Meier curves.

    Notes
    -----
    Where entry is rounded coarsely, the p-value comes from the cells of the grid that rounding
    leaves whole, and the result's ``method`` says so. The paired ``z`` is always that of all rows.

    Examples
    --------
    >>> from sklsurv_lb import datasets, make_target
    >>> df = datasets.load_channing(from_age=65)
    >>> y = make_target(df.exit, df.died, df.entry)
    >>> round(StationarityTest("smooth").fit(y).test().statistic, 2)
    101.13
    """

    _kind = "stationarity_paired"
    _step = 0.0
    _smooth: tuple[float, int, Array, float] | None = None

    def __init__(
        self, method: str = "paired", *, degree: int = 3, check_assumptions: bool = True
    ) -> None:
        self.method = method
        self.degree = degree
        self.check_assumptions = check_assumptions

    def test(self) -> HypothesisResult:
        """Return the statistic and its p-value. A small one speaks against length bias."""
        check_is_fitted(self)
        how = f", allowing for rounding to {self._step:.3g}" if self._step else ""
        if self._smooth is not None:
            return self._result(
                "smooth likelihood ratio" + how,
                self._smooth[0],
                df=self._smooth[1],
                kind="stationarity_smooth",
            )
        z = self._whole_z if self._step else self._z
        return self._result(
            "asymptotic" + how,
            self._z**2,
            p_value=normal_p_value(z, "two-sided"),
            df=1,
            z=self._z,
            columns={"calibrated_z": [z]} if self._step else None,
        )

    @property
    def entry_law_(self) -> SmoothEntryLaw:
        """The smooth estimate of the law of entry, before those who died are lost."""
        check_is_fitted(self)
        return SmoothEntryLaw(
            *(self._smooth or self._fit_smooth(self._y))[2:4], self._y["time"].max()
        )

    def plot(self, ax: "Axes | None" = None, *, kind: str | None = None) -> "Axes":
        """Draw two things that agree under stationarity.

        ``kind="curves"`` is the backward and forward curves, and the default of the paired test.
        ``kind="entry"`` is the estimated density of entry and the uniform one, up to the 95th
        percentile of the entries, beyond which few rows inform it.
        """
        check_is_fitted(self)
        kind = kind or ("curves" if self._smooth is None else "entry")
        check_option("kind", kind, ("curves", "entry"))
        ax, y = get_axes(ax), self._y
        if kind == "entry":
            times = np.linspace(0, np.quantile(y["entry"], 0.95) or y["time"].max(), 200)
            ax.plot(times, self.entry_law_.relative_rate(times), label="Estimated", **line_style(0))
            ax.plot(times, np.ones(200), label="Steady onsets", **line_style(1))
            ax.set(xlabel="Time from onset to enrolment", ylabel="Relative rate of entry")
            ax.set_ylim(0, max(ax.get_ylim()[1], 2))
            ax.legend(frameon=False)
            return ax
        draw_curve(ax, self.backward_curve_, (0, y["entry"].max()), "Onset to enrolment")
        draw_curve(
            ax, self.forward_curve_, (0, (y["time"] - y["entry"]).max()), "Enrolment to event"
        )
        ax.set(xlabel="Duration", ylabel="Share lasting longer")
        return ax

    def _prepare(self, y: Array) -> None:
        check_option("method", self.method, ("paired", "smooth"))
        check_count("degree", self.degree)
        time, event, entry = right_censored(y)
        if entry is None:
            raise DataError("StationarityTest needs entry: pass it to make_target.")
        _, backward, forward = split_follow_up(time, entry)
        self.backward_curve_ = life_table(backward, np.ones(len(y), bool)).curve
        self.forward_curve_ = life_table(forward, event).curve
        self._smooth, self._step = None, 0.0
        if self.method == "smooth":
            found = self._fit_smooth(y)
            self._smooth, self._step = found[:4], found.step
            return
        self._z = z = _paired_z(backward, forward, event, 0.0)
        if (cells := coarse_cells(time, entry, len(y))) is not None:
            backward, end, event = (v[cells.whole] for v in (cells.entry, cells.end, event))
            self._step = cells.step
            try:
                z = _paired_z(backward, np.floor(end - backward) + 1, event, 0.5)
                z /= np.sqrt(max(1 - 4 * z**2 / len(event), 0.5))  # centres its variance
            except DataError:  # no whole cells to compare: discount all that rounding could do
                z = np.sign(z) * max(abs(z) - cells.shift, 0.0)
            self._whole_z = z
        if self.check_assumptions and normal_p_value(z, "two-sided") > 0.05:
            p_value = entry_p_value(y)
            if p_value < CLEAR_EVIDENCE:
                message = (
                    "The paired test sees only a trend in onsets, and passes this sample. "
                    f'StationarityTest("smooth") rejects it ({p_text(p_value)}), so it is not '
                    "length-biased: use ProductLimit and LogRankTest."
                )
                warn(AssumptionWarning(message))

    def _fit_smooth(self, y: Array) -> SmoothRatio:
        found = smooth_ratio(y["time"], y["event"], y["entry"], np.ones(len(y)), self.degree)
        if not found.df:
            raise DataError(
                f"A law of entry of degree {self.degree} cannot be fitted: there are too few rows, "
                "or the times are rounded too coarsely."
            )
        if not found.converged:
            message = (
                "The smooth law of entry did not converge, as when entries take very few values. "
                "The statistic is a lower bound."
            )
            warn(ConvergenceWarning(message))
        return found


def _paired_z(backward: Array, forward: Array, event: Array, tie: float) -> float:
    """Return z. A censored forward time outlasts an equal backward one with the chance ``tie``."""

    def count(values: Array, limits: Array, side: Any = "left") -> Array:
        found, order = np.empty(len(limits)), np.argsort(limits)  # a search in order is quicker
        found[order] = np.searchsorted(np.sort(values), limits[order], side)
        return found

    def equal(values: Array, limits: Array) -> Array:
        return tie * (count(values, limits, "right") - count(values, limits))

    as_backward = count(forward[event], backward) - count(-forward, -backward)
    as_forward = event * count(-backward, -forward) - count(backward, forward)
    if tie:
        as_backward -= equal(forward[~event], backward)
        as_forward -= ~event * equal(backward, forward)
    spread = np.linalg.norm(as_backward + as_forward)
    if len(event) < 2 or (spread == 0 and not as_backward.any()):
        raise DataError(
            "No backward time can be ranked against a forward time: there are too few rows or "
            "events, or all are tied."
        )
    return float(as_backward.sum() / spread) if spread else 0.0
