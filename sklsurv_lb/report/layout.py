"""The findings as tables of text, for the terminal and for the page."""

import math
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

from ..analysis.designs import design_named
from ..analysis.findings import Effect, Estimate, Findings, Regression
from . import words
from .prose import comparisons
from .words import capital, limits, moment, number, p_value, with_limits, words_for


class Table(NamedTuple):
    """A titled table whose first row is its header."""

    title: str
    rows: list[list[str]]
    note: str = ""


def tables(found: Findings) -> dict[str, list[Table]]:
    """Return the tables that apply to these findings, by kind. Some kinds have one a cause."""
    made = {name: [make(found)] for name, make in _MAKERS.items()}
    made["incidence"] = [_incidence(found, cause) for cause in found.causes]
    made["ratios"] = [_ratios(found, regression) for regression in found.regressions]
    made["drift"] = [_drift(found, regression) for regression in found.regressions]
    made = {name: [t for t in own if t.rows[1:] and t.rows[0][1:]] for name, own in made.items()}
    return {name: own for name, own in made.items() if own}


def _names(found: Findings) -> list[str]:
    return [found.name(g.label) if found.options.group else "All" for g in found.groups]


def _unit(found: Findings) -> str:
    return f" ({found.unit})" if found.unit else ""


def _given(found: Findings) -> str:
    return f", given {given}" if (given := words.condition(found)) else ""


def _upright(found: Findings, rows: list[list[str]]) -> list[list[str]]:
    """Turn a table with a column for each group, if that makes many groups fit a page."""
    turn = len(found.groups) > 3 and len(rows) < len(rows[0])
    return [list(column) for column in zip(*rows, strict=True)] if turn else rows


def _people(found: Findings) -> Table:
    counts = [(group.n, group.events) for group in found.groups]
    several = len(counts) > 1
    counts += [(found.n, sum(events for _, events in counts))] * several
    rows = [["", *_names(found), *["All"] * several]]
    rows.append(["Records" if found.options.cluster else "People", *(f"{n:,}" for n, _ in counts)])
    rows.append(["Events", *(f"{events:,} ({events / n:.0%})" for n, events in counts)])
    for name, level, figures in found.people:
        if level is None:
            rows.append([name, *(with_limits(own, lambda v: number(v, 3)) for own in figures)])
        else:
            rows.append([f"{name} = {level}", *(f"{n:,} ({share:.0%})" for n, share in figures)])
    note = "Count (share), or median (quartiles)."
    note += f" Times are in {found.unit}." * bool(found.unit)
    note += " These figures are not weighted." * (found.options.weight_kind == "survey")
    return Table("Who was studied", _upright(found, rows), note)


def _survival(found: Findings, *, median: bool = True) -> Table:
    groups, quantity = found.groups, design_named(found.design).quantity
    rows = [["", *_names(found)]]
    rows += [[f"Median{_unit(found)}", *(with_limits(group[3:6]) for group in groups)]] * median
    for place, time in enumerate(found.at):
        figures = [with_limits(g.survival[place][1:4], words.percent) for g in groups]
        rows.append([f"{quantity} to {moment(found, time)}", *figures])
    note = "In brackets are 95% confidence intervals."
    if found.tau is not None:
        figures = [with_limits(g.mean[1:4]) if g.mean else "" for g in groups]
        rows.append([f"Mean up to {moment(found, found.tau)}", *figures])
        note += (
            f" The restricted mean counts everybody who outlives {found.tau:g} as {found.tau:g}."
        )
    return Table(f"{quantity} at fixed times{_given(found)}", _upright(found, rows), note)


def _incidence(found: Findings, cause: str) -> Table:
    rows = [["", *_names(found)]]
    for place, time in enumerate(found.at):
        figures = [
            with_limits(g.incidence[cause].at[place][1:4], words.percent) for g in found.groups
        ]
        rows.append([f"By {moment(found, time)}", *figures])
    title = f"Cumulative incidence of {found.cause_name(cause)}{_given(found)}"
    return Table(title, _upright(found, rows), "In brackets are 95% confidence intervals.")


def _points(gap: Estimate) -> str:
    return with_limits(gap[1:4], lambda share: f"{100 * share:.1f}")


def _differences(found: Findings) -> Table:
    gaps = found.differences
    if not gaps:
        return Table("", [])
    rows = [["", *(found.name(gap.label) for gap in gaps)]]
    quantity = design_named(found.design).quantity
    for cause, (place, time) in product(found.causes, enumerate(found.at)):
        figures = [_points(gap.incidence[cause][place]) for gap in gaps]
        rows.append([f"Incidence of {found.cause_name(cause)} by {moment(found, time)}", *figures])
    for place, time in enumerate(found.at):
        figures = [_points(gap.survival[place]) for gap in gaps]
        rows.append([f"{quantity} to {moment(found, time)}", *figures])
    if found.tau is not None:
        figures = [with_limits(gap.mean[1:4]) if gap.mean else "" for gap in gaps]
        mean = "Mean event-free time" if found.causes else "Mean"
        rows.append([f"{mean} up to {moment(found, found.tau)}", *figures])
    note = "Shares are in percentage points. " * bool(found.at)
    note += "These differences are not adjusted for anything else."
    return Table(f"Difference from {found.name(gaps[0].reference)}", _upright(found, rows), note)


