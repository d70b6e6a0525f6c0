"""In a trial, what dropout could hide."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...analysis.findings import (
    Findings,
)
from ..blocks import Block, Paragraph, View
from ..figures import Picture, on_axes
from ..records import Record, Sheet

if TYPE_CHECKING:
    pass


def _blocks(findings: Findings) -> Iterator[Block]:
    if findings.sensitivity is not None:
        yield Paragraph("What dropout could hide", findings.sensitivity.describe(), is_main=True)
        caption = "The decision for each share of events that dropout could have hidden."
        yield Picture("dropout", caption, on_axes(findings.sensitivity.plot), is_main=True)


def _content(findings: Findings) -> Record:
    return {"sensitivity": None if findings.sensitivity is None else findings.sensitivity.to_dict()}


def _sheets(findings: Findings, values: Record) -> Iterator[Sheet]:
    if findings.sensitivity is not None:
        yield "Tipping points", values["sensitivity"].get("tipping_points", [])
        yield "Summary", [{"item": "dropout", "value": findings.sensitivity.describe()}]


VIEW = View("Dropout", blocks=_blocks, content=_content, sheets=_sheets)
