"""Replacing many weighted points by a few that give the same mean of any smooth function."""

import numpy as np

from ..._utils.typing import Array


def gauss_points(values: Array, group: Array, weight: Array, width: float) -> tuple[Array, ...]:
    """Return two points for each group's values within each bin of this width.

    They have the same weight, mean, variance and skewness as the points that they replace, and so
    are Gauss's rule for them. The error in a mean is about width⁴/4000 times the function's fourth
    derivative, and none where a bin holds two different values or one.

    Returns
    -------
    values, group, weight : ndarray of shape (n_points,)
    """
    position = np.floor((values - values.min()) / width).astype(np.int64)
    n_positions = position.max() + 1
    keys = group * n_positions + position
    if keys.max() < 4 * len(keys):  # counting is quicker than sorting
        is_used = np.bincount(keys) > 0
        keys, cell = np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[keys]
    else:
        keys, cell = np.unique(keys, return_inverse=True)
    total = np.bincount(cell, weight)
    mean = np.bincount(cell, weight * values) / total
    deviation = values - mean[cell]
    squares = weight * deviation**2
    variance = np.bincount(cell, squares) / total
    third_moment = np.bincount(cell, squares * deviation) / total
    # The points are the roots of the quadratic that is orthogonal to 1 and x under those weights.
    has_spread = variance > 1e-24
    middle = np.divide(third_moment, 2 * variance, out=np.zeros(len(mean)), where=has_spread)
    half_gap = np.sqrt(middle**2 + variance)
    upper_share = 0.5 - np.divide(middle, 2 * half_gap, out=np.zeros(len(mean)), where=has_spread)
    points = np.append(mean + middle - half_gap, mean + middle + half_gap)
    weights = np.append(total * (1 - upper_share), total * upper_share)
    return points, np.tile(keys // n_positions, 2), weights
