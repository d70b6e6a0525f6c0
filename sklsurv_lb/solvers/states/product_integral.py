"""State probabilities from the steps of the transitions' hazards, and their derivatives.

``steps`` has a row for each time and a column for each transition, whose two states are a row of
``moves``. The work is in proportion to times × transitions, with no matrix for each time.
"""

import numpy as np

from ..._utils.compiling import compiled, compiled_with_caller
from ..._utils.typing import Array

_CERTAIN = 40.0  # a hazard this large leaves a share under 1e-17


@compiled_with_caller
def _copy(source: Array, target: Array) -> None:
    """Assign in a loop, since Numba takes seconds to compile the assignment of a whole array."""
    for i in range(len(source)):
        target[i] = source[i]


@compiled
def product_integral(steps: Array, moves: Array, first: Array) -> Array:
    """Return ``first``, and then its product with each I + dA (Aalen and Johansen 1978)."""
    shares = np.empty((len(steps) + 1, len(first)))
    _copy(first, shares[0])
    for m in range(len(steps)):
        _copy(shares[m], shares[m + 1])
        for k in range(len(moves)):
            flow = shares[m, moves[k, 0]] * steps[m, k]
            shares[m + 1, moves[k, 0]] -= flow
            shares[m + 1, moves[k, 1]] += flow
    return shares


@compiled(work=12)
def exponential_integral(steps: Array, moves: Array, first: Array) -> Array:
    """Return the same with exp(dA) for each factor, which holds for hazards of any size.

    The exponential's series is summed in parts small enough to lose no digits.
    """
    n_states = len(first)
    shares = np.empty((len(steps) + 1, n_states))
    _copy(first, shares[0])
    now = first.copy()
    term = np.empty(n_states)
    following = np.empty(n_states)
    leaving = np.empty(n_states)
    for m in range(len(steps)):
        leaving[:] = 0.0
        largest = 0.0
        for k in range(len(moves)):
            leaving[moves[k, 0]] += steps[m, k]
            largest = max(largest, leaving[moves[k, 0]])
        n_parts = int(np.ceil(2 * min(largest, _CERTAIN)))
        for _ in range(n_parts):
            _copy(now, term)
            for order in range(1, 20):
                following[:] = 0.0
                size = 0.0
                for k in range(len(moves)):
                    capped = steps[m, k] / max(leaving[moves[k, 0]] / _CERTAIN, 1.0)
                    flow = term[moves[k, 0]] * capped / (n_parts * order)
                    following[moves[k, 0]] -= flow
                    following[moves[k, 1]] += flow
                    size += abs(flow)
                for state in range(n_states):
                    term[state] = following[state]
                    now[state] += following[state]
                if size < 1e-17:
                    break
        _copy(now, shares[m + 1])
    return shares


@compiled(work=4)
def gains(steps: Array, moves: Array, counted: Array, n_states: int) -> Array:
    """Return what one subject's move at each time adds to Σ counted·shares, for each state.

    ``counted`` has a weight for each row of `product_integral`. The result has the shape
    (n_times, n_transitions, n_states). Times the share in the move's origin just before, it is the
    derivative of the sum by that step.
    """
    result = np.empty((len(steps), len(moves), n_states))
    worth = np.zeros((n_states, n_states))  # of being in a state now, toward each state's sum
    for m in range(len(steps) - 1, -1, -1):
        for state in range(n_states):
            worth[state, state] += counted[m + 1]
        for k in range(len(moves)):
            for state in range(n_states):
                result[m, k, state] = worth[moves[k, 1], state] - worth[moves[k, 0], state]
        for k in range(len(moves)):
            for state in range(n_states):
                worth[moves[k, 0], state] += steps[m, k] * result[m, k, state]
    return result
