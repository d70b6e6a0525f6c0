"""Conditions that choose rows by their outcome."""

import numpy as np
import pandas as pd
import pytest

from sklsurv_lb.analysis.options import Options
from sklsurv_lb.analysis.selection import prepare_sheet
from sklsurv_lb.tables.sheet import frame_sheet

TIME = np.arange(1.0, 21)
ROWS = pd.DataFrame({"time": TIME, "entry": TIME // 2, "event": np.resize([1, 1, 0], 20)})
ROWS["right"] = (ROWS.time + 1).where(ROWS.event == 1)
ROWS["onset"] = "2000-01-01"
ROWS["end"] = [f"{2000 + year:.0f}-06-01" for year in TIME]
TIMES = {"time": "time", "event": "event"}
VISITS = {"left": "time", "right": "right"}
DATES = {"onset": "onset", "end": "end"}
BIASED, NARROWED = ["where_selects_by_outcome"], ["where_narrows_window"]


@pytest.mark.parametrize(
    ("options", "where", "expected"),
    [
        (TIMES, "event!=0", BIASED),
        (TIMES, "event>0", BIASED),
        (TIMES | {"entry": "entry"}, "time>8", BIASED),
        (TIMES | {"entry": "entry", "start": 8}, "time>8", []),
        (TIMES | {"entry": "entry"}, ["time>4", "entry>=4"], []),
        ({"entry": "entry", "follow_up": "time"}, "time>=5", BIASED),
        (VISITS, "right!=", BIASED),
        (VISITS, "right<99", BIASED),
        (VISITS, "time>3", BIASED),
        (DATES, "end>=2010-01-01", BIASED),
        (DATES | {"enrolled": "2010-01-01"}, "end>=2010-01-01", []),
        (DATES | {"cutoff": "2021-01-01"}, "end<2010-01-01", NARROWED),
        (DATES | {"cutoff": "2021-01-01"}, "end>2010-01-01", NARROWED),
        (DATES | {"cutoff": "2010-01-01"}, "end<=2010-01-01", []),
    ],
)
def test_a_condition_on_the_outcome_warns_unless_the_design_allows_for_it(options, where, expected):
    chosen = prepare_sheet(frame_sheet(ROWS), Options(**options, where=where))
    assert [warning.code for warning in chosen.warnings] == expected
