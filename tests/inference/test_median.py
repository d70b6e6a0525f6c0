import numpy as np
import pytest
from scipy import stats

from sklsurv_lb import DataError, Distribution, MedianTest, VardiNPMLE

from ..helpers import WEIBULL, cohort

MADE = cohort([60, 80, 100], law=[WEIBULL, WEIBULL, Distribution("weibull", 2, 2.0)])


def test_the_linear_scale_is_the_papers_matrix_form():
    result = MedianTest("linear", random_state=0).fit(MADE.groups, MADE.y).test()
    contrasts = np.array([[1, -1, 0], [1, 0, -1], [0, 1, -1]])
    differences = contrasts @ result.groups["estimate"]
    covariance = contrasts @ np.diag(result.groups["se"] ** 2) @ contrasts.T
    assert result.statistic == pytest.approx(differences @ np.linalg.pinv(covariance) @ differences)
    assert result.p_value == pytest.approx(stats.chi2.sf(result.statistic, 2))


@pytest.mark.parametrize(("q", "at"), [(0.5, 0), (0.25, 0), (0.6, 0.8)])
@pytest.mark.slow
def test_estimates_and_intervals_are_those_of_the_curves(q, at):
    table = MedianTest(quantile=q, at=at, random_state=0).fit(MADE.groups, MADE.y).test().groups
    for group, row in table.iterrows():
        curve = VardiNPMLE(start=at).fit(MADE.y[MADE.groups == group])
        estimate, *limits = curve.quantile_interval(q, random_state=1).iloc[0] - at
        assert row["estimate"] == pytest.approx(estimate)
        assert [row["lower"], row["upper"]] == pytest.approx(limits, abs=row["se"])


@pytest.mark.slow
def test_in_large_groups_all_the_forms_agree():
    made = cohort([4000, 4000], law=[WEIBULL, Distribution("weibull", 2, 0.95)])
    forms = MedianTest(), MedianTest(method="wald"), MedianTest("linear")
    zs = [
        t.set_params(n_resamples=500, random_state=0).fit(made.groups, made.y).test().z
        for t in forms
    ]
    assert 1 <= max(zs) / min(zs) < 1.25


def test_pairwise_ratios_and_the_plot():
    test = MedianTest(random_state=0).fit(MADE.groups, MADE.y)
    pairs = test.pairwise()
    assert pairs.loc[(0, 2), "ratio"] == test.estimates_[2] / test.estimates_[0]
    assert pairs.loc[(0, 2), "lower"] < 2 < pairs.loc[(0, 2), "upper"]
    assert (pairs["p_adjusted"] < 0.05).tolist() == [False, True, True]
    assert test.plot().lines[0].get_xdata() == pytest.approx(test.estimates_)


@pytest.mark.parametrize("times", [[2.0] * 60, [1.9] + [2.0] * 58 + [2.1]])
def test_a_group_with_no_spread_is_named(times):
    with pytest.raises(DataError, match="'b' has no spread"):
        MedianTest(random_state=0).fit(["a"] * 9 + ["b"] * 60, [*range(1, 10), *times]).test()
