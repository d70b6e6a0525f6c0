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

_MOST_ROUNDS = 1000
_WIDEST_BAND = 128


class IntervalRows(NamedTuple):
    """Rows as ranges of the ``size`` intervals whose hazards are to be found.

    A row that is right-censored, or may have failed where the hazard is infinite, has
    ``stop == first``.
    """

    entry: Array
    first: Array
    stop: Array
    weight: Array
    size: int
    tol: float

    def improve(self, predictor: Array, jumps: Array) -> tuple[Array, float]:
        """Return the best hazards, starting from these, and their optimality gap."""
        ratio, rows, jumps = np.exp(predictor), self.stop > self.first, jumps.copy()
        survivors = interval_sums(self.entry, self.first, self.weight * ratio, self.size)
        failing = (column[rows] for column in (self.first, self.stop, self.weight, ratio))
        return jumps, improve_hazards(*failing, survivors, jumps, self.tol, _MOST_ROUNDS)[0]

    @np.errstate(all="ignore")
    def expand(self, predictor: Array, jumps: Array) -> Expansion:
        """Return the log-likelihood and its derivatives."""
        before = np.append(0, np.cumsum(jumps > 0))
        entry, first, stop = before[self.entry], before[self.first], before[self.stop]
        ratio, fails, jumps = np.exp(predictor), self.stop > self.first, jumps[jumps > 0]
        survived, inside = (
            ratio * row_sums(entry, first, jumps),
            ratio * row_sums(first, stop, jumps),
        )
        odds = np.where(fails, 1 / np.expm1(inside), 0.0)  # of surviving the row's interval
        easing = odds * (1 - inside * (1 + odds))

        def to_jumps(rate: Array, column: Array) -> Array:
            gained = interval_sums(first, stop, column * ratio * rate, len(jumps))
            return gained - interval_sums(entry, first, column * ratio, len(jumps))

        def to_rows(column: Array) -> Array:
            return ratio * (odds * row_sums(first, stop, column) - row_sums(entry, first, column))

        stiffness = self.weight * ratio**2 * odds * (1 + odds)
        # Neighbours can sometimes trade hazard at no cost. A trace of stiffness keeps that finite.
        trace = 1e-10 * interval_sums(entry, first, self.weight * ratio, len(jumps)) / jumps
        return Expansion(
            float(self.weight @ (-np.log1p(odds) - survived)),
            inside * odds - survived,
            inside * easing - survived,
            _information(first, stop, stiffness, trace),
            partial(_by_column, to_rows, len(ratio)),
            partial(_by_column, partial(to_jumps, odds), len(jumps)),
            partial(_by_column, partial(to_jumps, easing), len(jumps)),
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


def _by_column(work: Callable[[Array], Array], size: int, columns: Array) -> Array:
    found = np.empty((size, columns.shape[1]), order="F")
    for j, column in enumerate(columns.T):
        found[:, j] = work(np.ascontiguousarray(column))
    return found


def _information(first: Array, stop: Array, stiffness: Array, springs: Array) -> JumpInformation:
    """Each row is a spring between the running sums of the hazards at its two ends."""
    size, alone, wide = len(springs), stop == first + 1, stop > first + 1
    springs = springs + np.bincount(first[alone], stiffness[alone], size)
    first, stop, stiffness = first[wide], stop[wide], stiffness[wide]
    ends = (np.bincount(first, stiffness, size + 1) + np.bincount(stop, stiffness, size + 1))[1:]
    links = sparse.csr_array((stiffness, (stop, first)), shape=(size + 1, size + 1))[1:, 1:]
    # Short springs go into the band whole, if they are the rule. The others leave their diagonal.
    span = stop - first
    short = span <= _WIDEST_BAND
    width = span[short].max() if 2 * short.sum() > len(span) else 1
    band, pairs = np.zeros((width + 1, size)), links.tocoo()
    near = pairs.row - pairs.col <= width
    band[0], band[(pairs.row - pairs.col)[near], pairs.col[near]] = ends, -pairs.data[near]
    links = links + links.T
    return JumpInformation(springs, lambda sums: ends[:, None] * sums - links @ sums, band)
