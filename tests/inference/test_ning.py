from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from sklsurv_lb import (
    AssumptionWarning,
    DataError,
    NingScoreTest,
    make_target,
    simulate,
)

from ..helpers import WEIBULL, assert_rate, cohort


@pytest.mark.parametrize(
    ("transects", "statistic", "p_value"),
    [
        ([1, 2], 7.075945, 0.006),
        ([1, 3], 7.247638, 0.005),
        ([2, 3], 0.157064, 0.70),
        ([1, 2, 3], 8.956187, 0.009),
    ],
)
def test_shrub(shrub, transects, statistic, p_value):
    rows = shrub[shrub["Transect"].isin(transects)]
    result = NingScoreTest(random_state=0).fit(rows["Transect"], rows["Width"]).test()
    assert result.statistic == pytest.approx(statistic, abs=1e-6)
    assert_rate(result.p_value, 9999, p_value, 9999)


def test_shrub_by_the_papers_sum_of_squares(shrub):
    test = NingScoreTest(form="sum_of_squares", random_state=0).fit(
        shrub["Transect"], shrub["Width"]
    )
    assert_rate(test.test().p_value, 9999, 0.049, 9999)


def test_small_samples_are_enumerated():
    made = cohort([4, 5])
    test = NingScoreTest().fit(made.groups, made.y)
    scores = test.scores_ - test.scores_.mean()
    sums = np.abs([sum(part) for part in combinations(scores, 4)])
    assert test.test().p_value == np.mean(sums >= abs(scores[:4].sum()) - 1e-12)


def test_entry_cdf_transforms_the_times():
    law = stats.expon()
    made = simulate.prevalent_cohort([30, 30], WEIBULL, entry=law, censoring=1, random_state=0)
    moved = make_target(law.cdf(made.y["time"]), made.y["event"], law.cdf(made.y["entry"]))
    expected = NingScoreTest().fit(made.groups, moved).scores_
    assert NingScoreTest(entry_cdf=law).fit(made.groups, made.y).scores_ == pytest.approx(expected)
    with pytest.raises(DataError, match="never decrease"):
        NingScoreTest(entry_cdf=law.sf).fit(made.groups, made.y)


@pytest.mark.parametrize(
    ("test", "times", "message"),
    [
        (NingScoreTest("bootstrap"), [1, 2, 3], "needs entry"),
        (NingScoreTest("asymptotic", form="sum_of_squares"), [1, 2, 3], "needs resampling"),
        (NingScoreTest(), [2, 2, 2], "same score"),
    ],
)
def test_refusals(test, times, message):
    with pytest.raises(ValueError, match=message):
        test.fit([0, 0, 1], times)


def test_a_group_of_one_has_an_exact_answer():
    assert NingScoreTest().fit([0, 0, 0, 0, 1], [1, 2, 3, 4, 50]).test().p_value == 1 / 5


def test_unequal_censoring_draws_a_warning():
    study = simulate.prevalent_cohort(40, WEIBULL, censoring=[0.3, 3.0], random_state=0)
    with pytest.warns(AssumptionWarning, match='method="bootstrap"'):
        NingScoreTest().fit(study.groups, study.y)
