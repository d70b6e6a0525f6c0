"""Noticing dates that stand for a bare month or year, which programs store as its first day."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import Notice, notice

# The parts of a number format that show no part of a date: text, spacing, colours and locales.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_FEWEST_FIRSTS = 3  # so many true dates are all a 1st once in 28,000 times


def period_shown(number_format: str) -> str | None:
    """Return "month" or "year" if a workbook's format, such as mmm-yy, shows nothing finer."""
    letters = set(_LITERAL.sub("", number_format).split(";")[0].lower())
    if "y" not in letters or letters & set("dhs"):
        return None
    return "month" if "m" in letters else "year"


def as_periods(cells: Sequence[Any], period: str) -> list[Any]:
    """Write a column's dates that are shown as a "month" or a "year" as 2013-05 or 2013.

    A date later in its period is kept. If most are, the format only hides days that are known.
    """

    def is_first(cell: Any) -> bool:
        return isinstance(cell, dt.date) and cell.day == 1 and (is_month or cell.month == 1)

    is_month = period == "month"
    if 2 * sum(map(is_first, cells)) < sum(isinstance(cell, dt.date) for cell in cells):
        return list(cells)
    pattern = "%Y-%m" if is_month else "%Y"
    return [cell.strftime(pattern) if is_first(cell) else cell for cell in cells]


define(
    "dates_all_on_a_first",
    "Every date in {column!r} is the 1st of a month, and is taken as that very day.",
    "If only the month or the year is known, write it as 2013-05 or 2013.",
)


def all_on_a_first(days: Array, name: str) -> list[Notice]:
    """Return a notice if a column's day numbers, from 1970, are all the first of a month."""
    dates = np.unique(np.floor(days[np.isfinite(days)])).astype("datetime64[D]")
    if len(dates) < _FEWEST_FIRSTS or (dates != dates.astype("datetime64[M]")).any():
        return []
    return [notice("dates_all_on_a_first", column=name)]
