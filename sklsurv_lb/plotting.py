"""Drawing that the estimators, tests and report share. matplotlib is imported on first use."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._utils.typing import Array
from .curve import Curve, SurvivalCurve, exact_survival

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, each with its own dashes, so that curves differ in grey as well.
_COLOURS = ("#0072B2", "#D55E00", "#000000", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", ":", (0, (7, 1.5)), (0, (4, 1, 1, 1, 1, 1)))
_MOST_POINTS = 2000  # in a line or a scatter


def get_axes(ax: "Axes | None") -> "Axes":
    """Return the given axes, or those of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain_text(label: Any) -> str:
    """Keep a user's label from being read as mathematics, or hidden for a leading underscore."""
    text = str(label).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def short_text(label: Any, width: int = 30) -> str:
    """Cut a label that would crowd a plot, keeping both its ends."""
    text = str(label)
    half = width // 2
    return text if len(text) <= width else f"{text[:half]}…{text[1 - half :]}"


def line_style(index: int) -> dict[str, Any]:
    """Return the colour and dashes of the curve with that number."""
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def draw_curve(
    ax: "Axes", curve: Curve, span: tuple[float, float], label: Any, **style: Any
) -> str:
    """Draw a survival curve in the next free style, and return its colour."""
    if isinstance(curve, SurvivalCurve) and len(curve.times) <= _MOST_POINTS:
        lefts = np.nextafter(curve.times, -np.inf) if curve.lefts is None else curve.lefts
        knots = np.concatenate([span, curve.times, lefts, np.nextafter(lefts, -np.inf)])
        times = np.unique(np.clip(knots, *span))
        survival = exact_survival(curve, times)
    else:
        times = np.linspace(*span, _MOST_POINTS)
        survival = curve(times)
    style = line_style(len(ax.get_legend_handles_labels()[0])) | style
    ax.plot(times, survival, label=plain_text(label), **style)
    ax.set(xlabel="Time from onset", ylabel="Share surviving", ylim=(-0.02, 1.02))
    ax.legend(frameon=False)
    return style["color"]


def draw_band(
    ax: "Axes", times: Array, lower: Any, upper: Any, colour: str, *, steps: bool = True
) -> None:
    """Shade a confidence band around a curve, which is a step function unless told otherwise."""
    step: Any = "post" if steps else None
    ax.fill_between(times, lower, upper, step=step, color=colour, alpha=0.18, linewidth=0)


def draw_at_risk(ax: "Axes", times: Array, counts: Array, label: Any, colour: str) -> None:
    """Write a row of numbers at risk under the axis, below any such rows already there."""
    row = sum(text.get_gid() == "at-risk" for text in ax.texts)
    place: dict[str, Any] = {"textcoords": "offset points", "va": "top", "fontsize": "small"}
    drop = -36 - 26 * row
    heading = plain_text(f"At risk: {label}")
    ax.annotate(heading, (0, 0), (0, drop), "axes fraction", gid="at-risk", color=colour, **place)
    for time, count in zip(times, counts, strict=True):
        where = ax.get_xaxis_transform()
        # Weights may sum to very little, and 0 must mean that nobody is left.
        text = f"{count:,.0f}" if count >= 10 else f"{round(count, 9):.2g}"
        ax.annotate(text, (time, 0), (0, drop - 12), where, ha="center", **place)


def draw_intervals(ax: "Axes", labels: Any, estimate: Any, lower: Any, upper: Any) -> None:
    """Draw one estimate and interval a line, from the top down."""
    rows = np.arange(len(labels))
    ax.hlines(rows, lower, upper, color=_COLOURS[0])
    ax.plot(estimate, rows, "o", color=_COLOURS[0])
    ax.set_yticks(rows, [plain_text(label) for label in labels])
    ax.set_ylim(len(rows) - 0.5, -0.5)


def _write_ratio(figures: Sequence[float]) -> str:
    ratio, lower, upper = figures
    return f"{ratio:#.3g} ({lower:#.3g} to {upper:#.3g})" if upper < np.inf else "no estimate"


def draw_forest(
    ax: "Axes",
    labels: Any,
    ratio: Array,
    lower: Array,
    upper: Array,
    *,
    unadjusted: Array | None = None,
    write: Callable[[Sequence[float]], str] = _write_ratio,
    narrow: bool = False,
) -> None:
    """Draw ratios and their intervals on a log scale, with the figures down the right side.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
    labels : sequence of str
    ratio, lower, upper : numpy.ndarray of shape (n_labels,)
    unadjusted : numpy.ndarray of shape (3, n_labels), optional
        A second set of those three, to draw under the first.
    write : callable, optional
        How to write a ratio with the ends of its interval.
    narrow : bool, default=False
        Whether to save width, by putting each label above its line and leaving out the figures.
    """
    adjusted = np.array([ratio, lower, upper], dtype=float)
    rows = np.arange(len(labels))
    _set_ratio_axis(ax, adjusted if unadjusted is None else np.hstack([adjusted, unadjusted]))
    if unadjusted is None:
        _draw_ratios(ax, rows, adjusted, _COLOURS[0])
    else:
        _draw_ratios(ax, rows - 0.13, adjusted, _COLOURS[0], label="Adjusted")
        _draw_ratios(ax, rows + 0.13, unadjusted, "0.45", label="Unadjusted", mfc="white")
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    names = [plain_text(short_text(label, 70)) for label in labels]
    margin = ax.get_yaxis_transform()
    if narrow:
        ax.set(yticks=[], ylim=(len(rows) - 0.5, -0.7))
        for row, name in enumerate(names):
            box = {"color": "white", "pad": 0}
            ax.text(0, row - 0.42, name, va="center", bbox=box, transform=margin)
    else:
        ax.set_yticks(rows, [_on_two_lines(name) for name in names], linespacing=0.95)
        ax.set_ylim(len(rows) - 0.5, -0.5)
        for row, figures in enumerate(adjusted.T.tolist()):
            ax.annotate(write(figures), (1, row), (8, 0), margin, "offset points", va="center")


