"""What follows from the cumulative hazard holds for every estimator, however strong the effect."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.linear_model import LinearRegression

import sklsurv_lb as slb
from sklsurv_lb.estimators.base import SurvivalEstimator
from sklsurv_lb.exceptions import collect_warnings

from ...helpers import LATE_ENTRY, cohort
from ..test_common import ALL

MADE = cohort(coef=[-0.5])  # a log hazard ratio of 1
ROWS = np.log(10.0) * np.array([-7, -6, -3, -1, 0, 0.3, 1, 3, 6, 7])[:, None]
GRID = np.append(0, np.geomspace(1e-6, 1e6, 2000))
# The sample has a gap among its last few rows.
pytestmark = pytest.mark.filterwarnings("ignore:The prediction .* crosses time 4.85")


@pytest.fixture(params=[*ALL, "CoxPHFitter", "WeibullAFTFitter"], ids=str, scope="module")
def model(request):
    model = request.param
    if isinstance(model, str):
        model = slb.LifelinesEstimator(getattr(pytest.importorskip("lifelines"), model)())
    with collect_warnings():  # of a gap among the last few rows
        return clone(model).fit(MADE.X, MADE.y)


def usable_times(model):
    """Return a time for each row that it has a fair chance of outliving."""
    return np.minimum(model.predict(ROWS), 2.0) * 0.8


@pytest.mark.parametrize("conditional", [False, True])
@pytest.mark.grid
def test_predict_is_where_the_curve_crosses_a_half(model, conditional):
    given = usable_times(model) if conditional else None
    curves = model.predict_survival_function(ROWS, given=given)
    for curve, median in zip(curves, model.predict(ROWS, given=given), strict=True):
        if np.isinf(median):
            assert curve(1e9) > 0.5
        else:
            assert curve(median * (1 - 1e-6)) > 0.5 >= curve(median) - 1e-8


def test_curves_never_rise(model):
    curves = model.predict_survival_function(ROWS, GRID)
    assert (np.diff(curves) <= 0).all() and (curves[:, 0] == 1).all() and (curves >= 0).all()


@pytest.mark.grid
def test_given_is_a_ratio(model):
    given = usable_times(model)
    plain = model.predict_survival_function(ROWS, GRID)
    reached = np.diag(model.predict_survival_function(ROWS, given))[:, None]
    found = model.predict_survival_function(ROWS, GRID, given=given)
    assert found == pytest.approx(np.minimum(plain / reached, 1), abs=1e-9)


@pytest.mark.parametrize("conditional", [False, True])
@pytest.mark.grid
def test_the_restricted_mean_is_the_area(model, conditional):
    given, grid = (
        usable_times(model) if conditional else None,
        np.append(0, np.geomspace(1e-9, 1.5, 40_000)),
    )
    area = model.predict_survival_function(ROWS, grid[1:], given=given) @ np.diff(grid)
    assert model.predict_restricted_mean(ROWS, 1.5, given=given) == pytest.approx(
        area, rel=1e-3, abs=1e-8
    )


def test_the_search_finds_what_the_models_own_inverse_does(model, monkeypatch):
    expected = model.predict(ROWS)
    monkeypatch.setattr(type(model), "_inverse_hazard", SurvivalEstimator._inverse_hazard)
    assert model.predict(ROWS) == pytest.approx(expected, rel=1e-6)


def test_curves_outlast_a_refit_and_a_pickle():
    model = slb.DelayedEntryCox().fit(MADE.X, MADE.y)
    (curve,), expected = model.predict_survival_function([[1]]), model.predict([[1]])[0]
    model.fit(-MADE.X, MADE.y)
    assert pickle.loads(pickle.dumps(curve)).quantile(0.5) == expected


@pytest.mark.parametrize("law", ["weibull", "lognormal", "loglogistic", "pareto"])
def test_a_rows_mean_is_its_laws(law):
    model = slb.ParametricLengthBiased(law).fit(MADE.y)
    assert model.predict_survival_function(None)[0].mean() == pytest.approx(model.mean_, rel=1e-4)


def test_survival_far_into_the_tail_can_be_given():
    model = slb.ParametricLengthBiased("exponential").fit([1.0, 2.0, 3.0])
    assert model.predict(None, given=[0, 5000]) == pytest.approx(np.log(2) + np.array([0, 5000]))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (50, "no chance"),
        (-1, "finite time"),
        ([1, 2], "numbers of rows"),
        (np.nan, "given must not be missing"),
    ],
)
def test_an_impossible_given_is_refused(given, message):
    with pytest.raises(slb.DataError, match=message):
        slb.VardiNPMLE().fit([1.0, 2.0]).predict([[0]] * 3, given=given)


def test_a_mean_past_follow_up_draws_a_warning():
    model = slb.ProductLimit().fit(LATE_ENTRY)
    assert model.restricted_mean(8) == pytest.approx(5.6688, abs=1e-4)
    for mean in (model.restricted_mean, lambda tau: model.predict_restricted_mean(None, tau)):
        with pytest.warns(slb.DataWarning, match="past the end of follow-up"):
            mean(50)
    assert (
        slb.LengthBiasedRegressor(LinearRegression())
        .fit(MADE.X, MADE.y)
        .predict_restricted_mean([[0]], 50)
        < 2
    )


def test_times_in_place_of_rows_are_refused():
    with pytest.raises(slb.DataError, match="survival_function"):
        slb.ProductLimit().fit([1.0, 2.0]).predict([5, 10])


def test_a_pickle_without_its_rows_says_so():
    state = slb.LengthBiasedCox().fit(MADE.X, MADE.y)
    state._fit = replace(state._fit, influence=None)
    with pytest.raises(slb.DataError, match="Fit it again"):
        state.predict_interval([[0]], [1])
