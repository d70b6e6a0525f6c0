"""Each row's influence on a curve, and the infinitesimal jackknife's variance at every time."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from .cluster import Squares
from .risk_sets import range_sums, spans


class Martingale(NamedTuple):
    """A sum of terms dM, a row's events less their expectation, for each row.

    While a row is at risk it is minus the growth of ``compensator``, of shape (n_times + 1,),
    since entry. Afterwards it stays at the row's ``final`` value.
    """

    compensator: Array
    final: Array


class RowsAtRisk:
    """The rows of a life table, and which of them are independent.

    Parameters
    ----------
    times : ndarray of shape (n_times,)
        The table's event times.
    time, event, entry, weight : ndarray of shape (n_rows,)
    squares : sequence of Squares
        The terms of a variance, from `SamplingUnits.squares`.
    """

    def __init__(
        self,
        times: Array,
        time: Array,
        event: Array,
        entry: Array,
        weight: Array,
        squares: Sequence[Squares],
    ) -> None:
        self.n_times = len(times)
        self.first, self.stop = spans(times, time, entry)
        self.failed = event & (self.stop > self.first)
        # A row that fails has reached its final value at its own event time.
        self.final_from = self.stop - self.failed
        self.weight = weight
        self._sweeps = [_Sweep(self.first, self.final_from, self.n_times, term) for term in squares]

    def at_event(self, values: Array) -> Array:
        """Return the value at each row's event time, or 0 for a row with no event."""
        return self.failed * np.append(0.0, values)[self.stop]

    def martingale(self, expected: Array, jumps: Array) -> Martingale:
        """Return each row's jump, less what is ``expected`` at each of its times at risk."""
        compensator = np.append(0.0, np.cumsum(expected))
        return Martingale(compensator, jumps - (compensator[self.stop] - compensator[self.first]))

    def integral(self, integrand: Array, hazard: Array) -> Martingale:
        """Return Σ integrand·dM, for the events whose hazard this is."""
        return self.martingale(integrand * hazard, self.at_event(integrand))

    def cross_moment(self, one: Martingale, other: Martingale) -> Array:
        """Return the covariance of two martingales' totals, at each time."""
        return np.sum([sweep.sign * sweep.cross_moment(one, other) for sweep in self._sweeps], 0)


class _Sweep:
    """One term of a variance at every time, from the places at which the rows begin and end."""

    def __init__(self, first: Array, final_from: Array, n_times: int, squares: Squares) -> None:
        self.first = first
        self.final_from = final_from
        self.n_times = n_times
        self.cluster, self.weight, self.sign = squares
        self.multiplier = self.weight**2

    def cross_moment(self, one: Martingale, other: Martingale) -> Array:
        """Sum the product of two martingales over the clusters or rows, at each time."""
        a = one.compensator
        b = other.compensator
        if self.cluster is not None:
            # A cluster's martingale is level − weight at risk·compensator, and both the level and
            # the weight change only where one of its rows begins or ends.
            level_a = self._by_cluster(a[self.first], one.final - a[self.first])
            level_b = self._by_cluster(b[self.first], other.final - b[self.first])
            at_risk = self._by_cluster(1.0, -1.0)
            return (
                self._sum_over_clusters(level_a * level_b)
                + self._sum_over_clusters(at_risk**2) * a[1:] * b[1:]
                - self._sum_over_clusters(level_a * at_risk) * b[1:]
                - self._sum_over_clusters(level_b * at_risk) * a[1:]
            )
        products = self.multiplier * one.final * other.final
        finals = np.bincount(self.final_from, products, self.n_times + 1)
        # For the rows at risk, (a(t) − a(entry))·(b(t) − b(entry)) is multiplied out, so that
        # each of its four terms is one sum over the risk set.
        return (
            np.cumsum(finals)[: self.n_times]
            + self._sum_at_risk(1.0) * a[1:] * b[1:]
            - self._sum_at_risk(a[self.first]) * b[1:]
            - self._sum_at_risk(b[self.first]) * a[1:]
            + self._sum_at_risk(a[self.first] * b[self.first])
        )

    def _sum_at_risk(self, values: Array | float) -> Array:
        return range_sums(self.first, self.final_from, self.multiplier * values, self.n_times)

    @cached_property
    def _changes(self) -> tuple[Array, Array, Array]:
        """The rows' beginnings and ends by cluster and time: order, time, and cluster's first."""
        assert self.cluster is not None
        place = np.append(self.first, self.final_from)
        cluster = np.tile(self.cluster, 2)
        order = np.argsort(cluster * (self.n_times + 1) + place)
        cluster = cluster[order]
        return order, place[order], np.searchsorted(cluster, cluster)

    def _by_cluster(self, at_beginning: Array | float, at_end: Array | float) -> Array:
        """Return each cluster's running sum of weighted changes, after each of them."""
        order, _, opening = self._changes
        changes = np.append(self.weight * at_beginning, self.weight * at_end)[order]
        sums = np.append(0.0, np.cumsum(changes))
        return sums[1:] - sums[opening]

    def _sum_over_clusters(self, values: Array) -> Array:
        """Add up, at each time, the value that each cluster has had since its latest change."""
        _, place, opening = self._changes
        is_first = opening == np.arange(len(opening))
        steps = np.where(is_first, values, np.diff(values, prepend=0.0))
        return np.cumsum(np.bincount(place, steps, self.n_times + 1))[: self.n_times]
