"""Reading cells as numbers, whichever decimal mark and spelling of "missing" a file uses."""

import datetime as dt
import re
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError
from .sheet import Sheet, tidy

# The second set could name a real group, so those count as missing only outside labels.
NO_LABEL = {
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "<na>",
    "nan",
    "nat",
    "null",
    "\\n",
    ".",
    "-",
    "--",
    "–",
    "—",
    "?",
}
MISSING = NO_LABEL | {"none", "missing", "unknown"}
_DURATION = (dt.timedelta, np.timedelta64)
_INFINITY = re.compile(r"([-+]?)(inf\.?|infinity|infinite|∞)")
_POINTED = re.compile(r"-?(?:\d+\.(?:\d{4,}|\d\d?)|0\.\d+)", re.ASCII).fullmatch
_MARKS = {"point": (".", ","), "comma": (",", ".")}
_PATTERNS = {
    name: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)(e[-+]?\d+)?",
        re.ASCII,
    )
    for name, (mark, other) in _MARKS.items()
}
_PLAIN = {name: str.maketrans(mark, ".", other + " '’") for name, (mark, other) in _MARKS.items()}


class Parsed(NamedTuple):
    """A column's values, with NaN where a cell is blank or, as marked, could not be read."""

    values: Array
    unread: Array


def both_readings(cells: Array) -> dict[str, Parsed]:
    """Read a column with each decimal mark."""
    index, distinct = pd.factorize(cells)
    values, unread = np.full((2, len(distinct)), np.nan), np.zeros((2, len(distinct)), bool)
    # Most cells of a long column are floats, or decimals that no thousands mark could explain.
    floats = np.array([type(cell) is float for cell in distinct], bool)
    pointed = np.array([type(c) is str and bool(_POINTED(c)) for c in distinct], bool)
    values[:, floats] = distinct[floats].astype(float)
    values[0, pointed], unread[1, pointed] = distinct[pointed].astype(float), True
    for i in np.flatnonzero(~floats & ~pointed):
        for k, value in enumerate(_read(distinct[i])):
            if value is None:
                unread[k, i] = True
            else:
                values[k, i] = value
    return {name: Parsed(values[k, index], unread[k, index]) for k, name in enumerate(_MARKS)}


def are_durations(cells: Array) -> Array:
    """Mark the cells that are timedeltas, which are read as days."""
    return np.array([isinstance(cell, _DURATION) for cell in cells], dtype=bool)


def _read(cell: Any) -> list[float | None]:
    if isinstance(cell, _DURATION):  # first, since NumPy's counts as an integer
        return [pd.Timedelta(cell) / pd.Timedelta(days=1)] * 2
    if isinstance(cell, Real | Decimal):
        return [float(cell)] * 2
    plain = isinstance(cell, str) and cell.replace(".", "").isdigit()
    text = cell if plain else tidy(cell).lower().replace("−", "-")
    if text in MISSING:
        return [np.nan] * 2
    if not plain and (endless := _INFINITY.fullmatch(text)):
        return [float(endless[1] + "inf")] * 2
    return [
        float(text.translate(_PLAIN[name])) if pattern.fullmatch(text) else None
        for name, pattern in _PATTERNS.items()
    ]


def choose_mark(
    sheet: Sheet, name: str, cells: Array, readings: Mapping[str, Mapping[str, Parsed]]
) -> str:
    """Settle a column's decimal mark from its own cells, or else from the other numeric columns."""

    def evidence(both: Mapping[str, Parsed]) -> dict[str, Array]:
        point, comma = both["point"].unread, both["comma"].unread
        found = {
            "point": comma & ~point & ~sheet.overfull,
            "comma": point & ~comma & ~sheet.overfull,
        }
        return {mark: rows for mark, rows in found.items() if rows.any()}

    own = evidence(readings[name])
    if len(own) == 2:
        raise DataError(
            f"{name!r} has decimal points ({sheet.locate(own['point'])}) and decimal commas "
            f"({sheet.locate(own['comma'])}). Correct them, or give --decimal point or comma."
        )
    point, comma = (readings[name][mark].values for mark in _MARKS)
    open_rows = np.flatnonzero((point > comma) | (point < comma))
    marks = set(own) or {mark for both in readings.values() for mark in evidence(both)}
    if len(marks) == 1 or not len(open_rows):
        return marks.pop() if len(marks) == 1 else "point"
    # 1.234 is a decimal unless the file shows a sign of the other convention.
    if not marks and sheet.delimiter != ";" and not any("," in str(cells[i]) for i in open_rows):
        return "point"
    row = open_rows[0]
    raise DataError(
        f"{tidy(cells[row])!r} in {name!r}, {sheet.locate([row])}, could be {point[row]:g} or "
        f"{comma[row]:g}. Give --decimal point or --decimal comma."
    )
