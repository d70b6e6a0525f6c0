"""Hazard ratios, adjusted and unadjusted, and the check that hazards are proportional."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._utils.messages import define
from .._utils.notice import p_text
from ..exceptions import AssumptionWarning, DataError, DataWarning, collect_warnings, notice, warn
from ..inputs.covariates import Encoding
from ..inputs.formula import FittedFormula
from ..tables import limits
from ..tables.sheet import tidy
from ..uncertainty.jackknife import jackknife
from ..uncertainty.units import can_give_p_value
from ..uncertainty.wald import with_ratios
from .findings import SIGNIFICANCE, Coefficient, Effect, FactorTest, ProportionalityTest, Regression
from .models import STRATUM, RegressionPlan
from .state import Analysis
from .study import Covariate, Study

_EVENTS_A_COEFFICIENT = 5
_WALD = ["coef", "se", "p", "lower", "upper"]
# Warnings about a regression's own survival curves, which a report does not show.
_ABOUT_CURVES = {
    "curve_collapses",
    "curve_fragile",
    "risk_set_empty",
    "adjustment_gathers_events",
    "nobody_enters_early",
    "extrapolated_before_entry",
    "extrapolated_after_cutoff",
}

define(
    "reference_unused",
    "{arg.reference} has no effect on {column!r}, whose levels the formula does not compare. The "
    "ratio of a condition is for the rows that meet it, against the others.",
    "Reverse the condition, or put the column itself in the formula.",
)
define("too_many_coefficients", "It would have {count} coefficients, and the limit is {limit}.")
define("model_too_large", "Subjects times coefficients are over {limit:,}, the limit.")
define(
    "few_events_a_coefficient",
    "Events are few for its size ({n_events} for {n_coefficients}), so the ratios are unstable.",
)
define("one_cluster", "{arg.cluster} has one label, and a variance needs several.")
define(
    "effects_not_proportional",
    "The effect of {terms:quoted} changes over time ({tests:list}), so its ratio is only an "
    "average.",
)
_SEVERAL_NOT_PROPORTIONAL = (
    "The effects of {terms:quoted} change over time ({tests:list}), so their ratios are only "
    "averages."
)
define(
    "model_not_proportional",
    "Some effect changes over time (global {p_value:p}), most likely that of {term!r}, so its "
    "ratio is only an average.",
)
define("step_unadjusted_fit", "{model}, with {term!r} alone")
define("step_proportionality", "{model}, in the check of proportional {rate}s")
define("step_by_period", "{model}, by period")


def regress(analysis: Analysis, plan: RegressionPlan, model: Any = None) -> Regression:
    """Fit the model to all the terms and to each alone, and return the ratios.

    ``model`` is the fit to all the terms, if that is already at hand.
    """
    study = analysis.study
    plan = with_formula(analysis, plan)
    with regression_step(analysis, plan):
        if model is None:
            model = _fit(study, plan, study.covariates)
        _check_information(plan, len(model.terms()))
        adjusted = _effects(analysis, plan, study.covariates, model)
    formula = analysis.options.model_formula()
    if formula is not None:
        _check_references(analysis, model)
        unadjusted = _unadjusted_terms(analysis, plan, model)
        coefficients = _formula_coefficients(analysis, model, adjusted, unadjusted)
    else:
        has_one_term = len(study.covariates) == 1
        unadjusted = adjusted if has_one_term else _unadjusted_effects(analysis, plan)
        coefficients = [
            Coefficient(name, term.name, level, reference, adjusted[name], unadjusted.get(name))
            for term in study.covariates
            for name, level, reference in _contrasts(term)
        ]
    proportionality = _check_proportionality(analysis, plan, model)
    return Regression(
        model=model,
        likelihood=plan.likelihood,
        coefficients=coefficients,
        proportionality=proportionality,
        n_clusters=study.n_clusters,
        n_jackknife_fits=_n_jackknife_fits(analysis, plan),
        rate=plan.rate,
        n=study.n_subjects(),
        factor_tests=_factor_tests(model),
        formula=formula,
        by_period=_ratios_by_period(analysis, plan, proportionality, coefficients),
    )


def with_formula(analysis: Analysis, plan: RegressionPlan) -> RegressionPlan:
    """Return the plan with the user's formula, if there is one, in its models."""
    formula = analysis.options.model_formula()
    if formula is None:
        return plan
    model = clone(plan.model).set_params(formula=formula)
    if plan.checker is None or plan.checker is plan.model:
        return plan._replace(model=model, checker=plan.checker and model)
    return plan._replace(model=model, checker=clone(plan.checker).set_params(formula=formula))