def _on_two_lines(name: str) -> str:
    """Break a long label at the space nearest its middle."""
    spaces = [place for place, letter in enumerate(name) if letter == " " and place]
    if len(name) <= 40 or not spaces:
        return name
    middle = min(spaces, key=lambda place: abs(place - len(name) / 2))
    return f"{name[:middle]}\n{name[middle + 1 :]}"


def _set_ratio_axis(ax: "Axes", ratios: Array) -> None:
    """Fit a log axis to 1 and to the figures, but for those so extreme as to hide the rest."""
    from matplotlib import ticker

    shown = np.append(ratios[(ratios > 1e-4) & (ratios < 1e4)], 1.0)
    margin = max(shown.max() / shown.min(), 1.5) ** 0.08
    least = shown.min() / margin
    most = shown.max() * margin
    ax.set(xscale="log", xlim=(least, most))
    ax.axvline(1, color="0.6", linewidth=0.8)
    decades = np.log10(most / least)
    round_ratios = ticker.LogLocator(subs=(1, 2, 5) if decades < 2.2 else (1,), numticks=6)
    locator = ticker.MaxNLocator(5, steps=[1, 2, 5, 10]) if decades < 0.8 else round_ratios
    ticks = [float(tick) for tick in locator.tick_values(least, most) if least <= tick <= most]
    ax.set_xticks(sorted([1, *(tick for tick in ticks if not np.isclose(tick, 1))]))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(ticker.NullLocator())


def _draw_ratios(ax: "Axes", rows: Array, ratios: Array, colour: str, **style: Any) -> None:
    ratio, lower, upper = ratios
    least, most = ax.get_xlim()
    ax.hlines(rows, np.clip(lower, least, most), np.clip(upper, least, most), color=colour)
    visible = np.where((ratio > least) & (ratio < most), ratio, np.nan)
    ax.plot(visible, rows, "s", color=colour, markersize=5, **style)


def draw_trend(ax: "Axes", places: Array, values: Array, counts: Array) -> None:
    """Scatter values, and draw a least-squares cubic through them with its 95% band."""
    degree = min(3, len(np.unique(places)) - 1)
    grid = np.linspace(places.min(), places.max(), 100)

    def powers(points: Array) -> Array:  # centred and scaled, or they are nearly collinear
        return np.vander((points - grid[50]) / np.ptp(grid), degree + 1)

    basis = powers(places)
    grid_basis = powers(grid)
    inverse = np.linalg.pinv((basis.T * counts) @ basis)
    coef = inverse @ (basis.T @ (counts * values))
    variance = counts @ (values - basis @ coef) ** 2 / max(counts.sum() - degree - 1, 1)
    trend = grid_basis @ coef
    half_width = 1.96 * np.sqrt(variance * ((grid_basis @ inverse) * grid_basis).sum(axis=1))
    shown = slice(None, None, math.ceil(len(places) / _MOST_POINTS))
    # The points lie under the band, which matplotlib puts at 1.
    ax.plot(places[shown], values[shown], ".", color="0.7", markersize=3, zorder=0.5)
    ax.plot(grid, trend, color=_COLOURS[0])
    draw_band(ax, grid, trend - half_width, trend + half_width, _COLOURS[0], steps=False)


def draw_boxes(ax: "Axes", curve: SurvivalCurve, colour: str) -> None:
    """Shade each fall that the data leave undetermined: any path through its box fits as well."""
    from matplotlib.collections import PolyCollection

    lefts = curve.times if curve.lefts is None else curve.lefts
    falls = zip(lefts, curve.times, np.append(1.0, curve.survival), curve.survival, strict=False)
    boxes = [[(a, top), (b, top), (b, low), (a, low)] for a, b, top, low in falls if a < b]
    ax.add_collection(PolyCollection(boxes, facecolor=colour, alpha=0.45, linewidth=0))


def draw_errors(ax: "Axes", places: Any, values: Any, lower: Any, upper: Any, label: Any) -> None:
    """Join points in the next free style, with a bar for each one's interval."""
    style = line_style(len(ax.collections))
    ax.plot(places, values, marker="o", label=None if label is None else plain_text(label), **style)
    ax.vlines(places, lower, upper, color=style["color"])
    if label is not None:
        ax.legend(frameon=False)


def draw_stack(ax: "Axes", times: Array, shares: Array, labels: Any, *, steps: bool) -> None:
    """Shade a column of shares for each label, one above the other, from dark to light."""
    tops = np.cumsum(shares, axis=1)
    for k, label in enumerate(labels):
        ax.fill_between(
            times,
            tops[:, k] - shares[:, k],
            tops[:, k],
            step="post" if steps else None,
            facecolor=_COLOURS[k % len(_COLOURS)],
            alpha=0.85 - 0.55 * k / max(len(labels) - 1, 1),
            linewidth=0,
            label=plain_text(short_text(label)),
        )
    ax.set(xlabel="Time from onset", ylabel="Cumulative incidence", ylim=(0, 1.02))
    ax.legend(title="Cause", frameon=False, reverse=True, loc="upper left")
