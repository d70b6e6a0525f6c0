"""The findings as text for a terminal."""

import textwrap

from ..analysis.findings import Findings
from . import heading, whole
from .blocks import BRACKETS, Block, Paragraph, Table, Verdicts
from .notices import by_weight
from .words import counted

_WIDTH = 96


def render_text(findings: Findings, *, full: bool) -> str:
    """Lay out the main findings for a terminal or, if ``full``, all of them."""
    cautions = [each.text for each in whole.cautions(findings) if not each.has_warning]
    parts = [heading.title(findings), _wrap(heading.preface(findings))]
    parts.append(_wrap(" ".join([whole.finding(findings), *cautions])))
    for section in whole.sections(findings):
        parts += [_block(block, full) for block in section.blocks if full or block.is_main]
    weighty, slight = by_weight(findings, cautions)
    if warnings := weighty + slight if full else weighty:
        parts.append("\n".join(["Warnings", *(_wrap(warning, "  - ") for warning in warnings)]))
    ending = f"sklsurv-lb {findings.version}, seed {findings.options.seed}"
    if full:
        parts.append("Methods\n" + _wrap(whole.methods_paragraph(findings), "  "))
    else:
        notes = f", with {counted(len(slight), 'lesser warning')}" if slight else ""
        ending = f"{BRACKETS} --full shows the rest{notes}.\n{ending}"
    return "\n\n".join(filter(None, [*parts, ending]))


def _block(block: Block, full: bool) -> str:
    if isinstance(block, Table):
        rows = block.rows if full else block.brief or block.rows
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths, strict=True)).rstrip() for row in rows]
        note = _wrap(block.note, "  ") if full else ""
        return "\n".join([block.title, *(f"  {line}" for line in lines), note]).rstrip()
    if isinstance(block, Paragraph):
        return f"{block.title}\n{_wrap(block.text, '  ')}" if block.title else _wrap(block.text)
    if isinstance(block, Verdicts):
        lines = [f"{j.verdict}. {j.statement} {j.evidence}" for j in block.judgements]
        return "\n".join(["Assumptions", *(_wrap(line, "  - ") for line in lines)])
    return ""  # a figure


def _wrap(text: str, lead: str = "") -> str:
    indent = " " * len(lead)
    return textwrap.fill(
        text.strip(), _WIDTH, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False
    )
