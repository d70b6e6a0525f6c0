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

from ..exceptions import DataError, DataWarning, list_some, warn
from . import limits

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_READ = {
    rb"RD[XAB][23]\n|X\n\0": "a file of R's own",
    rb"ARROW1\0": "a Feather file",
    rb"%PDF-": "a PDF",
    rb"SQLite format": "a database",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"\x1f\x8b": "an archive inside an archive",
    rb"(?i)(\xef\xbb\xbf)?\s{0,99}<(\?xml|!doctype|html|table)": "a web page or XML",
}
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]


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
        raise DataError(f"Cannot read {os.fspath(source)!r}: {error.strerror}.") from None


def unpack(data: bytes) -> bytes:
    """Undo gzip, bzip2, xz, or a zip that holds one file. Anything else is returned as it is."""
    opener = next((open_ for mark, open_ in _PACKERS.items() if re.match(mark, data)), None)
    if opener is None:
        return data
    with damaged("archive"):
        packed = opener(io.BytesIO(data))
        if packed is None:
            return data
        with packed:
            data = packed.read(limits.FILE_BYTES + 1)
    limits.check_file(len(data), "Unpacked, the file")
    return data


def _only_member(file: io.BytesIO) -> IO[bytes] | None:
    """Open the one file in a zip, unless the zip is a workbook."""
    archive = zipfile.ZipFile(file)
    names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", name)]
    if {"[Content_Types].xml", "content.xml"} & set(names):
        return None
    if len(names) != 1:
        listed = list_some([repr(name[:60]) for name in names]) or "nothing"
        raise DataError(f"The zip archive holds {listed}. Unpack it, and give one file.")
    return archive.open(names[0])


_PACKERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"PK\x03\x04": _only_member,
}


@contextmanager
def damaged(kind: str, advice: str = "") -> Iterator[None]:
    """Report a failure in another library's reader, which a damaged file can cause anywhere."""
    try:
        yield
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in compiled code is no Exception
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        kind = "xlsx, ods or zip file" if isinstance(error, zipfile.BadZipFile) else kind
        raise DataError(f"The file is not a readable {kind} ({cause}).{advice}") from None


def decode(data: bytes, encoding: str | None) -> str:
    """Decode by the given encoding, a byte-order mark, UTF-8, or else a guess that is announced."""
    for mark, kind in _NOT_READ.items():
        if re.match(mark, data):
            raise DataError(f"This is {kind}, which cannot be read. Save the table as CSV or xlsx.")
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
