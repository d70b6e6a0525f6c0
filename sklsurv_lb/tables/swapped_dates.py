"""Noticing a column of dates that a spreadsheet has read in the wrong order of day and month."""

import datetime as dt
import re
from typing import Any

import numpy as np

from .._utils.messages import define
from ..exceptions import Notice, notice
from .sheet import Sheet

_YEAR_LAST = re.compile(r"\s*(\d\d?)[-/.](\d\d?)[-/.]\d\d(\d\d)?\b", re.ASCII)
_YEAR_FIRST = re.compile(r"\s*\d{4}-(\d\d)-(\d\d)", re.ASCII)

define(
    "dates_half_converted",
    "In {column!r}, every date with a day above 12 is text, such as {text!r}, and the others "
    "were converted. A spreadsheet may have swapped their day and month, in {rows}.",
    "Check them against the source, and import that column again as text.",
)


def half_converted(sheet: Sheet, name: str) -> list[Notice]:
    """Return a notice if a column has real dates just where day and month could be swapped.

    A spreadsheet that expects the month first takes 03/04/2020 for 4 March, and leaves 13/04/2020
    as text.
    """
    cells = sheet.column(name)
    spread = cells[:: 1 + len(cells) // 2000]
    if not any(isinstance(cell, str) and _YEAR_LAST.match(cell) for cell in spread):
        return []
    swappable = np.zeros(len(cells), bool)
    example = ""
    for i, cell in enumerate(cells):
        text = _YEAR_LAST.match(cell) if isinstance(cell, str) else None
        if text:
            if max(int(text[1]), int(text[2])) <= 12:
                return []
            example = example or text[0].strip()
        elif month_and_day := _month_and_day(cell):
            month, day = month_and_day
            if day > 12:
                return []
            swappable[i] = day != month
    if not swappable.any():
        return []
    return [
        notice("dates_half_converted", lines=sheet.locate(swappable), column=name, text=example)
    ]


def _month_and_day(cell: Any) -> tuple[int, int] | None:
    if isinstance(cell, dt.date):
        return cell.month, cell.day
    written = _YEAR_FIRST.match(cell) if isinstance(cell, str) else None
    return (int(written[1]), int(written[2])) if written else None
