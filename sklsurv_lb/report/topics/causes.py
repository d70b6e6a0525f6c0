"""Competing risks: each cause's cumulative incidence."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.findings import (
    Findings,
    Group,
)
from ...plotting import (
    draw_stack,
)
from .. import drawing, phrases, records, words
from ..blocks import BRACKETS, Block, Table, View, upright
from ..figures import Picture, on_axes
from ..records import Record, Sheet
from ..words import (
    joined,
    moment,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _finding(findings: Findings) -> list[str]:
    """Tell of the main cause's incidence, and of what competes with it."""
    if not findings.causes or phrases.obstacle(findings):
        return []
    main, *others = findings.causes
    incidence = _incidence_clause(findings, main)
    qualifications = [phrases.fragility(findings), phrases.tiny_groups(findings)]
    if not incidence:
        count = sum(group.incidence[main].events for group in findings.groups)
        first = (
            f"the first event was {findings.cause_name(main)} in {count:,} of {findings.n:,} rows"
        )
        return [phrases.among(findings) + first, *qualifications]
    rivals = joined([findings.cause_name(cause) for cause in others])
    if len(others) > phrases.MOST_NAMED:
        rivals = f"{len(others)} other causes"
    sentences = [phrases.among(findings) + incidence, *qualifications]
    sentences.append(f"The incidence allows for the competing risk of {rivals}")
    if len(findings.groups) == 1 and not findings.options.has_regression:
        sentences.append(_incidence_clause(findings, others[0]))
    return sentences


def _incidence_clause(findings: Findings, cause: str) -> str:
    """Tell of the last time at which every group has an incidence."""
    known = phrases.known([group.incidence[cause].at for group in findings.leading_groups])
    if not known:
        return ""
    time = moment(findings, known[-1][0].time)
    shares = phrases.shares(findings, known[-1])
    return f"the cumulative incidence of {findings.cause_name(cause)} by {time} {shares}"


def _blocks(findings: Findings) -> Iterator[Block]:
    if words.groups_change(findings):  # no curve is then that of a fixed group of people
        return
    for place, cause in enumerate(findings.causes, 1):
        caption = f"Cumulative incidence of {findings.cause_name(cause)}"
        yield from drawing.curve_pictures(
            findings, f"incidence-{place}", caption, cause, place == 1
        )
        if findings.late_group is None:
            yield _incidence(findings, cause, is_main=place == 1)
    for place, group in enumerate(findings.groups if findings.causes else (), 1):
        name = words.group_name(findings, group.label)
        caption = f"Incidences for {name}, stacked. The rest have no event yet."
        yield Picture(f"stacked-{place}", caption, on_axes(partial(_draw_stack, findings, group)))


def _incidence(findings: Findings, cause: str, *, is_main: bool) -> Table:
    rows = [["", *words.group_names(findings)]]
    for place, time in enumerate(findings.at):
        cells = [words.share(group.incidence[cause].at[place]) for group in findings.groups]
        rows.append([f"By {moment(findings, time)}", *cells])
    title = f"Cumulative incidence of {findings.cause_name(cause)}{words.given(findings)}"
    return Table(title, upright(findings, rows), BRACKETS, is_main)


def _draw_stack(findings: Findings, group: Group, ax: "Axes") -> None:
    """Draw one group's incidences one above the other."""
    shares = np.column_stack([incidence.band[:, 1] for incidence in group.incidence.values()])
    names = [findings.cause_name(cause) for cause in group.incidence]
    draw_stack(ax, group.band[:, 0], shares, names, steps=True)
    ax.legend(frameon=False, reverse=True, loc="upper left")
    drawing.frame(findings, ax)
    drawing.frame_incidence(ax, 1)


def _sheets(findings: Findings, values: Record) -> Iterator[Sheet]:
    yield "Incidence", list(_at_fixed_times(values["groups"]))
    yield "Differences in incidence", list(_at_fixed_times(values["differences"]))
    steps = [
        step
        for group in findings.groups
        for cause, incidence in group.incidence.items()
        for step in records.steps({"group": group.label, "cause": cause}, incidence.band)
    ]
    yield "Incidence curves", steps


def _at_fixed_times(entries: dict[str, Record]) -> Iterator[Record]:
    for label, entry in entries.items():
        for cause, shares in entry.get("incidence", {}).items():
            for share in shares:
                yield records.labels(label, entry) | {"cause": cause} | share


VIEW = View(
    "Cumulative incidence",
    finding=_finding,
    blocks=_blocks,
    content=lambda findings: {"causes": list(findings.causes) or None},
    sheets=_sheets,
)
