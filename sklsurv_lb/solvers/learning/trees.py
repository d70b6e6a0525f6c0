"""Boosted trees as plain arrays, summed for every bin of time in one descent."""

from typing import NamedTuple

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.typing import Array


class Trees(NamedTuple):
    """The nodes of an ensemble, numbered through all its trees.

    Attributes
    ----------
    roots : ndarray of shape (n_trees,)
    feature : ndarray of shape (n_nodes,)
        The column on which a node splits, or −1 at a leaf. One past the last column is the bin.
    value : ndarray of shape (n_nodes,)
        A leaf's value, or else the threshold.
    children : ndarray of shape (n_nodes, 2)
    missing_left : ndarray of shape (n_nodes,)
        Whether a missing value goes left.
    subset : ndarray of shape (n_nodes,)
        For a split on a factor, its row of ``members``; otherwise negative.
    members : ndarray
        Bit sets in 32-bit words, with a bit for each level that goes left.
    """

    roots: Array
    feature: Array
    value: Array
    children: Array
    missing_left: Array
    subset: Array
    members: Array

    def total(self, X: Array, n_bins: int) -> Array:
        """Return the sum of the leaves, of shape (n_rows, n_bins)."""
        return _total(np.ascontiguousarray(X), n_bins, *self)


@compiled(work=lambda X, n_bins, roots, *_: 4 * len(X) * len(roots))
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
    """Descend each tree once a row, with the range of bins ``low:high`` that share the path."""
    totals = np.zeros((len(X), n_bins))
    stack = np.empty((n_bins + 1, 3), np.int64)
    for i in range(len(X)):
        for root in roots:
            node = root
            low = 0
            high = n_bins
            depth = 0
            while True:
                j = feature[node]
                if j < 0:
                    for k in range(low, high):
                        totals[i, k] += value[node]
                    if depth == 0:
                        break
                    depth -= 1
                    node = stack[depth, 0]
                    low = stack[depth, 1]
                    high = stack[depth, 2]
                    continue
                if j == X.shape[1]:  # the later bins, if there are any, wait on the stack
                    cut = int(min(value[node], n_bins)) + 1
                    goes_left = cut > low
                    if low < cut < high:
                        stack[depth, 0] = children[node, 1]
                        stack[depth, 1] = cut
                        stack[depth, 2] = high
                        depth = depth + 1
                        high = cut
                elif np.isnan(X[i, j]):
                    goes_left = missing_left[node]
                elif subset[node] >= 0:
                    level = int(X[i, j])
                    goes_left = (members[subset[node], level >> 5] >> (level & 31)) & 1 == 1
                else:
                    goes_left = X[i, j] <= value[node]
                node = children[node, 0 if goes_left else 1]
    return totals
