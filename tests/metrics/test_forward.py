import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV

import sklsurv_lb as slb
from sklsurv_lb import make_target, metrics

from ..helpers import cohort, rescale

HORIZONS = [0.1, 0.3, 0.6]
SCORES = [metrics.forward_brier_score, metrics.forward_auc]


@pytest.fixture(scope="module")
def forecast():
    made = cohort(300, coef=[0.5, -0.3])
    model = slb.DelayedEntryCox().fit(made.X, made.y)
    return made.y, model.predict_forward(made.X, HORIZONS, made.y["entry"])


def test_without_entry_it_is_the_ordinary_brier_score():
    score = metrics.forward_brier_score(make_target([3, 7, 12], [1, 0, 1]), [0.2, 0.7, 0.9], 5)
    assert score == pytest.approx([0.0466667], abs=1e-7)


def test_the_scores_are_scikit_survivals_on_the_clock_of_follow_up(forecast):
    theirs = pytest.importorskip("sksurv.metrics")
    y, survival = forecast
    clock = make_target(y["time"] - y["entry"], y["event"])
    ours = [f(y, survival, HORIZONS) for f in (*SCORES, metrics.integrated_forward_brier_score)]
    expected = [
        theirs.brier_score(clock, clock, survival, HORIZONS)[1],
        theirs.cumulative_dynamic_auc(clock, clock, 1 - survival, HORIZONS)[0],
        theirs.integrated_brier_score(clock, clock, survival, HORIZONS),
    ]
    np.testing.assert_allclose(np.hstack(ours), np.hstack(expected), atol=1e-8)


@pytest.mark.parametrize("score", SCORES)
def test_unit_order_and_counts_play_no_part(forecast, score):
    y, survival = forecast
    rng = np.random.default_rng(0)
    weight = rng.integers(0, 4, len(y))
    rows = rng.permutation(np.repeat(np.arange(len(y)), weight))
    repeated = score(rescale(y, 365.25)[rows], survival[rows], np.multiply(HORIZONS, 365.25))
    np.testing.assert_allclose(score(y, survival, HORIZONS, weight), repeated)


def test_a_forward_prediction_is_a_ratio_of_the_curve():
    made = cohort(100, coef=[0.5])
    model = slb.ParametricSurvival().fit(made.X, made.y)
    curve = model.predict_survival_function(made.X[:1], [0.4, 0.9])[0]
    assert model.predict_forward(made.X[:1], 0.5, 0.4)[0] == pytest.approx([curve[1] / curve[0]])


def test_a_horizon_past_follow_up_is_refused():
    with pytest.raises(slb.DataError, match="runs from entry"):
        metrics.forward_brier_score(make_target([71, 75], [1, 0], [70, 70]), [0.5, 0.5], 80)


@pytest.mark.parametrize("name", ["log_likelihood", "neg_forward_brier", "forward_auc"])
def test_the_scores_prefer_the_right_model_on_an_unsteady_cohort(reference_path, name):
    table = pd.read_csv(reference_path("flchain"))
    X, y = table[["male", "lflc", "mgus"]], make_target(table.exit, table.death, table.age)
    full, male, composite = (
        slb.get_scorer(name)(model.fit(X[columns][::2], y[::2]), X[columns][1::2], y[1::2])
        for model, columns in [
            (slb.DelayedEntryCox(), list(X)),
            (slb.DelayedEntryCox(), ["male"]),
            (slb.LengthBiasedCox(check_assumptions=False), list(X)),
        ]
    )
    assert full > max(male, composite)


def test_true_predictions_are_calibrated_and_gloomy_ones_are_not():
    y = cohort(4000).y
    truth = np.exp(y["entry"] ** 2 - (y["entry"] + 0.3) ** 2)
    table = metrics.calibration_table(y, truth, 0.3, n_bins=5, level=0.999)
    assert table["n"].sum() == 4000
    assert table["predicted"].between(table["lower"], table["upper"]).all()
    gloomy = metrics.calibration_table(y, truth**2, 0.3, n_bins=5)
    assert (gloomy["predicted"] < gloomy["lower"]).all()
    ax = metrics.plot_calibration(y, truth, 0.3, n_bins=5)
    assert any(np.array_equal(line.get_ydata(), table["observed"]) for line in ax.lines)


def test_several_scorers_take_weights_without_routing():
    made = cohort(120, coef=[0.5])
    weight, folds = 1 + np.arange(120) % 3, [(np.arange(60), np.arange(60, 120))]
    scoring = {name: slb.get_scorer(name) for name in ("log_likelihood", "forward_auc")}
    search = GridSearchCV(slb.DelayedEntryCox(), {}, scoring=scoring, refit=False, cv=folds)
    results = search.fit(made.X, made.y, sample_weight=weight).cv_results_
    model = slb.DelayedEntryCox().fit(made.X[:60], made.y[:60], weight[:60])
    for name, scorer in scoring.items():
        expected = scorer(model, made.X[60:], made.y[60:], weight[60:])
        assert results[f"mean_test_{name}"][0] == pytest.approx(expected)


def test_a_model_with_start_is_scored_given_survival_to_it():
    y, new = cohort(200).y, cohort(200, seed=1).y
    later = new[new["time"] > 0.5]
    later["entry"] = np.maximum(later["entry"], 0.5)
    score = slb.ProductLimit(start=0.5).fit(y).score(new)
    assert score == pytest.approx(slb.ProductLimit().fit(y).score(later))
    assert score != pytest.approx(slb.ProductLimit().fit(y).score(new))
