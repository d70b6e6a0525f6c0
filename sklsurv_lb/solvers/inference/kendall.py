"""Kendall's tau between entry and lifetime, over the pairs that truncation lets us compare."""

from typing import NamedTuple

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.typing import Array


class KendallSums(NamedTuple):
    """Each row's sum of signs over its pairs, and the numbers of comparable and untied pairs."""

    signs: Array
    comparable: float
    untied: float


def kendall_sums(time: Array, event: Array, entry: Array, weight: Array) -> KendallSums:
    """Sum sign((a_i − a_j)(x_i − x_j)) in O(n log n), for rows with entry < time and counts.

    A pair is comparable when both entered before the earlier time, and that time is an event.
    """
    levels, rank = np.unique(np.append(entry, time), return_inverse=True)
    a, x = rank.reshape(2, -1)
    deaths, size = weight * event, len(levels)

    # Each event against those at risk who outlive it, by whether they entered before or after it.
    before, not_after, entered = _below(-x, a, weight, -x, np.array([a, a + 1, x]), size)
    after = entered - not_after
    # Each row against the events during its time at risk.
    limits = np.array([a, a + 1, np.full(len(a), size)])
    seen = _below(x, a, deaths, x, limits, size) - _below(x, a, deaths, a + 1, limits, size)
    tied = np.bincount(x, deaths)
    return KendallSums(
        event * (after - before) + seen[0] - (seen[2] - seen[1]),
        float(deaths @ entered + tied @ (tied - 1) / 2),
        float(deaths @ (before + after)),
    )


def _below(key: Array, rank: Array, weight: Array, stop: Array, limits: Array, size: int) -> Array:
    """Return the weight of rows with key < stop[i] and rank < limits[k, i], for each k and i."""
    rows, queries = np.argsort(key), np.argsort(stop)
    counts = np.searchsorted(key[rows], stop[queries])
    return _sweep(rank[rows], weight[rows], queries, counts, limits, size)


@compiled
def _sweep(
    rank: Array, weight: Array, queries: Array, counts: Array, limits: Array, size: int
) -> Array:
    tree, found, added = np.zeros(size + 1), np.zeros(limits.shape), 0
    for i in range(len(queries)):
        while added < counts[i]:
            node = rank[added] + 1
            while node <= size:
                tree[node] += weight[added]
                node += node & -node
            added += 1
        for k in range(len(limits)):
            node = limits[k, queries[i]]
            while node > 0:
                found[k, queries[i]] += tree[node]
                node -= node & -node
    return found


def window_sums(time: Array, entry: Array, cutoff: Array, weight: Array) -> KendallSums:
    """Do as `kendall_sums` for exact times in windows that hold both their ends.

    A pair is comparable when each time lies in the other's window. Pairs of equal times are left
    out. Minus the times, minus the cutoffs and minus the entries give the sums for the cutoff.
    """
    levels, rank = np.unique(np.concatenate([entry, time, cutoff]), return_inverse=True)
    (a, x, b), size = rank.reshape(3, -1), len(levels)

    def count(key: Array, by: Array, stop: Array, *limits: Array) -> Array:
        return _below(key, by, weight, stop, np.array(limits), size)

    # Each row against the later times in its window, by whether they entered before or after it.
    before, not_after, later = count(x, a, b + 1, a, a + 1, x + 1) - count(
        x, a, x + 1, a, a + 1, x + 1
    )
    # Each row against the earlier times whose windows reach it. Those that entered no earlier
    # than it did lie in its window, as a matter of course.
    everybody = np.full(len(a), size)
    under, up_to, reaching = count(x, a, x, a, a + 1, everybody) - count(
        b, a, x, a, a + 1, everybody
    )
    too_early = count(x, b, a, everybody, x)
    entered_before = under - (too_early[0] - too_early[1])
    signs = (later - not_after) - before + entered_before - (reaching - up_to)
    return KendallSums(signs, float(weight @ later), float(weight @ (before + later - not_after)))
