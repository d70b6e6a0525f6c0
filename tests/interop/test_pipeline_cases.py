"""Inputs that arise in pipelines, searches and comparisons on real cohorts."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import sklsurv_lb as slb

from ..helpers import cohort, notices

MADE = cohort(200, coef=[0.5])
X, Y = MADE.X, MADE.y
COX = slb.DelayedEntryCox()


def test_a_search_across_kinds_of_default_score_warns():
    def search(*models, **options):
        pipeline = Pipeline([("model", COX)])
        return GridSearchCV(pipeline, {"model": models}, cv=2, **options).fit(X, Y)

    assert "default_scores_differ" not in notices(search, COX, slb.ParametricSurvival())
    scorer = slb.get_scorer("log_likelihood")
    assert "default_scores_differ" not in notices(search, COX, slb.VardiNPMLE(), scoring=scorer)
    assert "scoring=" in str(notices(search, COX, slb.VardiNPMLE())["default_scores_differ"])


def test_the_c_index_of_a_changing_ratio_ranks_by_the_hazard_at_the_time():
    rng = np.random.default_rng(0)
    x, hazard = np.arange(400) % 2, rng.exponential(size=400) / 0.3
    time = np.where(x, np.where(hazard < 4, hazard / 4, 1 + (hazard - 4) / 0.1), hazard)
    model = slb.DelayedEntryCox(time_varying={"x0": [1]}).fit(x[:, None], time)
    risk = np.where(time <= 1, *model.coef_)[:, None] * (x[:, None] - x)
    plain = ((np.sign(risk) + 1) / 2)[time[:, None] < time].mean()
    assert slb.get_scorer("conditional_concordance")(model, x[:, None], time) == pytest.approx(
        plain
    )
    assert plain > 0.65


@pytest.mark.parametrize(
    "model", [COX, slb.ParametricSurvival(), slb.LengthBiasedCox(), slb.IntervalCox()], ids=repr
)
@pytest.mark.parametrize("values", [(0, 1), ("wild", "mutant")])
def test_a_column_that_is_constant_in_a_fold_is_left_out_there(model, values):
    frame = pd.DataFrame({"x": X[:, 0], "rare": np.where(np.arange(200) == 150, *values[::-1])})
    folds = [(np.arange(140), np.arange(140, 200))]
    with pytest.warns(slb.DataWarning, match="all alike in column 'rare"):
        with_rare = slb.compare_models([model], frame, Y, cv=folds, scoring="log_likelihood")
    without = slb.compare_models([model], frame[["x"]], Y, cv=folds, scoring="log_likelihood")
    assert with_rare.folds.to_numpy() == pytest.approx(without.folds.to_numpy(), rel=1e-4)
    with pytest.raises(slb.DataError, match="constant"):
        clone(model).fit(frame[:140], Y[:140])


def test_boosting_takes_a_declared_level_without_rows_as_missing():
    def frame(values):
        return pd.DataFrame({"g": pd.Categorical(values, ["a", "b", "c"])})

    model = slb.HazardBoosting(max_iter=5, validation_fraction=None)
    notices(model.fit, frame(np.where(X[:, 0] > 0, "a", "b")), Y)
    with pytest.warns(slb.DataWarning, match="taken as missing"):
        assert model.predict_risk(frame(["c"])) == model.predict_risk(frame([None]))
    with pytest.raises(slb.DataError):
        model.predict_risk(pd.DataFrame({"g": ["a typo"]}))


def test_sparse_columns_are_fitted_as_dense_ones():
    stage = np.arange(200)[:, None] % 5
    coefs = [
        make_pipeline(OneHotEncoder(drop="first", sparse_output=kind), clone(COX))
        .fit(stage, Y)[-1]
        .coef_
        for kind in (True, False)
    ]
    assert coefs[0] == pytest.approx(coefs[1])


@pytest.mark.slow
def test_workers_have_the_callers_configuration():
    frame = pd.DataFrame({"age": np.where(np.arange(200) % 9, X[:, 0], np.nan)})
    pipeline = make_pipeline(SimpleImputer(), slb.DelayedEntryCox(formula="age"))
    answers = []
    with sklearn.config_context(transform_output="pandas"):
        for n_jobs in (1, 2):
            adjusted = slb.AdjustedSurvival(pipeline, n_resamples=30, random_state=0, n_jobs=n_jobs)
            notices(adjusted.fit, frame, Y)
            scores = slb.compare_models([pipeline], frame, Y, cv=2, n_jobs=n_jobs).folds
            answers.append([*scores.to_numpy().ravel(), *adjusted.estimates([1])["se"]])
    assert answers[0] == pytest.approx(answers[1])


def test_advice_keeps_most_of_the_sample_and_is_a_round_number():
    time, entry = np.append(np.arange(1, 200, 2), 400), np.append(np.zeros(100), 300)
    y = slb.make_target(time, np.arange(1, 102) % 10 > 0, entry)
    text = str(notices(slb.ProductLimit().fit, y)["risk_set_empty"])
    assert "end at 199" in text and "start" not in text
    assert slb.Remedy("", "start", value=329.237844941).setting(command=False) == "start=329.3"


def test_the_latest_entry_that_a_warning_names_works():
    rng = np.random.default_rng(0)
    x, entry = rng.normal(size=(600, 1)), rng.exponential(0.2, 600)
    x[0], entry[0] = 2, 2
    y = slb.make_target(entry + rng.exponential(np.exp(-0.8 * x[:, 0])), entry=entry)
    remedy, _ = notices(slb.AdjustedSurvival(COX).fit, x, y)["population_weights_uneven"].remedies
    model = slb.AdjustedSurvival(COX, **{remedy.argument: remedy.value}).fit(x, y)
    assert remedy.argument == "latest_entry" and model.effective_n_ > 600 / 4
    kept = entry <= remedy.value
    curves = model.estimator_.predict_survival_function(x[kept], entry[kept])
    at_one = model.estimator_.predict_survival_function(x[kept], [1])[:, 0]
    expected = np.average(at_one, weights=1 / np.diag(curves))
    assert model.survival_function(1) == pytest.approx(expected)


def test_a_hand_made_square_is_noticed_in_few_rows():
    frame = pd.DataFrame({"age": np.repeat(np.arange(50, 80, 5), 2)}).eval("square = age ** 2")
    model = slb.DelayedEntryCox(alpha=1.0).fit(frame, [5, 9, 3, 12, 7, 1, 8, 10, 2, 6, 4, 11])
    with pytest.warns(slb.DataWarning, match="formula="):
        model.standardised_survival(frame, "age", [5], values=[50, 70])


def test_natural_slips_say_what_to_type():
    model = clone(COX).fit(X, Y)
    with pytest.raises(slb.DataError, match=r"fit\(groups, y\)"):
        slb.LogRankTest().fit(Y, np.where(X[:, 0] > 0, "a", "b"))
    for unfitted in (slb.ProductLimit(), slb.StationarityTest()):
        with pytest.raises(TypeError, match="make_target"):
            unfitted.fit(Y["time"], event_observed=Y["event"])
    with pytest.warns(slb.DataWarning, match="predict_risk"):
        slb.metrics.conditional_concordance(Y[:100], model.predict(X[:100]))
    with pytest.raises(TypeError, match=r'KSGoodnessOfFit\("gamma"\)'):
        slb.KSGoodnessOfFit(slb.ParametricLengthBiased("gamma").fit(Y)).fit(Y)
    with pytest.raises(slb.DataError, match="set_output"):
        make_pipeline(StandardScaler(), clone(COX)).fit(np.c_[X, X], Y)
