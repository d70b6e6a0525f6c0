"""Reading cells as dates, without guessing the order of day and month."""

import datetime as dt
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError
from ..inputs.dates import Moments
from .numbers import MISSING
from .sheet import tidy

EPOCH = dt.datetime(1970, 1, 1)
ORIGINS = {
    "excel": dt.date(1899, 12, 30),
    "excel1904": dt.date(1904, 1, 1),
    "r": dt.date(1970, 1, 1),
    "sas": dt.date(1960, 1, 1),
    "stata": dt.date(1960, 1, 1),
}
_EARLY_DAYS = 5000
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    spelling: str(number)
    for number, name in enumerate(_MONTHS.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_CLOCK = re.compile(
    r"(.*?)[ t,]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?"
    r" ?(z|utc)?(?:([-+])([01]\d):?([0-5]\d)?)?"
)
_PARTS = re.compile(r"(\d+)(?:st|nd|rd|th)?|([a-z]+)", re.ASCII)
_UNREAD, _SHORT_YEAR = np.inf, -np.inf  # stand in for a day number


class Dates(NamedTuple):
    """A column's moments, with NaN where a cell is blank or, as marked, could not be read.

    A bare month or year is unread, and has its first day and the one after its last in ``period``.
    """

    moments: Moments
    unread: Array
    period: Array


def read_dates(columns: Mapping[str, Array], date_format: str | None) -> dict[str, Dates]:
    """Read columns of dates. One order of day and month must fit them all."""
    origin = ORIGINS.get(date_format or "")
    date_format = None if origin else date_format
    pattern = date_format if date_format not in (None, "dmy", "mdy") else None
    if pattern is not None and "%" not in pattern:
        raise DataError(
            f"--date-format must be dmy, mdy, a pattern such as %d/%m/%y or, for day numbers, one "
            f"of {', '.join(ORIGINS)}."
        )
    if pattern is not None and not re.search("%[djcx]", pattern):
        raise DataError("--date-format has no day. For bare months or years, give --partial-dates.")
    # Column by column, because one instant in two zones counts as one value.
    indexes, found = zip(*map(pd.factorize, columns.values()), strict=True)
    distinct = np.concatenate(found)
    dmy, mdy, offset = np.array([_read(cell, pattern) for cell in distinct]).reshape(-1, 3).T
    period, rest = (
        np.full((len(distinct), 2), np.nan),
        np.flatnonzero(np.isinf(dmy) & np.isinf(mdy)),
    )
    for i in rest:
        period[i] = _period(tidy(distinct[i]).lower())
    if origin is not None:
        numbers, years = np.array([day_number(cell) for cell in distinct[rest]]), period[rest, 0]
        # 2013 is a year, unless other day numbers fall as early.
        if not (np.isnan(years) & (numbers < _EARLY_DAYS)).any():
            numbers[~np.isnan(years)] = np.nan
        rest, numbers = rest[~np.isnan(numbers)], numbers[~np.isnan(numbers)]
        # Excel counts a 29 February 1900, which never was.
        numbers += (origin == ORIGINS["excel"]) & (numbers > 0) & (numbers < 60)
        dmy[rest] = mdy[rest] = numbers + _days(origin)
        period[rest] = np.nan

    def example(where: Array) -> str:
        return repr(tidy(distinct[np.argmax(where)]))

    if (dmy == _SHORT_YEAR).any():
        raise DataError(
            f"The date {example(dmy == _SHORT_YEAR)} has a two-digit year, so its order and "
            "century are unclear. Give --date-format with a pattern such as %d/%m/%y (which "
            "reads 69 to 99 as 19xx), or write the years in full."
        )
    day_first, month_first = np.isfinite(dmy) & np.isinf(mdy), np.isfinite(mdy) & np.isinf(dmy)
    unclear = np.isfinite(dmy + mdy) & (dmy != mdy)
    if date_format is None and day_first.any() and month_first.any():
        raise DataError(
            f"Some dates have the day first ({example(day_first)}) and some the month "
            f"({example(month_first)}). Correct them, or give --date-format dmy or mdy."
        )
    if date_format is None and unclear.any() and not (day_first | month_first).any():
        raise DataError(
            f"The date {example(unclear)} could have the day or the month first, and no other date "
            "settles it. Give --date-format dmy or --date-format mdy."
        )
    days = mdy if date_format == "mdy" or (not date_format and month_first.any()) else dmy
    days, unread, dates, first = np.where(np.isinf(days), np.nan, days), np.isinf(days), {}, 0
    for name, index, own in zip(columns, indexes, found, strict=True):
        rows, first = first + index, first + len(own)
        dates[name] = Dates(Moments(days[rows], offset[rows]), unread[rows], period[rows])
    return dates


def looks_like_date(cell: Any) -> bool:
    """Say whether a cell is a date in some order."""
    return any(day < _UNREAD for day in _read(cell, None)[:2])


def day_number(cell: Any) -> float:
    """Return the count of days that a cell may be, or NaN."""
    text = tidy(cell)
    return (
        float(text.replace(",", "."))
        if re.fullmatch(r"-?[0-9]{1,5}([.,][0-9]+)?", text)
        else np.nan
    )


def _period(text: str) -> tuple[float, float]:
    """Return the first day of a bare year or month, and the first day after it."""
    # Registries write an unknown day or month as 00, 99, UN, XX or ??.
    parts = [p for p in re.split(r"[\s.,/-]+", text) if not re.fullmatch(r"00|99|unk?|uk|[x?]+", p)]
    parts = sorted((_MONTH_NUMBERS.get(part, part) for part in parts), key=len, reverse=True)
    if not re.fullmatch(r"(1[6-9]|2[01])[0-9]{2}( (0?[1-9]|1[012]))?", " ".join(parts)):
        return np.nan, np.nan
    if re.fullmatch(r"\d{4}[.,]\d+", text):  # a number with decimals
        return np.nan, np.nan
    # In 2013-UN-05 the 5 is a day.
    if len(parts) == 2 and re.fullmatch(r"\d{4}\W+(00|99|[a-z?]+)\W+(0?[1-9]|1[012])", text):
        parts.pop()
    year, month = int(parts[0]), int(parts[1]) if parts[1:] else 0
    after = dt.date(year + (month in (0, 12)), month % 12 + 1, 1)
    return _days(dt.date(year, month or 1, 1)), _days(after)


def _read(cell: Any, pattern: str | None) -> tuple[float, float, float]:
    """Return the day number if the day comes first, and if the month does, and the UTC offset."""
    if isinstance(cell, dt.date):
        return _days(cell), _days(cell), _offset(cell)
    text = tidy(cell)
    if text.lower() in MISSING:
        return np.nan, np.nan, np.nan
    try:
        moment = dt.datetime.strptime(text, pattern) if pattern else dt.datetime.fromisoformat(text)
        return _read(moment, None)
    except (ValueError, re.error):
        found = _read_parts(text.lower())
    # Beside a pattern, only a date that is clear by itself is accepted.
    clear = found[0] == found[1] != _SHORT_YEAR
    return (*found, _text_offset(text.lower())) if clear or not pattern else (_UNREAD,) * 3


def _text_offset(text: str) -> float:
    clock = _CLOCK.fullmatch(text)
    if clock and clock[7]:
        return int(clock[7] + "1") * (int(clock[8]) * 60 + int(clock[9] or 0)) / 1440
    return 0.0 if clock and clock[6] else np.nan


def _read_parts(text: str) -> tuple[float, float]:
    hours = 0.0
    if clock := _CLOCK.fullmatch(text):
        text, hour = clock[1], int(clock[2])
        hours = hour % 12 + 12 * (clock[5] == "pm") if clock[5] else hour
        hours += int(clock[3]) / 60 + float(clock[4] or 0) / 3600
    parts = [digits or word for digits, word in _PARTS.findall(text)]
    words = [part for part in parts if not part.isdigit()]
    if len(parts) != 3 or len(words) > 1 or not set(words) <= set(_MONTH_NUMBERS):
        return _UNREAD, _UNREAD
    if re.search(r"[^\w\s.,/-]", text) or hours > 24:
        return _UNREAD, _UNREAD
    a, b, c = (_MONTH_NUMBERS.get(part, part) for part in parts)
    if max(map(len, (a, b, c))) <= 2:
        return _SHORT_YEAR, _SHORT_YEAR
    if len(a) == 4:
        orders = [(a, b, c)] * 2
    elif words:
        orders = [(c, a, b) if parts[0] in words else (c, b, a)] * 2
    else:
        orders = [(c, b, a), (c, a, b)]
    first, second = (_day_number(*order) + hours / 24 for order in orders)
    return first, second


def _day_number(year: str, month: str, day: str) -> float:
    try:
        return _days(dt.date(int(year), int(month), int(day))) if len(year) == 4 else _UNREAD
    except (ValueError, OverflowError):
        return _UNREAD


def _days(moment: dt.date) -> float:
    if not isinstance(moment, dt.datetime):
        return float((moment - EPOCH.date()).days)
    return (moment.replace(tzinfo=None) - EPOCH) / dt.timedelta(1)


def _offset(moment: dt.date) -> float:
    offset = moment.utcoffset() if isinstance(moment, dt.datetime) else None
    return np.nan if offset is None else offset / dt.timedelta(1)
