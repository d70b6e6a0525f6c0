import datetime as dt
import gzip
import io
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sklsurv_lb import DataError, DataWarning, analyze, read_table
from sklsurv_lb.tables import limits

from .formats import OPTIONS, WRITERS, cohort, saved
from .test_reading import load, times

VISITS = {"left": "left", "right": "right"}


@pytest.mark.filterwarnings("ignore:The header is one cell short")
@pytest.mark.parametrize("kind", WRITERS)
def test_one_cohort_in_every_format_gives_one_answer(kind, tmp_path):
    path = saved(kind, tmp_path)
    options = OPTIONS | {"design": "truncated", "covariates": "dose", "reference": "arm=Zürich"}
    found, expected = (analyze(data, **options) for data in (path, cohort()))
    pd.testing.assert_frame_equal(found.regression.summary(), expected.regression.summary())
    pd.testing.assert_frame_equal(found.summary().sort_index(), expected.summary())
    assert found.tests["LogRankTest"].p_value == pytest.approx(
        expected.tests["LogRankTest"].p_value
    )
    table = read_table(path)
    assert table["onset"].dt.date.tolist() == cohort()["onset"].tolist()
    assert (
        table[["arm", "dose"]].to_numpy().tolist() == cohort()[["arm", "dose"]].to_numpy().tolist()
    )


@pytest.mark.parametrize("kind", WRITERS)
def test_the_limit_on_cells_holds_in_every_format(kind, tmp_path, monkeypatch):
    data = saved(kind, tmp_path).read_bytes()
    monkeypatch.setattr(limits, "TABLE_CELLS", 200)
    with pytest.raises(DataError, match="limit of 200 cells"):
        load(data, **OPTIONS)


@pytest.mark.parametrize(
    "kind", ["csv.gz", "csv.bz2", "csv.xz", "zip", "xlsx", "ods", "zsav", "parquet"]
)
def test_the_limit_on_bytes_holds_after_unpacking(kind, tmp_path, monkeypatch):
    data = saved(kind, tmp_path, cohort().assign(note="x" * 5000)).read_bytes()
    assert len(data) < 100_000
    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100_000)
    with pytest.raises(DataError, match=r"[uU]npack.*limit"):
        load(data, **OPTIONS)


@pytest.mark.parametrize(
    ("kind", "module", "extra"), [("dta", "pyreadstat", "stat"), ("parquet", "pyarrow", "parquet")]
)
def test_a_missing_reader_is_named_with_its_extra(kind, module, extra, tmp_path, monkeypatch):
    path = saved(kind, tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(DataError, match=rf"sklsurv-lb\[{extra}\]"):
        read_table(path)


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
    with pytest.raises(DataError, match="row 3, such as 'refused'"):
        times(data)
    with pytest.warns(DataWarning, match=r"code 1 \('dead'\) is the event"):
        assert load(data, event="e", **options).y["event"].tolist() == [False, True]
    for coding in ({"event": "s"}, *({"event": "e", "event_value": v} for v in ("Dead", 1))):
        assert load(data, **coding, **options).y["event"].tolist() == [False, True]
    assert read_table(path)["g"].cat.categories.tolist() == ["low", "mid", "high"]
    assert load(data, group="g", **options).labels == ["low", "high"]


def xlsx(rows, change=lambda sheet: None):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(out)
    return out.getvalue()


def ods(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "calcext")
    )
    header = "".join(
        f'<table:table-cell office:value-type="string"><text:p>{name}</text:p></table:table-cell>'
        for name in VISITS
    )
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="A"><table:table-row>{header}</table:table-row>{rows}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return out.getvalue()


ONE = '<table:table-cell office:value-type="float" office:value="1"/>'


def test_a_formula_that_was_never_calculated_is_not_a_blank():
    rows = [["left", "right"], [1, "=A2+1"], [2, None], [3, "=A4+1"]]
    with pytest.raises(DataError, match=r"no saved value in rows 2, 4 \(cells B2, B4\)"):
        load(xlsx(rows), **VISITS)
    with pytest.warns(DataWarning, match="cells B2, B4"):
        assert read_table(io.BytesIO(xlsx(rows)))["right"].isna().sum() == 1
    formula = f'<table:table-row>{ONE}<table:table-cell table:formula="of:=1+1"/></table:table-row>'
    with pytest.raises(DataError, match=r"no saved value.*cell B2"):
        load(ods(formula), **VISITS)


