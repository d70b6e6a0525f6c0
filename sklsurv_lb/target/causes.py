"""The column of causes in a competing-risks target."""

from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError, list_some
from ..inputs.validation import as_column, check_labels

MOST_CAUSES = 50


def read_causes(cause: Any, censored: Any) -> tuple[Array, Array]:
    """Return the labels as whole numbers or as text, and mark the rows that are events."""
    column = as_column(cause, "cause").astype(object)
    marks = list(censored) if pd.api.types.is_list_like(censored) else [censored]
    blank = column.isna().to_numpy() & any(pd.isna(mark) for mark in marks)
    seen = column[~blank] if blank.any() else column
    codes, found = check_labels(seen.infer_objects(), len(seen), "cause")
    listed, text = list_some([repr(v) for v in found], 8), any(isinstance(v, str) for v in found)
    if len(found) > MOST_CAUSES or not (text or all(_is_whole(label) for label in found)):
        raise DataError(
            f"cause must hold up to {MOST_CAUSES} labels, whole numbers or text, but holds "
            f"{listed}. Are time and cause swapped?"
        )
    # With numbers, 0 is the convention, and a sample may well have no censored row.
    for mark in marks:
        if not pd.isna(mark) and mark not in found and (text or mark != 0):
            raise DataError(
                f"censored={mark!r} is not among the values of cause: {listed}. Name the label "
                "that marks a censored row, or pass censored=[] if there is none."
            )
    unused = "" if text else min([1, *found]) - 1  # stands for a missing label
    table, places = np.array([*found, unused], str if text else np.int64), np.full(len(column), -1)
    places[~blank] = codes
    is_event = np.array([not any(v == m for m in marks if not pd.isna(m)) for v in found] + [False])
    return table[places], is_event[places]


def _is_whole(label: Any) -> bool:
    return isinstance(label, int | float) and abs(label) < 2**53 and label == int(label)
