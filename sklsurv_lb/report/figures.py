"""Which figures a report has, and their files."""

import io
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._utils.messages import define
from .._utils.threads import ignoring_warnings
from ..analysis.findings import Findings
from ..exceptions import DataWarning, notice, warn
from ..plotting import get_axes, short_text
from . import drawing, family, rates, words
from .fonts import add_fonts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Widths in inches: of a page, a telephone, and half a page.
WIDE = 7.0
NARROW = 3.7
SMALL = 3.9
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

    def render(self, kind: str, width: float | None = None) -> tuple[bytes, set[str]]:
        """Return the figure as ``"svg"`` or ``"pdf"``, and the characters that it cannot show."""
        import matplotlib.style
        from matplotlib.figure import Figure

        def save() -> bytes:
            out = io.BytesIO()
            figure.savefig(out, format=kind, metadata=dict.fromkeys(_UNDATED[kind]))
            return out.getvalue()

        with (
            ignoring_warnings(UserWarning, "Glyph|Matplotlib currently does|constrained_layout"),
            matplotlib.style.context(["default", _STYLE]),  # second, to be within that one's lock
        ):
            figure = Figure((width or self.width, 3.1), layout="constrained")
            self.draw(figure)
            data = save()  # only now does every tick have its text
            if kind == "svg":  # a browser sets the text in its own fonts
                return data, set()
            has_new_fonts, unprintable = add_fonts(figure)
            if has_new_fonts:
                # Type 42 holds only TrueType outlines, which many East Asian fonts do not have.
                matplotlib.rcParams["pdf.fonttype"] = 3
                data = save()
        return data, unprintable


define(
    "font_lacks_characters",
    "No installed font has the characters {characters!r}, so the PDF figures show boxes for them.",
    "Install a font that has them, such as one of the Noto fonts, or use the SVG figures.",
)


def figure_files(findings: Findings) -> dict[str, bytes]:
    """Return each figure as SVG and as PDF, by the name of its file."""
    files = {}
    unprintable: set[str] = set()
    for picture in pictures(findings):
        for kind in ("svg", "pdf"):
            files[f"{picture.name}.{kind}"], lacking = picture.render(kind)
            unprintable |= lacking
    if unprintable:
        characters = short_text("".join(sorted(unprintable)))
        warn(DataWarning(notice("font_lacks_characters", characters=characters)))
    return files


def pictures(findings: Findings) -> Iterator[Picture]:
    """Yield the figures that apply to these findings."""
    yield from _curves(findings)
    yield from _stacks(findings)
    yield from _forests(findings)
    yield from _rates(findings)
    yield from _checks(findings)


def _curves(findings: Findings) -> Iterator[Picture]:
    n_groups = len(findings.groups)
    ending = _end_of_caption(findings)
    panels = np.array_split(np.arange(n_groups), math.ceil(n_groups / _MOST_OVERLAID))
    for panel, members in enumerate(panels, 1):
        groups = [findings.groups[member] for member in members]
        suffix = f"-{panel}" if panel > 1 else ""
        draw: Callable[[Figure], Any]
        for number, cause in enumerate(findings.causes, 1):
            caption = f"Cumulative incidence of {findings.cause_name(cause)}, {ending}"
            draw = partial(drawing.curves, findings, groups, cause)
            yield Picture(f"incidence-{number}{suffix}", f"incidence-{number}", caption, draw, WIDE)
        caption = f"{words.quantity(findings)}, {ending}"
        draw = partial(drawing.curves, findings, groups, None)
        yield Picture(f"survival{suffix}", "curves", caption, draw, WIDE)
        if findings.has_windows:
            caption = (
                "The chance that an event is seen. Where it is small, few cases bear the curve."
            )
            draw = _on_axes(partial(drawing.selection, findings, groups))
            yield Picture(f"selection{suffix}", "entry", caption, draw)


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


def _stacks(findings: Findings) -> Iterator[Picture]:
    for place, group in enumerate(findings.groups, 1):
        if group.incidence:
            name = words.group_name(findings, group.label)
            caption = f"Incidences for {name}, stacked. The rest have no event yet."
            draw = _on_axes(partial(drawing.stacked, findings, group))
            yield Picture(f"stacked-{place}", "stacked", caption, draw)


