"""The one account of what a sample supports, and that every estimator goes by it."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import sklsurv_lb as slb
from sklsurv_lb.diagnostics.support import Support
from sklsurv_lb.exceptions import collect_warnings
from sklsurv_lb.target import Outcome

from ..helpers import LATE_ENTRY, LATE_ENTRY_GROUPS, cohort, notices, rescale

THIN_START = slb.make_target(
    [30, 90, *np.repeat(np.arange(70, 90), 5)], entry=[24] * 2 + [60] * 100
)
LATER = [2, 3, 4, 5, 7, 8]
LATE_GROUP = slb.make_target(
    np.repeat([0.2, 0.4, 0.6, 0.8, 0.9, 0.95, *LATER, *LATER], 5), entry=[0] * 60 + [1] * 30
)
IS_LATE = np.repeat([0, 1], [60, 30])


def plain_fragile_times(y, counts):
    def at_risk(t):
        return counts[(y["entry"] < t) & (t <= y["time"])].sum()

    sizes = {t: at_risk(t) for t in np.unique(y["time"])}
    return [
        t
        for t in np.unique(y["time"][y["event"]])
        if sizes[t] < 10 and max(n for s, n in sizes.items() if s >= t) >= max(20, 4 * sizes[t])
    ]


@pytest.mark.parametrize("seed", range(30))
def test_fragile_events_are_those_of_the_definition(seed):
    rng = np.random.default_rng(seed)
    entry = np.round(rng.beta(3, 1, 120) * 20)
    y = slb.make_target(entry + 1 + rng.poisson(3, 120), rng.random(120) < 0.8, entry)
    counts, group = rng.integers(1, 3, 120), rng.integers(2, size=120)
    spans = Support.of(Outcome.of(y, counts), group).fragile_events
    for code in range(2):
        expected = plain_fragile_times(y[group == code], counts[group == code])
        assert spans.time[spans.group == code].tolist() == expected


def test_a_large_sample_is_judged_on_all_its_rows():
    rng = np.random.default_rng(0)
    entry = rng.uniform(1, 2, 60_000)
    time = entry + rng.exponential(size=60_000)
    entry[[1, 2, 3]], time[[1, 2, 3]] = 0.1, [0.5, 1.5, 3]
    support = Support.of(Outcome.of(slb.make_target(time, entry=entry)))
    assert (support.fragile_events.time[0], support.fragile_events.at_risk[0]) == (0.5, 3)
    assert support.sound_start() == np.sort(entry)[10]  # of the first 11, one has died


@pytest.mark.parametrize("unit", [1, 1e-4, 365.25])
@pytest.mark.parametrize(
    "model",
    [slb.ProductLimit(), slb.ShenTurnbull(), slb.AalenJohansen(), slb.IntervalCox()],
    ids=repr,
)
def test_a_fragile_curve_names_a_start_that_mends_it(model, unit):
    y = rescale(THIN_START, unit)
    notice = notices(clone(model).fit, y)["curve_fragile"]
    assert notice.remedies[0].value == pytest.approx(60 * unit)
    mended = clone(model).set_params(start=notice.remedies[0].value).fit(y)
    assert mended.median_ == pytest.approx(80 * unit)


@pytest.mark.parametrize(
    "model",
    [
        slb.DelayedEntryCox(),
        slb.LengthBiasedCox("conditional"),
        slb.CauseSpecific(slb.DelayedEntryCox()),
    ],
    ids=repr,
)
def test_a_fragile_event_matters_only_to_a_prediction_across_it(model):
    model = clone(model).fit(np.arange(102)[:, None] % 2, THIN_START)
    notice = notices(model.predict_survival_function, [[0]], [75])["prediction_fragile"]
    assert notice.remedies[0].value == 60
    assert model.predict([[0]], given=60) == pytest.approx(80, abs=1)


def test_counts_are_subjects_and_survey_weights_are_not():
    weight = np.append([10, 10], np.ones(100))
    assert Support.of(Outcome.of(THIN_START, weight)).fragility() is None
    assert Support.of(Outcome.of(THIN_START, weight), survey=True).sound_start() == 60


def test_well_observed_cohorts_are_not_fragile(channing_65):
    assert Support.of(Outcome.of(channing_65)).fragility() is None
    fragile = [Support.of(Outcome.of(cohort(300, seed).y)).fragility() for seed in range(1000)]
    assert np.mean([notice is not None for notice in fragile]) < 0.02


def test_mgus_by_age_is_fragile_and_women_outlive_men_from_a_sound_start(reference_path):
    table = pd.read_csv(reference_path("mgus2"))
    y = slb.make_target(table["exit"], table["cause"].isin(["death", "pcm"]), table["age"])
    is_male = (table["sex"] == "M").to_numpy()
    start = Support.of(Outcome.of(y), is_male.astype(int)).sound_start()
    medians = {
        time: [slb.ProductLimit(start=time).fit(y[rows]).median_ for rows in (~is_male, is_male)]
        for time in (start, 60)
    }
    assert medians[start][0] > medians[start][1]
    assert medians[60] == pytest.approx([74.0, 72.1667], abs=1e-4)


def test_a_group_that_is_first_seen_later_is_not_comparable_until_then():
    support = Support.of(Outcome.of(LATE_GROUP), IS_LATE)
    notice = support.incomparability(["a", "b"])
    assert (notice.facts["group"], notice.remedies[0].value) == ("b", 1)
    assert support.incomparability(["a", "b"], start=1) is None
    assert support.incomparability(["a", "b"], until=0.1) is None


def test_one_early_entrant_does_not_make_a_late_group_comparable():
    y = LATE_GROUP.copy()
    y["entry"][-1] = 0
    assert Support.of(Outcome.of(y), IS_LATE).sound_start() == 1


def test_a_tiny_group_does_not_move_the_start():
    support = Support.of(Outcome.of(LATE_GROUP[:62]), IS_LATE[:62])
    assert support.is_tiny.tolist() == [False, True]
    assert (support.sound_start(), support.sound_start(heed_tiny=True)) == (None, 1)


def test_a_late_stratum_is_not_low_risk():
    X = pd.DataFrame({"x": np.arange(90) % 2, "site": IS_LATE})
    model = slb.DelayedEntryCox(strata="site").fit(X, LATE_GROUP)
    rows = pd.DataFrame({"x": 0, "site": [0, 1]})
    with pytest.warns(slb.DataWarning, match="cannot be ranked"):
        early, late = model.predict_risk(rows)
    assert late == pytest.approx(early)
    assert notices(model.predict, rows)["prediction_in_late_stratum"].rows == (1,)
    assert np.ptp(model.predict(rows, given=1)) == 0


def test_too_few_clusters_give_no_p_value():
    with pytest.warns(slb.DataWarning, match="2 clusters there are too few"):
        model = slb.DelayedEntryCox().fit(
            LATE_ENTRY_GROUPS[:, None], LATE_ENTRY, cluster=LATE_ENTRY_GROUPS
        )
    assert model.summary()["p"].isna().all()
    assert model.tests()["p"][["Wald", "robust score"]].isna().all()
    with collect_warnings() as caught:
        model.fit(LATE_ENTRY_GROUPS[:, None], LATE_ENTRY, cluster=np.arange(8))
    assert [warning.notice.code for warning in caught] == ["clusters_doubtful"]
    assert model.summary()["p"].notna().all()


@pytest.mark.parametrize(
    "model", [slb.AalenJohansen(), slb.CauseSpecific(slb.DelayedEntryCox())], ids=repr
)
def test_incidence_after_follow_up_draws_the_warning_of_survival(model):
    y = slb.make_competing_target(LATE_ENTRY["time"], [1, 2, 1, 0, 2, 1, 2, 0], LATE_ENTRY["entry"])
    model = clone(model).fit(y)
    assert "given_after_follow_up" in notices(
        model.predict_cumulative_incidence, None, [25], given=20
    )


def test_with_causes_a_mean_is_judged_by_the_follow_up_of_its_own_stratum():
    y = slb.make_competing_target([1, 2, 3, 1, 5, 9], [1, 2, 0, 1, 2, 0])
    model = slb.CauseSpecific(slb.DelayedEntryCox(strata=0)).fit([[0]] * 3 + [[1]] * 3, y)
    assert (
        notices(model.predict_restricted_mean, [[0]], 8)["tau_after_follow_up"].facts["last"] == 3
    )
    assert notices(model.predict_restricted_mean, [[1]], 8) == {}


@pytest.mark.parametrize(
    "test", [slb.RestrictedMeanTest(6), slb.CumulativeIncidenceTest(1, 6)], ids=repr
)
def test_a_test_of_curves_asks_for_a_common_start(test):
    start = notices(clone(test).fit, IS_LATE, LATE_GROUP)["groups_not_comparable"].remedies[0].value
    result = clone(test).set_params(start=start).fit(IS_LATE, LATE_GROUP).test()
    assert (start, result.groups["difference"].iloc[1]) == pytest.approx((1, 0))


def test_a_straggler_after_a_gap_does_not_move_the_start():
    y = np.concatenate([LATE_GROUP, slb.make_target([20, 30], entry=[0, 25])])
    assert Support.of(Outcome.of(y), np.append(IS_LATE, [0, 1])).sound_start() == 1
