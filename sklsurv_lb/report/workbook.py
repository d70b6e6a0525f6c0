"""The findings as a workbook: a sheet a table, with numbers as numbers."""

import io
from contextlib import suppress
from typing import Any

from ..analysis.findings import Findings
from . import heading, whole
from .notices import all_warnings
from .records import Record, plain
from .words import condition

_WIDEST = 100  # characters in a column, beyond which its text wraps


def render_workbook(findings: Findings) -> bytes:
    """Return an xlsx file with every table and the curves."""
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, value: Any, is_header: bool) -> Any:
        if not isinstance(value, str):
            return value
        text = ILLEGAL_CHARACTERS_RE.sub(" ", value).encode(errors="replace").decode()
        text_cell = WriteOnlyCell(sheet, text)
        text_cell.data_type = "s"  # never a formula or an error, whatever it begins with
        if text.startswith(("=", "+", "-", "@")):
            text_cell.quotePrefix = True  # nor once somebody edits it
        if is_header:
            text_cell.font = Font(bold=True)
        if len(text) > _WIDEST:
            text_cell.alignment = Alignment(wrap_text=True, vertical="top")
        return text_cell

    book = openpyxl.Workbook(write_only=True)
    out = io.BytesIO()
    try:
        for title, records in _sheets(findings).items():
            if records:
                sheet = book.create_sheet(title)
                names = list(dict.fromkeys(name for record in records for name in record))
                rows = [names, *([record.get(name) for name in names] for record in plain(records))]
                for place, column in enumerate(zip(*rows, strict=True), 1):
                    width = max(len(value) if isinstance(value, str) else 10 for value in column)
                    sheet.column_dimensions[get_column_letter(place)].width = (
                        min(width, _WIDEST) + 2
                    )
                sheet.freeze_panes = "A2"
                for row in rows:
                    sheet.append([cell(sheet, value, row is names) for value in row])
        book.save(out)
    except OSError:
        # A sheet left open would try its temporary file again at exit, and print a traceback.
        for sheet in book.worksheets:
            with suppress(Exception):
                sheet.close()
        raise
    return out.getvalue()


def _sheets(findings: Findings) -> dict[str, list[Record]]:
    """Return each sheet's records by its title. A topic may add to another's sheet."""
    findings = whole.in_study_unit(findings)
    values = whole.content(findings)
    sheets = {"Summary": _summary(findings, values)}
    for view in whole.views():
        for title, records in view.sheets(findings, values):
            sheets.setdefault(title, []).extend(_with_labels(findings, each) for each in records)
    return sheets | {"Warnings": [{"warning": text} for text in all_warnings(findings)]}


def _with_labels(findings: Findings, record: Record) -> Record:
    """Add a group's label beside its code, if the user gave it one."""
    code = record.get("group")
    if not isinstance(code, str) or findings.names.level(findings.options.group, code) == code:
        return record
    return record | {"group label": findings.names.level(findings.options.group, code)}


def _summary(findings: Findings, values: dict[str, Any]) -> list[Record]:
    keys = ("preface", "finding", "design", "reason", "n", "conditional_on", "unit", "methods")
    items = {
        "title": heading.title(findings),
        "grouped by": findings.options.group,
        **{key: values[key] for key in keys},
        "rows": heading.row_account(findings) or None,
        "resampling": values["resampling"],
        "command": heading.command(findings),
        "curves are given": condition(findings) or None,
        "blank cells": "A figure that is not reached, or does not apply, is left blank.",
    }
    return [{"item": key, "value": value} for key, value in items.items() if value is not None]
