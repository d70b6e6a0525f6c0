"""Proportional hazards on the innermost intervals (Finkelstein 1986; Pan and Chappell 2002).

A row of ratio r that survives a baseline hazard A, and then fails within a further B, contributes
−r·A + log(1 − exp(−r·B)). Which intervals can have a hazard, and which have an infinite one, does
not depend on the ratios: both come from the fit without covariates.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._utils.typing import Array
from ..nonparametric.innermost import TurnbullFit
from ..nonparametric.turnbull import improve_hazards, interval_sums, row_sums
from .jumps import JumpInformation
from .profile import Expansion

_MAX_ROUNDS = 1000
_WIDEST_BAND = 128


class IntervalRows(NamedTuple):
    """The likelihood of truncated, interval-censored rows, as a `JumpLikelihood`.

    Attributes
    ----------
    entry, first, stop : ndarray of shape (n_rows,)
        A row survives the intervals ``entry:first``, and fails in one of ``first:stop``. One that
        is right-censored, or may have failed where the hazard is infinite, has ``stop == first``.
    weight : ndarray of shape (n_rows,)
    size : int
        The number of intervals whose hazards are to be found.
    tol : float
        The optimality gap at which to stop.
    """

    entry: Array
    first: Array
    stop: Array
    weight: Array
    size: int
    tol: float

    def improve(self, predictor: Array, jumps: Array) -> tuple[Array, float]:
        """Return the best hazards, starting from these, and their optimality gap."""
        ratio = np.exp(predictor)
        rows = self.stop > self.first
        jumps = jumps.copy()
        survivors = interval_sums(self.entry, self.first, self.weight * ratio, self.size)
        failing = (column[rows] for column in (self.first, self.stop, self.weight, ratio))
        gap, _ = improve_hazards(*failing, survivors, jumps, self.tol, _MAX_ROUNDS)
        return jumps, gap

    @np.errstate(all="ignore")
    def expand(self, predictor: Array, jumps: Array) -> Expansion:
        """Return the log-likelihood and its derivatives."""
        positive_before = np.append(0, np.cumsum(jumps > 0))
        entry = positive_before[self.entry]
        first = positive_before[self.first]
        stop = positive_before[self.stop]
        ratio = np.exp(predictor)
        fails = self.stop > self.first
        jumps = jumps[jumps > 0]
        survived = ratio * row_sums(entry, first, jumps)
        inside = ratio * row_sums(first, stop, jumps)
        odds = np.where(fails, 1 / np.expm1(inside), 0.0)  # of surviving the row's interval
        # The derivative of ratio·odds in the predictor is ratio times this.
        mixed_factor = odds * (1 - inside * (1 + odds))

        def to_jumps(rate: Array, column: Array) -> Array:
            gained = interval_sums(first, stop, column * ratio * rate, len(jumps))
            return gained - interval_sums(entry, first, column * ratio, len(jumps))

        def to_rows(column: Array) -> Array:
            return ratio * (odds * row_sums(first, stop, column) - row_sums(entry, first, column))

        curvature = self.weight * ratio**2 * odds * (1 + odds)
        # Neighbours can sometimes trade hazard at no cost. A little curvature keeps steps finite.
        jitter = 1e-10 * interval_sums(entry, first, self.weight * ratio, len(jumps)) / jumps
        return Expansion(
            float(self.weight @ (-np.log1p(odds) - survived)),
            inside * odds - survived,
            inside * mixed_factor - survived,
            _information(first, stop, curvature, jitter),
            partial(_by_column, to_rows, len(ratio)),
            partial(_by_column, partial(to_jumps, odds), len(jumps)),
            partial(_by_column, partial(to_jumps, mixed_factor), len(jumps)),
        )

    def contrasts(self, columns: Array) -> Array:
        """Return the mean covariance of the columns among rows that are observed together."""
        totals = partial(interval_sums, self.entry, self.stop, m=self.size)
        at_risk = totals(self.weight)
        means = _by_column(totals, self.size, columns * self.weight[:, None]) / at_risk[:, None]
        share = self.weight * row_sums(self.entry, self.stop, 1 / at_risk)
        return ((columns.T * share) @ columns - means.T @ means) / max(self.size, 1)


def interval_rows(fit: TurnbullFit, weight: Array, tol: float) -> tuple[IntervalRows, Array]:
    """Return the rows of a fit without covariates, and a mask of the intervals left to solve."""
    entry, first, stop = fit.places
    stop = np.where(np.isinf(fit.row_hazards()[1]), first, stop)
    free = interval_sums(entry, first, np.ones(len(weight)), len(fit.hazard)) > 0
    before = np.append(0, np.cumsum(free))
    return IntervalRows(
        before[entry], before[first], before[stop], weight, int(before[-1]), tol
    ), free


def _by_column(function: Callable[[Array], Array], size: int, columns: Array) -> Array:
    """Apply a compiled function of one contiguous vector to each column."""
    result = np.empty((size, columns.shape[1]), order="F")
    for j, column in enumerate(columns.T):
        result[:, j] = function(np.ascontiguousarray(column))
    return result


def _information(first: Array, stop: Array, curvature: Array, diagonal: Array) -> JumpInformation:
    """Return the information about the hazards, from each row's second derivative.

    A row depends on the difference of the cumulative hazard between ``first`` and ``stop``. If that
    spans one interval, it adds to the ``diagonal``. Otherwise it links its two ends, as an edge
    does in the Laplacian of a graph.
    """
    size = len(diagonal)
    alone = stop == first + 1
    wide = stop > first + 1
    diagonal = diagonal + np.bincount(first[alone], curvature[alone], size)
    first = first[wide]
    stop = stop[wide]
    curvature = curvature[wide]
    cumulative_diagonal = (
        np.bincount(first, curvature, size + 1) + np.bincount(stop, curvature, size + 1)
    )[1:]
    off_diagonal = sparse.csr_array((curvature, (stop, first)), shape=(size + 1, size + 1))[1:, 1:]
    # Short rows go into the band whole, if they are the rule. The others give it their diagonal.
    span = stop - first
    short = span <= _WIDEST_BAND
    width = span[short].max() if 2 * short.sum() > len(span) else 1
    band = np.zeros((width + 1, size))
    pairs = off_diagonal.tocoo()
    near = pairs.row - pairs.col <= width
    band[0] = cumulative_diagonal
    band[(pairs.row - pairs.col)[near], pairs.col[near]] = -pairs.data[near]
    off_diagonal = off_diagonal + off_diagonal.T
    return JumpInformation(
        diagonal, lambda sums: cumulative_diagonal[:, None] * sums - off_diagonal @ sums, band
    )
