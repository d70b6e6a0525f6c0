"""Survival curves: callable, picklable, and able to give their own quantiles and means."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ._utils.messages import define
from ._utils.typing import Array
from .exceptions import ArgumentError, notice
from .inputs.ties import snap
from .inputs.validation import check_number, check_times

# A curve within this distance of a level has reached it, so rounding cannot move a quantile.
LEVEL_TOLERANCE = 1e-9
HAZARD_TOLERANCE = 2 * LEVEL_TOLERANCE  # the same at the median, on the scale of the hazard

define("not_a_probability", "q must lie between 0 and 1; got {value!r}.", python_only=True)


class Curve(Protocol):
    """What estimators need of a survival curve, parametric or not."""

    def __call__(self, times: Any) -> Any: ...

    def cumulative_hazard(self, times: Any) -> Any: ...

    def quantile(self, q: Any) -> Any: ...

    def restricted_mean(self, tau: float) -> float: ...

    def mean(self) -> float: ...


def check_probabilities(q: Any) -> Array:
    """Read the levels of quantiles."""
    levels = np.asarray(q, dtype=float)
    if not ((levels >= 0) & (levels <= 1)).all():
        raise ArgumentError(notice("not_a_probability", value=q))
    return levels


@dataclass(frozen=True, eq=False)
class SurvivalCurve:
    """A nonparametric survival curve P(T > t), which starts at 1 and is right-continuous.

    A nonparametric estimator holds one as ``curve_``. Call it to read the curve at any times.

    Attributes
    ----------
    times, survival : numpy.ndarray
        The curve has fallen to ``survival[j]`` by ``times[j]``.
    lefts : numpy.ndarray or None
        Where given, fall j is spread evenly over (``lefts[j]``, ``times[j]``]; otherwise it is
        a step.

    See Also
    --------
    Distribution : A parametric distribution of survival time.

    Examples
    --------
    >>> import numpy as np
    >>> from sklsurv_lb import SurvivalCurve
    >>> curve = SurvivalCurve(np.array([1.0, 3.0]), np.array([0.5, 0.0]))
    >>> curve([0.5, 1, 3]).tolist(), curve.mean()
    ([1.0, 0.5, 0.0], 2.0)
    """

    times: Array
    survival: Array
    lefts: Array | None = None

    @classmethod
    def from_mass(cls, times: Array, mass: Array) -> "SurvivalCurve":
        """Build the step curve of masses, scaled to sum to 1, at increasing times.

        Parameters
        ----------
        times : numpy.ndarray of shape (n_times,)
            Increasing times.
        mass : numpy.ndarray of shape (n_times,)
            The probability at each, or numbers in proportion to it.

        Returns
        -------
        SurvivalCurve
            A step curve that reaches 0 at the last time.
        """
        tail = np.cumsum(mass[::-1])[::-1]
        return cls(times, np.append(tail[1:], 0.0) / tail[0])

    def __call__(self, times: Any) -> Any:
        """Return P(T > t) at each time. One that differs from a step by rounding is at it.

        Parameters
        ----------
        times : float or array-like
            Times from onset.

        Returns
        -------
        float or numpy.ndarray
            The survival probabilities, shaped as ``times``.
        """
        return exact_survival(self, snap(check_times(times), self.times))

    @np.errstate(divide="ignore")
    def cumulative_hazard(self, times: Any) -> Any:
        """Return −log P(T > t).

        Parameters
        ----------
        times : float or array-like
            Times from onset.

        Returns
        -------
        float or numpy.ndarray
            The cumulative hazard, shaped as ``times``.
        """
        return 0.0 - np.log(self(times))

    def quantile(self, q: Any) -> Any:
        """Return the first time by which a share ``q`` has failed; infinite if it never has.

        Parameters
        ----------
        q : float or array-like
            The shares that have failed, between 0 and 1. The median is at 0.5.

        Returns
        -------
        float or numpy.ndarray
            Times from onset, shaped as ``q``.
        """
        return self._first_at(1 - check_probabilities(q), LEVEL_TOLERANCE)

    def inverse_hazard(self, levels: Array) -> Array:
        """Return the first time at which `cumulative_hazard` reaches each level.

        Parameters
        ----------
        levels : numpy.ndarray
            Values of the cumulative hazard.

        Returns
        -------
        numpy.ndarray
            Times from onset; infinite for a level that is not reached.
        """
        level = np.exp(-levels)
        return self._first_at(level, level * HAZARD_TOLERANCE)

    def _first_at(self, level: Array, slack: Any) -> Any:
        """Return the first time at which the curve is within ``slack`` of each level, or below."""
        j = np.searchsorted(-self.survival, -level - slack)
        right = np.append(self.times, np.inf)[j]
        if self.lefts is None:
            return right
        levels = np.append(self._levels(), -1.0)
        width = np.append(self.times - self.lefts, 0.0)[j]
        fall = np.maximum(levels[j] - levels[j + 1], slack + 1e-300)
        return right - width * np.clip((level - levels[j + 1]) / fall, 0, 1)

    def restricted_mean(self, tau: float) -> float:
        """Return the area under the curve from 0 to ``tau``.

        Parameters
        ----------
        tau : float
            The time from onset up to which the mean is taken.

        Returns
        -------
        float
            The restricted mean survival time (RMST), the mean of min(T, tau).
        """
        check_number("tau", tau, allow_low=True)
        lefts = self.times if self.lefts is None else self.lefts
        knots = np.unique(np.minimum(np.concatenate([[0, tau], self.times, lefts]), tau))
        # The curve is straight between knots, so the midpoint rule is exact.
        return float(np.diff(knots) @ exact_survival(self, (knots[1:] + knots[:-1]) / 2))

    def mean(self) -> float:
        """Return the area under the whole curve; infinite if it never reaches 0.

        Returns
        -------
        float
            The mean survival time.
        """
        return np.inf if self._levels()[-1] > 0 else self.restricted_mean(float(self.times[-1]))

    def _levels(self) -> Array:
        return np.concatenate([[1.0], self.survival])


def exact_survival(curve: SurvivalCurve, t: Array) -> Any:
    """Return P(T > t) with no allowance for rounding, as a limit from the left needs."""
    done = np.searchsorted(curve.times, t, side="right")
    levels = curve._levels()
    if curve.lefts is None or not len(curve.times):
        return levels[done]
    j = np.minimum(done, len(curve.times) - 1)
    inside = (t > curve.lefts[j]) & (t < curve.times[j])
    share = np.where(inside, t - curve.lefts[j], 0) / np.where(
        inside, curve.times[j] - curve.lefts[j], 1
    )
    return levels[done] - share * (levels[j] - levels[j + 1])


@dataclass(frozen=True, eq=False)
class SubjectCurve:
    """``baseline(t / time_ratio) ** hazard_ratio``: the curves that release 0.1.0 predicted."""

    baseline: Curve
    time_ratio: Any = 1.0
    hazard_ratio: Any = 1.0

    def __call__(self, times: Any) -> Any:
        """Return P(T > t) at each time."""
        return self.baseline(check_times(times) / self.time_ratio) ** self.hazard_ratio

    def quantile(self, q: Any) -> Any:
        """Return the first time by which a share ``q`` has failed."""
        level = (1 - check_probabilities(q)) ** (1 / self.hazard_ratio)
        # The margin keeps a very high risk from "reaching" a level before the baseline moves.
        return self.time_ratio * self.baseline.quantile(np.maximum(1 - level, 2 * LEVEL_TOLERANCE))
