"""From text to records: finding the delimiter, and the row names that R writes."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._utils.garbage import collector_paused
from .._utils.messages import define
from ..exceptions import DataError, DataWarning, Lines, Notice, notice, warn
from . import limits
from .header import Records, count_named, count_values, find_header, is_filled
from .layout import tabulate
from .sheet import Sheet

_DELIMITERS = ",;\t| "
_RAREST_IN_CELLS_FIRST = "\t;|, "
_SAMPLED_RECORDS = 200
_SAMPLED_CHARACTERS = 500_000
_BLOCK = 2**20  # characters in which rows are counted at a time

define(
    "cell_holds_rows",
    "A quoted cell that begins on {rows} seems to hold whole rows, which are then not read as "
    "rows.",
    "If its quotation marks are ditto marks or inches, write them out.",
)
define(
    "row_names_assumed",
    "The header is one cell short, so each row's first cell is taken as its name.",
)
define(
    "too_few_cells_between_spaces",
    "There are too few cells on {rows}, and with spaces between cells it is not clear which "
    "are blank.",
    "Write NA in them.",
)
define("quotation_not_closed", "A quotation mark from line {line} on is not closed properly.")


class _Plausibility(NamedTuple):
    """How well a delimiter splits a file. The earlier fields count for more."""

    wanted_names: int
    values: int = 0
    preference: int = 0
    mostly_fits: bool = False
    share_fitting: float = 0.0
    width: int = 0


@collector_paused()  # a million rows are a million lists
def text_sheet(text: str, keys: set[str]) -> Sheet:
    """Read delimited text. ``keys`` are names that its header should have, in lower case."""
    sample = text[:_SAMPLED_CHARACTERS]
    delimiter = max(_DELIMITERS, key=lambda mark: _plausibility(sample, mark, keys))
    _check_size(text, delimiter, keys)
    records = _parse(text, delimiter)
    top = find_header(records, keys)
    if _has_row_names(text, records[top:], delimiter):
        records[top][1].insert(0, "")
        warn(DataWarning(notice("row_names_assumed")))
    sheet = tabulate(records, top, "line", delimiter)
    if delimiter == " ":  # a blank cell leaves no trace, so the ones after it have slipped
        data_lines = set(sheet.lines.tolist())
        width = len(records[top][1])
        short = tuple(line for line, row in records if line in data_lines and len(row) < width)
        if short:
            raise DataError(notice("too_few_cells_between_spaces", lines=Lines(short, "line")))
    if '"' in text:
        sheet.warnings.extend(_rows_inside_cells(records[top:], delimiter))
    return sheet


def _check_size(text: str, delimiter: str, keys: set[str]) -> None:
    """Refuse too many cells before they are parsed, which takes many times the file's memory."""
    records = _sample(text[:_SAMPLED_CHARACTERS], delimiter)
    if len(text) <= _SAMPLED_CHARACTERS or not records:
        return
    top = find_header(records, keys)
    width = sum(bool(cell.strip()) for cell in records[top][1])
    if width * (text.count("\n") + text.count("\r")) <= limits.TABLE_CELLS:
        return
    n_rows = -(top + 1)
    is_quoted = False
    after_line_end = True
    for start in range(0, len(text), _BLOCK):
        block = text[start : start + _BLOCK].encode("ascii", "replace")
        # Without these characters, a blank row is an empty line.
        codes = np.frombuffer(block.translate(None, f" {delimiter}".encode()), np.uint8)
        if not len(codes):
            continue
        quoted = np.logical_xor.accumulate(codes == ord('"')) ^ is_quoted
        line_end = ((codes == ord("\n")) | (codes == ord("\r"))) & ~quoted
        n_rows += int(np.count_nonzero(np.append(after_line_end, line_end[:-1]) & ~line_end))
        limits.check_cells(n_rows * width)
        is_quoted = quoted[-1]
        after_line_end = line_end[-1]


def _rows_inside_cells(records: Records, delimiter: str) -> list[Notice]:
    """Tell of records whose every line would be a full row, as between two ditto marks."""
    width = len(records[0][1])
    suspects = []
    for line, row in records[1:]:
        joined = delimiter.join(row)
        if "\n" in joined or "\r" in joined:
            parts = re.split(r"[\r\n]+", joined)
            if all(part.count(delimiter) >= width - 1 for part in parts):
                suspects.append(line)
    return [notice("cell_holds_rows", lines=Lines(tuple(suspects), "line"))] if suspects else []


