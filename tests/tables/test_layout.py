import io

import pytest

import sklsurv_lb as slb
from sklsurv_lb import DataWarning, analyze, read_table

from ..helpers import command_refuses
from .reading import FIRST, SECOND, load, read, times


def test_totals_below_a_blank_line_are_not_a_subject(tmp_path):
    (path := tmp_path / "a.csv").write_text("id,t\na,1\nb,2\nc,4\n\nTotal,7\nMean,2.3\n")
    assert slb.analyze(path, time="t", design="truncated").to_dict()["n"] == 3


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
    with command_refuses("one header above all its rows"):
        times(data, event="e", drop_invalid=True)


def test_joined_files_are_one_table():
    study = load(f"t,e\n{FIRST}T,E\n{FIRST}", time="t", event="e", design="truncated")
    assert len(study.y) == 6 and study.warnings[0].lines.numbers == (5,)


@pytest.mark.parametrize(
    "footer", ["Source: registry", "Source: registry, 2020", "Notes\n\n* estimated,", ",see notes"]
)
def test_a_footer_is_left_out_and_said(footer):
    data = f"Title\nt,e\n{FIRST}\n{footer}\n"
    report = analyze(io.StringIO(data), time="t", event="e", design="truncated")
    assert report.to_dict()["n"] == 3 and "footer" in report.to_dict()["warnings"][1]
    assert "line 1, is taken as a title" in report.warnings[0] and " 7" in report.warnings[1]
    with pytest.warns(DataWarning, match="footer"):
        assert read_table(io.StringIO(data))["t"].tolist() == [1, 2, 3]


@pytest.mark.parametrize("last", ["\nsoon,1", "\nNA,NA", "Source: registry", "\nunknown,2"])
def test_a_spoilt_last_row_is_no_footer(last):
    with command_refuses("1 of 4 rows"):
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
    with command_refuses("more cells than the header"):
        times("t,e\n5,1,a\n7,0,b\n", event="e")
    with command_refuses("too few cells on line 3"):
        times("id t e\n1 5 1\n2 0\n3 6 1\n4 6 1\n", event="e")


@pytest.mark.parametrize("ids", ["123", "abc", "aab"])
@pytest.mark.parametrize("last", ["Total,15,2", "TOTAL (n=3),15,", "Total,15,2\nMax,7,1"])
def test_totals_with_no_blank_line_above_are_left_out_and_said(ids, last):
    data = "id,t,e\n{},3,1\n{},5,0\n{},7,1\n".format(*ids) + last
    table, codes = read(data)
    assert (table["t"].tolist(), codes) == ([3, 5, 7], ["totals_left_out"])
    study = load(data, time="t", event="e", design="truncated")
    assert (len(study.y), study.warnings[0].lines.numbers[0]) == (3, 5)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["Ann", "Bob", "Max"], []),
        (["PD", "PR", "SD"], []),
        (["Total", "Partial", "Total"], []),
        (["Partial", "Partial", "Total"], ["total_read_as_data"]),
    ],
)
def test_a_last_subject_with_the_label_of_a_summary_is_kept(labels, expected):
    table, codes = read("g,t\n{},3\n{},5\n{},7\n".format(*labels))
    assert (table["g"].tolist(), codes) == (labels, expected)


@pytest.mark.parametrize("units", [",days,kg/m2", "(code),(days),[kg/m²]", ",years,-"])
def test_a_row_of_units_is_left_out_and_said(units):
    data = f"id,t,bmi\n{units}\nP1,3,20\nP2,5,30\n"
    table, codes = read(data)
    assert table["t"].tolist() == times(data) == [3, 5]
    assert codes == ["units_left_out"]


def test_a_first_subject_with_only_remarks_is_no_row_of_units():
    assert len(read("t,e\n[Not Available],[Not Available]\n3,1\n5,0\n")[0]) == 3


def test_a_markdown_fence_is_no_subject():
    table, codes = read("```csv\nid,t\nP1,3\nP2,5\n```\n")
    assert (table["t"].tolist(), codes) == ([3, 5], ["footer_left_out"])
