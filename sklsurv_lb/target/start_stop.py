"""Rows on (entry, time] for covariates that change during follow-up."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.messages.entry import fact
from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, Remedy, notice, warn
from ..inputs.frames import to_pandas
from ..inputs.ties import merge_ties
from ..inputs.validation import as_numbers, is_duration, keep_precision
from . import make_target

define("not_a_data_frame", "{table} must be a data frame; got {kind}.", python_only=True)
define("column_repeated", "{table} has two columns named {column!r}.")
define(
    "column_absent",
    "{table} has no column {column!r}, only {columns:quoted:10}.",
    Remedy("Name it with {setting}.", argument=fact("role")),
)
define(
    "changes_without_values",
    "changes has no column of new values.",
    Remedy("Add one, such as treated=1.", argument="changes"),
)
define(
    "change_of_outcome_column",
    "changes has the column {column!r}, which is no covariate.",
    "Drop it.",
)
define("id_missing", "The id is missing in {rows} of {table}.")
define("id_repeated", "subjects must have one row for each id, but {rows} repeat one.")
define(
    "id_unknown",
    "changes has ids that subjects lacks ({ids:quoted:3}), in {rows}.",
    "Leave them out, or give the ids one type in both tables.",
)
define(
    "change_times_of_mixed_form",
    "Some times are timedeltas and others plain numbers of unknown unit.",
    "Give time, entry and the times of the changes in one form.",
)
define(
    "change_time_missing",
    "The time of the change is missing or infinite in {rows} of changes.",
    "Leave out changes that never happened.",
)
define(
    "change_after_follow_up",
    "Follow-up has ended by the time of the change in {rows} of changes, which therefore has "
    "no effect. A change must come before the event to bear on it.",
)
define("change_empty", "Every new value is missing in {rows} of changes: left out.")
define("change_of_type", "{column!r} is text in one table and not in the other.")
define(
    "changes_conflict",
    "{column!r} is given different values for one subject at one time, in {rows} of changes.",
    "Keep one.",
)
define(
    "no_value_at_entry",
    "{column!r} has no value at entry for {rows} of subjects, so {arg.X} has missing values.",
    "Give subjects that column, or add a change at entry.",
)


class StartStop(NamedTuple):
    """Each spell's covariates, its target, and the id of its subject."""

    X: pd.DataFrame
    y: Array
    cluster: Array


