"""Competing risks."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklsurv_lb as slb

from ...helpers import WEIBULL, assert_rate, example_module

MADE = slb.simulate.competing_cohort(
    300,
    {1: WEIBULL, 2: slb.Distribution("exponential")},
    entry=stats.uniform(-0.3, 0.8),
    censoring=stats.uniform(0, 3),
    X=[[0], [1]],
    coef={1: [-0.8]},
    random_state=0,
)
X, Y, TIMES = MADE.X, MADE.y, np.array([0.3, 0.7, 1.2])
MODELS = [
    slb.AalenJohansen(),
    slb.CauseSpecific(slb.ProductLimit()),
    slb.CauseSpecific(slb.DelayedEntryCox()),
    slb.CauseSpecific(make_pipeline(StandardScaler(), slb.ParametricSurvival())),
    slb.CauseSpecific(slb.SplineSurvival(df=2)),
    slb.CauseSpecific(
        slb.HazardBoosting(max_iter=10, validation_fraction=None, max_depth=1, random_state=0)
    ),
]


@pytest.mark.parametrize(
    ("group", "shares", "errors"),
    [
        (0, [0.040159, 0.563121, 0.160781], [0.009255, 0.019884, 0.021499]),
        (1, [0.285112, 0.283602, 0.362323], [0.042727, 0.038475, 0.049923]),
    ],
)
def test_the_pregnancy_data_agree_with_survfit(abortion, group, shares, errors):
    table = slb.AalenJohansen().fit(abortion[1][abortion[0] == group]).incidence_interval(40)
    assert (
        pytest.approx(np.array([shares, errors]), abs=1e-6)
        == table[["estimate", "se"]].to_numpy().T
    )
    assert table.eval("lower < estimate < upper").all()


@pytest.mark.parametrize("seed", range(6))
def test_random_data_agree_with_stored_answers_from_r(seed):
    script = example_module("replication/incidence_against_r")
    answers = json.loads(Path(__file__).with_name("incidence_from_r.json").read_text())[seed]
    for name, ours in script.ours(script.case(seed)).items():
        assert ours == pytest.approx(np.array(answers[name]), abs=1e-8), name


def incidence(model, X=X, y=Y, weight=None, unit=1):
    return clone(model).fit(X, y, weight).predict_cumulative_incidence([[0], [1]], TIMES * unit)


@pytest.mark.parametrize("model", MODELS, ids=repr)
class TestAll:
    @pytest.mark.parametrize("given", [None, 0.5, [0.2, 0.6]])
    def test_incidences_and_survival_sum_to_one(self, model, given):
        model, rows = clone(model).fit(X, Y), [[0], [1]]
        shares = model.predict_cumulative_incidence(rows, TIMES, given=given)
        free = model.predict_survival_function(rows, TIMES, given=given)
        assert shares.sum(axis=2) + free == pytest.approx(np.ones((2, 3)), abs=1e-9)
        assert (np.diff(shares, axis=1, prepend=0) >= 0).all()

    def test_given_is_what_is_left_over_survival(self, model):
        model, rows = clone(model).fit(X, Y), [[1]]
        shares = model.predict_cumulative_incidence(rows, TIMES)[0]
        free = model.predict_survival_function(rows, TIMES[:1]).item()
        assert model.predict_cumulative_incidence(rows, TIMES, given=TIMES[0])[0] == pytest.approx(
            (shares - shares[0]) / free, abs=1e-5
        )

    def test_unit_order_labels_and_weights(self, model):
        names = np.array(["none", "b", "a"])[Y["cause"]]
        y = slb.make_competing_target(Y["time"] * 12, names, Y["entry"] * 12, censored="none")
        turned = incidence(model, X[::-1], y[::-1], unit=12)[..., ::-1]
        assert turned == pytest.approx(incidence(model), abs=1e-6)
        counts = np.arange(len(Y)) % 3
        repeated = incidence(model, np.repeat(X, counts, axis=0), np.repeat(Y, counts))
        assert incidence(model, weight=counts) == pytest.approx(repeated, abs=1e-6)


@pytest.mark.parametrize("scoring", [None, slb.get_scorer("neg_forward_brier", cause=1)], ids=str)
def test_scores_prefer_the_model_with_the_covariate(scoring):
    blind, cox = (cross_val_score(m, X, Y, cv=3, scoring=scoring).mean() for m in MODELS[0:3:2])
    assert cox > blind


def test_without_censoring_the_brier_score_is_a_mean_square():
    y, risk = Y[Y["event"]], np.linspace(0, 1, Y["event"].sum())
    happened = (y["cause"] == 2) & (y["time"] - y["entry"] <= 0.4)
    found = slb.metrics.forward_cause_brier_score(y, risk, 0.4, cause=2)
    assert found == pytest.approx([np.mean((happened - risk) ** 2)])


@pytest.mark.parametrize(
    ("cause", "message"),
    [
        (["alive", "stroke"], "label for censoring, 0"),
        ([1, None], "missing in row 1"),
        ([0.5, 1.5], "swapped"),
    ],
)
def test_bad_causes(cause, message):
    with pytest.raises(slb.DataError, match=message):
        slb.make_competing_target([1, 2], cause)


def test_the_simulator_shares_ties_among_the_causes():
    y = slb.simulate.competing_cohort(
        2000, dict.fromkeys([1, 2], stats.geom(0.4)), random_state=0
    ).y
    assert_rate(np.mean(y["cause"] == 1), 2000, 0.5)


def test_an_incidence_before_its_first_event_is_zero_with_no_nan():
    y = slb.make_competing_target([2, 1, 4, 5, 5, 3], [2, 1, 0, 0, 2, 1], [0, 0, 0, 2, 2, 2])
    assert slb.AalenJohansen().fit(y).incidence_interval(1).loc[2].to_numpy().tolist() == [[0] * 4]
