import pickle

import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import LifelinesEstimator, interop

from ..helpers import EARLY_COLLAPSE, LATE_ENTRY, LATE_ENTRY_GROUPS, cohort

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


def test_frames_make_the_round_trip_and_keep_entry():
    frame = interop.to_lifelines_frame(Y, X)
    covariates, y = interop.from_lifelines_frame(frame, "time", "event", "entry")
    assert covariates.equals(X) and (y == Y).all()
    with pytest.raises(slb.DataError, match="entry_col"):
        interop.from_lifelines_frame(frame, "time", "event")
    visits = slb.simulate.visit_study(5, random_state=0).y
    back = interop.from_lifelines_frame(
        interop.to_lifelines_frame(visits), ("left", "right"), entry_col="entry"
    )
    assert (back[1] == visits).all()


def test_scikit_survival_gets_its_target_only_when_entry_may_go():
    with pytest.raises(slb.DataError, match="drop_entry"):
        interop.to_sksurv(Y)
    linear_model = pytest.importorskip("sksurv.linear_model")
    plain = interop.to_sksurv(Y, drop_entry=True)
    expected = linear_model.CoxPHSurvivalAnalysis().fit(X, plain).coef_
    assert slb.LengthBiasedCox("conditional").fit(X, plain).coef_ == pytest.approx(expected)
    assert (interop.from_sksurv(plain, Y["entry"]) == Y).all()


def test_results_make_the_round_trip(lifelines):
    result = slb.LogRankTest().fit(LATE_ENTRY_GROUPS, LATE_ENTRY).test()
    assert isinstance(result.to_lifelines(), lifelines.statistics.StatisticalResult)
    assert interop.from_lifelines_result(result.to_lifelines()).summary().equals(result.summary())


def test_the_comparison_says_what_each_figure_allows_for(lifelines):
    comparison = slb.compare_with_lifelines(Y, MADE.groups, X, cv=3, random_state=0)
    table = pickle.loads(pickle.dumps(comparison)).table
    rank = table.query("method == 'log-rank test'")
    naive = slb.LogRankTest(use_entry=False).fit(MADE.groups, Y).test().p_value
    assert rank[["allows_for", "value"]].to_numpy().tolist() == [["nothing", pytest.approx(naive)]]
    medians = table.query("quantity == 'median' and of == 0").set_index("allows_for")["value"]
    assert medians["entry"] == slb.ProductLimit().fit(Y[:100]).median_ < medians["nothing"]
    scores = table.query("quantity == 'score'").groupby("allows_for")["value"].max()
    assert scores.idxmin() == "nothing"
    assert len(comparison.plot().lines) == 6


def test_the_comparison_without_entry_or_after_a_collapse(lifelines):
    assert "entry" not in set(
        slb.compare_with_lifelines(Y["time"], MADE.groups).table["allows_for"]
    )
    table = slb.compare_with_lifelines(EARLY_COLLAPSE).table.query("quantity == 'median'")
    assert table["value"].notna().eq(~table["method"].str.contains("refuses")).all()


def test_the_comparison_names_rows_by_their_place_in_the_whole_target(lifelines):
    made = cohort([30, 30])
    y = made.y.copy()
    y["entry"][[3, 45]] = y["time"][[3, 45]]
    with pytest.warns(slb.DataWarning, match="never at risk") as caught:
        slb.compare_with_lifelines(y, made.groups, random_state=0)
    assert [warning.message.rows for warning in caught] == [[3, 45]]
