"""The hazards of the innermost intervals, by convex-minorant and product-limit EM steps.

With h_j ≥ 0 the cumulative hazard across interval j, the log-likelihood is the concave
−Σ survivors_j·h_j + Σ weight_i·log(1 − exp(−Σ h_j)), the inner sum running over the intervals in
which row i may have failed. Its gradient in h_j is event_score_j − survivors_j, so at the maximum
their ratio is 1 where h_j > 0 and at most 1 elsewhere. Every step is O(rows + intervals).

Under proportional hazards a row's sums are multiplied by its ``ratio``, as is its part in
``survivors``.
"""

import numpy as np

from ..._utils.compiling import compiled, compiled_with_caller
from ..._utils.typing import Array

TOL = 1e-8
MAX_ITER = 10_000


def solve_hazards(
    places: Array, weight: Array, n_intervals: int, tol: float, max_iter: int
) -> tuple[Array, float, int]:
    """Maximise the likelihood over the hazards of the innermost intervals.

    ``places`` has the shape (3, n_rows), as in `TurnbullFit`. Return the hazards, the largest
    violation of the optimality conditions, and the number of rounds taken.
    """
    entry, first, stop = places
    free = interval_sums(entry, first, np.sign(weight), n_intervals) > 0
    survivors = interval_sums(entry, first, weight, n_intervals)[free]
    rows = np.flatnonzero((weight > 0) & (stop > first))
    first = first[rows]
    stop = stop[rows]
    weight = weight[rows]
    hazard = np.zeros(n_intervals)
    if not free.all():
        # An interval that nobody is known to survive takes an infinite hazard at no cost, and that
        # settles every row that may have failed in it. The last such interval of a row is enough.
        latest = np.maximum.accumulate(np.where(free, -1, np.arange(n_intervals)))[stop - 1]
        open_rows = latest < first
        hazard[latest[~open_rows]] = np.inf
        free_before: Array = np.cumsum(free) - free
        first = free_before[first[open_rows]]
        stop = free_before[stop[open_rows] - 1] + 1
        weight = weight[open_rows]
    n_free = len(survivors)
    # Start with each row's event spread evenly over its intervals.
    covered = interval_sums(first, stop, np.ones(len(first)), n_free) > 0
    free_hazard = np.log1p(
        covered * interval_sums(first, stop, weight / (stop - first), n_free) / survivors
    )
    gap, n_iter = improve_hazards(first, stop, weight, None, survivors, free_hazard, tol, max_iter)
    hazard[free] = free_hazard
    return hazard, gap, n_iter


@compiled(work=100, slow_to_compile=True)
def improve_hazards(
    first: Array,
    stop: Array,
    weight: Array,
    ratio: Array | None,
    survivors: Array,
    hazard: Array,
    tol: float,
    max_iter: int,
) -> tuple[float, int]:
    """Improve ``hazard`` in place, and return the gap and the rounds taken.

    ``first``, ``stop``, ``weight`` and ``ratio`` describe the rows that fail. ``survivors`` and
    ``hazard`` have one value an interval. A round is a convex-minorant step, which finds the zeros
    quickly, and an EM step, which always ascends.
    """
    n_intervals = len(survivors)
    n_iter = 0
    exposed = _scaled(weight, ratio)
    inside = interval_sums(first, stop, exposed, n_intervals)
    arriving = np.zeros(n_intervals)
    for i in range(len(first)):
        arriving[first[i]] += weight[i]
    while True:
        odds = _scaled(row_sums(first, stop, hazard), ratio)
        for i in range(len(odds)):
            odds[i] = 1.0 / np.expm1(odds[i])  # of surviving the row's interval
        event_score = interval_sums(first, stop, exposed * odds, n_intervals)
        gap = 0.0
        for j in range(n_intervals):
            violation = event_score[j] / survivors[j] - 1.0
            if hazard[j] != 0:
                violation = abs(violation)
            if not violation <= gap:  # so written that NaN is kept
                gap = abs(violation)
        if gap < tol or n_iter == max_iter:
            return gap, n_iter
        n_iter += 1
        odds = _minorant_step(
            first, stop, weight, ratio, odds, event_score - survivors, survivors, hazard
        )
        event_score = interval_sums(first, stop, exposed * odds, n_intervals)
        if ratio is None:
            _em_step(event_score, arriving, survivors, hazard)
        else:  # that step has no closed form; this is EM for Poisson counts in the intervals
            hazard *= (np.maximum(event_score, 0.0) + inside) / (survivors + inside)


