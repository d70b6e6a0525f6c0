"""What the tests on interval-censored rows share: the pooled fit and a bootstrap within groups."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._utils.typing import Array
from ..estimators.base.collapse import early_collapse
from ..exceptions import CollapseWarning, warn
from ..resampling import Task, bootstrap_weights
from ..solvers.nonparametric.innermost import Atoms, TurnbullFit, fit_turnbull
from ..solvers.nonparametric.turnbull import TOL

Statistic: TypeAlias = Callable[[Array], Array]


def checked_fit(
    atoms: Atoms, weight: Array, adjust: bool, whose: str, consequence: str | None
) -> tuple[TurnbullFit, bool]:
    """Fit a curve, and say whether an early collapse with this ``consequence`` was warned of."""
    fit = fit_turnbull(atoms, weight, adjust)
    if not fit.gap < TOL:
        warn(ConvergenceWarning(f"{whose} did not converge, so the test is inexact."))
    time = early_collapse(fit.curve(), atoms.times[atoms.first // 2], weight)
    if time is not None and consequence:
        remedy = "Keep" if adjust else "Set adjust=True, or keep"
        message = (
            f"{whose} collapses to zero at time {time:g}, so {consequence}. {remedy} only the rows "
            "that entered from then on, or use IntervalLogRankTest."
        )
        warn(CollapseWarning(message))
        return fit, True
    return fit, False


def within_groups(statistic: Statistic, atoms: Atoms, codes: Array, used: Array) -> Task:
    """Return a task that resamples each group's used rows, and applies ``statistic`` to weights."""
    order = np.lexsort(atoms[1:])  # so that row order cannot change a seeded result
    members = [order[(used & (codes == group))[order]] for group in range(codes.max() + 1)]
    return partial(_resample_groups, statistic, members, len(codes))


def _resample_groups(
    statistic: Statistic, members: list[Array], n: int, rng: np.random.Generator, size: int
) -> Array:
    values = []
    for _ in range(size):
        weight = np.zeros(n)
        for rows in members:
            weight[rows] = bootstrap_weights(rng, np.ones(len(rows)))
        values.append(statistic(weight))
    return np.array(values)
