"""What each kind of test asks, what it is called, and whose it is."""

import math
from typing import NamedTuple

from ..analysis.findings import Findings
from ..inference.result import HypothesisResult
from .words import joined, moment, p_clause

STATIONARITY = ("stationarity_paired", "stationarity_smooth")
QUASI_INDEPENDENCE = (
    "quasi_independence_kendall",
    "quasi_independence_cox",
    "quasi_independence_log_rank",
    "quasi_independence_windows",
)


class _Wording(NamedTuple):
    question: str
    title: str
    source: str = ""


_DIFFER = "Does survival differ between groups?"
_STEADY = "Did onsets come at a steady rate?"
_ENTRY = _Wording(
    "Is entry unrelated to lifetime?",
    "test of quasi-independence",
    "Tsai 1990; Martin and Betensky 2005",
)
_WORDINGS = {
    "stationarity_paired": _Wording(
        _STEADY, "paired test of stationarity", "Addona and Wolfson 2006"
    ),
    "stationarity_smooth": _Wording(
        _STEADY, "smooth test of stationarity", "Huang, Ning and Qin 2015"
    ),
    **dict.fromkeys(QUASI_INDEPENDENCE, _ENTRY),
    "quasi_independence_cox": _Wording(_ENTRY.question, "test of entry in Cox's model"),
    "log_rank": _Wording(_DIFFER, "log-rank test", "Mantel 1966"),
    "ning_score": _Wording(_DIFFER, "length-biased score test", "Ning, Qin and Shen 2010"),
    "median": _Wording("Do the medians differ?", "median test", "McVittie and Asgharian 2022"),
    "prh_rank": _Wording(_DIFFER, "reversed-hazards rank test", "Wang 2022"),
    "interval_log_rank": _Wording(_DIFFER, "log-rank test for intervals", "Finkelstein 1986"),
    "shen_weighted_log_rank": _Wording(_DIFFER, "weighted log-rank test", "Shen 2015"),
    "cause_specific_log_rank": _Wording(
        "Does the rate of {cause} differ?", "cause-specific log-rank test", "Mantel 1966"
    ),
    "cumulative_incidence": _Wording(
        "Does the incidence of {cause} by {time} differ?", "Wald test of cumulative incidence"
    ),
    "difference": _Wording("Do the restricted means differ?", "Wald test of restricted means"),
    "dirienzo": _Wording(
        "Do the arms differ, if dropout hid no events?", "dropout-robust test", "DiRienzo 2003"
    ),
}
_PRIMARY_KINDS = {
    "truncated": "log_rank",
    "length-biased": "ning_score",
    "interval": "interval_log_rank",
    "trial": "dirienzo",
    "competing": "cumulative_incidence",
}
_STRATIFIED_WORDINGS = {
    "log_rank": _Wording("Does it differ within strata?", "stratified log-rank test"),
    "cause_specific_log_rank": _Wording(
        "Does the rate of {cause} differ within strata?", "stratified cause-specific log-rank test"
    ),
}


def _wording(kind: str, stratified: bool) -> _Wording:
    return (_STRATIFIED_WORDINGS if stratified else _WORDINGS)[kind]


def assumption_tests(findings: Findings) -> list[HypothesisResult]:
    """Return the tests of how the rows were sampled."""
    return [test for test in findings.tests if test.kind in STATIONARITY + QUASI_INDEPENDENCE]


def comparisons(findings: Findings) -> list[HypothesisResult]:
    """Return the tests of whether groups differ."""
    return [test for test in findings.tests if test.kind not in STATIONARITY + QUASI_INDEPENDENCE]


def primary_test(findings: Findings) -> HypothesisResult | None:
    """Return the one test on which the finding rests, if it gave a p-value. The design fixes it."""
    tests = comparisons(findings)
    if len(findings.leading_groups) < len(findings.groups):
        tests = findings.tests_without_tiny
    stratified = any(test.stratified for test in tests) and findings.design != "trial"
    kind = "log_rank" if stratified else _PRIMARY_KINDS.get(findings.design)
    if kind == "ning_score" and findings.options.incident is not None:
        # That test is not run if there are incident cases, nor the log-rank test without entry.
        kinds = {test.kind for test in tests}
        kind = next((k for k in (kind, "difference", "log_rank") if k in kinds), "median")
    cause = None
    if findings.causes:
        cause = findings.causes[0]
        is_fragile = any(group.is_fragile for group in findings.leading_groups)
        groups_change = findings.joined is not None and findings.joined.group_changes
        if stratified or is_fragile or groups_change or findings.incidence_tested_at is None:
            kind = "cause_specific_log_rank"
    for test in tests:
        if (test.kind, test.cause, test.stratified) == (kind, cause, stratified):
            return None if math.isnan(test.p_value) else test
    # It stands in for a rank test that takes no survey weights.
    return next((test for test in tests if test.kind == "difference"), None)


def title(kind: str, stratified: bool) -> str:
    """Return a test's name in a sentence."""
    return _wording(kind, stratified).title


def with_p_value(test: HypothesisResult) -> str:
    """Write ``log-rank test, p = 0.25``."""
    if math.isnan(test.p_value):
        return f"the {title(test.kind, test.stratified)} cannot tell"
    return f"{title(test.kind, test.stratified)}, {p_clause(test.p_value)}"


def question(findings: Findings, test: HypothesisResult) -> str:
    """Return what a test asks."""
    time = moment(findings, findings.incidence_tested_at or 0)
    cause = findings.cause_name(str(test.cause))
    return _wording(test.kind, test.stratified).question.format(cause=cause, time=time)


def cited(tests: list[HypothesisResult]) -> str:
    """List the tests as a paper would, each once and with its source."""
    return joined(list(dict.fromkeys(map(_citation, tests))))


def _citation(test: HypothesisResult) -> str:
    if test.kind == "quasi_independence_log_rank":  # intervals have no Kendall's tau
        return "the log-rank test of early against late entry"
    _, name, source = _wording(test.kind, test.stratified)
    return f"the {name} ({source})" if source else f"the {name}"
