import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import VotingRegressor
from sklearn.inspection import partial_dependence
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklsurv_lb as slb
from sklsurv_lb import interop

from ..helpers import cohort


@pytest.fixture(scope="module")
def made():
    return cohort(240, coef=[0.6, -0.3])


@pytest.mark.filterwarnings("ignore:none.*Nobody is under observation")
def test_a_comparison_is_cross_validation_on_shared_folds(made, lifelines):
    models = {"none": slb.ProductLimit(), "cox": slb.DelayedEntryCox()}
    models["lifelines"] = lifelines.CoxPHFitter()
    found = slb.compare_models(models, made.X, made.y, cv=KFold(3), horizon=0.3)
    scorer = slb.get_scorer("neg_forward_brier", horizon=0.3)
    own = cross_val_score(models["cox"], made.X, made.y, cv=KFold(3), scoring=scorer)
    table = found.table.filter(like="neg_forward_brier")
    assert table.loc["cox"].tolist() == pytest.approx([own.mean(), own.std(ddof=1)])
    assert table.loc["lifelines"].tolist() == pytest.approx(table.loc["cox"].tolist(), abs=1e-3)
    assert table.index[-1] == "none"
    assert [label.get_text() for label in found.plot().get_yticklabels()] == list(table.index)


def test_it_chooses_the_scores_that_the_target_supports(made):
    def chosen(y):
        return list(slb.compare_models([slb.ParametricSurvival()], made.X, y, cv=2).folds)

    unsteady = slb.make_target(made.y["time"] + 50, made.y["event"], made.y["entry"] + 50)
    assert "forward_auc" in chosen(unsteady) and "neg_integrated_brier" not in chosen(unsteady)
    visits = slb.make_interval_target(made.y["time"], made.y["time"] + 0.2)
    assert chosen(visits) == ["log_likelihood"]


def test_a_model_that_fails_is_named_and_has_no_score(made):
    models = {"sound": slb.DelayedEntryCox(), "broken": slb.DelayedEntryCox(strata="absent")}
    with pytest.warns(slb.DataWarning, match="broken.*could not be fitted"):
        table = slb.compare_models(models, made.X, made.y, cv=2).table
    assert table.loc["broken"].isna().all() and table.loc["sound"].notna().all()


def test_survival_methods_reach_through_a_search_of_a_pipeline(made):
    X = pd.DataFrame(10 * made.X + 3, columns=["dose", "age"])
    pipeline, plain = make_pipeline(StandardScaler(), slb.DelayedEntryCox()), slb.DelayedEntryCox()
    view = slb.as_survival(GridSearchCV(pipeline, {}, cv=2).fit(X, made.y))
    pd.testing.assert_frame_equal(
        view.predict_interval(X[:3], [1], given=0.5),
        plain.fit(X, made.y).predict_interval(X[:3], [1], given=0.5),
    )
    assert list(view.summary().index) == ["dose", "age"]
    found = partial_dependence(view.regressor(1.0), X, ["dose"], grid_resolution=3)
    expected = plain.standardised_survival(X, "dose", [1], values=found["grid_values"][0])
    np.testing.assert_allclose(found["average"], expected, rtol=1e-6)


def test_the_adapter_turns_scikit_survivals_scorers_the_right_way(made):
    wrap = pytest.importorskip("sksurv.metrics").as_concordance_index_ipcw_scorer
    y, model = interop.to_sksurv(made.y, drop_entry=True), slb.ParametricSurvival()
    right, wrong = (
        wrap(m, tau=1.5).fit(made.X, y).score(made.X, y)
        for m in (interop.RiskAdapter(model), model)
    )
    assert right > 0.7 and right == pytest.approx(1 - wrong)


@pytest.mark.parametrize(
    "nest",
    [
        VotingRegressor([("a", LinearRegression()), ("b", LinearRegression())]),
        GridSearchCV(Ridge(), {"alpha": [1e-9]}, cv=2),
    ],
)
def test_a_nested_regressor_gets_the_weights(made, nest):
    nested, plain = (
        slb.LengthBiasedRegressor(r).fit(made.X, made.y) for r in (nest, LinearRegression())
    )
    np.testing.assert_allclose(nested.predict(made.X), plain.predict(made.X), rtol=1e-6)


def test_the_means_of_lifelines_fitters_allow_for_the_tail(lifelines):
    rng = np.random.default_rng(0)
    heavy = np.exp(rng.logistic(size=500) / 0.82)
    assert slb.LifelinesEstimator(lifelines.LogLogisticFitter()).fit(heavy).mean_ == np.inf
    life = np.where(rng.random(500) < 0.4, 9, rng.exponential(0.5, 500))
    cure = lifelines.MixtureCureFitter(lifelines.ExponentialFitter())
    assert slb.LifelinesEstimator(cure).fit(slb.make_target(life, life < 9)).mean_ == np.inf
    time = rng.weibull(2, 500)
    model = slb.LifelinesEstimator(lifelines.WeibullFitter()).fit(time)
    assert model.restricted_mean(1e5) == pytest.approx(
        slb.ParametricSurvival().fit(time).mean_, 1e-4
    )


@pytest.mark.parametrize("name", ["sample_weight", "Intercept", "time", "entry"])
def test_lifelines_fits_a_column_of_any_name(made, lifelines, name):
    model = slb.LifelinesEstimator(lifelines.CoxPHFitter())
    named, plain = (
        model.fit(X, made.y).predict_survival_function(X, [1])
        for X in (pd.DataFrame(made.X, columns=[name, "b"]), made.X)
    )
    np.testing.assert_allclose(named, plain)
