"""One study gives one ratio however it is laid out, and a slip in the layout is caught."""

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb.rates import person_years, smr

from ..helpers import notices

RNG = np.random.default_rng(0)
N = 2000
AGE = RNG.integers(40 * 365, 80 * 365, N) / 365.25
ENTERED = RNG.integers(30 * 365, 35 * 365, N)  # days since 1970
YEAR = 1970 + ENTERED / 365.25
DEATH = np.ceil(365.25 * RNG.exponential(np.exp(9.3 - 0.09 * AGE)))
DAYS = np.minimum(DEATH, 3650)
DIED = DEATH < 3650
YEARS = DAYS / 365.25
TABLE = pd.MultiIndex.from_product(
    [range(0, 101, 5), range(1900, 2020, 5)], names=["age", "year"]
).to_frame(index=False)
TABLE["rate"] = np.exp(-10 + 0.09 * TABLE["age"] - 0.01 * (TABLE["year"] - 2000))
ON_STUDY = slb.make_target(YEARS, DIED)
AT_START = {"age": AGE, "year": YEAR}
BY_AGE = slb.make_target(AGE + YEARS, DIED, AGE)


def in_unit(per_year, rate_factor=None):
    rate = TABLE["rate"] * (rate_factor or 1 / per_year)
    return TABLE.assign(age=TABLE["age"] * per_year, year=TABLE["year"] * per_year, rate=rate)


@pytest.mark.parametrize(("unit", "k"), [("years", 1), ("months", 12), ("days", 365.25)])
def test_every_layout_gives_the_same_ratio_in_silence(unit, k):
    onset = np.datetime64("1970-01-01") + ENTERED
    dated = slb.target_from_dates(onset, onset, onset + DAYS.astype(int), DIED, unit=unit)
    at_start = {"age": k * AGE, "year": k * YEAR}
    layouts = [
        (slb.make_target(k * YEARS, DIED), at_start),
        (slb.make_target(k * (AGE + YEARS), DIED, k * AGE), {"year": k * (YEAR - AGE)}),
        (dated, at_start),
    ]
    ratio = smr(ON_STUDY, TABLE, offsets=AT_START)["ratio"].item()
    for y, offsets in layouts:
        assert smr(y, in_unit(k), offsets=offsets)["ratio"].item() == pytest.approx(ratio, 1e-10)


MONTHS = slb.make_target(12 * YEARS, DIED)
IN_MONTHS = {"age": 12 * AGE, "year": 12 * YEAR}
SLIPS = {
    "time on study as age": (ON_STUDY, TABLE, {"year": YEAR}, "followed_from_birth"),
    "age added to ages": (BY_AGE, TABLE, {"age": AGE, "year": YEAR - AGE}, "age_beyond_life"),
    "year of entry as birth": (BY_AGE, TABLE, {"year": YEAR}, "time_beyond_last_band"),
    "times in months": (MONTHS, TABLE, AT_START, "age_beyond_life"),
    "times in days": (slb.make_target(DAYS, DIED), TABLE, AT_START, "age_beyond_life"),
    "ages in days": (ON_STUDY, TABLE, AT_START | {"age": 365 * AGE}, "age_beyond_life"),
    "birth as age": (ON_STUDY, TABLE, AT_START | {"age": YEAR - AGE}, "age_beyond_life"),
    "ages left in years": (MONTHS, in_unit(12), IN_MONTHS | {"age": AGE}, "ages_in_another_unit"),
    "rates left yearly": (MONTHS, in_unit(12, 1), IN_MONTHS, "rates_unlike_mortality"),
    "rates per 1,000": (ON_STUDY, in_unit(1, 1000), AT_START, "rates_in_another_unit"),
    "rates per 100": (ON_STUDY, in_unit(1, 100), AT_START, "rates_in_another_unit"),
    "rates a day": (ON_STUDY, in_unit(1, 1 / 365), AT_START, "rates_in_another_unit"),
    "table stops at 79": (ON_STUDY, TABLE.query("age < 80"), AT_START, "time_beyond_last_band"),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_draws_a_warning(slip):
    y, table, offsets, code = SLIPS[slip]
    assert code in notices(smr, y, table, offsets=offsets)


def test_time_on_study_is_age_only_if_that_is_stated():
    y = slb.make_target(np.full(100, 10), np.arange(100) % 2)
    table = {"age": [0, 50, 70], "rate": [0.005, 0.01, 0.05]}
    assert list(notices(smr, y, table)) == ["followed_from_birth"]
    assert smr(y, table, offsets={"age": 70})["ratio"].item() == pytest.approx(1)
    assert smr(y, table, offsets={"age": 0})["ratio"].item() == pytest.approx(10)


def test_a_coded_group_is_no_time_scale():
    y = slb.make_target(np.full(100, 10), np.arange(100) < 10)
    table = pd.DataFrame({"age": 60, "sex": [0, 1], "rate": [0.01, 0.03]})
    with pytest.raises(slb.DataError) as caught:
        smr(y, table, offsets={"age": 60}, by=np.zeros(100))
    assert caught.value.notice.code == "rate_column_like_group"
    named = smr(y, table, offsets={"age": 60}, by={"sex": np.zeros(100)})
    assert named.loc["all", "ratio"] == pytest.approx(1)
    other_codes = table.assign(sex=[0, 9])
    assert "rate_column_taken_for_time" in notices(smr, y, other_codes, offsets={"age": 60})


def test_an_age_given_as_a_group_and_scales_without_offsets_draw_warnings():
    by = {"age": np.full(N, 60)}
    assert "scale_taken_for_group" in notices(smr, ON_STUDY, TABLE, offsets={"year": YEAR}, by=by)
    options = {"offsets": {"year": YEAR - AGE}, "breaks": {"since entry": [0, 5]}}
    assert list(notices(smr, BY_AGE, TABLE, **options)) == ["scales_without_offset"]


def test_an_offset_may_undo_an_entry_that_was_tied_with_another():
    entry = np.array([60.3, 60.30000001])
    y = slb.make_target([70, 71], entry=entry)
    table = person_years(y, {"since": [0, 5]}, offsets={"since": -entry})
    assert table["person_time"].tolist() == pytest.approx([10, 10.4])


def test_a_death_on_the_day_of_entry_is_left_out_on_either_scale():
    years = np.where(np.arange(N) < 4, 0, YEARS)
    died = DIED | (years == 0)
    layouts = {
        "rows_of_no_length": (slb.make_target(years, died), AT_START),
        "never_at_risk": (slb.make_target(AGE + years, died, AGE), {"year": YEAR - AGE}),
    }
    for code, (y, offsets) in layouts.items():
        with pytest.warns(slb.DataWarning) as caught:
            assert smr(y, TABLE, offsets=offsets)["observed"].item() == died.sum() - 4
        assert [(w.message.notice.code, w.message.notice.rows) for w in caught] == [
            (code, (0, 1, 2, 3))
        ]
