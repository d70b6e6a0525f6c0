"""A user's file as a typed DataFrame."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from .._utils.choices import DECIMAL_MARKS
from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, notice, warn
from ..inputs.validation import check_option
from .dates import DECIMAL_YEAR, ORIGINS, Dates, looks_like_date, read_dates
from .labels import kept_labels
from .load import load_sheet
from .numbers import MISSING, NO_LABEL, Numbers, both_readings, choose_mark
from .sheet import Sheet, tidy

_is_identifier = re.compile(r"\s*(0\d+|\d{16,})\s*").fullmatch
_ends_in_zero = re.compile(r"\s*\d+\.\d+0\s*").fullmatch
_NANOSECOND_DAYS = 106_751  # from 1970, beyond which pandas needs a coarser unit
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}

define("column_left_as_text", "{problem} Until then the column is left as text.")
define("decimal_mark_contradicted", "{column!r} has another decimal mark on {rows}.")
define(
    "day_number_columns_not_named",
    "With date_format={date_format!r}, name the columns of days in dates=.",
    python_only=True,
)
define("dates_left_as_text", "{problem} Until then the dates are left as text.")
define("not_a_full_date", "{column!r} is not a full date on {rows}.")
define(
    "dates_given_in_utc",
    "The dates have several offsets from UTC, so they are given in UTC, where some may fall on "
    "another day. analyze keeps each one's local time if it is given the file itself.",
)


def read_table(
    source: Any,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_format: str | None = None,
    dates: Sequence[str] = (),
    not_missing: Sequence[str] = (),
) -> pd.DataFrame:
    """Read delimited text, a workbook, or a Stata, SPSS, SAS or Parquet file as it was saved.

    The format, encoding, delimiter, header and decimal mark are found from the file. A column
    becomes numbers, dates or booleans if all its cells can, and one with value labels becomes
    categorical. Where that would need a guess, as with 03/04/2020, it stays text and a warning
    names the option that settles it.

    Parameters
    ----------
    source : path, open file, or "-" for standard input
        The file.
    sheet : str, optional
        A workbook's sheet, by name or by number from 1.
    encoding : str, optional
        The encoding of a text file, such as "cp1250".
    decimal : {"point", "comma"}, optional
        The decimal mark.
    date_format : str, optional
        "dmy", "mdy", a ``strptime`` pattern, "decimal-year" or, for day numbers, "excel",
        "excel1904", "r", "sas" or "stata".
    dates : list of str, default=()
        Columns that must be dates, although they may look like numbers.
    not_missing : list of str, default=()
        Labels, such as "NA", that are no gaps in a column of text.

    Returns
    -------
    pandas.DataFrame
        Its index is each row's line in the file. ``attrs`` has the lines of the ``header`` and of
        any ``title`` above it.

    See Also
    --------
    analyze : A whole analysis of a table.

    Examples
    --------
    >>> from io import StringIO
    >>> from sklsurv_lb import read_table
    >>> read_table(StringIO("My study\\ntime;died\\n1,5;yes\\n")).to_dict("index")
    {3: {'time': 1.5, 'died': True}}
    """
    if decimal is not None:
        check_option("decimal", decimal, DECIMAL_MARKS)
    if date_format in (*ORIGINS, DECIMAL_YEAR) and not dates:
        raise DataError(notice("day_number_columns_not_named", date_format=date_format))
    raw = load_sheet(source, sheet, encoding)
    if raw.overfull.any():
        raise DataError(notice("more_cells_than_header", lines=raw.locate(raw.overfull)))
    for warning in raw.left_out + raw.warnings:
        warn(DataWarning(warning))

    columns = {name: _as_words(raw, name, _listed(not_missing)) for name in raw.names}
    date_cells = {tidy(name): raw.column(name) for name in _listed(dates)}
    declared_dates = list(date_cells)
    for name in columns:
        if _has_long_integers(raw.column(name)):
            columns[name] = _as_integers(raw.column(name))
    text = [name for name in columns if columns[name].dtype == object and name not in date_cells]
    readings = _numeric_readings(raw, text)
    columns |= _as_numbers(raw, readings, decimal)
    for name in text:
        if name not in readings and _are_dates(raw.column(name), date_format):
            date_cells[name] = raw.column(name)
    if date_cells:
        columns |= _as_dates(raw, date_cells, date_format, declared_dates)
    table = pd.DataFrame(columns).set_axis(pd.Index(raw.lines, name=raw.noun))
    table.attrs.update(header=raw.header, title=raw.title)
    return table


def _listed(values: Sequence[str]) -> Sequence[str]:
    return [values] if isinstance(values, str) else values


def _as_words(raw: Sheet, name: str, not_missing: Sequence[str]) -> Any:
    """Return booleans or categories if the cells are such, or else text with None for missing."""
    for problem in raw.cell_errors(name):
        warn(DataWarning(notice("column_left_as_text", problem=raw.with_lines(problem))))
    cells = raw.column(name)
    if isinstance(raw.dtype(name), pd.CategoricalDtype):
        return pd.Categorical(pd.Series(cells).mask(cells == ""), dtype=raw.dtype(name))
    index, distinct = pd.factorize(cells)
    words = [tidy(cell) for cell in distinct]
    kept = kept_labels(words, not_missing)
    values = {word.casefold() for word in words} - (MISSING - kept)
    if values and values <= set(_TRUTHS):
        truths = pd.array([_TRUTHS.get(word.casefold()) for word in words], dtype="boolean")[index]
        return truths if truths.isna().any() else truths.to_numpy(dtype=bool)
    blank = NO_LABEL - kept
    return np.array([None if w.casefold() in blank else w for w in words], dtype=object)[index]


def _has_long_integers(cells: Array) -> bool:
    """Say whether a column is stored as 64-bit integers, some of which a float would round."""
    if not all(type(cell) is int or (type(cell) is str and not cell) for cell in cells):
        return False
    return 2**53 <= max((abs(cell) for cell in cells if cell), default=0) < 2**63


def _as_integers(cells: Array) -> Any:
    integers = pd.array([None if cell == "" else cell for cell in cells], dtype="Int64")
    return integers if integers.isna().any() else integers.to_numpy(dtype=np.int64)


def _would_lose_digits(cell: Any, is_typed: bool) -> bool:
    """Say whether a cell is a code such as 007 or, where it was stored as text, 250.10."""
    if isinstance(cell, str):
        return bool(_is_identifier(cell) or (is_typed and _ends_in_zero(cell)))
    return isinstance(cell, int | Decimal) and bool(_is_identifier(str(cell)))


def _numeric_readings(raw: Sheet, names: list[str]) -> dict[str, dict[str, Numbers]]:
    """Return both readings of those columns in which every cell is a number under either."""
    readings = {}
    for name in names:
        cells = raw.column(name)
        if not any(_would_lose_digits(cell, raw.dtypes is not None) for cell in pd.unique(cells)):
            both = both_readings(cells)
            if not (both["point"].unread & both["comma"].unread).any():
                readings[name] = both
    return readings


def _as_numbers(
    raw: Sheet, readings: dict[str, dict[str, Numbers]], decimal: str | None
) -> dict[str, Array]:
    """Return the columns whose decimal mark is clear, and warn of the others."""
    columns = {}
    for name, both in readings.items():
        try:
            values, unread = both[decimal or choose_mark(raw, name, readings)]
            if unread.any():
                lines = raw.locate(unread)
                raise DataError(notice("decimal_mark_contradicted", lines=lines, column=name))
        except DataError as error:
            warn(DataWarning(notice("column_left_as_text", problem=error.notice)))
            continue
        are_whole = (np.abs(values) < 2**53).all() and (values == np.rint(values)).all()
        columns[name] = values.astype(int) if are_whole else values
    return columns


def _are_dates(cells: Array, date_format: str | None) -> bool:
    filled = [cell for cell in pd.unique(cells) if tidy(cell).casefold() not in MISSING]
    return "%" in (date_format or "") or all(map(looks_like_date, filled))


def _as_dates(
    raw: Sheet, cells: dict[str, Array], date_format: str | None, declared: list[str]
) -> dict[str, Any]:
    """Return the columns that are dates throughout, as the ``declared`` ones must be."""
    try:
        dates = read_dates(cells, date_format)
    except DataError as error:
        warn(DataWarning(notice("dates_left_as_text", problem=error.notice)))
        return {}
    columns = {}
    for name, days in _in_one_zone(dates).items():
        moments = pd.DatetimeIndex(np.rint(days * 86_400).astype("datetime64[s]"))
        is_far = (np.abs(days) > _NANOSECOND_DAYS).any()
        columns[name] = moments if is_far else pd.to_datetime(np.rint(days * 86_400), unit="s")
    for name in declared:
        if dates[name].unread.any():
            lines = raw.locate(dates[name].unread)
            raise DataError(notice("not_a_full_date", lines=lines, column=name))
    return columns


def _in_one_zone(dates: dict[str, Dates]) -> dict[str, Array]:
    """Return the columns that could be read, in the file's zone or, if it has several, in UTC."""
    complete = {name: column.moments for name, column in dates.items() if not column.unread.any()}
    offsets: set[float] = set()
    for moments in complete.values():
        offsets.update(np.unique(moments.offset[~np.isnan(moments.offset)]))
    if len(offsets) < 2:
        return {name: moments.days for name, moments in complete.items()}
    warn(DataWarning(notice("dates_given_in_utc")))
    return {name: days - np.nan_to_num(offset) for name, (days, offset) in complete.items()}
