"""What the scores share: checks of their arguments, the horizon, and the concordance ratio."""

from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError
from ..inputs.ties import snap
from ..inputs.validation import (
    as_column,
    as_numbers,
    check_aligned,
    check_lengths,
    check_times,
    check_weights,
)
from ..solvers.inference.concordance import count_pairs
from ..target import (
    check_target,
    field,
    intervals,
    make_interval_target,
    refuse_fields,
    right_censored,
    without,
)

HORIZON = 0.9  # scores on a grid of times stop at this quantile of the scored rows' times


def weighted_quantiles(values: Array, weight: Array, levels: Any) -> Array:
    order = np.argsort(values)
    reached = np.cumsum(weight[order])
    return values[order][np.searchsorted(reached / reached[-1], levels - 1e-12)]


def check_rows(y: Any, sample_weight: Any, *takes: str) -> tuple[Array, Array]:
    check_aligned(y=y, sample_weight=sample_weight)
    y = refuse_fields(check_target(y), "this score", takes)
    return y, check_weights(sample_weight, len(y))


def enter_at(y: Array, weight: Array, start: float) -> tuple[Array, Array]:
    """Let nobody enter before ``start``. Rows that are not known to outlive it get no weight."""
    left, right, entry = intervals(without(without(y, "cause"), "cutoff"))
    start = float(snap(start, np.sort(left)))
    kept = (left > start) | ((left == start) & (right > left) & (field(y, "time") is None))
    if not weight[kept].any():
        raise DataError(f"None of these rows is known to outlive start={start:g}.")
    entry = np.maximum(entry, start * kept)
    if field(y, "time") is None:
        return make_interval_target(left, right, entry), weight * kept
    columns = {name: y[name] for name in y.dtype.names or ()} | {"entry": entry}
    return check_target(pd.DataFrame(columns)), weight * kept


def check_predictions(survival: Any, times: Any, n: int) -> tuple[Array, Array]:
    times, survival = np.atleast_1d(check_times(times)), np.asarray(survival, dtype=float)
    if times.ndim != 1 or not np.isfinite(times).all() or (np.diff(times) <= 0).any():
        raise ValueError("times must be finite and increasing.")
    if survival.shape != (n, len(times)):
        raise DataError(
            f"survival must have a row for each row of y and a column for each time, "
            f"{(n, len(times))}; got {survival.shape}."
        )
    wrong = ~((survival >= 0) & (survival <= 1 + 1e-12)).all(axis=1)
    if wrong.any():
        raise DataError("survival is not a probability in {rows}.", wrong)
    return survival, times


def concordance(y: Any, risk: Any, weight: Array, *, use_entry: bool) -> float:
    """Return the weighted share of concordant pairs."""
    check_aligned(y=y, risk=risk)
    time, event, entry = right_censored(check_target(y))
    column = as_column(risk, "risk")
    risk = as_numbers(column.astype(float) if column.dtype == bool else column, "risk")
    check_lengths(y=len(time), risk=len(risk))
    if np.isnan(risk).any():
        raise DataError("risk is missing in {rows}.", np.isnan(risk))
    higher, same, lower = count_pairs(time, event, entry if use_entry else None, risk, weight)
    if higher + same + lower <= 1e-13 * weight.sum() ** 2:
        raise DataError(
            "No two of these rows can be ranked by their times. In cross-validation, use "
            "EventStratifiedKFold or fewer folds."
        )
    return float((higher + same / 2) / (higher + same + lower))
