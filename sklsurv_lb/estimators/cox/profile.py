"""Fitting by profile likelihood, and the variances of curves that come with it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._utils.typing import Array
from ...solvers.base.newton import Maximum, invert_information
from ...solvers.cox.jumps import tail_sums
from ...solvers.cox.profile import JumpLikelihood, Profile, fit_profile
from ...uncertainty import SamplingUnits
from ..base.design import DesignMatrix
from ..base.shapes import StepHazard
from .fit import CoxFit
from .partial import stored_weights

_BLOCK_CELLS = 1_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class ProfileInfluence:
    """The rows of a profile-likelihood fit, from which each one's influence can be worked out.

    Everything here is on the solver's scale: standardised covariates, and weights of mean 1.

    Attributes
    ----------
    rows : tuple
        The fields of the likelihood.
    columns, spread, ridge : numpy.ndarray
        As in `DesignMatrix`.
    mean_weight : float
        Of the user's weights.
    units : SamplingUnits
    coef, jumps : numpy.ndarray
        The coefficients and the baseline's jumps at the maximum.
    """

    rows: tuple[Any, ...]
    columns: Array
    spread: Array
    ridge: Array
    mean_weight: float
    units: SamplingUnits
    coef: Array
    jumps: Array

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "units" not in state:  # release 0.3.0
            vars(self)["units"] = stored_units(
                self.rows, self.mean_weight, vars(self).pop("survey")
            )


def stored_units(rows: tuple[Any, ...], mean_weight: float, survey: bool) -> SamplingUnits:
    """Return the units of a likelihood that an earlier release saved. Its weights are fourth."""
    return SamplingUnits.of_stored(stored_weights(rows[3], mean_weight), survey, None)


type ProfileFit = CoxFit[ProfileInfluence]


class ProfileMaximum(NamedTuple):
    """A maximised profile likelihood, which becomes a `CoxFit` once its jumps are given times."""

    influence: ProfileInfluence
    covariance: Array
    centre: Array
    log_likelihood: float
    maximum: Maximum
    optimality_gap: float

    def with_baseline(self, baseline: StepHazard) -> ProfileFit:
        """Return the fit."""
        coef = self.influence.coef / self.influence.spread
        return CoxFit(
            coef, self.covariance, self.centre, baseline, self.log_likelihood, self.influence
        )


def fit_profile_likelihood(
    likelihood: Any,
    design: DesignMatrix,
    units: SamplingUnits,
    jumps: Array,
    *,
    max_iter: int,
    tol: float,
) -> ProfileMaximum:
    """Maximise a `JumpLikelihood`, starting from the ``jumps`` of a fit without covariates."""
    maximum, profile, gap = fit_profile(
        likelihood, design.columns, design.ridge, jumps, max_iter, tol
    )
    influence = ProfileInfluence(
        rows=tuple(likelihood),
        columns=design.columns,
        spread=design.spread,
        ridge=design.ridge,
        mean_weight=float(units.weight.mean()),
        units=units,
        coef=profile.point,
        jumps=profile.jumps,
    )
    bread = invert_information(profile.hessian)
    covariance = bread / influence.mean_weight
    if not units.has_model_variance and np.isfinite(bread).all():
        covariance = units.covariance(profile.influence(bread))
    return ProfileMaximum(
        influence,
        covariance / np.outer(design.spread, design.spread),
        design.centre,
        influence.mean_weight * profile.local.value,
        maximum._replace(converged=maximum.converged and gap < tol),
        float(gap),
    )


class BaselineSum(NamedTuple):
    """A multiple of the sum of the baseline's first positive jumps, for each row and time."""

    n_jumps: Array
    factor: Array


