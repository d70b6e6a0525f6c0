"""The study's events against those that reference rates would give."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...analysis.column_words import is_death
from ...analysis.findings import (
    Findings,
)
from ...analysis.period import Period
from ...analysis.topics.rates import TOPIC, ExpectedEvents
from ...plotting import (
    draw_band,
    line_style,
)
from .. import records, words
from ..blocks import BRACKETS, Block, Caution, Table, View
from ..figures import Picture, on_axes
from ..records import Record, Sheet
from ..words import (
    joined,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_SLIPS = ("rates_in_another_unit", "rates_unlike_mortality", "age_beyond_life")
_RATIO = ["ratio", "lower", "upper"]


def _finding(findings: Findings) -> list[str]:
    """Tell of all the rows against the reference rates."""
    expected = TOPIC.result(findings)
    if expected is None:
        return []
    overall = expected.ratios.iloc[-1]
    if not math.isfinite(overall["ratio"]):
        return []
    if is_unit_doubted(findings):
        return ["The reference rates seem to be in another unit than the study's, so none is used"]
    if findings.options.net:
        return []
    noun = "first event" if findings.has_repeats else "event"
    events = words.counted(int(overall["observed"]), noun)
    if expected.cause is not None:
        events += f" of {findings.cause_name(expected.cause)}"
    elif name := words.event_name(findings):
        events += f" ({name})"
    figures = overall[_RATIO].tolist()
    ratio = words.number(figures[0], 3) if findings.is_clustered else words.ratio(figures, words.CI)
    return [
        f"Against {count_in_words(overall['expected'])} expected from the reference rates, "
        f"the study had {events} during follow-up, a ratio of {ratio}"
    ]


def is_unit_doubted(findings: Findings) -> bool:
    """Say whether the rates or the times seem to be in another unit, or on another scale."""
    return any(warning.code in _SLIPS for warning in findings.warnings)


def count_in_words(count: float) -> str:
    """Write a number of events or of person-years, which need not be whole."""
    return f"{count:,.0f}" if count >= 100 else words.number(count, 3)


def _table(findings: Findings, expected: ExpectedEvents) -> Table:
    rows = [["", "Person-years", "Observed", "Expected", "Ratio (SMR)"]]
    names = [*words.group_names(findings), "All"]
    for name, (_, line) in zip(names, expected.ratios.iterrows(), strict=False):
        counts = [f"{line['person_time']:,.0f}", f"{line['observed']:,.0f}"]
        ratio = words.ratio(line[_RATIO].tolist())
        rows.append([name, *counts, count_in_words(line["expected"]), ratio])
    note = (
        f"Expected events are from {Path(findings.options.rates).name}, by "
        f"{words.joined(expected.matched_on)}, over all follow-up. {expected.read_as} The last "
        "band has no end."
    )
    if words.are_ages(findings):
        note += f" The study's times are taken as ages in {findings.unit or 'years'}."
    if findings.has_repeats:
        note += " Only first events count."
    title = f"Observed and expected events{words.of_cause(findings, expected.cause)}"
    return Table(title, rows, f"{note} {BRACKETS}", is_main=not findings.options.net)


def _values(findings: Findings) -> dict[str, Any] | None:
    """Return the observed and expected events as plain values."""
    expected = TOPIC.result(findings)
    if expected is None:
        return None
    lines = expected.ratios.astype({"observed": int}).to_dict("records")
    labels = [group.label for group in findings.groups]
    return {
        "cause": expected.cause,
        "matched_on": expected.matched_on,
        "read_as": expected.read_as,
        "all": lines[-1],
        "groups": dict(zip(labels, lines, strict=False)),
    }


def _draw_expected(curves: pd.DataFrame, ax: "Axes") -> None:
    """Draw one group's observed curve with its band, and the expected one."""
    times = curves.index.to_numpy()
    ax.step(times, curves["observed"], where="post", label="Observed", **line_style(0))
    draw_band(ax, times, curves["lower"], curves["upper"], line_style(0)["color"])
    ax.plot(times, curves["expected"], label="Expected", **line_style(1))
    lowest = np.nanmin(curves.to_numpy())
    ax.set(xlabel="Years since entry", ylabel="Share without the event")
    ax.set_ylim(max(lowest - 0.1 * (1 - lowest) - 0.001, -0.02), 1 + 0.03 * (1 - lowest))
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")
    ax.legend(frameon=False, loc="lower left")


def _cautions(findings: Findings) -> Iterator[Caution]:
    if findings.options.period is not None:
        yield Caution(f"Only follow-up {Period.read(findings.options.period)} counts.")
    if findings.options.age is not None and findings.options.has_entry and findings.delayed_entry:
        yield Caution(
            f"The column {findings.options.age} is taken for the age at time 0, and not at entry."
        )
    name = words.event_name(findings)
    if TOPIC.result(findings) and name and not is_death(name) and not findings.causes:
        yield Caution(
            f"If deaths of other causes were censored, survival free of {name} is not the share "
            "who are alive: --cause allows for them."
        )


def _blocks(findings: Findings) -> Iterator[Block]:
    expected = TOPIC.result(findings)
    if expected is None or is_unit_doubted(findings):
        return
    yield _table(findings, expected)
    others = "" if expected.cause is None else " Other causes count as censoring."
    for place, curves in enumerate(expected.curves):
        name = words.group_name(findings, findings.groups[place].label)
        caption = (
            f"Kaplan-Meier from entry for {name}, with its 95% band, beside the curve that the "
            f"reference rates imply.{others}"
        )
        yield Picture(f"expected-{place + 1}", caption, on_axes(partial(_draw_expected, curves)))


def _methods(findings: Findings) -> Iterator[str]:
    if findings.options.period is not None:
        period = Period.read(findings.options.period)
        yield f"Only follow-up {period} was counted (Brenner and Gefeller 1996)."
    if (expected := TOPIC.result(findings)) is not None:
        yield (
            f"Expected events came from reference rates by {joined(expected.matched_on)}, and "
            "observed over expected had an exact Poisson interval (Breslow and Day 1987)."
        )
        if expected.curves:
            yield "Expected survival was by Ederer's method."


def _sheets(findings: Findings, values: Record) -> Iterator[Sheet]:
    expected = TOPIC.result(findings)
    if expected is None:
        return
    labels = [group.label for group in findings.groups]
    names = pd.Index([*labels, "all"][: len(expected.ratios)], name="group")
    yield "Observed and expected", records.of_table(expected.ratios.set_axis(names))
    if expected.curves:
        curves = pd.concat(expected.curves, keys=labels, names=["group", "years_since_entry"])
        yield "Expected survival", records.of_table(curves)


VIEW = View(
    "Against the reference rates",
    finding=_finding,
    leads=True,
    cautions=_cautions,
    blocks=_blocks,
    methods=_methods,
    content=lambda findings: {"expected_events": _values(findings)},
    sheets=_sheets,
)
