import numpy as np
import pytest

import sklsurv_lb as slb
from sklsurv_lb import ProductLimit, RestrictedMeanTest
from sklsurv_lb.exceptions import warn

from ..helpers import EARLY_COLLAPSE, LATE_ENTRY, cohort
from .test_common import STUDY
from .test_logrank import SURVEY

SEEDED = {"n_resamples": 400, "random_state": 0}


def test_errors_agree_with_r():
    # print(survfit(Surv(entry, time, event) ~ 1), rmean = 8)
    table = ProductLimit().fit(LATE_ENTRY).restricted_mean_interval([8, 2])
    assert table.loc[8].tolist() == pytest.approx([5.6688, 0.799873, 4.101078, 7.236522], abs=2e-6)
    assert table.loc[2].tolist() == [2, 0, 2, 2] and table.index.name == "tau"
    df = slb.datasets.load_channing(from_age=65).query("entry < exit")
    table = (
        ProductLimit().fit(slb.make_target(df.exit, df.died, df.entry)).restricted_mean_interval(25)
    )
    assert table.iloc[0, :2].tolist() == pytest.approx([18.346510, 0.708967], abs=1e-6)


@pytest.mark.parametrize("start", [None, 4])
def test_the_survey_error_is_the_derivative_in_the_weights(start):
    def fit(weight):
        return ProductLimit(start=start, weight_kind="survey").fit(LATE_ENTRY, sample_weight=weight)

    moved = [fit(SURVEY * (1 + step)).restricted_mean(8) for step in 1e-7 * np.eye(8)]
    estimate, se = fit(SURVEY).restricted_mean_interval(8).iloc[0, :2]
    assert se == pytest.approx(np.linalg.norm(np.array(moved) - estimate) / 1e-7, rel=1e-5)


def test_the_bootstrap_agrees_with_the_formula():
    y = slb.make_target(STUDY.y["time"], STUDY.y["event"])
    table = slb.ShenTurnbull().fit(y).restricted_mean_interval([0.8, 1.2], **SEEDED)
    exact = ProductLimit().fit(y).restricted_mean_interval([0.8, 1.2])
    assert table["se"].tolist() == pytest.approx(exact["se"].tolist(), rel=0.12)
    assert np.abs(table - exact).to_numpy().max() < 0.015


@pytest.mark.parametrize("make", [slb.VardiNPMLE, slb.ShenTurnbull])
def test_bootstrap_limits_where_events_are_few(make):
    table = make().fit(np.arange(20.0, 60)).restricted_mean_interval([0, 10, 21.5], **SEEDED)
    assert table.iloc[:2].to_numpy().tolist() == [[0, 0, 0, 0], [10, 0, 10, 10]]
    estimate, _, lower, upper = table.iloc[2]
    assert 19 < lower < estimate < upper == 21.5  # an eighth of resamples have no event by then


@pytest.mark.parametrize("make", [ProductLimit, slb.VardiNPMLE, slb.ShenTurnbull])
def test_a_warning_about_tau_is_given_once(make):
    class Warns(make):
        def restricted_mean(self, tau):
            warn(slb.DataWarning(f"about {tau}"))
            return super().restricted_mean(tau)

    model, options = Warns().fit(LATE_ENTRY), {} if make is ProductLimit else {"n_resamples": 20}
    with pytest.warns(slb.DataWarning) as caught:
        model.restricted_mean_interval([7, 8, 6, 8], **options)
    assert [str(w.message) for w in caught if w.category is slb.DataWarning] == ["about 8.0"]
    for tau in (-1, np.inf, np.nan, [], "8"):
        with pytest.raises(ValueError):
            make().fit(LATE_ENTRY).restricted_mean_interval(tau)


def test_effects_follow_from_the_groups_own_intervals():
    test = RestrictedMeanTest(0.8, level=0.9).fit(STUDY.groups, STUDY.y)
    fits = [ProductLimit().fit(STUDY.y[STUDY.groups == g]) for g in range(3)]
    mean, se = np.array([fit.restricted_mean_interval(0.8).iloc[0, :2] for fit in fits]).T
    result, pairs, sides = test.test(), test.pairwise(), 1.6448536 * np.array([0, -1, 1])
    centre = np.average(mean, weights=se**-2)
    assert result.statistic == pytest.approx((((mean - centre) / se) ** 2).sum())
    difference = mean[2] - mean[1] + sides * np.hypot(*se[1:])
    ratio = mean[2] / mean[1] * np.exp(sides * np.hypot(*(se / mean)[1:]))
    assert pairs.loc[(1, 2)].tolist()[:6] == pytest.approx([*difference, *ratio])
    assert (result.groups.iloc[1:, -6:].to_numpy() == pairs.iloc[:2, :6].to_numpy()).all()


@pytest.mark.parametrize("design", ["truncated", "length-biased", "interval"])
def test_the_default_tau_start_and_the_plots(design):
    test = RestrictedMeanTest(design=design, start=0.3, n_resamples=20, random_state=0)
    test.fit(STUDY.groups, STUDY.y)
    assert test.tau_ == STUDY.y["time"][STUDY.groups == 1].max()
    assert [model.survival_function(0.3) for model in test.estimators_] == [1, 1, 1]
    assert len(test.plot().collections) == 3
    assert test.plot(kind="means").lines[0].get_xdata().tolist() == test.estimates_.tolist()


def test_length_bias_is_checked_once():
    made = cohort([100, 100])
    y = slb.make_target(made.y["time"], made.y["event"], made.y["entry"] / 9)
    with pytest.warns(slb.AssumptionWarning, match='design="truncated"') as caught:
        RestrictedMeanTest(design="length-biased").fit(made.groups, y)
    assert len(caught) == 1
    RestrictedMeanTest(design="length-biased", check_assumptions=False).fit(made.groups, y)


def test_doubtful_data_are_announced_by_group():
    groups = ["a"] * 8 + ["b"] * 5
    with pytest.warns(slb.CollapseWarning, match="group 'b'.* start=1"):
        test = RestrictedMeanTest(8).fit(groups, np.append(LATE_ENTRY, EARLY_COLLAPSE))
    with pytest.warns(slb.DataWarning, match="'b' has no variance"):
        test.test()
    gapped = slb.make_target([1, 2, 3, 9, 1, 3], [1, 1, 0, 1, 1, 1], [0, 0, 0, 5, 0, 0])
    RestrictedMeanTest(3).fit(list("aaaabb"), gapped)  # a gap after tau does no harm
    aged = slb.make_target(STUDY.y["time"] + 65, STUDY.y["event"], STUDY.y["entry"] + 65)
    with pytest.warns(slb.DataWarning, match="Nobody enters before time 65"):
        RestrictedMeanTest().fit(STUDY.groups, aged)


def test_bad_input():
    with pytest.raises(slb.DataError, match="no variance"):
        RestrictedMeanTest(1).fit([0, 0, 1, 1], [2, 3, 4, 5]).test()
    with pytest.raises(slb.DataError, match='design="interval"'):
        RestrictedMeanTest().fit([0, 1], slb.make_interval_target([1, 2], [3, 4]))
    for options in ({"tau": 0}, {"tau": 1, "start": 1}, {"design": "other"}, {"level": 95}):
        with pytest.raises(ValueError, match=f"{next(iter(options))}.* must be"):
            RestrictedMeanTest(**options).fit(STUDY.groups, STUDY.y)
