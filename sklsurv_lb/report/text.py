"""The findings as words and tables of text, for the terminal and for the page."""

import math
import textwrap
from typing import NamedTuple

from ..analysis.findings import Findings

_ESTIMATORS = {
    "length-biased": "Vardi's estimator, with a bootstrap interval",
    "interval": "Turnbull's estimator with Shen's adjustment, with a bootstrap interval",
}
_QUESTIONS = {
    "StationarityTest": "steady onsets",
    "StationarityTest (smooth)": "steady onsets",
    "QuasiIndependenceTest": "entry unrelated to lifetime",
    "MedianTest": "equal medians",
    "DiRienzoTest": "equal survival, if dropout hid no events",
}


class Table(NamedTuple):
    """A titled table whose first row is its header."""

    title: str
    rows: list[list[str]]
    note: str


def tables(found: Findings) -> dict[str, Table]:
    """Return the tables that apply to these findings."""
    makers = {"medians": _medians, "tests": _tests, "families": _families, "at_risk": _at_risk}
    made = {name: make(found) for name, make in makers.items()}
    return {name: table for name, table in made.items() if len(table.rows) > 1}


def unit(found: Findings) -> str | None:
    """Return the unit of time, if it is known."""
    return found.options.unit or ("days" if found.options.onset else None)


def render_text(found: Findings) -> str:
    """Lay the findings out for a terminal."""
    blocks = [
        found.title,
        *([_wrap(found.preface)] if found.preface else []),
        _wrap(f"Design: {found.design}, {found.n:,} subjects. {found.reason} {found.effort}"),
    ]
    for name, table in tables(found).items():
        if name != "at_risk":
            widths = [max(map(len, column)) for column in zip(*table.rows, strict=True)]
            lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table.rows]
            blocks.append("\n".join([table.title, *lines, _wrap(table.note, "  ")]).rstrip())
    if found.sensitivity is not None:
        blocks.append("Sensitivity to dropout\n" + _wrap(found.sensitivity.describe(), "  "))
    if found.warnings():
        blocks.append("\n".join(["Warnings", *(_wrap(w, "  - ") for w in found.warnings())]))
    return "\n\n".join([*blocks, f"sklsurv-lb {found.version}, seed {found.options.seed}"])


def _wrap(text: str, lead: str = "") -> str:
    indent = " " * len(lead)
    return textwrap.fill(
        text, 96, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False
    )


def _number(value: float | None) -> str:
    if value is None or math.isnan(value):
        return ""
    if math.isinf(value):
        return "not reached"
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"


def _limits(lower: float, upper: float) -> str:
    return "not reached" if math.isinf(lower) else f"{_number(lower)} to {_number(upper)}"


def _p_value(value: float) -> str:
    return "" if math.isnan(value) else "<0.0001" if value < 1e-4 else f"{value:.4f}"


def _medians(found: Findings) -> Table:
    options = found.options
    rows = [["group", "n", "events", "median", "95% interval", "naive median"]]
    for g in found.groups:
        rows.append(
            [
                g.label,
                f"{g.n:,}",
                f"{g.events:,}",
                _number(g.median),
                _limits(g.lower, g.upper),
                _number(g.naive_median),
            ]
        )
    title = "Median survival" + (f" ({unit(found)})" if unit(found) else "")
    title += "" if options.start is None else f", given survival to {options.start:g}"
    method = _ESTIMATORS.get(found.design, "the product-limit curve, with Greenwood's interval")
    naive = " at the intervals' midpoints" if found.design == "interval" else ""
    if found.design == "trial":
        note = "The median is Kaplan-Meier's, which assumes that dropout is unrelated to prognosis."
        return Table(title, [row[:-1] for row in rows], note)
    note = f"The median is from {method}. The naive one is Kaplan-Meier{naive}, ignoring entry."
    if any(group.product_limit is not None for group in found.groups):
        rows[0][5:5] = ["product-limit", "95% interval"]
        for row, group in zip(rows[1:], found.groups, strict=True):
            row[5:5] = ["", ""]
            if group.product_limit is not None:
                median, *limits = group.product_limit.quantile_interval().iloc[0]
                row[5:7] = [_number(median), _limits(*limits)]
        note += " The product-limit one is less precise, and holds for any pattern of entry."
    elif found.design == "length-biased":
        note += " Without entry times there is no other product-limit curve to check it against."
    return Table(title, rows, note)


def _tests(found: Findings) -> Table:
    rows = [["test", "hypothesis", "statistic", "p", "method"]]
    for test in found.tests:
        question = _QUESTIONS.get(test.name, "equal survival")
        rows.append(
            [test.name, question, _number(test.statistic), _p_value(test.p_value), test.method]
        )
    switched = any(
        "bootstrap" in t.method and t.name.endswith(("ScoreTest", "PRHRankTest"))
        for t in found.tests
    )
    note = "The groups differ in entry or censoring, so the rank tests use the bootstrap."
    return Table("Tests", rows, note if switched else "")


def _families(found: Findings) -> Table:
    rows, notes = [["family", "scale", "shape", "AIC", "largest gap", "p"]], []
    for row in found.families:
        aic = "" if math.isnan(row["aic"]) else f"{row['aic']:.1f}"
        shape = _number(row["shape"]) + (
            "" if math.isnan(row["skew"]) else f" (skew {row['skew']:.3g})"
        )
        figures = [_number(row["scale"]), shape, aic, _number(row["statistic"])]
        rows.append([row["distribution"], *figures, _p_value(row["p_value"])])
        notes += [f"{row['distribution']}: {row['note']}"] if row["note"] else []
    advice = "A lower AIC is better, and a small p speaks against the family."
    return Table("Parametric families, on all rows", rows, " ".join([advice, *notes]))


def _at_risk(found: Findings) -> Table:
    rows = [["time", *map(_number, found.risk_times)]]
    rows += [[group.label, *(f"{n:,}" for n in group.at_risk)] for group in found.groups]
    return Table(
        "Numbers at risk", rows, "Those who have entered and are not yet known to have left."
    )
