"""The findings as one self-contained page."""

import base64
import re
from collections import defaultdict
from importlib.resources import files

from ..analysis.designs import design_named
from ..analysis.findings import Findings
from . import prose
from .figures import NARROW, WIDE, Picture, pictures
from .layout import tables
from .opening import finding
from .words import capital, cause_of, words_for


def render_page(found: Findings) -> str:
    """Return the page. A wide figure is drawn a second time for narrow screens."""
    import jinja2

    shown = defaultdict(list)
    for picture in pictures(found):
        narrow = _address(picture, NARROW) if picture.width == WIDE else None
        shown[picture.part].append((_address(picture), narrow, picture.caption.strip()))
    source = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    page = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    return page.render(
        found=found,
        finding=" ".join(finding(found)),
        cautions=prose.cautions(found),
        design=design_named(found.design).describe(found),
        quantity=design_named(found.design).quantity,
        tables=tables(found),
        pictures=shown,
        verdicts=prose.verdicts(found),
        warnings=[_in_words(found, warning) for warning in found.warnings()],
        methods=prose.methods(found),
    ).lstrip()


def _address(picture: Picture, width: float | None = None) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(picture.render("svg", width)).decode()


def _in_words(found: Findings, warning: str) -> str:
    """Put a test's name in words in place of its class, where a warning begins with that."""
    name = re.split(":| was not run", warning)[0]
    title, cause = words_for(name).title, cause_of(name)
    cause = f" for {found.cause_name(cause)}" * bool(cause)
    return warning if title == name else capital(title) + cause + warning[len(name) :]
