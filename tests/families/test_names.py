from scipy import stats

from sklsurv_lb.families import FAMILIES
from sklsurv_lb.families.names import LISTINGS


def test_every_family_is_listed_with_a_name_that_scipy_has():
    assert set(LISTINGS) == set(FAMILIES)
    assert all(hasattr(stats, listing.in_scipy) for listing in LISTINGS.values())
