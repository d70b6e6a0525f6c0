"""The observation and selection terms of the likelihood, each written once.

Every smooth model here says that w = basis(log t)·γ + X·b has a standard law W, so that
P(T > t) = P(W > w). A row's log-likelihood is what was observed of it, less the log of its chance
of being selected. Each term gives its derivatives in φ = (γ, b), in which w is linear.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ..._utils.typing import Array
from ...families import Family, Standard
from ...families.elementary import Weibull
from ..base.interpolation import Interpolant, interpolate

Derivatives = tuple[Any, Any, Any]


class Law(NamedTuple):
    """The standard variable: its family, and its own shape if it has one."""

    family: Standard
    q: float


class Term(ABC):
    """One part of the log-likelihood of some ``rows``, to be added with this ``sign``."""

    rows: Any = slice(None)
    sign = -1.0

    @abstractmethod
    def total(self, law: Law, phi: Array, weight: Array) -> Derivatives:
        """Return the weighted sum over the rows, with its gradient and Hessian."""

    @abstractmethod
    def each(self, law: Law, phi: Array) -> tuple[Array, Array]:
        """Return each row's value and gradient."""


class LinearTerm(Term):
    """A function of one or two linear predictors, ``matrices[i] @ phi``."""

    def __init__(self, rows: Any, sign: float, *matrices: Array) -> None:
        self.rows, self.sign, self.matrices = rows, sign, matrices

    @abstractmethod
    def _derivatives(self, law: Law, *w: Array) -> tuple[Array, list[Array], dict[Any, Array]]:
        """Return the values, the first derivatives, and the second ones by their pair i ≥ j."""

    def total(self, law: Law, phi: Array, weight: Array) -> Derivatives:
        values, first, second = self._derivatives(law, *self._predictors(phi))
        gradient, hessian = np.zeros(len(phi)), np.zeros((len(phi), len(phi)))
        for matrix, slope in zip(self.matrices, first, strict=True):
            gradient[: matrix.shape[1]] += (weight * slope) @ matrix
        for (i, j), bend in second.items():
            block = np.dot(self.matrices[i].T * (weight * bend), self.matrices[j])
            hessian[: len(block), : len(block)] += block if i == j else block + block.T
        return weight @ values, gradient, hessian

    def each(self, law: Law, phi: Array) -> tuple[Array, Array]:
        values, first, _ = self._derivatives(law, *self._predictors(phi))
        scores = np.zeros((len(values), len(phi)))
        for matrix, slope in zip(self.matrices, first, strict=True):
            scores[:, : matrix.shape[1]] += matrix * slope[:, None]
        return values, scores

    def _predictors(self, phi: Array) -> list[Array]:
        return [matrix @ phi[: matrix.shape[1]] for matrix in self.matrices]


class Exact(LinearTerm):
    """The log density of log T. The predictors are w and its slope in log time."""

    def _derivatives(self, law: Law, *w: Array) -> tuple[Array, list[Array], dict[Any, Array]]:
        (family, q), (level, speed) = law, w
        slope, bend = family.slopes(level, q)
        value = family.log_pdf(level, q) + np.log(speed)
        return value, [slope, 1 / speed], {(0, 0): bend, (1, 1): -(speed**-2)}


class After(LinearTerm):
    """log P(T > t): a censored time, or selection by an entry time."""

    def _derivatives(self, law: Law, *w: Array) -> tuple[Array, list[Array], dict[Any, Array]]:
        value = law.family.log_sf(w[0], law.q)
        if isinstance(law.family, Weibull):  # −exp(w) is its own derivative
            return value, [value], {(0, 0): value}
        first, second = _at_end(law, w[0], value, -1.0)
        return value, [first], {(0, 0): second}


class Before(LinearTerm):
    """log P(T ≤ t): an event before the first visit, or selection by a cutoff alone."""

    def _derivatives(self, law: Law, *w: Array) -> tuple[Array, list[Array], dict[Any, Array]]:
        value = np.log(-np.expm1(law.family.log_sf(w[0], law.q)))
        first, second = _at_end(law, w[0], value, 1.0)
        return value, [first], {(0, 0): second}


class Between(LinearTerm):
    """log P(s < T ≤ t): an event between visits, or selection by a window."""

    def _derivatives(self, law: Law, *w: Array) -> tuple[Array, list[Array], dict[Any, Array]]:
        reached, passed = (law.family.log_sf(end, law.q) for end in w)
        value = reached + np.log(-np.expm1(passed - reached))
        (low, low_bend), (high, high_bend) = (
            _at_end(law, w[0], value, -1.0),
            _at_end(law, w[1], value, 1.0),
        )
        return value, [low, high], {(0, 0): low_bend, (1, 1): high_bend, (1, 0): -low * high}


