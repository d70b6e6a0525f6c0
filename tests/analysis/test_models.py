import pandas as pd
import pytest

import sklsurv_lb as slb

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
