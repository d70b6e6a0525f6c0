"""Tables of counts, split rows and pipelines, each of which could mislead a learner or a score."""

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklsurv_lb as slb

from ..helpers import cohort

MADE = cohort(200, coef=[0.5, 0.0])
X, Y = pd.DataFrame(10 * MADE.X + 60, columns=["a", "b"]), MADE.y


def life_table(total):
    """Two groups whose hazards are 0.05 and 0.15, over ten years."""
    years, rates = np.arange(1.0, 11), np.array([[0.05], [0.15]])
    alive = np.exp(-rates * np.append(0, years))
    counts = np.rint(total / 2 * np.column_stack([-np.diff(alive), alive[:, -1]])).ravel()
    y = slb.make_target(np.tile([*(years - 0.5), 10], 2), np.tile(np.arange(11) < 10, 2))
    return np.repeat([[0], [1]], 11, axis=0), y, counts


def test_no_fold_takes_a_whole_cell_of_a_table():
    model = slb.DelayedEntryCoxCV(alphas=20, random_state=0).fit(*life_table(4000))
    assert model.coef_ == pytest.approx([np.log(3)], abs=0.05)


def test_boosting_keeps_the_scale_of_very_large_counts(monkeypatch):
    monkeypatch.setattr("sklsurv_lb.estimators.learning.boosting._PIECES", 2000)
    model = slb.HazardBoosting(max_iter=80, validation_fraction=None, random_state=0)
    found = model.fit(*life_table(3e6)).predict_survival_function([[0], [1]], [10])
    assert found.ravel() == pytest.approx(np.exp([-0.5, -1.5]), abs=0.03)
    with pytest.warns(slb.DataWarning, match="fractions"):
        model.fit(X, Y, np.full(len(Y), 1.5))


@pytest.mark.parametrize("side", [-1, 1])
def test_boosting_can_split_off_a_thin_tail(side):
    rng = np.random.default_rng(0)
    x = np.where(rng.random(6000) < 0.024, rng.normal(size=6000), 0)
    time = rng.exponential(np.where(side * x > 0, 1 / 8, 1))
    model = slb.HazardBoosting(learning_rate=0.5, max_iter=40, validation_fraction=None)
    model.set_params(random_state=0).fit(x[:, None], time)
    assert model.predict_survival_function([[side]], [0.2]).item() < 0.5  # 0.2, against 0.82


def test_a_view_transforms_x_for_every_method():
    lasso = slb.DelayedEntryCox(alpha=10, l1_ratio=1)
    view = slb.as_survival(make_pipeline(StandardScaler(), lasso).fit(X, Y))
    assert view.path(X, Y, alphas=[10]).to_numpy()[0] == pytest.approx(view.coef_, abs=1e-6)
    with pytest.raises(slb.DataError, match="indexes"):
        view.score(X, pd.DataFrame(Y)[::-1])


def test_equal_predictions_are_not_ranked_by_their_rounding():
    model = slb.ParametricSurvival("exponential").fit(Y)
    assert slb.get_scorer("forward_auc", horizon=0.3)(model, X, Y) == pytest.approx(0.5)
    with pytest.raises(slb.DataError, match="indexes"):
        slb.metrics.forward_auc(pd.DataFrame(Y), pd.Series(np.linspace(0, 1, 200))[::-1], 0.3)


def test_the_log_likelihood_sees_a_rare_outcome():
    rng, x = np.random.default_rng(0), np.arange(100_000)[:, None] % 2
    time, end = rng.exponential(np.where(x[:, 0], 1000, 8000)), rng.random(100_000)
    y = slb.make_target(np.minimum(time, end), time < end)
    model = slb.ParametricSurvival("exponential").fit(x, y)
    assert (model.score(x, y) - model.score(1 - x, y)) * y.size > y["event"].sum() / 2


def test_start_stop_rows_get_no_forward_scores():
    middle, subjects = (Y["entry"] + Y["time"]) / 2, np.tile(np.arange(200), 2)
    halves = slb.make_target(middle, np.zeros(200), Y["entry"])
    y = np.append(halves, slb.make_target(Y["time"], Y["event"], middle))
    arguments = [slb.DelayedEntryCox()], np.tile(X, (2, 1)), y
    found = slb.compare_models(*arguments, groups=subjects, cv=2)
    assert list(found.folds) == ["log_likelihood", "conditional_concordance"]
    with pytest.raises(slb.DataError, match="start-stop"):
        slb.compare_models(*arguments, groups=subjects, scoring="forward_auc")


def test_groups_reach_a_model_that_takes_clusters():
    class Spy(slb.DelayedEntryCox):
        def fit(self, X, y, sample_weight=None, cluster=None):
            seen.append(len(set(cluster)))
            return super().fit(X, y)

    seen = []
    slb.compare_models([make_pipeline(StandardScaler(), Spy())], X, Y, groups=X.index // 2, cv=2)
    assert sum(seen) == 100


def test_scoring_takes_names_and_scorers_in_any_container():
    scorer, models = slb.get_scorer("forward_auc", horizon=0.3), [slb.DelayedEntryCox()]
    bare = slb.compare_models(models, X, Y, scoring=scorer, cv=2)
    named = slb.compare_models(models, X, Y, scoring={"auc": "forward_auc"}, horizon=0.3, cv=2)
    assert bare.table.to_numpy().tolist() == named.table.to_numpy().tolist()
    with pytest.raises(ValueError, match="horizon"):
        slb.compare_models(models, X, Y, scoring=scorer, horizon=1)
