"""Parametric families: the one that gives the curves, or those set beside them."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...analysis.findings import (
    Findings,
)
from ...families.distribution import Distribution
from ...plotting import (
    draw_curve,
    line_style,
)
from .. import drawing, family, phrases, words
from ..blocks import BRACKETS, Block, Caution, Table, View, upright
from ..figures import WIDE, Picture, on_axes
from ..records import Record, Sheet
from ..words import (
    capital,
    number,
    p_value,
    with_interval,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_ONSETS = 14
_BRIEF_ONSETS = 7
_INFINITE = "infinite"  # as a heavy tail's mean is; "not reached" would blame short follow-up


def _finding(findings: Findings) -> list[str]:
    if findings.family_fit is None or phrases.obstacle(findings):
        return []
    return [f"These figures rest on a fitted {family.family_name(findings)} distribution"]


def _cautions(findings: Findings) -> Iterator[Caution]:
    texts = {
        "family_fits_poorly": "That distribution fits the data poorly.",
        "extrapolated_after_cutoff": (
            "Most events may lie beyond the cutoff, so the figures are unreliable."
        ),
    }
    codes = {warning.code for warning in findings.warnings}
    yield from (Caution(text, has_warning=True) for code, text in texts.items() if code in codes)


def _blocks(findings: Findings) -> Iterator[Block]:
    if findings.family_fit is not None:
        if not phrases.obstacle(findings):
            yield _fitted(findings)
        for place, label in enumerate(findings.family_fit.checks, 1):
            caption = (
                f"The check of fit for {words.group_name(findings, label)}: the share of rows at "
                "each time as recorded, and the share that the model expects to have been seen. "
                "The last bar holds all later times."
            )
            draw = on_axes(partial(_draw_check, findings, label))
            yield Picture(f"check-{place}", caption, draw, WIDE)
        yield from _cases_to_come(findings)
    yield _families(findings)
    if findings.pooled is not None and not np.isnan(findings.families[0]["aic"]):
        caption = "The families with the lowest AIC, beside the nonparametric curve."
        yield Picture("families", caption, on_axes(partial(_draw_families, findings)))


def _fitted(findings: Findings) -> Table:
    summaries = [family.fit_of(findings).summaries[group.label] for group in findings.groups]
    rows = [["", *words.group_names(findings)]]
    for name in summaries[0]:
        cells = [
            _INFINITE if math.isinf(summary[name][0]) else words.times(findings, summary[name])
            for summary in summaries
        ]
        rows.append([f"{capital(name)}{words.in_unit(findings)}", *cells])
    for name in findings.groups[0].model.params_:
        rows.append(
            [capital(name), *(_parameter(findings, g.model.params_, name) for g in findings.groups)]
        )
    title = f"The fitted {family.family_name(findings)} distribution"
    return Table(title, upright(findings, rows), BRACKETS)


def _cases_to_come(findings: Findings) -> list[Table]:
    """Return a table for each group, of the onsets that have the largest shares still to come."""
    by_group = []
    for label, records in family.fit_of(findings).to_come.items():
        key = next(iter(records[0]))
        rows = [[capital(key.replace("_", " ")), "Seen", "Share seen", "Still to come"]]
        for record in sorted(records, key=lambda record: record["share_seen"])[:_MOST_ONSETS]:
            figures = (record["to_come"], record["lower"], record["upper"])
            to_come = with_interval(figures, "{:,.0f}".format)
            if record["share_seen"] < family.LEAST_SHARE_SEEN:
                to_come = "too early to tell"
            onset = record[key] if key == "onset" else number(words.shown(findings, record[key]))
            rows.append(
                [onset, f"{record['seen']:,.0f}", words.percent(record["share_seen"]), to_come]
            )
        whose = f" for {findings.group_name(label)}" if findings.options.group else ""
        note = (
            "In brackets are 95% prediction intervals. These are the latest onsets that have a "
            "case so far; one without any may have many to come."
        )
        by_group.append(
            Table(f"Cases still to come{whose}", rows, note, True, rows[: 1 + _BRIEF_ONSETS])
        )
    return by_group


def _candidate_families(findings: Findings) -> Table:
    rows = [["family", "scale", "shape", "median", "mean", "AIC", "largest gap"]]
    note = (
        "A lower AIC is better. The gap is between the cumulative shares observed and expected to "
        "be seen."
    )
    for fit in findings.families:
        aic = "" if math.isnan(fit["aic"]) else f"{fit['aic']:.1f}"
        cells = [_parameter(findings, fit, name) for name in ("scale", "shape", "median", "mean")]
        rows.append([fit["distribution"], *cells, aic, number(fit["statistic"], 2)])
        if fit["note"]:
            note += f" {fit['distribution']}: {fit['note']}"
    return Table("Parametric families, on all rows", rows, note)


def _families(findings: Findings) -> Table:
    if findings.family_fit is not None:
        return _candidate_families(findings)
    rows = [["family", "scale", "shape", "AIC", "largest gap", "p"]]
    note = "A lower AIC is better, and a small p speaks against the family."
    for fit in findings.families:
        aic = "" if math.isnan(fit["aic"]) else f"{fit['aic']:.1f}"
        skew = "" if math.isnan(fit["skew"]) else f" (skew {fit['skew']:.3g})"
        cells = [
            _parameter(findings, fit, "scale"),
            number(fit["shape"]) + skew,
            aic,
            number(fit["statistic"]),
        ]
        rows.append([fit["distribution"], *cells, p_value(fit["p_value"])])
        if fit["note"]:
            note += f" {fit['distribution']}: {fit['note']}"
    return Table("Parametric families, on all rows", rows, note)


def _parameter(findings: Findings, fit: Record, name: str) -> str:
    if name == "mean" and math.isinf(fit[name]):
        return _INFINITE
    is_time = name in ("scale", "median", "mean")
    return number(words.shown(findings, fit[name]) if is_time else fit[name])


def _family_fit(findings: Findings) -> dict[str, Any] | None:
    """Return the family, and by group its parameters, summaries, check and cases to come."""
    fit = findings.family_fit
    if fit is None:
        return None
    groups = {}
    for group in findings.groups:
        mean, tail = (
            dict(zip(("estimate", "lower", "upper"), figures, strict=True))
            for figures in fit.summaries[group.label].values()
        )
        groups[group.label] = {
            "parameters": group.model.params_,
            "mean": mean,
            "percentile_95": tail,
            "check": fit.checks.get(group.label),
            "to_come": fit.to_come.get(group.label),
        }
    return {"distribution": fit.distribution, "groups": groups}


def _draw_check(findings: Findings, label: str, ax: "Axes") -> None:
    """Draw a group's observed share in each bin, and the share expected to be seen."""
    rows = family.fit_of(findings).checks[label]
    start, observed, expected = np.array(
        [[r["from"], r["observed"], r["expected"]] for r in rows]
    ).T
    width = start[-1] - start[-2] if len(start) > 1 else 1.0
    middle = start + width / 2
    ax.bar(middle, observed, 0.9 * width, color="0.8", label="Observed")
    ax.plot(middle, expected, ".-", color=line_style(0)["color"], label="Expected to be seen")
    unit = (words.unit(findings) or "time").capitalize()
    time_label = f"{unit} from the earliest onset"
    if family.is_survey(findings):
        time_label = f"{unit} so far"
    elif "onset_in_window" not in findings.curve_methods.assumptions:
        time_label = f"{unit} from onset"
    drawing.time_axis(findings, ax, time_label)
    ax.set_ylabel("Share of rows")
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    ax.legend(frameon=False)