class ProfileVariances:
    """The variances of exp(X·coef) times sums of baseline hazards, over the squared ratio."""

    def __init__(self, fit: ProfileFit, likelihood: JumpLikelihood) -> None:
        self.fit = fit
        influence = fit.influence
        self.profile = Profile(
            likelihood, influence.columns, influence.ridge, influence.coef, influence.jumps
        )
        self.levels = np.append(0.0, np.cumsum(influence.jumps[influence.jumps > 0]))

    def __call__(self, X: Array, terms: list[BaselineSum]) -> Array:
        """Return the variance of the sum of the terms, of shape (n_rows, n_times)."""
        influence = self.fit.influence
        columns = (X - self.fit.centre) / influence.spread
        hazard = np.sum([self.levels[term.n_jumps] * term.factor for term in terms], axis=0)
        covariance = self.fit.standardised_covariance(influence.spread)
        variance = ((columns @ covariance) * columns).sum(axis=1)[:, None] * hazard**2

        # The covariance of all the jumps is too large to hold. So only the levels that are needed
        # get their covariances with the coefficients and the other levels, a block at a time.
        needed = np.unique(np.concatenate([np.unique(t.n_jumps[t.factor != 0]) for t in terms]))
        size = max(_BLOCK_CELLS // len(influence.columns), 1)
        for begin in range(0, len(needed), size):
            block = needed[begin : begin + size]
            summed = (np.arange(len(self.levels) - 1)[:, None] < block).astype(float)
            with_coef, with_jumps = self._covariance_with(summed)
            with_levels = np.cumsum(np.vstack([np.zeros(len(block)), with_jumps]), axis=0)
            place_in_block = np.full(len(self.levels), -1)
            place_in_block[block] = np.arange(len(block))
            for i, term in enumerate(terms):
                cells = np.nonzero(place_in_block[term.n_jumps] >= 0)
                place = place_in_block[term.n_jumps[cells]]
                shared = 2 * hazard[cells] * (columns[cells[0]] * with_coef.T[place]).sum(axis=1)
                for j, other in enumerate(terms[i:]):
                    count = 2 if j else 1  # a pair of different terms is visited once
                    shared += count * other.factor[cells] * with_levels[other.n_jumps[cells], place]
                variance[cells] += term.factor[cells] * shared
        return np.maximum(variance, 0)

    def sum_errors(self, x: Array, terms: list[BaselineSum]) -> tuple[float, Callable[[], Array]]:
        """Return the error of exp(x·coef) times the sum of all the terms, as in `SumErrors`."""
        fit = self.fit
        ratio = np.exp((x - fit.centre) @ fit.coef)
        in_levels = ratio * np.sum(
            [np.bincount(t.n_jumps.ravel(), t.factor.ravel(), len(self.levels)) for t in terms], 0
        )
        in_coef = ((x - fit.centre) / fit.influence.spread * (in_levels @ self.levels))[:, None]
        in_jumps = tail_sums(in_levels[1:])[:, None]
        coef, jumps = self.profile.solve_jointly(in_coef, in_jumps)

        def parts() -> Array:
            return fit.influence.units.independent(self.profile.scores(coef, jumps))[:, 0]

        if not fit.influence.units.has_model_variance:
            return float((parts() ** 2).sum()), parts
        variance = (in_coef.T @ coef + in_jumps.T @ jumps).item() / fit.influence.mean_weight
        return max(variance, 0.0), parts

    def _covariance_with(self, sums: Array) -> tuple[Array, Array]:
        """Return how coefficients and positive jumps covary with weighted sums of those jumps.

        ``sums`` has the shape (n_jumps, k), and the results (p, k) and (n_jumps, k).
        """
        influence = self.fit.influence
        no_coef = np.zeros((len(influence.coef), sums.shape[1]))
        coef, jumps = self.profile.solve_jointly(no_coef, sums)
        if influence.units.has_model_variance:
            return coef / influence.mean_weight, jumps / influence.mean_weight
        on_sums = self.profile.scores(coef, jumps)
        return self.profile.moved_by(influence.units.covariance_by_row(on_sums))
