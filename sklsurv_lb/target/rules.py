"""The rules that each row of a target must keep."""

from collections.abc import Iterator, Mapping

import numpy as np

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import Notice, Remedy, notice
from .pieces import overlapping

define(
    "pieces_overlap",
    "The pieces of a subject overlap in {rows}, but a subject is at risk only once at a time.",
    Remedy("Give the start of each piece as {setting}.", argument="entry"),
    Remedy("For rows that run side by side, such as two eyes, fit with {setting}.", "cluster"),
)
define("time_missing", "{name:arg} is missing in {rows}.")
define("interval_missing", "left and right are both missing in {rows}.")
define("time_negative", "{name:arg} is negative in {rows}. All times run from onset.")
define("time_infinite", "{name:arg} is infinite in {rows}.", "Give the last time seen.")
define(
    "time_before_entry",
    "time is less than entry in {rows}.",
    "time must run from onset: if it is the follow-up since enrolment, add entry to it.",
)
define(
    "time_after_max_follow_up",
    "time is beyond {arg.max_follow_up} in {rows}.",
    "Censor such rows at {arg.max_follow_up}, or correct it.",
)
define(
    "time_after_cutoff",
    "time is beyond cutoff in {rows}, so the row could not be in the sample.",
    "cutoff must run from onset: if it is the width of the window, add entry to it.",
)
define("left_after_right", "left is greater than right in {rows}. Are the columns swapped?")
define(
    "entry_after_left",
    "entry is greater than left in {rows}.",
    "A subject is event-free at entry: for an event before the first visit, set left to entry "
    "or leave it missing.",
)
define("event_not_after_entry", "The event cannot follow its entry in {rows}: right must be later.")
define(
    "interval_after_cutoff",
    "right is beyond cutoff in {rows}, but a row is in the sample only because its event came "
    "by then.",
    "If the event is known to have come by the cutoff, set right to the cutoff.",
)


def fill_open_ends(times: Mapping[str, Array]) -> dict[str, Array]:
    """Give missing interval ends their meaning; a row with neither stays missing."""
    no_left = np.isnan(times["left"])
    no_right = np.isnan(times["right"])
    left = np.where(no_left & ~no_right, np.maximum(times.get("entry", 0.0), 0), times["left"])
    return {**times, "left": left, "right": np.where(no_right, np.inf, times["right"])}


def row_problems(fields: Mapping[str, Array]) -> Iterator[Notice]:
    """Yield a notice for each rule of a target that some row breaks."""
    for name, values in fields.items():
        if values.dtype.kind == "f":  # the others are not times
            yield from _problems_of_column(name, values, has_cutoff="cutoff" in fields)
    if "time" in fields:
        yield from _problems_of_times(fields)
    else:
        yield from _problems_of_intervals(fields)
    if "subject" in fields:
        yield from _problems_of_pieces(fields)


def _problems_of_pieces(fields: Mapping[str, Array]) -> Iterator[Notice]:
    end = fields.get("time")
    if end is None:
        end = np.where(np.isfinite(fields["right"]), fields["right"], fields["left"])
    overlaps = overlapping(fields["subject"], fields.get("entry", np.full(len(end), -np.inf)), end)
    if overlaps.any():
        yield notice("pieces_overlap", rows=overlaps)


def _problems_of_column(name: str, values: Array, *, has_cutoff: bool) -> Iterator[Notice]:
    missing = np.isnan(values)
    if missing.any() and name == "left":
        yield notice("interval_missing", rows=missing)
    elif missing.any():
        yield notice("time_missing", rows=missing, name=name)
    may_be_negative = name == "entry" and has_cutoff  # a registry may open before onset
    if name == "onset_window" and (values < 0).any():
        yield notice("onset_window_reversed", rows=values < 0)
    elif not may_be_negative and (values < 0).any():
        yield notice("time_negative", rows=values < 0, name=name)
    if name not in ("right", "cutoff") and np.isinf(values).any():
        yield notice("time_infinite", rows=np.isinf(values), name=name)


def _problems_of_times(fields: Mapping[str, Array]) -> Iterator[Notice]:
    time = fields["time"]
    before_entry = time < fields.get("entry", 0.0)
    if before_entry.any():
        yield notice("time_before_entry", rows=before_entry)
    after_study = time > fields.get("max_follow_up", np.inf)
    if after_study.any():
        yield notice("time_after_max_follow_up", rows=after_study)
    if "cutoff" in fields:
        after_cutoff = time > fields["cutoff"]
        if after_cutoff.any():
            yield notice("time_after_cutoff", rows=after_cutoff)
        if not fields["event"].all():
            yield notice("censoring_with_cutoff", rows=~fields["event"])


def _problems_of_intervals(fields: Mapping[str, Array]) -> Iterator[Notice]:
    left = fields["left"]
    right = fields["right"]
    entry = fields.get("entry", 0.0)
    if (left > right).any():
        yield notice("left_after_right", rows=left > right)
    if (entry > left).any():
        yield notice("entry_after_left", rows=entry > left)
    if (right <= entry).any():
        yield notice("event_not_after_entry", rows=right <= entry)
    after_cutoff = right > fields.get("cutoff", np.inf)
    if after_cutoff.any():
        yield notice("interval_after_cutoff", rows=after_cutoff)
