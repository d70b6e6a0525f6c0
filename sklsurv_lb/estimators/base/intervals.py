"""The tables in which estimators give their confidence intervals."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import ArgumentError, collect_warnings, notice
from ...inputs.validation import check_times

define("tau_empty", "{arg.tau} is empty.", "Give one time or several.")


def interval_table(name: str, index: Array, estimate: Any, lower: Any, upper: Any) -> pd.DataFrame:
    """Lay out estimates and their confidence intervals, under an index of this name."""
    columns = {"estimate": estimate, "lower": lower, "upper": upper}
    return pd.DataFrame(columns, index=pd.Index(index, name=name))


def row_table(times: Array, estimate: Array, se: Array, lower: Array, upper: Array) -> pd.DataFrame:
    """Lay out arrays of shape (n_rows, n_times) in long form."""
    keys = {
        "row": np.repeat(np.arange(len(estimate)), len(times)),
        "time": np.tile(times, len(estimate)),
    }
    figures = {"estimate": estimate, "se": se, "lower": lower, "upper": upper}
    return pd.DataFrame(keys | {name: values.ravel() for name, values in figures.items()})


def mean_table(taus: Array, estimate: Array, se: Array, lower: Array, upper: Array) -> pd.DataFrame:
    """Lay out restricted means with their standard errors and confidence intervals."""
    columns = {"estimate": estimate, "se": se, "lower": lower, "upper": upper}
    return pd.DataFrame(columns, index=pd.Index(taus, name="tau"))


def means_up_to(restricted_mean: Callable[[float], float], tau: Any) -> tuple[Array, Array]:
    """Return one or several ``tau`` as an array, and the means. Only the largest may warn."""
    taus = check_times(tau).ravel()
    if not len(taus):
        raise ArgumentError(notice("tau_empty"))
    means = np.empty(len(taus))
    is_largest = taus == taus.max()
    with collect_warnings():
        means[~is_largest] = [restricted_mean(t) for t in taus[~is_largest].tolist()]
    means[is_largest] = restricted_mean(float(taus.max()))
    return taus, means
