"""A table's raw cells, with the line of each row."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError, list_some, name_rows

UNSAVED = "#UNSAVED!"  # stands for a formula that was never calculated
# Not #N/A, which people enter on purpose to mean missing.
_ERRORS = re.compile(
    r"#(UNSAVED|REF|DIV/0|VALUE|NUM|NULL|SPILL|CALC|ERROR|FIELD|BEZUG|WERT|ZAHL|VALEUR|NOMBRE)!"
    r"|#(NAME|NOM)\?|#¡\S+!|#{4,}|Err:\d{3}"
)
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

    ``dtypes`` are the columns' types, where the source has types, and ``codes`` the values behind
    any value labels. ``places`` are a workbook's column numbers. Every other line that is not
    blank is in ``header``, in ``title``, or in ``left_out`` beside a message with ``{rows}``.
    ``doubts`` are such messages about rows that were read.
    """

    names: list[str]
    columns: list[Array]
    lines: Array
    noun: str
    overfull: Array
    delimiter: str = ""
    dtypes: list[Any] | None = None
    codes: dict[int, Array] = field(default_factory=dict)
    places: list[int] = field(default_factory=list)
    header: int | None = None
    title: list[int] = field(default_factory=list)
    left_out: list[tuple[str, list[int]]] = field(default_factory=list)
    doubts: list[tuple[str, list[int]]] = field(default_factory=list)

    def has(self, name: Any) -> bool:
        """Say whether a column has this name, in any case."""
        return tidy(name).casefold() in map(str.casefold, self.names)

    def column(self, name: Any) -> Array:
        """Return the one column of this name; if none has it exactly, in any case."""
        return self.columns[self._place(name)]

    def dtype(self, name: Any) -> Any:
        """Return the type that a data frame gave this column; None for a file's."""
        return None if self.dtypes is None else self.dtypes[self._place(name)]

    def coded(self, name: Any) -> Array | None:
        """Return the values behind a column's value labels, if it has any."""
        return self.codes.get(self._place(name))

    def errors(self, name: Any) -> tuple[Array, str]:
        """Mark a column's spreadsheet errors and uncalculated formulas, and word a message."""
        cells = self.column(name)
        marked = [c for c in cells if type(c) is str and ("#" in c or "Err:" in c)]
        found = sorted(cell for cell in set(marked) if _ERRORS.fullmatch(cell.strip()))
        if not found:
            return np.zeros(len(cells), bool), ""
        wrong, where = pd.Series(cells).isin(found).to_numpy(), ""
        kinds = ["a formula with no saved value" if c == UNSAVED else c.strip() for c in found]
        if self.places:
            letters = _letters(self.places[self._place(name)])
            where = f" ({name_rows([f'{letters}{row}' for row in self.lines[wrong]], 'cell')})"
        advice = " Open the workbook, let it calculate, and save it." * (UNSAVED in found)
        return wrong, f"{name!r} holds {' or '.join(kinds)} in {{rows}}{where}.{advice}"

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


def _letters(place: int) -> str:
    return (_letters(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


def frame_sheet(
    frame: pd.DataFrame, first: int = 0, codes: dict[int, Array] | None = None
) -> Sheet:
    """Return a data frame's cells, with its rows counted from ``first``."""
    cells, n = frame.astype(object).where(frame.notna(), "").to_numpy().T, len(frame)
    names, lines = [tidy(name) for name in frame.columns], first + np.arange(n)
    return Sheet(
        names, list(cells), lines, "row", np.zeros(n, bool), "", list(frame.dtypes), codes or {}
    )
