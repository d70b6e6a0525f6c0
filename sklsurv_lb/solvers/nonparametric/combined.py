"""The NPMLE for a cohort of both incident and prevalent cases (Vardi 1985).

With m of the n rows prevalent, the likelihood is ∏ f^δ·S^(1−δ) / μ^m. Its conditions for a maximum
are those of a sample that was selected with the chance n − m + m·t/μ. So Vardi's solver gives the
maximum, once it is handed the μ that it returns: a root in one variable.
"""

import numpy as np

from ..._utils.typing import Array
from .vardi import MAX_ITER, TOL, VardiFit, fit_vardi

_MOST_SOLVES = 60
_PILOT_TIMES = 2000  # a sample of many more distinct times starts from the fit to so many bins


def fit_combined(
    chance: Array,
    events: Array,
    censored: Array,
    prevalent_share: float,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
) -> VardiFit:
    """Fit the counts of both kinds together, as `fit_vardi` takes them.

    ``chance`` is a prevalent case's chance of selection at each time: under length bias, the time.
    """
    if prevalent_share == 1:
        return fit_vardi(chance, events, censored, tol, max_iter)
    return _find_mean(chance, events, censored, prevalent_share, tol, max_iter)[0]


def combined_chance(chance: Array, mean: float, prevalent_share: float) -> Array:
    """Return the whole cohort's chance of selection, where ``mean`` is the mean of ``chance``."""
    return 1 - prevalent_share + prevalent_share * chance / mean


def _find_mean(
    chance: Array, events: Array, censored: Array, share: float, tol: float, max_iter: int
) -> tuple[VardiFit, float, float]:
    """Return the fit, log μ, and the slope in log μ of the mismatch whose root that is."""
    if len(chance) > 5 * _PILOT_TIMES:
        firsts = np.arange(0, len(chance), len(chance) // _PILOT_TIMES)
        middles = np.add.reduceat(chance, firsts) / np.diff(firsts, append=len(chance))
        binned = [np.add.reduceat(column, firsts) for column in (events, censored)]
        _, log_mean, slope = _find_mean(middles, binned[0], binned[1], share, 1e-7, MAX_ITER)
    else:
        log_mean, slope = np.log(np.average(chance, weights=events + censored)), -1.0
    n_iter = 0
    last = None
    for attempt in range(_MOST_SOLVES, 0, -1):
        selection = combined_chance(chance, np.exp(log_mean), share)
        fit = fit_vardi(selection, events, censored, tol / 2, max_iter)
        n_iter = max(n_iter, fit.n_iter)
        mismatch = np.log(chance @ fit.mass) - log_mean
        # The wrong μ changes the gain from moving mass to any time by at most this much.
        gap = fit.gap + abs(mismatch) * (share > 0)
        if gap < tol or not fit.gap < tol or attempt == 1:
            break
        fit = fit._replace(mass=np.empty(0))  # which is as large as the sample
        if last is not None:  # the secant; the true slope lies between −1 and 0
            slope = float(np.clip((mismatch - last[1]) / (log_mean - last[0]), -1, -0.05))
        last = log_mean, mismatch
        log_mean -= float(mismatch / slope)
    return VardiFit(fit.mass, float(gap), n_iter), log_mean, slope
