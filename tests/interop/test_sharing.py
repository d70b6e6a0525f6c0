"""A model without its rows predicts the same, and its pickle holds none of them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.impute import KNNImputer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import sklsurv_lb as slb
from sklsurv_lb.target import Kind

from ..discovery import estimators, estimators_without_survival, name_of
from ..helpers import cohort, notices

pytestmark = pytest.mark.filterwarnings("ignore")
N = 137  # a length that only an array of the rows would have
MADE = cohort(N, coef=[0.5, -0.3])
X, TIME, EVENT, ENTRY = MADE.X, MADE.y["time"], MADE.y["event"], MADE.y["entry"]
WEIGHT = np.random.default_rng(0).integers(1, 4, N) * 1.0
FOREIGN = (slb.LifelinesEstimator, slb.SksurvEstimator, slb.LengthBiasedRegressor)
COX = slb.DelayedEntryCox()
SEARCH = GridSearchCV(COX, {"alpha": [0, 1]}, scoring=slb.get_scorer("log_likelihood"), cv=2)
OURS = [m for m in estimators() + estimators_without_survival() if not isinstance(m, FOREIGN)]


def target(model):
    if model.accepts.competing:
        return slb.make_competing_target(TIME, EVENT * (1 + np.arange(N) % 2), ENTRY)
    if model.accepts.allows(Kind("right", "left")):
        return MADE.y
    return slb.make_target(TIME.round(1) + 0.1, cutoff=TIME + ENTRY + 30)


def predictions(model, X):
    if hasattr(model, "mean_count"):
        return [model.mean_count([0.5, 1]).to_numpy()]
    model = model if isinstance(model, slb.FineGray) else slb.as_survival(model)
    if isinstance(getattr(model, "model", None), slb.FromEntry):
        return [model.predict_forward(X, [0.5], 0.2), model.predict_risk(X, 0.2)]
    answers = [model.predict_risk(X)]
    if hasattr(model, "predict_cumulative_incidence"):
        answers.append(model.predict_cumulative_incidence(X, [0.5, 1]))
    if hasattr(model, "predict_survival_function"):
        answers += [model.predict(X), model.predict_survival_function(X, [0.5, 1], given=0.2)]
        answers.append(model.predict_restricted_mean(X, 1))
    return answers


def rows_in(model):
    """Name what is found of the rows: their values' bytes, or an array with an item for each."""
    buffers = []
    stream = pickle.dumps(model, 5, buffer_callback=buffers.append)
    views = [memoryview(buffer) for buffer in buffers]
    stream += b"".join(view.tobytes() for view in views)
    columns = {
        "X": X.ravel(),
        "entry": ENTRY,
        "cutoff": TIME + ENTRY + 30,
        "censored": TIME[~EVENT],
    }
    # The last time, the ends of a gap in the risk set, and a formula's range may remain.
    found = {name for name, v in columns.items() if sum(x.tobytes() in stream for x in v) > 6}
    return found | {"a value a row" for view in views if N in view.shape}


def check(model, X=X):
    shared = pickle.loads(pickle.dumps(slb.without_rows(model)))
    for ours, original in zip(predictions(shared, X), predictions(model, X), strict=True):
        assert np.array_equal(ours, original)
    return rows_in(shared)


@pytest.mark.parametrize("cluster", [None, np.arange(N) // 2], ids=["", "clusters"])
@pytest.mark.parametrize("model", OURS, ids=name_of)
@pytest.mark.grid
def test_each_class_predicts_the_same_without_its_rows(model, cluster):
    if hasattr(model, "mean_count"):
        cluster = np.arange(N)
    model = clone(model).fit(X, target(model), WEIGHT, cluster=cluster)
    # These curves have a step at every distinct time, as the documentation says.
    steps_everywhere = isinstance(model, slb.VardiNPMLE) or getattr(model, "method", "") == "full"
    assert check(model) <= ({"censored", "a value a row"} if steps_everywhere else set())
    if isinstance(model, slb.VardiNPMLE):
        with pytest.raises(slb.DataError, match="without_rows"):
            slb.without_rows(model).estimates([1])


def test_the_search_for_rows_finds_them_in_an_ordinary_pickle():
    assert rows_in(slb.AdjustedSurvival(COX).fit(X, MADE.y)) >= {"X", "entry", "a value a row"}


@pytest.mark.parametrize(
    "model",
    [
        make_pipeline(StandardScaler(), SEARCH),
        slb.FromEntry(make_pipeline(StandardScaler(), COX)),
        slb.AdjustedSurvival(SEARCH),
        slb.DelayedEntryCox(formula="x0 + x1", time_varying={"x0": [0.8]}),
    ],
    ids=["search", "from entry", "adjusted", "formula"],
)
def test_so_do_wrappers(model):
    model = clone(model).fit(X, MADE.y)
    assert not notices(slb.without_rows, model)
    assert not check(model)


def test_strata_that_begin_apart_keep_their_common_start():
    frame = pd.DataFrame({"x": X[:, 0], "late": ENTRY > 0.6})
    model = slb.DelayedEntryCox(strata="late").fit(frame, MADE.y)
    assert "strata_not_comparable" in notices(slb.without_rows(model).predict_risk, frame)
    assert not check(model, frame)


def test_what_needs_the_rows_says_so_and_the_original_keeps_them():
    model = clone(COX).fit(X, MADE.y)
    shared = slb.without_rows(model)
    pd.testing.assert_frame_equal(shared.summary(), model.summary())
    for call in (shared.residuals, lambda: shared.predict_interval(X[:1], [1])):
        with pytest.raises(slb.DataError, match="without_rows"):
            call()
    assert len(model.residuals()) == N


def test_other_libraries_models_draw_a_warning(lifelines):
    models = [m for m in estimators() if isinstance(m, FOREIGN)]
    models.append(slb.LifelinesEstimator(lifelines.CoxPHFitter()))
    imputer = KNNImputer().fit(X)
    steps = [KNNImputer(), FrozenEstimator(imputer), FunctionTransformer(imputer.transform)]
    for model in [*models, *(make_pipeline(step, COX) for step in steps)]:
        model = clone(model).fit(X, MADE.y)
        assert set(notices(slb.without_rows, model)) == {"inner_model_may_hold_rows"}
        check(model)
    model = slb.AdjustedSurvival(slb.ParametricSurvival()).fit(X, MADE.y)
    assert set(notices(slb.without_rows, model)) == {"mean_curve_holds_rows"}
