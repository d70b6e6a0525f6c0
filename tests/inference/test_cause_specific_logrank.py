import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import make_target

from ..estimators.competing.test_base import X, Y
from .test_common import GROUPS, WITH_ENTRY

CAUSE = WITH_ENTRY["event"] * (1 + np.arange(130) % 2)
Y = slb.make_competing_target(WITH_ENTRY["time"], CAUSE, WITH_ENTRY["entry"])


@pytest.mark.parametrize("cause", [1, 2])
def test_with_strata_it_is_the_log_rank_test_that_censors_the_other_cause(cause):
    strata = np.arange(130) % 3
    censored = make_target(Y["time"], np.equal(CAUSE, cause), Y["entry"])
    result = slb.CauseSpecificLogRankTest(cause).fit(GROUPS, Y, strata).test()
    expected = slb.LogRankTest().fit(GROUPS, censored, strata).test()
    pd.testing.assert_frame_equal(result.groups, expected.groups)
    assert (result.z, result.cause, result.stratified) == (expected.z, cause, True)


def test_the_log_rank_test_of_a_cause_censors_the_others():
    own = slb.make_target(Y["time"], Y["cause"] == 2, Y["entry"])
    ours, plain = slb.CauseSpecificLogRankTest(2).fit(X, Y), slb.LogRankTest().fit(X, own)
    assert ours.test().z == plain.test().z
    with pytest.raises(slb.DataError, match="7"):
        slb.CauseSpecificLogRankTest(7).fit(X, Y)
