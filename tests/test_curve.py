import numpy as np
import pytest

from sklsurv_lb import SurvivalCurve


def test_a_step_curve_is_right_continuous_and_may_never_reach_a_level():
    curve = SurvivalCurve(np.array([1.0, 2.0]), np.array([0.5, 0.4]))
    assert curve([0.99, 1, 9]).tolist() == [1, 0.5, 0.4]
    assert curve.quantile([0.5, 0.7]).tolist() == [1, np.inf]
    assert (curve.mean(), curve.restricted_mean(3)) == (np.inf, pytest.approx(1.9))


def test_a_fall_over_an_interval_is_linear():
    curve = SurvivalCurve(np.array([3.0]), np.array([0.0]), np.array([1.0]))
    assert (curve(1.5), curve.quantile(0.25), curve.mean()) == (0.75, 1.5, 2)
