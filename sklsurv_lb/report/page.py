"""The findings as one self-contained page."""

import base64
from collections import defaultdict
from importlib.resources import files

from ..analysis.findings import Findings
from . import heading, words
from .assumptions import cautions, verdicts
from .figures import NARROW, WIDE, Picture, pictures
from .layout import tables
from .methods import methods_paragraph, plain_description
from .notices import all_warnings
from .opening import opening
from .population import entry_paragraph


def render_page(findings: Findings) -> str:
    """Return the page. A wide figure is drawn a second time for narrow screens."""
    import jinja2

    images = defaultdict(list)
    for picture in pictures(findings):
        narrow = _data_url(picture, NARROW) if picture.width == WIDE else None
        images[picture.part].append((_data_url(picture), narrow, picture.caption))
    source = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    return template.render(
        findings=findings,
        title=heading.title(findings),
        preface=heading.preface(findings),
        command=heading.command(findings),
        design=heading.design(findings),
        reason=heading.reason(findings),
        budget_cuts=heading.budget_cuts(findings),
        row_account=heading.row_account(findings),
        finding=opening(findings),
        cautions=cautions(findings),
        description=plain_description(findings),
        dependent_entry=entry_paragraph(findings),
        quantity=words.quantity(findings),
        tables=tables(findings),
        pictures=images,
        verdicts=verdicts(findings),
        warnings=all_warnings(findings, tests_in_words=True),
        methods=methods_paragraph(findings),
    ).lstrip()


def _data_url(picture: Picture, width: float | None = None) -> str:
    svg, _ = picture.render("svg", width)
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
