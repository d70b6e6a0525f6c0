import io

import pytest

import sklsurv_lb as slb

from .reading import read, times


@pytest.mark.parametrize("gap", ["NA", "-", "", "unknown"])
@pytest.mark.parametrize("rows", [[0], [1], [0, 1], [0, 2], [1, 3], [0, 1, 2]])
@pytest.mark.parametrize("header", ["id,arm,time", ",arm,time", "My study\nid,arm,time"])
def test_a_row_with_a_gap_is_not_the_header(header, rows, gap):
    lines = [f"P{i},{'AB'[i % 2]},{gap if i in rows else 4 + i}" for i in range(5)]
    table, codes = read("\n".join([header, *lines]))
    assert table["time"].isna().tolist() == [i in rows for i in range(5)]
    assert not codes


@pytest.mark.parametrize("first", ["NA", "pending", "<1"])
def test_the_first_of_two_rows_is_not_the_header(first):
    table, _ = read(f"id,arm,time\nP1,A,{first}\nP2,B,4\n")
    assert table["id"].tolist() == ["P1", "P2"]


def test_a_column_may_be_named_as_a_gap_is():
    assert read("Study\nid,Na,time\nP1,140,3\nP2,NA,4\n")[0].columns.tolist() == [
        "id",
        "Na",
        "time",
    ]


@pytest.mark.parametrize("data", ["Study\nNa\n140\n137\n", "My study\nNa,arm\n140,a\n137,b\n"])
def test_sodium_below_a_title(data):
    assert read(data)[0]["Na"].tolist() == [140, 137]


def test_a_second_row_of_names_is_said():
    table, codes = read("Follow-up,Vital status\nt,e\n1,0\n2,1\n")
    assert (table.columns.tolist(), codes) == (["t", "e"], ["header_chosen"])


@pytest.mark.parametrize(
    "comments",
    [
        "#Patient\tMonths\tStatus\n#Its id\tSurvival\tVital\n#STRING\tNUMBER\tSTRING\n#1\t1\t1\n",
        "# 2020\t5\t6\n" * 150,
    ],
    ids=["cBioPortal", "many"],
)
def test_comments_above_the_header(comments):
    data = comments + "ID\tt\tSTATUS\nP1\t5.5\t1:DECEASED\nP2\t7\t0:LIVING\n"
    table, codes = read(data)
    assert table["t"].tolist() == times(data) == [5.5, 7]
    assert not codes


@pytest.mark.parametrize(
    "data", ["#,t\n1,5\n2,7\n", "# made\n#id,t\na,5\nb,7\n", "#,t\n#1,5\n#2,7"]
)
def test_a_header_may_begin_with_a_hash(data):
    assert read(data)[0]["t"].tolist() == times(data) == [5, 7]


@pytest.mark.parametrize("title", ["", "My study\n", "My study,,,\n\n"])
@pytest.mark.parametrize(
    ("header", "row"),
    [(",,t,d", "{},x,{},1"), ("t,,,d", "{1},{0},x,1"), (",,t,d", "3,4,{1},1"), (",,t", "{},x,{}")],
)
def test_a_header_may_have_several_blank_names(title, header, row):
    rows = [row.format(label, time) for label, time in zip("AAB", (5, 6, 7), strict=True)]
    table = slb.read_table(io.StringIO(title + "\n".join([header, *rows])))
    assert table["t"].tolist() == [5, 6, 7]
