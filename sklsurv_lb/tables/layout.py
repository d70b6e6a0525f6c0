"""Telling the data in a file's records from its title, its header and its footer."""

import datetime as dt
import re
from collections import Counter
from typing import Any, TypeAlias

import numpy as np

from ..exceptions import DataError, DataWarning, Lines, notice, warn
from . import limits
from .numbers import MISSING
from .sheet import Sheet, tidy

Records: TypeAlias = list[tuple[int, list[Any]]]  # each with its first line

_DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{2,4}([T ].*)?")
_VALUE = re.compile(r"[-+]?[.,]?\d[\d.,:/\sTZeE+-]*|[-+]?inf|true|false", re.IGNORECASE)
_SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|sum|mean|average|median|sd|std\.? ?dev\.?|min|max|count):?|n ?[=:]",
    re.IGNORECASE,
)
_LETTER_CASES = (str, str.lower, str.upper, str.title)
_SEARCHED = 100  # records in which to look for the header, and for a footer


def is_filled(row: list[Any]) -> bool:
    """Say whether any cell is not blank."""
    return any(not isinstance(cell, str) or cell.strip() for cell in row)


def count_named(row: list[Any], keys: set[str]) -> int:
    """Count the wanted names that a row has."""
    return len(keys & {tidy(cell).casefold() for cell in row})


def count_values(row: list[Any]) -> int:
    """Count a row's numbers and dates."""
    return sum(_kind(cell) in ("number", "date") for cell in row)


