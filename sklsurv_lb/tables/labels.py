"""Reading cells as the labels of groups, or the levels of a factor."""

import datetime as dt
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.messages.entry import set_option
from .._utils.typing import Array
from ..exceptions import DataError, Notice, notice
from .numbers import NO_LABEL
from .sheet import tidy

# 1.0 is the label 1, as a program with no whole numbers writes it. 10,000 and 10.000 are not 10.
_WHOLE_NUMBER = re.compile(
    r"(?![-+]?[1-9]\d{0,2}[.,]000$)([-+]?\d+)[.,]0+(e[-+]?0+)?", re.IGNORECASE
)
_BARE_FRACTION = re.compile(r"^(-?)(?=[.,]\d+$)")
_SIGNS = {"-", "--", "–", "—"}
_LONGEST_SHOWN = 40
_NUMERAL_OR_SIGN = re.compile(r"\d+|[-+<>]|\b[ivx]+\b")
_RARE = 10  # a label may be a slip if the one that it resembles is so many times as common
_MOST_COMPARED = 100  # labels, of which every pair is compared

define(
    "too_many_labels",
    "{column!r} has {count:,} different values, and the limit is {limit:,} {counted}. Is it "
    "an identifier or a measurement?",
)
define(
    "labels_differ_by_case",
    "The labels {labels:quoted:8} in {column!r} differ only by case.",
    set_option("Give {setting} if they are one group.", "group_case", "merge"),
    set_option("Otherwise give {setting}.", "group_case", "keep"),
)
define(
    "label_like_another",
    "In {column!r}, {label!r} ({rows}) is kept apart from {other!r}.",
    "If they are one label, correct the file.",
)
define("label_merged", "In {column!r}, {written!r} ({rows}) is taken as {label!r}.")


def kept_labels(texts: Iterable[str], not_missing: Sequence[Any] = ()) -> set[str]:
    """Return the spellings of "missing" that are labels here: those asked for, and - beside +."""
    kept = {tidy(label).casefold() for label in not_missing} - {""}
    if any(re.fullmatch(r"[-+/]*[+±][-+/]*|[1-4]\+", text) for text in texts):
        kept |= _SIGNS
    return kept


def read_labels(cells: Array, not_missing: Sequence[Any] = ()) -> Array:
    """Return each row's label, or an empty one where it is missing."""
    index, distinct = pd.factorize(cells)
    texts = [as_label(cell) for cell in distinct]
    blank = NO_LABEL - kept_labels(texts, not_missing)
    return np.array(["" if t.casefold() in blank else t for t in texts], dtype=object)[index]


def as_label(cell: Any) -> str:
    """Return one cell as a label."""
    text = tidy(cell)
    whole = _WHOLE_NUMBER.fullmatch(text)
    return whole[1] if whole else text


def exact_key(cell: Any) -> str:
    """Return what a cell shares with all that are exactly the same value, typed or stored.

    A date has no midnight, 1.0 is 1, and .5 is 0.5. But 1.10 and 007 stay, as they may be codes.
    """
    if isinstance(cell, dt.datetime):
        return tidy(cell).removesuffix(" 00:00:00")
    return _BARE_FRACTION.sub(r"\g<1>0", as_label(cell))


def order_labels(
    labels: Array, name: str, case: str | None, categories: Sequence[Any], limit: int, counted: str
) -> tuple[Array, list[str]]:
    """Code a column of labels.

    Parameters
    ----------
    labels : numpy.ndarray of str
    name : str
        The column, for a message.
    case : {"merge", "keep", None}
        What to do with labels that differ only by case. None refuses them.
    categories : list
        The order of the labels, if the column has one. Otherwise they are sorted, numbers by value.
    limit : int
        The most labels that there may be.
    counted : {"groups", "causes", "levels", "strata", "clusters"}
        What that limit counts.

    Returns
    -------
    codes : numpy.ndarray of int
    levels : list of str
        Labels that are merged take their commonest spelling.
    """
    spellings: dict[str, list[str]] = {}
    for label, _ in sorted(Counter(labels).items(), key=lambda item: (-item[1], item[0])):
        key = exact_key(label) if case == "keep" else exact_key(label).casefold()
        spellings.setdefault(key, []).append(label)
    count = len(spellings)
    if count > limit:
        raise DataError(
            notice("too_many_labels", column=name, count=count, limit=limit, counted=counted)
        )
    for alike in spellings.values():
        if case is None and len(alike) > 1 and len(set(map(exact_key, alike))) > 1:
            shown = distinct_labels(alike)
            raise DataError(notice("labels_differ_by_case", column=name, labels=shown))
    ordered = sorted(spellings.values(), key=lambda alike: _sort_key(alike[0]))
    if len(categories):
        position = {as_label(category): i for i, category in enumerate(categories)}
        ordered.sort(key=lambda alike: min(position[label] for label in alike))
    codes = {label: code for code, alike in enumerate(ordered) for label in alike}
    return pd.Series(labels).map(codes).to_numpy(dtype=int), [alike[0] for alike in ordered]