def _contrasts(term: Covariate) -> list[tuple[str, str | None, str | None]]:
    """Return the name, level and reference of each coefficient. A number has neither of the two."""
    ordered: Sequence[str | None] = term.reference_first or (None, None)
    reference, *levels = ordered
    names = _coefficient_names([term])
    return [(name, level, reference) for name, level in zip(names, levels, strict=True)]


def _check_references(analysis: Analysis, model: Any) -> None:
    """Warn of a reference level in a column that the formula never takes level by level."""
    options = analysis.options
    labels = model.terms()["label"]
    for term in analysis.study.covariates:
        is_asked = options.reference_of(term.name) is not None and not term.is_indicator
        # The group's reference serves the differences between curves too.
        if is_asked and term.name in map(tidy, options.regressors()):
            against = rf"{re.escape(term.name)}`?(?: = .* vs |\[)"
            if not labels.str.contains(against).any():
                analysis.warn(notice("reference_unused", column=term.name))


def _formula_coefficients(
    analysis: Analysis, model: Any, effects: dict[str, Effect], unadjusted: dict[str, Effect]
) -> list[Coefficient]:
    """Return the coefficients. One is plain if its term is a column that is in no other term."""
    study = analysis.study
    terms = model.terms()
    variables = dict(zip(terms["term"], terms["variables"], strict=True))
    in_use = [name for names in variables.values() for name in names]
    plain = {
        name: (level, reference)
        for term in study.covariates
        if in_use.count(term.name) == 1
        for name, level, reference in _contrasts(term)
    }
    return [
        Coefficient(
            name,
            term,
            *plain.get(name, (None, None)),
            effects[name],
            unadjusted.get(name),
            is_plain=name in plain,
            label=_with_levels(analysis, label),
        )
        for name, term, label in zip(effects, terms["term"], terms["label"], strict=True)
    ]


def _with_levels(analysis: Analysis, label: str) -> str:
    """Name the levels of any labelled 0/1 column, which a formula takes as a number."""
    names = analysis.findings.names
    contrasts = {
        term.name: f"{term.name} = {term.levels[1]} vs {term.levels[0]}"
        for term in analysis.study.covariates
        if term.levels and term.is_indicator
        if any(names.level(term.name, level) != level for level in term.levels)
    }
    compared, *where = label.partition(", where ")
    parts = compared.split(" × ")
    form = "({})" if len(parts) > 1 else "{}"
    parts = [
        form.format(contrasts[p.strip("`")]) if p.strip("`") in contrasts else p for p in parts
    ]
    return " × ".join(parts) + "".join(where)


def _ratios_by_period(
    analysis: Analysis,
    plan: RegressionPlan,
    tests: list[ProportionalityTest],
    coefficients: list[Coefficient],
) -> list[Coefficient]:
    """Refit with a ratio before and after the median event, for the terms that change over time."""
    changing = [test.term for test in tests[:-1] if test.p < SIGNIFICANCE]
    if not changing or not tests[-1].p < SIGNIFICANCE or plan.rate != "hazard":
        return []
    if plan.checker is None:  # without entry there is no partial likelihood to cut into periods
        return []
    outcome = plan.outcome
    event_times = outcome.time[outcome.event]
    low, middle, high = np.quantile(event_times, [0.4, 0.5, 0.6])
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 13))
    cut = next((time for time in rounded if low <= time <= high), float(middle))
    model = clone(plan.checker).set_params(time_varying={term: [cut] for term in changing})
    by_period = []
    with analysis.step(notice("step_by_period", model=plan.step)), collect_warnings():
        plan = plan._replace(model=model, likelihood="partial")
        model = _fit(analysis.study, plan, analysis.study.covariates)
        effects = _effects(analysis, plan, analysis.study.covariates, model)
        by_name = {coefficient.name: coefficient for coefficient in coefficients}
        for row, effect in zip(model.terms().itertuples(), effects.values(), strict=True):
            if row.term in changing:
                period = (row.after, row.until)
                whole = by_name[row.column]
                by_period.append(whole._replace(adjusted=effect, unadjusted=None, period=period))
    return by_period


