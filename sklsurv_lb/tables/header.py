"""Finding the header among a file's first records, from what their cells look like."""

import datetime as dt
import re
from collections import Counter
from itertools import takewhile
from typing import Any

import numpy as np

from .._utils.messages import define
from ..exceptions import DataError, notice
from .numbers import MISSING
from .sheet import tidy

type Records = list[tuple[int, list[Any]]]  # each with its first line

SEARCHED = 100  # records in which to look for the header, and for a footer
_DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{2,4}([T ].*)?")
_VALUE = re.compile(r"[-+]?[.,]?\d[\d.,:/\sTZeE+-]*|[-+]?inf|true|false", re.IGNORECASE)
_UNIT = re.compile(
    r"\(.+\)|\[.+\]|(hour|day|week|month|year|yr)s?|%|[kmµ]?g|[cm]m|mmHg|[a-zµ]{1,4}/[a-z]{1,3}[2²]?",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r" \(\d+\)$")  # as a repeated name is told from its namesakes

define("file_empty", "The file is empty.")


def is_filled(row: list[Any]) -> bool:
    """Say whether any cell is not blank."""
    return any(not isinstance(cell, str) or cell.strip() for cell in row)


def cell_kind(cell: Any) -> str:
    """Return "number", "date", "text", or nothing for a missing cell."""
    text = tidy(cell)
    if text.casefold() in MISSING:
        return ""
    if isinstance(cell, dt.date) or (_DATE.fullmatch(text) and not text.replace(".", "").isalpha()):
        return "date"
    return "number" if isinstance(cell, dt.timedelta) or _VALUE.fullmatch(text) else "text"


def column_kinds(rows: list[list[Any]], width: int) -> list[str]:
    """Return what most of each column's cells are: number, date, text, or nothing."""
    counts: list[Counter[str]] = [Counter() for _ in range(width)]
    for row in rows:
        for count, cell in zip(counts, row, strict=False):
            count[cell_kind(cell)] += 1
    order = ("number", "date", "text")
    return [max(order, key=c.__getitem__) if c.keys() - {""} else "" for c in counts]


def count_named(row: list[Any], keys: set[str]) -> int:
    """Count the wanted names that a row has."""
    if not keys:
        return 0
    names = {tidy(cell).casefold() for cell in row}
    return sum(key in names or _NUMBERED.sub("", key) in names for key in keys)


def count_values(row: list[Any]) -> int:
    """Count a row's numbers and dates."""
    return sum(map(_is_value, row))


def has_only_units(row: list[Any]) -> bool:
    """Say whether a row has units, such as "days" or "(kg)", and nothing else."""
    words = [tidy(cell) for cell in row if tidy(cell) and not _spells_missing(cell)]
    return bool(words) and all(map(_UNIT.fullmatch, words))


def count_comments(records: Records) -> int:
    """Count the first records that begin with #."""
    return len(list(takewhile(lambda record: tidy(record[1][0]).startswith("#"), records)))


def find_header(records: Records, keys: set[str]) -> int:
    """Find the row with all the wanted names or else, of those above the values, the fullest."""
    if not records:
        raise DataError(notice("file_empty"))
    n_comments = count_comments(records)
    rows = [row for _, row in records[: n_comments + SEARCHED]]
    named = [i for i, row in enumerate(rows) if keys and count_named(row, keys) == len(keys)]
    if named:
        return max(named, key=lambda i: (i >= n_comments, _count_filled(rows[i]), -i))
    # A header may itself begin with #, and then data follow it.
    if 0 < n_comments < len(rows):
        below = rows[n_comments:]
        top = _fullest_above_values(below)
        if not count_values(below[top]) and not _has_only_gaps(below[top], below[top + 1 :]):
            return n_comments + top
        first = max(n_comments - SEARCHED // 2, 0)
        return first + _fullest_above_values(rows[first:])
    return _fullest_above_values(rows[:SEARCHED])


def _count_filled(row: list[Any]) -> int:
    return sum(bool(tidy(cell)) for cell in row)


def _fullest_above_values(rows: list[list[Any]]) -> int:
    n_filled = [_count_filled(row) for row in rows]
    usual_width = np.median(n_filled[len(rows) // 2 :])
    is_data: list[bool] = []
    ranks = []
    for i, row in enumerate(rows):
        below = rows[i + 1 : i + 21]
        has_values = any(map(_is_value, row))
        likeness = 0 if has_values else _count_like_those_below(row, below)
        follows_data = i > 0 and is_data[i - 1]
        needed = 0 if follows_data and "" in row else n_filled[i] / 2
        looks_alike = n_filled[i] > 1 and likeness > needed
        is_data.append(has_values or (i > 0 and (looks_alike or _has_only_gaps(row, below))))
        is_units = n_filled[i] > 1 and has_only_units(row)
        ranks.append((n_filled[i], not is_data[i], not is_units, -likeness, i))
        # The data begin where two rows of them follow each other, or at the last row.
        starts = [i - 1] if i > 1 and is_data[i - 1] and is_data[i] else []
        if i == len(rows) - 1 and i > 0 and is_data[i]:
            starts.append(i)
        for start in starts:
            width, *_, best = max(ranks[:start])
            if width >= usual_width - 1:  # a header may lack the name of a column of row numbers
                return best
            if best == start - 1 and _names_some_columns(rows[best], rows[start : start + 20]):
                return best
    return max(range(len(rows)), key=lambda i: min(n_filled[i], usual_width))


def _names_some_columns(row: list[Any], below: list[list[Any]]) -> bool:
    """Tell a header with blank names from a title, which begins at the left and soon ends."""
    kinds = column_kinds(below, max(map(len, below)))
    named = {j for j, cell in enumerate(row) if tidy(cell)}
    values = {j for j, kind in enumerate(kinds) if kind in ("number", "date")}
    # A word above numbers shows that the next row is the header, with a name such as 2020.
    has_header_below = any(cell_kind(c) == "text" for j, c in enumerate(below[0]) if j in values)
    if has_header_below or count_values(row) or named == {0} or not named & values:
        return False
    return values <= named or max(named) == max(j for j, kind in enumerate(kinds) if kind)


def _is_value(cell: Any) -> bool:
    return cell_kind(cell) in ("number", "date")


def _spells_missing(cell: Any) -> bool:
    text = tidy(cell)
    return text.casefold() in MISSING and text not in ("", "Na")  # which names a column of sodium


def _has_only_gaps(row: list[Any], below: list[list[Any]]) -> bool:
    """Say whether a row has words such as NA, and no others, where those below have values."""
    if not any(map(_spells_missing, row)):
        return False
    kinds = column_kinds(below, len(row))
    cells = [cell for cell, kind in zip(row, kinds, strict=True) if kind in ("number", "date")]
    return is_filled(cells) and all(_spells_missing(cell) for cell in cells if tidy(cell))


def _count_like_those_below(row: list[Any], below: list[list[Any]]) -> int:
    """Count the cells that are missing, or that recur in their column but for their digits."""

    def shapes(cells: list[Any]) -> list[str]:
        return [re.sub(r"\d+", "0", tidy(cell)) for cell in cells]

    words = {(j, shape) for other in below if other != row for j, shape in enumerate(shapes(other))}
    return sum(
        bool(shape) and ((j, shape) in words or _spells_missing(shape))
        for j, shape in enumerate(shapes(row))
    )
