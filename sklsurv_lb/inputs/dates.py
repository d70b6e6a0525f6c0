"""From calendar dates, with or without clock times and zones, to times from onset."""

import datetime as dt
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.choices import DAYS_PER_UNIT
from .._utils.typing import Array
from ..exceptions import DataError
from .frames import to_pandas
from .validation import as_column, check_lengths

_DAY = pd.Timedelta(days=1)
_TICKS = 86_400_000  # milliseconds in a day
_ZONED = re.compile(r"\d[T ]\d[\d:.,]* ?(Z|[-+]\d[\d:]*)\s*$")


class Moments(NamedTuple):
    """Days since 1970 on each value's own clock, and that clock's lead on UTC (NaN if unknown)."""

    days: Array
    offset: Array

    def since(self, earlier: "Moments") -> Array:
        """Return the days elapsed. A value without a zone is on the clock of the other."""
        elapsed = self.days - earlier.days - np.nan_to_num(self.offset - earlier.offset)
        return np.rint(elapsed * _TICKS) / _TICKS  # so that equal spans are equal numbers

    def has_clock_times(self) -> bool:
        """Say whether any value is not at midnight."""
        return bool((self.days % 1 > 0).any())


def read_moments(values: Any, name: str, n: int) -> Moments:
    """Read a column of dates or of ISO 8601 text, or one such value for all ``n`` rows."""
    values = to_pandas(values)
    single = np.ndim(values) == 0
    column = as_column([values] * n if single else values, name)
    check_lengths(**{"onset": n, name: len(column)})
    if pd.api.types.is_numeric_dtype(column) and column.notna().any():
        raise DataError(f"{name} holds numbers, not dates. For times from onset use make_target.")
    if pd.api.types.is_datetime64_dtype(column):
        return Moments(_day_numbers(column), np.full(n, np.nan))
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        own = column.dt.tz_localize(None)
        return Moments(_day_numbers(own), ((own - column.dt.tz_convert(None)) / _DAY).to_numpy())
    cells = column.astype(object)
    offset = pd.to_timedelta(pd.Series([_offset(cell) for cell in cells], dtype=object))
    days = np.full(n, np.nan)
    # Read together, text without a zone would be given that of the row before it.
    for part in (offset.isna().to_numpy(), offset.notna().to_numpy()):
        utc = pd.to_datetime(cells[part], format="ISO8601", errors="coerce", utc=True)
        lead = offset[part].fillna(pd.Timedelta(0)).to_numpy()
        days[part] = _day_numbers(utc.dt.tz_convert(None) + lead)
    unread = np.isnan(days) & cells.notna() & (cells.astype(str).str.strip() != "")
    if unread.any():
        raise DataError(
            f"{name} is not an ISO date (2020-03-15) in {{rows}}. Parse it first, with "
            "pandas.to_datetime and an explicit format.",
            unread,
        )
    return Moments(days, (offset / _DAY).to_numpy(dtype=float))


def fields_from_days(
    dates: Mapping[str, Moments], event: Array | None, unit: str, *, max_follow_up: bool = False
) -> tuple[dict[str, Array], list[tuple[Array, str]]]:
    """Turn dates into the fields of a target and the rows at fault.

    ``max_follow_up`` adds that field: the time from onset to ``study_end``.
    """
    if not any(moments.has_clock_times() for moments in dates.values()):
        # These are calendar days, which summer time does not shorten.
        dates = {k: Moments(v.days, np.full(len(v.days), np.nan)) for k, v in dates.items()}
    if "cutoff" in dates:
        return _window_fields(dates, event, unit)
    onset = dates["onset"]
    never = Moments(*np.full((2, len(onset.days)), np.nan))
    end, close = dates.get("end", never), dates.get("study_end", never)
    enrolled = dates.get("enrolled", onset)
    whole_day = close.days % 1 == 0

    def is_after_close(moments: Moments) -> Array:
        late = moments.since(close)
        return np.where(whole_day, late >= 1, late > 0)

    # Where an event at 14:00 on the last day is seen, the others are watched until its midnight.
    closing = Moments(close.days + (whole_day & end.has_clock_times()), close.offset)
    ended = ~np.isnan(end.days) & ~is_after_close(end)
    entry, limit = enrolled.since(onset), closing.since(onset)
    time = np.where(ended, end.since(onset), limit)

    def stops_before(moments: Moments) -> Array:
        return np.where(ended, end.since(moments) < 0, is_after_close(moments))

    problems = [
        (np.isnan(moments.days), f"{name} is missing in {{rows}}.")
        for name, moments in dates.items()
        if name != "end"
    ]
    problems.append(
        (np.isnan(time), "end is missing in {rows}. Give study_end to censor such rows there.")
    )
    if event is not None:
        problems.append((event & np.isnan(end.days), "An event has no end date in {rows}."))
    problems.append((stops_before(onset), "Follow-up ends before onset in {rows}."))
    # The problems judge the order of the dates. One that passes, such as an enrolment at noon on
    # the closing date, must not be put out of order by the subtraction.
    times = {"time": np.maximum(time, np.fmax(entry, 0))}
    if "enrolled" in dates:
        times["entry"] = entry
        problems.append((entry < 0, "Enrolment comes before onset in {rows}."))
        problems.append((stops_before(enrolled), "Follow-up ends before enrolment in {rows}."))
    if max_follow_up:
        times["max_follow_up"] = np.maximum(limit, times["time"])
    fields = {name: days / DAYS_PER_UNIT[unit] for name, days in times.items()}
    return {"event": ended & (True if event is None else event), **fields}, problems


def _window_fields(
    dates: Mapping[str, Moments], event: Array | None, unit: str
) -> tuple[dict[str, Array], list[tuple[Array, str]]]:
    """Do the same for a registry, which holds the events from ``enrolled`` until ``cutoff``."""
    onset, end, close = dates["onset"], dates["end"], dates["cutoff"]
    whole_day, late = close.days % 1 == 0, end.since(close)
    closing = Moments(close.days + (whole_day & end.has_clock_times()), close.offset)
    problems = [(np.isnan(v.days), f"{name} is missing in {{rows}}.") for name, v in dates.items()]
    problems += [
        (end.since(onset) < 0, "The event comes before onset in {rows}."),
        (np.where(whole_day, late >= 1, late > 0), "The event comes after the cutoff in {rows}."),
    ]
    times = {"time": end.since(onset)}
    if "enrolled" in dates:
        early = end.since(dates["enrolled"]) < 0
        problems.append((early, "The event comes before the registry opened in {rows}."))
        times["entry"] = np.minimum(dates["enrolled"].since(onset), times["time"])
    times["cutoff"] = np.maximum(closing.since(onset), times["time"])
    fields = {name: days / DAYS_PER_UNIT[unit] for name, days in times.items()}
    return {"event": np.ones(len(late), bool) if event is None else event, **fields}, problems


def _day_numbers(column: pd.Series) -> Array:
    return (column.to_numpy("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "D")


def _offset(cell: Any) -> dt.timedelta | None:
    if isinstance(cell, str) and _ZONED.search(cell):
        with suppress(ValueError):  # it is reported with the other text that is no date
            cell = pd.Timestamp(cell)
    return cell.utcoffset() if isinstance(cell, dt.datetime) and cell is not pd.NaT else None
