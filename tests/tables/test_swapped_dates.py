import datetime as dt

import pytest

from .reading import DATES, load, read, xlsx
from .samples import text


@pytest.mark.parametrize("write", [xlsx, text])
@pytest.mark.parametrize(
    ("converted", "typed", "expected"),
    [
        (dt.date(2020, 3, 4), "25/04/2020", ["dates_half_converted"]),
        (dt.date(2020, 3, 14), "25/04/2020", []),
        (dt.date(2020, 3, 4), "05/04/2020", []),
        (dt.date(2020, 3, 3), "25/04/2020", []),
    ],
)
def test_dates_that_a_spreadsheet_may_have_swapped(write, converted, typed, expected):
    rows = [[day, dt.date(2021, 1, 20)] for day in (converted, "13/04/2020", typed)]
    data = write([["a", "b"], *rows])
    assert read(data)[1] == expected
    assert [
        warning.code for warning in load(data, **DATES, design="truncated").warnings
    ] == expected
