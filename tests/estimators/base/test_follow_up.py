"""Where a Cox model's curves or tests would rest on too little."""

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import DelayedEntryCox, make_target
from sklsurv_lb.exceptions import collect_warnings

from ...helpers import assert_rate, cohort, notices


def test_a_prediction_across_a_collapse_warns_and_one_after_it_does_not(channing):
    table, y = channing
    model = DelayedEntryCox(strata="sex").fit(table[["sex"]], y)
    both = pd.DataFrame({"sex": ["Female", "Male"]})
    with pytest.warns(slb.CollapseWarning, match=r"row 1 .*time 781.*given=836"):
        model.predict(both)
    assert (model.predict(both, given=836) > 950).all()
    assert model.predict_survival_function(both, [770]).min() == 1


def test_a_gap_warns_but_rows_that_are_all_cut_at_one_time_do_not():
    with pytest.warns(slb.CollapseWarning, match=r"time 3.*given=10"):
        DelayedEntryCox().fit(make_target([2, 3, 12, 14], [1, 0, 1, 1], [0, 0, 10, 10])).predict(
            None
        )
    cut = make_target([2, 3, 3, 12, 14], [1, 0, 0, 1, 1], [0, 0, 0, 3, 3])
    assert DelayedEntryCox().fit(cut).predict(None).tolist() == [12]


def test_follow_up_is_that_of_the_rows_own_stratum():
    X = pd.DataFrame({"site": list("aaabbb")})
    model = DelayedEntryCox(strata="site").fit(X, make_target([1, 2, 2, 1, 9, 20], [1, 0, 0] * 2))
    assert model.predict_restricted_mean(X[3:], 15).max() < 15
    for call in (
        lambda: model.predict_restricted_mean(X, 15),
        lambda: model.predict_interval(X, [15], given=5),
        lambda: model.standardised_survival(X, "site", [10], values="a"),
    ):
        with pytest.warns(slb.DataWarning, match="end of follow-up, 2"):
            call()


def test_standardising_refuses_misaligned_weights():
    made = cohort(coef=[0.3])
    X = pd.DataFrame(made.X, columns=["x"])
    with pytest.raises(slb.DataError, match="indexes"):
        model = DelayedEntryCox().fit(X, made.y)
        model.standardised_survival(X, "x", [1], values=[0], sample_weight=np.exp(X["x"])[::-1])


def test_one_early_death_does_not_hide_a_drift():
    rng, x = np.random.default_rng(0), np.arange(300) % 2
    time, entry = 1 + rng.weibull(np.where(x, 3, 0.7)), np.ones(300)
    time[0], entry[0] = 0.5, 0
    model = DelayedEntryCox().fit(x[:, None], make_target(time, entry=entry))
    with pytest.warns(slb.CollapseWarning, match="rank"):
        assert model.check_proportional_hazards()["p"].max() < 1e-10


@pytest.mark.parametrize("design", ["case-cohort", "by exposure"])
@pytest.mark.slow
def test_survey_tests_have_their_size_when_weights_are_informative(design):
    rng, rejected = np.random.default_rng(0), []
    for _ in range(300):
        X, time = 1.0 * (rng.random((6000, 2)) < [0.2, 0.5]), rng.exponential(size=6000)
        end = 0.03 if design == "case-cohort" else 1.0
        favoured = time < end if design == "case-cohort" else X[:, 0] == 1
        chance = np.where(favoured, 1.0 if design == "case-cohort" else 0.3, 0.04)
        kept = rng.random(6000) < chance
        y = make_target(np.minimum(time, end)[kept], time[kept] < end)
        model = DelayedEntryCox(weight_kind="survey").fit(X[kept], y, 1 / chance[kept])
        rejected.append([*model.tests()["p"], *model.check_proportional_hazards()["p"]])
    for rate in (np.array(rejected) < 0.2).mean(axis=0):
        assert_rate(rate, 300, 0.2)


DOSE = pd.DataFrame({"dose": [0, 1] * 10})
CAUSE = np.tile([1, 2, 1, 2, 0], 4)
UNTIL_20 = make_target(np.arange(1, 21), CAUSE > 0)


def test_times_that_all_precede_the_given_one_draw_a_warning():
    model = DelayedEntryCox().fit(DOSE, UNTIL_20)
    for predict in (model.predict_survival_function, model.predict_restricted_mean):
        assert list(notices(predict, DOSE, 5, given=10)) == ["times_before_given"]
        assert not notices(predict, DOSE[:2], 5, given=[2, 10])
    assert not notices(model.predict_survival_function, DOSE, [5, 10], given=10)


def test_a_forecast_from_after_follow_up_draws_a_warning():
    causes = slb.make_competing_target(np.arange(1, 21), CAUSE)
    for predict in (
        DelayedEntryCox().fit(DOSE, UNTIL_20).predict_forward,
        slb.AalenJohansen().fit(causes).predict_forward_incidence,
        slb.FineGray(cause=1).fit(DOSE, causes).predict_forward_incidence,
    ):
        assert list(notices(predict, DOSE, [5], 25)) == ["given_after_follow_up"]
        assert not notices(predict, DOSE, [5], 10)


def test_standardised_curves_warn_once_for_all_values():
    model = DelayedEntryCox().fit(DOSE, UNTIL_20)
    with collect_warnings() as caught:
        model.standardised_survival(DOSE, "dose", [30])
    assert [warning.notice.code for warning in caught] == ["time_after_follow_up"]
