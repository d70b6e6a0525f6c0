"""Levels that the user names, as a reference or as the main cause."""

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb.analysis.loading import load_study
from sklsurv_lb.analysis.options import Options
from sklsurv_lb.exceptions import DataError

RNG = np.random.default_rng(0)
ROWS = pd.DataFrame({"t": RNG.exponential(size=60), "stage": np.resize([2, 3, 4], 60)})


@pytest.mark.parametrize(
    ("formula", "is_unused"), [("I(stage == 4)", True), ("stage", False), ("C(stage)", False)]
)
def test_a_reference_that_a_formula_cannot_use_is_told_of(formula, is_unused):
    report = slb.analyze(ROWS, time="t", formula=formula, reference="stage=4")
    assert ("reference_unused" in [each.code for each in report._findings.warnings]) == is_unused


def test_a_condition_given_as_a_reference_is_quoted_whole():
    with pytest.raises(DataError) as error:
        Options(time="t", formula="I(stage == 4)", reference="I(stage == 4)=True")
    assert error.value.notice.facts["column"] == "I(stage == 4)"


def test_the_main_cause_may_go_by_its_label():
    options = Options(time="t", cause="stage", label="stage:3=Death", main_cause="Death")
    assert load_study(ROWS, options).causes[0] == "3"
