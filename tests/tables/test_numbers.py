import io

import pytest

from sklsurv_lb import DataWarning, analyze

from .reading import read, times


def test_other_cells_can_settle_a_decimal_mark():
    assert times("t;a\n1,234;0,5\n", entry="a") == [1.234]
    assert times("t\n1,5\n2,25\n") == [1.5, 2.25]


def test_a_column_that_is_not_analysed_settles_the_mark_and_that_is_said():
    data = "days\tbmi\n850\t24,5\n1.204\t31\n"
    table, codes = read(data)
    assert (table["days"].tolist(), codes) == ([850, 1204], ["thousands_assumed"])
    with pytest.warns(DataWarning, match="read as 1204.*'bmi'"):
        assert times(data, time="days") == [850, 1204]
    report = analyze(io.StringIO(data), time="days", design="truncated")
    assert any("read as 1204" in warning for warning in report.to_dict()["warnings"])
    assert times("t;bmi\n1,204;24,5\n") == times("t;bmi\n1.204;24.5\n") == [1.204]


@pytest.mark.parametrize("data", ['t,sites\n850,"1,2"\n1.204,3\n', "t\tg\n850\ta\n1.204\tb\n"])
def test_a_doubtful_decimal_point_is_kept_and_said(data):
    with pytest.warns(DataWarning, match="If it means 1204"):
        assert times(data) == [850, 1.204]


def test_full_width_digits():
    assert times("t\n２４．５\n3\n１２\n") == [24.5, 3, 12]
