"""What every topic assumes, how each assumption fared, and the tests behind that."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from ...analysis.findings import (
    SMOOTH_BAR,
    STATIONARITY_DOUBT,
    Findings,
)
from .. import drawing, hypotheses, words
from ..blocks import Block, Caution, Table, Verdicts, View
from ..figures import Picture, on_axes
from ..hypotheses import (
    STATIONARITY,
    assumption_tests,
    cited,
    title,
)
from ..records import Record
from ..whole import judgements
from ..words import (
    capital,
    number,
    p_value,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_CANNOT_TELL = "cannot tell"


def _cautions(findings: Findings) -> Iterator[Caution]:
    contradicted = [j for j in judgements(findings) if j.is_contradicted and j.bears_on_finding]
    if contradicted:
        clauses = [f"that {words.uncapital(j.statement).rstrip('.')}" for j in contradicted]
        text = f"The data contradict the assumption {', and the one '.join(clauses)}."
        yield Caution(text, has_warning=all(j.has_warning for j in contradicted))


def _blocks(findings: Findings) -> Iterator[Block]:
    yield Verdicts(judgements(findings))
    yield _tests(findings)
    test = findings.stationarity
    if test is not None:
        draw = on_axes(partial(_draw_stationarity, findings, "curves"))
        yield Picture("stationarity", "If onsets were steady, the curves agree.", draw)
        if test.method == "smooth":
            caption = "If onsets were steady, the estimated rate of entry is level."
            yield Picture("entry", caption, on_axes(partial(_draw_stationarity, findings, None)))


def _draw_stationarity(findings: Findings, kind: str | None, ax: "Axes") -> None:
    assert findings.stationarity is not None
    findings.stationarity.plot(ax, kind=kind)
    drawing.time_axis(findings, ax, ax.get_xlabel() + words.in_unit(findings))


def _tests(findings: Findings) -> Table:
    rows = [["Question", "p", "Test", "Statistic", "Method"]]
    for test in findings.tests:
        name = capital(title(test.kind, test.stratified))
        p = p_value(test.p_value) or _CANNOT_TELL
        question = hypotheses.question(findings, test)
        rows.append([question, p, name, number(test.statistic), test.method])
    return Table("Every test", rows, _bootstrap_note(findings))


def _bootstrap_note(findings: Findings) -> str:
    """Say so if a test that permutes by default had to use the bootstrap."""
    for test in findings.tests:
        if test.kind in ("ning_score", "prh_rank") and test.calibration == "bootstrap":
            return "The groups differ in entry or censoring, so rank tests use the bootstrap."
    return ""


def _methods(findings: Findings) -> list[str]:
    sentences = []
    checks = assumption_tests(findings)
    if checks:
        checked = "The pattern of entry"
        if findings.has_windows:
            checked = "Independence of the times and their windows"
        sentences.append(f"{checked} was checked with {cited(checks)}.")
    if any(test.kind == "quasi_independence_cox" for test in checks):
        sentences.append("The two tests of independent entry were each judged at the 2.5% level.")
    if findings.options.design == "auto" and any(test.kind in STATIONARITY for test in checks):
        smooth = f", and the smooth test p > {SMOOTH_BAR:g}" if findings.is_since_0_4 else ""
        sentences.append(
            "Methods for length-biased data were to be used only if both tests of stationarity "
            f"gave p > {STATIONARITY_DOUBT:g}{smooth}."
        )
    return sentences


def _content(findings: Findings) -> Record:
    keys = ("assumption", "verdict", "evidence")
    rows = [(each.statement, each.verdict, each.evidence) for each in judgements(findings)]
    return {"assumptions": [dict(zip(keys, row, strict=True)) for row in rows]}


VIEW = View(
    "Assumptions",
    cautions=_cautions,
    blocks=_blocks,
    methods=_methods,
    content=_content,
    sheets=lambda findings, values: [("Assumptions", values["assumptions"])],
)
