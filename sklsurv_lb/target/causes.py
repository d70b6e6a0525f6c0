"""The column of causes in a competing-risks target."""

from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataError, Remedy, notice
from ..inputs.validation import as_column, check_labels

MOST_CAUSES = 50

define(
    "causes_not_labels",
    "{arg.cause} must hold up to {most} labels, whole numbers or text, but holds "
    "{labels:quoted:8}. Are time and cause swapped?",
)
define(
    "censored_label_absent",
    "The label for censoring, {label!r}, is not among the values of {arg.cause}: "
    "{labels:quoted:8}.",
    Remedy(
        "Name the label that marks a censored row with {setting}.",
        argument="censored",
        flag="--censored",
    ),
    Remedy("Pass {setting} if there is none.", argument="censored", value=[]),
)


def read_causes(cause: Any, censored: Any) -> tuple[Array, Array]:
    """Return the labels as whole numbers or as text, and mark the rows that are events."""
    column = as_column(cause, "cause").astype(object)
    given_marks = list(censored) if pd.api.types.is_list_like(censored) else [censored]
    censoring_marks = [mark for mark in given_marks if not pd.isna(mark)]
    # Empty text is how Stata and SAS store a missing label, and is no cause.
    empty = [label for label in column.unique() if isinstance(label, str) and not label.strip()]
    column = column.mask(column.isin([label for label in empty if label not in censoring_marks]))
    blank_is_censored = len(censoring_marks) < len(given_marks)
    blank = column.isna().to_numpy() & blank_is_censored
    filled = column[~blank] if blank.any() else column
    codes, labels = check_labels(filled.infer_objects(), len(filled), "cause")
    is_text = any(isinstance(label, str) for label in labels)
    if len(labels) > MOST_CAUSES or not (is_text or all(map(_is_whole, labels))):
        raise DataError(notice("causes_not_labels", most=MOST_CAUSES, labels=labels))
    for mark in censoring_marks:
        # With numbers, 0 is the convention, and a sample may well have no censored row.
        if mark not in labels and (is_text or mark != 0):
            raise DataError(notice("censored_label_absent", label=mark, labels=labels))

    # A blank row has the code −1, which picks the last item of each of these look-up tables.
    row_codes = np.full(len(column), -1)
    row_codes[~blank] = codes
    blank_label = "" if is_text else min([1, *labels]) - 1
    label_of_code = np.array([*labels, blank_label], str if is_text else np.int64)
    is_event = np.array([label not in censoring_marks for label in labels] + [False])
    return label_of_code[row_codes], is_event[row_codes]


def _is_whole(label: Any) -> bool:
    return isinstance(label, int | float) and abs(label) < 2**53 and label == int(label)
