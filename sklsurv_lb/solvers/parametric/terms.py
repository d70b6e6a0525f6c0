"""The observation and selection terms of the likelihood, each written once.

Every smooth model here says that w = basis(log t)·γ + X·b has a standard distribution W, so that
P(T > t) = P(W > w). A row's log-likelihood is what was observed of it, less the log of its chance
of being selected. Each term gives its derivatives in φ = (γ, b), in which w is linear.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..._utils.typing import Array
from ...families import Family, Standard
from ...families.elementary import Weibull
from ..base.interpolation import Interpolant, interpolate

Derivatives = tuple[Any, Any, Any]


class StandardVariable(NamedTuple):
    """The standard variable: its family, and its own shape if it has one."""

    family: Standard
    q: float


class LikelihoodTerm(ABC):
    """One part of the log-likelihood of some ``rows``, to be added with this ``sign``."""

    rows: Any = slice(None)
    sign: Any = -1.0  # one number, or one for each row

    @abstractmethod
    def total(self, variable: StandardVariable, phi: Array, weight: Array) -> Derivatives:
        """Return the weighted sum over the rows, with its gradient and Hessian in ``phi``."""

    @abstractmethod
    def by_row(self, variable: StandardVariable, phi: Array) -> tuple[Array, Array]:
        """Return each row's value and gradient, of the shapes (n_rows,) and (n_rows, len(phi))."""


class LinearTerm(LikelihoodTerm):
    """A function of one or two linear predictors, ``matrices[i] @ phi``.

    A matrix has a row for each of the term's rows. One with fewer columns than ``phi`` has items
    uses the first of them.
    """

    def __init__(self, rows: Any, sign: float, *matrices: Array) -> None:
        self.rows = rows
        self.sign = sign
        self.matrices = matrices

    @abstractmethod
    def _derivatives(
        self, variable: StandardVariable, *w: Array
    ) -> tuple[Array, list[Array], dict[Any, Array]]:
        """Return the values, the first derivatives, and the second ones by their pair i ≥ j."""

    def total(self, variable: StandardVariable, phi: Array, weight: Array) -> Derivatives:
        values, first, second = self._derivatives(variable, *self._predictors(phi))
        gradient = np.zeros(len(phi))
        hessian = np.zeros((len(phi), len(phi)))
        for matrix, slope in zip(self.matrices, first, strict=True):
            gradient[: matrix.shape[1]] += (weight * slope) @ matrix
        for (i, j), curvature in second.items():
            block = np.dot(self.matrices[i].T * (weight * curvature), self.matrices[j])
            hessian[: len(block), : len(block)] += block if i == j else block + block.T
        return weight @ values, gradient, hessian

    def by_row(self, variable: StandardVariable, phi: Array) -> tuple[Array, Array]:
        values, first, _ = self._derivatives(variable, *self._predictors(phi))
        scores = np.zeros((len(values), len(phi)))
        for matrix, slope in zip(self.matrices, first, strict=True):
            scores[:, : matrix.shape[1]] += matrix * slope[:, None]
        return values, scores

    def _predictors(self, phi: Array) -> list[Array]:
        return [matrix @ phi[: matrix.shape[1]] for matrix in self.matrices]


class ExactTime(LinearTerm):
    """The log density of log T. The predictors are w and its slope in log time."""

    def _derivatives(
        self, variable: StandardVariable, *w: Array
    ) -> tuple[Array, list[Array], dict[Any, Array]]:
        family, q = variable
        level, time_slope = w
        slope, curvature = family.log_pdf_derivatives(level, q)
        value = family.log_pdf(level, q) + np.log(time_slope)
        return value, [slope, 1 / time_slope], {(0, 0): curvature, (1, 1): -(time_slope**-2)}


class NarrowInterval(ExactTime):
    """log P(s < T ≤ t) as the density at the middle times the width, both in log time.

    The derivatives of `BetweenTimes` are then differences of huge terms, and lose all their digits.
    """

    def __init__(
        self, rows: Any, sign: float, middle: Array, slopes: Array, log_width: Array
    ) -> None:
        super().__init__(rows, sign, middle, slopes)
        self.log_width = log_width

    def _derivatives(
        self, variable: StandardVariable, *w: Array
    ) -> tuple[Array, list[Array], dict[Any, Array]]:
        value, first, second = super()._derivatives(variable, *w)
        return value + self.log_width, first, second


class AfterTime(LinearTerm):
    """log P(T > t): a censored time, or selection by an entry time."""

    def _derivatives(
        self, variable: StandardVariable, *w: Array
    ) -> tuple[Array, list[Array], dict[Any, Array]]:
        value, first, second = log_survival_derivatives(variable, w[0])
        return value, [first], {(0, 0): second}


