"""The result of `analyze`, as text, JSON, a page, a workbook or figures."""

import html
import json
from pathlib import Path
from typing import Any

import pandas as pd

from ..analysis.findings import Findings
from ..analysis.topics import regression
from ..inference.result import HypothesisResult
from .figures import figure_files
from .migration import add_bands, migrate, results_of
from .notices import all_warnings
from .output import check_outputs, write_outputs, writing
from .page import render_page
from .text import render_text
from .topics.curves import medians
from .whole import content, pictures
from .workbook import render_workbook


class Report:
    """A finished analysis. It prints as text, and displays in a notebook as its page.

    Parameters
    ----------
    findings : Findings
        The results of the analysis. Call `analyze`, which makes them and returns the report.

    See Also
    --------
    analyze : A whole analysis of a table.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklsurv_lb import analyze
    >>> report = analyze(pd.DataFrame({"years": [1.0, 2.0, 3.0]}), time="years")
    >>> report.estimators["all"].median_
    2.0
    """

    def __init__(self, findings: Findings) -> None:
        self._findings = findings

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_found" in state:  # from release 0.1.0 or 0.2.0
            state = {"_findings": migrate(vars(state["_found"]))}
        elif "results" not in vars(state["_findings"]):  # from release 0.3.0
            state["_findings"].results = results_of(vars(state["_findings"]))
        vars(self).update(state)

    @property
    def design(self) -> str:
        """The name of the design.

        It is "length-biased", "truncated", "interval", "trial", "window", "competing",
        "uncertain-onset" or "current-duration".
        """
        return self._findings.design

    @property
    def estimators(self) -> dict[str, Any]:
        """Each group's fitted estimator."""
        return {group.label: group.model for group in self._findings.groups}

    @property
    def regression(self) -> Any:
        """The fitted regression, or None. With a cutoff, its time scale is reversed."""
        result = regression.TOPIC.result(self._findings)
        return None if result is None else result.model

    @property
    def tests(self) -> dict[str, HypothesisResult]:
        """Each test's result, by the name of its class."""
        return {result.name: result for result in self._findings.tests}

    @property
    def warnings(self) -> list[str]:
        """Every warning, and any rows left out, with their lines in the file."""
        return all_warnings(self._findings)

    def describe_as(self, title: str, command: str | None = None, preface: str = "") -> None:
        """Set the words that head the report.

        Parameters
        ----------
        title : str
            The report's heading.
        command : str, optional
            The command that is said to repeat the analysis. By default it stays as it is.
        preface : str, default=""
            A paragraph to open with.
        """
        self._findings.given_text.update(title=title, preface=preface)
        if command:
            self._findings.given_text["command"] = command

    def summary(self) -> pd.DataFrame:
        """Return each group's size, events and median, its 95% interval, and the naive median.

        A length-biased analysis with entry adds the product-limit median and its interval.

        Returns
        -------
        pandas.DataFrame
            A row for each group.
        """
        groups = self._findings.groups
        index = pd.Index([group.label for group in groups], name="group")
        return pd.DataFrame(map(medians, groups), index=index)

    def to_dict(self) -> dict[str, Any]:
        """Return plain values. A figure that is not reached, or does not apply, is None.

        Returns
        -------
        dict
            What ``sklsurv-lb analyze --json`` prints.
        """
        return content(self._findings)

    def to_json(self) -> str:
        """Return `to_dict` as strict JSON.

        Returns
        -------
        str
            One JSON object, with no NaN or infinity in it.
        """
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def to_text(self, *, full: bool = False) -> str:
        """Return the report as the terminal shows it.

        Parameters
        ----------
        full : bool, default=False
            Whether to give every table and warning, and the methods, or only the main ones.

        Returns
        -------
        str
            The text.
        """
        return render_text(self._findings, full=full)

    def to_html(self) -> str:
        """Return one self-contained page.

        Returns
        -------
        str
            The HTML, with its figures inside it.
        """
        add_bands(self._findings)
        return render_page(self._findings)

    def save(self, *, html: Any = None, xlsx: Any = None, figures: Any = None) -> None:
        """Write any of the page, a workbook, and a folder with each figure as SVG and PDF.

        Nothing takes its place until everything is written, and never that of the input.

        Parameters
        ----------
        html, xlsx : path, optional
            The files for the page and for the workbook.
        figures : path, optional
            The folder for the figures. It is made if need be.
        """
        findings = self._findings
        add_bands(findings)
        files = []
        if html is not None:
            files.append((html, render_page(findings).encode(errors="replace")))
        if xlsx is not None:
            with writing(xlsx):  # its sheets pass through temporary files
                files.append((xlsx, render_workbook(findings)))
        if figures is not None:
            files += [
                (Path(figures, name), data)
                for name, data in figure_files(pictures(findings)).items()
            ]
        check_outputs([path for path, _ in files], findings.options.rates, figures)
        write_outputs(files, findings.source, figures)

    def save_html(self, path: Any) -> None:
        """Write the page, whole or not at all, and never over the input.

        Parameters
        ----------
        path : path
            The file to write.
        """
        self.save(html=path)

    def __repr__(self) -> str:
        return self.to_text(full=self._findings.options.full)

    def _repr_html_(self) -> str:
        page = html.escape(self.to_html())
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:48em;border:0"></iframe>'
