"""The term of the likelihood for an onset that is known only to lie within a window.

With onset at p in [0, w], of distribution G, and times counted from 0,

    P(low < p + T ≤ high) = ∫ f(t)·[G(high − t) − G(low − t)] dt

(Reich et al. 2009; Park et al. 2024). The bracket rises, is level or exponential, and falls, so the
integral is taken in those three pieces, by Gauss's rule. Every part of the sum is
positive, so no digits are lost in a narrow window or interval, or far in a tail.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..._utils.typing import Array
from ...families.elementary import Weibull
from .terms import Derivatives, LikelihoodTerm, StandardVariable

# Gauss's rule of each order serves a piece up to this wide, in standard deviations of log time.
_ORDERS = np.array([2, 3, 4, 5, 6, 8, 10, 12])
_WIDEST = np.array([0.01, 0.15, 0.45, 0.9, 1.5, 2.5, 3.3, 4.0])
_MOST_PANELS = 400
_NEAR_ZERO = 1e-4  # a piece that reaches time 0 has one mass for this share of its length


class Detail(NamedTuple):
    """The distribution for which a rule is laid out.

    Attributes
    ----------
    spread : float
        The standard deviation of log T.
    shortest : float
        The median of T among the rows in which it is short; 0 if that is not known.
    """

    spread: float = 1.0
    shortest: float = 0.0


class Nodes(NamedTuple):
    """Times at which a function is summed: the row of each, its log time, and its mass."""

    row: Array
    log_time: Array
    mass: Array


class OnsetRule(NamedTuple):
    """A chance, as a sum over the ``density`` of log time, P(T > t) and P(T ≤ t)."""

    density: Nodes
    after: Nodes
    before: Nodes


@np.errstate(all="ignore")
def onset_rule(
    low: Array, high: Array, window: Array, growth_rate: float, detail: Detail
) -> OnsetRule:
    """Return the rule for P(low < p + T ≤ high) or, where the two are equal, for a density.

    Parameters
    ----------
    low, high : ndarray of shape (n_rows,)
        At least one is positive and finite. The density is that of log(p + T).
    window : ndarray of shape (n_rows,)
        Positive.
    growth_rate : float
        The density of p is proportional to exp(``growth_rate``·p).
    detail : Detail
    """
    is_exact = low == high
    length = np.where(low > 0, high - low, np.inf)
    ramp = np.minimum(length, window)

    # Each is a function of the distance below its piece's end, to keep a narrow window's digits.
    def rising(row: Array, below: Array) -> Array:
        width = window[row]
        extent = ramp[row] - below
        return _onset_chance(width - extent, extent, width, growth_rate)

    def middle(row: Array, below: Array) -> Array:
        start = np.where(length[row] < window[row], below, 0.0)
        return _onset_chance(start, ramp[row], window[row], growth_rate)

    def falling(row: Array, below: Array) -> Array:
        return _onset_chance(np.zeros(len(row)), below, window[row], growth_rate)

    def at_exact_time(row: Array, below: Array) -> Array:
        return high[row] * _onset_density(below, window[row], growth_rate)

    pieces = [
        (~is_exact, np.minimum(low, high - window), ramp, rising),
        (~is_exact & (length < np.inf), high - ramp, np.abs(length - window), middle),
        (~is_exact & (high < np.inf), high, ramp, falling),
        (is_exact, high, window, at_exact_time),
    ]
    densities = []
    befores = []
    for applies, end, width, kernel in pieces:
        rows = np.flatnonzero(applies & (end > 0) & (width > 0))
        # A rising kernel that starts from 0 smooths whatever the density does at time 0.
        is_smooth = (end[rows] >= width[rows]) & (kernel is rising)
        density, before = _piece(
            rows, end[rows], width[rows], is_smooth, kernel, growth_rate, detail
        )
        densities += density
        befores.append(before)
    # Beyond the ramps of an open interval, every onset will do.
    early = np.flatnonzero((low <= 0) & (high > window))
    befores.append(Nodes(early, np.log(high[early] - window[early]), np.ones(len(early))))
    late = np.flatnonzero(high == np.inf)
    after = Nodes(late, np.log(low[late]), np.ones(len(late)))
    return OnsetRule(_joined(densities), after, _joined(befores))


def _onset_chance(start: Array, extent: Array, window: Array, growth_rate: float) -> Array:
    """Return P(start < p ≤ start + extent), in a form that cannot overflow."""
    if growth_rate == 0:
        return extent / window
    rate = abs(growth_rate)
    from_peak = window - start - extent if growth_rate > 0 else start
    return np.exp(-rate * from_peak) * np.expm1(-rate * extent) / np.expm1(-rate * window)


def _onset_density(onset: Array, window: Array, growth_rate: float) -> Array:
    if growth_rate == 0:
        return 1 / window
    rate = abs(growth_rate)
    from_peak = window - onset if growth_rate > 0 else onset
    return -rate * np.exp(-rate * from_peak) / np.expm1(-rate * window)


def _piece(
    rows: Array,
    end: Array,
    width: Array,
    is_smooth: Array,
    kernel: Callable[[Array, Array], Array],
    growth_rate: float,
    detail: Detail,
) -> tuple[list[Nodes], Nodes]:
    """Return the nodes of ∫ f·kernel from ``end − width`` to ``end``, and those of P(T ≤ t)."""
    reaches_zero = width >= end
    share = np.minimum(width / end, 1.0)
    log_width = -np.log1p(-np.where(reaches_zero, 1 - _NEAR_ZERO, share))
    log_end = np.log(end)
    # Log time is long near 0, so a smooth piece may need far fewer nodes in the root of time. Its
    # width in those terms is judged where the density lies.
    root_width = share / (1 + np.sqrt(1 - share))
    bulk = np.sqrt(np.clip(detail.shortest / end, 1 - share, 1.0))
    as_log_width = 2 * root_width / bulk
    in_roots = is_smooth & (as_log_width < log_width)
    reaches_zero &= ~in_roots
    # The kernel changes too: as t does, and as the epidemic grows.
    size = np.where(in_roots, as_log_width, log_width) / min(detail.spread, 1.0)
    size += abs(growth_rate) * np.minimum(width, end) / 2
    n_panels = np.ceil(size / _WIDEST[-1]).clip(1, _MOST_PANELS).astype(int)
    grade = np.searchsorted(_WIDEST[:-1], size / n_panels)
    layout = 2 * (n_panels * len(_ORDERS) + grade) + in_roots
    nodes = [Nodes(rows[:0], end[:0], end[:0])]
    for code in np.flatnonzero(np.bincount(layout)).tolist():
        chosen = np.flatnonzero(layout == code)
        places, weights = _unit_rule(*divmod(code // 2, len(_ORDERS)))
        if code % 2:
            drop = places * root_width[chosen]
            root = 1 - drop
            depth = 2 * np.log(root)
            below = drop * (1 + root)
            mass = 2 * weights * root_width[chosen] / root
        else:
            depth = places * -log_width[chosen]
            below = -np.expm1(depth)
            mass = weights * log_width[chosen]
        mass *= kernel(rows[chosen], below * end[chosen])
        row = np.tile(rows[chosen], len(places))
        nodes.append(Nodes(row, (depth + log_end[chosen]).ravel(), mass.ravel()))
    first = rows[reaches_zero]
    mass = kernel(first, end[reaches_zero] * (1 - _NEAR_ZERO / 2))
    return nodes, Nodes(first, log_end[reaches_zero] + np.log(_NEAR_ZERO), mass)


@cache
def _unit_rule(n_panels: int, grade: int) -> tuple[Array, Array]:
    """Return Gauss's nodes and weights on even panels of [0, 1], each as a column."""
    nodes, weights = legendre.leggauss(_ORDERS[grade])
    places = (np.arange(n_panels)[:, None] + (nodes + 1) / 2) / n_panels
    return places.reshape(-1, 1), np.tile(weights / (2 * n_panels), n_panels)[:, None]


