import numpy as np
import pytest
from scipy import special, stats

import sklsurv_lb as slb
from sklsurv_lb import IntervalLogRankTest, PRHRankTest, simulate
from sklsurv_lb.inference.turnbull_fits import atoms_of, variance_df
from sklsurv_lb.target import Outcome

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


@pytest.mark.parametrize("n", [40, 200])
def test_degrees_of_freedom_of_a_sum_follow_its_kurtosis(n):
    study = simulate.visit_study(n, random_state=0)
    values = np.random.default_rng(0).exponential(size=(2, n))
    atoms, used = atoms_of(Outcome.of(study.y)), np.ones(2 * n, bool)
    found = variance_df(lambda w: w @ values.reshape(-1, 1), atoms, study.groups, used)
    variance = n * values.var(axis=1)
    its_variance = variance**2 * (stats.kurtosis(values, axis=1) + 2) / n
    assert found == pytest.approx(2 * variance.sum() ** 2 / its_variance.sum())


def test_prh_bootstrap_takes_t_on_fewer_degrees_of_freedom_than_resamples():
    study = simulate.visit_study(40, max_entry=[2, 0.1], random_state=0)

    def result(alternative):
        test = PRHRankTest("bootstrap", alternative=alternative, n_resamples=30, random_state=0)
        return test.fit(study.groups, study.y).test()

    both, greater = result("two-sided"), result("greater")
    assert both.p_value > 2 * stats.t.sf(abs(both.z), 29)
    assert both.p_value == pytest.approx(2 * min(greater.p_value, 1 - greater.p_value))
