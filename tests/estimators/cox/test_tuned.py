import json
from pathlib import Path

import numpy as np
import pytest

from sklsurv_lb import DelayedEntryCox, DelayedEntryCoxCV

from ...helpers import cohort, example_module, table_of_counts

against_r = example_module("replication/lasso_against_r")
STORED = json.loads(Path(__file__).with_name("lasso_from_r.json").read_text())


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
