"""Sorting and ranking long columns of times, which is most of the work in a life table."""

import numpy as np

from .compiling import compiled
from .typing import Array

# Shorter columns are left to NumPy, so that a small study never waits for compiled code to load.
_LONG = 50_000
_ALWAYS = 1000  # steps an item: a long column is never sorted in Python


def sort_with_order(times: Array) -> tuple[Array, Array]:
    """Return a column sorted, and an order that sorts it; in linear time if long and spread out.

    Examples
    --------
    >>> sort_with_order(np.array([3.0, 1.0, 2.0]))
    (array([1., 2., 3.]), array([1, 2, 0]))
    """
    if _is_long(times):
        ranked = np.empty(len(times))
        order = np.empty(len(times), np.intp)
        if _bucket_sort(np.ascontiguousarray(times), ranked, order):
            return ranked, order
    order = np.argsort(times)
    return times[order], order


def count_below(ranked: Array, limits: Array) -> Array:
    """Count the sorted values that are below each of the sorted limits."""
    return _merge_count(ranked, limits) if _is_long(ranked) else np.searchsorted(ranked, limits)


def _is_long(times: Array) -> bool:
    return _LONG <= len(times) < 2**31 and times.dtype == np.float64


@compiled(work=_ALWAYS)
def _bucket_sort(times: Array, ranked: Array, order: Array) -> bool:
    """Fill ``ranked`` and ``order``. Give up on NaN or on crowded values.

    Positive floats rise with their bits, which deal them into buckets whatever their unit. An
    insertion sort then has little left to do.
    """
    n = len(times)
    bits = times.view(np.int64)
    low = np.iinfo(np.int64).max
    high = 0
    for i in range(n):
        if np.isnan(times[i]):
            return False
        if 0 < times[i] < np.inf:
            low = min(low, bits[i])
            high = max(high, bits[i])
    low = min(low, high)

    # Drop low bits until there are at most two buckets a value.
    shift = 0
    while (high - low) >> shift > 2 * n:
        shift += 1
    last = ((high - low) >> shift) + 2  # the first and last buckets hold the other values
    origin = low - (1 << shift)
    next_place = np.zeros(last + 2, np.int32)
    for i in range(n):
        next_place[min((max(bits[i], origin) - origin) >> shift, last) + 1] += 1
    for bucket in range(last):
        next_place[bucket + 1] += next_place[bucket]
    for i in range(n):
        bucket = min((max(bits[i], origin) - origin) >> shift, last)
        ranked[next_place[bucket]] = times[i]
        order[next_place[bucket]] = i
        next_place[bucket] += 1

    moves = 0
    for i in range(1, n):
        value = ranked[i]
        if ranked[i - 1] <= value:
            continue
        row = order[i]
        j = i
        while j and ranked[j - 1] > value:
            ranked[j] = ranked[j - 1]
            order[j] = order[j - 1]
            j -= 1
        ranked[j] = value
        order[j] = row
        moves += i - j
        if moves > 30 * n:  # by now a comparison sort would have been quicker
            return False
    return True


@compiled(work=_ALWAYS)
def _merge_count(ranked: Array, limits: Array) -> Array:
    """Count as `count_below` does, in one pass along both columns."""
    counts = np.full(len(limits), len(ranked))
    i = 0
    j = 0
    while i < len(ranked) and j < len(limits):
        counts[j] = i
        # One of the two advances. A branch here would be mispredicted half of the time.
        is_below = ranked[i] < limits[j]
        i += is_below
        j += 1 - is_below
    counts[j:] = len(ranked)
    return counts
