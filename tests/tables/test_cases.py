"""Ordinary files that are easy to misread."""

import io

import pandas as pd
import pytest

from sklsurv_lb import DataError, DataWarning, analyze, read_table

from .test_reading import DATES, load, times


def grouped(labels, **options):
    data = "t,g\n" + "".join(f'{i + 1},"{label}"\n' for i, label in enumerate(labels))
    return load(data, time="t", group="g", design="truncated", **options)


@pytest.mark.parametrize(
    "labels",
    [["10", "100", "10,000"], ["5.000", "10.000"], ["1.1", "1.10"], ["+", "-"], ["+", "++", "--"]],
)
def test_labels_stay_as_they_are(labels):
    assert grouped(labels).labels == labels


def test_whole_numbers_written_with_a_point_are_merged_aloud():
    assert grouped(["0.0", "1.0"]).labels == ["0", "1"] and not grouped(["0.0", "1.0"]).doubts
    assert grouped(["1", "1.0", "2"]).doubts == [("In 'g', '1.0' ({rows}) is taken as '1'.", [3])]


def test_read_table_leaves_text_as_it_is():
    data = 'dose,sign,id,code\n10,+,007,1.0\n100,-,8,a\n"10,000",-,9,b\n'
    with pytest.warns(DataWarning, match="left as text"):
        table = read_table(io.StringIO(data))
    assert table.to_numpy().T.tolist() == [
        ["10", "100", "10,000"],
        ["+", "-", "-"],
        ["007", "8", "9"],
        ["1.0", "a", "b"],
    ]


def test_a_label_that_spells_missing_needs_a_flag():
    with pytest.raises(DataError, match=r"line 3.*--not-missing=NA"):
        grouped(["EU", "NA"])
    assert grouped(["EU", "NA"], not_missing="NA").labels == ["EU", "NA"]
    assert read_table(io.StringIO("g\nEU\nNA\n"), not_missing=["NA"])["g"].tolist() == ["EU", "NA"]


def test_signs_as_events():
    study = load("t,e\n1,+\n2,-\n", time="t", event="e", event_value="+", design="truncated")
    assert study.y["event"].tolist() == [True, False]


@pytest.mark.parametrize("slip", ["Female.", "Fe male", "Femále", "Femle", "Femael", "Fenale", "F"])
def test_a_near_duplicate_label_is_named_with_its_line(slip):
    table = "t,g\n" + "1,Female\n" * 97 + f"2,{slip}\n" + "3,Male\n" * 5
    report = analyze(io.StringIO(table), time="t", group="g", design="truncated")
    assert [w for w in report.warnings if "kept apart" in w] == [
        f"In 'g', {slip!r} (line 99) is kept apart from 'Female'. If they are one label, "
        "correct the file."
    ]


@pytest.mark.parametrize(
    "pair",
    [("Stage II", "Stage III"), ("Arm A", "Arm B"), ("1.5", "15"), ("ER+", "ER-"), ("<65", ">65")],
)
def test_labels_that_are_meant_to_be_alike_raise_no_doubt(pair):
    assert not grouped([pair[0]] * 30 + [pair[1]]).doubts


FIRST, SECOND = "1,1\n2,0\n3,1\n", "4,1,a\n5,0,b\n6,1,c\n"


@pytest.mark.parametrize(
    "data",
    [
        f"t,e\n{FIRST}\nt,e,notes\n{SECOND}",
        f"t,e,notes\n{SECOND}\nt,e\n{FIRST}",
        f"t,e\n{FIRST}e,t\n{FIRST}",
        f"{FIRST}t,e\n{FIRST}",
        f"years,died\n{FIRST}\nt,e,notes\n{SECOND}",
    ],
)
def test_a_second_table_is_an_error(data):
    with pytest.raises(DataError, match="one header above all its rows"):
        times(data, event="e", drop_invalid=True)


def test_read_table_refuses_a_second_table_too():
    with pytest.raises(DataError, match="second header on line 6"):
        read_table(io.StringIO(f"t,e\n{FIRST}\nt,e,notes\n{SECOND}"))


def test_joined_files_are_one_table():
    study = load(f"t,e\n{FIRST}T,E\n{FIRST}", time="t", event="e", design="truncated")
    assert len(study.y) == 6 and study.doubts[0][1] == [5]


