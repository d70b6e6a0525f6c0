import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb


def test_ranges_of_dates_by_hand():
    y = slb.delay_target_from_dates(
        ["2020-03-01", "2020-03-05 14:00"],
        ["2020-03-10", "2020-03-03"],
        onset_latest=["2020-03-07", None],
        end_latest=[None, "2020-03-30"],
        cutoff="2020-03-14",
        unit="weeks",
    )
    assert 7 * np.array(y.tolist()) == pytest.approx(np.array([[9, 10, 14, 7], [0, 10, 10, 1]]))


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"end": ["2020-03-05", "2020-03-01"]}, "event_before_earliest_onset"),
        ({"onset_latest": ["2020-03-01", "2020-03-01"]}, "onset_window_reversed"),
        ({"end_latest": ["2020-03-05", "2020-03-08"]}, "end_window_reversed"),
        ({"cutoff": "2020-03-08"}, "event_after_cutoff_date"),
        ({"onset": ["2020-03-01", None]}, "date_missing"),
    ],
)
def test_impossible_dates_are_named(change, code):
    dates = {"onset": ["2020-03-01", "2020-03-02"], "end": ["2020-03-05", "2020-03-09"]}
    with pytest.raises(slb.DataError, match="row 1") as error:
        slb.delay_target_from_dates(**dates | change)
    assert error.value.notice.code == code


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"left": [1, -2]}, "time_negative"),
        ({"onset_window": [1, -1]}, "onset_window_reversed"),
        ({"cutoff": [5, 3.5]}, "interval_after_cutoff"),
        ({"cutoff": [5, 5], "right": [2, None]}, "interval_after_cutoff"),
    ],
)
def test_impossible_times_are_named(change, code):
    with pytest.raises(slb.DataError, match="row 1") as error:
        slb.make_interval_target(**{"left": [1, 3], "right": [2, 4], "onset_window": 1} | change)
    assert error.value.notice.code == code


def test_a_target_with_windows_survives_a_data_frame():
    y = slb.make_target([2, 3], [1, 0], [1, 1], onset_window=0.5)
    assert slb.check_target(pd.DataFrame(y)).tolist() == y.tolist()


def test_current_durations_warn_of_heaps_and_of_time_zero():
    answers = np.repeat(np.arange(30), 10)
    with pytest.raises(slb.DataError, match="resolution=1"):
        slb.make_current_duration_target(answers)
    with pytest.warns(slb.DataWarning, match="heap on 12, 24,"):
        slb.make_current_duration_target(np.append(answers, [12, 24] * 30), resolution=1)
    with pytest.warns(slb.DataWarning, match="density at time 0"):
        slb.VardiNPMLE().fit(slb.make_current_duration_target(answers + 0.5))
    with pytest.raises(slb.DataError, match="Use ParametricLengthBiased"):
        slb.VardiNPMLE().fit(slb.make_current_duration_target(answers, resolution=1))
