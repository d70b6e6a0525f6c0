"""Clock times, zones and timedeltas, in the builders and in the command's reader alike."""

import io

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb.analysis.loading import load_study
from sklsurv_lb.report import Options

from ..helpers import notices


def by_builder(table, close):
    return slb.target_from_dates(table["a"], table.get("b"), table["c"], study_end=close)


def by_frame(table, close, **options):
    enrolled = "b" if isinstance(table, io.StringIO) or "b" in table else None
    options = {"onset": "a", "enrolled": enrolled, "end": "c", "design": "truncated"} | options
    return load_study(table, Options(study_end=close, **options)).y


def by_file(table, close):
    text = io.StringIO(table.to_csv(index=False))
    return by_frame(text, close, enrolled="b" if "b" in table else None)


readers = pytest.mark.parametrize("read", [by_builder, by_frame, by_file])


@readers
@pytest.mark.parametrize("zone", [None, "UTC", "America/Los_Angeles", "Asia/Tokyo"])
def test_a_closing_date_covers_its_day_on_the_datas_clock(read, zone):
    ends = ["2020-12-31 14:00", "2020-12-31 23:59", "2021-01-01 00:00", "2021-01-01 02:00", None]
    table = pd.DataFrame({"a": "2020-12-01", "c": pd.to_datetime(ends).tz_localize(zone)})
    y = read(table, "2020-12-31")
    assert y["event"].tolist() == [True, True, False, False, False]
    assert y["time"] == pytest.approx([30 + 14 / 24, 31 - 1 / 1440, 31, 31, 31])


@readers
def test_a_closing_time_is_exact(read):
    table = pd.DataFrame({"a": "2020-12-01", "c": ["2020-12-31 12:00", "2020-12-31 14:00"]})
    assert read(table, "2020-12-31 12:00").tolist() == [(True, 30.5), (False, 30.5)]


@readers
def test_enrolment_during_the_closing_day(read):
    table = pd.DataFrame({"a": ["2020-12-01"], "b": "2020-12-31 12:00", "c": None})
    assert read(table, "2020-12-31").tolist() == [(False, 30.5, 30.5)]
    with pytest.raises(slb.DataError, match=r"after study_end|ends before enrolment"):
        read(table, "2020-12-30")


@readers
def test_summer_time_shortens_hours_but_not_calendar_days(read):
    for clock, days in (("00:00", 31), ("12:00", 31 - 1 / 24)):
        a, c = (pd.Timestamp(f"2020-0{m}-01 {clock}", tz="Europe/Berlin") for m in (3, 4))
        assert read(pd.DataFrame({"a": [a], "c": [c]}), None)["time"] == pytest.approx([days])


@readers
def test_each_value_has_its_own_zone(read):
    ends = ["2020-01-02T09:00+09:00", "2020-01-02T00:00", "2020-01-01T19:00-05:00"]
    table = pd.DataFrame({"a": "2020-01-01T00:00Z", "c": ends})
    assert read(table, None)["time"].tolist() == [1, 1, 1]


@readers
def test_equal_spans_are_equal_times(read):
    onset = pd.date_range("2020-01-01", periods=50, freq="1001min")
    table = pd.DataFrame({"a": onset, "c": onset + pd.Timedelta(7, "min")})
    assert len(set(read(table, None)["time"])) == 1


def test_a_trial_can_have_an_event_on_its_last_day():
    table = pd.DataFrame({"a": "2020-12-01", "c": ["31 Dec 2020 11:00 pm -08:00", ""], "g": [0, 1]})
    y = by_frame(table, "2020-12-31", design="trial", group="g")
    assert y.tolist() == [(True, pytest.approx(30 + 23 / 24), 31), (False, 31, 31)]


def test_read_table_keeps_the_files_clock_or_says_otherwise():
    text = "n,end\n1,2020-12-31T23:00-08:00\n"
    assert slb.read_table(io.StringIO(text))["end"].tolist() == [pd.Timestamp("2020-12-31 23:00")]
    with pytest.warns(slb.DataWarning, match="given in UTC"):
        table = slb.read_table(io.StringIO(text + "2,2021-01-01T07:00Z\n"))
    assert set(table["end"]) == {pd.Timestamp("2021-01-01 07:00")}


SPANS = pd.to_timedelta([365, 730, 1095], "D")


@pytest.mark.parametrize(
    "spans", [SPANS, SPANS.as_unit("s"), pd.Series([*SPANS.values], dtype=object)]
)
@pytest.mark.parametrize(("unit", "median"), [("years", 730 / 365.25), (None, 730)])
def test_analyze_converts_timedeltas(spans, unit, median):
    report = slb.analyze(pd.DataFrame({"t": spans}), time="t", unit=unit, design="truncated")
    assert report.to_dict()["groups"]["all"]["median"] == pytest.approx(median)


def test_analyze_refuses_timedeltas_beside_numbers():
    table = pd.DataFrame({"t": SPANS, "n": np.ones(3), "mixed": [*SPANS[:2], 3]})
    for options in ({"time": "t", "entry": "n"}, {"time": "mixed"}, {"time": "n", "weights": "t"}):
        with pytest.raises(slb.DataError, match="holds timedeltas"):
            slb.analyze(table, design="truncated", **options)


@pytest.mark.parametrize(
    "onset",
    [
        ["2020-03-05", "2020-03"],
        pd.Series(["2020-03-05", 2020]),
        ["2019.5"] * 2,
        pd.period_range("2020-01", periods=2, freq="M"),
        np.array(["2020-01", "2020-02"], "datetime64[M]"),
    ],
)
def test_a_date_without_its_day_draws_a_warning(onset):
    end = ["2021-1-5", "2021-01-01"]
    assert list(notices(slb.target_from_dates, onset, None, end)) == ["date_without_day"]
    assert list(notices(slb.delay_target_from_dates, onset, end)) == ["date_without_day"]
    assert not notices(slb.target_from_dates, ["2020/3/5", "20200301"], None, end)


def test_a_date_that_stands_for_none_draws_a_warning():
    onset, end, far = ["2020-01-01"] * 2, ["2021-01-01"] * 2, ["2021-01-01", "9999-12-31"]
    for found in (
        notices(slb.target_from_dates, onset, None, far),
        notices(slb.target_from_dates, ["2020-01-01", "1900-01-01"], None, end),
        notices(slb.delay_target_from_dates, onset, far),
    ):
        assert list(found) == ["date_like_placeholder"]
    assert not notices(slb.target_from_dates, onset, None, far, study_end="2022-01-01")
    assert not notices(slb.target_from_dates, ["1890-01-01", "1905-01-01"], None, end)
