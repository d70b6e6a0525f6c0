"""Where a fitted curve rests on no rows: across a break in the risk set, and after its end."""

from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from ...exceptions import CollapseWarning, DataWarning, notice, warn
from ...solvers.base.risk_sets import Breaks, risk_set_breaks, stratum_maxima
from .conditional_curves import FAR_FUTURE, ConditionalCurves


class FollowUp(NamedTuple):
    """Each stratum's ``last`` time, and the `Breaks` in the strata's risk sets.

    A break changes no coefficient, so it matters only to a prediction that crosses it. Each method
    takes curves and the stratum of each.
    """

    last: Array
    stratum: Array
    begin: Array
    end: Array

    @classmethod
    def of(cls, entry: Array | None, time: Array, event: Array, strata: Array) -> "FollowUp":
        """Describe the rows that were fitted."""
        breaks = _NO_BREAKS if entry is None else risk_set_breaks(entry, time, event, strata)
        return cls(stratum_maxima(time, strata), *breaks)

    @classmethod
    def until(cls, last: float) -> "FollowUp":
        """Describe one stratum without breaks."""
        return cls(np.array([last]), *_NO_BREAKS)

    def check_span(self, curves: ConditionalCurves, strata: Array, until: Array | float) -> None:
        """Warn where the data say nothing of a curve between its given time and ``until``."""
        if curves.model._flat and curves.given is not None:
            last = self.last[strata]
            too_late = (curves.given >= last) & (until > curves.given)
            if too_late.any():
                problem = notice("given_after_follow_up", rows=too_late, last=last[too_late][0])
                warn(DataWarning(problem))
        if len(self.end):
            self._warn_of_break(strata, curves.given, until)

    def level_from(self, curves: ConditionalCurves, strata: Array, time: float) -> float | None:
        """Return the end of follow-up if, by ``time``, some curve is level for want of data."""
        last = self.last[strata]
        beyond = np.flatnonzero(time > last * (1 + 1e-9))
        if not curves.model._flat or not len(beyond):
            return None
        never_ends = curves.take(beyond).survival(np.array([FAR_FUTURE])).any()
        return float(last.min()) if never_ends else None

    def _warn_of_break(self, strata: Array, given: Array | None, until: Array | float) -> None:
        # Complex numbers sort by their real part, and then by the imaginary.
        origins = strata + 1j * (0 if given is None else given)
        following = np.searchsorted(self.stratum + 1j * self.end, origins, side="right")
        index = following.clip(0, len(self.end) - 1)
        has_break = (following == index) & (self.stratum[index] == strata)
        crosses = has_break & (self.begin[index] <= until)
        if not crosses.any():
            return
        begin = self.begin[index[crosses][0]]
        end = self.end[index[crosses][0]]
        if len(self.last) > 1:
            problem = notice("prediction_crosses_empty_stratum", rows=crosses, time=begin, end=end)
        else:
            problem = notice("prediction_crosses_empty_risk_set", rows=crosses, time=begin, end=end)
        warn(CollapseWarning(problem))


_NO_BREAKS = Breaks(np.zeros(0, int), np.zeros(0), np.zeros(0))
