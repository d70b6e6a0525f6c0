from functools import partial

import numpy as np
import pytest
from scipy import special

import sklsurv_lb as slb
from sklsurv_lb import IntervalLogRankTest, PRHRankTest, ShenWeightedLogRankTest, power, simulate

from ..helpers import EARLY_COLLAPSE, ENTRY_EQUALS_TIME, assert_rate, cohort

SECOND_SCENARIO = {"model": "hazards", "rate": 2, "shape": 1, "max_gap": 0.35}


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


@pytest.mark.parametrize(
    ("test", "beta", "scenario", "published"),
    [
        (PRHRankTest, 0, {}, 0.051),
        (PRHRankTest, -0.8, {}, 0.690),
        (PRHRankTest, 0.5, {}, 0.522),
        (PRHRankTest, 0.6, SECOND_SCENARIO, 0.654),
        (IntervalLogRankTest, 0.6, SECOND_SCENARIO, 0.95),  # these two are not the thesis's own
        (IntervalLogRankTest, 0, SECOND_SCENARIO, 0.05),
    ],
)
@pytest.mark.slow
def test_the_thesis_tables(test, beta, scenario, published):
    design = partial(simulate.visit_study, 100, beta=[0, beta], **scenario)
    assert_rate(power.rejection_rate(test(), design, random_state=0).rate, 1000, published, 1000)


@pytest.mark.slow
def test_unequal_entry_draws_a_warning_and_the_bootstrap_holds_its_size():
    design = partial(simulate.visit_study, 100, max_entry=[2, 0.1])
    made = design(random_state=0)
    with pytest.warns(slb.AssumptionWarning, match='method="bootstrap"'):
        PRHRankTest().fit(made.groups, made.y)
    test = PRHRankTest("bootstrap", n_resamples=60)
    assert_rate(
        power.rejection_rate(test, design, n_replicates=400, random_state=0).rate, 400, 0.05
    )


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


@pytest.mark.parametrize(("r", "s"), [(0, 0), (1, 0), (0.5, 0.5)])
@pytest.mark.filterwarnings("ignore:The adjustment allows")
def test_shens_contrast_is_its_integral(r, s):
    made = simulate.visit_study(50, beta=[0, -0.8], random_state=0)
    parts = [made.y[made.groups == group] for group in (0, 1)]
    first, second, pooled = (slb.ShenTurnbull().fit(y).survival_function for y in (*parts, made.y))

    def counts(t):
        ends = [np.where(np.isfinite(y["right"]), y["right"], y["left"]) for y in parts]
        return [
            ((y["entry"] < t[:, None]) & (t[:, None] <= end)).sum(axis=1)
            for y, end in zip(parts, ends, strict=True)
        ]

    times = np.unique(made.y.view(float))
    last = times[
        np.isfinite(times) & (first(times) * second(times) * np.prod(counts(times), axis=0) > 0)
    ].max()
    grid = np.union1d(np.linspace(0, last, 100_001), times[times < last])
    one, two = counts(grid[1:])
    before = pooled(grid[:-1])
    weight = before**r * (1 - before) ** s * one * two / np.maximum(one + two, 1)
    expected = np.sqrt(100 / 2500) * weight @ np.diff(np.log(first(grid) / second(grid)))
    assert ShenWeightedLogRankTest(r, s).fit(made.groups, made.y).contrast_ == pytest.approx(
        expected, rel=5e-3
    )


@pytest.mark.slow
def test_shens_test_holds_its_size_and_takes_two_groups():
    test, design = ShenWeightedLogRankTest(n_resamples=40), partial(simulate.visit_study, 60)
    assert_rate(
        power.rejection_rate(test, design, n_replicates=200, random_state=0).rate, 200, 0.05
    )
    made = cohort([9, 9, 9])
    with pytest.raises(slb.DataError, match="exactly two groups"):
        test.fit(made.groups, made.y)
