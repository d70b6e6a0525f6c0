"""Calls that were meant for another library."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

import sklsurv_lb as slb

from ..helpers import LATE_ENTRY, LATE_ENTRY_GROUPS

TIME, EVENT = [5, 8, 12, 20], [1, 1, 0, 1]
Y = slb.make_target(TIME, EVENT)
MODELS = [
    slb.ProductLimit(),
    slb.VardiNPMLE(),
    slb.ShenTurnbull(),
    slb.ParametricLengthBiased(),
    slb.LengthBiasedCox("conditional"),
    slb.LengthBiasedRegressor(LinearRegression()),
]
CALLS = {
    "lists": (TIME, EVENT),
    "series": (pd.Series(TIME), pd.Series(EVENT, dtype=bool)),
    "events first": (np.array(EVENT), np.array(TIME)),
    "a column of times": (np.array(TIME)[:, None], EVENT),
    "a target and weights": (Y, [1, 2, 1, 2]),
    "a frame and weights": (pd.DataFrame(Y), [1, 2, 1, 2]),
    "two targets": (pd.DataFrame(Y), Y),
    "groups": (list("abab"), Y),
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_fit_and_score_show_how_to_build_the_target(model, call):
    for method in (model.fit, model.score):
        with pytest.raises(slb.DataError, match=r"make_target\(time, event"):
            method(*CALLS[call])


@pytest.mark.parametrize("test", [slb.LogRankTest, slb.PRHRankTest, slb.StationarityTest])
@pytest.mark.parametrize("second", [[1, 1, 0, 1, 0, 1], [2, 3, 9, 4, 4, 7]])
def test_tests_refuse_durations_as_groups(test, second):
    with pytest.raises(slb.DataError, match=r"make_target\(time, event"):
        test().fit([5, 5, 8, 12, 20, 21], second)


def test_sound_calls_that_look_alike_still_work():
    X = pd.DataFrame({"time": LATE_ENTRY_GROUPS})
    model = slb.LengthBiasedCox("conditional").fit(X, LATE_ENTRY)
    assert model.coef_ == pytest.approx([0.969816], abs=1e-6)
    assert slb.ProductLimit().fit(np.zeros((4, 1)), TIME).median_ == 8
    assert slb.LogRankTest().fit([0, 1, 0, 1], TIME).groups_ == [0, 1]
