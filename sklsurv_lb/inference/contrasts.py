"""The p-value of a z, and corrections for multiple testing."""

from typing import Any

import numpy as np
from scipy import stats

from .._utils.typing import Array
from ..uncertainty import Correction

ALTERNATIVES = ("two-sided", "greater", "less")
ADJUSTMENTS = ("holm", "bonferroni", "fdr")


def normal_p_value(z: Any, alternative: str) -> Any:
    """Return the p-value of a standard normal z, or of an array of them."""
    return Correction().p_value(z, alternative)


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
