import numpy as np
import pandas as pd
import pytest

from sklsurv_lb.analysis.loading import load_study
from sklsurv_lb.analysis.options import Options
from sklsurv_lb.exceptions import DataError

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


DATES = {"end": "last", "date_format": "decimal-year", "event": "e"}
DATED = ROWS.assign(last=ROWS["year"] + ROWS["t"], older=ROWS["age"] + 5, start=ROWS["born"])


@pytest.mark.parametrize(
    ("options", "codes"),
    [
        ({"onset": "year", "time_scale": "age"}, ["onset_taken_for_birth"]),
        ({"onset": "born", "time_scale": "age"}, []),
        ({"onset": "start", "born": "start", "time_scale": "age"}, []),
        ({"onset": "start", "enrolled": "year", "time_scale": "age"}, []),
        ({"onset": "year", "born": "born", "age": "age"}, []),
        ({"onset": "year", "born": "born", "age": "older"}, ["age_contradicts_birth"]),
    ],
)
def test_ages_are_set_against_the_dates(options, codes):
    study = load_study(DATED, Options(**DATES, **options))
    assert [each.code for each in (*study.warnings, *study.notes)] == codes


def test_ages_cannot_run_from_a_date_that_is_not_the_birth():
    with pytest.raises(DataError) as caught:
        load_study(DATED, Options(**DATES, onset="year", born="born", time_scale="age"))
    assert caught.value.notice.code == "ages_not_from_birth"
