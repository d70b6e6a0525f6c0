"""Boosted trees as plain arrays, summed for every bin of time in one descent."""

from typing import NamedTuple

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.typing import Array


class Trees(NamedTuple):
    """Nodes, numbered through all the trees. The feature after the last column is the bin.

    A leaf has the ``feature`` −1 and its ``value``; any other node's value is its threshold. A
    factor's node has in ``subset`` its line of ``members``, a bit a level that goes left.
    """

    roots: Array
    feature: Array
    value: Array
    children: Array
    missing_left: Array
    subset: Array
    members: Array

    def total(self, X: Array, n_bins: int) -> Array:
        """Return the sum of the leaves, with a line a row and a column a bin."""
        return _total(np.ascontiguousarray(X), n_bins, *self)


@compiled
def _total(
    X: Array,
    n_bins: int,
    roots: Array,
    feature: Array,
    value: Array,
    children: Array,
    missing_left: Array,
    subset: Array,
    members: Array,
) -> Array:
    found, waiting = np.zeros((len(X), n_bins)), np.empty((n_bins + 1, 3), np.int64)
    for i in range(len(X)):
        for root in roots:
            node, low, high, depth = root, 0, n_bins, 0
            while True:
                j = feature[node]
                if j < 0:
                    for k in range(low, high):
                        found[i, k] += value[node]
                    if depth == 0:
                        break
                    depth -= 1
                    node, low, high = waiting[depth, 0], waiting[depth, 1], waiting[depth, 2]
                    continue
                if j == X.shape[1]:  # the later bins, if there are any, wait their turn
                    cut = int(min(value[node], n_bins)) + 1
                    left = cut > low
                    if low < cut < high:
                        waiting[depth, 0], waiting[depth, 1] = children[node, 1], cut
                        waiting[depth, 2], depth, high = high, depth + 1, cut
                elif np.isnan(X[i, j]):
                    left = missing_left[node]
                elif subset[node] >= 0:
                    level = int(X[i, j])
                    left = (members[subset[node], level >> 5] >> (level & 31)) & 1 == 1
                else:
                    left = X[i, j] <= value[node]
                node = children[node, 0 if left else 1]
    return found
