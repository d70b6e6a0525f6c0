"""The nonparametric likelihood of exact times that were sampled within windows.

It is Σ events·log f − Σ weight·log F, where f is the mass at a time and F that of a row's window.
In log f it is concave. Its information is dense, but multiplies a vector in O(n), so Newton steps
and variances both come from conjugate gradients.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ..._utils.compiling import compiled, compiled_with_caller
from ..._utils.typing import Array


class Windows(NamedTuple):
    """Doubly truncated rows, indexed by the distinct times.

    Attributes
    ----------
    times : ndarray of shape (n_times,)
    place, first, stop : ndarray of shape (n_rows,)
        A row's time is ``times[place]``, and its window holds ``times[first:stop]``.
    weight : ndarray of shape (n_rows,)
    """

    times: Array
    place: Array
    first: Array
    stop: Array
    weight: Array

    @classmethod
    def of(cls, time: Array, entry: Array, cutoff: Array, weight: Array) -> "Windows":
        """Lay out rows whose windows hold both their ends."""
        times, place = np.unique(time, return_inverse=True)
        first = np.searchsorted(times, entry)
        stop = np.searchsorted(times, cutoff, side="right")
        return cls(times, place, first, stop, weight)

    @property
    def events(self) -> Array:
        """The weight at each time."""
        return np.bincount(self.place, self.weight)

    def within(self, values: Array) -> Array:
        """Sum a value for each time over each row's window."""
        return _within(values, self.first, self.stop)

    def covering(self, values: Array) -> Array:
        """Sum a value for each row, at each time, over the windows that hold it."""
        return _covering(values, self.first, self.stop, len(self.times))

    def closed_run(self) -> tuple[int, int] | None:
        """Return the ends of a run of times whose rows' windows hold no other time, if any.

        Without one the windows are strongly connected, and the maximum exists and is unique
        (Xiao and Hudgens 2019).
        """
        low = np.arange(len(self.times))
        high = np.arange(len(self.times))
        np.minimum.at(low, self.place, self.first)
        np.maximum.at(high, self.place, self.stop - 1)
        ends = _closed_run(low, high)
        return None if ends == (0, len(self.times) - 1) else ends


class Information:
    """Minus the Hessian in the log masses, at masses that sum to 1.

    It is diag(expected) − Σ weight·p·pᵀ, where p is the distribution of the time within a row's
    window. ``chance`` is the mass of each window, and ``expected`` the events expected at each
    time.
    """

    def __init__(self, rows: Windows, mass: Array) -> None:
        self.rows = rows
        self.mass = mass
        self.chance = rows.within(mass)
        self.expected = mass * rows.covering(rows.weight / self.chance)

    def window_means(self, values: Array) -> Array:
        """Return the mean over each row's window of a value for each time."""
        return self.rows.within(self.mass * values) / self.chance

    def solve(self, vector: Array, tol: float) -> tuple[Array, bool]:
        """Solve information · x = ``vector``, which sums to 0. Say whether that converged."""
        size = len(vector)
        root = np.sqrt(self.expected)
        share = self.rows.weight / self.chance

        # Scaling by the root of the diagonal on both sides is Jacobi's preconditioner.
        def multiply(scaled: Array) -> Array:
            values = scaled / root
            cross_term = self.mass * self.rows.covering(share * self.window_means(values))
            # The last term fixes the common factor of the masses, on which nothing depends.
            return scaled - cross_term / root + root * (root @ scaled) / self.expected.sum()

        operator = LinearOperator((size, size), multiply, dtype=float)
        solution, failed = cg(operator, vector / root, rtol=tol, maxiter=100 + 5 * size)
        return solution / root, not failed

    def error_of_mean(self, values: Array) -> tuple[float, Array]:
        """Return the error of the population's mean of a value for each time.

        That is its variance by the delta method, and what `influence` needs.
        """
        gradient = self.mass * (values - self.mass @ values)
        if np.ptp(values) == 0:
            return 0.0, np.zeros(len(values))
        solved, converged = self.solve(gradient, 1e-9)
        return float(gradient @ solved) if converged else np.inf, solved

    def influence(self, solved: Array) -> Array:
        """Return each row's weighted influence on such a mean."""
        return self.rows.weight * (solved[self.rows.place] - self.window_means(solved))


