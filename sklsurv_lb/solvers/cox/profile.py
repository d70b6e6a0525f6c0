"""The profile likelihood of a Cox model whose baseline jumps must be found by iteration.

For given coefficients the log-likelihood is concave in the jumps. Those at zero stay there under a
small change, so the profile's curvature (Murphy and van der Vaart 2000) is exactly the information
about the coefficients, less what the positive jumps take from it. Newton's method climbs with it.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..._utils.threads import blas_on_one_thread
from ..._utils.typing import Array
from ..base.newton import Maximum, invert_information, maximise
from .jumps import JumpInformation

_MAX_FAILURES = 8


class Expansion(NamedTuple):
    """A log-likelihood and its derivatives, in the rows' predictors and in the positive jumps.

    Attributes
    ----------
    value : float
    score, second_derivative : ndarray of shape (n_rows,)
        Each row's first two derivatives in its linear predictor, without weights.
    information : JumpInformation
        Minus the Hessian in the jumps.
    row_derivatives : callable
        Maps directions in the jumps, (n_jumps, k), to each row's derivatives, (n_rows, k).
    jump_gradient : callable
        Maps weights, (n_rows, k), to the weighted sums of the rows' gradients, (n_jumps, k).
    mixed_derivatives : callable
        Does the same for the rows' second derivatives in both predictor and jumps.
    """

    value: float
    score: Array
    second_derivative: Array
    information: JumpInformation
    row_derivatives: Callable[[Array], Array]
    jump_gradient: Callable[[Array], Array]
    mixed_derivatives: Callable[[Array], Array]


class JumpLikelihood(Protocol):
    """Rows, with weights of mean 1, whose likelihood depends on predictors and baseline jumps."""

    @property
    def weight(self) -> Array: ...

    def improve(self, predictor: Array, jumps: Array) -> tuple[Array, float]:
        """Return the best jumps, starting from these, and their optimality gap."""

    def expand(self, predictor: Array, jumps: Array) -> Expansion:
        """Return the log-likelihood and its derivatives."""


class Profile:
    """The penalised profile log-likelihood at the coefficients ``point``.

    ``columns`` is the design, of shape (n_rows, p), and ``jumps`` maximise the likelihood at
    ``point``.

    Attributes
    ----------
    value : float
    gradient : ndarray of shape (p,)
    hessian : ndarray of shape (p, p)
    jump_sensitivity : ndarray of shape (n_jumps, p)
        The derivative of the best positive jumps in the coefficients.
    """

    @np.errstate(all="ignore")
    def __init__(
        self, data: JumpLikelihood, columns: Array, ridge: Array, point: Array, jumps: Array
    ) -> None:
        self.weight = data.weight
        self.columns = columns
        self.point = point
        self.jumps = jumps
        expansion = data.expand(columns @ point, jumps)
        self.local = expansion
        weighted = columns * data.weight[:, None]
        mixed = expansion.mixed_derivatives(weighted)
        # By the implicit function theorem, since the gradient in the jumps stays at zero.
        self.jump_sensitivity = expansion.information.solve(mixed)
        self.value = expansion.value - ridge @ point**2 / 2
        # The last term vanishes at the best jumps, and makes up for their being only nearly so.
        self.gradient = expansion.score @ weighted - ridge * point
        self.gradient += expansion.jump_gradient(data.weight[:, None])[:, 0] @ self.jump_sensitivity
        hessian = (
            (weighted.T * expansion.second_derivative) @ columns
            + mixed.T @ self.jump_sensitivity
            - np.diag(ridge)
        )
        self.hessian = (hessian + hessian.T) / 2

    def predict_jumps(self, point: Array) -> Array:
        """Predict the best jumps at another point."""
        jumps = self.jumps.copy()
        positive = self.jumps > 0
        change = np.nan_to_num(self.jump_sensitivity @ (point - self.point) / jumps[positive])
        # A small jump that is about to vanish or to grow has a relative change of any size.
        max_change = np.abs(self.columns @ (point - self.point)).max() + 0.5
        jumps[positive] *= np.exp(np.clip(change, -max_change, max_change))
        return jumps

    def influence(self, bread: Array) -> Array:
        """Return each row's weighted influence on the coefficients, given the inverse curvature."""
        return self.scores(bread, self.jump_sensitivity @ bread)

    def moved_by(self, multipliers: Array) -> tuple[Array, Array]:
        """Return the rows' weighted influences on coefficients and jumps, times these, summed.

        ``multipliers`` has the shape (n_rows, k), and the results (p, k) and (n_jumps, k).
        """
        weighted = multipliers * self.weight[:, None]
        return self.solve_jointly(
            (self.columns.T * self.local.score) @ weighted, self.local.jump_gradient(weighted)
        )

    def solve_jointly(self, in_point: Array, in_jumps: Array) -> tuple[Array, Array]:
        """Solve with the joint information of coefficients and jumps, by block elimination."""
        point = invert_information(self.hessian) @ (in_point + self.jump_sensitivity.T @ in_jumps)
        return point, self.local.information.solve(in_jumps) + self.jump_sensitivity @ point

    def scores(self, point: Array, jumps: Array) -> Array:
        """Return each row's weighted derivative along changes of coefficients and jumps."""
        derivatives = self.local.score[:, None] * (
            self.columns @ point
        ) + self.local.row_derivatives(jumps)
        return derivatives * self.weight[:, None]


@blas_on_one_thread()
@np.errstate(all="ignore")
def fit_profile(
    data: JumpLikelihood, columns: Array, ridge: Array, jumps: Array, max_iter: int, tol: float
) -> tuple[Maximum, Profile, float]:
    """Maximise from the jumps of a fit without covariates, and also return the optimality gap.

    Returns
    -------
    maximum : Maximum
    profile : Profile
        At the best point that was evaluated.
    gap : float
        The larger of the jumps' optimality gap and the gradient a row.
    """
    # Equal ratios can leave the jumps undetermined, and the profile with a corner. So the first
    # step holds the jumps still.
    at_zero = data.expand(np.zeros(len(columns)), jumps)
    weighted = columns.T * data.weight
    information = np.diag(ridge + 1.0) - (weighted * at_zero.second_derivative) @ columns
    start = np.linalg.lstsq(information, weighted @ at_zero.score, rcond=None)[0].clip(-1, 1)
    best: Profile | None = None
    best_gap = np.inf
    failures = 0  # so that a hopeless search ends soon

    def objective(point: Array) -> tuple[float, Array, Array]:
        nonlocal best, best_gap, failures
        predictor = columns @ point
        # Beyond 300 the square of a ratio would overflow.
        if failures >= _MAX_FAILURES or np.abs(predictor).max() > 300:
            failures += 1
            return -np.inf, point, np.full((len(point), len(point)), np.nan)
        guess = jumps if best is None else best.predict_jumps(point)
        improved, gap = data.improve(predictor, guess)
        if not gap < tol:
            failures += 1
        profile = Profile(data, columns, ridge, point, improved)
        if best is None or (
            profile.value > best.value - 1e-12 * (1 + abs(profile.value))
            and np.isfinite(profile.hessian).all()
        ):
            best = profile
            best_gap = gap
        return profile.value, profile.gradient, profile.hessian

    # No row starts with a log hazard ratio beyond 10.
    start /= max(np.abs(columns @ start).max() / 10, 1.0)
    maximum = maximise(objective, start, max_iter)
    assert best is not None
    return maximum, best, max(best_gap, np.abs(best.gradient).max(initial=0) / len(columns))
