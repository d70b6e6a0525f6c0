"""Reference values are from R's survival: coxph, cox.zph and survfit."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

import sklsurv_lb as slb
from sklsurv_lb import DelayedEntryCox, make_target

from ...helpers import LATE_ENTRY, LATE_ENTRY_GROUPS, cohort, example_module

X, Y = 1.0 * LATE_ENTRY_GROUPS[:, None], LATE_ENTRY
BOTH = [DelayedEntryCox(), slb.LengthBiasedCox("conditional")]
STORED = json.loads(Path(__file__).with_name("cox_from_r.json").read_text())


def close(*values, abs=1e-6):
    return pytest.approx(list(values), abs=abs)


def coef_and_se(model):
    return model.summary()[["coef", "se"]].to_numpy().T.ravel()


@pytest.mark.parametrize(("case", "theirs"), STORED, ids=range(len(STORED)))
def test_everything_agrees_with_r_on_random_data(case, theirs):
    found = example_module("replication/cox_against_r").differences(case, theirs)
    assert max(found.values()) < 1e-6, found


def test_channing():
    df = slb.datasets.load_channing(from_age=65).query("entry < exit")
    model = DelayedEntryCox().fit(df[["sex"]], make_target(df.exit, df.died, df.entry))
    assert coef_and_se(model) == close(0.267497, 0.176116)
    table = model.check_proportional_hazards()
    assert table["statistic"].to_dict() == pytest.approx(
        {"sex": 0.51014, "global": 0.51014}, abs=1e-5
    )
    man = model.predict_interval(pd.DataFrame({"sex": ["Male"]}), [10, 15, 20], given=5)
    assert list(man) == ["row", "time", "estimate", "se", "lower", "upper"]
    assert man["estimate"].tolist() == close(0.874279, 0.708771, 0.445813)
    assert man["se"].tolist() == close(0.036081, 0.049773, 0.059575)


def test_heart(reference_path):
    df = pd.read_csv(reference_path("heart"))
    X, y = df[["age", "year", "surgery", "transplant"]], make_target(df.stop, df.event, df.start)
    model = DelayedEntryCox().fit(X, y)
    assert model.coef_ == close(0.027167, -0.146346, -0.637210, -0.010251)
    assert model.log_likelihood_ == pytest.approx(-290.565616, abs=1e-6)
    assert model.check_proportional_hazards().iloc[-1, :2].tolist() == close(3.473102, 4)
    model = DelayedEntryCox(strata="surgery").fit(X, y, cluster=df["id"])
    assert coef_and_se(model) == close(0.026814, -0.149243, -0.021780, 0.013543, 0.072272, 0.314521)


def test_flchain(reference_path):
    df = pd.read_csv(reference_path("flchain"))
    model = DelayedEntryCox().fit(
        df[["male", "lflc", "mgus"]], make_target(df.exit, df.death, df.age)
    )
    assert coef_and_se(model) == close(0.314084, 0.922066, 0.352743, 0.044340, 0.051684, 0.253974)
    assert model.log_likelihood_ == pytest.approx(-14945.8248, abs=1e-4)
    found = model.check_proportional_hazards()["statistic"].tolist()
    assert found == close(3.5008, 26.4518, 3.1510, 29.4400, abs=1e-4)
    assert "lflc" in model.plot_proportional_hazards().get_ylabel()


@pytest.mark.parametrize("model", BOTH, ids=repr)
class TestCases:
    def test_low_risk_rows(self, model):
        model = clone(model).fit(np.c_[[6, 7, 5, 4, 3, 2, 1]], np.arange(1.0, 8))
        assert model.predict([[1]]) == [7]
        assert model.predict_survival_function([[1]], [6])[0] == close(0.842615)

    @pytest.mark.parametrize("outlier", [100, -100, 5000])
    def test_a_huge_risk_does_not_cancel_the_others(self, model, outlier):
        y = np.append(Y, make_target([12], [1], [11]))
        assert coef_and_se(clone(model).fit(np.append(X, [[outlier]], 0), y)) == close(
            0.969816, 0.869369
        )

    def test_a_covariate_far_from_zero(self, model):
        far = clone(model).fit(2000 - X, Y)
        with pytest.warns(slb.DataWarning, match="overflow"):
            assert far.baseline_cumulative_hazard([1, 5]).tolist() == [0, np.inf]
        assert far.predict_survival_function([[1999]], [5])[0] == close(0.38436, abs=1e-5)

    def test_given_survival(self, model):
        model = clone(model).fit(X, Y)
        found = model.predict_survival_function([[1]], [1, 5, 6, 7, 9], given=4.5)[0]
        assert found == close(1, 0.7271, 0.5286, 0.3679, 0.1782, abs=1e-4)
        assert model.predict([[1]], given=4.5) == [7]

    def test_limits_of_a_prediction(self, model):
        found = (
            clone(model).fit(X, Y).predict_interval([[1]], [1, 5])[["estimate", "lower", "upper"]]
        )
        assert found.to_numpy().ravel() == close(1, 1, 1, 0.38436, 0.031088, 0.7684, abs=5e-5)


@pytest.mark.parametrize(
    "model",
    [*BOTH, slb.LengthBiasedCox(check_assumptions=False), DelayedEntryCox(robust=True)],
    ids=repr,
)
def test_separation_leaves_no_finite_p(model):
    event = np.array([1, 1, 1, 0, 0, 0])
    with pytest.warns(ConvergenceWarning, match="separation"):
        model = clone(model).fit(
            event[:, None], make_target(np.arange(1, 7), event, np.full(6, 0.5))
        )
    assert model.summary()["p"].isna().all()
    assert model.plot_forest().texts[0].get_text() == "no estimate"


def test_tied_events():
    X, y = (
        np.c_[[1, 1, 1, 0, 1, 0, 0, 1, 0, 0]],
        make_target([1] * 4 + [2] * 3 + [3] * 3, [1] * 8 + [0] * 2),
    )
    assert [DelayedEntryCox(ties).fit(X, y).coef_[0] for ties in ("efron", "breslow")] == close(
        0.967009, 0.872535
    )


def test_strata():
    table = pd.DataFrame({"site": list("aaaabbbb"), "x": X[:, 0]})
    for model in (DelayedEntryCox(strata="site"), DelayedEntryCox(strata=[0])):
        assert coef_and_se(model.fit(table, Y)) == close(1.327205, 1.143641)
    assert list(model.baseline_cumulative_hazard([5])) == model.strata_ == ["a", "b"]
    with pytest.raises(slb.DataError, match="levels seen"):
        model.predict(table.assign(site="c"))
    with pytest.raises(slb.DataError, match="columns of X"):
        DelayedEntryCox(strata="centre").fit(table, Y)
    with pytest.raises(slb.DataError, match="'b' within the risk sets"):
        DelayedEntryCox(strata="site").fit(table.assign(b=[0] * 4 + [1] * 4), Y)


def test_strata_far_apart_do_not_disturb_each_other():
    made, site = cohort(coef=[0.3]), np.arange(150) % 2
    near, far = (np.column_stack([made.X[:, 0] + shift * site, site]) for shift in (0, 200))
    found = [
        DelayedEntryCox(strata=1).fit(X, made.y).predict_interval(X[:4], [0.5, 1])
        for X in (near, far)
    ]
    assert found[1].to_numpy() == pytest.approx(found[0].to_numpy())


def test_splitting_a_row_in_two_changes_nothing():
    made = cohort(coef=[0.3])
    time, event, entry = made.y["time"], made.y["event"], made.y["entry"]
    middle = (time + entry) / 2
    y = np.append(make_target(middle, event & False, entry), make_target(time, event, middle))
    split = DelayedEntryCox().fit(np.tile(made.X, (2, 1)), y, cluster=np.tile(np.arange(150), 2))
    whole = DelayedEntryCox(robust=True).fit(made.X, made.y)
    assert coef_and_se(split) == pytest.approx(coef_and_se(whole))
    assert split.predict_interval([[1]], [1]).to_numpy() == pytest.approx(
        whole.predict_interval([[1]], [1]).to_numpy()
    )


@pytest.mark.parametrize(
    "model",
    [DelayedEntryCox(), *(slb.LengthBiasedCox(m) for m in ("composite", "weighted"))],
    ids=repr,
)
@pytest.mark.slow
def test_a_robust_error_is_the_infinitesimal_jackknife(model):
    made, row, times = cohort(60, coef=[0.3]), [[0.5]], [0.7, 1.1]
    model, weight = clone(model).set_params(weight_kind="survey"), 1 + np.arange(60) % 3

    def curve(w):
        return model.fit(made.X, made.y, w).predict_survival_function(row, times, given=0.3)[0]

    slopes = [(curve(weight * (1 + step)) - curve(weight)) / 1e-5 for step in 1e-5 * np.eye(60)]
    found = model.fit(made.X, made.y, 1000 * weight).predict_interval(row, times, given=0.3)
    assert found["se"].to_numpy() == pytest.approx(np.linalg.norm(slopes, axis=0), rel=1e-3)


def test_the_scale_of_survey_weights_moves_no_p_value():
    made, weight = cohort(coef=[0.3, 0]), 1 + np.arange(150) % 3
    small, large = (
        DelayedEntryCox(weight_kind="survey").fit(made.X, made.y, k * weight) for k in (1, 1000)
    )
    for table in (DelayedEntryCox.tests, DelayedEntryCox.check_proportional_hazards):
        assert table(large)["p"].to_numpy() == pytest.approx(table(small)["p"], rel=1e-5)


def test_the_ridge_penalty_is_on_the_users_scale():
    made = cohort(coef=[0.3])
    model = DelayedEntryCox(alpha=500).fit(10 * made.X, made.y)
    assert model.residuals("score").sum().to_numpy() == pytest.approx(500 * model.coef_)


def test_a_row_that_plays_no_part_keeps_its_place_among_the_residuals():
    residuals = DelayedEntryCox().fit(X, Y, [0, 1, 1, 1, 1, 1, 1, 1]).residuals()
    assert np.isnan(residuals[0])
    assert residuals[1:].to_numpy() == pytest.approx(
        DelayedEntryCox().fit(X[1:], Y[1:]).residuals()
    )


def test_standardised_curves_are_means_over_the_sample():
    made = cohort(coef=[0.3])
    table = pd.DataFrame({"age": made.X[:, 0], "arm": pd.Categorical(["b", "a"] * 75, ["b", "a"])})
    model = DelayedEntryCox().fit(table, made.y)
    found = model.standardised_survival(table, "arm", [0.5, 1])
    assert list(found) == ["b", "a"]
    expected = model.predict_survival_function(table.assign(arm="a"), [0.5, 1]).mean(axis=0)
    assert found["a"].to_numpy() == pytest.approx(expected)
    assert len(model.plot_standardised(table, "arm").lines) == 2
    with pytest.raises(slb.DataError, match="values="):
        model.standardised_survival(table, "age", [1])
