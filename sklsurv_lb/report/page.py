"""The findings as one self-contained page."""

import base64
from importlib.resources import files

from ..analysis.findings import Findings
from ..analysis.study_file import study_file_text
from . import heading, whole
from .figures import NARROW, WIDE, Picture
from .notices import by_weight


def render_page(findings: Findings) -> str:
    """Return the page: each topic's main results, with the rest folded away under them."""
    import jinja2

    source = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True)
    environment.filters |= {"kind": lambda block: type(block).__name__, "addresses": _addresses}
    cautions = [caution.text for caution in whole.cautions(findings) if caution.in_opening]
    warnings, lesser_warnings = by_weight(findings, cautions)
    return (
        environment.from_string(source)
        .render(
            findings=findings,
            title=heading.title(findings),
            preface=heading.preface(findings),
            finding=whole.finding(findings),
            cautions=cautions,
            sections=whole.sections(findings),
            warnings=warnings,
            lesser_warnings=lesser_warnings,
            methods=whole.methods_paragraph(findings),
            command=heading.command(findings),
            study_file=study_file_text(findings.options),
        )
        .lstrip()
    )


def _addresses(picture: Picture) -> tuple[str, str | None]:
    """Return a figure as a data URL and, if it is wide, again for narrow screens."""
    return _data_url(picture), _data_url(picture, NARROW) if picture.width == WIDE else None


def _data_url(picture: Picture, width: float | None = None) -> str:
    svg, _ = picture.render("svg", width)
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
