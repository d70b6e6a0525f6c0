"""Weighted sums of squares and products, which are most of the work in an information matrix."""

from functools import reduce
from operator import iadd

import numpy as np

from ..._utils.threads import in_threads, slices
from ..._utils.typing import Array

_MANY_COLUMNS = 100
_WIDE_SHARES = 8  # of the work on so many columns; each holds a square matrix
_BLOCK = 50_000  # numbers that fit in the cache together


def gram(columns: Array, weight: Array, rough: bool = False) -> Array:
    """Return Σ weight·x·xᵀ for columns of shape (p, n), in blocks that stay in the cache.

    With ``rough``, the products of many columns are taken in single precision.
    """

    def of_block(part: slice) -> Array:
        return (columns[:, part] * weight[part]) @ columns[:, part].T

    if columns.size <= _BLOCK and len(columns) <= _MANY_COLUMNS:
        return of_block(slice(None))
    if len(columns) <= _MANY_COLUMNS:
        parts = slices(len(weight), max(_BLOCK // max(len(columns), 1), 2048))
        return sum(in_threads(of_block, parts, columns.size), np.zeros((len(columns),) * 2))

    def of_wide_block(part: slice) -> Array:
        if weight[part].min() < 0:
            return of_block(part)
        block = np.empty(columns[:, part].shape, np.float32 if rough else float)
        np.multiply(columns[:, part], np.sqrt(weight[part]), out=block)
        return block @ block.T  # the product of a block with itself is half the work

    def of_blocks(parts: list[slice]) -> Array:
        return reduce(iadd, map(of_wide_block, parts))

    parts = slices(len(weight), 2048)
    shares = [parts[k::_WIDE_SHARES] for k in range(min(_WIDE_SHARES, len(parts)))]
    totals = in_threads(of_blocks, shares, columns.size)
    return reduce(iadd, totals) if totals else np.zeros((len(columns),) * 2)
