import numpy as np
import pytest

import sklsurv_lb as slb
from sklsurv_lb.exceptions import ArgumentError
from sklsurv_lb.simulate import illness_death_study


def test_constant_hazards_give_the_known_share_of_missed_illness():
    scales = {"illness": 2, "death_well": 4, "death_ill": 1}
    laws = {k: slb.Distribution("exponential", scale=scale) for k, scale in scales.items()}
    y = illness_death_study(40_000, laws, entry=1, censoring=None, visit_gap=1, random_state=0).y
    # The chance of being ill and alive at the next visit, summed over the visits in health.
    found = 0.5 / (1 - 0.75) * (np.exp(-0.75) - np.exp(-1)) / (1 - np.exp(-0.75))
    assert np.isfinite(y["first_ill"]).mean() == pytest.approx(found, abs=0.01)
    assert y["died"].all() and (y["last_well"] % 1 == 0).all()


@pytest.mark.parametrize("options", [{"coef": {"ill": [1]}}, {"hazards": {"illness": 3}}])
def test_bad_settings_are_refused(options):
    with pytest.raises(ArgumentError):
        illness_death_study(10, **options)
