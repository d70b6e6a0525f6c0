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


def test_groups_are_compared_by_the_difference_in_incidence(abortion):
    fitted = slb.CumulativeIncidenceTest(3, 40).fit(*abortion)
    share, se = np.array([0.160781, 0.362323]), np.array([0.021499, 0.049923])
    hazard = -np.log(1 - share)
    z = np.log(hazard[1] / hazard[0]) / np.hypot(*se / (1 - share) / hazard)
    gap = fitted.pairwise().iloc[0]
    assert 0 < gap["difference_lower"] < gap["difference"] == pytest.approx(0.201542, abs=1e-6)
    assert fitted.test().z == pytest.approx(z, rel=1e-4) == fitted.pairwise()["z"].item()
    assert fitted.plot().has_data()
