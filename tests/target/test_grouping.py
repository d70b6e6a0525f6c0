import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb.target import Outcome

from ..helpers import notices

TIME = np.arange(1.0, 7)


def test_blank_labels_of_clusters_draw_a_warning():
    found = notices(Outcome.of, TIME, cluster=["a", "", "a", "b", "", "b"])
    assert list(found["cluster_blank"].rows) == [1, 4]
    assert not notices(Outcome.of, TIME, cluster=list("aabbcc"))


def test_an_index_of_two_levels_is_not_one_column():
    with pytest.raises(slb.DataError) as error:
        Outcome.of(TIME, cluster=pd.MultiIndex.from_product([[0, 1], [0, 1, 2]]))
    assert error.value.notice.code == "not_one_column"


def test_weights_that_are_changed_after_a_fit_leave_its_intervals_alone():
    rng = np.random.default_rng(0)
    X, time, weight = rng.normal(size=(40, 1)), rng.exponential(size=40), np.ones(40)
    model = slb.AdjustedSurvival(slb.DelayedEntryCox(), n_resamples=5, random_state=0)
    before = model.fit(X, time, weight).confidence_interval([0.5])
    weight[time > 0.5] = 5
    pd.testing.assert_frame_equal(model.confidence_interval([0.5]), before)
