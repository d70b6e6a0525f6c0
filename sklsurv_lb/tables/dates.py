"""Reading cells as dates, without guessing the order of day and month."""

import datetime as dt
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.choices import DAYS_PER_UNIT
from .._utils.messages import define
from .._utils.messages.entry import set_option
from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, notice, warn
from ..inputs.dates import Moments, days_since_1970, read_standard_date
from .numbers import MISSING
from .sheet import tidy

# Day 0 of each program that stores a date as a count of days.
ORIGINS = {
    "excel": dt.date(1899, 12, 30),
    "excel1904": dt.date(1904, 1, 1),
    "r": dt.date(1970, 1, 1),
    "sas": dt.date(1960, 1, 1),
    "stata": dt.date(1960, 1, 1),
}
DECIMAL_YEAR = "decimal-year"
_EARLY_DAYS = 5000  # only a count of days below this could be mistaken for a year
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    spelling: str(number)
    for number, name in enumerate(_MONTHS.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_WITH_TIME = re.compile(
    r"(?P<date>.*?)(?:[ t,]+|(?<=[a-z]{3}\d{4}):|(?<=[a-z]{3}\d\d):)"  # the colon is SAS's
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?P<utc>z|utc)?"
    r"(?:(?P<sign>[-+])(?P<offset_hours>[01]\d):?(?P<offset_minutes>[0-5]\d)?)?"
)
_NUMBER_OR_WORD = re.compile(r"(\d+)(?:st|nd|rd|th)?|([a-z]+)", re.ASCII)
_UNKNOWN_PART = re.compile(r"00|99|unk?|uk|[x?]+")  # how registries write an unknown day or month
# These stand in for a day number, as NaN does for a blank cell.
_UNREAD = np.inf
_SHORT_YEAR = -np.inf

define(
    "date_format_unknown",
    "{arg.date_format} must be dmy, mdy, a pattern such as %d/%m/%y, decimal-year or, for day "
    "numbers, one of {origins:or}.",
)
define(
    "date_format_without_day",
    "{arg.date_format} has no day.",
    set_option(
        "For bare months or years, analyse with {setting} in its place.",
        "partial_dates",
        "middle",
    ),
)
define(
    "year_of_two_digits",
    "The date {date!r} has a two-digit year, so its order and century are unclear.",
    "Write the years in full.",
    set_option(
        "Or give a pattern such as {setting}, which puts no year in the future.",
        "date_format",
        "%d/%m/%y",
    ),
)
define(
    "century_assumed",
    "A two-digit year is taken as the latest that is not in the future, so {date!r} is in {year}.",
    "If that is wrong, write the years in full.",
)
define(
    "date_orders_mixed",
    "Some dates have the day first ({day_first!r}) and some the month ({month_first!r}).",
    "Correct them.",
    set_option("Or give {arg.date_format} as dmy or mdy.", "date_format"),
)
define(
    "date_order_unclear",
    "The date {date!r} could have the day or the month first, and no other date settles it.",
    set_option("Give {setting} for the day first.", "date_format", "dmy"),
    set_option("Give {setting} for the month first.", "date_format", "mdy"),
)


class Dates(NamedTuple):
    """A column read as dates.

    Attributes
    ----------
    moments : Moments
        NaN where a cell is blank or unread.
    unread : numpy.ndarray of bool
        The cells that are neither blank nor a full date.
    period : numpy.ndarray of shape (n_rows, 2)
        For a bare month or year, its first day and the day after its last; otherwise NaN.
    """

    moments: Moments
    unread: Array
    period: Array


class _Reading(NamedTuple):
    """One cell's day number under each order of day and month, and its offset from UTC."""

    day_first: float
    month_first: float
    offset: float = np.nan
    is_century_assumed: bool = False


def read_dates(columns: Mapping[str, Array], date_format: str | None) -> dict[str, Dates]:
    """Read columns of dates. One order of day and month must fit them all.

    Parameters
    ----------
    columns : dict of numpy.ndarray
        The cells of each column.
    date_format : str or None
        "dmy", "mdy", a ``strptime`` pattern, "decimal-year", or one of `ORIGINS`.

    Returns
    -------
    dict of Dates
    """
    origin = ORIGINS.get(date_format or "")
    has_decimal_years = date_format == DECIMAL_YEAR
    if origin is not None or has_decimal_years:
        date_format = None
    pattern = _checked_pattern(date_format)
    # Column by column, because one instant in two zones counts as one value.
    factorized = {name: pd.factorize(cells) for name, cells in columns.items()}
    cells = np.concatenate([distinct for _, distinct in factorized.values()])
    readings = np.array([_read_cell(cell, pattern) for cell in cells]).reshape(-1, 4)
    day_first, month_first, offset, is_century_assumed = readings.T
    if is_century_assumed.any():
        earliest = np.argmin(np.where(is_century_assumed, day_first, np.inf))
        year = (dt.date(1970, 1, 1) + dt.timedelta(days=day_first[earliest])).year
        warn(DataWarning(notice("century_assumed", date=tidy(cells[earliest]), year=year)))

    period = np.full((len(cells), 2), np.nan)
    no_date = np.flatnonzero(np.isinf(day_first) & np.isinf(month_first))
    for position in no_date:
        period[position] = _read_period(tidy(cells[position]).lower())
    if origin is not None or has_decimal_years:
        if origin is None:
            counted = _read_decimal_years(cells[no_date])
        else:
            counted = _read_day_counts(cells[no_date], ~np.isnan(period[no_date, 0]), origin)
        is_count = ~np.isnan(counted)
        day_first[no_date[is_count]] = counted[is_count]
        month_first[no_date[is_count]] = counted[is_count]
        period[no_date[is_count]] = np.nan

    days = _choose_order(cells, day_first, month_first, date_format)
    unread = np.isinf(days)
    days = np.where(unread, np.nan, days)
    dates = {}
    start = 0
    for name, (index, distinct) in factorized.items():
        rows = start + index
        dates[name] = Dates(Moments(days[rows], offset[rows]), unread[rows], period[rows])
        start += len(distinct)
    return dates


