"""The likelihood ratio for a uniform law of entry, with an allowance for rounded times."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from ..nonparametric.smooth_entry import (
    EntryProfile,
    Nodes,
    continuous_nodes,
    polynomial_span,
    polynomials,
)
from ..nonparametric.vardi import tabulate
from .rounding import Cells, coarse_cells

Clock = Callable[[Array], Array]


class SmoothRatio(NamedTuple):
    """The statistic on ``df`` degrees, which is 0 where the rows cannot test anything.

    ``theta`` is the polynomial on (0, ``span``), and ``step`` the rounding allowed for, or 0.
    """

    statistic: float = 0.0
    df: int = 0
    theta: Array = np.zeros(0)
    span: float = 1.0
    converged: bool = True
    step: float = 0.0


def smooth_ratio(
    time: Array, event: Array, entry: Array, weight: Array, degree: int, clock: Clock = np.asarray
) -> SmoothRatio:
    """Test that ``clock(entry)`` is uniform. Weights are positive counts."""
    cells = coarse_cells(time, entry, weight.sum())
    span = float(clock(np.array([polynomial_span(time, event, entry, weight)]))[0])
    if cells is None:
        return _continuous(clock(time), event, clock(entry), weight, degree, span)
    found = _on_grid(cells, event, weight, degree, span, clock)
    if np.average(cells.whole, weights=weight) < 0.5:
        # So little is left that all the rows, less the most that rounding could do, may say more.
        rough = _continuous(clock(time), event, clock(entry), weight, degree, span)
        least = max(np.sqrt(rough.statistic) - cells.shift, 0) ** 2
        found = rough._replace(statistic=least) if least > found.statistic else found
    return found._replace(step=cells.step)


def _continuous(
    time: Array, event: Array, entry: Array, weight: Array, degree: int, span: float
) -> SmoothRatio:
    used = time > 0
    if used.sum() <= degree:
        return SmoothRatio()
    times, *counts = tabulate(time[used], event[used], weight[used])
    return _ratio(continuous_nodes(times), span, degree, counts, entry[used], weight[used])


def _on_grid(
    cells: Cells, event: Array, weight: Array, degree: int, span: float, clock: Clock
) -> SmoothRatio:
    """Take the ratio for a discrete law of entry, on the whole cells."""
    cell, end, event, weight = (v[cells.whole] for v in (cells.entry, cells.end, event, weight))
    if len(cell) <= degree:
        return SmoothRatio()
    if cells.rounded:  # a censoring falls in the middle of its cell, so outlives half its events
        halves = np.append(weight / (2 - event), weight[~event] / 2)
        times, *counts = tabulate(
            np.append(end, end[~event] + 1), np.append(event, event[~event]), halves
        )
    else:
        times, *counts = tabulate(end, event, weight)
    grid = np.arange(1, np.floor(times[-1]) + 1)
    edges = clock(cells.origin + cells.step * (np.append(0, grid) + 0.5))
    at, size = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    degree = min(degree, int(np.count_nonzero(size[edges[:-1] < span])) - 1)
    if degree < 1:
        return SmoothRatio()
    nodes = Nodes(at, np.maximum(size, 1e-12 * size.max()), np.searchsorted(times, grid))
    return _ratio(nodes, span, degree, counts, at[cell.astype(int) - 1], weight)


def _ratio(
    nodes: Nodes, span: float, degree: int, counts: list[Array], entry: Array, weight: Array
) -> SmoothRatio:
    mean = weight @ polynomials(entry, span, degree) / weight.sum()
    fit = EntryProfile(nodes, span, degree, *counts).fit(mean, *counts)
    return SmoothRatio(2 * weight.sum() * fit.gain, degree, fit.theta, float(span), fit.converged)
