import io

import numpy as np
import pandas as pd
import pytest

from sklsurv_lb import DataWarning, read_table

from ..helpers import command_refuses, command_text
from .reading import DATES, load, times


@pytest.mark.parametrize(
    ("onset", "days"),
    [
        *((month, 230) for month in ("2013-05", "05/2013", "May 2013", "2013-05-UN", "00.05.2013")),
        *((year, 183) for year in ("2013", "2013-00-00", "2013-UN-05")),
    ],
)
def test_a_recalled_onset(onset, days):
    data = f"a,b\n{onset},2014-01-01\n2013-12-31,2014-01-01\n"
    with command_refuses(r"line 2.*--partial-dates middle"):
        times(data, **DATES)
    study = load(data, **DATES, design="truncated", partial_dates="middle")
    assert study.y["time"].tolist() == [days, 1] and "a year in line 2" in command_text(study.notes)


def test_a_period_is_cut_by_the_rows_other_dates():
    data = "a,e,b\n2013,2013-01-21,2013-02\n2013-01-01,2013-12-21,2013\n"
    y = load(data, **DATES, enrolled="e", partial_dates="middle").y
    assert y[["entry", "time"]].tolist() == [(10, 34), (354, 359)]
    with command_refuses("before onset in line 2"):
        times("a,b\n2014,2013-05-01\n", **DATES, partial_dates="middle")


@pytest.mark.parametrize(
    ("origin", "number"), [("excel", 41415), ("excel1904", 39953), ("r", 15846), ("sas", 19499)]
)
def test_day_numbers(origin, number):
    data = f"a,b\n{number},2013-05-31\n"
    with command_refuses(r"line 2.*--date-format excel"):
        times(data, **DATES)
    assert times(data, **DATES, date_format=origin) == [10]
    table = read_table(io.StringIO(data), date_format=origin, dates=["a"])
    assert table["a"].item() == pd.Timestamp("2013-05-21")


def test_a_year_among_day_numbers_is_not_a_day_in_1905():
    with command_refuses("--partial-dates"):
        times("a,b\n41415,41425\n2013,41425\n", **DATES, date_format="excel")


def test_dates_become_times():
    data = "a,b\n2020-01-01,2020-04-10\n2020-02-01,\n2020-03-01,2021-02-01\n"
    y = load(
        data, onset="a", end="b", enrolled="2020-03-15", study_end="2020-12-31", unit="weeks"
    ).y
    assert np.array(y.tolist()) * [1, 7, 7] == pytest.approx(
        np.array([[1, 100, 74], [0, 334, 43], [0, 305, 14]])
    )


@pytest.mark.parametrize("date_format", [None, "%d-%b-%y"])
def test_a_two_digit_year_is_never_in_the_future(date_format):
    source = io.StringIO("born,n\n15-Mar-52,1\n01-Feb-03,2\n")
    with pytest.warns(DataWarning, match="'15-Mar-52' is in 1952"):
        table = read_table(source, date_format=date_format)
    assert table["born"].dt.year.tolist() == [1952, 2003]


def test_datetimes_from_sas():
    assert times("a,b\n10JAN2016:00:00:00,12OCT2016:12:00:00\n", **DATES) == [276.5]


def test_decimal_years_in_a_table():
    table = read_table(io.StringIO("a,n\n2001.5,1\n"), date_format="decimal-year", dates=["a"])
    assert table["a"].dt.strftime("%Y-%m-%d").tolist() == ["2001-07-02"]
