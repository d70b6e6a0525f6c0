"""The regressions in sentences: for the opening finding, and for the methods."""

import math
from typing import TYPE_CHECKING

from ...analysis.findings import (
    SIGNIFICANCE,
    Findings,
    Regression,
)
from ...analysis.topics.regression import TOPIC, Subgroups, main_fit
from ...tables.sheet import tidy
from ...uncertainty.correction import FEW_CLUSTERS
from ...uncertainty.units import can_give_p_value
from .. import phrases, words
from ..words import (
    CI,
    capital,
    counted,
    joined,
    p_clause,
    ratio_name,
    units,
)
from .comparisons import evidence

if TYPE_CHECKING:
    pass


def finding(findings: Findings) -> list[str]:
    """Tell of the group's effect: as one ratio or test, or else within its subgroups."""
    result = TOPIC.result(findings)
    if result is None:
        return []
    main = [each for each in result.subgroups if each.cause == result.fits[0].cause]
    if not main:
        return [_effect(findings)]
    has_no_interval = all(math.isnan(effect.p) for _, _, effect in main[0].effects)
    if has_no_interval or any(group.is_tiny for group in findings.groups):  # as for one ratio
        return []
    return [_with_scope(findings, result.fits[0], _in_subgroups(findings, result.fits[0], main[0]))]


def reported_term(findings: Findings) -> str | None:
    """Return the term whose effect the opening tells of, if it tells of one."""
    fit = main_fit(findings)
    return fit.terms[0] if fit is not None and _effect(findings) else None


def _in_subgroups(findings: Findings, fit: Regression, subgroups: Subgroups) -> str:
    names = findings.names
    test = "" if math.isnan(subgroups.p) else f" (test of interaction, {p_clause(subgroups.p)})"
    treated = {level for _, level, _ in subgroups.effects}
    if len(treated) > 1 or len(subgroups.effects) > phrases.MOST_NAMED:
        variables = [names.column(name) for name in (findings.options.group, subgroups.variable)]
        return f"the effect of {variables[0]} is given for each {variables[1]}{test}"
    parts = [
        f"{words.ratio(effect.with_interval, CI)} for {names.level_of(subgroups.variable, level)}"
        for level, _, effect in subgroups.effects
    ]
    groups = " against ".join(map(findings.group_name, [*treated, subgroups.reference]))
    others = [c for c in findings.options.regressors() if tidy(c) != subgroups.variable]
    others += findings.options.listed("strata")
    allowing = f"allowing for {joined(words.variables(findings, others))}, " if others else ""
    allowing += f"with {held_at(findings, subgroups)}, " if subgroups.held else ""
    return f"{allowing}the {ratio_name(fit)} for {groups} was {joined(parts)}{test}{_reading(fit)}"


def held_at(findings: Findings, subgroups: Subgroups) -> str:
    """Say where the group's other modifiers stand. It must have some."""
    names = findings.names
    return joined(
        [
            f"{names.column(name)} at its median" if level is None else names.level_of(name, level)
            for name, level in subgroups.held.items()
        ]
    )


def _reading(fit: Regression) -> str:
    """Say how to read a ratio that runs the other way from a hazard ratio."""
    return "" if fit.rate == "hazard" else "; below 1 means earlier events"


def _effect(findings: Findings) -> str:
    """Tell of the group's effect or, without groups, of a covariate that is the only one."""
    regression = main_fit(findings)
    if regression is None or regression.cause not in (None, *findings.causes[:1]):
        return ""
    term, *others = regression.terms
    if not regression.coefficients[0].is_plain:  # no one ratio or test is then its effect
        return ""
    is_group = term.casefold() == tidy(findings.options.group).casefold()
    if (others and not is_group) or (is_group and any(g.is_tiny for g in findings.groups)):
        return ""
    others = words.variables(findings, [name for name in findings.options.regressors() if others])
    others += words.variables(findings, findings.options.listed("strata"))
    is_factor = sum(coefficient.term == term for coefficient in regression.coefficients) > 1
    if is_factor and not others and evidence(findings):  # that is its one overall test
        return ""
    clause = (
        _overall_test(findings, regression, term) if is_factor else _ratio(findings, regression)
    )
    if not clause:
        return ""
    if others:
        named = joined(others) if len(others) <= 5 else f"{len(others)} other variables"
        clause = f"allowing for {named}, {clause}"
    return _with_scope(findings, regression, clause)


def _with_scope(findings: Findings, regression: Regression, clause: str) -> str:
    """Say where a model's subjects or events are not those of the curves."""
    if regression.n is not None and regression.n < findings.n_for_regression:
        clause = f"in the {regression.n:,} {units(findings)} with every covariate, {clause}"
    if findings.has_repeats:
        clause = f"over all events, {clause}"
    return clause


def _overall_test(findings: Findings, regression: Regression, term: str) -> str:
    name = findings.names.column(term)
    for test in regression.factor_tests:
        if test.term == term:
            source = f"(Wald test, {words.p_clause(test.p)})"
            if test.p < SIGNIFICANCE:
                return f"there is evidence that the {regression.rate} differs by {name} {source}"
            return f"the data neither show nor rule out a difference by {name} {source}"
    return ""


