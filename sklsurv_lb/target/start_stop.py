"""Rows on (entry, time] for covariates that change during follow-up."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, list_some, warn
from ..inputs.frames import to_pandas
from ..inputs.ties import merge_ties
from ..inputs.validation import as_numbers, is_duration, keep_precision
from . import make_target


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
) -> StartStop:
    """Cut each subject's follow-up wherever a covariate changes, as R's ``tmerge`` does.

    A value set at time t holds on (t, next change], so it cannot explain an event at t. A change
    at or before entry gives the first value. One at or after the end has no effect, and draws a
    warning.

    Parameters
    ----------
    subjects : data frame
        A row for each subject. Its other columns are covariates; one that is also in ``changes``
        gives the value before any change.
    changes : data frame
        A row for each change: the id, the time from onset, and new values. A missing value leaves
        that covariate as it was.
    id : str
        The column, in both tables, that names the subject.
    time, event, entry : str
        Columns of ``subjects``, as in `make_target`. With ``event=None`` all are events. ``entry``
        is by default the column ``"entry"``, or 0 if there is none.
    change_time : str, optional
        The column of ``changes`` that holds the time. By default it has the name of ``time``.
    event_value : scalar or list, optional
        As in `make_target`.

    Returns
    -------
    X : pandas.DataFrame
    y : numpy.ndarray
        The target. Only a subject's last row can end in the event.
    cluster : numpy.ndarray
        Each row's id. Rows are in the order of ``subjects``, and then of time.

    Examples
    --------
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
    fixed, new = subjects.drop(columns=roles), changes.drop(columns=[id, change_time])
    if not len(new.columns):
        raise DataError("changes has no column of new values. Add one, such as treated=1.")
    if clash := [name for name in roles if name in new]:
        raise DataError(f"changes has the column {clash[0]!r}, which is no covariate. Drop it.")

    owner = _owners(subjects[id], changes[id])
    times = _read_times(subjects[time], subjects.get(entry), changes[change_time])
    ended = None if event is None else subjects[event]
    whole = make_target(times["time"], ended, times["entry"], event_value=event_value)
    kept = _changes_that_count(new, times["change"], whole[owner])

    # A line for each subject and then for each of its changes, in order of time.
    n = len(whole)
    subject = np.append(np.arange(n), owner[kept])
    at = np.append(np.full(n, -np.inf), times["change"][kept])
    order = np.lexsort([at, subject])
    subject, at, change = subject[order], at[order], np.append(np.full(n, -1), kept)[order]
    begins = np.maximum(at, whole["entry"][subject])
    spells = np.flatnonzero(np.append((np.diff(subject) != 0) | (np.diff(begins) != 0), True))

    who = subject[spells]
    X = fixed.take(who).reset_index(drop=True)
    for name in new.columns:
        values = _pool(fixed.get(name), new[name], n)
        lines = np.flatnonzero((change < 0) | np.append(new[name].notna(), False)[change])
        source = np.where(change < 0, subject, n + change)[lines]
        _refuse_conflicts(name, values, source, subject[lines], at[lines], n)
        latest = source[np.searchsorted(lines, spells, side="right") - 1]
        X[name] = _column(name, values, latest, fixed.get(name), new[name], who)
    last = np.append(np.diff(who) != 0, True)
    ends = np.where(last, whole["time"][who], np.roll(begins[spells], -1))
    y = make_target(ends, last & whole["event"][who], begins[spells])
    return StartStop(X, y, subjects[id].to_numpy()[who])


def _read_table(table: Any, name: str, **columns: str | None) -> pd.DataFrame:
    table = to_pandas(table)
    if not isinstance(table, pd.DataFrame):
        raise DataError(f"{name} must be a data frame; got {type(table).__name__}.")
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise DataError(f"{name} has two columns named {twice!r}.")
    for role, column in columns.items():
        if column is not None and column not in table:
            found = list_some([repr(c) for c in table.columns], 10)
            raise DataError(f"{name} has no column {column!r}, only {found}. Name it with {role}=.")
    return table.reset_index(drop=True)


