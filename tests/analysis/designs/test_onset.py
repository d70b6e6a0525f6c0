import io

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import simulate

from ...helpers import command_refuses
from ..samples import column

LIFE = slb.Distribution("weibull", shape=1.5, scale=3)
DATES = {"onset": "onset", "end": "end", "partial_dates": "window"}


def test_the_incubation_period(reference_path):
    ranges = {"onset": "exposed_from", "onset_latest": "exposed_to"}
    report = slb.analyze(
        reference_path("incubation"), **ranges, end="ill_from", end_latest="ill_to"
    )
    result = report.to_dict()
    assert result["family_fit"]["distribution"] == "lognormal"
    assert result["groups"]["all"]["median"] == pytest.approx(5.05687, abs=1e-5)
    assert round(result["groups"]["all"]["naive_median"]) == 24


def test_ebola(reference_path):
    table = pd.read_csv(reference_path("ebola")).query("onset >= '2014-09-10'")
    options = DATES | {"end": "tested", "cutoff": "2014-09-30", "weights": "cases"}
    with command_refuses("comes after the cutoff in rows"):
        slb.analyze(table, **options)
    report = slb.analyze(table, **options, distribution="gamma", drop_invalid=True)
    fit = report.to_dict()["family_fit"]["groups"]["all"]
    assert fit["mean"]["estimate"] == pytest.approx(6.672, abs=5e-4)
    seen = table.query("tested <= '2014-09-30'").groupby("onset")["cases"].sum()
    assert {row["onset"]: row["seen"] for row in fit["to_come"]} == seen.to_dict()
    assert any("fits poorly" in warning for warning in report.warnings)


def test_time_to_pregnancy(reference_path):
    options = {"weights": "weight", "weight_kind": "survey", "distribution": "weibull", "at": 12}
    report = slb.analyze(
        reference_path("trying"), time="months", design="current-duration", **options
    )
    assert "last beyond time 12 was 15.9%" in report.to_dict()["finding"]
    assert "heap on 12" in report.warnings[0] and "near time 0" in report.warnings[1]


@pytest.mark.parametrize("design", ["auto", "length-biased"])
def test_recalled_years_and_months_are_ranges(design, tmp_path):
    made = simulate.prevalent_cohort(300, LIFE, X=[[0], [1]], coef=[0.4], random_state=0)
    enrolled = pd.Timestamp("2015-07-01")
    onset = enrolled - pd.to_timedelta(365.25 * made.y["entry"], "D")
    end = (onset + pd.to_timedelta(365.25 * made.y["time"], "D")).floor("D")
    recalled = np.where(np.arange(300) % 3, onset.strftime("%Y"), onset.strftime("%Y-%m"))
    table = pd.DataFrame({"onset": recalled, "end": end, "x": made.X[:, 0]})
    options = {"enrolled": "2015-07-01", "study_end": "2019-12-31", "distribution": "weibull"}
    report = slb.analyze(
        table, **DATES, **options, unit="years", design=design, group="x", covariates="x"
    )

    def day(dates):
        return np.asarray(dates, "datetime64[D]").astype(float)

    periods = [pd.Period(text) for text in recalled]
    first = day([period.start_time for period in periods])
    last = day([period.end_time for period in periods]) + 1
    entry = day(enrolled) + 0.5
    closes = day("2019-12-31") + 1
    left = np.clip(day(end), entry, closes)
    right = np.where(day(end) < closes, day(end) + 1, np.inf)
    left, right, entry, window = (
        (t - first) / 365.25 for t in (left, right, entry, np.minimum(last, entry))
    )
    y = slb.make_interval_target(left, right, entry, onset_window=window)
    model = (slb.ParametricSurvival() if design == "auto" else slb.ParametricLengthBiased()).fit(
        made.X, y
    )
    assert column(report, "coef")["x"] == pytest.approx(model.coef_[0], rel=1e-6)
    assert report.to_dict()["regression"]["ratio_of"] == "time"
    if design == "auto":
        report.save(xlsx=tmp_path / "out.xlsx")
        assert "Check of fit" in pd.read_excel(tmp_path / "out.xlsx", None)


def test_times_from_the_earliest_onset_and_exact_current_durations():
    y = simulate.recalled_onsets(80, LIFE, resolution=1, censoring=3, random_state=0).y
    options = {"time": "time", "distribution": "weibull"}
    table = pd.DataFrame(y)
    report = slb.analyze(
        table, **options, entry="entry", event="event", onset_latest="onset_window"
    )
    assert report.estimators["all"].params_ == pytest.approx(
        slb.ParametricSurvival().fit(y).params_
    )
    y = simulate.current_durations(80, LIFE, random_state=0).y
    report = slb.analyze(pd.DataFrame(y), **options, design="current-duration")
    assert report.estimators["all"].params_ == pytest.approx(
        slb.ParametricLengthBiased().fit(y).params_
    )


def test_impossible_rows_are_named():
    text = (
        "onset,latest,end\n2020-03-02,,2020-03-05\n2020-03-02,2020-03-01,2020-03-05\n"
        "2020-03,,2020-02-20\n2020-03-02,,2020-04-05\n"
    )
    with command_refuses("begins in line 3.*earliest onset in line 4.*cutoff in line 5"):
        slb.analyze(io.StringIO(text), **DATES, onset_latest="latest", cutoff="2020-03-31")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"growth_rate": 0.1}, "--growth-rate is for uncertain onsets"),
        ({"resolution": 1}, "needs --design current-duration"),
        ({"onset_latest": "x", "strata": "x"}, "--strata cannot go with ranges"),
        ({"design": "current-duration", "event": "x"}, "--event cannot go with --design"),
        ({"design": "current-duration", "resolution": 0}, "elapsed is 0 in row"),
    ],
)
def test_what_is_refused(options, message):
    with command_refuses(message):
        slb.analyze(pd.DataFrame({"t": [0, 1, 2], "x": [1, 0, 1]}), time="t", **options)
