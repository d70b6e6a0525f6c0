import io

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import simulate

from ...helpers import command_refuses, notices
from ..samples import column

LIFE = slb.Distribution("weibull", shape=1.5, scale=3)
DATES = {"onset": "onset", "end": "end", "partial_dates": "window"}


def test_the_incubation_period(reference_path):
    ranges = {"onset": "exposed_from", "onset_latest": "exposed_to"}
    ranges |= {"end": "ill_from", "end_latest": "ill_to"}
    result = slb.analyze(reference_path("incubation"), **ranges, distribution="lognormal").to_dict()
    assert [row["distribution"] for row in result["families"][:2]] == ["loglogistic", "lognormal"]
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


@pytest.mark.slow
def test_four_families_are_tried_and_days_that_vary_are_warned_of_once(reference_path):
    table = pd.read_csv(reference_path("ebola"))
    table = table.query("onset >= '2014-09-10' and tested <= '2014-09-30'")
    table = pd.concat([table.assign(ward=ward) for ward in "ab"])
    options = DATES | {"end": "tested", "cutoff": "2014-09-30", "weights": "cases"}
    report = slb.analyze(table, **options, group="ward")
    families = {row["distribution"] for row in report.to_dict()["families"]}
    assert families == {"lognormal", "gamma", "weibull", "loglogistic"}
    assert "gamma, Weibull and log-logistic" in " ".join(str(report.to_dict()).split())
    assert sum("differ between days" in warning for warning in report.warnings) == 1


def test_time_to_pregnancy(reference_path):
    options = {"weights": "weight", "weight_kind": "survey", "distribution": "weibull", "at": 12}
    report = slb.analyze(
        reference_path("trying"), time="months", design="current-duration", **options
    )
    assert "last beyond time 12 was 15.9%" in report.to_dict()["finding"]
    assert "heap on 12" in report.warnings[0] and "near time 0" in report.warnings[1]


@pytest.mark.parametrize("design", ["auto", "length-biased"])
@pytest.mark.slow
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
        assert "Check of fit" in pd.read_excel(tmp_path / "out.xlsx", None, engine="openpyxl")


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


def text_of(report):
    return " ".join(repr(report).split())


def ranges(life, entry=0.0, follow_up=np.inf, window=0.1):
    """Return a table of plain numbers, with onsets in a window after time 0."""
    table = pd.DataFrame({"onset": 0.0, "latest": window, "entry": entry + window, "life": life})
    table["life"] += window / 2
    table = table.query("entry < life")
    end = np.minimum(table["life"], table["entry"] + follow_up)
    return table.assign(end=end, event=table["life"] == end)


RANGES = {"onset": "onset", "onset_latest": "latest", "end": "end", "event": "event"}


def test_no_finding_describes_times_before_anybody_was_observed():
    rng = np.random.default_rng(0)
    table = ranges(85 * rng.weibull(8, 3000), entry=rng.uniform(80, 90, 3000))
    report = slb.analyze(table, **RANGES, enrolled="entry", unit="years")
    assert report.to_dict()["finding"].startswith("Nobody was observed before 80")
    assert "rest on the family's shape alone" in text_of(report)


def test_a_median_or_mean_beyond_follow_up_does_not_open_the_report():
    table = ranges(np.random.default_rng(0).exponential(30, 400), follow_up=8)
    report = slb.analyze(table, **RANGES)
    finding = report.to_dict()["finding"]
    assert "median" not in finding and "The mean was" not in finding
    assert "Follow-up ends at time 8.1" in text_of(report)


def test_a_blank_latest_end_is_not_an_event_in_silence():
    table = ranges(np.random.default_rng(0).exponential(3, 100))
    table["ill"] = (table["end"] + 1).where(table.index % 2 == 0)
    report = slb.analyze(table, onset="onset", end="end", end_latest="ill")
    assert "taken as events at their earliest end" in text_of(report).split("Design:")[0]


@pytest.mark.parametrize("is_steady", [True, False])
@pytest.mark.slow
def test_length_bias_is_checked_beside_windows(is_steady):
    rng = np.random.default_rng(0)
    entry = rng.uniform(0, 15, 6000) if is_steady else rng.exponential(1, 6000)
    table = ranges(3 * rng.weibull(1.5, 6000), entry)
    report = slb.analyze(table, **RANGES, enrolled="entry", design="length-biased")
    assert ("contradict length bias" in text_of(report)) != is_steady
    y = slb.make_target(table["end"], entry=table["entry"], onset_window=0.1)
    codes = notices(slb.ParametricLengthBiased().fit, y)
    assert ("length_bias_contradicted" in str(codes)) != is_steady


def test_current_durations_on_a_coarse_grid():
    answers = 6 * np.floor(np.random.default_rng(0).exponential(20, 500) / 6)
    options = {"time": "t", "design": "current-duration"}
    table = pd.DataFrame({"t": answers})
    inferred, told = slb.analyze(table, **options), slb.analyze(table, **options, resolution=6)
    assert inferred.to_dict()["groups"] == told.to_dict()["groups"]
    assert "multiple of 6" in text_of(inferred)
    with pytest.warns(slb.DataWarning, match="resolution=6"):
        slb.make_current_duration_target(answers, resolution=1)
