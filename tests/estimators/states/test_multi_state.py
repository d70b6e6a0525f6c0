import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import linalg
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklsurv_lb as slb

from ...helpers import example_module, notices

AGAINST_R = example_module("replication/multi_state_against_r")
ROWS = AGAINST_R.histories(400, np.random.default_rng(0))
Y = AGAINST_R.target(ROWS)
TIMES = [0.7, 2.0]
SIX = pd.DataFrame(
    [
        (1, 0, 2, "well", "ill"),
        (1, 2, 7, "ill", "dead"),
        (2, 0, 5, "well", "dead"),
        (3, 1, 3, "well", "ill"),
        (3, 3, 6, "ill", "well"),
        (3, 6, 9, "well", None),
        (4, 1, 8, "well", "ill"),
        (5, 2.5, 4, "ill", "well"),
        (5, 4, 10, "well", None),
        (6, 0, 4.5, "well", None),
    ],
    columns=["id", "start", "stop", "from", "to"],
)


def target(rows, **options):
    columns = (rows[name] for name in ("start", "stop", "from", "to"))
    return slb.make_multistate_target(*columns, subject=rows["id"], **options)


def codes(function, *arguments, **options):
    return list(notices(function, *arguments, **options))


@pytest.mark.filterwarnings("ignore:Nobody in 'ill'")
def test_six_subjects_worked_by_hand():
    model = slb.MultiState().fit(target(SIX))
    shares = model.predict_state_probabilities(None, [3, 5, 8])[0]
    assert model.states_ == ["well", "ill", "dead"]
    assert shares[:, 0] == pytest.approx([0.6, 0.488889, 0.414815], abs=1e-6)
    assert shares[:, 1] == pytest.approx([0.4, 0.266667, 0.207407], abs=1e-6)
    # 1 until time 2, then 0.8 until 3, and then 0.6.
    assert model.time_in_state(None, 3.5)[0, 0] == pytest.approx(2 + 0.8 + 0.3)
    table = model.transition_table()
    assert table.loc[("ill", "well")].tolist() == pytest.approx([2, 9.5, 2 / 9.5])


def test_the_mgus_cohort_by_age(reference_path):
    rows = pd.read_csv(reference_path("mgus2_states"))
    y = target(rows)
    table = slb.MultiState(start=720).fit(y).predict_state_interval(None, [840, 960, 1080])
    mgus, pcm = (table[table["state"] == state] for state in ("mgus", "pcm"))
    assert mgus["estimate"].tolist() == pytest.approx([0.603819, 0.287724, 0.062310], abs=1e-6)
    assert pcm["estimate"].tolist() == pytest.approx([0.024139, 0.012661, 0.000601], abs=1e-6)
    assert pcm["se"].tolist() == pytest.approx([0.008131, 0.003748, 0.000609], abs=1e-6)
    # From R's coxph, fitted to each transition by itself.
    for ties, expected in {
        "breslow": [-0.085359, 0.429909, 0.107130],
        "efron": [-0.085175, 0.432460, 0.114014],
    }.items():
        cox = slb.MultiState(slb.DelayedEntryCox(ties), start=720).fit(rows[["sex"]], y)
        assert cox.summary()["coef"].tolist() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_stored_answers_of_survival_and_etm(seed):
    theirs = json.loads(Path(__file__).with_name("multi_state_from_r.json").read_text())[seed]
    for name, values in AGAINST_R.ours(AGAINST_R.case(seed)).items():
        assert values == pytest.approx(theirs[name], abs=1e-8), name


def test_with_one_living_state_it_is_aalen_johansen():
    rows = ROWS[ROWS["from"] == "a"].assign(id=lambda rows: rows.index)
    causes = slb.make_competing_target(rows["stop"], rows["to"], rows["start"], censored="censor")
    family = rows["id"] // 9
    theirs = slb.AalenJohansen().fit(causes, cluster=family)
    ours = slb.MultiState().fit(target(rows, censored="censor"), cluster=family)
    columns = ["estimate", "se", "lower", "upper"]
    for table, expected in [
        (ours.predict_state_interval(None, TIMES), theirs.incidence_interval(TIMES)),
        (ours.time_in_state_interval(None, 2), theirs.time_lost(2)),
    ]:
        assert table.query("state != 'a'")[columns].to_numpy() == pytest.approx(expected.to_numpy())


