"""Reading cells as events."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, warn
from .labels import kept_labels, list_labels
from .numbers import MISSING
from .sheet import Sheet, tidy

_YES, _NO = {"1", "true", "t", "yes", "y"}, {"0", "false", "f", "no", "n"}
_WHOLE = re.compile(r"([-+]?\d+)([.,]0+|[.,]0+e[-+]?0+)", re.IGNORECASE)


def read_events(
    sheet: Sheet, name: str, usable: Array, values: Sequence[Any] = (), keep: Sequence[Any] = ()
) -> Array:
    """Return 1, 0 or NaN for each row. The coding is judged on the rows that are ``usable``.

    ``values`` mark the event, by label or by the code behind it. ``keep`` are never missing.
    """
    text, coded = _as_codes(sheet.column(name)), sheet.coded(name)
    codes = text if coded is None else _as_codes(coded)
    missing = text.isin(MISSING - kept_labels(text.unique(), keep)).to_numpy()
    if not values:
        other = usable & ~missing & ~text.isin(_YES | _NO).to_numpy()
        if not other.any():
            return np.where(missing, np.nan, text.isin(_YES))
        if coded is None or not codes[usable & ~missing].isin(["0", "1"]).all():
            raise DataError(
                f"{name!r} is not 1/0, true/false or yes/no: it holds {list_labels(text[usable])} "
                f"(see {sheet.locate(other)}). Say which value marks the event with --event-value."
            )
        meaning = list_labels(text[codes == "1"]) or "in no row"
        message = f"In {name!r}, the code 1 ({meaning}) is the event. If not, give --event-value."
        warn(DataWarning(message))
        return np.where(missing, np.nan, codes == "1")
    event = np.zeros(len(text), bool)
    for value in _as_codes(np.array(values, dtype=object)):
        found = text == value if (text == value).any() else codes == value
        if not found.any():
            raise DataError(
                f"--event-value {value!r} is not in {name!r}, which holds {list_labels(text)}."
            )
        event |= found.to_numpy()
    censored = text[usable & ~event & ~missing]
    if censored.nunique() > 1:
        warn(DataWarning(f"In {name!r}, {list_labels(censored)} all count as censored."))
    return np.where(missing & ~event, np.nan, event)


def _as_codes(cells: Array) -> pd.Series:
    """Return tidy text in lower case, in which 1.0 is 1."""
    index, distinct = pd.factorize(cells)
    texts = (tidy(cell).casefold() for cell in distinct)
    codes = [whole[1] if (whole := _WHOLE.fullmatch(text)) else text for text in texts]
    return pd.Series(np.array(codes, dtype=object)[index], dtype=object)
