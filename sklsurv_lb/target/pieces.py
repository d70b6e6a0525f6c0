"""Start-stop rows: the labels of their subjects, and how to tell them where there are none."""

from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..inputs.validation import as_column, check_labels

_FEWEST_JOINS = 10
_MOST_ROWS_SCREENED = 5000


def read_subjects(subject: Any) -> Array:
    """Return the labels as whole numbers or else as text, since a field of floats is a time."""
    column = as_column(subject, "subject")
    codes, labels = check_labels(column, len(column), "subject")
    values = np.array(labels)
    if values.dtype.kind == "f" and (np.abs(values) < 2**63).all() and not (values % 1).any():
        values = values.astype(np.int64)
    if values.dtype.kind not in "iu" or values.ndim > 1:
        values = np.array([str(label) for label in labels])
    return values[codes]


def overlapping(labels: Array, entry: Array, end: Array) -> Array:
    """Mark the rows that begin before an earlier row with the same label has ended."""
    codes = pd.factorize(labels)[0]
    order = np.lexsort([end, entry, codes])
    overlaps = np.zeros(len(codes), bool)
    overlaps[order[1:]] = (np.diff(codes[order]) == 0) & (entry[order[1:]] < end[order[:-1]])
    return overlaps


def follow_within(cluster: Array, entry: Array, time: Array) -> bool:
    """Say whether, within most clusters, one row begins where another ends, event or not."""
    order = np.lexsort([entry, cluster])
    same_cluster = np.diff(cluster[order]) == 0
    joined = same_cluster & (time[order[:-1]] == entry[order[1:]])
    return bool(joined.sum() > same_cluster.sum() / 2)


def continue_each_other(entry: Array, time: Array, event: Array) -> bool:
    """Say whether many rows begin just where another is censored, beyond what rounding explains."""
    goes_on = ~event & (entry < time)  # a row of no length, such as a current duration, is no piece
    joins = (entry[1:] == time[:-1]) & goes_on[:-1]
    if np.count_nonzero(joins) >= _FEWEST_JOINS:
        # By chance, a row would begin as often at the end of any other row nearby.
        by_chance = max(
            np.count_nonzero((entry == np.roll(time, k)) & np.roll(goes_on, k)) for k in (-1, 2, 3)
        )
        if np.count_nonzero(joins) > 3 * by_chance + _FEWEST_JOINS:
            return True
    return _pair_off(entry, time, goes_on, event)


def _pair_off(entry: Array, time: Array, goes_on: Array, event: Array) -> bool:
    """Say the same of rows in any order: late entries pair off with censorings, and not events."""
    if len(entry) > _MOST_ROWS_SCREENED:  # a narrow band of times clears most samples at once
        probe = np.sort(entry[:: len(entry) // 500])
        probe = probe[probe > probe[0]]
        if not len(probe):
            return False
        low, high = probe[len(probe) * 7 // 10], probe[len(probe) * 3 // 4]
        starts = np.unique(entry[(entry >= low) & (entry <= high)])
        in_band = (time >= low) & (time <= high)
        # In a large sample some times are tied by chance, but those of events as often as others.
        share_censored, share_failed = (
            _count_at(np.sort(time[rows & in_band]), starts).sum() / max(np.count_nonzero(rows), 1)
            for rows in (goes_on, event)
        )
        if share_censored <= 2 * share_failed:
            return False
    starts, n_starting = np.unique(entry[entry > entry.min()], return_counts=True)
    n_censored, n_failed = (_count_at(np.sort(time[rows]), starts) for rows in (goes_on, event))
    n_paired = np.minimum(n_starting, n_censored).sum()
    # An entry that is tied with nothing is a true late entry. Among the others, rounding leaves
    # many without a partner, and ties entries with events as readily as with censorings.
    is_tied = (n_starting > 1) | (n_censored + n_failed > 0)
    if n_paired < max(_FEWEST_JOINS, 0.98 * n_starting[is_tied].sum()):
        return False
    share_censored = n_paired / np.count_nonzero(goes_on)
    share_failed = n_failed.sum() / max(np.count_nonzero(event), 1)
    return bool(share_censored > 2 * share_failed + 0.02)


def _count_at(ordered: Array, values: Array) -> Array:
    return np.searchsorted(ordered, values, "right") - np.searchsorted(ordered, values)
