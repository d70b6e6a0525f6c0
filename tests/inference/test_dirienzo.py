import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special

from sklsurv_lb import DataError, DiRienzoTest, make_target, simulate
from sklsurv_lb.exceptions import ArgumentError

# ACTG 320, from the counts in DiRienzo (2003): events, dropouts, and those followed to the end.
COUNTS = [66, 55, 581 - 66 - 55, 38, 39, 575 - 38 - 39]
ARMS = np.repeat(["control"] * 3 + ["indinavir"] * 3, COUNTS)
ACTG = make_target(
    np.repeat([1, 1, 2] * 2, COUNTS), np.repeat([1, 0, 0] * 2, COUNTS), max_follow_up=[2] * 1156
)
TRIAL = simulate.dropout_trial(120, random_state=0)


def still_followed(x):
    alive = [special.ndtr((mean - np.log(x)) / 0.5) for mean in (1, 0.25)]
    return np.average([np.clip((end - x) / 3, 0, 1) for end in (3, 4)], axis=0, weights=alive)


def plain_parts(arm, y, statistic, p_observed, ratio=np.ones_like):
    """The paper's numerator and variance, sum by sum."""
    time, weighted = y["time"], y["event"] / np.array(p_observed)[arm]
    if statistic == "events":
        terms = (arm - arm.mean()) * (weighted - weighted.mean())
        return weighted @ (arm - arm.mean()), len(y) * terms.var()
    risk = (time >= time[:, None]) * np.where(
        arm == 0, ratio(time)[:, None], 1
    )  # by time, then row
    share = risk / np.maximum(risk.sum(axis=1, keepdims=True), 1e-300)
    terms = (arm - arm.mean()) * (weighted - weighted @ share)
    return weighted @ (arm - share @ arm), len(y) * terms.var()


def test_actg_320():
    result = DiRienzoTest().fit(ARMS, ACTG).test()
    assert result.z == pytest.approx(-2.836, abs=5e-4)
    assert result.groups["least_p_observed"].tolist() == [66 / 121, 38 / 77]


@pytest.mark.parametrize(("statistic", "ratio"), [("events", 1), ("logrank", still_followed)])
def test_the_formulas_with_and_without_strata(statistic, ratio):
    y, arm, strata = TRIAL.y.copy(), TRIAL.groups, TRIAL.X[:, 0]
    y["time"] = np.floor(y["time"] * 5 + 1) / 5.1
    y["max_follow_up"] += 1
    test = DiRienzoTest(statistic, p_observed=(0.9, 0.7), dropout_ratio=ratio)
    for labels in (np.zeros(120), strata):
        parts = [
            plain_parts(arm[labels == s], y[labels == s], statistic, (0.9, 0.7), ratio)
            for s in set(labels)
        ]
        total, variance = np.sum(parts, axis=0)
        assert test.fit(arm, y, labels).test().z == pytest.approx(total / np.sqrt(variance))


@pytest.mark.parametrize("statistic", ["events", "logrank"])
def test_any_fate_of_the_dropouts_lies_within_the_bounds(statistic):
    y, rng = TRIAL.y, np.random.default_rng(0)
    low, high = DiRienzoTest(statistic).fit(TRIAL.groups, y).bounds_
    lost, found = ~y["event"] & (y["time"] < y["max_follow_up"]), []
    for share in np.linspace(0, 1, 30):
        fails = lost & (rng.random(120) < share)
        time = np.where(lost & ~fails, y["max_follow_up"], y["time"])
        found.append(
            DiRienzoTest(statistic)
            .fit(TRIAL.groups, make_target(time, y["event"] | fails))
            .test()
            .z
        )
    assert (min(found), max(found)) == pytest.approx((low, high))


def test_the_sensitivity_analysis_finds_the_tipping_point():
    found = pickle.loads(pickle.dumps(DiRienzoTest().fit(ARMS, ACTG).sensitivity()))
    assert len(found.table) == 56 * 40
    hidden = found.tipping_points.loc["indinavir", "hidden_second"]
    tests = (DiRienzoTest(p_observed=(1, 38 / (38 + k))) for k in (hidden - 1, hidden))
    before, after = (test.fit(ARMS, ACTG).test().p_value for test in tests)
    assert before < 0.05 <= after
    assert f"at least {hidden} of the 39 who dropped out of 'indinavir'" in found.describe()
    thinned = DiRienzoTest().fit(ARMS, ACTG).sensitivity(max_points=4)
    assert (len(thinned.table), thinned.describe()) == (16, found.describe())
    assert "indinavir" in found.plot().get_ylabel()


def test_scenarios_outside_the_bounds_are_marked():
    test = DiRienzoTest("logrank", dropout_ratio=0.3).fit(TRIAL.groups, TRIAL.y)
    table = test.sensitivity().table
    assert table["within_bounds"].equals(table["z"].between(*test.bounds_))
    assert table["within_bounds"].nunique() == 2


