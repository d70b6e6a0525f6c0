"""The finding with which a report opens.

The options fix what it tells of, and no p-value has a say in that. Each function here gives one
sentence or clause, or nothing if its conditions fail.
"""

import math
from collections.abc import Callable, Sequence

from ..analysis.findings import SIGNIFICANCE, Estimate, Findings, Regression
from ..tables.sheet import tidy
from . import family, rates, words
from .hypotheses import primary_test, with_p_value
from .population import adjusted_clause
from .words import CI, capital, counted, joined, moment, with_interval

_MOST_NAMED = 3
_STRONG = 0.001


def opening(findings: Findings) -> str:
    """Return the result in a few sentences."""
    sentences = [_repeats(findings)]
    if obstacle := _obstacle(findings):
        sentences += [obstacle, _tiny_groups(findings), _evidence(findings), _effect(findings)]
    else:
        first, *rest = _of_causes(findings) if findings.causes else _of_survival(findings)
        sentences += [_among(findings) + first, _fragility(findings), _tiny_groups(findings), *rest]
        sentences.append(adjusted_clause(findings))
    if findings.family_fit is not None and not obstacle:
        sentences.append(
            f"These figures rest on a fitted {family.family_name(findings)} distribution"
        )
    sentences += rates.opening_sentences(findings)
    return " ".join(f"{capital(sentence)}." for sentence in sentences if sentence)


# What qualifies the figures


def _repeats(findings: Findings) -> str:
    rows = findings.joined
    if rows is None or not rows.has_repeats:
        return ""
    return (
        f"The {rows.n_subjects:,} subjects had {rows.n_events:,} events, and some had several, so "
        "curves and tests are of the time to the first"
    )


def _obstacle(findings: Findings) -> str:
    """Say why the groups' figures must not be set side by side, if they must not."""
    if findings.joined is not None and findings.joined.group_changes:
        return (
            f"Subjects change their {findings.options.group} during follow-up, so no curve is the "
            "survival of a fixed group of people"
        )
    if findings.late_group is not None:
        name = findings.group_name(findings.late_group)
        return f"The curves cannot be compared, because {name} was observed only from a later time"
    if findings.family_fit is not None and findings.family_fit.unseen_before:
        time = moment(findings, max(findings.family_fit.unseen_before.values()))
        whom = "Nobody" if len(findings.groups) == 1 else "In some group nobody"
        return (
            f"{whom} was observed before {time}, so the data cannot give survival from onset: the "
            "figures below rest on the shape of a fitted distribution alone"
        )
    return ""


def _fragility(findings: Findings) -> str:
    fragile = [group for group in findings.leading_groups if group.is_fragile]
    if not fragile:
        return ""
    whose = ""
    if len(fragile) < len(findings.leading_groups) and len(fragile) <= _MOST_NAMED:
        whose = f" for {joined([findings.group_name(group.label) for group in fragile])}"
    return (
        f"The figures{whose} are unreliable, because few or none were followed at some early times"
    )


def _tiny_groups(findings: Findings) -> str:
    tiny = [group for group in findings.groups if group.is_tiny]
    if not tiny:
        return ""
    if len(tiny) > _MOST_NAMED:
        return f"That leaves out {len(tiny)} groups that are too small to judge"
    names = [f"{findings.group_name(g.label)} ({counted(g.n, 'subject')})" for g in tiny]
    return f"That leaves out {joined(names)}, too small to judge"


def _among(findings: Findings) -> str:
    given = words.condition(findings)
    if not given:
        return ""
    if findings.causes or findings.has_repeats or words.window_condition(findings):
        return f"among those with {given}, "
    return f"among those who reached {moment(findings, findings.origin)}, "


# The figures


def _of_causes(findings: Findings) -> list[str]:
    """Tell of the main cause: its incidence, the test of it, and its ratio or else its rivals."""
    main, *others = findings.causes
    incidence = _incidence_clause(findings, main)
    if not incidence:
        count = sum(group.incidence[main].events for group in findings.groups)
        name = findings.cause_name(main)
        return [f"the first event was {name} in {count:,} of {findings.n:,} rows"]
    rivals = joined([findings.cause_name(cause) for cause in others])
    if len(others) > _MOST_NAMED:
        rivals = f"{len(others)} other causes"
    allowance = f"The incidence allows for the competing risk of {rivals}"
    evidence = _evidence(findings)
    effect = _effect(findings)
    if not effect:
        return [incidence, allowance, evidence or _incidence_clause(findings, others[0])]
    return [incidence, evidence or allowance, effect]


