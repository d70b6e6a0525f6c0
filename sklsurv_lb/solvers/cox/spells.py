"""Rows laid out as spells at risk along the event times, for each kind of Cox model."""

from typing import NamedTuple

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.typing import Array
from ..base.risk_sets import area_under, censoring_table, recruitment_chance, split_follow_up


class Spells(NamedTuple):
    """Spells, sorted by their ends, and the event times, sorted by stratum and then by time.

    Spell i belongs to ``row[i]``, is at risk at the times ``first[i] ≤ j < stop[i]`` with the
    weight exp(``log_presence[i]``), and has ``events[i]`` at the last of them. ``leaving`` sorts
    the spells by ``first``. A time has ``deaths`` in all, in ``ties`` of Efron's steps.
    """

    row: Array
    first: Array
    stop: Array
    leaving: Array
    events: Array
    log_presence: Array
    times: Array
    strata: Array
    deaths: Array
    ties: Array


def make_spells(
    entry: Array | None,
    time: Array,
    events: Array,
    presence: Array,
    *,
    row: Array | None = None,
    strata: Array | None = None,
    heads: Array | None = None,
) -> Spells:
    """Lay out spells on (entry, time]. For Efron's ties, ``heads`` counts the subjects in each."""
    strata = np.zeros(len(time), np.int64) if strata is None else strata
    order = _sorted(time, strata)
    time, events, ordered = time[order], events[order], strata[order]
    failed = np.flatnonzero(events)
    new = np.append(True, (np.diff(time[failed]) != 0) | (np.diff(ordered[failed]) != 0))
    times, of_time = time[failed[new]], ordered[failed[new]]
    stop = _places(of_time, times, ordered, time)
    entry = np.full(len(time), -np.inf) if entry is None else entry[order]
    leaving, first = _sorted(entry, ordered), np.empty_like(stop)
    first[leaving] = _places(of_time, times, ordered, entry[leaving])
    starts = np.flatnonzero(new)
    ties = np.ones(len(times)) if heads is None else np.add.reduceat(heads[order[failed]], starts)
    deaths = np.add.reduceat(events[failed], starts)
    active = first < stop
    order, leaving = order[active], (np.cumsum(active) - 1)[leaving[active[leaving]]]
    own = (order if row is None else row[order], first[active], stop[active], leaving)
    weights = events[active], np.log(presence[order])
    return Spells(*own, *weights, times, of_time, deaths, np.rint(ties).astype(np.int64))


def length_biased_spells(
    method: str, time: Array, event: Array, entry: Array | None, weight: Array
) -> tuple[Spells, Array | float]:
    """Lay out ``conditional``, ``composite`` or ``weighted``, and return each time's divisor too.

    The weighted method's hazard must be divided by the chance of seeing an event then.
    """
    if method == "conditional":
        return make_spells(entry, time, weight * event, weight), 1.0
    failed = np.flatnonzero(event)
    if method == "composite" and entry is not None:
        time, entry, forward = split_follow_up(time, entry)
        row, begin = np.append(np.arange(len(time)), failed), np.append(entry, forward[failed])
        row, begin = row[begin < time[row]], begin[begin < time[row]]
        half = weight[row] / 2
        return make_spells(begin, time[row], half * event[row], half, row=row), 1.0
    # With neither entry nor censoring, the composite's average over entry is this too.
    chance = recruitment_chance(time, event, entry, weight)
    chance, own = (chance / chance.max())[failed], weight[failed]
    spells = make_spells(None, time[failed], own, own / chance, row=failed)
    return spells, chance[np.unique(time[failed], return_index=True)[1]]


def _sorted(values: Array, strata: Array) -> Array:
    order = np.argsort(values)
    if not strata.any():
        return order
    return order[np.argsort(strata.astype(np.min_scalar_type(strata.max()))[order], kind="stable")]


@compiled
def _places(strata: Array, times: Array, own_strata: Array, values: Array) -> Array:
    """Count the (stratum, time) pairs at or before each of other sorted pairs."""
    found, j = np.empty(len(values), np.int64), 0
    for i in range(len(values)):
        while j < len(times) and (
            strata[j] < own_strata[i] or (strata[j] == own_strata[i] and times[j] <= values[i])
        ):
            j += 1
        found[i] = j
    return found


@compiled
def running_sums(values: Array, strata: Array) -> Array:
    """Sum lines down the times, afresh in each stratum. One more line, the last, holds zeros."""
    sums = np.zeros((len(values) + 1, values.shape[1]))
    for j in range(len(values)):
        before = j - 1 if j and strata[j] == strata[j - 1] else -1
        for k in range(values.shape[1]):
            sums[j, k] = sums[before, k] + values[j, k]
    return sums


@compiled
def running_log_sums(logs: Array, strata: Array) -> Array:
    """Return the logs of the running sums of exp(logs), afresh in each stratum."""
    sums = logs.copy()
    for j in range(1, len(logs)):
        if strata[j] == strata[j - 1]:
            sums[j] = np.logaddexp(sums[j - 1], logs[j])
    return sums


def censoring_influence(
    time: Array, event: Array, entry: Array, weight: Array, exposed: Array
) -> Array:
    """Return each row's effect on the weighted score through the curve of censoring.

    A rise in the censoring hazard at s lowers w(x) in proportion to w(x) − w(s), for all x > s.
    ``exposed`` is weighted, and the result is not.
    """
    forward = split_follow_up(time, entry)[2]
    table = censoring_table(forward, event, weight)
    order = np.argsort(time)
    later = np.searchsorted(time[order], table.times, side="right")

    def beyond(values: Array) -> Array:
        tails = np.cumsum(values[order[::-1]], axis=0)[::-1]
        return np.append(tails, np.zeros((1, values.shape[1])), axis=0)[later]

    effect = beyond(exposed)
    inverse = beyond(exposed / area_under(table.curve, time)[:, None])
    effect -= area_under(table.curve, table.times)[:, None] * inverse
    left = table.at_risk - table.events
    effect /= np.where(left > 0, left, np.inf)[:, None]
    effect = np.append(np.zeros((1, effect.shape[1])), effect, axis=0)
    passed = np.searchsorted(table.times, forward) + ~event
    compensator = np.cumsum(effect * np.append(0.0, table.hazard)[:, None], axis=0)
    return compensator[passed] - effect[passed] * ~event[:, None]
