"""A two-arm test that allows dropout to depend on both treatment and prognosis."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._utils.typing import Array
from ..exceptions import DataError
from ..inputs.validation import check_count, check_number, check_option
from ..solvers.base.risk_sets import at_risk
from ..target import field, right_censored
from .base import GroupTest
from .result import HypothesisResult
from .sensitivity import SensitivityResult, z_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class DiRienzoTest(GroupTest):
    """Compare two randomised arms whose dropout may hide events (DiRienzo 2003).

    Each arm's events are weighted by 1/``p_observed``. The data cannot tell what that chance is, so
    `sensitivity` tries every value that they allow. A censored row with time < ``max_follow_up``
    (the paper's C) is a dropout.

    Parameters
    ----------
    statistic : {"events", "logrank"}
        The paper's L, which counts events, or its L̃, which also uses their times.
    p_observed : pair of float
        For each arm, the chance of seeing an event that happens before the study's end.
    dropout_ratio : float or callable
        For "logrank", the paper's α(x): the second arm's chance of not having dropped out by x,
        over the first arm's, among those still event-free.
    alternative : {"two-sided", "greater", "less"}
        "greater": the second arm fails earlier.

    Attributes
    ----------
    groups_ : list
    bounds_ : pair of float, or None without ``max_follow_up``
        The least and greatest z that complete follow-up could have given.

    Examples
    --------
    >>> from sklsurv_lb import simulate
    >>> trial = simulate.dropout_trial(500, random_state=0)
    >>> test = DiRienzoTest(p_observed=(1, 0.66)).fit(trial.groups, trial.y)
    >>> test.bounds_[0] < test.test().z < test.bounds_[1]
    True
    """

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

    def fit(self, groups: Any, y: Any, strata: Any = None, *, sample_weight: Any = None) -> Self:
        """Check the data. With ``strata``, their numerators and variances are summed.

        ``sample_weight`` counts the subjects that each row stands for.
        """
        return self._fit_groups(groups, y, strata, sample_weight)

    def test(self) -> HypothesisResult:
        """Return z², z and the p-value at ``p_observed``."""
        check_is_fitted(self)
        chances = self._chances()
        z = float(z_values(self._sums, self._variance, *chances))
        columns: dict[str, Any] = {"p_observed": chances}
        if self.bounds_ is not None:
            least = np.where(self._events, self._events, 1) / np.where(
                self._events, self._events + self._lost, 1
            )
            columns |= {"dropouts": self._lost, "least_p_observed": least}
        return self._result(f"asymptotic, {self.statistic}", z**2, df=1, z=z, columns=columns)

    def sensitivity(self, alpha: float = 0.05, max_points: int = 300) -> SensitivityResult:
        """Repeat the test for every number of events that each arm's dropouts could hide.

        An arm with more than ``max_points`` possibilities is thinned evenly in the table and plot.
        The tipping point is always exact.
        """
        check_is_fitted(self)
        check_number("alpha", alpha, 0, 1)
        check_count("max_points", max_points, least=2)
        if self.bounds_ is None:
            raise DataError(
                "A sensitivity analysis must tell dropouts from those censored by the study's end. "
                "Pass max_follow_up to make_target."
            )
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
        )

    def plot(self, ax: "Axes | None" = None, *, alpha: float = 0.05) -> "Axes":
        """Draw the region in which the test rejects (the paper's Figure 1)."""
        return self.sensitivity(alpha).plot(ax)

    def _chances(self) -> Array:
        chances = np.asarray(self.p_observed)
        if not (
            chances.shape == (2,)
            and chances.dtype.kind in "fiu"
            and ((chances > 0) & (chances <= 1)).all()
        ):
            raise ValueError(
                f"p_observed must be two numbers in (0, 1], one an arm; got {self.p_observed!r}."
            )
        return chances.astype(float)

    def _prepare(self, y: Array) -> None:
        check_option("statistic", self.statistic, ("events", "logrank"))
        self._chances()
        self._need_two_groups("Keep two arms at a time")
        time, event, entry = right_censored(y)
        if entry is not None and entry.any():
            raise DataError("Times in a trial run from randomisation: leave entry out of y.")
        if not event.any():
            raise DataError("There are no events, so the arms cannot be compared.")
        if self.statistic == "events" and event.all():
            raise DataError(
                'Nobody is censored, so counting events says nothing. Use statistic="logrank".'
            )
        if self.statistic == "events" and self.dropout_ratio != 1:
            raise ValueError('dropout_ratio has no effect unless statistic="logrank".')
        self._sums, self._variance = self._moments(time, event, self.dropout_ratio)
        if self._variance.sum() < 1e-12:
            raise DataError(
                "The statistic has no variance: the arms are too small, or share no stratum."
            )
        self.bounds_: tuple[float, float] | None = None
        close = field(y, "max_follow_up")
        if close is not None:
            lost = ~event & (time < close * (1 - 1e-12))
            self._events, self._lost = (
                np.bincount(self._codes[rows], minlength=2) for rows in (event, lost)
            )
            # At each extreme one arm's dropouts all fail as they leave, and the other's never do.
            extremes = []
            for failing in (lost & (self._codes == arm) for arm in (0, 1)):
                moments = self._moments(np.where(lost & ~failing, close, time), event | failing, 1)
                extremes.append(float(z_values(*moments, 1.0, 1.0)))
            self.bounds_ = (min(extremes), max(extremes))

    def _moments(self, time: Array, event: Array, ratio: Any) -> tuple[Array, Array]:
        """Return u and V such that, with ρ = 1/p_observed, z = ρ·u / √(ρᵀVρ)."""
        sums, variance = np.zeros(2), np.zeros((2, 2))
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
            terms = (arm - arm.mean()) * (events - expected)
            terms -= terms.mean(axis=1, keepdims=True)
            variance += terms @ terms.T
        return sums, variance


def _log_rank_parts(time: Array, events: Array, arm: Array, ratio: Any) -> tuple[Array, Array]:
    """Return the second arm's share of each row's risk set, and the row's expected events."""
    times, index = np.unique(time, return_inverse=True)
    scale = np.ones((2, len(times)))
    seen = np.bincount(index, events.sum(axis=0)) > 0
    values = np.asarray(ratio(times[seen]) if callable(ratio) else ratio)
    if values.dtype.kind not in "fiu" or not (np.isfinite(values) & (values > 0)).all():
        raise ValueError("dropout_ratio must be a positive number at every event time.")
    scale[0, seen] = values
    risk = scale * [at_risk(times, time[arm == g], None) for g in (0, 1)]
    hazard = np.array([np.bincount(index, line) for line in events]) / risk.sum(axis=0)
    expected = np.cumsum(hazard[:, None] * scale, axis=2)[:, arm, index]
    return (risk[1] / risk.sum(axis=0))[index], expected
