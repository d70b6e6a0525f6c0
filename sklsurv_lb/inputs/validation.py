"""Validation of single arguments: columns of times, events, weights and labels, and options."""

import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.messages.entry import fact
from .._utils.typing import Array
from ..exceptions import ArgumentError, DataError, Remedy, notice
from .frames import to_pandas
from .labels import warn_of_doubtful_censoring
from .ties import widen_times

_NUMERIC_KINDS = {"integer", "floating", "mixed-integer-float", "decimal", "empty"}
_SINGLE_PRECISION = ("float32", "float[pyarrow]")

define(
    "labels_differ",
    "{name} has the labels {given:quoted:20}, and needs one item for each of {labels:quoted:20}.",
    python_only=True,
)
define("unknown_option", "{name:arg} must be one of {options:quoted:20}; got {value!r}.")
define("number_out_of_range", "{name:arg} must be a number in ({low:g}, {high:g}); got {value!r}.")
define("number_below_minimum", "{name:arg} must be a number in [{low:g}, {high:g}); got {value!r}.")
define("not_a_count", "{name:arg} must be a whole number, at least {least}; got {value!r}.")
define(
    "name_given_for_column",
    "{name} must be one column of values, and not its name: pass df[{value!r}].",
    python_only=True,
)
define(
    "indexes_differ",
    "{first} and {second} have different indexes, so their rows may not match.",
    Remedy(
        "Take both from one frame, or pass .to_numpy() if the order is right.",
        argument=fact("second"),
    ),
    python_only=True,
)
define(
    "lengths_differ",
    "The arguments have inconsistent numbers of rows: {first} has {first_length}, {second} has "
    "{second_length}.",
    python_only=True,
)
define(
    "not_one_column", "{name} must be one column of values; got shape {shape}.", python_only=True
)
define(
    "structured_array_as_column",
    "{name} must be one column of values; got a structured array.",
    python_only=True,
)
define(
    "not_a_table", "X must be a table with a row for each subject; got {value}.", python_only=True
)
define(
    "dates_given_as_times",
    "{name:arg} holds dates, not times from onset.",
    Remedy("Use {use}.", use=("target_from_dates",)),
)
define("complex_numbers", "Complex data not supported: {name:arg} must hold real numbers.")
define(
    "booleans_given_as_numbers",
    "{name:arg} holds True and False, not numbers. Are two arguments swapped?",
)
# scikit-learn's checks look for the words "Unknown label type".
define(
    "text_given_as_numbers",
    "{name:arg} must be numeric, but holds {values:quoted:3} in {rows}.",
    "Unknown label type: convert text to numbers first.",
)
define(
    "event_missing",
    "{arg.event} is missing in {rows}.",
    "Say whether each ended in the event or was censored.",
)
define(
    "event_not_binary",
    "{arg.event} must be 0/1 or True/False, but its values are {values:quoted:8}: see {rows}.",
    Remedy(
        "Pass {arg.event_value} to say which value marks the event.",
        argument="event_value",
        flag="--event-value",
    ),
    Remedy("Were times passed as events?", argument=fact("swapped_with")),
)
define(
    "event_value_absent",
    "{arg.event_value} {value!r} is not among the values of {arg.event}: {values:quoted:8}.",
)
define(
    "weights_not_one_column",
    "{arg.sample_weight} must be one-dimensional, with one weight for each row.",
)
define("weight_invalid", "{arg.sample_weight} is negative, missing or infinite in {rows}.")
define("weights_all_zero", "{arg.sample_weight} is zero in every row, so there is nothing to fit.")
define("label_missing", "{name:arg} is missing in {rows}.")
define(
    "labels_of_mixed_type", "{name:arg} mixes text with other values.", "Give the labels one type."
)
define("requested_time_missing", "{name:arg} must not be missing.")


def check_option(name: str, value: Any, options: Collection[str]) -> None:
    """Refuse a value that is not one of the named options."""
    if not isinstance(value, str) or value not in options:
        raise ArgumentError(notice("unknown_option", name=name, options=list(options), value=value))


