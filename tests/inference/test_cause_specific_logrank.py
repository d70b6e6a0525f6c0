import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import make_target

from .test_common import GROUPS, WITH_ENTRY

CAUSE = WITH_ENTRY["event"] * (1 + np.arange(130) % 2)
Y = slb.make_competing_target(WITH_ENTRY["time"], CAUSE, WITH_ENTRY["entry"])


@pytest.mark.parametrize("cause", [1, 2])
def test_with_strata_it_is_the_log_rank_test_that_censors_the_other_cause(cause):
    strata = np.arange(130) % 3
    censored = make_target(Y["time"], np.equal(CAUSE, cause), Y["entry"])
    result = slb.CauseSpecificLogRankTest(cause).fit(GROUPS, Y, strata=strata).test()
    expected = slb.LogRankTest().fit(GROUPS, censored, strata=strata).test()
    pd.testing.assert_frame_equal(result.groups, expected.groups)
    assert (result.z, result.cause, result.stratified) == (expected.z, cause, True)


def test_a_cause_that_does_not_occur_is_refused():
    with pytest.raises(slb.DataError, match="7"):
        slb.CauseSpecificLogRankTest(7).fit(GROUPS, Y)
