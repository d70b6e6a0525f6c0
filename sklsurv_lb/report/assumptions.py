"""What the curves assume of the sampling, and how each assumption fared."""

import math
from typing import NamedTuple

from ..analysis.findings import SIGNIFICANCE, STATIONARITY_DOUBT, Findings
from .blocks import Judgement
from .hypotheses import QUASI_INDEPENDENCE, STATIONARITY, with_p_value
from .words import capital, p_clause


class _Assumption(NamedTuple):
    """Its statement, the kinds of test that bear on it, and what to say if none of them ran."""

    statement: str
    kinds: tuple[str, ...] = ()
    untested: str = "The data cannot show this. Judge it from how the study was run."
    doubt: float = SIGNIFICANCE  # a p-value up to this leaves it in doubt


_NOT_RUN = "The test could not be run on these rows."
_ASSUMPTIONS = {
    "stationarity": _Assumption(
        "New cases arose at a steady rate in the time before recruitment.",
        STATIONARITY,
        "It was not tested here, which takes entry times. Judge it from outside evidence.",
        STATIONARITY_DOUBT,
    ),
    "independent_entry": _Assumption(
        "A person's time of entry says nothing about how long they would live.",
        QUASI_INDEPENDENCE,
        _NOT_RUN,
    ),
    "independent_censoring": _Assumption(
        "People whose follow-up ended were at the same risk as those who stayed."
    ),
    "independent_visits": _Assumption(
        "Visits were not brought forward or put off because of the event."
    ),
    "no_hidden_events": _Assumption(
        "For the main test: dropout hid no events.",
        untested="The data cannot show this. “What dropout could hide” says how much it matters.",
    ),
    "independent_dropout": _Assumption(
        "For curves and hazard ratios: those who left were like those who stayed."
    ),
    "independent_onset": _Assumption(
        "The date of onset says nothing about the time to the event.", QUASI_INDEPENDENCE, _NOT_RUN
    ),
    "family": _Assumption(
        "The times follow the fitted family of distributions.",
        untested="See how well the observed shares agree with those expected to be seen.",
    ),
    "onset_in_window": _Assumption(
        "Within its range, onset was as likely early as late, but for any growth that was stated."
    ),
    "steady_onsets": _Assumption("Onsets came at a steady rate in the time before recruitment."),
    "exact_answers": _Assumption("People recalled rightly how long their spell had lasted."),
    "even_recording": _Assumption(
        "Within its window, an event was as likely to be recorded early as late."
    ),
}


def judge_sampling(findings: Findings) -> list[Judgement]:
    """Return each assumption of the curves, and how it fared."""
    return [_judge(findings, _ASSUMPTIONS[code]) for code in findings.curve_methods.assumptions]


def _judge(findings: Findings, assumption: _Assumption) -> Judgement:
    p_value = findings.family_fit and findings.family_fit.stationarity_p
    if assumption is _ASSUMPTIONS["steady_onsets"] and isinstance(p_value, float):
        evidence = "Smooth test of stationarity, less all that the ranges could add"
        result = "cannot tell" if math.isnan(p_value) else p_clause(p_value)
        return Judgement(assumption.statement, f"{evidence}: {result}.", p_value)
    tests = [test for test in findings.tests if test.kind in assumption.kinds]
    if not tests:
        return Judgement(assumption.statement, assumption.untested)
    evidence = capital("; ".join(map(with_p_value, tests))) + "."
    p_values = [test.p_value for test in tests if not math.isnan(test.p_value)]
    if len(p_values) < len(tests):
        evidence += " The times are too coarsely rounded."
    least = min(p_values, default=math.nan)
    if assumption.kinds != QUASI_INDEPENDENCE or not p_values:
        return Judgement(assumption.statement, evidence, least, assumption.doubt)
    if len(p_values) > 1:  # Bonferroni's correction
        evidence += " With two tests, either counts against it if its p is below 0.025."
    at_worst = len(p_values) * findings.allowing_for_clusters(least)
    if len(p_values) * least < SIGNIFICANCE <= at_worst:
        evidence += " But the tests take rows to be independent, and the clusters could explain it."
        return Judgement(assumption.statement, evidence, at_worst, doubt=math.inf)
    return Judgement(assumption.statement, evidence, at_worst, assumption.doubt)
