import pytest

from sklsurv_lb.tables import limits

from ..helpers import command_refuses
from .formats import COHORT_OPTIONS, WRITERS, cohort, saved
from .reading import load
from .samples import OPTIONS, TABLES, workbook


@pytest.mark.parametrize("kind", WRITERS)
def test_the_limit_on_cells_holds_in_every_format(kind, tmp_path, monkeypatch):
    data = saved(kind, tmp_path).read_bytes()
    monkeypatch.setattr(limits, "TABLE_CELLS", 200)
    with command_refuses("limit of 200 cells"):
        load(data, **COHORT_OPTIONS)


@pytest.mark.parametrize(
    "kind", ["csv.gz", "csv.bz2", "csv.xz", "zip", "xlsx", "ods", "zsav", "parquet"]
)
def test_the_limit_on_bytes_holds_after_unpacking(kind, tmp_path, monkeypatch):
    data = saved(kind, tmp_path, cohort().assign(note="x" * 5000)).read_bytes()
    assert len(data) < 100_000
    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100_000)
    with command_refuses(r"[uU]npack.*limit"):
        load(data, **COHORT_OPTIONS)


@pytest.mark.parametrize(
    "limit", ["FILE_BYTES", "UNPACKED_BYTES", "WORKBOOK_CELLS", "SUBJECTS", "GROUPS"]
)
def test_limits(limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 1)
    with command_refuses("limit"):
        load(workbook(TABLES["interval"]), **OPTIONS["interval"])
