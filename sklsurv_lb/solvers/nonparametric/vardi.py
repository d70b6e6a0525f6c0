"""Vardi's (1989) NPMLE by a primal-dual interior-point Newton method.

With d_j proportional to the population's mass at time w_j, and s_j = Σ_{k≥j} d_k, the problem is
to maximise the concave Σ events_j·log d_j + censored_j·log s_j − n·Σ w_j·d_j over d ≥ 0. At the
maximum d_j·z_j = events_j, where z_j = n·w_j − Σ_{k≤j} censored_k/s_k must not be negative.
Newton's method follows those equations with right sides kept positive, and lets them shrink.
"""

from typing import NamedTuple

import numpy as np

from ..._utils.compiling import compiled
from ..._utils.typing import Array

TOL = 1e-9
MAX_ITER = 200


class VardiFit(NamedTuple):
    """The population's masses, which sum to 1, and how well they meet the optimality condition."""

    mass: Array
    gap: float
    n_iter: int


def tabulate(time: Array, event: Array, weight: Array | None = None) -> tuple[Array, Array, Array]:
    """Return the distinct times, and the weight of events and of censorings at each."""
    times, index = np.unique(time, return_inverse=True)
    cell = np.where(event, index, index + len(times))
    counts = np.bincount(cell, weight, 2 * len(times)).astype(float)
    return times, counts[: len(times)], counts[len(times) :]


def fit_vardi(
    times: Array, events: Array, censored: Array, tol: float = TOL, max_iter: int = MAX_ITER
) -> VardiFit:
    """Fit counts on increasing times. A time with no count gets no mass.

    ``times``, ``events`` and ``censored`` have the shape (n_times,), as `tabulate` returns them.
    """
    seen = events + censored > 0
    total = events.sum() + censored.sum()
    masses, gap, n_iter = solve(
        times[seen] / times[-1], events[seen] / total, censored[seen] / total, tol, max_iter
    )
    mass = np.zeros(len(times))
    mass[seen] = masses / masses.sum()
    return VardiFit(mass, gap, n_iter)


def log_likelihood(
    times: Array, events: Array, censored: Array, mass: Array, prevalent_share: float = 1.0
) -> float:
    """Return Σ events·log f + censored·log S(w−) − m·log μ, with m prevalent cases."""
    tail = np.cumsum(mass[::-1])[::-1]
    died = events > 0
    was_censored = censored > 0
    return float(
        events[died] @ np.log(mass[died])
        + censored[was_censored] @ np.log(tail[was_censored])
        - prevalent_share * (events.sum() + censored.sum()) * np.log(times @ mass)
    )


@compiled
def _optimality_gap(w: Array, events: Array, censored: Array, d: Array, tail: Array) -> float:
    """Fill ``tail`` with s, and return the largest gain rate of moving mass to any one time."""
    total = 0.0
    mean = 0.0
    for j in range(len(w) - 1, -1, -1):
        total += d[j]
        tail[j] = total
        mean += w[j] * d[j]
    censored_score = 0.0
    worst = 0.0
    for j in range(len(w)):
        censored_score += censored[j] / tail[j]
        rate = (censored_score + events[j] / d[j] if events[j] > 0 else censored_score) / w[j]
        if not rate <= worst:  # so written that NaN is kept
            worst = rate
    return max(worst * mean - 1.0, 0.0)


@compiled(work=30, slow_to_compile=True)
def solve(
    w: Array, events: Array, censored: Array, tol: float, max_iter: int
) -> tuple[Array, float, int]:
    """Return d, the gap and the steps taken, for counts that sum to 1 and any positive ``w``.

    The names d, z and w are those of the module's docstring, and ``tail`` is s. The masses d are
    not normalised.
    """
    n_times = len(w)
    d = np.empty(n_times)
    z = np.empty(n_times)
    tail = np.empty(n_times)
    step = np.empty(n_times)
    dual_step = np.empty(n_times)
    for j in range(n_times):
        d[j] = (events[j] + censored[j]) / w[j]
        z[j] = w[j]
    barrier = 0.1
    gap = _optimality_gap(w, events, censored, d, tail)
    n_iter = 0
    spare_steps = 2
    while True:
        if gap < tol:
            # Times that the barrier alone keeps alive get exactly no mass, if that is as good.
            for j in range(n_times):
                idle = (
                    events[j] == 0 and d[j] * w[j] * w[j] < z[j] * censored[j] and j < n_times - 1
                )
                step[j] = 0.0 if idle else d[j]
            pruned = _optimality_gap(w, events, censored, step, dual_step)
            if pruned < tol:
                return step, pruned, n_iter
            spare_steps -= 1
        if n_iter == max_iter or (gap < tol and spare_steps < 0):
            return d, gap, n_iter
        n_iter += 1
        # The Newton system is tridiagonal in s. Forward elimination carries the curvature and the
        # gradient of all earlier times, in a form that subtracts nothing and so loses no digits.
        carried_curvature = 0.0
        carried_gradient = 0.0
        censored_score = 0.0
        for j in range(n_times):
            share = censored[j] / tail[j]
            censored_score += share
            carried_curvature += share / tail[j]
            target = max(events[j], barrier * censored[j])
            residual = target + d[j] * (censored_score - w[j] - carried_gradient)
            inverse_pivot = 1.0 / (z[j] + carried_curvature * d[j])
            step[j] = residual * inverse_pivot
            dual_step[j] = (
                carried_curvature * d[j] * inverse_pivot
            )  # the coupling to later times, for now
            carried_gradient += carried_curvature * step[j]
            carried_curvature *= z[j] * inverse_pivot
        # Back substitution.
        later_steps = 0.0
        primal_shrink = 0.0
        dual_shrink = 0.0
        for j in range(n_times - 1, -1, -1):
            step[j] -= dual_step[j] * later_steps
            later_steps += step[j]
            target = max(events[j], barrier * censored[j])
            dual_step[j] = (target - z[j] * step[j]) / d[j] - z[j]
            primal_shrink = max(primal_shrink, -step[j] / d[j])
            dual_shrink = max(dual_shrink, -dual_step[j] / z[j])
        # Stop short of the boundary, so that d and z stay positive.
        boundary_share = 1.0 - min(0.05, barrier)
        primal = boundary_share / max(primal_shrink, boundary_share)
        dual = boundary_share / max(dual_shrink, boundary_share)
        for j in range(n_times):
            d[j] += primal * step[j]
            z[j] += dual * dual_step[j]
        gap = _optimality_gap(w, events, censored, d, tail)
        # The barrier falls fast after a full step, and waits after a short one.
        shortfall = 1.0 - min(primal, dual)
        barrier_factor = max(shortfall * shortfall, min(0.1, np.sqrt(barrier)), 0.01)
        barrier = max(barrier * barrier_factor, 1e-3 * tol, 1e-15)
