import sys

import pandas as pd
import pytest

from sklsurv_lb import DataWarning, read_table

from ..helpers import command_refuses
from .formats import saved
from .reading import load, read, times


@pytest.mark.parametrize(
    ("kind", "module", "extra"), [("dta", "pyreadstat", "stat"), ("parquet", "pyarrow", "parquet")]
)
def test_a_missing_reader_is_named_with_its_extra(kind, module, extra, tmp_path, monkeypatch):
    path = saved(kind, tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    with command_refuses(rf"sklsurv-lb\[{extra}\]"):
        read_table(path)


@pytest.mark.slow
def test_value_labels(tmp_path):
    table = pd.DataFrame({"t": [1, 2, 999.0], "e": [0, 1, 1], "s": [2, 1, 2], "g": [3, 1, 2]})
    labels = {
        "t": {999: "refused"},
        "e": {0: "alive", 1: "dead"},
        "s": {1: "yes", 2: "no"},
        "g": {1: "low", 2: "mid", 3: "high"},
    }
    path = tmp_path / "s.sav"
    pytest.importorskip("pyreadstat").write_sav(table, str(path), variable_value_labels=labels)
    data, options = path.read_bytes(), {"time": "t", "design": "truncated", "drop_invalid": True}
    with command_refuses("row 3, such as 'refused'"):
        times(data)
    with pytest.warns(DataWarning, match=r"code 1 \('dead'\) is the event"):
        assert load(data, event="e", **options).y["event"].tolist() == [False, True]
    for coding in ({"event": "s"}, *({"event": "e", "event_value": v} for v in ("Dead", 1))):
        assert load(data, **coding, **options).y["event"].tolist() == [False, True]
    assert read_table(path)["g"].cat.categories.tolist() == ["low", "mid", "high"]
    assert load(data, group="g", **options).labels == ["low", "high"]


def test_parquet_keeps_codes_and_long_identifiers(tmp_path):
    pytest.importorskip("pyarrow")
    ids = [2**53, 2**53 + 1, 2**53 + 2]
    gaps = pd.array([*ids[:2], None], dtype="Int64")
    columns = {"icd": ["250.1", "250.10", "401"], "id": ids, "gaps": gaps, "t": [1, 2, 3]}
    data = saved("parquet", tmp_path, pd.DataFrame(columns)).read_bytes()
    table, _ = read(data)
    assert (table["icd"].tolist(), table["id"].tolist()) == (columns["icd"], ids)
    assert table["gaps"].dropna().tolist() == ids[:2]
    for name in ("icd", "id", "gaps"):
        study = load(data, time="t", group=name, design="truncated", drop_invalid=True)
        assert len(study.labels) == len(study.y)
