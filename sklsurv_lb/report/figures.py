"""The page's pictures, as SVG."""

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..analysis.findings import Findings, Group
from ..curve import SurvivalCurve
from ..distributions import Distribution
from ..estimators.nonparametric.product_limit import ProductLimit
from ..exceptions import collect_warnings
from ..plotting import (
    draw_band,
    draw_boxes,
    draw_curve,
    get_axes,
    line_style,
    plain_text,
    short_text,
)
from .text import unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_OVERLAID = 6
_STYLE: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "sklsurv-lb", "font.size": 11}


class Picture(NamedTuple):
    """An image as a data address, and its caption."""

    address: str
    caption: str


def pictures(found: Findings) -> dict[str, list[Picture]]:
    """Draw the pictures for each part of the page."""
    drawn: dict[str, list[Picture]] = {
        "design": [],
        "curves": [],
        "families": [],
        "sensitivity": [],
    }
    if found.stationarity is not None:
        caption = "If onsets were steady, the two curves agree."
        drawn["design"].append(_picture(partial(found.stationarity.plot, kind="curves"), caption))
        if found.stationarity.method == "smooth":
            caption = "If onsets were steady, the estimated rate of entry is level."
            drawn["design"].append(_picture(found.stationarity.plot, caption))
    if 1 < len(found.groups) <= _MOST_OVERLAID:
        caption = "Both arms." if found.design == "trial" else "All groups, corrected."
        drawn["curves"].append(_picture(partial(_overlay, found), caption))
    boxes = " Within a box the data cannot place the curve." if found.design == "interval" else ""
    for group in found.groups:
        caption = f"Group “{group.label}”. The band joins pointwise 95% intervals.{boxes}"
        drawn["curves"].append(_picture(partial(_group, found, group), caption))
    if found.families and not np.isnan(found.families[0]["aic"]):
        caption = "The families with the lowest AIC, beside the nonparametric curve."
        drawn["families"].append(_picture(partial(_families, found), caption))
    if found.sensitivity is not None:
        caption = "The decision for each share of events that dropout could have hidden."
        drawn["sensitivity"].append(_picture(found.sensitivity.plot, caption))
    return drawn


def _picture(draw: Callable[["Axes"], Any], caption: str) -> Picture:
    import matplotlib.style
    from matplotlib.figure import Figure

    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser sets the text in its own fonts, so a glyph that matplotlib lacks is no loss.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not|constrained_layout")
        figure, svg = Figure(figsize=(5, 3.8), layout="constrained"), io.BytesIO()
        draw(get_axes(figure.subplots()))
        figure.savefig(
            svg, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Type", "Format"])
        )
    return Picture(
        "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode(), caption
    )


def _frame(found: Findings, ax: "Axes") -> tuple[float, float]:
    """Label the time axis, and return the span that all groups share."""
    options = found.options
    origin = "randomisation" if found.design == "trial" else "onset"
    ax.set_xlabel(f"{(unit(found) or 'time').capitalize()} from {origin}")
    first = options.start or 0.0
    last = max(group.model.time_range_[1] for group in found.groups)
    if len(found.risk_times) and found.risk_times[0] > (first + last) / 2:  # entry at late ages
        first = 2 * found.risk_times[0] - found.risk_times[min(1, len(found.risk_times) - 1)]
    if last > first:
        ax.set_xlim(first, last + 0.02 * (last - first))
    return first, last


def _overlay(found: Findings, ax: "Axes") -> None:
    for group in found.groups:
        draw_curve(ax, group.model.curve_, group.model.time_range_, short_text(group.label))
    _frame(found, ax)


def _group(found: Findings, group: Group, ax: "Axes") -> None:
    model = group.model
    name = "Kaplan-Meier" if found.design == "trial" else "Corrected"
    colour = draw_curve(ax, model.curve_, model.time_range_, name)
    if found.design != "trial":
        draw_curve(ax, group.naive.curve_, group.naive.time_range_, "Naive Kaplan-Meier")
    if (other := group.product_limit) is not None:
        draw_curve(ax, other.curve_, other.time_range_, "Product-limit")
    times = np.linspace(min(_frame(found, ax)[0], model.time_range_[1]), model.time_range_[1], 400)
    with collect_warnings():  # the same resamples gave the median's interval, and its warnings
        options = {} if isinstance(model, ProductLimit) else found.resampling
        band = model.confidence_interval(times, **options)
    draw_band(ax, times, band["lower"], band["upper"], colour)
    draw_boxes(ax, model.curve_, colour)
    ax.set_title(plain_text(short_text(group.label)))


def _families(found: Findings, ax: "Axes") -> None:
    assert isinstance(found.pooled, SurvivalCurve)
    span = (0.0, float(found.pooled.times[-1]))
    draw_curve(ax, found.pooled, span, "Nonparametric")
    for index, row in enumerate(found.families[:3], 1):
        if not np.isnan(row["aic"]):
            own = {
                name: row[name] for name in ("shape", "scale", "skew") if not np.isnan(row[name])
            }
            law = Distribution(row["distribution"], **own)
            draw_curve(ax, law, span, row["distribution"], **line_style(index))
    ax.set_xlabel("Time from onset")
