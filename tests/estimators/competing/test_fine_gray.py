import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklsurv_lb as slb

from ...helpers import example_module, notices

AGAINST_R = example_module("replication/risks_and_rates_against_r")
FROM_R = json.loads(Path(__file__).with_name("risks_and_rates_from_r.json").read_text())
CASE = AGAINST_R.case(0)
X = pd.DataFrame({name: CASE[name] for name in ("x", "z")})
Y = slb.make_competing_target(CASE["time"], CASE["cause"], CASE["entry"])
TIMES = [0.45, 0.95, 1.55]


@pytest.mark.parametrize("seed", range(len(FROM_R)))
def test_it_and_the_clustered_curves_and_person_years_agree_with_r(seed):
    for name, figures in AGAINST_R.ours(AGAINST_R.case(seed)).items():
        assert np.ravel(figures) == pytest.approx(np.ravel(FROM_R[seed][name]), abs=1e-7), name


@pytest.mark.filterwarnings("ignore::sklsurv_lb.DataWarning")
@pytest.mark.parametrize(
    ("ties", "expected"), [("efron", [0.99600, 0.201055]), ("breslow", [0.98230, 0.197496])]
)
def test_spontaneous_abortion(abortion, ties, expected):
    group, y = abortion
    model = slb.FineGray(3, ties, check_assumptions=False).fit(group.to_frame(), y)
    assert model.summary().loc["group", ["coef", "se"]].tolist() == pytest.approx(
        expected, abs=6e-6
    )


def test_plasma_cell_malignancy(reference_path):
    table = pd.read_csv(reference_path("mgus2"))
    censored = (set(table["cause"]) - {"pcm", "death"}).pop()
    y = slb.make_competing_target(table["months"], table["cause"], censored=censored)
    model = slb.FineGray("pcm", check_assumptions=False).fit(table[["sex", "age"]], y)
    assert model.coef_ == pytest.approx([-0.259757, -0.017302], abs=1e-6)
    assert model.summary()["se"].tolist() == pytest.approx([0.185635, 0.005703], abs=1e-6)


def chance_observed(t, y, weight):
    """G(t−)·H(t−), from the definitions of the two product limits."""
    chance = 1.0
    for s in np.unique(y["time"][~y["event"] & (y["time"] < t)]):
        censored = ~y["event"] & (y["time"] == s)
        chance *= 1 - weight @ censored / (weight @ ((y["entry"] < s) & (y["time"] > s) | censored))
    for s in np.unique(y["entry"][y["entry"] >= t]):
        chance *= 1 - weight @ (y["entry"] == s) / (weight @ ((y["entry"] <= s) & (s < y["time"])))
    return chance


def test_survey_weights_by_group_give_the_cox_fit_of_expanded_rows():
    weight = np.random.default_rng(0).uniform(0.5, 2, len(Y))
    z = X["z"].to_numpy()
    times = np.unique(Y["time"])
    chance = [{t: chance_observed(t, Y[z == g], weight[z == g]) for t in times} for g in (0, 1)]
    rows = [(i, Y["entry"][i], Y["time"][i], Y["cause"][i] == 1, weight[i]) for i in range(len(Y))]
    for i in np.flatnonzero(Y["cause"] == 2):
        for t in times[times > Y["time"][i]]:
            ratio = chance[z[i]][t] / chance[z[i]][Y["time"][i]]
            rows += [(i, t - 0.01, t, False, weight[i] * ratio)]
    row, entry, time, event, row_weight = map(np.array, zip(*rows, strict=True))
    cox = slb.DelayedEntryCox(weight_kind="survey")
    cox.fit(X.to_numpy()[row], slb.make_target(time, event, entry), row_weight, cluster=row)
    model = slb.FineGray(1, weights_by="z", weight_kind="survey").fit(X, Y, weight)
    assert model.coef_ == pytest.approx(cox.coef_)
    assert model.covariance_ == pytest.approx(cox.covariance_)
    ours = model.predict_incidence_interval(X[:2], TIMES)
    theirs = cox.predict_interval(X.to_numpy()[:2], TIMES)
    assert ours["se"].tolist() == pytest.approx(theirs["se"].tolist())
    assert ours["lower"].tolist() == pytest.approx((1 - theirs["upper"]).tolist())


def test_without_covariates_its_steps_are_those_of_aalen_and_johansen():
    times = np.unique(Y["time"])[:-1]
    hazard = -np.log1p(-slb.FineGray(1, "breslow").fit(Y).predict_cumulative_incidence(None, times))
    incidence = 1 - np.cumprod(1 - np.diff(hazard[0], prepend=0))
    assert incidence == pytest.approx(slb.AalenJohansen().fit(Y).cumulative_incidence(times)[1])


