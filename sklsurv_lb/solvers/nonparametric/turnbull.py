"""The hazards of the innermost intervals, by convex-minorant and product-limit EM steps.

With h_j ≥ 0 the cumulative hazard across interval j, the log-likelihood is the concave
−Σ survivors_j·h_j + Σ weight_i·log(1 − exp(−Σ h_j)), the inner sum running over the intervals in
which row i may have failed. Its slope in h_j is pull_j − survivors_j, so at the maximum
pull_j/survivors_j is 1 where h_j > 0 and at most 1 elsewhere. Every step is O(rows + intervals).

Under proportional hazards a row's sums are multiplied by its ``ratio``, as is its part in
``survivors``.
"""

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.typing import Array

TOL = 1e-8
MAX_ITER = 10_000


def solve_hazards(
    places: Array, weight: Array, m: int, tol: float, max_iter: int
) -> tuple[Array, float, int]:
    """Return the hazards, the largest breach of the optimality conditions, and the rounds taken."""
    entry, first, stop = places
    free = interval_sums(entry, first, np.sign(weight), m) > 0
    survivors = interval_sums(entry, first, weight, m)[free]
    rows = np.flatnonzero((weight > 0) & (stop > first))
    first, stop, weight = first[rows], stop[rows], weight[rows]
    hazard = np.zeros(m)
    if not free.all():
        # An interval that nobody is known to survive takes an infinite hazard at no cost, and that
        # settles every row that may have failed in it. The last such interval of a row is enough.
        latest = np.maximum.accumulate(np.where(free, -1, np.arange(m)))[stop - 1]
        open_rows = latest < first
        hazard[latest[~open_rows]] = np.inf
        free_before: Array = np.cumsum(free) - free
        first, stop = free_before[first[open_rows]], free_before[stop[open_rows] - 1] + 1
        weight = weight[open_rows]
    size = len(survivors)
    covered = interval_sums(first, stop, np.ones(len(first)), size) > 0
    found = np.log1p(
        covered * interval_sums(first, stop, weight / (stop - first), size) / survivors
    )
    gap, n_iter = improve_hazards(first, stop, weight, None, survivors, found, tol, max_iter)
    hazard[free] = found
    return hazard, gap, n_iter


@compiled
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
    """Improve ``hazard`` in place, and return the gap and the rounds taken."""
    m, n_iter = len(survivors), 0
    exposed = _scaled(weight, ratio)
    inside = interval_sums(first, stop, exposed, m)
    arriving = np.zeros(m)
    for i in range(len(first)):
        arriving[first[i]] += weight[i]
    while True:
        odds = _scaled(row_sums(first, stop, hazard), ratio)
        for i in range(len(odds)):
            odds[i] = 1.0 / np.expm1(odds[i])  # of surviving the row's interval
        pull = interval_sums(first, stop, exposed * odds, m)
        gap = 0.0
        for j in range(m):
            breach = pull[j] / survivors[j] - 1.0
            if not (breach if hazard[j] == 0 else abs(breach)) <= gap:
                gap = abs(breach)
        if gap < tol or n_iter == max_iter:
            return gap, n_iter
        n_iter += 1
        odds = _minorant_step(first, stop, weight, ratio, odds, pull - survivors, survivors, hazard)
        pull = interval_sums(first, stop, exposed * odds, m)
        if ratio is None:
            _em_step(pull, arriving, survivors, hazard)
        else:  # that step has no closed form; this is EM for Poisson counts in the intervals
            hazard *= (np.maximum(pull, 0.0) + inside) / (survivors + inside)


@compiled
def _minorant_step(
    first: Array,
    stop: Array,
    weight: Array,
    ratio: Array | None,
    odds: Array,
    slope: Array,
    survivors: Array,
    hazard: Array,
) -> Array:
    """Take a diagonal Newton step in the running sum of the hazards, and return the new odds."""
    m = len(hazard)
    bend = np.zeros(m + 1)
    for i in range(len(first)):
        curvature = weight[i] * odds[i] * (1.0 + odds[i])
        if ratio is not None:
            curvature *= ratio[i] ** 2
        bend[first[i]] += curvature
        bend[stop[i]] += curvature
    # Pool adjacent violators. A block's level is force/stiffness; none may lie below 0.
    force, stiffness, begins = np.empty(m), np.empty(m), np.empty(m, np.int64)
    blocks, reached = 0, 0.0
    for j in range(m):
        reached += hazard[j]
        stiffness[blocks] = bend[j + 1] + 1e-6 * survivors[j]
        force[blocks] = stiffness[blocks] * reached + slope[j] - (slope[j + 1] if j < m - 1 else 0)
        begins[blocks] = j
        while blocks and force[blocks - 1] * stiffness[blocks] >= (
            force[blocks] * stiffness[blocks - 1]
        ):
            force[blocks - 1] += force[blocks]
            stiffness[blocks - 1] += stiffness[blocks]
            blocks -= 1
        blocks += 1
    step = np.empty(m)
    block, reached, promised, cost = 0, 0.0, 0.0, 0.0
    for j in range(m):
        step[j] = -hazard[j]
        if block < blocks and begins[block] == j:
            level = max(force[block] / stiffness[block], reached)
            step[j] += level - reached
            block, reached = block + 1, level
        promised += slope[j] * step[j]
        cost += survivors[j] * step[j]
    change = _scaled(row_sums(first, stop, step), ratio)
    new_odds, size = np.empty(len(odds)), 1.0
    for _ in range(40):
        gain = -size * cost  # summed as a difference, so that a tiny gain is still exact
        for i in range(len(first)):
            shrink = np.expm1(-size * change[i])
            lost = shrink * odds[i]  # the share of the row's likelihood; it must keep some
            gain += weight[i] * np.log1p(-lost) if lost < 0.999 else -np.inf
            new_odds[i] = odds[i] * (1.0 + shrink) / (1.0 - lost)
        if gain >= 0.2 * size * promised:
            for j in range(m):
                hazard[j] += size * step[j]
            return new_odds
        size /= 2
    return odds


@compiled
def _em_step(pull: Array, arriving: Array, survivors: Array, hazard: Array) -> None:
    """Share each row's event among its intervals, and take the product-limit hazards."""
    undecided = 0.0  # the expected weight of rows that are alive inside their own interval
    for j in range(len(hazard)):
        undecided += arriving[j]
        if hazard[j] > 0:
            events = min(-np.expm1(-hazard[j]) * (undecided + max(pull[j], 0.0)), undecided)
            undecided -= events
            hazard[j] = np.log1p(events / (survivors[j] + undecided))


@compiled
def _scaled(values: Array, ratio: Array | None) -> Array:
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
        alone = stop[i] == first[i] + 1
        sums[i] = values[first[i]] if alone else running[stop[i]] - running[first[i]]
    return sums


@compiled
def interval_sums(first: Array, stop: Array, values: Array, m: int) -> Array:
    """Return, for each j, the sum of the values with first ≤ j < stop."""
    sums, change = np.zeros(m), np.zeros(m + 1)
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
