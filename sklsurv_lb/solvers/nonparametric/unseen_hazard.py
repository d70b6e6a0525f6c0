"""The survival curve if the hazard before entry is a given multiple of the hazard after it."""

from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from ..base.risk_sets import range_sums, spans


class EnteredRows(NamedTuple):
    """Rows placed along their event times, so that any weights need no further sorting.

    Attributes
    ----------
    times : ndarray of shape (n_times,)
    first, stop : ndarray of shape (n_rows,)
        A row is at risk at ``times[first:stop]``.
    event : ndarray of shape (n_rows,)
    in_population : ndarray of shape (n_rows,)
        The others are in the risk sets, but stand for nobody.
    """

    times: Array
    first: Array
    stop: Array
    event: Array
    in_population: Array

    @classmethod
    def of(cls, time: Array, event: Array, entry: Array, latest_entry: float) -> "EnteredRows":
        """Place rows that are at risk on (entry, time]."""
        times = np.unique(time[event])
        return cls(times, *spans(times, time, entry), event, entry <= latest_entry)

    def product_limit(self, weight: Array) -> Array:
        """Return the product-limit curve before the first of the times, and after each."""
        n_times = len(self.times)
        events = np.bincount(self.stop[self.event] - 1, weight[self.event], n_times)
        survivors = range_sums(self.first, self.stop - self.event, weight, n_times)
        # Where everybody fails, rounding in the sums of weights must not leave a survivor.
        survivors[survivors < 1e-12 * weight.sum()] = 0.0
        share = np.divide(survivors, survivors + events, out=np.ones(n_times), where=events > 0)
        return np.append(1.0, np.cumprod(share))

    def curves(self, weight: Array, ratios: Array) -> Array:
        """Return the population's survival after each time, of shape (n_ratios, n_times).

        With S the product-limit curve and θ a ratio, a row that enters at a stands for S(a)^−θ
        people. Of those, S(t)^θ are alive at a time t before a, and S(t)/S(a) people afterwards.
        The result is NaN if no row stands for anybody.
        """
        survival = self.product_limit(weight)
        entrants = np.bincount(self.first, weight * self.in_population, len(survival))
        entrants[survival == 0] = 0.0
        if not entrants.any():
            return np.full((len(ratios), len(self.times)), np.nan)
        level = np.where(entrants > 0, survival, 1.0)
        smallest = level.min()  # the weights are scaled by it, so that none overflows
        entered = survival[1:] * np.cumsum(entrants / level)[:-1]
        curves = np.empty((len(ratios), len(self.times)))
        for curve, ratio in zip(curves, ratios, strict=True):
            yet_to_enter = np.cumsum((entrants * (smallest / level) ** ratio)[::-1])[::-1]
            alive = entered * smallest**ratio + survival[1:] ** ratio * yet_to_enter[1:]
            curve[:] = np.minimum.accumulate((alive / yet_to_enter[0]).clip(0, 1))
        return curves
