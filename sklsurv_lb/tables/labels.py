"""Reading cells as the labels of groups, or the levels of a factor."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError, list_some
from .numbers import NO_LABEL
from .sheet import tidy

# 1.0 is the label 1, as a program with no whole numbers writes it. 10,000 and 10.000 are not 10.
_WHOLE = re.compile(r"(?![-+]?[1-9]\d{0,2}[.,]000$)([-+]?\d+)[.,]0+(e[-+]?0+)?", re.IGNORECASE)
_SIGNS = {"-", "--", "–", "—"}
_RARE = 10  # a label may be a slip if the one that it resembles is so many times as common
_MOST_COMPARED = 100


def kept_labels(texts: Iterable[str], keep: Sequence[Any] = ()) -> set[str]:
    """Return the spellings of "missing" that are labels here: those asked for, and - beside +."""
    signed = any(re.fullmatch(r"[-+/]*[+±][-+/]*|[1-4]\+", text) for text in texts)
    return ({tidy(label).casefold() for label in keep} - {""}) | (_SIGNS if signed else set())


def read_labels(cells: Array, keep: Sequence[Any] = ()) -> Array:
    """Return each row's label, or an empty one where it is missing."""
    index, distinct = pd.factorize(cells)
    texts = [as_label(cell) for cell in distinct]
    blank = NO_LABEL - kept_labels(texts, keep)
    return np.array(["" if t.casefold() in blank else t for t in texts], dtype=object)[index]


def as_label(cell: Any) -> str:
    """Return one cell as a label."""
    text = tidy(cell)
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def order_labels(
    labels: Array, name: str, case: str | None, categories: Sequence[Any], most: int, noun: str
) -> tuple[Array, list[str]]:
    """Return each row's code and the labels, as in ``categories`` or else sorted.

    Numbers sort by their value. There may be ``most`` labels, which an error calls by ``noun``.
    """
    spellings: dict[str, list[str]] = {}
    for label, _ in sorted(Counter(labels).items(), key=lambda item: (-item[1], item[0])):
        spellings.setdefault(label if case == "keep" else label.casefold(), []).append(label)
    if len(spellings) > most:
        raise DataError(
            f"{name!r} has {len(spellings):,} different values, and the limit is {most:,} "
            f"{noun}. Is it an identifier or a measurement?"
        )
    for alike in spellings.values():
        if len(alike) > 1 and case is None:
            raise DataError(
                f"The labels {list_labels(alike)} in {name!r} differ only by case. Give "
                "--group-case merge if they are one group, or --group-case keep."
            )
    ordered = sorted(spellings.values(), key=lambda alike: _sort_key(alike[0]))
    if len(categories):
        own = {as_label(category): place for place, category in enumerate(categories)}
        ordered.sort(key=lambda alike: min(own[label] for label in alike))
    codes = {label: code for code, alike in enumerate(ordered) for label in alike}
    return pd.Series(labels).map(codes).to_numpy(dtype=int), [alike[0] for alike in ordered]


def doubt_labels(
    cells: Array, codes: Array, labels: list[str], name: str
) -> Iterator[tuple[Array, str]]:
    """Yield the rows whose label may be another one misspelt, each time with a warning."""
    if len(labels) > _MOST_COMPARED:
        return
    counts = np.bincount(codes, minlength=len(labels))
    for common, rare in combinations(np.argsort(-counts, kind="stable"), 2):
        a, b = labels[common], labels[rare]
        if a.casefold() == b.casefold():  # kept apart on request
            continue
        is_rare = counts[rare] * _RARE <= counts[common]
        if _skeleton(a) == _skeleton(b) or (is_rare and _is_slip(a.casefold(), b.casefold())):
            yield (
                codes == rare,
                f"In {name!r}, {b[:40]!r} ({{rows}}) is kept apart from {a[:40]!r}. If they are "
                "one label, correct the file.",
            )
    index, distinct = pd.factorize(cells)
    spellings = Counter(map(as_label, {tidy(cell) for cell in distinct}))
    for i, text in enumerate(map(tidy, distinct)):
        if text != as_label(text) and spellings[as_label(text)] > 1:
            yield index == i, f"In {name!r}, {text!r} ({{rows}}) is taken as {as_label(text)!r}."


def list_labels(values: Any) -> str:
    """Quote the first few different labels."""
    return list_some([repr(value[:40]) for value in sorted(set(values))], 8)


def _skeleton(label: str) -> str:
    """Strip accents, spaces and punctuation, but not a sign or what stands between digits."""
    bare = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", label.casefold()))
    bare = re.sub(r"(?<=[^\W\d])-(?=\w)|[\s_'’\"`*?!;:()]|[.,](?!\d)", "", bare)
    return re.sub(r"(?<![\d.,])0+(?=\d)", "", bare) or label


def _is_slip(common: str, rare: str) -> bool:
    """Say whether one label abbreviates the other, or is one keystroke from it."""
    if re.findall(r"\d+|[-+<>]|\b[ivx]+\b", common) != re.findall(r"\d+|[-+<>]|\b[ivx]+\b", rare):
        return False
    short, long = sorted((common, rare), key=len)
    if long.startswith(short.rstrip(".")) and long.isalpha():
        return True
    i = next((i for i, pair in enumerate(zip(short, long, strict=False)) if len(set(pair)) > 1), 0)
    swapped = short[:i] + short[i : i + 2][::-1] + short[i + 2 :]
    changed = short[i + 1 :] == long[i + 1 :] and " " not in long[-2:]  # not "arm a" and "arm b"
    return len(long) > 3 and (short[i:] == long[i + 1 :] or changed or swapped == long)


def _sort_key(label: str) -> tuple[float, str, str]:
    value = np.inf
    if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+|-?[1-9]\d{0,2}(\.000)+", label):
        value = float(re.sub("[.,]", "", label))
    elif re.fullmatch(r"-?\d+([.,]\d+)?", label):
        value = float(label.replace(",", "."))
    return value, label.casefold(), label
