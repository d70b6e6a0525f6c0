"""What a person sees in a workbook, and the readers of its values do not pass on."""

import posixpath
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from . import limits
from .sheet import UNSAVED

_Attributes = dict[str, str]


@dataclass
class Marks:
    """One sheet's cells without a usable value, merged ranges and hidden rows, counted from 0."""

    cells: dict[tuple[int, int], str] = field(default_factory=dict)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)  # rows, then columns
    hidden: list[range] = field(default_factory=list)


def _scan(
    archive: zipfile.ZipFile,
    path: str,
    start: Callable[[str, _Attributes], None],
    text: Callable[[str], None] | None = None,
) -> None:
    """Stream a part's elements, by their names without prefixes, and its text."""

    def refuse(*_: Any) -> None:
        raise ValueError("it declares a document type")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda name, found: start(name[name.find(":") + 1 :], found)
    parser.CharacterDataHandler = text
    with archive.open(path) as part:
        parser.ParseFile(part)


def _elements(archive: zipfile.ZipFile, path: str) -> list[tuple[str, _Attributes]]:
    found: list[tuple[str, _Attributes]] = []
    _scan(archive, path, lambda name, attributes: found.append((name, attributes)))
    return found


def _links(archive: zipfile.ZipFile, path: str) -> list[tuple[_Attributes, str]]:
    """Return the parts that a part refers to, each with its place in the archive."""
    folder, name = posixpath.split(path)
    found = _elements(archive, posixpath.join(folder, "_rels", f"{name}.rels"))
    links = [link for _, link in found if "Target" in link]
    return [(k, posixpath.normpath(posixpath.join(folder, k["Target"])).lstrip("/")) for k in links]


def xlsx_marks(archive: zipfile.ZipFile, title: str) -> Marks:
    """Survey one sheet of an xlsx workbook."""
    path = next(to for link, to in _links(archive, "") if link["Type"].endswith("/officeDocument"))
    book = _elements(archive, path)
    sheet = next(found for name, found in book if name == "sheet" and found["name"] == title)
    key = next(value for name, value in sheet.items() if name.endswith(":id"))
    survey = _XlsxSurvey()
    part = next(to for link, to in _links(archive, path) if link["Id"] == key)
    _scan(archive, part, survey.start, survey.text)
    # Programs that cannot calculate save 0 for every formula, and ask to have that put right.
    stale = any(found.get("fullCalcOnLoad") in ("1", "true") for _, found in book)
    stale &= all(value in (None, "0") for value in survey.formulas.values())
    survey.marks.cells = {k: UNSAVED for k, v in survey.formulas.items() if v is None or stale}
    return survey.marks


def _position(reference: str) -> tuple[int, int]:
    letters, column = reference.rstrip("0123456789"), 0
    for letter in letters:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(reference[len(letters) :]) - 1, column - 1


class _XlsxSurvey:
    def __init__(self) -> None:
        self.marks, self.row, self.passed = Marks(), -1, -1
        self.formulas: dict[tuple[int, int], str | None] = {}  # with their saved values
        self.last, self.type, self.inside = "", "", ""
        self.formula: tuple[int, int] | None = None

    def start(self, name: str, found: _Attributes) -> None:
        self.inside = name
        if name == "c":  # one that does not give its place follows the last that did
            self.last, self.passed = (
                (found["r"], 0) if "r" in found else (self.last, self.passed + 1)
            )
            self.type, self.formula = found.get("t", ""), None
        elif name == "f" and self.passed >= 0:
            self.formula = self.row, self.passed + (_position(self.last)[1] if self.last else 0)
            self.formulas[self.formula] = None
        elif name in ("v", "is") and self.formula and self.type in ("str", "inlineStr"):
            self.formulas[self.formula] = ""  # a formula may well give empty text
        elif name == "row":
            self.row = int(float(found.get("r", self.row + 2))) - 1
            self.last, self.passed = "", -1
            if found.get("hidden") in ("1", "true"):
                self.marks.hidden.append(range(self.row, self.row + 1))
        elif name == "mergeCell" and ":" in found["ref"]:
            (top, left), (bottom, right) = map(_position, found["ref"].split(":"))
            self.marks.merged.append((top, bottom + 1, left, right + 1))
        elif name == "extLst":  # its formulas belong to no cell
            self.passed = -1

    def text(self, text: str) -> None:
        if self.inside == "v" and self.formula and text.strip():
            self.formulas[self.formula] = text.strip()


class OdsSurvey:
    """The `Marks` of each sheet of an ods workbook, whose repeats must keep within the limits."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.sheets: dict[str, Marks] = {}
        self._marks, self._rows, self._columns = Marks(), range(0), range(0)
        self._before = self._height = self._width = self._characters = 0
        self._error = False
        _scan(archive, "content.xml", self._start, self._text)

    def _start(self, name: str, attributes: _Attributes) -> None:
        found = {key[key.find(":") + 1 :]: value for key, value in attributes.items()}
        if name == "table":
            self._marks = self.sheets[found.get("name", "")] = Marks()
            self._before += self._height * self._width
            self._rows, self._height, self._width = range(0), 0, 0
        elif name == "table-row":
            first, count = self._rows.stop, int(found.get("number-rows-repeated", 1))
            self._rows, self._columns = range(first, first + count), range(0)
            if found.get("visibility", "visible") != "visible":
                self._marks.hidden.append(self._rows)
        elif name in ("table-cell", "covered-table-cell"):
            first, count = self._columns.stop, int(found.get("number-columns-repeated", 1))
            self._columns = range(first, first + count)
            self._error = attributes.get("calcext:value-type") == "error"
            self._cell(found)
        elif name == "s":  # a run of spaces
            self._grow(int(found.get("c", 1)))

    def _cell(self, found: _Attributes) -> None:
        if "value-type" in found or "formula" in found:
            self._height, self._width = self._rows.stop, max(self._width, self._columns.stop)
            limits.check_cells(self._before + self._height * self._width, workbook=True)
            self._grow(len(found.get("string-value", "")))
        if self._error:
            self._mark("#ERROR!")
        elif "formula" in found and "value-type" not in found:
            self._mark(UNSAVED)
        down, across = (int(found.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down * across > 1:
            row, column = self._rows.start, self._columns.start
            self._marks.merged.append((row, row + down, column, column + across))

    def _mark(self, text: str) -> None:
        self._marks.cells |= {(i, j): text for i in self._rows for j in self._columns}

    def _text(self, text: str) -> None:
        self._grow(len(text.strip()))
        if self._error and re.fullmatch(r"#(N/A|REF!|DIV/0!|VALUE!|NAME\?)", text):
            self._mark(text)

    def _grow(self, characters: int) -> None:
        self._characters += characters * len(self._rows) * len(self._columns)
        limits.check_unpacked(self._characters)
