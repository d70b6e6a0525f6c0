"""In every test, counts as weights equal repeated rows."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import sklsurv_lb as slb
from sklsurv_lb.inference.base import GroupTest

from .test_common import GROUPS, STUDY, TESTS, TWO_GROUPS_ONLY, WITHOUT_ENTRY, target_for

COUNTS = np.arange(180) % 4
pytestmark = pytest.mark.filterwarnings("ignore::sklsurv_lb.AssumptionWarning")


def figures(test):
    return json.dumps(test.test().to_dict())


@pytest.mark.parametrize("test", TESTS, ids=repr)
@pytest.mark.grid
def test_counts_are_repeated_rows(test):
    if isinstance(test, TWO_GROUPS_ONLY):
        columns = [GROUPS, target_for(test)]
    elif isinstance(test, GroupTest):
        columns = [STUDY.groups, STUDY.y]
    else:
        columns = [STUDY.y]
    counts = COUNTS[: len(columns[0])]
    weighted = clone(test).fit(*columns, sample_weight=counts)
    repeated = clone(test).fit(*(np.repeat(column, counts) for column in columns))
    ours, theirs = weighted.test(), repeated.test()
    pd.testing.assert_frame_equal(ours.summary(), theirs.summary(), rtol=1e-9)
    pd.testing.assert_frame_equal(ours.groups, theirs.groups, rtol=1e-9)
    if len(ours.groups) > 2:
        pd.testing.assert_frame_equal(weighted.pairwise(), repeated.pairwise(), rtol=1e-9)
    if hasattr(weighted, "scores_"):
        assert (np.repeat(weighted.scores_, counts) == repeated.scores_).all()
        assert (np.isnan(weighted.scores_) == (counts == 0)).all()


def test_counts_with_strata_intervals_and_families():
    strata, counts = np.arange(130) % 4, COUNTS[:130]  # the first stratum has no weight
    columns = GROUPS, WITHOUT_ENTRY, strata.astype(str)
    repeated = slb.DiRienzoTest().fit(*(np.repeat(column, counts) for column in columns))
    assert figures(slb.DiRienzoTest().fit(*columns, sample_weight=counts)) == figures(repeated)
    y = slb.simulate.visit_study(20, random_state=0).y
    test = slb.QuasiIndependenceTest(n_resamples=150, random_state=0)
    expected = figures(test.fit(np.repeat(y, counts[:40])))
    assert figures(test.fit(y, sample_weight=counts[:40])) == expected
    options = {"distributions": ["weibull"], "test": False}
    table = slb.compare_distributions(STUDY.y, sample_weight=COUNTS, **options)
    assert table.equals(slb.compare_distributions(np.repeat(STUDY.y, COUNTS), **options))


@pytest.mark.parametrize("make", [slb.LogRankTest, slb.PRHRankTest, slb.RestrictedMeanTest])
def test_a_warning_names_the_rows_as_given(make):
    y = STUDY.y.copy()
    y["entry"][[4, 7]] = y["time"][[4, 7]]
    with pytest.warns(slb.DataWarning, match="entry equals time in row 7 ") as caught:
        make().fit(STUDY.groups, y, sample_weight=COUNTS)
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
    test = slb.LogRankTest().fit(STUDY.groups, STUDY.y, COUNTS, sample_weight=COUNTS)
    assert figures(test.fit(STUDY.groups, STUDY.y)) == figures(
        clone(test).fit(STUDY.groups, STUDY.y)
    )
