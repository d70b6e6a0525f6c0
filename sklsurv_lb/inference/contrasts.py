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


def equality_statistic(estimates: Array, se: Array) -> float:
    """Return Wald's chi-square, on k − 1 degrees, for k independent estimates being equal.

    It is worked out from the contrasts with the first estimate, so one variance may be 0.
    """
    contrasts = estimates[1:] - estimates[0]
    covariance = np.diag(se[1:] ** 2) + se[0] ** 2
    return contrasts @ np.linalg.solve(covariance, contrasts)


def difference_limits(compared: Any, reference: Any) -> tuple[float, float, float]:
    """Return the difference of two independent estimates, with its confidence interval.

    Each argument, like the result, is (estimate, lower, upper). The result keeps the skew of their
    intervals (Newcombe 1998).
    """
    estimate, lower, upper = compared
    reference_estimate, reference_lower, reference_upper = reference
    difference = estimate - reference_estimate
    below = np.hypot(estimate - lower, reference_upper - reference_estimate)
    above = np.hypot(upper - estimate, reference_estimate - reference_lower)
    return difference, difference - below, difference + above
