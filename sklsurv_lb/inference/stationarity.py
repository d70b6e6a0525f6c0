"""A test of the assumption behind every length-biased method."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from .._utils.messages import define
from .._utils.typing import Array
from ..diagnostics.length_bias import CLEAR_EVIDENCE, entry_design_effect, entry_p_value
from ..exceptions import AssumptionWarning, DataError, Remedy, notice, warn, with_notice
from ..families.entry import SmoothEntryLaw
from ..inputs.validation import check_count, check_option
from ..plotting import draw_curve, get_axes, line_style
from ..solvers.base.risk_sets import life_table, split_follow_up
from ..solvers.inference.rounding import Cells, coarse_cells, discounted
from ..solvers.inference.smooth_test import SmoothRatio, smooth_ratio
from ..target import Accepts, Outcome
from .base import OneSampleTest, warn_if_cannot_tell
from .contrasts import normal_p_value
from .result import HypothesisResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

define("every_case_incident", "Every row is an incident case, so there is no entry to test.")
define(
    "paired_test_misses_departure",
    "The paired test sees only a trend in onsets, and passes this sample. The smooth test "
    "rejects it ({p_value:p}), so it is not length-biased.",
    Remedy("Use {use}.", use=("ProductLimit", "LogRankTest")),
)
define(
    "smooth_test_not_fitted",
    "A distribution of entry of degree {degree} cannot be fitted: there are too few rows, or "
    "the times are rounded too coarsely.",
)
define(
    "smooth_test_not_converged",
    "The smooth distribution of entry did not converge, as when entries take very few values. "
    "The statistic is a lower bound.",
)
define(
    "backward_times_not_comparable",
    "No backward time can be ranked against a forward time: there are too few rows or events, "
    "or all are tied.",
)


class StationarityTest(OneSampleTest):
    """Test whether onsets arrived at a steady rate, so that the sample is length-biased.

    Parameters
    ----------
    method : {"paired", "smooth"}, default="paired"
        "paired" asks the question of Addona and Wolfson (2006): do the backward time a (onset to
        enrolment) and the forward time v (enrolment to the event) share one distribution? With
        h_ij = δ_j·1(a_i > v_j) − 1(a_i < v_j), z = Σ h_ij / √Σ_k (Σ_j h_kj + Σ_i h_ik)², which is
        positive when backward times are the longer. It sees a trend in onsets, and is blind to a
        hump. "smooth" (Huang, Ning and Qin 2015) is the likelihood ratio of uniform entry
        against a distribution whose log density is a polynomial.
    degree : int, default=3
        The degree of that polynomial.
    check_assumptions : bool, default=True
        Warn when the paired test passes a sample that the smooth one clearly rejects.

    Attributes
    ----------
    backward_curve_, forward_curve_ : SurvivalCurve
        The two Kaplan-Meier curves.

    See Also
    --------
    VardiNPMLE : The nonparametric curve of a length-biased sample.
    ProductLimit : The Kaplan-Meier curve, for any distribution of entry.
    QuasiIndependenceTest : Test whether entry is unrelated to lifetime.

    Notes
    -----
    Where entry is rounded coarsely, the test is on the cells of the grid that rounding leaves
    whole, and the result's ``method`` says so. If they cannot tell, it warns and gives NaN.
    The paired statistic is then the square of ``calibrated_z``; ``z`` stays that of all the rows.

    References
    ----------
    * Addona and Wolfson (2006). A formal test for the stationarity of the incidence rate using data
      from a prevalent cohort study with follow-up. *Lifetime Data Analysis*.
    * Huang, Ning and Qin (2015), for a smooth distribution of entry.

    Examples
    --------
    >>> from sklsurv_lb import StationarityTest, datasets, make_target
    >>> df = datasets.load_channing(from_age=65)
    >>> y = make_target(df.exit, df.died, df.entry)
    >>> round(StationarityTest("smooth").fit(y).test().statistic, 2)
    101.13
    """

    accepts = Accepts(needs_entry="always", clusters=True)
    _kind = "stationarity_paired"
    _step = 0.0  # of the rounding that was allowed for
    # The smooth test's statistic, degrees of freedom, theta and span.
    _smooth: tuple[float, int, Array, float] | None = None

    def __init__(
        self, method: str = "paired", *, degree: int = 3, check_assumptions: bool = True
    ) -> None:
        self.method = method
        self.degree = degree
        self.check_assumptions = check_assumptions

    def test(self) -> HypothesisResult:
        """Test that the sample is length-biased.

        Returns
        -------
        HypothesisResult
            A small p-value speaks against length bias.
        """
        check_is_fitted(self)
        rounding = f", allowing for rounding to {self._step:.3g}" if self._step else ""
        if self._smooth is not None:
            statistic, df, _, _ = self._smooth
            method = f"smooth likelihood ratio{rounding}"
            return self._result(method, statistic, df=df, kind="stationarity_smooth")
        z = self._whole_z if self._step else self._z
        return self._result(
            f"asymptotic{rounding}",
            z**2,
            p_value=normal_p_value(z, "two-sided"),
            df=1,
            z=self._z,
            columns={"calibrated_z": [z]} if self._step else None,
        )

    @property
    def entry_law_(self) -> SmoothEntryLaw:
        """The smooth estimate of the distribution of entry, before those who died are lost."""
        check_is_fitted(self)
        outcome = self._outcome
        _, df, theta, span = self._smooth or self._fit_smooth(outcome)[:4]
        if not df:
            raise DataError(notice("smooth_test_not_fitted", degree=self.degree))
        return SmoothEntryLaw(theta, span, outcome.time.max())

    def plot(self, ax: "Axes | None" = None, *, kind: str | None = None) -> "Axes":
        """Draw two things that agree under stationarity.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        kind : {"curves", "entry"}, optional
            "curves" is the backward and forward curves, and the default of the paired test. "entry"
            is the estimated density of entry and the uniform one, up to the 95th percentile of the
            entries, beyond which few rows inform it.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        check_is_fitted(self)
        kind = kind or ("curves" if self._smooth is None else "entry")
        check_option("kind", kind, ("curves", "entry"))
        ax = get_axes(ax)
        outcome = self._outcome
        entry = outcome.at_risk_from
        if kind == "entry":
            times = np.linspace(0, np.quantile(entry, 0.95) or outcome.time.max(), 200)
            ax.plot(times, self.entry_law_.relative_rate(times), label="Estimated", **line_style(0))
            ax.plot(times, np.ones(200), label="Steady onsets", **line_style(1))
            ax.set(xlabel="Time from onset to enrolment", ylabel="Relative rate of entry")
            ax.set_ylim(0, max(ax.get_ylim()[1], 2))
            ax.legend(frameon=False)
            return ax
        draw_curve(ax, self.backward_curve_, (0, entry.max()), "Onset to enrolment")
        draw_curve(ax, self.forward_curve_, (0, (outcome.time - entry).max()), "Enrolment to event")
        ax.set(xlabel="Duration", ylabel="Share lasting longer")
        return ax

    def _read_outcome(
        self, y: Any, sample_weight: Any, cluster: Any, sampling_strata: Any
    ) -> Outcome:
        """Leave out any incident cases, whose entry says nothing of the rate of onsets."""
        outcome = super()._read_outcome(y, sample_weight, cluster, sampling_strata)
        if outcome.incident is None:
            return outcome
        prevalent = np.flatnonzero(~outcome.incident)
        if not len(prevalent):
            raise DataError(notice("every_case_incident"))
        self._rows = prevalent if self._rows is None else self._rows[prevalent]
        return outcome.take(prevalent)

    def _fit_outcome(self, outcome: Outcome) -> None:
        check_option("method", self.method, ("paired", "smooth"))
        check_count("degree", self.degree)
        _, backward, forward = split_follow_up(outcome.time, outcome.at_risk_from)
        self.backward_curve_ = life_table(backward, np.ones(len(outcome), bool)).curve
        self.forward_curve_ = life_table(forward, outcome.event).curve
        self._smooth = None
        self._step = 0.0
        self._design_effect = entry_design_effect(outcome, self._units(outcome))
        if self.method == "smooth":
            ratio = self._fit_smooth(outcome)
            self._smooth = (ratio.statistic, ratio.df, ratio.theta, ratio.span)
            self._step = ratio.step
            warn_if_cannot_tell(ratio.statistic, ratio.step)
            return

        self._z = _paired_z(backward, forward, outcome.event, 0.0)
        calibrated_z = self._z
        cells = coarse_cells(outcome.time, outcome.event, outcome.at_risk_from, outcome.weight)
        if cells is not None:
            calibrated_z = _z_on_whole_cells(cells, outcome.event, self._z)
            self._whole_z = calibrated_z
            self._step = cells.step
            warn_if_cannot_tell(calibrated_z, cells.step)
        if self.check_assumptions and normal_p_value(calibrated_z, "two-sided") > 0.05:
            p_value = entry_p_value(outcome)
            if p_value < CLEAR_EVIDENCE:
                warn(AssumptionWarning(notice("paired_test_misses_departure", p_value=p_value)))

    def _fit_smooth(self, outcome: Outcome) -> SmoothRatio:
        ratio = smooth_ratio(
            outcome.time, outcome.event, outcome.at_risk_from, outcome.weight, self.degree
        )
        if not ratio.df and not ratio.step:
            raise DataError(notice("smooth_test_not_fitted", degree=self.degree))
        if not ratio.converged:
            warn(with_notice(ConvergenceWarning, notice("smooth_test_not_converged")))
        return ratio

    def _copy_without_checks(self) -> Self:
        return super()._copy_without_checks().set_params(check_assumptions=False)


