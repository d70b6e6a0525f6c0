"""One sheet of an xlsx, ods or xls workbook, as a person who opens it would see it."""

import datetime as dt
import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from .._utils.messages import define
from .._utils.messages.entry import set_option
from ..exceptions import DataError, Lines, Notice, notice
from . import limits
from .files import XLS, reporting_damage
from .header import SEARCHED, Records, count_named, count_values, find_header, is_filled
from .layout import tabulate
from .markup import MOST_COLUMNS, Marks, OdsScanner, xlsx_marks
from .months import as_periods, period_shown
from .sheet import Sheet, tidy

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\x03\x04"
_ELAPSED_TIME = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)  # in a number format
type _Rows = list[list[Any]]

define("xlsb_not_read", "This is a binary .xlsb workbook.", "Save it as .xlsx.")
define(
    "sheet_not_chosen",
    "The workbook has several sheets: {sheets:quoted:20}.",
    set_option("Choose with {arg.sheet}.", "sheet"),
)
define(
    "sheet_assumed",
    "The sheet {title!r} was read, since it alone has the columns named. The workbook also "
    "has {others:quoted:20}.",
    set_option("For another, give {arg.sheet}.", "sheet"),
)
define("sheet_absent", "There is no sheet {sheet!r}. The sheets are {sheets:quoted:20}.")
define("header_of_two_rows", "The header has merged cells, and is read from {rows} together.")
define(
    "hidden_rows_read",
    "The sheet hides or filters out {rows}. Hidden rows are read like the others.",
)


class _Tab(NamedTuple):
    """A sheet that is yet to be read."""

    title: str
    visible: bool
    read: Callable[[], tuple[_Rows, Marks]]


def is_workbook(data: bytes) -> bool:
    """Say whether these bytes begin as a workbook's do."""
    return data.startswith((_OLD_OFFICE, _ZIP))


def workbook_sheet(data: bytes, wanted: str | None, keys: set[str]) -> Sheet:
    """Read the sheet of that name or number, or else the only one that could be meant."""
    is_xls = data.startswith(_OLD_OFFICE)
    with reporting_damage(XLS if is_xls else "xlsx or ods workbook"):
        tabs = _xls_tabs(data) if is_xls else _zipped_tabs(data)
        tab, assumed = _choose(tabs, keys) if wanted is None else (_named(tabs, wanted), [])
        rows, marks = tab.read()
        _write_periods(rows, marks)
    records = [record for record in enumerate(rows, 1) if is_filled(record[1])]
    assumed += _join_header_rows(records, marks, keys)
    sheet = tabulate(records, find_header(records, keys), "row", "")
    sheet.warnings.extend(assumed)
    _apply_marks(sheet, rows, marks)
    return sheet


def _write_periods(rows: _Rows, marks: Marks) -> None:
    """Turn the dates that stand for a month or a year into partial dates."""
    for (j, period), marked in marks.periods.items():
        filled = [rows[i] for i in marked if i < len(rows) and j < len(rows[i])]
        for row, cell in zip(filled, as_periods([row[j] for row in filled], period), strict=True):
            row[j] = cell


def _join_header_rows(records: Records, marks: Marks, keys: set[str]) -> list[Notice]:
    """Where merged headings stand over a row of names, put all the names in that lower row."""
    for i in range(min(len(records) - 2, SEARCHED)):
        upper_line, upper = records[i]
        line, lower = records[i + 1]
        if count_values(upper) > 1:  # the data have begun
            break
        merged = [area for area in marks.merged if area[0] == upper_line - 1]
        if not merged or line != upper_line + 1 or count_values(lower):
            continue
        names = _joined_names(upper, lower, merged)
        trial = [*records[:i], (line, names), *records[i + 2 : i + SEARCHED]]
        if names != lower and find_header(trial, keys) == i:
            records[i : i + 2] = [(line, names)]
            return [notice("header_of_two_rows", lines=Lines((upper_line, line), "row"))]
    return []


def _joined_names(
    upper: list[Any], lower: list[Any], merged: list[tuple[int, int, int, int]]
) -> list[Any]:
    """Name a column by its lower cell, by its upper if that is blank, or by both if it must."""
    headings = {
        j: tidy(upper[left])
        for _, _, left, right in merged
        for j in range(left, min(right, len(lower)))
        if right - left > 1 and left < len(upper)
    }
    is_title = len([cell for cell in upper if tidy(cell)]) < 2
    if is_title and all(bottom - top == 1 for top, bottom, _, _ in merged):
        return lower
    names = lower + [""] * (len(upper) - len(lower))
    counts = Counter(map(tidy, names))
    for j, name in enumerate(map(tidy, names)):
        if not name and j not in headings and j < len(upper):
            names[j] = upper[j]
        elif name and counts[name] > 1 and j in headings:
            names[j] = f"{headings[j]} {name}"
    return names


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