@pytest.mark.parametrize("value", [0, 2])
def test_a_saved_value_is_read_unless_it_is_the_writers_placeholder(value):
    out = io.BytesIO()
    with pytest.importorskip("xlsxwriter").Workbook(out) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, list(VISITS))
        sheet.write(1, 0, 0)
        sheet.write_formula(1, 1, "=A2+2", None, value)
    if value:
        assert load(out.getvalue(), **VISITS).y.tolist() == [(0, 2)]
    else:
        with pytest.raises(DataError, match="no saved value"):
            load(out.getvalue(), **VISITS)


def test_a_formula_that_gives_empty_text_is_a_blank():
    source, out = zipfile.ZipFile(io.BytesIO(xlsx([list(VISITS), [1, '=""']]))), io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(b'r="B2"', b'r="B2" t="str"'))
    assert load(out.getvalue(), **VISITS).y.tolist() == [(1, np.inf)]


@pytest.mark.parametrize("role", ["event", "group", "entry"])
def test_an_error_in_a_cell_is_never_a_value(role):
    coding = {"event_value": 1} if role == "event" else {}
    with pytest.raises(DataError, match=r"'x' holds #REF! in row 3 \(cell B3\)"):
        times(xlsx([["t", "x"], [2, 1], [3, "#REF!"]]), **{role: "x"}, **coding)
    with pytest.raises(DataError, match="'x' holds #DIV/0! in line 3"):
        times("t,x\n2,1\n3,#DIV/0!\n", **{role: "x"}, **coding)


def test_errors_in_the_other_workbooks():
    error = (
        '<table:table-cell office:value-type="string" office:string-value="" '
        'calcext:value-type="error"><text:p>#REF!</text:p></table:table-cell>'
    )
    book, old = pytest.importorskip("xlwt").Workbook(), io.BytesIO()
    sheet = book.add_sheet("A")
    for place, cell in {(0, 0): "left", (0, 1): "right", (1, 0): 1}.items():
        sheet.write(*place, cell)
    sheet.row(1).set_cell_error(1, 0x17)
    book.save(old)
    for data in (ods(f"<table:table-row>{ONE}{error}</table:table-row>"), old.getvalue()):
        with pytest.raises(DataError, match=r"#REF! in row 2 \(cell B2\)"):
            load(data, **VISITS)


def test_repeats_in_an_ods_count_towards_the_limit(monkeypatch):
    data = ods(f'<table:table-row table:number-rows-repeated="900">{ONE}</table:table-row>')
    assert len(load(data, **VISITS).y) == 900
    monkeypatch.setattr(limits, "WORKBOOK_CELLS", 1000)
    monkeypatch.setattr("python_calamine.CalamineWorkbook", None)  # it must not be reached
    with pytest.raises(DataError, match="limit of 1,000 cells"):
        load(data, **VISITS)


def test_merged_cells_hidden_rows_and_hidden_sheets():
    def change(sheet):
        sheet.merge_cells("B2:B3")
        sheet.row_dimensions[4].hidden = True
        lists = sheet.parent.create_sheet("Lists")
        lists["A1"], lists.sheet_state = "yes", "hidden"

    study = load(xlsx([list(VISITS), [1, 5], [2], [3]], change), **VISITS)
    assert study.y["right"].tolist() == [5, 5, np.inf]
    assert [(text[:15], lines) for text, lines in study.doubts] == [("The sheet hides", [4])]


def test_a_workbook_keeps_dates_before_1900():
    data = xlsx([["a", "b"], [dt.date(1867, 1, 1), dt.date(1867, 1, 31)]])
    assert times(data, time=None, onset="a", end="b") == [30]


def test_formats_that_are_not_read_are_named():
    both = io.BytesIO()
    with zipfile.ZipFile(both, "w") as archive:
        archive.writestr("a.csv", "t\n1\n")
        archive.writestr("b.csv", "t\n2\n")
    for data, message in [
        (both.getvalue(), "holds 'a.csv', 'b.csv'"),
        (gzip.compress(b"X\n\0\0\0\3"), "R's own"),
        (gzip.compress(b"t\n1\n" * 99)[:-9], "not a readable archive"),
        (b"<html><table>", "web page"),
    ]:
        with pytest.raises(DataError, match=message):
            times(data)
