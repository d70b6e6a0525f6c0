import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import simulate

from .samples import D, analyze, frame


@pytest.mark.usefixtures("few_resamples")
def test_unequal_entry_switches_the_rank_tests_to_the_bootstrap():
    made = simulate.visit_study(50, max_entry=[2, 0.1], random_state=0)
    report = slb.analyze(frame(made), left="left", right="right", entry="entry", group="group")
    assert report.tests["PRHRankTest"].method == "bootstrap variance"
    assert "QuasiIndependenceTest" in report.tests


def test_a_test_that_cannot_run_is_a_warning():
    table = pd.DataFrame({"t": [1, 2, 3, 4], "g": list("aaab")})
    report = slb.analyze(table, time="t", group="g", design="length-biased")
    assert any("MedianTest was not run" in warning for warning in report.warnings)


def test_an_error_offers_no_argument_that_analyze_lacks():
    with pytest.raises(slb.DataError, match=r"collinear.*Remove one\.$") as caught:
        analyze(D.assign(flip=1 - D["x"]), covariates="x,flip")
    assert caught.value.notice.code == "covariates_collinear"
