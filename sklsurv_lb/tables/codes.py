"""Reading cells as codes: for events, and for missing values."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.messages.entry import set_option
from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, notice, warn
from .labels import distinct_labels, kept_labels
from .matching import match_values
from .numbers import MISSING
from .sheet import Sheet, tidy

_YES = {"1", "true", "t", "yes", "y", "checked"}
_NO = {"0", "false", "f", "no", "n", "unchecked"}
_WHOLE_NUMBER = re.compile(r"([-+]?\d+)([.,]0+|[.,]0+e[-+]?0+)", re.IGNORECASE)
_CODE_AND_LABEL = r"^([01]):\D.*"  # as in cBioPortal's 1:DECEASED
_UNKNOWN = {"unknown", "missing", "?"}  # the other spellings are how programs write a blank
_MISSING_TEXT = re.compile(
    r"blank\(s\)|[\[(<]?not (available|applicable|evaluated|reported|recorded|known)[\])>]?"
    r"|[\[(<](unknown|missing|blank|discrepancy|pending)[\])>]"
)
_MISSING_NUMBER = re.compile(r"-?(9+[789]?|77+|88+)(\.9+)?|-[178]")

define(
    "event_coding_unknown",
    "{column!r} is not 1/0, true/false or yes/no: it holds {labels:quoted:8} (see {rows}).",
    set_option("Say which value marks the event with {arg.event_value}.", "event_value"),
)
define(
    "event_code_assumed",
    "In {column!r}, the code 1 ({labels:quoted:8}) is the event.",
    set_option("If not, give {arg.event_value}.", "event_value"),
)
define(
    "event_code_absent",
    "In {column!r}, the code 1 is the event, and no row has it.",
    set_option("If not, give {arg.event_value}.", "event_value"),
)
define(
    "event_value_not_in_column",
    "{arg.event_value} {value!r} is not in {column!r}, which holds {labels:quoted:8}.",
)
define("several_labels_censored", "In {column!r}, {labels:quoted:8} all count as censored.")


def read_events(
    sheet: Sheet,
    name: str,
    usable: Array,
    event_values: Sequence[Any] = (),
    not_missing: Sequence[Any] = (),
    *,
    decimal: str | None = None,
    case: str | None = None,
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
    decimal, case : str, optional
        As in `match_values`.

    Returns
    -------
    numpy.ndarray of shape (n_rows,)
        1 for an event, 0 for censoring, and NaN where the cell is missing.
    """
    text = _normalised(sheet.column(name))
    stored_codes = sheet.codes_behind_labels(name)
    codes = text if stored_codes is None else _normalised(stored_codes)
    missing = text.isin(MISSING - kept_labels(text.unique(), not_missing)).to_numpy()
    if stored_codes is None and text[~missing].drop_duplicates().str.match(_CODE_AND_LABEL).all():
        codes = text.str.replace(_CODE_AND_LABEL, r"\1", regex=True)
        sheet = sheet.with_codes(name, codes.to_numpy())
        if not event_values:
            text = codes
    if event_values:
        event, absent, doubts = match_values(
            sheet, name, event_values, "event_value", decimal=decimal, case=case
        )
        if absent:
            value = as_code(absent[0]).casefold()
            labels = distinct_labels(text)
            raise DataError(
                notice("event_value_not_in_column", value=value, column=name, labels=labels)
            )
        for doubt in doubts:
            warn(DataWarning(doubt))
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


def as_code(cell: Any) -> str:
    """Return a cell as a user would type it: a date without its midnight, and 1.0 as 1."""
    if isinstance(cell, dt.datetime):
        return tidy(cell).removesuffix(" 00:00:00")
    text = tidy(cell)
    whole = _WHOLE_NUMBER.fullmatch(text)
    return whole[1] if whole else text


def says_unknown(cells: Array) -> Array:
    """Mark the cells that say that a value exists but is not known, which a blank does not say."""
    index, distinct = pd.factorize(cells)
    unknown = [isinstance(cell, str) and cell.strip().lower() in _UNKNOWN for cell in distinct]
    return np.array(unknown, bool)[index]


def looks_like_missing(text: str) -> bool:
    """Say whether text is a registry's way to write a missing value, such as ``Blank(s)``."""
    return bool(_MISSING_TEXT.fullmatch(text.casefold()))


@np.errstate(over="ignore")  # an infinite range leaves no value far, which is right
def suspect_numbers(values: Array) -> list[float]:
    """Return the usual codes for missing, such as 999 and −9, that lie far from the other values.

    A code is far if the gap to the rest is wider than their range, or if it alone is negative.
    """
    distinct = np.unique(values[np.isfinite(values)])
    is_code = np.zeros(len(distinct), bool)
    for inward in (range(len(distinct)), reversed(range(len(distinct)))):
        for place in inward:
            if not _MISSING_NUMBER.fullmatch(f"{distinct[place]:.12g}"):
                break
            is_code[place] = True
    rest = distinct[~is_code]
    if len(rest) < 2:
        return []
    codes = distinct[is_code]
    gap = np.maximum(codes - rest[-1], rest[0] - codes)
    # Three or four values can be so spaced by chance, unless they are the codes of a factor.
    is_telling = (len(rest) >= 5) | (gap > 3 * np.ptp(rest))
    is_far = (gap > np.ptp(rest)) & is_telling
    return codes[is_far | ((codes < -1) & (rest[0] >= 0))].tolist()


def _normalised(cells: Array) -> pd.Series:
    """Return tidy text in lower case, in which 1.0 is 1."""
    index, distinct = pd.factorize(cells)
    texts = [as_code(cell).casefold() for cell in distinct]
    return pd.Series(np.array(texts, dtype=object)[index], dtype=object)
