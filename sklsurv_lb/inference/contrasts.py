"""P-values, Wald's test of equal estimates, and the confidence interval of a difference."""

from typing import Any

import numpy as np
from scipy import special, stats

from .._utils.typing import Array

ALTERNATIVES = ("two-sided", "greater", "less")
ADJUSTMENTS = ("holm", "bonferroni", "fdr")


def normal_p_value(z: Any, alternative: str) -> Any:
    """Return the p-value of a standard normal z, or of an array of them."""
    if alternative == "two-sided":
        return 2 * special.ndtr(-np.abs(z))
    return special.ndtr(-z if alternative == "greater" else z)


def adjust_p_values(p_values: Array, method: str | None) -> Array:
    """Correct p-values for multiple testing, by one of `ADJUSTMENTS` or not at all."""
    if method == "holm":
        order = np.argsort(p_values)
        stepped = np.maximum.accumulate(p_values[order] * np.arange(len(p_values), 0, -1))
        return np.minimum(stepped, 1)[np.argsort(order)]
    if method == "fdr":
        return stats.false_discovery_control(p_values)
    if method == "bonferroni":
        return np.minimum(p_values * len(p_values), 1)
    return p_values


def equality_statistic(estimates: Array, se: Array, correlations: Array | None = None) -> float:
    """Return Wald's chi-square, on k − 1 degrees, for k estimates being equal.

    They are independent unless ``correlations`` are given. It is worked out from the contrasts with
    the first estimate, so one variance may be 0.
    """
    contrasts = estimates[1:] - estimates[0]
    joint = np.diag(se**2) if correlations is None else correlations * np.outer(se, se)
    covariance = joint[1:, 1:] - joint[:1, 1:] - joint[1:, :1] + joint[0, 0]
    return contrasts @ np.linalg.solve(covariance, contrasts)


def difference_limits(
    compared: Any, reference: Any, correlation: float = 0.0
) -> tuple[float, float, float]:
    """Return the difference of two estimates, with its confidence interval.

    Each estimate, like the result, is (estimate, lower, upper). The result keeps the skew of their
    intervals (Newcombe 1998).
    """
    estimate, lower, upper = compared
    reference_estimate, reference_lower, reference_upper = reference
    difference = estimate - reference_estimate
    below = difference_spread(estimate - lower, reference_upper - reference_estimate, correlation)
    above = difference_spread(upper - estimate, reference_estimate - reference_lower, correlation)
    return difference, difference - below, difference + above


def difference_spread(one: float, other: float, correlation: float) -> float:
    """Return the standard error of a difference from those of its parts, or the like."""
    if correlation == 0 or not np.isfinite(one + other):
        return np.hypot(one, other)
    return np.sqrt(max(one**2 + other**2 - 2 * correlation * one * other, 0.0))
