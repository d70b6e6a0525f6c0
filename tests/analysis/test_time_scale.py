import numpy as np
import pandas as pd
import pytest

from sklsurv_lb.analysis.loading import load_study
from sklsurv_lb.analysis.options import Options

RNG = np.random.default_rng(0)
ROWS = pd.DataFrame({"age": RNG.uniform(50, 70, 60), "t": RNG.uniform(1, 14, 60), "e": 1})
ROWS["year"] = RNG.uniform(1980, 1981, 60)
ROWS = ROWS.assign(born=ROWS["year"] - ROWS["age"], d=ROWS["t"] * 365.25)


@pytest.mark.parametrize(
    ("options", "codes"),
    [
        ({"time": "t", "born": "born"}, ["ages_start_at_birth"]),
        ({"time": "t", "born": "born", "year": "year"}, []),
        ({"time": "t", "born": "born", "time_scale": "age"}, []),
        ({"entry": "age", "follow_up": "t", "born": "born"}, []),
        ({"entry": "age", "follow_up": "t"}, ["times_may_be_ages"]),
        ({"time": "t", "year": "year", "period": "1990,1995"}, []),
        ({"time": "d", "age": "age"}, ["times_outlast_life"]),
        ({"time": "d", "age": "age", "unit": "days"}, []),
        ({"time": "d", "year": "year", "period": "1985,1989"}, ["times_outlast_life"]),
    ],
)
def test_the_scale_and_unit_are_doubted_only_where_they_may_be_wrong(options, codes):
    study = load_study(ROWS, Options(event="e", **options))
    assert [warning.code for warning in study.warnings] == codes
