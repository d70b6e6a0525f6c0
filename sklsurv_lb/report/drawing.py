"""Drawing a report's own figures."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._utils.typing import Array
from ..analysis.findings import Effect, Findings, Group, Regression
from ..curve import SurvivalCurve
from ..families.distribution import Distribution
from ..plotting import (
    draw_band,
    draw_curve,
    draw_forest,
    draw_stack,
    get_axes,
    line_style,
    plain_text,
    short_text,
)
from . import words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LINE = 0.2  # inches for a line of text


def curves(findings: Findings, groups: list[Group], cause: str | None, figure: "Figure") -> None:
    """Draw survival or a cause's incidence, with bands, and the numbers at risk under the ticks."""
    narrow = _is_narrow(figure)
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
    _frame(findings, ax)
    if cause is not None:
        highest = max(np.nanmax(group.incidence[cause].band[:, 1:]) for group in findings.groups)
        _frame_incidence(ax, min(1.05 * highest, 1) or 1)
        title = words.capital(short_text(findings.cause_name(cause), 40))
        ax.set_title(plain_text(title), loc="left")
    stride = 2 if narrow and len(findings.risk_times) > 6 else 1
    times = findings.risk_times[::stride]
    ax.set_xticks(times, [f"{time:g}" for time in times])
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


def _is_narrow(figure: "Figure") -> bool:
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


def _frame(findings: Findings, ax: "Axes") -> None:
    """Label the axes, and start that of time where observation starts."""
    ax.set_xlabel(plain_text(words.time_axis(findings)))
    quantity = words.quantity(findings)
    if findings.has_windows:
        quantity += ", given an event\nby the last cutoff"
    elif findings.origin and not findings.causes:
        quantity += f", given survival to {findings.origin:g}"
    ax.set_ylabel(quantity)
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


def adjusted(findings: Findings, figure: "Figure") -> None:
    """Draw the adjusted curves with their bands, in the styles of the groups' own curves."""
    assert findings.adjusted is not None
    ax = get_axes(figure.subplots())
    places = {group.label: place for place, group in enumerate(findings.groups)}
    for label, band in findings.adjusted.bands.items():
        times, estimate, lower, upper = band.T
        style = line_style(places.get(label, 0))
        name = plain_text(short_text(words.group_name(findings, label), 40))
        ax.plot(times, estimate, drawstyle="steps-post", label=name, **style)
        draw_band(ax, times, lower, upper, style["color"])
    _frame(findings, ax)
    if findings.adjusted.contrasts:
        ax.legend(frameon=False)


def _frame_incidence(ax: "Axes", top: float) -> None:
    from matplotlib import ticker

    ax.set(ylabel="Cumulative incidence", ylim=(-0.02 * top, 1.02 * top))
    ax.yaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")


def stacked(findings: Findings, group: Group, ax: "Axes") -> None:
    """Draw one group's incidences one above the other."""
    shares = np.column_stack([incidence.band[:, 1] for incidence in group.incidence.values()])
    names = [findings.cause_name(cause) for cause in group.incidence]
    draw_stack(ax, group.band[:, 0], shares, names, steps=True)
    ax.legend(frameon=False, reverse=True, loc="upper left")
    _frame(findings, ax)
    _frame_incidence(ax, 1)


def selection(findings: Findings, groups: list[Group], ax: "Axes") -> None:
    """Draw the chance that an event at each time is in the registry."""
    for group in groups:
        name = short_text(findings.group_name(group.label)) if findings.options.group else None
        group.model.plot_selection(ax, label=name)
    _frame(findings, ax)
    ax.set_ylabel("Chance of being in the study")


def forest(regression: Regression, figure: "Figure") -> None:
    """Draw each adjusted ratio with its interval, and the unadjusted one under it."""
    coefficients = regression.coefficients
    narrow = _is_narrow(figure)
    height = 0.7 + (0.55 if narrow else 0.38) * len(coefficients)
    unadjusted = None
    if regression.has_unadjusted:
        unadjusted = _ratios([coefficient.unadjusted for coefficient in coefficients])
        height += 0.3  # for the legend
    figure.set_figheight(height)
    ax = get_axes(figure.subplots())
    draw_forest(
        ax,
        [words.contrast(coefficient) for coefficient in coefficients],
        *_ratios([coefficient.adjusted for coefficient in coefficients]),
        unadjusted=unadjusted,
        write=words.ratio,
        narrow=narrow,
    )
    ax.set_xlabel(words.capital(words.ratio_name(regression)))
    if unadjusted is not None:
        figure.legend(loc="outside upper center", ncols=2, frameon=False)


def _ratios(effects: list[Effect | None]) -> Array:
    """Return three rows: the ratios, and the two ends of their intervals."""
    missing = (np.nan, np.nan, np.nan)
    return np.array([missing if effect is None else effect.with_interval for effect in effects]).T


def correction(findings: Findings, group: Group, ax: "Axes") -> None:
    """Draw one group's curve beside those that allow for less."""
    models = {"Corrected": group.model, "Naive": group.naive, "Product-limit": group.product_limit}
    for label, model in models.items():
        if model is not None:
            draw_curve(ax, model.curve_, model.time_range_, label)
    _frame(findings, ax)


def families(pooled: SurvivalCurve, fits: list[dict[str, Any]], ax: "Axes") -> None:
    """Draw the best three parametric families beside the nonparametric curve of all the rows."""
    span = (0.0, float(pooled.times[-1]))
    draw_curve(ax, pooled, span, "Nonparametric")
    for place, fit in enumerate(fits[:3], 1):
        if not np.isnan(fit["aic"]):
            names = [name for name in ("shape", "scale", "skew") if not np.isnan(fit[name])]
            distribution = Distribution(fit["distribution"], **{name: fit[name] for name in names})
            draw_curve(ax, distribution, span, fit["distribution"], **line_style(place))