def _z_on_whole_cells(cells: Cells, event: Array, plain_z: float) -> float:
    """Return the paired z from the cells of the grid that rounding leaves whole."""
    backward = cells.entry[cells.whole]
    forward = np.floor(cells.end[cells.whole] - backward) + 1

    def centred_z(outlived: float) -> float:
        z = _paired_z(backward, forward, event[cells.whole], outlived)
        # With few rows the centring could swallow the variance, so it takes half at most.
        return z / np.sqrt(max(1 - 4 * z**2 / len(backward), 0.5))

    if len(np.unique(np.append(backward, forward))) > 1:
        with suppress(DataError):
            return cells.with_doubt(centred_z)
    return discounted(plain_z, cells.shift)  # there are no whole cells to compare


def _paired_z(backward: Array, forward: Array, event: Array, tie: float) -> float:
    """Return z. A censored forward time outlasts an equal backward one with the chance ``tie``."""

    def count_below(values: Array, bounds: Array, side: Any = "left") -> Array:
        counts = np.empty(len(bounds))
        order = np.argsort(bounds)  # a search in order is quicker
        counts[order] = np.searchsorted(np.sort(values), bounds[order], side)
        return counts

    def count_equal(values: Array, bounds: Array) -> Array:
        return count_below(values, bounds, "right") - count_below(values, bounds)

    # Each row's sum of h over its pairs: Σ_j h_kj as the backward time, Σ_i h_ik as the forward.
    as_backward = count_below(forward[event], backward) - count_below(-forward, -backward)
    as_forward = event * count_below(-backward, -forward) - count_below(backward, forward)
    if tie:
        as_backward -= tie * count_equal(forward[~event], backward)
        as_forward -= np.where(event, 0.0, tie * count_equal(backward, forward))
    se = np.linalg.norm(as_backward + as_forward)
    if len(event) < 2 or (se == 0 and not as_backward.any()):
        raise DataError(notice("backward_times_not_comparable"))
    return float(as_backward.sum() / se) if se else 0.0
