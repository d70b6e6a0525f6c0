"""One likelihood for every smooth model and every design, put together from `terms`."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from ...families import Standard
from .quadrature import size_bias_rule
from .terms import After, Before, Between, Derivatives, Exact, Law, SizeBias, Term

# The incomplete gamma function has no closed derivative in its shape, so q alone is differenced.
_Q_STEP = 2e-4


class Sample(NamedTuple):
    """Rows whose event lies in (left, right], and how they came to be sampled.

    ``bias`` is a function H to which the chance of selection is proportional, or `by_length`.
    Without one, a row was sampled because its event fell between its ``entry`` and ``cutoff``.
    """

    left: Array
    right: Array
    columns: Array
    weight: Array
    bias: Callable[[Array], Array] | None = None
    entry: Array | None = None
    cutoff: Array | None = None

    @property
    def log_times(self) -> Array:
        """The logs of the ends that are neither 0 nor infinite."""
        ends = np.append(self.left, self.right[self.right > self.left])
        return np.log(ends[(ends > 0) & (ends < np.inf)])

    def typical_log_time(self) -> tuple[Array, Array]:
        """Return the rows that have a time above 0, and the log of its middle or last value."""
        middle = np.where(np.isfinite(self.right), (self.left + self.right) / 2, self.left)
        return middle > 0, np.log(middle[middle > 0])

    def moments(self) -> tuple[float, float]:
        """Return a centre and spread of log time from which to start."""
        seen, log_time = self.typical_log_time()
        centre = np.average(log_time, weights=self.weight[seen])
        spread = np.sqrt(np.average((log_time - centre) ** 2, weights=self.weight[seen]))
        # The second term keeps one far outlier from overflowing the first evaluation.
        return centre, max(spread, (self.log_times.max() - centre) / 10, 1e-6)


def by_length(times: Array) -> Array:
    """The selection function of length bias."""
    return times


class Model(ABC):
    """How time enters w, and how the parameters that are searched over give φ.

    Where the family has a shape of its own, that is one more parameter, the last.
    """

    family: Standard

    @abstractmethod
    def basis(self, log_time: Array) -> Array:
        """Return the functions of log time in which w is linear, a column each."""

    @abstractmethod
    def slopes(self, log_time: Array) -> Array:
        """Return the derivatives of the first of those; the others are constant."""

    @abstractmethod
    def natural(self, point: Array) -> tuple[Array, Array]:
        """Return φ and its Jacobian."""

    @abstractmethod
    def curvature(self, point: Array, gradient: Array) -> Array:
        """Return the Hessian of ``gradient @ φ``."""

    def position(self, point: Array, columns: Array, times: Array) -> tuple[Array, Array, float]:
        """Return w for each row and time, its slope in log time, and q."""
        own, q = (point[:-1], point[-1]) if self.family.free_q else (point, 0.0)
        phi, log_time = self.natural(own)[0], np.log(np.clip(times, 1e-300, 1e300)).ravel()
        basis, slopes = self.basis(log_time), self.slopes(log_time)
        level = (basis @ phi[: basis.shape[1]]).reshape(times.shape)
        w = np.where(np.isinf(times), np.inf, level) + (columns @ phi[basis.shape[1] :])[:, None]
        return w, (slopes @ phi[: slopes.shape[1]]).reshape(times.shape), q

    def size_bias(self, sample: Sample) -> Term:
        """Return the term for selection by ``sample.bias``."""
        assert sample.bias is not None
        low, high = sample.log_times.min(), sample.log_times.max()
        # A curve falls over a few residual deviations of log time, so a panel is under one.
        seen, log_time = sample.typical_log_time()
        design = np.column_stack([np.ones(len(log_time)), sample.columns[seen]])
        residual = log_time - design @ np.linalg.lstsq(design, log_time, rcond=None)[0]
        panels = int(np.clip(2 * (high - low) / max(residual.std(), 1e-9), 40, 600))
        nodes, mass = size_bias_rule(sample.bias, low, high, panels)
        return SizeBias(self.basis(nodes), mass, sample.columns)


class Likelihood:
    """The log-likelihood of the log times less Σ ridge·point²/2, with its derivatives."""

    def __init__(self, model: Model, sample: Sample, ridge: Array) -> None:
        self.model, self.sample, self.ridge = model, sample, ridge
        self.terms = _terms(model, sample)
        self._weights = [term.sign * sample.weight[term.rows] for term in self.terms]

    def __call__(self, point: Array) -> Derivatives:
        own, q = self._split(point)
        phi, jacobian = self.model.natural(own)
        value, gradient, hessian = self._total(phi, q)
        hessian = jacobian.T @ hessian @ jacobian + self.model.curvature(own, gradient)
        gradient = gradient @ jacobian
        if self.model.family.free_q:
            up, down = self._total(phi, q + _Q_STEP), self._total(phi, q - _Q_STEP)
            mixed = (up[1] - down[1]) @ jacobian / (2 * _Q_STEP)
            last = np.append(mixed, (up[0] - 2 * value + down[0]) / _Q_STEP**2)
            gradient = np.append(gradient, (up[0] - down[0]) / (2 * _Q_STEP))
            hessian = np.vstack([np.column_stack([hessian, mixed]), last])
        ridge = np.zeros(len(point))
        ridge[: len(self.ridge)] = self.ridge
        return value - ridge @ point**2 / 2, gradient - ridge * point, hessian - np.diag(ridge)

    @np.errstate(all="ignore")
    def row_scores(self, point: Array) -> Array:
        """Return each row's gradient."""
        own, q = self._split(point)
        phi, jacobian = self.model.natural(own)
        scores = self._each(phi, q)[1] @ jacobian
        if not self.model.family.free_q:
            return scores
        change = self._each(phi, q + _Q_STEP)[0] - self._each(phi, q - _Q_STEP)[0]
        return np.column_stack([scores, change / (2 * _Q_STEP)])

    def _split(self, point: Array) -> tuple[Array, float]:
        return (point[:-1], point[-1]) if self.model.family.free_q else (point, 0.0)

    def _total(self, phi: Array, q: float) -> Derivatives:
        law = Law(self.model.family, q)
        parts = [t.total(law, phi, w) for t, w in zip(self.terms, self._weights, strict=True)]
        nothing = 0.0, np.zeros(len(phi)), np.zeros((len(phi), len(phi)))
        value, gradient, hessian = map(sum, zip(nothing, *parts, strict=True))
        return value, gradient, hessian

    def _each(self, phi: Array, q: float) -> tuple[Array, Array]:
        n = len(self.sample.weight)
        values, scores = np.zeros(n), np.zeros((n, len(phi)))
        for term in self.terms:
            value, score = term.each(Law(self.model.family, q), phi)
            values[term.rows] += term.sign * value
            scores[term.rows] += term.sign * score
        return values, scores


