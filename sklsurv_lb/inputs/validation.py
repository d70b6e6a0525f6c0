"""Checks on single arguments: columns of times, events, weights and labels, and options."""

import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError, list_some
from .frames import to_pandas

_NUMERIC = {"integer", "floating", "mixed-integer-float", "decimal", "empty"}
_SINGLE = ("float32", "float[pyarrow]")


def check_option(name: str, value: Any, options: Collection[str]) -> None:
    """Refuse a value that is not one of the named options."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}.")


def check_number(
    name: str, value: Any, low: float = 0.0, high: float = np.inf, *, allow_low: bool = False
) -> None:
    """Refuse anything but a number between ``low`` and ``high``."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and (low < value < high or (allow_low and value == low))):
        span = f"{'[' if allow_low else '('}{low:g}, {high:g})"
        raise ValueError(f"{name} must be a number in {span}; got {value!r}.")


def check_count(name: str, value: Any, least: int = 1) -> None:
    """Refuse anything but a whole number of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, at least {least}; got {value!r}.")


def check_aligned(**columns: Any) -> None:
    """Refuse pandas arguments with different indexes: rows are matched by position."""
    indexed = [(k, v.index) for k, v in columns.items() if isinstance(v, pd.Series | pd.DataFrame)]
    for name, index in indexed[1:]:
        if len(index) == len(indexed[0][1]) and not index.equals(indexed[0][1]):
            raise DataError(
                f"{indexed[0][0]} and {name} have different indexes, so their rows may not match. "
                "Take both from one frame, or pass .to_numpy() if the order is right."
            )


def check_lengths(**lengths: int) -> None:
    """Refuse arguments with different numbers of rows."""
    if len(set(lengths.values())) > 1:
        counts = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise DataError(f"The arguments have inconsistent numbers of rows: {counts}.")


def as_column(values: Any, name: str) -> pd.Series:
    """Turn one-dimensional input, or a one-column table, into a Series."""
    values = to_pandas(values)
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        return values.iloc[:, 0]
    if isinstance(values, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(values)
    array = np.asanyarray(values, dtype=object if isinstance(values, list | tuple) else None)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1 or array.dtype.names:
        found = "a structured array" if array.dtype.names else f"shape {array.shape}"
        raise DataError(f"{name} must be one column of values; got {found}.")
    return pd.Series(array).infer_objects() if array.dtype == object else pd.Series(array)


def is_duration(column: pd.Series) -> bool:
    """Say whether a column holds timedeltas."""
    return _kind(column).startswith("timedelta")


def keep_precision(values: Array, dtype: Any) -> Array:
    """Return floats as float32 if they were read from that type, for `ties.merge_ties`."""
    return values.astype(np.float32) if str(dtype).lower().startswith(_SINGLE) else values


def _kind(column: pd.Series) -> str:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return "timedelta" if column.cat.categories.dtype.kind == "m" else "categorical"
    return pd.api.types.infer_dtype(column.dropna() if column.dtype == object else column)


def as_numbers(column: pd.Series, name: str) -> Array:
    """Read a column as floats, with NaN for missing values and timedeltas in days."""
    kind = _kind(column)
    if column.isna().all():
        return np.full(len(column), np.nan)
    if kind in _NUMERIC:
        return column.to_numpy(dtype=float, na_value=np.nan)
    if is_duration(column):
        spans = pd.to_timedelta(column if column.dtype.kind == "m" else column.astype(object))
        return (spans / pd.Timedelta(days=1)).to_numpy(dtype=float, na_value=np.nan)
    if kind == "categorical":
        return as_numbers(column.astype(object).infer_objects(), name)
    if kind.startswith("date"):
        raise DataError(f"{name} holds dates, not times from onset. Use target_from_dates.")
    if kind == "complex":
        raise DataError(f"Complex data not supported: {name} must hold real numbers.")
    if kind == "boolean":
        raise DataError(f"{name} holds True and False, not numbers. Are two arguments swapped?")
    wrong = column.notna() & ~column.map(lambda value: isinstance(value, numbers.Real))
    raise DataError(
        f"{name} must be numeric, but holds {list_some([repr(v) for v in column[wrong]], 3)} "
        "in {rows}. Unknown label type: convert text to numbers first.",
        wrong,
    )


def as_events(values: Any, event_value: Any = None) -> Array:
    """Read an event column: 0/1 or booleans, or any coding with ``event_value``."""
    column = as_column(values, "event")
    if column.isna().any():
        raise DataError(
            "event is missing in {rows}. Say whether each ended in the event or was censored.",
            column.isna(),
        )
    if event_value is None and column.dtype == bool:
        return column.to_numpy()
    found = column.drop_duplicates().tolist()
    listed = list_some([repr(value) for value in found], 8)
    if event_value is None:
        other = ~column.astype(object).isin([0, 1])
        if other.any():
            hint = " Were times passed as events?" if len(found) > 3 else ""
            raise DataError(
                f"event must be 0/1 or True/False, but its values are {listed}: see {{rows}}. "
                f"Pass event_value to say which value marks the event.{hint}",
                other,
            )
        return column.to_numpy(dtype=bool)
    wanted = list(event_value) if pd.api.types.is_list_like(event_value) else [event_value]
    for value in wanted:
        if value not in found:
            raise DataError(f"event_value {value!r} is not among the values of event: {listed}.")
    return column.astype(object).isin(wanted).to_numpy()


def check_weights(sample_weight: Any, n: int) -> Array:
    """Read ``sample_weight``; ones where it is None."""
    if sample_weight is None:
        return np.ones(n)
    sample_weight = to_pandas(sample_weight)
    if np.ndim(sample_weight if hasattr(sample_weight, "ndim") else np.asarray(sample_weight)) != 1:
        raise DataError("sample_weight must be one-dimensional, with one weight for each row.")
    column = as_column(sample_weight, "sample_weight")
    weight = as_numbers(column.astype(float) if column.dtype == bool else column, "sample_weight")
    check_lengths(y=n, sample_weight=len(weight))
    wrong = ~np.isfinite(weight) | (weight < 0)
    if wrong.any():
        raise DataError("sample_weight is negative, missing or infinite in {rows}.", wrong)
    if not weight.any():
        raise DataError("sample_weight is zero in every row, so there is nothing to fit.")
    return weight


def check_labels(values: Any, n: int, name: str = "groups") -> tuple[Array, list[Any]]:
    """Return each row's code and the labels, in a categorical's own order or else sorted."""
    column = as_column(values, name)
    check_lengths(**{name: len(column), "y": n})
    if column.isna().any():
        raise DataError(f"{name} is missing in {{rows}}.", column.isna())
    if pd.api.types.infer_dtype(column) in ("mixed", "mixed-integer") and any(
        isinstance(value, str) for value in column
    ):
        raise DataError(f"{name} mixes text with other values. Give the labels one type.")
    codes, labels = pd.factorize(column, sort=True)
    return codes, labels.tolist()


def check_times(times: Any, name: str = "times") -> Array:
    """Read the times at which a curve is wanted, keeping their shape."""
    array = np.asarray(times)
    if array.dtype.kind not in "fiu":
        array = as_numbers(as_column(array.ravel(), name), name).reshape(array.shape)
    if np.isnan(array).any() or np.ma.is_masked(times):
        raise DataError(f"{name} must not be missing.")
    return array.astype(float, copy=False)


def count_rows(X: Any) -> int:
    """Return the number of rows of any table, sparse or not."""
    shape = getattr(X, "shape", None) or np.asarray(X, dtype=object).shape
    if not shape:
        raise DataError(f"X must be a table with a row for each subject; got {X!r}.")
    return shape[0]
