import datetime as dt

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb.tables.stored_dates import as_dates

from ..helpers import command_refuses
from .reading import times


def test_stata_dates_follow_their_format(tmp_path):
    frame = pd.DataFrame({"day": [19000.0, 19001], "month": [640.0, np.nan], "n": [640.0, 1]})
    formats = {"day": "%tdDD/NN/CCYY", "month": "%tm"}
    pytest.importorskip("pyreadstat").write_dta(frame, tmp_path / "a.dta", variable_format=formats)
    first = slb.read_table(tmp_path / "a.dta").iloc[0]
    assert (first["day"], first["n"]) == (pd.Timestamp("2012-01-08"), 640)
    assert str(first["month"]).startswith("2013-05")


@pytest.mark.parametrize(("writer", "layout"), [("write_sav", "TIME8"), ("write_xport", "TIME8.")])
def test_a_duration_is_not_wrapped_at_a_day(writer, layout, tmp_path):
    write = getattr(pytest.importorskip("pyreadstat"), writer)
    write(
        pd.DataFrame({"t": [6 * 3600.0, 60 * 3600]}), tmp_path / "a", variable_format={"t": layout}
    )
    assert times((tmp_path / "a").read_bytes()) == [0.25, 2.5]


def test_one_impossible_date_spoils_only_its_cell(tmp_path):
    frame = pd.DataFrame({"t": [1.0, 2], "far": [0, 2_936_549.0], "bad": [0, 1e9], "end": 9.0})
    formats = {"far": "%tdDD/NN/CCYY", "bad": "%td", "end": "%td"}
    pytest.importorskip("pyreadstat").write_dta(frame, tmp_path / "a.dta", variable_format=formats)
    table = slb.read_table(tmp_path / "a.dta")
    assert (table["t"].tolist(), table["far"].dt.year.tolist()) == ([1, 2], [1960, 9999])
    with command_refuses("1 of 2 rows"):
        times((tmp_path / "a.dta").read_bytes(), time=None, onset="bad", end="end")


@pytest.mark.parametrize(
    ("reader", "layout", "count", "expected"),
    [
        ("read_xport", "DTDATE9.", 1_768_003_200, dt.datetime(2016, 1, 10)),
        ("read_sas7bdat", "DATETIME20", 1_768_003_260, dt.datetime(2016, 1, 10, 0, 1)),
        ("read_sas7bdat", "E8601DA10", 20_463, dt.date(2016, 1, 10)),
        ("read_sas7bdat", "TOD8", 3600, dt.time(1)),
        ("read_sas7bdat", "BEST12", 3600, 3600),
        ("read_sav", "EDATE10", 137_776 * 86_400, dt.date(1960, 1, 2)),
        ("read_sav", "DTIME11", 3600, dt.timedelta(hours=1)),
        ("read_dta", "%tc", 60_000, dt.datetime(1960, 1, 1, 0, 1)),
    ],
)
def test_formats(reader, layout, count, expected):
    cells = as_dates(pd.Series([count, np.nan]), reader, layout)
    assert cells[0] == expected and pd.isna(cells[1])