def test_without_a_competing_event_it_is_coxs_model_even_under_a_ridge():
    y = slb.make_target(Y["time"], Y["event"], Y["entry"])
    options = {"alpha": 3.0, "formula": "x * z"}
    cox = slb.DelayedEntryCox(robust=True, **options).fit(X, y)
    model = slb.FineGray(1, **options).fit(X, y)
    pd.testing.assert_frame_equal(model.summary(), cox.summary())
    pd.testing.assert_frame_equal(model.term_tests(), cox.term_tests())


def test_forward_incidence_is_the_growth_over_the_chance_of_no_event():
    model = pickle.loads(pickle.dumps(slb.FineGray(1).fit(X, Y)))
    any_event = slb.DelayedEntryCox("breslow").fit(
        X, slb.make_target(Y["time"], Y["event"], Y["entry"])
    )
    growth = np.diff(model.predict_cumulative_incidence(X[:3], [0.5, 1]))
    expected = growth / any_event.predict_survival_function(X[:3], [0.5])
    assert model.predict_forward_incidence(X[:3], [0.5], 0.5) == pytest.approx(expected)


def test_pipelines_searches_and_comparisons():
    bare = slb.FineGray(1).fit(X, Y)
    pipeline = make_pipeline(StandardScaler(), slb.FineGray(1))
    search = GridSearchCV(pipeline, {"finegray__alpha": [0.0]}, cv=2).fit(X, Y)
    assert slb.get_scorer("neg_forward_brier", cause=1)(search, X, Y) == pytest.approx(
        bare.score(X, Y)
    )
    assert slb.as_survival(search).predict_cumulative_incidence(X, TIMES) == pytest.approx(
        bare.predict_cumulative_incidence(X, TIMES)
    )
    rival = slb.CauseSpecific(slb.DelayedEntryCox())
    table = slb.compare_models([pipeline, rival], X, Y, cv=3).table
    assert list(table)[::2] == ["neg_forward_brier[1]"]
    assert np.ptp(table["neg_forward_brier[1]"].to_numpy()) < 0.02
    for scorer in (slb.get_scorer("log_likelihood"), slb.get_scorer("neg_forward_brier", cause=2)):
        with pytest.raises(slb.DataError, match="cause 1 alone"):
            scorer(bare, X, Y)


@pytest.mark.parametrize("process", ["censoring", "entry"])
def test_weights_that_depend_on_a_covariate_draw_a_warning_until_they_are_by_group(process):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"arm": np.arange(600) % 2, "x": rng.normal(size=600)})
    effect = {name: table["arm"] * (name == process) for name in ("censoring", "entry")}
    entry = (rng.uniform(-0.6, 0.4, 600) + 0.4 * effect["entry"]).clip(0)
    waits = rng.exponential(size=(3, 600)) * [
        1 + 3 * effect["censoring"],
        np.ones(600),
        np.ones(600),
    ]
    y = slb.make_competing_target(entry + waits.min(axis=0), waits.argmin(axis=0), entry)
    facts = notices(slb.FineGray(1).fit, table, y)["fine_gray_weights_depend"].facts
    assert (facts["process"], facts["column"]) == (process, "arm")
    assert slb.FineGray(1, weights_by="arm").fit(table, y).check_weights()["df"].tolist() == [1, 1]


def test_a_collapse_after_a_competing_event_is_refused_with_a_start_that_works():
    y = slb.make_competing_target([0.5, *(Y["time"] + 1)], [2, *Y["cause"]], [0, *(Y["entry"] + 1)])
    table = pd.concat([X[:1], X], ignore_index=True)
    with pytest.raises(slb.DataError, match="infinite weight") as caught:
        slb.FineGray(1).fit(table, y)
    later = slb.FineGray(1, start=caught.value.notice.facts["start"]).fit(table, y)
    assert later.coef_ == pytest.approx(slb.FineGray(1).fit(X, Y).coef_)


def test_a_collapse_before_a_last_straggler_names_that_row_and_no_start():
    last = Y["time"].max()
    y = slb.make_competing_target(
        [*Y["time"], last + 1, last + 3], [*Y["cause"], 1, 1], [*Y["entry"], 0, last + 2]
    )
    table = pd.concat([X, X[:2]], ignore_index=True)
    with pytest.raises(slb.DataError, match=rf"row {len(y) - 1}\b.*Leave out"):
        slb.FineGray(1).fit(table, y)
    assert slb.FineGray(1).fit(table[:-1], y[:-1]).converged_


def test_separation_and_bad_arguments():
    separated = X.assign(z=1.0 * (Y["cause"] == 1))
    model = slb.FineGray(1, check_assumptions=False)
    assert "not_converged_separation" in notices(model.fit, separated, Y)
    with pytest.raises(slb.DataError, match="weights_by must name"):
        slb.FineGray(1, weights_by="site").fit(X, Y)
    assert "weights_by_too_fine" in notices(
        slb.FineGray(1, weights_by="g", formula="x").fit,
        X.assign(g=np.arange(90) % 5),
        slb.make_competing_target(Y["time"], Y["cause"]),
    )
    with pytest.raises(slb.DataError, match="7"):
        slb.FineGray(7).fit(X, Y)
