"""Warnings of text labels that are probably not meant to stand apart: blank, or spelt two ways."""

from collections.abc import Collection
from typing import Any

import numpy as np

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataWarning, notice, warn

define(
    "label_blank",
    "{name:arg} is blank in {rows}, which is taken as a label of its own.",
    "If those values are missing, leave the rows out. Otherwise give them a name.",
)
define(
    "event_blank",
    "{arg.event} is blank in {rows}, which is taken as censoring.",
    "If those outcomes are unknown, leave the rows out. Otherwise give them a name.",
)
define(
    "label_spelt_twice",
    "{name:arg} has both {first!r} and {second!r}, which are taken to mean different things.",
    "If they mean the same, spell them alike.",
)


def is_blank(label: Any) -> bool:
    """Say whether this is empty text, which is how Stata, SPSS and SAS store a missing label."""
    return isinstance(label, str) and not label.strip()


def warn_of_blank_label(codes: Array, labels: list[Any], name: str) -> bool:
    """Warn, and say so, of a blank beside two other labels or more. Beside one it is "the rest".

    A row that is not used has the code −1.
    """
    blank = np.array([is_blank(label) for label in labels])
    is_doubtful = bool(blank.any() and (~blank).sum() > 1)
    if is_doubtful:
        warn(DataWarning(notice("label_blank", rows=blank[codes] & (codes >= 0), name=name)))
    return is_doubtful


def warn_of_spellings(marked: Collection[Any], others: Collection[Any], name: str) -> None:
    """Warn if a marked label and another differ only in case, or in the spaces at their ends."""
    for first in marked:
        for second in others:
            is_text = isinstance(first, str) and isinstance(second, str)
            if is_text and first != second and first.strip().lower() == second.strip().lower():
                problem = notice("label_spelt_twice", name=name, first=first, second=second)
                warn(DataWarning(problem))
                return


def warn_of_doubtful_censoring(labels: Array, events: list[Any], others: list[Any]) -> None:
    """Warn of rows that are censored only because their label is blank or misspelt."""
    warn_of_spellings(events, others, "event")
    # Where censoring has no other label, a blank is its label.
    if any(map(is_blank, others)) and not all(map(is_blank, others)):
        warn(DataWarning(notice("event_blank", rows=[is_blank(label) for label in labels])))
