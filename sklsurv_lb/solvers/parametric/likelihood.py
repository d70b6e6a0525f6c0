"""One likelihood for every smooth model and every design, put together from `terms`."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from ...families import Standard
from ..base.newton import Maximum, maximise
from .onset import Constant, Detail, OverOnset, onset_rule
from .quadrature import size_bias_rule
from .terms import (
    AfterTime,
    AreaBeyond,
    BeforeTime,
    BetweenTimes,
    Derivatives,
    ExactTime,
    LikelihoodTerm,
    NarrowInterval,
    SizeBias,
    StandardVariable,
)

# The incomplete gamma function has no closed derivative in its shape, so q alone is differenced.
_Q_STEP = 2e-4
# An interval is narrow if its width in log time is under this share of the spread of log times.
_NARROW = 1e-3
_LEAST_SPREAD = 0.005
_COARSE = Detail()


class Sample(NamedTuple):
    """Rows whose event lies in (left, right], and how they came to be sampled.

    Attributes
    ----------
    left, right : ndarray of shape (n_rows,)
        They are equal for an exact time, and ``right`` is infinite for a censored one.
    columns : ndarray of shape (n_rows, n_covariates)
    weight : ndarray of shape (n_rows,)
    bias : callable, optional
        A function H of the time to which the chance of selection is proportional, or `by_length`.
    entry, cutoff : ndarray of shape (n_rows,), optional
        Without a ``bias``, a row was sampled because its event fell between these.
    onset_window : ndarray of shape (n_rows,), optional
        Onset lies within this time after 0, with a density proportional to exp(``growth_rate``·p).
    growth_rate : float
    detail : Detail
        The distribution for which the averages over onset are laid out.
    prevalent : numpy.ndarray of bool, optional
        Where only some rows were selected by ``bias``, marks those.
    is_residual : numpy.ndarray of bool, optional
        Marks the rows of unknown onset that were censored ``left`` after their recruitment.
    """

    left: Array
    right: Array
    columns: Array
    weight: Array
    bias: Callable[[Array], Array] | None = None
    entry: Array | None = None
    cutoff: Array | None = None
    onset_window: Array | None = None
    growth_rate: float = 0.0
    detail: Detail = _COARSE
    prevalent: Array | None = None
    is_residual: Array | None = None

    @property
    def log_times(self) -> Array:
        """The logs of the ends that are neither 0 nor infinite."""
        ends = np.append(self.left, self.right[self.right > self.left])
        return np.log(ends[(ends > 0) & (ends < np.inf)])

    def typical_log_time(self) -> tuple[Array, Array]:
        """Return the rows that have a time above 0, and the log of its middle or last value."""
        middle = np.where(np.isfinite(self.right), (self.left + self.right) / 2, self.left)
        if self.onset_window is not None:
            # Of a window that is long beside the time, the later part is taken to be the likelier.
            middle = (
                middle
                - self.onset_window * middle / np.maximum(middle + self.onset_window, 1e-300) / 2
            )
        return middle > 0, np.log(middle[middle > 0])

    def moments(self) -> tuple[float, float]:
        """Return a centre and spread of log time from which to start."""
        seen, log_time = self.typical_log_time()
        centre = np.average(log_time, weights=self.weight[seen])
        deviation = np.sqrt(np.average((log_time - centre) ** 2, weights=self.weight[seen]))
        # The second term keeps one far outlier from overflowing the first evaluation.
        return centre, max(deviation, (self.log_times.max() - centre) / 10, 1e-6)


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
        parameters, q = (point[:-1], point[-1]) if self.family.free_q else (point, 0.0)
        phi = self.natural(parameters)[0]
        log_time = np.log(np.clip(times, 1e-300, 1e300)).ravel()
        basis = self.basis(log_time)
        slopes = self.slopes(log_time)
        level = (basis @ phi[: basis.shape[1]]).reshape(times.shape)
        w = np.where(np.isinf(times), np.inf, level) + (columns @ phi[basis.shape[1] :])[:, None]
        return w, (slopes @ phi[: slopes.shape[1]]).reshape(times.shape), q

    @np.errstate(all="ignore")
    def detail(self, point: Array, sample: Sample) -> Detail:
        """Return how narrow and how early the distribution is, within the sample's times."""
        log_times = sample.log_times
        grid = np.linspace(log_times.min() - 3, log_times.max(), 30)
        columns = sample.columns[:: len(sample.columns) // 1000 + 1]
        w, slopes, q = self.position(point, columns, np.exp(grid)[None])
        spread = self.family.finest_scale(q) / slopes.max()
        early = np.quantile(w, 0.95, axis=0, method="higher")
        log_median = np.interp(self.family.quantile(np.array([0.5]), q), early, grid, left=-np.inf)
        return Detail(float(spread), float(np.nan_to_num(np.exp(log_median[0]))))

    def size_bias(self, sample: Sample) -> LikelihoodTerm:
        """Return the term for selection by ``sample.bias``."""
        assert sample.bias is not None
        low = sample.log_times.min()
        high = sample.log_times.max()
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
        self.model = model
        self.sample = sample
        self.ridge = ridge

    @cached_property
    def terms(self) -> list[LikelihoodTerm]:
        """The terms. They are built on first use, so a pilot fit may still set their detail."""
        return _terms(self.model, self.sample)

    @cached_property
    def _weights(self) -> list[Array]:
        return [term.sign * self.sample.weight[term.rows] for term in self.terms]

    def __call__(self, point: Array) -> Derivatives:
        parameters, q = self._split(point)
        phi, jacobian = self.model.natural(parameters)

        def at_shape(q: float) -> Derivatives:
            value, gradient, hessian = self._total(phi, q)
            # The chain rule, from φ to the parameters that are searched over.
            hessian = jacobian.T @ hessian @ jacobian + self.model.curvature(parameters, gradient)
            return value, gradient @ jacobian, hessian

        free_q = self.model.family.free_q
        value, gradient, hessian = with_differenced_shape(at_shape, q) if free_q else at_shape(q)
        ridge = np.zeros(len(point))
        ridge[: len(self.ridge)] = self.ridge
        return value - ridge @ point**2 / 2, gradient - ridge * point, hessian - np.diag(ridge)

    @np.errstate(all="ignore")
    def row_scores(self, point: Array) -> Array:
        """Return each row's gradient."""
        parameters, q = self._split(point)
        phi, jacobian = self.model.natural(parameters)
        scores = self._by_row(phi, q)[1] @ jacobian
        if not self.model.family.free_q:
            return scores
        change = self._by_row(phi, q + _Q_STEP)[0] - self._by_row(phi, q - _Q_STEP)[0]
        return np.column_stack([scores, change / (2 * _Q_STEP)])

    @np.errstate(all="ignore")
    def row_values(self, point: Array) -> Array:
        """Return each row's log-likelihood."""
        parameters, q = self._split(point)
        return self._by_row(self.model.natural(parameters)[0], q)[0]

    def _split(self, point: Array) -> tuple[Array, float]:
        """Return the model's parameters, and the family's shape q."""
        return (point[:-1], point[-1]) if self.model.family.free_q else (point, 0.0)

    def _total(self, phi: Array, q: float) -> Derivatives:
        variable = StandardVariable(self.model.family, q)
        value = 0.0
        gradient = np.zeros(len(phi))
        hessian = np.zeros((len(phi), len(phi)))
        for term, weight in zip(self.terms, self._weights, strict=True):
            term_value, term_gradient, term_hessian = term.total(variable, phi, weight)
            value += term_value
            gradient += term_gradient
            hessian += term_hessian
        return value, gradient, hessian

    def _by_row(self, phi: Array, q: float) -> tuple[Array, Array]:
        n = len(self.sample.weight)
        values = np.zeros(n)
        scores = np.zeros((n, len(phi)))
        for term in self.terms:
            value, score = term.by_row(StandardVariable(self.model.family, q), phi)
            values[term.rows] += term.sign * value
            scores[term.rows] += np.reshape(term.sign, (-1, 1)) * score
        return values, scores


def with_differenced_shape(at_shape: Callable[[float], Derivatives], q: float) -> Derivatives:
    """Add q as the last parameter, by central differences of the derivatives in the others."""
    value, gradient, block = at_shape(q)
    up = at_shape(q + _Q_STEP)
    down = at_shape(q - _Q_STEP)
    hessian = np.empty((len(block) + 1, len(block) + 1))
    hessian[:-1, :-1] = block
    hessian[-1, :-1] = hessian[:-1, -1] = (up[1] - down[1]) / (2 * _Q_STEP)
    hessian[-1, -1] = (up[0] - 2 * value + down[0]) / _Q_STEP**2
    return value, np.concatenate([gradient, [(up[0] - down[0]) / (2 * _Q_STEP)]]), hessian


def with_finer_rule(
    likelihood: Likelihood, maximum: Maximum, max_iter: int
) -> tuple[Likelihood, Maximum]:
    """Refit, if the distribution is narrower or earlier than the averages over onset allowed."""
    model = likelihood.model
    sample = likelihood.sample
    while sample.onset_window is not None:
        spread, shortest = model.detail(maximum.point, sample)
        if not (spread < 0.7 * sample.detail.spread or shortest < 0.5 * sample.detail.shortest):
            break
        if not spread > _LEAST_SPREAD:  # the density has run away towards a spike or a cliff
            return likelihood, maximum._replace(converged=False)
        sample = sample._replace(detail=Detail(min(spread, sample.detail.spread)))
        likelihood = Likelihood(model, sample, likelihood.ridge)
        maximum = maximise(likelihood, maximum.point, max_iter)
    return likelihood, maximum


def _terms(model: Model, sample: Sample) -> list[LikelihoodTerm]:
    """Return the terms for what was observed of each row, and for its selection."""
    left = sample.left
    right = sample.right
    columns = np.ascontiguousarray(sample.columns.T)
    has_windows = sample.cutoff is not None or sample.onset_window is not None
    has_intervals = has_windows or ((left < right) & (right < np.inf)).any()
    narrow_width = _NARROW * sample.log_times.std() if has_intervals else 0.0

    def design_at(times: Array, rows: Array) -> Array:
        basis = model.basis(np.log(times.take(rows)))
        # Columns lie contiguous, since every step scales them by a number a row.
        matrix = np.empty((basis.shape[1] + len(columns), len(rows)))
        matrix[: basis.shape[1]] = basis.T
        columns.take(rows, axis=1, out=matrix[basis.shape[1] :], mode="clip")
        return matrix.T

    def interval_terms(low: Array, high: Array, rows: Array, sign: float) -> list[LikelihoodTerm]:
        """Return the terms of log P(low < T ≤ high), by which of its ends are open."""
        lower = rows & (low > 0)
        upper = rows & (high < np.inf)
        after = np.flatnonzero(lower & ~upper)
        before = np.flatnonzero(upper & ~lower)
        closed = np.flatnonzero(lower & upper)
        log_width = np.log1p((high[closed] - low[closed]) / low[closed])
        is_narrow = log_width < narrow_width
        narrow = closed[is_narrow]
        both = closed[~is_narrow]
        middle = np.sqrt(low.clip(0) * np.where(upper, high, 0)) if len(narrow) else low
        slopes = model.slopes(np.log(middle[narrow]))
        return [
            NarrowInterval(
                narrow, sign, design_at(middle, narrow), slopes, np.log(log_width[is_narrow])
            ),
            AfterTime(after, sign, design_at(low, after)),
            BeforeTime(before, sign, design_at(high, before)),
            BetweenTimes(both, sign, design_at(low, both), design_at(high, both)),
        ]

    window = np.zeros(len(left)) if sample.onset_window is None else sample.onset_window
    is_known = window == 0
    is_residual = np.zeros(len(left), bool) if sample.is_residual is None else sample.is_residual

    def averaged_terms(low: Array, high: Array, rows: Array, sign: float) -> list[LikelihoodTerm]:
        """Return the term of log P(low < onset + T ≤ high), averaged over the onset."""
        rows = np.flatnonzero(rows & ((low > 0) | (high < np.inf)))
        if not len(rows):
            return []
        rule = onset_rule(low[rows], high[rows], window[rows], sample.growth_rate, sample.detail)
        return [OverOnset(rows, sign, rule, model.basis, model.slopes, sample.columns[rows])]

    exact = np.flatnonzero((left == right) & is_known)
    terms = [
        ExactTime(exact, 1.0, design_at(left, exact), model.slopes(np.log(left[exact]))),
        *interval_terms(left, right, (left < right) & is_known & ~is_residual, 1.0),
    ]
    if is_residual.any():
        rows = np.flatnonzero(is_residual)
        scale = np.exp(sample.moments()[0])
        terms.append(AreaBeyond(rows, left[rows], scale, model.basis, sample.columns[rows]))
    if sample.onset_window is not None:
        # After a uniform onset, an exact time x has the density P(x − w < T ≤ x)/w.
        earliest = left - window
        is_plain = (left == right) & (earliest < left) & (sample.growth_rate == 0)
        terms += interval_terms(earliest, left, is_plain, 1.0)
        plain = np.flatnonzero(is_plain)
        terms.append(Constant(plain, np.log(left[plain] / (left - earliest)[plain])))
        terms += averaged_terms(left, right, ~is_known & ~is_plain, 1.0)
    if sample.entry is not None:
        cutoff = np.full(len(left), np.inf) if sample.cutoff is None else sample.cutoff
        terms += interval_terms(sample.entry, cutoff, is_known, -1.0)
        terms += averaged_terms(sample.entry, cutoff, ~is_known, -1.0)
    terms = [term for term in terms if len(term.rows)]
    if sample.bias is None:
        return terms
    selection = model.size_bias(sample)
    if sample.prevalent is not None:
        selection.sign = -1.0 * sample.prevalent
    return [*terms, selection]