class BeforeTime(LinearTerm):
    """log P(T ≤ t): an event before the first visit, or selection by a cutoff alone."""

    def _derivatives(
        self, variable: StandardVariable, *w: Array
    ) -> tuple[Array, list[Array], dict[Any, Array]]:
        value = np.log(-np.expm1(variable.family.log_sf(w[0], variable.q)))
        first, second = _at_end(variable, w[0], value, 1.0)
        return value, [first], {(0, 0): second}


class BetweenTimes(LinearTerm):
    """log P(s < T ≤ t): an event between visits, or selection by a window."""

    def _derivatives(
        self, variable: StandardVariable, *w: Array
    ) -> tuple[Array, list[Array], dict[Any, Array]]:
        log_sf_low, log_sf_high = (variable.family.log_sf(end, variable.q) for end in w)
        # log(S(s) − S(t)), in a form that is accurate for a narrow interval and far in the tail.
        value = log_sf_low + np.log(-np.expm1(log_sf_high - log_sf_low))
        low, low_curvature = _at_end(variable, w[0], value, -1.0)
        high, high_curvature = _at_end(variable, w[1], value, 1.0)
        return (
            value,
            [low, high],
            {(0, 0): low_curvature, (1, 1): high_curvature, (1, 0): -low * high},
        )


class SizeBias(LikelihoodTerm):
    """log ∫H dF = log Σ mass·S(t): selection by length, or by a known distribution of entry.

    ``basis`` is the model's at the rule's times. The sum depends on a row through X·b alone, so
    it is worked out at a few values of that and interpolated.
    """

    def __init__(self, basis: Array, mass: Array, columns: Array) -> None:
        self.basis = basis
        self.mass = mass
        self.columns = columns

    def total(self, variable: StandardVariable, phi: Array, weight: Array) -> Derivatives:
        interpolant = self._interpolate(variable, phi)
        n_basis = self.basis.shape[1]
        _, first, second = self._at_shifts(variable, phi[:n_basis], interpolant.nodes)
        extended = np.column_stack([self.basis, np.ones(len(self.basis))])  # γ, then the shift
        slopes = first @ extended
        mixed = second @ extended - slopes * slopes[:, -1:]
        pooled = interpolant.pooled(np.column_stack([weight, self.columns * weight[:, None]]))
        node_weight = pooled[:, 0]
        by_column = pooled[:, 1:]
        # The Hessian of the log of a sum is the parts' second derivatives over that sum, less the
        # outer product of the gradient. It is filled in by blocks: γ first, and then b.
        hessian = np.empty((len(phi), len(phi)))
        hessian[:n_basis, :n_basis] = (self.basis.T * (node_weight @ second)) @ self.basis
        hessian[:n_basis, :n_basis] -= (slopes[:, :n_basis].T * node_weight) @ slopes[:, :n_basis]
        hessian[n_basis:, :n_basis] = by_column.T @ mixed[:, :n_basis]
        hessian[:n_basis, n_basis:] = hessian[n_basis:, :n_basis].T
        hessian[n_basis:, n_basis:] = (
            self.columns.T * (weight * interpolant.at_points(mixed[:, n_basis]))
        ) @ self.columns
        gradient = np.append(node_weight @ slopes[:, :n_basis], slopes[:, n_basis] @ by_column)
        return node_weight @ interpolant.values[:, 0], gradient, hessian

    def by_row(self, variable: StandardVariable, phi: Array) -> tuple[Array, Array]:
        interpolant = self._interpolate(variable, phi)
        n_basis = self.basis.shape[1]
        value, first, _ = self._at_shifts(variable, phi[:n_basis], interpolant.nodes)
        at_rows = interpolant.at_points(
            np.column_stack([value, first.sum(axis=1), first @ self.basis])
        )
        return at_rows[:, 0], np.hstack([at_rows[:, 2:], at_rows[:, 1:2] * self.columns])

    def _interpolate(self, variable: StandardVariable, phi: Array) -> Interpolant:
        gamma, b = np.split(phi, [self.basis.shape[1]])

        def values(shifts: Array) -> Array:
            log_sf = variable.family.log_sf(self.basis @ gamma + shifts[:, None], variable.q)
            return np.log(np.exp(log_sf) @ self.mass)[:, None]

        return interpolate(values, self.columns @ b)

    def _at_shifts(
        self, variable: StandardVariable, gamma: Array, shifts: Array
    ) -> tuple[Array, Array, Array]:
        """Return the log of the sum, and each part's two derivatives in w over that sum."""
        family, q = variable
        w = self.basis @ gamma + shifts[:, None]
        total = np.exp(family.log_sf(w, q)) @ self.mass
        first = -np.nan_to_num(np.exp(family.log_pdf(w, q))) * self.mass / total[:, None]
        return (
            np.log(total),
            first,
            np.where(first == 0, 0.0, first * family.log_pdf_derivatives(w, q)[0]),
        )


