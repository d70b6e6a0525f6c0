import numpy as np
import pytest

import sklsurv_lb as slb

from .test_common import GROUPS, WITH_ENTRY

TIME = WITH_ENTRY["time"]
CAUSE = 1 + np.arange(130) % 2
Y = slb.make_competing_target(TIME, CAUSE, censored=[])


def test_without_censoring_it_compares_two_proportions():
    has_failed = (CAUSE == 2) & (TIME <= 0.9)
    share = np.bincount(GROUPS, has_failed) / np.bincount(GROUPS)
    se = np.sqrt(share * (1 - share) / np.bincount(GROUPS))
    hazard = -np.log(1 - share)
    z = np.log(hazard[1] / hazard[0]) / np.hypot(*(se / (1 - share) / hazard))
    result = slb.CumulativeIncidenceTest(2, 0.9).fit(GROUPS, Y).test()
    np.testing.assert_allclose(result.groups[["estimate", "se"]].T, [share, se])
    assert result.z == pytest.approx(z)


def test_a_group_that_lacks_the_cause_is_named():
    with pytest.raises(slb.DataError) as caught:
        slb.CumulativeIncidenceTest(2).fit(CAUSE, Y)
    assert caught.value.notice.code == "group_lacks_cause"
    assert caught.value.notice.facts["label"] == 1
