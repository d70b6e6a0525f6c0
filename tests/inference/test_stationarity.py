from functools import partial

import numpy as np
import pytest
from scipy import stats

from sklsurv_lb import DataError, StationarityTest, make_target, power, simulate

from ..helpers import CENSORING_30, WEIBULL, assert_rate, cohort, rescale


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
