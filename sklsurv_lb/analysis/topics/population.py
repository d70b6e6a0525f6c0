"""From those recruited to the population: adjusted curves, and what to make of dependent entry."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..._utils.messages import define
from ..._utils.typing import Array
from ...estimators.adjusted.figures import adjusted_figures
from ...estimators.adjusted.survival import AdjustedSurvival
from ...exceptions import DataError, collect_warnings, notice, warn
from ...inference.entry_sensitivity import EntrySensitivity, entry_sensitivity
from ...inference.quasi_independence import QuasiIndependenceTest
from ...inference.result import HypothesisResult
from ...tables.sheet import tidy
from ...uncertainty import Quantities
from ..designs.base import StudyDesign
from ..regression import covariate_table
from ..state import Analysis
from ..study import Covariate, Study
from . import regression
from .base import Topic

OPTIONS = {"adjusted": {"help": "add the groups' curves, adjusted for the covariates"}}

_MOST_RESAMPLES = 499
_BAND_TIMES = 150
# The curves of the groups have already given these.
_ABOUT_SUPPORT = ("curve_fragile", "groups_not_comparable", "never_at_risk")

define("adjusted_model_not_converged", "The model did not converge, so it gives no curves.")
define("step_adjusted", "The adjusted curves")
define("step_population", "The weights for the population")
define("step_entry_given_covariates", "The test of entry given the covariates")
define("step_entry_sensitivity", "The sensitivity analysis for entry")


class AdjustedCurves(NamedTuple):
    """The groups' curves, had each had the covariates of the whole population.

    Attributes
    ----------
    estimates, contrasts : list of dict
        The rows of the tables of `AdjustedSurvival`.
    bands : dict of numpy.ndarray
        By group, as `Group.band`.
    n_resamples : int
    """

    estimates: list[dict[str, Any]]
    contrasts: list[dict[str, Any]]
    bands: dict[str, Array]
    n_resamples: int


class Population(NamedTuple):
    """Those recruited, beside the population that they stand for.

    Attributes
    ----------
    means : list of tuple
        A covariate's name, a level or None, and its mean or share in each of the two.
    n, effective_n : float
    is_uneven : bool
        Whether a few rows have most of the weight.
    """

    means: list[tuple[str, str | None, float, float]]
    n: int
    effective_n: float
    is_uneven: bool


class Beyond(NamedTuple):
    """What can be said beyond those recruited. Each part is None where it does not apply."""

    adjusted: AdjustedCurves | None = None
    population: Population | None = None
    entry_given_covariates: HypothesisResult | None = None
    entry_sensitivity: EntrySensitivity | None = None


def describe_population(analysis: Analysis, design: StudyDesign) -> Beyond:
    """Return whatever of the adjusted curves, the population and dependent entry applies."""
    options = analysis.options
    study = analysis.study
    is_dependent = analysis.findings.is_entry_dependent
    is_plain_cohort = not study.causes and not study.outcome.is_interval and study.joined is None
    test = sensitivity = curves = population = None
    if is_dependent and options.regressors() and study.joined is None:
        test = _test_entry_given_covariates(analysis)
    if is_dependent and is_plain_cohort:
        sensitivity = _analyse_sensitivity(analysis)
    if options.adjusted:
        with analysis.step(notice("step_adjusted"), vital=True):
            model, population = _fit_adjusted(analysis)
            curves = _adjusted_curves(analysis, model)
    elif is_dependent and is_plain_cohort and options.regressors():
        with analysis.step(notice("step_population")), collect_warnings():
            population = _fit_adjusted(analysis)[1]
    return Beyond(curves, population, test, sensitivity)


def _test_entry_given_covariates(analysis: Analysis) -> HypothesisResult | None:
    """Ask whether entry still predicts the hazard in the model, with any strata as a factor."""
    study = analysis.study.for_regression()
    fit = regression.main_fit(analysis.findings)
    if analysis.options.adjusts_for(analysis.options.entry) or fit is None:
        return None
    model = fit.model
    X = model.design(covariate_table(study, study.covariates, model))
    test = QuasiIndependenceTest("cox", weight_kind=analysis.options.weight_kind)
    with replace(analysis, study=study).step(notice("step_entry_given_covariates")):
        result = test.fit(X, study.first_event.y, study.survey_weight, study.cluster).test()
        if not np.isnan(result.p_value):
            return replace(result, name="QuasiIndependenceTest (given covariates)")
    return None


def _analyse_sensitivity(analysis: Analysis) -> EntrySensitivity | None:
    study = analysis.study
    findings = analysis.findings
    if findings.late_group is not None:
        return None  # its curves must begin together
    result = None
    rows = ~study.is_tiny[study.codes]
    names = np.array(study.labels, object)
    if analysis.options.group is not None:
        names = np.array([findings.group_key(label) for label in study.labels], object)
    order = sorted(np.flatnonzero(~study.is_tiny), key=lambda code: code != study.reference)
    with analysis.step(notice("step_entry_sensitivity"), rows):
        with collect_warnings() as caught:
            result = entry_sensitivity(
                study.y[rows],
                pd.Categorical(names[study.codes[rows]], names[order]),
                times=findings.at or None,
                tau=findings.tau,
                start=findings.start or None,
                sample_weight=study.weight_of(rows),
                weight_kind=analysis.options.weight_kind,
                cluster=study.cluster_of(rows),
                n_resamples=min(analysis.budget.intervals, _MOST_RESAMPLES),
                **analysis.seeding,
            )
        _warn_of_the_rest(caught)
    return result


def _fit_adjusted(analysis: Analysis) -> tuple[AdjustedSurvival, Population | None]:
    """Fit the adjusted curves and, if the sample was selected, describe its population."""
    study = analysis.study.for_regression()
    findings = analysis.findings
    fit = regression.main_fit(findings)
    assert fit is not None
    model = clone(fit.model)
    group = _group_term(analysis, study)
    adjusted = AdjustedSurvival(
        model,
        None if group is None else group.name,
        start=findings.start or None,
        n_resamples=min(analysis.budget.refits, _MOST_RESAMPLES),
        **analysis.seeding,
    )
    X = covariate_table(study, study.covariates, model)
    with collect_warnings() as caught:  # the regression has given the model's own
        adjusted.fit(X, study.y, study.survey_weight, cluster=study.cluster)
    if not adjusted.converged_:
        raise DataError(notice("adjusted_model_not_converged"))
    for warning in caught:
        if warning.notice.code in ("population_weights_uneven", "derived_column_unchanged"):
            warn(warning)
    is_uneven = any(warning.notice.code == "population_weights_uneven" for warning in caught)
    if findings.delayed_entry or model.accepts.assumes_length_bias:
        return adjusted, _population(study, adjusted, is_uneven)
    return adjusted, None


def _group_term(analysis: Analysis, study: Study) -> Covariate | None:
    name = tidy(analysis.options.group).casefold()
    return next((term for term in study.covariates if term.name.casefold() == name), None)


def _population(study: Study, adjusted: AdjustedSurvival, is_uneven: bool) -> Population:
    recruited = study.outcome.weight * (adjusted.weights_ > 0)
    means = []
    for term in study.covariates:
        columns: dict[Any, Any] = {None: term.values}
        if term.levels is not None:
            shown = [1] if term.is_indicator else range(len(term.levels))
            columns = {term.levels[code]: term.values == code for code in shown}
        for level, values in columns.items():
            in_sample = float(np.average(values, weights=recruited))
            in_population = float(np.average(values, weights=adjusted.weights_))
            means.append((term.name, level, in_sample, in_population))
    return Population(means, int(np.count_nonzero(recruited)), adjusted.effective_n_, is_uneven)


def _adjusted_curves(analysis: Analysis, adjusted: AdjustedSurvival) -> AdjustedCurves:
    """Read the tables and the bands from one pass of resamples."""
    findings = analysis.findings
    group = _group_term(analysis, analysis.study.for_regression())
    labels = ["all"] if group is None else group.reference_first
    band_times = np.linspace(findings.origin, adjusted.time_range_[1], _BAND_TIMES)
    at = [time for time in findings.at if time <= adjusted.time_range_[1]]
    tau = findings.tau if (findings.tau or np.inf) <= adjusted.time_range_[1] else None
    figures = adjusted_figures(adjusted, Quantities.of([*band_times, *at], tau), [None], {})
    of_bands, tabulated = figures.split(_BAND_TIMES)
    label_of = dict(zip(adjusted.treatments_, labels, strict=True))

    def records(table: pd.DataFrame) -> list[dict[str, Any]]:
        for column in {"treatment", "reference"} & set(table):
            table[column] = [label_of[value] for value in table[column]]
        return table.rename(columns={"treatment": "group"}).to_dict("records")

    limits = of_bands.estimates(0.95)[["time", "estimate", "lower", "upper"]].to_numpy()
    bands = dict(zip(labels, np.split(limits, len(labels)), strict=True))
    contrasts = []
    if len(labels) > 1:
        contrasts = records(tabulated.contrasts(0.95, adjusted.treatments_[0]))
    estimates = records(tabulated.estimates(0.95))
    return AdjustedCurves(estimates, contrasts, bands, adjusted.n_resamples)


def _warn_of_the_rest(caught: list[Any]) -> None:
    for warning in caught:
        if warning.notice.code not in _ABOUT_SUPPORT:
            warn(warning)


TOPIC = Topic("population", describe_population, needs=("regression", "curves"))
