"""Warnings for curves that rest on very few rows, or on none."""

import numpy as np

from ..._utils.sorting import sort_with_order
from ..._utils.typing import Array
from ...curve import SurvivalCurve
from ...exceptions import CollapseWarning, DataWarning, warn

# A collapse that fewer subjects outlive is the normal end of a curve.
_EARLY_SHARE = 0.05


def early_collapse(curve: SurvivalCurve, known_alive: Array, weight: Array) -> float | None:
    """Return the time at which the curve hits zero, if many subjects are known to outlive it."""
    zeros = curve.times[curve.survival == 0]
    if len(zeros) and weight[known_alive > zeros[0]].sum() >= _EARLY_SHARE * weight.sum():
        return float(zeros[0])
    return None


def warn_of_collapse(
    curve: SurvivalCurve, known_alive: Array, weight: Array, other_remedy: str = ""
) -> None:
    """Warn of an early collapse, naming the time and the way out."""
    time = early_collapse(curve, known_alive, weight)
    if time is not None:
        message = (
            f"The curve collapses to zero at time {time:g}: nobody who had entered by then is "
            f"known to have survived it, though later entrants live on. Set start={time:g} or "
            f"later for the curve given survival to that time{other_remedy}."
        )
        _warn_from(time, CollapseWarning(message))


def warn_of_gap(curve: SurvivalCurve, entry: Array, end: Array, start: float) -> None:
    """Warn where nobody is under observation for a while, so that no event could be seen."""
    # No gap ends within the longest row, so all who enter during it can stand as one row.
    longest = np.argmax(end - entry)
    apart = (entry < entry[longest]) | (entry > end[longest])
    entry = np.append(entry[apart], entry[longest])
    end = np.append(end[apart], end[~apart].max())
    ranked, order = sort_with_order(entry)
    watched_until, next_entry = np.maximum.accumulate(end.take(order))[:-1], ranked[1:]
    gaps = np.flatnonzero((next_entry > watched_until) & (next_entry > start))
    if len(gaps) and curve(watched_until[gaps[0]]) > 0:
        first, last = watched_until[gaps[0]], next_entry[gaps[0]]
        message = (
            f"Nobody is under observation between times {first:g} and {last:g}, and the curve "
            f"assumes no events there. Set start={last:g} or later to avoid that assumption."
        )
        _warn_from(first, DataWarning(message))


def warn_of_adjustment(
    curve: SurvivalCurve, time: float | None, entry: Array, weight: Array, weight_kind: str
) -> None:
    """Warn where Shen's adjustment gathers at one time the events of many who entered apart."""
    if time is None or time not in curve.times or np.ptp(entry[entry < time]) == 0:
        return
    fall, counts = 1 - curve(time), weight if weight_kind == "counts" else np.ones(len(weight))
    if fall > _EARLY_SHARE and fall * counts[entry < time].sum() >= 5:
        message = (
            f"The adjustment allows no event before time {time:g}, and {fall:.0%} fail at that "
            "moment. So the curve is too high, most of all until then, and its intervals do not "
            f"allow for that. Set start={time:.12g} or later, or use SplineSurvival."
        )
        warn(DataWarning(message))


def _warn_from(time: float, warning: DataWarning) -> None:
    """Warn, and record as ``sound_until`` that the curve before this time is unharmed."""
    vars(warning)["sound_until"] = float(time)
    warn(warning)


def warn_of_tiny_time(
    times: Array, mass: Array, time: Array, weight: Array, option: str | None
) -> None:
    """Warn where one very small time owns much of a length-biased curve with these masses."""
    heaviest, weight = np.argmax(mass), weight * (time >= times[0])
    tiny = times[heaviest]
    if mass[heaviest] > 0.2 and weight[time > 10 * tiny].sum() >= weight.sum() / 2:
        remedy = (
            f"set {option}={tiny:g} or later" if option else "use a method that conditions on entry"
        )
        message = (
            f"The very small time {tiny:g} in {{rows}} carries {mass[heaviest]:.0%} of the curve, "
            f"because weights are 1/time. Check it, or {remedy}."
        )
        warn(DataWarning(message, (time == tiny) & (weight > 0)))