class SizeBias(Term):
    """log ∫H dF = log Σ mass·S(t): selection by length, or by any known law of entry.

    ``basis`` is the model's at the rule's times. The sum depends on a row through X·b alone, so
    it is worked out at a few values of that and interpolated.
    """

    def __init__(self, basis: Array, mass: Array, columns: Array) -> None:
        self.basis, self.mass, self.columns = basis, mass, columns

    def total(self, law: Law, phi: Array, weight: Array) -> Derivatives:
        found, k = self._interpolate(law, phi), self.basis.shape[1]
        _, first, second = self._at_shifts(law, phi[:k], found.nodes)
        extended = np.column_stack([self.basis, np.ones(len(self.basis))])  # γ, then the shift
        slopes = first @ extended
        across = second @ extended - slopes * slopes[:, -1:]
        pooled = found.pooled(np.column_stack([weight, self.columns * weight[:, None]]))
        own, by_column = pooled[:, 0], pooled[:, 1:]
        hessian = np.empty((len(phi), len(phi)))
        hessian[:k, :k] = (self.basis.T * (own @ second)) @ self.basis
        hessian[:k, :k] -= (slopes[:, :k].T * own) @ slopes[:, :k]
        hessian[k:, :k] = by_column.T @ across[:, :k]
        hessian[:k, k:] = hessian[k:, :k].T
        hessian[k:, k:] = (self.columns.T * (weight * found.at_points(across[:, k]))) @ self.columns
        gradient = np.append(own @ slopes[:, :k], slopes[:, k] @ by_column)
        return own @ found.values[:, 0], gradient, hessian

    def each(self, law: Law, phi: Array) -> tuple[Array, Array]:
        found, k = self._interpolate(law, phi), self.basis.shape[1]
        value, first, _ = self._at_shifts(law, phi[:k], found.nodes)
        lines = found.at_points(np.column_stack([value, first.sum(axis=1), first @ self.basis]))
        return lines[:, 0], np.hstack([lines[:, 2:], lines[:, 1:2] * self.columns])

    def _interpolate(self, law: Law, phi: Array) -> Interpolant:
        gamma, b = np.split(phi, [self.basis.shape[1]])

        def values(shifts: Array) -> Array:
            log_sf = law.family.log_sf(self.basis @ gamma + shifts[:, None], law.q)
            return np.log(np.exp(log_sf) @ self.mass)[:, None]

        return interpolate(values, self.columns @ b)

    def _at_shifts(self, law: Law, gamma: Array, shifts: Array) -> tuple[Array, Array, Array]:
        """Return the log of the sum, and each part's two derivatives in w over that sum."""
        (family, q), w = law, self.basis @ gamma + shifts[:, None]
        total = np.exp(family.log_sf(w, q)) @ self.mass
        first = -np.nan_to_num(np.exp(family.log_pdf(w, q))) * self.mass / total[:, None]
        return np.log(total), first, np.where(first == 0, 0.0, first * family.slopes(w, q)[0])


class MeanLength(Term):
    """log μ in closed form, for a family. Here w = φ₀·(log t − origin) + design·φ₁₊."""

    def __init__(self, family: Family, design: Array, origin: float) -> None:
        self.family, self.design, self.origin = family, design, origin

    def total(self, law: Law, phi: Array, weight: Array) -> Derivatives:
        sigma, n, sums = 1 / phi[0], weight.sum(), weight @ self.design
        mean, slope, bend = self.family.log_mean(sigma, law.q)
        pull = sums @ phi[1:] - n * slope
        hessian = np.zeros((len(phi), len(phi)))
        hessian[0, 0] = sigma**3 * (n * sigma * bend - 2 * pull)
        hessian[0, 1:] = hessian[1:, 0] = sigma**2 * sums
        value = n * (self.origin + mean) - sigma * sums @ phi[1:]
        return value, np.append(sigma**2 * pull, -sigma * sums), hessian

    def each(self, law: Law, phi: Array) -> tuple[Array, Array]:
        sigma, shift = 1 / phi[0], self.design @ phi[1:]
        mean, slope, _ = self.family.log_mean(sigma, law.q)
        scores = np.column_stack([sigma**2 * (shift - slope), -sigma * self.design])
        return self.origin + mean - sigma * shift, scores


def _at_end(law: Law, w: Array, log_chance: Array, side: float) -> tuple[Array, Array]:
    """Return the two derivatives of a log chance in one end of its range; −1 is the lower."""
    first = side * np.exp(law.family.log_pdf(w, law.q) - log_chance)
    return first, np.where(first == 0, 0.0, first * (law.family.slopes(w, law.q)[0] - first))
