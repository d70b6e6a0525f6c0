"""The estimators inside scikit-learn's own machinery."""

from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone
from sklearn.inspection import permutation_importance
from sklearn.model_selection import GridSearchCV, cross_val_predict, cross_validate
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import sklsurv_lb as slb
from sklsurv_lb.target import Kind

from ..discovery import estimators, name_of
from ..helpers import cohort

EVERY = [
    model.set_params(df=1) if hasattr(model, "df") else model  # the checks have few distinct times
    for model in estimators()
]
if find_spec("lifelines"):
    import lifelines

    EVERY.append(slb.LifelinesEstimator(lifelines.CoxPHFitter()))
MODELS = [
    model
    for model in EVERY
    if model.accepts.allows(Kind("right", "left")) and not model.accepts.competing
]
PENALISED = [
    slb.ParametricLengthBiased(alpha=1.0),
    slb.ParametricLengthBiased("exponential", alpha=1.0),
    slb.LengthBiasedCox(alpha=1.0),
    slb.LengthBiasedCox("full", alpha=1.0),
    slb.DelayedEntryCox(alpha=1.0),
    slb.IntervalCox(alpha=1.0),
    slb.DelayedEntryCox(alpha=1.0, l1_ratio=0.5),
    slb.DelayedEntryCoxCV(l1_ratio=0.5, alphas=[1.0, 3.0], cv=2, random_state=0),
]
CHECKED_ONLY = [
    slb.HazardBoosting(max_iter=10, learning_rate=0.3, n_iter_no_change=1, random_state=0),
    slb.CauseSpecific(slb.DelayedEntryCox(alpha=1.0)),
]
MADE = cohort(240, coef=[0.5, 0.0])
X, Y = pd.DataFrame(MADE.X, columns=["signal", "noise"]), MADE.y
FOLDS = slb.EventStratifiedKFold(3)


def expected_failures(model):
    if isinstance(model, slb.CauseSpecific | slb.AdjustedSurvival):
        return expected_failures(model.estimator)
    too_wide = dict.fromkeys(
        [f"check_sample_weight_equivalence_on_{kind}_data" for kind in ("dense", "sparse")],
        "30 columns on 15 rows give no maximum without both a penalty and a fixed shape.",
    )
    if "CoxPHFitter" in repr(model):
        return too_wide | {"check_fit2d_1sample": "lifelines refuses one row in its own words."}
    free_shape = getattr(model, "distribution", None) == "weibull" or hasattr(model, "link")
    return too_wide if free_shape or getattr(model, "alpha", None) == 0 else {}


# The checks fit noise, often with more columns than rows.
@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks(EVERY + PENALISED + CHECKED_ONLY, expected_failed_checks=expected_failures)
@pytest.mark.grid
def test_check_estimator(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore::sklsurv_lb.DataWarning")
@pytest.mark.parametrize("model", MODELS, ids=name_of)
@pytest.mark.grid
def test_model_selection(model):
    pipeline = Pipeline([("scale", StandardScaler()), ("model", clone(model))])
    names = ("neg_integrated_brier", "concordance", "conditional_concordance", "log_likelihood")
    scoring = {name: slb.get_scorer(name) for name in names}
    scores = cross_validate(pipeline, X, Y, cv=FOLDS, scoring=scoring, error_score="raise")
    assert all(np.isfinite(scores[f"test_{name}"]).all() for name in names)
    assert (cross_val_predict(pipeline, X, Y, cv=FOLDS) > 0).all()
    signal, noise = permutation_importance(
        pipeline.fit(X, Y), X, Y, random_state=0
    ).importances_mean
    blind = sklearn.utils.get_tags(model).no_validation
    assert signal == noise == 0 if blind else signal > 10 * abs(noise)


@pytest.mark.slow
def test_a_parallel_search_across_classes_picks_the_true_one():
    candidates = [
        slb.VardiNPMLE(),
        slb.ParametricLengthBiased("exponential"),
        slb.ParametricLengthBiased(),
    ]
    pipeline = Pipeline(
        [("scale", StandardScaler()), ("skip", "passthrough"), ("model", candidates[0])]
    )
    search = GridSearchCV(pipeline, {"model": candidates}, cv=FOLDS, n_jobs=2).fit(X, Y)
    assert search.best_index_ == 2
    assert slb.get_scorer("neg_integrated_brier")(search, X, Y) == search.score(X, Y)


@pytest.mark.filterwarnings("ignore::sklsurv_lb.DataWarning")
@pytest.mark.parametrize("model", MODELS, ids=name_of)
def test_weights_are_routed_to_fit_and_to_scorers(model):
    weight, (train, test) = 1 + np.arange(len(Y)) % 4, next(FOLDS.split(X, Y))
    scorer = slb.get_scorer("neg_integrated_brier").set_score_request(sample_weight=True)
    by_hand = clone(model).fit(X.iloc[train], Y[train], weight[train])
    with sklearn.config_context(enable_metadata_routing=True):
        routed = (
            clone(model).set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        )
        options = {
            "cv": [(train, test)],
            "params": {"sample_weight": weight},
            "error_score": "raise",
        }
        ours = cross_validate(Pipeline([("model", routed)]), X, Y, scoring=scorer, **options)
        own = cross_validate(routed, X, Y, **options)
    assert ours["test_score"] == pytest.approx(
        [scorer(by_hand, X.iloc[test], Y[test], weight[test])]
    )
    assert own["test_score"] == pytest.approx([by_hand.score(X.iloc[test], Y[test], weight[test])])
