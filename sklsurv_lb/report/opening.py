"""The finding with which a report opens, in two or three sentences."""

import math
from collections.abc import Sequence

from ..analysis.findings import SIGNIFICANCE, Estimate, Findings, Regression
from ..inference.result import HypothesisResult
from . import words
from .hypotheses import comparisons, with_p_value
from .words import CI, capital, joined, moment, with_interval

_MOST_NAMED = 3


def opening(findings: Findings) -> str:
    """Return the result in at most three sentences."""
    first, *rest = _of_causes(findings) if findings.causes else _of_survival(findings)
    if findings.late_group is not None:
        caution = (
            f"These figures do not compare, because {findings.group_name(findings.late_group)} "
            "was observed only from a later time"
        )
        # The hazard ratio still holds, and so does the test where there is no ratio.
        rest = [caution, *(rest[1:] if findings.regression else rest[:1])]
    sentences = [capital(_among(findings) + first), *rest]
    return " ".join(f"{sentence}." for sentence in sentences if sentence)


def _among(findings: Findings) -> str:
    given = words.condition(findings)
    if not given:
        return ""
    if findings.causes or words.window_condition(findings):
        return f"among those with {given}, "
    return f"among those who reached {moment(findings, findings.origin)}, "


def _of_causes(findings: Findings) -> list[str]:
    """Tell of the main cause: its incidence, the tests of it, and its ratio or else its rivals."""
    main, *others = findings.causes
    incidence = _incidence_clause(findings, main)
    if not incidence:
        count = sum(group.incidence[main].events for group in findings.groups)
        name = findings.cause_name(main)
        return [f"the first event was {name} in {count:,} of {findings.n:,} rows"]
    rivals = joined([findings.cause_name(cause) for cause in others])
    if len(others) > _MOST_NAMED:
        rivals = f"{len(others)} other causes"
    allowance = f"That allows for the competing risk of {rivals}"
    evidence = _evidence(findings)
    if findings.regression is None:
        return [incidence, allowance, evidence or capital(_incidence_clause(findings, others[0]))]
    return [incidence, evidence or allowance, _effect(findings, findings.regression)]


def _incidence_clause(findings: Findings, cause: str) -> str:
    """Tell of the last time at which every group has an incidence."""
    known = _known([group.incidence[cause].at for group in findings.groups])
    if not known:
        return ""
    time = moment(findings, known[-1][0].time)
    shares = _shares(findings, known[-1])
    return f"the cumulative incidence of {findings.cause_name(cause)} by {time} {shares}"


def _of_survival(findings: Findings) -> list[str]:
    by_time = _survival_clause(findings)
    by_median = _median_clause(findings)
    medians_reached = all(math.isfinite(group.median) for group in findings.groups)
    first = by_median
    second = by_time
    if by_time and (findings.options.at or not medians_reached):
        first = by_time
        second = by_median if medians_reached else ""
    last = _effect(findings, findings.regression) if findings.regression else _mean(findings)
    return [first, _evidence(findings) or capital(second), last]


def _by_group(findings: Findings, values: list[float], texts: list[str]) -> str:
    """Give each group's figure or, if they are many, the least and the greatest."""
    if len(texts) == 1:
        return f"was {texts[0]}"
    names = [findings.group_name(group.label) for group in findings.groups]
    parts = [f"{text} for {name}" for text, name in zip(texts, names, strict=True)]
    if len(parts) <= _MOST_NAMED:
        return f"was {joined(parts)}"
    ranked = list(zip(values, parts, strict=True))
    return f"ranged from {min(ranked)[1]} to {max(ranked)[1]}"


def _median_clause(findings: Findings) -> str:
    medians = [group.median for group in findings.groups]
    texts = [_time(findings, group.median_with_interval) for group in findings.groups]
    return f"median survival {_by_group(findings, medians, texts)}"


def _time(findings: Findings, figures: Sequence[float]) -> str:
    return with_interval(figures, lead=CI, unit=findings.unit)


def _survival_clause(findings: Findings) -> str:
    """Tell of the last time that was asked for or, by default, the one nearest to half."""

    def distance_from_half(row: Sequence[Estimate]) -> float:
        return abs(sum(share.estimate for share in row) / len(row) - 0.5)

    known = _known([group.survival for group in findings.groups])
    if not known:
        return ""
    row = known[-1] if findings.options.at else min(reversed(known), key=distance_from_half)
    return f"survival to {moment(findings, row[0].time)} {_shares(findings, row)}"


