"""A test of the assumption behind every length-biased method."""

from typing import TYPE_CHECKING

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._typing import Array
from ..exceptions import DataError
from ..plotting import draw_curve, get_axes
from ..solvers.risk_sets import life_table, split_follow_up
from ..target import right_censored
from .base import OneSampleTest
from .result import HypothesisResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class StationarityTest(OneSampleTest):
    """Test whether onsets arrived at a steady rate (the question of Addona and Wolfson 2006).

    If they did, the backward time a (onset to enrolment) and the forward time v (enrolment to the
    event) share one law. With h_ij = δ_j·1(a_i > v_j) − 1(a_i < v_j),
    z = Σ h_ij / √Σ_k (Σ_j h_kj + Σ_i h_ik)². It is positive when backward times are the longer.

    Attributes
    ----------
    backward_curve_, forward_curve_ : SurvivalCurve
        The two Kaplan-Meier curves.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> StationarityTest().fit(make_target([3, 3, 7, 7], entry=[1, 2, 3, 4])).test().p_value
    1.0
    """

    def test(self) -> HypothesisResult:
        """Return z², z and the p-value. A small one speaks against length-biased methods."""
        check_is_fitted(self)
        return self._result("asymptotic", self._z**2, df=1, z=self._z)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Overlay the two curves, which agree under stationarity."""
        check_is_fitted(self)
        ax, y = get_axes(ax), self._y
        draw_curve(ax, self.backward_curve_, (0, y["entry"].max()), "Onset to enrolment")
        draw_curve(
            ax, self.forward_curve_, (0, (y["time"] - y["entry"]).max()), "Enrolment to event"
        )
        ax.set(xlabel="Duration", ylabel="Share lasting longer")
        return ax

    def _prepare(self, y: Array) -> None:
        time, event, entry = right_censored(y)
        if entry is None:
            raise DataError("StationarityTest needs entry: pass it to make_target.")
        _, backward, forward = split_follow_up(time, entry)
        as_backward = _count_below(forward[event], backward) - _count_below(-forward, -backward)
        as_forward = event * _count_below(-backward, -forward) - _count_below(backward, forward)
        spread = np.linalg.norm(as_backward + as_forward)
        if len(y) < 2 or (spread == 0 and not as_backward.any()):
            raise DataError(
                "No backward time can be ranked against a forward time: there are too few rows or "
                "events, or all are tied."
            )
        self._z = float(as_backward.sum() / spread) if spread else 0.0
        self.backward_curve_ = life_table(backward, np.ones(len(y), bool)).curve
        self.forward_curve_ = life_table(forward, event).curve


def _count_below(values: Array, limits: Array) -> Array:
    return np.searchsorted(np.sort(values), limits).astype(float)
