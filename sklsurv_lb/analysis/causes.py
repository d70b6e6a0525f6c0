"""Reading the column of causes, and with it which rows are censored."""

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError, notice
from ..tables import limits
from ..tables.labels import as_label, distinct_labels, read_labels
from .rows import RowReader

CENSORED = "(censored)"  # the cause of such a row in the target


def read_causes(reader: RowReader) -> dict[str, Array]:
    """Return the fields of a right-censored target, and each row's label as ``cause``."""
    name = reader.options.cause
    labels = _as_labels(reader, reader.sheet.column(name))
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
        has_main = _matches(reader, labels, main_cause)[kept] & failed
        if not has_main.any():
            shown = distinct_labels(causes)
            raise DataError(notice("main_cause_absent", label=as_label(main_cause), labels=shown))
        causes.insert(0, causes.pop(codes[np.argmax(has_main)]))
    return column, causes


def _as_labels(reader: RowReader, cells: Array) -> Array:
    return read_labels(cells, reader.options.listed("not_missing"))


def _matches(reader: RowReader, labels: Array, wanted: object) -> Array:
    """Mark the rows with this label in any case or, failing that, with this code behind theirs."""
    key = _as_labels(reader, np.array([str(wanted)], object))[0]
    spellings = [label for label in set(labels) if label.casefold() == key.casefold()]
    codes = reader.sheet.codes_behind_labels(reader.options.cause)
    if spellings or codes is None:
        return np.isin(labels, spellings)
    return _as_labels(reader, codes) == key


def _marked_censored(reader: RowReader, labels: Array, judged: Array) -> Array:
    """Mark the rows whose label says that there was no event. No word is guessed to mean that."""
    name = reader.options.cause
    occurring = distinct_labels(set(labels[judged]) - {""})
    if reader.options.listed("censored"):
        return _declared_censored(reader, labels, occurring)
    censored = _matches(reader, labels, 0)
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
    censored = np.zeros(len(labels), bool)
    for value in reader.options.listed("censored"):
        matches = _matches(reader, labels, value)
        censored |= matches
        label = as_label(value)
        if matches.any() or label.casefold() in ("", "0", "none"):
            continue
        if not occurring:
            raise DataError(notice("censored_not_in_blank_column", label=label, column=name))
        raise DataError(
            notice("censored_not_in_column", label=label, column=name, labels=occurring)
        )
    return censored
