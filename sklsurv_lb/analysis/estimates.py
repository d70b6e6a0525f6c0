"""Reading figures with their 95% intervals from a fitted curve, and comparing two groups'."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..curve import SurvivalCurve
from ..estimators.base.bootstrap import BootstrapMixin, bootstrap_curve, bootstrap_mean_table
from ..estimators.base.wald import wald_table
from ..inference.contrasts import difference_limits, difference_spread
from ..resampling import Draws, percentile_interval
from .findings import Difference, Estimate, Findings, Group

MOST_BAND_STEPS = 2000
_LEVEL = 0.95
# From a quantity ("survival", "mean" or "incidence"), a time and any cause, to a correlation.
Correlations: TypeAlias = Callable[..., float]


class CurveSummary(NamedTuple):
    """What is read from one curve, as in `Group`. The median is followed by its interval."""

    median: list[float]
    survival: list[Estimate]
    mean: Estimate | None
    band: Array


def read_curve(model: Any, findings: Findings, most_steps: int = MOST_BAND_STEPS) -> CurveSummary:
    """Return the median, survival at the fixed times, the restricted mean, and the band."""
    tau = findings.tau
    if findings.family_fit is None:
        band_times = _band_times(model, findings.origin, most_steps)
    else:
        band_times = findings.family_fit.axis_end * np.linspace(0, 1, 201) ** 2
    times = np.append(findings.at, band_times)
    if isinstance(model, BootstrapMixin):
        median, ends, mean_table = _bootstrap_intervals(model, times, tau, findings.resampling)
    else:
        median = model.quantile_interval().iloc[0].tolist()
        ends = model.confidence_interval(times)[["lower", "upper"]].to_numpy().T
        mean_table = None if tau is None else _restricted_mean_table(model, tau)
    table = np.column_stack([times, model.survival_function(times), *ends])
    n_fixed = len(findings.at)
    survival = [Estimate(*row) for row in table[:n_fixed].tolist()]
    mean = None
    if tau is not None and mean_table is not None:
        mean = Estimate(tau, *mean_table[["estimate", "lower", "upper", "se"]].iloc[0].tolist())
    return CurveSummary(median, survival, mean, table[n_fixed:])


def _restricted_mean_table(model: Any, tau: float) -> pd.DataFrame:
    """Return the model's own table or, for a family, one from the delta method."""
    if hasattr(model, "restricted_mean_interval"):
        return model.restricted_mean_interval(tau)
    estimate, lower, upper, se = model._interval_of(lambda curve: curve.restricted_mean(tau))
    return pd.DataFrame(
        {"estimate": [estimate], "lower": lower, "upper": min(upper, tau), "se": se}
    )


def _band_times(model: Any, origin: float, most: int) -> Array:
    """Return the times at which the curve steps or bends or, if they are many, an even choice."""
    curve = model.curve_
    span = (origin, max(model.time_range_[1], origin))
    # A resample's slopes may lie anywhere, and not just where the estimate's do.
    slopes = [] if curve.lefts is None else [curve.lefts, np.linspace(*span, 201)]
    times = np.unique(np.clip(np.concatenate([span, curve.times, *slopes]), *span))
    return times[np.linspace(0, len(times) - 1, min(len(times), most)).round().astype(int)]


def _bootstrap_intervals(
    model: Any, times: Array, tau: float | None, resampling: dict[str, Any]
) -> tuple[list[float], Array, pd.DataFrame | None]:
    """Return what the model's three methods for intervals would, from one pass of refits."""
    draws = bootstrap_curve(model, partial(_read_resample, times, tau or 0.0), **resampling)
    ends = np.array(percentile_interval(draws.values[:, 1:], _LEVEL))
    median = [model.median_, *ends[:, 0].tolist()]
    if tau is None:
        return median, ends[:, 1:], None
    means = Draws(draws.values[:, :1], draws.n_failed)
    estimate = np.array([model.restricted_mean(tau)])
    origin = model.time_range_[0]
    mean_table = bootstrap_mean_table(np.array([tau], float), estimate, means, _LEVEL, origin)
    return median, ends[:, 1:], mean_table


def _read_resample(times: Array, tau: float, curve: SurvivalCurve) -> Array:
    """Return the restricted mean, the median, and then survival at each time."""
    return np.concatenate([[curve.restricted_mean(tau), curve.quantile(0.5)], curve(times)])


def independent(quantity: str, time: float, cause: str | None = None) -> float:
    """Return the correlation between the figures of groups that share no cluster."""
    return 0.0


def difference(
    group: Group, reference: Group, correlation: Correlations = independent
) -> Difference:
    """Return a group's figures less the reference's.

    A share has Newcombe's (1998) interval, which is built from the two groups' own intervals and so
    keeps their skew. The restricted mean has a normal one, as in `RestrictedMeanTest`.
    """

    def of_shares(shares: Any, bases: Any, quantity: str, cause: Any = None) -> list[Estimate]:
        return [
            _share_difference(share, base, correlation(quantity, share.time, cause))
            for share, base in zip(shares, bases, strict=True)
        ]

    survival = of_shares(group.survival, reference.survival, "survival")
    incidence = {
        cause: of_shares(group.incidence[cause].at, base.at, "incidence", cause)
        for cause, base in reference.incidence.items()
    }
    mean = None
    p_value = np.nan
    if group.mean is not None and reference.mean is not None:
        mean, p_value = _mean_difference(
            group.mean, reference.mean, correlation("mean", group.mean.time)
        )
    return Difference(group.label, reference.label, survival, mean, p_value, incidence)


def _share_difference(share: Estimate, base: Estimate, correlation: float) -> Estimate:
    estimate, lower, upper = difference_limits(share.with_interval, base.with_interval, correlation)
    if share.lower == share.upper or base.lower == base.upper:  # no event yet, so no interval
        return Estimate(share.time, estimate, np.nan, np.nan)
    return Estimate(share.time, estimate, lower, upper)


def _mean_difference(mean: Estimate, base: Estimate, correlation: float) -> tuple[Estimate, float]:
    """Return the difference and its p-value. A group with no event before tau gives no interval."""
    estimate = mean.estimate - base.estimate
    se = np.nan
    if min(mean.se, base.se) > 1e-12 * mean.time:
        se = difference_spread(mean.se, base.se, correlation)
    wald = wald_table(np.array([estimate]), np.array([se]), ["mean"], _LEVEL).iloc[0]
    return Estimate(mean.time, estimate, wald["lower"], wald["upper"], se), float(wald["p"])
