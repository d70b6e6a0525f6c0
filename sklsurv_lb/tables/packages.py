"""The files of Stata, SPSS and SAS, and Parquet: formats whose columns already have types."""

import pickle
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import DataError
from . import limits, readstat
from .files import damaged
from .sheet import Sheet, frame_sheet, tidy
from .stored_dates import as_dates


def package_reader(data: bytes) -> Callable[[bytes, str | None], Sheet] | None:
    """Return the function that reads these bytes with an encoding, if they are in such a format."""
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:100]):
        return _read_parquet
    for mark, (kind, function) in _STATISTICAL.items():
        if re.match(mark, data, re.DOTALL):
            return partial(_read_statistical, kind, function)
    return None


_STATISTICAL = {
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01.": ("Stata file", "read_dta"),
    rb"\$FL[23]": ("SPSS file", "read_sav"),
    rb"\0{12}\xc2\xea\x81\x60": ("SAS file", "read_sas7bdat"),
    rb"HEADER RECORD\*{7}LIB": ("SAS transport file", "read_xport"),
}


def _require(module: str, kind: str, extra: str) -> None:
    if find_spec(module) is None:
        raise DataError(f"This {kind} needs {module}. Run: pip install 'sklsurv-lb[{extra}]'")


def _read_statistical(kind: str, function: str, data: bytes, encoding: str | None) -> Sheet:
    _require("pyreadstat", kind, "stat")
    request = function, data, encoding, limits.TABLE_CELLS, limits.UNPACKED_BYTES
    with damaged(kind):
        command = [sys.executable, "-P", readstat.__file__]
        done = subprocess.run(command, input=pickle.dumps((sys.path, request)), capture_output=True)
        if done.returncode:
            said = done.stderr.decode(errors="replace").strip().splitlines()
            raise ValueError(said[-1] if said and done.returncode == 1 else "its reader crashed")
        found = pickle.loads(done.stdout)
        limits.check_cells(found["cells"])
        limits.check_unpacked(found["size"])
        frame, codes = pd.DataFrame(found["values"]), {}
        for place, name in enumerate(frame.columns):
            if frame[name].dtype.kind in "fi":
                frame[name] = as_dates(frame[name], function, found["formats"].get(name) or "")
            if found["types"].get(name) == "float" and frame[name].dtype == float:
                frame[name] = frame[name].astype(np.float32)
            labels = found["labels"].get(name, {})
            if frame[name].isin(list(labels)).any():
                codes[place] = frame[name].astype(object).where(frame[name].notna(), "").to_numpy()
                frame[name] = _labelled(frame[name], labels)
        return _sheet(frame, codes)


def _labelled(column: pd.Series, labels: dict[Any, str]) -> pd.Categorical:
    """Show each value's label where it has one, in the order of the values."""
    index, values = pd.factorize(column, sort=True)
    shown = [tidy(labels.get(value, "")) or value for value in values.tolist()]
    counts = Counter(map(tidy, shown))
    pairs = zip(shown, values.tolist(), strict=True)
    apart = [
        text if counts[tidy(text)] == 1 else f"{text} ({tidy(value)})" for text, value in pairs
    ]
    return pd.Categorical.from_codes(index, pd.Index(apart, dtype=object))


def _read_parquet(data: bytes, encoding: str | None) -> Sheet:
    _require("pyarrow", "Parquet file", "parquet")
    import pyarrow as arrow
    from pyarrow import parquet

    with damaged("Parquet file"):
        file = parquet.ParquetFile(arrow.BufferReader(data))
        about = file.metadata
        limits.check_cells(about.num_rows * about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        limits.check_unpacked(sum(group.total_byte_size for group in groups))
        batches, size = [], 0
        for batch in file.iter_batches(1024, use_threads=False):
            size += batch.nbytes  # repeated text is stored once, so only now is its size known
            limits.check_unpacked(size)
            batches.append(batch)
        table = arrow.Table.from_batches(batches, file.schema_arrow)
        frame = table.to_pandas(ignore_metadata=True, use_threads=False)
        for place, field in enumerate(table.schema):
            if arrow.types.is_nested(field.type):
                frame.isetitem(place, frame.iloc[:, place].map(str, na_action="ignore"))
        return _sheet(frame.loc[:, ~frame.columns.str.fullmatch(r"__index_level_\d+__")], {})


def _sheet(frame: pd.DataFrame, codes: dict[int, Any]) -> Sheet:
    if not frame.size:
        raise DataError("The file has no rows.")
    return frame_sheet(frame, 1, codes)
