import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb.analysis.models import end_to_end
from sklsurv_lb.target import Outcome

from .samples import VISITS, column, visits

pytestmark = pytest.mark.usefixtures("few_resamples")


@pytest.mark.parametrize("entry", ["entry", None])
def test_a_second_stratum_on_another_clock_halves_the_variance(entry):
    table = visits(40)[1].assign(s="a")
    later = table.assign(s="b", **{name: table[name] ** 2 + 0.3 for name in VISITS})
    options = VISITS | {"entry": entry, "covariates": "x"}
    one = slb.analyze(table, **options)
    two = slb.analyze(pd.concat([table, later]), **options, strata="s")
    assert two.to_dict()["regression"]["model"] == "IntervalCox"
    assert column(two, "coef") == pytest.approx(column(one, "coef"), rel=1e-4)
    assert column(two, "se")["x"] == pytest.approx(column(one, "se")["x"] / 2**0.5, rel=1e-3)


@pytest.mark.filterwarnings("ignore:The adjustment allows")
def test_strata_of_intervals_add_their_likelihoods():
    parts = [visits(30, seed)[0].y for seed in range(3)]
    joined = end_to_end(Outcome.of_checked(np.concatenate(parts)), np.repeat([2, 0, 1], 60)).y
    expected = sum(slb.ShenTurnbull().fit(y).log_likelihood_ for y in parts)
    with slb.exceptions.collect_warnings():  # about the gaps between the strata
        assert slb.ShenTurnbull(adjust=False).fit(joined).log_likelihood_ == pytest.approx(expected)
