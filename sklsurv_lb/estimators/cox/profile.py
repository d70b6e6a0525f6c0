"""Fitting by profile likelihood, and the variances of coefficients and curves that come with it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._utils.typing import Array
from ...solvers.cox.profile import JumpLikelihood, Profile, fit_profile
from ..base.linear import Design
from .base import CoxEstimator

_CELLS = 1_000_000

Term = tuple[Array, Array]


class ProfileCox(CoxEstimator):
    """A Cox model that keeps its standardised design and its baseline's jumps, for intervals.

    The solver sees weights of mean 1; the user's are ``_unit`` times those.
    """

    optimality_gap_: float
    _data: tuple[Any, ...]  # the fields of the likelihood

    def _fit_profile(
        self, data: JumpLikelihood, design: Design, weight: Array, jumps: Array, tol: float
    ) -> None:
        self._design, self._spread, self._ridge = design.columns, design.spread, design.ridge
        self._unit, self._survey = float(weight.mean()), self.weight_kind == "survey"
        found, profile, gap = fit_profile(
            data, self._design, self._ridge, jumps, self.max_iter, tol
        )
        self._point, self._jumps, self.optimality_gap_ = profile.point, profile.jumps, float(gap)
        self.coef_, self.centre_ = profile.point / design.spread, design.centre
        covariance = profile.covariance(self._survey) / (1 if self._survey else self._unit)
        self.covariance_ = covariance / np.outer(design.spread, design.spread)
        self.log_likelihood_ = self._unit * profile.local.value
        found = found._replace(converged=found.converged and gap < tol)
        remedy = "max_iter or tol" if hasattr(self, "tol") else "max_iter"
        advice = f"Its optimality gap is {gap:.1e}. Raise {remedy}, or set alpha > 0."
        self._record_fit(found, found.drift, advice)

    def _variances(self, data: JumpLikelihood) -> Callable[[Array, list[Term]], Array]:
        """Return a function that gives variances of exp(X·coef) times sums of baseline hazards.

        It takes X and terms: pairs of arrays, with a line a row, that say how many of the positive
        jumps to add up and by what to multiply that. The variances leave out the squared ratio.
        """
        profile = Profile(data, self._design, self._ridge, self._point, self._jumps)
        levels = np.append(0.0, np.cumsum(self._jumps[self._jumps > 0]))
        covariance = self.covariance_ * np.outer(self._spread, self._spread)
        unit, size = 1 if self._survey else self._unit, max(_CELLS // len(self._design), 1)

        def variances(X: Array, terms: list[Term]) -> Array:
            columns = (X - self.centre_) / self._spread
            hazard = np.sum([levels[count] * factor for count, factor in terms], axis=0)
            found = ((columns @ covariance) * columns).sum(axis=1)[:, None] * hazard**2
            needed = np.unique(np.concatenate([np.unique(c[f != 0]) for c, f in terms]))
            for block in (needed[i : i + size] for i in range(0, len(needed), size)):
                sums = 1.0 * (np.arange(len(levels) - 1)[:, None] < block)
                with_point, with_jumps = profile.covariance_with(sums, self._survey)
                with_levels = np.cumsum(np.vstack([np.zeros(len(block)), with_jumps]), axis=0)
                slot = np.full(len(levels), -1)
                slot[block] = np.arange(len(block))
                for i, (count, factor) in enumerate(terms):
                    at = np.nonzero(slot[count] >= 0)
                    own = slot[count[at]]
                    shared = 2 * hazard[at] * (columns[at[0]] * with_point.T[own]).sum(axis=1)
                    for j, (other, by) in enumerate(terms[i:]):
                        shared += (2 if j else 1) * by[at] * with_levels[other[at], own]
                    found[at] += factor[at] * shared / unit
            return np.maximum(found, 0)

        return variances
