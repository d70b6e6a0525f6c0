"""The finding with which a report opens, in two or three sentences."""

import math
from collections.abc import Sequence

from ..analysis.findings import Estimate, Findings, Group, Regression
from ..analysis.work import LEVEL
from ..inference.result import HypothesisResult
from . import words
from .prose import comparisons
from .words import capital, joined, moment, p_clause, with_limits, words_for

_MOST_NAMED = 3


def finding(found: Findings) -> list[str]:
    """Return the result in at most three sentences."""
    sentences = _of_causes(found) if found.causes else _of_survival(found)
    sentences[0] = capital(_among(found) + sentences[0])
    if found.late_group is not None:
        caution = (
            f"These figures do not compare, because {found.name(found.late_group)} was observed "
            "only from a later time"
        )
        sentences = [sentences[0], caution, *sentences[1 + bool(found.regression) :][:1]]
    return [f"{sentence}." for sentence in sentences if sentence]


def _among(found: Findings) -> str:
    if not (given := words.condition(found)):
        return ""
    reached = given.startswith("survival to ")
    return (
        f"among those {'who reached' if reached else 'with'} {given.removeprefix('survival to ')}, "
    )


def _of_causes(found: Findings) -> list[str]:
    """Tell of the main cause: its incidence, the tests of it, and its ratio or else its rivals."""
    main, *others = found.causes

    def incidence(cause: str) -> str:
        for row in _known([group.incidence[cause].at for group in found.groups])[-1:]:
            name, time = found.cause_name(cause), moment(found, row[0].time)
            return f"the cumulative incidence of {name} by {time} {_shares(found, row)}"
        return ""

    counts = [sum(group.incidence[c].events for group in found.groups) for c in found.causes]
    first = f"the first event was {found.cause_name(main)} in {counts[0]:,} of {found.n:,} rows"
    rivals = joined([found.cause_name(cause) for cause in others[:_MOST_NAMED]])
    if len(others) > _MOST_NAMED:
        rivals = f"{len(others)} other causes"
    last = f"That allows for the competing risk of {rivals}"
    if not incidence(main):
        return [first]
    if found.regression is None:
        return [incidence(main), last, _evidence(found) or capital(incidence(others[0]))]
    return [incidence(main), _evidence(found) or last, _effect(found, found.regression)]


def _of_survival(found: Findings) -> list[str]:
    by_time = _survival_clause(found)
    reached = all(math.isfinite(group.median) for group in found.groups)
    by_median = _median_clause(found)
    first, other = by_median, by_time
    if by_time and (found.options.at or not reached):
        first, other = by_time, by_median * reached
    last = _effect(found, found.regression) if found.regression else _mean(found)
    return [first, _evidence(found) or capital(other), last]


def _by_group(found: Findings, figures: list[tuple[float, str]]) -> str:
    """Give each group's figure or, if they are many, the least and the greatest."""
    if len(figures) == 1:
        return f"was {figures[0][1]}"
    names = [found.name(group.label) for group in found.groups]
    parts = [(v, f"{text} for {name}") for (v, text), name in zip(figures, names, strict=True)]
    if len(parts) > _MOST_NAMED:
        return f"ranged from {min(parts)[1]} to {max(parts)[1]}"
    return "was " + joined([text for _, text in parts])


def _median_clause(found: Findings) -> str:
    def write(group: Group) -> str:
        text = with_limits((group.median, group.lower, group.upper), lead="95% CI ")
        timed = found.unit and math.isfinite(group.median)
        return text.replace(" (", f" {found.unit} (", 1) if timed else text

    return "median survival " + _by_group(found, [(g.median, write(g)) for g in found.groups])


def _survival_clause(found: Findings) -> str:
    """Tell of the last time that was asked for or, by default, the one nearest the middle."""
    known = _known([group.survival for group in found.groups])
    if not known:
        return ""
    middle = min(known[::-1], key=lambda row: abs(sum(e.estimate for e in row) / len(row) - 0.5))
    row = known[-1] if found.options.at else middle
    return f"survival to {moment(found, row[0].time)} {_shares(found, row)}"


def _known(by_group: list[Sequence[Estimate]]) -> list[tuple[Estimate, ...]]:
    """Return the groups' figures at each time for which they all have one."""
    times = zip(*by_group, strict=True)
    return [row for row in times if not any(math.isnan(own.estimate) for own in row)]


