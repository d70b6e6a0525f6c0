import numpy as np
import pytest

from sklsurv_lb import DataError, DataWarning, LogRankTest, make_target

from ..helpers import ENTRY_EQUALS_TIME, LATE_ENTRY, LATE_ENTRY_GROUPS, cohort


@pytest.mark.parametrize(("use_entry", "expected"), [(True, 1.3424658), (False, 1.2287929)])
def test_entry_changes_the_risk_sets(use_entry, expected):
    result = LogRankTest(use_entry=use_entry).fit(LATE_ENTRY_GROUPS, LATE_ENTRY).test()
    assert result.statistic == pytest.approx(expected, abs=1e-7)


def test_tied_data_agree_with_r(channing):
    table, y = channing
    # coxph(Surv(entry, exit, died) ~ sex, ties = "exact")$score
    assert LogRankTest().fit(table["sex"], y).test().statistic == pytest.approx(3.376460711)
    # survdiff(Surv(exit, died) ~ sex, rho = 1)
    weighted = LogRankTest(use_entry=False, rho=1).fit(table["sex"], y)
    assert weighted.test().statistic == pytest.approx(1.522525483)


def test_weights_and_three_groups_agree_with_lifelines(lifelines):
    made = cohort([30, 40, 50])
    theirs = lifelines.statistics.multivariate_logrank_test(
        made.y["time"], made.groups, made.y["event"], weightings="fleming-harrington", p=0.5, q=1
    )
    ours = LogRankTest(use_entry=False, rho=0.5, gamma=1).fit(made.groups, made.y).test()
    assert (ours.statistic, ours.p_value) == pytest.approx((theirs.test_statistic, theirs.p_value))


def test_a_row_never_at_risk_is_left_out():
    groups = np.array([0, 1, 0, 1])
    with pytest.warns(DataWarning, match="row 3"):
        result = LogRankTest().fit(groups, ENTRY_EQUALS_TIME).test()
    assert result.z == LogRankTest().fit(groups[:3], ENTRY_EQUALS_TIME[:3]).test().z


@pytest.mark.parametrize(
    "y", [make_target([1, 2], [0, 0]), [2, 2], make_target([1, 3], entry=[0, 2])]
)
def test_groups_that_cannot_be_compared(y):
    with pytest.raises(DataError, match="cannot be compared"):
        LogRankTest().fit([0, 1], y)


def test_pairs_do_not_name_a_row_again_by_its_place_in_the_pair():
    y = make_target([1, 4, 2, 5, 3, 6], entry=[0, 0, 0, 0, 0, 6])
    with pytest.warns(DataWarning, match="row 5") as caught:
        LogRankTest().fit(list("aabbcc"), y).pairwise()
    assert len(caught) == 1
