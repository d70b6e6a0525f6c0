"""A smooth law of entry, fitted together with the survival curve (Huang, Ning and Qin 2015).

The likelihood is Π h(a)·f(x)^δ·S(x−)^(1−δ) / ∫H dF, with log h a polynomial. For a fixed h the best
F is Vardi's with H(x) in place of x, and the slope of that profile is the explicit partial
derivative at the solution. Quasi-Newton steps climb it.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..._utils.compiling import compiled
from ..._utils.typing import Array
from .vardi import MAX_ITER, TOL, solve, tabulate

DEGREE = 3
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
_MOST_STEPS = 200


class Nodes(NamedTuple):
    """A rule for integrating over entry: H(times[j]) = Σ size·h(at) over nodes with place ≤ j."""

    at: Array
    size: Array
    place: Array


class EntryFit(NamedTuple):
    """The polynomial, the population's masses, and the mean log-likelihood with its gain."""

    theta: Array
    mass: Array
    log_likelihood: float
    gain: float
    gap: float
    n_iter: int
    converged: bool


def continuous_nodes(times: Array) -> Nodes:
    """Return Gauss's two points on each panel between the increasing times and an even grid."""
    knots = np.union1d(times, np.linspace(0, times[-1], 65))
    width = np.diff(knots)
    at = knots[:-1, None] + width[:, None] * _GAUSS
    place = np.searchsorted(times, knots[1:])
    return Nodes(at.ravel(), np.repeat(width / 2, 2), np.repeat(place, 2))


def polynomials(times: Array, span: float, degree: int) -> Array:
    """Return Legendre's polynomials of degree 1 and up on (0, ``span``), level beyond it."""
    return legendre.legvander(2 * np.minimum(times / span, 1) - 1, degree)[..., 1:]


def polynomial_span(time: Array, event: Array, entry: Array, weight: Array) -> float:
    """Return the last time or, where the tail is sparse, that of the tenth event from the end.

    Rows that lie many follow-ups apart are never at risk together. A polynomial would bend to each
    one's entry at no cost, and reject most stationary cohorts with skewed lifetimes.
    """
    seen = event if event.any() else ~event
    order = np.argsort(-time[seen])
    counted = np.cumsum(weight[seen][order])
    cut = time[seen][order][np.searchsorted(counted, min(10, counted[-1] / 2))]
    sparse = time.max() - cut > 3 * np.average(time - entry, weights=weight)
    return float(cut if sparse and cut > 0 else time.max())


class EntryProfile:
    """The profile likelihood on fixed times. ``events`` and ``censored`` only set its scale."""

    def __init__(
        self, nodes: Nodes, span: float, degree: int, events: Array, censored: Array
    ) -> None:
        basis = polynomials(nodes.at, span, degree)
        counts = (events + censored) / (events.sum() + censored.sum())
        # Without censoring this is the information at a uniform law, so steps start well scaled.
        ends = np.searchsorted(nodes.place, np.arange(len(counts)), side="right") - 1
        reached = np.cumsum(nodes.size)[ends]
        means = np.cumsum(basis * nodes.size[:, None], axis=0)[ends] / reached[:, None]
        load = nodes.size * np.cumsum((counts / reached)[::-1])[::-1][nodes.place]
        variances, axes = np.linalg.eigh((basis.T * load) @ basis - (means.T * counts) @ means)
        self._to_theta = axes / np.sqrt(np.maximum(variances, 1e-15))
        self._basis, self._nodes = basis @ self._to_theta, nodes

    def fit(self, mean_polynomials: Array, events: Array, censored: Array) -> EntryFit:
        """Fit counts at the times, given the mean of `polynomials` over the rows' entries."""
        seen = events + censored > 0
        total = events.sum() + censored.sum()
        place: Array = (np.cumsum(seen) - seen)[self._nodes.place]
        stop = np.searchsorted(place, seen.sum())
        point, found, value, gain, gap, n_iter, converged = _climb(
            self._basis[:stop],
            self._nodes.size[:stop],
            place[:stop],
            mean_polynomials @ self._to_theta,
            events[seen] / total,
            censored[seen] / total,
        )
        mass = np.zeros(len(seen))
        mass[seen] = found / found.sum()
        theta = self._to_theta @ point
        return EntryFit(theta, mass, value, gain, gap, n_iter, bool(converged and gap < TOL))


