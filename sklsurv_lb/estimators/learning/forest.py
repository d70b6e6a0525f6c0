"""scikit-learn's fitted trees, copied to plain arrays that open under any later version of it."""

from typing import Any

import numpy as np

from ..._utils.typing import Array
from ...solvers.learning.trees import Trees


def copy_trees(booster: Any, X: Array, n_bins: int) -> tuple[Trees, float] | None:
    """Return the trees and the booster's constant, or None if they cannot be read.

    scikit-learn has no public view of them, so the copy is used only if it gives the booster's
    own predictions for the rows X.
    """
    try:
        trees = _join([tree for (tree,) in booster._predictors])
    except AttributeError, KeyError, ValueError:
        return None
    offsets = log_ratios(booster, X, n_bins) - trees.total(X, n_bins)
    return (trees, float(offsets.mean())) if np.ptp(offsets) < 1e-9 else None


def log_ratios(booster: Any, X: Array, n_bins: int) -> Array:
    """Return the booster's own predictions, of shape (n_rows, n_bins)."""
    records = (np.column_stack([X, np.full(len(X), k)]) for k in range(n_bins))
    return np.log(np.column_stack([booster.predict(part) for part in records]))


def _join(trees: list[Any]) -> Trees:
    nodes = np.concatenate([tree.nodes for tree in trees])
    sizes = np.array([len(tree.nodes) for tree in trees])
    sets = np.array([len(tree.raw_left_cat_bitsets) for tree in trees])
    roots = np.cumsum(sizes) - sizes
    leaf = nodes["is_leaf"] > 0
    subset = nodes["bitset_idx"] + np.repeat(np.cumsum(sets) - sets, sizes)
    return Trees(
        roots,
        np.where(leaf, -1, nodes["feature_idx"]),
        np.where(leaf, nodes["value"], nodes["num_threshold"]),
        np.column_stack([nodes["left"], nodes["right"]]) + np.repeat(roots, sizes)[:, None],
        nodes["missing_go_to_left"] > 0,
        np.where(nodes["is_categorical"] > 0, subset, -1),
        np.concatenate([tree.raw_left_cat_bitsets for tree in trees]).astype(np.int64),
    )
