import datetime as dt
import io

import pandas as pd
import pytest

from sklsurv_lb.tables.months import period_shown
from sklsurv_lb.tables.stored_dates import as_dates

from .reading import load, read, xlsx

FIRSTS = [dt.date(2013, 5, 1), dt.date(2013, 9, 1), dt.date(2014, 2, 1)]
MONTHS = ["2013-05", "2013-09", "2014-02"]
END = dt.date(2015, 3, 17)
ROLES = {"onset": "a", "end": "b", "design": "truncated"}


def as_xlsx(dates, layout="mmm-yy"):
    def show(sheet):
        for cell in sheet["A"][1:]:
            cell.number_format = layout

    return xlsx([["a", "b"], *([date, END] for date in dates)], show)


def as_xls(dates):
    import xlwt

    book, out = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("data")
    sheet.write(0, 0, "a")
    sheet.write(0, 1, "b")
    for i, date in enumerate(dates, 1):
        sheet.write(i, 0, date, xlwt.easyxf(num_format_str="MMM-YY"))
        sheet.write(i, 1, END, xlwt.easyxf(num_format_str="DD/MM/YYYY"))
    book.save(out)
    return out.getvalue()


def as_ods(dates):
    from odf import number, opendocument, style, table, text

    book, out = opendocument.OpenDocumentSpreadsheet(), io.BytesIO()
    layout = number.DateStyle(name="N1")
    layout.addElement(number.Month())
    layout.addElement(number.Year())
    book.styles.addElement(layout)
    book.automaticstyles.addElement(style.Style(name="c", family="table-cell", datastylename="N1"))
    sheet = table.Table(name="data")
    sheet.addElement(table.TableColumn(defaultcellstylename="c"))
    for cells in [["a", "b"], *([date, END] for date in dates)]:
        sheet.addElement(row := table.TableRow())
        for value in cells:
            kind = {"valuetype": "date", "datevalue": str(value)}
            cell = table.TableCell(**{"valuetype": "string"} if isinstance(value, str) else kind)
            cell.addElement(text.P(text=str(value)))
            row.addElement(cell)
    book.spreadsheet.addElement(sheet)
    book.write(out)
    return out.getvalue()


@pytest.mark.parametrize("write", [as_xlsx, lambda d: as_xlsx(d, "mm/yyyy"), as_xls, as_ods])
def test_a_cell_shown_as_a_month_is_read_as_that_month_typed(write):
    typed = "a,b\n" + "".join(f"{month},{END}\n" for month in MONTHS)
    stored, expected = (load(d, **ROLES, partial_dates="middle") for d in (write(FIRSTS), typed))
    assert stored.y["time"].tolist() == expected.y["time"].tolist()
    with pytest.raises(ValueError, match="2013-05"):
        load(write(FIRSTS), **ROLES)


def test_days_that_a_format_only_hides_are_kept():
    dates = [FIRSTS[0], dt.date(2013, 9, 12), dt.date(2014, 2, 27)]
    assert read(as_xlsx(dates))[0]["a"].dt.date.tolist() == dates


@pytest.mark.parametrize(
    ("layout", "period"),
    [
        ("[$-en-US]mmmm\\ yyyy;@", "month"),
        ('mmmm "de" yyyy', "month"),
        ("yyyy", "year"),
        ("d-mmm-yy", None),
        ("mm:ss", None),
        ('0.0 "years"', None),
    ],
)
def test_what_a_format_shows(layout, period):
    assert period_shown(layout) == period


@pytest.mark.parametrize(
    ("reader", "layout", "count", "expected"),
    [
        ("read_xport", "MONYY7.", 31, "1960-02"),
        ("read_xport", "YYMMDD10.", 31, dt.date(1960, 2, 1)),
        ("read_sav", "MOYR8", 137_775 * 86_400, "1960-01"),
        ("read_dta", "%tdMon_CCYY", 31, "1960-02"),
        ("read_dta", "%tdCCYY", 366, "1961"),
        ("read_dta", "%td", 31, dt.date(1960, 2, 1)),
    ],
)
def test_months_in_the_files_of_statistical_programs(reader, layout, count, expected):
    assert as_dates(pd.Series([count]), reader, layout)[0] == expected


@pytest.mark.parametrize(("last", "count"), [(FIRSTS[0], 1), (dt.date(2014, 2, 2), 0)])
def test_dates_that_are_all_a_first_draw_a_warning(last, count):
    study = load("a,b\n" + "".join(f"{date},{END}\n" for date in [*FIRSTS, last]), **ROLES)
    assert [problem.code for problem in study.warnings].count("dates_all_on_a_first") == count
