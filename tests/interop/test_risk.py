import pytest

import sklsurv_lb as slb
from sklsurv_lb import interop

from ..helpers import cohort


def test_the_adapter_turns_scikit_survivals_scorers_the_right_way():
    made = cohort(240, coef=[0.6, -0.3])
    wrap = pytest.importorskip("sksurv.metrics").as_concordance_index_ipcw_scorer
    y, model = interop.to_sksurv(made.y, drop_entry=True), slb.ParametricSurvival()
    right, wrong = (
        wrap(m, tau=1.5).fit(made.X, y).score(made.X, y)
        for m in (interop.RiskAdapter(model), model)
    )
    assert right > 0.7 and right == pytest.approx(1 - wrong)
