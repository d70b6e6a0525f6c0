"""The moves and risk sets of a multi-state sample, and the variance of what they estimate."""

from typing import NamedTuple

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.typing import Array
from .product_integral import gains, product_integral


class MoveTable(NamedTuple):
    """At each time of a move, how many moved and how many could have.

    Attributes
    ----------
    times : ndarray of shape (n_times,)
    moves : ndarray of shape (n_transitions, 2)
        The two states of each transition.
    events, steps : ndarray of shape (n_times, n_transitions)
        The moves, and the steps of their Nelson-Aalen hazards.
    at_risk : ndarray of shape (n_times, n_states)
    """

    times: Array
    moves: Array
    events: Array
    steps: Array
    at_risk: Array

    def between(self, after: float, until: float) -> "MoveTable":
        """Return the lines of the times in (after, until]."""
        lines = slice(*np.searchsorted(self.times, [after, max(until, after)], side="right"))
        counts = (values[lines] for values in (self.events, self.steps, self.at_risk))
        return MoveTable(self.times[lines], self.moves, *counts)

    def shares(self, state: int) -> Array:
        """Return the probabilities from one state: at first, and after each time."""
        return product_integral(self.steps, self.moves, np.eye(self.at_risk.shape[1])[state])

    def derivatives(self, state: int, counted: Array) -> Array:
        """Return those of Σ counted·shares by each step, as (n_times, n_transitions, n_states)."""
        result = gains(self.steps, self.moves, counted, self.at_risk.shape[1])
        result *= self.shares(state)[:-1, self.moves[:, 0], None]
        return result

    def greenwood(self, derivatives: Array) -> Array:
        """Return each state's variance, if the moves from a risk set are multinomial."""
        return _greenwood(derivatives, self.steps, self.moves, self.at_risk).clip(0)


@compiled
def _greenwood(derivatives: Array, steps: Array, moves: Array, at_risk: Array) -> Array:
    """Add up, for each risk set, the variance of the derivative that one of its subjects draws."""
    n_states = at_risk.shape[1]
    variance = np.zeros(n_states)
    for m in range(len(steps)):
        for k in range(len(moves)):
            if steps[m, k] == 0:
                continue
            for state in range(n_states):
                mean = 0.0
                for other in range(len(moves)):
                    if moves[other, 0] == moves[k, 0]:
                        mean += steps[m, other] * derivatives[m, other, state]
                own = derivatives[m, k, state]
                variance[state] += steps[m, k] * own * (own - mean) / at_risk[m, moves[k, 0]]
    return variance


class Stays(NamedTuple):
    """The rows: each is at risk in its ``origin`` on (entry, time]."""

    entry: Array
    time: Array
    origin: Array
    destination: Array
    weight: Array

    def table(self, moves: Array, n_states: int) -> MoveTable:
        """Count the moves, and those at risk of them."""
        moved = (self.origin != self.destination) & (self.weight > 0)
        times, line = np.unique(self.time[moved], return_inverse=True)
        cells = line * len(moves) + self._transition(moves, n_states)[moved]
        events = np.bincount(cells, self.weight[moved], len(times) * len(moves))
        first, stop = self._lines(times)
        size = (len(times) + 1) * n_states
        changes = np.bincount(first * n_states + self.origin, self.weight, size)
        changes -= np.bincount(stop * n_states + self.origin, self.weight, size)
        at_risk = np.cumsum(changes.reshape(-1, n_states), axis=0)[:-1]
        events = events.reshape(len(times), len(moves))
        # Rounding must not leave fewer at risk than moved.
        leaving = events @ np.eye(n_states)[moves[:, 0]]
        at_risk = np.maximum(at_risk, leaving)
        steps = events / np.where(events > 0, at_risk[:, moves[:, 0]], 1.0)
        return MoveTable(times, moves, events, steps, at_risk)

    def influences(self, table: MoveTable, derivatives: Array) -> Array:
        """Return each row's weighted influence on the figures, of shape (n_rows, n_states)."""
        n_states = derivatives.shape[2]
        per_subject = derivatives * _inverse(table.at_risk[:, table.moves[:, 0], None])
        expected = np.zeros((len(table.times) + 1, n_states, n_states))
        for k, (origin, steps) in enumerate(zip(table.moves[:, 0], table.steps.T, strict=True)):
            expected[1:, origin] += np.cumsum(steps[:, None] * per_subject[:, k], axis=0)
        first, stop = self._lines(table.times)
        influence = expected[first, self.origin] - expected[stop, self.origin]
        transition = self._transition(table.moves, n_states)
        moved = (transition >= 0) & (np.append(np.nan, table.times)[stop] == self.time)
        influence[moved] += per_subject[stop[moved] - 1, transition[moved]]
        return self.weight[:, None] * influence

    def _lines(self, times: Array) -> tuple[Array, Array]:
        """Return the range of the times at which each row is at risk."""
        return np.searchsorted(times, self.entry, "right"), np.searchsorted(
            times, self.time, "right"
        )

    def _transition(self, moves: Array, n_states: int) -> Array:
        """Return the position of each row's move, or −1."""
        position = np.full((n_states, n_states), -1)
        position[tuple(moves.T)] = np.arange(len(moves))
        return position[self.origin, self.destination]


def _inverse(at_risk: Array) -> Array:
    return 1 / np.where(at_risk > 0, at_risk, np.inf)