def start_stop_rows(
    subjects: Any,
    changes: Any,
    *,
    id: str = "id",
    time: str = "time",
    event: str | None = "event",
    entry: str | None = None,
    change_time: str | None = None,
    event_value: Any = None,
    with_subject: bool = False,
) -> StartStop:
    """Build start-stop rows for time-varying covariates, as R's ``tmerge`` does.

    Each subject's follow-up is cut wherever a covariate changes. A value set at time t holds on (t,
    next change], so it cannot explain an event at t. A change at or before entry gives the first
    value. One at or after the end has no effect, and draws a warning.

    Parameters
    ----------
    subjects : data frame
        A row for each subject. Its other columns are covariates; one that is also in ``changes``
        gives the value before any change.
    changes : data frame
        A row for each change: the id, the time from onset, and new values. A missing value leaves
        that covariate as it was.
    id : str, default="id"
        The column, in both tables, that names the subject.
    time : str, default="time"
        The column of ``subjects`` with the time from onset to the event or to censoring.
    event : str or None, default="event"
        The column of ``subjects`` that marks the events. With None, all are events.
    entry : str, optional
        The column of ``subjects`` with the entry times. By default it is ``"entry"``, or entry is 0
        if there is no such column.
    change_time : str, optional
        The column of ``changes`` that holds the time. By default it has the name of ``time``.
    event_value : scalar or list, optional
        The value or values of ``event`` that mark an event; all others are censored.
    with_subject : bool, default=False
        Put the ids in ``y`` as its ``subject``, so that no ``cluster`` need be passed with it.

    Returns
    -------
    X : pandas.DataFrame
        The covariates that hold during each row.
    y : numpy.ndarray
        The target. Only a subject's last row can end in the event.
    cluster : numpy.ndarray
        Each row's id. Rows are in the order of ``subjects``, and then of time.

    See Also
    --------
    DelayedEntryCox : Cox's model under left truncation.
    make_target : The target for right-censored data.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklsurv_lb import start_stop_rows
    >>> subjects = pd.DataFrame({"id": [7, 8], "time": [5, 9], "event": [0, 1], "dose": [0, 0]})
    >>> changes = pd.DataFrame({"id": [8], "time": [4], "dose": [20]})
    >>> X, y, cluster = start_stop_rows(subjects, changes)
    >>> X["dose"].tolist(), cluster.tolist(), y.tolist()
    ([0, 0, 20], [7, 8, 8], [(False, 5.0, 0.0), (False, 4.0, 0.0), (True, 9.0, 4.0)])
    """
    change_time = time if change_time is None else change_time
    subjects = _read_table(subjects, "subjects", id=id, time=time, event=event, entry=entry)
    changes = _read_table(changes, "changes", id=id, change_time=change_time)
    if entry is None and "entry" in subjects and "entry" not in (id, time, event):
        entry = "entry"
    roles = [name for name in (id, time, event, entry) if name is not None]
    first_values = subjects.drop(columns=roles)
    new_values = changes.drop(columns=[id, change_time])
    if not len(new_values.columns):
        raise DataError(notice("changes_without_values"))
    for name in roles:
        if name in new_values:
            raise DataError(notice("change_of_outcome_column", column=name))

    owner = _owners(subjects[id], changes[id])
    times = _read_times(subjects[time], subjects.get(entry), changes[change_time])
    ended = None if event is None else subjects[event]
    uncut = make_target(times["time"], ended, times["entry"], event_value=event_value)
    kept = _changes_that_count(new_values, times["change"], uncut[owner])

    # A record for each subject and then for each of its changes, in order of time. A subject's own
    # record has the change −1.
    n = len(uncut)
    subject = np.append(np.arange(n), owner[kept])
    set_at = np.append(np.full(n, -np.inf), times["change"][kept])
    change = np.append(np.full(n, -1), kept)
    order = np.lexsort([set_at, subject])
    subject = subject[order]
    set_at = set_at[order]
    change = change[order]
    # Of the records that take effect together, the last opens a spell.
    begins = np.maximum(set_at, uncut["entry"][subject])
    spells = np.flatnonzero(np.append((np.diff(subject) != 0) | (np.diff(begins) != 0), True))

    spell_subject = subject[spells]
    X = first_values.take(spell_subject).reset_index(drop=True)
    for name in new_values.columns:
        first = first_values.get(name)
        new = new_values[name]
        values = _all_values(first, new, n)
        records = np.flatnonzero((change < 0) | np.append(new.notna(), False)[change])
        source = np.where(change < 0, subject, n + change)[records]
        _refuse_conflicts(name, values, source, subject[records], set_at[records], n)
        latest = source[np.searchsorted(records, spells, side="right") - 1]
        X[name] = _spell_column(name, values[latest], first, new, spell_subject)
    is_last = np.append(np.diff(spell_subject) != 0, True)
    ends = np.where(is_last, uncut["time"][spell_subject], np.roll(begins[spells], -1))
    ids = subjects[id].to_numpy()[spell_subject]
    failed = is_last & uncut["event"][spell_subject]
    y = make_target(ends, failed, begins[spells], subject=ids if with_subject else None)
    return StartStop(X, y, ids)


def _read_table(table: Any, name: str, **columns: str | None) -> pd.DataFrame:
    """Check that a table has the named columns, which are given by their roles."""
    table = to_pandas(table)
    if not isinstance(table, pd.DataFrame):
        raise DataError(notice("not_a_data_frame", table=name, kind=type(table).__name__))
    if table.columns.has_duplicates:
        repeated = table.columns[table.columns.duplicated()][0]
        raise DataError(notice("column_repeated", table=name, column=repeated))
    for role, column in columns.items():
        if column is not None and column not in table:
            raise DataError(
                notice("column_absent", table=name, column=column, columns=table.columns, role=role)
            )
    return table.reset_index(drop=True)


