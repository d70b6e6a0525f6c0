import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import interop

from ..helpers import LATE_ENTRY, LATE_ENTRY_GROUPS, cohort, notices

MADE = cohort([100, 100], coef=[0.3, -0.2])
X = pd.DataFrame(MADE.X, columns=["age", "dose"])
Y = MADE.y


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


def test_an_outcome_column_that_becomes_a_covariate_draws_a_warning():
    frame = pd.DataFrame({"start": [0, 2], "stop": [2, 5], "event": [0, 1]})
    convert = interop.from_lifelines_frame
    assert "event_column_not_named" in notices(convert, frame, "stop", entry_col="start")
    assert "start_column_not_named" in notices(convert, frame, "stop", "event")
    assert not notices(convert, frame, "stop", "event", "start")
