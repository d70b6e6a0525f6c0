"""Which figures a report has, and their files."""

import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..analysis.designs import design_named
from ..analysis.findings import Findings
from ..plotting import get_axes
from . import drawing
from .words import moment

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDE, NARROW, SMALL = 7.0, 3.7, 3.9  # inches: a page, a telephone, and half a page
_MOST_OVERLAID = 6
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "sklsurv-lb",
    "pdf.fonttype": 42,
    "font.size": 9.5,
}
_UNDATED = {"svg": ["Date", "Creator", "Type", "Format"], "pdf": ["CreationDate"]}


class Picture(NamedTuple):
    """A figure's name as a file, the part of the page that shows it, and how to draw it."""

    name: str
    part: str
    caption: str
    draw: Callable[["Figure"], Any]
    width: float = SMALL

    def render(self, kind: str, width: float | None = None) -> bytes:
        """Return the figure as ``"svg"`` or ``"pdf"``."""
        import matplotlib.style
        from matplotlib.figure import Figure

        with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            # A browser sets the text in its own fonts, so a glyph that matplotlib lacks is no loss.
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does|constrained_layout")
            figure, out = Figure((width or self.width, 3.1), layout="constrained"), io.BytesIO()
            self.draw(figure)
            figure.savefig(out, format=kind, metadata=dict.fromkeys(_UNDATED[kind]))
        return out.getvalue()


def pictures(found: Findings) -> Iterator[Picture]:
    """Yield the figures that apply to these findings."""
    design, count = design_named(found.design), len(found.groups)
    given = ""
    draw: Callable[[Figure], Any]
    if found.origin:
        why = "" if found.origin == found.options.start else ", when observation starts"
        given = f" It is conditional on living to {moment(found, found.origin)}{why}."
    rising = " They can rise, because people join late." * found.late
    caption = (
        f"{design.quantity}, with pointwise 95% confidence bands.{given} Under the axis are the "
        f"numbers being followed.{rising} {design.caption}"
    )
    for place, rows in enumerate(np.array_split(np.arange(count), -(-count // _MOST_OVERLAID))):
        draw = partial(drawing.curves, found, [found.groups[row] for row in rows])
        yield Picture("survival" + f"-{place + 1}" * bool(place), "curves", caption, draw, WIDE)
    if found.regression is not None:
        caption = "Hazard ratios with 95% confidence intervals. The line at 1 is no effect."
        draw = partial(drawing.forest, found.regression.coefficients)
        yield Picture("hazard-ratios", "ratios", caption, draw, WIDE)
    if found.sensitivity is not None:
        caption = "The decision for each share of events that dropout could have hidden."
        yield Picture("dropout", "sensitivity", caption, _on_axes(found.sensitivity.plot))
    if found.stationarity is not None:
        draw = _on_axes(partial(found.stationarity.plot, kind="curves"))
        yield Picture("stationarity", "entry", "If onsets were steady, the curves agree.", draw)
        if found.stationarity.method == "smooth":
            caption = "If onsets were steady, the estimated rate of entry is level."
            yield Picture("entry", "entry", caption, _on_axes(found.stationarity.plot))
    if design.naive and (found.late or found.design != "truncated"):
        for place, group in enumerate(found.groups, 1):
            caption = f"The curve for {found.name(group.label)}, and the naive one."
            draw = _on_axes(partial(drawing.correction, found, group))
            yield Picture(f"correction-{place}", "correction", caption, draw)
    if found.families and not np.isnan(found.families[0]["aic"]):
        caption = "The families with the lowest AIC, beside the nonparametric curve."
        yield Picture("families", "families", caption, _on_axes(partial(drawing.families, found)))


def _on_axes(draw: Callable[[Any], Any]) -> Callable[["Figure"], Any]:
    return lambda figure: draw(get_axes(figure.subplots()))
