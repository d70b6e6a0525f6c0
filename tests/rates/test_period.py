import numpy as np
import pytest

import sklsurv_lb as slb
from sklsurv_lb.rates import period_target, person_years

from ..helpers import cohort, notices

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


@pytest.mark.parametrize("unit", ["days", "years"])
def test_a_window_of_dates_holds_both(unit):
    ends = ["2007-12-31", "2008-01-01", "2008-12-31", "2009-01-01"]
    onset = np.full(4, np.datetime64("2007-12-01"))
    y = slb.target_from_dates(onset, onset, ends, unit=unit)
    window = ("2008-01-01", "2008-12-31")
    kept, rows = period_target(y, onset, window, unit=unit)
    assert (rows.tolist(), kept["event"].tolist()) == ([0, 1, 1, 1], [1, 1, 0])
    days = (kept["time"] - kept["entry"]) * (365.25 if unit == "years" else 1)
    assert days == pytest.approx([1, 366, 366])
    for bad, code in ((window, "period_needs_unit"), ((2008, 2009), "period_of_two_kinds")):
        with pytest.raises(ValueError) as caught:
            period_target(y, onset, bad)
        assert caught.value.notice.code == code


def test_days_beside_decimal_years_draw_a_warning():
    found = notices(period_target, slb.make_target([400, 900]), [2000, 2001], (2002, 2003))
    assert list(found) == ["period_times_not_years"]
