import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

GOOD = {"last_well": 3, "first_ill": 5, "time": 8, "died": 1, "entry": 1}


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"last_well": np.nan}, "last_well_missing"),
        ({"died": 2}, "died_not_binary"),
        ({"died": np.nan}, "died_not_binary"),
        ({"time": np.nan}, "illness_time_invalid"),
        ({"time": np.inf}, "illness_time_invalid"),
        ({"entry": -1}, "illness_time_invalid"),
        ({"entry": 4}, "illness_times_out_of_order"),
        ({"first_ill": 2}, "illness_times_out_of_order"),
        ({"first_ill": 9}, "illness_times_out_of_order"),
        ({"first_ill": np.nan, "last_well": 9}, "illness_times_out_of_order"),
        ({"first_ill": 0}, "ill_at_entry"),
        ({"first_ill": 1, "last_well": 1}, "ill_at_entry"),
    ],
)
def test_a_bad_row_is_named(change, code):
    with pytest.raises(slb.DataError) as error:
        slb.make_illness_death_target(**pd.DataFrame([GOOD, GOOD | change, GOOD]))
    assert (error.value.notice.code, list(error.value.notice.rows)) == (code, [1])


def test_times_that_differ_by_rounding_are_equal():
    y = slb.make_illness_death_target([0.1 + 0.2], [0.3], [1], [0])
    assert y["last_well"] == y["first_ill"]


@pytest.mark.parametrize("model", [slb.ProductLimit, slb.AalenJohansen, slb.ParametricSurvival])
def test_other_estimators_name_the_right_one(model):
    with pytest.raises(slb.DataError) as error:
        model().fit(slb.make_illness_death_target(**pd.DataFrame([GOOD])))
    assert error.value.notice.code == "states_not_accepted"
    assert [remedy.use for remedy in error.value.notice.remedies] == [("IllnessDeath",)]


def test_every_fold_has_its_share_of_each_history():
    y = slb.simulate.illness_death_study(200, random_state=0).y
    kind = 2 * np.isfinite(y["first_ill"]) + y["died"]
    counts = [np.bincount(kind[test]) for _, test in slb.EventStratifiedKFold(4).split(None, y)]
    assert np.ptp(counts, axis=0).max() <= 1
