"""Cox's partial likelihood over general risk sets, with Breslow's treatment of ties.

A row's presence in the risk sets is a few steps up and down along the sorted event times. Kept in a
sparse matrix, these give every risk sum by one product and one running sum.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._typing import Array
from .risk_sets import area_under, censoring_table, recruitment_chance, split_follow_up


class RiskSets(NamedTuple):
    """The distinct event times, and each row's part at them.

    Row i has ``events[i]`` events at ``times[place[i]]``. Its presence at time j is the sum of
    ``steps[j:, i]``. The hazard at time j is events over risk sum, divided by ``chance[j]``.
    """

    times: Array
    place: Array
    events: Array
    steps: sparse.csc_array
    chance: Array

    def sums(self, values: Array) -> Array:
        """Sum values, one or a line a row, over each risk set."""
        change = (self.steps @ values)[::-1]
        return np.cumsum(change, axis=0, out=change)[::-1]

    def exposures(self, values: Array) -> Array:
        """Sum values, one or a line a time, over each row's time at risk."""
        return self.steps.T @ np.cumsum(values, axis=0)


def build_risk_sets(
    method: str, time: Array, event: Array, entry: Array | None, weight: Array
) -> RiskSets:
    """Lay out the risk sets of ``conditional``, ``composite`` or ``weighted``."""
    n = len(time)
    chance = np.ones(n)
    if method == "conditional":
        spells = [(np.full(n, -np.inf) if entry is None else entry, np.ones(n))]
    elif method == "composite" and entry is not None:
        time, entry, forward = split_follow_up(time, entry)
        spells = [(entry, np.full(n, 0.5)), (forward, 0.5 * event)]
    else:  # with neither entry nor censoring, the composite's average over entry is this too
        method, chance = "weighted", recruitment_chance(time, event, entry, weight)
        spells = [(np.full(n, -np.inf), event * chance.max() / chance)]
    spells = [(begin, presence * (begin < time)) for begin, presence in spells]
    present = np.sum([presence for _, presence in spells], axis=0)
    events = event * (1.0 if method == "weighted" else present)
    times, firsts = np.unique(time[events > 0], return_index=True)
    ends = np.array([time, *(begin for begin, _ in spells)]).T
    places = np.searchsorted(times, ends, side="right") - 1
    heights = np.array([present, *(-presence for _, presence in spells)]).T * (places >= 0)
    places = np.maximum(places, 0)
    starts = np.arange(n + 1) * ends.shape[1]
    steps = sparse.csc_array((heights.ravel(), places.ravel(), starts), shape=(len(times), n))
    return RiskSets(
        times, places[:, 0].copy(), events, steps, chance[events > 0][firsts] / chance.max()
    )


class PartialLikelihood:
    """The penalised log partial likelihood, with its derivatives."""

    def __init__(self, sets: RiskSets, design: Array, weight: Array, ridge: Array) -> None:
        self.sets, self.design, self.weight, self.ridge = sets, design, weight, ridge
        self.deaths = np.bincount(sets.place, weight * sets.events, len(sets.times))
        self.observed = (weight * sets.events) @ design

    def __call__(self, coef: Array) -> tuple[float, Array, Array]:
        risk, total = self._risks(coef)
        load = self.weight * risk * self.sets.exposures(self.deaths / total)
        means = self._means(risk, total)
        value = self.observed @ coef - self.deaths @ np.log(total) - self.ridge @ coef**2 / 2
        gradient = self.observed - load @ self.design - self.ridge * coef
        hessian = (means.T * self.deaths) @ means - (self.design.T * load) @ self.design
        return value, gradient, hessian - np.diag(self.ridge)

    def hazard(self, coef: Array) -> Array:
        """Return the baseline's increments, at a design of zero."""
        return self.deaths / self._risks(coef)[1] / self.sets.chance

    def row_scores(self, coef: Array) -> tuple[Array, Array]:
        """Return each row's score residual, and the part that its time at risk takes from it."""
        risk, total = self._risks(coef)
        means, rate = self._means(risk, total), self.deaths / total
        exposed = self.design * self.sets.exposures(rate)[:, None]
        exposed -= self.sets.exposures(means * rate[:, None])
        exposed *= risk[:, None]
        scores = self.design - means[self.sets.place]
        scores *= self.sets.events[:, None]
        scores -= exposed
        return scores, exposed

    def _risks(self, coef: Array) -> tuple[Array, Array]:
        risk = np.exp(self.design @ coef)
        return risk, self.sets.sums(self.weight * risk)

    def _means(self, risk: Array, total: Array) -> Array:
        return self.sets.sums(self.design * (self.weight * risk)[:, None]) / total[:, None]


def censoring_influence(
    time: Array, event: Array, entry: Array, weight: Array, exposed: Array
) -> Array:
    """Return each row's effect on the weighted score through the curve of censoring.

    A rise in the censoring hazard at s lowers w(x) in proportion to w(x) − w(s), for all x > s.
    """
    forward = split_follow_up(time, entry)[2]
    table = censoring_table(forward, event, weight)
    order = np.argsort(time)
    later = np.searchsorted(time[order], table.times, side="right")

    def beyond(values: Array) -> Array:
        tails = np.cumsum(values[order[::-1]], axis=0)[::-1]
        return np.append(tails, np.zeros((1, values.shape[1])), axis=0)[later]

    effect = beyond(exposed * weight[:, None])
    inverse = beyond(exposed * (weight / area_under(table.curve, time))[:, None])
    effect -= area_under(table.curve, table.times)[:, None] * inverse
    left = table.at_risk - table.events
    effect /= np.where(left > 0, left, np.inf)[:, None]
    effect = np.append(np.zeros((1, effect.shape[1])), effect, axis=0)
    passed = np.searchsorted(table.times, forward) + ~event
    compensator = np.cumsum(effect * np.append(0.0, table.hazard)[:, None], axis=0)
    return compensator[passed] - effect[passed] * ~event[:, None]
