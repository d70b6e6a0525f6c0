"""The findings in sentences: what was assumed, how that fared, and the methods paragraph."""

from typing import NamedTuple

from ..analysis.checks import DOUBT, STATIONARITY
from ..analysis.designs import design_named
from ..analysis.findings import Findings, Regression
from ..analysis.work import LEVEL
from ..inference.result import HypothesisResult
from . import words
from .words import capital, joined, moment, p_clause, words_for

CONTRADICTED = "Contradicted"


class Verdict(NamedTuple):
    """An assumption, how it fared in a word or two, and the evidence."""

    assumption: str
    verdict: str
    evidence: str


def comparisons(found: Findings) -> list[HypothesisResult]:
    """Return the tests of whether groups differ. The first is the design's main one."""
    checks = {*STATIONARITY.values(), "QuasiIndependenceTest"}
    return [test for test in found.tests if test.name not in checks]


def verdicts(found: Findings) -> list[Verdict]:
    """Return each assumption, and how it fared."""
    chances, judged = {test.name: test.p_value for test in found.tests}, []
    for text, tests, otherwise in design_named(found.design).assumptions(found):
        ran = {name: chances[name] for name in tests if name in chances}
        evidence = "; ".join(f"{words_for(k).title}, {p_clause(p)}" for k, p in ran.items())
        doubt = DOUBT if set(ran) & set(STATIONARITY.values()) else LEVEL
        verdict = _verdict(min(ran.values()), doubt) if ran else "Not tested"
        judged.append(Verdict(text, verdict, f"{capital(evidence)}." if ran else otherwise))
    for regression in found.regressions:
        verdict, evidence = "Not tested", "See whether the curves keep their order."
        if drift := regression.drift:
            doubted = [f"{row.term} ({p_clause(row.p)})" for row in drift[:-1] if row.p < LEVEL]
            verdict = _verdict(drift[-1].p, 1.0 if doubted else LEVEL)
            evidence = f"Test of proportional {regression.rate}s, {p_clause(drift[-1].p)}."
            evidence += f" There are signs of change for {joined(doubted)}." * bool(doubted)
        cause = words.of_cause(found, regression)
        text = f"Each {regression.rate} ratio{cause} stays the same over time."
        judged.append(Verdict(text, verdict, evidence))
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
    if len(found.groups) > 1 and found.groups[0].window and not found.differences:
        said.append("The groups' curves cover different spans of time, and cannot be compared.")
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
    if given := words.condition(found):
        said.append(f"Curves are conditional on {given}.")
    compared = comparisons(found)
    checks = [test for test in found.tests if not any(test is other for other in compared)]
    if checks:
        said.append(f"{design.checked} was checked with {_cited(checks)}.")
    if options.design == "auto" and any(test.name in STATIONARITY.values() for test in checks):
        said.append(
            "Methods for length-biased data were to be used only if both tests of stationarity "
            f"gave p > {DOUBT:g}."
        )
    if compared:
        said.append(f"Groups were compared with {_cited(compared)}.")
    if found.tested_at is not None:
        chosen = ", a time chosen from the length of follow-up" * (options.at is None)
        said.append(f"Incidences were compared at {moment(found, found.tested_at)}{chosen}.")
    if found.tau is not None:
        chosen = ", a time chosen from the length of follow-up" * (options.tau is None)
        said.append(f"Mean survival was restricted to {moment(found, found.tau)}{chosen}.")
    if found.differences and found.at:
        shares = "incidence and survival" if found.causes else "survival"
        said.append(f"Intervals for differences in {shares} follow Newcombe (1998).")
    if found.regression is not None:
        said += _regression_methods(found, found.regression)
    said.append(
        "Intervals are at the 95% level, and p-values are not adjusted for multiple testing. "
        f"The analysis used sklsurv-lb {found.version}."
    )
    return " ".join(said)


def _cited(tests: list[HypothesisResult]) -> str:
    by_halves = words.TestWords("", "log-rank test of early against late entry", "")
    named = dict.fromkeys(  # that stands in for Kendall's tau, which intervals do not have
        by_halves if test.method.startswith("log-rank of early") else words_for(test.name)
        for test in tests
    )
    return joined([f"the {own.title}" + f" ({own.source})" * bool(own.source) for own in named])


def _regression_methods(found: Findings, regression: Regression) -> list[str]:
    options = found.options
    terms = list(dict.fromkeys(coefficient.term for coefficient in regression.coefficients))
    strata = f", stratified by {joined(options.listed('strata'))}" * bool(options.strata)
    fitted = f" It was fitted to {joined(terms)} together, and to each alone." * (len(terms) > 1)
    each = " Each cause had its own model, in which the others censor." * bool(found.causes)
    name = capital(words.ratio_name(regression))
    said = [f"{name}s came from {regression.words}{strata}.{fitted}{each}"]
    if regression.n_clusters:
        how = "the sandwich estimator (Lin and Wei 1989)"
        if regression.n_parts:
            pooled = f"{regression.n_parts} random sets of "
            how = f"a jackknife over {pooled * (regression.n_parts < regression.n_clusters)}them"
        clusters = f"{regression.n_clusters:,} clusters ({options.cluster})"
        said.append(f"Their standard errors allowed for {clusters} by {how}.")
    if regression.drift:
        own = hasattr(regression.model, "check_proportional_hazards")
        clock = "with delayed entry" if regression.rate == "hazard" else "of Cox in reversed time"
        where = "" if own else f", in the model {clock}"
        said.append(f"Proportionality was tested as by Grambsch and Therneau (1994){where}.")
        if options.weight_kind == "survey":
            said.append("Its p-values allowed for the weights (Rao and Scott 1984).")
    return said
