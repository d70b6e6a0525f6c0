"""Follow-up cut into bins of time, as the rows of a Poisson regression."""

from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from ...metrics.inputs import weighted_quantiles

_CUTS = 64
_FEWEST_EVENTS = 8
_FEWEST_ROWS = 20  # beyond the outermost cuts of a column


class Exposures(NamedTuple):
    """A record for each row and each bin in which it is at risk, with its length and event."""

    row: Array
    bin: Array
    length: Array
    event: Array


def bin_edges(time: Array, event: Array, entry: Array, weight: Array, n_bins: int) -> Array:
    """Cut from the first entry to the last time, at quantiles of the events.

    Events are sparse at both ends, where even shares would give bins too long for a constant
    hazard, so the shares there are smaller. None is under a few events.
    """
    levels = np.sin(np.pi / 2 * np.arange(1, n_bins) / n_bins) ** 2
    steps = max(np.count_nonzero(event) // _FEWEST_EVENTS, 1)
    levels = np.rint(levels * steps) / steps
    inner = weighted_quantiles(time[event], weight[event], levels[(levels > 0) & (levels < 1)])
    inner = inner[(inner > entry.min()) & (inner < time[event].max())]
    return np.unique(np.concatenate([[entry.min()], inner, [time.max()]]))


def exposures(time: Array, event: Array, entry: Array, edges: Array) -> Exposures:
    """Cut each (entry, time] at the edges. An event at an edge is in the bin that ends there."""
    last = np.maximum(np.searchsorted(edges, time) - 1, 0)
    first = np.minimum(np.searchsorted(edges, entry, side="right") - 1, last)
    counts = last - first + 1
    row = np.repeat(np.arange(len(time)), counts)
    bins = np.arange(len(row)) - (np.cumsum(counts) - counts - first)[row]
    length = np.minimum(time[row], edges[bins + 1]) - np.maximum(entry[row], edges[bins])
    # An event at time 0 has no exposure, but still counts.
    length = np.maximum(length, 1e-9 * np.diff(edges)[bins])
    return Exposures(row, bins, length, event[row] & (bins == last[row]))


def cut_points(column: Array, is_factor: bool) -> Array:
    """Return a factor's levels, or the values at which trees may split a number.

    Left to itself, scikit-learn would take quantiles of the records by their expected events, which
    is slow, and coarse wherever the risk is high.
    """
    values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    if is_factor:
        return values
    below = np.arange(len(values) - 1)
    if len(values) > _CUTS:
        tails = 0.5 ** np.arange(1, 20) / _CUTS
        tails = tails[tails * counts.sum() >= _FEWEST_ROWS]
        levels = np.concatenate([tails, np.arange(1, _CUTS) / _CUTS, 1 - tails])
        below = weighted_quantiles(np.arange(len(values)), counts, levels)
        tied = below[counts[below] > counts.sum() / _CUTS]  # these are cut on both sides
        below = np.unique(np.append(below, tied - 1).clip(0, len(values) - 2))
    return (values[below] + values[below + 1]) / 2
