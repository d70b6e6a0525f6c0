"""Hazard ratios, adjusted and unadjusted, and the check that hazards are proportional."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone

from .._utils.typing import Array
from ..diagnostics.support import can_give_p_value, check_clusters
from ..estimators.base.wald import wald_table, with_ratios
from ..exceptions import AssumptionWarning, DataError, DataWarning, collect_warnings, notice, warn
from ..inputs.covariates import Encoding
from ..solvers.base.cluster import jackknife_variance
from ..tables import limits
from .findings import SIGNIFICANCE, Coefficient, Effect, FactorTest, ProportionalityTest, Regression
from .models import STRATUM, RegressionPlan
from .state import Analysis
from .study import Covariate, Study

_EVENTS_A_COEFFICIENT = 5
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


def regress(analysis: Analysis, plan: RegressionPlan, model: Any = None) -> Regression:
    """Fit the model to all the terms and to each alone, and return the ratios.

    ``model`` is the fit to all the terms, if that is already at hand.
    """
    study = analysis.study
    with regression_step(analysis, plan):
        _check_information(study, plan)
        if model is None:
            model = _fit(study, plan, study.covariates)
        adjusted = _effects(analysis, plan, study.covariates, model)
    unadjusted = adjusted if len(study.covariates) == 1 else _unadjusted_effects(analysis, plan)
    coefficients = []
    for term in study.covariates:
        # A number has one coefficient, with no level or reference.
        ordered: Sequence[str | None] = term.reference_first or (None, None)
        reference, *levels = ordered
        for name, level in zip(_coefficient_names([term]), levels, strict=True):
            effects = (adjusted[name], unadjusted.get(name))
            coefficients.append(Coefficient(name, term.name, level, reference, *effects))
    return Regression(
        model=model,
        likelihood=plan.likelihood,
        coefficients=coefficients,
        proportionality=_check_proportionality(analysis, plan, model),
        n_clusters=study.n_clusters,
        n_jackknife_fits=_n_jackknife_fits(analysis, plan),
        rate=plan.rate,
        n=study.n_subjects(),
        factor_tests=_factor_tests(analysis, plan, model),
    )


@contextmanager
def regression_step(analysis: Analysis, plan: RegressionPlan) -> Iterator[None]:
    """Check a model's size, and keep the fit's warnings but for those about curves not shown."""
    with analysis.step(plan.step, vital=True):
        _check_size(analysis.study)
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


def _check_size(study: Study) -> None:
    count = len(_coefficient_names(study.covariates))
    if count > limits.COEFFICIENTS:
        raise DataError(notice("too_many_coefficients", count=count, limit=limits.COEFFICIENTS))
    if count * len(study) > limits.MODEL_CELLS:
        raise DataError(notice("model_too_large", limit=limits.MODEL_CELLS))
    if study.n_clusters == 1:
        raise DataError(notice("one_cluster"))


def _check_information(study: Study, plan: RegressionPlan) -> None:
    """Warn if the events or the clusters are too few for the usual large-sample intervals."""
    count = len(_coefficient_names(study.covariates))
    outcome = plan.outcome
    n_events = len(outcome) if outcome.is_current_duration else int(outcome.event.sum())
    if n_events < _EVENTS_A_COEFFICIENT * count:
        problem = notice("few_events_a_coefficient", n_events=n_events, n_coefficients=count)
        warn(DataWarning(problem))
    if study.n_clusters and not plan.takes_clusters:  # otherwise the model has checked them
        check_clusters(study.n_clusters, count)


def _fit(study: Study, plan: RegressionPlan, terms: Sequence[Covariate]) -> Any:
    X = covariate_table(study, terms, plan.model)
    fit_options = {"cluster": study.cluster} if plan.takes_clusters else {}
    return clone(plan.model).fit(X, plan.outcome.y, study.survey_weight, **fit_options)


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


def _effects(
    analysis: Analysis, plan: RegressionPlan, terms: Sequence[Covariate], model: Any
) -> dict[str, Effect]:
    """Return the ratios of a fit to these terms, by the names of the coefficients."""
    se = np.sqrt(np.diag(model.covariance_))
    names = _coefficient_names(terms)
    n_clusters = analysis.study.n_clusters
    if n_clusters and not can_give_p_value(n_clusters, len(names)):
        coef = model.coef_ if model.converged_ else np.full(len(names), np.nan)
        return {
            name: Effect(value, np.nan, float(np.exp(value)), np.nan, np.nan, np.nan)
            for name, value in zip(names, coef.tolist(), strict=True)
        }
    df = None
    n_fits = _n_jackknife_fits(analysis, plan)
    if n_fits:
        se = np.where(np.isfinite(se), _jackknife_se(analysis, plan, terms, n_fits), se)
        df = n_fits - 1
    table = with_ratios(wald_table(model.coef_, se, names, df=df), "ratio")
    figures = table[["coef", "se", "ratio", "ratio_lower", "ratio_upper", "p"]].to_numpy()
    # Without a finite standard error the estimate is only where the search for it stopped.
    figures = np.where(np.isfinite(se)[:, None], figures, np.nan)
    return {name: Effect(*row) for name, row in zip(names, figures.tolist(), strict=True)}


def _factor_tests(analysis: Analysis, plan: RegressionPlan, model: Any) -> list[FactorTest]:
    """Test each factor of several coefficients as a whole, where the model's covariance holds."""
    tests: list[FactorTest] = []
    if _n_jackknife_fits(analysis, plan):
        return tests
    stop = 0
    for term in analysis.study.covariates:
        df = len(_coefficient_names([term]))
        block = slice(stop, stop + df)
        stop += df
        covariance = np.asarray(model.covariance_)[block, block]
        if df > 1 and np.isfinite(covariance).all() and np.linalg.matrix_rank(covariance) == df:
            coef = np.asarray(model.coef_)[block]
            statistic = float(coef @ np.linalg.solve(covariance, coef))
            tests.append(FactorTest(term.name, statistic, df, float(stats.chi2.sf(statistic, df))))
    return tests