def _ratios(found: Findings, regression: Regression) -> Table:
    def write(effect: Effect | None) -> str:
        return words.NO_ESTIMATE if effect is None else words.ratio(effect[2:5])

    coefficients = regression.coefficients
    rows = [["", "Unadjusted", "Adjusted", "p"]]
    for c in coefficients:
        figures = [write(c.unadjusted), write(c.adjusted), p_value(c.adjusted.p)]
        rows.append([words.contrast(c), *figures])
    note = "A ratio above 1 means earlier events."
    if regression.cause is not None:
        note = "A ratio is of rates among those with no event yet, and not of incidences."
    elif regression.rate != "hazard":
        note = (
            "A ratio below 1 means earlier events: the share who have had the event by any time is "
            "raised to that power."
        )
    note += " In brackets are 95% confidence intervals."
    if len({c.term for c in coefficients}) > 1:
        note += " An adjusted ratio, and its p, allow for the other rows."
    else:
        rows = [
            ["", capital(f"{regression.rate} ratio"), "p"],
            *([row[0], *row[2:]] for row in rows[1:]),
        ]
    if found.options.strata:
        note += f" All are within strata of {words.joined(found.options.listed('strata'))}."
    return Table(
        f"{capital(words.ratio_name(regression))}s{words.of_cause(found, regression)}", rows, note
    )


def _drift(found: Findings, regression: Regression) -> Table:
    rows = [["", "χ²", "df", "p"]]
    for row in regression.drift:
        rows.append([row.term, number(row.statistic, 3), f"{row.df:g}", p_value(row.p)])
    note = f"A small p speaks against proportional {regression.rate}s."
    return Table(f"Does a ratio{words.of_cause(found, regression)} change over time?", rows, note)


def _medians(found: Findings) -> Table:
    naive, quantity = design_named(found.design).naive, design_named(found.design).quantity
    beside = any(group.product_limit is not None for group in found.groups)
    rows = [["", "n", "events", "median", "95% interval"]]
    rows[0] += ["product-limit", "95% interval"] * beside + ["naive median"] * bool(naive)
    for name, g in zip(_names(found), found.groups, strict=True):
        row = [name, f"{g.n:,}", f"{g.events:,}", number(g.median), limits(g.lower, g.upper)]
        if g.product_limit is not None:
            median, *ends = g.product_limit.quantile_interval().iloc[0]
            row += [number(median), limits(*ends)]
        elif beside:
            row += ["", ""]
        rows.append(row + [number(g.naive_median)] * bool(naive))
    note = f"The naive median is from {naive}." * bool(naive)
    note += " The product-limit one is less precise, and holds for any pattern of entry." * beside
    return Table(f"Median {quantity.lower()}{_unit(found)}{_given(found)}", rows, note)


def _switched(found: Findings) -> str:
    names = ("NingScoreTest", "PRHRankTest")
    switched = any("bootstrap" in t.method and t.name in names for t in found.tests)
    return "The groups differ in entry or censoring, so rank tests use the bootstrap." * switched


def _comparisons(found: Findings) -> Table:
    rows = [["Question", "Test", "p"]]
    for test in comparisons(found):
        title = capital(words_for(test.name).title)
        rows.append([words.question(found, test.name), title, p_value(test.p_value)])
    return Table("Could the differences be chance?", rows, "A small p speaks against chance.")


def _tests(found: Findings) -> Table:
    rows = [["question", "p", "test", "statistic", "method"]]
    for test in found.tests:
        asked = words.question(found, test.name)
        rows.append([asked, p_value(test.p_value), test.name, number(test.statistic), test.method])
    return Table("Tests", rows, _switched(found))


def _statistics(found: Findings) -> Table:
    rows = [["Test", "Method", "Statistic", "p"]]
    for test in found.tests:
        title = capital(words_for(test.name).title)
        rows.append([title, test.method, number(test.statistic), p_value(test.p_value)])
    return Table("Every test", rows, _switched(found))


def _families(found: Findings) -> Table:
    rows, notes = [["family", "scale", "shape", "AIC", "largest gap", "p"]], []
    for row in found.families:
        aic = "" if math.isnan(row["aic"]) else f"{row['aic']:.1f}"
        skew = "" if math.isnan(row["skew"]) else f" (skew {row['skew']:.3g})"
        figures = [number(row["scale"]), number(row["shape"]) + skew, aic, number(row["statistic"])]
        rows.append([row["distribution"], *figures, p_value(row["p_value"])])
        notes += [f"{row['distribution']}: {row['note']}"] if row["note"] else []
    advice = "A lower AIC is better, and a small p speaks against the family."
    return Table("Parametric families, on all rows", rows, " ".join([advice, *notes]))


_MAKERS: dict[str, Callable[[Findings], Table]] = {
    "people": _people,
    "medians": _medians,
    "survival": _survival,
    "fixed times": partial(_survival, median=False),
    "differences": _differences,
    "comparisons": _comparisons,
    "tests": _tests,
    "statistics": _statistics,
    "families": _families,
}
