"""Models of the time since entry, and scikit-survival's behind our interface."""

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import sklsurv_lb as slb

from ..helpers import entry_that_predicts, notices

X, Y = entry_that_predicts(400)
ENTRY = Y["entry"]
FORWARD = slb.make_target(Y["time"] - ENTRY, Y["event"])
FRAME = pd.DataFrame(X, columns=["x"])


def test_it_is_the_model_of_the_forward_time_with_entry_as_a_column():
    plain = slb.DelayedEntryCox().fit(np.c_[X, ENTRY], FORWARD)
    model = slb.FromEntry(slb.DelayedEntryCox()).fit(FRAME, Y)
    expected = plain.predict_survival_function(np.c_[X, ENTRY], [1, 2])
    assert model.predict_forward(FRAME, [1, 2], ENTRY) == pytest.approx(expected)
    table = model.summary()
    assert table.index.tolist() == ["x", "entry"]
    assert ((table["lower"] < 1) & (table["upper"] > 1)).all()


def test_its_likelihood_is_on_the_scale_of_the_other_models():
    """An exponential lifetime has no memory, so the two fits are one model."""
    exponential = slb.ParametricSurvival("exponential")
    from_entry = slb.FromEntry(exponential, entry_as_covariate=False).fit(X, Y)
    assert from_entry.score(X, Y) == pytest.approx(exponential.fit(X, Y).score(X, Y), rel=1e-3)


def test_it_refuses_what_it_cannot_know():
    model = slb.FromEntry(slb.DelayedEntryCox()).fit(X, Y)
    for call in (
        lambda: model.predict(X),
        lambda: model.predict_survival_function(X, [1]),
        lambda: slb.get_scorer("conditional_concordance")(model, X, Y),
    ):
        with pytest.raises(slb.DataError, match="no curve, median or rank from onset"):
            call()
    with pytest.raises(ValueError, match="given="):
        model.predict_forward(X, [1])
    with pytest.raises(TypeError, match="length bias"):
        slb.FromEntry(slb.LengthBiasedCox()).fit(X, Y)


def test_a_formula_or_pipeline_that_drops_entry_is_announced():
    only_x = make_column_transformer(("passthrough", ["x"]))
    for inner in (
        slb.DelayedEntryCox(formula="x"),
        make_pipeline(only_x, slb.DelayedEntryCox()),
        slb.ProductLimit(),
    ):
        assert set(notices(slb.FromEntry(inner).fit, FRAME, Y)) == {"entry_column_unused"}
    assert not notices(slb.FromEntry(slb.DelayedEntryCox(formula="x + entry")).fit, FRAME, Y)


def test_a_comparison_points_out_entry_that_predicts_the_hazard():
    cox = slb.DelayedEntryCox()
    assert "entry_predicts_hazard" in notices(slb.compare_models, [cox], X, Y, cv=2)
    assert not notices(slb.compare_models, [cox], np.c_[X, ENTRY], Y, cv=2)
    table = slb.compare_models({"cox": cox, "from entry": slb.FromEntry(cox)}, X, Y, cv=2).table
    assert table.index[0] == "from entry" and table.notna().all(axis=None)


def test_a_forest_gives_its_own_curves_and_risks():
    forest = pytest.importorskip("sksurv.ensemble").RandomSurvivalForest(5, random_state=0)
    model = slb.SksurvEstimator(forest)
    assert set(notices(model.fit, X, Y)) == {"sksurv_ignores_entry"}
    forest.fit(X, slb.interop.to_sksurv(Y, drop_entry=True))
    times = forest.unique_times_[::20]
    expected = [curve(times) for curve in forest.predict_survival_function(X[:5])]
    assert model.predict_survival_function(X[:5], times) == pytest.approx(np.array(expected))
    assert model.predict_risk(X) == pytest.approx(forest.predict(X))
    bare = slb.FromEntry(forest).fit(X, Y)  # which nobody enters late, so there is no warning
    assert bare.predict_forward(X[:1], [1], 0) > bare.predict_forward(X[:1], [1], 2)


def test_out_of_fold_predictions_are_those_of_each_folds_model():
    folds = list(slb.EventStratifiedKFold(3, shuffle=True, random_state=0).split(X, Y))
    model = slb.ParametricSurvival()
    survival = slb.cross_val_survival(model, X, Y, [1, 3], given=ENTRY, cv=folds)
    forward = slb.cross_val_survival(model, X, Y, [1], forward=True, cv=folds)
    risk = slb.cross_val_risk(slb.FromEntry(model), X, Y, cv=folds)
    for train, test in folds:
        model.fit(X[train], Y[train])
        own = model.predict_survival_function(X[test], [1, 3], given=ENTRY[test])
        assert survival[test] == pytest.approx(own)
        assert forward[test] == pytest.approx(model.predict_forward(X[test], [1], ENTRY[test]))
        from_entry = slb.FromEntry(model).fit(X[train], Y[train])
        scores = from_entry.predict_risk(X, ENTRY)
        assert risk[test] == pytest.approx(scores[test] - scores[train].mean())
    with pytest.raises(ValueError, match="exactly one test fold"):
        slb.cross_val_risk(model, X, Y, cv=folds[:2])


