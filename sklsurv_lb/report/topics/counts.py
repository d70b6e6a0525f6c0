"""The mean number of events, where a subject can have several."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...analysis.findings import (
    Findings,
)
from ...analysis.topics.counts import TOPIC, MeanCounts
from .. import drawing, records, words
from ..blocks import Block, Table, View
from ..figures import WIDE, Picture, on_axes
from ..records import Record, Sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_COUNT = ["estimate", "lower", "upper"]


def _blocks(findings: Findings) -> Iterator[Block]:
    counts = TOPIC.result(findings)
    if counts is not None and counts.models:
        caption = "The mean number of events a subject, with pointwise 95% confidence bands."
        yield Picture("mean-counts", caption, on_axes(partial(_draw, findings, counts)), WIDE, True)
        yield _table(findings, counts)


def _table(findings: Findings, counts: MeanCounts) -> Table:
    rows = [["", *words.group_names(findings)]]
    for place, time in enumerate(findings.at):
        figures = [table[_COUNT].iloc[place].tolist() for table in counts.tables.values()]
        cells = [words.with_interval(each, "{:.2f}".format) for each in figures]
        rows.append([f"By {words.moment(findings, time)}", *cells])
    note = "Every event counts, not only the first. In brackets are 95% confidence intervals."
    if counts.test is not None and not math.isnan(counts.test.p_value):
        note += (
            f" The robust log-rank test of all events gives {words.p_clause(counts.test.p_value)}."
        )
    since = f", after {words.moment(findings, findings.origin)}" if findings.origin else ""
    return Table(f"Mean number of events a subject{since}", rows, note, is_main=True)


def _values(findings: Findings) -> dict[str, Any] | None:
    """Return the mean counts as plain values."""
    counts = TOPIC.result(findings)
    if counts is None:
        return None
    return {
        "groups": {label: records.of_table(table) for label, table in counts.tables.items()},
        "p": None if counts.test is None else counts.test.p_value,
    }


def _draw(findings: Findings, counts: MeanCounts, ax: "Axes") -> None:
    """Draw each group's mean count with its band."""
    for label, model in counts.models.items():
        model.plot(ax, label=findings.group_name(label) if findings.options.group else None)
    drawing.time_axis(findings, ax)


def _methods(findings: Findings) -> Iterator[str]:
    if TOPIC.result(findings) is not None:
        yield (
            "The mean number of events was the Nelson-Aalen estimate, with the robust variance of "
            "Lawless and Nadeau (1995)."
        )


def _sheets(findings: Findings, values: Record) -> Iterator[Sheet]:
    counts = TOPIC.result(findings)
    if counts is not None and counts.tables:
        yield "Mean counts", records.of_table(pd.concat(counts.tables, names=["group"]))


VIEW = View(
    "Repeated events",
    blocks=_blocks,
    methods=_methods,
    content=lambda findings: {"mean_counts": _values(findings)},
    sheets=_sheets,
)
