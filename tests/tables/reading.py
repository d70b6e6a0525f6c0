"""Ways to read a small file, for the tests of reading."""

import csv
import datetime as dt
import io
import unicodedata
import zipfile

import numpy as np
import openpyxl

from sklsurv_lb import read_table
from sklsurv_lb.analysis.loading import load_study
from sklsurv_lb.exceptions import collect_warnings
from sklsurv_lb.report import Options

from .samples import edit, text, workbook

FIRST, SECOND = "1,1\n2,0\n3,1\n", "4,1,a\n5,0,b\n6,1,c\n"
VISITS = {"left": "left", "right": "right"}


def xlsx(rows, change=lambda sheet: None):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(out)
    return out.getvalue()


def load(data, **options):
    data = data.encode() if isinstance(data, str) else data
    return load_study(io.BytesIO(data), Options(**options))


def read(data, **options):
    """Return a file's table, and the codes of the warnings about it."""
    data = data.encode() if isinstance(data, str) else data
    with collect_warnings() as caught:
        table = read_table(io.BytesIO(data), **options)
    return table, [warning.notice.code for warning in caught]


def rewritten(data, *replacements):
    """Return a workbook with some bytes replaced in each of its parts."""
    source = zipfile.ZipFile(io.BytesIO(data))
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name in source.namelist():
            part = source.read(name)
            for old, new in replacements:
                part = part.replace(old, new)
            archive.writestr(name, part)
    return out.getvalue()


def times(data, **options):
    return load(data, **{"time": "t", "design": "truncated", **options}).y["time"].tolist()


def commas(table):
    return edit(table, float, lambda value: str(value).replace(".", ","))


def dated(pattern):
    return lambda t: text(edit(t, dt.date, lambda day: day.strftime(pattern)))


def events(no, yes):
    return lambda t: text(edit(t, int, lambda value: (no, yes)[value]))


def endless(word):
    return lambda t: text(edit(t, float, lambda value: word if np.isinf(value) else value))


VARIATIONS = {
    **{
        name: lambda t, name=name: text(t, name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    **{f"delimiter {d!r}": lambda t, d=d: text(t, delimiter=d) for d in ";\t|"},
    **{f"line end {e!r}": lambda t, e=e: text(t, lineterminator=e) for e in ("\r\n", "\r")},
    **{f"decimal comma {d!r}": lambda t, d=d: text(commas(t), delimiter=d) for d in ";\t,"},
    **{
        f"blank {w}": lambda t, w=w: text(edit(t, str, lambda cell: cell or w))
        for w in ("NA", "n/a", "NULL", ".", "#N/A")
    },
    **{f"infinity {w!r}": endless(w) for w in ("Inf", "+Infinity", "∞", "", "NA")},
    **{
        f"events {p}": events(*p)
        for p in [("FALSE", "TRUE"), ("no", "Yes"), ("N", "Y"), ("0.0", "1.0")]
    },
    **{
        f"dates {p}": dated(p)
        for p in (
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%Y",
            "%Y/%m/%d",
            "%Y%m%d",
            "%d-%b-%Y",
            "%B %d, %Y",
            "%d%b%Y",
            "%Y-%m-%d 00:00:00",
            "%m/%d/%Y 12:00 AM",
        )
    },
    "thousands": lambda t: text(edit(t, float, lambda value: f"{value:,}")),
    "spaced thousands": lambda t: text(
        edit(t, float, lambda v: f"{v:,}".replace(",", "\u202f").replace(".", ",")), delimiter=";"
    ),
    "exponents": lambda t: text(edit(t, float, lambda value: f"{value:.8E}")),
    "all quoted": lambda t: text(t, quoting=csv.QUOTE_ALL),
    "title": lambda t: text([["Cohort study; export of 2020-01-01"], [], *t]),
    "padded title": lambda t: text([["Time", "", "", ""], ["Exported", "2020-01-01", "", ""], *t]),
    "sep line": lambda t: b"sep=;\n" + text(t, delimiter=";"),
    "blank rows": lambda t: text([[], *t[:5], [], [""] * 4, *t[5:], [" "]]),
    "stray spaces": lambda t: text([[f" {cell}\xa0" for cell in row] for row in t]),
    "upper-case names": lambda t: text([[name.upper() for name in t[0]], *t[1:]]),
    "index column": lambda t: text([[i or "", *row] for i, row in enumerate(t)]),
    "trailing delimiter": lambda t: text([t[0], *([*row, ""] for row in t[1:])]),
    "notes over lines": lambda t: text(
        [[*t[0], "notes"], *([*row, 'said "a;b"\nlater'] for row in t[1:])]
    ),
    "decomposed accents": lambda t: text(
        edit(t, str, lambda cell: unicodedata.normalize("NFD", cell))
    ),
    "xlsx": workbook,
    "xlsx offset": lambda t: workbook([[]], [["Title"], [], *(["", *row] for row in t)]),
    "xlsx of text": lambda t: workbook([[str(cell) for cell in row] for row in t]),
}
DATES = {"time": None, "onset": "a", "end": "b"}
