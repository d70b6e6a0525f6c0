from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sklsurv_lb as slb
from sklsurv_lb.rates import person_years

Y = slb.make_target([55, 60, 72], [0, 1, 1], entry=[45, 52, 58])


def test_nickel_refiners_by_age(reference_path):
    table = pd.read_csv(reference_path("nickel"))
    y = slb.make_target(table["exit"], table["lung_cancer"], table["entry"])
    rates = person_years(y, {"age": [0, 50, 60, 70]})
    assert rates["events"].tolist() == [12, 51, 53, 21]
    expected = [4576.7647, 4670.7584, 3886.6539, 2213.8795]
    assert rates["person_time"].tolist() == pytest.approx(expected, abs=1e-4)


def test_groups_counts_and_exact_limits():
    rates = person_years(Y, {"age": [40, 60]}, by={"sex": list("fmf")}, sample_weight=[1, 2, 3])
    assert rates["person_time"].to_dict() == {("f", 40): 16, ("f", 60): 36, ("m", 40): 16}
    row = rates.loc["f", 60]
    assert stats.poisson.cdf(3, 36 * row["upper"]) == pytest.approx(0.025)
    assert stats.poisson.sf(2, 36 * row["lower"]) == pytest.approx(0.025)


def test_an_event_on_a_bound_stays_in_the_band_that_it_ends_despite_rounding():
    age = np.round(np.linspace(40, 50, 997), 4)
    born = np.round(1935 - age, 4)
    rates = person_years(slb.make_target(age), {"year": [1800, 1935]}, offsets={"year": born})
    assert rates["events"].to_dict() == {1800: 997}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"breaks": {"age": [50, 60]}}, "leaves out 5 of 32"),
        ({"breaks": [40, 50]}, "by name"),
        ({"breaks": {"age": [50, 40]}}, "increasing"),
        ({"offsets": {"year": [1, 2, 3]}}, "offset for 'year'"),
        ({"offsets": {"age": [1, np.nan, 3]}}, "row 1"),
        ({"offsets": {"age": pd.to_datetime(["2000"] * 3)}}, "decimal years"),
        ({"by": {"age": [1, 2, 3]}}, "both a time scale and a group"),
        ({"sample_weight": [0.5, 1, 1]}, "whole numbers"),
        ({"y": slb.make_competing_target([50, 60], [1, 2])}, "has causes"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        person_years(**{"y": Y, "breaks": {"age": [40]}} | options)


def test_split_agrees_with_cutting_each_row_by_hand():
    rng = np.random.default_rng(0)
    entry, length, born = rng.integers(1, 40, (3, 50)) / 4
    y = slb.make_target(entry + length, rng.random(50) < 0.5, entry)
    ages, years = np.array([0, 2, 5, 11]), np.array([0, 7.5, 12])
    expected = []
    for row, (start, stop) in enumerate(zip(entry, entry + length, strict=True)):
        cuts = np.unique(np.clip([start, stop, *ages, *(years - born[row])], start, stop))
        for a, b in pairwise(cuts):
            bands = ages[ages <= a][-1], years[years <= a + born[row]][-1]
            expected.append([row, *bands, a, b, y["event"][row] and b == stop, b - a])
    pieces = slb.rates.split(y, {"age": ages, "year": years}, offsets={"year": born})
    assert pieces.to_numpy().tolist() == expected
    with pytest.raises(ValueError) as caught:
        slb.rates.split(y, {"time": ages})
    assert caught.value.notice.code == "name_is_taken"


def test_months_added_to_ages_in_years_are_doubted():
    y = slb.make_target([100, 200, 300])
    with pytest.warns(UserWarning, match="over 125 years"):
        person_years(y, {"age": [0, 70, 80]}, offsets={"age": 60})
