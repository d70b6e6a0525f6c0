"""The standard errors of curves from a fit by partial likelihood."""

from collections.abc import Callable
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..._utils.typing import Array
from ...inputs.ties import snap
from ...solvers.cox.spells import running_sums
from .partial import PartialFit

_BLOCK_CELLS = 2_000_000


class PartialHazardErrors:
    """The standard errors of log cumulative hazards at some ``times``, by the delta method.

    The variance has a part from the baseline's steps and a part from the coefficients. With
    independent events the two are uncorrelated, as in R's ``survfit``. Otherwise both come from
    the rows' influences.
    """

    def __init__(self, fit: PartialFit, times: Array) -> None:
        self.fit = fit
        self.times = times
        influence = fit.influence
        self.likelihood, self.sums = influence.likelihood()
        # The columns are the baseline's steps, their variances, and minus their gradients.
        steps = np.column_stack(self.likelihood.hazard_parts(self.sums))
        steps /= np.reshape(influence.chance_seen, (-1, 1))
        self.cumulative = running_sums(steps, self.likelihood.spells.strata)
        self.on_coef = None
        if not influence.events_are_independent():
            on_score = influence.independent_units(influence.on_score(self.likelihood))
            self.on_coef = on_score @ influence.inverse_information

    def __call__(self, X: Array, given: Array | None, strata: Array | None = None) -> Array:
        """Return the errors, of shape (n_rows, n_times), of the hazard from the given times."""
        influence = self.fit.influence
        baseline = self.fit.baseline
        strata = np.zeros(len(X)) if strata is None else strata
        last = baseline.last_step(strata, np.atleast_2d(self.times)) + np.zeros((len(X), 1), int)
        first = np.full_like(last, -1)
        if given is not None:
            first = np.minimum(baseline.last_step(strata, given[:, None]), last)
        ranges = self._ranges_by_period(first, last, strata)
        # Only the ratios between a row's periods matter to the error of its log hazard.
        log_ratios = np.delete(self.fit.rows(X), 1, axis=1)
        ratios = np.exp(log_ratios - log_ratios.max(axis=1, keepdims=True)).T[:, :, None]
        hazard: Any = 0
        gradient: Any = 0
        of_baseline: Any = 0
        for design, ratio, (low, high) in zip(self.fit.designs(X), ratios, ranges, strict=True):
            totals = ratio[..., None] * (self.cumulative[high] - self.cumulative[low])
            columns = (design - self.fit.centre) / influence.spread
            hazard += totals[..., 0]
            gradient += columns[:, None] * totals[..., :1] - totals[..., 2:]
            of_baseline += ratio * totals[..., 1] / influence.mean_weight
        covariance = self.fit.standardised_covariance(influence.spread)
        variance = ((gradient @ covariance) * gradient).sum(axis=-1)
        if self.on_coef is not None:
            of_baseline, with_coef = self._robust_moments(ranges, ratios)
            variance += 2 * (with_coef * gradient).sum(axis=-1)
        return np.sqrt(np.maximum(variance + of_baseline, 0)) / hazard

    def _ranges_by_period(self, first: Array, last: Array, strata: Array) -> Array:
        """Return the steps (low, high] in each period, of shape (n_periods, 2, n_rows, n_times)."""
        if self.fit.periods is None:
            return np.array([[first, last]])
        edges = self.fit.baseline.last_step(strata, self.fit.periods.edges[None]).T[:, :, None]
        return np.array([np.clip([first, last], begin, end) for begin, end in pairwise(edges)])

    def _robust_moments(self, ranges: Array, ratios: Array) -> tuple[Array, Array]:
        """Return the variance of each weighted sum of steps, and its covariance with coef."""
        influence = self.fit.influence
        shape = ranges.shape[2:]
        cells = np.concatenate([ranges, np.broadcast_to(ratios, (len(ratios), *shape))[:, None]], 1)
        cells, index = np.unique(cells.reshape(3 * len(ratios), -1), axis=1, return_inverse=True)
        strata = self.likelihood.spells.strata[:, None]
        steps = np.arange(len(strata))[:, None]
        size = max(_BLOCK_CELLS // len(influence.columns), 1)
        blocks = []
        for begin in range(0, cells.shape[1], size):
            periods = cells[:, begin : begin + size].reshape(len(ratios), 3, -1)
            chosen: Any = sum(
                ratio * ((steps > low) & (steps <= high) & (strata == strata[high.astype(int), 0]))
                for low, high, ratio in periods
            )
            by_row = influence.on_baseline(self.likelihood, self.sums, chosen)
            units = influence.independent_units(by_row)
            blocks.append(np.column_stack([(units**2).sum(axis=0), units.T @ self.on_coef]))
        moments = np.concatenate(blocks)[index.reshape(shape)]
        return moments[..., 0], moments[..., 1:]


class HazardInfluence:
    """The steps of a Cox fit's hazard for one row of covariates, and what moves them."""

    def __init__(self, fit: PartialFit) -> None:
        self.fit = fit
        self.likelihood, self.sums = fit.influence.likelihood()
        baseline, self.step_variances, mean_steps = self.likelihood.hazard_parts(self.sums)
        self.baseline = baseline / fit.influence.chance_seen
        self.mean_steps = mean_steps / np.reshape(fit.influence.chance_seen, (-1, 1))
        self.has_model_variance = fit.influence.events_are_independent()

    @cached_property
    def on_coef(self) -> Array:
        """Each independent unit's influence on the standardised coefficients."""
        influence = self.fit.influence
        on_score = influence.independent_units(influence.on_score(self.likelihood))
        return on_score @ influence.inverse_information

    def steps(self, x: Array, stratum: int, after: float) -> tuple[Array, Array]:
        """Return the hazard at each of the fit's event times, and the standardised covariates.

        The hazard is 0 in other strata, and up to the time ``after``.
        """
        fit = self.fit
        spells = self.likelihood.spells
        period = np.zeros(len(spells.times), int)
        if fit.periods is not None:
            period = np.searchsorted(fit.periods.cuts, spells.times)
        centred = np.concatenate(fit.designs(x[None])) - fit.centre
        is_counted = (spells.strata == stratum) & (spells.times > after)
        hazard = np.where(is_counted, self.baseline * np.exp(centred @ fit.coef)[period], 0.0)
        return hazard, (centred / fit.influence.spread)[period]

    def on_sum(self, terms: Array, columns: Array) -> Array:
        """Return each independent unit's influence on sums of multiples of those steps.

        ``terms`` holds the multiples, with a column for each sum.
        """
        influence = self.fit.influence
        of_baseline = terms / self.baseline[:, None]
        gradient = columns.T @ terms - self.mean_steps.T @ of_baseline
        by_row = influence.on_baseline(self.likelihood, self.sums, of_baseline)
        return influence.independent_units(by_row) + self.on_coef @ gradient

    def sum_errors(
        self, x: Array, given: float, times: Array, multipliers: Array, stratum: int = 0
    ) -> tuple[float, Callable[[], Array]]:
        """Return the error of a sum of one row's cumulative hazards, as `SumErrors` describes."""
        knots = self.fit.baseline.knots
        hazard, columns = self.steps(x, stratum, float(snap(given, knots)))
        # A step counts in the hazard at each of the times, which are in order, from its own on.
        later = np.searchsorted(snap(times, knots), self.likelihood.spells.times)
        terms = hazard * np.append(np.cumsum(multipliers[::-1])[::-1], 0.0)[later]
        parts = partial(self._on_one_sum, terms, columns)
        if not self.has_model_variance:
            return float((parts() ** 2).sum()), parts
        influence = self.fit.influence
        of_baseline = terms / self.baseline
        gradient = terms @ columns - of_baseline @ self.mean_steps
        variance = gradient @ self.fit.standardised_covariance(influence.spread) @ gradient
        return float(variance + of_baseline**2 @ self.step_variances / influence.mean_weight), parts

    def _on_one_sum(self, terms: Array, columns: Array) -> Array:
        return self.on_sum(terms[:, None], columns)[:, 0]
