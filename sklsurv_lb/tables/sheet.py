"""A table's raw cells, with the line of each row."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataError, Lines, Notice, notice

UNSAVED = "#UNSAVED!"  # stands for a formula that was never calculated
# Not #N/A, which people enter on purpose to mean missing.
_ERRORS = re.compile(
    r"#(UNSAVED|REF|DIV/0|VALUE|NUM|NULL|SPILL|CALC|ERROR|FIELD|BEZUG|WERT|ZAHL|VALEUR|NOMBRE)!"
    r"|#(NAME|NOM)\?|#¡\S+!|#{4,}|Err:\d{3}"
)
_INVISIBLE = dict.fromkeys([0x200B, 0xFEFF, 0xFFFE, 0xFFFF]) | dict.fromkeys(
    [*range(32), *range(127, 160)], " "
)

define(
    "columns_numbered",
    "{count} columns are called {column!r}, so they are numbered: {names:quoted}.",
)
define(
    "numbered_column_not_chosen",
    "{count} columns are called {column!r}. Name one of {names:quoted}.",
)
define("table_column_absent", "There is no column {column!r}. The columns are {columns:quoted:60}.")
define("table_column_repeated", "{count} columns are called {column!r}.", "Rename all but one.")
define("spreadsheet_error", "{column!r} holds {errors:or} in {rows}.")
define("spreadsheet_error_in_cells", "{column!r} holds {errors:or} in {rows} (at {cells:list}).")
define(
    "formula_not_calculated",
    "{column!r} holds a formula with no saved value in {rows} (at {cells:list}).",
    "Open the workbook, let it calculate, and save it.",
)


def tidy(cell: Any) -> str:
    """Return a cell as text, without stray spaces or control characters."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return " ".join(unicodedata.normalize("NFC", str(cell)).translate(_INVISIBLE).split())


