"""A smooth distribution of entry, fitted with the survival curve (Huang, Ning and Qin 2015).

The likelihood is Π h(a)·f(x)^δ·S(x−)^(1−δ) / ∫H dF, with log h a polynomial. For a fixed h the best
F is Vardi's with H(x) in place of x, and the slope of that profile is the explicit partial
derivative at the solution. Quasi-Newton steps climb it.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..._utils.compiling import compiled, compiled_with_caller
from ..._utils.typing import Array
from .vardi import MAX_ITER, TOL, solve, tabulate

DEGREE = 3
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
_MAX_STEPS = 200


class Nodes(NamedTuple):
    """A quadrature rule over entry: H(times[j]) = Σ weight·h(at), over the nodes with place ≤ j."""

    at: Array
    weight: Array
    place: Array


class EntryFit(NamedTuple):
    """The joint fit of the distributions of entry and of survival.

    Attributes
    ----------
    theta : ndarray of shape (degree,)
        The Legendre coefficients of the log density of entry.
    mass : ndarray of shape (n_times,)
        The population's probability at each time.
    log_likelihood, gain : float
        The log-likelihood a subject, and its excess over that of uniform entry.
    gap : float
        The optimality gap of the masses.
    n_iter : int
    converged : bool
    """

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
        # Without censoring this is the information at a uniform distribution. Whitening by it
        # lets the quasi-Newton search start well scaled.
        ends = np.searchsorted(nodes.place, np.arange(len(counts)), side="right") - 1
        reached = np.cumsum(nodes.weight)[ends]
        means = np.cumsum(basis * nodes.weight[:, None], axis=0)[ends] / reached[:, None]
        node_weight = nodes.weight * np.cumsum((counts / reached)[::-1])[::-1][nodes.place]
        variances, eigenvectors = np.linalg.eigh(
            (basis.T * node_weight) @ basis - (means.T * counts) @ means
        )
        self._to_theta = eigenvectors / np.sqrt(np.maximum(variances, 1e-15))
        self._basis = basis @ self._to_theta
        self._nodes = nodes

    def fit(self, mean_polynomials: Array, events: Array, censored: Array) -> EntryFit:
        """Fit counts at the times, given the mean of `polynomials` over the rows' entries."""
        seen = events + censored > 0
        total = events.sum() + censored.sum()
        place: Array = (np.cumsum(seen) - seen)[self._nodes.place]
        stop = np.searchsorted(place, seen.sum())
        point, seen_mass, value, gain, gap, n_iter, converged = _maximise_profile(
            self._basis[:stop],
            self._nodes.weight[:stop],
            place[:stop],
            mean_polynomials @ self._to_theta,
            events[seen] / total,
            censored[seen] / total,
        )
        mass = np.zeros(len(seen))
        mass[seen] = seen_mass / seen_mass.sum()
        theta = self._to_theta @ point
        return EntryFit(theta, mass, value, gain, gap, n_iter, bool(converged and gap < TOL))


class SmoothCohort:
    """Rows whose cubic distribution of entry can be refitted under a bootstrap's weights."""

    def __init__(
        self, time: Array, event: Array, entry: Array, weight: Array, *, survey: bool = False
    ) -> None:
        times, *counts = tabulate(time, event, weight)
        # Each row's place in a vector of the events at each time, followed by the censorings.
        self._cell = np.searchsorted(times, time) + np.where(event, 0, len(times))
        self._size = 2 * len(times)
        self.span = polynomial_span(time, event, entry, np.ones(len(time)) if survey else weight)
        self._polynomials = polynomials(entry, self.span, DEGREE)
        self._profile = EntryProfile(continuous_nodes(times), self.span, DEGREE, *counts)

    def fit(self, weight: Array) -> EntryFit:
        """Fit the distribution of entry and the masses at the distinct times."""
        counts = np.bincount(self._cell, weight, self._size).reshape(2, -1)
        return self._profile.fit(weight @ self._polynomials / weight.sum(), *counts)


