from functools import partial

import numpy as np
import pytest
from scipy import stats

from sklsurv_lb import (
    AssumptionWarning,
    DataError,
    StationarityTest,
    datasets,
    make_target,
    power,
    simulate,
)

from ..helpers import CENSORING_30, WEIBULL, assert_rate, cohort, rescale, rounded


def test_reference(example1):
    result = StationarityTest().fit(example1[1]).test()
    assert (result.z, result.statistic) == pytest.approx((-0.520276, 0.520276**2), abs=1e-6)


@pytest.mark.parametrize("unit", [1, 0.1, 1 / 12, 1 / 365.25])
def test_tied_data_give_the_double_sum_in_any_unit(unit):
    y = cohort().y
    y = make_target(np.ceil(y["time"] * 10), y["event"], np.floor(y["entry"] * 10))
    backward, forward = y["entry"][:, None], y["time"] - y["entry"]
    h = y["event"] * (backward > forward) * 1.0 - (backward < forward)
    expected = h.sum() / np.linalg.norm(h.sum(axis=0) + h.sum(axis=1))
    assert StationarityTest().fit(rescale(y, unit)).test().z == pytest.approx(expected)


@pytest.mark.slow
def test_size_and_power():
    design = partial(simulate.prevalent_cohort, 200, WEIBULL, censoring=CENSORING_30)
    assert_rate(power.rejection_rate(StationarityTest(), design, random_state=0).rate, 1000, 0.05)
    rising = partial(design, entry=stats.expon(scale=0.5))
    assert (
        power.rejection_rate(StationarityTest(), rising, n_replicates=50, random_state=0).rate > 0.9
    )


def test_the_plot_has_both_curves():
    assert len(StationarityTest().fit(cohort().y).plot().lines) == 2


@pytest.mark.parametrize(
    ("y", "message"), [([1, 2], "needs entry"), (make_target([2], entry=[1]), "too few")]
)
def test_refusals(y, message):
    with pytest.raises(DataError, match=message):
        StationarityTest().fit(y)


def test_the_smooth_reference(example1):
    result = StationarityTest("smooth").fit(example1[1]).test()
    assert (result.statistic, result.df) == (pytest.approx(3.05, abs=0.005), 3)
    assert result.p_value == pytest.approx(0.384, abs=5e-4)


@pytest.mark.parametrize(("degree", "ratio"), [(1, 0.07), (2, 99.68), (3, 101.13), (4, 104.58)])
def test_channing_house_has_a_hump(channing_65, degree, ratio):
    found = StationarityTest("smooth", degree=degree).fit(channing_65).test()
    assert found.statistic == pytest.approx(ratio, abs=0.0055)


def test_the_paired_test_warns_when_it_misses_a_hump(channing_65):
    with pytest.warns(AssumptionWarning, match="smooth"):
        test = StationarityTest().fit(channing_65)
    assert test.test().p_value == pytest.approx(0.73, abs=0.005)
    rate, level = (line.get_ydata() for line in test.plot(kind="entry").lines)
    assert rate[0] < 0.5 and rate.max() > 1.2 and (level == 1).all()


def test_the_senators_are_stationary():
    table = datasets.load_senators()
    y = make_target(table["exit"], table["event"], table["entry"])
    chances = [StationarityTest(m).fit(y).test().p_value for m in ("paired", "smooth")]
    assert chances == pytest.approx([0.23, 0.63], abs=0.0051)


@pytest.mark.parametrize("method", ["paired", "smooth"])
def test_neither_the_habit_of_rounding_nor_the_unit_nor_row_order_matters(method):
    y = cohort(1000).y
    down = StationarityTest(method).fit(rounded(y, np.floor, np.floor)).test()
    apart = StationarityTest(method).fit(rescale(rounded(y, np.floor, np.ceil)[::-1], 12)).test()
    assert down.p_value == pytest.approx(apart.p_value, rel=1e-4)
    assert "rounding to 0.08" in down.method and "rounding to 0.96" in apart.method
