import warnings

import pytest
from joblib import parallel_config
from sklearn import config_context, get_config

from sklsurv_lb.interop.jobs import run_jobs


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_jobs_in_this_process_have_its_settings_and_leave_its_filters_alone(n_jobs):
    filters = warnings.filters

    def look(number):
        return number, warnings.filters is filters, get_config()["assume_finite"]

    with parallel_config(backend="threading"), config_context(assume_finite=True):
        assert run_jobs(look, [(0,), (1,)], n_jobs) == [(0, True, True), (1, True, True)]