def _forests(findings: Findings) -> Iterator[Picture]:
    for place, regression in enumerate(findings.regressions, 1):
        name = f"{regression.rate} ratios".replace(" ", "-")
        caption = f"{words.capital(words.ratio_name(regression))}s"
        if regression.cause is not None:
            name += f"-{place}"
            caption += f"{words.of_cause(findings, regression.cause)},"
        caption += " with 95% confidence intervals. The line at 1 is no effect."
        yield Picture(name, f"ratios-{place}", caption, partial(drawing.forest, regression), WIDE)


def _rates(findings: Findings) -> Iterator[Picture]:
    if findings.fine_gray is not None:
        caption = (
            f"Subdistribution hazard ratios{words.of_cause(findings, findings.fine_gray.cause)}, "
            "with 95% confidence intervals. The line at 1 is no effect."
        )
        draw = partial(drawing.forest, findings.fine_gray)
        yield Picture("fine-gray", "fine-gray", caption, draw, WIDE)
    if findings.mean_counts is not None and findings.mean_counts.models:
        caption = "The mean number of events a subject, with pointwise 95% confidence bands."
        on_axes = _on_axes(partial(rates.draw_counts, findings))
        yield Picture("mean-counts", "mean counts", caption, on_axes, WIDE)
    if (expected := findings.expected_events) is not None:
        others = "" if expected.cause is None else " Other causes count as censoring."
        for place, curves in enumerate(expected.curves):
            name = words.group_name(findings, findings.groups[place].label)
            caption = (
                f"Kaplan-Meier from entry for {name}, with its 95% band, beside the curve that "
                f"the reference rates imply.{others}"
            )
            on_axes = _on_axes(partial(rates.draw_expected, curves))
            yield Picture(f"expected-{place + 1}", "expected", caption, on_axes)


def _checks(findings: Findings) -> Iterator[Picture]:
    if findings.adjusted is not None:
        caption = "Survival adjusted for the covariates, with pointwise 95% confidence bands."
        yield Picture("adjusted", "adjusted", caption, partial(drawing.adjusted, findings), WIDE)
    if findings.entry_sensitivity is not None:
        caption = "The result for each assumed hazard before entry, with its 95% confidence band."
        draw_sensitivity = _on_axes(findings.entry_sensitivity.plot)
        yield Picture("entry-sensitivity", "entry sensitivity", caption, draw_sensitivity)
    for place, label in enumerate(findings.family_fit.checks if findings.family_fit else (), 1):
        caption = (
            f"The check of fit for {words.group_name(findings, label)}: the share of rows at each "
            "time as recorded, and the share that the model expects to have been seen. The last "
            "bar holds all later times."
        )
        draw = _on_axes(partial(family.draw_check, findings, label))
        yield Picture(f"check-{place}", "check", caption, draw, WIDE)
    if findings.sensitivity is not None:
        caption = "The decision for each share of events that dropout could have hidden."
        yield Picture("dropout", "sensitivity", caption, _on_axes(findings.sensitivity.plot))
    if findings.stationarity is not None:
        draw = _on_axes(partial(findings.stationarity.plot, kind="curves"))
        yield Picture("stationarity", "entry", "If onsets were steady, the curves agree.", draw)
        if findings.stationarity.method == "smooth":
            caption = "If onsets were steady, the estimated rate of entry is level."
            yield Picture("entry", "entry", caption, _on_axes(findings.stationarity.plot))
    if findings.curve_methods.corrects_bias:
        for place, group in enumerate(findings.groups, 1):
            caption = f"The curve for {words.group_name(findings, group.label)}, and the naive one."
            draw = _on_axes(partial(drawing.correction, findings, group))
            yield Picture(f"correction-{place}", "correction", caption, draw)
    if findings.pooled is not None and not np.isnan(findings.families[0]["aic"]):
        caption = "The families with the lowest AIC, beside the nonparametric curve."
        draw = _on_axes(partial(drawing.families, findings.pooled, findings.families))
        yield Picture("families", "families", caption, draw)


def _on_axes(draw: Callable[[Any], Any]) -> Callable[["Figure"], Any]:
    return lambda figure: draw(get_axes(figure.subplots()))
