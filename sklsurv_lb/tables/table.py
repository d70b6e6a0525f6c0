"""A user's file as a typed DataFrame."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import DataError, DataWarning, warn
from ..validation import check_option
from .codes import read_labels
from .dates import Dates, looks_like_date, read_dates
from .numbers import MISSING, both_readings, choose_mark
from .sheet import load_sheet, tidy

_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}


def read_table(
    source: Any,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_format: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV or xlsx file as it was saved.

    The encoding, delimiter, header and decimal mark are found from the file. A column becomes
    numbers, dates or booleans if all its cells can. Where that would need a guess, as with
    03/04/2020, it stays text and a warning names the option that settles it.

    Parameters
    ----------
    source : path, open file, or "-" for standard input
    sheet : str, optional
        A workbook's sheet, by name or by number from 1.
    encoding : str, optional
    decimal : {"point", "comma"}, optional
    date_format : str, optional
        "dmy", "mdy", or a ``strptime`` pattern.

    Returns
    -------
    pandas.DataFrame
        Its index is each row's line in the file.

    Examples
    --------
    >>> from io import StringIO
    >>> read_table(StringIO("My study\\ntime;died\\n1,5;yes\\n")).to_dict("index")
    {3: {'time': 1.5, 'died': True}}
    """
    if decimal is not None:
        check_option("decimal", decimal, ("point", "comma"))
    raw = load_sheet(source, sheet, encoding)
    if raw.overfull.any():
        raise DataError(f"There are more cells than the header has on {raw.locate(raw.overfull)}.")
    cells = {name: raw.column(name) for name in raw.names}
    columns: dict[str, Any] = {name: _as_words(column) for name, column in cells.items()}
    readings = {name: both_readings(column) for name, column in cells.items()}
    numeric = {
        name: both
        for name, both in readings.items()
        if columns[name].dtype == object and not (both["point"].unread & both["comma"].unread).any()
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
    dated = {k: v for k, v in cells.items() if k not in numeric and _are_dates(v, date_format)}
    try:
        for name, days in _on_one_clock(read_dates(dated, date_format) if dated else {}).items():
            with suppress(OverflowError, ValueError):  # a year that pandas cannot hold
                columns[name] = pd.to_datetime(np.rint(days * 86_400), unit="s")
    except DataError as error:
        warn(DataWarning(f"{error} Until then the dates are left as text."))
    return pd.DataFrame(columns).set_axis(pd.Index(raw.lines, name=raw.noun))


def _on_one_clock(dates: dict[str, Dates]) -> dict[str, Array]:
    """Return the columns that could be read, on the file's own clock or, if it has several, UTC."""
    read = {name: moments for name, (moments, unread) in dates.items() if not unread.any()}
    offsets = {lead for _, offset in read.values() for lead in np.unique(offset[~np.isnan(offset)])}
    if len(offsets) < 2:
        return {name: moments.days for name, moments in read.items()}
    message = (
        "The dates have several offsets from UTC, so they are given in UTC, where some may fall on "
        "another day. analyze keeps each one's own clock if it is given the file itself."
    )
    warn(DataWarning(message))
    return {name: days - np.nan_to_num(offset) for name, (days, offset) in read.items()}


def _as_words(cells: Array) -> Any:
    """Return booleans if the cells are such, or else text with None for missing."""
    words = {tidy(cell).casefold() for cell in pd.unique(cells)} - MISSING
    if words and words <= set(_TRUTHS):
        truths = pd.array([_TRUTHS.get(tidy(cell).casefold()) for cell in cells], dtype="boolean")
        return truths if truths.isna().any() else truths.to_numpy(dtype=bool)
    return np.array([label or None for label in read_labels(cells)], dtype=object)


def _are_dates(cells: Array, date_format: str | None) -> bool:
    filled = [cell for cell in pd.unique(cells) if tidy(cell).casefold() not in MISSING]
    return "%" in (date_format or "") or all(map(looks_like_date, filled))