def _joined(parts: list[Nodes]) -> Nodes:
    return Nodes._make(np.concatenate(column) for column in zip(*parts, strict=True))


class OverOnset(LikelihoodTerm):
    """The log of an `OnsetRule`'s sum: an observation, or a selection, averaged over onset.

    ``basis`` and ``slopes`` are the model's functions of log time, and ``columns`` the covariates
    of the term's rows. The last function of the basis is the constant 1.
    """

    def __init__(
        self,
        rows: Array,
        sign: float,
        rule: OnsetRule,
        basis: Callable[[Array], Array],
        slopes: Callable[[Array], Array],
        columns: Array,
    ) -> None:
        self.rows = rows
        self.sign = sign
        self.columns = columns
        self.row, log_time, self.mass = _joined(list(rule))
        n_density = len(rule.density.row)
        self.density = slice(n_density)
        self.ends = slice(n_density, None)
        self.is_after = np.arange(len(log_time) - n_density) < len(rule.after.row)
        self.basis = np.ascontiguousarray(basis(log_time).T)
        # Where w is straight in log time, its slope is one number, and no column is needed.
        self.is_straight = len(self.basis) == 2
        self.slopes = slopes(np.zeros(1) if self.is_straight else rule.density.log_time).T

    def total(self, variable: StandardVariable, phi: Array, weight: Array) -> Derivatives:
        values, scores, first, second, by_slope = self._evaluate(variable, phi)
        n_basis = len(self.basis)
        n_slopes = len(self.slopes)
        # The Hessian of the log of a sum is the parts' second derivatives over that sum, less the
        # outer product of the gradient. First come those in γ.
        node_weight = weight.take(self.row)
        hessian = np.zeros((len(phi), len(phi)))
        hessian[:n_basis, :n_basis] = (self.basis * (node_weight * second)) @ self.basis.T
        # A density is also proportional to the slope of w, which is linear in γ.
        crossed = (node_weight * first)[self.density]
        if self.is_straight:
            block = by_slope * (self.basis[:, self.density] @ crossed)
        else:
            block = (by_slope * crossed) @ self.basis[:, self.density].T
        hessian[:n_slopes, :n_basis] += block
        hessian[:n_basis, :n_slopes] += block.T
        if self.columns.shape[1]:
            # A covariate moves w as the constant does, by the same amount at all of a row's nodes.
            mixed = self._along_basis(second, first[self.density], by_slope)
            weighted = self.columns.T * weight
            hessian[n_basis:, :n_basis] = weighted @ mixed.T
            hessian[:n_basis, n_basis:] = hessian[n_basis:, :n_basis].T
            hessian[n_basis:, n_basis:] = (weighted * mixed[-1]) @ self.columns
        hessian -= (scores * weight) @ scores.T
        return weight @ values, scores @ weight, hessian

    def by_row(self, variable: StandardVariable, phi: Array) -> tuple[Array, Array]:
        values, scores, *_ = self._evaluate(variable, phi)
        return values, scores.T

    def _evaluate(self, variable: StandardVariable, phi: Array) -> tuple[Array, ...]:
        """Return the rows' values and scores, and what the Hessian needs of the nodes.

        That is each part's two derivatives in w over its row's sum, and the gradient of the log of
        w's slope.
        """
        family, q = variable
        n_basis = len(self.basis)
        w = phi[:n_basis] @ self.basis
        if self.columns.shape[1]:
            w += (self.columns @ phi[n_basis:]).take(self.row)
        time_slope = phi[: len(self.slopes)] @ self.slopes
        slope, curvature = family.log_pdf_derivatives(w, q)
        # The Weibull's curvature is −exp(w), which need not be worked out twice.
        log_part = w + curvature if isinstance(family, Weibull) else family.log_pdf(w, q)
        log_pdf_at_ends = log_part[self.ends].copy()
        log_sf = family.log_sf(w[self.ends], q)
        log_part[self.ends] = np.where(self.is_after, log_sf, np.log(-np.expm1(log_sf)))

        def parts(logs: Array) -> Array:
            values = np.exp(logs) * self.mass
            values[self.density] *= time_slope
            return values

        share = parts(log_part)
        sums = self._sum(share)
        log_scale = np.zeros(len(sums))
        if not (sums > 1e-200).all():  # far in a tail, so each row is scaled by its largest part
            log_scale -= np.inf
            np.maximum.at(log_scale, self.row, log_part)
            share = parts(log_part - log_scale[self.row])
            sums = self._sum(share)
        values = np.log(sums) + log_scale
        share /= sums.take(self.row)

        first = share * slope
        second = first * slope + share * curvature
        side = np.where(self.is_after, -1.0, 1.0) * self.mass[self.ends]
        first[self.ends] = side * np.exp(log_pdf_at_ends - values.take(self.row[self.ends]))
        second[self.ends] = first[self.ends] * slope[self.ends]
        if not np.isfinite(second.sum()):  # where a density has underflowed, its derivatives are 0
            first[share == 0] = 0.0
            second[share == 0] = 0.0
        by_slope = self.slopes / time_slope
        scores = self._along_basis(first, share[self.density], by_slope)
        return values, np.vstack([scores, self.columns.T * scores[-1]]), first, second, by_slope

    def _along_basis(self, in_w: Array, in_slope: Array, by_slope: Array) -> Array:
        """Return each row's derivatives in γ, from its nodes' in w and in the log of w's slope."""
        sums = []
        for function, factor in zip(self.basis[:-1], by_slope, strict=True):
            derivative = in_w * function
            derivative[self.density] += in_slope * factor
            sums.append(self._sum(derivative))
        return np.array([*sums, self._sum(in_w)])

    def _sum(self, values: Array) -> Array:
        return np.bincount(self.row, values, len(self.rows))


class Constant(LikelihoodTerm):
    """A part of some rows' log-likelihood that no parameter changes."""

    sign = 1.0

    def __init__(self, rows: Array, values: Array) -> None:
        self.rows = rows
        self.values = values

    def total(self, variable: StandardVariable, phi: Array, weight: Array) -> Derivatives:
        return weight @ self.values, np.zeros(len(phi)), np.zeros((len(phi), len(phi)))

    def by_row(self, variable: StandardVariable, phi: Array) -> tuple[Array, Array]:
        return self.values, np.zeros((len(self.values), len(phi)))
