"""The files of Stata, SPSS and SAS, and Parquet: formats whose columns already have types."""

import pickle
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from ..exceptions import DataError, notice
from . import limits, readstat
from .files import reporting_damage
from .sheet import Sheet, frame_sheet, tidy
from .stored_dates import as_dates

define("reader_crashed", "The file is not a readable {file_format} (its reader crashed).")
define(
    "reader_not_installed",
    "This {file_format} needs {module}.",
    "Run: pip install 'sklsurv-lb[{extra}]'",
)
define("file_without_rows", "The file has no rows.")


def package_reader(data: bytes) -> Callable[[bytes, str | None], Sheet] | None:
    """Return the function that reads these bytes with an encoding, if they are in such a format."""
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:100]):
        return _read_parquet
    for signature, (file_format, function) in _STATISTICAL.items():
        if re.match(signature, data, re.DOTALL):
            return partial(_read_statistical, file_format, function)
    return None


# By the bytes that open a file: its format, and the function of pyreadstat that reads it.
_STATISTICAL = {
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01.": ("Stata file", "read_dta"),
    rb"\$FL[23]": ("SPSS file", "read_sav"),
    rb"\0{12}\xc2\xea\x81\x60": ("SAS file", "read_sas7bdat"),
    rb"HEADER RECORD\*{7}LIB": ("SAS transport file", "read_xport"),
}


def _require(module: str, file_format: str, extra: str) -> None:
    if find_spec(module) is None:
        raise DataError(
            notice("reader_not_installed", file_format=file_format, module=module, extra=extra)
        )


def _read_statistical(file_format: str, function: str, data: bytes, encoding: str | None) -> Sheet:
    _require("pyreadstat", file_format, "stat")
    with reporting_damage(file_format):
        contents = _run_pyreadstat(file_format, function, data, encoding)
        limits.check_cells(contents["cells"])
        limits.check_unpacked(contents["size"])
        frame = pd.DataFrame(contents["values"])
        codes = {}
        declared = {}
        for name, cells in contents["with_codes"].items():
            written = pd.Series(cells, pd.RangeIndex(1, len(frame) + 1), dtype=object)
            written = written[frame[name].isna().to_numpy()].dropna()
            declared[frame.columns.get_loc(name)] = {
                (tidy(code), tidy(contents["labels"].get(name, {}).get(code, ""))): lines.to_numpy()
                for code, lines in written.groupby(written, sort=False).groups.items()
            }
        for place, name in enumerate(frame.columns):
            if frame[name].dtype.kind in "fi":
                frame[name] = as_dates(frame[name], function, contents["formats"].get(name) or "")
            if contents["types"].get(name) == "float" and frame[name].dtype == float:
                frame[name] = frame[name].astype(np.float32)
            labels = contents["labels"].get(name, {})
            if frame[name].isin(list(labels)).any():
                codes[place] = frame[name].astype(object).where(frame[name].notna(), "").to_numpy()
                frame[name] = _labelled(frame[name], labels)
        return replace(
            _sheet(frame, codes), descriptions=contents["descriptions"], declared_missing=declared
        )


def _run_pyreadstat(
    file_format: str, function: str, data: bytes, encoding: str | None
) -> dict[str, Any]:
    """Return what `readstat.read` does, from a process that a damaged file may safely crash."""
    request = (function, data, encoding, limits.TABLE_CELLS, limits.UNPACKED_BYTES)
    command = [sys.executable, "-P", readstat.__file__]
    process = subprocess.run(command, input=pickle.dumps((sys.path, request)), capture_output=True)
    if process.returncode == 0:
        return pickle.loads(process.stdout)
    errors = process.stderr.decode(errors="replace").strip().splitlines()
    if process.returncode != 1 or not errors:
        raise DataError(notice("reader_crashed", file_format=file_format))
    cause = " ".join(errors[-1].split())[:200]
    raise DataError(notice("file_damaged", file_format=file_format, cause=cause))


def _labelled(column: pd.Series, labels: dict[Any, str]) -> pd.Categorical:
    """Show each value's label where it has one, in the order of the values."""
    index, values = pd.factorize(column, sort=True)
    shown = [tidy(labels.get(value, "")) or value for value in values.tolist()]
    counts = Counter(map(tidy, shown))
    pairs = zip(shown, values.tolist(), strict=True)
    distinct = [
        text if counts[tidy(text)] == 1 else f"{text} ({tidy(value)})" for text, value in pairs
    ]
    return pd.Categorical.from_codes(index, pd.Index(distinct, dtype=object))


def _read_parquet(data: bytes, encoding: str | None) -> Sheet:
    _require("pyarrow", "Parquet file", "parquet")
    import pyarrow as arrow
    from pyarrow import parquet

    with reporting_damage("Parquet file"):
        file = parquet.ParquetFile(arrow.BufferReader(data))
        metadata = file.metadata
        limits.check_cells(metadata.num_rows * metadata.num_columns)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        limits.check_unpacked(sum(group.total_byte_size for group in groups))
        batches = []
        size = 0
        for batch in file.iter_batches(1024, use_threads=False):
            size += batch.nbytes  # repeated text is stored once, so only now is its size known
            limits.check_unpacked(size)
            batches.append(batch)
        table = arrow.Table.from_batches(batches, file.schema_arrow)
        frame = table.to_pandas(ignore_metadata=True, integer_object_nulls=True, use_threads=False)
        for place, field in enumerate(table.schema):
            if arrow.types.is_nested(field.type):
                frame.isetitem(place, frame.iloc[:, place].map(str, na_action="ignore"))
        return _sheet(frame.loc[:, ~frame.columns.str.fullmatch(r"__index_level_\d+__")], {})


def _sheet(frame: pd.DataFrame, codes: dict[int, Any]) -> Sheet:
    if not frame.size:
        raise DataError(notice("file_without_rows"))
    return frame_sheet(frame, first_row=1, codes=codes)
