"""What every test of groups promises."""

import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import sklsurv_lb as slb
from sklsurv_lb import Distribution

from ..helpers import WEIBULL, cohort, rescale

SEEDED = {"n_resamples": 150, "random_state": 0}
METHODS = ("asymptotic", "permutation", "bootstrap")
MANY = [
    *(
        test(m, **SEEDED)
        for test in (slb.NingScoreTest, slb.PRHRankTest, slb.IntervalLogRankTest)
        for m in METHODS
    ),
    slb.LogRankTest(),
    *(
        slb.RestrictedMeanTest(design=design, check_assumptions=False, **SEEDED)
        for design in ("truncated", "length-biased", "interval")
    ),
    slb.MedianTest(**SEEDED),
    slb.MedianTest("linear", **SEEDED),
]
TWO = [slb.ShenWeightedLogRankTest(1, **SEEDED), slb.DiRienzoTest(), slb.DiRienzoTest("logrank")]
MADE = cohort([70, 60, 50], seed=1, law=[WEIBULL, Distribution("weibull", 2, 0.55), WEIBULL])
GROUPS, Y = MADE.groups[:130], slb.make_target(MADE.y["time"], MADE.y["event"])[:130]


def run(test, groups=GROUPS, y=None):
    own = MADE.y[:130] if isinstance(test, slb.NingScoreTest) else Y
    return clone(test).fit(groups, own if y is None else y(own)).test()


@pytest.mark.parametrize("test", MANY + TWO, ids=repr)
class TestAll:
    def test_z_is_positive_when_the_second_group_fails_earlier(self, test):
        result = run(test)
        assert result.z > 0 and result.statistic == pytest.approx(result.z**2) and result.df == 1
        sides = [
            run(clone(test).set_params(alternative=side)).p_value for side in ("greater", "less")
        ]
        assert sides[0] <= result.p_value < sides[1]

    def test_a_categorical_keeps_its_order(self, test):
        turned = run(test, pd.Categorical(np.array(["a", "b"])[GROUPS], ["b", "a"]))
        assert turned.groups.index.tolist() == ["b", "a"]
        noisy = "bootstrap" in turned.method
        assert turned.z == pytest.approx(-run(test).z, rel=0.3 if noisy else 1e-6)

    def test_unit_row_order_and_labels_do_not_matter(self, test):
        labels = pd.DataFrame({"arm": np.array(["x", "y"])[GROUPS[::-1]]})
        moved, plain = run(test, labels, lambda y: rescale(y[::-1], 365.25)), run(test)
        assert (moved.statistic, moved.p_value) == pytest.approx(
            (plain.statistic, plain.p_value), rel=1e-5
        )

    def test_workers_and_pickle_do_not_change_the_result(self, test):
        fitted = clone(test).fit(GROUPS, MADE.y[:130] if isinstance(test, slb.NingScoreTest) else Y)
        copy = pickle.loads(pickle.dumps(fitted))
        if hasattr(copy, "n_jobs"):
            copy.set_params(n_jobs=2)
        result = pickle.loads(pickle.dumps(copy.test()))
        assert json.dumps(result.to_dict()) == json.dumps(fitted.test().to_dict())

    @pytest.mark.parametrize(
        ("groups", "message"),
        [
            ([0] * 130, "single group"),
            ([None, *GROUPS[1:]], "missing in row 0"),
            ([0, 1], "inconsistent"),
        ],
    )
    def test_bad_groups(self, test, groups, message):
        with pytest.raises(slb.DataError, match=message):
            run(test, groups)


@pytest.mark.filterwarnings("ignore::sklsurv_lb.AssumptionWarning")
@pytest.mark.parametrize("test", MANY, ids=repr)
def test_three_groups_and_their_pairs(test):
    fitted = clone(test).fit(MADE.groups, MADE.y)
    result, pairs = fitted.test(), fitted.pairwise()
    assert (result.df, result.z, result.groups["n"].tolist()) == (2, None, [70, 60, 50])
    assert np.sign(pairs["z"][[(0, 1), (1, 2)]]).tolist() == [1, -1]
    ordered = pairs.sort_values("p_value")
    holm = np.minimum(np.maximum.accumulate(ordered["p_value"] * [3, 2, 1]), 1)
    assert ordered["p_adjusted"].tolist() == pytest.approx(holm.tolist())


def test_misaligned_series_are_refused():
    with pytest.raises(slb.DataError, match="indexes"):
        slb.LogRankTest().fit(pd.Series(GROUPS)[::-1], pd.Series(Y["time"]))


def test_the_result_is_frozen_and_shows_labels_as_text():
    result = slb.LogRankTest().fit(np.array(["<b>", "a"])[GROUPS], Y).test()
    assert (result.pvalue, result.test_statistic) == (result.p_value, result.statistic)
    assert result.summary().loc["LogRankTest", "p_value"] == result.p_value
    assert "<b>" in repr(result) and "&lt;b&gt;" in result._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.p_value = 0
