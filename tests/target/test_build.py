import pickle

import numpy as np
import pandas as pd
import pytest

from sklsurv_lb import DataError, check_target, make_interval_target, make_target, target_from_dates


def test_fields_come_in_the_documented_order():
    y = make_target([2.0], [1], [1.0], max_follow_up=[3.0])
    assert y.dtype.names == ("event", "time", "entry", "max_follow_up")
    assert make_interval_target([1], [2], [0]).dtype.names == ("left", "right", "entry")


@pytest.mark.parametrize(
    "y",
    [
        pd.DataFrame({"time": [1, 2], "event": [True, True]}),
        np.array([(True, 1.0), (True, 2.0)], dtype=[("Status", bool), ("Days", float)]),
        [1, 2],
        pd.Series([1, 2], dtype="Int64"),
        np.array([[1.0], [2.0]]),
    ],
)
def test_accepted_forms(y):
    assert check_target(y).tolist() == [(True, 1.0), (True, 2.0)]


def test_a_target_spoilt_after_building_is_refused():
    y = make_target([1.0, 2.0])
    y["time"][1] = -1
    with pytest.raises(DataError, match="time is negative in row 1"):
        check_target(y)


@pytest.mark.parametrize("status", [[2, 1, 2, 1], ["dead", "alive", "dead", "alive"]])
def test_other_event_codings_need_event_value(status):
    with pytest.raises(DataError, match=f"{status[0]!r}, {status[1]!r}.*event_value"):
        make_target([1, 2, 3, 4], status)
    assert make_target([1, 2, 3, 4], status, event_value=status[0])["event"].tolist() == [
        1,
        0,
        1,
        0,
    ]


@pytest.mark.parametrize("event", [[1, 1], [True, True], np.ones(2)])
def test_all_ones_and_booleans_are_events(event):
    assert make_target([1, 2], event)["event"].all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": [5, 1], "entry": [1, 3]}, "row 1.*must run from onset"),
        ({"time": [1, -1]}, "time is negative in row 1"),
        ({"time": [1, None]}, "time is missing in row 1"),
        ({"time": [np.inf, 1]}, "time is infinite in row 0"),
        ({"time": [1, 0, 1, 1], "event": [3.2, 4.1, 9, 7]}, "event must be.*times passed as"),
        ({"time": [True, False]}, "swapped"),
        ({"time": [1, 2], "event": [1, None]}, "event is missing in row 1"),
        ({"time": [1, "x"]}, "numeric.*row 1"),
        ({"time": [1, 2], "event": [1]}, "inconsistent"),
        ({"time": []}, "no rows"),
        ({"time": [3], "max_follow_up": [2]}, "beyond max_follow_up in row 0"),
        ({"time": [1], "event": ["a"], "event_value": "b"}, "not among"),
        ({"time": pd.to_datetime(["2020-01-01"])}, "target_from_dates"),
        ({"time": pd.to_timedelta([3], "D"), "entry": [1]}, "unknown unit"),
        ({"time": pd.Series([1, 2]), "event": pd.Series([1, 0], index=[1, 0])}, "indexes"),
    ],
)
def test_bad_times_and_events(arguments, message):
    with pytest.raises(DataError, match=message):
        make_target(**arguments)


@pytest.mark.parametrize(
    ("left", "right", "entry", "message"),
    [
        ([1, 3], [2, 2], None, "left is greater than right in row 1"),
        ([1, 3], [2, 4], [2, 0], "entry is greater than left in row 0"),
        ([-1], [2], None, "left is negative in row 0"),
        ([2], [2], [2], "cannot follow its entry in row 0"),
        ([None], [None], None, "both missing in row 0"),
    ],
)
def test_bad_intervals(left, right, entry, message):
    with pytest.raises(DataError, match=message):
        make_interval_target(left, right, entry)


def test_errors_keep_their_rows_through_pickle():
    with pytest.raises(DataError) as caught:
        make_target([-1] * 9)
    assert "and 4 more" in str(caught.value)
    assert pickle.loads(pickle.dumps(caught.value)).rows == list(range(9))


@pytest.mark.parametrize("resolution", ["D", "s", "ms", "ns"])
def test_timedeltas_are_days(resolution):
    times = np.array([10, 20, 30], "timedelta64[D]").astype(f"timedelta64[{resolution}]")
    assert make_target(times)["time"].tolist() == [10, 20, 30]


@pytest.mark.parametrize(("unit", "days"), [("days", 1), ("years", 365.25)])
def test_dates(unit, days):
    onset, end = ["2020-01-01", "2020-02-01", "2020-03-01"], ["2020-04-10", None, "2021-02-01"]
    y = target_from_dates(onset, "2020-03-15", end, study_end="2020-12-31", unit=unit)
    assert y["entry"] * days == pytest.approx([74, 43, 14])
    assert y["time"] * days == pytest.approx([100, 334, 305])
    assert y["event"].tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("enrolled", "end", "message"),
    [
        ("2020-02-01", None, "study_end"),
        ("2019-02-01", "2021-01-01", "before onset"),
        ("2020-02-01", "03/04/2021", "ISO"),
        ("2020-02-01", "2020-01-15", "before enrolment"),
    ],
)
def test_bad_dates(enrolled, end, message):
    with pytest.raises(DataError, match=message):
        target_from_dates(["2020-01-01"], enrolled, [end])