@pytest.mark.parametrize("method", ["predict_state_interval", "time_in_state_interval"])
@pytest.mark.slow
def test_the_robust_variance_is_that_of_numerical_derivatives(method):
    rows = ROWS[ROWS["id"] < 60]
    subject = rows["id"].to_numpy()

    def table(weight=None, **design):
        model = slb.MultiState(weight_kind="survey").fit(Y[: len(rows)], None, weight, **design)
        return getattr(model, method)(None, [2.0], given=0.5, state="b")

    centre = table()
    slopes = [table(1 + 1e-7 * (subject == i))["estimate"] - centre["estimate"] for i in range(60)]
    assert centre["se"].tolist() == pytest.approx(np.linalg.norm(slopes, axis=0) / 1e-7, rel=1e-5)


def test_constant_hazards_give_the_matrix_exponential():
    model = slb.MultiState(slb.ParametricSurvival("exponential")).fit(Y)
    Q = np.zeros((4, 4))
    for (origin, end), rate in model.transition_table()["rate"].items():
        Q[model.states_.index(origin), model.states_.index(end)] = rate
    Q -= np.diag(Q.sum(axis=1))
    asked = {"given": [0.5, 1], "state": ["a", "b"]}
    shares = model.predict_state_probabilities(None, [0.7, 3, 500], **asked)
    assert shares[0, 1] == pytest.approx(linalg.expm(2.5 * Q)[0])
    assert shares[1] == pytest.approx(np.array([[0, 1, 0, 0], linalg.expm(2 * Q)[1], np.eye(4)[3]]))
    living = np.linalg.solve(Q[:3, :3], linalg.expm(2 * Q[:3, :3]) - np.eye(3))
    assert model.time_in_state(None, 3, **asked)[1, :3] == pytest.approx(living[1], rel=1e-6)


def test_copies_of_the_product_limit_curve_change_nothing():
    plain, copies = (slb.MultiState(each).fit(Y) for each in (None, slb.ProductLimit()))
    asked = {"times": TIMES, "state": "a"}
    pd.testing.assert_frame_equal(
        plain.predict_state_interval(None, **asked), copies.predict_state_interval(None, **asked)
    )


@pytest.mark.slow
def test_the_bootstrap_of_cox_models_is_near_greenwoods_variance():
    asked = {"times": [1.5], "state": "a", "random_state": 0, "n_resamples": 100}
    plain, cox = (
        slb.MultiState(each).fit(Y).predict_state_interval(None, **asked)["se"]
        for each in (None, slb.DelayedEntryCox())
    )
    assert cox.tolist() == pytest.approx(plain.tolist(), rel=0.22)  # three Monte Carlo errors


def test_a_search_finds_that_the_covariate_matters():
    model = make_pipeline(StandardScaler(), slb.MultiState(slb.DelayedEntryCox()))
    folds = slb.EventStratifiedKFold(3)
    search = GridSearchCV(model, {"multistate__estimator__alpha": [1e4, 0]}, cv=folds)
    assert search.fit(ROWS[["x"]], Y).best_params_ == {"multistate__estimator__alpha": 0}
    for train, test in folds.split(ROWS, Y):
        assert not set(Y["subject"][train]) & set(Y["subject"][test])


