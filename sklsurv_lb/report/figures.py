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
from .words import capital, condition, ratio_name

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
    yield from _curves(found)
    for place, regression in enumerate(found.regressions, 1):
        name, cause = ratio_name(regression), regression.cause
        of = "" if cause is None else f" for {found.cause_name(cause)},"
        caption = f"{capital(name)}s{of} with 95% confidence intervals. The line at 1 is no effect."
        name = f"{regression.rate} ratios".replace(" ", "-") + f"-{place}" * (cause is not None)
        yield Picture(name, f"ratios-{place}", caption, partial(drawing.forest, regression), WIDE)
    yield from _checks(found)


def _curves(found: Findings) -> Iterator[Picture]:
    design, count, given = design_named(found.design), len(found.groups), condition(found)
    if given:
        opens = given.startswith(("survival", "no event")) and found.origin != found.options.start
        given = given.replace("survival to", "living to") + ", when observation starts" * opens
        given = f" It is conditional on {given}."
    rest = f", with pointwise 95% confidence bands.{given} {design.counts(found)} {design.caption}"
    panels = np.array_split(np.arange(count), -(-count // _MOST_OVERLAID))
    for place, rows in enumerate(panels):
        groups, more = [found.groups[row] for row in rows], f"-{place + 1}" * bool(place)
        draw: Callable[[Figure], Any]
        for number, cause in enumerate(found.causes, 1):
            caption = f"Cumulative incidence of {found.cause_name(cause)}{rest}"
            draw = partial(drawing.curves, found, groups, cause)
            yield Picture(f"incidence-{number}{more}", f"incidence-{number}", caption, draw, WIDE)
        draw = partial(drawing.curves, found, groups, None)
        yield Picture(f"survival{more}", "curves", design.quantity + rest, draw, WIDE)
        if groups[0].window:
            caption = (
                "The chance that an event is seen. Where it is small, few cases bear the curve."
            )
            draw = _on_axes(partial(drawing.selection, found, groups))
            yield Picture(f"selection{more}", "entry", caption, draw)
    for place, group in enumerate(found.groups if found.causes else [], 1):
        caption = f"Incidences for {found.name(group.label)}, stacked. The rest have no event yet."
        draw = _on_axes(partial(drawing.stacked, found, group))
        yield Picture(f"stacked-{place}", "stacked", caption, draw)


def _checks(found: Findings) -> Iterator[Picture]:
    design = design_named(found.design)
    if found.sensitivity is not None:
        caption = "The decision for each share of events that dropout could have hidden."
        yield Picture("dropout", "sensitivity", caption, _on_axes(found.sensitivity.plot))
    if found.stationarity is not None:
        draw = _on_axes(partial(found.stationarity.plot, kind="curves"))
        yield Picture("stationarity", "entry", "If onsets were steady, the curves agree.", draw)
        if found.stationarity.method == "smooth":
            caption = "If onsets were steady, the estimated rate of entry is level."
            yield Picture("entry", "entry", caption, _on_axes(found.stationarity.plot))
    if design.naive and (found.late or found.design not in ("truncated", "competing")):
        for place, group in enumerate(found.groups, 1):
            caption = f"The curve for {found.name(group.label)}, and the naive one."
            draw = _on_axes(partial(drawing.correction, found, group))
            yield Picture(f"correction-{place}", "correction", caption, draw)
    if found.families and not np.isnan(found.families[0]["aic"]):
        caption = "The families with the lowest AIC, beside the nonparametric curve."
        yield Picture("families", "families", caption, _on_axes(partial(drawing.families, found)))


def _on_axes(draw: Callable[[Any], Any]) -> Callable[["Figure"], Any]:
    return lambda figure: draw(get_axes(figure.subplots()))
