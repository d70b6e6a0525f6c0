"""What every estimator promises."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import sklsurv_lb as slb
from sklsurv_lb.estimators.base import CurveEstimator
from sklsurv_lb.estimators.base.linear import LinearEstimator
from sklsurv_lb.target import Kind

from ..discovery import estimators, name_of
from ..helpers import cohort, rescale

# Every public estimator, and some options that take other paths through the code.
EVERY = [
    *estimators(),
    slb.ParametricLengthBiased("gamma"),
    slb.ParametricSurvival("gompertz"),
    slb.SplineSurvival("odds", sampling="length-biased"),
]
ALL = [model for model in EVERY if model.accepts.allows(Kind("right", "left"))]
WITH_INTERVALS = [m for m in ALL if isinstance(m, CurveEstimator) and not getattr(m, "l1_ratio", 0)]
LINEAR = [model for model in WITH_INTERVALS if isinstance(model, LinearEstimator)]
MADE, TIMES = cohort(coef=[0.3, -0.2]), np.array([0.4, 0.9, 1.3])
X, Y = MADE.X, MADE.y
WINDOWS = slb.make_target(Y["time"], entry=Y["entry"], cutoff=Y["time"] + Y["entry"][::-1] + 0.3)
pytestmark = pytest.mark.filterwarnings(
    "ignore:The smallest alpha scores best",
    "ignore:So many were lost",
    "ignore:.*cannot allow for delayed entry",
)


def target_for(model):
    return Y if model in ALL else WINDOWS


def curves(model, X, y, weight=None, unit=1):
    return clone(model).fit(X, y, weight).predict_survival_function(MADE.X[:5], TIMES * unit)


@pytest.mark.parametrize("model", EVERY, ids=name_of)
class TestAll:
    @pytest.mark.parametrize("unit", [1e-5, 365.25])
    def test_the_unit_of_time_does_not_matter(self, model, unit):
        Y = target_for(model)
        y = rescale(Y, unit)
        assert curves(model, X, y, unit=unit) == pytest.approx(curves(model, X, Y), abs=1e-6)
        assert clone(model).fit(X, y).score(X, y) == pytest.approx(
            clone(model).fit(X, Y).score(X, Y)
        )

    def test_row_order_does_not_matter(self, model):
        Y = target_for(model)
        assert curves(model, X[::-1], Y[::-1]) == pytest.approx(curves(model, X, Y), abs=1e-8)

    def test_weights_are_repeated_rows(self, model):
        Y = target_for(model)
        counts = np.random.default_rng(0).integers(4, size=len(Y))
        repeated = np.repeat(X, counts, axis=0), np.repeat(Y, counts)
        assert curves(model, X, Y, counts) == pytest.approx(curves(model, *repeated), abs=1e-7)
        model = clone(model).fit(X, Y)
        assert model.score(X, Y, counts) == pytest.approx(model.score(*repeated))

    def test_predictions_agree_with_each_other_and_survive_pickle(self, model):
        Y = target_for(model)
        model = clone(model).fit(X, Y)
        copy, medians = pickle.loads(pickle.dumps(model)), model.predict(X[:9])
        assert (copy.predict(X[:9]) == medians).all()
        assert np.isfinite(medians).any()
        each = copy.predict_survival_function(X[:9])
        assert np.array([c(TIMES) for c in each]) == pytest.approx(
            model.predict_survival_function(X[:9], TIMES)
        )
        for curve, median in zip(each, medians, strict=True):
            assert np.isinf(median) or curve(median * 0.999) > 0.5 >= curve(median * 1.001)
        ranked = medians[np.argsort(model.predict_risk(X[:9]))]
        assert (ranked[1:] <= ranked[:-1]).all()

    def test_a_row_that_outlives_the_training_rows_can_be_scored(self, model):
        Y = target_for(model)
        y = slb.make_target([0.5, 90, 100], [1, 0, 1], [0.1, 1, 50])
        if Y is WINDOWS:
            y = slb.make_target([0.5, 90, 100], entry=[0.1, 1, 50], cutoff=[1, 95, 200])
        assert np.isfinite(clone(model).fit(X, Y).score(X[:3], y))

    def test_summary_and_plot(self, model):
        Y = target_for(model)
        model = clone(model).fit(X, Y)
        table = model.summary()
        assert (
            table[["coef"] if getattr(model, "l1_ratio", 0) else table.columns]
            .notna()
            .all(axis=None)
        )
        if isinstance(model, slb.CauseSpecific):
            assert model.plot(X=X).has_data()
        elif not isinstance(model, slb.HazardBoosting):  # it draws the held-out rows' likelihood
            assert model.plot().has_data()

    def test_bad_input(self, model):
        Y = target_for(model)
        with pytest.raises(NotFittedError):
            clone(model).predict(X)
        with pytest.raises(slb.DataError, match="indexes"):
            clone(model).fit(pd.DataFrame(X)[::-1], pd.DataFrame(Y))
        with pytest.raises(slb.DataError, match=r"sample_weight is negative.*row 0"):
            clone(model).fit(X, Y, np.arange(len(Y)) - 1)


@pytest.mark.parametrize("model", WITH_INTERVALS, ids=name_of)
@pytest.mark.grid
def test_one_sample_quantities(model):
    model = clone(model).fit(Y)
    assert model.cumulative_hazard(TIMES) == pytest.approx(-np.log(model.survival_function(TIMES)))
    assert model.median_ == model.quantile(0.5) == model.predict([[0]])[0]
    grid = np.linspace(0, 1.5, 30_001)
    assert model.restricted_mean(1.5) == pytest.approx(
        1.5 * model.survival_function(grid).mean(), abs=1e-4
    )
    assert model.confidence_interval(TIMES).eval("lower < estimate < upper").all()
    assert np.isfinite(model.log_likelihood_)
    assert len(model.summary()) > 1


@pytest.mark.parametrize("model", LINEAR, ids=name_of)
class TestLinear:
    def test_counts_give_the_errors_of_repeated_rows(self, model):
        counts = 1 + np.arange(len(Y)) % 3
        repeated = clone(model).fit(np.repeat(X, counts, axis=0), np.repeat(Y, counts))
        weighted = clone(model).fit(X, Y, counts)
        assert weighted.covariance_ == pytest.approx(repeated.covariance_, rel=1e-5)
        assert weighted.log_likelihood_ == pytest.approx(repeated.log_likelihood_)

    def test_fractional_weights_are_not_counts_in_silence(self, model):
        halves = np.full(len(Y), 0.5)
        if getattr(model, "method", None) in ("composite", "weighted"):  # always the sandwich
            survey = clone(model).set_params(weight_kind="survey").fit(X, Y, halves)
            assert clone(model).fit(X, Y, halves).covariance_ == pytest.approx(survey.covariance_)
            return
        with pytest.warns(slb.DataWarning, match="survey"):
            clone(model).fit(X, Y, halves)

    def test_the_scale_of_covariates_does_not_matter(self, model):
        moved = clone(model).fit((X + 50) * [1e6, 1e-6], Y).summary()["z"]
        assert moved.to_numpy() == pytest.approx(clone(model).fit(X, Y).summary()["z"], rel=1e-5)

    @pytest.mark.parametrize(
        ("column", "message"),
        [
            (7.0, "constant in column 'c'"),
            (X[:, 0] * 2, "collinear in columns 'a', 'c'"),
            (np.nan, "column 'c'"),
        ],
        ids=["constant", "collinear", "missing"],
    )
    def test_bad_columns_are_named(self, model, column, message):
        with pytest.raises(slb.DataError, match=message):
            clone(model).fit(pd.DataFrame(X, columns=["a", "b"]).assign(c=column), Y)

    def test_there_is_no_one_curve_with_covariates(self, model):
        with pytest.raises(ValueError, match="predict_survival_function"):
            clone(model).fit(X, Y).survival_function(1)


@pytest.mark.parametrize("model", [m for m in ALL if m._reads_covariates], ids=name_of)
def test_a_weightless_row_with_a_level_of_its_own_is_as_no_row(model):
    frame = pd.DataFrame({"x": X[:, 0], "site": ["own", *np.resize(["a", "b"], len(Y) - 1)]})
    weight = 1.0 * (np.arange(len(Y)) > 0)
    with_it, without = clone(model).fit(frame, Y, weight), clone(model).fit(frame[1:], Y[1:])
    assert with_it.score(frame, Y, weight) == pytest.approx(without.score(frame[1:], Y[1:]))
