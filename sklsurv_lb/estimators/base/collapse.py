"""Warnings for nonparametric curves that rest on very few rows, or on none."""

from typing import Any

import numpy as np

from ..._utils.typing import Array
from ...curve import SurvivalCurve
from ...exceptions import CollapseWarning, DataError, DataWarning, notice, warn
from ...inputs.ties import snap
from ...solvers.base.risk_sets import risk_set_breaks

# A collapse that fewer subjects outlive is the normal end of a curve.
_EARLY_SHARE = 0.05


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


def warn_of_collapse(
    curve: SurvivalCurve, known_alive: Array, weight: Array, *, can_adjust: bool = False
) -> None:
    """Warn of an early collapse. ``can_adjust`` offers Shen's adjustment as a second remedy."""
    time = early_collapse(curve, known_alive, weight)
    if time is not None:
        adjust = True if can_adjust else None
        warn(CollapseWarning(notice("curve_collapses", time=time, adjust=adjust)))


def warn_of_gap(curve: SurvivalCurve, entry: Array, last_seen: Array, start: float) -> None:
    """Warn where nobody is under observation for a while, so that no event could be seen."""
    # A break of no length is a collapse, so here it does not matter which rows are events.
    breaks = risk_set_breaks(entry, last_seen, np.zeros(len(entry), bool))
    gaps = np.flatnonzero(breaks.end > start)
    if len(gaps) and curve(breaks.begin[gaps[0]]) > 0:
        problem = notice("risk_set_empty", time=breaks.begin[gaps[0]], end=breaks.end[gaps[0]])
        warn(DataWarning(problem))


def warn_of_adjustment(
    curve: SurvivalCurve, time: float | None, entry: Array, weight: Array, weight_kind: str
) -> None:
    """Warn where Shen's adjustment gathers at one time the events of many who entered apart."""
    if time is None or time not in curve.times or np.ptp(entry[entry < time]) == 0:
        return
    failed_share = 1 - curve(time)
    subjects = weight if weight_kind == "counts" else np.ones(len(weight))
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