def _draw_families(findings: Findings, ax: "Axes") -> None:
    """Draw the best three parametric families beside the nonparametric curve of all the rows."""
    pooled = findings.pooled
    assert pooled is not None
    span = (0.0, float(pooled.times[-1]))
    draw_curve(ax, pooled, span, "Nonparametric")
    for place, fit in enumerate(findings.families[:3], 1):
        if not np.isnan(fit["aic"]):
            names = [name for name in ("shape", "scale", "skew") if not np.isnan(fit[name])]
            distribution = Distribution(fit["distribution"], **{name: fit[name] for name in names})
            draw_curve(ax, distribution, span, fit["distribution"], **line_style(place))
    drawing.time_axis(findings, ax)


def _sheets(findings: Findings, values: Record) -> Iterator[Sheet]:
    yield "Families", values["families"]
    fit = findings.family_fit
    if fit is None:
        return
    for name, by_group in {"Check of fit": fit.checks, "Cases to come": fit.to_come}.items():
        yield name, [{"group": label} | row for label in by_group for row in by_group[label]]
    summaries = [
        {"group": label, "figure": name, "estimate": estimate, "lower": lower, "upper": upper}
        for label, summary in fit.summaries.items()
        for name, (estimate, lower, upper) in summary.items()
    ]
    yield "Fitted distribution", summaries


VIEW = View(
    "Parametric families",
    finding=_finding,
    cautions=_cautions,
    blocks=_blocks,
    content=lambda findings: {"families": findings.families, "family_fit": _family_fit(findings)},
    sheets=_sheets,
)