def _ratio(findings: Findings, regression: Regression) -> str:
    """Give the first coefficient's ratio, if it has a confidence interval."""
    coefficient = regression.coefficients[0]
    if math.isnan(coefficient.adjusted.p):
        return ""
    term = coefficient.term
    contrast = f"for each unit more of {findings.names.column(term)}"
    if coefficient.level is not None:
        levels = (coefficient.level, str(coefficient.reference))
        contrast = "for " + " against ".join(findings.names.level_of(term, each) for each in levels)
    ratio = words.ratio(coefficient.adjusted.with_interval, CI)
    return f"the {words.ratio_name(regression)} {contrast} was {ratio}{_reading(regression)}"


def methods(findings: Findings) -> list[str]:
    """Say which models gave the ratios, and how they were checked."""
    result = TOPIC.result(findings)
    if result is None:
        return []
    sentences = _regression(findings, result.fits[0])
    if result.subgroups:
        sentences.append(
            "Effects in subgroups came from that model, with Wald's test of interaction."
        )
    fit = result.fits[0]
    moved = any(each.at_medians for each in fit.coefficients)
    combines = result.subgroups or result.splines or fit.factor_tests or moved
    if fit.n_jackknife_fits and combines and findings.is_since_0_4:
        sentences.append(
            "Tests and ratios that combine several coefficients allowed for the clusters by the "
            "sandwich estimator instead."
        )
    if result.fine_gray is not None:
        entry = ", weighted for delayed entry (Geskus 2011)" if findings.delayed_entry else ""
        sentences.append(
            f"The incidence of {findings.cause_name(findings.causes[0])} was also modelled by the "
            f"method of Fine and Gray (1999){entry}, with the sandwich variance."
        )
    return sentences


def _regression(findings: Findings, regression: Regression) -> list[str]:
    options = findings.options
    model = _model(findings, regression)
    if options.strata:
        model += f", stratified by {joined(words.variables(findings, options.listed('strata')))}"
    sentences = [f"{capital(ratio_name(regression))}s came from {model}."]
    terms = joined([findings.names.in_text(term) for term in regression.terms])
    if regression.formula is not None:
        sentences.append(f"Its terms were {terms}.")
    elif len(regression.terms) > 1:
        sentences.append(f"It was fitted to {terms} together, and to each alone.")
    if regression.n is not None and regression.n < findings.n_for_regression:
        sentences.append(f"It used the {regression.n:,} {units(findings)} with every covariate.")
    if findings.has_repeats:
        sentences.append("It used every event of a subject (Andersen and Gill 1982).")
    if regression.factor_tests:
        sentences.append("A factor of several levels had one overall Wald test.")
    if findings.causes:
        sentences.append("Each cause had its own model, in which the others censor.")
    if regression.n_clusters and not can_give_p_value(
        regression.n_clusters, len(regression.coefficients)
    ):
        sentences.append(f"The {regression.n_clusters} clusters were too few for standard errors.")
    elif regression.n_clusters:
        column = findings.names.column(options.cluster or options.id)
        clusters = f"{regression.n_clusters:,} clusters ({column})"
        variance = _cluster_variance(regression, findings.is_since_0_4)
        sentences.append(f"Their standard errors allowed for {clusters} by {variance}.")
    if regression.proportionality:
        where = ""  # the test is of the partial likelihood, whichever gave the ratios
        if regression.rate != "hazard":
            where = ", in the model of Cox in reversed time"
        elif regression.likelihood == "composite" and findings.is_since_0_4:
            where = ", by the composite score with its robust variance"
        elif regression.likelihood != "partial":
            where = ", in the model with delayed entry"
        sentences.append(f"Proportionality was tested as by Grambsch and Therneau (1994){where}.")
        if design := corrected_for(findings, regression):
            sentences.append(f"Its p-values allowed for the {design} (Rao and Scott 1984).")
    return sentences


def corrected_for(findings: Findings, regression: Regression) -> str | None:
    """Return what the p-values of proportionality allow for, if anything."""
    if not findings.is_since_0_4:
        return None
    if findings.options.has_survey_weights:
        return "weights"
    return "clusters" if findings.is_clustered or regression.n_clusters else None


def _model(findings: Findings, regression: Regression) -> str:
    if regression.likelihood == "partial":
        entry = " with delayed entry" if findings.delayed_entry else ""
        return f"Cox's (1972) model{entry}, with Efron's (1977) handling of ties"
    if regression.likelihood == "interval":
        entry = "; Pan and Chappell 2002" if findings.delayed_entry else ""
        return (
            "Cox's (1972) model for interval-censored times, by maximum likelihood (Finkelstein "
            f"1986{entry})"
        )
    if regression.likelihood == "accelerated":
        return "an accelerated failure time model of that family, with the same likelihood"
    if regression.likelihood == "reversed_spline":
        return (
            "a model of proportional reversed hazards, fitted by maximum likelihood given each "
            "window, with a spline in reversed time as its baseline (Royston and Parmar 2002; "
            f"{counted(regression.model.df, 'degree')} of freedom)"
        )
    likelihoods = {
        "composite": "composite partial likelihood (Huang and Qin 2012)",
        "full": "full likelihood (Qin, Ning, Liu and Shen 2011)",
    }
    return f"Cox's (1972) model for length-biased data, by {likelihoods[regression.likelihood]}"


def _cluster_variance(regression: Regression, corrects: bool) -> str:
    if not regression.n_jackknife_fits:
        is_corrected = corrects and regression.n_clusters < FEW_CLUSTERS
        corrected = ", corrected for their small number" if is_corrected else ""
        return f"the sandwich estimator (Lin and Wei 1989){corrected}"
    if regression.n_jackknife_fits < regression.n_clusters:
        return f"a jackknife over {regression.n_jackknife_fits} random sets of them"
    return "a jackknife over them"