def find_header(records: Records, keys: set[str]) -> int:
    """Find the row with all the wanted names or else, of those above the values, the fullest."""
    if not records:
        raise DataError(notice("file_empty"))
    rows = [row for _, row in records[:_SEARCHED]]
    filled = [[cell for cell in map(tidy, row) if cell] for row in rows]
    has_values = [count_values(cells) > 0 for cells in filled] + [True]
    named = [i for i, row in enumerate(rows) if keys and count_named(row, keys) == len(keys)]
    if named:
        return max(named, key=lambda i: (len(filled[i]), -i))
    usual_width = np.median([len(cells) for cells in filled[len(rows) // 2 :]])
    for i in range(1, len(rows)):
        best = max(range(i), key=lambda j: (len(filled[j]), not has_values[j], j))
        # A header may lack one name, above a column of row numbers.
        if has_values[i] and has_values[i + 1] and len(filled[best]) >= usual_width - 1:
            return best
    return max(range(len(rows)), key=lambda i: min(len(filled[i]), usual_width))


def tabulate(records: Records, top: int, noun: str, delimiter: str) -> Sheet:
    """Lay out the records below the header.

    Parameters
    ----------
    records : list of (int, list)
        Each record's line and its cells.
    top : int
        The position of the header among them.
    noun : {"line", "row"}
        What the file calls the place of a record.
    delimiter : str
        The delimiter of a text file, or nothing for a workbook.

    Returns
    -------
    Sheet
    """
    header_line, header = records[top]
    names = [tidy(cell) for cell in header]
    while not names[-1] and len(names) > 1:
        names.pop()
    body = records[top + 1 :]
    kinds = _column_kinds(body[:_SEARCHED], len(names))
    _refuse_data_above(records[:top], kinds, Lines((header_line,), noun))
    body, footer = _split_footer(body, kinds)
    body, repeats = _drop_repeated_headers(body, names, noun)
    if not body:
        raise DataError(notice("header_without_rows", header=Lines((header_line,), noun)))
    left_out = []
    if repeats:
        left_out.append(notice("header_repeated", lines=Lines(tuple(repeats), noun)))
    if footer:
        words = " ".join(filter(None, map(tidy, footer[0][1])))[:60]
        footer_lines = Lines(tuple(line for line, _ in footer), noun)
        left_out.append(notice("footer_left_out", lines=footer_lines, footer=words))

    width = len(names)
    limits.check_cells(width * len(body))
    overfull = np.zeros(len(body), bool)
    if delimiter:  # in a workbook no cell can have slipped into another column
        for i, (_, row) in enumerate(body):
            if len(row) > len(header):
                overfull[i] = is_filled(row[len(header) :])
        short = tuple(line for line, row in body if len(row) < width)
        if short and delimiter != " ":
            warn(DataWarning(notice("too_few_cells", lines=Lines(short, noun))))
    cells = np.full((len(body), width), "", dtype=object)
    for i, (_, row) in enumerate(body):
        cells[i, : len(row)] = row[:width]
    kept = [j for j, name in enumerate(names) if name or is_filled(cells[:, j].tolist())]
    return Sheet(
        names=[names[j] or f"column {j + 1}" for j in kept],
        columns=[cells[:, j] for j in kept],
        lines=np.array([line for line, _ in body]),
        noun=noun,
        overfull=overfull,
        delimiter=delimiter,
        workbook_columns=[] if delimiter else kept,
        header=header_line,
        title=[line for line, _ in records[:top]],
        left_out=left_out,
    )


def _kind(cell: Any) -> str:
    """Return "number", "date", "text", or nothing for a missing cell."""
    text = tidy(cell)
    if text.casefold() in MISSING:
        return ""
    if isinstance(cell, dt.date) or (_DATE.fullmatch(text) and not text.replace(".", "").isalpha()):
        return "date"
    return "number" if _VALUE.fullmatch(text) else "text"


def _column_kinds(body: Records, width: int) -> list[str]:
    """Return what most of each column's cells are: number, date, text, or nothing."""
    counts: list[Counter[str]] = [Counter() for _ in range(width)]
    for _, row in body:
        for count, cell in zip(counts, row, strict=False):
            count[_kind(cell)] += 1
    order = ("number", "date", "text")
    return [max(order, key=c.__getitem__) if c.keys() - {""} else "" for c in counts]


def _agreement(row: list[Any], kinds: list[str]) -> tuple[int, int]:
    """Count the row's cells that fit a column of numbers or dates, and those that do not."""
    fits = [
        cell_kind == column_kind
        for cell_kind, column_kind in zip(map(_kind, row), kinds, strict=False)
        if cell_kind and column_kind in ("number", "date")
    ]
    return sum(fits), len(fits) - sum(fits)


def _refuse_data_above(title: Records, kinds: list[str], header: Lines) -> None:
    def is_data(row: list[Any]) -> bool:
        fit, misfit = _agreement(row, kinds)
        is_full = sum(bool(tidy(cell)) for cell in row) >= len(kinds) - 1
        fits_columns = fit > misfit and (fit > 1 or is_full)
        cell_kinds = [kind for kind in map(_kind, row) if kind]
        return fits_columns or (len(cell_kinds) > 1 and "text" not in cell_kinds)

    lines = tuple(line for line, row in title if is_data(row))
    if lines:
        raise DataError(notice("data_above_header", lines=Lines(lines, header.noun), header=header))


def _split_footer(body: Records, kinds: list[str]) -> tuple[Records, Records]:
    """Take from the end the words, and rows such as totals, that stand below a blank line."""

    def is_words(row: list[Any]) -> bool:
        place = next(j for j, cell in enumerate(row) if is_filled([cell]))
        fit, misfit = _agreement(row, kinds)
        lead = tidy(row[place])
        if _kind(lead) != "text":
            return False
        if _SUMMARY.fullmatch(lead):
            return True
        out_of_place = place >= len(kinds) or kinds[place] != "text"
        # A delimiter in a sentence can put a year into a column of numbers.
        return fit == 0 or (out_of_place and misfit >= fit and (":" in lead or " " in lead))

    cut = len(body)
    if {"number", "date"} & set(kinds):
        for i in range(len(body) - 1, max(len(body) - _SEARCHED, 0), -1):
            if not is_words(body[i][1]):
                break
            line, row = body[i - 1]
            breaks = sum(len(re.findall(r"\r\n?|\n", c)) for c in row if isinstance(c, str))
            if body[i][0] > line + breaks + 1:  # a blank line stands above
                cut = i
    return body[:cut], body[cut:]


def _drop_repeated_headers(body: Records, names: list[str], noun: str) -> tuple[Records, list[int]]:
    """Leave out copies of the header, as in joined files, and refuse a header that differs."""
    header = [name.casefold() for name in names]
    words = {name for name in header if _kind(name) == "text"}
    spellings = {case(name) for name in names if name.casefold() in words for case in _LETTER_CASES}
    repeats = []
    for line, row in body:
        if spellings.isdisjoint(row):
            continue
        cells = [tidy(cell).casefold() for cell in row]
        if cells[: len(header)] == header and not any(cells[len(header) :]):
            repeats.append(line)
        elif len(words & set(cells)) > 1 and not count_values(row):
            raise DataError(notice("second_header", lines=Lines((line,), noun)))
    if repeats:
        skipped = set(repeats)
        body = [record for record in body if record[0] not in skipped]
    return body, repeats
