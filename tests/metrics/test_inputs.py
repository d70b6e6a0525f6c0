"""What every score does with its arguments."""

import inspect

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

import sklsurv_lb as slb
from sklsurv_lb import make_target, metrics
from sklsurv_lb.target import Outcome

from ..helpers import WEIBULL, cohort

MADE = cohort(80, coef=[0.5])
Y = MADE.y
TIMES = np.array([0.2, 0.5])
SURVIVAL = WEIBULL(TIMES / np.exp(0.5 * MADE.X))
ARGUMENTS = {
    "survival": SURVIVAL,
    "times": TIMES,
    "horizons": TIMES,
    "risk": -MADE.X[:, 0],
}
OTHER_KINDS = {
    "interval_censoring_not_accepted": slb.make_interval_target(Y["time"], Y["time"] + 1),
    "right_truncation_not_accepted": make_target(Y["time"], cutoff=Y["time"] + 10),
    "competing_risks_not_accepted": slb.make_competing_target(Y["time"], np.arange(80) % 3),
}


def required_arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return [parameter.name for parameter in parameters if parameter.default is parameter.empty]


SCORES = [
    function
    for _, function in inspect.getmembers(metrics, inspect.isfunction)
    if set(required_arguments(function)) <= {"y", *ARGUMENTS}
]


@pytest.mark.parametrize("score", SCORES)
def test_a_weighted_outcome_is_scored_as_its_target_and_weights(score):
    weight = 1 + np.arange(80) % 3
    arguments = [ARGUMENTS[name] for name in required_arguments(score)[1:]]
    expected = score(Y, *arguments, weight)
    np.testing.assert_array_equal(score(Outcome.of(Y, weight), *arguments), expected)
    np.testing.assert_array_equal(score(Outcome.of(Y), *arguments, weight), expected)


@pytest.mark.parametrize("name", ["concordance", "conditional_concordance", "forward_auc"])
@pytest.mark.parametrize("code", OTHER_KINDS)
def test_another_kind_of_target_is_refused_for_a_score_that_takes_it(name, code):
    y = OTHER_KINDS[code]
    model = slb.AalenJohansen() if "competing" in code else slb.ParametricSurvival()
    with pytest.raises(slb.DataError, match=r'get_scorer\("log_likelihood"\)') as caught:
        slb.get_scorer(name)(slb.ProductLimit().fit(Y), MADE.X, y)
    assert caught.value.notice.code == code
    assert np.isfinite(slb.get_scorer("log_likelihood")(model.fit(y), MADE.X, y))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: metrics.population_weights(slb.make_target([1, 2], [1, 0])), "needs entry"),
        (
            lambda: metrics.population_weights(slb.make_target([1], [0], [0])),
            "EventStratifiedKFold",
        ),
        (lambda: metrics.population_brier_score([1, 2], [[0.5], [2]], [1]), "probability in row 1"),
        (lambda: metrics.conditional_concordance([1, 1], [1, 2]), "can be ranked"),
        (lambda: metrics.get_scorer("r2"), "must be one of"),
        (
            lambda: metrics.get_scorer("concordance")(LinearRegression(), [[1]], [1]),
            "Wrap a regressor",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_every_score_refuses_predictions_in_another_order():
    y = pd.DataFrame({"time": [1.0, 2, 3, 4], "event": True})
    causes = y.assign(cause=[1, 2, 1, 2])
    risk = pd.Series([0.2, 0.4, 0.6, 0.8])
    other = risk[::-1]
    curves = pd.DataFrame({1: other, 2: other / 2})
    for score, arguments, options in [
        (metrics.held_out_log_likelihood, (y, curves, [1, 2]), {}),
        (metrics.population_brier_score, (y, curves, [1, 2]), {}),
        (metrics.forward_cause_brier_score, (causes, other, 2, 1), {}),
        (metrics.conditional_concordance, ([1, 2, 3, 4], risk, other), {}),
        (metrics.concordance_interval, ([1, 2, 3, 4], risk), {"against": other}),
        (metrics.forward_score_interval, ([1, 2, 3, 4], risk, 2), {"cluster": other}),
    ]:
        with pytest.raises(ValueError) as raised:
            score(*arguments, **options)
        assert raised.value.notice.code == "indexes_differ"