def _known(by_group: list[Sequence[Estimate]]) -> list[tuple[Estimate, ...]]:
    """Return the groups' figures at each time for which they all have one."""
    by_time = zip(*by_group, strict=True)
    return [row for row in by_time if not any(math.isnan(share.estimate) for share in row)]


def _shares(findings: Findings, row: Sequence[Estimate]) -> str:
    texts = [with_interval(share.with_interval, words.percent, CI) for share in row]
    return _by_group(findings, [share.estimate for share in row], texts)


def _evidence(findings: Findings) -> str:
    tests, subject = _tests_to_quote(findings)
    if not tests or findings.options.cluster is not None:  # the tests take rows as independent
        return ""
    main, *others = tests
    rejects = main.p_value < SIGNIFICANCE
    # The median test asks another question, so it cannot disagree.
    against = [t for t in others if t.kind != "median" and (t.p_value < SIGNIFICANCE) != rejects]
    source = f"({'; '.join(map(with_p_value, [main, *against[:1]]))})"
    if against:
        return f"The tests disagree on whether {subject} differs between the groups {source}"
    if not rejects:
        return f"The data neither show nor rule out a difference between the groups {source}"
    evidence = "strong evidence" if main.p_value < 0.001 else "evidence"
    proviso = ", if dropout hid no events" if main.kind == "dirienzo" else ""
    return f"There is {evidence} that {subject} differs between the groups {source}{proviso}"


def _tests_to_quote(findings: Findings) -> tuple[list[HypothesisResult], str]:
    """Return the tests, with the main one first, and what they compare."""
    tests = comparisons(findings)
    if findings.causes:  # the test of the main cause's incidence or, failing that, of its rate
        main = findings.causes[0]
        tests = [test for test in tests if test.cause == main][-1:]
        of_incidence = any(test.kind == "cumulative_incidence" for test in tests)
        measure = "incidence" if of_incidence else "rate"
        return tests, f"the {measure} of {findings.cause_name(main)}"
    stratified = [test for test in tests if test.stratified]
    if stratified:  # but no stratified test allows for dropout
        tests = [test for test in tests if test.kind == "dirienzo"] + stratified
    return tests, "survival"


def _effect(findings: Findings, regression: Regression) -> str:
    """Tell of the group's hazard ratio or, without groups, of the clearest one."""
    name = words.ratio_name(regression)
    candidates = [c for c in regression.coefficients if not math.isnan(c.adjusted.p)]
    first_term = regression.terms[0]
    if first_term.casefold() == str(findings.options.group).casefold():
        candidates = [c for c in candidates if c.term == first_term]
    if not candidates:
        return f"The {name} could not be estimated"
    best = min(candidates, key=lambda coefficient: coefficient.adjusted.p)
    contrast = f"for each unit more of {best.term}"
    if best.level is not None:
        contrast = f"for {best.term} = {best.level} against {best.term} = {best.reference}"
    sentence = f"the {name} {contrast} was {words.ratio(best.adjusted.with_interval, CI)}"
    others = [term for term in regression.terms if term != best.term]
    others += findings.options.listed("strata")
    if others:
        named = joined(others) if len(others) <= 5 else f"{len(others)} other variables"
        sentence = f"allowing for {named}, {sentence}"
    if len(candidates) > 1:
        sentence += f", the clearest of {len(candidates)} effects"
    if regression.rate != "hazard":
        sentence += "; below 1 means earlier events"
    return capital(sentence)


def _mean(findings: Findings) -> str:
    """Tell of one group's restricted mean, or of the difference between two groups'."""
    mean = findings.groups[0].mean
    if len(findings.groups) == 1 and mean is not None:
        figure = _time(findings, mean.with_interval)
        return f"Up to {moment(findings, mean.time)}, mean survival was {figure}"
    if len(findings.differences) != 1:
        return ""
    difference = findings.differences[0]
    if difference.mean is None:
        return ""
    estimate, lower, upper = difference.mean.with_interval
    if estimate >= 0:
        figure = _time(findings, (estimate, lower, upper))
        labels = [difference.label, difference.reference]
    else:
        figure = _time(findings, (-estimate, -upper, -lower))
        labels = [difference.reference, difference.label]
    longer, shorter = map(findings.group_name, labels)
    return (
        f"Up to {moment(findings, difference.mean.time)}, mean survival was {figure} longer for "
        f"{longer} than for {shorter}"
    )
