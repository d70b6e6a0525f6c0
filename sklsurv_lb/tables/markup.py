"""What a person sees in a workbook, and the readers of its values do not pass on."""

import datetime as dt
import posixpath
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any
from xml.parsers import expat

from .._utils.messages import define
from ..exceptions import DataError, notice
from . import limits
from .months import period_shown
from .sheet import UNSAVED

_Attributes = dict[str, str]
_TRUE = ("1", "true")
_TEXT_TYPES = ("str", "inlineStr")
_DURATION = re.compile(r"PT(\d{1,9})H(\d\d?)M(\d\d?(?:\.\d+)?)S")
_BLOCK = 2**20  # bytes
MOST_COLUMNS = 2**14  # in a sheet

define(
    "workbook_declares_document_type",
    "The file is not a readable xlsx or ods workbook (it declares a document type).",
)


@dataclass
class Marks:
    """What calamine leaves out of one sheet. Rows and columns are counted from 0.

    Attributes
    ----------
    cells : dict
        Errors, formulas with no saved value, whole numbers too long for a float, and durations
        that calamine leaves as text.
    merged : list of tuple
        Each range's first row, the row after its last, and the same for its columns.
    hidden : list of range
        Rows.
    negative : dict
        Negative numbers that have a style, since as dates they lose their day.
    first_day : datetime.datetime
        The day that such numbers count from.
    periods : dict
        By a column and "month" or "year", the rows whose format shows no more than that.
    """

    cells: dict[tuple[int, int], Any] = field(default_factory=dict)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    hidden: list[range] = field(default_factory=list)
    negative: dict[tuple[int, int], float] = field(default_factory=dict)
    first_day: dt.datetime = dt.datetime(1899, 12, 30)
    periods: dict[tuple[int, str], list[int]] = field(default_factory=dict)


def _scan(
    archive: zipfile.ZipFile,
    path: str,
    on_element: Callable[[str, _Attributes], None],
    on_text: Callable[[str], None] | None = None,
) -> None:
    """Stream a part's elements, by their names without prefixes, and its text."""

    def refuse_document_type(*_: Any) -> None:
        raise DataError(notice("workbook_declares_document_type"))

    def start_element(name: str, attributes: _Attributes) -> None:
        on_element(name[name.find(":") + 1 :], attributes)

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse_document_type  # its entities could expand without end
    parser.buffer_text = True
    parser.StartElementHandler = start_element
    parser.CharacterDataHandler = on_text
    with archive.open(path) as part:
        parser.ParseFile(part)


def _elements(archive: zipfile.ZipFile, path: str) -> list[tuple[str, _Attributes]]:
    elements: list[tuple[str, _Attributes]] = []
    _scan(archive, path, lambda name, attributes: elements.append((name, attributes)))
    return elements


