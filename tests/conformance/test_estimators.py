"""Every estimator, with every public method and wrapper, on every awkward sample."""

from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

import sklsurv_lb as slb
from sklsurv_lb.target import Kind, Outcome

from ..discovery import estimators, estimators_without_survival
from .calls import TIMES, attempt, cells, figures, use_everything
from .refusals import check_refusal
from .samples import SAMPLES

ROWS = pd.DataFrame({"x": [-1.0, 1.0], "arm": ["a", "b"]})
# The figures that a sample and its twin must share, and the power of the unit of time in each.
SHARED = dict.fromkeys(["predict_survival_function", "predict_forward", "survival_function"], 0)
SHARED |= dict.fromkeys(["predict_cumulative_incidence", "standardised_survival"], 0)
SHARED |= dict.fromkeys(["predict", "predict_restricted_mean", "quantile", "restricted_mean"], 1)


def fit(model, sample, X):
    y = sample.target(model.accepts)
    return y, attempt(clone(model).fit, X, y, sample.weight)


def twin_is_comparable(model, name):
    """Pieces do not share the bins or the folds of their subject's one row."""
    return name != "start_stop" or not hasattr(model, "random_state")


@pytest.mark.parametrize("with_covariates", [True, False], ids=["X", "no X"])
@pytest.mark.parametrize(("model", "name"), cells(estimators()))
def test_every_method_agrees_with_the_plain_twin_or_gives_a_notice(model, name, with_covariates):
    answers = []
    for sample in SAMPLES[name]:
        y, fitted = fit(model, sample, sample.X if with_covariates else None)
        if fitted.value is None:
            return check_refusal(model, name, fitted)
        X = ROWS if with_covariates else None
        answers.append(
            use_everything(fitted.value, sample, y, X, fitted.notices, plots=not answers)
        )
    if not twin_is_comparable(model, name) or not getattr(fitted.value, "converged_", True):
        return
    for method in SHARED.keys() & answers[0].keys():
        ours, plain = (figures(answer[method].value) for answer in answers)
        unit = SAMPLES[name][0].unit ** SHARED[method]
        assert ours / unit == pytest.approx(plain, rel=1e-3, abs=1e-5), method


@pytest.mark.parametrize("with_covariates", [True, False], ids=["X", "no X"])
@pytest.mark.parametrize(("model", "name"), cells(estimators_without_survival()))
def test_so_does_an_estimator_with_no_survival_curve(model, name, with_covariates):
    answers = []
    for sample in SAMPLES[name]:
        X = sample.X if with_covariates else None
        y = sample.target(model.accepts)
        fitted = attempt(clone(model).fit, X, y, sample.weight, cluster=sample.rows["subject"])
        if fitted.value is None:
            return check_refusal(model, name, fitted)
        X = ROWS if with_covariates else None
        answers.append(use_everything(fitted.value, sample, y, X, fitted.notices))
        if isinstance(model, slb.FromEntry):
            horizon, given = 0.3 * sample.unit, 0.1 * sample.unit
            answers[-1] = attempt(fitted.value.predict_forward, X, [horizon], given).value
    if isinstance(model, slb.FromEntry):
        ours, plain = answers
        assert ours == pytest.approx(plain, rel=1e-3, abs=1e-5)
        return None
    method = "mean_count" if "mean_count" in answers[0] else "predict_incidence_interval"
    ours, plain = (answer[method].value["estimate"].to_numpy() for answer in answers)
    assert ours == pytest.approx(plain, rel=1e-3, abs=1e-5)


def plain_kaplan_meier(outcome, times):
    survival = np.ones(len(times))
    for t in np.unique(outcome.time[outcome.event & (outcome.weight > 0)]):
        at_risk = outcome.weight * (outcome.at_risk_from < t) * (t <= outcome.time)
        if at_risk.any():
            failed = at_risk @ (outcome.event & (outcome.time == t))
            survival[times >= t] *= 1 - failed / at_risk.sum()
    return survival


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(
    "model",
    [
        slb.ProductLimit(),
        slb.AalenJohansen(),
        slb.ShenTurnbull(),
        slb.IntervalCox(),
        slb.CauseSpecific(slb.ProductLimit()),
    ],
    ids=repr,
)
def test_a_curve_of_free_shape_is_kaplan_meiers(model, name):
    sample = SAMPLES[name][0]
    fitted = attempt(
        clone(model).fit, None, sample.plain_target(model.accepts), sample.weight
    ).value
    outcome = Outcome.of(sample.target(slb.ProductLimit.accepts), sample.weight)
    times = TIMES * sample.unit
    assert fitted.survival_function(times) == pytest.approx(
        plain_kaplan_meier(outcome, times), abs=1e-6
    )


def wrappers(model, routing, n_rows):
    """Yield wrappers that change nothing, with the name under which each takes weights."""
    if routing:
        model = (
            clone(model).set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        )
    pipeline = Pipeline([("same", FunctionTransformer()), ("model", model)])
    yield pipeline, "sample_weight" if routing else "model__sample_weight"
    yield (
        GridSearchCV(model, {}, cv=[(np.arange(n_rows),) * 2], error_score="raise"),
        "sample_weight",
    )


@pytest.mark.parametrize("routing", [False, True], ids=["plain", "routing"])
@pytest.mark.parametrize(("model", "name"), cells(estimators()))
def test_a_wrapper_changes_nothing(model, name, routing):
    sample = SAMPLES[name][0]
    X, y, times = sample.X, sample.target(model.accepts), TIMES * sample.unit
    weight = sample.rows["weight"].to_numpy(float)
    bare = attempt(clone(model).fit, X, y, weight).value
    if bare is None:
        return
    score = attempt(bare.score, X, y, weight).value
    uses = [
        lambda m: m.predict_survival_function(ROWS, times),
        lambda m: m.predict_restricted_mean(ROWS, times[-1], given=times[0]),
        lambda m: m.standardised_survival(X, "arm", times, sample_weight=weight),
        lambda m: m.score(X, y, sample_weight=weight),
        lambda m: m.summary(),
    ]
    with sklearn.config_context(enable_metadata_routing=routing):
        for wrapper, weight_name in wrappers(model, routing, len(y)):
            if score is None and isinstance(wrapper, GridSearchCV):
                continue
            view = slb.as_survival(attempt(clone(wrapper).fit, X, y, **{weight_name: weight}).value)
            for use in uses:
                ours, plain = attempt(use, view), attempt(use, deepcopy(bare))  # which may cache
                np.testing.assert_allclose(figures(ours.value), figures(plain.value), rtol=1e-9)
                assert ours.notices == plain.notices

            # With one cause, that cause's model is the whole model.
            if model.accepts.allows(Kind("right", "left")) and not Outcome.of(y).is_interval:
                wrapped = attempt(slb.CauseSpecific(wrapper).fit, X, y, weight)
                if model.accepts.assumes_length_bias or model.accepts.competing:
                    assert wrapped.value is None
                    continue
                use_everything(wrapped.value, sample, y, ROWS, wrapped.notices, plots=False)
                ours, plain = attempt(uses[0], wrapped.value), attempt(uses[0], bare)
                assert ours.value == pytest.approx(plain.value, abs=1e-9)
