"""Standard errors, against numerical derivatives with respect to the clusters' weights."""

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

from ...helpers import example_module, notices

CASE = example_module("replication/risks_and_rates_against_r").case(1)
X = pd.DataFrame({name: CASE[name] for name in ("x", "z")})
Y = slb.make_competing_target(CASE["time"], CASE["cause"], CASE["entry"])
FAMILY = np.array(CASE["family"]) % 12
WEIGHT = np.random.default_rng(0).uniform(0.5, 2, len(Y))
TIMES = [0.45, 0.95, 1.55]


def influences(estimate):
    base = np.ravel(estimate(WEIGHT))
    moved = [np.ravel(estimate(WEIGHT * (1 + 1e-6 * (c == FAMILY)))) for c in range(12)]
    return (np.array(moved) - base) / 1e-6


def jackknife(estimate):
    return pytest.approx(np.linalg.norm(influences(estimate), axis=0), rel=1e-4, abs=1e-9)


@pytest.mark.parametrize(
    ("options", "given"),
    [({}, None), ({"strata": "z"}, 0.5), ({"time_varying": {"x": [0.7]}}, 0.2)],
)
def test_cause_specific_incidence(options, given):
    model = slb.CauseSpecific(slb.DelayedEntryCox("breslow", weight_kind="survey", **options))

    def estimate(weight):
        fitted = model.fit(X, Y, weight)
        return np.moveaxis(fitted.predict_cumulative_incidence(X[:2], TIMES, given=given), 2, 0)

    table = model.fit(X, Y, WEIGHT, FAMILY).predict_incidence_interval(X[:2], TIMES, given=given)
    assert table["se"].to_numpy() == jackknife(estimate)
    assert table.eval("lower <= estimate <= upper").all()


def test_other_models_of_the_causes_have_no_interval():
    with pytest.raises(slb.DataError, match="only where each cause's model is a DelayedEntryCox"):
        slb.CauseSpecific(slb.ProductLimit()).fit(Y).predict_incidence_interval(None, TIMES)


@pytest.mark.parametrize(
    "read",
    [
        lambda model: model.time_lost(1.55),
        lambda model: model.incidence_interval(TIMES),
        lambda model: model.restricted_mean_interval(1.55),
    ],
)
def test_clustered_aalen_johansen(read):
    model = slb.AalenJohansen(start=0.2, weight_kind="survey")
    se = read(model.fit(None, Y, WEIGHT, FAMILY))["se"].to_numpy()
    assert se == jackknife(lambda weight: read(model.fit(None, Y, weight))["estimate"])


def test_the_test_of_incidences_allows_for_clusters_that_span_groups():
    test = slb.CumulativeIncidenceTest(1, 1.55, weight_kind="survey")

    def contrast(weight):
        incidence = test.fit(X["z"], Y, sample_weight=weight).test().groups["estimate"]
        return np.diff(np.log(-np.log1p(-incidence)))

    z = contrast(WEIGHT)[0] / np.linalg.norm(influences(contrast))
    result = test.fit(X["z"], Y, sample_weight=WEIGHT, cluster=FAMILY).test()
    assert (result.z, result.statistic) == pytest.approx((z, z**2), rel=1e-4)


def test_few_clusters_give_no_interval_or_p_value():
    model = slb.AalenJohansen()
    assert "too_few_clusters" in notices(model.fit, Y, cluster=FAMILY % 3)
    assert model.confidence_interval(1).iloc[0, 1:].tolist() == [0, 1]
    assert model.time_lost(1).iloc[0, 1:].tolist() == [np.inf, 0, 1]
    test = slb.CauseSpecificLogRankTest(1)
    assert "too_few_clusters" in notices(test.fit, X["z"], Y, cluster=FAMILY % 3)
    assert np.isnan(test.test().p_value)


@pytest.mark.filterwarnings("ignore::sklsurv_lb.DataWarning")
def test_time_lost_to_myeloma_and_death(reference_path):
    table = pd.read_csv(reference_path("mgus2"))
    censored = (set(table["cause"]) - {"pcm", "death"}).pop()
    y = slb.make_competing_target(table["months"], table["cause"], censored=censored)
    model = slb.AalenJohansen().fit(y)
    lost = model.time_lost(240)["estimate"]
    assert lost.to_dict() == pytest.approx({"pcm": 14.19055, "death": 115.22055}, abs=1e-5)
    assert lost.sum() + model.restricted_mean(240) == pytest.approx(240)
    y = slb.make_competing_target(table["exit"], table["cause"], table["age"], censored=censored)
    # One man died at exactly 60. R's start.time counts that death, and start=60 would not.
    lost = slb.AalenJohansen(start=59.9999).fit(y).time_lost(90)["estimate"]
    assert lost.to_dict() == pytest.approx({"pcm": 3.09489, "death": 13.11999}, abs=1e-5)
