import numpy as np
import pytest

import sklsurv_lb as slb
from sklsurv_lb.rates import period_target, person_years

from ..helpers import cohort

Y = cohort().y
ONSET = np.linspace(2000, 2003, len(Y))


def test_a_window_holds_its_band_of_person_years():
    y, rows = period_target(Y, ONSET, (2002, 2003))
    band = person_years(Y, {"year": [2000, 2002, 2003]}, offsets={"year": ONSET}).loc[2002]
    assert (y["time"] - y["entry"]).sum() == pytest.approx(band["person_time"])
    assert (y["event"].sum(), len(y)) == (band["events"], rows.sum())


def test_a_cause_after_the_window_is_censored():
    y, _ = period_target(slb.make_competing_target([1, 2, 9], [1, 2, 2]), 2000, (2000, 2005))
    assert y["event"].tolist() == [True, True, False]
    assert slb.AalenJohansen().fit(y).cumulative_incidence(5).iloc[0].tolist() == pytest.approx(
        [1 / 3] * 2
    )


@pytest.mark.parametrize(("window", "message"), [((1, 2), "Nobody"), ((2003, 2002), "earlier")])
def test_a_bad_window(window, message):
    with pytest.raises(ValueError, match=message):
        period_target(Y, ONSET, window)