@dataclass(frozen=True, eq=False)
class Sheet:
    """Named columns of raw cells.

    Every line of the file that is not blank is in ``lines``, ``header``, ``title`` or ``left_out``.

    Attributes
    ----------
    names : list of str
    columns : list of numpy.ndarray
    lines : numpy.ndarray of int
        The place of each row in the file.
    noun : {"line", "row"}
        What the file calls such a place.
    overfull : numpy.ndarray of bool
        The rows with more cells than the header has.
    delimiter : str
        That of a text file.
    dtypes : list or None
        The columns' types, where the source has types.
    codes : dict
        By a column's position, the values behind its value labels.
    descriptions : dict
        By a column's name, its label in a statistical package's file.
    declared_missing : dict
        By a column's position, the lines of each (code, label) that such a file calls missing.
        Those cells are blank.
    workbook_columns : list of int
        In a workbook, the number of each column, from 0.
    header : int or None
    title : list of int
        The lines above the header.
    title_cells : list of list
        Their cells.
    left_out : list of Notice
        The footer and any repeats of the header, with their lines.
    warnings : list of Notice
        What else the user should know about rows that were read.
    """

    names: list[str]
    columns: list[Array]
    lines: Array
    noun: str
    overfull: Array
    delimiter: str = ""
    dtypes: list[Any] | None = None
    codes: dict[int, Array] = field(default_factory=dict)
    descriptions: dict[str, str | None] = field(default_factory=dict, kw_only=True)
    declared_missing: dict[int, dict[tuple[str, str], Array]] = field(
        default_factory=dict, kw_only=True
    )
    workbook_columns: list[int] = field(default_factory=list)
    header: int | None = None
    title: list[int] = field(default_factory=list)
    title_cells: list[list[Any]] = field(default_factory=list, kw_only=True)
    left_out: list[Notice] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    @property
    def title_text(self) -> str:
        """All the words above the header."""
        return " ".join(tidy(cell) for row in self.title_cells for cell in row)

    def with_distinct_names(self) -> "Sheet":
        """Return the sheet with any columns of one name numbered, as in "Date (1)"."""
        names = list(self.names)
        warnings = list(self.warnings)
        taken = set(names)
        for name, count in Counter(self.names).items():
            if count == 1:
                continue
            candidates = (f"{name} ({number})" for number in range(1, len(taken) + count + 1))
            numbered = list(islice((new for new in candidates if new not in taken), count))
            places = [place for place, other in enumerate(self.names) if other == name]
            for place, new in zip(places, numbered, strict=True):
                names[place] = new
            warnings.append(notice("columns_numbered", count=count, column=name, names=numbered))
        return replace(self, names=names, warnings=warnings)

    def has(self, name: Any) -> bool:
        """Say whether a column has this name, in any case."""
        return tidy(name).casefold() in map(str.casefold, self.names)

    def column(self, name: Any) -> Array:
        """Return the one column of this name; if none has it exactly, in any case."""
        return self.columns[self._position(name)]

    def as_written(self, name: Any) -> Array:
        """Return a column, with single-precision numbers as 0.1 and not as 0.10000000149."""
        cells = self.column(name)
        if str(self.dtype(name)).lower() != "float32":
            return cells
        return np.array([cell and float(str(np.float32(cell))) for cell in cells], dtype=object)

    def dtype(self, name: Any) -> Any:
        """Return the type that a data frame gave this column; None for a file's."""
        return None if self.dtypes is None else self.dtypes[self._position(name)]

    def codes_behind_labels(self, name: Any) -> Array | None:
        """Return the values behind a column's value labels, if it has any."""
        return self.codes.get(self._position(name))

    def declared_missing_in(self, name: Any) -> dict[tuple[str, str], Array]:
        """Mark the rows of each (code, label) that the file calls missing in a column."""
        declared = self.declared_missing.get(self._position(name), {})
        return {key: np.isin(self.lines, lines) for key, lines in declared.items()}

    def with_codes(self, name: Any, codes: Array) -> "Sheet":
        """Return the sheet with these values behind a column's labels."""
        return replace(self, codes=self.codes | {self._position(name): codes})

    def locate(self, rows: Any) -> Lines:
        """Return where some rows, given by a mask or by position, are in the file."""
        return Lines(tuple(np.unique(self.lines[rows]).tolist()), self.noun)

    def cell_errors(self, name: Any) -> Iterator[Notice]:
        """Yield a notice for a column's spreadsheet errors, and one for uncalculated formulas."""
        cells = self.column(name)
        suspects = {cell for cell in cells if type(cell) is str and ("#" in cell or "Err:" in cell)}
        errors = sorted(cell for cell in suspects if _ERRORS.fullmatch(cell.strip()))
        if self.workbook_columns and UNSAVED in errors:
            errors.remove(UNSAVED)
            rows = pd.Series(cells).isin([UNSAVED]).to_numpy()
            references = self._references(name, rows)
            yield notice("formula_not_calculated", rows=rows, column=name, cells=references)
        if not errors:
            return
        rows = pd.Series(cells).isin(errors).to_numpy()
        shown = [error.strip() for error in errors]
        if self.workbook_columns:
            references = self._references(name, rows)
            yield notice(
                "spreadsheet_error_in_cells", rows=rows, column=name, errors=shown, cells=references
            )
        else:
            yield notice("spreadsheet_error", rows=rows, column=name, errors=shown)

    def with_lines(self, problem: Notice) -> Notice:
        """Return a notice about some of these rows with their lines in the file."""
        return replace(problem, rows=(), lines=self.locate(list(problem.rows)))

    def _references(self, name: Any, rows: Array) -> list[str]:
        """Return a workbook's names, such as B2, for some cells of a column."""
        letters = _column_letters(self.workbook_columns[self._position(name)])
        return [f"{letters}{row}" for row in self.lines[rows]]

    def _position(self, name: Any) -> int:
        wanted = tidy(name)
        matches = [i for i, column in enumerate(self.names) if column == wanted]
        if not matches:
            wanted = wanted.casefold()
            matches = [i for i, column in enumerate(self.names) if column.casefold() == wanted]
        if not matches:
            for warning in self.warnings:
                if (
                    warning.code == "columns_numbered"
                    and warning.facts["column"].casefold() == wanted
                ):
                    raise DataError(notice("numbered_column_not_chosen", **warning.facts))
            columns = [column[:60] for column in self.names]
            raise DataError(notice("table_column_absent", column=name, columns=columns))
        if len(matches) > 1:
            raise DataError(notice("table_column_repeated", count=len(matches), column=name))
        return matches[0]


def _column_letters(number: int) -> str:
    """Return a workbook's name for a column: A for 0, and AA for 26."""
    leading = _column_letters(number // 26 - 1) if number >= 26 else ""
    return leading + chr(ord("A") + number % 26)


def frame_sheet(
    frame: pd.DataFrame, first_row: int = 0, codes: dict[int, Array] | None = None
) -> Sheet:
    """Return a data frame's cells, with its rows counted from ``first_row``."""
    cells = frame.astype(object).where(frame.notna(), "").to_numpy()
    return Sheet(
        names=[tidy(name) for name in frame.columns],
        columns=list(cells.T),
        lines=first_row + np.arange(len(frame)),
        noun="row",
        overfull=np.zeros(len(frame), bool),
        dtypes=list(frame.dtypes),
        codes=codes or {},
    )