def _shares(found: Findings, row: Sequence[Estimate]) -> str:
    figures = [(e.estimate, with_limits(e[1:4], words.percent, "95% CI ")) for e in row]
    return _by_group(found, figures)


def _evidence(found: Findings) -> str:
    tests, what = comparisons(found), "survival"
    if found.causes:
        tests, what = _main_cause_test(found)
    if not tests or found.options.cluster is not None:  # the tests take rows as independent
        return ""
    stratified = [t for t in tests if t.name.endswith("(stratified)")]
    if stratified:  # but no stratified test allows for dropout
        tests = [t for t in tests if t.name == "DiRienzoTest"] + stratified
    main = tests[0]
    rivals = [t for t in tests[1:] if t.name != "MedianTest"]  # that one asks something else
    against = [t for t in rivals if (t.p_value < LEVEL) != (main.p_value < LEVEL)]
    cited = (f"{words_for(t.name).title}, {p_clause(t.p_value)}" for t in [main, *against[:1]])
    source = f"({'; '.join(cited)})"
    if against:
        return f"The tests disagree on whether {what} differs between the groups {source}"
    if main.p_value >= LEVEL:
        return f"The data neither show nor rule out a difference between the groups {source}"
    strength = "strong " * (main.p_value < 0.001)
    proviso = ", if dropout hid no events" * (main.name == "DiRienzoTest")
    return f"There is {strength}evidence that {what} differs between the groups {source}{proviso}"


def _main_cause_test(found: Findings) -> tuple[list[HypothesisResult], str]:
    """Return the test of the main cause's incidence or, failing that, of its rate, and which."""
    name = found.cause_name(found.causes[0])
    own = [test for test in found.tests if words.cause_of(test.name) == found.causes[0]]
    if own and own[-1].name.startswith("CumulativeIncidenceTest"):
        return own[-1:], f"the incidence of {name}"
    return own[-1:], f"the rate of {name}"


def _effect(found: Findings, regression: Regression) -> str:
    """Tell of the group's hazard ratio or, without groups, of the clearest one."""
    known = [c for c in regression.coefficients if not math.isnan(c.adjusted.p)]
    first = regression.coefficients[0].term
    grouped = first.casefold() == str(found.options.group).casefold()
    known = [c for c in known if c.term == first or not grouped]
    if not known:
        return f"The {words.ratio_name(regression)} could not be estimated"
    best = min(known, key=lambda c: c.adjusted.p)
    others = list(dict.fromkeys(c.term for c in regression.coefficients if c.term != best.term))
    others += found.options.listed("strata")
    named = joined(others) if len(others) <= 5 else f"{len(others)} other variables"
    figure = words.ratio(best.adjusted[2:5], "95% CI ")
    compared = f"for each unit more of {best.term}"
    if best.level is not None:
        compared = f"for {best.term} = {best.level} against {best.term} = {best.reference}"
    clearest = f", the clearest of {len(known)} effects" * (len(known) > 1)
    adjusted = f"allowing for {named}, " * bool(others)
    sense = "; below 1 means earlier events" * (regression.rate != "hazard")
    return capital(
        f"{adjusted}the {words.ratio_name(regression)} {compared} was {figure}{clearest}{sense}"
    )


def _mean(found: Findings) -> str:
    unit = f" {found.unit}" if found.unit else ""
    if len(found.groups) == 1 and (mean := found.groups[0].mean) is not None:
        figure = with_limits(mean[1:4], lead="95% CI ").replace(" (", f"{unit} (", 1)
        return f"Up to {moment(found, mean.time)}, mean survival was {figure}"
    if len(found.differences) != 1 or (gap := found.differences[0]).mean is None:
        return ""
    size, lower, upper = gap.mean[1:4]
    figures = (size, lower, upper) if size >= 0 else (-size, -upper, -lower)
    longer, shorter = (gap.label, gap.reference) if size >= 0 else (gap.reference, gap.label)
    figure = with_limits(figures, lead="95% CI ").replace(" (", f"{unit} (", 1)
    return (
        f"Up to {moment(found, gap.mean.time)}, mean survival was {figure} longer for "
        f"{found.name(longer)} than for {found.name(shorter)}"
    )
