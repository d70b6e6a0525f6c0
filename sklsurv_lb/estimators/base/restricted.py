"""What the estimators' intervals for a restricted mean share."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.typing import Array
from ...exceptions import collect_warnings
from ...inputs.validation import check_times


def means_up_to(restricted_mean: Callable[[float], float], tau: Any) -> tuple[Array, Array]:
    """Return one or several ``tau`` as an array, and the means. Only the largest may warn."""
    taus = check_times(tau).ravel()
    if not len(taus):
        raise ValueError("tau is empty: give one time or several.")
    means, largest = np.empty(len(taus)), taus == taus.max()
    with collect_warnings():
        means[~largest] = [restricted_mean(t) for t in taus[~largest].tolist()]
    means[largest] = restricted_mean(float(taus.max()))
    return taus, means


def mean_table(taus: Array, estimate: Array, se: Array, lower: Array, upper: Array) -> pd.DataFrame:
    """Lay out restricted means with their standard errors and limits."""
    columns = {"estimate": estimate, "se": se, "lower": lower, "upper": upper}
    return pd.DataFrame(columns, index=pd.Index(taus, name="tau"))
