"""A report's figures, and their files."""

import io
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from .._utils.messages import define
from .._utils.threads import ignoring_warnings
from ..exceptions import DataWarning, notice, warn
from ..plotting import get_axes, short_text
from .fonts import add_fonts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Widths in inches: of a page, a telephone, and half a page.
WIDE = 7.0
NARROW = 3.7
SMALL = 3.9
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "sklsurv-lb",
    "pdf.fonttype": 42,
    "font.size": 9.5,
}
_UNDATED = {"svg": ["Date", "Creator", "Type", "Format"], "pdf": ["CreationDate"]}


class Picture(NamedTuple):
    """A figure's name as a file, its caption, how to draw it, and whether it is shown unasked."""

    name: str
    caption: str
    draw: Callable[["Figure"], Any]
    width: float = SMALL
    is_main: bool = False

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


def figure_files(pictures: Iterable[Picture]) -> dict[str, bytes]:
    """Return each figure as SVG and as PDF, by the name of its file."""
    files = {}
    unprintable: set[str] = set()
    for picture in pictures:
        for kind in ("svg", "pdf"):
            files[f"{picture.name}.{kind}"], lacking = picture.render(kind)
            unprintable |= lacking
    if unprintable:
        characters = short_text("".join(sorted(unprintable)))
        warn(DataWarning(notice("font_lacks_characters", characters=characters)))
    return files


def on_axes(draw: Callable[[Any], Any]) -> Callable[["Figure"], Any]:
    """Turn a function that draws on axes into one that draws a figure."""
    return lambda figure: draw(get_axes(figure.subplots()))
