"""Reversed time, in which a cutoff is a delayed entry.

The scale is log(H/t), where the horizon H is just after the last time. Hazards on it are the
reversed hazards of the times as given. Those do not depend on the share of events after H, of
which a right-truncated sample says nothing.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import DataError, notice
from ...target import Outcome, make_interval_target, make_target
from ..parametric import SplineSurvival

_BEYOND_A_TIE = 1e-6  # as a share of a time; `merge_ties` would undo a step under 1e-8
_ENOUGH_FOR_KNOTS = 30  # different times

define(
    "event_at_time_zero_in_window", "There is an event at time 0 in {rows}.", "Use a finer unit."
)


class ReversedRows(NamedTuple):
    """Rows in reversed time: as the likelihood takes them, and with an ``exact`` time for each."""

    outcome: Outcome
    exact: Outcome
    horizon: float

    @classmethod
    def of(cls, outcome: Outcome, resolution: float | None = None) -> "ReversedRows":
        """Reverse exact times, or those that are whole multiples of a ``resolution``."""
        if resolution is None:
            y, horizon = _reverse_exact(outcome)
            return cls(replace(outcome, y=y), replace(outcome, y=y), horizon)
        intervals, middles, horizon = _reverse_steps(outcome, resolution)
        return cls(replace(outcome, y=intervals), replace(outcome, y=middles), horizon)

    def model(self, **options: Any) -> SplineSurvival:
        """Return the unfitted model of proportional hazards on this scale."""
        has_many_times = len(np.unique(self.exact.time[self.exact.weight > 0])) >= _ENOUGH_FOR_KNOTS
        return SplineSurvival(df=3 if has_many_times else 1, **options)


@np.errstate(divide="ignore")
def reverse(times: Array, horizon: float) -> Array:
    """Put times on the reversed scale."""
    return np.log(horizon / np.abs(np.clip(times, 0, horizon)))  # abs, for the sake of −0


def _reverse_exact(outcome: Outcome) -> tuple[Array, float]:
    time = outcome.time
    if not time.all():
        raise DataError(notice("event_at_time_zero_in_window", rows=time == 0))
    opens, closes = outcome.continuous_windows()
    used = outcome.weight > 0
    last = time[used].max()
    horizon = float(np.clip(closes[used].max(), 1.001 * last, 1.05 * last))
    entry = reverse(closes, horizon) * (1 - _BEYOND_A_TIE)  # a window holds its ends
    cutoff = reverse(opens, horizon)
    has_cutoff = np.isfinite(cutoff[used]).any()
    y = make_target(reverse(time, horizon), entry=entry, cutoff=cutoff if has_cutoff else None)
    return y, horizon


def _reverse_steps(outcome: Outcome, step: float) -> tuple[Array, Array, float]:
    """From the start of the day of onset, a delay of d days lies in (d, d + 1].

    A cutoff of c days closes at c + 1. Return those intervals reversed, and then their middles.
    """
    time = outcome.time
    horizon = float(time.max() + 1.5 * step)
    entry = reverse(outcome.sampled_until + step, horizon)
    cutoff = reverse(outcome.at_risk_from, horizon) if outcome.entered_late else None
    ends = reverse(time + step, horizon), reverse(time, horizon)
    intervals = make_interval_target(*ends, entry, cutoff=cutoff)
    middles = make_target(reverse(time + step / 2, horizon), entry=entry, cutoff=cutoff)
    return intervals, middles, horizon