@pytest.mark.parametrize(
    "footer", ["Source: registry", "Source: registry, 2020", "Notes\n\n* estimated,", ",see notes"]
)
def test_a_footer_is_left_out_and_said(footer):
    data = f"Title\nt,e\n{FIRST}\n{footer}\n"
    report = analyze(io.StringIO(data), time="t", event="e", design="truncated")
    assert report.to_dict()["n"] == 3 and "footer" in report.to_dict()["warnings"][0]
    assert "line 1, is taken as a title" in report.warnings[0] and " 7" in report.warnings[1]
    with pytest.warns(DataWarning, match="footer"):
        assert read_table(io.StringIO(data))["t"].tolist() == [1, 2, 3]


@pytest.mark.parametrize("last", ["\nsoon,1", "\nNA,NA", "Source: registry", "\nunknown,2"])
def test_a_spoilt_last_row_is_no_footer(last):
    with pytest.raises(DataError, match="1 of 4 rows"):
        times(f"t,e\n{FIRST}{last}\n", event="e")


@pytest.mark.parametrize(
    "data",
    [
        '"t" "g"\n"1" 5 "a b"\n"7" 6.5 "c \\"d\\""\n',
        "t g\n1 5 a\n7 6.5 c\n",
        "    t  g \n1 5.0  a \n2 6.5  c \n",
        "t g\n5 a\n6.5 c\n",
        '"t"\t"g"\n"x"\t5\t"a"\n"y"\t6.5\tNA\n',
        "t\tg\n1\t5\ta\n2\t6.5\tc\n",
        '"t","g"\n"1",5,"a"\n"2",6.5,"c"\n',
        '"t" "g"\n"1" 5 "a"\n"2" 6,5 "c"\n',
        '"t"\n"1" 5\n"2" 6.5\n',
    ],
)
@pytest.mark.filterwarnings("ignore:The header is one cell short")
def test_what_r_writes(data):
    assert times(data) == read_table(io.StringIO(data))["t"].tolist() == [5, 6.5]


def test_cells_that_may_have_slipped_are_refused():
    with pytest.raises(DataError, match="more cells than the header"):
        times("t,e\n5,1,a\n7,0,b\n", event="e")
    with pytest.raises(DataError, match="too few cells on line 3"):
        times("id t e\n1 5 1\n2 0\n3 6 1\n4 6 1\n", event="e")


@pytest.mark.parametrize(
    ("onset", "days"),
    [
        *((month, 230) for month in ("2013-05", "05/2013", "May 2013", "2013-05-UN", "00.05.2013")),
        *((year, 183) for year in ("2013", "2013-00-00", "2013-UN-05")),
    ],
)
def test_a_recalled_onset(onset, days):
    data = f"a,b\n{onset},2014-01-01\n2013-12-31,2014-01-01\n"
    with pytest.raises(DataError, match=r"line 2.*--partial-dates middle"):
        times(data, **DATES)
    study = load(data, **DATES, design="truncated", partial_dates="middle")
    assert study.y["time"].tolist() == [days, 1] and "a year in line 2" in study.notes[0]


def test_a_period_is_cut_by_the_rows_other_dates():
    data = "a,e,b\n2013,2013-01-21,2013-02\n2013-01-01,2013-12-21,2013\n"
    y = load(data, **DATES, enrolled="e", partial_dates="middle").y
    assert y[["entry", "time"]].tolist() == [(10, 34), (354, 359)]
    with pytest.raises(DataError, match="before onset in line 2"):
        times("a,b\n2014,2013-05-01\n", **DATES, partial_dates="middle")


@pytest.mark.parametrize(
    ("origin", "number"), [("excel", 41415), ("excel1904", 39953), ("r", 15846), ("sas", 19499)]
)
def test_day_numbers(origin, number):
    data = f"a,b\n{number},2013-05-31\n"
    with pytest.raises(DataError, match=r"line 2.*--date-format excel"):
        times(data, **DATES)
    assert times(data, **DATES, date_format=origin) == [10]
    table = read_table(io.StringIO(data), date_format=origin, dates=["a"])
    assert table["a"].item() == pd.Timestamp("2013-05-21")


def test_a_year_among_day_numbers_is_not_a_day_in_1905():
    with pytest.raises(DataError, match="--partial-dates"):
        times("a,b\n41415,41425\n2013,41425\n", **DATES, date_format="excel")