def _owners(ids: pd.Series, changed: pd.Series) -> Array:
    """Return the row of ``subjects`` to which each change belongs."""
    for name, column in (("subjects", ids), ("changes", changed)):
        if column.isna().any():
            raise DataError(f"The id is missing in {{rows}} of {name}.", column.isna())
    if ids.duplicated().any():
        message = "subjects must have one row for each id, but {rows} repeat one."
        raise DataError(message, ids.duplicated(keep=False))
    owner = pd.Index(ids.to_numpy()).get_indexer(changed.to_numpy())
    if (owner < 0).any():
        unknown = list_some([repr(value) for value in changed[owner < 0].unique().tolist()], 3)
        raise DataError(
            f"changes has ids that subjects lacks ({unknown}), in {{rows}}. Leave them out, or "
            "give the ids one type in both tables.",
            owner < 0,
        )
    return owner


def _read_times(time: pd.Series, entry: pd.Series | None, change: pd.Series) -> dict[str, Array]:
    given = {"time": time, "entry": entry, "change": change}
    columns = {name: c for name, c in given.items() if c is not None}
    if len({is_duration(column) for column in columns.values() if column.notna().any()}) > 1:
        raise DataError(
            "Some times are timedeltas and others plain numbers of unknown unit. Give time, entry "
            "and the times of the changes in one form."
        )
    times = {
        name: keep_precision(as_numbers(c, "change_time" if name == "change" else name), c.dtype)
        for name, c in columns.items()
    }
    if not np.isfinite(times["change"]).all():
        raise DataError(
            "The time of the change is missing or infinite in {rows} of changes. Leave out changes "
            "that never happened.",
            ~np.isfinite(times["change"]),
        )
    return merge_ties({"entry": np.zeros(len(time))} | times)


def _changes_that_count(new: pd.DataFrame, at: Array, followed: Array) -> Array:
    """Return the rows of ``changes`` that can have an effect, and warn of the others."""
    late = (at >= followed["time"]) & (at > followed["entry"])
    empty = new.isna().all(axis=1).to_numpy() & ~late
    if late.any():
        message = (
            "Follow-up has ended by the time of the change in {rows} of changes, which therefore "
            "has no effect. A change must come before the event to bear on it."
        )
        warn(DataWarning(message, late))
    if empty.any():
        warn(DataWarning("Every new value is missing in {rows} of changes: left out.", empty))
    return np.flatnonzero(~late & ~empty)


def _pool(first: pd.Series | None, new: pd.Series, n: int) -> Array:
    """Return a covariate's first values followed by its new ones, as objects."""
    if first is not None and first.notna().any() and new.notna().any():
        texts = {isinstance(column.dropna().iloc[0], str) for column in (first, new)}
        if len(texts) > 1:
            raise DataError(f"{new.name!r} is text in one table and not in the other.")
    before = np.full(n, np.nan, object) if first is None else first.to_numpy(object)
    return np.concatenate([before, new.to_numpy(object)])


def _refuse_conflicts(
    name: Any, values: Array, source: Array, subject: Array, at: Array, n: int
) -> None:
    same = np.flatnonzero((subject[1:] == subject[:-1]) & (at[1:] == at[:-1]))
    clash = same[values[source[same]] != values[source[same + 1]]]
    if len(clash):
        raise DataError(
            f"{name!r} is given different values for one subject at one time, in {{rows}} of "
            "changes. Keep one.",
            np.bincount(source[np.append(clash, clash + 1)] - n),
        )


def _column(
    name: Any, values: Array, latest: Array, first: pd.Series | None, new: pd.Series, who: Array
) -> pd.Series:
    """Return the spells' values, as a categorical if either table had one."""
    column = pd.Series(values[latest], dtype=object)
    missing = column.isna().to_numpy()
    if missing.any():
        message = (
            f"{name!r} has no value at entry for {{rows}} of subjects, so X has missing values. "
            "Give subjects that column, or add a change at entry."
        )
        warn(DataWarning(message, np.bincount(who[missing])))
    kinds = [c.dtype for c in (first, new) if c is not None and c.dtype == "category"]
    if not kinds:
        return pd.Series(np.where(missing, np.nan, column)).infer_objects()
    levels = [*(level for kind in kinds for level in kind.categories), *column[~missing].unique()]
    return column.astype(pd.CategoricalDtype(list(dict.fromkeys(levels)), kinds[0].ordered))