@compiled
def _minorant_step(
    first: Array,
    stop: Array,
    weight: Array,
    ratio: Array | None,
    odds: Array,
    gradient: Array,
    survivors: Array,
    hazard: Array,
) -> Array:
    """Take a diagonal Newton step in the running sum of the hazards, and return the new odds."""
    n_intervals = len(hazard)
    hessian_diagonal = np.zeros(n_intervals + 1)
    for i in range(len(first)):
        curvature = weight[i] * odds[i] * (1.0 + odds[i])
        if ratio is not None:
            curvature *= ratio[i] * ratio[i]
        hessian_diagonal[first[i]] += curvature
        hessian_diagonal[stop[i]] += curvature
    # Pool adjacent violators. A block's level is its weighted mean; none may lie below 0.
    block_sum = np.empty(n_intervals)
    block_weight = np.empty(n_intervals)
    block_start = np.empty(n_intervals, np.int64)
    n_blocks = 0
    cumulative = 0.0
    for j in range(n_intervals):
        cumulative += hazard[j]
        block_weight[n_blocks] = hessian_diagonal[j + 1] + 1e-6 * survivors[j]
        block_sum[n_blocks] = (
            block_weight[n_blocks] * cumulative
            + gradient[j]
            - (gradient[j + 1] if j < n_intervals - 1 else 0)
        )
        block_start[n_blocks] = j
        while n_blocks and block_sum[n_blocks - 1] * block_weight[n_blocks] >= (
            block_sum[n_blocks] * block_weight[n_blocks - 1]
        ):
            block_sum[n_blocks - 1] += block_sum[n_blocks]
            block_weight[n_blocks - 1] += block_weight[n_blocks]
            n_blocks -= 1
        n_blocks += 1
    step = np.empty(n_intervals)
    block = 0
    cumulative = 0.0
    expected_gain = 0.0
    cost = 0.0
    for j in range(n_intervals):
        step[j] = -hazard[j]
        if block < n_blocks and block_start[block] == j:
            level = max(block_sum[block] / block_weight[block], cumulative)
            step[j] += level - cumulative
            block += 1
            cumulative = level
        expected_gain += gradient[j] * step[j]
        cost += survivors[j] * step[j]
    # Halve the step until it gains a fair share of what the gradient promised.
    change = _scaled(row_sums(first, stop, step), ratio)
    new_odds = np.empty(len(odds))
    step_size = 1.0
    for _ in range(40):
        gain = -step_size * cost  # summed as a difference, so that a tiny gain is still exact
        for i in range(len(first)):
            shrink = np.expm1(-step_size * change[i])
            lost = shrink * odds[i]  # the share of the row's likelihood; it must keep some
            gain += weight[i] * np.log1p(-lost) if lost < 0.999 else -np.inf
            new_odds[i] = odds[i] * (1.0 + shrink) / (1.0 - lost)
        if gain >= 0.2 * step_size * expected_gain:
            for j in range(n_intervals):
                hazard[j] += step_size * step[j]
            return new_odds
        step_size /= 2
    return odds


@compiled
def _em_step(event_score: Array, arriving: Array, survivors: Array, hazard: Array) -> None:
    """Share each row's event among its intervals, and take the product-limit hazards."""
    undecided = 0.0  # the expected weight of rows that are alive inside their own interval
    for j in range(len(hazard)):
        undecided += arriving[j]
        if hazard[j] > 0:
            events = min(-np.expm1(-hazard[j]) * (undecided + max(event_score[j], 0.0)), undecided)
            undecided -= events
            hazard[j] = np.log1p(events / (survivors[j] + undecided))


@compiled_with_caller
def _scaled(values: Array, ratio: Array | None) -> Array:
    """Multiply by the hazard ratios, if there are any. Numba compiles the two cases apart."""
    if ratio is None:
        return values
    return values * ratio


@compiled
def row_sums(first: Array, stop: Array, values: Array) -> Array:
    """Return, for each row, the sum of the values from ``first`` up to ``stop``."""
    running = np.zeros(len(values) + 1)
    for j in range(len(values)):
        running[j + 1] = running[j] + values[j]
    sums = np.empty(len(first))
    for i in range(len(first)):
        # A single value is read directly, since a difference of sums would lose a small one.
        alone = stop[i] == first[i] + 1
        sums[i] = values[first[i]] if alone else running[stop[i]] - running[first[i]]
    return sums


@compiled
def interval_sums(first: Array, stop: Array, values: Array, m: int) -> Array:
    """Return, for each j, the sum of the values with first ≤ j < stop."""
    sums = np.zeros(m)
    change = np.zeros(m + 1)
    for i in range(len(first)):
        if stop[i] == first[i] + 1:
            sums[first[i]] += values[i]
        elif stop[i] > first[i]:
            change[first[i]] -= values[i]
            change[stop[i]] += values[i]
    running = 0.0
    for j in range(m - 1, -1, -1):
        running += change[j + 1]
        sums[j] += running
    return sums
