"""Slow, plain likelihoods with a full table of rows by times, and what SciPy makes of them."""

import numpy as np
from scipy import optimize


def interval_terms(X, y):
    """Return the places of the jumps, and each row's term as a function of coef and jumps.

    There is a jump at every time in the data after the first entry, and one between each two.
    """
    times = np.unique([y["left"], y["right"], y["entry"]])
    times = times[np.isfinite(times)]
    places = np.sort(np.append(times, (times[1:] + times[:-1]) / 2))
    places = places[places > y["entry"].min()]
    left, right, entry = (y[name][:, None] for name in ("left", "right", "entry"))
    inside = ((places > left) & (places <= right)) | ((places == left) & (left == right))
    survived, fails = (places > entry) & (places <= left) & ~inside, np.isfinite(y["right"])
    inside, survived = 1.0 * inside, 1.0 * survived

    def terms(coef, jumps):
        ratio = np.exp(X @ coef)
        chance = np.where(fails, 1 - np.exp(-ratio * inside.dot(jumps)), 1)
        return np.log(chance + 1e-300) - ratio * survived.dot(jumps)

    return places, terms


def full_terms(X, y):
    """The same for the full likelihood under length bias."""
    places = np.unique(y["time"])
    reached, own = places <= y["time"][:, None], np.searchsorted(places, y["time"])

    def terms(coef, jumps):
        ratio = np.exp(X @ coef)
        before = np.cumsum(jumps) - jumps
        mean = np.exp(-np.outer(ratio, before)) @ np.diff(places, prepend=0)
        density = np.where(y["event"], ratio * jumps[own] + 1e-300, 1)
        return np.log(density) - ratio * (reached @ jumps) - np.log(mean)

    return places, terms


def maximum(terms, p, m, alpha=0.0):
    """Return the coefficients, the jumps and the log-likelihood, from a flat start."""

    def loss(point):  # in the roots of the jumps, which need no bounds
        return alpha / 2 * point[:p] @ point[:p] - terms(point[:p], point[p:] ** 2).sum()

    start = np.append(np.zeros(p), np.full(m, m**-0.5))
    point = optimize.minimize(loss, start, jac="cs", options={"gtol": 1e-7}).x
    return point[:p], point[p:] ** 2, terms(point[:p], point[p:] ** 2).sum()


def profile_curvature(terms, coef, jumps, step=2e-3):
    """Return minus the second differences of the log-likelihood, maximised over the jumps."""

    def profile(at):
        start = np.sqrt(jumps + 1e-4)
        return optimize.minimize(
            lambda roots: -terms(at, roots**2).sum(), start, jac="cs", options={"gtol": 1e-8}
        ).fun

    moves, centre = step * np.eye(len(coef)), profile(coef)

    def second(move):
        return (profile(coef + move) + profile(coef - move) - 2 * centre) / step**2

    first, other, both = second(moves[0]), second(moves[1]), second(moves.sum(axis=0))
    return np.array([[first, (both - first - other) / 2], [(both - first - other) / 2, other]])
