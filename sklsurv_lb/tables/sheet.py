"""Finding the table in a file: its delimiter, its header and the line of each row."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import DataError, DataWarning, list_some, name_rows, warn
from ..frames import to_pandas
from .files import decode, read_bytes, workbook_rows

_Records: TypeAlias = list[tuple[int, list[Any]]]
_VALUE = re.compile(r"[-+]?[.,]?\d[\d.,:/\sTZeE+-]*|[-+]?inf|na|nan|true|false", re.IGNORECASE)
_INVISIBLE = dict.fromkeys([0x200B, 0xFEFF, 0xFFFE, 0xFFFF]) | dict.fromkeys(
    [*range(32), *range(127, 160)], " "
)


def tidy(cell: Any) -> str:
    """Return a cell as text, without stray spaces or control characters."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return " ".join(unicodedata.normalize("NFC", str(cell)).translate(_INVISIBLE).split())


@dataclass(frozen=True, eq=False)
class Sheet:
    """Named columns of raw cells. ``lines`` places each row, and ``noun`` says what it counts.

    ``dtypes`` are the columns' types, where the source was a data frame.
    """

    names: list[str]
    columns: list[Array]
    lines: Array
    noun: str
    overfull: Array
    delimiter: str = ""
    dtypes: list[Any] | None = None

    def has(self, name: Any) -> bool:
        """Say whether a column has this name, in any case."""
        return tidy(name).casefold() in map(str.casefold, self.names)

    def column(self, name: Any) -> Array:
        """Return the one column of this name; if none has it exactly, in any case."""
        return self.columns[self._place(name)]

    def dtype(self, name: Any) -> Any:
        """Return the type that a data frame gave this column; None for a file's."""
        return None if self.dtypes is None else self.dtypes[self._place(name)]

    def _place(self, name: Any) -> int:
        wanted = tidy(name)
        found = [i for i, own in enumerate(self.names) if own == wanted]
        found = found or [
            i for i, own in enumerate(self.names) if own.casefold() == wanted.casefold()
        ]
        if not found:
            listed = list_some([repr(own[:60]) for own in self.names], 60)
            raise DataError(f"There is no column {name!r}. The columns are {listed}.")
        if len(found) > 1:
            raise DataError(f"{len(found)} columns are called {name!r}. Rename all but one.")
        return found[0]

    def locate(self, rows: Any) -> str:
        """Name rows, given by mask or position, as the user would find them."""
        return name_rows(np.unique(self.lines[rows]).tolist(), self.noun)


def load_sheet(
    source: Any, sheet: str | None, encoding: str | None, wanted: Collection[str] = ()
) -> Sheet:
    """Read a data frame, a workbook or delimited text. ``wanted`` names help find the header."""
    source = to_pandas(source)
    if isinstance(source, pd.DataFrame):
        cells = source.astype(object).where(source.notna(), "").to_numpy().T
        names, n = [tidy(name) for name in source.columns], len(source)
        return Sheet(
            names, list(cells), np.arange(n), "row", np.zeros(n, bool), "", list(source.dtypes)
        )
    data, keys = read_bytes(source), {tidy(name).casefold() for name in wanted}
    if data.startswith(b"PK\x03\x04"):
        rows = enumerate(workbook_rows(data, sheet), 1)
        return _tabulate([row for row in rows if _is_filled(row[1])], keys, "row", "")
    if sheet is not None:
        raise DataError("--sheet is for xlsx workbooks, and this file is text.")
    text = decode(data, encoding)
    delimiter = max(",;\t|", key=lambda mark: _plausibility(text[:500_000], mark, keys))
    return _tabulate(_parse(text, delimiter), keys, "line", delimiter)


def _is_filled(row: list[Any]) -> bool:
    return any(not isinstance(cell, str) or cell.strip() for cell in row)


def _records(text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """Yield each record that is not blank, with its first line."""
    lines = io.StringIO(text, newline="")
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict), 1
    try:
        for row in reader:
            if _is_filled(row):
                yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(f"A quotation mark from line {line} on is not closed properly.") from None


def _parse(text: str, delimiter: str) -> _Records:
    try:
        return list(_records(text, delimiter, strict=True))
    except DataError as error:
        # Text after a closing quote is harmless, unless a quote has swallowed other lines.
        records = list(_records(text, delimiter, strict=False))
        if any("\n" in cell or "\r" in cell for _, row in records for cell in row):
            raise error
        return records


def _plausibility(text: str, delimiter: str, keys: set[str]) -> tuple[float, ...]:
    """Rank a delimiter: it should give the wanted names, and rows as wide as the header."""
    try:
        rows = [row for _, row in islice(_records(text, delimiter, strict=False), 200)]
    except DataError:
        rows = []
    if not rows:
        return (-1,)
    top = _header_row(rows, keys)
    width, body = len(rows[top]), rows[top + 1 :]
    fitting = sum(min(width, 2) <= len(r) and not _is_filled(r[width:]) for r in body) / max(
        len(body), 1
    )
    return _named(rows[top], keys), fitting > 0.5 and width > 1, fitting, width


def _named(row: list[Any], keys: set[str]) -> int:
    return len(keys & {tidy(cell).casefold() for cell in row})


def _header_row(rows: list[list[Any]], keys: set[str]) -> int:
    """Find the row with all the wanted names or else, of those above the values, the fullest."""
    rows = rows[:100]
    filled = [[tidy(cell) for cell in row if tidy(cell)] for row in rows]
    named = [i for i, row in enumerate(rows) if keys and _named(row, keys) == len(keys)]
    if named:
        return max(named, key=lambda i: (len(filled[i]), -i))
    usual = np.median([len(cells) for cells in filled[len(rows) // 2 :]])
    valued = [any(map(_VALUE.fullmatch, cells)) for cells in filled] + [True]
    for i in range(1, len(rows)):
        best = max(range(i), key=lambda j: (len(filled[j]), j))
        # A header may lack one name, above a column of row numbers.
        if valued[i] and valued[i + 1] and len(filled[best]) >= usual - 1:
            return best
    return max(range(len(rows)), key=lambda i: len(filled[i]))


def _tabulate(records: _Records, keys: set[str], noun: str, delimiter: str) -> Sheet:
    if not records:
        raise DataError("The file is empty.")
    top = _header_row([row for _, row in records[:100]], keys)
    names, body = [tidy(cell) for cell in records[top][1]], records[top + 1 :]
    if not body:
        raise DataError(f"There are no rows below the header, on {noun} {records[top][0]}.")
    while not names[-1] and len(names) > 1:
        names.pop()
    width, lines = len(names), np.array([line for line, _ in body])
    lengths = np.array([len(row) for _, row in body])
    overfull = np.zeros(len(body), bool)
    if delimiter:  # in a workbook no cell can have slipped into another column
        full = len(records[top][1])
        overfull[lengths > full] = [_is_filled(row[full:]) for _, row in body if len(row) > full]
        if (lengths < width).any():
            short = name_rows(lines[lengths < width].tolist(), noun)
            warn(DataWarning(f"There are too few cells on {short}. The last are taken as blank."))
    cells = np.full((len(body), width), "", dtype=object)
    for i, (_, row) in enumerate(body):
        cells[i, : len(row)] = row[:width]
    kept = [j for j, name in enumerate(names) if name or _is_filled(cells[:, j].tolist())]
    names = [names[j] or f"column {j + 1}" for j in kept]
    return Sheet(names, [cells[:, j] for j in kept], lines, noun, overfull, delimiter)
