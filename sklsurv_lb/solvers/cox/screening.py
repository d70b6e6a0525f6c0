"""Many small Cox models on one set of risk sets: each is some adjusters and one tested column.

The general solver is built for one large fit. Here the cost is the number of fits, so one compiled
sweep gives the partial likelihood with both its derivatives, and each fit starts from the model of
the adjusters. Ties are Efron's.
"""

from typing import NamedTuple

import numpy as np

from ..._utils.compiling import compiled, compiled_with_caller
from ..._utils.typing import Array
from .spells import Spells

_MAX_ITER = 100
_LONGEST_STEP = 10.0  # in the log hazard ratio between a column's least and greatest values
_NO_INFORMATION = 1e-10


class SmallFit(NamedTuple):
    """A maximum of the partial likelihood. ``runs_away`` marks coefficients that are infinite."""

    coef: Array
    information: Array
    log_likelihood: float
    runs_away: Array
    converged: bool


def fit_small(
    spells: Spells, design: Array, counts: Array, start: Array, n_tested: int = 0
) -> SmallFit | None:
    """Maximise by Newton's method; None if the last ``n_tested`` columns hold no information.

    ``design`` has a row for each spell, and columns whose range is 1. ``counts`` is the number of
    subjects in each spell, which is 0 for one that is left out.
    """
    deaths = counts * (spells.events > 0)
    observed = deaths @ design
    stratum_ends = np.cumsum(np.bincount(spells.strata))[spells.strata]
    layout = (spells.first, spells.stop, spells.leaving, stratum_ends)
    jitter = 1e-12 * np.eye(len(start))  # an adjuster may be constant in the rows that are left

    def evaluate(coef: Array) -> tuple[float, Array, Array]:
        log_risk = design @ coef
        log_risk -= log_risk.max()
        risk = counts * np.exp(log_risk)
        log_sums, mean, information = _sweep(design, risk, deaths, *layout)
        return deaths @ log_risk - log_sums, observed - mean, information + jitter

    coef = start
    value, gradient, information = evaluate(coef)
    if n_tested:
        variances = np.diag(np.linalg.inv(information))[-n_tested:]
        if not (np.abs(variances) * _NO_INFORMATION * max(deaths.sum(), 1) < 1).all():
            return None
    for _ in range(_MAX_ITER):
        step = np.linalg.solve(information, gradient)
        gain = float(gradient @ step)
        # Under separation the gain vanishes while the step does not. The likelihood ratio has then
        # reached its limit, although the coefficient has none.
        runs_away = np.abs(step) > 0.1
        if gain < (1e-8 if runs_away.any() else 1e-13):
            return SmallFit(coef + step, information, value + max(gain, 0) / 2, runs_away, True)
        step *= _LONGEST_STEP / np.maximum(np.linalg.norm(step, np.inf), _LONGEST_STEP)
        for _ in range(30):
            trial = evaluate(coef + step)
            if value - 1e-12 * abs(value) <= trial[0] < np.inf:
                break
            step /= 2
        else:
            break
        coef = coef + step
        value, gradient, information = trial
    return SmallFit(coef, information, value, np.zeros(len(coef), bool), False)


@compiled_with_caller
def _add(sums: Array, design: Array, i: int, risk: float) -> None:
    """Add a spell to the sums of risk, of risk·x, and of the lower triangle of risk·x·xᵀ."""
    k = design.shape[1]
    sums[0] += risk
    place = k + 1
    for a in range(k):
        weighted = risk * design[i, a]
        sums[1 + a] += weighted
        for b in range(a + 1):
            sums[place] += weighted * design[i, b]
            place += 1


@compiled(work=4)
def _sweep(
    design: Array,
    risk: Array,
    deaths: Array,
    first: Array,
    stop: Array,
    leaving: Array,
    stratum_ends: Array,
) -> tuple[float, Array, Array]:
    """Sum, over the events, each risk set's log total risk, and its mean and covariance of x."""
    n, k = design.shape
    size = 1 + k + k * (k + 1) // 2
    at_risk = np.zeros(size)
    dying = np.zeros(size)
    mean = np.zeros(k)
    total_mean = np.zeros(k)
    information = np.zeros((k, k))
    log_sums = 0.0
    largest = 0.0
    joining = n - 1
    going = n - 1
    for j in range(len(stratum_ends) - 1, -1, -1):  # backwards, so only late entry subtracts
        while going >= 0 and first[leaving[going]] > j:
            _add(at_risk, design, leaving[going], -risk[leaving[going]])
            going -= 1
        if at_risk[0] < 1e-6 * largest:  # what is left has lost its digits, so it is summed afresh
            at_risk[:] = 0.0
            i = joining + 1
            while i < n and stop[i] <= stratum_ends[j]:
                if first[i] <= j:
                    _add(at_risk, design, i, risk[i])
                i += 1
            largest = 0.0
        n_dying = 0.0
        while joining >= 0 and stop[joining] > j:
            _add(at_risk, design, joining, risk[joining])
            n_dying += deaths[joining]
            joining -= 1
        largest = max(largest, at_risk[0])
        if n_dying > 1:
            dying[:] = 0.0
            i = joining + 1
            while i < n and stop[i] == j + 1:
                if deaths[i] > 0:
                    _add(dying, design, i, risk[i])
                i += 1
        for gone in range(int(n_dying)):
            share = gone / n_dying
            total = at_risk[0] - share * dying[0]
            log_sums += np.log(total)
            inverse = 1 / total
            place = k + 1
            for a in range(k):
                mean[a] = (at_risk[1 + a] - share * dying[1 + a]) * inverse
                total_mean[a] += mean[a]
                for b in range(a + 1):
                    second = (at_risk[place] - share * dying[place]) * inverse
                    information[a, b] += second - mean[a] * mean[b]
                    place += 1
    for a in range(k):
        for b in range(a):
            information[b, a] = information[a, b]
    return log_sums, total_mean, information
