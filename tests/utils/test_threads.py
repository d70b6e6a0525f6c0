import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import sklsurv_lb as slb
from sklsurv_lb._utils import threads

RNG = np.random.default_rng(0)
X = RNG.normal(size=(60_000, 10))
LIFE = RNG.gamma(3, size=len(X)) * np.exp(X[:, 0] / 2)
Y = slb.make_target(LIFE.round(2) + 0.01, RNG.random(len(X)) < 0.7, LIFE * RNG.random(len(X)))


def results():
    model = slb.DelayedEntryCox().fit(X, Y)
    path = slb.DelayedEntryCox(l1_ratio=1).path(X, Y, alphas=3)
    wide = slb.DelayedEntryCox().fit(X.reshape(5000, 120), Y[:5000])
    return np.concatenate(
        [wide.coef_, model.coef_, model.covariance_.ravel(), path.to_numpy().ravel()]
    )


def test_the_usual_controls_set_the_number():
    with threadpool_limits(1):
        assert threads.allowed_threads() == 1
        assert set(threads.in_threads(lambda _: threading.get_ident(), range(9), 10**9)) == {
            threading.get_ident()
        }
    with threadpool_limits(2):
        assert threads.allowed_threads() == 2
        assert threading.get_ident() not in threads.in_threads(
            lambda _: threading.get_ident(), range(9), 10**9
        )


@pytest.mark.slow
def test_a_large_fit_has_the_same_bits_on_any_number_of_our_threads(monkeypatch):
    monkeypatch.setattr(threads, "_WORTH_SHARING", X.size // 2)
    found = []
    for n_threads in (1, 2, 3):
        monkeypatch.setattr(threads, "allowed_threads", lambda n=n_threads: n)
        found.append(results())
    assert_array_equal(found[1:], [found[0]] * 2)


@pytest.mark.slow
def test_the_threads_of_blas_change_no_more_than_rounding():
    with threadpool_limits(1):
        alone = results()
    with threadpool_limits(2):
        assert_allclose(results(), alone, rtol=1e-9, atol=1e-15)


def test_blas_gets_its_threads_back_when_the_last_of_overlapping_fits_ends():
    def of_blas():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    first, second = threads.blas_on_one_thread(), threads.blas_on_one_thread()
    with threadpool_limits(2):
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert of_blas() == {1} and threads.allowed_threads() == 2
        assert of_blas() == {2}
