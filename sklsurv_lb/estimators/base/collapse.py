"""Warnings for nonparametric curves that rest on very few rows, or on none."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._utils.messages import define
from ..._utils.typing import Array
from ...curve import SurvivalCurve
from ...diagnostics.support import Support
from ...exceptions import CollapseWarning, DataError, DataWarning, Remedy, notice, warn
from ...inputs.ties import snap
from ...target import Outcome

# A collapse that fewer subjects outlive is the normal end of a curve.
_EARLY_SHARE = 0.05

_READ_TO_THE_GAP = Remedy("Few enter after that, so take the curve to end at {time:g}.")

define(
    "start_too_late",
    "{arg.start} is {start:g}, which is not before the last time in the data, {last:g}.",
)


def check_start(start: float | None, times: Any) -> float:
    """Return the time that the curve is conditioned on, refusing one that nobody outlives.

    A ``start`` that differs from one of the data's ``times`` only by rounding is that time. Without
    one the result is minus infinity.
    """
    if start is None:
        return -np.inf
    knots = np.sort(times, axis=None)
    start = float(snap(start, knots))
    if start >= knots[-1]:
        raise DataError(notice("start_too_late", start=start, last=knots[-1]))
    return start


def early_collapse(curve: SurvivalCurve, known_alive: Array, weight: Array) -> float | None:
    """Return the time at which the curve hits zero, if many subjects are known to outlive it."""
    zeros = curve.times[curve.survival == 0]
    if len(zeros) and weight[known_alive > zeros[0]].sum() >= _EARLY_SHARE * weight.sum():
        return float(zeros[0])
    return None


def warn_of_weak_curve(
    curve: SurvivalCurve, outcome: Outcome, start: float, *, survey: bool, can_adjust: bool = False
) -> None:
    """Warn of a curve that collapses early, crosses an empty risk set, or is fragile.

    Parameters
    ----------
    curve : SurvivalCurve
    outcome : Outcome
        The rows that were fitted.
    start : float
        From `check_start`.
    survey : bool
        Whether the weights are sampling weights.
    can_adjust : bool, default=False
        Whether to offer Shen's adjustment as a second remedy for a collapse.
    """
    support = Support.of(outcome, survey=survey)
    collapse = early_collapse(curve, outcome.left, outcome.weight)
    if collapse is not None:
        sound_start = support.advised(support.sound_start(collapse) or collapse)
        adjust = True if can_adjust else None
        problem = notice("curve_collapses", time=collapse, start=sound_start, adjust=adjust)
        warn(CollapseWarning(problem))
    # A break of no length is a collapse.
    _, begin, end = support.breaks
    gaps = np.flatnonzero((end > start) & (end > begin))
    if len(gaps) and curve(begin[gaps[0]]) > 0:
        time = begin[gaps[0]]
        gap_end = end[gaps[0]]
        sound_start = support.advised(support.sound_start(gap_end) or gap_end)
        problem = notice("risk_set_empty", time=time, end=gap_end, start=sound_start)
        if time > start and support.advised(time) is None:
            problem = replace(problem, remedies=(_READ_TO_THE_GAP,))
        warn(DataWarning(problem))
    fragility = support.fragility(start) if collapse is None else None
    if fragility is not None:
        warn(DataWarning(fragility))


def warn_of_adjustment(
    curve: SurvivalCurve, time: float | None, entry: Array, subjects: Array
) -> None:
    """Warn where Shen's adjustment gathers at one time the events of many who entered apart."""
    if time is None or time not in curve.times or np.ptp(entry[entry < time]) == 0:
        return
    failed_share = 1 - curve(time)
    if failed_share > _EARLY_SHARE and failed_share * subjects[entry < time].sum() >= 5:
        warn(DataWarning(notice("adjustment_gathers_events", time=time, share=failed_share)))


def warn_of_tiny_time(
    times: Array, mass: Array, time: Array, weight: Array, *, has_start: bool
) -> None:
    """Warn where one very small time owns much of a length-biased curve.

    Parameters
    ----------
    times, mass : numpy.ndarray of shape (n_times,)
        The curve.
    time, weight : numpy.ndarray of shape (n_rows,)
        The rows.
    has_start : bool
        Whether the method takes ``start``, which is then the remedy.
    """
    heaviest = np.argmax(mass)
    tiny = times[heaviest]
    weight = weight * (time >= times[0])
    if mass[heaviest] > 0.2 and weight[time > 10 * tiny].sum() >= weight.sum() / 2:
        problem = notice(
            "tiny_time_dominates",
            rows=(time == tiny) & (weight > 0),
            time=tiny,
            share=mass[heaviest],
            start=tiny if has_start else None,
            alternatives=() if has_start else ("DelayedEntryCox",),
        )
        warn(DataWarning(problem))