def _terms(model: Model, sample: Sample) -> list[Term]:
    left, right, columns = sample.left, sample.right, np.ascontiguousarray(sample.columns.T)

    def at(times: Array, rows: Array) -> Array:
        basis = model.basis(np.log(times.take(rows)))
        # Columns lie contiguous, since every step scales them by a number a row.
        matrix = np.empty((basis.shape[1] + len(columns), len(rows)))
        matrix[: basis.shape[1]] = basis.T
        columns.take(rows, axis=1, out=matrix[basis.shape[1] :], mode="clip")
        return matrix.T

    def chances(low: Array, high: Array, rows: Array, sign: float) -> list[Term]:
        """Return the terms of log P(low < T ≤ high), by which of its ends are open."""
        lower, upper = rows & (low > 0), rows & (high < np.inf)
        after, before, both = map(np.flatnonzero, (lower & ~upper, upper & ~lower, lower & upper))
        return [
            After(after, sign, at(low, after)),
            Before(before, sign, at(high, before)),
            Between(both, sign, at(low, both), at(high, both)),
        ]

    exact = np.flatnonzero(left == right)
    terms = [
        Exact(exact, 1.0, at(left, exact), model.slopes(np.log(left[exact]))),
        *chances(left, right, left < right, 1.0),
    ]
    if sample.entry is not None:
        cutoff = np.full(len(left), np.inf) if sample.cutoff is None else sample.cutoff
        terms += chances(sample.entry, cutoff, np.ones(len(left), bool), -1.0)
    terms = [term for term in terms if len(term.rows)]
    return terms if sample.bias is None else [*terms, model.size_bias(sample)]
