"""Dates that Stata, SAS and SPSS store as numbers, in the formats that pyreadstat leaves so."""

import re
from functools import partial

import pandas as pd

_DAY_FORMATS = {
    "read_dta": r"%-?t?d.*",
    "read_sas7bdat": r"(WORDDAT[EX]|WEEKDAT[EX]|MONYY|MMYY\w?|YYMM\w?|YYMON|YYQ\w?|JULIAN)[\d.]*",
    "read_sav": r"(MOYR|QYR|WKYR)\d*",
}
_DAY_FORMATS["read_xport"] = _DAY_FORMATS["read_sas7bdat"]
_PERIODS_A_YEAR = {"m": 12, "q": 4, "h": 2, "w": 52}  # Stata counts these from 1960
_FIRST_DAY = pd.Timestamp("1960-01-01")
_SPSS_DAYS = 137_775  # from its own first day, 14 October 1582


def as_dates(column: pd.Series, reader: str, layout: str) -> pd.Series:
    """Return numbers as the dates that their format makes them, or else as they are.

    A month becomes 2013-05, which is a partial date. Other periods become text, such as 2013q2.
    """
    if re.fullmatch(_DAY_FORMATS[reader], layout):
        days = column / 86_400 - _SPSS_DAYS if reader == "read_sav" else column
        return _FIRST_DAY + pd.to_timedelta(days, unit="D")
    if reader == "read_dta" and re.match(r"%-?tc", layout, re.IGNORECASE):
        return _FIRST_DAY + pd.to_timedelta(column, unit="ms")
    periodic = re.match(r"%-?t([mqhw])", layout)
    if reader == "read_dta" and periodic:
        return column.map(partial(_write_period, periodic[1]), na_action="ignore")
    return column


def _write_period(unit: str, count: float) -> str:
    years, period = divmod(int(count), _PERIODS_A_YEAR[unit])
    if unit == "m":
        return f"{1960 + years}-{period + 1:02}"
    return f"{1960 + years}{unit}{period + 1}"
