"""The findings in sentences: what was found, what was assumed, and the methods paragraph."""

import math
from typing import NamedTuple

from ..analysis.checks import DOUBT, STATIONARITY
from ..analysis.designs import design_named
from ..analysis.findings import Findings, Group, Regression
from ..analysis.work import LEVEL
from ..inference.result import HypothesisResult
from . import words
from .words import capital, joined, moment, p_clause, with_limits, words_for

CONTRADICTED = "Contradicted"
_MOST_NAMED = 3


class Verdict(NamedTuple):
    """An assumption, how it fared in a word or two, and the evidence."""

    assumption: str
    verdict: str
    evidence: str


def comparisons(found: Findings) -> list[HypothesisResult]:
    """Return the tests of whether groups differ. The first is the design's main one."""
    checks = {*STATIONARITY.values(), "QuasiIndependenceTest"}
    return [test for test in found.tests if test.name not in checks]


def finding(found: Findings) -> list[str]:
    """Return the result in at most three sentences."""
    own = design_named(found.design).sentences(found)
    if own is not None:
        return own
    by_time = _survival_clause(found)
    reached = all(math.isfinite(group.median) for group in found.groups)
    by_median = _median_clause(found)
    first, other = by_median, by_time
    if by_time and (found.options.at or not reached):
        first, other = by_time, by_median * reached
    given = f"among those who reached {moment(found, found.origin)}, " * bool(found.origin)
    sentences = [capital(given + first), _evidence(found) or capital(other)]
    sentences.append(_effect(found, found.regression) if found.regression else _mean(found))
    return [f"{sentence}." for sentence in sentences if sentence]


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
    times = zip(*(group.survival for group in found.groups), strict=True)
    known = [row for row in times if not any(math.isnan(own.estimate) for own in row)]
    if not known:
        return ""
    middle = min(known[::-1], key=lambda row: abs(sum(e.estimate for e in row) / len(row) - 0.5))
    row = known[-1] if found.options.at else middle
    figures = [(e.estimate, with_limits(e[1:4], words.percent, "95% CI ")) for e in row]
    return f"survival to {moment(found, row[0].time)} {_by_group(found, figures)}"


def _evidence(found: Findings) -> str:
    tests = comparisons(found)
    if not tests or found.options.cluster is not None:  # the tests take rows as independent
        return ""
    tests = [t for t in tests if t.name.endswith("(stratified)")] or tests
    main = tests[0]
    rivals = [t for t in tests[1:] if t.name != "MedianTest"]  # that one asks something else
    against = [t for t in rivals if (t.p_value < LEVEL) != (main.p_value < LEVEL)]
    cited = (f"{words_for(t.name).title}, {p_clause(t.p_value)}" for t in [main, *against[:1]])
    source = f"({'; '.join(cited)})"
    if against:
        return f"The tests disagree on whether survival differs between the groups {source}"
    if main.p_value >= LEVEL:
        return f"The data neither show nor rule out a difference between the groups {source}"
    strength = "strong " * (main.p_value < 0.001)
    proviso = ", if dropout hid no events" * (found.sensitivity is not None)
    return f"There is {strength}evidence that survival differs between the groups {source}{proviso}"


def _effect(found: Findings, regression: Regression) -> str:
    """Tell of the group's hazard ratio or, without groups, of the clearest one."""
    known = [c for c in regression.coefficients if not math.isnan(c.adjusted.p)]
    first = regression.coefficients[0].term
    grouped = first.casefold() == str(found.options.group).casefold()
    known = [c for c in known if c.term == first or not grouped]
    if not known:
        return "The hazard ratio could not be estimated"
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
    return capital(f"{adjusted}the hazard ratio {compared} was {figure}{clearest}")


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


def verdicts(found: Findings) -> list[Verdict]:
    """Return each assumption, and how it fared."""
    chances, judged = {test.name: test.p_value for test in found.tests}, []
    for text, tests, otherwise in design_named(found.design).assumptions(found):
        ran = {name: chances[name] for name in tests if name in chances}
        evidence = "; ".join(f"{words_for(k).title}, {p_clause(p)}" for k, p in ran.items())
        doubt = DOUBT if set(ran) & set(STATIONARITY.values()) else LEVEL
        verdict = _verdict(min(ran.values()), doubt) if ran else "Not tested"
        judged.append(Verdict(text, verdict, f"{capital(evidence)}." if ran else otherwise))
    if found.regression is not None:
        verdict, evidence = "Not tested", "See whether the curves keep their order."
        if drift := found.regression.drift:
            doubted = [f"{row.term} ({p_clause(row.p)})" for row in drift[:-1] if row.p < LEVEL]
            verdict = _verdict(drift[-1].p, 1.0 if doubted else LEVEL)
            evidence = f"Test of proportional hazards, {p_clause(drift[-1].p)}."
            evidence += f" There are signs of change for {joined(doubted)}." * bool(doubted)
        judged.append(Verdict("Each hazard ratio stays the same over time.", verdict, evidence))
    return judged