def _links(archive: zipfile.ZipFile, path: str) -> list[tuple[_Attributes, str]]:
    """Return the parts that a part refers to, each with its place in the archive."""
    folder, name = posixpath.split(path)
    relations = _elements(archive, posixpath.join(folder, "_rels", f"{name}.rels"))
    return [
        (link, posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/"))
        for _, link in relations
        if "Target" in link
    ]


def xlsx_marks(archive: zipfile.ZipFile, title: str) -> Marks:
    """Scan one sheet of an xlsx workbook, and refuse it if it spans too many cells."""
    book_path = next(
        path for link, path in _links(archive, "") if link["Type"].endswith("/officeDocument")
    )
    book = _elements(archive, book_path)
    sheets = {attributes["name"]: attributes for name, attributes in book if name == "sheet"}
    link_id = next(value for name, value in sheets[title].items() if name.endswith(":id"))
    links = _links(archive, book_path)
    sheet_path = next(path for link, path in links if link["Id"] == link_id)
    _check_cell_count(archive, sheet_path)
    scanner = _XlsxScanner(_period_styles(archive, links))
    _scan(archive, sheet_path, scanner.on_element, scanner.on_text)
    # Programs that cannot calculate save 0 for every formula, and ask to have that put right.
    asks_to_calculate = any(attributes.get("fullCalcOnLoad") in _TRUE for _, attributes in book)
    saved = scanner.saved_values
    is_stale = asks_to_calculate and all(value in (None, "0") for value in saved.values())
    scanner.marks.cells |= {cell: UNSAVED for cell in saved if is_stale or saved[cell] is None}
    if any(attributes.get("date1904") in _TRUE for _, attributes in book):
        scanner.marks.first_day = dt.datetime(1904, 1, 1)
    return scanner.marks


def _period_styles(
    archive: zipfile.ZipFile, links: list[tuple[_Attributes, str]]
) -> dict[str, str]:
    """Return the numbers of the styles that show only a "month" or a "year", with that word."""
    paths = [path for link, path in links if link.get("Type", "").endswith("/styles")]
    formats = {"17": "mmm-yy"}  # which is built in, and so not listed
    styles: list[str] = []
    section = ""
    for name, attributes in (
        _elements(archive, paths[0]) if paths and paths[0] in archive.namelist() else []
    ):
        if name in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = name
        elif (section, name) == ("numFmts", "numFmt"):
            formats[attributes.get("numFmtId", "")] = attributes.get("formatCode", "")
        elif (section, name) == ("cellXfs", "xf"):
            styles.append(formats.get(attributes.get("numFmtId", "0"), ""))
    return {str(i): period for i, style in enumerate(styles) if (period := period_shown(style))}


def _check_cell_count(archive: zipfile.ZipFile, path: str) -> None:
    """Refuse a sheet of too many cells from its bytes, which is far quicker than parsing them."""
    if archive.getinfo(path).file_size < limits.WORKBOOK_CELLS * len("<c></c>"):
        return
    count = 0
    with archive.open(path) as part:
        block = part.read(_BLOCK)
        root = re.search(rb"<(\w+:)?worksheet", block)
        end_tag = b"</%sc>" % ((root and root[1]) or b"")
        while block:
            count += block.count(end_tag)
            limits.check_cells(count, workbook=True)
            block = block[1 - len(end_tag) :] + more if (more := part.read(_BLOCK)) else b""


@lru_cache(maxsize=2**14)
def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _position(reference: str) -> tuple[int, int]:
    """Return the row and the column, from 0, of a reference such as B2."""
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]) - 1, _column_number(letters)


class _XlsxScanner:
    """Collects a sheet's `Marks`, and the value that was saved with each formula."""

    def __init__(self, period_styles: dict[str, str]) -> None:
        self.marks = Marks()
        self._period_styles = period_styles
        self.saved_values: dict[tuple[int, int], str | None] = {}
        self._element = ""
        self._row = -1
        self._cell = (-1, -1)
        self._attributes: _Attributes = {}
        self._height = 0
        self._width = 0

    def on_element(self, name: str, attributes: _Attributes) -> None:
        self._element = name
        if name == "c":
            # A cell that does not give its place follows the one before.
            reference = attributes.get("r")
            self._cell = _position(reference) if reference else (self._row, self._cell[1] + 1)
            self._attributes = attributes
        elif name in ("v", "is", "f") and self._cell[1] >= 0:
            self._extend_area()
            if name == "f":
                self.saved_values[self._cell] = None
            elif self._cell in self.saved_values and self._attributes.get("t") in _TEXT_TYPES:
                self.saved_values[self._cell] = ""  # a formula may well give empty text
        elif name == "row":
            self._row = int(float(attributes.get("r", self._row + 2))) - 1
            self._cell = (self._row, -1)
            if attributes.get("hidden") in _TRUE:
                self.marks.hidden.append(range(self._row, self._row + 1))
        elif name == "mergeCell" and ":" in attributes["ref"]:
            (top, left), (bottom, right) = map(_position, attributes["ref"].split(":"))
            self.marks.merged.append((top, bottom + 1, left, right + 1))
        elif name == "extLst":  # its formulas belong to no cell
            self._cell = (self._row, -1)

    def on_text(self, text: str) -> None:
        text = text.strip()
        if self._element != "v" or not text:
            return
        if self._cell in self.saved_values:
            self.saved_values[self._cell] = text
        if period := self._period_styles.get(self._attributes.get("s", "0")):
            self.marks.periods.setdefault((self._cell[1], period), []).append(self._cell[0])
        cell_type = self._attributes.get("t", "n")
        if cell_type == "e":
            self.marks.cells[self._cell] = text
        elif cell_type == "n" and len(text) > 15 and text.lstrip("-").isdecimal():
            self.marks.cells[self._cell] = int(text)
        elif cell_type == "n" and text[0] == "-" and "s" in self._attributes:
            self.marks.negative[self._cell] = float(text)

    def _extend_area(self) -> None:
        """Check the rectangle that holds the cells, for all of which calamine takes memory."""
        row, column = self._cell
        if row >= self._height or column >= self._width:
            self._height = max(self._height, row + 1)
            self._width = max(self._width, column + 1)
            # An empty row costs as much as some cells do.
            limits.check_cells(self._height * max(self._width, 25), workbook=True)


