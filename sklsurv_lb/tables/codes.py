"""Reading cells as events."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, notice, warn
from .labels import distinct_labels, kept_labels
from .numbers import MISSING
from .sheet import Sheet, tidy

_YES = {"1", "true", "t", "yes", "y"}
_NO = {"0", "false", "f", "no", "n"}
_WHOLE_NUMBER = re.compile(r"([-+]?\d+)([.,]0+|[.,]0+e[-+]?0+)", re.IGNORECASE)


def read_events(
    sheet: Sheet,
    name: str,
    usable: Array,
    event_values: Sequence[Any] = (),
    not_missing: Sequence[Any] = (),
) -> Array:
    """Read a column of event indicators.

    Parameters
    ----------
    sheet : Sheet
    name : str
        The column.
    usable : numpy.ndarray of bool
        The rows from which the coding is judged.
    event_values : list
        What marks an event, by its label or by the code behind that label.
    not_missing : list
        Spellings of "missing" that are values here.

    Returns
    -------
    numpy.ndarray of shape (n_rows,)
        1 for an event, 0 for censoring, and NaN where the cell is missing.
    """
    text = _normalised(sheet.column(name))
    stored_codes = sheet.codes_behind_labels(name)
    codes = text if stored_codes is None else _normalised(stored_codes)
    missing = text.isin(MISSING - kept_labels(text.unique(), not_missing)).to_numpy()
    if event_values:
        event = _match_values(name, text, codes, event_values)
        censored = distinct_labels(text[usable & ~event & ~missing])
        if len(censored) > 1:
            warn(DataWarning(notice("several_labels_censored", column=name, labels=censored)))
        return np.where(missing & ~event, np.nan, event)

    unknown = usable & ~missing & ~text.isin(_YES | _NO).to_numpy()
    if not unknown.any():
        return np.where(missing, np.nan, text.isin(_YES))
    if stored_codes is None or not codes[usable & ~missing].isin(["0", "1"]).all():
        labels = distinct_labels(text[usable])
        lines = sheet.locate(unknown)
        raise DataError(notice("event_coding_unknown", lines=lines, column=name, labels=labels))
    event_labels = distinct_labels(text[codes == "1"])
    if event_labels:
        warn(DataWarning(notice("event_code_assumed", column=name, labels=event_labels)))
    else:
        warn(DataWarning(notice("event_code_absent", column=name)))
    return np.where(missing, np.nan, codes == "1")


def _match_values(name: str, text: pd.Series, codes: pd.Series, values: Sequence[Any]) -> Array:
    """Mark the rows that have any of the values, each of which must occur."""
    event = np.zeros(len(text), bool)
    for value in _normalised(np.array(values, dtype=object)):
        matches = text == value
        if not matches.any():
            matches = codes == value
        if not matches.any():
            labels = distinct_labels(text)
            raise DataError(
                notice("event_value_not_in_column", value=value, column=name, labels=labels)
            )
        event |= matches.to_numpy()
    return event


def _normalised(cells: Array) -> pd.Series:
    """Return tidy text in lower case, in which 1.0 is 1."""
    index, distinct = pd.factorize(cells)
    texts = []
    for cell in distinct:
        text = tidy(cell).casefold()
        whole = _WHOLE_NUMBER.fullmatch(text)
        texts.append(whole[1] if whole else text)
    return pd.Series(np.array(texts, dtype=object)[index], dtype=object)
