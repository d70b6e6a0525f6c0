import datetime as dt

import numpy as np

from .reading import VISITS, load, times, xlsx


def test_merged_cells_hidden_rows_and_hidden_sheets():
    def change(sheet):
        sheet.merge_cells("B2:B3")
        sheet.row_dimensions[4].hidden = True
        lists = sheet.parent.create_sheet("Lists")
        lists["A1"], lists.sheet_state = "yes", "hidden"

    study = load(xlsx([list(VISITS), [1, 5], [2], [3]], change), **VISITS)
    assert study.y["right"].tolist() == [5, 5, np.inf]
    assert [(str(w)[:15], w.lines.numbers) for w in study.warnings] == [("The sheet hides", (4,))]


def test_a_workbook_keeps_dates_before_1900():
    data = xlsx([["a", "b"], [dt.date(1867, 1, 1), dt.date(1867, 1, 31)]])
    assert times(data, time=None, onset="a", end="b") == [30]
