"""A two-arm test that allows dropout to depend on both treatment and prognosis."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import ArgumentError, DataError, Remedy, notice
from ..inputs.calls import strata_come_third
from ..inputs.validation import check_count, check_number, check_option, in_order_of
from ..solvers.base.risk_sets import at_risk
from ..target import Accepts, Outcome
from ..uncertainty import SamplingUnits
from .base import GroupTest
from .result import HypothesisResult
from .sensitivity import SensitivityResult, z_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Ratio = float | Callable[[Array], Array]

# Each ratio comes with its inverse, so that the order of the arms does not matter.
_DEFAULT_RATIOS = (1 / 2, 2 / 3, 4 / 5, 9 / 10, 1.0, 10 / 9, 5 / 4, 3 / 2, 2.0)

define(
    "dropout_ratios_invalid",
    "ratios must be a list of one or more numbers, or a dict from names to numbers or functions "
    "of time; got {value}.",
    python_only=True,
)
define("trial_has_no_events", "There are no events, so the arms cannot be compared.")
define(
    "trial_has_no_censoring",
    "Nobody is censored, so counting events says nothing.",
    Remedy("Use {setting}.", argument="statistic", value="logrank"),
)
define(
    "trial_statistic_has_no_variance",
    "The statistic has no variance: the arms are too small, or share no stratum.",
)
define(
    "sensitivity_needs_max_follow_up",
    "A sensitivity analysis must tell dropouts from those censored by the study's end.",
    Remedy("Pass max_follow_up to {use}.", use=("make_target",)),
)
define(
    "p_observed_invalid",
    "p_observed must be two numbers in (0, 1], one an arm; got {value}.",
    python_only=True,
)
define(
    "dropout_ratio_unused",
    'dropout_ratio has no effect unless statistic="logrank".',
    python_only=True,
)
define(
    "dropout_ratio_not_positive",
    "dropout_ratio must be a positive number at every event time.",
    python_only=True,
)


class DiRienzoTest(GroupTest):
    """Compare two randomised arms whose dropout may hide events (DiRienzo 2003).

    Each arm's events are weighted by 1/``p_observed``. The data cannot tell what that chance is, so
    `sensitivity` tries every value that they allow. A censored row with time < ``max_follow_up``
    (the paper's C) is a dropout.

    Parameters
    ----------
    statistic : {"events", "logrank"}, default="events"
        The paper's L, which counts events, or its L̃, which also uses their times.
    p_observed : pair of float, default=(1, 1)
        For each arm, the chance of seeing an event that happens before the study's end.
    dropout_ratio : float or callable, default=1
        For "logrank", the paper's α(x): the second arm's chance of not having dropped out by x,
        over the first arm's, among those still event-free.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater": the second arm fails earlier.

    Attributes
    ----------
    groups_ : list
        The labels of the groups, in order.
    bounds_ : pair of float, or None without ``max_follow_up``
        The least and greatest z that complete follow-up could have given.

    See Also
    --------
    SensitivityResult : How the decision depends on the dropouts.
    LogRankTest : The log-rank test, for any distribution of entry.

    References
    ----------
    * DiRienzo (2003). Nonparametric comparison of two survival-time distributions in the presence
      of dependent censoring. Harvard University Biostatistics Working Paper 1.

    Examples
    --------
    >>> from sklsurv_lb import DiRienzoTest, simulate
    >>> trial = simulate.dropout_trial(500, random_state=0)
    >>> test = DiRienzoTest(p_observed=(1, 0.66)).fit(trial.groups, trial.y)
    >>> test.bounds_[0] < test.test().z < test.bounds_[1]
    True
    """

    accepts = Accepts(sampling="from onset", clusters=True)
    _kind = "dirienzo"

    def __init__(
        self,
        statistic: str = "events",
        *,
        p_observed: tuple[float, float] = (1, 1),
        dropout_ratio: Any = 1,
        alternative: str = "two-sided",
    ) -> None:
        self.statistic = statistic
        self.p_observed = p_observed
        self.dropout_ratio = dropout_ratio
        self.alternative = alternative

    @strata_come_third
    def fit(
        self,
        groups: Any,
        y: Any,
        strata: Any = None,
        *,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Check the data, and compute the statistic's sums and their covariance.

        Parameters
        ----------
        groups : array-like of shape (n_rows,)
            The labels of the two arms.
        y : target of shape (n_rows,)
            Times run from randomisation. `sensitivity` needs its ``max_follow_up``.
        strata : array-like of shape (n_rows,), optional
            Labels. The strata's numerators and variances are summed.
        sample_weight : array-like of shape (n_rows,), optional
            The number of subjects that each row stands for.
        cluster : array-like of shape (n_rows,), optional
            Labels of rows that need not be independent, such as those of one family or centre.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted test. Call ``test()`` for the result.
        """
        return self._fit_groups(groups, y, strata, sample_weight, cluster, sampling_strata)

    def test(self) -> HypothesisResult:
        """Test that the arms do not differ, at the given ``p_observed``.

        Returns
        -------
        HypothesisResult
            With ``max_follow_up``, its table has each arm's ``dropouts`` and the
            ``least_p_observed`` that they allow.
        """
        check_is_fitted(self)
        p_observed = self._checked_p_observed()
        z = float(z_values(self._sums, self._variance, *p_observed))
        columns: dict[str, Any] = {"p_observed": p_observed}
        if self.bounds_ is not None:
            # If every dropout hid an event. An arm with no events has none to weight up.
            most_events = np.maximum(self._events + self._lost, 1)
            least = np.where(self._events > 0, self._events / most_events, 1.0)
            columns |= {"dropouts": self._lost, "least_p_observed": least}
        return self._result(f"asymptotic, {self.statistic}", z**2, df=1, z=z, columns=columns)

    def sensitivity(self, alpha: float = 0.05, max_points: int = 300) -> SensitivityResult:
        """Repeat the test for every number of events that each arm's dropouts could hide.

        Parameters
        ----------
        alpha : float, default=0.05
            The significance level.
        max_points : int, default=300
            An arm with more possibilities is thinned evenly in the table and the plot. The tipping
            point is always exact.

        Returns
        -------
        SensitivityResult
            The decision in each scenario, and the tipping points.
        """
        check_is_fitted(self)
        check_number("alpha", alpha, 0, 1)
        check_count("max_points", max_points, least=2)
        if self.bounds_ is None:
            raise DataError(notice("sensitivity_needs_max_follow_up"))
        return SensitivityResult(
            tuple(self.groups_),
            self.bounds_,
            alpha,
            self.alternative,
            self._events,
            self._lost,
            self._sums,
            self._variance,
            max_points,
            self._units().correction(),
        )

    def sweep_dropout_ratio(
        self, ratios: Iterable[float] | Mapping[str, Ratio] | None = None, alpha: float = 0.05
    ) -> pd.DataFrame:
        """Repeat the log-rank form of the test, and its `sensitivity`, at several dropout ratios.

        Parameters
        ----------
        ratios : list of float, or dict, optional
            The values of ``dropout_ratio`` to try. A dict names them, and may hold functions of
            time. By default, nine from 1/2 to 2, and the test's own if that is another number.
        alpha : float, default=0.05
            The significance level.

        Returns
        -------
        pandas.DataFrame
            A row for each ratio, with ``z``, ``p_value`` and ``reject`` at the test's
            ``p_observed``. With ``max_follow_up``, ``within_bounds`` says whether complete
            follow-up could have given that z. ``tipping_first`` and ``tipping_second`` are then
            the fewest events hidden in that arm, with none in the other, that change the decision
            made when none is hidden. They are missing where no number within the bounds does.

        Examples
        --------
        >>> from sklsurv_lb import DiRienzoTest, simulate
        >>> trial = simulate.dropout_trial(200, random_state=0)
        >>> test = DiRienzoTest("logrank").fit(trial.groups, trial.y)
        >>> test.sweep_dropout_ratio([0.8, 1]).index.tolist()
        [0.8, 1.0]
        """
        check_is_fitted(self)
        check_number("alpha", alpha, 0, 1)
        if self.statistic != "logrank":
            raise ArgumentError(notice("dropout_ratio_unused"))
        labels, values = self._ratios_to_try(ratios)
        p_observed = self._checked_p_observed()
        outcome = self._outcome
        moments = [self._moments(outcome.time, outcome.event, ratio) for ratio in values]
        z = np.array([z_values(sums, variance, *p_observed) for sums, variance in moments])
        p_value = self._units().correction().p_value(z, self.alternative)
        table = pd.DataFrame(
            {"z": z, "p_value": p_value, "reject": p_value < alpha},
            pd.Index(labels, name="dropout_ratio"),
        )
        if self.bounds_ is None:
            return table
        # Complete follow-up has no dropout, so every ratio shares the bounds.
        fitted = self.sensitivity(alpha)
        table["within_bounds"] = fitted._within_bounds(z)
        points = [replace(fitted, _sums=u, _variance=v).tipping_points for u, v in moments]
        for side, arm in zip(("first", "second"), self.groups_, strict=True):
            hidden = [point[f"hidden_{side}"].to_dict().get(arm) for point in points]
            table[f"tipping_{side}"] = pd.array(hidden, dtype="Int64")
        return table

    def plot(self, ax: "Axes | None" = None, *, alpha: float = 0.05) -> "Axes":
        """Draw the region in which the test rejects (the paper's Figure 1).

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        alpha : float, default=0.05
            The significance level.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return self.sensitivity(alpha).plot(ax)

    def _ratios_to_try(
        self, ratios: Iterable[float] | Mapping[str, Ratio] | None
    ) -> tuple[list[str] | list[float], list[Ratio]]:
        """Return the labels of a sweep's rows, and the ratio of each."""
        if ratios is None:
            own = [self.dropout_ratio] if isinstance(self.dropout_ratio, Real) else []
            ratios = sorted({*_DEFAULT_RATIOS, *map(float, own)})
        if isinstance(ratios, Mapping) and ratios:
            if all(callable(ratio) or isinstance(ratio, Real) for ratio in ratios.values()):
                return list(ratios), list(ratios.values())
        elif np.iterable(ratios):
            given = list(ratios)
            if given and all(isinstance(ratio, Real) for ratio in given):
                numbers = [float(ratio) for ratio in given]
                return numbers, list(numbers)
        raise ArgumentError(notice("dropout_ratios_invalid", value=repr(ratios)))

    def _checked_p_observed(self) -> Array:
        p_observed = np.asarray(in_order_of(self.groups_, self.p_observed, "p_observed"))
        if not (
            p_observed.shape == (2,)
            and p_observed.dtype.kind in "fiu"
            and ((p_observed > 0) & (p_observed <= 1)).all()
        ):
            raise ArgumentError(notice("p_observed_invalid", value=repr(self.p_observed)))
        return p_observed.astype(float)

    def _fit_outcome(self, outcome: Outcome) -> None:
        check_option("statistic", self.statistic, ("events", "logrank"))
        self._require_two_groups()
        self._checked_p_observed()
        units = self._units(outcome)
        units.need_enough()
        units.checked_correction()
        if not outcome.event.any():
            raise DataError(notice("trial_has_no_events"))
        if self.statistic == "events" and outcome.event.all():
            raise DataError(notice("trial_has_no_censoring"))
        if self.statistic == "events" and self.dropout_ratio != 1:
            raise ArgumentError(notice("dropout_ratio_unused"))
        self._sums, self._variance = self._moments(outcome.time, outcome.event, self.dropout_ratio)
        if self._variance.sum() < 1e-12:
            raise DataError(notice("trial_statistic_has_no_variance"))
        self.bounds_: tuple[float, float] | None = None
        if outcome.max_follow_up is not None:
            self._fit_bounds(outcome.time, outcome.event, outcome.max_follow_up)

    def _fit_bounds(self, time: Array, event: Array, study_end: Array) -> None:
        """Count the dropouts, and find the range of z that complete follow-up could have given."""
        dropped_out = ~event & (time < study_end * (1 - 1e-12))
        self._events = np.bincount(self._codes[event], minlength=2)
        self._lost = np.bincount(self._codes[dropped_out], minlength=2)
        # At each extreme one arm's dropouts all fail as they leave, and the other's never do.
        extremes = []
        for arm in (0, 1):
            failing = dropped_out & (self._codes == arm)
            completed_time = np.where(dropped_out & ~failing, study_end, time)
            sums, variance = self._moments(completed_time, event | failing, 1)
            extremes.append(float(z_values(sums, variance, 1.0, 1.0)))
        self.bounds_ = (min(extremes), max(extremes))

    def _moments(self, time: Array, event: Array, ratio: Any) -> tuple[Array, Array]:
        """Return u and V such that, with ρ = 1/p_observed, z = ρ·u / √(ρᵀVρ)."""
        sums = np.zeros(2)
        influence = np.zeros((len(time), 2))
        strata = np.zeros(len(time), int) if self._strata is None else self._strata
        order = np.argsort(strata, kind="stable")
        for rows in np.split(order, np.cumsum(np.bincount(strata))[:-1]):
            arm = self._codes[rows]
            events = np.array([event[rows] & (arm == 0), event[rows] & (arm == 1)], dtype=float)
            if self.statistic == "events":
                sums += events @ (arm - arm.mean())
                expected = events.mean(axis=1, keepdims=True)
            else:
                share, expected = _log_rank_parts(time[rows], events, arm, ratio)
                sums += events @ (arm - share)
            # Each row's term in the statistic, for the events of each arm.
            terms = (arm - arm.mean()) * (events - expected)
            terms -= terms.mean(axis=1, keepdims=True)
            influence[rows] = terms.T
        return sums, SamplingUnits(np.ones(len(time)), grouping=self._grouping).covariance(
            influence
        )


def _log_rank_parts(time: Array, events: Array, arm: Array, ratio: Any) -> tuple[Array, Array]:
    """Return the second arm's share of each row's risk set, and the row's expected events.

    ``events`` and the expected events have the shape (2, n_rows), with a row for each arm's.
    """
    times, index = np.unique(time, return_inverse=True)
    scale = np.ones((2, len(times)))
    has_event = np.bincount(index, events.sum(axis=0)) > 0
    values = np.asarray(ratio(times[has_event]) if callable(ratio) else ratio)
    if values.dtype.kind not in "fiu" or not (np.isfinite(values) & (values > 0)).all():
        raise ArgumentError(notice("dropout_ratio_not_positive"))
    # The first arm is thinned as dropout thins the second, which makes the risk sets comparable.
    scale[0, has_event] = values
    weighted_at_risk = scale * [at_risk(times, time[arm == g], None) for g in (0, 1)]
    hazard = np.array(
        [np.bincount(index, arm_events) for arm_events in events]
    ) / weighted_at_risk.sum(axis=0)
    expected = np.cumsum(hazard[:, None] * scale, axis=2)[:, arm, index]
    return (weighted_at_risk[1] / weighted_at_risk.sum(axis=0))[index], expected
