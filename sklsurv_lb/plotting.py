"""Drawing that the estimators, tests and report share. matplotlib is imported on first use."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ._utils.typing import Array
from .curve import Curve, SurvivalCurve, exact_survival

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, each with its own dashes, so that curves differ in grey as well.
_COLOURS = ("#0072B2", "#D55E00", "#000000", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", ":", (0, (7, 1.5)), (0, (4, 1, 1, 1, 1, 1)))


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
    text, half = str(label), width // 2
    return text if len(text) <= width else f"{text[:half]}…{text[1 - half :]}"


def line_style(index: int) -> dict[str, Any]:
    """Return the colour and dashes of the curve with that number."""
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def draw_curve(
    ax: "Axes", curve: Curve, span: tuple[float, float], label: Any, **style: Any
) -> str:
    """Draw a survival curve in the next free style, and return its colour."""
    if isinstance(curve, SurvivalCurve) and len(curve.times) <= 2000:
        lefts = np.nextafter(curve.times, -np.inf) if curve.lefts is None else curve.lefts
        knots = np.concatenate([span, curve.times, lefts, np.nextafter(lefts, -np.inf)])
        times = np.unique(np.clip(knots, *span))
        survival = exact_survival(curve, times)
    else:
        times = np.linspace(*span, 2000)
        survival = curve(times)
    style = line_style(len(ax.get_legend_handles_labels()[0])) | style
    ax.plot(times, survival, label=plain_text(label), **style)
    ax.set(xlabel="Time from onset", ylabel="Share surviving", ylim=(-0.02, 1.02))
    ax.legend(frameon=False)
    return style["color"]


def draw_band(ax: "Axes", times: Array, lower: Any, upper: Any, colour: str) -> None:
    """Shade an interval around a curve."""
    ax.fill_between(times, lower, upper, step="post", color=colour, alpha=0.18, linewidth=0)


def draw_at_risk(ax: "Axes", times: Array, counts: Array, label: Any, colour: str) -> None:
    """Write a row of numbers at risk under the axis, below any such rows already there."""
    row = sum(text.get_gid() == "at-risk" for text in ax.texts)
    place: dict[str, Any] = {"textcoords": "offset points", "va": "top", "fontsize": "small"}
    drop = -36 - 26 * row
    heading = plain_text(f"At risk: {label}")
    ax.annotate(heading, (0, 0), (0, drop), "axes fraction", gid="at-risk", color=colour, **place)
    for time, count in zip(times, counts, strict=True):
        where = ax.get_xaxis_transform()
        ax.annotate(f"{count:,.0f}", (time, 0), (0, drop - 12), where, ha="center", **place)


def draw_intervals(ax: "Axes", labels: Any, estimate: Any, lower: Any, upper: Any) -> None:
    """Draw one estimate and interval a line, from the top down."""
    rows = np.arange(len(labels))
    ax.hlines(rows, lower, upper, color=_COLOURS[0])
    ax.plot(estimate, rows, "o", color=_COLOURS[0])
    ax.set_yticks(rows, [plain_text(label) for label in labels])
    ax.set_ylim(len(rows) - 0.5, -0.5)


def draw_forest(ax: "Axes", labels: Any, ratio: Array, lower: Array, upper: Array) -> None:
    """Draw ratios and their intervals on a log scale, with the figures down the right side."""
    from matplotlib import ticker

    ends = np.concatenate([[1.0], *(v[(lower > 1e-6) & (upper < 1e6)] for v in (lower, upper))])
    margin = max(ends.max() / ends.min(), 2) ** 0.08
    span = ends.min() / margin, ends.max() * margin
    ax.set(xscale="log", xlim=span)
    ax.axvline(1, color="0.6", linewidth=0.8)
    names = [short_text(label) for label in labels]
    draw_intervals(
        ax,
        names,
        np.where((ratio > span[0]) & (ratio < span[1]), ratio, np.nan),
        *np.clip([lower, upper], *span),
    )
    width = np.log10(span[1] / span[0])
    rounds = ticker.LogLocator(subs=(1, 2, 5) if width < 2.2 else (1,), numticks=7)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(5) if width < 0.8 else rounds)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(ticker.NullLocator())
    for row, figures in enumerate(zip(ratio, lower, upper, strict=True)):
        text = (
            "{:#.3g} ({:#.3g} to {:#.3g})".format(*figures)
            if figures[2] < np.inf
            else "no estimate"
        )
        place = ax.get_yaxis_transform()
        ax.annotate(text, (1, row), (6, 0), place, "offset points", va="center", fontsize="small")


def draw_trend(ax: "Axes", places: Array, values: Array, counts: Array) -> None:
    """Scatter values, and draw a cubic through them with its 95% band."""
    degree = min(3, len(np.unique(places)) - 1)
    grid = np.linspace(places.min(), places.max(), 100)
    basis, line = (np.vander((v - grid[50]) / np.ptp(grid), degree + 1) for v in (places, grid))
    inverse = np.linalg.pinv((basis.T * counts) @ basis)
    fit = inverse @ (basis.T @ (counts * values))
    variance = counts @ (values - basis @ fit) ** 2 / max(counts.sum() - degree - 1, 1)
    reach = 1.96 * np.sqrt(variance * ((line @ inverse) * line).sum(axis=1))
    shown = slice(None, None, -(-len(places) // 2000))
    ax.plot(places[shown], values[shown], ".", color="0.7", markersize=3)
    ax.plot(grid, line @ fit, color=_COLOURS[0])
    ax.fill_between(
        grid,
        line @ fit - reach,
        line @ fit + reach,
        color=_COLOURS[0],
        alpha=0.25,
        linewidth=0,
        zorder=3,
    )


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
