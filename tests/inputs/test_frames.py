"""polars and Arrow give what pandas gives."""

import datetime as dt
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

import sklsurv_lb as slb

from ..helpers import LATE_ENTRY, ROOT

pl, pa = pytest.importorskip("polars"), pytest.importorskip("pyarrow")

ARMS = ["placebo", "drug"]
PANDAS = pd.DataFrame(LATE_ENTRY).assign(arm=pd.Categorical(ARMS * 4, ARMS), w=[1, 2] * 4)
POLARS = pl.DataFrame(PANDAS.to_dict("list"), schema_overrides={"arm": pl.Enum(ARMS)})
ARROW = pa.table(PANDAS)
TABLES = {
    "pandas": PANDAS,
    "polars": POLARS,
    "arrow": ARROW,
    "arrow in chunks": pa.concat_tables([ARROW[:3], ARROW[3:]]),
    "arrow batch": ARROW.to_batches()[0],
    "arrow in pandas": ARROW.to_pandas(types_mapper=pd.ArrowDtype),
}
FIELDS = ["event", "time", "entry"]


def select(table, names):
    return table[names] if isinstance(table, pd.DataFrame) else table.select(names)


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
@pytest.mark.slow
def test_every_argument(table):
    y, X = select(table, FIELDS), select(table, ["arm"])
    assert (slb.check_target(y) == LATE_ENTRY).all()
    assert (slb.make_target(table["time"], table["event"], table["entry"]) == LATE_ENTRY).all()
    assert slb.ProductLimit().fit(y).median_ == slb.ProductLimit().fit(LATE_ENTRY).median_
    for groups in (table["arm"], X):
        assert slb.LogRankTest().fit(groups, y).test().z == pytest.approx(-1.4375, abs=1e-4)
    numbers = np.array([[0], [1]] * 4)
    for model in (slb.LengthBiasedRegressor(LinearRegression()), slb.LengthBiasedCox()):
        expected = model.fit(numbers, LATE_ENTRY, [1, 2] * 4).score(numbers, LATE_ENTRY)
        assert model.fit(X, y, table["w"]).score(X, y) == pytest.approx(expected)
    assert model.summary().index.tolist() == ["arm[drug]"]
    frame = slb.interop.to_lifelines_frame(y, X)
    assert frame.columns.tolist() == ["arm", *FIELDS]
    assert (
        slb.interop.from_lifelines_frame(table, "time", "event", "entry")[1] == LATE_ENTRY
    ).all()


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_analyze_keeps_the_order_of_levels(table):
    options = {name: name for name in FIELDS}
    found = slb.analyze(table, group="arm", design="truncated", **options).to_dict()
    assert list(found["groups"]) == ARMS
    assert found["tests"]["LogRankTest"]["z"] == pytest.approx(-1.4375, abs=1e-4)


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical])
def test_levels_without_an_order_are_sorted(dtype):
    groups = pl.Series(ARMS * 4, dtype=dtype)
    assert slb.LogRankTest().fit(groups, LATE_ENTRY).groups_ == sorted(ARMS)


def test_nulls_are_missing():
    labels = [*ARMS * 3, None, "drug"]
    for groups in (pa.array(labels).dictionary_encode(), pl.Series(labels, dtype=pl.Enum(ARMS))):
        with pytest.raises(slb.DataError, match="missing in row 6"):
            slb.LogRankTest().fit(groups, LATE_ENTRY)
    with pytest.raises(slb.DataError, match="event is missing in row 1"):
        slb.make_target([1, 2], pl.Series([True, None]))


@pytest.mark.parametrize("convert", [lambda series: series, lambda series: series.to_arrow()])
def test_zones_durations_and_precision_survive(convert):
    end = pl.Series([dt.datetime(2020, 12, 31, 18)]).dt.replace_time_zone("America/Los_Angeles")
    onset = pl.Series([dt.date(2020, 12, 1)])
    y = slb.target_from_dates(convert(onset), None, convert(end), study_end="2020-12-31")
    assert y.tolist() == [(True, 30.75)]
    assert slb.make_target(convert(pl.Series([dt.timedelta(3)])))["time"] == [3]
    near = pl.Series([60.3, 60.300003], dtype=pl.Float32)
    assert len(set(slb.make_target(convert(near))["time"])) == 1


def test_a_lazy_frame_is_refused():
    with pytest.raises(slb.DataError, match="Collect it"):
        slb.check_target(POLARS.lazy())


@pytest.mark.slow
def test_polars_needs_no_pyarrow():
    program = """
import sys

class Absent:
    def find_spec(self, name, path=None, target=None):
        if name == "pyarrow":
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, Absent())
import polars as pl, sklsurv_lb as slb
arm = pl.Series(list("baba"), dtype=pl.Enum(["b", "a"]))
table = pl.DataFrame({"time": [1, 2, 3, 4], "arm": arm})
print(*slb.analyze(table, time="time", group="arm", design="truncated").to_dict()["groups"])
print(*slb.LengthBiasedCox().fit(table.select("arm"), table.select("time")).summary().index)
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.split() == ["b", "a", "arm[a]"], done.stderr
