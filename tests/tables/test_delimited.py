import pytest

from sklsurv_lb.tables import delimited, limits

from ..helpers import command_refuses
from .reading import load, read


@pytest.mark.parametrize("n_rows", [2, 12])
@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("row", ["{},5,1,\n", '"{}","5","1",\r\n', '"P{}",5,1,\n'])
def test_a_delimiter_at_the_end_of_each_row_moves_no_column(row, delimiter, n_rows):
    data = "id,months,died\n" + "".join(row.format(i + 1) for i in range(n_rows))
    table, codes = read(data.replace(",", delimiter))
    assert table.columns.tolist() == ["id", "months", "died"]
    assert (set(table["months"]), codes) == ({5}, [])


@pytest.mark.parametrize(
    ("data", "names"),
    [
        ("Patient ID,Dose group\nP1,Arm 1 low\n", ["Patient ID", "Dose group"]),
        ("Patient ID\tDose group\nP1\tArm 1 low\n", ["Patient ID", "Dose group"]),
        ("My study\nname;arm\nAnn Lee;Arm 2\nBo;Arm 1\n", ["name", "arm"]),
        ("id;dose, mg\na;1,5\nb;2,5\n", ["id", "dose, mg"]),
        ('"dose,mg" "arm"\n1,5 "a"\n2,5 "b"\n', ["dose,mg", "arm"]),
    ],
)
def test_the_separator(data, names):
    assert read(data)[0].columns.tolist() == names


@pytest.mark.parametrize("delimiter", "\t,")
def test_ditto_marks_that_swallow_rows_are_said(delimiter):
    data = 't,site,e\n1,Bern,1\n2,",0\n3,Sion,1\n4,",1\n5,Chur,0\n'.replace(",", delimiter)
    assert read(data)[1] == ["cell_holds_rows"]
    (warning,) = load(data, time="t", design="truncated").warnings
    assert (warning.code, warning.lines.numbers) == ("cell_holds_rows", (3,))
    assert read('t,note,e\n1,"seen, well\nlater ill",1\n2,none,0\n')[1] == []


@pytest.mark.parametrize("row", ["1,2\n", "1,2\r\n,\r\n\r\n", '1,"a\nb"\r'])
def test_cells_are_counted_before_they_are_parsed(row, monkeypatch):
    monkeypatch.setattr(delimited, "_SAMPLED_CHARACTERS", 100)
    monkeypatch.setattr(delimited, "_BLOCK", 7)
    monkeypatch.setattr(limits, "TABLE_CELLS", 200)
    assert len(read("t,e\n" + row * 100)[0]) == 100
    monkeypatch.setattr(delimited, "_parse", None)  # it must not be reached
    with command_refuses("limit of 200 cells"):
        read("t,e\n" + row * 101)
