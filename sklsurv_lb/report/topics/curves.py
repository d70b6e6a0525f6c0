"""The survival curves: their tables, figures and plain values."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from ...analysis.findings import (
    Difference,
    Estimate,
    Findings,
    Group,
)
from ...plotting import (
    draw_curve,
    short_text,
)
from .. import drawing, phrases, records, words
from ..assumptions import judge_sampling
from ..blocks import BRACKETS, Block, Caution, Table, View, upright
from ..figures import Picture, on_axes
from ..records import Record, Sheet
from ..words import (
    interval,
    moment,
    number,
)
from . import curve_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_NAIVE_CURVES = {
    "ignoring_entry": "Kaplan-Meier, ignoring entry",
    "midpoints": "Kaplan-Meier at the intervals' midpoints, ignoring entry",
    "onset_midpoints": "the midpoints of the ranges, ignoring entry and any cutoff",
    "ignoring_windows": "the times as they are, ignoring the windows",
}


_GROUP_KEYS = ("n", "events", "median", "lower", "upper", "naive_median")


_MEAN_KEYS = ("tau", "estimate", "lower", "upper", "se")


_MOST_BRIEF_TIMES = 3


def _blocks(findings: Findings) -> Iterator[Block]:
    if words.groups_change(findings):  # no curve is then that of a fixed group of people
        return
    is_main = not findings.causes
    yield from drawing.curve_pictures(findings, "survival", words.quantity(findings), None, is_main)
    if not phrases.obstacle(findings):  # which the finding explains
        yield _survival(findings, is_main=is_main)
    if findings.differences:
        yield _differences(findings)
    if findings.has_windows:
        caption = "The chance that an event is seen. Where it is small, few cases bear the curve."
        yield Picture("selection", caption, on_axes(partial(_draw_selection, findings)))
    if findings.curve_methods.corrects_bias and not phrases.obstacle(findings):
        yield _medians(findings)
        for place, group in enumerate(findings.groups, 1):
            caption = f"The curve for {words.group_name(findings, group.label)}, and the naive one."
            draw = on_axes(partial(_draw_correction, findings, group))
            yield Picture(f"correction-{place}", caption, draw)


def _survival(findings: Findings, *, is_main: bool) -> Table:
    groups = findings.groups
    quantity = words.quantity(findings)
    median = "Median age" if words.are_ages(findings) else "Median"
    medians = [words.times(findings, group.median_with_interval) for group in groups]
    rows = [["", *words.group_names(findings)], [f"{median}{words.in_unit(findings)}", *medians]]
    at_times = [
        [f"To {moment(findings, time)}", *(words.share(group.survival[place]) for group in groups)]
        for place, time in enumerate(findings.at)
    ]
    # Of times that nobody asked for, a terminal has room for a few.
    stride = 1 if findings.options.at else -(-len(at_times) // _MOST_BRIEF_TIMES) or 1
    brief = rows + at_times[::-stride][::-1]
    rows += at_times
    note = BRACKETS
    if findings.tau is not None:
        end = moment(findings, findings.tau)
        rows.append([f"Mean up to {end}", *(_mean_cell(findings, group.mean) for group in groups)])
        brief += rows[-1:] * (findings.options.tau is not None)
        note += f" The restricted mean counts everybody who outlives {end} as reaching just that."
    title = f"{quantity}{words.given(findings)}"
    return Table(title, upright(findings, rows), note, is_main, upright(findings, brief))


def _mean_cell(findings: Findings, mean: Estimate | None) -> str:
    return "" if mean is None else words.times(findings, mean.with_interval)


def _differences(findings: Findings) -> Table:
    differences = findings.differences
    rows = [["", *(findings.group_name(difference.label) for difference in differences)]]
    for cause in findings.causes:
        name = findings.cause_name(cause)
        for place, time in enumerate(findings.at):
            cells = [words.points(difference.incidence[cause][place]) for difference in differences]
            rows.append([f"Incidence of {name} by {moment(findings, time)}", *cells])
    for place, time in enumerate(findings.at):
        cells = [words.points(difference.survival[place]) for difference in differences]
        rows.append([f"{words.quantity(findings)} to {moment(findings, time)}", *cells])
    if findings.tau is not None:
        cells = [_mean_cell(findings, difference.mean) for difference in differences]
        mean = "Mean event-free time" if findings.causes else "Mean"
        rows.append([f"{mean} up to {moment(findings, findings.tau)}", *cells])
    note = "These differences are not adjusted for anything else."
    if findings.at:
        note = f"Shares are in percentage points. {note}"
    title = f"Difference from {findings.group_name(differences[0].reference)}"
    return Table(title, upright(findings, rows), note)


def _medians(findings: Findings) -> Table:
    naive = findings.curve_methods.naive
    has_product_limit = any(group.product_limit is not None for group in findings.groups)
    header = ["", "n", "events", "median", "95% interval"]
    note = ""
    if has_product_limit:
        header += ["product-limit", "95% interval"]
        note = " The product-limit one is less precise, and holds for any pattern of entry."
    if naive:
        header.append("naive median")
        note = f"The naive median is from {_NAIVE_CURVES[naive]}.{note}"
    rows = [header]
    for name, group in zip(words.group_names(findings), findings.groups, strict=True):
        row = [name, f"{group.n:,}", f"{group.events:,}"]
        median, lower, upper = words.shown(findings, group.median_with_interval)
        row += [number(median), interval(lower, upper)]
        if group.product_limit is not None:
            median, lower, upper = words.shown(
                findings, group.product_limit.quantile_interval().iloc[0]
            )
            row += [number(median), interval(lower, upper)]
        elif has_product_limit:
            row += ["", ""]
        if naive:
            row.append(number(words.shown(findings, group.naive_median)))
        rows.append(row)
    quantity = words.uncapital(words.quantity(findings))
    title = f"Median {quantity}{words.in_unit(findings)}{words.given(findings)}"
    return Table(title, rows, note.strip())


def _draw_selection(findings: Findings, ax: "Axes") -> None:
    """Draw the chance that an event at each time is in the registry."""
    for group in findings.groups:
        name = short_text(findings.group_name(group.label)) if findings.options.group else None
        group.model.plot_selection(ax, label=name)
    drawing.frame(findings, ax)
    ax.set_ylabel("Chance of being in the study")


def _draw_correction(findings: Findings, group: Group, ax: "Axes") -> None:
    """Draw one group's curve beside those that allow for less."""
    models = {"Corrected": group.model, "Naive": group.naive, "Product-limit": group.product_limit}
    for label, model in models.items():
        if model is not None:
            draw_curve(ax, model.curve_, model.time_range_, label)
    drawing.frame(findings, ax)


