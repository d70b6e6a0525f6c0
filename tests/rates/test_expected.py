import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb.rates import expected_survival, smr

from ..helpers import notices

Y = slb.make_target([55, 60, 72], [0, 1, 1], entry=[45, 52, 58])
ROWS = {"offsets": {"year": [1950, 1950, 1930]}, "by": {"sex": ["f", "m", "f"]}}
KEYS = [["f", "m"], [40, 50, 60, 70, 80], [1980, 2000]]
TABLE = pd.MultiIndex.from_product(KEYS, names=["sex", "age", "year"]).to_frame(index=False)
TABLE["rate"] = TABLE["age"] / 1000 + (TABLE["sex"] == "m") / 10 + (TABLE["year"] == 2000) / 100


def test_nickel_refiners_against_england_and_wales(reference_path):
    table = pd.read_csv(reference_path("nickel"))
    y = slb.make_target(table["exit"], table["lung_cancer"], table["entry"])
    rates = pd.read_csv(reference_path("ewrates")).rename(columns={"lung": "rate"})
    offsets = {"year": table["born"]}
    assert "rates_in_another_unit" in notices(smr, y, rates, offsets=offsets)
    row = smr(y, rates.assign(rate=rates["rate"] / 1e6), offsets=offsets).loc["all"]
    assert row[:5].tolist() == pytest.approx(
        [137, 27.53623, 4.975264, 4.177063, 5.881576], abs=1e-5
    )


def test_each_row_has_the_rates_of_its_group_and_cells():
    result = smr(Y, TABLE.sample(frac=1, random_state=0), **ROWS)
    women = (5 * 0.04 + 5 * 0.06) + (2 * 0.05 + 10 * 0.06 + 2 * 0.08)
    assert result["expected"].to_dict() == pytest.approx(
        {"f": women, "m": 1.28, "all": women + 1.28}
    )
    curves = expected_survival(Y, TABLE, [10, 0], **ROWS)
    own = np.exp([-0.5, -(8 * 0.16 + 2 * 0.17), -(2 * 0.05 + 8 * 0.06)])
    assert curves["all"].tolist() == pytest.approx([own.mean(), 1])
    assert curves.loc[10, "m"] == pytest.approx(own[1])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.drop(3), "1 gap. The first is at sex='f', age=50, year=2000"),
        (pd.concat([TABLE, TABLE[2:3]]), "more than one row for sex='f', age=50, year=1980"),
        (TABLE.query("sex == 'f'"), "no rows for sex='m'"),
        (TABLE.assign(age=TABLE["age"].replace({60: 70, 70: 80, 80: 90})), "at age=60"),
        (TABLE.assign(rate=TABLE["rate"].mask(TABLE.index == 0)), "age=40, year=1980 is missing"),
        (TABLE.query("year == 2000"), "leaves out 17 of 32"),
        (TABLE.assign(region=1), "columns 'age', 'region'"),
        (TABLE.assign(region="north"), "'region' of the table of rates is neither"),
        (TABLE.drop(columns="rate"), "named 'rate'"),
    ],
)
def test_a_bad_table_is_refused_by_name(table, message):
    with pytest.raises(slb.DataError, match=message):
        smr(Y, table, **ROWS)


def test_rates_per_hundred_thousand_draw_a_warning():
    table = TABLE.assign(rate=1e5 * TABLE["rate"])
    assert "rates_in_another_unit" in notices(smr, Y, table, **ROWS)
    assert "rates_in_another_unit" in notices(expected_survival, Y, table, [1], **ROWS)


def test_a_table_that_ends_long_before_follow_up_draws_a_warning():
    table = pd.DataFrame({"year": [1980, 1981, 1982], "rate": 0.5})
    y = slb.make_target([1.0, 2.0, 3.0])
    with pytest.warns(slb.DataWarning, match="last band of 'year' begins at 1982"):
        slb.rates.smr(y, table, offsets={"year": 1995})


def test_the_ratio_by_band_of_any_scale():
    pooled = {"offsets": ROWS["offsets"], "match": ROWS["by"]}
    by_age = smr(Y, TABLE, breaks={"age": [40, 60]}, **pooled)
    assert by_age["observed"].to_dict() == {40: 1, 60: 1, "all": 2}
    assert by_age["expected"].tolist() == pytest.approx([0.5 + 1.28 + 0.1, 0.76, 2.64])
    offsets = ROWS["offsets"] | {"since": -Y["entry"]}
    since = smr(Y, TABLE, breaks={"since": [0, 5]}, offsets=offsets, by=ROWS["by"])
    assert since["expected"].to_dict() == pytest.approx(
        {("f", 0): 0.48, ("f", 5): 0.88, ("m", 0): 0.8, ("m", 5): 0.48, ("all", "all"): 2.64}
    )
    assert since.loc["m", 5]["observed"] == 1


PIECES = slb.make_target(
    [60, 75, 60, 70], [0, 1, 0, 0], entry=[50, 70, 55, 60], subject=[1, 2, 2, 2]
)
BY_AGE = {"age": [40, 60, 70], "rate": [0.02, 0.05, 0.2]}


def test_expected_survival_is_a_mean_over_subjects_and_not_their_pieces():
    expected = expected_survival(PIECES, BY_AGE, [10])["all"].item()
    assert expected == pytest.approx(np.exp([-10 * 0.02, -5 * 0.02 - 5 * 0.05]).mean())
    with pytest.raises(slb.DataError) as caught:
        expected_survival(PIECES, BY_AGE, [10], by=list("abaa"))
    assert caught.value.notice.code == "subject_changes_group"


def test_an_age_that_is_updated_in_each_piece_draws_a_warning():
    y = slb.make_target([2, 5, 4], [0, 1, 0], entry=[0, 2, 0], subject=[1, 1, 2])
    assert "offset_advances" in notices(smr, y, BY_AGE, offsets={"age": [58, 60, 65]})
    offsets = {"age": [58, 58, 65], "since": [0, -2, 0]}
    assert not notices(smr, y, BY_AGE, offsets=offsets, breaks={"since": [0, 1]})


@pytest.mark.parametrize("breaks", [None, {"age": [40, 60]}])
def test_a_group_called_all_is_kept_apart_from_the_total(breaks):
    table = {"age": [40, 60], "rate": [0.02, 0.05]}
    options = {"by": {"leukaemia": ["aml", "all", "aml"]}, "breaks": breaks}
    with pytest.warns(slb.DataWarning) as caught:
        result = smr(Y, table, **options)
    assert [warning.message.notice.code for warning in caught] == ["group_named_as_total"]
    assert result.loc["all", "person_time"].sum() == 8
    assert result.loc["(all)", "person_time"].sum() == 32