class SmoothCohort:
    """Rows whose cubic law of entry can be fitted under any weights, as a bootstrap needs."""

    def __init__(
        self, time: Array, event: Array, entry: Array, weight: Array, *, survey: bool = False
    ) -> None:
        times, *counts = tabulate(time, event, weight)
        self._cell, self._size = np.searchsorted(times, time) + len(times) * ~event, 2 * len(times)
        self.span = polynomial_span(time, event, entry, np.ones(len(time)) if survey else weight)
        self._polynomials = polynomials(entry, self.span, DEGREE)
        self._profile = EntryProfile(continuous_nodes(times), self.span, DEGREE, *counts)

    def fit(self, weight: Array) -> EntryFit:
        """Fit the law of entry and the masses at the distinct times."""
        counts = np.bincount(self._cell, weight, self._size).reshape(2, -1)
        return self._profile.fit(weight @ self._polynomials / weight.sum(), *counts)


@compiled
def _evaluate(
    point: Array,
    basis: Array,
    size: Array,
    place: Array,
    observed: Array,
    events: Array,
    censored: Array,
) -> tuple[float, Array, Array, float]:
    """Return the profile, its gradient, the masses and their optimality gap."""
    m, degree = len(events), len(point)
    density, top = np.zeros(len(size)), -np.inf
    for i in range(len(size)):
        for k in range(degree):
            density[i] += basis[i, k] * point[k]
        top = max(top, density[i])
    chance, total = np.zeros(m), 0.0
    for i in range(len(size)):
        density[i] = size[i] * np.exp(max(density[i] - top, -200.0))
        chance[place[i]] += density[i]
        total += density[i]
    running = 0.0
    for j in range(m):
        running += chance[j] / total
        chance[j] = running
    mass, gap, _ = solve(chance, events, censored, TOL, MAX_ITER)
    tail, running, mean, value = np.empty(m), 0.0, 0.0, -top
    for j in range(m - 1, -1, -1):
        running += mass[j]
        tail[j] = running
        mean += total * chance[j] * mass[j]
        if events[j] > 0:
            value += events[j] * np.log(mass[j])
        if censored[j] > 0:
            value += censored[j] * np.log(running)
    gradient = observed.copy()
    for i in range(len(size)):
        share = density[i] * tail[place[i]] / mean
        for k in range(degree):
            gradient[k] -= share * basis[i, k]
    return value + _dot(point, observed) - np.log(mean), gradient, mass, gap


@compiled
def _climb(
    basis: Array, size: Array, place: Array, observed: Array, events: Array, censored: Array
) -> tuple[Array, Array, float, float, float, int, bool]:
    """Maximise the profile by BFGS, from the uniform law."""
    degree = len(observed)
    point, trial, step = np.zeros(degree), np.zeros(degree), np.zeros(degree)
    change, turned, inverse = np.zeros(degree), np.zeros(degree), np.zeros((degree, degree))
    for k in range(degree):
        inverse[k, k] = 1.0
    value, gradient, mass, gap = _evaluate(point, basis, size, place, observed, events, censored)
    uniform, n_iter = value, 0
    while True:
        for k in range(degree):
            step[k] = _dot(inverse[k], gradient)
        promised = _dot(step, gradient)
        if promised < 1e-11 or n_iter == _MOST_STEPS:
            break
        n_iter += 1
        length = min(1.0, (3 + np.sqrt(_dot(point, point))) / np.sqrt(_dot(step, step)))
        for _ in range(20):
            for k in range(degree):
                trial[k] = point[k] + length * step[k]
            new = _evaluate(trial, basis, size, place, observed, events, censored)
            if new[0] >= value + 1e-4 * length * promised:
                break
            length /= 3
        else:
            break
        for k in range(degree):
            point[k], step[k], change[k] = trial[k], length * step[k], gradient[k] - new[1][k]
        value, gradient, mass, gap = new
        bend = _dot(step, change)
        if bend > 1e-12 * promised:
            for k in range(degree):
                turned[k] = _dot(inverse[k], change)
            stretch = 1 + _dot(turned, change) / bend
            for k in range(degree):
                for j in range(degree):
                    inverse[k, j] += (
                        stretch * step[k] * step[j] - turned[k] * step[j] - step[k] * turned[j]
                    ) / bend
    return point, mass, value, value - uniform, gap, n_iter, promised < 1e-7


@compiled
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total
