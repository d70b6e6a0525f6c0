"""Drawing curves with their numbers at risk, and the axes that several figures share."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.findings import Findings, Group
from ..families.distribution import Distribution
from ..plotting import (
    draw_band,
    draw_curve,
    get_axes,
    line_style,
    plain_text,
    short_text,
)
from . import family, words
from .figures import WIDE, Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_OVERLAID = 6
_LINE = 0.2  # inches for a line of text


def curve_pictures(
    findings: Findings, name: str, subject: str, cause: str | None, is_main: bool
) -> Iterator[Picture]:
    """Yield the figures of survival or of a cause's incidence: several, if groups are many."""
    n_groups = len(findings.groups)
    caption = f"{subject}, {_end_of_caption(findings)}"
    panels = np.array_split(np.arange(n_groups), math.ceil(n_groups / _MOST_OVERLAID))
    for panel, members in enumerate(panels, 1):
        draw = partial(_curves, findings, [findings.groups[member] for member in members], cause)
        yield Picture(name + (f"-{panel}" if panel > 1 else ""), caption, draw, WIDE, is_main)


def _end_of_caption(findings: Findings) -> str:
    """Return what the reader of any figure of curves must know."""
    text = "with pointwise 95% confidence bands."
    if given := words.condition(findings, "living to"):
        if not words.window_condition(findings) and findings.origin != findings.start:
            given += ", when observation starts"
        text += f" It is conditional on {given}."
    if findings.family_fit is not None:
        return f"{text} It is a fitted {family.family_name(findings)} distribution."
    if findings.has_windows:
        text += " Under the axis are the numbers of cases whose event would have been seen then."
    else:
        text += " Under the axis are the numbers being followed."
        if findings.delayed_entry:
            text += " They can rise, because people join late."
    if findings.curve_methods.estimator == "turnbull":
        text += " Events are seen only between visits, so a curve slopes where it cannot be placed."
    return text


def time_axis(findings: Findings, ax: "Axes", label: str | None = None) -> None:
    """Label the axis of time, and number it in the unit that is shown."""
    from matplotlib import ticker

    ax.set_xlabel(plain_text(label or words.time_axis(findings)))
    scale = findings.options.shown_per_unit
    if scale != 1:
        low, high = ax.get_xlim()
        ticks = np.asarray(ticker.MaxNLocator(6).tick_values(low * scale, high * scale))
        ax.set_xticks(ticks / scale, [f"{tick:g}" for tick in ticks])
        ax.set_xlim(low, high)


def _curves(findings: Findings, groups: list[Group], cause: str | None, figure: "Figure") -> None:
    """Draw survival or a cause's incidence, with bands, and the numbers at risk under the ticks."""
    narrow = is_narrow(figure)
    grouped = findings.options.group is not None
    names = [short_text(words.group_name(findings, group.label), 40) for group in groups]
    names_above = grouped and (narrow or max(map(len, names)) > 20)  # no room beside the numbers
    legend_columns = 1 if narrow else 2
    plot_height = 2.7 if narrow else 3.3
    table_height = _LINE * (1 + (2 if names_above else 1) * len(groups))
    has_counts = findings.family_fit is None  # who is at risk when depends on the unknown onsets
    if not has_counts:
        table_height = 0.01
    legend_height = _LINE * math.ceil(len(groups) / legend_columns) if grouped else 0
    figure.set_figheight(plot_height + table_height + legend_height + 0.5)
    ax, table = figure.subplots(2, height_ratios=[plot_height, table_height])

    for place, (group, name) in enumerate(zip(groups, names, strict=True)):
        _draw_group(get_axes(ax), group, cause, name, line_style(place))
    frame(findings, ax)
    if cause is not None:
        highest = max(np.nanmax(group.incidence[cause].band[:, 1:]) for group in findings.groups)
        frame_incidence(ax, min(1.05 * highest, 1) or 1)
        title = words.capital(short_text(findings.cause_name(cause), 40))
        ax.set_title(plain_text(title), loc="left")
    stride = 2 if narrow and len(findings.risk_times) > 6 else 1
    times = findings.risk_times[::stride]
    ax.set_xticks(times, [f"{time:g}" for time in words.shown(findings, times)])
    ax.grid(axis="y", color="0.92")

    if has_counts:
        _draw_counts(findings, groups, names, table, stride, names_above)
    else:
        table.set_axis_off()
    table.set_xlim(ax.get_xlim())
    if (legend := ax.get_legend()) is not None:
        legend.remove()
    if grouped:
        figure.legend(loc="outside upper center", ncols=legend_columns, frameon=False)


