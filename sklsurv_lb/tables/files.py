"""From a file's bytes to text: reading, unpacking and decoding."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import IO, Any

from .._utils.messages import define
from .._utils.messages.entry import set_option
from ..exceptions import DataError, DataWarning, notice, warn
from . import limits

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_READ = {
    rb"RD[XAB][23]\n|X\n\0": "RDS or RData",
    rb"ARROW1\0": "Feather",
    rb"%PDF-": "PDF",
    rb"SQLite format": "SQLite",
    rb"\x28\xb5\x2f\xfd": "Zstandard",
    rb"(?i)(\xef\xbb\xbf)?\s{0,99}<(\?xml|!doctype|html|table)": "HTML or XML",
}
XLS = "xls workbook"
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]

_GIVE_ENCODING = set_option("Or give {arg.encoding}.", "encoding")
define("file_not_opened", "Cannot read {path!r}: {cause}.")
define("zip_empty", "The zip archive holds nothing.")
define(
    "zip_of_several_files", "The zip archive holds {names:quoted}.", "Unpack it, and give one file."
)
define(
    "xls_unreadable",
    "The file is not a readable xls workbook ({cause}).",
    "Remove any password. Save it as .xlsx.",
)
define(
    "format_not_read",
    "The format of this file ({file_format}) cannot be read.",
    "Save the table as CSV or xlsx.",
)
define(
    "archive_nested", "This is an archive inside an archive, which cannot be read.", "Unpack it."
)
define("encoding_unknown", "{arg.encoding} {encoding!r} is not a known encoding.")
define(
    "encoding_wrong", "The file is not {encoding} text.", "Save it as CSV or xlsx.", _GIVE_ENCODING
)
define("file_not_text", "The file is not plain text.", "Save it as CSV, TSV or xlsx.")
define(
    "encoding_stray_bytes",
    "The file is UTF-8 but for some stray bytes, the first in line {line}.",
    "Correct them.",
    _GIVE_ENCODING,
)
define(
    "encoding_unclear",
    "The file's encoding is not clear.",
    set_option("Give {arg.encoding}.", "encoding"),
)
define(
    "encoding_guessed",
    "The file is not UTF-8, and was read as {encoding}.",
    set_option("If labels look wrong, give {arg.encoding}.", "encoding"),
)


def read_bytes(source: Any) -> bytes:
    """Read a path, an open file, or standard input for ``"-"``."""
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if hasattr(source, "read"):
        data = source.read(limits.FILE_BYTES + 1)
        limits.check_file(len(data))
        return data.encode() if isinstance(data, str) else data
    try:
        with open(os.fspath(source), "rb") as file:
            limits.check_file(os.fstat(file.fileno()).st_size)
            return read_bytes(file)
    except OSError as error:
        path = os.fspath(source)
        raise DataError(notice("file_not_opened", path=path, cause=error.strerror)) from None


def unpack(data: bytes) -> bytes:
    """Undo gzip, bzip2, xz, or a zip that holds one file. Anything else is returned as it is."""
    opener = next((open_ for mark, open_ in _PACKERS.items() if re.match(mark, data)), None)
    if opener is None:
        return data
    with reporting_damage("archive"):
        packed = opener(io.BytesIO(data))
        if packed is None:
            return data
        with packed:
            data = packed.read(limits.FILE_BYTES + 1)
    limits.check_file(len(data), unpacked=True)
    return data


def _only_member(file: io.BytesIO) -> IO[bytes] | None:
    """Open the one file in a zip, unless the zip is a workbook."""
    archive = zipfile.ZipFile(file)
    names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", name)]
    if {"[Content_Types].xml", "content.xml"} & set(names):
        return None
    if not names:
        raise DataError(notice("zip_empty"))
    if len(names) > 1:
        raise DataError(notice("zip_of_several_files", names=[name[:60] for name in names]))
    return archive.open(names[0])


_PACKERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"PK\x03\x04": _only_member,
}


@contextmanager
def reporting_damage(file_format: str) -> Iterator[None]:
    """Report a failure in another library's reader, which a damaged file can cause anywhere."""
    try:
        yield
    except DataError, KeyboardInterrupt, SystemExit:
        raise
    except BaseException as error:  # a panic in compiled code is no Exception
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        if isinstance(error, zipfile.BadZipFile):
            file_format = "xlsx, ods or zip file"
        if file_format == XLS:  # which is also how any workbook with a password begins
            raise DataError(notice("xls_unreadable", cause=cause)) from None
        raise DataError(notice("file_damaged", file_format=file_format, cause=cause)) from None


def decode(data: bytes, encoding: str | None) -> str:
    """Decode by the given encoding, a byte-order mark, UTF-8, or else a guess that is announced."""
    if data.startswith(b"\x1f\x8b"):
        raise DataError(notice("archive_nested"))
    for signature, file_format in _NOT_READ.items():
        if re.match(signature, data):
            raise DataError(notice("format_not_read", file_format=file_format))
    known = encoding or _evident_encoding(data)
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise DataError(notice("encoding_unknown", encoding=encoding)) from None
    except UnicodeError:
        if known or b"\0" in data:
            raise DataError(notice("encoding_wrong", encoding=known or "plain")) from None
        _refuse_damaged_utf8(data)
        text = _decode_as_code_page(data)
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise DataError(notice("file_not_text"))
    return text


def _evident_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    even_bytes = data[0:400:2]
    even_zeros = even_bytes.count(0)
    odd_zeros = data[1:400:2].count(0)
    if max(even_zeros, odd_zeros) <= len(even_bytes) / 3:
        return None
    return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"


def _refuse_damaged_utf8(data: bytes) -> None:
    """Read as a code page, UTF-8 with a few stray bytes would have all its accents garbled."""
    text = data.decode(errors="replace")
    n_stray = text.count("\ufffd")
    n_not_ascii = len(text) - len(text.encode("ascii", "ignore"))
    if n_not_ascii > 5 * n_stray:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise DataError(notice("encoding_stray_bytes", line=line))


def _decode_as_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    accented_lines = dict.fromkeys(line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(list(accented_lines)[:500])
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES)
    # A few accents cannot tell the Latin pages apart, so the commonest one wins if it reads well.
    western = [m for m in matches if "cp1252" in m.could_be_from_charset and m.chaos < 0.1]
    best = matches.best()
    few_accents = not any(a > 127 and b > 127 for a, b in pairwise(sample))
    encoding = "cp1252" if best is None or western or few_accents else best.encoding
    try:
        text = data.decode(encoding)
    except UnicodeError:
        raise DataError(notice("encoding_unclear")) from None
    warn(DataWarning(notice("encoding_guessed", encoding=encoding)))
    return text