def test_the_markov_check_sees_a_hazard_that_falls_after_illness():
    rng = np.random.default_rng(0)
    onset = rng.exponential(size=300)
    well = pd.DataFrame({"start": 0.0, "stop": onset, "from": "well", "to": "ill"})
    ill = well.assign(start=onset, stop=onset + rng.weibull(0.6, 300), to="dead", **{"from": "ill"})
    halves = [ill.assign(stop=ill.eval("(start + stop) / 2"), to=None)]
    halves.append(ill.assign(start=halves[0]["stop"]))
    whole, cut = (
        slb.MultiState(slb.ParametricSurvival("exponential"))
        .fit(target(pd.concat([well, *pieces]).reset_index(names="id")))
        .check_markov()
        for pieces in ([ill], halves)
    )
    expected = slb.DelayedEntryCox().fit(ill[["start"]], slb.make_target(ill["stop"], entry=onset))
    assert whole.index.tolist() == [("ill", "dead")] and whole["p"].item() < 0.001
    assert whole["coef"].item() == pytest.approx(expected.coef_.item())
    assert cut[["coef", "se"]].to_numpy() == pytest.approx(whole[["coef", "se"]].to_numpy())
    markov = slb.MultiState(slb.DelayedEntryCox()).fit(ROWS[["x"]], Y).check_markov()
    assert len(markov) == 7 and markov["p"].min() > 0.01 / 7


def test_what_the_data_cannot_support_is_named():
    model = slb.MultiState().fit(Y)
    assert codes(model.predict_state_probabilities, None, TIMES) == ["first_states_differ"]
    assert codes(model.predict_state_probabilities, None, TIMES, state="a") == []
    assert codes(model.time_in_state, None, 50, given=4, state="a") == ["state_unobserved"]
    stuck = ROWS.assign(to=ROWS["to"].mask(ROWS["from"] == "c", "censor"))
    assert "state_never_left" in codes(slb.MultiState().fit, AGAINST_R.target(stuck))


def test_a_thin_risk_set_is_named_only_where_much_rests_on_it():
    late = ROWS.assign(start=ROWS["start"] + 5, stop=ROWS["stop"] + 5)
    early = [(-1, 0, 1, "b", "c"), (-2, 0, 9, "b", "censor"), (-3, 0, 9, "c", "censor")]
    early += [(-4, 0, 9, "a", "censor")]
    model = slb.MultiState().fit(
        AGAINST_R.target(pd.concat([late, pd.DataFrame(early, None, SIX.columns)]))
    )
    assert codes(model.predict_state_probabilities, None, [6], state="a") == []
    fragile = notices(model.predict_state_probabilities, None, [6], state="b")["state_fragile"]
    assert (fragile.facts["state"], fragile.facts["share"]) == ("b", 0.5)
    assert not codes(model.time_in_state, None, 6, state="b", given=fragile.facts["later"])


def test_a_fault_in_one_transition_names_it_and_the_rows_of_the_whole_table():
    X = ROWS[["x"]].mask((ROWS.index == ROWS.index[ROWS["from"] == "c"][5])[:, None])
    with pytest.raises(slb.DataError, match="from 'c' to 'dead'") as caught:
        slb.MultiState(slb.DelayedEntryCox()).fit(X, Y)
    assert list(caught.value.notice.rows) == np.flatnonzero(X["x"].isna()).tolist()


@pytest.mark.parametrize(
    ("row", "change", "code"),
    [
        (4, {"stop": 2}, "stay_times_invalid"),
        (5, {"stop": 6}, "stay_of_no_length"),
        (4, {"start": 2}, "stays_overlap"),
        (4, {"start": 4}, "history_has_gap"),
        (4, {"from": "well", "to": None}, "history_jumps"),
        (5, {"from": "dead"}, "stay_in_absorbing_state"),
    ],
)
def test_a_broken_history_names_its_subject(row, change, code):
    rows = SIX.copy()
    rows.loc[row, list(change)] = list(change.values())
    with pytest.raises(slb.DataError, match="subject 3") as caught:
        target(rows)
    assert caught.value.notice.code == code


def test_a_word_for_censoring_is_not_taken_for_a_state():
    rows = SIX.fillna("censor")
    well_is_0 = pd.DataFrame([(1, 0, 1, 0, 1), (1, 1, 2, 1, 0)], columns=SIX.columns)
    for table, options in [(rows, {}), (rows, {"censored": "censored"}), (well_is_0, {})]:
        with pytest.raises(slb.DataError) as caught:
            target(table, **options)
        assert caught.value.notice.code == "state_like_censoring"
    assert target(well_is_0, censored=[])["event"].all()
    as_in_etm = well_is_0.assign(to=["1", "cens"])
    assert target(as_in_etm, censored="cens")["to_state"].tolist() == [1, 1]
    assert (target(rows, censored="censor") == target(SIX)).all()
    numbers = SIX.assign(
        **{end: SIX[end].map({"well": 1, "ill": 2, "dead": 3}) for end in SIX[["from", "to"]]}
    )
    assert target(numbers)["to_state"].tolist() == [2, 3, 3, 2, 1, 1, 2, 1, 1, 1]
    with pytest.raises(slb.DataError, match="MultiState"):
        slb.ProductLimit().fit(Y)


