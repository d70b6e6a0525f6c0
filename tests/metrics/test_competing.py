import numpy as np
import pytest

import sklsurv_lb as slb
from sklsurv_lb import metrics


def test_the_likelihood_of_constant_hazards_is_exact():
    rates = np.array([0.2, 0.6])
    y = slb.make_competing_target([0.5, 1.5, 2.0], [1, 2, 0], [0, 1, 0.5])
    times = np.array([0.0, 1, 2])
    incidence = np.outer(-np.expm1(-rates.sum() * times), rates / rates.sum())
    expected = (np.log(rates).sum() - rates.sum() * (y["time"] - y["entry"]).sum()) / 3
    score = metrics.competing_log_likelihood(y, np.tile(incidence, (3, 1, 1)), times, [1, 2])
    assert score == pytest.approx(expected)
