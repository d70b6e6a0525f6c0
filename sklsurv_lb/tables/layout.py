"""Telling the data in a file's records from its title, its header and its footer."""

import re
from typing import Any

import numpy as np

from .._utils.messages import define
from ..exceptions import DataError, DataWarning, Lines, notice, warn
from . import limits
from .header import (
    SEARCHED,
    Records,
    cell_kind,
    column_kinds,
    count_comments,
    count_values,
    has_only_units,
    is_filled,
)
from .numbers import both_readings
from .sheet import Sheet, tidy

_SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|sum|mean|average|median|sd|std\.? ?dev\.?|min|max|count):?|n ?[=:]",
    re.IGNORECASE,
)
# These words are no one's name or result, as Max and SD may be.
_TOTAL = re.compile(
    r"((grand |overall )?totals?|sum|mean|average|gesamt|summe|totale|totaal)( ?\(.*\))?:?",
    re.IGNORECASE,
)
_LETTER_CASES = (str, str.lower, str.upper, str.title)

_ONE_TABLE = "Keep one table, with one header above all its rows."
define("header_without_rows", "There are no rows below the header, on {header}.")
define(
    "data_above_header",
    "There seem to be data on {rows}, above the header on {header}.",
    _ONE_TABLE,
)
define(
    "second_header", "There is a second header on {rows}, which differs from the first.", _ONE_TABLE
)
define("header_repeated", "The header is repeated in {rows}, and left out.")
define("footer_left_out", "The footer in {rows} is left out: {footer!r}.")
define("units_left_out", "The units below the header, on {rows}, are left out.")
define(
    "totals_left_out",
    "The end of the table, {label!r} in {rows}, is taken as a summary of it and left out.",
    "If it is a subject, give it another label.",
)
define(
    "total_read_as_data",
    "The last row, {label!r} in {rows}, is read as data.",
    "If it is a summary, remove it.",
)
define(
    "header_chosen",
    "The names are taken from {header}, and what is on {rows} is left out, although it is as wide.",
    "If that is wrong, keep one row of names.",
)
define("too_few_cells", "There are too few cells on {rows}. The last are taken as blank.")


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
    kinds = column_kinds([row for _, row in body[:SEARCHED]], len(names))
    _refuse_data_above(records[:top], kinds, Lines((header_line,), noun))
    left_out = []
    if len(body) > 1 and _is_row_of_units(body[0][1], kinds):
        left_out.append(notice("units_left_out", lines=Lines((body[0][0],), noun)))
        body = body[1:]
    body, footer = _split_footer(body, kinds)
    body, totals = _split_totals(body, kinds)
    body, repeats = _drop_repeated_headers(body, names, noun)
    if not body:
        raise DataError(notice("header_without_rows", header=Lines((header_line,), noun)))
    if repeats:
        left_out.append(notice("header_repeated", lines=Lines(tuple(repeats), noun)))
    if totals:
        total_lines = Lines(tuple(line for line, _ in totals), noun)
        left_out.append(notice("totals_left_out", lines=total_lines, label=_lead(totals[0][1])[1]))
    if footer:
        words = " ".join(filter(None, map(tidy, footer[0][1])))[:60]
        footer_lines = Lines(tuple(line for line, _ in footer), noun)
        left_out.append(notice("footer_left_out", lines=footer_lines, footer=words))

    warnings = []
    place, label = _lead(body[-1][1])
    if _TOTAL.fullmatch(label) and label.casefold() not in _labels(body[:-1], place):
        warnings.append(
            notice("total_read_as_data", lines=Lines((body[-1][0],), noun), label=label)
        )
    rivals = [
        line
        for line, row in records[count_comments(records[:top]) : top]
        if len(names) > 1 and len(list(filter(None, map(tidy, row)))) >= len(names)
    ]
    if rivals:
        rival_lines = Lines(tuple(rivals), noun)
        warnings.append(
            notice("header_chosen", lines=rival_lines, header=Lines((header_line,), noun))
        )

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
        title_cells=[row for _, row in records[:top]],
        left_out=left_out,
        warnings=warnings,
    )


def _agreement(row: list[Any], kinds: list[str]) -> tuple[int, int]:
    """Count the row's cells that fit a column of numbers or dates, and those that do not."""
    fits = [
        kind == column_kind
        for kind, column_kind in zip(map(cell_kind, row), kinds, strict=False)
        if kind and column_kind in ("number", "date")
    ]
    return sum(fits), len(fits) - sum(fits)


