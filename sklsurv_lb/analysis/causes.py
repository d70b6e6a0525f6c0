"""Reading the column of causes, and with it which rows are censored."""

from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.messages.entry import set_option
from .._utils.typing import Array
from ..exceptions import DataError, notice
from ..tables import limits
from ..tables.labels import as_label, distinct_labels, read_labels
from ..tables.matching import Match
from .names import level_called
from .rows import RowReader

CENSORED = "(censored)"  # the cause of such a row in the target

_NAME_CENSORED = (
    set_option("Give the label of a row with no event as {arg.censored}.", "censored"),
    set_option("If there is no such row, give {setting}.", "censored", "none"),
)
define(
    "event_without_cause",
    "An event has no cause in {rows}.",
    "If it is not known, give it a label of its own.",
)
define("cause_without_event", "{column!r} gives a cause in {rows}, but there is no event.")
define(
    "one_cause_only",
    "Competing risks need two causes or more, and {column!r} has {label!r}.",
    set_option("For one kind of event give {arg.event} in place of {arg.cause}.", "event"),
)
define(
    "cause_column_without_events",
    "Competing risks need two causes or more, and {column!r} has none.",
)
define(
    "main_cause_absent", "{arg.main_cause} {label!r} is not among the causes: {labels:quoted:8}."
)
define(
    "censored_not_in_column",
    "{arg.censored} {label!r} is not in {column!r}, which has {labels:quoted:8}.",
)
define(
    "censored_not_in_blank_column",
    "{arg.censored} {label!r} is not in {column!r}, which has no label.",
)
define(
    "censored_code_assumed",
    "In {column!r}, the code 0 ({label!r}) is taken as no event.",
    set_option("If not, give {arg.censored}.", "censored"),
)
define("no_row_censored", "{column!r} is never 0, so every row is an event.", *_NAME_CENSORED)
define("censored_label_unknown", "{column!r} holds {labels:quoted:8}.", *_NAME_CENSORED)


def read_causes(reader: RowReader) -> dict[str, Array]:
    """Return the fields of a right-censored target, and each row's label as ``cause``."""
    name = reader.options.cause
    labels = reader.labels(str(name), is_required=False)
    blank = labels == ""

    def events(judged: Array) -> Array:
        event = reader.events(judged)
        censored = _marked_censored(reader, labels, judged)
        if event is None:
            reader.refuse(notice("cause_cell_missing", rows=blank & ~censored, column=name))
            reader.may_be_censored(str(name), blank & ~censored)
            return ~censored
        reader.refuse(notice("event_without_cause", rows=event & (censored | blank)))
        has_cause = np.isin(labels, list(set(labels[event & reader.usable])))
        reader.refuse(notice("cause_without_event", rows=has_cause & ~event, column=name))
        return event

    return reader.right_censored(events=events) | {"cause": labels}


def code_causes(
    reader: RowReader, labels: Array, event: Array, kept: Array
) -> tuple[Array, list[str]]:
    """Return the ``kept`` rows' causes, and the different ones with the main one first."""
    name = str(reader.options.cause)
    failed = event[kept]
    occurring = distinct_labels(labels[kept[failed]])
    if not occurring:
        raise DataError(notice("cause_column_without_events", column=name))
    if len(occurring) == 1:
        raise DataError(notice("one_cause_only", column=name, label=occurring[0]))
    event_codes, causes = reader.levels(name, labels, kept[failed], limits.CAUSES, "causes")
    # A slip in the label for no event would make a cause, so that label is compared too.
    labelled = kept[labels[kept] != ""]
    index, distinct = pd.factorize(labels[labelled])
    reader.check_spelling(name, labelled, index, list(distinct))
    codes = np.full(len(kept), -1)
    codes[failed] = event_codes
    column = np.array([*causes, CENSORED])[codes]

    main_cause = reader.options.main_cause
    if main_cause is not None:
        has_main = _match(reader, labels, [main_cause], "main_cause").rows[kept] & failed
        if not has_main.any():
            level = level_called(str(main_cause), name, reader.sheet, reader.options)
            if level is not None:
                has_main = _match(reader, labels, [level], "main_cause").rows[kept] & failed
        if not has_main.any():
            shown = distinct_labels(causes)
            raise DataError(notice("main_cause_absent", label=as_label(main_cause), labels=shown))
        causes.insert(0, causes.pop(codes[np.argmax(has_main)]))
    return column, causes


def _match(reader: RowReader, labels: Array, values: list[Any], option: str) -> Match:
    """Find the rows with these causes. As in the cells, a value such as NA stands for a blank."""
    typed = np.array([str(value) for value in values], object)
    wanted = read_labels(typed, reader.options.listed("not_missing"))
    return reader.match(str(reader.options.cause), list(wanted), option, labels)


def _marked_censored(reader: RowReader, labels: Array, judged: Array) -> Array:
    """Mark the rows whose label says that there was no event. No word is guessed to mean that."""
    name = reader.options.cause
    occurring = distinct_labels(set(labels[judged]) - {""})
    if reader.options.listed("censored"):
        return _declared_censored(reader, labels, occurring)
    censored = _match(reader, labels, [0], "censored").rows
    if reader.options.event is not None:
        return censored
    if censored.any():
        label = labels[np.argmax(censored)]
        if label != "0":
            reader.warnings.append(notice("censored_code_assumed", column=name, label=label))
    elif all(label.isdecimal() for label in occurring):
        reader.warnings.append(notice("no_row_censored", column=name))
    else:
        raise DataError(notice("censored_label_unknown", column=name, labels=occurring))
    return censored


def _declared_censored(reader: RowReader, labels: Array, occurring: list[str]) -> Array:
    name = reader.options.cause
    censored, absent, doubts = _match(reader, labels, reader.options.listed("censored"), "censored")
    reader.warnings += doubts
    for label in absent:
        if label.casefold() in ("", "0", "none"):
            continue
        if not occurring:
            raise DataError(notice("censored_not_in_blank_column", label=label, column=name))
        raise DataError(
            notice("censored_not_in_column", label=label, column=name, labels=occurring)
        )
    return censored
