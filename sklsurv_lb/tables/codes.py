"""Reading cells as events and as the labels of groups."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import DataError, DataWarning, list_some, warn
from . import limits
from .numbers import MISSING, NO_LABEL
from .sheet import Sheet, tidy

_YES, _NO = {"1", "true", "t", "yes", "y"}, {"0", "false", "f", "no", "n"}
_WHOLE = re.compile(r"([-+]?\d+)([.,]0+|[.,]0+e[-+]?0+)", re.IGNORECASE)


def as_text(cells: Array) -> Array:
    """Return tidy text, in which 1.0 is 1."""
    index, distinct = pd.factorize(cells)
    texts = (tidy(cell) for cell in distinct)
    return np.array([m[1] if (m := _WHOLE.fullmatch(t)) else t for t in texts], dtype=object)[index]


def read_events(sheet: Sheet, name: str, event_value: Any, usable: Array) -> Array:
    """Return 1, 0 or NaN for each row. The coding is judged on the rows that are ``usable``."""
    text = pd.Series(as_text(sheet.column(name))).str.casefold()
    missing = text.isin(MISSING).to_numpy()
    if event_value is None:
        other = usable & ~missing & ~text.isin(_YES | _NO).to_numpy()
        if other.any():
            raise DataError(
                f"{name!r} is not 1/0, true/false or yes/no: it holds {_listed(text[usable])} (see "
                f"{sheet.locate(other)}). Say which value marks the event with --event-value."
            )
        return np.where(missing, np.nan, text.isin(_YES))
    given = event_value if isinstance(event_value, list | tuple) else [event_value]
    wanted = [value.casefold() for value in as_text(np.array(given, dtype=object))]
    for value in wanted:
        if not (text == value).any():
            raise DataError(
                f"--event-value {value!r} is not in {name!r}, which holds {_listed(text)}."
            )
    event = text.isin(wanted).to_numpy()
    censored = text[usable & ~event & ~missing]
    if censored.nunique() > 1:
        warn(DataWarning(f"In {name!r}, {_listed(censored)} all count as censored."))
    return np.where(missing & ~event, np.nan, event)


def read_labels(cells: Array) -> Array:
    """Return each row's label, or an empty one where it is missing."""
    text = as_text(cells)
    return np.where(pd.Series(text).str.casefold().isin(NO_LABEL), "", text)


def order_groups(
    labels: Array, name: str, group_case: str | None, categories: Sequence[Any] = ()
) -> tuple[Array, list[str]]:
    """Return each row's code and the labels, as in ``categories`` or else sorted.

    Numbers sort by their value.
    """
    spellings: dict[str, list[str]] = {}
    for label, _ in sorted(Counter(labels).items(), key=lambda item: (-item[1], item[0])):
        spellings.setdefault(label if group_case == "keep" else label.casefold(), []).append(label)
    if len(spellings) > limits.GROUPS:
        raise DataError(
            f"{name!r} has {len(spellings):,} different values, and the limit is {limits.GROUPS} "
            "groups. Is it an identifier or a measurement?"
        )
    for alike in spellings.values():
        if len(alike) > 1 and group_case is None:
            raise DataError(
                f"The labels {_listed(alike)} in {name!r} differ only by case. Give --group-case "
                "merge if they are one group, or --group-case keep."
            )
    ordered = sorted(spellings.values(), key=lambda alike: _sort_key(alike[0]))
    if len(categories):
        own = as_text(np.array(categories, dtype=object)).tolist()
        ordered.sort(key=lambda alike: min(map(own.index, alike)))
    codes = {label: code for code, alike in enumerate(ordered) for label in alike}
    return pd.Series(labels).map(codes).to_numpy(dtype=int), [alike[0] for alike in ordered]


def _sort_key(label: str) -> tuple[float, str, str]:
    number = re.fullmatch(r"-?\d+([.,]\d+)?", label)
    return float(label.replace(",", ".")) if number else np.inf, label.casefold(), label


def _listed(values: Any) -> str:
    return list_some([repr(value[:40]) for value in sorted(set(values))], 8)