def test_without_dropouts_nothing_can_tip():
    y = make_target(ACTG["time"], ACTG["event"], max_follow_up=ACTG["time"])
    test = DiRienzoTest().fit(ARMS, y)
    assert "Nothing that could have happened" in test.sensitivity().describe()
    assert test.plot().has_data()


def test_a_non_responder_is_censored_at_time_zero():
    y = ACTG.copy()
    y["time"][~y["event"] & (y["time"] == 1)] = 0
    assert DiRienzoTest().fit(ARMS, y).bounds_ == DiRienzoTest().fit(ARMS, ACTG).bounds_


@pytest.mark.parametrize(
    ("options", "groups", "y", "message"),
    [
        ({"p_observed": (0, 1)}, ARMS, ACTG, r"in \(0, 1\]"),
        ({"p_observed": (1, 1.2)}, ARMS, ACTG, r"in \(0, 1\]"),
        ({}, np.arange(1156) % 3, ACTG, "exactly two groups"),
        ({}, [0, 0, 1, 1], [1, 2, 3, 4], "Nobody is censored"),
        ({"dropout_ratio": 2}, ARMS, ACTG, "no effect"),
        ({"statistic": "logrank", "dropout_ratio": -1}, ARMS, ACTG, "positive"),
    ],
)
def test_refusals(options, groups, y, message):
    with pytest.raises(ValueError, match=message):
        DiRienzoTest(**options).fit(groups, y)


def test_sensitivity_needs_max_follow_up():
    with pytest.raises(DataError, match="Pass max_follow_up"):
        DiRienzoTest().fit(ARMS, make_target(ACTG["time"], ACTG["event"])).sensitivity()


def test_sweep_is_a_refit_at_each_ratio():
    options = {"p_observed": (1, 0.8), "alternative": "less"}
    strata, cluster = np.arange(120) % 2, np.arange(120) // 4

    def fitted(ratio):
        test = DiRienzoTest("logrank", dropout_ratio=ratio, **options)
        return test.fit(TRIAL.groups, TRIAL.y, strata, cluster=cluster)

    test = fitted(0.7)
    table = test.sweep_dropout_ratio(alpha=0.1)
    assert len(table) == 10
    assert table.loc[0.7, "z"] == test.test().z
    assert table[["tipping_first", "tipping_second"]].notna().any(axis=None)
    for ratio, row in table.iterrows():
        refit = fitted(ratio)
        assert (row["z"], row["p_value"]) == pytest.approx((refit.test().z, refit.test().p_value))
        assert row["reject"] == (refit.test().p_value < 0.1)
        points = refit.sensitivity(0.1).tipping_points
        hidden = points["hidden_first"] + points["hidden_second"]
        assert row[["tipping_first", "tipping_second"]].dropna().tolist() == hidden.tolist()


def test_sweep_follows_the_paper_for_named_functions_without_max_follow_up():
    y = make_target(TRIAL.y["time"], TRIAL.y["event"])
    ratios = {"equal": np.ones_like, "falling": lambda x: np.exp(-x / 4)}
    table = DiRienzoTest("logrank").fit(TRIAL.groups, y).sweep_dropout_ratio(ratios)
    assert table.columns.tolist() == ["z", "p_value", "reject"]
    for name, ratio in ratios.items():
        numerator, variance = plain_parts(TRIAL.groups, y, "logrank", (1, 1), ratio)
        assert table.loc[name, "z"] == pytest.approx(numerator / np.sqrt(variance))


@pytest.mark.parametrize(
    ("statistic", "ratios", "code"),
    [
        ("events", None, "dropout_ratio_unused"),
        ("logrank", [1, 0], "dropout_ratio_not_positive"),
        *(
            ("logrank", bad, "dropout_ratios_invalid")
            for bad in ([], {}, 0.8, "a", [np.exp], {"a": [1]})
        ),
    ],
)
def test_sweep_refusals(statistic, ratios, code):
    test = DiRienzoTest(statistic).fit(TRIAL.groups, TRIAL.y)
    with pytest.raises(ArgumentError) as caught:
        test.sweep_dropout_ratio(ratios)
    assert caught.value.notice.code == code


def test_a_series_of_chances_is_matched_to_the_arms_by_name():
    trial = simulate.dropout_trial(40, random_state=0)
    arms = np.where(trial.groups == trial.groups[0], "drug", "placebo")
    by_name, in_order = (
        DiRienzoTest(p_observed=chances).fit(arms, trial.y).test().statistic
        for chances in (pd.Series({"placebo": 0.5, "drug": 1}), (1, 0.5))
    )
    assert by_name == in_order