def _refuse_data_above(title: Records, kinds: list[str], header: Lines) -> None:
    def is_data(row: list[Any]) -> bool:
        fit, misfit = _agreement(row, kinds)
        is_full = sum(bool(tidy(cell)) for cell in row) >= len(kinds) - 1
        fits_columns = fit > misfit and (fit > 1 or is_full)
        cell_kinds = [kind for kind in map(cell_kind, row) if kind]
        return fits_columns or (len(cell_kinds) > 1 and "text" not in cell_kinds)

    lines = tuple(line for line, row in title[count_comments(title) :] if is_data(row))
    if lines:
        raise DataError(notice("data_above_header", lines=Lines(lines, header.noun), header=header))


def _is_row_of_units(row: list[Any], kinds: list[str]) -> bool:
    """Tell units from a subject with a bracketed remark, such as [Not Available], for a number."""
    misfit = _agreement(row, kinds)[1]
    remarks = [cell for cell in map(tidy, row) if re.search(r"(?i)\b(not|unknown|missing)\b", cell)]
    return misfit > 0 and has_only_units(row) and not remarks


def _split_footer(body: Records, kinds: list[str]) -> tuple[Records, Records]:
    """Take from the end the words, and rows such as totals, that stand below a blank line."""

    def is_words(row: list[Any]) -> bool:
        place, lead = _lead(row)
        fit, misfit = _agreement(row, kinds)
        if cell_kind(lead) != "text":
            return False
        if _SUMMARY.fullmatch(lead) or _TOTAL.fullmatch(lead):
            return True
        out_of_place = place >= len(kinds) or kinds[place] != "text"
        # A delimiter in a sentence can put a year into a column of numbers.
        return fit == 0 or (out_of_place and misfit >= fit and (":" in lead or " " in lead))

    cut = len(body)
    if body and body[-1][1] == ["```"]:  # the table was copied with its Markdown fence
        cut -= 1
    if {"number", "date"} & set(kinds):
        for i in range(len(body) - 1, max(len(body) - SEARCHED, 0), -1):
            if not is_words(body[i][1]):
                break
            line, row = body[i - 1]
            breaks = sum(len(re.findall(r"\r\n?|\n", c)) for c in row if isinstance(c, str))
            if body[i][0] > line + breaks + 1:  # a blank line stands above
                cut = i
    return body[:cut], body[cut:]


def _split_totals(body: Records, kinds: list[str]) -> tuple[Records, Records]:
    """Take from the end the rows, such as totals, that follow the data with no blank line."""
    cut = len(body)
    while cut > max(len(body) - SEARCHED, 1):
        place, label = _lead(body[cut - 1][1])
        is_summary = _TOTAL.fullmatch(label) or _SUMMARY.fullmatch(label)
        if not is_summary or label.casefold() in _labels(body[: cut - 1], place):
            break
        cut -= 1
    if any(_sums_up(row, body[:cut], kinds) for _, row in body[cut:]):
        return body[:cut], body[cut:]
    return body, []


def _sums_up(row: list[Any], data: Records, kinds: list[str]) -> bool:
    """Tell a summary from a subject whose label, such as a total resection, is the same word."""
    place, label = _lead(row)
    if kinds[place : place + 1] in (["number"], ["date"]):
        return True
    if not _TOTAL.fullmatch(label) or not {"number", "date"} & set(kinds):
        return False
    labels = _labels(data, place)
    if len(set(labels)) == len(labels):  # they are identifiers, and not groups
        return True
    for j in range(place + 1, len(row)):
        cells = np.array([*_labels(data, j), tidy(row[j])], dtype=object)
        for values, _ in both_readings(cells).values():
            above = values[:-1][np.abs(values[:-1]) < 1e100]
            if len(above) > 1 and np.ptp(above) > 0:
                summaries = [above.sum(), above.mean()]
                if np.isclose(values[-1], summaries, rtol=0.005, atol=0).any():
                    return True
    return False


def _lead(row: list[Any]) -> tuple[int, str]:
    """Return the place and the text of a row's first cell that is not blank."""
    place = next(j for j, cell in enumerate(row) if is_filled([cell]))
    return place, tidy(row[place])


def _labels(records: Records, place: int) -> list[str]:
    return [tidy(row[place]).casefold() for _, row in records if place < len(row)]


def _drop_repeated_headers(body: Records, names: list[str], noun: str) -> tuple[Records, list[int]]:
    """Leave out copies of the header, as in joined files, and refuse a header that differs."""
    header = [name.casefold() for name in names]
    words = {name for name in header if cell_kind(name) == "text"}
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
