"""The findings as text for a terminal."""

import textwrap

from ..analysis.findings import Findings
from .layout import Table, tables
from .opening import finding
from .prose import cautions

_SHOWN = (
    "incidence",
    "medians",
    "fixed times",
    "differences",
    "ratios",
    "drift",
    "tests",
    "families",
)
_WIDTH = 96


def render_text(found: Findings) -> str:
    """Lay the findings out for a terminal."""
    made = tables(found)
    blocks = [
        found.title,
        *([_wrap(found.preface)] if found.preface else []),
        _wrap(" ".join(finding(found) + cautions(found))),
        _wrap(f"Design: {found.design}, {found.n:,} subjects. {found.reason} {found.effort}"),
        *(_table(table) for name in _SHOWN for table in made.get(name, [])),
    ]
    if found.sensitivity is not None:
        blocks.append("Sensitivity to dropout\n" + _wrap(found.sensitivity.describe(), "  "))
    if found.warnings():
        blocks.append("\n".join(["Warnings", *(_wrap(w, "  - ") for w in found.warnings())]))
    return "\n\n".join([*blocks, f"sklsurv-lb {found.version}, seed {found.options.seed}"])


def _table(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table.rows, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table.rows]
    return "\n".join([table.title, *lines, _wrap(table.note, "  ")]).rstrip()


def _wrap(text: str, lead: str = "") -> str:
    indent = " " * len(lead)
    return textwrap.fill(
        text.strip(), _WIDTH, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False
    )
