"""From calendar dates, with or without times of day and zones, to times from onset."""

import datetime as dt
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.choices import DAYS_PER_UNIT
from .._utils.messages import define
from .._utils.messages.entry import set_option
from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, Notice, Remedy, notice, warn
from .frames import to_pandas
from .validation import as_column, check_lengths

_EPOCH = dt.datetime(1970, 1, 1)
_DAY = dt.timedelta(days=1)
_MILLISECONDS_PER_DAY = 86_400_000
# Dates that databases use for none: from this one on, and the days 0 and 1 of spreadsheets.
_FAR_FUTURE = (dt.datetime(2900, 1, 1) - _EPOCH).days
_FAR_PAST = (dt.datetime(1900, 1, 1) - _EPOCH).days
_FAR_GAP = 10 * 365
_WITHOUT_DAY = re.compile(r"\d{4}(\D\d{1,2})?")

define(
    "date_given_as_number",
    "{name} holds numbers, not dates.",
    Remedy("For times from onset use {use}.", use=("make_target",)),
    python_only=True,
)
define(
    "date_not_iso",
    "{name} is not an ISO date (2020-03-15) in {rows}.",
    Remedy("Parse it first, with {use} and an explicit format.", use=("pandas.to_datetime",)),
    python_only=True,
)
define(
    "date_without_day",
    "{name} holds a month or a year and no day, as in {example!r}. It is taken for its first day.",
    "Give the day that you mean, such as the 15th, or the last for a closing date.",
    Remedy("For a range of days, give both its ends to {use}.", use=("delay_target_from_dates",)),
    python_only=True,
)
define(
    "date_like_placeholder",
    "{name} is {example} in {rows}. Databases write such a date for none, but it is taken as real.",
    "Replace it with the true date, or with None if there is none.",
    python_only=True,
)
define(
    "end_date_missing",
    "{arg.end} is missing in {rows}.",
    set_option("Give {arg.study_end} to censor such rows there.", "study_end"),
)
define("end_before_onset", "Follow-up ends before onset in {rows}.")
define("event_before_onset", "The event comes before onset in {rows}.")
define("event_before_registry", "The event comes before the registry opened in {rows}.")


class Moments(NamedTuple):
    """A column of dates, each perhaps with a time of day and a zone.

    Attributes
    ----------
    days : numpy.ndarray of shape (n_rows,)
        Days since 1970 in each value's local time, or NaN if it is missing.
    offset : numpy.ndarray of shape (n_rows,)
        The lead of that local time on UTC, in days, or NaN if the value has no zone.
    """

    days: Array
    offset: Array

    def since(self, earlier: "Moments") -> Array:
        """Return the days elapsed. A value without a zone is in the zone of the other."""
        elapsed = self.days - earlier.days - np.nan_to_num(self.offset - earlier.offset)
        # Rounded, so that equal spans are equal numbers and count as ties.
        return np.rint(elapsed * _MILLISECONDS_PER_DAY) / _MILLISECONDS_PER_DAY

    def has_times_of_day(self) -> bool:
        """Say whether any value is not at midnight."""
        return bool((self.days % 1 > 0).any())


def days_since_1970(date: dt.date) -> float:
    """Return the day number of a date, or of a date and time, in its local time."""
    if isinstance(date, dt.datetime):
        return (date.replace(tzinfo=None) - _EPOCH) / _DAY
    return float((date - _EPOCH.date()).days)


def read_standard_date(value: dt.date | str) -> tuple[float, float] | None:
    """Read one date object or ISO 8601 text, for the builders and the readers of files alike.

    Returns
    -------
    tuple of float, or None
        The ``days`` and ``offset`` of `Moments`, or None for text in any other form.
    """
    if isinstance(value, str):
        try:
            value = dt.datetime.fromisoformat(value)
        except ValueError:
            return None
    offset = value.utcoffset() if isinstance(value, dt.datetime) else None
    return days_since_1970(value), np.nan if offset is None else offset / _DAY


