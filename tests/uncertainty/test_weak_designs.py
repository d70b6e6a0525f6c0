"""Designs in which a robust variance, a stratum or a pooled fit cannot be taken at its word."""

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

from ..helpers import notices

RNG = np.random.default_rng(1)
CLUSTER = np.repeat(np.arange(60), 10)
TIME = RNG.exponential(1, 600)
X = pd.DataFrame({"x": RNG.normal(size=600)})


@pytest.mark.parametrize("model", [slb.DelayedEntryCox(), slb.ParametricSurvival()], ids=repr)
def test_a_level_in_one_cluster_is_announced_even_if_it_is_the_reference(model):
    frame = X.assign(centre=np.select([CLUSTER == 0, CLUSTER < 30], ["a", "b"], "c"))
    assert (
        notices(model.fit, frame, TIME, cluster=CLUSTER)["level_in_few_clusters"].facts["term"]
        == "centre"
    )
    assert not notices(model.fit, X.assign(arm=CLUSTER < 10), TIME, cluster=CLUSTER)


def test_groups_with_one_cluster_in_each_stratum_have_the_designs_variance():
    test = slb.DifferenceTest(slb.ProductLimit(), "restricted_mean", 1)
    result = test.fit(CLUSTER % 2, TIME, cluster=CLUSTER, sampling_strata=CLUSTER // 2).test()
    means = np.minimum(TIME, 1).reshape(30, 2, 10).mean(axis=2)
    influence = (means - means.mean(axis=0)) / 30 * [-1, 1]  # on the difference of the means
    se = np.sqrt((np.diff(influence) ** 2).sum())
    assert abs(result.z) == pytest.approx(abs(np.diff(means).mean()) / se, 1e-2)


def test_whole_weights_that_follow_the_sampling_strata_are_questioned():
    stratum = CLUSTER % 2
    found = notices(slb.DelayedEntryCox().fit, X, TIME, 1 + 4 * stratum, sampling_strata=stratum)
    assert set(found) == {"counts_constant_in_strata"}


def test_small_strata_of_intervals_are_announced():
    y = slb.make_interval_target(np.floor(TIME * 4), np.floor(TIME * 4) + 1)
    model = slb.IntervalCox(strata="site")
    assert "interval_strata_small" in notices(model.fit, X.assign(site=np.arange(600) // 4), y)
    assert "interval_strata_small" not in notices(model.fit, X.assign(site=CLUSTER // 6), y)


def test_curves_in_different_windows_are_not_compared_in_silence():
    group, life = CLUSTER % 2, 5 * RNG.weibull(2, 600)
    cutoff = RNG.uniform(0, np.where(group, 4, 12))
    seen = life <= cutoff
    test = slb.DifferenceTest(slb.EfronPetrosian(), "survival", 2)
    y = slb.make_target(life[seen], cutoff=cutoff[seen])
    assert "groups_in_other_windows" in notices(test.fit, group[seen], y)


@pytest.mark.parametrize(("quantity", "time"), [("survival", 1), ("median", None)])
def test_a_difference_has_one_interval(quantity, time):
    test = slb.DifferenceTest(slb.ProductLimit(), quantity, time).fit(CLUSTER % 2, TIME)
    row = test.differences([1]).set_index("quantity").loc[quantity]
    assert test.test().groups["difference_upper"].iloc[1] == pytest.approx(row["upper"])


def test_subjects_are_counted_once_and_their_recurrences_announced():
    subject = np.arange(60) // 2
    y = slb.make_target(
        np.arange(60) % 2 + 1 + subject / 99,
        entry=np.arange(60) % 2 * (1 + subject / 99),
        subject=subject,
    )
    assert slb.LogRankTest().fit(subject % 2, y).test().groups["n"].tolist() == [15, 15]
    assert "events_recur_in_curve" in notices(slb.ProductLimit().fit, y)


def test_only_fits_of_one_model_are_pooled():
    tables = [X + RNG.normal(0, 1e-3, (600, 1)) for _ in range(10)]
    fits = [slb.DelayedEntryCox().fit(table, TIME, cluster=CLUSTER % 12) for table in tables]
    assert slb.pool(fits)["missing_information"].item() < 0.03
    splines = [slb.DelayedEntryCox(formula="cr(x, df=3)").fit(table, TIME) for table in tables[:2]]
    families = [slb.ParametricSurvival(name).fit(X, TIME) for name in ("weibull", "lognormal")]
    for fits in (splines, families):
        with pytest.raises(slb.DataError, match="fit 1"):
            slb.pool(fits)


def test_the_jackknife_gives_a_lasso_no_errors():
    with pytest.raises(slb.DataError, match="lasso"):
        slb.jackknife(slb.DelayedEntryCox(alpha=8, l1_ratio=1), X, TIME, CLUSTER)
