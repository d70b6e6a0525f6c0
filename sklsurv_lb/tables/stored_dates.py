"""Dates that Stata, SAS and SPSS store as numbers, in the formats that pyreadstat leaves so."""

import re

import pandas as pd

_DAYS = {
    "read_dta": r"%-?t?d.*",
    "read_sas7bdat": r"(WORDDAT[EX]|WEEKDAT[EX]|MONYY|MMYY\w?|YYMM\w?|YYMON|YYQ\w?|JULIAN)[\d.]*",
    "read_sav": r"(MOYR|QYR|WKYR)\d*",
}
_DAYS["read_xport"] = _DAYS["read_sas7bdat"]
_PERIODS = {"m": 12, "q": 4, "h": 2, "w": 52}  # Stata counts these from 1960
_FIRST_DAY = pd.Timestamp("1960-01-01")
_SPSS_DAYS = 137_775  # from its own first day, 14 October 1582


def as_dates(column: pd.Series, reader: str, layout: str) -> pd.Series:
    """Return numbers as the dates that their format makes them, or else as they are.

    A month becomes 2013-05, which is a partial date. Other periods become text, such as 2013q2.
    """
    if re.fullmatch(_DAYS[reader], layout):
        days = column / 86_400 - _SPSS_DAYS if reader == "read_sav" else column
        return _FIRST_DAY + pd.to_timedelta(days, unit="D")
    if reader == "read_dta" and re.match(r"%-?tc", layout, re.IGNORECASE):
        return _FIRST_DAY + pd.to_timedelta(column, unit="ms")
    if reader == "read_dta" and (found := re.match(r"%-?t([mqhw])", layout)):

        def write(count: float) -> str:
            years, part = divmod(int(count), _PERIODS[found[1]])
            return f"{1960 + years}" + (
                f"-{part + 1:02}" if found[1] == "m" else f"{found[1]}{part + 1}"
            )

        return column.map(write, na_action="ignore")
    return column
