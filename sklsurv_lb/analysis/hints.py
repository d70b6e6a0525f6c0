"""Signs, in the names of a table's columns, that the options misread it."""

import re
from collections.abc import Iterator

import pandas as pd

from .._utils.messages import define
from .._utils.messages.entry import fact, set_option
from .._utils.typing import Array
from ..exceptions import DataError, Notice, notice
from ..tables.labels import read_labels
from ..tables.sheet import Sheet
from .column_words import words_in
from .options import Options

_CENSORING_WORDS = {"cnsr", "cens", "censor", "censored", "censoring", "alive"}
_STATUS_WORDS = {"status", "event", "died", "dead", "death", "deceased", "delta", "failed"}
_MOST_STATUSES = 5
_IDENTIFIER = re.compile(
    r"u?subjid|(record|subject|subj|patient|pat|pt|participant|person|case|p|s)?id"
    r"|(subject|subj|patient|participant|person)(no|number)?|mrn"
)

define(
    "status_column_unused",
    "Every time is taken as an event, although the table has a column {column!r}.",
    set_option("If that says who was censored, give {setting}.", "event", fact("column")),
)
define(
    "event_column_is_cnsr",
    "In a CDISC file {column!r} marks censoring, and 0 is the event.",
    set_option("Give {setting}.", "event_value", 0),
    set_option("If 1 really is the event here, give {setting}.", "event_value", 1),
)
define(
    "event_column_named_for_censoring",
    "In {column!r}, 1 (or yes, or true) is taken as the event, although the name suggests "
    "censoring.",
    set_option("Say which value marks the event with {arg.event_value}.", "event_value"),
)


def check_event_name(options: Options) -> Iterator[Notice]:
    """Doubt that 1 is the event in a column that is named for censoring."""
    if options.event is None or options.listed("event_value"):
        return
    words = words_in(options.event)
    if "cnsr" in words:  # CDISC's ADaM standard fixes its meaning
        raise DataError(notice("event_column_is_cnsr", column=options.event))
    if _CENSORING_WORDS.intersection(words):
        yield notice("event_column_named_for_censoring", column=options.event)


def unused_status_columns(sheet: Sheet, options: Options) -> Iterator[Notice]:
    """Name a column that seems to say who was censored, when every row is taken as an event."""
    if not options.assumes_events:
        return
    for name, cells in _unused_columns(sheet, options):
        is_named = (_STATUS_WORDS | _CENSORING_WORDS).intersection(words_in(name))
        if is_named and 1 < len(pd.unique(cells)) <= _MOST_STATUSES:
            yield notice("status_column_unused", column=name)
            return


def repeated_identifiers(sheet: Sheet, options: Options, usable: Array) -> Iterator[Notice]:
    """Name a column that seems to identify subjects, if it repeats and no other such is unique."""
    if options.id is not None or options.cluster is not None:
        return
    notices = []
    for name, cells in _unused_columns(sheet, options):
        if not _IDENTIFIER.fullmatch("".join(words_in(name))):
            continue
        labels = read_labels(cells[usable])
        labels = labels[labels != ""]
        n_subjects = len(pd.unique(labels))
        if 0 < n_subjects == len(labels):
            return
        if n_subjects > 1:
            notices.append(
                notice("identifier_repeats", column=name, n_rows=len(labels), n_subjects=n_subjects)
            )
    yield from notices[:1]


def _unused_columns(sheet: Sheet, options: Options) -> Iterator[tuple[str, Array]]:
    used = {id(sheet.column(name)) for name in options.columns(sheet.has)}
    for name, cells in zip(sheet.names, sheet.columns, strict=True):
        if id(cells) not in used:
            yield name, cells