class OdsScanner:
    """The `Marks` of each sheet of an ods workbook, whose repeats must keep within the limits."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.sheets: dict[str, Marks] = {}
        self._marks = Marks()
        # One element stands for all the rows and columns over which it is repeated.
        self._rows = range(0)
        self._columns = range(0)
        self._height = 0
        self._width = 0
        self._cells_in_earlier_sheets = 0
        self._characters = 0
        self._is_error = False
        self._date_parts: dict[str, set[str]] = {}  # what each format of a date shows
        self._parts: set[str] = set()  # those of the format that is being read
        self._formats: dict[str, str] = {}  # of each style
        self._column_styles: list[str] = []
        if "styles.xml" in archive.namelist():
            _scan(archive, "styles.xml", self._on_element)
        _scan(archive, "content.xml", self._on_element, self._on_text)

    def _on_element(self, name: str, prefixed: _Attributes) -> None:
        attributes = {key[key.find(":") + 1 :]: value for key, value in prefixed.items()}
        if name == "table":
            self._marks = Marks()
            self.sheets[attributes.get("name", "")] = self._marks
            self._cells_in_earlier_sheets += self._height * self._width
            self._rows = range(0)
            self._height = 0
            self._width = 0
            self._column_styles = []
        elif name == "table-column":
            count = int(attributes.get("number-columns-repeated", 1))
            count = min(count, MOST_COLUMNS - len(self._column_styles))
            self._column_styles += [attributes.get("default-cell-style-name", "")] * count
        elif name == "table-row":
            count = int(attributes.get("number-rows-repeated", 1))
            self._rows = range(self._rows.stop, self._rows.stop + count)
            self._columns = range(0)
            if attributes.get("visibility", "visible") != "visible":
                self._marks.hidden.append(self._rows)
        elif name in ("table-cell", "covered-table-cell"):
            count = int(attributes.get("number-columns-repeated", 1))
            self._columns = range(self._columns.stop, self._columns.stop + count)
            self._is_error = prefixed.get("calcext:value-type") == "error"
            self._on_cell(attributes)
        elif name == "s":  # a run of spaces
            self._count_characters(int(attributes.get("c", 1)))
        elif name == "style":
            self._formats[attributes.get("name", "")] = attributes.get("data-style-name", "")
        elif name.endswith("-style"):
            self._parts = self._date_parts[attributes.get("name", "")] = set()
        elif name in ("year", "month", "day", "hours"):
            self._parts.add(name)

    def _on_cell(self, attributes: _Attributes) -> None:
        if "value-type" in attributes or "formula" in attributes:
            self._height = self._rows.stop
            self._width = max(self._width, self._columns.stop)
            n_cells = self._cells_in_earlier_sheets + self._height * self._width
            limits.check_cells(n_cells, workbook=True)
            self._count_characters(len(attributes.get("string-value", "")))
        if self._is_error:
            self._mark("#ERROR!")
        elif "formula" in attributes and "value-type" not in attributes:
            self._mark(UNSAVED)
        elif elapsed := _DURATION.fullmatch(attributes.get("time-value", "")):
            hours, minutes, seconds = map(float, elapsed.groups())
            if hours >= 24:
                self._mark(dt.timedelta(hours=hours, minutes=minutes, seconds=seconds))
        if "date-value" in attributes:
            self._mark_periods(attributes.get("style-name"))
        down = int(attributes.get("number-rows-spanned", 1))
        across = int(attributes.get("number-columns-spanned", 1))
        if down * across > 1:
            top = self._rows.start
            left = self._columns.start
            self._marks.merged.append((top, top + down, left, left + across))

    def _mark_periods(self, own_style: str | None) -> None:
        for j in self._columns:
            style = own_style or "".join(self._column_styles[j : j + 1])
            parts = self._date_parts.get(self._formats.get(style, ""))
            if parts in ({"year"}, {"year", "month"}):
                period = "month" if "month" in parts else "year"
                self._marks.periods.setdefault((j, period), []).extend(self._rows)

    def _mark(self, cell: Any) -> None:
        self._marks.cells |= {(i, j): cell for i in self._rows for j in self._columns}

    def _on_text(self, text: str) -> None:
        self._count_characters(len(text.strip()))
        if self._is_error and re.fullmatch(r"#(N/A|REF!|DIV/0!|VALUE!|NAME\?)", text):
            self._mark(text)

    def _count_characters(self, characters: int) -> None:
        self._characters += characters * len(self._rows) * len(self._columns)
        limits.check_unpacked(self._characters)
