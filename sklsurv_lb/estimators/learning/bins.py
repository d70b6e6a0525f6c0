"""Follow-up cut into bins of time, as the rows of a Poisson regression."""

from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from ...metrics.inputs import weighted_quantiles

_CUTS = 64
_FEWEST_EVENTS = 8
_LARGE_SHARE = 0.04  # of the events, at one time
_INSTANT = 1e-10  # as a share of the last time
_SURPRISING_ABSENCE = 5  # no event where so many are expected has a chance under 1%
_FEWEST_ROWS = 20  # beyond the outermost cuts of a column


class Exposures(NamedTuple):
    """A record for each row and each bin in which it is at risk, with its length and event."""

    row: Array
    bin: Array
    length: Array
    event: Array

    def take(self, chosen: Array) -> "Exposures":
        """Return some of the records."""
        return Exposures(*(column[chosen] for column in self))


class Bins(NamedTuple):
    """The bins (edge, next edge]. An *instant* is one of next to no width, which holds a step."""

    edges: Array
    is_instant: Array


def time_bins(time: Array, event: Array, entry: Array, weight: Array, n_bins: int) -> Bins:
    """Cut from the first entry to the last time, at quantiles of the events.

    Events are sparse at both ends, where even shares would give bins too long for a constant
    hazard, so the shares there are smaller. None is under a few events. No constant hazard gives
    events at time 0, a large share of them at one time, or a long end of follow-up without any, so
    each of those has a bin of its own.
    """
    event_time = time[event]
    levels = np.sin(np.pi / 2 * np.arange(1, n_bins) / n_bins) ** 2
    steps = max(len(event_time) // _FEWEST_EVENTS, 1)
    levels = np.rint(levels * steps) / steps
    inner = weighted_quantiles(event_time, weight[event], levels[(levels > 0) & (levels < 1)])
    last_event = event_time.max()
    inner = inner[(inner > entry.min()) & (inner < last_event)]
    edges = np.concatenate([[entry.min()], inner, [time.max()]])

    last_begins = edges[:-1].max()
    exposure = weight @ (time.clip(last_begins, last_event) - entry.clip(last_begins, last_event))
    quiet_exposure = weight @ (time.clip(last_event) - entry.clip(last_event))
    n_last_events = weight @ (event & (time > last_begins))
    if n_last_events * quiet_exposure >= _SURPRISING_ABSENCE * exposure:
        edges = np.append(edges, last_event)

    distinct, index = np.unique(event_time, return_inverse=True)
    share = np.bincount(index, weight[event]) / weight[event].sum()
    instants = distinct[(share >= _LARGE_SHARE) | (distinct == 0)]
    width = _INSTANT * time.max()
    # After a last instant comes a bin that is empty, so that its hazard does not go on for ever.
    after = instants[instants == time.max()] + width
    edges = np.unique(np.concatenate([edges, instants, instants - width, after]))
    edges = edges[~_within_instant(edges, instants, width)]
    return Bins(edges, np.isin(edges[1:], instants))


def _within_instant(edges: Array, instants: Array, width: float) -> Array:
    following = np.append(instants, np.inf)[np.searchsorted(instants, edges, side="right")]
    return (edges > following - width) & ~np.isin(edges, instants)


def exposures(time: Array, event: Array, entry: Array, edges: Array) -> Exposures:
    """Cut each (entry, time] at the edges. An event at an edge is in the bin that ends there."""
    entry = np.maximum(entry, edges[0])
    last = np.maximum(np.searchsorted(edges, time) - 1, 0)
    first = np.minimum(np.searchsorted(edges, entry, side="right") - 1, last)
    counts = last - first + 1
    row = np.repeat(np.arange(len(time)), counts)
    bins = np.arange(len(row)) - (np.cumsum(counts) - counts - first)[row]
    length = np.minimum(time[row], edges[bins + 1]) - np.maximum(entry[row], edges[bins])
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
