"""The profile likelihood of a Cox model whose baseline jumps must be found by iteration.

For given coefficients the log-likelihood is concave in the jumps. Those at zero stay there under a
small change, so the profile's curvature (Murphy and van der Vaart 2000) is exactly the information
about the coefficients, less what the positive jumps take from it. Newton's method climbs with it.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..._utils.typing import Array
from ..base.newton import Maximum, invert_information, maximise
from .jumps import JumpInformation

_MOST_FAILURES = 8


class Expansion(NamedTuple):
    """A log-likelihood and its derivatives, in the rows' predictors and in the positive jumps.

    ``score`` and ``bend`` are each row's first two derivatives in its predictor, without weights.
    The functions work on columns. ``along`` gives each row's derivative along changes of the jumps.
    ``slopes`` sums the rows' derivatives in the jumps with given weights, and ``cross`` does the
    same for their derivatives in both predictor and jumps.
    """

    value: float
    score: Array
    bend: Array
    information: JumpInformation
    along: Callable[[Array], Array]
    slopes: Callable[[Array], Array]
    cross: Callable[[Array], Array]


class JumpLikelihood(Protocol):
    """Rows, with weights of mean 1, whose likelihood depends on predictors and baseline jumps."""

    @property
    def weight(self) -> Array: ...

    def improve(self, predictor: Array, jumps: Array) -> tuple[Array, float]:
        """Return the best jumps, starting from these, and their optimality gap."""

    def expand(self, predictor: Array, jumps: Array) -> Expansion:
        """Return the log-likelihood and its derivatives."""


class Profile:
    """The penalised profile at ``point``, where ``jumps`` are the best.

    ``shift`` is the derivative of the positive jumps in the coefficients.
    """

    @np.errstate(all="ignore")
    def __init__(
        self, data: JumpLikelihood, columns: Array, ridge: Array, point: Array, jumps: Array
    ) -> None:
        self.weight, self.columns, self.point, self.jumps = data.weight, columns, point, jumps
        self.local = local = data.expand(columns @ point, jumps)
        weighted = columns * data.weight[:, None]
        cross = local.cross(weighted)
        self.shift = local.information.solve(cross)
        self.value = local.value - ridge @ point**2 / 2
        # The last term vanishes at the best jumps, and makes up for their being only nearly so.
        self.gradient = local.score @ weighted - ridge * point
        self.gradient += local.slopes(data.weight[:, None])[:, 0] @ self.shift
        hessian = (weighted.T * local.bend) @ columns + cross.T @ self.shift - np.diag(ridge)
        self.hessian = (hessian + hessian.T) / 2

    def guess(self, point: Array) -> Array:
        """Predict the best jumps at another point."""
        jumps, positive = self.jumps.copy(), self.jumps > 0
        change = np.nan_to_num(self.shift @ (point - self.point) / jumps[positive])
        # A small jump that is about to vanish or to grow has a relative change of any size.
        reach = np.abs(self.columns @ (point - self.point)).max() + 0.5
        jumps[positive] *= np.exp(np.clip(change, -reach, reach))
        return jumps

    def covariance(self, robust: bool) -> Array:
        """Return the coefficients' covariance: the inverse curvature, or the sandwich by row."""
        bread = invert_information(self.hessian)
        if not robust or not np.isfinite(bread).all():
            return bread
        influence = self._scores(bread, self.shift @ bread)
        return influence.T @ influence

    def covariance_with(self, sums: Array, robust: bool) -> tuple[Array, Array]:
        """Return how coefficients and positive jumps covary with weighted sums of those jumps."""
        found = self._divide(np.zeros((len(self.point), sums.shape[1])), sums)
        if not robust:
            return found
        scores = self._scores(*found) * self.weight[:, None]
        return self._divide((self.columns.T * self.local.score) @ scores, self.local.slopes(scores))

    def _divide(self, in_point: Array, in_jumps: Array) -> tuple[Array, Array]:
        """Divide by the information about coefficients and jumps together."""
        point = invert_information(self.hessian) @ (in_point + self.shift.T @ in_jumps)
        return point, self.local.information.solve(in_jumps) + self.shift @ point

    def _scores(self, point: Array, jumps: Array) -> Array:
        """Return each row's weighted derivative along changes of coefficients and jumps."""
        own = self.local.score[:, None] * (self.columns @ point) + self.local.along(jumps)
        return own * self.weight[:, None]


@np.errstate(all="ignore")
def fit_profile(
    data: JumpLikelihood, columns: Array, ridge: Array, jumps: Array, max_iter: int, tol: float
) -> tuple[Maximum, Profile, float]:
    """Maximise from the jumps of a fit without covariates, and also return the optimality gap."""
    # Equal ratios can leave the jumps undetermined, and the profile with a corner. So the first
    # step holds the jumps still.
    local, weighted = data.expand(np.zeros(len(columns)), jumps), columns.T * data.weight
    stiffness = np.diag(ridge + 1.0) - (weighted * local.bend) @ columns
    start = np.linalg.lstsq(stiffness, weighted @ local.score, rcond=None)[0].clip(-1, 1)
    best: list[tuple[Profile, float]] = []
    failures = 0  # so that a hopeless search ends soon

    def objective(point: Array) -> tuple[float, Array, Array]:
        nonlocal failures
        predictor = columns @ point
        # Beyond 300 the square of a ratio would overflow.
        if failures >= _MOST_FAILURES or np.abs(predictor).max() > 300:
            failures += 1
            return -np.inf, point, np.full((len(point), len(point)), np.nan)
        found, gap = data.improve(predictor, best[0][0].guess(point) if best else jumps)
        failures += not gap < tol
        profile = Profile(data, columns, ridge, point, found)
        if not best or (
            profile.value > best[0][0].value - 1e-12 * (1 + abs(profile.value))
            and np.isfinite(profile.hessian).all()
        ):
            best[:] = [(profile, gap)]
        return profile.value, profile.gradient, profile.hessian

    start /= max(np.abs(columns @ start).max() / 10, 1.0)
    found = maximise(objective, start, max_iter)
    profile, gap = best[0]
    return found, profile, max(gap, np.abs(profile.gradient).max(initial=0) / len(columns))
