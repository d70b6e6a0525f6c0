"""Ties split by rounding. The reference values are those of R's survival."""

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb.inputs.ties import merge_ties, snap

from ..helpers import cohort

EVENT, X = [1, 1, 0, 1], np.array([1, 0, 1, 0])


def split(dtype, unit=1.0):
    entry = np.array([60.1, 60, 60, 60.3], dtype)
    time = entry + np.array([0.2, 1, 2, 1.5], dtype)
    time[0] = np.nextafter(entry[3], dtype(99))
    return time * dtype(unit), entry * dtype(unit)


@pytest.mark.parametrize("unit", [1, 1e-9, 365.25, 1e9])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_the_reference_values(dtype, unit):
    time, entry = split(dtype, unit)
    y = slb.make_target(time, EVENT, entry)
    survival = slb.ProductLimit().fit(y).survival_function(np.array([60.4, 61.1, 61.9]) * unit)
    assert survival == pytest.approx([2 / 3, 4 / 9, 2 / 9])
    assert slb.LogRankTest().fit(X, y).test().statistic == pytest.approx(0.36)
    cox = slb.LengthBiasedCox("conditional").fit(X[:, None], y)
    assert cox.coef_ == pytest.approx([-0.746258], abs=1e-6)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_analyze_merges_before_it_judges_rows(dtype):
    time, entry = split(dtype)
    table = pd.DataFrame({"t": time, "e": EVENT, "a": entry, "x": X})
    report = slb.analyze(table, time="t", event="e", entry="a", group="x", design="truncated")
    assert report.to_dict()["tests"]["LogRankTest"]["statistic"] == pytest.approx(0.36)
    table = pd.DataFrame({"t": [entry[3], time[2]], "a": [time[0], entry[1]]})
    assert slb.analyze(table, time="t", entry="a", design="truncated").to_dict()["groups"]


def test_rounding_breaks_no_rule_of_a_row():
    high = 0.1 + 0.2
    assert slb.make_target([0.3], entry=[high]).tolist() == [(True, 0.3, 0.3)]
    assert slb.make_target([high], max_follow_up=[0.3]).tolist() == [(True, 0.3, 0.3)]
    y = slb.make_interval_target([high, None], [0.3, 1], entry=[0, high])
    assert y.tolist() == [(0.3, 0.3, 0), (0.3, 1, 0.3)]


def test_single_precision_reaches_only_its_own_values():
    y = slb.make_target([60.3, 70.0, 70.000001], entry=np.float32([1, 60.3, 1]))
    assert y["time"][0] == y["entry"][1] and y["time"][1] < y["time"][2]
    assert len(set(slb.make_target(np.float32([8e6, 8e6 + 1]))["time"])) == 2


def test_dense_values_are_not_chained():
    time = 1 + 4e-12 * np.arange(1000)
    assert (slb.make_target(time)["time"] == time).all()


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_merging_is_idempotent_and_ignores_order(dtype):
    rng = np.random.default_rng(0)
    tenths = rng.integers(1, 300, (2, 500))
    entry, follow_up = (tenths / 10).astype(dtype)
    fields = {"time": entry + follow_up, "entry": entry, "cause": tenths[0]}
    merged, order = merge_ties(fields), rng.permutation(500)
    exact = np.append(tenths.sum(axis=0), tenths[0])
    found = np.append(merged["time"], merged["entry"])
    assert len(set(found)) == len(set(exact)) < len(set(np.append(fields["time"], entry)))
    shuffled = merge_ties({name: values[order] for name, values in fields.items()})
    for name, values in merge_ties(merged).items():
        assert (values == merged[name]).all() and (values[order] == shuffled[name]).all()


@pytest.mark.parametrize(
    ("held", "asked"),
    [(0.1 + 0.2, 0.3), (0.3, 0.1 + 0.2), (np.float32(0.3), 0.3), (0.3, np.float32(0.3))],
)
@pytest.mark.filterwarnings("ignore:.*every entry is 0")
def test_the_times_asked_for(held, asked):
    def readings(step, at):
        time = np.array([0.125, step, 0.5, 0.75, 1.0], type(step))
        y, X = slb.make_target(time, entry=time * 0), [[0], [1], [0], [1], [0]]
        limit, cox = slb.ProductLimit().fit(y), slb.LengthBiasedCox("conditional").fit(X, y)
        kinds = (slb.ProductLimit, slb.VardiNPMLE, slb.ShenTurnbull)
        return [
            limit.survival_function(at),
            limit.at_risk([at])[0],
            *limit.confidence_interval(at).iloc[0],
            *slb.ShenTurnbull().fit(y).bounds(at).iloc[0],
            cox.baseline_cumulative_hazard(at),
            cox.predict_survival_function([[1]], at)[0, 0],
            *(kind(start=at).fit(y).survival_function(0.6) for kind in kinds),
            slb.metrics.population_brier_score(y, np.full((5, 1), 0.9), [at])[0],
        ]

    assert readings(held, asked) == pytest.approx(readings(0.3, 0.3))


def test_snap_leaves_other_times_and_the_shape():
    times = np.array([[-np.inf, 0, 2 - 1e-12], [2 + 1e-9, 9, np.inf]]).T
    assert (snap(times, np.array([-np.inf, 2.0, np.inf])) == times).all()


def test_steps_are_still_drawn_upright():
    x, y = slb.ProductLimit().fit(cohort(20).y).plot(level=None).lines[0].get_data()
    assert np.diff(x)[np.diff(y) < 0].max() < 1e-12


def test_differences_of_day_numbers_tie_as_in_r():
    admitted = 45_000 + np.array([0, 1, 3]) / 24
    stays = 45_000 + np.array([1, 2, 8]) / 24 - admitted
    assert stays[0] != stays[1]
    event = [stays[0] > stays[1], stays[1] > stays[0], False]
    model = slb.ProductLimit().fit(slb.make_target(stays, event))
    assert model.survival_function(2 / 24) == pytest.approx(2 / 3)


@pytest.mark.parametrize("times", [1.7e9 + np.array([0, 1, 9e8]), 1.7e9 + np.array([0.5, 1.5, 90])])
def test_times_far_from_zero_stay_distinct(times):
    assert slb.make_target(times)["time"].tolist() == times.tolist()


def test_a_single_precision_copy_of_entry_is_entry_however_many_rows():
    entry = np.random.default_rng(0).uniform(50, 60, 10_000)
    y = slb.make_interval_target(entry.astype(np.float32), entry + 1, entry)
    assert (y["left"] == y["entry"]).all()


@pytest.mark.parametrize("unit", [10, 12, 365.25])
def test_time_since_entry_keeps_its_ties_in_single_precision(unit):
    rng = np.random.default_rng(0)
    entry = rng.integers(0, 10, 80)
    time, event = entry + rng.integers(1, 30, 80), rng.random(80) < 0.8
    horizons = np.arange(1, 15)

    def results(y, given, horizons):
        forward = slb.ProductLimit().fit(y).predict_forward(None, horizons, given=given)
        from_entry = slb.FromEntry(slb.ProductLimit(), entry_as_covariate=False).fit(None, y)
        brier = slb.metrics.forward_brier_score(y, forward, horizons)
        return np.vstack([forward, from_entry.predict_forward(None, horizons), brier])

    expected = results(slb.make_target(time, event, entry), entry, horizons)
    time, entry = np.float32(time / unit), np.float32(entry / unit)
    found = results(slb.make_target(time, event, entry), entry, horizons / unit)
    assert found == pytest.approx(expected)