def _named(tabs: list[_Tab], wanted: str) -> _Tab:
    by_name = {str(number): tab for number, tab in enumerate(tabs, 1)}
    by_name |= {tab.title.strip().casefold(): tab for tab in tabs}
    key = str(wanted).strip().casefold()
    if key not in by_name:
        raise DataError(notice("sheet_absent", sheet=wanted, sheets=[tab.title for tab in tabs]))
    return by_name[key]


def _choose(tabs: list[_Tab], keys: set[str]) -> tuple[_Tab, list[Notice]]:
    """Return the only sheet that is filled, or else the only one with all the wanted names."""
    shown = [tab for tab in tabs if tab.visible] or tabs
    filled = [tab for tab in shown if len(shown) > 1 and any(map(is_filled, tab.read()[0]))]
    if len(filled) < 2:
        return (filled or shown)[0], []
    named = [tab for tab in filled if keys and _has_header(tab.read()[0], keys)]
    if len(named) != 1:
        raise DataError(notice("sheet_not_chosen", sheets=[tab.title for tab in filled]))
    others = [tab.title for tab in filled if tab is not named[0]]
    return named[0], [notice("sheet_assumed", title=named[0].title, others=others)]


def _has_header(rows: _Rows, keys: set[str]) -> bool:
    """Say whether the wanted names stand in a row, or two, above some values."""
    for i, row in enumerate(rows[:SEARCHED]):
        if count_named(rows[i - 1] + row if i else row, keys) == len(keys):
            below = rows[i + 1 : i + SEARCHED]
            places = [j for j, cell in enumerate(row) if count_named([cell], keys)]
            # A list of the variables has their names too, but only words below them.
            if count_values([cells[j] for cells in below for j in places if j < len(cells)]):
                return True
    return False


def _zipped_tabs(data: bytes) -> list[_Tab]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = zipfile.ZipFile(io.BytesIO(data))
    limits.check_unpacked(sum(part.file_size for part in archive.infolist()))
    if "xl/workbook.bin" in archive.namelist():
        raise DataError(notice("xlsb_not_read"))
    # Each sheet is scanned before calamine reads it, so that the limits are checked first.
    scan: Callable[[str], Marks] = partial(xlsx_marks, archive)
    if "content.xml" in archive.namelist():
        scan = OdsScanner(archive).sheets.__getitem__
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    @cache
    def read(title: str) -> tuple[_Rows, Marks]:
        marks = scan(title)
        sheet = book.get_sheet_by_name(title, load_merged_cells=False)  # the marks have them
        rows = sheet.to_python(skip_empty_area=False)
        _restore_cells(rows, marks)
        return rows, marks

    return [
        _Tab(sheet.name, sheet.visible == SheetVisibleEnum.Visible, partial(read, sheet.name))
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _restore_cells(rows: _Rows, marks: Marks) -> None:
    """Put back what calamine gives as a blank, as a rounded number or as a bare time of day."""
    for (i, j), cell in marks.cells.items():
        if j < MOST_COLUMNS:
            rows.extend([] for _ in range(i + 1 - len(rows)))
            rows[i] += [""] * (j + 1 - len(rows[i]))
            rows[i][j] = cell
    for (i, j), days in marks.negative.items():
        if isinstance(rows[i][j], dt.time | dt.date):
            try:
                rows[i][j] = marks.first_day + dt.timedelta(milliseconds=round(days * 86_400_000))
            except OverflowError:
                rows[i][j] = "#VALUE!"


def _xls_tabs(data: bytes) -> list[_Tab]:
    import xlrd  # calamine would give a cell with an error as blank, and does not see hidden rows

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    elapsed = {
        key
        for key, style in book.format_map.items()
        if _ELAPSED_TIME.search(style.format_str or "")
    }
    duration_styles = {i for i, style in enumerate(book.xf_list) if style.format_key in elapsed}
    shown = {key: period_shown(style.format_str or "") for key, style in book.format_map.items()}
    periods = [shown.get(style.format_key) for style in book.xf_list]

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR!")
        try:
            if cell.xf_index in duration_styles and isinstance(cell.value, float):
                return dt.timedelta(milliseconds=round(cell.value * 86_400_000))
            if cell.ctype == xlrd.XL_CELL_DATE:
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
        except OverflowError:
            return "#VALUE!"
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    @cache
    def read(number: int) -> tuple[_Rows, Marks]:
        sheet = book.sheet_by_index(number)
        limits.check_cells(sheet.nrows * sheet.ncols, workbook=True)
        hidden = [range(i, i + 1) for i, row in sorted(sheet.rowinfo_map.items()) if row.hidden]
        rows = [list(map(value, row)) for row in sheet.get_rows()]
        marks = Marks({}, sheet.merged_cells, hidden)
        for i, row in enumerate(sheet.get_rows() if any(periods) else ()):
            for j, cell in enumerate(row):
                if cell.ctype == xlrd.XL_CELL_DATE and (period := periods[cell.xf_index]):
                    marks.periods.setdefault((j, period), []).append(i)
        return rows, marks

    return [_Tab(s.name, not s.visibility, partial(read, s.number)) for s in book.sheets()]
