"""Rows laid out as spells at risk along the event times, for each kind of Cox model."""

from typing import NamedTuple

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.sorting import sort_with_order
from ..._utils.typing import Array
from ..base.risk_sets import area_under, censoring_table, recruitment_chance, split_follow_up


class Spells(NamedTuple):
    """Spells at risk, sorted by their ends, and event times, sorted by stratum and then time.

    Attributes
    ----------
    row : ndarray of shape (n_spells,)
        The row of the design to which each spell belongs.
    first, stop : ndarray of shape (n_spells,)
        A spell is at risk at ``times[first:stop]``.
    leaving : ndarray of shape (n_spells,)
        The order that sorts the spells by ``first``.
    events : ndarray of shape (n_spells,)
        The weight of a spell's events, which happen at the last of its times.
    log_presence : ndarray of shape (n_spells,)
        The log of its weight in the risk sets.
    times, strata, deaths : ndarray of shape (n_times,)
        The event times, with the stratum and the weight of events of each.
    ties : ndarray of shape (n_times,)
        The number of Efron's steps; 1 gives Breslow's likelihood.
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
    """Lay out spells that are at risk on (entry, time]. Every argument has one value a spell.

    ``events`` and ``presence`` are the weights of its event and of its place in the risk sets.
    ``row`` is its row of the design, by default its own position. For Efron's ties, ``heads``
    counts the subjects in each.
    """
    strata = np.zeros(len(time), np.int64) if strata is None else strata
    order = _order_within_strata(time, strata)
    time = time[order]
    events = events[order]
    spell_strata = strata[order]
    failed = np.flatnonzero(events)
    is_new_time = np.append(
        True, (np.diff(time[failed]) != 0) | (np.diff(spell_strata[failed]) != 0)
    )
    times = time[failed[is_new_time]]
    time_strata = spell_strata[failed[is_new_time]]
    stop = _count_up_to(time_strata, times, spell_strata, time)
    entry = np.full(len(time), -np.inf) if entry is None else entry[order]
    leaving = _order_within_strata(entry, spell_strata)
    first = np.empty_like(stop)
    first[leaving] = _count_up_to(time_strata, times, spell_strata, entry[leaving])
    starts = np.flatnonzero(is_new_time)
    ties = np.ones(len(times)) if heads is None else np.add.reduceat(heads[order[failed]], starts)
    deaths = np.add.reduceat(events[failed], starts)
    # A spell that holds no event time adds nothing to the likelihood.
    active = first < stop
    order = order[active]
    new_position = np.cumsum(active) - 1
    return Spells(
        row=order if row is None else row[order],
        first=first[active],
        stop=stop[active],
        leaving=new_position[leaving[active[leaving]]],
        events=events[active],
        log_presence=np.log(presence[order]),
        times=times,
        strata=time_strata,
        deaths=deaths,
        ties=np.rint(ties).astype(np.int64),
    )


def length_biased_spells(
    method: str,
    time: Array,
    event: Array,
    entry: Array | None,
    weight: Array,
    incident: Array | None = None,
) -> tuple[Spells, Array | float]:
    """Lay out ``conditional``, ``composite`` or ``weighted``, and return each time's divisor too.

    The weighted method's hazard must be divided by the chance of seeing an event then.
    """
    if method == "conditional":
        return make_spells(entry, time, weight * event, weight), 1.0
    failed = np.flatnonzero(event)
    if method == "composite" and entry is not None:
        time, entry, forward = split_follow_up(time, entry)
        # Under length bias the backward and forward times are exchangeable, so a row that fails is
        # also entered at its forward time. Each version has half the weight.
        if incident is not None:  # an incident case has no backward time, and so no reflection
            failed = failed[~incident[failed]]
            weight = weight * (1 + incident)
        row = np.append(np.arange(len(time)), failed)
        begin = np.append(entry, forward[failed])
        has_length = begin < time[row]
        row = row[has_length]
        begin = begin[has_length]
        half = weight[row] / 2
        return make_spells(begin, time[row], half * event[row], half, row=row), 1.0
    # With neither entry nor censoring, the composite's average over entry is this too.
    chance = recruitment_chance(time, event, entry, weight)
    chance = (chance / chance.max())[failed]
    event_weight = weight[failed]
    spells = make_spells(None, time[failed], event_weight, event_weight / chance, row=failed)
    return spells, chance[np.unique(time[failed], return_index=True)[1]]


def _order_within_strata(values: Array, strata: Array) -> Array:
    order = sort_with_order(values)[1]
    if not strata.any():
        return order
    # NumPy sorts small integers by radix, which is far quicker than a lexsort.
    return order[np.argsort(strata.astype(np.min_scalar_type(strata.max()))[order], kind="stable")]


@compiled
def _count_up_to(strata: Array, times: Array, value_strata: Array, values: Array) -> Array:
    """Count the (stratum, time) pairs at or before each of other sorted pairs."""
    counts = np.empty(len(values), np.int64)
    j = 0
    for i in range(len(values)):
        while j < len(times) and (
            strata[j] < value_strata[i] or (strata[j] == value_strata[i] and times[j] <= values[i])
        ):
            j += 1
        counts[i] = j
    return counts


@compiled
def running_sums(values: Array, strata: Array) -> Array:
    """Sum ``values``, of shape (n_times, k), down the times, afresh in each stratum.

    The result has one more row, the last, of zeros: the index −1 means "before any event".
    """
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

    def sum_over_later(values: Array) -> Array:
        tails = np.cumsum(values[order[::-1]], axis=0)[::-1]
        return np.append(tails, np.zeros((1, values.shape[1])), axis=0)[later]

    effect = sum_over_later(exposed)
    exposed_over_area = sum_over_later(exposed / area_under(table.curve, time)[:, None])
    effect -= area_under(table.curve, table.times)[:, None] * exposed_over_area
    uncensored = table.at_risk - table.events
    effect /= np.where(uncensored > 0, uncensored, np.inf)[:, None]
    effect = np.append(np.zeros((1, effect.shape[1])), effect, axis=0)
    # Integrate the effect against each row's martingale for censoring.
    passed = np.searchsorted(table.times, forward) + ~event
    compensator = np.cumsum(effect * np.append(0.0, table.hazard)[:, None], axis=0)
    return compensator[passed] - effect[passed] * ~event[:, None]
