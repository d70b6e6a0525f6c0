import datetime as dt
import io

import numpy as np
import pytest

from sklsurv_lb.tables import limits

from ..helpers import command_refuses
from .reading import VISITS, load, read, rewritten, times, xlsx
from .samples import workbook
from .test_markup import ONE, ods


def test_merged_cells_hidden_rows_and_hidden_sheets():
    def change(sheet):
        sheet.merge_cells("B2:B3")
        sheet.row_dimensions[4].hidden = True
        lists = sheet.parent.create_sheet("Lists")
        lists["A1"], lists.sheet_state = "yes", "hidden"

    study = load(xlsx([list(VISITS), [1, 5], [2], [3]], change), **VISITS)
    assert study.y["right"].tolist() == [5, 5, np.inf]
    assert [(str(w)[:15], w.lines.numbers) for w in study.warnings] == [("The sheet hides", (4,))]


def test_a_workbook_keeps_dates_before_1900():
    data = xlsx([["a", "b"], [dt.date(1867, 1, 1), dt.date(1867, 1, 31)]])
    assert times(data, time=None, onset="a", end="b") == [30]
    assert read(data)[0]["a"].dt.date.tolist() == [dt.date(1867, 1, 1)]


def test_escapes_are_undone():
    data = rewritten(xlsx([["t", "g"], [1, "Placebo!"], [2, "Placebo"]]), (b"o!", b"o_x000D_"))
    assert read(data)[0]["g"].tolist() == ["Placebo", "Placebo"]


STRICT = [
    (
        b"schemas.openxmlformats.org/spreadsheetml/2006/main",
        b"purl.oclc.org/ooxml/spreadsheetml/main",
    ),
    (
        b"schemas.openxmlformats.org/officeDocument/2006/relationships",
        b"purl.oclc.org/ooxml/officeDocument/relationships",
    ),
    (b't="n"><v>43831</v>', b't="d"><v>2020-01-01</v>'),
]
ODD_STYLES = [
    (b"<patternFill", b'<patternFill shade="1"'),
    (b'<family val="2"', b'<family val="34"'),
]


@pytest.mark.parametrize("replacements", [STRICT, ODD_STYLES], ids=["strict", "styles"])
def test_what_other_programs_write(replacements):
    data = xlsx([["a", "b"], [dt.date(2020, 1, 1), dt.date(2020, 1, 31)]])
    assert times(rewritten(data, *replacements), time=None, onset="a", end="b") == [30]


@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!", "#N/A"])
def test_a_newer_error_spoils_only_its_cell(error):
    data = rewritten(xlsx([["t", "x"], [1, "#REF!"]]), (b"#REF!", error.encode()))
    assert times(data) == [1]
    assert read(data)[1] == ([] if error == "#N/A" else ["column_left_as_text"])


def test_long_whole_numbers_are_kept():
    data = rewritten(xlsx([["id"], [71], [72]]), (b"<v>7", b"<v>900719925474099"))
    assert read(data)[0]["id"].tolist() == [9007199254740991, 9007199254740992]


@pytest.mark.parametrize("merges", [["B1:C1", "D1:E1"], ["A1:A2", "B1:C1", "D1:E1"]])
def test_a_header_of_two_rows(merges):
    rows = [["id", "Follow-up", None, "Surgery"], [None, "t", "done", "age", "done"]]
    rows += [[1, 5, 1, 60, 0], [2, 7, 0, 70, 1]]
    data = xlsx(rows, lambda sheet: [sheet.merge_cells(area) for area in merges])
    table, codes = read(data)
    assert table.columns.tolist() == ["id", "t", "Follow-up done", "age", "Surgery done"]
    assert codes == ["header_of_two_rows"]
    assert times(data, group="id", event="Surgery done") == [5, 7]


def test_a_merged_title_names_no_column():
    data = xlsx([["Study"], [None, "t"], [1, 5], [2, 7]], lambda sheet: sheet.merge_cells("A1:B1"))
    table, codes = read(data)
    assert (table.columns.tolist(), codes) == (["column 1", "t"], [])


@pytest.mark.parametrize(
    "notes", [[["Read me"]], [["name", "meaning"], ["t", "days"], ["e", "died"]]]
)
def test_the_sheet_with_the_named_columns_is_read_and_said(notes):
    data = workbook(notes, [["t", "e"], [5, 1]])
    study = load(data, time="t", design="truncated")
    assert (study.y["time"].tolist(), study.warnings[0].facts["title"]) == ([5], "Part 2")
    with command_refuses("several sheets"):
        read(data)


def test_durations_over_a_day():
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    sheet = book.add_sheet("A")
    sheet.write(0, 0, "left")
    sheet.write(1, 0, 2.5, xlwt.easyxf(num_format_str="[h]:mm:ss"))
    old = io.BytesIO()
    book.save(old)
    cell = '<table:table-cell office:value-type="time" office:time-value="PT60H00M00S"/>'
    for data in (
        old.getvalue(),
        xlsx([["left"], [dt.timedelta(hours=60)]]),
        ods(f"<table:table-row>{cell}{ONE}</table:table-row>"),
    ):
        assert read(data)[0]["left"].tolist() == times(data, time="left") == [2.5]


def test_a_far_cell_is_refused_before_its_rectangle_is_made():
    with command_refuses("limit of 50,000,000 cells"):
        read(xlsx([["t"], [1]], lambda sheet: sheet.cell(10**6, 16_000, "x")))


def test_cells_are_counted_before_they_are_parsed(monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_CELLS", 99)
    monkeypatch.setattr("sklsurv_lb.tables.markup._XlsxScanner", None)  # it must not be reached
    with command_refuses("limit of 99 cells"):
        read(xlsx([[1] * 50] * 2))
