"""A user's file as a typed DataFrame."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, name_rows, warn
from ..inputs.validation import check_option
from .dates import ORIGINS, Dates, looks_like_date, read_dates
from .labels import kept_labels
from .load import load_sheet
from .numbers import MISSING, NO_LABEL, both_readings, choose_mark
from .sheet import Sheet, tidy

_CODE = re.compile(r"\s*(0\d+|\d{16,})\s*").fullmatch
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}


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
    sheet : str, optional
        A workbook's sheet, by name or by number from 1.
    encoding : str, optional
    decimal : {"point", "comma"}, optional
    date_format : str, optional
        "dmy", "mdy", a ``strptime`` pattern or, for day numbers, "excel", "excel1904", "r", "sas"
        or "stata".
    dates : list of str
        Columns that must be dates, although they may look like numbers.
    not_missing : list of str
        Labels, such as "NA", that are no gaps in a column of text.

    Returns
    -------
    pandas.DataFrame
        Its index is each row's line in the file. ``attrs`` has the lines of the ``header`` and of
        any ``title`` above it.

    Examples
    --------
    >>> from io import StringIO
    >>> read_table(StringIO("My study\\ntime;died\\n1,5;yes\\n")).to_dict("index")
    {3: {'time': 1.5, 'died': True}}
    """
    if decimal is not None:
        check_option("decimal", decimal, ("point", "comma"))
    if date_format in ORIGINS and not dates:
        raise DataError(f"With date_format={date_format!r}, name the columns of days in dates=.")
    raw = load_sheet(source, sheet, encoding)
    if raw.overfull.any():
        raise DataError(f"There are more cells than the header has on {raw.locate(raw.overfull)}.")
    for text, lines in raw.left_out + raw.doubts:
        warn(DataWarning(text.replace("{rows}", name_rows(lines, raw.noun))))
    cells = {name: raw.column(name) for name in raw.names}
    columns: dict[str, Any] = {name: _as_words(raw, name, not_missing) for name in cells}
    dated = {tidy(name): raw.column(name) for name in _listed(dates)}
    plain = {k: v for k, v in cells.items() if columns[k].dtype == object and k not in dated}
    numeric = _add_numbers(columns, raw, plain, decimal)
    dated |= {k: v for k, v in plain.items() if k not in numeric and _are_dates(v, date_format)}
    try:
        read = read_dates(dated, date_format) if dated else {}
        for name, days in _on_one_clock(read).items():
            with suppress(OverflowError, ValueError):  # a year that pandas cannot hold
                columns[name] = pd.to_datetime(np.rint(days * 86_400), unit="s")
    except DataError as error:
        read = {}
        warn(DataWarning(f"{error} Until then the dates are left as text."))
    for name in map(tidy, _listed(dates)):
        if name in read and read[name].unread.any():
            raise DataError(f"{name!r} is not a full date on {raw.locate(read[name].unread)}.")
    table = pd.DataFrame(columns).set_axis(pd.Index(raw.lines, name=raw.noun))
    table.attrs.update(header=raw.header, title=raw.title)
    return table


def _listed(values: Sequence[str]) -> Sequence[str]:
    return [values] if isinstance(values, str) else values


def _add_numbers(
    columns: dict[str, Any], raw: Sheet, cells: dict[str, Array], decimal: str | None
) -> Collection[str]:
    """Convert the columns that hold only numbers, and return their names."""
    readings = {name: both_readings(own) for name, own in cells.items() if not _are_codes(own)}
    numeric = {
        name: both
        for name, both in readings.items()
        if not (both["point"].unread & both["comma"].unread).any()
    }
    for name in numeric:
        try:
            values, unread = numeric[name][decimal or choose_mark(raw, name, cells[name], numeric)]
            if unread.any():
                raise DataError(f"{name!r} has another decimal mark on {raw.locate(unread)}.")
            whole = (np.abs(values) < 2**53).all() and (values == np.rint(values)).all()
            columns[name] = values.astype(int) if whole else values
        except DataError as error:
            warn(DataWarning(f"{error} Until then the column is left as text."))
    return numeric


def _are_codes(cells: Array) -> bool:
    """Say whether a column has cells, such as 007, that would lose digits as numbers."""
    return any(isinstance(cell, str) and _CODE(cell) for cell in pd.unique(cells))


def _on_one_clock(dates: dict[str, Dates]) -> dict[str, Array]:
    """Return the columns that could be read, on the file's own clock or, if it has several, UTC."""
    read = {name: moments for name, (moments, unread, _) in dates.items() if not unread.any()}
    offsets = {lead for _, offset in read.values() for lead in np.unique(offset[~np.isnan(offset)])}
    if len(offsets) < 2:
        return {name: moments.days for name, moments in read.items()}
    message = (
        "The dates have several offsets from UTC, so they are given in UTC, where some may fall on "
        "another day. analyze keeps each one's own clock if it is given the file itself."
    )
    warn(DataWarning(message))
    return {name: days - np.nan_to_num(offset) for name, (days, offset) in read.items()}


def _as_words(raw: Sheet, name: str, not_missing: Sequence[str]) -> Any:
    """Return booleans or categories if the cells are such, or else text with None for missing."""
    cells, (wrong, message) = raw.column(name), raw.errors(name)
    if wrong.any():
        message = message.replace("{rows}", raw.locate(wrong))
        warn(DataWarning(f"{message} Until then the column is left as text."))
    index, distinct = pd.factorize(cells)
    words = [tidy(cell) for cell in distinct]
    if isinstance(kind := raw.dtype(name), pd.CategoricalDtype):
        return pd.Categorical(pd.Series(cells).mask(cells == ""), dtype=kind)
    kept = kept_labels(words, _listed(not_missing))
    said = {word.casefold() for word in words} - (MISSING - kept)
    if said and said <= set(_TRUTHS):
        truths = pd.array([_TRUTHS.get(word.casefold()) for word in words], dtype="boolean")[index]
        return truths if truths.isna().any() else truths.to_numpy(dtype=bool)
    blank = NO_LABEL - kept
    return np.array([None if w.casefold() in blank else w for w in words], dtype=object)[index]


def _are_dates(cells: Array, date_format: str | None) -> bool:
    filled = [cell for cell in pd.unique(cells) if tidy(cell).casefold() not in MISSING]
    return "%" in (date_format or "") or all(map(looks_like_date, filled))
