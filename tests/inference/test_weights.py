"""Counts in every test; strata and survey weights in the log-rank test."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import sklsurv_lb as slb

from ..helpers import LATE_ENTRY, LATE_ENTRY_GROUPS, cohort
from .test_common import MADE, MANY, SEEDED, TWO, Y

COUNTS = np.arange(180) % 4
SURVEY = np.array([1.5, 0.5, 2, 1, 1.2, 0.8, 2.5, 1])
ONE = [
    slb.StationarityTest(),
    slb.StationarityTest("smooth"),
    slb.QuasiIndependenceTest(),
    slb.KSGoodnessOfFit(n_resamples=20, random_state=0),
]
pytestmark = pytest.mark.filterwarnings("ignore::sklsurv_lb.AssumptionWarning")


def figures(test):
    return json.dumps(test.test().to_dict())


@pytest.mark.parametrize("test", MANY + TWO + ONE, ids=repr)
def test_counts_are_repeated_rows(test):
    columns = [MADE.groups[:130], Y] if test in TWO else [MADE.groups, MADE.y][test in ONE :]
    counts = COUNTS[: len(columns[0])]
    weighted = clone(test).fit(*columns, sample_weight=counts)
    repeated = clone(test).fit(*(np.repeat(column, counts) for column in columns))
    ours, theirs = weighted.test(), repeated.test()
    pd.testing.assert_frame_equal(ours.summary(), theirs.summary(), rtol=1e-9)
    pd.testing.assert_frame_equal(ours.groups, theirs.groups, rtol=1e-9)
    if test in MANY:
        pd.testing.assert_frame_equal(weighted.pairwise(), repeated.pairwise(), rtol=1e-9)
    if hasattr(weighted, "scores_"):
        assert (np.repeat(weighted.scores_, counts) == repeated.scores_).all()
        assert (np.isnan(weighted.scores_) == (counts == 0)).all()


def test_counts_with_strata_intervals_and_families():
    strata, counts = np.arange(130) % 4, COUNTS[:130]  # the first stratum has no weight
    columns = MADE.groups[:130], Y, strata
    repeated = slb.DiRienzoTest().fit(*(np.repeat(column, counts) for column in columns))
    assert figures(slb.DiRienzoTest().fit(*columns, sample_weight=counts)) == figures(repeated)
    y, test = slb.simulate.visit_study(20, random_state=0).y, slb.QuasiIndependenceTest(**SEEDED)
    expected = figures(test.fit(np.repeat(y, counts[:40])))
    assert figures(test.fit(y, sample_weight=counts[:40])) == expected
    options = {"distributions": ["weibull"], "test": False}
    table = slb.compare_distributions(MADE.y, sample_weight=COUNTS, **options)
    assert table.equals(slb.compare_distributions(np.repeat(MADE.y, COUNTS), **options))


@pytest.mark.parametrize("make", [slb.LogRankTest, slb.PRHRankTest, slb.RestrictedMeanTest])
def test_a_warning_names_the_rows_as_given(make):
    y = MADE.y.copy()
    y["entry"][[4, 7]] = y["time"][[4, 7]]
    with pytest.warns(slb.DataWarning, match="entry equals time in row 7 ") as caught:
        make().fit(MADE.groups, y, sample_weight=COUNTS)
    assert [w.message.rows for w in caught if w.message.rows] == [[7]]
    assert caught[0].filename == __file__


def test_errors_name_the_rows_as_given_and_say_what_to_do():
    groups, test = [0, 0, 1, 1], slb.NingScoreTest()
    with pytest.raises(slb.DataError, match="time is 0 in row 2 "):
        test.fit(groups, [0, 2, 0, 4], sample_weight=[0, 5, 3, 1])
    with pytest.raises(slb.DataError, match=r"row 1 .* use LogRankTest"):
        test.fit(groups, [1, 2, 3, 4], sample_weight=[1, 0.5, 1, 1])
    with pytest.raises(slb.DataError, match="at most 5,000,000"):
        test.fit(groups, [1, 2, 3, 4], sample_weight=[1e12] * 4)
    with pytest.raises(slb.DataError, match="single group"):
        test.fit(groups, [1, 2, 3, 4], sample_weight=[1, 1, 0, 0])
    huge = slb.LogRankTest().fit(groups, [1, 3, 2, 4], sample_weight=[1e12] * 4).test()
    assert huge.groups["n"].tolist() == [2 * 10**12] * 2


def test_a_refit_forgets_weights_and_strata():
    test = slb.LogRankTest().fit(MADE.groups, MADE.y, COUNTS, sample_weight=COUNTS)
    assert figures(test.fit(MADE.groups, MADE.y)) == figures(clone(test).fit(MADE.groups, MADE.y))


def test_strata_and_survey_weights_agree_with_r():
    # coxph(Surv(entry, time, event) ~ group + strata(s))$score
    result = slb.LogRankTest().fit(LATE_ENTRY_GROUPS, LATE_ENTRY, list("aaaabbbb")).test()
    assert result.statistic == pytest.approx(1.523810, abs=1e-6)
    # coxph(Surv(entry, time, event) ~ group, weights = w, id = 1:8, robust = TRUE)$rscore
    for unit in (1e-6, 1, 1e6):
        test = slb.LogRankTest(weight_kind="survey")
        result = test.fit(LATE_ENTRY_GROUPS, LATE_ENTRY, sample_weight=SURVEY * unit).test()
        assert result.statistic == pytest.approx(2.308950, abs=1e-6)
    assert result.groups["n"].tolist() == [4, 4]


@pytest.mark.filterwarnings("ignore::sklsurv_lb.CollapseWarning")
@pytest.mark.parametrize("kind", ["counts", "survey"])
def test_strata_add_their_sums_and_variances(kind):
    made, strata, weight = cohort([90, 90]), np.arange(180) % 3, 1 + COUNTS
    y = slb.make_target(np.ceil(made.y["time"] * 9), made.y["event"], np.floor(made.y["entry"] * 9))
    test, sums, variance = slb.LogRankTest(rho=1, gamma=0.5, weight_kind=kind), 0, 0
    for rows in (strata == s for s in range(3)):
        part = test.fit(made.groups[rows], y[rows], sample_weight=weight[rows]).test()
        excess = part.groups.eval("observed - expected")[1]
        sums, variance = sums + excess, variance + excess**2 / part.statistic
    z = test.fit(made.groups, y, strata, sample_weight=weight).test().z
    assert z == pytest.approx(sums / np.sqrt(variance))


def test_pairs_keep_strata_and_survey_weights():
    test, strata, weight = slb.LogRankTest(weight_kind="survey"), np.arange(180) % 5, COUNTS / 3
    pairs = test.fit(MADE.groups, MADE.y, strata, sample_weight=weight).pairwise()
    alone = test.fit(MADE.groups[70:], MADE.y[70:], strata[70:], sample_weight=weight[70:]).test()
    assert pairs.loc[(1, 2), "z"] == pytest.approx(alone.z)


@pytest.mark.parametrize("kind", ["counts", "survey"])
def test_strata_that_part_the_groups_are_refused(kind):
    with pytest.raises(slb.DataError, match="in one stratum"):
        test = slb.LogRankTest(weight_kind=kind)
        test.fit(
            MADE.groups, MADE.y, MADE.groups, sample_weight=COUNTS / (1 + 2 * (kind == "survey"))
        )
