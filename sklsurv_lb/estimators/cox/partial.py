"""Fitting by partial likelihood, and the variances of coefficients and curves that come with it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..._utils.typing import Array
from ...exceptions import DataError
from ...solvers.base.newton import Maximum, invert_information, maximise
from ...solvers.cox.partial_likelihood import PartialLikelihood, RiskSums
from ...solvers.cox.spells import Spells, running_log_sums, running_sums
from ..base.linear import Design
from ..base.shapes import StepHazard
from .base import CoxEstimator


class PartialCox(CoxEstimator):
    """A Cox model that keeps its spells and standardised design, for residuals and intervals.

    The solver sees weights of mean 1, ``_shares``; the user's are ``_unit`` times those.
    """

    _spells: tuple[Array, ...] | None = None
    _cluster: Array | None = None

    def _fit_spells(
        self,
        spells: Spells,
        design: Design,
        weight: Array,
        *,
        robust: bool,
        divisor: Array | float = 1.0,
    ) -> PartialLikelihood:
        self._keep_rows(spells, design, weight, divisor)
        data = PartialLikelihood(spells, design.columns, design.ridge)
        found = self._maximise(data.in_order())
        self._point, self._bread = found.point, invert_information(found.hessian)
        covariance = self._bread / self._unit
        if robust and np.isfinite(covariance).all():
            influence = self._pool(self._scores(data)) @ self._bread
            covariance = influence.T @ influence
        self.coef_, self.centre_ = found.point / design.spread, design.centre
        self.covariance_ = covariance / np.outer(design.spread, design.spread)
        sums = data.at(found.point)
        self.log_likelihood_ = self._on_users_scale(sums.log_likelihood)
        self._baseline = baseline_of(data, sums, divisor)
        self._record_fit(found, found.drift, "Raise max_iter, or set alpha > 0.")
        return data

    def _keep_rows(
        self, spells: Spells, design: Design, weight: Array, divisor: Array | float = 1.0
    ) -> None:
        self._spells, self._design, self._divisor = tuple(spells), design.columns, divisor
        self._unit, self._shares = float(weight.mean()), weight / weight.mean()
        self._spread, self._ridge = design.spread, design.ridge
        self._survey = self.weight_kind == "survey"

    def _maximise(self, data: PartialLikelihood) -> Maximum:
        zero = np.zeros(len(data.ridge))
        if self.alpha == 0 and len(zero):  # a column may vary over the rows, but in no risk set
            information = -data(zero)[2] / data.spells.deaths.sum()
            self._refuse_aliases(np.diag(information) < 1e-11, information, "the risk sets")
        return maximise(data, zero, self.max_iter, concave=True)

    def _on_users_scale(self, log_likelihood: float) -> float:
        deaths = self._likelihood_spells().deaths
        return float(
            self._unit * (log_likelihood - (deaths * np.log(self._unit * self._divisor)).sum())
        )

    def _likelihood_spells(self) -> Spells:
        if self._spells is None:
            raise DataError(
                "This model was saved by release 0.1.0, without its rows. Fit it again."
            )
        return Spells(*self._spells)

    def _likelihood(self) -> tuple[PartialLikelihood, RiskSums]:
        data = PartialLikelihood(self._likelihood_spells(), self._design, self._ridge)
        return data, data.at(self._point)

    def _scores(self, data: PartialLikelihood) -> Array:
        """Return each row's weighted influence on the score."""
        return data.scores(data.at(self._point))[0]

    def _baseline_influence(self, data: PartialLikelihood, sums: RiskSums, chosen: Array) -> Array:
        """Return each row's weighted influence on sums of the baseline's steps."""
        return data.hazard_influence(sums, chosen / np.reshape(self._divisor, (-1, 1)))

    def _pool(self, influence: Array) -> Array:
        """Turn rows' weighted influences into independent parts, whose squares are summed."""
        if self._cluster is not None:
            n = len(self._cluster)
            return sparse.csc_array((np.ones(n), self._cluster, np.arange(n + 1))) @ influence
        return (
            influence if self._survey else influence / np.sqrt(self._shares * self._unit)[:, None]
        )

    def _events_are_independent(self) -> bool:
        """Say whether the baseline's variance is the model's own, or must come from influences."""
        raise NotImplementedError

    def _split(self, X: Array) -> tuple[Array, Array]:
        """Return the columns that have coefficients, and each row's stratum."""
        return X, np.zeros(len(X))

    def _hazard_errors(self, times: Array) -> Callable[[Array, Array | None], Array]:
        data, sums = self._likelihood()
        parts = np.column_stack(data.hazard_parts(sums)) / np.reshape(self._divisor, (-1, 1))
        running = running_sums(parts, data.spells.strata)
        covariance = self.covariance_ * np.outer(self._spread, self._spread)
        own = self._events_are_independent()
        shifts = None if own else self._pool(self._scores(data)) @ self._bread

        def errors(X: Array, given: Array | None) -> Array:
            columns, strata = self._split(X)
            last = self._baseline.place(strata, times[None]) + np.zeros((len(X), 1), int)
            first = np.full_like(last, -1)
            if given is not None:
                first = np.minimum(self._baseline.place(strata, given[:, None]), last)
            passed = running[last] - running[first]
            hazard = passed[..., :1]
            slope = ((columns - self.centre_) / self._spread)[:, None] * hazard - passed[..., 2:]
            variance = ((slope @ covariance) * slope).sum(axis=-1)
            if shifts is None:
                variance += passed[..., 1] / self._unit
            else:
                square, cross = self._range_moments(data, sums, shifts, first, last)
                variance += square + 2 * (cross * slope).sum(axis=-1)
            return np.sqrt(np.maximum(variance, 0)) / hazard[..., 0]

        return errors

    def _range_moments(
        self, data: PartialLikelihood, sums: RiskSums, shifts: Array, first: Array, last: Array
    ) -> tuple[Any, Any]:
        """Return the variance of the baseline over each range, and its covariance with the fit."""
        ranges, place = np.unique([first.ravel(), last.ravel()], axis=1, return_inverse=True)
        strata, size = data.spells.strata[:, None], max(2_000_000 // len(self._design), 1)
        steps, moments = np.arange(len(strata))[:, None], []
        for low, high in (ranges[:, i : i + size] for i in range(0, ranges.shape[1], size)):
            chosen = (steps > low) & (steps <= high) & (strata == strata[high, 0])
            influence = self._pool(self._baseline_influence(data, sums, 1.0 * chosen))
            moments.append(np.column_stack([(influence**2).sum(axis=0), influence.T @ shifts]))
        found = np.concatenate(moments)[place.reshape(last.shape)]
        return found[..., 0], found[..., 1:]


def baseline_of(
    data: PartialLikelihood, sums: RiskSums, divisor: Array | float = 1.0
) -> StepHazard:
    """Return the baseline at a predictor of zero."""
    times, strata = data.spells.times, data.spells.strata
    return StepHazard(
        times, running_log_sums(data.log_hazard(sums) - np.log(divisor), strata), strata
    )


def fixed_baseline(spells: Spells, predictor: Array, divisor: Array | float = 1.0) -> StepHazard:
    """Return the baseline that goes with the rows' given log hazard ratios."""
    data = PartialLikelihood(spells, np.empty((len(predictor), 0)), np.zeros(0))
    return baseline_of(data, data.at_predictor(predictor), divisor)