def test_survey_weights_reach_the_estimator():
    weight = 100 + 100 * (ROWS["id"] % 3)
    outer = slb.MultiState(slb.DelayedEntryCox(), weight_kind="survey")
    inner = slb.MultiState(slb.DelayedEntryCox(weight_kind="survey"))
    one, other = (model.fit(ROWS[["x"]], Y, weight).summary(level=0.9) for model in (outer, inner))
    pd.testing.assert_frame_equal(one, other)
    assert one.loc[("b", "a")]["se"].item() > 0.05


def test_a_level_that_one_state_lacks_is_named():
    X = pd.DataFrame({"arm": np.where(ROWS["from"] == "c", 1 + ROWS["id"] % 2, ROWS["id"] % 3)})
    model = slb.MultiState(slb.DelayedEntryCox())
    assert codes(model.fit, "arm " + X.astype(str), Y) == ["levels_differ_by_state"]
    with pytest.raises(slb.DataError, match="from 'c'"):
        model.predict(pd.DataFrame({"arm": ["arm 0"]}))


def test_a_misspelt_state_is_refused():
    with pytest.raises(slb.DataError, match="'Dead'"):
        target(SIX, absorbing="Dead")
    with pytest.raises(slb.DataError, match="no state 'well'"):
        slb.MultiState().fit(Y).score(target(SIX))


@pytest.mark.parametrize("name", ["sample_weight", "cluster", "sampling_strata"])
def test_a_column_in_another_order_than_x_is_refused(name):
    X = pd.DataFrame({"x": np.arange(len(Y))})
    with pytest.raises(slb.DataError) as error:
        slb.MultiState().fit(X, Y, **{name: X["x"][::-1]})
    assert error.value.notice.code == "indexes_differ"


def test_the_start_of_the_estimator_is_that_of_the_predictions():
    inner = slb.MultiState(slb.ProductLimit(start=0.5)).fit(Y)
    expected = (
        slb.MultiState().fit(Y).predict_state_probabilities(None, TIMES, given=0.5, state="a")
    )
    np.testing.assert_allclose(inner.predict_state_probabilities(None, TIMES, state="a"), expected)


def test_a_categorical_sets_the_order_of_the_states():
    order = ["dead", "well", "ill"]
    stays = pd.Categorical(["well", "ill", "well", "well"], ["unused", *order])
    y = slb.make_multistate_target(
        [0, 2, 0, 0], [2, 7, 5, 8], stays, ["ill", "dead", "dead", None], subject=[1, 1, 2, 3]
    )
    model = slb.MultiState().fit(pickle.loads(pickle.dumps(y))[[3, 2, 1, 0]])
    assert (model.states_, model.initial_state_) == (order, "well")
    np.testing.assert_allclose(model.predict_state_probabilities(None, [3]), [[[0, 2 / 3, 1 / 3]]])


@pytest.mark.parametrize(
    "model", [slb.MultiState(start=0.5), slb.MultiState(slb.ProductLimit(start=0.5))], ids=repr
)
def test_only_what_follows_the_start_is_scored(model):
    later = Y[Y["time"] > 0.5]
    later["entry"] = later["entry"].clip(0.5)
    assert model.fit(Y).score(Y) == pytest.approx(slb.MultiState().fit(later).score(later))


def test_cutting_a_stay_leaves_the_score_as_it_was():
    middle = (ROWS["start"] + ROWS["stop"]) / 2
    cut = pd.concat([ROWS.assign(stop=middle, to="censor"), ROWS.assign(start=middle)])
    model = slb.MultiState().fit(Y)
    assert model.score(None, AGAINST_R.target(cut)) == pytest.approx(model.score(None, Y))
