"""What a report calls the columns and their levels: the labels of the user, or of the file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from ..exceptions import DataError, notice
from ..tables.labels import as_label, distinct_labels
from ..tables.matching import match_values
from ..tables.sheet import Sheet, tidy
from .options import Options

_LONGEST_FROM_FILE = 60  # a longer label is a question or a note, and no name
_SAY_NOTHING_ALONE = {"yes", "no", "true", "false", "none", "other", "unknown"}

define(
    "label_unread",
    "{arg.label} {text!r} names no column of the file. Its columns are {columns:quoted:20}.",
    "Write a column's name, or a name, a colon and a level; then an equals sign and the label.",
)
define(
    "label_of_absent_level",
    "{arg.label} names the level {level!r}, but {column!r} has only {labels:quoted:10}.",
)


@dataclass(frozen=True)
class Names:
    """The labels of columns, and of their levels. A column's key is its name in lower case."""

    columns: Mapping[str, str] = field(default_factory=dict, hash=False)
    levels: Mapping[tuple[str, str], str] = field(default_factory=dict, hash=False)

    @classmethod
    def read(cls, sheet: Sheet, options: Options) -> "Names":
        """Take the labels of a Stata, SPSS or SAS file, and over them those of ``label``."""
        columns = {
            _key(name): tidy(text)
            for name, text in sheet.descriptions.items()
            if 0 < len(tidy(text or "")) <= _LONGEST_FROM_FILE
        }
        levels = {}
        for text in map(str, options.listed("label")):
            column, level, label = _split(text, sheet)
            if level is None:
                columns[_key(column)] = tidy(label)
                continue
            rows = match_values(sheet, column, [level], "label", **options.matching).rows
            if not rows.any():
                labels = distinct_labels(map(as_label, pd.unique(sheet.column(column))))
                problem = notice("label_of_absent_level", level=level, column=column, labels=labels)
                raise DataError(problem)
            for cell in pd.unique(np.asarray(sheet.column(column), object)[rows]):
                levels[_key(column), as_label(cell)] = tidy(label)
        return cls(columns, levels)

    def column(self, name: Any) -> str:
        """Return what to call a column."""
        return self.columns.get(_key(name), tidy(name))

    def level(self, name: Any, level: str) -> str:
        """Return what to call a level beside its column."""
        return self.levels.get((_key(name), level), level)

    def level_of(self, name: Any, level: str) -> str:
        """Return what to call a level by itself: its label, or else ``sex = 1``."""
        label = self.levels.get((_key(name), level))
        if label is not None and label.casefold() not in _SAY_NOTHING_ALONE:
            return label
        return f"{self.column(name)} = {self.level(name, level)}"

    def contrast(self, name: Any, level: str, reference: str | None = None) -> str:
        """Return a level beside its column, and against any reference."""
        against = "" if reference is None else f" vs {self.level(name, reference)}"
        sign = ":" if (_key(name), level) in self.levels else " ="
        return f"{self.column(name)}{sign} {self.level(name, level)}{against}"

    def term(self, text: str) -> str:
        """Return what to call a model's term: ``grade`` for ``C(grade)``, and so for a spline."""
        plain = re.sub(r"\b(?:C|factor|ns|bs|cr|cc)\((`[^`]*`|[\w.]+)(?:,[^()]*)?\)", r"\1", text)
        return self.in_text(plain).replace("`", "")

    def in_text(self, text: str) -> str:
        """Put the labels into a formula's term, or into the words for one of its coefficients."""
        keys = sorted({*self.columns, *(key for key, _ in self.levels)}, key=len, reverse=True)
        if not keys:
            return text
        level = r"((?:(?! vs | and |, where | × ).)+?)"
        pattern = (
            rf"(?<![\w.])`?({'|'.join(map(re.escape, keys))})`?(?![\w.(])"
            rf"(?: = {level}(?: vs {level})?(?=$|, where | and |\) × |\)$|\), where ))?"
        )

        def labelled(match: re.Match[str]) -> str:
            return self.column(match[1]) if match[2] is None else self.contrast(*match.groups())

        return re.sub(pattern, labelled, text, flags=re.IGNORECASE)


def level_called(text: str, column: str, sheet: Sheet, options: Options) -> str | None:
    """Return the level of a column to which ``label`` gives this text, if it gives it to one."""
    levels = {
        level
        for name, level, label in (_split(str(each), sheet) for each in options.listed("label"))
        if _key(name) == _key(column) and _key(label) == _key(text) and level is not None
    }
    return levels.pop() if len(levels) == 1 else None


def _key(name: Any) -> str:
    return tidy(name).casefold()


def _split(text: str, sheet: Sheet) -> tuple[str, str | None, str]:
    """Split ``sex=Sex`` or ``sex:1=Men`` so as to leave a column of the table."""
    for equals in re.finditer("=", text):
        left, label = text[: equals.start()], text[equals.end() :]
        if sheet.has(left) and label.strip():
            return left, None, label
        for colon in re.finditer(":", left):
            if sheet.has(left[: colon.start()]) and left[-1] not in "<>" and label.strip():
                return left[: colon.start()], left[colon.end() :], label
    raise DataError(notice("label_unread", text=text, columns=sheet.names))
