import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb

from ..helpers import cohort

MADE = cohort(200, coef=[0.5, 0.0])
X = pd.DataFrame(10 * MADE.X + 60, columns=["a", "b"])
Y = MADE.y


@pytest.mark.filterwarnings("ignore:.*Nobody entered before time 50")
def test_it_chooses_the_scores_that_the_target_supports():
    made = cohort(240, coef=[0.6, -0.3])

    def chosen(y):
        return list(slb.compare_models([slb.ParametricSurvival()], made.X, y, cv=2).folds)

    unsteady = slb.make_target(made.y["time"] + 50, made.y["event"], made.y["entry"] + 50)
    assert "forward_auc" in chosen(unsteady) and "neg_integrated_brier" not in chosen(unsteady)
    visits = slb.make_interval_target(made.y["time"], made.y["time"] + 0.2)
    assert chosen(visits) == ["log_likelihood"]


def test_start_stop_rows_get_no_forward_scores():
    middle, subjects = (Y["entry"] + Y["time"]) / 2, np.tile(np.arange(200), 2)
    halves = slb.make_target(middle, np.zeros(200), Y["entry"])
    y = np.append(halves, slb.make_target(Y["time"], Y["event"], middle))
    arguments = [slb.DelayedEntryCox()], np.tile(X, (2, 1)), y
    found = slb.compare_models(*arguments, groups=subjects, cv=2)
    assert list(found.folds) == ["log_likelihood", "conditional_concordance"]
    with pytest.raises(slb.DataError, match="start-stop"):
        slb.compare_models(*arguments, groups=subjects, scoring="forward_auc")


def test_scoring_takes_names_and_scorers_in_any_container():
    scorer, models = slb.get_scorer("forward_auc", horizon=0.3), [slb.DelayedEntryCox()]
    bare = slb.compare_models(models, X, Y, scoring=scorer, cv=2)
    named = slb.compare_models(models, X, Y, scoring={"auc": "forward_auc"}, horizon=0.3, cv=2)
    assert bare.table.to_numpy().tolist() == named.table.to_numpy().tolist()
    with pytest.raises(ValueError, match="horizon"):
        slb.compare_models(models, X, Y, scoring=scorer, horizon=1)
