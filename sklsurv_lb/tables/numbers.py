"""Reading cells as numbers, whichever decimal mark and spelling of "missing" a file uses."""

import datetime as dt
import re
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.messages.entry import set_option
from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, notice, warn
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
_SAMPLED_ROWS = 5000
_TO_ASCII = str.maketrans("−－．０１２３４５６７８９", "--.0123456789")
_DURATION = (dt.timedelta, np.timedelta64)
_INFINITY = re.compile(r"([-+]?)(inf\.?|infinity|infinite|∞)")
_has_clear_point = re.compile(r"-?(?:\d+\.(?:\d{4,}|\d\d?)|0\.\d+)", re.ASCII).fullmatch
# Each convention's decimal mark, and then its mark for thousands.
_MARKS = {"point": (".", ","), "comma": (",", ".")}
_PATTERNS = {
    name: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)(e[-+]?\d+)?",
        re.ASCII,
    )
    for name, (mark, other) in _MARKS.items()
}
_PLAIN = {name: str.maketrans(mark, ".", other + " '’") for name, (mark, other) in _MARKS.items()}

define(
    "decimal_marks_mixed",
    "{column!r} has decimal points ({points}) and decimal commas ({commas}).",
    "Correct them.",
    set_option("Or give {arg.decimal} as point or comma.", "decimal"),
)
define(
    "decimal_mark_unclear",
    "{cell!r} in {column!r}, {rows}, could be {with_point:g} or {with_comma:g}.",
    set_option("Give {setting} for the first.", "decimal", "point"),
    set_option("Give {setting} for the second.", "decimal", "comma"),
)
define(
    "thousands_assumed",
    "{cell!r} in {column!r}, {rows}, is read as {value:g}, to agree with the decimal mark of "
    "{witness!r}.",
    set_option("If that is wrong, give {arg.decimal} as point or comma.", "decimal"),
)
define(
    "decimal_point_assumed",
    "{cell!r} in {column!r}, {rows}, is read with a decimal point.",
    set_option("If it means {with_comma:g}, give {setting}.", "decimal", "comma"),
)


class Numbers(NamedTuple):
    """A column's values, with NaN where a cell is blank or, as marked, could not be read."""

    values: Array
    unread: Array


def both_readings(cells: Array) -> dict[str, Numbers]:
    """Read a column with each decimal mark, "point" and "comma"."""
    index, distinct = pd.factorize(cells)
    point = Numbers(np.full(len(distinct), np.nan), np.zeros(len(distinct), bool))
    comma = Numbers(np.full(len(distinct), np.nan), np.zeros(len(distinct), bool))
    # Most cells of a long column are floats, or decimals that no thousands mark could explain.
    floats = np.array([type(cell) is float for cell in distinct], bool)
    pointed = np.array([type(c) is str and bool(_has_clear_point(c)) for c in distinct], bool)
    point.values[floats | pointed] = distinct[floats | pointed].astype(float)
    comma.values[floats] = point.values[floats]
    comma.unread[pointed] = True
    for i in np.flatnonzero(~floats & ~pointed):
        for reading, value in zip((point, comma), _read_cell(distinct[i]), strict=True):
            if value is None:
                reading.unread[i] = True
            else:
                reading.values[i] = value
    return {
        "point": Numbers(point.values[index], point.unread[index]),
        "comma": Numbers(comma.values[index], comma.unread[index]),
    }


def are_durations(cells: Array) -> Array:
    """Mark the cells that are timedeltas, which are read as days."""
    return np.array([isinstance(cell, _DURATION) for cell in cells], dtype=bool)


def _read_cell(cell: Any) -> list[float | None]:
    """Return a cell's value with each decimal mark, or None where it is then no number."""
    if isinstance(cell, _DURATION):  # first, since NumPy's counts as an integer
        return [pd.Timedelta(cell) / np.timedelta64(1, "D")] * 2
    if isinstance(cell, Real | Decimal):
        return [float(cell)] * 2
    is_plain = isinstance(cell, str) and cell.isascii() and cell.replace(".", "").isdigit()
    text = cell if is_plain else tidy(cell).lower().translate(_TO_ASCII)
    if text in MISSING:
        return [np.nan] * 2
    infinity = None if is_plain else _INFINITY.fullmatch(text)
    if infinity:
        return [float(infinity[1] + "inf")] * 2
    return [
        float(text.translate(_PLAIN[name])) if pattern.fullmatch(text) else None
        for name, pattern in _PATTERNS.items()
    ]