def suspect_labels(cells: Array, codes: Array, labels: list[str], name: str) -> Iterator[Notice]:
    """Yield a notice, with its rows, for each label that may be another one misspelt."""
    if len(labels) > _MOST_COMPARED:
        return
    counts = np.bincount(codes, minlength=len(labels))
    folded = {label.casefold() for label in labels}
    for common, rare in combinations(np.argsort(-counts, kind="stable"), 2):
        usual = labels[common].casefold()
        unusual = labels[rare].casefold()
        if exact_key(usual) == exact_key(unusual):  # kept apart on request, or merged
            continue
        is_rare = counts[rare] * _RARE <= counts[common]
        # A label that is two others joined, as "hsid" beside "hs" and "id", means both.
        is_both = unusual.startswith(usual) and unusual.removeprefix(usual) in folded - {usual}
        if _skeleton(labels[common]) == _skeleton(labels[rare]) or (
            is_rare and not is_both and _is_slip(usual, unusual)
        ):
            yield notice(
                "label_like_another",
                rows=codes == rare,
                column=name,
                label=labels[rare][:_LONGEST_SHOWN],
                other=labels[common][:_LONGEST_SHOWN],
            )
    index, distinct = pd.factorize(cells)
    n_spellings = Counter(map(exact_key, {tidy(cell) for cell in distinct}))
    shown = {exact_key(label): label for label in reversed(labels)}
    for i, text in enumerate(map(tidy, distinct)):
        label = shown.get(exact_key(text), text)
        if text != label and n_spellings[exact_key(text)] > 1:
            yield notice("label_merged", rows=index == i, column=name, written=text, label=label)


def distinct_labels(values: Iterable[str]) -> list[str]:
    """Return the different labels in order, cut to a length that suits a message."""
    return [value[:_LONGEST_SHOWN] for value in sorted(set(values))]


def _skeleton(label: str) -> str:
    """Strip accents, spaces and punctuation, but not a sign or what stands between digits."""
    bare = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", label.casefold()))
    bare = re.sub(r"(?<=[^\W\d])-(?=\w)|[\s_'’\"`*?!;:()]|[.,](?!\d)", "", bare)
    if re.fullmatch(r"-?\d*[.,]\d+", bare):  # 0.50 and 0,5 are like 0.5
        bare = exact_key(bare).replace(",", ".").rstrip("0")
    return re.sub(r"(?<![\d.,])0+(?=\d)", "", bare) or label


def _is_slip(common: str, rare: str) -> bool:
    """Say whether one label abbreviates the other, or is one keystroke from it."""
    if _NUMERAL_OR_SIGN.findall(common) != _NUMERAL_OR_SIGN.findall(rare):
        return False  # "stage II" and "stage III" are meant to differ
    short, long = sorted((common, rare), key=len)
    if long.startswith(short.rstrip(".")) and long.isalpha():
        return True
    if rare[1:] == common and rare[0] != common[0]:
        return False  # a letter in front makes another word: "mother" and "other", "atypical"
    i = next((i for i, letter in enumerate(short) if letter != long[i]), 0)  # the first difference
    omitted = short[i:] == long[i + 1 :]
    changed = short[i + 1 :] == long[i + 1 :] and " " not in long[-2:]  # not "arm a" and "arm b"
    swapped = short[:i] + short[i : i + 2][::-1] + short[i + 2 :] == long
    return len(long) > 3 and (omitted or changed or swapped)


def _sort_key(label: str) -> tuple[float, str, str]:
    """Put numbers first, by their value, and then words."""
    value = np.inf
    if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+|-?[1-9]\d{0,2}(\.000)+", label):
        value = float(re.sub("[.,]", "", label))
    elif re.fullmatch(r"-?(\d*[.,])?\d+", label):
        value = float(label.replace(",", "."))
    return value, label.casefold(), label
