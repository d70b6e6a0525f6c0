import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

from ..helpers import cohort, command_refuses, rescale
from .samples import LIFE, PLAIN, analyze


def test_an_early_entry_is_still_a_condition_if_events_come_as_early():
    table = pd.DataFrame({"t": 1 + LIFE**2, "a": 1.0})
    assert slb.analyze(table, **PLAIN).to_dict()["conditional_on"] == 1


@pytest.mark.usefixtures("few_resamples")
def test_the_defaults_are_round_within_follow_up_and_follow_the_unit():
    y = cohort(200).y
    days, tenths = (
        analyze(pd.DataFrame(rescale(y, k))).to_dict()["groups"]["all"] for k in (1, 10)
    )
    assert [each["time"] for each in days["survival"]] == [0.5, 1, 1.5]
    assert [each["time"] for each in tenths["survival"]] == [5, 10, 15]
    assert np.median(y["time"]) < days["restricted_mean"]["tau"] <= np.quantile(y["time"], 0.9)
    assert tenths["restricted_mean"]["upper"] == pytest.approx(
        10 * days["restricted_mean"]["upper"]
    )


@pytest.mark.usefixtures("few_resamples")
@pytest.mark.parametrize(
    "options", [{"at": "5;6"}, {"at": -1}, {"at": "nan"}, {"tau": 0}, {"at": range(1, 99)}]
)
def test_bad_times(options):
    with command_refuses(r"--at|--tau"):
        analyze(**options)
