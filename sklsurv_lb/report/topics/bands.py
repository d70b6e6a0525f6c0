"""Rates, and observed over expected events, band by band."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...analysis.findings import Findings
from ...analysis.topics.bands import TOPIC
from .. import records, words
from ..blocks import BRACKETS, Block, Table, View
from ..records import Record, Sheet
from .rates import count_in_words, is_unit_doubted

_SCALES = {
    "age": "age",
    "year": "calendar year",
    "since_onset": "years from the start",
    "since_entry": "years since entry",
}


def _has_limits(table: pd.DataFrame) -> bool:
    """Say whether the rates have intervals, which clusters and survey weights leave out."""
    return bool(table["lower"].notna().any())


def _rows(findings: Findings, scale: str, table: pd.DataFrame) -> list[list[str]]:
    def with_limits(figures: list[float]) -> str:
        return words.ratio(figures) if _has_limits(table) else words.number(figures[0], 3)

    has_ratios = "smr" in table and not is_unit_doubted(findings)
    events = "First events" if findings.has_repeats else "Events"
    rows = [[words.capital(_SCALES[scale]), "Person-years", events, "Rate per 1,000 years"]]
    rows[0] += ["Expected", "Ratio (SMR)"] * has_ratios
    ends = [f"–<{end:g}" for end in table.index[1:]]
    for (start, line), end in zip(table.iterrows(), [*ends, "+"], strict=True):
        rate = with_limits((1000 * line[["rate", "lower", "upper"]]).tolist())
        row = [f"{start:g}{end}", count_in_words(line["person_time"]), f"{line['events']:,.0f}"]
        row.append(rate)
        if has_ratios:
            ratio = with_limits(line[["smr", "smr_lower", "smr_upper"]].tolist())
            row += [count_in_words(line["expected"]), ratio]
        rows.append(row)
    return rows


def _blocks(findings: Findings) -> Iterator[Block]:
    if (bands := TOPIC.result(findings)) is None:
        return
    note = "Each subject's follow-up is split among the bands that it passes through."
    weighted = ", weighted" if findings.options.has_survey_weights else ""
    for scale, table in bands.tables.items():
        yield Table(
            f"Rates{words.of_cause(findings, bands.cause)} by {_SCALES[scale]}{weighted}",
            _rows(findings, scale, table),
            f"{note} {BRACKETS}" if _has_limits(table) else note,
            is_main=scale == "age" and findings.options.rates is None,
        )


def _content(findings: Findings) -> dict[str, Any]:
    if (bands := TOPIC.result(findings)) is None:
        return {"rates_by_band": None}
    by_scale = {
        scale: table.rename_axis("from").reset_index().to_dict("records")
        for scale, table in bands.tables.items()
    }
    return {"rates_by_band": by_scale}


def _sheets(findings: Findings, values: Record) -> Iterator[Sheet]:
    if (bands := TOPIC.result(findings)) is not None:
        yield "Rates by band", records.of_table(pd.concat(bands.tables, names=["scale", "from"]))


VIEW = View("Rates by band", blocks=_blocks, content=_content, sheets=_sheets)
