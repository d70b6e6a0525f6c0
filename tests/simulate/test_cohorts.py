import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sklsurv_lb import Distribution, simulate

from ..helpers import LAWS, WEIBULL, assert_rate


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_samplers_are_exact(law):
    times = simulate.length_biased_sample(20_000, law, random_state=0)
    assert stats.kstest(times, law.length_biased_cdf).pvalue > 0.001
    again = simulate.length_biased_sample(20_000, law.to_scipy(), random_state=0)
    assert again == pytest.approx(times)


def test_a_bounded_law_can_be_sampled():
    times = simulate.length_biased_sample(5000, stats.uniform(0, 2), random_state=0)
    assert stats.kstest(times, lambda t: t**2 / 4).pvalue > 0.001


def test_stationary_sampling_equals_recruiting_survivors():
    options = {"X": [[0], [1]], "coef": [0.7], "censoring": stats.expon()}
    exact = simulate.prevalent_cohort(10_000, WEIBULL, **options, random_state=0)
    plain = simulate.prevalent_cohort(
        10_000, WEIBULL, entry=stats.uniform(0, 10), **options, random_state=1
    )
    for name in ("time", "entry"):
        assert stats.ks_2samp(exact.y[name], plain.y[name]).pvalue > 0.001
    for made in (exact, plain):
        assert_rate(made.X.mean(), 10_000, np.exp(0.7) / (1 + np.exp(0.7)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"entry": 50.0}, "Almost nobody"),
        ({"X": [[1]]}, "together"),
        ({"censoring": [1, 2], "entry": [None] * 3}, "one item for each group"),
    ],
)
def test_impossible_designs(options, message):
    with pytest.raises(ValueError, match=message):
        simulate.prevalent_cohort(10, Distribution("exponential"), **options)


def test_a_series_of_effects_is_matched_by_name():
    X = pd.DataFrame({"age": [0.0, 1.0], "dose": [1.0, 0.0]})

    def times(coef):
        return simulate.prevalent_cohort(20, WEIBULL, X=X, coef=coef, random_state=0).y["time"]

    np.testing.assert_array_equal(times(pd.Series({"dose": 0, "age": 2})), times([2, 0]))
    with pytest.raises(ValueError) as raised:
        times(pd.Series({"Intercept": 0, "age": 2}))
    assert raised.value.notice.code == "labels_differ"
