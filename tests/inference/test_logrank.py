import numpy as np
import pytest

import sklsurv_lb as slb
from sklsurv_lb import DataError, DataWarning, LogRankTest, make_target

from ..helpers import ENTRY_EQUALS_TIME, LATE_ENTRY, LATE_ENTRY_GROUPS, cohort
from .test_common import STUDY

COUNTS = np.arange(180) % 4
SURVEY = np.array([1.5, 0.5, 2, 1, 1.2, 0.8, 2.5, 1])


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


def test_strata_and_survey_weights_agree_with_r():
    # coxph(Surv(entry, time, event) ~ group + strata(s))$score
    result = LogRankTest().fit(LATE_ENTRY_GROUPS, LATE_ENTRY, list("aaaabbbb")).test()
    assert result.statistic == pytest.approx(1.523810, abs=1e-6)
    # coxph(Surv(entry, time, event) ~ group, weights = w, id = 1:8, robust = TRUE)$rscore
    for unit in (1e-6, 1, 1e6):
        test = LogRankTest(weight_kind="survey")
        result = test.fit(LATE_ENTRY_GROUPS, LATE_ENTRY, sample_weight=SURVEY * unit).test()
        assert result.statistic == pytest.approx(2.308950, abs=1e-6)
    assert result.groups["n"].tolist() == [4, 4]


@pytest.mark.filterwarnings("ignore::sklsurv_lb.CollapseWarning")
@pytest.mark.parametrize("kind", ["counts", "survey"])
def test_strata_add_their_sums_and_variances(kind):
    made, strata, weight = cohort([90, 90]), np.arange(180) % 3, 1 + COUNTS
    y = make_target(np.ceil(made.y["time"] * 9), made.y["event"], np.floor(made.y["entry"] * 9))
    test, sums, variance = LogRankTest(rho=1, gamma=0.5, weight_kind=kind), 0, 0
    for rows in (strata == s for s in range(3)):
        part = test.fit(made.groups[rows], y[rows], sample_weight=weight[rows]).test()
        excess = part.groups.eval("observed - expected")[1]
        sums, variance = sums + excess, variance + excess**2 / part.statistic
    z = test.fit(made.groups, y, strata, sample_weight=weight).test().z
    assert z == pytest.approx(sums / np.sqrt(variance))


def test_pairs_keep_strata_and_survey_weights():
    test, strata, weight = LogRankTest(weight_kind="survey"), np.arange(180) % 5, COUNTS / 3
    pairs = test.fit(STUDY.groups, STUDY.y, strata, sample_weight=weight).pairwise()
    alone = test.fit(STUDY.groups[70:], STUDY.y[70:], strata[70:], sample_weight=weight[70:]).test()
    assert pairs.loc[(1, 2), "z"] == pytest.approx(alone.z)


@pytest.mark.parametrize("kind", ["counts", "survey"])
def test_strata_that_part_the_groups_are_refused(kind):
    with pytest.raises(DataError, match="in one stratum"):
        test = LogRankTest(weight_kind=kind)
        test.fit(
            STUDY.groups, STUDY.y, STUDY.groups, sample_weight=COUNTS / (1 + 2 * (kind == "survey"))
        )


@pytest.mark.parametrize("test", [slb.LogRankTest(), slb.CauseSpecificLogRankTest(1)], ids=repr)
def test_numbers_in_third_place_are_not_taken_for_strata_in_silence(test):
    numbers = np.array([1, 1, 1, 1, 2, 2, 2, 2])
    with pytest.warns(slb.DataWarning, match="third argument .* is strata"):
        unnamed = test.fit(LATE_ENTRY_GROUPS, LATE_ENTRY, numbers).test()
    assert unnamed.p_value == test.fit(LATE_ENTRY_GROUPS, LATE_ENTRY, strata=numbers).test().p_value


def test_a_group_of_one_gets_a_warning_that_names_the_exact_test():
    y = slb.make_target(np.arange(1, 202), np.arange(201) % 3 == 0)
    groups = np.arange(201) == 0
    with pytest.warns(slb.DataWarning, match='method="permutation"'):
        slb.LogRankTest().fit(groups, y)
    assert slb.LogRankTest(method="permutation").fit(groups, y).test().p_value == pytest.approx(
        1 / 201
    )


def test_labels_are_permuted_within_strata():
    rng = np.random.default_rng(0)
    site = np.repeat([0, 1], 60)
    groups, y = rng.random(120) < 0.2 + 0.6 * site, rng.exponential(1 + 5 * site)
    asymptotic = slb.LogRankTest().fit(groups, y, strata=site).test()
    permuted = slb.LogRankTest(method="permutation", n_resamples=999, random_state=0)
    assert permuted.fit(groups, y, strata=site).test().p_value == pytest.approx(
        asymptotic.p_value, abs=0.06
    )
