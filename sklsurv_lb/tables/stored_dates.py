"""Dates and durations, which Stata, SAS and SPSS store as numbers with a display format."""

import datetime as dt
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .months import as_periods

_DAY = 86_400  # seconds
_FIRST_DAY = dt.datetime(1960, 1, 1)
_SPSS_FIRST_DAY = dt.datetime(1582, 10, 14)
_PERIODS_A_YEAR = {"m": 12, "q": 4, "h": 2, "w": 52}  # Stata counts these from 1960

# For each program, the formats that make a number a date, a moment, a duration, or a time that
# may be either a duration or a time of day. The first that matches holds.
_SAS = {
    "date": r"(DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|(WORD|WEEK)DAT[EX]|MONYY|YYMON"
    r"|JULIAN|(IS|[BE])8601DA|NLDATE|EURDFDE)[\d.]*",
    "moment": r"(DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX)|(IS|[BE])8601D[TNZ]|NLDATM)[\d.]*",
    "time": r"(TIME|TIMEAMPM|TOD|HHMM|(IS|[BE])8601TM)[\d.]*",
}
_FORMATS = {
    "read_dta": {"time": r"%-?tcHH:MM(:SS)?", "moment": r"%-?t[cC].*", "date": r"%-?t?d.*"},
    "read_sav": {
        "date": r"([AEJS]?DATE|MOYR|QYR|WKYR)\d*",
        "moment": r"(DATETIME|YMDHMS)[\d.]*",
        "duration": r"DTIME[\d.]*",
        "time": r"TIME[\d.]*",
    },
    "read_sas7bdat": _SAS,
    "read_xport": _SAS,
}
# The formats of a date that show no day.
_MONTH = re.compile(r"(MOYR|MONYY|YYMON|(MMYY|YYMM)[CDNPS]?)[\d.]*")
_STATA_DATE = re.compile(r"%-?t?d(?=.*[Yy])([^DdJjWwq]+)")


def as_dates(column: pd.Series, reader: str, layout: str) -> pd.Series:
    """Return numbers as the dates or durations that their format makes them, or else as they are.

    A month becomes 2013-05, which is a partial date. Other periods become text, such as 2013q2,
    and so does a number that no date can hold.
    """
    periodic = re.match(r"%-?t([mqhw])", layout)
    if reader == "read_dta" and periodic:
        return _convert(column, partial(_write_period, periodic[1]))
    formats = _FORMATS[reader]
    kind = next((kind for kind in formats if re.fullmatch(formats[kind], layout)), None)
    if kind is None:
        return column
    origin = _SPSS_FIRST_DAY if reader == "read_sav" else _FIRST_DAY
    unit = dt.timedelta(milliseconds=1) if reader == "read_dta" else dt.timedelta(seconds=1)
    if kind == "date":
        step = unit if reader == "read_sav" else dt.timedelta(days=1)
        dates = _convert(column, lambda count: (origin + count * step).date())
        if period := _period_shown(layout):
            dates[:] = as_periods(dates.tolist(), period)
        return dates
    longest = column.abs().max() * unit.total_seconds()
    # Stata shows only the clock of a whole moment in this format too.
    if kind == "moment" or (reader == "read_dta" and longest > 3650 * _DAY):
        return _convert(column, lambda count: origin + count * unit)
    if kind == "time" and longest < _DAY and not (column < 0).any():
        return _convert(column, lambda count: (origin + count * unit).time())
    return _convert(column, lambda count: pd.Timedelta(count * unit))


def _period_shown(layout: str) -> str | None:
    if shown := _STATA_DATE.fullmatch(layout):
        return "month" if re.search("[MmNn]", shown[1]) else "year"
    return "month" if _MONTH.fullmatch(layout) else None


def _convert(column: pd.Series, conversion: Callable[[float], Any]) -> pd.Series:
    index, counts = pd.factorize(column)
    cells = np.full(len(counts) + 1, None)  # the last is for the missing, whose index is -1
    for place, count in enumerate(counts.tolist()):
        try:
            cells[place] = conversion(count)
        except OverflowError, ValueError:
            cells[place] = f"out of range ({count:g})"
    return pd.Series(cells[index], index=column.index, dtype=object)


def _write_period(unit: str, count: float) -> str:
    years, period = divmod(int(count), _PERIODS_A_YEAR[unit])
    if unit == "m":
        return f"{1960 + years}-{period + 1:02}"
    return f"{1960 + years}{unit}{period + 1}"
