import io

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

from ...helpers import command_refuses
from ..samples import LIFE, WINDOW, column, registry

SMALL = pd.DataFrame({"time": [1, 1, 2, 3], "cutoff": [1.5, 3, 3, 3], "x": [0, 1, 0, 1]})


def test_a_registry_gives_no_share_after_it_closes():
    table = pd.DataFrame({"t": LIFE, "b": 6.0}).query("t < b")
    result = slb.analyze(table, time="t", cutoff="b", at=[3, 7]).to_dict()["groups"]["all"]
    assert [each["estimate"] is None for each in result["survival"]] == [False, True]


def test_by_hand():
    result = slb.analyze(SMALL, **WINDOW, at=[1, 2]).to_dict()
    each = result["groups"]["all"]
    assert [row["estimate"] for row in each["survival"]] == pytest.approx([2 / 3, 1 / 3])
    assert (result["design"], each["window"], each["median"]) == ("window", [0, 3], 2)
    assert result["finding"].startswith(
        "Among those with an event by time 3, the share whose event"
    )
    assert "right-truncated" in result["methods"]


@pytest.mark.parametrize(
    ("entry", "expected"),
    [("U", [0.968229, 0.807502, 0.556098]), (None, [0.977700, 0.853245, 0.631421])],
)
def test_the_transfusion_data(reference_path, entry, expected):
    path = reference_path("aids_transfusion")
    report = slb.analyze(path, time="X", entry=entry, cutoff="V", at="12,36,60", covariates="AGE")
    each = report.to_dict()["groups"]["all"]
    assert [row["estimate"] for row in each["survival"]] == pytest.approx(expected, abs=1e-6)
    assert each["naive_median"] < 30 < 60 < each["median"] and column(report, "lower")["AGE"] > 1


def test_the_figures_are_those_of_the_classes():
    made, table, options = registry(80, width=2)
    report = slb.analyze(table, **options, group="g", at=1, tau=2)
    y, each = made.y[made.groups == 1], report.to_dict()["groups"]["1"]
    model = slb.EfronPetrosian().fit(y)
    assert each["survival"] == model.confidence_interval([1.0]).reset_index().to_dict("records")
    assert each["restricted_mean"]["se"] == pytest.approx(
        model.restricted_mean_interval(2)["se"][2]
    )
    expected = slb.QuasiIndependenceTest().fit(made.y).test()
    assert report.tests["QuasiIndependenceTest"].p_value == expected.p_value
    times = report._findings.risk_times
    inside = [np.sum((y["entry"] <= time) & (time <= y["cutoff"])) for time in times]
    assert report._findings.groups[1].at_risk == inside


def test_the_ratio_is_near_that_of_cox_in_reversed_time():
    _, table, options = registry(300)
    report = slb.analyze(table, **options, covariates="g")
    reverse = slb.make_target(3 - table["time"], entry=3 - table["cutoff"])
    cox = slb.DelayedEntryCox().fit(table[["g"]], reverse).summary().loc["g"]
    assert column(report, "coef")["g"] == pytest.approx(cox["coef"], abs=cox["se"] / 5)
    assert column(report, "se")["g"] == pytest.approx(cox["se"], rel=0.05)
    assert report.to_dict()["regression"]["ratio_of"] == "reversed hazard"


@pytest.mark.parametrize("step", [0.25, None])
@pytest.mark.slow
def test_an_event_on_its_cutoff_counts_in_the_regression(step):
    _, table, options = registry(300)
    if step:
        table[["time", "cutoff"]] = step * np.ceil(table[["time", "cutoff"]] / step)
    else:
        table.loc[::10, "cutoff"] = table["time"]
    assert (table["time"] == table["cutoff"]).sum() > 20
    report = slb.analyze(table, **options, covariates="g")
    assert not any("never at risk" in warning for warning in report.warnings)
    table["cutoff"] += step / 2 if step else 1e-6
    widened = slb.analyze(table, **options, covariates="g")
    assert column(report, "coef") == pytest.approx(column(widened, "coef"), rel=1e-4)


def test_an_entry_at_or_before_onset_is_no_limit():
    _, table, options = registry(50)
    table["entry"] = np.resize([0.0, -0.0, -1.0], len(table))
    result = (slb.analyze(table, **options, entry=each, covariates="g") for each in ("entry", None))
    assert column(next(result), "coef") == column(next(result), "coef")


