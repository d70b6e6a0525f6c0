"""The ways to deal rows into groups of given sizes."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from .._utils.typing import Array


def is_enumerable(sizes: list[int], limit: int) -> bool:
    """Say whether there are at most ``limit`` ways to deal rows into groups of these sizes."""
    log_count = math.lgamma(sum(sizes) + 1) - sum(math.lgamma(size + 1) for size in sizes)
    return log_count <= math.log(limit) + 1e-9


def arrangements(sizes: Array) -> Iterator[Array]:
    """Yield every way, as the code of each row's group."""
    n_rows = int(sizes.sum())
    if not n_rows or np.count_nonzero(sizes) == 1:
        yield np.full(n_rows, np.argmax(sizes))
        return
    smallest = np.argmin(np.where(sizes > 0, sizes, n_rows))
    others = np.where(np.arange(len(sizes)) == smallest, 0, sizes)
    for chosen in combinations(range(n_rows), sizes[smallest]):
        is_chosen = np.isin(np.arange(n_rows), chosen)
        for rest in arrangements(others):
            codes = np.full(n_rows, smallest)
            codes[~is_chosen] = rest
            yield codes
