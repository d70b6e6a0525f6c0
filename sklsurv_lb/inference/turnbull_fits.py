"""What the tests on interval-censored rows share: a checked fit, and a bootstrap within groups."""

from collections.abc import Callable
from functools import partial

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._utils.typing import Array
from ..estimators.base.collapse import early_collapse
from ..exceptions import notice, warn, with_notice
from ..resampling import Task
from ..solvers.nonparametric.innermost import Atoms, TurnbullFit, fit_turnbull, to_atoms
from ..solvers.nonparametric.turnbull import TOL
from ..target import Outcome
from ..uncertainty import SamplingUnits

WeightedStatistic = Callable[[Array], Array]

_MOST_LEFT_OUT = 200  # of a group's rows, in the jackknife


def atoms_of(outcome: Outcome) -> Atoms:
    """Encode an outcome's rows for Turnbull's estimator."""
    return to_atoms(outcome.left, outcome.right, outcome.at_risk_from)


def checked_fit(atoms: Atoms, rows: Array, adjust: bool) -> tuple[TurnbullFit, float | None]:
    """Fit Turnbull's curve to the marked rows, and warn if it does not converge.

    Return the fit, and the time at which it collapses early, if it does.
    """
    weight = rows.astype(float)
    fit = fit_turnbull(atoms, weight, adjust)
    if not fit.gap < TOL:
        warn(with_notice(ConvergenceWarning, notice("test_curve_not_converged")))
    return fit, early_collapse(fit.curve(), atoms.times[atoms.first // 2], weight)


def within_groups(
    statistic: WeightedStatistic, atoms: Atoms, codes: Array, used: Array, units: SamplingUnits
) -> Task:
    """Return a task that resamples each group's used rows, and applies ``statistic`` to weights.

    Clusters are drawn from the whole sample, since one may have rows in several groups.
    """
    if units.is_grouped:
        return partial(_resample_units, statistic, units, codes, used)
    return partial(_resample_groups, statistic, _members(atoms, codes, used), len(codes))


def variance_df(statistic: WeightedStatistic, atoms: Atoms, codes: Array, used: Array) -> float:
    """Return Satterthwaite's degrees of freedom for a variance from resamples within groups.

    That variance is about the sum of the rows' squared influences, and is uncertain when a few rows
    hold much of it. The influences come from leaving out one row at a time.
    """
    influences, shares = [], []
    for rows in _members(atoms, codes, used):
        if len(rows) < 2:  # a lone row is in every resample
            continue
        places = np.linspace(0, len(rows) - 1, min(len(rows), _MOST_LEFT_OUT)).round().astype(int)
        values = np.array(
            [statistic(1.0 * used * (np.arange(len(used)) != i)) for i in rows[places]]
        )
        values = values[np.isfinite(values).all(axis=1)]
        if len(values):
            influences.append(values - values.mean(axis=0))
            shares.append(len(rows) / len(values))
    if not influences:
        return np.inf
    covariance = sum(share * a.T @ a for share, a in zip(shares, influences, strict=True))
    precision = np.linalg.pinv(covariance, hermitian=True)
    # On the scale where it is the identity, a Wishart matrix of k rows on df degrees of freedom
    # has variances that sum to k(k + 1)/df.
    total = 0.0
    for share, a in zip(shares, influences, strict=True):
        products = a @ precision @ a.T
        total += share * ((products.diagonal() ** 2).sum() - (products**2).sum() / len(a))
    k = len(precision)
    return k * (k + 1) / total if total > 1e-12 else np.inf


def _members(atoms: Atoms, codes: Array, used: Array) -> list[Array]:
    """Return each group's used rows, sorted so that row order cannot change a seeded result."""
    order = np.lexsort(atoms[1:])
    return [order[(used & (codes == group))[order]] for group in range(codes.max() + 1)]


def _resample_groups(
    statistic: WeightedStatistic,
    members: list[Array],
    n_rows: int,
    rng: np.random.Generator,
    size: int,
) -> Array:
    values = []
    for _ in range(size):
        weight = np.zeros(n_rows)
        for rows in members:
            weight[rows] = SamplingUnits(np.ones(len(rows))).draw(rng)
        values.append(statistic(weight))
    return np.array(values)


def _resample_units(
    statistic: WeightedStatistic,
    units: SamplingUnits,
    codes: Array,
    used: Array,
    rng: np.random.Generator,
    size: int,
) -> Array:
    failure = np.full(codes.max(), np.nan)  # a statistic has a figure for each group but the first
    weights = (units.draw(rng) * used for _ in range(size))
    return np.array([statistic(w) if np.bincount(codes, w).all() else failure for w in weights])