def looks_like_date(cell: Any) -> bool:
    """Say whether a cell is a date in some order."""
    reading = _read_cell(cell, None)
    return reading.day_first < _UNREAD or reading.month_first < _UNREAD


def has_two_digit_year(cell: Any, date_format: str | None) -> bool:
    """Say whether a cell is a date whose century had to be assumed."""
    if not isinstance(cell, str):
        return False
    if "%y" in (date_format or ""):
        with suppress(ValueError, re.error):
            dt.datetime.strptime(tidy(cell), str(date_format))
            return True
    return _read_cell(cell, None).is_century_assumed


def day_count(cell: Any) -> float:
    """Return the count of days that a cell may be, or NaN."""
    text = tidy(cell)
    if re.fullmatch(r"-?[0-9]{1,5}([.,][0-9]+)?", text):
        return float(text.replace(",", "."))
    return np.nan


def decimal_year(cell: Any) -> float:
    """Return the year with decimals, such as 1998.917, that a cell may be, or NaN."""
    text = tidy(cell)
    if re.fullmatch(r"(1[6-9]|2[01])[0-9]{2}([.,][0-9]+)?", text):
        return float(text.replace(",", "."))
    return np.nan


def _read_decimal_years(cells: Array) -> Array:
    """Return day numbers from years of equal length, so that differences stay as they were."""
    years = np.array([decimal_year(cell) for cell in cells], dtype=float)
    # Over a cycle of leap years, 1 January is on average an eighth of a day before this line.
    return (years - 1970) * DAYS_PER_UNIT["years"] - 0.125


def _checked_pattern(date_format: str | None) -> str | None:
    """Return the ``strptime`` pattern, if the format is one."""
    if date_format is None or date_format in ("dmy", "mdy"):
        return None
    if "%" not in date_format:
        raise DataError(notice("date_format_unknown", origins=list(ORIGINS)))
    if not re.search("%[djcx]", date_format):
        raise DataError(notice("date_format_without_day"))
    return date_format


def _read_day_counts(cells: Array, could_be_year: Array, origin: dt.date) -> Array:
    """Return the day numbers of the cells that count days from an origin, and NaN for others."""
    counts = np.array([day_count(cell) for cell in cells], dtype=float)
    # 2013 is a year, unless other counts fall as early.
    if not (~could_be_year & (counts < _EARLY_DAYS)).any():
        counts[could_be_year] = np.nan
    if origin == ORIGINS["excel"]:  # Excel counts a 29 February 1900, which never was
        counts[(counts > 0) & (counts < 60)] += 1
    return counts + days_since_1970(origin)


def _choose_order(cells: Array, day_first: Array, month_first: Array, stated: str | None) -> Array:
    """Return the day numbers under the order that is stated, or else that the dates show."""

    def example(where: Array) -> str:
        return tidy(cells[np.argmax(where)])

    if (day_first == _SHORT_YEAR).any():
        raise DataError(notice("year_of_two_digits", date=example(day_first == _SHORT_YEAR)))
    if stated is not None:
        return month_first if stated == "mdy" else day_first
    only_day_first = np.isfinite(day_first) & np.isinf(month_first)
    only_month_first = np.isfinite(month_first) & np.isinf(day_first)
    if only_day_first.any() and only_month_first.any():
        raise DataError(
            notice(
                "date_orders_mixed",
                day_first=example(only_day_first),
                month_first=example(only_month_first),
            )
        )
    if only_month_first.any():
        return month_first
    unclear = np.isfinite(day_first + month_first) & (day_first != month_first)
    if unclear.any() and not only_day_first.any():
        raise DataError(notice("date_order_unclear", date=example(unclear)))
    return day_first


