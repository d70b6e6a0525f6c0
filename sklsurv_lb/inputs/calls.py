"""The arguments of ``fit`` and ``score``, and calls that were meant for another library.

Plain times are a valid ``y``, so ``fit(durations, events)`` would be read as covariates and times.
"""

from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError
from ..target import has_target_fields
from .frames import to_pandas

HOW_TO_BUILD = "Times and events go together in one target: y = make_target(time, event, entry)."


def sort_arguments(X: Any, y: Any) -> tuple[Any, Any]:
    """Read ``fit(y)`` as ``fit(None, y)``, and refuse an ``X`` that is no table of covariates."""
    if X is None and y is not None:
        return X, y
    table = to_pandas(X)
    names = list(table.columns) if isinstance(table, pd.DataFrame) else []
    flat = X is not None and _dimensions(table) == 1
    if y is None:
        if not flat and not {"time", "left"} & set(names):
            raise DataError(
                "This estimator requires y to be passed, but the target y is None. Call fit(y) or "
                "fit(X, y), with y from make_target."
            )
        return None, X
    # A lone covariate may be called "time", so long as y is plainly the target.
    named = has_target_fields(names) and (len(names) > 1 or _plain_values(y) is not None)
    if named or getattr(getattr(table, "dtype", None), "names", None):
        raise DataError(
            f"X is a target or a structured array, but must be a table of covariates. "
            f"{HOW_TO_BUILD} Pass it alone, or after the covariates. Weights go in sample_weight."
        )
    if flat:
        raise DataError(
            f"X is one-dimensional, but must be a table of covariates. {HOW_TO_BUILD} Pass it "
            "alone, or after the covariates. Reshape your data to one column if X is a covariate."
        )
    refuse_events_as_times(y)
    return X, y


def refuse_times_as_rows(X: Any) -> None:
    """Refuse lifelines' ``predict(times)``, which a model that ignores X would answer wrongly."""
    table = to_pandas(X)
    if (
        X is not None
        and _dimensions(table) < 2
        and not getattr(getattr(table, "dtype", None), "names", None)
    ):
        raise DataError(
            "X must be a table with a row for each subject. Reshape your data or, for the curve at "
            "some times, call survival_function(times)."
        )


def refuse_events_as_times(y: Any) -> None:
    """Refuse a second argument that is nothing but zeros and ones."""
    values = _plain_values(y)
    if values is not None and (values == 0).any() and ((values == 0) | (values == 1)).all():
        raise DataError(
            f"y holds only 0 and 1, which look like events but would be read as times. "
            f"{HOW_TO_BUILD}"
        )


def refuse_times_as_groups(labels: list[Any], y: Any) -> None:
    """Refuse plain times beside numeric labels that are too many to be groups."""
    values = _plain_values(y)
    if values is None or not all(isinstance(label, int | float) for label in labels):
        return
    if len(labels) > max(4, len(values) / 2):
        raise DataError(
            f"groups has {len(labels):,} different numbers in {len(values):,} rows, which look "
            f"like times. Are groups and y swapped? {HOW_TO_BUILD} Then call fit(groups, y)."
        )


def _dimensions(values: Any) -> int:
    return len(getattr(values, "shape", None) or np.asarray(values, dtype=object).shape)


def _plain_values(y: Any) -> Array | None:
    """Return a ``y`` that is one column of numbers, and None for any other."""
    y = to_pandas(y)
    if isinstance(y, pd.DataFrame) and (y.shape[1] != 1 or has_target_fields(y.columns)):
        return None
    values = np.asarray(y)
    is_column = values.ndim > 0 and values.size == len(values)
    return values.ravel() if is_column and values.dtype.kind in "biuf" else None
