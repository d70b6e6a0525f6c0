import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

from ..helpers import cohort

MADE = cohort([80, 80])


def test_it_is_walds_test_on_the_groups_own_estimates():
    result = (
        slb.DifferenceTest(slb.ParametricLengthBiased(), time=0.8).fit(MADE.groups, MADE.y).test()
    )
    a, b = (
        slb.ParametricLengthBiased().fit(MADE.y[MADE.groups == g]).estimates([0.8]).iloc[0]
        for g in (0, 1)
    )
    assert result.z == pytest.approx((a["estimate"] - b["estimate"]) / np.hypot(a["se"], b["se"]))


def test_restricted_means_are_those_of_the_test_of_that_name():
    design = {"cluster": np.arange(160) % 40}
    seeded = {"n_resamples": 50, "random_state": 0}
    ours = slb.DifferenceTest(slb.VardiNPMLE(), "restricted_mean", 1.0, **seeded)
    theirs = slb.RestrictedMeanTest(1.0, "length-biased", **seeded)
    p_values = [test.fit(MADE.groups, MADE.y, **design).test().p_value for test in (ours, theirs)]
    assert p_values[0] == pytest.approx(p_values[1])


@pytest.mark.parametrize("quantity", ["survival", "median", "restricted_mean"])
@pytest.mark.parametrize(
    "model",
    [
        slb.VardiNPMLE(),
        slb.ProductLimit(),
        slb.ParametricLengthBiased(),
        slb.LengthBiasedCox(),
        slb.IntervalCox(),
    ],
    ids=repr,
)
def test_pairs_that_nearly_agree_make_a_difference_precise(model, quantity):
    y = cohort(100).y
    factor = np.random.default_rng(0).uniform(1.02, 1.06, 100)
    later = slb.make_target(factor * y["time"], y["event"], factor * y["entry"])
    arguments = (np.repeat([0, 1], 100), np.append(y, later))
    test = slb.DifferenceTest(model, quantity, n_resamples=60, random_state=0)
    paired = test.fit(*arguments, cluster=np.arange(200) % 100).test()
    assert paired.z < 2 * test.fit(*arguments).test().z < 0


def test_the_commands_differences_are_these(reference_path):
    eyes = pd.read_csv(reference_path("diabetic"))
    y = slb.make_target(eyes["time"], eyes["status"])
    test = slb.DifferenceTest(slb.ProductLimit(), time=48).fit(eyes["trt"], y, cluster=eyes["id"])
    report = slb.analyze(
        eyes, time="time", event="status", group="trt", cluster="id", at=48, tau=60
    )
    reported = report.to_dict()["differences"]["1"]
    table = test.differences([48], 60)
    for row, figure in [(0, reported["survival"][0]), (2, reported["restricted_mean"])]:
        limits = [figure[key] for key in ("estimate", "lower", "upper")]
        assert table.loc[row, ["difference", "lower", "upper"]].tolist() == pytest.approx(limits)
    assert test.test().z < -4


def test_a_permutation_test_names_it():
    with pytest.raises(slb.DataError, match="Use DifferenceTest"):
        slb.NingScoreTest().fit(MADE.groups, MADE.y, cluster=np.arange(160) // 2)


def test_a_median_that_is_not_reached_is_refused():
    y = slb.make_target(np.arange(1, 161), (np.arange(160) % 9 == 0) & (np.arange(160) < 100))
    with pytest.raises(slb.DataError, match="no standard error"):
        slb.DifferenceTest(slb.ProductLimit(), "median").fit(np.arange(160) % 2, y).test()