def _sample(text: str, delimiter: str) -> Records:
    try:
        return list(islice(_records(text, delimiter, strict=False), _SAMPLED_RECORDS))
    except DataError:
        return []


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
        raise DataError(notice("quotation_not_closed", line=line)) from None


def _parse(text: str, delimiter: str) -> Records:
    try:
        return list(_records(text, delimiter, strict=True))
    except DataError as error:
        # Text after a closing quote is harmless, unless a quote has swallowed other lines.
        records = list(_records(text, delimiter, strict=False))
        if any("\n" in cell or "\r" in cell for _, row in records for cell in row):
            raise error
        return records


def _plausibility(text: str, delimiter: str, keys: set[str]) -> _Plausibility:
    """Rank a delimiter: it should give the wanted names, and values in rows that fit the header."""
    records = _sample(text, delimiter)
    if not records:
        return _Plausibility(wanted_names=-1)
    top = find_header(records, keys)
    header = records[top][1]
    body = [row for _, row in records[top + 1 :]]
    has_row_names = _has_row_names(text, records[top:], delimiter)
    first_value = 1 if has_row_names else 0
    width = first_value + len(header)
    fewest_cells = width if delimiter == " " else min(width, 2)
    fitting = [row for row in body if fewest_cells <= len(row) and not is_filled(row[width:])]
    values = sum(count_values(row[first_value:]) for row in fitting[:20])
    preference = 1
    if delimiter == " ":
        if count_values(header):  # only cells such as "May 4, 2015" were split
            values = 0
        # Spaces stand inside many cells, so on a tie they need the quotes that R writes.
        preference = 2 if has_row_names and text.startswith('"') else 0
    if _splits_cells(text, header, body, delimiter):
        values = 0
        preference = -1
    share = len(fitting) / max(len(body), 1)
    mostly_fits = share > 0.5 and width > 1
    return _Plausibility(count_named(header, keys), values, preference, mostly_fits, share, width)


def _splits_cells(text: str, header: list[str], body: list[list[str]], delimiter: str) -> bool:
    """Say whether a mark that is rarer inside cells is as often in each row as in the header."""

    def count(row: list[str], mark: str) -> int:
        return sum(cell.count(mark) for cell in row if mark in cell and f'"{cell}"' not in text)

    for mark in _RAREST_IN_CELLS_FIRST[: _RAREST_IN_CELLS_FIRST.index(delimiter)]:
        counts = {"".join(row).count(mark) for row in body[:20]}
        # Between spaces, what seems to be the header may be the words of a title.
        may_be_title = delimiter == " " and mark != "," and len(body) > 1
        expected = count(body[0] if may_be_title else header, mark)
        if expected and counts == {expected}:
            return True
    return False


def _has_row_names(text: str, records: Records, delimiter: str) -> bool:
    """Tell R's header, which lacks its first cell, from one that lacks its last."""
    width = len(records[0][1])
    body = [row for _, row in records[1:_SAMPLED_RECORDS] if len(row) > 1]
    longer = [row for row in body if len(row) == width + 1]
    if len(longer) <= 0.8 * len(body) or any(len(row) == width for row in body[:3]):
        return False
    names = [row[0] for row in longer]
    if len(set(names)) < len(names) or not records[0][1][0].strip():
        return False
    quoted_name = f'(^|[\r\n])"{re.escape(names[0])}"{re.escape(delimiter)}'
    quoted = re.search(quoted_name, text[:_SAMPLED_CHARACTERS])
    if delimiter == " ":
        return bool(quoted) or not any(re.fullmatch(r"\d*[.,]\d+", name) for name in names)
    # A decimal comma makes a row longer too, so with commas the count must go on for a while.
    counted = names == [str(i + 1) for i in range(len(names))]
    if not any(row[-1].strip() for _, row in records if len(row) == width + 1):
        # Each row ends in a delimiter. Only R would quote its count, and not its other numbers.
        ends_in_quoted_cell = re.search(f'"{re.escape(delimiter)}[\r\n]', text)
        return counted and bool(quoted) and not ends_in_quoted_cell
    return bool(quoted) or (counted and len(names) >= (10 if delimiter == "," else 2))
