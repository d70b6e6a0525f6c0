"""Pohar Perme's estimator of net survival, without a matrix of rows by times.

A row's weight u(t) is one over its expected survival since time 0, and W(t) is the sum of the
weights at risk. The curve is multiplied by 1 − (the weight that dies)/W at each death, and by the
growth of W between two changes of the risk set. Summing W afresh at each change would take time in
proportion to rows². So u is found exactly only at the row's entry and exit and at the nodes of a
grid, and is taken as straight in between. One sweep then carries W and its slope.

The error is far smaller than that of the straight lines. Without censoring or late entry the
factors cancel to a ratio of two exact sums, so the lines affect only the share of W that is
censored, or enters, between two nodes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.typing import Array
from .lexis import Grid

_HAZARD_PER_STEP = 0.02  # for the row with the highest mean rate
_FEWEST_STEPS = 200
_MOST_STEPS = 2000


class Rows(NamedTuple):
    """The rows of one curve. Each has some weight, and is at risk for some time or at time 0.

    Attributes
    ----------
    grid : Grid
    rates : ndarray of shape (n_rate_groups, n_cells)
    rate_group, entry, time, event, weight : ndarray of shape (n_rows,)
    subjects : ndarray of shape (n_rows,)
        How many sampled subjects share the row's weight.
    """

    grid: Grid
    rates: Array
    rate_group: Array
    entry: Array
    time: Array
    event: Array
    weight: Array
    subjects: Array


def make_nodes(times: Array, highest_rate: float) -> Array:
    """Return a grid from 0 that holds the increasing ``times``, and ends at the last."""
    n_steps = np.clip(highest_rate * times[-1] / _HAZARD_PER_STEP, _FEWEST_STEPS, _MOST_STEPS)
    return np.union1d(np.linspace(0, times[-1], int(n_steps) + 1), times)


class NetCurve:
    """The estimate at each node. With ``counts_time_0``, the rows are at risk at time 0 too.

    Attributes
    ----------
    survival : ndarray of shape (n_nodes,)
    log_variance : ndarray of shape (n_nodes,)
        The variance of its logarithm, for independent subjects.
    at_risk, effective_n : ndarray of shape (n_nodes,)
        The subjects at risk, and Kish's effective size of their weights.
    unobserved : ndarray of shape (n_nodes,)
        For how long, up to then, nobody has been at risk.
    """

    @np.errstate(divide="ignore", invalid="ignore")
    def __init__(self, rows: Rows, nodes: Array, *, counts_time_0: bool) -> None:
        # Follow-up after the last node plays no part.
        event = rows.event & (rows.time <= nodes[-1])
        entry = np.minimum(rows.entry, nodes[-1])
        time = np.minimum(rows.time, nodes[-1])
        weight = rows.weight
        square = weight**2 / rows.subjects
        grid = rows.grid
        hazard = grid.cumulative_rate(np.zeros(len(time)), entry, rows.rate_group, rows.rates)
        lexis = (grid.padded_bounds(), np.array(grid.shape), grid.offsets, rows.rates)
        sums, ends = _follow(*lexis, rows.rate_group, entry, time, hazard, weight, square, nodes)
        u_in, slope_in, u_out, slope_out = ends

        # The knots are the nodes, and the times at which the risk set changes.
        knots, place = np.unique(np.concatenate([nodes, entry, time]), return_inverse=True)
        node, enters, leaves = np.split(place, [len(nodes), len(nodes) + len(time)])

        def change(at_entry: Array, at_exit: Array) -> Array:
            gain = np.bincount(enters, at_entry, len(knots))
            return gain - np.bincount(leaves, at_exit, len(knots))

        def at_deaths(values: Array) -> Array:
            return np.bincount(leaves[event], values[event], len(knots))

        level_change = change(weight * u_in, weight * u_out)
        slope_change = change(weight * slope_in, weight * slope_out)
        before, after = _sweep(knots, node, sums, level_change, slope_change)
        # Whole numbers say exactly when nobody is at risk, which a running sum of weights cannot.
        n_before = np.append(0, np.cumsum(change(rows.subjects, rows.subjects))[:-1])
        is_empty = n_before == 0
        squares = sums[3]
        if counts_time_0:
            n_before[0], before[0], squares[0] = rows.subjects.sum(), weight.sum(), square.sum()
        dying = at_deaths(weight * u_out)
        all_die = (at_deaths(rows.subjects) == n_before) & (n_before > 0)
        inverse = np.where(n_before > 0, 1 / before, 0.0)
        inverse_earlier = np.where(is_empty, 0.0, 1 / np.roll(after, 1))
        growth = np.where(is_empty, 1.0, before * inverse_earlier)
        self.survival = np.cumprod(np.where(all_die, 0.0, growth * (1 - dying * inverse)))[node]
        self.log_variance = np.cumsum(at_deaths(square * u_out**2) * inverse**2)[node]
        self.at_risk = n_before[node]
        self.effective_n = np.where(self.at_risk > 0, before[node] ** 2 / squares, 0.0)
        self.unobserved = np.cumsum(np.diff(knots, prepend=0) * is_empty)[node]

        self._rows = rows._replace(entry=entry, time=time, event=event)
        self._hazard_at_entry = hazard
        self._places = (knots, node, enters, leaves)
        inverse_surviving = np.where(all_die | (n_before == 0), 0.0, 1 / (before - dying))
        inverse_earlier[0] = inverse[0]  # the factor at time 0 is the share that survives it
        self._inverses = (inverse_surviving, inverse_earlier)

    def influences(self, wanted: Array) -> Iterator[Array]:
        """Yield each row's weighted influence on the logarithm, at the nodes with these numbers.

        A knot's factor is (the weight that survives it)/(the weight just after the last knot). So
        a row adds its share of the first, and takes away its share of the second.
        """
        rows = self._rows
        knots, node, enters, leaves = self._places
        surviving, earlier = self._inverses
        # For a weight of a + b·t, those shares sum to a·Δconstant + b·Δlinear.
        constant = np.cumsum(surviving - earlier)
        linear = np.cumsum(knots * surviving - np.roll(knots, 1) * earlier)
        hazard = self._hazard_at_entry.copy()
        # A row that dies is no part of the weight that survives, so its share is taken back.
        taken_back = rows.event * surviving[leaves]
        influence = np.where(leaves == 0, -taken_back, 0.0) + constant[0]
        is_wanted = np.isin(np.arange(len(node)), wanted)
        for k in range(len(node)):
            if k:
                here = np.flatnonzero((enters < node[k]) & (leaves > node[k - 1]))
                first = np.maximum(enters[here], node[k - 1])
                last = np.minimum(leaves[here], node[k])
                start, stop = knots[first], knots[last]
                u_start = np.exp(hazard[here])
                grid = rows.grid.take(here)
                hazard[here] += grid.cumulative_rate(start, stop, rows.rate_group[here], rows.rates)
                u_stop = np.exp(hazard[here])
                slope = (u_stop - u_start) / (stop - start)
                influence[here] += (
                    (u_start - slope * start) * (constant[last] - constant[first])
                    + slope * (linear[last] - linear[first])
                    - (last == leaves[here]) * u_stop * taken_back[here]
                )
            if is_wanted[k]:
                yield rows.weight * influence


@compiled(work=70)
def _follow(
    bounds: Array,
    sizes: Array,
    offsets: Array,
    rates: Array,
    rate_group: Array,
    entry: Array,
    time: Array,
    hazard_at_entry: Array,
    weight: Array,
    square: Array,
    nodes: Array,
) -> tuple[Array, Array]:
    """Follow each row's weight through the table's cells, from node to node.

    Returns
    -------
    sums : ndarray of shape (4, n_nodes)
        W and its slope just after each node; W and the sum of squared weights just before it.
    ends : ndarray of shape (4, n_rows)
        The row's u and its slope at entry, and the same at exit.
    """
    n_scales = len(sizes)
    sums = np.zeros((4, len(nodes)))
    ends = np.zeros((4, len(time)))
    band = np.zeros(n_scales, np.int64)
    for i in range(len(time)):
        now = entry[i]
        hazard = hazard_at_entry[i]
        u = np.exp(hazard)
        ends[0, i] = u
        for s in range(n_scales):
            band[s] = max(np.searchsorted(bounds[s], offsets[s, i] + now) - 1, 0)
        k = np.searchsorted(nodes, now, side="right") - 1
        rate = 0.0
        slope = 0.0
        rate_changes = now
        while now < time[i]:
            start = now
            stop = min(nodes[k + 1], time[i])
            while rate_changes < stop:
                hazard += rate * (rate_changes - now)
                now = rate_changes
                rate_changes = np.inf
                cell = 0
                for s in range(n_scales):
                    while bounds[s, band[s] + 1] - offsets[s, i] <= now:
                        band[s] += 1
                    cell = cell * sizes[s] + band[s]
                    rate_changes = min(rate_changes, bounds[s, band[s] + 1] - offsets[s, i])
                rate = rates[rate_group[i], cell]
            hazard += rate * (stop - now)
            now = stop
            u_stop = np.exp(hazard)
            slope = (u_stop - u) / (stop - start)
            if start == entry[i]:
                ends[1, i] = slope
            if start == nodes[k]:
                sums[0, k] += weight[i] * u
                sums[1, k] += weight[i] * slope
            u = u_stop
            k += 1
            if stop == nodes[k]:
                sums[2, k] += weight[i] * u
                sums[3, k] += square[i] * u * u
        ends[2, i] = u
        ends[3, i] = slope
    return sums, ends


@compiled
def _sweep(
    knots: Array, node: Array, sums: Array, level_change: Array, slope_change: Array
) -> tuple[Array, Array]:
    """Return W just before and just after each knot. It starts afresh at each node."""
    before = np.zeros(len(knots))
    after = np.zeros(len(knots))
    slope = 0.0
    k = 0
    for j in range(len(knots)):
        if j == node[k]:
            before[j] = sums[2, k]
            after[j] = sums[0, k]
            slope = sums[1, k]
            k += 1
        else:
            before[j] = after[j - 1] + slope * (knots[j] - knots[j - 1])
            after[j] = before[j] + level_change[j]
            slope += slope_change[j]
    return before, after
