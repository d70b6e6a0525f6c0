"""Weighted counts of concordant pairs, in O(n log n)."""

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.typing import Array


def count_pairs(
    time: Array, event: Array, entry: Array | None, risk: Array, weight: Array
) -> Array:
    """Weigh the pairs in which the one who fails has the higher, the same and the lower risk.

    A pair is an event, and a row that is at risk at that time and does not fail then.
    """
    rank = np.unique(risk, return_inverse=True)[1]
    failed = np.flatnonzero(event)
    failed = failed[np.argsort(-time[failed])]

    def reaching(last: Array) -> Array:
        order = np.argsort(-last)
        stops = np.searchsorted(-last[order], -time[failed], side="right")
        return _sweep(rank[order], weight[order], stops, rank[failed], weight[failed])

    pairs = reaching(np.where(event, np.nextafter(time, -np.inf), time))
    return pairs if entry is None else pairs - reaching(entry)


@compiled
def _sweep(rank: Array, weight: Array, stops: Array, own_rank: Array, own_weight: Array) -> Array:
    """Pair each event with the rows before its stop, kept by rank in a Fenwick tree."""
    tree, level, pairs = np.zeros(len(rank) + 1), np.zeros(len(rank)), np.zeros(3)
    added, total = 0, 0.0
    for i in range(len(stops)):
        while added < stops[i]:
            node = rank[added] + 1
            while node < len(tree):
                tree[node] += weight[added]
                node += node & -node
            level[rank[added]] += weight[added]
            total += weight[added]
            added += 1
        lower, node = 0.0, own_rank[i]
        while node > 0:
            lower += tree[node]
            node -= node & -node
        pairs[0] += own_weight[i] * lower
        pairs[1] += own_weight[i] * level[own_rank[i]]
        pairs[2] += own_weight[i] * (total - lower - level[own_rank[i]])
    return pairs
