"""One sheet of an xlsx, ods or xls workbook, as a person who opens it would see it."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..exceptions import DataError, notice
from . import limits
from .files import XLS, reporting_damage
from .layout import find_header, is_filled, tabulate
from .markup import Marks, OdsScanner, xlsx_marks
from .sheet import Sheet

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\x03\x04"
_MOST_COLUMNS = 2**14  # in a sheet
_Rows: TypeAlias = list[list[Any]]


class _Tab(NamedTuple):
    """A sheet that is yet to be read."""

    title: str
    visible: bool
    rows: Callable[[], Iterable[Iterable[Any]]]
    marks: Callable[[], Marks]


def is_workbook(data: bytes) -> bool:
    """Say whether these bytes begin as a workbook's do."""
    return data.startswith((_OLD_OFFICE, _ZIP))


def workbook_sheet(data: bytes, wanted: str | None, keys: set[str]) -> Sheet:
    """Read the sheet of that name or number, or else the only one that is filled."""
    is_xls = data.startswith(_OLD_OFFICE)
    with reporting_damage(XLS if is_xls else "xlsx or ods workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it skips
        tab = _choose(_xls_tabs(data) if is_xls else _zipped_tabs(data), wanted)
        rows = _cells(tab)
        marks = tab.marks()
        for (i, j), text in marks.cells.items():
            if i < len(rows) and j < _MOST_COLUMNS:
                rows[i] += [""] * (j + 1 - len(rows[i]))
                rows[i][j] = text
    records = [record for record in enumerate(rows, 1) if is_filled(record[1])]
    sheet = tabulate(records, find_header(records, keys), "row", "")
    _apply_marks(sheet, rows, marks)
    return sheet


def _apply_marks(sheet: Sheet, rows: _Rows, marks: Marks) -> None:
    """Spread merged cells over the data that they cover, and tell of hidden rows."""
    for top, bottom, left, right in marks.merged:
        first, stop = np.searchsorted(sheet.lines, [top + 1, bottom + 1])
        if first < stop and sheet.lines[first] == top + 1 and left < len(rows[top]):
            for place, column in zip(sheet.workbook_columns, sheet.columns, strict=True):
                if left <= place < right:
                    column[first:stop] = rows[top][left]
    hidden = np.zeros(len(sheet.lines), bool)
    for span in marks.hidden:
        first, stop = np.searchsorted(sheet.lines, [span.start + 1, span.stop + 1])
        hidden[first:stop] = True
    if hidden.any():
        sheet.warnings.append(notice("hidden_rows_read", lines=sheet.locate(hidden)))


def _choose(tabs: list[_Tab], wanted: str | None) -> _Tab:
    if wanted is None:
        shown = [tab for tab in tabs if tab.visible] or tabs
        filled = [tab for tab in shown if len(shown) > 1 and _is_used(tab)]
        if len(filled) > 1:
            raise DataError(notice("sheet_not_chosen", sheets=[tab.title for tab in filled]))
        return (filled or shown)[0]
    by_name = {str(number): tab for number, tab in enumerate(tabs, 1)}
    by_name |= {tab.title.strip().casefold(): tab for tab in tabs}
    key = str(wanted).strip().casefold()
    if key not in by_name:
        raise DataError(notice("sheet_absent", sheet=wanted, sheets=[tab.title for tab in tabs]))
    return by_name[key]


def _is_used(tab: _Tab) -> bool:
    return any(value not in (None, "") for row in tab.rows() for value in row)


def _cells(tab: _Tab) -> _Rows:
    rows = []
    count = 0
    for row in tab.rows():
        rows.append(["" if value is None else value for value in row])
        count += max(len(rows[-1]), 25)  # so that endless blank rows meet the limit too
        limits.check_cells(count, workbook=True)
    return rows


def _zipped_tabs(data: bytes) -> list[_Tab]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    limits.check_unpacked(sum(part.file_size for part in archive.infolist()))
    if "xl/workbook.bin" in archive.namelist():
        raise DataError(notice("xlsb_not_read"))
    if "content.xml" in archive.namelist():
        return _ods_tabs(data, archive)
    return _xlsx_tabs(data, archive)


def _xlsx_tabs(data: bytes, archive: zipfile.ZipFile) -> list[_Tab]:
    import openpyxl  # it streams, and unlike calamine it keeps errors and dates before 1900

    sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some writers state them wrongly
    return [
        _Tab(
            sheet.title,
            sheet.sheet_state == "visible",
            partial(sheet.iter_rows, values_only=True),
            partial(xlsx_marks, archive, sheet.title),
        )
        for sheet in sheets
    ]


def _ods_tabs(data: bytes, archive: zipfile.ZipFile) -> list[_Tab]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    marks = OdsScanner(archive).sheets  # first, since calamine writes every repeat out
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def rows(title: str) -> _Rows:
        values = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        height = max((i + 1 for i, _ in marks[title].cells), default=0)
        return values + [[] for _ in range(height - len(values))]

    return [
        _Tab(
            sheet.name,
            sheet.visible == SheetVisibleEnum.Visible,
            partial(rows, sheet.name),
            partial(marks.__getitem__, sheet.name),
        )
        for sheet in book.sheets_metadata
    ]


def _xls_tabs(data: bytes) -> list[_Tab]:
    import xlrd  # calamine would give a cell with an error as blank

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR!")
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any) -> Iterable[Iterable[Any]]:
        return (map(value, row) for row in sheet.get_rows())

    def marks(sheet: Any) -> Marks:
        hidden = [range(i, i + 1) for i, row in sorted(sheet.rowinfo_map.items()) if row.hidden]
        return Marks({}, sheet.merged_cells, hidden)

    return [
        _Tab(s.name, not s.visibility, partial(rows, s), partial(marks, s)) for s in book.sheets()
    ]