def test_searches_over_other_libraries_models_get_the_raw_table_and_the_groups(lifelines):
    linear = pytest.importorskip("sksurv.linear_model")
    frame = FRAME.assign(site=np.where(np.arange(400) % 3, "a", "b"))
    columns = make_column_transformer(
        (OneHotEncoder(drop="first"), ["site"]), remainder="passthrough"
    )
    pipeline = make_pipeline(columns, linear.CoxPHSurvivalAnalysis())
    search = GridSearchCV(pipeline, {"coxphsurvivalanalysis__alpha": [0]}, cv=GroupKFold(2))
    risks = [
        slb.cross_val_risk(model, frame, FORWARD, groups=np.arange(400) // 4, cv=2)
        for model in (search, pipeline)
    ]
    assert risks[0] == pytest.approx(risks[1])
    folds = [(np.arange(200), np.arange(200, 400))]
    models = [
        lifelines.CoxPHFitter(),
        linear.CoxnetSurvivalAnalysis(),
        linear.CoxPHSurvivalAnalysis(),
    ]
    with pytest.warns(slb.DataWarning, match="all alike"):
        rare = FRAME.assign(rare=np.arange(400) == 300)
        assert slb.compare_models(models, rare, FORWARD, cv=folds).folds.notna().all(axis=None)


def test_counts_reach_the_baseline_of_a_boosted_model():
    ensemble = pytest.importorskip("sksurv.ensemble")
    model = slb.SksurvEstimator(ensemble.GradientBoostingSurvivalAnalysis(n_estimators=2))
    x, y = X[:60], FORWARD[:60]
    counts = 1 + 4 * (y["time"] > np.median(y["time"]))
    times = np.quantile(y["time"], [0.3, 0.6])
    copied = model.fit(x.repeat(counts, 0), y.repeat(counts)).predict_survival_function(x, times)
    np.testing.assert_allclose(model.fit(x, y, counts).predict_survival_function(x, times), copied)


def test_a_pipeline_may_end_in_a_search_of_a_sksurv_model():
    cox = pytest.importorskip("sksurv.linear_model").CoxPHSurvivalAnalysis
    search = make_pipeline(GridSearchCV(cox(), {"alpha": [1.0]}, cv=2))
    nested, bare = (slb.SksurvEstimator(m).fit(X[:60], FORWARD[:60]) for m in (search, cox(1.0)))
    np.testing.assert_allclose(nested.predict(X[:5]), bare.predict(X[:5]))


def test_entry_joins_a_frame_whose_columns_count_from_one():
    fits = [
        slb.FromEntry(slb.DelayedEntryCox()).fit(x, Y) for x in (X, FRAME.set_axis([1], axis=1))
    ]
    np.testing.assert_allclose(fits[0].estimator_.coef_, fits[1].estimator_.coef_)


@pytest.mark.parametrize("is_marked", [True, False])
def test_no_forward_prediction_runs_from_an_unknown_entry(is_marked):
    y = slb.make_target(Y["time"])
    if is_marked:
        unknown = np.arange(len(Y)) < 9
        y = slb.make_target(
            Y["time"], entry=np.where(unknown, np.nan, ENTRY), unknown_onset=unknown
        )
    with pytest.raises(slb.DataError) as error:
        slb.cross_val_survival(slb.ParametricLengthBiased(), X, y, [1], forward=True)
    assert error.value.notice.code == "forward_needs_entry"


def test_listed_folds_that_leak_draw_a_warning():
    rows = np.arange(len(Y))
    halves = [(rows % 2 == k, rows % 2 != k) for k in (0, 1)]
    arguments = slb.cross_val_risk, slb.DelayedEntryCox(), X, Y
    assert not notices(*arguments, cv=halves, groups=rows % 10)
    for options in ({"cv": halves, "groups": rows // 2}, {"cv": [(rows, rows)]}):
        assert "folds_overlap" in notices(*arguments, **options)


def test_out_of_fold_risks_do_not_depend_on_a_covariate_s_origin():
    near, far = (slb.cross_val_risk(slb.ParametricSurvival(), X + by, Y, cv=2) for by in (0, 100))
    assert far == pytest.approx(near, abs=1e-4)
