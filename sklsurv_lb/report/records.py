"""Figures as plain values: the parts of the JSON, and those laid flat for a workbook."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..analysis.findings import Estimate

type Record = dict[str, Any]
type Sheet = tuple[str, list[Record]]  # a title, and a record for each line

_SHARE_KEYS = ("time", "estimate", "lower", "upper")


# The keys of the JSON that hold more than one value, and so have sheets of their own or none.
_NESTED = {
    "survival",
    "restricted_mean",
    "unadjusted",
    "groups",
    "window",
    "events_by_cause",
    "incidence",
}


def flat(key: str, entries: dict[str, Record]) -> list[Record]:
    """Return a line for each entry, with its name under ``key`` and without what is nested."""
    return [
        {key: name} | {column: value for column, value in entry.items() if column not in _NESTED}
        for name, entry in entries.items()
    ]


def labels(label: str, entry: Record) -> Record:
    """Return the first cells of the lines of a group, or of a difference."""
    if "reference" in entry:
        return {"group": label, "reference": entry["reference"]}
    return {"group": label}


def plain(value: Any) -> Any:
    """Return lists, dicts and Python's own scalars, with None for what is not finite."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def shares(figures: Sequence[Estimate], *more_keys: str) -> list[Record]:
    """Return survival or incidence at fixed times."""
    return [{key: getattr(share, key) for key in _SHARE_KEYS + more_keys} for share in figures]


def steps(first_cells: Record, band: Array) -> Iterator[Record]:
    """Yield a line for each step of a curve with its band."""
    for step in band.tolist():
        yield first_cells | dict(zip(_SHARE_KEYS, step, strict=True))


def of_table(table: pd.DataFrame) -> list[Record]:
    """Return a line for each row of a table, with its index."""
    return table.reset_index().to_dict("records")
