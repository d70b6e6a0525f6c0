import numpy as np
import pytest
from scipy import stats

import sklsurv_lb as slb

from ..helpers import cohort


def test_it_leaves_out_each_cluster_in_turn():
    made, cluster = cohort(120, coef=[0.4]), np.arange(120) % 12
    model = slb.LengthBiasedCox()
    coefs = [model.fit(made.X[cluster != k], made.y[cluster != k]).coef_[0] for k in range(12)]
    row = slb.jackknife(model, made.X, made.y, cluster).iloc[0]
    assert row["se"] == pytest.approx(np.sqrt(11 * np.var(coefs)))
    assert row["p"] == pytest.approx(2 * stats.t(11).sf(abs(row["z"])))
    assert slb.jackknife(model, made.X, made.y, cluster, n_sets=6).attrs["df"] == 5
