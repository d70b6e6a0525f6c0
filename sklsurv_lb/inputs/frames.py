"""Other libraries' tables and columns as pandas', so that one set of checks serves them all."""

from importlib import import_module
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from .._utils.messages import define
from ..exceptions import DataError, notice

define(
    "lazy_table",
    "This table is lazy, so its rows have no order yet.",
    "Collect it first.",
    python_only=True,
)


def to_pandas(data: Any) -> Any:
    """Convert a table or column of polars, Arrow or the like. Anything else is returned as it is.

    Categories keep their order, and times their zone. The values go through NumPy, so polars does
    not need pyarrow. The index is new: check the alignment of arguments before converting them.
    """
    if data is None or isinstance(data, np.ndarray | list | tuple | str):
        return data
    if isinstance(data, pd.Series | pd.DataFrame):
        return _unpack_dictionaries(data)
    wrapped = _wrap(data)
    if isinstance(wrapped, nw.LazyFrame):
        raise DataError(notice("lazy_table"))
    if isinstance(wrapped, nw.DataFrame):
        return pd.DataFrame({name: _column(wrapped[name]) for name in wrapped.columns}, copy=False)
    return _column(wrapped) if isinstance(wrapped, nw.Series) else data


def _wrap(data: Any) -> Any:
    wrapped = nw.from_native(data, pass_through=True, allow_series=True)
    if wrapped is data and hasattr(data, "__arrow_c_array__"):  # one chunk of a table or a column
        arrow = import_module("pyarrow")
        whole = arrow.table(data) if hasattr(data, "schema") else arrow.chunked_array([data])
        return nw.from_native(whole, allow_series=True)
    return wrapped


def _column(series: Any) -> pd.Series:
    if series.dtype in (nw.Categorical, nw.Enum):
        return pd.Series(_categorical(series), name=series.name)
    values = series.to_numpy()
    column = pd.Series(values if values.ndim == 1 else series.to_list(), name=series.name)
    zone = getattr(series.dtype, "time_zone", None)
    return column if zone is None else column.dt.tz_localize("UTC").dt.tz_convert(zone)


def _categorical(series: Any) -> pd.Categorical:
    present = series.drop_nulls().to_numpy()  # Arrow's own conversion would fill in the nulls
    # The order of a plain polars Categorical is an accident of what the process has read so far.
    if series.dtype == nw.Categorical and series.implementation.is_polars():
        levels = pd.Index(pd.unique(present)).sort_values()
    else:
        levels = pd.Index(series.cat.get_categories().to_list()).dropna().unique()
    codes = np.full(len(series), -1)
    codes[~series.is_null().to_numpy()] = levels.get_indexer(present)
    return pd.Categorical.from_codes(codes, levels)


def _unpack_dictionaries(data: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """Turn the Arrow dictionaries that pandas can hold into its own categoricals."""
    if isinstance(data, pd.Series):
        if not _is_dictionary(data.dtype):
            return data
        levels = _categorical(_wrap(data.array.__arrow_array__()))
        return pd.Series(levels, index=data.index, name=data.name)
    for j in [j for j, dtype in enumerate(data.dtypes) if _is_dictionary(dtype)]:
        data = data.copy(deep=False)
        data.isetitem(j, _unpack_dictionaries(data.iloc[:, j]))
    return data


def _is_dictionary(dtype: Any) -> bool:
    return isinstance(dtype, pd.ArrowDtype) and dtype.name.startswith("dictionary")
