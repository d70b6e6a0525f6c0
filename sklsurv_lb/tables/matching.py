"""Finding the cells that a typed value stands for. Every option that takes a value asks here."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.messages.entry import set_option
from .._utils.typing import Array
from ..exceptions import DataError, Notice, collect_warnings, notice
from .labels import distinct_labels, exact_key
from .numbers import NO_LABEL, both_readings, choose_mark
from .sheet import Sheet

_EXACT_FLOATS = 2**53  # beyond this, different identifiers are the same float
_ONE_VALUE = set_option("If case means nothing here, give {setting}.", "group_case", "merge")

define(
    "value_has_other_cases",
    "In {column!r}, {option:arg} does not match {labels:quoted:8} ({rows}), although only the case "
    "differs.",
    _ONE_VALUE,
    set_option("If they are other values, give {setting}.", "group_case", "keep"),
)
define(
    "value_has_other_spellings",
    "In {column!r}, {option:arg} does not match {labels:quoted:8} ({rows}), which may be the same "
    "value spelt in another way.",
    "If so, repeat the option for each spelling.",
)
define(
    "value_matches_several_cases",
    "No cell of {column!r} is exactly {value!r}, so {option:arg} matches all of {labels:quoted:8}.",
    _ONE_VALUE,
    "Otherwise type it as it is in the file.",
)


class Match(NamedTuple):
    """The ``rows`` that have some typed values, the values that no row has, and any warnings."""

    rows: Array
    absent: list[Any]
    doubts: list[Notice]


def match_values(
    sheet: Sheet,
    name: str,
    values: Sequence[Any],
    option: str,
    *,
    decimal: str | None = None,
    case: str | None = None,
    cells: Array | None = None,
) -> Match:
    """Find the rows of a column that have any of some typed values.

    Each value takes the first of these that some cell satisfies: the same text; the same text in
    another case; the same number, or for a blank another spelling of missing; and then the same
    three among the codes behind value labels.

    Parameters
    ----------
    sheet : Sheet
    name : str
        The column.
    values : list
    option : str
        The option that was given the values.
    decimal : {"point", "comma", None}
        The decimal mark, if it was stated.
    case : {"merge", "keep", None}
        Whether text in another case is as good as exact, or is known to be another value.
    cells : numpy.ndarray, optional
        The column's cells, if the caller has already blanked some.

    Returns
    -------
    Match
    """
    cells = sheet.as_written(name) if cells is None else cells
    mark = decimal or _likely_mark(sheet, name)
    columns = [_Spellings.of(cells, mark)]
    if (codes := sheet.codes_behind_labels(name)) is not None:
        columns.append(_Spellings.of(codes, mark))
    rows, other_case, other_spelling = np.zeros((3, len(cells)), bool)
    absent = []
    doubts = []
    facts: dict[str, Any] = {"column": name, "option": option}
    for value in values:
        for column in columns:
            exact, any_case, equal = column.like(value)
            if option == "missing" and exact_key(value):  # the reader takes 99.90 as 99.9 too
                exact = exact | equal
            choices = (any_case | exact if case == "merge" else exact, any_case, equal)
            found = next((choice for choice in choices if choice.any()), None)
            if found is not None:
                break
        else:
            absent.append(value)
            continue
        rows |= found[column.of_rows]
        other_case |= any_case[column.of_rows]
        other_spelling |= equal[column.of_rows]
        labels = distinct_labels(column.keys[found & any_case])
        if len(labels) > 1 and case != "merge":
            doubts.append(
                notice("value_matches_several_cases", **facts, value=value, labels=labels)
            )

    def described(near: Array) -> dict[str, Any]:
        labels = distinct_labels(map(exact_key, pd.unique(cells[near])))
        return facts | {"labels": labels, "lines": sheet.locate(near)}

    if case is None and (near := other_case & ~rows).any():
        doubts.append(notice("value_has_other_cases", **described(near)))
    if (near := other_spelling & ~other_case & ~rows).any():
        doubts.append(notice("value_has_other_spellings", **described(near)))
    return Match(rows, absent, doubts)


class _Spellings(NamedTuple):
    """A column's different cells as text and as numbers, and which of them each row has."""

    of_rows: Array
    keys: Array
    folded: Array
    numbers: Array
    mark: str | None

    @classmethod
    def of(cls, cells: Array, mark: str | None) -> "_Spellings":
        index, distinct = pd.factorize(cells)
        keys = np.array([exact_key(cell) for cell in distinct], object)
        folded = np.array([key.casefold() for key in keys], object)
        # A stored number has no decimal mark to doubt. True is a word, and not 1.
        is_float = np.array([isinstance(cell, float) for cell in distinct], bool)
        return cls(index, keys, folded, _numbers(np.where(is_float, distinct, keys), mark), mark)

    def like(self, value: Any) -> tuple[Array, Array, Array]:
        """Mark the cells that are a value: exactly, in any case, and in any spelling."""
        key = exact_key(value)
        equal = self.numbers == _numbers(np.array([key], object), self.mark)[0]
        if not key:
            equal = np.array([text in NO_LABEL for text in self.folded], bool)
        return self.keys == key, self.folded == key.casefold(), equal


def _numbers(texts: Array, mark: str | None) -> Array:
    """Read texts as numbers. Where the mark matters and is not known, as in 1,500, they are NaN."""
    both = both_readings(texts)
    point, comma = both["point"], both["comma"]
    if mark is None:
        either = np.where(point.values == comma.values, point.values, np.nan)
    else:
        either = both[mark].values
    values = np.where(point.unread, comma.values, np.where(comma.unread, point.values, either))
    return np.where(np.isfinite(values) & (np.abs(values) >= _EXACT_FLOATS), np.nan, values)


def _likely_mark(sheet: Sheet, name: str) -> str | None:
    """Return a column's decimal mark, if the file settles it. The column may well be of words."""
    with collect_warnings():
        try:
            return choose_mark(sheet, name, {name: both_readings(sheet.column(name))})
        except DataError:
            return None