@compiled(work=4)
def _profile(
    point: Array,
    basis: Array,
    node_weight: Array,
    place: Array,
    observed: Array,
    events: Array,
    censored: Array,
) -> tuple[float, Array, Array, float]:
    """Return the profile, its gradient, the masses and their optimality gap.

    ``basis`` holds the polynomials at the nodes, of shape (n_nodes, degree), and ``observed`` their
    mean over the rows' entries. ``events`` and ``censored`` together sum to 1.
    """
    n_times = len(events)
    degree = len(point)
    density = np.zeros(len(node_weight))
    max_log_density = -np.inf
    for i in range(len(node_weight)):
        for k in range(degree):
            density[i] += basis[i, k] * point[k]
        max_log_density = max(max_log_density, density[i])
    chance = np.zeros(n_times)
    total = 0.0
    for i in range(len(node_weight)):
        # The floor keeps every chance of selection positive, as Vardi's solver needs.
        density[i] = node_weight[i] * np.exp(max(density[i] - max_log_density, -200.0))
        chance[place[i]] += density[i]
        total += density[i]
    running = 0.0
    for j in range(n_times):
        running += chance[j] / total
        chance[j] = running
    # Numba would compile the solver a second time for a constant number of steps.
    mass, gap, _ = solve(chance, events, censored, TOL, np.int64(MAX_ITER))
    tail = np.empty(n_times)
    running = 0.0
    mean = 0.0
    value = -max_log_density
    for j in range(n_times - 1, -1, -1):
        running += mass[j]
        tail[j] = running
        mean += total * chance[j] * mass[j]
        if events[j] > 0:
            value += events[j] * np.log(mass[j])
        if censored[j] > 0:
            value += censored[j] * np.log(running)
    # The polynomials' observed mean, less their expected mean among those who are sampled.
    gradient = observed.copy()
    for i in range(len(node_weight)):
        share = density[i] * tail[place[i]] / mean
        for k in range(degree):
            gradient[k] -= share * basis[i, k]
    return value + _dot(point, observed) - np.log(mean), gradient, mass, gap


@compiled(work=22, slow_to_compile=True)
def _maximise_profile(
    basis: Array, node_weight: Array, place: Array, observed: Array, events: Array, censored: Array
) -> tuple[Array, Array, float, float, float, int, bool]:
    """Maximise the profile by BFGS, from uniform entry.

    Return the point, the masses, the value, its gain, the gap, the steps taken and whether it
    converged. The loops are written out because Numba compiles them far sooner than array
    expressions.
    """
    degree = len(observed)
    point = np.zeros(degree)
    trial = np.zeros(degree)
    step = np.zeros(degree)
    gradient_change = np.zeros(degree)
    inverse_change = np.zeros(degree)
    inverse = np.zeros((degree, degree))
    for k in range(degree):
        inverse[k, k] = 1.0
    value, gradient, mass, gap = _profile(
        point, basis, node_weight, place, observed, events, censored
    )
    uniform_value = value
    n_iter = 0
    while True:
        for k in range(degree):
            step[k] = _dot(inverse[k], gradient)
        expected_gain = _dot(step, gradient)
        if expected_gain < 1e-11 or n_iter == _MAX_STEPS:
            break
        n_iter += 1
        step_size = min(1.0, (3 + np.sqrt(_dot(point, point))) / np.sqrt(_dot(step, step)))
        for _ in range(20):
            for k in range(degree):
                trial[k] = point[k] + step_size * step[k]
            at_trial = _profile(trial, basis, node_weight, place, observed, events, censored)
            if at_trial[0] >= value + 1e-4 * step_size * expected_gain:
                break
            step_size /= 3
        else:
            break
        for k in range(degree):
            point[k] = trial[k]
            step[k] = step_size * step[k]
            gradient_change[k] = gradient[k] - at_trial[1][k]
        value, gradient, mass, gap = at_trial
        curvature = _dot(step, gradient_change)
        # BFGS's update of the inverse Hessian, which only a positive curvature keeps definite.
        if curvature > 1e-12 * expected_gain:
            for k in range(degree):
                inverse_change[k] = _dot(inverse[k], gradient_change)
            stretch = 1 + _dot(inverse_change, gradient_change) / curvature
            for k in range(degree):
                for j in range(degree):
                    inverse[k, j] += (
                        stretch * step[k] * step[j]
                        - inverse_change[k] * step[j]
                        - step[k] * inverse_change[j]
                    ) / curvature
    return point, mass, value, value - uniform_value, gap, n_iter, expected_gain < 1e-7


@compiled_with_caller
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total