def test_groups_whose_windows_differ_are_not_subtracted():
    _, table, options = registry(100)
    assert slb.analyze(table, **options, group="g").to_dict()["differences"]
    report = slb.analyze(table.query("g == 0 or cutoff < 1.2"), **options, group="g")
    assert report.to_dict()["differences"] == {} and "cannot be compared" in report.warnings[-1]
    finding = report.to_dict()["finding"]
    assert "the group's last cutoff" in finding and "cannot be compared" in finding


def test_a_level_within_one_cluster_has_no_jackknife():
    _, table, options = registry(30)
    table = table.assign(c=table.index % 10, k=np.resize(list("abbbbccccc"), 60))
    with command_refuses("found in that cluster alone"):
        slb.analyze(table, **options, covariates="k", cluster="c")


def test_dates_give_what_their_days_do():
    table = registry(30, width=2)[1]
    days = (100 * table[["time", "entry", "cutoff"]]).round()
    days["entry"] = days["cutoff"] - 201
    onset = pd.Timestamp("2020-12-31") - pd.to_timedelta(days["cutoff"], "D")
    dates = pd.DataFrame({"onset": onset, "end": onset + pd.to_timedelta(days["time"], "D")})
    options = {"onset": "onset", "end": "end", "enrolled": "2020-06-13"}
    expected = slb.analyze(days, **WINDOW, entry="entry", unit="days").to_dict()
    for cutoff in ("2020-12-31", "closed"):
        text = io.StringIO(dates.assign(closed="31 Dec 2020").to_csv())
        assert slb.analyze(text, **options, cutoff=cutoff).to_dict() == expected


def test_a_recalled_onset_may_follow_the_opening():
    text = io.StringIO("onset,end\n2020-03,2020-03-26\n2020-03,2020-04")
    options = {"enrolled": "2020-03-02", "cutoff": "2020-04-11", "partial_dates": "middle"}
    model = slb.analyze(text, onset="onset", end="end", **options).estimators["all"]
    assert model.curve_.times.tolist() == [13, 21]  # 13 to 26 March, and 16 March to 6 April


def test_rows_that_a_registry_could_not_hold():
    text = "time,cutoff,event\n1,3,1\n2,3,1\n4,3,1\n2,3,0\n2,,1\n"
    with command_refuses(r"missing in line 6.*cutoff in line 4.*censoring in line 5"):
        slb.analyze(io.StringIO(text), **WINDOW, event="event")
    result = slb.analyze(io.StringIO(text), **WINDOW, event="event", drop_invalid=True).to_dict()
    assert (result["n"], result["dropped"]["n"]) == (2, 3)


@pytest.mark.slow
def test_windows_that_do_not_connect_give_a_familys_curve():
    table = pd.DataFrame({"time": [1, 2, 2.2, 2.4, 2.5, 2.9, 3.3], "cutoff": [1.5, *[5] * 6]})
    report = slb.analyze(table, **WINDOW)
    model = report.estimators["all"]
    expected = slb.ParametricSurvival(model.distribution).fit(table)
    assert model.median_ == pytest.approx(expected.median_)
    assert "do not connect" in report.warnings[0] and "rest on a fitted" in report.to_html()


@pytest.mark.parametrize("enrolled", [None, "2020-01-11"])
def test_whole_days_give_the_true_reversed_hazard_ratio(enrolled):
    rng = np.random.default_rng(0)
    x = np.arange(6000) % 2
    onset = 20 * rng.random(6000)
    end = onset + 4 * rng.random(6000) ** (1 / (1 + x))  # F is raised to the power 2
    days = pd.DataFrame({"onset": onset, "end": end}).astype(int)
    table = days.apply(pd.to_datetime, unit="D", origin="2020-01-01").assign(x=x)
    table = table[table["end"].between(enrolled or "2020-01-01", "2020-01-20")]
    assert (table["onset"] == table["end"]).any()
    options = {"onset": "onset", "end": "end", "cutoff": "2020-01-20", "covariates": "x"}
    report = slb.analyze(table, **options, enrolled=enrolled)
    assert column(report, "ratio")["x"] == pytest.approx(2, rel=0.15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cause": "x"}, "cannot go with --cause"),
        ({"design": "length-biased"}, "cannot go with --design length-biased"),
        ({"design": "trial"}, "cannot go with --design trial"),
        ({"max_follow_up": "x"}, "cannot go with --max-follow-up"),
        ({"start": 0}, "cannot go with --start"),
        ({"strata": "x"}, "cannot go with --strata"),
        ({"time": None, "onset": "a", "end": "b", "study_end": "c"}, "cannot go with --study-end"),
        ({"cutoff": "2020-01-01"}, "no column '2020-01-01'"),
    ],
)
def test_what_is_refused(options, message):
    with command_refuses(message):
        slb.analyze(SMALL, **WINDOW | options)