def _incidence_clause(findings: Findings, cause: str) -> str:
    """Tell of the last time at which every group has an incidence."""
    known = _known([group.incidence[cause].at for group in findings.leading_groups])
    if not known:
        return ""
    time = moment(findings, known[-1][0].time)
    shares = _shares(findings, known[-1])
    return f"the cumulative incidence of {findings.cause_name(cause)} by {time} {shares}"


def _of_survival(findings: Findings) -> list[str]:
    by_time = _survival_clause(findings)
    by_median = _median_clause(findings)
    medians_reached = all(math.isfinite(group.median) for group in findings.leading_groups)
    if findings.family_fit is not None:  # a family has a median, however far beyond the data
        unseen_after = findings.family_fit.unseen_after
        medians_reached &= all(
            group.median <= unseen_after.get(group.label, math.inf)
            for group in findings.leading_groups
        )
    first = by_median
    second = by_time
    if by_time and (findings.options.at or not medians_reached):
        first = by_time
        second = by_median if medians_reached else ""
    return [first, _evidence(findings) or second, _effect(findings) or _mean(findings)]


def _by_group(findings: Findings, values: list[float], texts: list[str]) -> str:
    """Give each group's figure or, if they are many, the least and the greatest."""
    if len(findings.groups) == 1:
        return f"was {texts[0]}"
    names = [findings.group_name(group.label) for group in findings.leading_groups]
    parts = [f"{text} for {name}" for text, name in zip(texts, names, strict=True)]
    if len(parts) <= _MOST_NAMED:
        return f"was {joined(parts)}"
    ranked = list(zip(values, parts, strict=True))
    return f"ranged from {min(ranked)[1]} to {max(ranked)[1]}"


def _median_clause(findings: Findings) -> str:
    groups = findings.leading_groups
    texts = [_time(findings, group.median_with_interval) for group in groups]
    figures = _by_group(findings, [group.median for group in groups], texts)
    if findings.family_fit is not None:
        time = "whole duration" if family.is_survey(findings) else "time to the event"
        return f"the median {time} {figures}"
    if findings.has_windows:  # everybody has the event, so this is no survival
        return f"the median time to the event {figures}"
    if words.are_ages(findings):
        event = "first event" if findings.causes or findings.has_repeats else "event"
        return f"the median age at the {event} {figures}"
    return f"median {words.quantity(findings).lower()} {figures}"


def _time(findings: Findings, figures: Sequence[float]) -> str:
    return _figure(findings, figures, words.rounded, findings.unit)


def _figure(
    findings: Findings, figures: Sequence[float], write: Callable[[float], str], unit: str | None
) -> str:
    """Write an estimate, with its interval unless clusters leave it without a valid one."""
    if not findings.lacks_intervals:
        return with_interval(figures, write, CI, unit)
    text = with_interval((figures[0], math.nan, math.nan), write)
    return f"{text} {unit}" if unit and math.isfinite(figures[0]) else text


def _survival_clause(findings: Findings) -> str:
    """Tell of the last time that was asked for or, by default, the one nearest to half."""

    def distance_from_half(row: Sequence[Estimate]) -> float:
        return abs(sum(share.estimate for share in row) / len(row) - 0.5)

    known = _known([group.survival for group in findings.leading_groups])
    if not known:
        return ""
    row = known[-1] if findings.options.at else min(reversed(known), key=distance_from_half)
    time = moment(findings, row[0].time)
    if family.is_survey(findings):
        return f"the share of spells that last beyond {time} {_shares(findings, row)}"
    if findings.has_windows or findings.family_fit is not None:
        return f"the share whose event came after {time} {_shares(findings, row)}"
    return f"{words.quantity(findings).lower()} to {time} {_shares(findings, row)}"


def _known(by_group: list[Sequence[Estimate]]) -> list[tuple[Estimate, ...]]:
    """Return the groups' figures at each time for which they all have one."""
    by_time = zip(*by_group, strict=True)
    return [row for row in by_time if not any(math.isnan(share.estimate) for share in row)]


def _shares(findings: Findings, row: Sequence[Estimate]) -> str:
    texts = [_figure(findings, share.with_interval, words.percent, None) for share in row]
    return _by_group(findings, [share.estimate for share in row], texts)


