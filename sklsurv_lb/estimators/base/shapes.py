"""Two common forms of cumulative hazard: one curve stretched in time, and steps times a ratio."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._utils.typing import Array
from ...curve import HAZARD_TOLERANCE, SurvivalCurve
from ...inputs.ties import snap
from .estimator import SurvivalEstimator


class StretchedCurve(SurvivalEstimator):
    """H(t) = H₀(t/ratio), with H₀ from ``curve_``. A row is its log ratio, by default 0."""

    curve_: Any

    @property
    def _flat(self) -> bool:  # type: ignore[override]
        return isinstance(self.curve_, SurvivalCurve)

    def _rows(self, X: Any) -> Array:
        return self._log_time_ratio(X) if self._has_covariates() else np.zeros(len(X))

    def _log_time_ratio(self, X: Any) -> Array:
        raise NotImplementedError

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        return self.curve_.cumulative_hazard(times / _ratios(rows))

    def _inverse_hazard(self, rows: Array, levels: Array) -> Array:
        if self._flat:
            return _ratios(rows) * self.curve_.inverse_hazard(levels)
        # Far in the tail a share rounds to 1, and the search must take over.
        found = self.curve_.quantile(-np.expm1(-np.minimum(levels, 15)))
        return _ratios(rows) * np.where(
            levels < 15, found, np.where(np.isinf(levels), np.inf, np.nan)
        )

    def _knots(self, rows: Array) -> Array | None:
        if not self._flat:
            return None
        curve = self.curve_
        knots = curve.times if curve.lefts is None else np.union1d(curve.times, curve.lefts)
        return _ratios(rows) * knots

    def _risk(self, rows: Array) -> Array:
        return 0.0 - rows


def _ratios(rows: Array) -> Array:
    return np.exp(rows)[:, None] if rows.any() else np.ones((1, 1))


@dataclass(frozen=True, eq=False)
class StepHazard:
    """A baseline cumulative hazard for each stratum, kept as its log so that no ratio overflows.

    The steps are sorted by stratum and then by time. A row is a log hazard ratio and a stratum.
    """

    times: Array
    log_cumulative: Array
    strata: Array

    def place(self, strata: Array, times: Array) -> Array:
        """Return the last step of each row's stratum at or before the times, or else −1."""
        times = snap(times, self.knots)
        if not self._stratified(strata):
            return np.searchsorted(self.times, times, side="right") - 1
        found = (
            np.searchsorted(
                _pairs(self.strata, self.times), _pairs(strata[:, None], times), "right"
            )
            - 1
        )
        return np.where(self.strata[found] == strata[:, None], found, -1)

    @np.errstate(over="ignore")
    def at(self, rows: Array, times: Array) -> Array:
        """Return the rows' cumulative hazards."""
        logs = np.append(self.log_cumulative, -np.inf)[self.place(rows[:, 1], times)]
        return np.exp(logs + rows[:, :1])

    @np.errstate(divide="ignore")
    def inverse(self, rows: Array, levels: Array) -> Array:
        """Return the first step at which each row's hazard reaches the levels."""
        wanted = np.log(np.maximum(levels - HAZARD_TOLERANCE, levels / 2)) - rows[:, :1]
        strata = rows[:, 1:]
        if not self._stratified(strata):
            return np.append(self.times, np.inf)[np.searchsorted(self.log_cumulative, wanted)]
        found = np.searchsorted(_pairs(self.strata, self.log_cumulative), _pairs(strata, wanted))
        reached = np.append(self.strata, -1)[found] == strata
        return np.where(reached, np.append(self.times, np.inf)[found], np.inf)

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


def _pairs(first: Array, second: Array) -> Array:
    """Return complex numbers, which NumPy orders by one part and then by the other."""
    pairs = np.empty(np.broadcast_shapes(first.shape, second.shape), complex)
    pairs.real, pairs.imag = first, second
    return pairs