def read_moments(values: Any, name: str, n: int) -> Moments:
    """Read a column of dates or of ISO 8601 text, or one such value for all ``n`` rows."""
    values = to_pandas(values)
    if np.ndim(values) == 0:
        single = read_moments([values], name, 1)
        return Moments(np.repeat(single.days, n), np.repeat(single.offset, n))
    column = as_column(values, name)
    check_lengths(**{"onset": n, name: len(column)})
    if pd.api.types.is_numeric_dtype(column) and column.notna().any():
        raise DataError(notice("date_given_as_number", name=name))
    if pd.api.types.is_datetime64_dtype(column):
        given = np.asarray(values).ravel()  # pandas has put NumPy's months and years in seconds
        if given.dtype.kind == "M" and np.datetime_data(given.dtype)[0] in ("M", "Y"):
            _warn_of_missing_days(given.astype(str).tolist(), name)
        return Moments(_column_days(column), np.full(n, np.nan))
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        local = column.dt.tz_localize(None)
        offset = (local - column.dt.tz_convert(None)) / _DAY
        return Moments(_column_days(local), offset.to_numpy())
    return _read_cells(column.astype(object), name)


def _column_days(column: pd.Series) -> Array:
    return (column.to_numpy("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "D")


def _read_cells(column: pd.Series, name: str) -> Moments:
    """Read each cell by itself, because each may have its own zone."""
    cells = [cell if isinstance(cell, dt.date) else str(cell).strip() for cell in column]
    blank = column.isna().to_numpy() | np.array([cell == "" for cell in cells], dtype=bool)
    filled = np.flatnonzero(~blank).tolist()
    dates = {row: read_standard_date(cells[row]) for row in filled}
    # pandas also takes looser forms for ISO dates, such as 2020-3-5 and 2020/03/05.
    loose = pd.Series({row: cells[row] for row in filled if dates[row] is None}, dtype=object)
    is_date = pd.to_datetime(loose, format="ISO8601", errors="coerce", utc=True).notna()
    if not is_date.all():
        unread = np.isin(np.arange(len(cells)), loose.index[~is_date])
        raise DataError(notice("date_not_iso", rows=unread, name=name))
    _warn_of_missing_days(loose.tolist(), name)
    for row, text in loose.items():
        dates[row] = read_standard_date(pd.Timestamp(text))
    table = np.full((len(cells), 2), np.nan)
    table[filled] = np.array(list(dates.values())).reshape(-1, 2)
    return Moments(table[:, 0], table[:, 1])


def _warn_of_missing_days(texts: list[str], name: str) -> None:
    if example := next(filter(_WITHOUT_DAY.fullmatch, texts), None):
        warn(DataWarning(notice("date_without_day", name=name, example=example)))


def far_dates(days: Array) -> Array:
    """Mark the day numbers, such as that of 9999-12-31, that probably stand for no date."""
    ordinary = days[(days > _FAR_PAST) & (days < _FAR_FUTURE)]
    are_recent = len(ordinary) > 0 and ordinary.min() > _FAR_PAST + _FAR_GAP
    return (days >= _FAR_FUTURE) | ((days <= _FAR_PAST) & are_recent)


def warn_of_far_dates(days: Array, name: str) -> None:
    """Warn of `far_dates`, and name the rows that share the first of them."""
    if (far := far_dates(days)).any():
        day = np.floor(days[far][0])
        example = str(np.datetime64(int(day), "D"))
        rows = np.floor(days) == day
        warn(DataWarning(notice("date_like_placeholder", name=name, example=example, rows=rows)))


def fields_from_days(
    dates: Mapping[str, Moments], event: Array | None, unit: str, *, max_follow_up: bool = False
) -> tuple[dict[str, Array], list[Notice]]:
    """Turn dates into the fields of a target.

    Parameters
    ----------
    dates : dict of Moments
        ``onset``, and any of ``enrolled``, ``end``, and ``study_end`` or ``cutoff``.
    event : numpy.ndarray of bool, or None
        Whether ``end`` is an event. By default it is.
    unit : {"days", "weeks", "months", "years"}
    max_follow_up : bool, default=False
        Whether to add that field: the time from onset to ``study_end``.

    Returns
    -------
    fields : dict of numpy.ndarray
    problems : list of Notice
        One for each rule that some rows break, with those rows.
    """
    n = len(dates["onset"].days)
    if not any(moments.has_times_of_day() for moments in dates.values()):
        # These are calendar days, which summer time does not shorten.
        dates = {name: Moments(days, np.full(n, np.nan)) for name, (days, _) in dates.items()}
    if "cutoff" in dates:
        days, problems = _registry_days(dates)
        is_event = np.ones(n, bool) if event is None else event
    else:
        days, is_event, problems = _follow_up_days(dates, event, max_follow_up)
    times = {name: values / DAYS_PER_UNIT[unit] for name, values in days.items()}
    return {"event": is_event, **times}, [problem for problem in problems if problem.rows]


def _follow_up_days(
    dates: Mapping[str, Moments], event: Array | None, max_follow_up: bool
) -> tuple[dict[str, Array], Array, list[Notice]]:
    """Return a cohort's times in days, its events and its problems."""
    onset = dates["onset"]
    missing = np.full(len(onset.days), np.nan)
    end = dates.get("end", Moments(missing, missing))
    study_end = dates.get("study_end", Moments(missing, missing))
    enrolled = dates.get("enrolled", onset)

    ended = ~np.isnan(end.days) & ~_is_after_closing(end, study_end)
    entry = enrolled.since(onset)
    longest = _closing_moment(study_end, end).since(onset)
    time = np.where(ended, end.since(onset), longest)

    def stops_before(moments: Moments) -> Array:
        return np.where(ended, end.since(moments) < 0, _is_after_closing(moments, study_end))

    problems = _missing_dates({name: dates[name] for name in dates if name != "end"})
    problems.append(notice("end_date_missing", rows=np.isnan(time)))
    if event is not None:
        problems.append(notice("event_without_date", rows=event & np.isnan(end.days)))
    problems.append(notice("end_before_onset", rows=stops_before(onset)))
    # The problems judge the order of the dates. One that passes, such as an enrolment at noon on
    # the closing date, must not be put out of order by the subtraction.
    days = {"time": np.maximum(time, np.fmax(entry, 0))}
    if "enrolled" in dates:
        days["entry"] = entry
        problems.append(notice("enrolment_before_onset", rows=entry < 0))
        problems.append(notice("end_before_enrolment", rows=stops_before(enrolled)))
    if max_follow_up:
        days["max_follow_up"] = np.maximum(longest, days["time"])
    return days, ended if event is None else ended & event, problems


def _registry_days(dates: Mapping[str, Moments]) -> tuple[dict[str, Array], list[Notice]]:
    """Return the times and problems of a registry, open from ``enrolled`` until ``cutoff``."""
    onset = dates["onset"]
    end = dates["end"]
    cutoff = dates["cutoff"]
    time = end.since(onset)
    days = {"time": time}
    problems = _missing_dates(dates)
    problems.append(notice("event_before_onset", rows=time < 0))
    problems.append(notice("event_after_cutoff_date", rows=_is_after_closing(end, cutoff)))
    if "enrolled" in dates:
        problems.append(notice("event_before_registry", rows=end.since(dates["enrolled"]) < 0))
        days["entry"] = np.minimum(dates["enrolled"].since(onset), time)
    days["cutoff"] = np.maximum(_closing_moment(cutoff, end).since(onset), time)
    return days, problems


def _missing_dates(dates: Mapping[str, Moments]) -> list[Notice]:
    return [notice("date_missing", rows=np.isnan(dates[name].days), name=name) for name in dates]


def _is_after_closing(moments: Moments, closing: Moments) -> Array:
    """Mark what comes after a closing date. Without a time of day, that covers its whole day."""
    elapsed = moments.since(closing)
    return np.where(closing.days % 1 == 0, elapsed >= 1, elapsed > 0)


def _closing_moment(closing: Moments, end: Moments) -> Moments:
    """Return when observation stops.

    Where an event at 14:00 on the last day is seen, the others are observed until its midnight.
    """
    if not end.has_times_of_day():
        return closing
    return Moments(np.where(closing.days % 1 == 0, closing.days + 1, closing.days), closing.offset)