def _verdict(p_value: float, doubt: float) -> str:
    return (
        CONTRADICTED if p_value < LEVEL else "In doubt" if p_value <= doubt else "No sign against"
    )


def cautions(found: Findings) -> list[str]:
    """Return what a reader of the finding alone must also be told."""
    failed = [v.assumption.rstrip(".") for v in verdicts(found) if v.verdict == CONTRADICTED]
    clauses = ", and the one ".join(f"that {text[0].lower()}{text[1:]}" for text in failed)
    said = [f"The data contradict the assumption {clauses}."] if failed else []
    if found.n_dropped:
        said.append(f"Rows of the file that could not be used: {found.n_dropped:,}.")
    return said


def methods(found: Findings) -> str:
    """Return a paragraph for a paper, on what was in fact done."""
    design, options = design_named(found.design), found.options
    events = sum(group.events for group in found.groups)
    who = "subjects" if options.cluster is None else "records"
    said = [f"We analysed {found.n:,} {who}, with {events:,} event{'s' * (events != 1)}."]
    if found.n_dropped:
        said.append(f"Records with missing or invalid values were excluded ({found.n_dropped:,}).")
    if options.weight_kind == "survey":
        said.append("Estimates used the sampling weights, and variances allowed for them.")
    said.append(design.methods(found))
    if found.origin:
        said.append(f"Curves are conditional on survival to {moment(found, found.origin)}.")
    compared = comparisons(found)
    checks = [test for test in found.tests if not any(test is other for other in compared)]
    if checks:
        said.append(f"The pattern of entry was checked with {_cited(checks)}.")
    if options.design == "auto" and any(test.name in STATIONARITY.values() for test in checks):
        said.append(
            "Methods for length-biased data were to be used only if both tests of stationarity "
            f"gave p > {DOUBT:g}."
        )
    if compared:
        said.append(f"Groups were compared with {_cited(compared)}.")
    if found.tau is not None:
        chosen = ", a time chosen from the length of follow-up" * (options.tau is None)
        said.append(f"Mean survival was restricted to {moment(found, found.tau)}{chosen}.")
    if found.differences and found.at:
        said.append("Intervals for differences in survival follow Newcombe (1998).")
    if found.regression is not None:
        said += _regression_methods(found, found.regression)
    said.append(
        "Intervals are at the 95% level, and p-values are not adjusted for multiple testing. "
        f"The analysis used sklsurv-lb {found.version}."
    )
    return " ".join(said)


def _cited(tests: list[HypothesisResult]) -> str:
    named = [words_for(test.name) for test in tests]
    return joined([f"the {own.title}" + f" ({own.source})" * bool(own.source) for own in named])


def _regression_methods(found: Findings, regression: Regression) -> list[str]:
    options = found.options
    terms = list(dict.fromkeys(coefficient.term for coefficient in regression.coefficients))
    strata = f", stratified by {joined(options.listed('strata'))}" * bool(options.strata)
    fitted = f" It was fitted to {joined(terms)} together, and to each alone." * (len(terms) > 1)
    said = [f"Hazard ratios came from {regression.words}{strata}.{fitted}"]
    if regression.n_clusters:
        how = "the sandwich estimator (Lin and Wei 1989)"
        if regression.n_parts:
            pooled = f"{regression.n_parts} random sets of "
            how = f"a jackknife over {pooled * (regression.n_parts < regression.n_clusters)}them"
        clusters = f"{regression.n_clusters:,} clusters ({options.cluster})"
        said.append(f"Their standard errors allowed for {clusters} by {how}.")
    if regression.drift:
        own = hasattr(regression.model, "check_proportional_hazards")
        where = "" if own else ", in the model with delayed entry"
        said.append(f"Proportional hazards were tested as by Grambsch and Therneau (1994){where}.")
    return said
