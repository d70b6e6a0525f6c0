"""Rows of a prevalent cohort that were not recruited as the rest were.

An incident case is followed from onset. A case of unknown onset is followed from recruitment, so
its time runs from then. Both are stored with an entry of 0.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataError, notice
from ..inputs.validation import as_column, check_lengths

define("marks_not_boolean", "{name:arg} must be true or false, or 1 or 0, but is not in {rows}.")
define(
    "incident_case_enters_late",
    "An incident case is followed from onset, but its entry is after 0 in {rows}.",
    "Leave those entries blank, or do not mark those rows as incident.",
)
define(
    "unknown_onset_has_entry",
    "The onset is unknown in {rows}, so there can be no time from it to entry, no onset window, "
    "and no incident case.",
    "Leave entry missing there, and give the time from recruitment.",
)
define(
    "recruitment_in_other_design",
    "Incident cases and unknown onsets belong to a prevalent cohort, and cannot go with {name}.",
)


def with_recruitment(fields: Mapping[str, Array], incident: Any, unknown: Any) -> dict[str, Array]:
    """Add the marks that were given to a target's fields, and fill in those rows' entries."""
    given = {"incident": incident, "unknown_onset": unknown}
    marks = {name: _read_marks(v, name) for name, v in given.items() if v is not None}
    if not marks:
        return dict(fields)
    for name in ("cutoff", "max_follow_up"):
        if name in fields:
            raise DataError(notice("recruitment_in_other_design", name=name))
    check_lengths(time=len(fields["time"]), **{name: len(v) for name, v in marks.items()})
    nobody = np.zeros(len(fields["time"]), bool)
    is_incident, is_unknown = (marks.get(name, nobody) for name in given)
    enters_late = fields.get("entry", nobody) > 0
    if (is_incident & enters_late).any():
        raise DataError(notice("incident_case_enters_late", rows=is_incident & enters_late))
    has_onset = enters_late | is_incident | (fields.get("onset_window", nobody) > 0)
    if (is_unknown & has_onset).any():
        raise DataError(notice("unknown_onset_has_entry", rows=is_unknown & has_onset))
    filled = dict(fields)
    for name in {"entry", "onset_window"}.intersection(fields):
        is_blank = np.isnan(fields[name]) & (is_unknown | (is_incident & (name == "entry")))
        filled[name] = np.where(is_blank, 0, fields[name])
    return filled | marks


def _read_marks(values: Any, name: str) -> Array:
    column = as_column(values, name)
    if column.dtype == bool:
        return column.to_numpy()
    column = column.astype(object)
    is_valid = column.isin([0, 1]).to_numpy()
    if not is_valid.all():
        raise DataError(notice("marks_not_boolean", rows=~is_valid, name=name))
    return column.to_numpy(bool)
