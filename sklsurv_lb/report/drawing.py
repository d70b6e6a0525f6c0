"""Drawing a report's own figures."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.designs import design_named
from ..analysis.findings import Findings, Group, Regression
from ..curve import SurvivalCurve
from ..families.distribution import Distribution
from ..plotting import (
    draw_band,
    draw_curve,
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


def curves(found: Findings, groups: list[Group], cause: str | None, figure: "Figure") -> None:
    """Draw survival or a cause's incidence, with bands, and the numbers at risk under the ticks."""
    design, narrow = design_named(found.design), figure.get_figwidth() < 5
    grouped, height = found.options.group is not None, 2.7 if narrow else 3.3
    names = [short_text(found.name(group.label), 40) for group in groups]
    above = grouped and (narrow or max(map(len, names)) > 20)  # no room beside the numbers
    step = 1 + above
    lines = 1 + step * len(groups)
    legend = _LINE * (len(groups) if narrow else -(-len(groups) // 2)) * grouped
    figure.set_figheight(height + _LINE * lines + legend + 0.5)
    ax, table = figure.subplots(2, height_ratios=[height, _LINE * lines])
    stride = 2 if narrow and len(found.risk_times) > 6 else 1
    times = found.risk_times[::stride]
    table.set(ylim=(lines - 0.5, -0.5), xticks=[], yticks=[], frame_on=False)
    table.text(0, 0, design.counted, va="center", weight="bold", transform=_beside(table))
    for place, group in enumerate(groups):
        name, style, row = names[place], line_style(place), step * place
        if cause is None:
            design.draw(get_axes(ax), group, name, **style)
        else:
            steps, share, lower, upper = group.incidence[cause].band.T
            get_axes(ax).step(steps, share, where="post", label=plain_text(name), **style)
            draw_band(ax, steps, lower, upper, style["color"])
        look: dict[str, Any] = {"va": "center", "color": style["color"]}
        if above:
            table.text(0, row + 1, plain_text(name), transform=_beside(table), **look)
        elif grouped:
            label, where = plain_text(name), _beside(table)
            table.annotate(
                label, (0, row + 1), (-12, 0), where, "offset points", ha="right", **look
            )
        for time, count in zip(times, group.at_risk[::stride], strict=True):
            table.text(time, row + step, f"{count:,}", ha="center", size="small", **look)
    _frame(found, ax)
    if cause is not None:
        highest = max(np.nanmax(group.incidence[cause].band[:, 1:]) for group in found.groups)
        _frame_incidence(ax, min(1.05 * highest, 1) or 1)
        ax.set_title(plain_text(words.capital(short_text(found.cause_name(cause), 40))), loc="left")
    ax.set_xticks(times, [f"{time:g}" for time in times])
    ax.grid(axis="y", color="0.92")
    table.set_xlim(ax.get_xlim())
    if (own := ax.get_legend()) is not None:
        own.remove()
    if grouped:
        figure.legend(loc="outside upper center", ncols=1 if narrow else 2, frameon=False)


def _beside(ax: "Axes") -> Any:
    return ax.get_yaxis_transform()


def _frame(found: Findings, ax: "Axes") -> None:
    """Label the axes, and start that of time where observation starts."""
    design = design_named(found.design)
    label = f"{(found.unit or 'time').capitalize()} from {design.clock}"
    ax.set_xlabel(plain_text(found.options.time_label or label))
    given = f", given survival to {found.origin:g}" * bool(found.origin)
    if found.groups[0].window:
        given = ", given an event\nby the last cutoff"
    ax.set_ylabel(design.quantity + given * (not found.causes))
    ax.set_yticks(np.linspace(0, 1, 5), ["0%", "25%", "50%", "75%", "100%"])
    first, last = found.origin, max(group.model.time_range_[1] for group in found.groups)
    if last > first:
        ax.set_xlim(first - 0.03 * (last - first), last + 0.03 * (last - first))
        for line in ax.lines:  # before the origin a curve is level only by convention
            times, values = np.asarray(line.get_data())
            line.set_data(np.maximum(times, first), values)


def _frame_incidence(ax: "Axes", top: float) -> None:
    from matplotlib import ticker

    ax.set(ylabel="Cumulative incidence", ylim=(-0.02 * top, 1.02 * top))
    ax.yaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")


def stacked(found: Findings, group: Group, ax: "Axes") -> None:
    """Draw one group's incidences one above the other."""
    shares = np.column_stack([own.band[:, 1] for own in group.incidence.values()])
    names = [found.cause_name(cause) for cause in group.incidence]
    draw_stack(ax, group.band[:, 0], shares, names, steps=True)
    ax.legend(frameon=False, reverse=True, loc="upper left")
    _frame(found, ax)
    _frame_incidence(ax, 1)


def selection(found: Findings, groups: list[Group], ax: "Axes") -> None:
    """Draw the chance that an event at each time is in the registry."""
    for group in groups:
        name = short_text(found.name(group.label)) if found.options.group else None
        group.model.plot_selection(ax, label=name)
    _frame(found, ax)
    ax.set_ylabel("Chance of being in the study")


def forest(regression: Regression, figure: "Figure") -> None:
    """Draw each adjusted ratio with its interval, and the unadjusted one under it."""
    from matplotlib import ticker

    coefficients = regression.coefficients
    both, count = len({c.term for c in coefficients}) > 1, len(coefficients)
    narrow = figure.get_figwidth() < 5
    figure.set_figheight(0.7 + 0.3 * both + (0.55 if narrow else 0.38) * count)
    ax, missing = get_axes(figure.subplots()), [np.nan] * 3
    adjusted = np.array([c.adjusted[2:5] for c in coefficients]).T
    alone = np.array([c.unadjusted[2:5] if c.unadjusted else missing for c in coefficients]).T
    ends = np.append([adjusted, alone], 1.0)
    ends = ends[(ends > 1e-4) & (ends < 1e4)]
    margin = max(ends.max() / ends.min(), 1.5) ** 0.08
    span, rows = (ends.min() / margin, ends.max() * margin), np.arange(count)
    ax.set(xscale="log", xlim=span, ylim=(count - 0.5, -0.5 - 0.2 * narrow))
    ax.set_xlabel(words.capital(words.ratio_name(regression)))
    ax.axvline(1, color="0.6", linewidth=0.8)
    series = [("Adjusted", adjusted, -0.13 * both, "#0072B2", "#0072B2")]
    series += [("Unadjusted", alone, 0.13, "0.45", "white")] * both
    for label, (ratio, lower, upper), shift, colour, face in series:
        ax.hlines(rows + shift, *np.clip([lower, upper], *span), color=colour)
        shown = np.where((ratio > span[0]) & (ratio < span[1]), ratio, np.nan)
        ax.plot(shown, rows + shift, "s", color=colour, mfc=face, markersize=5, label=label)
    names = [plain_text(short_text(words.contrast(c), 40)) for c in coefficients]
    ax.set_yticks([] if narrow else rows, [] if narrow else names)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    for row, name in enumerate(names):
        if narrow:
            box = {"color": "white", "pad": 0}
            ax.text(0, row - 0.42, name, va="center", bbox=box, transform=_beside(ax))
        else:
            text = words.ratio(adjusted[:, row].tolist())
            ax.annotate(text, (1, row), (8, 0), _beside(ax), "offset points", va="center")
    width = np.log10(span[1] / span[0])
    rounds = ticker.LogLocator(subs=(1, 2, 5) if width < 2.2 else (1,), numticks=6)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(5) if width < 0.8 else rounds)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(ticker.NullLocator())
    if both:
        figure.legend(loc="outside upper center", ncols=2, frameon=False)


def correction(found: Findings, group: Group, ax: "Axes") -> None:
    """Draw one group's curve beside those that allow for less."""
    models = {"Corrected": group.model, "Naive": group.naive, "Product-limit": group.product_limit}
    for label, model in models.items():
        if model is not None:
            draw_curve(ax, model.curve_, model.time_range_, label)
    _frame(found, ax)


def families(found: Findings, ax: "Axes") -> None:
    """Draw the best three parametric families beside the nonparametric curve of all the rows."""
    assert isinstance(found.pooled, SurvivalCurve)
    span = (0.0, float(found.pooled.times[-1]))
    draw_curve(ax, found.pooled, span, "Nonparametric")
    for index, row in enumerate(found.families[:3], 1):
        if not np.isnan(row["aic"]):
            own = {k: row[k] for k in ("shape", "scale", "skew") if not np.isnan(row[k])}
            law = Distribution(row["distribution"], **own)
            draw_curve(ax, law, span, row["distribution"], **line_style(index))
