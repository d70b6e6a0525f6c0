"""From text to records: finding the delimiter, and the row names that R writes."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from ..exceptions import DataError, DataWarning, name_rows, warn
from .layout import Records, count_named, count_values, find_header, is_filled, tabulate
from .sheet import Sheet

_SAMPLE = 200  # records


def text_sheet(text: str, keys: set[str]) -> Sheet:
    """Read delimited text. ``keys`` are names that its header should have, in lower case."""
    delimiter = max(",;\t| ", key=lambda mark: _plausibility(text[:500_000], mark, keys))
    records = _parse(text, delimiter)
    top = find_header(records, keys)
    if _has_row_names(text, records[top:], delimiter):
        records[top][1].insert(0, "")
        message = "The header is one cell short, so each row's first cell is taken as its name."
        warn(DataWarning(message))
    sheet = tabulate(records, top, "line", delimiter)
    if delimiter == " ":  # a blank cell leaves no trace, so the ones after it have slipped
        rows, width = set(sheet.lines.tolist()), len(records[top][1])
        short = [line for line, row in records if line in rows and len(row) < width]
        if short:
            raise DataError(
                f"There are too few cells on {name_rows(short, 'line')}, and with spaces between "
                "cells it is not clear which are blank. Write NA in them."
            )
    return sheet


def _records(text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """Yield each record that is not blank, with its first line."""
    lines: Iterator[str] = io.StringIO(text, newline="")
    escape = None
    if delimiter == " ":
        lines = (re.sub(r" +(?=[\r\n]*$)", "", line) for line in lines)
        escape = "\\" if '\\"' in text else None  # as write.table marks a quote in a cell
    reader = csv.reader(
        lines, delimiter=delimiter, skipinitialspace=True, strict=strict, escapechar=escape
    )
    line = 1
    try:
        for row in reader:
            if is_filled(row):
                yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(f"A quotation mark from line {line} on is not closed properly.") from None


def _parse(text: str, delimiter: str) -> Records:
    try:
        return list(_records(text, delimiter, strict=True))
    except DataError as error:
        # Text after a closing quote is harmless, unless a quote has swallowed other lines.
        records = list(_records(text, delimiter, strict=False))
        if any("\n" in cell or "\r" in cell for _, row in records for cell in row):
            raise error
        return records


def _plausibility(text: str, delimiter: str, keys: set[str]) -> tuple[float, ...]:
    """Rank a delimiter: it should give the wanted names, and values in rows that fit the header."""
    try:
        records = list(islice(_records(text, delimiter, strict=False), _SAMPLE))
    except DataError:
        records = []
    if not records:
        return (-1,)
    top = find_header(records, keys)
    header, body = records[top][1], [row for _, row in records[top + 1 :]]
    named = _has_row_names(text, records[top:], delimiter)
    width = len(header) + named
    least = width if delimiter == " " else min(width, 2)
    fitting = [row for row in body if least <= len(row) and not is_filled(row[width:])]
    values = sum(count_values(row[named:]) for row in fitting[:20])
    if delimiter == " " and count_values(header):  # only cells such as "May 4, 2015" were split
        values = 0
    # Spaces stand inside many cells, so on a tie they need the quotes that R writes.
    rank = 1 if delimiter != " " else 2 * (named and text.startswith('"'))
    share = len(fitting) / max(len(body), 1)
    return count_named(header, keys), values, rank, share > 0.5 and width > 1, share, width


def _has_row_names(text: str, records: Records, delimiter: str) -> bool:
    """Tell R's header, which lacks its first cell, from one that lacks its last."""
    width = len(records[0][1])
    body = [row for _, row in records[1:_SAMPLE] if len(row) > 1]
    longer = [row for row in body if len(row) == width + 1]
    if len(longer) <= 0.8 * len(body) or any(len(row) == width for row in body[:3]):
        return False
    names = [row[0] for row in longer]
    if len(set(names)) < len(names) or not records[0][1][0].strip():
        return False
    quoted = re.search(f'(^|[\r\n])"{re.escape(names[0])}"{re.escape(delimiter)}', text[:500_000])
    if delimiter == " ":
        return bool(quoted) or not any(re.fullmatch(r"\d*[.,]\d+", name) for name in names)
    # A decimal comma makes a row longer too, so with commas the count must go on for a while.
    counted = names == [str(i + 1) for i in range(len(names))]
    if counted and len(names) >= (10 if delimiter == "," else 2):
        return True
    return bool(quoted) and (any(row[-1] for row in longer) or not text.count(f'"{delimiter}\n'))
