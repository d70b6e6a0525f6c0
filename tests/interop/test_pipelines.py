import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.inspection import partial_dependence
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import sklsurv_lb as slb

from ..helpers import LATE_ENTRY, LATE_ENTRY_GROUPS, cohort

MADE = cohort(200, coef=[0.5, 0.0])
X = pd.DataFrame(10 * MADE.X + 60, columns=["a", "b"])
Y = MADE.y


def test_survival_methods_reach_through_a_search_of_a_pipeline():
    made = cohort(240, coef=[0.6, -0.3])
    X = pd.DataFrame(10 * made.X + 3, columns=["dose", "age"])
    pipeline, plain = make_pipeline(StandardScaler(), slb.DelayedEntryCox()), slb.DelayedEntryCox()
    view = slb.as_survival(GridSearchCV(pipeline, {}, cv=2).fit(X, made.y))
    pd.testing.assert_frame_equal(
        view.predict_interval(X[:3], [1], given=0.5),
        plain.fit(X, made.y).predict_interval(X[:3], [1], given=0.5),
    )
    assert list(view.summary().index) == ["dose", "age"]
    found = partial_dependence(view.regressor(1.0), X, ["dose"], grid_resolution=3)
    expected = plain.standardised_survival(X, "dose", [1], values=found["grid_values"][0])
    np.testing.assert_allclose(found["average"], expected, rtol=1e-6)


def test_a_view_transforms_x_for_every_method():
    lasso = slb.DelayedEntryCox(alpha=10, l1_ratio=1)
    view = slb.as_survival(make_pipeline(StandardScaler(), lasso).fit(X, Y))
    assert view.path(X, Y, alphas=[10]).to_numpy()[0] == pytest.approx(view.coef_, abs=1e-6)
    with pytest.raises(slb.DataError, match="indexes"):
        view.score(X, pd.DataFrame(Y)[::-1])


def test_a_pickled_view_standardises_the_columns_as_they_were_given():
    view = slb.as_survival(make_pipeline(StandardScaler(), slb.ParametricSurvival()).fit(X, Y))
    view = pickle.loads(pickle.dumps(view))
    plain = slb.ParametricSurvival().fit(X, Y)
    options = {"values": [50, 70], "given": 0.2}
    pd.testing.assert_frame_equal(
        view.standardised_survival(X, "a", [0.5, 1], **options),
        plain.standardised_survival(X, "a", [0.5, 1], **options),
    )
    drawn = view.plot_standardised(X, "a", **options).lines[1].get_xydata()
    expected = plain.plot_standardised(X, "a", **options).lines[-1].get_xydata()
    np.testing.assert_allclose(drawn, expected, atol=1e-6)


@pytest.mark.parametrize(
    "names", [None, "one-to-one", lambda _, names: [f"z_{name}" for name in names]]
)
@pytest.mark.parametrize("framed", [False, True])
def test_attributes_are_found_behind_a_function_transformer(names, framed):
    X = LATE_ENTRY_GROUPS[:, None]
    X = pd.DataFrame(X, columns=["x"]) if framed else X
    step = FunctionTransformer(np.asarray, feature_names_out=names)
    view = slb.as_survival(make_pipeline(step, slb.DelayedEntryCox()).fit(X, LATE_ENTRY))
    assert view.coef_ == slb.DelayedEntryCox().fit(X, LATE_ENTRY).coef_
    assert view.summary()["coef"].tolist() == view.coef_.tolist()
    curves = view.standardised_survival(X, "x" if framed else "x0", [5])
    assert curves.to_numpy()[0] == pytest.approx([0.695906, 0.384355], abs=1e-6)