class AreaBeyond(LikelihoodTerm):
    """log ∫S from a time on: a prevalent case of unknown onset, censored so long after recruitment.

    The rule is the double exponential one in the time beyond that, so it needs only a rough
    ``scale`` of the lifetimes, and suits light and heavy tails alike.
    """

    sign = 1.0

    def __init__(
        self, rows: Array, time: Array, scale: float, basis: Callable[..., Array], columns: Array
    ) -> None:
        self.rows = rows
        step = 1 / 24
        grid = np.arange(-3.3, 4.3, step)
        beyond = scale * np.exp(np.pi / 2 * np.sinh(grid))
        self.log_mass = np.log(beyond * np.pi / 2 * np.cosh(grid) * step)
        # Rows that share their time and covariates, as capped answers do, are worked out once.
        distinct, self.place = np.unique(
            np.column_stack([time, columns]), axis=0, return_inverse=True
        )
        self.place = self.place.ravel()
        self.columns = distinct[:, 1:]
        log_times = np.log(distinct[:, :1] + beyond)
        self.basis = basis(log_times.ravel()).reshape(*log_times.shape, -1)

    def total(self, variable: StandardVariable, phi: Array, weight: Array) -> Derivatives:
        weight = np.bincount(self.place, weight)
        value, scores, second = self._derivatives(variable, phi)
        second *= weight[:, None]
        flat = self.basis.reshape(second.size, -1)
        mixed = self.columns.T @ np.einsum("ij,ijk->ik", second, self.basis)
        by_column = (self.columns.T * second.sum(axis=1)) @ self.columns
        hessian = np.block([[(flat.T * second.ravel()) @ flat, mixed.T], [mixed, by_column]])
        return weight @ value, weight @ scores, hessian - (scores.T * weight) @ scores

    def by_row(self, variable: StandardVariable, phi: Array) -> tuple[Array, Array]:
        value, scores, _ = self._derivatives(variable, phi)
        return value[self.place], scores[self.place]

    def _derivatives(self, variable: StandardVariable, phi: Array) -> tuple[Array, Array, Array]:
        """Return the log area, its gradient, and each part's second derivative over the area."""
        family, q = variable
        gamma, b = np.split(phi, [self.basis.shape[2]])
        w = self.basis @ gamma + (self.columns @ b)[:, None]
        value = special.logsumexp(family.log_sf(w, q) + self.log_mass, axis=1)
        first = -np.nan_to_num(np.exp(family.log_pdf(w, q) + self.log_mass - value[:, None]))
        second = np.where(first == 0, 0.0, first * family.log_pdf_derivatives(w, q)[0])
        in_basis = np.einsum("ij,ijk->ik", first, self.basis)
        return value, np.hstack([in_basis, self.columns * first.sum(axis=1)[:, None]]), second


class MeanLength(LikelihoodTerm):
    """log μ in closed form, for a family. Here w = φ₀·(log t − origin) + design·φ₁₊."""

    def __init__(self, family: Family, design: Array, origin: float) -> None:
        self.family = family
        self.design = design
        self.origin = origin

    def total(self, variable: StandardVariable, phi: Array, weight: Array) -> Derivatives:
        sigma = 1 / phi[0]
        n = weight.sum()
        sums = weight @ self.design
        # log μ = origin − sigma·design·φ₁₊ + log E exp(sigma·W), and sigma is 1/φ₀.
        mean, slope, curvature = self.family.log_mean(sigma, variable.q)
        excess = sums @ phi[1:] - n * slope
        hessian = np.zeros((len(phi), len(phi)))
        hessian[0, 0] = sigma**3 * (n * sigma * curvature - 2 * excess)
        hessian[0, 1:] = hessian[1:, 0] = sigma**2 * sums
        value = n * (self.origin + mean) - sigma * sums @ phi[1:]
        return value, np.append(sigma**2 * excess, -sigma * sums), hessian

    def by_row(self, variable: StandardVariable, phi: Array) -> tuple[Array, Array]:
        sigma = 1 / phi[0]
        shift = self.design @ phi[1:]
        mean, slope, _ = self.family.log_mean(sigma, variable.q)
        scores = np.column_stack([sigma**2 * (shift - slope), -sigma * self.design])
        return self.origin + mean - sigma * shift, scores


def log_survival_derivatives(variable: StandardVariable, w: Array) -> tuple[Array, Array, Array]:
    """Return log P(W > w) and its first two derivatives."""
    value = variable.family.log_sf(w, variable.q)
    if isinstance(variable.family, Weibull):  # −exp(w) is its own derivative
        return value, value, value
    return value, *_at_end(variable, w, value, -1.0)


def _at_end(
    variable: StandardVariable, w: Array, log_chance: Array, side: float
) -> tuple[Array, Array]:
    """Return the two derivatives of a log chance in one end of its range; −1 is the lower."""
    first = side * np.exp(variable.family.log_pdf(w, variable.q) - log_chance)
    # Where the density has underflowed its derivative may be infinite, and the product is 0.
    return first, np.where(
        first == 0, 0.0, first * (variable.family.log_pdf_derivatives(w, variable.q)[0] - first)
    )
