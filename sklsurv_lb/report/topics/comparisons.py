"""The tests of whether the groups differ."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...analysis.findings import (
    SIGNIFICANCE,
    Findings,
)
from ...diagnostics.support import FEWEST_IN_A_GROUP
from .. import hypotheses, phrases, records, words
from ..blocks import Table, View
from ..hypotheses import (
    cited,
    comparisons,
    primary_test,
    title,
    with_p_value,
)
from ..records import Record
from ..words import (
    capital,
    p_value,
)

if TYPE_CHECKING:
    pass


_STRONG = 0.001


def evidence(findings: Findings) -> str:
    """Give the verdict of the design's primary test."""
    test = primary_test(findings)
    if test is None or findings.lacks_intervals:
        return ""
    source = f"({with_p_value(test)})"
    subject = words.uncapital(words.quantity(findings))
    if test.cause is not None:
        measure = "incidence" if test.kind == "cumulative_incidence" else "rate"
        subject = f"the {measure} of {findings.cause_name(test.cause)}"
    elif phrases.obstacle(findings):
        subject = "the rate of events"
    scope = ""
    if phrases.obstacle(findings):
        scope = "at times when they are followed together, "
    elif findings.start and test.kind != "cumulative_incidence":
        scope = "over all follow-up, "
    if findings.options.regressors():  # so that it is not read as the adjusted ratio's test
        scope = f"unadjusted, {scope}"
    if test.p_value >= SIGNIFICANCE:
        what = "between the groups" if test.cause is None else f"in {subject}"
        return f"{scope}the data neither show nor rule out a difference {what} {source}"
    strength = "strong evidence" if test.p_value < _STRONG else "evidence"
    proviso = ", if dropout hid no events" if test.kind == "dirienzo" else ""
    return f"{scope}there is {strength} that {subject} differs between the groups {source}{proviso}"


def _table(findings: Findings) -> Table:
    rows = [["Question", "Test", "p"]]
    for test in hypotheses.comparisons(findings) + findings.tests_without_tiny:
        name = capital(hypotheses.title(test.kind, test.stratified))
        if any(test is other for other in findings.tests_without_tiny):
            name += ", without tiny groups"
        rows.append([hypotheses.question(findings, test), name, p_value(test.p_value)])
    return Table("Could the differences be chance?", rows, "A small p speaks against chance.")


def _methods(findings: Findings) -> Iterator[str]:
    if compared := comparisons(findings):
        yield f"Groups were compared with {cited(compared)}."
    primary = primary_test(findings)
    if primary is not None and findings.tests_without_tiny:
        yield f"The primary test left out groups of under {FEWEST_IN_A_GROUP} subjects."
    if primary is not None and len(compared) > 1:
        yield f"The {title(primary.kind, primary.stratified)} was the primary test."


def _content(findings: Findings) -> Record:
    primary = primary_test(findings)
    tests = findings.tests + findings.tests_without_tiny
    return {
        "primary_test": None if primary is None else primary.name,
        "tests": {test.name: test.to_dict() for test in tests},
    }


VIEW = View(
    "Tests of the groups",
    finding=lambda findings: [evidence(findings)],
    blocks=lambda findings: [_table(findings)],
    methods=_methods,
    content=_content,
    sheets=lambda findings, values: [("Tests", records.flat("name", values["tests"]))],
)