class WindowFit(NamedTuple):
    """The masses. ``gap`` is the largest relative difference of expected from observed events."""

    mass: Array
    log_likelihood: float
    gap: float
    n_iter: int


def fit_windows(rows: Windows, tol: float, max_iter: int) -> WindowFit:
    """Maximise the likelihood of windows that connect, by damped Newton steps."""
    events = rows.events
    n_iter = 0

    def evaluate(mass: Array) -> tuple[float, Information]:
        information = Information(rows, mass / mass.sum())
        return events @ np.log(information.mass) - rows.weight @ np.log(
            information.chance
        ), information

    value, information = evaluate(events)
    while True:
        gap = np.abs(information.expected / events - 1).max()
        if not gap >= tol or n_iter >= max_iter:
            break
        # Efron and Petrosian's own step never descends, and brings a far start near.
        value, information = evaluate(information.mass * events / information.expected)
        step = information.solve(events - information.expected, min(0.01, gap))[0]
        # No ratio of two masses changes by more than exp(5) in one step.
        step_size = 5 / max(np.ptp(step), 5)
        n_iter = n_iter + 1
        for _ in range(30):
            trial = evaluate(information.mass * np.exp(step_size * step))
            if trial[0] >= value - 1e-13 * (abs(value) + events.sum()):
                value, information = trial
                break
            step_size /= 2
    return WindowFit(information.mass, float(value), float(gap), n_iter)


# Masses can span many orders of magnitude, and a difference of running sums would lose the small
# ones. So each sum carries its rounding error beside it (Knuth's two-sum).
@compiled_with_caller
def _add(total: float, error: float, value: float) -> tuple[float, float]:
    """Add a value to a compensated sum, and return the new sum and its rounding error."""
    new = total + value
    taken = new - total
    return new, error + ((total - (new - taken)) + (value - taken))


@compiled
def _within(values: Array, first: Array, stop: Array) -> Array:
    sums = np.zeros((len(values) + 1, 2))
    totals = np.empty(len(first))
    for j in range(len(values)):
        sums[j + 1, 0], sums[j + 1, 1] = _add(sums[j, 0], sums[j, 1], values[j])
    for i in range(len(first)):
        totals[i] = (sums[stop[i], 0] - sums[first[i], 0]) + (sums[stop[i], 1] - sums[first[i], 1])
    return totals


@compiled
def _covering(values: Array, first: Array, stop: Array, size: int) -> Array:
    change = np.zeros((size + 1, 2))
    totals = np.empty(size)
    for i in range(len(values)):
        begin = first[i]
        end = stop[i]
        change[begin, 0], change[begin, 1] = _add(change[begin, 0], change[begin, 1], values[i])
        change[end, 0], change[end, 1] = _add(change[end, 0], change[end, 1], -values[i])
    total = 0.0
    error = 0.0
    for j in range(size):
        total, error = _add(total, error + change[j, 1], change[j, 0])
        totals[j] = total + error
    return totals


@compiled
def _closed_run(low: Array, high: Array) -> tuple[int, int]:
    """Keep a stack of connected runs, each reaching the next; one that reaches back joins them."""
    starts = np.empty_like(low)
    reaches = np.empty_like(low)
    depth = 0
    for j in range(len(low)):
        start = j
        reach = high[j]
        while low[j] < start:
            depth -= 1
            start = starts[depth]
            reach = max(reach, reaches[depth])
        if reach == j:
            return start, j
        starts[depth] = start
        reaches[depth] = reach
        depth = depth + 1
    return 0, len(low) - 1
