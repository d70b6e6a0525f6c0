import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV

import sklsurv_lb as slb
from sklsurv_lb import make_target

from ..helpers import cohort, notices


def test_the_splitter_shares_out_the_events():
    y = slb.make_target(np.arange(1, 21), np.arange(20) < 4)
    assert [y["event"][test].sum() for _, test in slb.EventStratifiedKFold(4).split(y, y)] == [
        1
    ] * 4


def test_several_scorers_take_weights_without_routing():
    made = cohort(120, coef=[0.5])
    weight, folds = 1 + np.arange(120) % 3, [(np.arange(60), np.arange(60, 120))]
    scoring = {name: slb.get_scorer(name) for name in ("log_likelihood", "forward_auc")}
    search = GridSearchCV(slb.DelayedEntryCox(), {}, scoring=scoring, refit=False, cv=folds)
    results = search.fit(made.X, made.y, sample_weight=weight).cv_results_
    model = slb.DelayedEntryCox().fit(made.X[:60], made.y[:60], weight[:60])
    for name, scorer in scoring.items():
        expected = scorer(model, made.X[60:], made.y[60:], weight[60:])
        assert results[f"mean_test_{name}"][0] == pytest.approx(expected)


def test_a_model_with_start_is_scored_given_survival_to_it():
    y, new = cohort(200).y, cohort(200, seed=1).y
    later = new[new["time"] > 0.5]
    later["entry"] = np.maximum(later["entry"], 0.5)
    score = slb.ProductLimit(start=0.5).fit(y).score(new)
    assert score == pytest.approx(slb.ProductLimit().fit(y).score(later))
    assert score != pytest.approx(slb.ProductLimit().fit(y).score(new))


@pytest.mark.parametrize("name", ["log_likelihood", "neg_forward_brier", "forward_auc"])
def test_the_scores_prefer_the_right_model_on_an_unsteady_cohort(reference_path, name):
    table = pd.read_csv(reference_path("flchain"))
    X, y = table[["male", "lflc", "mgus"]], make_target(table.exit, table.death, table.age)
    full, male, composite = (
        slb.get_scorer(name)(model.fit(X[columns][::2], y[::2]), X[columns][1::2], y[1::2])
        for model, columns in [
            (slb.DelayedEntryCox(), list(X)),
            (slb.DelayedEntryCox(), ["male"]),
            (slb.LengthBiasedCox(check_assumptions=False), list(X)),
        ]
    )
    assert full > max(male, composite)


def test_the_c_index_of_strata_first_seen_at_different_times_is_taken_within_them():
    X = np.column_stack([[1, 1, 0, 1, 0, 1, 0, 0, 1, 0, 1, 0], np.arange(12) >= 8])
    y = slb.make_target([1, 2, 3, 4, 11, 12, 13, 14, 7, 8, 9, 10], entry=6 * X[:, 1])
    model = slb.DelayedEntryCox(strata=1).fit(X, y)
    assert slb.get_scorer("conditional_concordance")(model, X, y) == pytest.approx(
        0.676471, abs=1e-6
    )


def test_late_entry_does_not_lose_the_likelihood_of_causes_in_rounding():
    rng = np.random.default_rng(0)
    X, entry = rng.normal(size=(2000, 1)), rng.uniform(0, 20, 2000)
    time = entry + rng.exponential(np.exp(-0.5 * X[:, 0]))
    one = slb.make_target(time, entry=entry)
    two = slb.make_competing_target(time, rng.integers(1, 3, 2000), entry)
    model = slb.ParametricSurvival("exponential")
    expected = model.fit(X, one).score(X, one) + np.log(0.5)
    assert slb.CauseSpecific(model).fit(X, two).score(X, two) == pytest.approx(expected, abs=0.005)


def test_the_splitter_warns_of_groups_that_are_larger_than_its_subjects():
    subject = np.repeat(np.arange(8), 2)
    y = make_target([1, 2] * 8, [0, 1] * 8, [0, 1] * 8, subject=subject)
    split = slb.EventStratifiedKFold(2).split
    assert "splitter_splits_groups" in notices(split, None, y, subject % 4)
    assert not notices(split, None, y, subject)