def _cautions(findings: Findings) -> Iterator[Caution]:
    if len(findings.groups) > 1 and findings.has_windows and not findings.differences:
        text = "The groups' curves cover different spans of time, and cannot be compared."
        yield Caution(text, has_warning=True)


def _content(findings: Findings) -> Record:
    return {
        "groups": {group.label: _group(group) for group in findings.groups},
        "differences": {each.label: _difference(each) for each in findings.differences},
    }


def medians(group: Group) -> dict[str, Any]:
    """Return a group's size, its events, and its medians with their confidence intervals."""
    values = {key: getattr(group, key) for key in _GROUP_KEYS}
    if group.product_limit is not None:
        keys = ("product_limit_median", "product_limit_lower", "product_limit_upper")
        values.update(zip(keys, group.product_limit.quantile_interval().iloc[0], strict=True))
    return values


def _group(group: Group) -> dict[str, Any]:
    values = medians(group)
    values["survival"] = records.shares(group.survival)
    values["restricted_mean"] = _mean(group.mean)
    if group.window:
        values["window"] = group.window
    if group.incidence:
        by_cause = group.incidence.items()
        values["events_by_cause"] = {cause: incidence.events for cause, incidence in by_cause}
        values["incidence"] = {
            cause: records.shares(incidence.at, "se") for cause, incidence in by_cause
        }
    return values


def _difference(difference: Difference) -> dict[str, Any]:
    values: dict[str, Any] = {
        "reference": difference.reference,
        "survival": records.shares(difference.survival),
        "restricted_mean": _mean(difference.mean, p=difference.p),
    }
    if difference.incidence:
        values["incidence"] = {
            cause: records.shares(at) for cause, at in difference.incidence.items()
        }
    return values


def _mean(mean: Estimate | None, **more: float) -> dict[str, float] | None:
    return None if mean is None else dict(zip(_MEAN_KEYS, mean, strict=True)) | more


def _sheets(findings: Findings, values: Record) -> Iterator[Sheet]:
    groups, differences = values["groups"], values["differences"]
    yield "Medians", records.flat("group", groups)
    yield "Survival", list(_survival_lines(groups))
    yield "Restricted means", list(_means(groups))
    yield "Differences in survival", list(_survival_lines(differences))
    yield "Differences in means", list(_means(differences))
    yield "In window" if findings.has_windows else "At risk", list(_at_risk(findings))
    yield "Curves", [s for g in findings.groups for s in records.steps({"group": g.label}, g.band)]
    yield "Chance of selection", list(_selection(findings))


def _survival_lines(entries: dict[str, Record]) -> Iterator[Record]:
    for label, entry in entries.items():
        for share in entry["survival"]:
            yield records.labels(label, entry) | share


def _means(entries: dict[str, Record]) -> Iterator[Record]:
    for label, entry in entries.items():
        if entry["restricted_mean"]:
            yield records.labels(label, entry) | entry["restricted_mean"]


def _at_risk(findings: Findings) -> Iterator[Record]:
    if findings.family_fit is not None:  # who is at risk when depends on the unknown onsets
        return
    for group in findings.groups:
        for time, count in zip(findings.risk_times, group.at_risk, strict=True):
            yield {"group": group.label, "time": time, "n": count}


def _selection(findings: Findings) -> Iterator[Record]:
    for group in findings.groups:
        if group.window:
            times = group.band[:, 0]
            for time, chance in zip(times, group.model.selection_probability(times), strict=True):
                yield {"group": group.label, "time": time, "chance": chance}


VIEW = View(
    words.quantity,
    finding=curve_words.finding,
    cautions=_cautions,
    judgements=judge_sampling,
    blocks=_blocks,
    methods=curve_words.methods,
    content=_content,
    sheets=_sheets,
)
