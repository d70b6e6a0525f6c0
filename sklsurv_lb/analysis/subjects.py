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
define(
    "first_event_before_period",
    "Subjects whose first event came before the period, and so are left out of the curves, tests "
    "and rates of first events: {count:,}.",
)
define(
    "all_had_event_before_period",
    "In the study or in one of its groups, nobody is at risk of a first event in the period.",
    "Begin the period earlier.",
)


def with_subjects_joined(
    study: Study, subject: Array | None, options: Options, had_event: Array
) -> Study:
    """Return a study of subjects up to their first event. Its regression keeps every row.

    ``subject`` has the codes of the column ``id``. Without it, clusters are taken as subjects if
    their rows follow one another in time. ``had_event`` marks the rows of those whose first event
    came before the period.
    """
    is_declared = subject is not None
    subject = study.cluster if subject is None else subject
    if subject is None:
        return study
    if len(np.unique(subject)) == len(subject) and not (is_declared and had_event.any()):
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
    had_event = had_event[order]
    has_repeats = bool(n_events.max() > 1 or had_event.any())
    is_first = (_earlier_events(rows.outcome.event, subject) == 0) & ~had_event
    if had_event.any():
        if set(rows.codes[is_first]) != set(rows.codes):
            raise DataError(notice("all_had_event_before_period"))
        count = len(np.unique(subject[had_event]))
        study.warnings.append(notice("first_event_before_period", count=count))
    joined = _join(rows.take(np.flatnonzero(is_first)))
    n_followed = joined.n_subjects()
    if joined.n_clusters == n_followed:  # each is one subject, so the joined rows are independent
        joined = replace(joined, cluster=None)
    if has_repeats and rows.cluster is None:
        rows = replace(rows, cluster=subject)
    summary = JoinedRows(
        n_rows=len(rows),
        n_subjects=len(np.unique(subject)),
        n_followed=n_followed,
        n_events=int(n_events.sum()),
        has_repeats=has_repeats,
        has_pieces=len(joined) > n_followed,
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
