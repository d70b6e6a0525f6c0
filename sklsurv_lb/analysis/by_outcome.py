"""Noticing a condition of ``where`` that chooses rows by how their follow-up ended."""

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import Notice, notice
from ..tables.dates import read_dates
from ..tables.labels import read_labels
from ..tables.numbers import both_readings
from ..tables.sheet import Sheet
from .options import Options

_FEW_STRAYS = 0.02  # a condition that leaves out a smaller share is likely to be cleaning the file

define(
    "where_selects_by_outcome",
    "The condition {condition} chooses rows by how their follow-up ended, which biases every "
    "figure.",
    "To stop follow-up early, keep the rows and use {arg.at}, {arg.tau} or {arg.study_end}. For "
    "those who reached a time, give {arg.start}; for a date, {arg.period}.",
)
define(
    "where_narrows_window",
    "The condition {condition} leaves out events that the registry's window says could be seen, "
    "which biases every figure.",
    "Give that date as {arg.cutoff} if it is the last, or as {arg.enrolled} if it is the first.",
)


def warn_of_selection(
    sheet: Sheet, options: Options, name: str, sign: str, text: str, kept: Array, lost: Array
) -> list[Notice]:
    """Return a warning if a condition keeps only short lives, only long ones, or one status.

    ``lost`` marks the rows that this condition alone leaves out.
    """

    def is_one_of(*columns: str | None) -> bool:
        return any(c and sheet.has(c) and sheet.column(c) is sheet.column(name) for c in columns)

    times = (options.time, options.follow_up, options.end, options.left, options.right)
    if not is_one_of(*times, options.event, options.cause):
        return []
    labels = read_labels(sheet.column(name), options.listed("not_missing"))
    is_late_kept, is_early_kept = sign.startswith(">"), sign.startswith("<")
    is_registry = options.cutoff is not None
    blank_is_censored = is_one_of(options.right, options.end if options.study_end else None)
    if not blank_is_censored:
        lost = lost & (labels != "")
    if lost.sum() <= _FEW_STRAYS * (kept | lost).sum():
        return []

    if is_one_of(options.end) and (is_late_kept or (is_registry and is_early_kept)):
        is_biased = not options.period and _ends_in_view(sheet, options, is_late_kept, kept, lost)
    elif is_registry:  # which holds only early events in any case
        is_biased = False
    elif is_one_of(options.event, options.cause):
        is_biased = len(pd.unique(labels[kept])) == 1
    elif is_late_kept and is_one_of(options.time):
        # Rows that end before anybody who is kept counts as at risk change nothing.
        first = options.start or 0
        if options.entry and sheet.has(options.entry):
            first = max(first, np.nan_to_num(_numbers(sheet, options.entry)[kept]).min())
        is_biased = bool((_numbers(sheet, name)[lost] > first).any())
    elif is_late_kept and is_one_of(options.follow_up):
        is_biased = bool((_numbers(sheet, name)[lost] > 0).any())
    elif is_late_kept or is_early_kept:
        is_biased = not _is_split_there(sheet, options, name, kept, lost)
    else:  # with an event or without one, as in "right!="
        is_biased = blank_is_censored and len(np.unique(labels[kept] == "")) == 1
        is_biased = is_biased and ((labels[lost] == "") != (labels[kept][0] == "")).any()
    if is_biased and is_registry:
        return [notice("where_narrows_window", condition=text)]
    return [notice("where_selects_by_outcome", condition=text)] if is_biased else []


def _numbers(sheet: Sheet, name: str) -> Array:
    point, comma = (reading.values for reading in both_readings(sheet.column(name)).values())
    return np.where(np.isnan(point), comma, point)


def _is_split_there(sheet: Sheet, options: Options, name: str, kept: Array, lost: Array) -> bool:
    """Say whether start-stop rows were split at the bound, and so are rightly censored there."""
    if not (options.id and options.entry and sheet.has(options.entry)):
        return False
    return not (_numbers(sheet, options.entry)[lost] < _numbers(sheet, name)[kept].max()).any()


def _ends_in_view(
    sheet: Sheet, options: Options, is_late_kept: bool, kept: Array, lost: Array
) -> bool:
    """Say whether a lost row ends on a date when a kept row's event could have been seen."""
    limit = (options.enrolled or options.onset) if is_late_kept else options.cutoff
    columns = {
        role: sheet.column(name) if sheet.has(name) else np.full(len(kept), name, object)
        for role, name in {"onset": options.onset, "end": options.end, "limit": limit}.items()
        if name is not None
    }
    days = {
        role: np.floor(dates.moments.days)
        for role, dates in read_dates(columns, options.date_format).items()
    }
    ends, limits = days["end"][lost], days["limit"][kept]
    if is_late_kept:  # a blank end is of somebody who was followed to the close
        return bool((np.isnan(ends) | (ends > np.fmin.reduce(limits))).any())
    return bool((ends <= np.fmax.reduce(limits)).any())
