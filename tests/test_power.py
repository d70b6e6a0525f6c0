import logging
import os
from functools import partial

import joblib
import pytest

import sklsurv_lb as slb
from sklsurv_lb import power, simulate

from .helpers import WEIBULL, cohort, notices

DESIGN = partial(simulate.prevalent_cohort, n=30, distribution=[WEIBULL, WEIBULL])
NING = slb.NingScoreTest(n_resamples=99)


@pytest.mark.slow
def test_the_sample_size_is_where_the_power_curve_crosses_the_target():
    design = partial(DESIGN, distribution=[WEIBULL, slb.Distribution("weibull", 2, 0.7)])
    options = {"n_replicates": 100, "random_state": 0}
    size = power.sample_size(slb.LogRankTest(), design, 0.8, **options)
    sizes = [size.n // 2, size.n * 2]
    curve = power.power_curve(slb.LogRankTest(), design, sizes, **options)
    too_few, too_many = curve.summary()["rate"]
    assert too_few < 0.8 < too_many
    assert curve.plot(label="log-rank").lines[0].get_xdata().tolist() == sizes
    assert f"n = {size.n}" in repr(size)


def test_an_unreachable_power_says_so():
    with pytest.raises(ValueError, match=r"only 0\.\d+ at max_n = 40"):
        power.sample_size(slb.LogRankTest(), DESIGN, max_n=40, n_replicates=20, random_state=0)


@pytest.mark.slow
def test_a_replicate_depends_on_its_number_alone():
    short = power.rejection_rate(NING, DESIGN, n_replicates=10, random_state=1)
    long = power.rejection_rate(NING, DESIGN, n_replicates=25, random_state=1, n_jobs=2)
    assert (long.p_values[:10] == short.p_values).all()


def test_failed_replicates_are_counted_and_a_hopeless_design_names_the_cause():
    rare = partial(DESIGN, n=3, censoring=0.2)
    with pytest.warns(slb.DataWarning, match="replicates failed"):
        found = power.rejection_rate(slb.LogRankTest(), rare, n_replicates=40, random_state=0)
    assert found.n_failed + len(found.p_values) == 40
    with pytest.raises(slb.DataError, match="interval-censored"):
        power.rejection_rate(slb.LogRankTest(), partial(simulate.visit_study, 9), n_replicates=3)


def fatal_once(marker, random_state):
    """Kill the worker that meets the marker, in the middle of the run."""
    made = DESIGN(random_state=random_state)
    if made.y["time"][0] > 1.5:
        try:
            os.remove(marker)
        except FileNotFoundError:
            return made
        os._exit(1)
    return made


# Dask leaves sockets to the garbage collector, and warns of its own internals.
@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_dask_cluster_gives_the_serial_answer_even_if_a_worker_is_lost(tmp_path):
    distributed = pytest.importorskip("distributed")
    made, marker = cohort([40, 40]), tmp_path / "marker"
    options = {"n_replicates": 60, "random_state": 5}
    serial = power.rejection_rate(NING, DESIGN, **options)
    test = slb.MedianTest(n_resamples=500, random_state=0).fit(made.groups, made.y)
    expected = test.test().to_dict()
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path,
        silence_logs=logging.CRITICAL,
    )
    with cluster, distributed.Client(cluster) as client, joblib.parallel_config(backend="dask"):
        assert test.test().to_dict() == expected
        assert (power.rejection_rate(NING, DESIGN, **options).p_values == serial.p_values).all()
        before = set(client.nthreads())
        marker.touch()
        survived = power.rejection_rate(NING, partial(fatal_once, marker), **options)
        assert not marker.exists()
        assert before - set(client.nthreads())
    assert (survived.p_values == serial.p_values).all()


def test_a_design_that_ignores_its_seed_draws_a_warning():
    rate = partial(
        notices, power.rejection_rate, slb.LogRankTest(), n_replicates=10, random_state=0
    )
    assert "replicates_identical" in rate(lambda random_state: DESIGN(random_state=1))
    assert not rate(DESIGN)
