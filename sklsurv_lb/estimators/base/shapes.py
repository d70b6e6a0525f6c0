"""Two common forms of cumulative hazard: one curve stretched in time, and steps times a ratio."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._utils.typing import Array
from ...curve import HAZARD_TOLERANCE, SurvivalCurve
from ...inputs.ties import snap
from ...solvers.cox.panels import areas
from .estimator import SurvivalEstimator

# Beyond this cumulative hazard the share that has failed is too near 1 to invert.
LARGEST_INVERTED_HAZARD = 15


class StretchedCurve(SurvivalEstimator):
    """H(t) = H₀(t/ratio), with H₀ from ``curve_``. A row is the log of its time ratio."""

    curve_: Any

    @property
    def _flat(self) -> bool:
        return isinstance(self.curve_, SurvivalCurve)

    def _rows(self, X: Any) -> Array:
        return np.zeros(len(X))

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        return self.curve_.cumulative_hazard(times / _ratios(rows))

    def _inverse_hazard(self, rows: Array, levels: Array) -> Array:
        if self._flat:
            return _ratios(rows) * self.curve_.inverse_hazard(levels)
        failed = -np.expm1(-np.minimum(levels, LARGEST_INVERTED_HAZARD))
        return _ratios(rows) * leave_tail_to_search(self.curve_.quantile(failed), levels)

    def _knots(self, rows: Array) -> Array | None:
        if not self._flat:
            return None
        curve = self.curve_
        knots = curve.times if curve.lefts is None else np.union1d(curve.times, curve.lefts)
        return _ratios(rows) * knots

    def _risk(self, rows: Array) -> Array:
        return 0.0 - rows


def leave_tail_to_search(times: Array, levels: Array) -> Array:
    """Put NaN, which asks for a search, in place of the times at levels too high to invert."""
    in_tail = np.where(np.isinf(levels), np.inf, np.nan)
    return np.where(levels < LARGEST_INVERTED_HAZARD, times, in_tail)


def _ratios(rows: Array) -> Array:
    """Return the time ratios as a column; where all are 1, a single one that serves every row."""
    return np.exp(rows)[:, None] if rows.any() else np.ones((1, 1))


_MODERATE = 50  # a log hazard whose products cannot overflow


@dataclass(frozen=True, eq=False)
class StepHazard:
    """A baseline cumulative hazard for each stratum, kept as its log so that no ratio overflows.

    The steps are sorted by stratum and then by time. A row is a log hazard ratio and a stratum.
    """

    times: Array
    log_cumulative: Array
    strata: Array

    @classmethod
    def from_jumps(cls, times: Array, jumps: Array) -> "StepHazard":
        """Build the baseline of one stratum from the jumps that are positive."""
        kept = jumps > 0
        return cls(times[kept], np.log(np.cumsum(jumps[kept])), np.zeros(kept.sum(), int))

    def last_step(self, strata: Array, times: Array) -> Array:
        """Return the last step of each row's stratum at or before the times, or else −1."""
        times = snap(times, self.knots)
        if not self._stratified(strata):
            return np.searchsorted(self.times, times, side="right") - 1
        steps = pairs(self.strata, self.times)
        step = np.searchsorted(steps, pairs(strata[:, None], times), side="right") - 1
        return np.where(self.strata[step] == strata[:, None], step, -1)

    @np.errstate(over="ignore")
    def at(self, rows: Array, times: Array) -> Array:
        """Return the rows' cumulative hazards."""
        logs = np.append(self.log_cumulative, -np.inf)[self.last_step(rows[:, 1], times)]
        return np.exp(logs + rows[:, :1])

    @np.errstate(divide="ignore")
    def inverse(self, rows: Array, levels: Array) -> Array:
        """Return the first step at which each row's hazard reaches the levels."""
        wanted = np.log(np.maximum(levels - HAZARD_TOLERANCE, levels / 2)) - rows[:, :1]
        strata = rows[:, 1:]
        if not self._stratified(strata):
            return np.append(self.times, np.inf)[np.searchsorted(self.log_cumulative, wanted)]
        step = np.searchsorted(pairs(self.strata, self.log_cumulative), pairs(strata, wanted))
        reached = np.append(self.strata, -1)[step] == strata
        return np.where(reached, np.append(self.times, np.inf)[step], np.inf)

    def is_moderate(self, rows: Array) -> bool:
        """Say whether the ratios and the baseline can be multiplied without their logs."""
        logs = np.append(rows[:, 0], self.log_cumulative[-1:])
        return bool((np.abs(logs) < _MODERATE).all())

    def areas(self, rows: Array, tau: float, given: Array | None) -> Array:
        """Return the rows' restricted means, by panels of steps. It must be `is_moderate`."""
        given = np.full(len(rows), -1.0) if given is None else snap(given, self.knots)
        result = np.empty(len(rows))
        for stratum in np.unique(rows[:, 1]):
            chosen = rows[:, 1] == stratum
            steps = self.times[(self.strata == stratum) & (self.times < tau)]
            edges = np.concatenate([[0.0], steps, [tau]])
            hazard = np.append(0.0, np.exp(self.log_cumulative[self.strata == stratum]))
            ratio = np.exp(rows[chosen, 0])
            result[chosen] = areas(edges, hazard[: len(steps) + 1], ratio, given[chosen])
        return result

    def curve(self) -> SurvivalCurve:
        """Return the curve of a baseline without strata."""
        with np.errstate(over="ignore"):
            return SurvivalCurve(self.times, np.exp(-np.exp(self.log_cumulative)))

    @cached_property
    def knots(self) -> Array:
        """The distinct times of the steps."""
        return np.unique(self.times) if self.strata.any() else self.times

    def _stratified(self, strata: Array) -> bool:
        return bool(strata.any() or self.strata.any())


def pairs(first: Array, second: Array) -> Array:
    """Return complex numbers, which NumPy orders by one part and then by the other."""
    pairs = np.empty(np.broadcast_shapes(first.shape, second.shape), complex)
    pairs.real, pairs.imag = first, second
    return pairs
