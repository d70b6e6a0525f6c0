import numpy as np
import pytest

from sklsurv_lb import DataWarning
from sklsurv_lb.tables.codes import suspect_numbers

from ..helpers import command_refuses
from .reading import load, times


def test_signs_as_events():
    study = load("t,e\n1,+\n2,-\n", time="t", event="e", event_value="+", design="truncated")
    assert study.y["event"].tolist() == [True, False]


def test_a_third_event_code_is_never_dropped_or_censored_in_silence():
    data = "t,e\n1,0\n2,1\n3,2\n"
    with command_refuses("line 4"):
        times(data, event="e", drop_invalid=True)
    with pytest.warns(DataWarning, match="'0', '2' all count as censored"):
        times(data, event="e", event_value="1")


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([*range(40, 90), 998, 999], [998, 999]),
        ([*range(18, 90), -9], [-9]),
        ([0, 1, 9], [9]),
        ([*range(1, 992), 999], []),
        ([*range(-12, 5)], []),
        ([-1, 0, 1], []),
        ([2, 5, 9], []),
    ],
)
def test_codes_for_missing_lie_far_from_the_rest(values, codes):
    assert suspect_numbers(np.array(values, float)) == codes
