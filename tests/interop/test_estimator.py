import pickle

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import LifelinesEstimator, interop

from ..helpers import cohort, notices

MADE, TIMES = cohort([100, 100], coef=[0.3, -0.2]), np.array([0.4, 0.9, 1.3])
X, Y = pd.DataFrame(MADE.X, columns=["age", "dose"]), MADE.y


def test_kaplan_meier_with_entry_is_the_product_limit(lifelines):
    model = LifelinesEstimator(lifelines.KaplanMeierFitter()).fit(Y)
    assert model.survival_function(TIMES) == pytest.approx(
        slb.ProductLimit().fit(Y).survival_function(TIMES)
    )
    assert model.used_entry_ and not model.set_params(use_entry=False).fit(Y).used_entry_
    assert "ignoring entry" in model.plot().lines[0].get_label()


def test_the_cox_baseline_allows_for_entry(lifelines):
    theirs, ours = LifelinesEstimator(lifelines.CoxPHFitter()), slb.LengthBiasedCox("conditional")
    curves = [model.fit(X, Y).predict_survival_function(X, TIMES) for model in (theirs, ours)]
    assert curves[0] == pytest.approx(curves[1], abs=1e-4)
    assert theirs.summary().index.tolist() == ["age", "dose"]


@pytest.mark.parametrize("name", ["WeibullAFTFitter", "LogNormalAFTFitter", "LogLogisticAFTFitter"])
@pytest.mark.slow
def test_aft_predictions_are_lifelines_own(lifelines, name):
    model = pickle.loads(pickle.dumps(LifelinesEstimator(getattr(lifelines, name)()).fit(X, Y)))
    own = getattr(lifelines, name)().fit(
        interop.to_lifelines_frame(Y, X), "time", "event", entry_col="entry"
    )
    assert model.predict(X) == pytest.approx(own.predict_median(X), rel=1e-4)
    expected = own.predict_survival_function(X, times=TIMES).to_numpy().T
    assert model.predict_survival_function(X, TIMES) == pytest.approx(expected, abs=1e-4)


def test_a_parametric_fitter_has_the_one_sample_quantities(lifelines):
    model = LifelinesEstimator(lifelines.WeibullFitter()).fit(X, Y)
    law = slb.Distribution("weibull", model.fitter_.rho_, model.fitter_.lambda_)
    found = model.median_, model.mean_, model.restricted_mean(1)
    assert found == pytest.approx((law.quantile(0.5), law.mean(), law.restricted_mean(1)))
    assert -0.25 < model.score(X, Y) < 0


def test_other_fitters_are_refused(lifelines):
    for fitter in (
        lifelines.NelsonAalenFitter(),
        lifelines.CoxPHFitter(strata=["age"]),
        lifelines.WeibullFitter,
    ):
        with pytest.raises(ValueError, match="must be an instance"):
            LifelinesEstimator(fitter).fit(X, Y)


def test_the_means_of_lifelines_fitters_allow_for_the_tail(lifelines):
    rng = np.random.default_rng(0)
    heavy = np.exp(rng.logistic(size=500) / 0.82)
    assert slb.LifelinesEstimator(lifelines.LogLogisticFitter()).fit(heavy).mean_ == np.inf
    life = np.where(rng.random(500) < 0.4, 9, rng.exponential(0.5, 500))
    cure = lifelines.MixtureCureFitter(lifelines.ExponentialFitter())
    assert slb.LifelinesEstimator(cure).fit(slb.make_target(life, life < 9)).mean_ == np.inf
    time = rng.weibull(2, 500)
    model = slb.LifelinesEstimator(lifelines.WeibullFitter()).fit(time)
    assert model.restricted_mean(1e5) == pytest.approx(
        slb.ParametricSurvival().fit(time).mean_, 1e-4
    )


@pytest.mark.parametrize("name", ["sample_weight", "Intercept", "time", "entry"])
def test_lifelines_fits_a_column_of_any_name(lifelines, name):
    model = slb.LifelinesEstimator(lifelines.CoxPHFitter())
    named, plain = (
        model.fit(X, MADE.y).predict_survival_function(X, [1])
        for X in (pd.DataFrame(MADE.X, columns=[name, "b"]), MADE.X)
    )
    np.testing.assert_allclose(named, plain)


def test_the_summary_says_that_it_ignores_clusters(lifelines):
    y = slb.make_target(np.arange(1.0, 61))
    model = slb.LifelinesEstimator(lifelines.KaplanMeierFitter())
    assert not notices(model.fit(y).summary)
    model.fit(y, cluster=np.arange(60) // 3)
    assert "lifelines_errors_ignore_design" in notices(model.summary)