def check_number(
    name: str, value: Any, low: float = 0.0, high: float = np.inf, *, allow_low: bool = False
) -> None:
    """Refuse anything but a number between ``low`` and ``high``, both excluded by default."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if is_number and (low < value < high or (allow_low and value == low)):
        return
    if allow_low:
        problem = notice("number_below_minimum", name=name, low=low, high=high, value=value)
    else:
        problem = notice("number_out_of_range", name=name, low=low, high=high, value=value)
    raise ArgumentError(problem)


def check_count(name: str, value: Any, least: int = 1) -> None:
    """Refuse anything but a whole number of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ArgumentError(notice("not_a_count", name=name, least=least, value=value))


def check_aligned(**columns: Any) -> None:
    """Refuse pandas arguments with different indexes, because rows are matched by position."""
    names = [name for name in columns if isinstance(columns[name], pd.Series | pd.DataFrame)]
    for name in names[1:]:
        first_index = columns[names[0]].index
        index = columns[name].index
        if len(index) == len(first_index) and not index.equals(first_index):
            raise DataError(notice("indexes_differ", first=names[0], second=name))


def check_lengths(**lengths: int) -> None:
    """Refuse arguments with different numbers of rows."""
    names = list(lengths)
    for name in names[1:]:
        if lengths[name] != lengths[names[0]]:
            raise DataError(
                notice(
                    "lengths_differ",
                    first=names[0],
                    first_length=lengths[names[0]],
                    second=name,
                    second_length=lengths[name],
                )
            )


