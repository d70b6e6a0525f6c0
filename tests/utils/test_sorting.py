import numpy as np
import pytest

from sklsurv_lb import ProductLimit, make_target
from sklsurv_lb._utils.sorting import count_below, sort_with_order

U = np.random.default_rng(0).random(60_000)
COLUMNS = {
    "spread": U,
    "tied": np.floor(U * 50),
    "every size": np.exp(1440 * U - 740),
    "crowded": np.append(1 + U * 1e-9, 1e9),
    "negative": U - 0.5,
    "constant": U * 0,
    "infinite": np.where(U < 0.2, -np.inf, np.where(U > 0.9, np.inf, U)),
    "missing": np.where(U < 0.01, np.nan, U),
}


@pytest.mark.parametrize("name", COLUMNS)
def test_a_long_column_sorts_as_in_numpy(name):
    values = COLUMNS[name]
    ranked, order = sort_with_order(values)
    np.testing.assert_array_equal(np.sort(order), np.arange(len(values)))
    np.testing.assert_array_equal([ranked, values[order]], [np.sort(values)] * 2)
    limits = np.append(np.sort(values[~np.isnan(values)])[::7], np.inf)
    np.testing.assert_array_equal(count_below(ranked, limits), np.searchsorted(ranked, limits))


def test_a_long_life_table_is_that_of_its_counts():
    rng = np.random.default_rng(1)
    entry = rng.integers(0, 900, 6000)
    y = make_target(entry + rng.integers(1, 9000, 6000), rng.random(6000) < 0.7, entry)
    counts = rng.integers(5, 15, 6000)
    long = ProductLimit().fit(rng.permutation(np.repeat(y, counts))).summary()
    assert long.equals(ProductLimit().fit(y, sample_weight=counts).summary())
    risk = [counts[(entry < t) & (t <= y["time"])].sum() for t in long.index[::50]]
    assert long["at_risk"].tolist()[::50] == risk
