"""Risk sets: their sums and their breaks, life tables, and censoring after enrolment."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._utils.sorting import count_below, sort_with_order
from ..._utils.typing import Array
from ...curve import SurvivalCurve

_POOLS = 200
_LONG_SEARCH = 2000


def range_sums(first: Array, stop: Array, weight: Array | None, size: int) -> Array:
    """Return, for each j below ``size``, the weight of the rows with first ≤ j < stop."""
    change = np.bincount(stop, weight, size + 1) - np.bincount(first, weight, size + 1)
    # Summing from the end keeps the small risk sets of the tail accurate.
    return np.cumsum(change[:0:-1], dtype=float)[::-1]


def at_risk(times: Array, time: Array, entry: Array | None, weight: Array | None = None) -> Array:
    """Return the weight of the rows with entry < t ≤ time, at each of the increasing ``times``."""
    return range_sums(*spans(times, time, entry), weight, len(times))


def spans(times: Array, time: Array, entry: Array | None) -> tuple[Array, Array]:
    """Return ``first`` and ``stop``: a row is at risk at the increasing ``times[first:stop]``."""
    stop = _count_up_to(times, time)
    return np.zeros_like(stop) if entry is None else _count_up_to(times, entry), stop


def _count_up_to(times: Array, values: Array) -> Array:
    """Count the ``times`` up to each value. A long search is far quicker in order."""
    if len(times) < _LONG_SEARCH:
        return np.searchsorted(times, values, side="right")
    ranked, order = sort_with_order(values)
    counts = np.empty(len(values), np.intp)
    counts[order] = np.searchsorted(times, ranked, side="right")
    return counts


class LifeTable(NamedTuple):
    """The distinct event times, with the weight of events and of the risk set at each."""

    times: Array
    events: Array
    at_risk: Array

    @property
    def hazard(self) -> Array:
        """The share of each risk set that fails."""
        return self.events / self.at_risk

    @property
    def per_survivor(self) -> Array:
        """1/(at risk − events), or 0 where nobody survives."""
        survivors = self.at_risk - self.events
        return np.divide(1, survivors, out=np.zeros(len(survivors)), where=survivors > 0)

    @property
    def curve(self) -> SurvivalCurve:
        """The product-limit curve."""
        return SurvivalCurve(self.times, np.cumprod(1 - self.hazard))


def life_table(
    time: Array, event: Array, entry: Array | None = None, weight: Array | None = None
) -> LifeTable:
    """Tabulate rows that are at risk on (entry, time] and have positive weights."""
    if weight is None or (weight == 1).all():
        return _count_table(time, event, entry)
    times, rows_failing, rows_at_risk = _count_table(time, event, entry)
    first, stop = spans(times, time, entry)
    events = np.bincount(stop[event] - 1, weight[event], len(times)) * 1.0
    risk = range_sums(first, stop, weight, len(times))
    # Where everybody fails, rounding in the sums of weights must not leave a survivor.
    all_fail = rows_at_risk == rows_failing
    return LifeTable(times, events, np.where(all_fail, events, np.maximum(risk, events)))


def _count_table(time: Array, event: Array, entry: Array | None) -> LifeTable:
    """Tabulate unweighted rows: those at risk have entered, less those who have left."""
    ranked, order = sort_with_order(time)
    is_new_time = np.ones(len(time), bool)
    is_new_time[1:] = ranked[1:] != ranked[:-1]
    # For each row that fails, the number who left before its time. Tied rows share that number.
    n_left = np.maximum.accumulate(np.arange(len(time)) * is_new_time).compress(event.take(order))
    first_of_time = np.flatnonzero(np.diff(n_left, prepend=-1) > 0)
    events = np.diff(first_of_time, append=len(n_left))
    n_left = n_left.take(first_of_time)
    times = ranked.take(n_left)
    n_entered = len(time) if entry is None else count_below(np.sort(entry), times)
    return LifeTable(times, events.astype(float), (n_entered - n_left).astype(float))


class Breaks(NamedTuple):
    """The spans from ``begin`` to ``end`` in which a risk set is empty, by stratum and then time.

    A span has no length where the last subjects fail at the very moment when others enter.
    """

    stratum: Array
    begin: Array
    end: Array


def risk_set_breaks(entry: Array, time: Array, event: Array, strata: Array | None = None) -> Breaks:
    """Find where rows at risk on (entry, time] leave the risk set empty before others enter."""
    strata = np.zeros(len(time), np.intp) if strata is None else strata
    kept = _rows_that_bound_breaks(entry, time, strata)
    entry, time, event, strata = (column[kept] for column in (entry, time, event, strata))
    # The risk set is empty after the k-th exit if the (k + 1)-th entry is no earlier. Among tied
    # exits a censoring comes last, because that subject is known to outlive the tie.
    entries = entry[np.lexsort([entry, strata])]
    by_exit = np.lexsort([~event, time, strata])
    stratum = strata[by_exit]
    begin = time[by_exit][:-1]
    end = entries[1:]
    is_empty = (end > begin) | ((end == begin) & event[by_exit][:-1])
    is_break = is_empty & (stratum[1:] == stratum[:-1])
    return Breaks(stratum[1:][is_break], begin[is_break], end[is_break])


def _rows_that_bound_breaks(entry: Array, time: Array, strata: Array) -> Array:
    """Mark few enough rows to be sorted quickly, which have the same breaks as all of them.

    No break ends during a stratum's longest row, so of those who enter during it only the last to
    leave matter.
    """
    length = time - entry
    if strata.any():
        longest = np.zeros(strata.max() + 1, np.intp)
        is_longest = np.flatnonzero(length == stratum_maxima(length, strata)[strata])
        longest[strata[is_longest]] = is_longest
        covered = (entry >= entry[longest][strata]) & (entry < time[longest][strata])
        last_exit = stratum_maxima(np.where(covered, time, -np.inf), strata)[strata]
    else:
        longest = np.array([np.argmax(length)])
        covered = (entry >= entry[longest]) & (entry < time[longest])
        last_exit = np.where(covered, time, -np.inf).max()
    kept = ~covered | (time == last_exit)
    kept[longest] = True
    return kept


class RiskSteps(NamedTuple):
    """Each stratum's risk set as a step function, from minus infinity to its last exit.

    Attributes
    ----------
    stratum, begin, end : ndarray of shape (n_steps,)
        A step is the span (begin, end]. They are sorted by stratum and then time.
    size, largest_later : ndarray of shape (n_steps,)
        The size of the risk set on that span, and its largest size from then on, both capped.
    events : ndarray of shape (n_steps,)
        The events at ``end``. They are complete wherever ``size`` is below its cap.
    """

    stratum: Array
    begin: Array
    end: Array
    size: Array
    largest_later: Array
    events: Array


def risk_steps(
    entry: Array, time: Array, event: Array, counts: Array, strata: Array, most: int
) -> RiskSteps:
    """Follow the size of each risk set wherever it is under ``most``. The counts are whole."""
    if len(time) > 32 * most and not strata.any():
        # Where a subsample alone has that many at risk, the other rows change nothing. The
        # step makes the subsample about as large as what it leaves to be sorted at the two ends.
        sampled = np.zeros(len(time), bool)
        sampled[:: int(np.sqrt(len(time) / (2 * most)))] = True
        rough = risk_steps(
            entry[sampled], time[sampled], event[sampled], counts[sampled], strata[sampled], most
        )
        full = np.flatnonzero(rough.size >= most)
        if len(full):
            run = max(np.split(full, np.flatnonzero(np.diff(full) > 1) + 1), key=len)
            kept = sampled | (entry < rough.begin[run[0]]) | (time > rough.end[run[-1]])
            entry, time, event, counts, strata = (
                v[kept] for v in (entry, time, event, counts, strata)
            )
    times = np.append(entry, time)
    stratum = np.append(strata, strata)
    order = np.lexsort([times, stratum]) if strata.any() else np.argsort(times)
    times = times[order]
    stratum = stratum[order]
    is_new_stratum = np.append(True, stratum[1:] != stratum[:-1])
    firsts = np.flatnonzero(is_new_stratum | np.append(True, times[1:] != times[:-1]))
    change = np.add.reduceat(np.append(counts, -counts)[order], firsts)
    events = np.add.reduceat(np.append(0 * counts, counts * event)[order], firsts)
    size = np.minimum(np.cumsum(change) - change, most)  # a stratum's changes sum to 0
    end = times[firsts]
    stratum = stratum[firsts]
    begin = np.where(is_new_stratum[firsts], -np.inf, np.append(0.0, end[:-1]))
    # Going backwards, the offset makes each stratum's sizes exceed those of the strata after it.
    offset = stratum * (most + 1.0)
    largest_later = np.maximum.accumulate((size - offset)[::-1])[::-1] + offset
    return RiskSteps(stratum, begin, end, size, largest_later, events)


def strata_end_to_end(time: Array, entry: Array | None, strata: Array) -> tuple[Array, Array]:
    """Return time and entry on a scale where the strata follow each other, to share one table."""
    both = np.append(time, np.full(len(time), -np.inf) if entry is None else entry)
    distinct, rank = np.unique(both, return_inverse=True)
    shifted = rank.reshape(2, -1) + strata * float(len(distinct))
    return shifted[0], shifted[1]


def stratum_maxima(values: Array, strata: Array) -> Array:
    """Return the largest value in each stratum, for codes from 0."""
    maxima = np.full(strata.max() + 1, -np.inf)
    np.maximum.at(maxima, strata, values)
    return maxima


def split_follow_up(time: Array, entry: Array) -> tuple[Array, Array, Array]:
    """Return time, entry and time − entry, with values that differ only by rounding made equal.

    Without this, 0.3 − 0.1 and 0.2 would be tied in one unit of time and not in another.
    """
    values = np.concatenate([time, entry, time - entry])
    order = np.argsort(values)
    ranked = values[order]
    tolerance = 1e-11 * np.concatenate([time, entry, time])[order]
    new = np.append(True, np.diff(ranked) > np.maximum(tolerance[1:], tolerance[:-1]))
    values[order] = ranked[new][np.cumsum(new) - 1]
    n = len(time)
    return values[:n], values[n : 2 * n], values[2 * n :]


def censoring_table(forward: Array, event: Array, weight: Array | None = None) -> LifeTable:
    """Tabulate censoring on the time scale that starts at enrolment.

    An event that is tied with a censoring came first, so it is not at risk of that censoring.
    """
    return life_table(
        np.where(event, np.nextafter(forward, -np.inf), forward), ~event, None, weight
    )


def censoring_curve(time: Array, event: Array, entry: Array) -> SurvivalCurve:
    """Return the Kaplan-Meier curve of residual censoring, closed at the longest follow-up."""
    forward = split_follow_up(time, entry)[2]
    curve = censoring_table(forward, event).curve
    if event.all():
        return curve
    return SurvivalCurve(np.append(curve.times, forward.max()), np.append(curve.survival, 0.0))


def area_under(curve: SurvivalCurve, times: Array) -> Array:
    """Integrate a step curve from 0 to each time."""
    knots = np.append(0.0, curve.times)
    levels = np.append(1.0, curve.survival)
    areas = np.append(0.0, np.cumsum(np.diff(knots) * levels[:-1]))
    j = np.searchsorted(knots, times, side="right") - 1
    return areas[j] + levels[j] * (times - knots[j])


def recruitment_chance(
    time: Array,
    event: Array,
    entry: Array | None,
    weight: Array,
    bias: Callable[[Array], Array] | None = None,
) -> Array:
    """Return w(time), the chance of entering before a time and being followed until it.

    Under length bias that is the area under the curve of censoring, or the time itself without
    censoring. With a distribution of entry H, ``bias``, it is H(time) − E H(time − follow-up).
    """
    if entry is None or event.all():
        return time if bias is None else bias(time)
    curve = censoring_table(split_follow_up(time, entry)[2], event, weight).curve
    if bias is None:
        return area_under(curve, time)
    # Neighbouring follow-ups are pooled at their mean, so that the work stays linear in the rows.
    share = -np.diff(curve.survival, prepend=1.0)
    pool = np.floor((1 - curve.survival) * _POOLS - 1e-6).astype(int).clip(0)
    shares = np.bincount(pool, share)
    sums = np.bincount(pool, share * curve.times)
    chance = bias(time)
    for part, total in zip(shares[shares > 0], sums[shares > 0], strict=True):
        latest = time - total / part
        chance = chance - part * (latest > 0) * bias(np.maximum(latest, 0))
    return np.maximum(chance, 1e-12 * bias(time))
