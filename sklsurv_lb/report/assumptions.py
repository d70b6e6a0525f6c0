"""What the results assume, and how each assumption fared."""

import math
from typing import NamedTuple

from ..analysis.findings import SIGNIFICANCE, STATIONARITY_DOUBT, Findings, Regression
from .hypotheses import QUASI_INDEPENDENCE, STATIONARITY, with_p_value
from .words import capital, joined, of_cause, p_clause


class Verdict(NamedTuple):
    """An assumption, how it fared in a word or two, and the evidence."""

    assumption: str
    verdict: str
    evidence: str


class _Assumption(NamedTuple):
    """Its statement, the kinds of test that bear on it, and what to say if none of them ran."""

    statement: str
    kinds: tuple[str, ...] = ()
    untested: str = "The data cannot show this. Judge it from how the study was run."
    doubt: float = SIGNIFICANCE  # a p-value up to this leaves it in doubt


class _Judgement(NamedTuple):
    """An assumption with the p-value that decides it, which is None if it was not tested.

    It is NaN if the tests ran and could not tell.
    """

    statement: str
    evidence: str
    p_value: float | None = None
    doubt: float = SIGNIFICANCE

    @property
    def is_contradicted(self) -> bool:
        return self.p_value is not None and self.p_value < SIGNIFICANCE

    @property
    def verdict(self) -> str:
        if self.p_value is None:
            return "Not tested"
        if math.isnan(self.p_value):
            return "Cannot tell"
        if self.is_contradicted:
            return "Contradicted"
        return "In doubt" if self.p_value <= self.doubt else "No sign against"


# Warnings that the table may not mean what it was taken to mean, which would void the finding.
_MISREADINGS = {
    "status_column_unused",
    "event_column_named_for_censoring",
    "identifier_repeats",
    "end_latest_blank",
    "events_at_entry",
}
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


def verdicts(findings: Findings) -> list[Verdict]:
    """Return each assumption, and how it fared."""
    return [Verdict(j.statement, j.verdict, j.evidence) for j in _judgements(findings)]


def cautions(findings: Findings) -> list[str]:
    """Return what a reader of the opening alone must also be told."""
    remarks = findings.notes + findings.warnings
    sentences = [each.for_command() for each in remarks if each.code in _MISREADINGS]
    contradicted = [j.statement for j in _judgements(findings) if j.is_contradicted]
    if contradicted:
        clauses = [f"that {text[0].lower()}{text[1:].rstrip('.')}" for text in contradicted]
        sentences.append(f"The data contradict the assumption {', and the one '.join(clauses)}.")
    if len(findings.groups) > 1 and findings.has_windows and not findings.differences:
        sentences.append(
            "The groups' curves cover different spans of time, and cannot be compared."
        )
    codes = [each for each in findings.warnings if each.code == "value_may_mean_missing"]
    if codes:
        columns = joined(list(dict.fromkeys(repr(each.facts["column"]) for each in codes)))
        sentences.append(f"A value in {columns} may be a code for missing.")
    if any(each.code == "family_fits_poorly" for each in findings.warnings):
        sentences.append("That distribution fits the data poorly.")
    if any(each.code == "extrapolated_after_cutoff" for each in findings.warnings):
        sentences.append("Most events may lie beyond the cutoff, so the figures are unreliable.")
    if findings.n_dropped:
        sentences.append(f"Rows of the file that could not be used: {findings.n_dropped:,}.")
    return sentences


def _judgements(findings: Findings) -> list[_Judgement]:
    codes = findings.curve_methods.assumptions
    of_curves = [_judge(findings, _ASSUMPTIONS[code]) for code in codes]
    of_ratios = [_judge_proportionality(findings, fit) for fit in findings.regressions]
    return of_curves + of_ratios + _of_fine_gray(findings)


def _judge(findings: Findings, assumption: _Assumption) -> _Judgement:
    p_value = findings.family_fit and findings.family_fit.stationarity_p
    if assumption is _ASSUMPTIONS["steady_onsets"] and isinstance(p_value, float):
        evidence = "Smooth test of stationarity, less all that the ranges could add"
        result = "cannot tell" if math.isnan(p_value) else p_clause(p_value)
        return _Judgement(assumption.statement, f"{evidence}: {result}.", p_value)
    tests = [test for test in findings.tests if test.kind in assumption.kinds]
    if not tests:
        return _Judgement(assumption.statement, assumption.untested)
    evidence = capital("; ".join(map(with_p_value, tests))) + "."
    p_values = [test.p_value for test in tests if not math.isnan(test.p_value)]
    if len(p_values) < len(tests):
        evidence += " The times are too coarsely rounded."
    least = min(p_values, default=math.nan)
    if assumption.kinds != QUASI_INDEPENDENCE or not p_values:
        return _Judgement(assumption.statement, evidence, least, assumption.doubt)
    if len(p_values) > 1:  # Bonferroni's correction
        evidence += " With two tests, either counts against it if its p is below 0.025."
    at_worst = len(p_values) * findings.allowing_for_clusters(least)
    if len(p_values) * least < SIGNIFICANCE <= at_worst:
        evidence += " But the tests take rows to be independent, and the clusters could explain it."
        return _Judgement(assumption.statement, evidence, at_worst, doubt=math.inf)
    return _Judgement(assumption.statement, evidence, at_worst, assumption.doubt)


def _judge_proportionality(findings: Findings, regression: Regression) -> _Judgement:
    cause = of_cause(findings, regression.cause)
    statement = f"Each {regression.rate} ratio{cause} stays the same over time."
    if not regression.proportionality or math.isnan(regression.proportionality[-1].p):
        return _Judgement(statement, "See whether the curves keep their order.")
    *by_term, overall = regression.proportionality
    evidence = f"Test of proportional {regression.rate}s, {p_clause(overall.p)}."
    changing = [f"{test.term} ({p_clause(test.p)})" for test in by_term if test.p < SIGNIFICANCE]
    if not changing:
        return _Judgement(statement, evidence, overall.p)
    evidence += f" There are signs of change for {joined(changing)}."
    return _Judgement(statement, evidence, overall.p, doubt=1.0)


def _of_fine_gray(findings: Findings) -> list[_Judgement]:
    """Judge what Fine and Gray's model assumes beyond the cause-specific ones."""
    if findings.fine_gray is None:
        return []
    tests = findings.fine_gray.model.check_weights()["p"]
    weights = _Judgement(
        "Entry and censoring do not depend on the covariates of Fine and Gray's model.",
        "Too few rows entered late or were censored to test this.",
    )
    if len(tests):
        evidence = " ".join(f"Score test of {name}, {p_clause(p)}." for name, p in tests.items())
        weights = weights._replace(evidence=evidence, p_value=min(len(tests) * tests.min(), 1.0))
    proportional = _Judgement(
        "Each subdistribution hazard ratio stays the same over time.",
        "Judge it from the curves of incidence, which should not cross.",
    )
    return [weights, proportional]
