import re

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import simulate

from ..analysis.samples import TRIAL, D, analyze


def test_strata_do_not_hide_the_test_that_allows_for_dropout():
    made = slb.simulate.dropout_trial(200, random_state=0)
    table = pd.DataFrame(made.y).assign(arm=made.groups, site=np.arange(len(made.y)) % 2)
    options = {name: name for name in made.y.dtype.names} | {"group": "arm", "design": "trial"}
    finding = slb.analyze(table, **options, strata="site").to_dict()["finding"]
    assert "tests disagree" in finding and "stratified" in finding and "hid no" not in finding


@pytest.mark.usefixtures("few_resamples")
def test_the_finding():
    aged = D.assign(time=D["time"] + 60, entry=D["entry"] + 60)
    result = analyze(aged, group="x", covariates="x", at=65, unit="years").to_dict()["finding"]
    assert re.sub(r" \(95% CI[^)]*\)", "", result) == (
        "Among those who reached 60 years, survival to 65 years was 66.7% for x = 0 and 25.0% for "
        "x = 1. The data neither show nor rule out a difference between the groups (log-rank test, "
        "p = 0.25). The hazard ratio for x = 1 against x = 0 was 2.64."
    )


@pytest.mark.usefixtures("few_resamples")
def test_the_finding_says_when_tests_disagree():
    made = simulate.dropout_trial(300, random_state=0)
    report = slb.analyze(pd.DataFrame(made.y).assign(g=made.groups), **TRIAL, group="g")
    assert report.tests["DiRienzoTest"].p_value < 0.05 < report.tests["LogRankTest"].p_value
    assert "The tests disagree" in report.to_dict()["finding"]
