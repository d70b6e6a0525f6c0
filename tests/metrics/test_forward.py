import numpy as np
import pandas as pd
import pytest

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


def test_the_scores_are_scikit_survivals_on_time_from_entry(forecast):
    theirs = pytest.importorskip("sksurv.metrics")
    y, survival = forecast
    from_entry = make_target(y["time"] - y["entry"], y["event"])
    ours = [f(y, survival, HORIZONS) for f in (*SCORES, metrics.integrated_forward_brier_score)]
    expected = [
        theirs.brier_score(from_entry, from_entry, survival, HORIZONS)[1],
        theirs.cumulative_dynamic_auc(from_entry, from_entry, 1 - survival, HORIZONS)[0],
        theirs.integrated_brier_score(from_entry, from_entry, survival, HORIZONS),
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


def test_equal_predictions_are_not_ranked_by_their_rounding():
    made = cohort(200, coef=[0.5, 0.0])
    model = slb.ParametricSurvival("exponential").fit(made.y)
    assert slb.get_scorer("forward_auc", horizon=0.3)(model, made.X, made.y) == pytest.approx(0.5)
    with pytest.raises(slb.DataError, match="indexes"):
        slb.metrics.forward_auc(pd.DataFrame(made.y), pd.Series(np.linspace(0, 1, 200))[::-1], 0.3)
