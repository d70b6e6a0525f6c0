"""The target ``y``: its builders, and the one check that every ``y`` passes through."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._typing import Array
from .dates import DAYS_PER_UNIT, fields_from_days, read_moments
from .exceptions import DataError, DataWarning, warn
from .frames import to_pandas
from .ties import merge_ties
from .validation import (
    as_column,
    as_events,
    as_numbers,
    check_aligned,
    check_lengths,
    check_option,
    is_duration,
    keep_precision,
)

_TIME_FIELDS = {"event", "time", "entry", "max_follow_up"}
_INTERVAL_FIELDS = {"left", "right", "entry"}
_BUILT = [
    np.dtype([("event", bool), ("time", float), *more])
    for more in ([], [("entry", float)], [("max_follow_up", float)])
]


def make_target(
    time: Any,
    event: Any = None,
    entry: Any = None,
    *,
    max_follow_up: Any = None,
    event_value: Any = None,
) -> Array:
    """Build the target for right-censored data, with or without delayed entry.

    Parameters
    ----------
    time : array-like
        Time from onset to the event or to censoring. Timedeltas are read as days.
    event : array-like, optional
        1 or True for an event, 0 or False for censoring. By default every row is an event.
    entry : array-like, optional
        Time from onset to enrolment. A subject is at risk on (entry, time].
    max_follow_up : array-like, optional
        The time at which the study's end would have censored each subject.
    event_value : scalar or list, optional
        The value or values of ``event`` that mark an event; all others are censored.

    Returns
    -------
    numpy.ndarray
        A structured array with ``event`` and ``time``, then ``entry`` and ``max_follow_up``
        if given.

    Examples
    --------
    >>> make_target([4, 6], ["dead", "alive"], entry=[1, 2], event_value="dead").tolist()
    [(True, 4.0, 1.0), (False, 6.0, 2.0)]
    """
    check_aligned(time=time, event=event, entry=entry, max_follow_up=max_follow_up)
    if event is None and event_value is not None:
        raise DataError("event_value was given without event.")
    times = _read_times({"time": time}, entry=entry, max_follow_up=max_follow_up)
    events = np.ones(len(times["time"]), bool) if event is None else as_events(event, event_value)
    return _pack({"event": events, **times})


def make_interval_target(left: Any, right: Any, entry: Any = None) -> Array:
    """Build the target for events known only to lie in (left, right].

    ``left == right`` is an exact time. An infinite or missing ``right`` is right-censored.
    A missing ``left`` means ``entry``, or 0 without one.

    Examples
    --------
    >>> make_interval_target([None, 3], [2, None], entry=[1, 0]).tolist()
    [(1.0, 2.0, 1.0), (3.0, inf, 0.0)]
    """
    check_aligned(left=left, right=right, entry=entry)
    return _pack(_read_times({"left": left, "right": right}, entry=entry))


def target_from_dates(
    onset: Any,
    enrolled: Any,
    end: Any,
    event: Any = None,
    *,
    study_end: Any = None,
    unit: str = "days",
) -> Array:
    """Build a right-censored target from calendar dates.

    Parameters
    ----------
    onset, enrolled, end : array-like of dates
        Text must be ISO 8601 (2020-03-15). ``enrolled`` may be one date for everybody, or None
        for no delayed entry. A value without a zone is on the clock of those that have one.
    event : array-like, optional
        Whether ``end`` is an event. By default it is.
    study_end : date or array-like of dates, optional
        Rows whose ``end`` is missing or later are censored on this date. Without a clock time it
        covers its whole day.
    unit : {"days", "weeks", "months", "years"}
        A year is 365.25 days and a month a twelfth of that.

    Examples
    --------
    >>> target_from_dates(["2020-01-01"], "2020-03-15", [None], study_end="2020-12-31").tolist()
    [(False, 365.0, 74.0)]
    """
    check_option("unit", unit, DAYS_PER_UNIT)
    check_aligned(onset=onset, enrolled=enrolled, end=end, event=event, study_end=study_end)
    given = {"onset": onset, "enrolled": enrolled, "end": end, "study_end": study_end}
    n = len(as_column(onset, "onset"))
    days = {name: read_moments(v, name, n) for name, v in given.items() if v is not None}
    events = None if event is None else as_events(event)
    check_lengths(onset=n, event=n if events is None else len(events))
    fields, problems = fields_from_days(days, events, unit)
    _raise_first(iter(problems))
    return _pack(fields)


def check_target(y: Any) -> Array:
    """Check any accepted form of ``y`` and return it as the builders would.

    Accepted are the builders' arrays, scikit-survival's two fields under any names, a data frame
    whose columns are field names, and plain times (all events).
    """
    if type(y) is np.ndarray and y.ndim == 1 and y.dtype in _BUILT:
        return _pack({name: y[name].copy() for name in y.dtype.names})  # far quicker than pandas
    y = to_pandas(y)
    names = tuple(y.columns) if isinstance(y, pd.DataFrame) else None
    names = names or getattr(getattr(y, "dtype", None), "names", None)
    if not names or (len(names) == 1 and names[0] not in _TIME_FIELDS | _INTERVAL_FIELDS):
        return make_target(as_column(y, "y (or build it with make_target)"))
    if "time" in names and set(names) <= _TIME_FIELDS:
        return make_target(**{name: y[name] for name in names})
    if {"left", "right"} <= set(names) <= _INTERVAL_FIELDS:
        return make_interval_target(**{name: y[name] for name in names})
    if len(names) == 2 and isinstance(y, np.ndarray) and y.dtype[0].kind == "b":
        return make_target(y[names[1]], y[names[0]])
    raise DataError(
        f"y has the fields {', '.join(map(str, names))}. It needs time (with event, entry or "
        "max_follow_up) or left and right (with entry), and no others. Build it with make_target "
        "or make_interval_target."
    )


def has_target_fields(names: Collection[Any]) -> bool:
    """Say whether these are the columns of a target, and no others."""
    found = set(names)
    return {"time"} <= found <= _TIME_FIELDS or {"left", "right"} <= found <= _INTERVAL_FIELDS


class Observed(NamedTuple):
    """The columns of a right-censored target."""

    time: Array
    event: Array
    entry: Array | None


class Intervals(NamedTuple):
    """The columns of an interval target. Without delayed entry, ``entry`` is minus infinity."""

    left: Array
    right: Array
    entry: Array


def field(y: Array, name: str) -> Array | None:
    """Return a field of a checked target, or None where it has none."""
    return np.ascontiguousarray(y[name]) if name in (y.dtype.names or ()) else None


def entered_late(y: Array) -> bool:
    """Say whether any row of a checked target came under observation after onset."""
    entry = field(y, "entry")
    return entry is not None and bool(entry.any())


def is_event(y: Array) -> Array:
    """Mark the rows of any checked target whose event is known to have happened."""
    event = field(y, "event")
    return np.isfinite(y["right"]) if event is None else event


def right_censored(y: Array) -> Observed:
    """Unpack a checked target for a method that cannot use intervals."""
    time = field(y, "time")
    if time is None:
        raise DataError(
            "y is interval-censored, and this method needs exact or right-censored times. "
            "Use ShenTurnbull, IntervalCox, ParametricSurvival or SplineSurvival, or as a test "
            "IntervalLogRankTest or PRHRankTest."
        )
    return Observed(time, np.ascontiguousarray(y["event"]), field(y, "entry"))


def length_biased(y: Array) -> Observed:
    """Unpack a checked target for a length-biased method, which cannot use a time of 0."""
    observed = right_censored(y)
    if not observed.time.all():
        raise DataError(
            "time is 0 in {rows}, which length-biased sampling cannot produce. If times were "
            "rounded down, use a finer unit.",
            observed.time == 0,
        )
    return observed


def intervals(y: Array) -> Intervals:
    """Unpack any checked target as intervals."""
    entry = field(y, "entry")
    entry = np.full(len(y), -np.inf) if entry is None else entry
    if field(y, "time") is None:
        return Intervals(y["left"].copy(), y["right"].copy(), entry)
    return Intervals(y["time"].copy(), np.where(y["event"], y["time"], np.inf), entry)


def ever_at_risk(y: Array) -> Array:
    """Mark the rows that a risk-set method can use, and warn of the others."""
    usable = np.ones(len(y), bool)
    if field(y, "time") is not None and field(y, "entry") is not None:
        usable = y["entry"] < y["time"]
    if not usable.any():
        raise DataError("entry equals time in every row, so nobody is ever at risk.")
    if not usable.all():
        message = "entry equals time in {rows}: never at risk, so left out of the risk sets."
        warn(DataWarning(message, ~usable))
    return usable


def fill_open_ends(times: Mapping[str, Array]) -> dict[str, Array]:
    """Give missing interval ends their meaning; a row with neither stays missing."""
    no_left, no_right = np.isnan(times["left"]), np.isnan(times["right"])
    left = np.where(no_left & ~no_right, times.get("entry", 0.0), times["left"])
    return {**times, "left": left, "right": np.where(no_right, np.inf, times["right"])}


def row_problems(fields: Mapping[str, Array]) -> Iterator[tuple[Array, str]]:
    """Yield each rule of a target, as a mask of the rows that break it and a message."""
    for name, values in fields.items():
        if values.dtype.kind != "f":  # not a time
            continue
        missing = "left and right are both" if name == "left" else f"{name} is"
        yield np.isnan(values), f"{missing} missing in {{rows}}."
        yield values < 0, f"{name} is negative in {{rows}}. All times run from onset."
        if name != "right":
            yield np.isinf(values), f"{name} is infinite in {{rows}}. Give the last time seen."
    entry = fields.get("entry", 0.0)
    if "time" in fields:
        yield (
            fields["time"] < entry,
            "time is less than entry in {rows}. time must run from onset: if it is the follow-up "
            "since enrolment, add entry to it.",
        )
        yield (
            fields["time"] > fields.get("max_follow_up", np.inf),
            "time is beyond max_follow_up in {rows}. Censor such rows at max_follow_up, or "
            "correct it.",
        )
    else:
        left, right = fields["left"], fields["right"]
        yield left > right, "left is greater than right in {rows}. Are the columns swapped?"
        yield (
            entry > left,
            "entry is greater than left in {rows}. A subject is event-free at entry: for an event "
            "before the first visit, set left to entry or leave it missing.",
        )
        yield right <= entry, "The event cannot follow its entry in {rows}: right must be later."


def _raise_first(problems: Iterator[tuple[Array, str]]) -> None:
    for wrong, message in problems:
        if wrong.any():
            raise DataError(message, wrong)


def _read_times(required: Mapping[str, Any], **optional: Any) -> dict[str, Array]:
    given = {**required, **{name: value for name, value in optional.items() if value is not None}}
    columns = {name: as_column(values, name) for name, values in given.items()}
    check_lengths(**{name: len(column) for name, column in columns.items()})
    times = {name: as_numbers(column, name) for name, column in columns.items()}
    durations = [name for name, column in columns.items() if is_duration(column)]
    for name in times:
        if durations and name not in durations and np.isfinite(times[name]).any():
            raise DataError(
                f"{durations[0]} holds timedeltas but {name} holds plain numbers of unknown unit. "
                "Give both in one form."
            )
    return {name: keep_precision(times[name], columns[name].dtype) for name in times}


def _pack(fields: Mapping[str, Array]) -> Array:
    check_lengths(**{name: len(values) for name, values in fields.items()})
    n = len(next(iter(fields.values())))
    if n == 0:
        raise DataError("There are no rows.")
    fields = merge_ties(fields)
    if "left" in fields:
        fields = fill_open_ends(fields)
    _raise_first(row_problems(fields))
    y = np.empty(n, dtype=[(name, values.dtype) for name, values in fields.items()])
    for name, values in fields.items():
        y[name] = values
    return y
