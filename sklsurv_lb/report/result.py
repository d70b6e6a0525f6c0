"""The result of `analyze`, as text, JSON, a page, a workbook or figures."""

import html
import json
from pathlib import Path
from typing import Any

import pandas as pd

from ..analysis.estimates import read_curve
from ..analysis.findings import Findings
from ..exceptions import collect_warnings
from ..inference.result import HypothesisResult
from .content import content, medians
from .figures import pictures
from .output import write_outputs
from .page import render_page
from .text import render_text
from .workbook import render_workbook


class Report:
    """A finished analysis. It prints as text, and displays in a notebook as its page."""

    def __init__(self, findings: Findings) -> None:
        self._found = findings

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._found = found = state["_found"]
        if "late" not in vars(found):  # release 0.1.0
            found.late, found.origin = found.options.has_entry, found.options.start or 0.0

    @property
    def design(self) -> str:
        """One of "length-biased", "truncated", "interval", "trial", "window" and "competing"."""
        return self._found.design

    @property
    def estimators(self) -> dict[str, Any]:
        """Each group's fitted estimator."""
        return {group.label: group.model for group in self._found.groups}

    @property
    def regression(self) -> Any:
        """The fitted regression, or None. With a cutoff, its clock runs backwards."""
        return self._found.model

    @property
    def tests(self) -> dict[str, HypothesisResult]:
        """Each test's result, by the name of its class."""
        return {result.name: result for result in self._found.tests}

    @property
    def warnings(self) -> list[str]:
        """Every warning, and any rows left out, with their lines in the file."""
        return self._found.warnings()

    def describe_as(self, title: str, command: str | None = None, preface: str = "") -> None:
        """Set the title, the command said to repeat the report, and words to open it with."""
        self._found.preface = preface
        self._found.title, self._found.command = title, command or self._found.command

    def summary(self) -> pd.DataFrame:
        """Return each group's size, events and median, its 95% limits, and the naive median.

        A length-biased analysis with entry adds the product-limit median and its limits.
        """
        groups = self._found.groups
        index = pd.Index([group.label for group in groups], name="group")
        return pd.DataFrame(map(medians, groups), index=index)

    def to_dict(self) -> dict[str, Any]:
        """Return plain values. A figure that is not reached, or does not apply, is None."""
        return content(self._found)

    def to_json(self) -> str:
        """Return `to_dict` as strict JSON."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def to_html(self) -> str:
        """Return one self-contained page."""
        return render_page(self._with_bands())

    def save(self, *, html: Any = None, xlsx: Any = None, figures: Any = None) -> None:
        """Write any of the page, a workbook, and a folder with each figure as SVG and PDF.

        Nothing takes its place until everything is written, and never that of the input.
        """
        found, files = self._with_bands(), []
        if html is not None:
            files.append((html, render_page(found).encode(errors="replace")))
        if xlsx is not None:
            files.append((xlsx, render_workbook(found)))
        for picture in [] if figures is None else pictures(found):
            for kind in ("svg", "pdf"):
                files.append((Path(figures, f"{picture.name}.{kind}"), picture.render(kind)))
        write_outputs(files, found.source, figures)

    def save_html(self, path: Any) -> None:
        """Write the page, whole or not at all, and never over the input."""
        self.save(html=path)

    def __repr__(self) -> str:
        return render_text(self._found)

    def _repr_html_(self) -> str:
        page = html.escape(self.to_html())
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:48em;border:0"></iframe>'

    def _with_bands(self) -> Findings:
        """Return the findings, with the bands that release 0.1.0 did not keep."""
        found = self._found
        for place, group in enumerate(found.groups):
            if group.band is None:
                with collect_warnings():  # the same resamples gave the median's, and their warnings
                    band = read_curve(group.model, found).band
                found.groups[place] = group._replace(band=band)
        return found
