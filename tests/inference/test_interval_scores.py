import numpy as np
import pytest
from scipy import special

import sklsurv_lb as slb
from sklsurv_lb import IntervalLogRankTest, PRHRankTest, simulate

from ..helpers import EARLY_COLLAPSE, ENTRY_EQUALS_TIME


@pytest.mark.parametrize(
    ("test", "z", "p_value"),
    [(PRHRankTest, 0.788550, 0.4304), (IntervalLogRankTest, 2.683896, 0.007277)],
)
def test_bcos(bcos, test, z, p_value):
    result = test().fit(*bcos).test()  # the second is R's ictest(scores = "logrank2")
    assert (result.z, result.p_value) == (
        pytest.approx(z, abs=1e-6),
        pytest.approx(p_value, rel=1e-4),
    )


def test_scores_follow_the_formulas_with_entry_and_exact_times():
    made = simulate.visit_study(60, max_gap=0.2, random_state=3)
    y = made.y.copy()
    exact = np.isfinite(y["right"]) & (np.arange(120) % 4 == 0)
    y["left"][exact] = y["right"][exact]
    survival = slb.ShenTurnbull(adjust=False).fit(y).survival_function
    entry, left = survival(y["entry"]), survival(y["left"] - 1e-12 * exact)
    right = np.where(np.isfinite(y["right"]), survival(y["right"]), 0)

    def phi(u):
        return special.xlogy(u, u)

    prh = (phi(1 - right) - phi(1 - left)) / (left - right) + phi(1 - entry) / entry
    assert PRHRankTest(adjust=False).fit(made.groups, y).scores_ == pytest.approx(prh)
    log_rank = (phi(left) - phi(right)) / (left - right) - np.log(entry)
    assert IntervalLogRankTest(adjust=False).fit(made.groups, y).scores_ == pytest.approx(log_rank)


def test_after_a_collapse_only_the_log_rank_scores_inform():
    groups = [0, 0, 1, 0, 1]
    with pytest.warns(slb.CollapseWarning, match="time 1.*no information"):
        test = PRHRankTest().fit(groups, EARLY_COLLAPSE)
    assert not test.scores_.any() and test.test().p_value == 1
    assert np.ptp(IntervalLogRankTest().fit(groups, EARLY_COLLAPSE).scores_[1:]) > 1


@pytest.mark.parametrize("test", [PRHRankTest, IntervalLogRankTest])
def test_a_row_never_at_risk_is_left_out(test):
    groups = np.array([0, 1, 0, 1])
    with pytest.warns(slb.DataWarning, match="row 3"):
        result = test().fit(groups, ENTRY_EQUALS_TIME).test()
    assert result.z == pytest.approx(test().fit(groups[:3], ENTRY_EQUALS_TIME[:3]).test().z)


def test_unequal_entry_draws_a_warning():
    study = simulate.visit_study(100, max_entry=[2, 0.1], random_state=0)
    with pytest.warns(slb.AssumptionWarning, match='method="bootstrap"'):
        PRHRankTest().fit(study.groups, study.y)
