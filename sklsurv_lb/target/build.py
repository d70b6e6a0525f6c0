"""The builders of a target, and the one check that every ``y`` passes through."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.messages.entry import fact
from .._utils.notice import Remedy
from .._utils.typing import Array
from ..exceptions import DataError, Notice, notice
from ..inputs.dates import DAYS_PER_UNIT, fields_from_days, read_moments, warn_of_far_dates
from ..inputs.frames import to_pandas
from ..inputs.labels import warn_of_spellings
from ..inputs.ties import merge_ties
from ..inputs.validation import (
    as_column,
    as_events,
    as_numbers,
    check_aligned,
    check_lengths,
    check_option,
    is_duration,
    keep_precision,
)
from .causes import read_causes
from .pieces import read_subjects
from .recruitment import with_recruitment
from .rules import fill_open_ends, row_problems

_TIME_FIELDS = {"event", "time", "entry", "max_follow_up", "cutoff", "onset_window", "subject"}
_TIME_FIELDS |= {"incident", "unknown_onset"}
_CAUSE_FIELDS = {"event", "time", "entry", "cause", "subject"}
STATE_FIELDS = ("event", "time", "entry", "from_state", "to_state", "subject")
ILLNESS_FIELDS = ("last_well", "first_ill", "time", "died", "entry")
_INTERVAL_FIELDS = {"left", "right", "entry", "cutoff", "onset_window", "subject"}
# The forms that are checked without pandas, because resampling checks them again and again.
_COMMON_DTYPES = [
    np.dtype([("event", bool), ("time", float), *more])
    for more in (
        [],
        [("entry", float)],
        [("max_follow_up", float)],
        [("entry", float), ("cutoff", float)],
    )
] + [
    np.dtype([(name, float) for name in ("left", "right", *more, "onset_window")])
    for more in ([], ["cutoff"])
]

define(
    "states_not_accepted",
    "This target has several states, and the method is for one event or for competing risks.",
    Remedy("Fit {use}, and compare its fits with scikit-learn's tools.", use=fact("alternatives")),
)
define("event_value_without_event", "{arg.event_value} was given without {arg.event}.")
define(
    "study_end_with_cutoff",
    "Give {arg.study_end} if later events are censored, or {arg.cutoff} if they are absent.",
)
define(
    "unknown_target_fields",
    "y has the fields {fields:list:20}. It needs time (with event, entry, max_follow_up, "
    "cutoff, onset_window or cause) or left and right (with entry, cutoff or onset_window), "
    "and no others.",
    Remedy(
        "Build it with {use}.",
        use=("make_target", "make_interval_target", "make_competing_target"),
    ),
    python_only=True,
)
define(
    "durations_beside_numbers",
    "{durations} holds timedeltas but {numbers} holds plain numbers of unknown unit.",
    "Give both in one form.",
)
define(
    "cause_shared_with_censored",
    "cause has a label in {rows} that censored rows also have.",
    Remedy("Build y with {use}.", use=("make_competing_target",)),
)


def make_target(
    time: Any,
    event: Any = None,
    entry: Any = None,
    *,
    max_follow_up: Any = None,
    event_value: Any = None,
    cutoff: Any = None,
    onset_window: Any = None,
    subject: Any = None,
    incident: Any = None,
    unknown_onset: Any = None,
) -> Array:
    """Build the target ``y`` for right-censored data, with or without left truncation.

    Parameters
    ----------
    time : array-like
        Time from onset to the event or to censoring. Timedeltas are read as days.
    event : array-like, optional
        1 or True for an event, 0 or False for censoring. By default every row is an event.
    entry : array-like, optional
        Time from onset to enrolment (left truncation, or delayed entry). A subject is at risk on
        (entry, time].
    max_follow_up : array-like, optional
        The time at which the study's end would have censored each subject.
    event_value : scalar or list, optional
        The value or values of ``event`` that mark an event; all others are censored.
    cutoff : array-like, optional
        For right truncation: a row is in the sample only because entry ≤ time ≤ cutoff. Every row
        is then an event, ``entry`` may be negative, and ``cutoff`` infinite.
    onset_window : float or array-like, optional
        For an uncertain onset, which lies within this length of time after time 0. Every other
        time then runs from that earliest onset. A row whose onset is known has 0.
    subject : array-like of shape (n_rows,), optional
        Labels, where the rows are start-stop pieces of their subjects' follow-up. The pieces of one
        subject may not overlap. A subject is the default ``cluster``.
    incident : array-like of bool, optional
        In a prevalent cohort, marks the new cases who were followed from onset. Their ``entry`` is
        0 or missing.
    unknown_onset : array-like of bool, optional
        Marks the prevalent cases who cannot date their onset. Their ``time`` runs from recruitment,
        and their ``entry`` is missing. Not knowing must say nothing of the lifetime.

    Returns
    -------
    numpy.ndarray
        A structured array with ``event`` and ``time``, and then each other column that was given.
        The entry of an incident case or an unknown onset is stored as 0.

    See Also
    --------
    target_from_dates : A right-censored target from calendar dates.
    make_interval_target : The target for interval-censored data.
    make_competing_target : The target for competing risks.
    start_stop_rows : Rows for time-varying covariates.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> make_target([4, 6], ["dead", "alive"], entry=[1, 2], event_value="dead").tolist()
    [(True, 4.0, 1.0), (False, 6.0, 2.0)]
    """
    optional_times = {"entry": entry, "max_follow_up": max_follow_up, "cutoff": cutoff}
    optional_times["onset_window"] = _for_each_row(onset_window, time, "time")
    marks = {"incident": incident, "unknown_onset": unknown_onset}
    check_aligned(time=time, event=event, subject=subject, **optional_times, **marks)
    if event is None and event_value is not None:
        raise DataError(notice("event_value_without_event"))
    times = read_times({"time": time}, **optional_times)
    events = np.ones(len(times["time"]), bool) if event is None else as_events(event, event_value)
    return _pack({"event": events, **with_recruitment(times, incident, unknown_onset)}, subject)


def make_competing_target(
    time: Any, cause: Any, entry: Any = None, *, censored: Any = 0, subject: Any = None
) -> Array:
    """Build the target for events of several causes, of which only the first is seen.

    Parameters
    ----------
    time : array-like of shape (n_rows,)
        Time from onset to the first event or to censoring.
    cause : array-like of shape (n_rows,)
        The cause of the event, as whole numbers or text.
    entry : array-like of shape (n_rows,), optional
        Time from onset to enrolment (left truncation).
    censored : label or list of labels, default=0
        What marks a censored row in ``cause``. With None, a missing cause does.
    subject : array-like of shape (n_rows,), optional
        Labels, where the rows are start-stop pieces of their subjects' follow-up. The pieces of one
        subject may not overlap. A subject is the default ``cluster``.

    Returns
    -------
    numpy.ndarray
        A structured array with the fields of `make_target`, and ``cause``.

    See Also
    --------
    AalenJohansen : The nonparametric cumulative incidence of each cause.
    CauseSpecific : A model of each cause's hazard.
    FineGray : A regression model of one cause's cumulative incidence.

    Examples
    --------
    >>> from sklsurv_lb import make_competing_target
    >>> make_competing_target([4, 6], ["stroke", "alive"], censored="alive").tolist()
    [(True, 4.0, 'stroke'), (False, 6.0, 'alive')]
    """
    y = _with_causes(time, cause, entry, censored, subject)
    if y["cause"].dtype.kind == "U":
        causes, labels = (pd.unique(rows["cause"]).tolist() for rows in (y[y["event"]], y))
        warn_of_spellings(causes, labels, "cause")
    return y


def _with_causes(time: Any, cause: Any, entry: Any, censored: Any, subject: Any) -> Array:
    """Build that target without its warnings, which each check of it would repeat."""
    check_aligned(time=time, cause=cause, entry=entry, subject=subject)
    times = read_times({"time": time}, entry=entry)
    labels, event = read_causes(cause, censored)
    check_lengths(time=len(times["time"]), cause=len(labels))
    return _pack({"event": event, **times, "cause": labels}, subject)


def make_interval_target(
    left: Any,
    right: Any,
    entry: Any = None,
    *,
    cutoff: Any = None,
    onset_window: Any = None,
    subject: Any = None,
) -> Array:
    """Build the target for interval censoring, where an event is known to lie in (left, right].

    Parameters
    ----------
    left : array-like of shape (n_rows,)
        The last time seen free of the event. A missing value means ``entry``, or 0 without one.
    right : array-like of shape (n_rows,)
        The first time seen after the event. It equals ``left`` for an exact time, and is infinite
        or missing for a right-censored row.
    entry : array-like of shape (n_rows,), optional
        Time from onset to enrolment (left truncation).
    cutoff : array-like of shape (n_rows,), optional
        For right truncation: a row is in the sample only because its event came by this time, so
        ``right`` may be no later.
    onset_window : float or array-like of shape (n_rows,), optional
        For an uncertain onset, as in `make_target`.
    subject : array-like of shape (n_rows,), optional
        Labels, where the rows are start-stop pieces of their subjects' follow-up. The pieces of one
        subject may not overlap. A subject is the default ``cluster``.

    Returns
    -------
    numpy.ndarray
        A structured array with ``left`` and ``right``, then ``entry``, ``cutoff``,
        ``onset_window`` and ``subject`` if given.

    See Also
    --------
    ShenTurnbull : The nonparametric curve under interval censoring.
    IntervalCox : Cox's model under interval censoring.
    make_target : The target for right-censored data.

    Examples
    --------
    >>> from sklsurv_lb import make_interval_target
    >>> make_interval_target([None, 3], [2, None], entry=[1, 0]).tolist()
    [(1.0, 2.0, 1.0), (3.0, inf, 0.0)]
    """
    optional_times = {"entry": entry, "cutoff": cutoff}
    optional_times["onset_window"] = _for_each_row(onset_window, left, "left")
    check_aligned(left=left, right=right, subject=subject, **optional_times)
    return _pack(read_times({"left": left, "right": right}, **optional_times), subject)


def target_from_dates(
    onset: Any,
    enrolled: Any,
    end: Any,
    event: Any = None,
    *,
    study_end: Any = None,
    unit: str = "days",
    cutoff: Any = None,
    subject: Any = None,
) -> Array:
    """Build a right-censored target from calendar dates.

    Parameters
    ----------
    onset : array-like of dates
        The dates of onset. Text must be ISO 8601 (2020-03-15). A value without a time zone is in
        the zone of those that have one.
    enrolled : date, array-like of dates or None
        The dates of enrolment, or one for everybody. None means no left truncation.
    end : array-like of dates
        The dates of the event or of censoring.
    event : array-like, optional
        Whether ``end`` is an event. By default it is.
    study_end : date or array-like of dates, optional
        Rows whose ``end`` is missing or later are censored on this date. Without a clock time it
        covers its whole day.
    unit : {"days", "weeks", "months", "years"}, default="days"
        The unit of the times. A year is 365.25 days and a month a twelfth of that.
    cutoff : date or array-like of dates, optional
        For a registry, which holds only the events up to this date; it too covers its whole day.
        ``enrolled`` is then the date on which the registry opened, and may come before onset.
    subject : array-like of shape (n_rows,), optional
        Labels, where the rows are start-stop pieces of their subjects' follow-up. The pieces of one
        subject may not overlap. A subject is the default ``cluster``.

    Returns
    -------
    numpy.ndarray
        As from `make_target`.

    See Also
    --------
    make_target : The target for right-censored data.
    delay_target_from_dates : A target from dates that stand for whole days or ranges.

    Examples
    --------
    >>> from sklsurv_lb import target_from_dates
    >>> target_from_dates(["2020-01-01"], "2020-03-15", [None], study_end="2020-12-31").tolist()
    [(False, 365.0, 74.0)]
    """
    check_option("unit", unit, DAYS_PER_UNIT)
    if study_end is not None and cutoff is not None:
        raise DataError(notice("study_end_with_cutoff"))
    given = {"onset": onset, "enrolled": enrolled, "end": end}
    given |= {"study_end": study_end, "cutoff": cutoff}
    check_aligned(**given, event=event, subject=subject)
    n = len(as_column(onset, "onset"))
    days = {name: read_moments(v, name, n) for name, v in given.items() if v is not None}
    events = None if event is None else as_events(event)
    check_lengths(onset=n, event=n if events is None else len(events))
    for name in ("onset", "enrolled", "end"):
        # The study's end censors a far end, as is meant.
        if name in days and (name != "end" or study_end is None):
            warn_of_far_dates(days[name].days, name)
    fields, problems = fields_from_days(days, events, unit)
    _raise_first(problems)
    return _pack(fields, subject)


def check_target(y: Any) -> Array:
    """Check any accepted form of ``y`` and return it as the builders would.

    Parameters
    ----------
    y : array-like
        A builder's array, scikit-survival's two fields under any names, a data frame whose columns
        are field names, or plain times (all events).

    Returns
    -------
    numpy.ndarray
        A new structured array.

    See Also
    --------
    make_target : The target for right-censored data.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklsurv_lb import check_target
    >>> check_target(pd.DataFrame({"time": [4, 6], "event": [1, 0]})).tolist()
    [(True, 4.0), (False, 6.0)]
    """
    if type(y) is np.ndarray and y.ndim == 1 and y.dtype in _COMMON_DTYPES:
        return _pack({name: y[name].copy() for name in y.dtype.names})
    y = to_pandas(y)
    names = tuple(y.columns) if isinstance(y, pd.DataFrame) else None
    names = names or getattr(getattr(y, "dtype", None), "names", None)
    if not names or (len(names) == 1 and names[0] not in _TIME_FIELDS | _INTERVAL_FIELDS):
        return make_target(_as_plain_times(y))
    if "time" in names and set(names) <= _TIME_FIELDS:
        return make_target(**{name: y[name] for name in names})
    if {"time", "cause"} <= set(names) <= _CAUSE_FIELDS:
        return _competing_target({name: y[name] for name in names})
    if {"left", "right"} <= set(names) <= _INTERVAL_FIELDS:
        return make_interval_target(**{name: y[name] for name in names})
    if len(names) == 2 and isinstance(y, np.ndarray) and y.dtype[0].kind == "b":
        return make_target(y[names[1]], y[names[0]])
    if set(names) == set(STATE_FIELDS):
        raise DataError(notice("states_not_accepted", alternatives=("MultiState",)))
    if set(names) | {"entry"} == set(ILLNESS_FIELDS):
        raise DataError(notice("states_not_accepted", alternatives=("IllnessDeath",)))
    raise DataError(notice("unknown_target_fields", fields=list(names)))


def has_target_fields(names: Collection[Any]) -> bool:
    """Say whether these are the columns of a target, and no others."""
    has_times = {"time"} <= set(names) <= _TIME_FIELDS | _CAUSE_FIELDS
    has_intervals = {"left", "right"} <= set(names) <= _INTERVAL_FIELDS
    return has_times or has_intervals


def _for_each_row(values: Any, column: Any, name: str) -> Any:
    """Repeat a single value for every row of a column."""
    if values is None or np.ndim(values):
        return values
    return pd.Series([values]).repeat(len(as_column(column, name))).to_numpy()


def _as_plain_times(y: Any) -> pd.Series:
    try:
        return as_column(y, "y")
    except DataError as error:
        shape = error.notice.facts.get("shape") or getattr(y, "shape", ())
        raise DataError(notice("target_not_one_column", shape=shape)) from None


def _competing_target(columns: Mapping[str, Any]) -> Array:
    """Read a table of fields, in which ``event``, if it is there, says which rows are censored."""
    time = columns["time"]
    cause = columns["cause"]
    entry = columns.get("entry")
    subject = columns.get("subject")
    if "event" not in columns:
        return make_competing_target(time, cause, entry, subject=subject)
    event = as_events(columns["event"])
    censored = as_column(cause, "cause")[~event].drop_duplicates().tolist()
    y = _with_causes(time, cause, entry, censored, subject)
    if (y["event"] != event).any():
        raise DataError(notice("cause_shared_with_censored", rows=y["event"] != event))
    return y


def _raise_first(problems: Iterable[Notice]) -> None:
    for problem in problems:
        raise DataError(problem)


def read_times(required: Mapping[str, Any], **optional: Any) -> dict[str, Array]:
    """Read columns of times that are of one length and one kind, and leave out any None."""
    given = {**required, **{name: value for name, value in optional.items() if value is not None}}
    columns = {name: as_column(values, name) for name, values in given.items()}
    check_lengths(**{name: len(column) for name, column in columns.items()})
    times = {name: as_numbers(column, name) for name, column in columns.items()}
    durations = [name for name, column in columns.items() if is_duration(column)]
    for name in times:
        if durations and name not in durations and np.isfinite(times[name]).any():
            raise DataError(
                notice("durations_beside_numbers", durations=durations[0], numbers=name)
            )
    return {name: keep_precision(times[name], columns[name].dtype) for name in times}


def _pack(fields: Mapping[str, Array], subject: Any = None) -> Array:
    if subject is not None:
        fields = {**fields, "subject": read_subjects(subject)}
    check_lengths(**{name: len(values) for name, values in fields.items()})
    n = len(next(iter(fields.values())))
    if n == 0:
        raise DataError(notice("no_rows"))
    fields = merge_ties(fields)
    if "left" in fields:
        fields = fill_open_ends(fields)
    _raise_first(row_problems(fields))
    y = np.empty(n, dtype=[(name, values.dtype) for name, values in fields.items()])
    for name, values in fields.items():
        y[name] = values
    return y
