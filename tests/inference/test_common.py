"""What every hypothesis test promises. The classes are found among the package's exports."""

import inspect
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import sklsurv_lb as slb
from sklsurv_lb import Distribution
from sklsurv_lb.inference.base import GroupTest, HypothesisTest

from ..helpers import WEIBULL, cohort, rescale

CLASSES = [
    member
    for _, member in inspect.getmembers(slb, inspect.isclass)
    if issubclass(member, HypothesisTest)
]
# Every class is tried with its defaults. These are the options that choose another method.
OTHER_METHODS = {
    slb.NingScoreTest: [{"method": "asymptotic"}, {"method": "bootstrap"}, {"method": "robust"}],
    slb.LogRankTest: [{"method": "permutation"}],
    slb.DifferenceTest: [{"estimator": slb.VardiNPMLE(), "quantity": "median"}],
    slb.PRHRankTest: [{"method": "permutation"}, {"method": "bootstrap"}],
    slb.IntervalLogRankTest: [{"method": "permutation"}, {"method": "bootstrap"}],
    slb.RestrictedMeanTest: [{"design": "length-biased"}, {"design": "interval"}],
    slb.MedianTest: [{"scale": "linear"}],
    slb.ShenWeightedLogRankTest: [{"r": 1}],
    slb.DiRienzoTest: [{"statistic": "logrank"}],
    slb.StationarityTest: [{"method": "smooth"}],
    slb.KSGoodnessOfFit: [{"sampling": "any"}],
}
TWO_GROUPS_ONLY = (slb.ShenWeightedLogRankTest, slb.DiRienzoTest)

STUDY = cohort([70, 60, 50], seed=1, law=[WEIBULL, Distribution("weibull", 2, 0.55), WEIBULL])
GROUPS = STUDY.groups[:130]
WITH_ENTRY = STUDY.y[:130]
WITHOUT_ENTRY = slb.make_target(WITH_ENTRY["time"], WITH_ENTRY["event"])


def build(cls, options):
    test = cls(**({"estimator": slb.ProductLimit()} if cls is slb.DifferenceTest else {}) | options)
    if "n_resamples" in test.get_params():
        test.set_params(n_resamples=150, random_state=0)
    return test


TESTS = [build(cls, options) for cls in CLASSES for options in [{}, *OTHER_METHODS.get(cls, [])]]
GROUP_TESTS = [test for test in TESTS if isinstance(test, GroupTest)]


def target_for(test):
    needs_entry = test.accepts.assumes_length_bias or test.accepts.needs_entry == "always"
    return WITH_ENTRY if needs_entry else WITHOUT_ENTRY


def fit(test, groups=GROUPS, y=None):
    y = target_for(test) if y is None else y
    return clone(test).fit(groups, y) if isinstance(test, GroupTest) else clone(test).fit(y)


def test_each_class_has_a_kind_of_its_own():
    kinds = [fit(build(cls, {})).test().kind for cls in CLASSES]
    assert "log_rank" in kinds and "other" not in kinds
    assert len(set(kinds)) == len(kinds)
    assert all(f'"{kind}"' in slb.HypothesisResult.__doc__ for kind in kinds)


@pytest.mark.parametrize("test", TESTS, ids=repr)
class TestEveryTest:
    def test_it_must_be_fitted_first(self, test):
        with pytest.raises(NotFittedError):
            clone(test).test()

    def test_the_calibration_says_whether_it_resampled(self, test):
        result = fit(test).test()
        assert (result.calibration == "asymptotic") == (result.n_resamples == 0)

    def test_workers_and_pickle_do_not_change_the_result(self, test):
        fitted = fit(test)
        copy = pickle.loads(pickle.dumps(fitted))
        if "n_jobs" in copy.get_params():
            copy.set_params(n_jobs=2)
        result = pickle.loads(pickle.dumps(copy.test()))
        assert json.dumps(result.to_dict()) == json.dumps(fitted.test().to_dict())

    def test_a_result_without_its_fields_recovers_them(self, test):
        """Pickles of 0.1.0 and 0.2.0 lack these fields."""
        if isinstance(test, slb.DifferenceTest):
            pytest.skip("those releases had no such test")
        result = fit(test).test()
        added = ("kind", "calibration", "cause", "stratified")
        old = object.__new__(slb.HypothesisResult)
        old.__setstate__({name: v for name, v in vars(result).items() if name not in added})
        assert [getattr(old, name) for name in added] == [getattr(result, name) for name in added]


@pytest.mark.parametrize("test", GROUP_TESTS, ids=repr)
class TestEveryTestOfGroups:
    def test_z_is_positive_when_the_second_group_fails_earlier(self, test):
        result = fit(test).test()
        assert result.z > 0 and result.statistic == pytest.approx(result.z**2) and result.df == 1
        greater = fit(clone(test).set_params(alternative="greater")).test()
        less = fit(clone(test).set_params(alternative="less")).test()
        assert greater.p_value <= result.p_value < less.p_value

    def test_a_categorical_keeps_its_order(self, test):
        reversed_order = fit(test, pd.Categorical(np.array(["a", "b"])[GROUPS], ["b", "a"])).test()
        assert reversed_order.groups.index.tolist() == ["b", "a"]
        tolerance = 0.3 if reversed_order.calibration == "bootstrap" else 1e-6
        assert reversed_order.z == pytest.approx(-fit(test).test().z, rel=tolerance)

    def test_unit_row_order_and_labels_do_not_matter(self, test):
        labels = pd.DataFrame({"arm": np.array(["x", "y"])[GROUPS[::-1]]})
        changed = fit(test, labels, rescale(target_for(test)[::-1], 365.25)).test()
        plain = fit(test).test()
        assert (changed.statistic, changed.p_value) == pytest.approx(
            (plain.statistic, plain.p_value), rel=1e-5
        )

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
            fit(test, groups)

    @pytest.mark.filterwarnings("ignore::sklsurv_lb.AssumptionWarning")
    def test_three_groups_and_their_pairs(self, test):
        if isinstance(test, TWO_GROUPS_ONLY):
            with pytest.raises(slb.DataError, match="exactly two groups"):
                fit(test, STUDY.groups, STUDY.y["time"])
            return
        fitted = fit(test, STUDY.groups, STUDY.y)
        result = fitted.test()
        assert (result.df, result.z, result.groups["n"].tolist()) == (2, None, [70, 60, 50])
        pairs = fitted.pairwise()
        assert np.sign(pairs["z"][[(0, 1), (1, 2)]]).tolist() == [1, -1]
        ordered = pairs.sort_values("p_value")
        holm = np.minimum(np.maximum.accumulate(ordered["p_value"] * [3, 2, 1]), 1)
        assert ordered["p_adjusted"].tolist() == pytest.approx(holm.tolist())

    def test_misaligned_series_are_refused(self, test):
        with pytest.raises(slb.DataError, match="indexes"):
            fit(test, pd.Series(GROUPS)[::-1], pd.Series(WITH_ENTRY["time"]))
