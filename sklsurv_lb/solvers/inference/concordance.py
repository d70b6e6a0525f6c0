"""Weighted counts of concordant pairs, in O(n log n)."""

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.typing import Array


def count_pairs(
    time: Array, event: Array, entry: Array | None, risk: Array, weight: Array
) -> Array:
    """Weigh the pairs in which the one who fails has the higher, the same and the lower risk.

    A pair is an event, and a row that is at risk at that time and does not fail then.

    Every argument has the shape (n_rows,), and the result (3,).
    """
    rank = np.unique(risk, return_inverse=True)[1]
    failed = np.flatnonzero(event)
    failed = failed[np.argsort(-time[failed])]

    def pairs_reaching(last: Array) -> Array:
        order = np.argsort(-last)
        stops = np.searchsorted(-last[order], -time[failed], side="right")
        return _count_by_rank(rank[order], weight[order], stops, rank[failed], weight[failed])

    # Those at risk are those who last until the event, less those who enter only then or later.
    pairs = pairs_reaching(np.where(event, np.nextafter(time, -np.inf), time))
    return pairs if entry is None else pairs - pairs_reaching(entry)


@compiled(work=4)
def _count_by_rank(
    rank: Array, weight: Array, stops: Array, event_rank: Array, event_weight: Array
) -> Array:
    """Pair each event with the rows before its stop, kept by rank in a Fenwick tree."""
    tree = np.zeros(len(rank) + 1)
    weight_at_rank = np.zeros(len(rank))
    pairs = np.zeros(3)
    added = 0
    total = 0.0
    for i in range(len(stops)):
        while added < stops[i]:
            node = rank[added] + 1
            while node < len(tree):
                tree[node] += weight[added]
                node += node & -node  # the lowest set bit leads to the next node
            weight_at_rank[rank[added]] += weight[added]
            total += weight[added]
            added += 1
        lower = 0.0
        node = event_rank[i]
        while node > 0:
            lower += tree[node]
            node -= node & -node
        pairs[0] += event_weight[i] * lower
        pairs[1] += event_weight[i] * weight_at_rank[event_rank[i]]
        pairs[2] += event_weight[i] * (total - lower - weight_at_rank[event_rank[i]])
    return pairs
