import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sklsurv_lb as slb
from sklsurv_lb.exceptions import collect_warnings

from ...helpers import cohort, example_module

STUDY = example_module("replication/rounding")
TESTS = [
    slb.StationarityTest(),
    slb.StationarityTest("smooth"),
    slb.QuasiIndependenceTest(),
    slb.QuasiIndependenceTest("cox"),
]


def test_exact_follow_up_from_a_rounded_entry_keeps_its_first_cell(reference_path):
    table = pd.read_csv(reference_path("mgus2"))
    y = slb.make_target(table["exit"], table["cause"].isin(["death", "pcm"]), table["age"])
    result = slb.QuasiIndependenceTest().fit(y).test()
    assert result.z**2 == pytest.approx(15.35, abs=0.01)
    assert 3e-5 < result.p_value < 3e-4


@pytest.mark.parametrize("test", TESTS, ids=repr)
@pytest.mark.parametrize(
    ("n", "step", "mix"),
    [
        (200, 1, ("down", "down", "follow-up")),
        (1000, 0.5, ("down", "up", "time")),
        (1000, 0.25, ("nearest", "up", "time")),
    ],
)
def test_rounding_invents_no_dependence_and_a_p_belongs_to_its_statistic(test, n, step, mix):
    rejections = 0
    for seed in range(20):
        y = STUDY._rounded(cohort(n, seed).y, step, mix)
        try:
            with collect_warnings() as caught:
                result = test.fit(y).test()
        except slb.DataError as error:  # which is another way to say that it cannot tell
            assert error.notice.code in (
                "entry_does_not_vary",
                "too_few_comparable_pairs",
                "entry_effect_not_estimated",
                "covariate_constant_in_risk_sets",
            )
            continue
        said_so = "rounding_too_coarse_to_test" in [warning.notice.code for warning in caught]
        assert np.isnan(result.p_value) == said_so
        if not said_so:
            assert result.p_value == pytest.approx(stats.chi2.sf(result.statistic, result.df))
        rejections += result.p_value < 0.05
    assert rejections <= stats.binom.ppf(0.999, 20, 0.05)
