import numpy as np
import pytest
import sklearn
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import sklsurv_lb as slb

from ..helpers import cohort


@pytest.fixture(scope="module")
def made():
    return cohort(240, coef=[0.6, -0.3])


@pytest.mark.filterwarnings("ignore:none.*Nobody is under observation")
def test_a_comparison_is_cross_validation_on_shared_folds(made, lifelines):
    models = {"none": slb.ProductLimit(), "cox": slb.DelayedEntryCox()}
    models["lifelines"] = lifelines.CoxPHFitter()
    found = slb.compare_models(models, made.X, made.y, cv=KFold(3), horizon=0.3)
    scorer = slb.get_scorer("neg_forward_brier", horizon=0.3)
    own = cross_val_score(models["cox"], made.X, made.y, cv=KFold(3), scoring=scorer)
    table = found.table.filter(like="neg_forward_brier")
    assert table.loc["cox"].tolist() == pytest.approx([own.mean(), own.std(ddof=1)])
    assert table.loc["lifelines"].tolist() == pytest.approx(table.loc["cox"].tolist(), abs=1e-3)
    assert table.index[-1] == "none"
    assert [label.get_text() for label in found.plot().get_yticklabels()] == list(table.index)


def test_a_model_that_fails_is_named_and_has_no_score(made):
    models = {"sound": slb.DelayedEntryCox(), "broken": slb.DelayedEntryCox(strata="absent")}
    with pytest.warns(slb.DataWarning, match="broken.*could not be fitted"):
        table = slb.compare_models(models, made.X, made.y, cv=2).table
    assert table.loc["broken"].isna().all() and table.loc["sound"].notna().all()


def test_groups_reach_a_model_that_tunes_itself(made):
    class Spy(slb.DelayedEntryCoxCV):
        def fit(self, X, y, sample_weight=None, cluster=None):
            seen.append(len(set(cluster)))
            return super().fit(X, y)

    seen = []
    X = made.X[:200]
    slb.compare_models(
        [make_pipeline(StandardScaler(), Spy(alphas=[1.0]))],
        X,
        made.y[:200],
        groups=np.arange(200) // 2,
        cv=2,
    )
    assert sum(seen) == 100


def test_a_problem_that_recurs_in_every_fold_is_noted_once(made):
    y = made.y.copy()
    y["entry"][::20] = y["time"][::20]
    with pytest.warns(slb.DataWarning) as caught:
        comparison = slb.compare_models({"model": slb.ParametricSurvival()}, made.X, y, cv=3)
    assert [warning.message.notice.code for warning in caught] == ["problems_in_folds"]
    assert ["never at risk" in note for note in comparison.notes["model"]] == [True]


@pytest.mark.filterwarnings("ignore::sklsurv_lb.DataWarning")
@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.slow
def test_groups_reach_a_model_however_deep_it_lies(routing):
    made = cohort(60, coef=[0.5, 0, 0, 0, 0, 0])
    subject = np.repeat(np.arange(60), 3)
    X, rows = made.X[subject], made.y[subject]
    y = slb.make_competing_target(rows["time"], rows["event"] * (1 + subject % 2), rows["entry"])
    tuned = slb.DelayedEntryCoxCV(alphas=[30.0, 5.0, 0.1], cv=3, random_state=0)
    piped = make_pipeline(FunctionTransformer(), tuned)
    search = GridSearchCV(piped, {"delayedentrycoxcv__max_iter": [100]}, cv=2)
    models = [slb.CauseSpecific(model) for model in (tuned, piped, search)]
    models.append(make_pipeline(FunctionTransformer(), slb.CauseSpecific(piped)))
    options = {
        "groups": subject,
        "cv": 2,
        "scoring": "log_likelihood",
        "sample_weight": np.ones(180),
    }
    with sklearn.config_context(enable_metadata_routing=routing):
        scores = slb.compare_models(models, X, y, **options).table["log_likelihood"]
    assert np.ptp(scores) < 1e-9
