"""The likelihood ratio for a uniform distribution of entry, with an allowance for rounded times."""

from collections.abc import Callable
from functools import cache, partial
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
from .rounding import Cells, coarse_cells, discounted

TimeScale = Callable[[Array], Array]


class SmoothRatio(NamedTuple):
    """The likelihood ratio statistic, and the fit behind it.

    Attributes
    ----------
    statistic : float
        NaN where rounding leaves too much in doubt.
    df : int
        Its degrees of freedom, which are 0 where the rows cannot test anything.
    theta : ndarray of shape (df,)
        The Legendre coefficients of the log density of entry on (0, ``span``).
    span : float
    converged : bool
    step : float
        The rounding that was allowed for, or 0.
    """

    statistic: float = 0.0
    df: int = 0
    theta: Array = np.zeros(0)
    span: float = 1.0
    converged: bool = True
    step: float = 0.0


def smooth_ratio(
    time: Array,
    event: Array,
    entry: Array,
    weight: Array,
    degree: int,
    time_scale: TimeScale = np.asarray,
) -> SmoothRatio:
    """Test that ``time_scale(entry)`` is uniform (Huang, Ning and Qin 2015).

    The alternative is a log density that is a polynomial of this ``degree``. The arrays have the
    shape (n_rows,), and the weights are positive counts.
    """
    cells = coarse_cells(time, event, entry, weight)
    span = float(time_scale(np.array([polynomial_span(time, event, entry, weight)]))[0])
    if cells is None:
        return _continuous_ratio(time_scale(time), event, time_scale(entry), weight, degree, span)
    ratio_at = cache(partial(_discrete_ratio, cells, event, weight, degree, span, time_scale))
    ratio = ratio_at(0.5)
    if not cells.rounded:  # the times of censoring are then known
        cells = cells._replace(leeway=0.0)
    root = np.nan
    if ratio.df:
        root = cells.with_doubt(lambda share: np.sqrt(max(ratio_at(share).statistic, 0)), ratio.df)
    if np.average(cells.whole, weights=weight) < 0.5 and np.isfinite(cells.shift):
        # So little is left that all the rows, less the most that rounding could do, may say more.
        all_rows = _continuous_ratio(
            time_scale(time), event, time_scale(entry), weight, degree, span
        )
        lower_bound = discounted(np.sqrt(all_rows.statistic), cells.shift, degree)
        if all_rows.df and lower_bound > np.nan_to_num(root, nan=-1):
            ratio = all_rows
            root = lower_bound
    return ratio._replace(statistic=root**2, step=cells.step)


def _continuous_ratio(
    time: Array, event: Array, entry: Array, weight: Array, degree: int, span: float
) -> SmoothRatio:
    """Take the ratio for a continuous distribution of entry, on all rows with a time above 0."""
    used = time > 0
    if used.sum() <= degree:
        return SmoothRatio()
    times, *counts = tabulate(time[used], event[used], weight[used])
    return _likelihood_ratio(
        continuous_nodes(times), span, degree, counts, entry[used], weight[used]
    )


def _discrete_ratio(
    cells: Cells,
    event: Array,
    weight: Array,
    degree: int,
    span: float,
    time_scale: TimeScale,
    outlived: float,
) -> SmoothRatio:
    """Take the ratio on the whole cells. A censored row has ``outlived`` a share of its last."""
    cell, end, event, weight = (v[cells.whole] for v in (cells.entry, cells.end, event, weight))
    if len(cell) <= degree:
        return SmoothRatio()
    if cells.rounded:
        outlived = float(np.clip(outlived, 1e-6, 1 - 1e-6))  # the solver needs positive weights
        parts = np.append(weight * np.where(event, 1, 1 - outlived), weight[~event] * outlived)
        times, *counts = tabulate(
            np.append(end, end[~event] + 1), np.append(event, event[~event]), parts
        )
    else:
        times, *counts = tabulate(end, event, weight)
    grid = np.arange(1, np.floor(times[-1]) + 1)
    edges = time_scale(cells.origin + cells.step * (np.append(0, grid) + 0.5))
    midpoints = (edges[1:] + edges[:-1]) / 2
    widths = np.diff(edges)
    # So many cells identify a polynomial of one degree fewer.
    degree = min(degree, int(np.count_nonzero(widths[edges[:-1] < span])) - 1)
    if degree < 1:
        return SmoothRatio()
    nodes = Nodes(midpoints, np.maximum(widths, 1e-12 * widths.max()), np.searchsorted(times, grid))
    return _likelihood_ratio(nodes, span, degree, counts, midpoints[cell.astype(int) - 1], weight)


def _likelihood_ratio(
    nodes: Nodes, span: float, degree: int, counts: list[Array], entry: Array, weight: Array
) -> SmoothRatio:
    """Fit the polynomial. ``counts`` holds the events and the censorings at each time."""
    mean = weight @ polynomials(entry, span, degree) / weight.sum()
    fit = EntryProfile(nodes, span, degree, *counts).fit(mean, *counts)
    return SmoothRatio(2 * weight.sum() * fit.gain, degree, fit.theta, float(span), fit.converged)
