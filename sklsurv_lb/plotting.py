"""Drawing that the estimators, tests and report share. matplotlib is imported on first use."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ._typing import Array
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
