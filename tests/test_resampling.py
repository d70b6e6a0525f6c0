import joblib
import numpy as np
import pytest

from sklsurv_lb import DataError, ResamplingWarning
from sklsurv_lb.resampling import resample, tail_probability


def uniforms(rng, size):
    return rng.random(size)


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_workers_and_progress_do_not_change_the_draws(backend, capsys):
    serial = resample(uniforms, 205, 10, 3).values
    with joblib.parallel_config(backend=backend):
        assert (resample(uniforms, 205, 10, 3, 2, True).values == serial).all()
    assert len(set(serial)) == 205
    assert "resamples" in capsys.readouterr().err


def test_failures_are_counted_and_reported():
    with pytest.warns(ResamplingWarning, match="3 of 30"):
        draws = resample(lambda rng, size: np.append(np.ones(size - 1), np.nan), 30, 10)
    assert (len(draws.values), draws.n_failed) == (27, 3)
    with pytest.raises(DataError, match="All 5"):
        resample(lambda rng, size: np.full(size, np.nan), 5, 10)


def test_an_interrupt_stops_the_remaining_blocks():
    calls = []

    def task(rng, size):
        calls.append(size)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        resample(task, 1000, 10)
    assert calls == [10]


def test_p_values_count_the_observed_and_near_ties():
    assert tail_probability(np.array([0.1, 0.3, 0.5]), 0.1 + 0.2) == 3 / 4
