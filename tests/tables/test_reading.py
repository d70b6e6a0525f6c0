import csv
import datetime as dt
import io
import unicodedata

import numpy as np
import pandas as pd
import pytest

from sklsurv_lb import DataError, DataWarning, read_table
from sklsurv_lb.analysis.loading import load_study
from sklsurv_lb.report import Options
from sklsurv_lb.tables import limits

from ..report.samples import OPTIONS, TABLES, edit, text, workbook


def load(data, **options):
    data = data.encode() if isinstance(data, str) else data
    return load_study(io.BytesIO(data), Options(**options))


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


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("variation", VARIATIONS)
def test_an_ordinary_variation_gives_the_clean_files_rows(kind, variation):
    clean, data = load(text(TABLES[kind]), **OPTIONS[kind]), VARIATIONS[variation](TABLES[kind])
    study = load(data, **OPTIONS[kind])
    assert (study.y.tolist(), study.codes.tolist()) == (clean.y.tolist(), clean.codes.tolist())
    assert study.labels == ["Genève, canton", "Zürich"]


@pytest.mark.filterwarnings("ignore:The file is not UTF-8", "ignore:There are too few cells")
@pytest.mark.parametrize("kind", ["length-biased", "dates"])
@pytest.mark.parametrize(
    "variation", [v for v in VARIATIONS if v != "dates %Y%m%d" and "N'" not in v]
)
def test_read_table_gives_the_same_typed_columns(kind, variation):
    clean = read_table(io.BytesIO(text(TABLES[kind])))
    table = read_table(io.BytesIO(VARIATIONS[variation](TABLES[kind]))).rename(columns=str.lower)
    assert clean.dtypes.iloc[0].kind == ("M" if kind == "dates" else "f")
    pd.testing.assert_frame_equal(
        table[clean.columns].reset_index(drop=True), clean.reset_index(drop=True), check_dtype=False
    )


def test_dates_become_times():
    data = "a,b\n2020-01-01,2020-04-10\n2020-02-01,\n2020-03-01,2021-02-01\n"
    y = load(
        data, onset="a", end="b", enrolled="2020-03-15", study_end="2020-12-31", unit="weeks"
    ).y
    assert np.array(y.tolist()) * [1, 7, 7] == pytest.approx(
        np.array([[1, 100, 74], [0, 334, 43], [0, 305, 14]])
    )


DATES = {"time": None, "onset": "a", "end": "b"}


@pytest.mark.parametrize(
    ("data", "options", "message", "settles", "expected"),
    [
        ('t\n"1,234"\n7\n', {}, "'1,234'.*line 2.*--decimal", {"decimal": "point"}, [1234, 7]),
        ("t;x\n1,234;a\n", {}, "--decimal", {"decimal": "comma"}, [1.234]),
        ("t;x\n1.234;a\n", {}, "--decimal", {"decimal": "comma"}, [1234]),
        (
            "t;x\n1.5;a\n2,5;b\n",
            {},
            "line 2.*line 3",
            {"decimal": "point", "drop_invalid": True},
            [1.5],
        ),
        (
            "a,b\n03/04/2020,03/05/2020\n",
            DATES,
            "'03/04/2020'.*--date-format",
            {"date_format": "dmy"},
            [30],
        ),
        ("a,b\n03/04/2020,03/05/2020\n", DATES, "--date-format", {"date_format": "mdy"}, [1]),
        ("a,b\n13/04/99,13/04/00\n", DATES, "two-digit", {"date_format": "%d/%m/%y"}, [366]),
        ("t,e\n1,1\n2,2\n", {"event": "e"}, "'1', '2'.*--event-value", {"event_value": 2}, [1, 2]),
        (
            "t,g\n1,Male\n2,male\n",
            {"group": "g"},
            "only by case.*--group-case",
            {"group_case": "merge"},
            [1, 2],
        ),
        ("t,w\n1,0.5\n", {"weights": "w"}, "--weight-kind", {"weight_kind": "survey"}, [1]),
        (
            workbook([["t"], [1]], [["t"], [2]]),
            {},
            "'Part 1', 'Part 2'.*--sheet",
            {"sheet": "part 2"},
            [2],
        ),
    ],
    ids=lambda value: "xlsx" if isinstance(value, bytes) else None,
)
def test_an_ambiguity_names_the_flag_that_settles_it(data, options, message, settles, expected):
    with pytest.raises(DataError, match=message):
        times(data, **options)
    assert times(data, **options, **settles) == expected


def test_other_cells_can_settle_a_decimal_mark():
    assert times("t;a\n1,234;0,5\n", entry="a") == [1.234]
    assert times("t\n1,5\n2,25\n") == [1.5, 2.25]


def test_read_table_leaves_an_ambiguous_column_as_text():
    with pytest.warns(DataWarning, match="--date-format"):
        assert read_table(io.StringIO("a,b\n03/04/2020,1\n"))["a"].tolist() == ["03/04/2020"]


@pytest.mark.parametrize(
    ("encoding", "label"), [("cp1251", "Контрольная группа"), ("cp1252", "Contrôle")]
)
def test_a_code_page_is_guessed_aloud(encoding, label):
    study = load(f"t,g\n1,{label}\n".encode(encoding), time="t", group="g", design="truncated")
    assert study.labels == [label] and encoding in study.notes[0]


def test_unusable_rows_are_given_by_their_lines_in_the_file():
    data = 'Title\n\nt,e,note\n1,1,"two\nlines"\nsoon,1,\n\n-3,0,\n4,,\n5,1,a,b\nTotal,3,\n6,0,\n'
    with pytest.raises(
        DataError, match=r"5 of 7 rows.*line 10.*lines 6, 11.*line 9.*line 8.*--drop-invalid"
    ):
        times(data, event="e")
    assert times(data, event="e", drop_invalid=True) == [1, 6]


def test_a_blank_left_end_is_read_as_left_censoring_and_announced():
    study = load("a,b\n1,2\nNA,3\n", left="a", right="b")
    assert study.y["left"].tolist() == [1, 0]
    assert study.notes == ["'a' is blank in line 3: an event before the first visit."]


def test_a_third_event_code_is_never_dropped_or_censored_in_silence():
    data = "t,e\n1,0\n2,1\n3,2\n"
    with pytest.raises(DataError, match="line 4"):
        times(data, event="e", drop_invalid=True)
    with pytest.warns(DataWarning, match="'0', '2' all count as censored"):
        times(data, event="e", event_value="1")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "empty"),
        ("t\n", "no rows"),
        ("Study\nage;sex\n1;m\n", "no column 't'.*'age', 'sex'"),
        ("t,t\n1,2\n", "2 columns are called"),
        ('t,g\n1,"a\n2,b\n', "quotation mark from line 2"),
        ("t\n2020-01-01\n", "--onset"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not plain text"),
        (b"PK\x03\x04broken", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx"),
        (("t,g\n" + "1,Zürich\n" * 9).encode() + b"2,\xe9\n", "stray bytes, the first in line 11"),
    ],
    ids=range(10),
)
def test_files_that_cannot_be_read(data, message):
    with pytest.raises(DataError, match=message):
        times(data)


@pytest.mark.parametrize(
    "limit", ["FILE_BYTES", "UNPACKED_BYTES", "WORKBOOK_CELLS", "SUBJECTS", "GROUPS"]
)
def test_limits(limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(DataError, match="limit"):
        load(workbook(TABLES["interval"]), **OPTIONS["interval"])
