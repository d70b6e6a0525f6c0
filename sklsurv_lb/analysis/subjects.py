"""Start-stop rows: recognising them, and joining each subject's into one."""

from dataclasses import replace

import numpy as np

from .._utils.messages import define
from .._utils.messages.entry import set_option
from .._utils.typing import Array
from ..exceptions import DataError, notice
from ..target import Outcome
from .findings import JoinedRows
from .options import Options
from .study import Study

define(
    "start_stop_rows_with_length_bias",
    "Subjects have several start-stop rows, which the length-biased methods do not take.",
    set_option("Leave out {arg.design}.", "design"),
)


def with_subjects_joined(study: Study, subject: Array | None, options: Options) -> Study:
    """Return a study of subjects up to their first event. Its regression keeps every row.

    ``subject`` has the codes of the column ``id``. Without it, clusters are taken as subjects if
    their rows follow one another in time.
    """
    is_declared = subject is not None
    subject = study.cluster if subject is None else subject
    if subject is None or len(np.unique(subject)) == len(subject):
        return study
    order = np.lexsort((study.outcome.last_seen, study.outcome.at_risk_from, subject))
    overlaps = _overlaps(study.outcome.take(order), subject[order])
    if is_declared and overlaps.any():
        problem = notice("rows_of_subject_overlap", rows=overlaps, column=options.id)
        raise DataError(study.locate(problem, order))
    if overlaps.any():
        return study
    if not is_declared and not study.clustered.kind.start_stop:
        return study
    if options.design == "length-biased":
        raise DataError(notice("start_stop_rows_with_length_bias"))

    subject = subject[order]
    rows = replace(study.take(order), subject=subject)
    n_events = np.bincount(subject, rows.outcome.event)
    has_repeats = bool(n_events.max() > 1)
    joined = _join(rows.take(np.flatnonzero(_earlier_events(rows.outcome.event, subject) == 0)))
    n_subjects = len(np.unique(subject))
    if joined.n_clusters == n_subjects:  # each is one subject, so the joined rows are independent
        joined = replace(joined, cluster=None)
    if has_repeats and rows.cluster is None:
        rows = replace(rows, cluster=subject)
    summary = JoinedRows(
        n_rows=len(rows),
        n_subjects=n_subjects,
        n_events=int(n_events.sum()),
        has_repeats=has_repeats,
        has_pieces=len(joined) > n_subjects,
        group_changes=_changes_group(joined),
    )
    return replace(joined, joined=summary, unjoined=rows)


def _overlaps(outcome: Outcome, subject: Array) -> Array:
    """Mark the sorted rows that begin before the same subject's last row has ended."""
    overlaps = _follows(subject)
    if not outcome.is_interval and outcome.cutoff is None:  # else no row can continue another
        overlaps[1:] &= outcome.at_risk_from[1:] < outcome.time[:-1]
    return overlaps


def _meets(outcome: Outcome) -> Array:
    """Mark the rows that begin just where the one before ends."""
    return np.append(False, outcome.at_risk_from[1:] == outcome.time[:-1])


def _follows(values: Array) -> Array:
    """Mark the values that equal the one before."""
    return np.append(False, values[1:] == values[:-1])


def _changes_group(rows: Study) -> bool:
    assert rows.subject is not None
    return bool((_follows(rows.subject) & ~_follows(rows.codes)).any())


def _earlier_events(event: Array, subject: Array) -> Array:
    """Count each subject's events before each of its sorted rows."""
    before = np.cumsum(event) - event
    return before - before[np.searchsorted(subject, subject)]


def _join(rows: Study) -> Study:
    """Join the sorted rows that meet in time and agree in all that curves and tests use.

    A joined row has the covariates of its first part.
    """
    outcome = rows.outcome
    continues = _meets(outcome)
    for values in (rows.subject, rows.codes, rows.strata, rows.cluster, rows.survey_weight):
        if values is not None:
            continues &= _follows(values)
    first = np.flatnonzero(~continues)
    last = np.append(first[1:], len(rows)) - 1
    y = outcome.y[last]
    y["entry"] = outcome.at_risk_from[first]
    joined = rows.take(first)
    return replace(joined, outcome=replace(joined.outcome, y=y))