@contextmanager
def regression_step(analysis: Analysis, plan: RegressionPlan) -> Iterator[None]:
    """Check a model's size, and keep the fit's warnings but for those about curves not shown."""
    with analysis.step(plan.step, vital=True):
        _check_size(analysis)
        with collect_warnings() as caught:
            yield
        for warning in caught:
            if warning.notice.code not in _ABOUT_CURVES:
                warn(warning)


def covariate_table(study: Study, terms: Sequence[Covariate], model: Any) -> pd.DataFrame:
    """Return the X that a model takes for these terms."""
    columns = {term.name: term.column() for term in terms}
    if model.get_params().get("strata") is not None:
        columns[STRATUM] = study.strata
    return pd.DataFrame(columns)


def _coefficient_names(terms: Sequence[Covariate]) -> list[str]:
    """Return the names that an estimator gives to the coefficients of these terms."""
    levels = [None if term.is_indicator else term.reference_first or None for term in terms]
    return Encoding([term.name for term in terms], levels).names


def _check_size(analysis: Analysis) -> None:
    study = analysis.study
    count = len(_coefficient_names(study.covariates))
    formula = analysis.options.model_formula()
    if formula is not None:
        table = pd.DataFrame({term.name: term.column() for term in study.covariates})
        limit = min(limits.COEFFICIENTS, limits.MODEL_CELLS // len(study))
        with collect_warnings():  # the fit gives them
            count = len(FittedFormula.learn(formula, table, most_columns=limit)[0].names)
    if count > limits.COEFFICIENTS:
        raise DataError(notice("too_many_coefficients", count=count, limit=limits.COEFFICIENTS))
    if count * len(study) > limits.MODEL_CELLS:
        raise DataError(notice("model_too_large", limit=limits.MODEL_CELLS))
    if study.n_clusters == 1:
        raise DataError(notice("one_cluster"))


def _check_information(plan: RegressionPlan, count: int) -> None:
    """Warn if the events are too few for the usual large-sample intervals of so many ratios."""
    outcome = plan.outcome
    n_events = len(outcome) if outcome.is_current_duration else int(outcome.event.sum())
    if n_events < _EVENTS_A_COEFFICIENT * count:
        problem = notice("few_events_a_coefficient", n_events=n_events, n_coefficients=count)
        warn(DataWarning(problem))


def _fit(study: Study, plan: RegressionPlan, terms: Sequence[Covariate]) -> Any:
    X = covariate_table(study, terms, plan.model)
    return clone(plan.model).fit(X, plan.outcome.y, study.survey_weight, cluster=study.cluster)


def _unadjusted_effects(analysis: Analysis, plan: RegressionPlan) -> dict[str, Effect]:
    """Fit each term alone. One that cannot be fitted has no entry."""
    order = np.argsort(plan.outcome.left)  # large fits are quicker on sorted rows
    analysis = replace(analysis, study=analysis.study.take(order))
    plan = plan._replace(outcome=plan.outcome.take(order))
    effects: dict[str, Effect] = {}
    for term in analysis.study.covariates:
        step = notice("step_unadjusted_fit", model=plan.step, term=term.name)
        with analysis.step(step), collect_warnings():  # the full model has given its warnings
            effects |= _effects(analysis, plan, [term], _fit(analysis.study, plan, [term]))
    return effects


def _unadjusted_terms(analysis: Analysis, plan: RegressionPlan, model: Any) -> dict[str, Effect]:
    """Fit alone each of a formula's terms that shares no variable with another."""
    terms = model.terms().drop_duplicates("term")
    in_use = [name for names in terms["variables"] for name in names]
    effects: dict[str, Effect] = {}
    for term, names in zip(terms["term"], terms["variables"], strict=True):
        if len(terms) > 1 and len(names) == 1 and in_use.count(names[0]) == 1:
            text = f"`{term}`" if term == names[0] else f"{{{term}}}"
            alone = plan._replace(model=clone(plan.model).set_params(formula=text))
            step = notice("step_unadjusted_fit", model=plan.step, term=term)
            with analysis.step(step), collect_warnings():  # the full model has given its warnings
                covariates = analysis.study.covariates
                effects |= _effects(
                    analysis, alone, covariates, _fit(analysis.study, alone, covariates)
                )
    return effects


def _effects(
    analysis: Analysis, plan: RegressionPlan, terms: Sequence[Covariate], model: Any
) -> dict[str, Effect]:
    """Return the ratios of a fit to these terms, by the names of the coefficients."""
    names = model.terms().index
    n_clusters = analysis.study.n_clusters
    if n_clusters and not can_give_p_value(n_clusters, len(names)):
        coef = model.coef_ if model.converged_ else np.full(len(names), np.nan)
        return {
            name: Effect(value, np.nan, float(np.exp(value)), np.nan, np.nan, np.nan)
            for name, value in zip(names, coef.tolist(), strict=True)
        }
    with collect_warnings():  # the fit has given them
        table = model.summary()
        n_fits = _n_jackknife_fits(analysis, plan)
        if n_fits:
            table = _jackknife(analysis, plan, terms, n_fits)
    table = with_ratios(table[_WALD], "ratio")
    figures = table[["coef", "se", "ratio", "ratio_lower", "ratio_upper", "p"]].to_numpy()
    # Without a finite standard error the estimate is only where the search for it stopped.
    figures = np.where(np.isfinite(table[["se"]]), figures, np.nan)
    return {name: Effect(*row) for name, row in zip(names, figures.tolist(), strict=True)}


def _factor_tests(model: Any) -> list[FactorTest]:
    """Test each factor of several coefficients as a whole, where the model has a covariance."""
    if np.isnan(model.covariance_).all():
        return []
    table = model.term_tests().query("df > 1").dropna()
    # Within an interaction, the test would be at 0 of the other variable.
    variables = {row.term: set(row.variables) for row in model.terms().itertuples()}
    inner = [t for t in variables if any(variables[t] < other for other in variables.values())]
    table = table.drop(inner, errors="ignore")
    return [FactorTest(*row) for row in table.itertuples()]


def _n_jackknife_fits(analysis: Analysis, plan: RegressionPlan) -> int:
    if not plan.is_jackknifed:
        return 0
    return min(analysis.study.n_clusters, analysis.budget.jackknife)


def _jackknife(
    analysis: Analysis, plan: RegressionPlan, terms: Sequence[Covariate], n_fits: int
) -> pd.DataFrame:
    study = analysis.study
    return jackknife(
        plan.model,
        covariate_table(study, terms, plan.model),
        plan.outcome.y,
        study.cluster,
        sample_weight=study.survey_weight,
        n_sets=n_fits,
        random_state=analysis.options.seed,
    )


def _check_proportionality(
    analysis: Analysis, plan: RegressionPlan, model: Any
) -> list[ProportionalityTest]:
    study = analysis.study
    tests: list[ProportionalityTest] = []
    checks_itself = plan.likelihood == "composite"
    if not model.converged_ or (plan.checker is None and not checks_itself):
        return tests
    if study.n_clusters and not can_give_p_value(study.n_clusters, len(model.coef_)):
        return tests
    with analysis.step(notice("step_proportionality", model=plan.step, rate=plan.rate)):
        if plan.checker is not plan.model and not checks_itself:
            X = covariate_table(study, study.covariates, plan.checker)
            with collect_warnings():  # the curves name the rows that are never at risk
                outcome = plan.checked_outcome or plan.outcome
                model = clone(plan.checker).fit(
                    X, outcome.y, study.survey_weight, cluster=study.cluster
                )
        table = model.check_proportional_hazards()[["statistic", "df", "p"]]
        tests = [ProportionalityTest(*row) for row in table.itertuples()]
        *by_term, overall = tests
        if overall.p < SIGNIFICANCE:
            terms = [test.term for test in by_term if test.p < SIGNIFICANCE]
            named = analysis.findings.names.term
            likeliest = named(min(by_term, key=lambda test: test.p).term)
            problem = notice("model_not_proportional", term=likeliest, p_value=overall.p)
            if terms:
                own = [p_text(test.p) for test in by_term if test.term in terms]
                terms = [named(term) for term in terms]
                problem = notice(
                    "effects_not_proportional", terms=terms, tests=own, p_value=overall.p
                )
                if len(terms) > 1:
                    problem = replace(problem, text=_SEVERAL_NOT_PROPORTIONAL)
            warn(AssumptionWarning(problem))
    return tests
