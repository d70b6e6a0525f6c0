"""The findings as text for a terminal."""

import textwrap

from ..analysis.findings import Findings
from . import heading
from .assumptions import cautions
from .layout import Table, tables
from .notices import all_warnings
from .opening import opening
from .population import entry_paragraph
from .words import units

_SHOWN = (
    "incidence",
    "medians",
    "fixed times",
    "fitted",
    "to come",
    "differences",
    "mean counts",
    "expected",
    "ratios",
    "periods",
    "fine-gray",
    "adjusted",
    "population",
    "proportionality",
    "tests",
    "families",
)
_WIDTH = 96


def render_text(findings: Findings) -> str:
    """Lay the findings out for a terminal."""
    blocks = [heading.title(findings)]
    if preface := heading.preface(findings):
        blocks.append(_wrap(preface))
    blocks.append(_wrap(" ".join([opening(findings), *cautions(findings)])))
    design = f"Design: {heading.design(findings)}, {findings.n:,} {units(findings)}."
    blocks.append(_wrap(f"{design} {heading.reason(findings)} {heading.budget_cuts(findings)}"))
    if account := heading.row_account(findings):
        blocks.append(_wrap(account))
    by_kind = tables(findings)
    blocks += [_table(table) for kind in _SHOWN for table in by_kind.get(kind, [])]
    if dependent_entry := entry_paragraph(findings):
        blocks.append("What dependent entry could do\n" + _wrap(dependent_entry, "  "))
        blocks += map(_table, by_kind.get("entry sensitivity", []))
    if findings.sensitivity is not None:
        blocks.append("Sensitivity to dropout\n" + _wrap(findings.sensitivity.describe(), "  "))
    if warnings := all_warnings(findings):
        blocks.append("\n".join(["Warnings", *(_wrap(warning, "  - ") for warning in warnings)]))
    return "\n\n".join([*blocks, f"sklsurv-lb {findings.version}, seed {findings.options.seed}"])


def _table(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table.rows, strict=True)]
    lines = [
        "  " + "  ".join(map(str.ljust, row, widths, strict=True)).rstrip() for row in table.rows
    ]
    return "\n".join([table.title, *lines, _wrap(table.note, "  ")]).rstrip()


def _wrap(text: str, lead: str = "") -> str:
    indent = " " * len(lead)
    return textwrap.fill(
        text.strip(), _WIDTH, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False
    )