def _read_period(text: str) -> tuple[float, float]:
    """Return the first day of a bare year or month and the first day after it, or else NaN."""
    known = [part for part in re.split(r"[\s.,/-]+", text) if not _UNKNOWN_PART.fullmatch(part)]
    year_first = sorted((_MONTH_NUMBERS.get(part, part) for part in known), key=len, reverse=True)
    if not re.fullmatch(r"(1[6-9]|2[01])[0-9]{2}( (0?[1-9]|1[012]))?", " ".join(year_first)):
        return np.nan, np.nan
    if re.fullmatch(r"\d{4}[.,]\d+", text):  # a number with decimals
        return np.nan, np.nan
    year = int(year_first[0])
    # In 2013-UN-05 the 5 is a day.
    month_unknown = re.fullmatch(r"\d{4}\W+(00|99|[a-z?]+)\W+(0?[1-9]|1[012])", text)
    if len(year_first) == 1 or month_unknown:
        first = dt.date(year, 1, 1)
        after = dt.date(year + 1, 1, 1)
    else:
        first = dt.date(year, int(year_first[1]), 1)
        after = (first + dt.timedelta(days=31)).replace(day=1)
    return days_since_1970(first), days_since_1970(after)


def _read_cell(cell: Any, pattern: str | None) -> _Reading:
    if not isinstance(cell, dt.date):
        cell = tidy(cell)
        if cell.lower() in MISSING:
            return _Reading(np.nan, np.nan)
    if pattern is not None and isinstance(cell, str):
        try:
            cell = dt.datetime.strptime(cell, pattern)
        except ValueError, re.error:
            # Beside a pattern, only a date that is clear by itself is accepted.
            reading = _read_free_text(cell.lower())
            is_clear = reading.day_first == reading.month_first != _SHORT_YEAR
            return reading if is_clear else _Reading(_UNREAD, _UNREAD)
        if "%y" in pattern and cell.year != _full_year(cell.year % 100):
            moved = read_standard_date(cell.replace(year=_full_year(cell.year % 100)))
            assert moved is not None
            return _Reading(moved[0], moved[0], moved[1], is_century_assumed=True)
    standard = read_standard_date(cell)
    if standard is None:
        return _read_free_text(cell.lower())
    days, offset = standard
    return _Reading(days, days, offset)


def _read_free_text(text: str) -> _Reading:
    """Read a date as people write it, such as ``3 may 2020 2:30 pm``, in lower case."""
    hours = 0.0
    offset = np.nan
    timed = _WITH_TIME.fullmatch(text)
    if timed:
        text = timed["date"]
        hours = _hours_since_midnight(timed)
        offset = _offset_in_days(timed)
    parts = [digits or word for digits, word in _NUMBER_OR_WORD.findall(text)]
    words = [part for part in parts if not part.isdigit()]
    has_three_parts = len(parts) == 3 and len(words) <= 1 and set(words) <= set(_MONTH_NUMBERS)
    if not has_three_parts or re.search(r"[^\w\s.,/-]", text) or hours > 24:
        return _Reading(_UNREAD, _UNREAD, offset)
    first, second, third = (_MONTH_NUMBERS.get(part, part) for part in parts)
    if words == [parts[1]] and len(first) <= 2 and len(third) == 2 and int(first) <= 31:
        # 15-Mar-52 and 15MAR52 are how spreadsheets and SAS show a date: the year is last.
        days = _day_number(str(_full_year(int(third))), month=second, day=first) + hours / 24
        return _Reading(days, days, offset, is_century_assumed=bool(np.isfinite(days)))
    if max(len(first), len(second), len(third)) <= 2:
        return _Reading(_SHORT_YEAR, _SHORT_YEAR, offset)
    if len(first) == 4:
        days = _day_number(year=first, month=second, day=third) + hours / 24
        return _Reading(days, days, offset)
    day_first = _day_number(year=third, month=second, day=first) + hours / 24
    month_first = _day_number(year=third, month=first, day=second) + hours / 24
    if words:  # a month that is named leaves no doubt
        days = month_first if parts[0] in words else day_first
        return _Reading(days, days, offset)
    return _Reading(day_first, month_first, offset)


def _full_year(two_digits: int) -> int:
    """Return the latest year with these last digits that is not in the future."""
    this_year = dt.date.today().year
    return this_year - (this_year - two_digits) % 100


def _hours_since_midnight(timed: re.Match[str]) -> float:
    hour = int(timed["hour"])
    if timed["half"]:
        hour %= 12
    if timed["half"] == "pm":
        hour += 12
    return hour + (int(timed["minute"]) / 60 + float(timed["second"] or 0) / 3600)


def _offset_in_days(timed: re.Match[str]) -> float:
    if not timed["sign"]:
        return 0.0 if timed["utc"] else np.nan
    minutes = 60 * int(timed["offset_hours"]) + int(timed["offset_minutes"] or 0)
    return (-minutes if timed["sign"] == "-" else minutes) / (24 * 60)


def _day_number(year: str, month: str, day: str) -> float:
    if len(year) != 4:
        return _UNREAD
    try:
        return days_since_1970(dt.date(int(year), int(month), int(day)))
    except ValueError, OverflowError:
        return _UNREAD
