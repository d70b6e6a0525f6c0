import pandas as pd

from sklsurv_lb.tables.load import load_sheet

from ..helpers import command_refuses
from .reading import load, read, times


def test_repeated_names_are_numbered():
    data = "t,Complete?,e,Complete?\n1,2,1,3\n4,5,0,6\n"
    table, codes = read(data)
    assert table.columns.tolist() == ["t", "Complete? (1)", "e", "Complete? (2)"]
    assert codes == ["columns_numbered"]
    assert load(data, time="t", design="truncated").warnings[0].code == "columns_numbered"
    assert times(data, time="complete? (2)") == [3, 6]
    with command_refuses(r"Name one of 'Complete\? \(1\)'"):
        times(data, time="Complete?")


def test_a_number_that_is_taken_is_skipped():
    frame = pd.DataFrame([[1, 2, 3]], columns=["a", "a (1)", "a"])
    assert load_sheet(frame, None, None).names == ["a (2)", "a (1)", "a (3)"]
