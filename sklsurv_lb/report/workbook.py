"""The findings as a workbook: a sheet a table, with numbers as numbers."""

import io
from collections.abc import Iterator
from typing import Any

from ..analysis.findings import Findings, Message
from .content import content, plain
from .words import capital, condition

_Records = list[dict[str, Any]]
_WIDEST = 100  # characters in a column, beyond which its text wraps


def render_workbook(found: Findings) -> bytes:
    """Return an xlsx file with every table and the curves."""
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, value: Any, heading: bool) -> Any:
        if not isinstance(value, str):
            return value
        text = ILLEGAL_CHARACTERS_RE.sub(" ", value).encode(errors="replace").decode()
        made = WriteOnlyCell(sheet, text)
        made.data_type = "s"  # never a formula or an error, whatever it begins with
        if text.startswith(("=", "+", "-", "@")):
            made.quotePrefix = True  # nor once somebody edits it
        if heading:
            made.font = Font(bold=True)
        if len(text) > _WIDEST:
            made.alignment = Alignment(wrap_text=True, vertical="top")
        return made

    book, out = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, records in _sheets(found):
        if records:
            sheet = book.create_sheet(title)
            names = list(dict.fromkeys(name for record in records for name in record))
            rows = [names, *([record.get(name) for name in names] for record in plain(records))]
            for place, column in enumerate(zip(*rows, strict=True), 1):
                width = max(len(value) if isinstance(value, str) else 10 for value in column)
                sheet.column_dimensions[get_column_letter(place)].width = min(width, _WIDEST) + 2
            sheet.freeze_panes = "A2"
            for row in rows:
                sheet.append([cell(sheet, value, row is names) for value in row])
    book.save(out)
    return out.getvalue()


def _sheets(found: Findings) -> Iterator[tuple[str, _Records]]:
    whole = content(found)
    groups, regression = whole["groups"], whole["regression"] or {}
    about: dict[str, Any] = {"title": found.title, "grouped by": found.options.group}
    keys = ("preface", "finding", "design", "reason", "n", "conditional_on", "unit", "methods")
    about |= {key: whole[key] for key in (*keys, "resampling")} | {"command": found.command}
    about |= {"curves are given": condition(found) or None}
    about |= {"dropout": found.sensitivity and found.sensitivity.describe()}
    about |= {"blank cells": "A figure that is not reached, or does not apply, is left blank."}
    yield "Summary", [{"item": key, "value": v} for key, v in about.items() if v is not None]
    yield "Who was studied", list(_people(found))
    yield "Incidence", _parts(groups, "incidence")
    yield "Differences in incidence", _parts(whole["differences"], "incidence")
    yield "Medians", _records("group", groups)
    yield "Survival", _parts(groups, "survival")
    yield "Restricted means", _parts(groups, "restricted_mean")
    yield "Differences in survival", _parts(whole["differences"], "survival")
    yield "Differences in means", _parts(whole["differences"], "restricted_mean")
    yield from _regression(regression) if regression else []
    yield "Tests", _records("name", whole["tests"])
    yield "Assumptions", whole["assumptions"]
    yield "Families", whole["families"]
    yield "Tipping points", (whole["sensitivity"] or {}).get("tipping_points", [])
    counts = [(g, zip(found.risk_times, g.at_risk, strict=True)) for g in found.groups]
    title = "In window" if found.groups[0].window else "At risk"
    yield title, [{"group": g.label, "time": t, "n": n} for g, own in counts for t, n in own]
    names = ("time", "estimate", "lower", "upper")
    steps = [(g.label, row) for g in found.groups for row in g.band.tolist()]
    yield "Curves", [{"group": label, **dict(zip(names, row, strict=True))} for label, row in steps]
    rising = [
        {"group": g.label, "cause": cause, **dict(zip(names, row, strict=True))}
        for g in found.groups
        for cause, own in g.incidence.items()
        for row in own.band.tolist()
    ]
    yield "Incidence curves", rising
    yield "Chance of selection", list(_selection(found))
    yield "Warnings", [{"warning": text} for text in found.warnings()]
    reasons = [(Message(*reason).counted(), reason[1]) for reason in found.dropped]
    left_out = [{found.noun: line, "reason": text} for text, lines in reasons for line in lines]
    yield "Left out", left_out[: 2**20 - 1]  # a sheet holds no more


def _regression(regression: dict[str, Any]) -> Iterator[tuple[str, _Records]]:
    ratios, drift = [], []
    for cause, part in regression.get("causes", {None: regression}).items():
        lead = {} if cause is None else {"cause": cause}
        effects = {
            name: own | {f"unadjusted_{k}": v for k, v in (own["unadjusted"] or {}).items()}
            for name, own in part["coefficients"].items()
        }
        ratios += [lead | record for record in _records("coefficient", effects)]
        drift += [lead | record for record in _records("term", part["proportional_hazards"] or {})]
    yield capital(f"{part['ratio_of']} ratios"), ratios
    yield f"Proportional {part['ratio_of']}s", drift


def _selection(found: Findings) -> Iterator[dict[str, Any]]:
    for group in found.groups:
        if group.window:
            times = group.band[:, 0]
            for time, chance in zip(times, group.model.selection_probability(times), strict=True):
                yield {"group": group.label, "time": time, "chance": chance}


def _records(key: str, table: dict[str, dict[str, Any]]) -> _Records:
    """Return a line for each entry, without what is nested in it."""
    nested: tuple[str, ...] = ("survival", "restricted_mean", "unadjusted", "groups")
    nested += ("window", "events_by_cause", "incidence")
    return [
        {key: name} | {k: value for k, value in own.items() if k not in nested}
        for name, own in table.items()
    ]


def _parts(groups: dict[str, dict[str, Any]], key: str) -> _Records:
    records = []
    for label, own in groups.items():
        lead = {"group": label} | {name: own[name] for name in ["reference"] if name in own}
        parts = own[key] if isinstance(own.get(key), list) else [own.get(key)]
        if key == "incidence":
            parts = [{"cause": c} | part for c, at in own.get(key, {}).items() for part in at]
        records += [lead | part for part in parts if part]
    return records


def _people(found: Findings) -> Iterator[dict[str, Any]]:
    labels = [group.label for group in found.groups] + ["(all)"]
    for g in found.groups:
        yield {"variable": "Subjects", "level": None, "group": g.label, "n": g.n, "share": None}
        yield {"variable": "Events", "group": g.label, "n": g.events, "share": g.events / g.n}
    for name, level, figures in found.people:
        keys = ("median", "lower quartile", "upper quartile") if level is None else ("n", "share")
        for label, own in zip(labels, figures, strict=False):
            lead = {"variable": name, "level": level, "group": label}
            yield lead | dict(zip(keys, own, strict=True))
