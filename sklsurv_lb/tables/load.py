"""From any source to its sheet. The format is told from the bytes, and never from the name."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from .._utils.messages import define
from ..exceptions import DataError, notice
from ..inputs.frames import to_pandas
from .delimited import text_sheet
from .files import decode, read_bytes, unpack
from .packages import package_reader
from .sheet import Sheet, frame_sheet, tidy
from .swapped_dates import half_converted
from .workbooks import is_workbook, workbook_sheet

define("sheet_without_workbook", "{arg.sheet} is for workbooks, and this file is not one.")


def load_sheet(
    source: Any, sheet: str | None, encoding: str | None, wanted: Collection[str] = ()
) -> Sheet:
    """Read a data frame or a file. ``wanted`` names help find the header."""
    keys = {tidy(name).casefold() for name in wanted}
    table = _read(source, sheet, encoding, keys).with_distinct_names()
    for name in table.names:
        if not keys or name.casefold() in keys:
            table.warnings.extend(half_converted(table, name))
    return table


def _read(source: Any, sheet: str | None, encoding: str | None, keys: set[str]) -> Sheet:
    source = to_pandas(source)
    if isinstance(source, pd.DataFrame):
        return frame_sheet(source)
    data = unpack(read_bytes(source))
    if is_workbook(data):
        return workbook_sheet(data, sheet, keys)
    if sheet is not None:
        raise DataError(notice("sheet_without_workbook"))
    read = package_reader(data)
    if read is not None:
        return read(data, encoding)
    return text_sheet(decode(data, encoding), keys)
