"""Reading the column of causes, and with it which rows are censored."""

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError
from ..tables import limits
from ..tables.labels import as_label, list_labels, read_labels
from .rows import Rows

CENSORED = "(censored)"  # the cause of such a row in the target


def read_causes(rows: Rows) -> dict[str, Array]:
    """Return the fields of a right-censored target, and each row's label as ``cause``."""
    name, labels = rows.options.cause, _labels(rows, rows.sheet.column(rows.options.cause))

    def events(judged: Array) -> Array:
        event, marked = rows.events(judged), _marked_censored(rows, labels, judged)
        if event is None:
            advice = " If a blank means no event, give --censored ''."
            rows.refuse((labels == "") & ~marked, f"{name!r} is missing in {{rows}}.{advice}")
            return ~marked
        advice = " If it is not known, give it a label of its own."
        lacking = event & (marked | (labels == ""))
        rows.refuse(lacking, f"An event has no cause in {{rows}}.{advice}")
        caused = np.isin(labels, list(set(labels[event & rows.usable])))
        rows.refuse(caused & ~event, f"{name!r} gives a cause in {{rows}}, but there is no event.")
        return event

    return rows.right_censored(events=events) | {"cause": labels}


def code_causes(rows: Rows, labels: Array, event: Array, kept: Array) -> tuple[Array, list[str]]:
    """Return the ``kept`` rows' causes, and the different ones with the main one first."""
    name, wanted, failed = str(rows.options.cause), rows.options.main_cause, event[kept]
    if len(set(labels[kept[failed]])) < 2:
        found = list_labels(labels[kept[failed]]) or "none"
        raise DataError(
            f"Competing risks need two causes or more, and {name!r} has {found}. For one kind of "
            "event give --event in place of --cause."
        )
    codes, causes = rows.levels(name, labels, kept[failed], limits.CAUSES, "causes")
    written = kept[labels[kept] != ""]  # a slip in the label for no event would make a cause
    index, distinct = pd.factorize(labels[written])
    rows.doubt(name, written, index, list(distinct))
    places = np.full(len(kept), -1)
    places[failed] = codes
    column = np.array([*causes, CENSORED])[places]
    if wanted is not None:
        main = _matches(rows, labels, wanted)[kept] & failed
        if not main.any():
            raise DataError(
                f"--main-cause {as_label(wanted)!r} is not among the causes: {list_labels(causes)}."
            )
        causes.insert(0, causes.pop(places[np.argmax(main)]))
    return column, causes


def _labels(rows: Rows, cells: Array) -> Array:
    return read_labels(cells, rows.options.listed("not_missing"))


def _matches(rows: Rows, labels: Array, wanted: object) -> Array:
    """Mark the rows with this label in any case or, failing that, with this code behind theirs."""
    key, coded = (
        _labels(rows, np.array([str(wanted)], object))[0],
        rows.sheet.coded(rows.options.cause),
    )
    found = np.isin(labels, [own for own in set(labels) if own.casefold() == key.casefold()])
    return found if found.any() or coded is None else _labels(rows, coded) == key


def _marked_censored(rows: Rows, labels: Array, judged: Array) -> Array:
    """Mark the rows whose label says that there was no event. No word is guessed to mean that."""
    name, marks = rows.options.cause, rows.options.listed("censored")
    marked, seen = np.zeros(len(labels), bool), set(labels[judged]) - {""}
    for mark in marks:
        marked |= (found := _matches(rows, labels, mark))
        if not found.any() and as_label(mark).casefold() not in ("", "0", "none"):
            held = list_labels(seen) or "no label"
            raise DataError(f"--censored {as_label(mark)!r} is not in {name!r}, which has {held}.")
    if marks:
        return marked
    marked = _matches(rows, labels, 0)
    if rows.options.event is not None:
        return marked
    advice = "Give the label of a row with no event as --censored, or else --censored none."
    if marked.any():
        label = labels[np.argmax(marked)]
        text = f"In {name!r}, the code 0 ({label!r}) is taken as no event. If not, give --censored."
        rows.doubts += [(text, [])] * (label != "0")
    elif all(label.isdecimal() for label in seen):
        rows.doubts.append((f"{name!r} is never 0, so every row is an event. {advice}", []))
    else:
        raise DataError(f"{name!r} holds {list_labels(seen)}. {advice}")
    return marked
