import numpy as np
import pytest

from sklsurv_lb.report import words

pytestmark = pytest.mark.usefixtures("few_resamples")


def test_how_figures_are_written():
    assert words.ratio([1.0012, 1.0004, 1.002]) == "1.0012 (1.0004 to 1.0020)"
    assert words.with_interval([-0.5, -2e-5, np.inf]) == "−0.500 (−2e-05 to not reached)"
    assert words.with_interval([1234.5, 99.96, 123456.7]) == "1234 (100 to 123457)"
