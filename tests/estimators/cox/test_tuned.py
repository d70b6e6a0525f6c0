import json
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone

import sklsurv_lb as slb
from sklsurv_lb import DelayedEntryCox, DelayedEntryCoxCV

from ...helpers import cohort, example_module, notices, table_of_counts

against_r = example_module("replication/lasso_against_r")
STORED = json.loads(Path(__file__).with_name("lasso_from_r.json").read_text())


@pytest.mark.slow
def test_cross_validation_finds_the_signal_among_more_columns_than_rows():
    made = cohort(120, coef=[0.7, -0.7] + [0] * 148)
    best, spare = (
        DelayedEntryCoxCV(alphas=25, rule=rule, random_state=0).fit(made.X, made.y)
        for rule in ("best", "1se")
    )
    assert set(np.argsort(-np.abs(best.coef_))[:2]) == {0, 1}
    assert best.alpha_ == best.alphas_[best.cv_score_.argmax()] < spare.alpha_
    one = DelayedEntryCox(alpha=best.alpha_, l1_ratio=1).fit(made.X, made.y)
    np.testing.assert_allclose(best.coef_, one.coef_, atol=1e-4)
    assert best.plot_scores().get_xscale() == "log"


def test_no_fold_takes_a_whole_cell_of_a_table():
    model = DelayedEntryCoxCV(alphas=20, random_state=0).fit(*table_of_counts(4000))
    assert model.coef_ == pytest.approx([np.log(3)], abs=0.05)


class TestForms:
    MADE = cohort(90, coef=[0.5, 0.0])
    MODEL = slb.DelayedEntryCoxCV(alphas=[8.0, 2.0, 1.99], random_state=0)
    FOLDS = tuple((np.arange(90) % 3 != k, np.arange(90) % 3 == k) for k in range(3))

    def scores(self, *arguments, **options):
        return clone(self.MODEL).set_params(**options).fit(*arguments).cv_score_

    def test_masks_are_index_arrays(self):
        positions = [tuple(map(np.flatnonzero, fold)) for fold in self.FOLDS]
        X, y = self.MADE.X, self.MADE.y
        assert self.scores(X, y, cv=self.FOLDS) == pytest.approx(self.scores(X, y, cv=positions))

    def test_counts_score_as_repeated_rows(self):
        X, y, counts = self.MADE.X, self.MADE.y, 1 + np.arange(90) % 4
        repeated = np.repeat(X, counts, axis=0), np.repeat(y, counts)
        assert self.scores(X, y, counts) == pytest.approx(self.scores(*repeated))
        folds = [tuple(np.repeat(part, counts) for part in fold) for fold in self.FOLDS]
        expected = self.scores(*repeated, cv=folds)
        assert self.scores(X, y, counts, cv=self.FOLDS) == pytest.approx(expected)

    def test_strata_alone_leave_nothing_to_penalise(self):
        with pytest.raises(slb.DataError, match="no column but the strata"):
            self.scores(np.arange(90)[:, None] % 2, self.MADE.y, strata=0)


def test_a_list_of_folds_that_splits_clusters_draws_a_warning():
    rows = np.arange(60)
    X, y = np.random.default_rng(0).normal(size=(60, 2)), cohort(60).y
    model = DelayedEntryCoxCV(alphas=3, cv=[(rows[:30], rows[30:]), (rows[30:], rows[:30])])
    assert "folds_overlap" in notices(model.fit, X, y, cluster=rows % 30)
    assert "folds_overlap" not in notices(model.fit, X, y, cluster=rows // 2)