def is_narrow(figure: "Figure") -> bool:
    """Say whether a figure is for a telephone."""
    return figure.get_figwidth() < 5


def _draw_group(
    ax: "Axes", group: Group, cause: str | None, name: str, style: dict[str, Any]
) -> None:
    if cause is None:
        curve = group.model.curve_
        times, _, lower, upper = group.band.T
        is_smooth = isinstance(curve, Distribution)
        span = (0.0, times[-1]) if is_smooth else group.model.time_range_
        draw_curve(ax, curve, span, name, **style)
        draw_band(
            ax, times, lower, upper, style["color"], steps=not is_smooth and curve.lefts is None
        )
    else:
        times, share, lower, upper = group.incidence[cause].band.T
        ax.step(times, share, where="post", label=plain_text(name), **style)
        draw_band(ax, times, lower, upper, style["color"])


def _draw_counts(
    findings: Findings,
    groups: list[Group],
    names: list[str],
    table: "Axes",
    stride: int,
    names_above: bool,
) -> None:
    """Write each group's numbers at risk on a line, at every ``stride``-th of the times."""
    margin = table.get_yaxis_transform()
    heading = "Cases whose window holds the time" if findings.has_windows else "Number at risk"
    table.text(0, 0, heading, va="center", weight="bold", transform=margin)
    line = 0
    for place, group in enumerate(groups):
        name = plain_text(names[place])
        style: dict[str, Any] = {"va": "center", "color": line_style(place)["color"]}
        line += 1
        if names_above:
            table.text(0, line, name, transform=margin, **style)
            line += 1
        elif findings.options.group is not None:
            table.annotate(name, (0, line), (-12, 0), margin, "offset points", ha="right", **style)
        for time, count in zip(findings.risk_times[::stride], group.at_risk[::stride], strict=True):
            table.text(time, line, f"{count:,}", ha="center", size="small", **style)
    table.set(ylim=(line + 0.5, -0.5), xticks=[], yticks=[], frame_on=False)


def frame(findings: Findings, ax: "Axes") -> None:
    """Label the axes, and start that of time where observation starts."""
    quantity = words.quantity(findings)
    if findings.has_windows:
        quantity += ", given an event\nby the last cutoff"
    elif findings.origin and not findings.causes:
        quantity += f",\ngiven {words.condition(findings)}"
    ax.set_ylabel(plain_text(quantity))
    ax.set_yticks(np.linspace(0, 1, 5), ["0%", "25%", "50%", "75%", "100%"])
    first = findings.origin
    last = max(group.model.time_range_[1] for group in findings.groups)
    if findings.family_fit is not None:
        last = findings.family_fit.axis_end
    if last > first:
        margin = 0.03 * (last - first)
        ax.set_xlim(first - margin, last + margin)
        for line in ax.lines:  # before the origin a curve is level only by convention
            times, values = np.asarray(line.get_data())
            line.set_data(np.maximum(times, first), values)
    time_axis(findings, ax)


def frame_incidence(ax: "Axes", top: float) -> None:
    """Make the upright axis one of cumulative incidence, in percent."""
    from matplotlib import ticker

    ax.set(ylabel="Cumulative incidence", ylim=(-0.02 * top, 1.02 * top))
    ax.yaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
