"""Reading figures with their 95% limits from a fitted curve, and comparing two groups' figures."""

from copy import copy
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from .._utils.typing import Array
from ..curve import SurvivalCurve
from ..estimators.base.bootstrap import BootstrapEstimator
from ..inference.base import difference_limits
from ..resampling import percentile_interval
from .findings import Difference, Estimate, Findings, Group, Readings

MOST_STEPS = 2000


def read_curve(model: Any, found: Findings, most: int = MOST_STEPS) -> Readings:
    """Return the median, survival at the fixed times, the restricted mean, and the band."""
    at, tau = found.at, found.tau
    times = np.append(at, _steps(model, found.origin, most))
    if isinstance(model, BootstrapEstimator):
        median, limits, means = _resampled(model, times, tau, found.resampling)
    else:
        median = model.quantile_interval().iloc[0].tolist()
        limits = model.confidence_interval(times)[["lower", "upper"]].to_numpy().T
        means = None if tau is None else model.restricted_mean_interval(tau)
    table = np.column_stack([times, model.survival_function(times), *limits])
    survival = [Estimate(*row) for row in table[: len(at)].tolist()]
    mean = None
    if tau is not None:
        mean = Estimate(tau, *means[["estimate", "lower", "upper", "se"]].iloc[0].tolist())
    return Readings(median, survival, mean, table[len(at) :])


def _steps(model: Any, origin: float, most: int) -> Array:
    """Return the times at which the curve steps or bends or, if they are many, an even choice."""
    curve = model.curve_
    span = origin, max(model.time_range_[1], origin)
    # A resample's slopes may lie anywhere, and not just where the estimate's do.
    slopes = [] if curve.lefts is None else [curve.lefts, np.linspace(*span, 201)]
    times = np.unique(np.clip(np.concatenate([span, curve.times, *slopes]), *span))
    return times[np.linspace(0, len(times) - 1, min(len(times), most)).round().astype(int)]


def _resampled(
    model: Any, times: Array, tau: float | None, resampling: dict[str, Any]
) -> tuple[list[float], Array, Any]:
    """Return what the model's three methods for intervals would, from one pass of refits."""
    options = (resampling[name] for name in ("n_resamples", "random_state", "n_jobs", "progress"))
    values, n_failed = model._bootstrap(partial(_read, times, tau or 0.0), 0.95, *options)
    limits, means = np.array(percentile_interval(values[:, 1:], 0.95)), None
    if tau is not None:
        drawn = copy(model)
        drawn._bootstrap = lambda *_: (values[:, :1], n_failed)
        means = drawn.restricted_mean_interval(tau)
    return [model.median_, *limits[:, 0].tolist()], limits[:, 1:], means


def _read(times: Array, tau: float, curve: SurvivalCurve) -> Array:
    return np.concatenate([[curve.restricted_mean(tau), curve.quantile(0.5)], curve(times)])


def difference(group: Group, reference: Group) -> Difference:
    """Return a group's figures less the reference's. The groups are taken to be independent.

    A share has Newcombe's (1998) interval, which is built from the two groups' own limits and so
    keeps their skew. The restricted mean has a normal one, as in `RestrictedMeanTest`.
    """
    survival = list(map(_gap, group.survival, reference.survival))
    incidence = {
        cause: list(map(_gap, own.at, reference.incidence[cause].at))
        for cause, own in group.incidence.items()
    }
    mean, p_value = None, np.nan
    if group.mean is not None and reference.mean is not None:
        gap = group.mean.estimate - reference.mean.estimate
        errors = group.mean.se, reference.mean.se
        se = np.hypot(*errors) if min(errors) > 1e-12 * group.mean.time else np.nan
        reach, p_value = special.ndtri(0.975) * se, 2 * special.ndtr(-abs(gap) / se)
        mean = Estimate(group.mean.time, gap, gap - reach, gap + reach, se)
    return Difference(group.label, reference.label, survival, mean, float(p_value), incidence)


def _gap(own: Estimate, base: Estimate) -> Estimate:
    gap, lower, upper = difference_limits(own[1:4], base[1:4])
    if own.lower == own.upper or base.lower == base.upper:  # no event yet, so no interval
        lower = upper = np.nan
    return Estimate(own.time, gap, lower, upper)
