"""In a trial, what dropout could hide."""

from collections.abc import Iterator
from dataclasses import replace

from ...analysis.findings import (
    Findings,
)
from ...inference.sensitivity import SensitivityResult
from ..blocks import Block, Paragraph, View
from ..figures import Picture, on_axes
from ..records import Record, Sheet


def _labelled(findings: Findings) -> SensitivityResult:
    """Return the sensitivity analysis, with the arms called as in the rest of the report."""
    result = findings.sensitivity
    assert result is not None
    names = (findings.names.level(findings.options.group, arm) for arm in result.groups)
    return replace(result, groups=tuple(names))


def _blocks(findings: Findings) -> Iterator[Block]:
    if findings.sensitivity is not None:
        yield Paragraph("What dropout could hide", _labelled(findings).describe(), is_main=True)
        caption = "The decision for each share of events that dropout could have hidden."
        yield Picture("dropout", caption, on_axes(_labelled(findings).plot), is_main=True)


def _content(findings: Findings) -> Record:
    return {"sensitivity": None if findings.sensitivity is None else findings.sensitivity.to_dict()}


def _sheets(findings: Findings, values: Record) -> Iterator[Sheet]:
    if findings.sensitivity is not None:
        yield "Tipping points", values["sensitivity"].get("tipping_points", [])
        yield "Summary", [{"item": "dropout", "value": _labelled(findings).describe()}]


VIEW = View("Dropout", blocks=_blocks, content=_content, sheets=_sheets)