def _mean(findings: Findings) -> str:
    """Tell of one group's restricted mean or, if ``tau`` asks for it, of two groups' difference."""
    if findings.tau is None or any(group.is_fragile for group in findings.leading_groups):
        return ""
    if findings.family_fit is not None and findings.options.tau is None:
        mean_of_all = findings.family_fit.summaries[findings.groups[0].label]["mean"]
        is_told = len(findings.groups) == 1 and math.isfinite(mean_of_all[0])
        is_told &= not findings.family_fit.unseen_after
        return f"The mean was {_time(findings, mean_of_all)}" if is_told else ""
    until = moment(findings, findings.tau)
    quantity = f"mean {words.quantity(findings).lower()}"
    if findings.has_windows:
        quantity = "the mean time without the event"
    mean = findings.groups[0].mean
    if len(findings.groups) == 1 and mean is not None and math.isfinite(mean.estimate):
        return f"Up to {until}, {quantity} was {_time(findings, mean.with_interval)}"
    if findings.options.tau is None or findings.lacks_intervals or not _are_two_groups(findings):
        return ""
    for difference in findings.differences:
        if difference.mean is not None and math.isfinite(difference.mean.lower):
            name, reference = map(findings.group_name, (difference.label, difference.reference))
            figure = _time(findings, difference.mean.with_interval)
            return f"Up to {until}, {quantity} for {name} less that for {reference} was {figure}"
    return ""


def _are_two_groups(findings: Findings) -> bool:
    return len(findings.groups) == len(findings.leading_groups) == 2


# The inferences


def _evidence(findings: Findings) -> str:
    """Give the verdict of the design's primary test."""
    test = primary_test(findings)
    if test is None or findings.lacks_intervals:
        return ""
    source = f"({with_p_value(test)})"
    subject = words.quantity(findings).lower()
    if test.cause is not None:
        measure = "incidence" if test.kind == "cumulative_incidence" else "rate"
        subject = f"the {measure} of {findings.cause_name(test.cause)}"
    elif _obstacle(findings):
        subject = "the rate of events"
    scope = ""
    if _obstacle(findings):
        scope = "at times when they are followed together, "
    elif findings.start and test.kind != "cumulative_incidence":
        scope = "over all follow-up, "
    if test.p_value >= SIGNIFICANCE:
        what = "between the groups" if test.cause is None else f"in {subject}"
        return f"{scope}the data neither show nor rule out a difference {what} {source}"
    evidence = "strong evidence" if test.p_value < _STRONG else "evidence"
    proviso = ", if dropout hid no events" if test.kind == "dirienzo" else ""
    return f"{scope}there is {evidence} that {subject} differs between the groups {source}{proviso}"


def _effect(findings: Findings) -> str:
    """Tell of the group's effect or, without groups, of a covariate that is the only one."""
    regression = findings.regression
    if regression is None or regression.cause not in (None, *findings.causes[:1]):
        return ""
    term, *others = regression.terms
    if not regression.coefficients[0].is_plain:  # no one ratio or test is then its effect
        return ""
    is_group = term.casefold() == tidy(findings.options.group).casefold()
    if (others and not is_group) or (is_group and any(g.is_tiny for g in findings.groups)):
        return ""
    others += findings.options.listed("strata")
    is_factor = sum(coefficient.term == term for coefficient in regression.coefficients) > 1
    if is_factor and not others and _evidence(findings):  # that is its one overall test
        return ""
    clause = _overall_test(regression, term) if is_factor else _ratio(regression)
    if not clause:
        return ""
    if others:
        named = joined(others) if len(others) <= 5 else f"{len(others)} other variables"
        clause = f"allowing for {named}, {clause}"
    if regression.n is not None and regression.n < findings.n:
        clause = f"in the {regression.n:,} subjects with every covariate, {clause}"
    if findings.has_repeats:
        clause = f"over all events, {clause}"
    return clause


def _overall_test(regression: Regression, term: str) -> str:
    for test in regression.factor_tests:
        if test.term == term:
            source = f"(Wald test, {words.p_clause(test.p)})"
            if test.p < SIGNIFICANCE:
                return f"there is evidence that the {regression.rate} differs by {term} {source}"
            return f"the data neither show nor rule out a difference by {term} {source}"
    return ""


def _ratio(regression: Regression) -> str:
    """Give the first coefficient's ratio, if it has a confidence interval."""
    coefficient = regression.coefficients[0]
    if math.isnan(coefficient.adjusted.p):
        return ""
    term = coefficient.term
    contrast = f"for each unit more of {term}"
    if coefficient.level is not None:
        contrast = f"for {term} = {coefficient.level} against {term} = {coefficient.reference}"
    ratio = words.ratio(coefficient.adjusted.with_interval, CI)
    clause = f"the {words.ratio_name(regression)} {contrast} was {ratio}"
    if regression.rate != "hazard":
        clause += "; below 1 means earlier events"
    return clause
