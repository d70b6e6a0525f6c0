"""Warnings for predictions that go where the fitted rows give little support, or none."""

from typing import NamedTuple

import numpy as np

from ..._utils.messages import define
from ..._utils.typing import Array
from ...diagnostics.support import Support, WeakSpans
from ...exceptions import CollapseWarning, DataWarning, notice, warn
from .conditional_curves import FAR_FUTURE, ConditionalCurves

define(
    "given_after_follow_up",
    "given is not before the end of follow-up, {last:g}, in {rows}. The curve is level from "
    "then on for want of data, not because all survive.",
    python_only=True,
)
define(
    "times_before_given",
    "The latest time asked for, {time:g}, comes before {given:g}, when the outcome is taken as "
    "known, so nothing is predicted. Times run from onset, and not from then.",
    "For a length of follow-up, add it to that time.",
    python_only=True,
)


def warn_of_times_before(given: Array, until: Array | float) -> None:
    """Warn if every time precedes every given one, as when horizons are passed for times.

    A grid that only begins before them is usual. An ``until`` of 0 stands for no times.
    """
    latest = np.max(until, initial=0)
    if given.size and 0 < latest < given.min() * (1 - 1e-9):
        warn(DataWarning(notice("times_before_given", time=latest, given=given.min())))


class FollowUp(NamedTuple):
    """Each stratum's ``last`` time, the breaks in the strata's risk sets, and their `Support`.

    A break or a thin risk set changes no coefficient, so it matters only to a prediction that
    crosses it. Each method takes curves and the stratum of each. Models that release 0.2.0 saved
    have no ``support``.
    """

    last: Array
    stratum: Array
    begin: Array
    end: Array
    support: Support | None = None

    @classmethod
    def of(cls, support: Support) -> "FollowUp":
        """Describe the rows that were fitted."""
        return cls(support.last, *support.breaks, support)

    @classmethod
    def until(cls, last: float) -> "FollowUp":
        """Describe one stratum without breaks."""
        return cls(np.array([last]), np.zeros(0, int), np.zeros(0), np.zeros(0))

    def check_span(
        self, curves: ConditionalCurves, strata: Array, until: Array | float, start: float
    ) -> None:
        """Warn where the data say little of a curve from its given time, or start, to ``until``."""
        if curves.given is not None:
            warn_of_times_before(curves.given, until)
            if curves.model._flat:
                self.warn_of_late_start(strata, curves.given, until > curves.given)
        given = np.full(len(strata), start) if curves.given is None else curves.given.clip(start)
        if not self._warn_of_break(strata, given, until) and self.support is not None:
            _warn_of_thin_start(self.support, strata, given, until)

    def warn_of_late_start(self, strata: Array, given: Array, goes_on: Array) -> None:
        """Warn of the step curves that are followed on from a time after their data end."""
        last = self.last[strata]
        too_late = (given >= last) & goes_on
        if too_late.any():
            problem = notice("given_after_follow_up", rows=too_late, last=last[too_late][0])
            warn(DataWarning(problem))

    def level_from(self, curves: ConditionalCurves, strata: Array, time: float) -> float | None:
        """Return the end of follow-up if, by ``time``, some curve is level for want of data."""
        last = self.last[strata]
        beyond = np.flatnonzero(time > last * (1 + 1e-9))
        if not curves.model._flat or not len(beyond):
            return None
        never_ends = curves.take(beyond).survival(np.array([FAR_FUTURE])).any()
        return float(last.min()) if never_ends else None

    def _warn_of_break(self, strata: Array, given: Array, until: Array | float) -> bool:
        crosses, first = _crossings(self.stratum, self.begin, self.end, strata, given, until)
        if not crosses.any():
            return False
        time = self.begin[first]
        end = self.end[first]
        if self.support is not None:
            end = self.support.sound_start(end) or end
        if len(self.last) > 1:
            problem = notice("prediction_crosses_empty_stratum", rows=crosses, time=time, end=end)
        else:
            problem = notice("prediction_crosses_empty_risk_set", rows=crosses, time=time, end=end)
        warn(CollapseWarning(problem))
        return True


def _warn_of_thin_start(
    support: Support, strata: Array, given: Array, until: Array | float
) -> None:
    """Warn of a fragile event or, failing that, of a stratum that is first seen late."""

    def crossed(spans: WeakSpans) -> tuple[Array, int, float]:
        crosses, first = _crossings(spans.group, spans.time, spans.time, strata, given, until)
        sound_from = spans.sound_from[np.isin(spans.group, strata[crosses])].max(initial=0)
        return crosses, first, sound_from

    fragile = support.fragile_events
    crosses, first, sound_from = crossed(fragile)
    if crosses.any():
        problem = notice(
            "prediction_fragile",
            rows=crosses,
            time=fragile.time[first],
            at_risk=int(fragile.at_risk[first]),
            end=sound_from,
        )
        warn(DataWarning(problem))
        return
    crosses, _, sound_from = crossed(support.unseen_hazards(float(given.min(initial=np.inf))))
    if crosses.any():
        warn(DataWarning(notice("prediction_in_late_stratum", rows=crosses, end=sound_from)))


def _crossings(
    group: Array, begin: Array, end: Array, strata: Array, given: Array, until: Array | float
) -> tuple[Array, int]:
    """Mark the rows that meet a span of their stratum, and return the first such row's span."""
    if not len(end):
        return np.zeros(len(strata), bool), 0
    # Complex numbers sort by their real part, and then by the imaginary.
    following = np.searchsorted(group + 1j * end, strata + 1j * given, side="right")
    index = following.clip(0, len(end) - 1)
    crosses = (following == index) & (group[index] == strata) & (begin[index] <= until)
    return crosses, int(index[np.argmax(crosses)])