def choose_mark(sheet: Sheet, name: str, readings: Mapping[str, Mapping[str, Numbers]]) -> str:
    """Settle a column's decimal mark from its own cells, or else from the other numeric columns.

    ``readings`` has `both_readings` of each numeric column, by name.
    """
    evidence = _rows_needing_each_mark(sheet, readings[name])
    if len(evidence) == 2:
        points = sheet.locate(evidence["point"])
        commas = sheet.locate(evidence["comma"])
        raise DataError(notice("decimal_marks_mixed", column=name, points=points, commas=commas))
    if evidence:
        return next(iter(evidence))
    point = readings[name]["point"].values
    comma = readings[name]["comma"].values
    unclear = np.flatnonzero((point > comma) | (point < comma))  # not !=, which NaN would satisfy
    if not len(unclear):
        return "point"
    cells = sheet.column(name)
    row = unclear[0]
    facts: dict[str, Any] = {"lines": sheet.locate([row]), "cell": tidy(cells[row]), "column": name}
    has_commas = any("," in str(cells[i]) for i in unclear)
    # 1.234 is a decimal unless the file shows a sign of the other convention.
    point_by_default = sheet.delimiter != ";" and not has_commas
    witnesses = _witnesses(sheet, readings)
    is_doubtful = False
    if not witnesses:
        witnesses = _witnesses(sheet, _other_readings(sheet, readings))
        # Between commas, a quoted "1,2" in a column that is not used is as likely to be a list.
        is_weak = len(witnesses) == 2 or (sheet.delimiter == "," and "comma" in witnesses)
        if point_by_default and is_weak:
            is_doubtful = True
            witnesses = {}
        elif not witnesses and sheet.delimiter in ("\t", "|"):  # as with 850 beside 1.204
            has_hundreds = (np.delete(point, unclear) >= 100).any()
            is_doubtful = bool(has_hundreds and (point[unclear] < 100).all())

    if len(witnesses) == 1:
        ((mark, witness),) = witnesses.items()
        value = readings[name][mark].values[row]
        if abs(value) > min(abs(point[row]), abs(comma[row])):
            warn(DataWarning(notice("thousands_assumed", **facts, value=value, witness=witness)))
        return mark
    if witnesses or not point_by_default:
        values = {"with_point": point[row], "with_comma": comma[row]}
        raise DataError(notice("decimal_mark_unclear", **facts, **values))
    if is_doubtful:
        warn(DataWarning(notice("decimal_point_assumed", **facts, with_comma=comma[row])))
    return "point"


def _witnesses(sheet: Sheet, readings: Mapping[str, Mapping[str, Numbers]]) -> dict[str, str]:
    """Return, for each mark that some column needs, such a column."""
    return {
        mark: name
        for name, both in readings.items()
        for mark in _rows_needing_each_mark(sheet, both)
    }


def _other_readings(sheet: Sheet, known: Mapping[str, Any]) -> dict[str, dict[str, Numbers]]:
    """Read the columns that are not in use, and whose first cells are all numbers."""
    readings = {}
    for name, cells in zip(sheet.names, sheet.columns, strict=True):
        if name in known:
            continue
        # Only text can show a mark, and the cells of a data frame need not even be hashable.
        text = [cell if isinstance(cell, str) else "" for cell in cells[:_SAMPLED_ROWS]]
        both = both_readings(np.array(text, dtype=object))
        if not (both["point"].unread & both["comma"].unread).any():
            readings[name] = both
    return readings


def _rows_needing_each_mark(sheet: Sheet, both: Mapping[str, Numbers]) -> dict[str, Array]:
    """Return, for each mark that some cells need in order to be numbers, those cells."""
    in_place = ~sheet.overfull[: len(both["point"].unread)]
    rows = {
        "point": both["comma"].unread & ~both["point"].unread & in_place,
        "comma": both["point"].unread & ~both["comma"].unread & in_place,
    }
    return {mark: mask for mark, mask in rows.items() if mask.any()}