def _owners(subject_ids: pd.Series, change_ids: pd.Series) -> Array:
    """Return the row of ``subjects`` to which each change belongs."""
    for name, ids in (("subjects", subject_ids), ("changes", change_ids)):
        if ids.isna().any():
            raise DataError(notice("id_missing", rows=ids.isna(), table=name))
    if subject_ids.duplicated().any():
        raise DataError(notice("id_repeated", rows=subject_ids.duplicated(keep=False)))
    owner = pd.Index(subject_ids.to_numpy()).get_indexer(change_ids.to_numpy())
    if (owner < 0).any():
        raise DataError(notice("id_unknown", rows=owner < 0, ids=change_ids[owner < 0].unique()))
    return owner


def _read_times(time: pd.Series, entry: pd.Series | None, change: pd.Series) -> dict[str, Array]:
    """Read the three columns of times together, so that near-ties between them are merged."""
    given = {"time": time, "entry": entry, "change": change}
    columns = {name: column for name, column in given.items() if column is not None}
    if len({is_duration(column) for column in columns.values() if column.notna().any()}) > 1:
        raise DataError(notice("change_times_of_mixed_form"))
    times = {"entry": np.zeros(len(time))}
    for name, column in columns.items():
        argument = "change_time" if name == "change" else name
        times[name] = keep_precision(as_numbers(column, argument), column.dtype)
    if not np.isfinite(times["change"]).all():
        raise DataError(notice("change_time_missing", rows=~np.isfinite(times["change"])))
    return merge_ties(times)


def _changes_that_count(new_values: pd.DataFrame, set_at: Array, followed: Array) -> Array:
    """Return the rows of ``changes`` that can have an effect, and warn of the others."""
    too_late = (set_at >= followed["time"]) & (set_at > followed["entry"])
    empty = new_values.isna().all(axis=1).to_numpy() & ~too_late
    if too_late.any():
        warn(DataWarning(notice("change_after_follow_up", rows=too_late)))
    if empty.any():
        warn(DataWarning(notice("change_empty", rows=empty)))
    return np.flatnonzero(~too_late & ~empty)


def _all_values(first: pd.Series | None, new: pd.Series, n: int) -> Array:
    """Return a covariate's first values followed by its new ones, as objects."""
    if first is not None and first.notna().any() and new.notna().any():
        is_text = {isinstance(column.dropna().iloc[0], str) for column in (first, new)}
        if len(is_text) > 1:
            raise DataError(notice("change_of_type", column=new.name))
    before = np.full(n, np.nan, object) if first is None else first.to_numpy(object)
    return np.concatenate([before, new.to_numpy(object)])


def _refuse_conflicts(
    name: Any, values: Array, source: Array, subject: Array, set_at: Array, n: int
) -> None:
    """Refuse neighbouring records that set different values for one subject at one time."""
    together = np.flatnonzero((subject[1:] == subject[:-1]) & (set_at[1:] == set_at[:-1]))
    clash = together[values[source[together]] != values[source[together + 1]]]
    if len(clash):
        rows = np.bincount(source[np.append(clash, clash + 1)] - n)
        raise DataError(notice("changes_conflict", rows=rows, column=name))


def _spell_column(
    name: Any, values: Array, first: pd.Series | None, new: pd.Series, spell_subject: Array
) -> pd.Series:
    """Return the spells' values, as a categorical if either table had one."""
    column = pd.Series(values, dtype=object)
    missing = column.isna().to_numpy()
    if missing.any():
        rows = np.bincount(spell_subject[missing])
        warn(DataWarning(notice("no_value_at_entry", rows=rows, column=name)))
    dtypes = [c.dtype for c in (first, new) if c is not None and c.dtype == "category"]
    if not dtypes:
        return pd.Series(np.where(missing, np.nan, column)).infer_objects()
    declared = [level for dtype in dtypes for level in dtype.categories]
    levels = list(dict.fromkeys([*declared, *column[~missing].unique()]))
    return column.astype(pd.CategoricalDtype(levels, dtypes[0].ordered))
