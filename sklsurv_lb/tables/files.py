"""From a file's bytes to text, or to the rows of a workbook."""

import codecs
import io
import os
import sys
import warnings
import zipfile
from itertools import pairwise
from typing import Any

from ..exceptions import DataError, DataWarning, list_some, warn
from . import limits

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]


def read_bytes(source: Any) -> bytes:
    """Read a path, an open file, or standard input for ``"-"``."""
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if hasattr(source, "read"):
        data = source.read(limits.FILE_BYTES + 1)
        _check_size(len(data))
        return data.encode() if isinstance(data, str) else data
    try:
        with open(os.fspath(source), "rb") as file:
            _check_size(os.fstat(file.fileno()).st_size)
            return read_bytes(file)
    except OSError as error:
        raise DataError(f"Cannot read {os.fspath(source)!r}: {error.strerror}.") from None


def _check_size(size: int) -> None:
    if size > limits.FILE_BYTES:
        raise DataError(
            f"The file is larger than the limit of {limits.FILE_BYTES / 1e6:,.0f} MB. Remove the "
            "columns that the analysis does not use."
        )


def decode(data: bytes, encoding: str | None) -> str:
    """Decode by the given encoding, a byte-order mark, UTF-8, or else a guess that is announced."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("This is an old .xls or a password-protected workbook. Save it as .xlsx.")
    known = encoding or next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    even, odd = data[0:400:2], data[1:400:2]
    if known is None and max(even.count(0), odd.count(0)) > len(even) / 3:
        known = "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise DataError(f"--encoding {encoding!r} is not a known encoding.") from None
    except UnicodeError:
        if known or b"\0" in data:
            raise DataError(
                f"The file is not {known or 'plain'} text. Save it as CSV or xlsx, or give "
                "--encoding."
            ) from None
        _refuse_damaged_utf8(data)
        text = _guess(data)
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise DataError("The file is not plain text. Save it as CSV, TSV or xlsx.")
    return text


def _refuse_damaged_utf8(data: bytes) -> None:
    """Read as a code page, UTF-8 with a few stray bytes would have all its accents garbled."""
    text = data.decode(errors="replace")
    stray = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) > 5 * stray:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise DataError(
            f"The file is UTF-8 but for some stray bytes, the first in line {line}. Correct them, "
            "or give --encoding."
        )


def _guess(data: bytes) -> str:
    from charset_normalizer import from_bytes

    sample = b"\n".join(list(dict.fromkeys(s for s in data.splitlines() if not s.isascii()))[:500])
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES)
    # A few accents cannot tell the Latin pages apart, so the commonest one wins if it reads well.
    western = [m for m in matches if "cp1252" in m.could_be_from_charset and m.chaos < 0.1]
    best = matches.best()
    few_accents = not any(a > 127 and b > 127 for a, b in pairwise(sample))
    page = "cp1252" if best is None or western or few_accents else best.encoding
    try:
        text = data.decode(page)
    except UnicodeError:
        raise DataError("The file's encoding is not clear. Give --encoding.") from None
    message = (
        f"The file is not UTF-8, and was read as {page}. If labels look wrong, give --encoding."
    )
    warn(DataWarning(message))
    return text


def workbook_rows(data: bytes, sheet: str | None) -> list[list[Any]]:
    """Return the rows of one sheet of an xlsx workbook, blank ones included."""
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > limits.UNPACKED_BYTES:
            raise DataError(
                f"The workbook unpacks to over the limit of {limits.UNPACKED_BYTES / 1e6:,.0f} "
                "MB. Save the sheet as CSV."
            )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it skips
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return _cells(_choose_sheet(book.worksheets, sheet))
    except DataError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in the XML or zip readers
        raise DataError(f"The file is not a readable xlsx workbook ({error}).") from None


def _choose_sheet(sheets: list[Any], wanted: str | None) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # some writers state them wrongly
    names = list_some([repr(sheet.title) for sheet in sheets], 20)
    if wanted is None:
        filled = [s for s in sheets if any(v is not None for row in s.values for v in row)]
        if len(filled) > 1:
            raise DataError(f"The workbook has several sheets: {names}. Choose with --sheet.")
        return (filled or sheets)[0]
    by_name = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    by_name |= {sheet.title.strip().casefold(): sheet for sheet in sheets}
    if str(wanted).strip().casefold() not in by_name:
        raise DataError(f"There is no sheet {wanted!r}. The sheets are {names}.")
    return by_name[str(wanted).strip().casefold()]


def _cells(sheet: Any) -> list[list[Any]]:
    rows, count = [], 0
    for row in sheet.values:
        count += max(len(row), 25)  # so that endless blank rows meet the limit too
        if count > limits.WORKBOOK_CELLS:
            raise DataError(
                f"The sheet has more than the limit of {limits.WORKBOOK_CELLS:,} cells."
            )
        rows.append(["" if value is None else value for value in row])
    return rows
