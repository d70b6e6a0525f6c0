"""The findings as a workbook: a sheet a table, with numbers as numbers."""

import io
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from ..analysis.findings import Findings
from . import heading, population, rates
from .content import content, plain
from .layout import variable_name
from .notices import all_warnings, line_numbers, with_count
from .words import capital, condition

_Record = dict[str, Any]
_Records = list[_Record]
_WIDEST = 100  # characters in a column, beyond which its text wraps
_MOST_ROWS = 2**20 - 1  # that a sheet holds under its header
_BAND_COLUMNS = ("time", "estimate", "lower", "upper")
# The keys of the JSON that hold more than one value, and so have sheets of their own or none.
_NESTED = {
    "survival",
    "restricted_mean",
    "unadjusted",
    "groups",
    "window",
    "events_by_cause",
    "incidence",
}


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
        for title, records in _sheets(findings):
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


def _sheets(findings: Findings) -> Iterator[tuple[str, _Records]]:
    """Yield each sheet's title and records. Most are parts of the JSON, laid flat."""
    values = content(findings)
    groups = values["groups"]
    differences = values["differences"]
    yield "Summary", _summary(findings, values)
    yield "Who was studied", list(_characteristics(findings))
    yield "Incidence", list(_incidence(groups))
    yield "Differences in incidence", list(_incidence(differences))
    yield "Medians", _records("group", groups)
    yield "Survival", list(_survival(groups))
    yield "Restricted means", list(_means(groups))
    yield "Differences in survival", list(_survival(differences))
    yield "Differences in means", list(_means(differences))
    if values["regression"]:
        yield from _regression(values["regression"])
    if values["fine_gray"]:
        yield next(_regression(values["fine_gray"]))
    yield from rates.sheets(findings)
    yield from population.sheets(findings)
    yield "Tests", _records("name", values["tests"])
    yield "Assumptions", values["assumptions"]
    yield "Families", values["families"]
    if findings.family_fit is not None:
        fit = findings.family_fit
        for title, by_group in {"Check of fit": fit.checks, "Cases to come": fit.to_come}.items():
            yield title, [{"group": label} | row for label in by_group for row in by_group[label]]
        yield (
            "Fitted distribution",
            [
                {
                    "group": label,
                    "figure": name,
                    "estimate": estimate,
                    "lower": lower,
                    "upper": upper,
                }
                for label, summary in fit.summaries.items()
                for name, (estimate, lower, upper) in summary.items()
            ],
        )
    if values["sensitivity"]:
        yield "Tipping points", values["sensitivity"].get("tipping_points", [])
    yield "In window" if findings.has_windows else "At risk", list(_at_risk(findings))
    yield "Curves", list(_curves(findings))
    yield "Incidence curves", list(_incidence_curves(findings))
    yield "Chance of selection", list(_selection(findings))
    yield "Warnings", [{"warning": text} for text in all_warnings(findings)]
    yield "Left out", list(_left_out(findings))[:_MOST_ROWS]


def _summary(findings: Findings, values: dict[str, Any]) -> _Records:
    keys = ("preface", "finding", "design", "reason", "n", "conditional_on", "unit", "methods")
    items = {
        "title": heading.title(findings),
        "grouped by": findings.options.group,
        **{key: values[key] for key in keys},
        "rows": heading.row_account(findings) or None,
        "resampling": values["resampling"],
        "command": heading.command(findings),
        "curves are given": condition(findings) or None,
        "dropout": None if findings.sensitivity is None else findings.sensitivity.describe(),
        "blank cells": "A figure that is not reached, or does not apply, is left blank.",
    }
    return [{"item": key, "value": value} for key, value in items.items() if value is not None]


def _characteristics(findings: Findings) -> Iterator[_Record]:
    for group in findings.groups:
        shared = {"level": None, "group": group.label}
        yield {"variable": "Subjects", **shared, "n": group.n, "share": None}
        yield {"variable": "Events", **shared, "n": group.events, "share": group.events / group.n}
    labels = [group.label for group in findings.groups] + ["(all)"]
    for line in findings.characteristics:
        keys = ["n", "share"]
        if line.level is None:
            keys = ["median", "lower quartile", "upper quartile"]
        for label, figures in zip(labels, line.figures, strict=False):
            record = {"variable": variable_name(line), "level": line.level, "group": label}
            yield record | dict(zip(keys, figures, strict=True))


def _records(key: str, entries: dict[str, _Record]) -> _Records:
    """Return a line for each entry, with its name under ``key`` and without what is nested."""
    return [
        {key: name} | {column: value for column, value in entry.items() if column not in _NESTED}
        for name, entry in entries.items()
    ]


def _labels(label: str, entry: _Record) -> _Record:
    """Return the first cells of the lines of a group, or of a difference."""
    if "reference" in entry:
        return {"group": label, "reference": entry["reference"]}
    return {"group": label}


def _survival(entries: dict[str, _Record]) -> Iterator[_Record]:
    for label, entry in entries.items():
        for share in entry["survival"]:
            yield _labels(label, entry) | share


def _means(entries: dict[str, _Record]) -> Iterator[_Record]:
    for label, entry in entries.items():
        if entry["restricted_mean"]:
            yield _labels(label, entry) | entry["restricted_mean"]


def _incidence(entries: dict[str, _Record]) -> Iterator[_Record]:
    for label, entry in entries.items():
        for cause, shares in entry.get("incidence", {}).items():
            for share in shares:
                yield _labels(label, entry) | {"cause": cause} | share


def _regression(regression: _Record) -> Iterator[tuple[str, _Records]]:
    ratios = []
    proportionality = []
    for cause, fit in regression.get("causes", {None: regression}).items():
        lead = {} if cause is None else {"cause": cause}
        effects = {name: _with_unadjusted(effect) for name, effect in fit["coefficients"].items()}
        ratios += [lead | record for record in _records("coefficient", effects)]
        tests = _records("term", fit["proportional_hazards"] or {})
        proportionality += [lead | record for record in tests]
    yield capital(f"{fit['ratio_of']} ratios"), ratios
    yield f"Proportional {fit['ratio_of']}s", proportionality


def _with_unadjusted(effect: _Record) -> _Record:
    unadjusted = effect["unadjusted"] or {}
    return effect | {f"unadjusted_{key}": value for key, value in unadjusted.items()}


def _at_risk(findings: Findings) -> Iterator[_Record]:
    if findings.family_fit is not None:  # who is at risk when depends on the unknown onsets
        return
    for group in findings.groups:
        for time, count in zip(findings.risk_times, group.at_risk, strict=True):
            yield {"group": group.label, "time": time, "n": count}


def _curves(findings: Findings) -> Iterator[_Record]:
    for group in findings.groups:
        for step in group.band.tolist():
            yield {"group": group.label} | dict(zip(_BAND_COLUMNS, step, strict=True))


def _incidence_curves(findings: Findings) -> Iterator[_Record]:
    for group in findings.groups:
        for cause, incidence in group.incidence.items():
            for step in incidence.band.tolist():
                figures = dict(zip(_BAND_COLUMNS, step, strict=True))
                yield {"group": group.label, "cause": cause} | figures


def _selection(findings: Findings) -> Iterator[_Record]:
    for group in findings.groups:
        if group.window:
            times = group.band[:, 0]
            for time, chance in zip(times, group.model.selection_probability(times), strict=True):
                yield {"group": group.label, "time": time, "chance": chance}


def _left_out(findings: Findings) -> Iterator[_Record]:
    for reason in findings.dropped:
        text = with_count(reason)
        for line in line_numbers(reason):
            yield {findings.line_noun: line, "reason": text}
