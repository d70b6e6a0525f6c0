import io
import zipfile

import numpy as np
import pytest

from sklsurv_lb import DataWarning, read_table
from sklsurv_lb.tables import limits

from ..helpers import command_refuses
from .reading import VISITS, load, times, xlsx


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
    with command_refuses(r"no saved value in rows 2, 4 \(at B2, B4\)"):
        load(xlsx(rows), **VISITS)
    with pytest.warns(DataWarning, match="at B2, B4"):
        assert read_table(io.BytesIO(xlsx(rows)))["right"].isna().sum() == 1
    formula = f'<table:table-row>{ONE}<table:table-cell table:formula="of:=1+1"/></table:table-row>'
    with command_refuses(r"no saved value.*at B2"):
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
        with command_refuses("no saved value"):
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
    with command_refuses(r"'x' holds #REF! in row 3 \(at B3\)"):
        times(xlsx([["t", "x"], [2, 1], [3, "#REF!"]]), **{role: "x"}, **coding)
    with command_refuses("'x' holds #DIV/0! in line 3"):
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
        with command_refuses(r"#REF! in row 2 \(at B2\)"):
            load(data, **VISITS)


def test_repeats_in_an_ods_count_towards_the_limit(monkeypatch):
    data = ods(f'<table:table-row table:number-rows-repeated="900">{ONE}</table:table-row>')
    assert len(load(data, **VISITS).y) == 900
    monkeypatch.setattr(limits, "WORKBOOK_CELLS", 1000)
    monkeypatch.setattr("python_calamine.CalamineWorkbook", None)  # it must not be reached
    with command_refuses("limit of 1,000 cells"):
        load(data, **VISITS)