def as_column(values: Any, name: str) -> pd.Series:
    """Turn one-dimensional input, or a one-column table, into a Series."""
    if isinstance(values, str):
        raise DataError(notice("name_given_for_column", name=name, value=values))
    values = to_pandas(values)
    if isinstance(values, pd.MultiIndex):
        values = values.to_frame()
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        return values.iloc[:, 0]
    if isinstance(values, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(values)
    # As objects, the items of a mixed list keep their types. NumPy would make them all text.
    array = np.asanyarray(values, dtype=object if isinstance(values, list | tuple) else None)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.dtype.names:
        raise DataError(notice("structured_array_as_column", name=name))
    if array.ndim != 1:
        raise DataError(notice("not_one_column", name=name, shape=array.shape))
    return pd.Series(array).infer_objects() if array.dtype == object else pd.Series(array)


def is_duration(column: pd.Series) -> bool:
    """Say whether a column holds timedeltas."""
    return _kind_of_values(column).startswith("timedelta")


def is_single_precision(dtype: Any) -> bool:
    """Say whether this is the float32 of NumPy, pandas or Arrow."""
    return str(dtype).lower().startswith(_SINGLE_PRECISION)


def keep_precision(values: Array, dtype: Any) -> Array:
    """Return floats as float32 if they were read from that type, for `ties.merge_ties`."""
    return values.astype(np.float32) if is_single_precision(dtype) else values


def _kind_of_values(column: pd.Series) -> str:
    """Return pandas' name for what a column holds, whatever its dtype."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return "timedelta" if column.cat.categories.dtype.kind == "m" else "categorical"
    return pd.api.types.infer_dtype(column.dropna() if column.dtype == object else column)


def as_numbers(column: pd.Series, name: str) -> Array:
    """Read a column as floats, with NaN for missing values and timedeltas in days."""
    kind = _kind_of_values(column)
    if column.isna().all():
        return np.full(len(column), np.nan)
    if kind in _NUMERIC_KINDS:
        return column.to_numpy(dtype=float, na_value=np.nan)
    if is_duration(column):
        spans = pd.to_timedelta(column if column.dtype.kind == "m" else column.astype(object))
        return (spans / np.timedelta64(1, "D")).to_numpy(dtype=float, na_value=np.nan)
    if kind == "categorical":
        return as_numbers(column.astype(object).infer_objects(), name)
    if kind.startswith("date"):
        raise DataError(notice("dates_given_as_times", name=name))
    if kind == "complex":
        raise DataError(notice("complex_numbers", name=name))
    if kind == "boolean":
        raise DataError(notice("booleans_given_as_numbers", name=name))
    wrong = column.notna() & ~column.map(lambda value: isinstance(value, numbers.Real))
    raise DataError(notice("text_given_as_numbers", rows=wrong, name=name, values=column[wrong]))


def as_events(values: Any, event_value: Any = None) -> Array:
    """Read an event column: 0/1 or booleans, or any coding with ``event_value``."""
    column = as_column(values, "event")
    if column.isna().any():
        raise DataError(notice("event_missing", rows=column.isna()))
    if event_value is None and column.dtype == bool:
        return column.to_numpy()
    distinct = column.drop_duplicates().tolist()
    if event_value is None:
        not_binary = ~column.astype(object).isin([0, 1])
        if not_binary.any():
            swapped_with = "time" if len(distinct) > 3 else None
            raise DataError(
                notice(
                    "event_not_binary", rows=not_binary, values=distinct, swapped_with=swapped_with
                )
            )
        return column.to_numpy(dtype=bool)
    wanted = list(event_value) if pd.api.types.is_list_like(event_value) else [event_value]
    for value in wanted:
        if value not in distinct:
            raise DataError(notice("event_value_absent", value=value, values=distinct))
    others = [value for value in distinct if value not in wanted]
    warn_of_doubtful_censoring(column.to_numpy(), wanted, others)
    return column.astype(object).isin(wanted).to_numpy()


def check_weights(sample_weight: Any, n: int) -> Array:
    """Read ``sample_weight`` for ``n`` rows; ones where it is None."""
    if sample_weight is None:
        return np.ones(n)
    sample_weight = to_pandas(sample_weight)
    if np.ndim(sample_weight if hasattr(sample_weight, "ndim") else np.asarray(sample_weight)) != 1:
        raise DataError(notice("weights_not_one_column"))
    column = as_column(sample_weight, "sample_weight")
    weight = as_numbers(column.astype(float) if column.dtype == bool else column, "sample_weight")
    check_lengths(y=n, sample_weight=len(weight))
    wrong = ~np.isfinite(weight) | (weight < 0)
    if wrong.any():
        raise DataError(notice("weight_invalid", rows=wrong))
    if not weight.any():
        raise DataError(notice("weights_all_zero"))
    return weight.copy()  # a fit keeps it for its bootstrap, and the caller may reuse the array


def check_labels(values: Any, n: int, name: str = "groups") -> tuple[Array, list[Any]]:
    """Return each row's code and the labels, in a categorical's own order or else sorted."""
    column = as_column(values, name)
    check_lengths(**{name: len(column), "y": n})
    if column.isna().any():
        raise DataError(notice("label_missing", rows=column.isna(), name=name))
    is_mixed = pd.api.types.infer_dtype(column) in ("mixed", "mixed-integer")
    if is_mixed and any(isinstance(value, str) for value in column):
        raise DataError(notice("labels_of_mixed_type", name=name))
    codes, labels = pd.factorize(column, sort=True)
    return codes, labels.tolist()


def check_times(times: Any, name: str = "times") -> Array:
    """Read the times at which a curve is wanted, keeping their shape."""
    array = np.asarray(times)
    if array.dtype.kind not in "fiu":
        array = as_numbers(as_column(array.ravel(), name), name).reshape(array.shape)
    if np.isnan(array).any() or np.ma.is_masked(times):
        raise DataError(notice("requested_time_missing", name=name))
    return widen_times(array)


def count_rows(X: Any) -> int:
    """Return the number of rows of any table, sparse or not."""
    shape = getattr(X, "shape", None) or np.asarray(X, dtype=object).shape
    if not shape:
        raise DataError(notice("not_a_table", value=repr(X)))
    return shape[0]


def is_labelled(values: Any) -> bool:
    """Say whether these are a Series with names of its own, and not just positions."""
    return isinstance(values, pd.Series) and not values.index.equals(pd.RangeIndex(len(values)))


def in_order_of(labels: Any, values: Any, name: str) -> Any:
    """Put a Series in the order of the ``labels`` that it names. Leave anything else as it is."""
    labels = list(labels)
    if not is_labelled(values) or values.index.intersection(labels).empty:
        return values
    if len(values) != len(labels) or set(values.index) != set(labels):
        given = values.index.tolist()
        raise ArgumentError(notice("labels_differ", name=name, given=given, labels=labels))
    return values.loc[labels]