def _n_jackknife_fits(analysis: Analysis, plan: RegressionPlan) -> int:
    if plan.takes_clusters:
        return 0
    return min(analysis.study.n_clusters, analysis.budget.jackknife)


def _jackknife_se(
    analysis: Analysis, plan: RegressionPlan, terms: Sequence[Covariate], n_fits: int
) -> Array:
    """Return standard errors from leaving out each cluster or, if they are many, random sets."""
    study = analysis.study
    X = covariate_table(study, terms, plan.model)
    rng = np.random.default_rng(analysis.options.seed)
    set_of_row = (rng.permutation(study.n_clusters) % n_fits)[study.cluster]
    estimates = []
    try:
        for left_out in range(n_fits):
            weight = np.where(set_of_row == left_out, 0.0, study.outcome.weight)
            with collect_warnings():
                estimates.append(clone(plan.model).fit(X, plan.outcome.y, weight).coef_)
        if len(set(map(len, estimates))) > 1:
            raise DataError(notice("level_in_one_cluster"))
    except DataError as error:
        problem = study.locate(error.notice)
        raise DataError(notice("jackknife_fit_failed", problem=problem)) from None
    return np.sqrt(jackknife_variance(np.array(estimates)))


def _check_proportionality(
    analysis: Analysis, plan: RegressionPlan, model: Any
) -> list[ProportionalityTest]:
    study = analysis.study
    tests: list[ProportionalityTest] = []
    if plan.checker is None or not model.converged_:
        return tests
    if study.n_clusters and not can_give_p_value(study.n_clusters, len(model.coef_)):
        return tests
    with analysis.step(notice("step_proportionality", model=plan.step, rate=plan.rate)):
        if plan.checker is not plan.model:
            X = covariate_table(study, study.covariates, plan.checker)
            with collect_warnings():  # the curves name the rows that are never at risk
                outcome = plan.checked_outcome or plan.outcome
                model = clone(plan.checker).fit(X, outcome.y, study.survey_weight)
        table = model.check_proportional_hazards()[["statistic", "df", "p"]]
        tests = [ProportionalityTest(*row) for row in table.itertuples()]
        *by_term, overall = tests
        if overall.p < SIGNIFICANCE:
            terms = [test.term for test in by_term if test.p < SIGNIFICANCE]
            problem = notice("model_not_proportional", p_value=overall.p)
            if terms:
                problem = notice("effects_not_proportional", terms=terms, p_value=overall.p)
            warn(AssumptionWarning(problem))
    return tests
