"""Kendall's tau between entry and lifetime, over the pairs that truncation lets us compare."""

from typing import NamedTuple

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.typing import Array


class KendallSums(NamedTuple):
    """The sums from which the conditional Kendall's tau and its variance are built.

    Attributes
    ----------
    signs : ndarray of shape (n_rows,)
        Each row's weighted sum of signs over its comparable pairs.
    comparable, untied : float
        The weight of the comparable pairs, and of those among them whose sign is not 0.
    """

    signs: Array
    comparable: float
    untied: float


def kendall_sums(time: Array, event: Array, entry: Array, weight: Array) -> KendallSums:
    """Sum sign((a_i − a_j)(x_i − x_j)) in O(n log n), for rows with entry < time and counts.

    A pair is comparable when both entered before the earlier time, and that time is an event.

    Here a is the entry and x the time. Every argument has the shape (n_rows,).
    """
    levels, rank = np.unique(np.append(entry, time), return_inverse=True)
    entry_rank, time_rank = rank.reshape(2, -1)
    deaths = weight * event
    n_ranks = len(levels)

    # Each event against those at risk who outlive it, by whether they entered before or after it.
    before, not_after, entered = weight_below(
        -time_rank,
        entry_rank,
        weight,
        -time_rank,
        np.array([entry_rank, entry_rank + 1, time_rank]),
        n_ranks,
    )
    after = entered - not_after
    # Each row against the events during its time at risk.
    bounds = np.array([entry_rank, entry_rank + 1, np.full(len(entry_rank), n_ranks)])
    seen = weight_below(time_rank, entry_rank, deaths, time_rank, bounds, n_ranks) - weight_below(
        time_rank, entry_rank, deaths, entry_rank + 1, bounds, n_ranks
    )
    tied = np.bincount(time_rank, deaths)
    return KendallSums(
        event * (after - before) + seen[0] - (seen[2] - seen[1]),
        float(deaths @ entered + tied @ (tied - 1) / 2),
        float(deaths @ (before + after)),
    )


def weight_below(
    key: Array, rank: Array, weight: Array, stop: Array, bounds: Array, n_ranks: int
) -> Array:
    """Return the weight of rows with key < stop[i] and rank < bounds[k, i], for each k and i."""
    rows = np.argsort(key)
    queries = np.argsort(stop)
    counts = np.searchsorted(key[rows], stop[queries])
    # The queries are put in order first, so that only the tree is read at random.
    in_order = _fenwick_sums(rank[rows], weight[rows], counts, bounds.take(queries, 1), n_ranks)
    sums = np.empty(bounds.shape)
    sums[:, queries] = in_order
    return sums


@compiled
def _fenwick_sums(rank: Array, weight: Array, counts: Array, bounds: Array, n_ranks: int) -> Array:
    """Answer each query from the first ``counts[i]`` rows, kept by rank in a Fenwick tree."""
    tree = np.zeros(n_ranks + 1)
    sums = np.zeros(bounds.shape)
    added = 0
    for i in range(len(counts)):
        while added < counts[i]:
            node = rank[added] + 1
            while node <= n_ranks:
                tree[node] += weight[added]
                node += node & -node
            added += 1
        for k in range(len(bounds)):
            node = bounds[k, i]
            total = 0.0
            while node > 0:
                total += tree[node]
                node -= node & -node
            sums[k, i] = total
    return sums


def window_sums(time: Array, entry: Array, cutoff: Array, weight: Array) -> KendallSums:
    """Do as `kendall_sums` for exact times in windows that hold both their ends.

    A pair is comparable when each time lies in the other's window. Pairs of equal times are left
    out. Minus the times, minus the cutoffs and minus the entries give the sums for the cutoff.
    """
    levels, rank = np.unique(np.concatenate([entry, time, cutoff]), return_inverse=True)
    entry_rank, time_rank, cutoff_rank = rank.reshape(3, -1)
    n_ranks = len(levels)

    def count(key: Array, by: Array, stop: Array, *bounds: Array) -> Array:
        return weight_below(key, by, weight, stop, np.array(bounds), n_ranks)

    # Each row against the later times in its window, by whether they entered before or after it.
    bounds = (entry_rank, entry_rank + 1, time_rank + 1)
    up_to_cutoff = count(time_rank, entry_rank, cutoff_rank + 1, *bounds)
    up_to_time = count(time_rank, entry_rank, time_rank + 1, *bounds)
    before, not_after, later = up_to_cutoff - up_to_time
    # Each row against the earlier times whose windows reach it. Those that entered no earlier
    # than it did lie in its window, as a matter of course.
    everybody = np.full(len(entry_rank), n_ranks)
    bounds = (entry_rank, entry_rank + 1, everybody)
    earlier = count(time_rank, entry_rank, time_rank, *bounds)
    already_closed = count(cutoff_rank, entry_rank, time_rank, *bounds)
    under, up_to, reaching = earlier - already_closed
    too_early = count(time_rank, cutoff_rank, entry_rank, everybody, time_rank)
    entered_before = under - (too_early[0] - too_early[1])
    signs = (later - not_after) - before + entered_before - (reaching - up_to)
    return KendallSums(signs, float(weight @ later), float(weight @ (before + later - not_after)))
