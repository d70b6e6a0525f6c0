import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb.diagnostics.derived_columns import derived_from

from ..helpers import cohort, notices

RNG = np.random.default_rng(0)
PLAIN = pd.DataFrame(
    {
        "age": RNG.uniform(40, 80, 200),
        "sex": RNG.integers(1, 3, 200),
        "site": RNG.choice(list("abc"), 200),
        "rare": np.arange(200) == 7,
        "dose": RNG.integers(4, size=200),
    }
)


@pytest.mark.parametrize(
    ("source", "column"),
    [
        ("sex", PLAIN.age * PLAIN.sex),
        ("age", PLAIN.age * PLAIN.sex),
        ("sex", (PLAIN.age - 60) * (PLAIN.sex == 2)),
        ("site", PLAIN.age * (PLAIN.site == "b")),
        ("age", np.log(PLAIN.age)),
        ("age", (PLAIN.age / 10) ** 2),
        ("dose", PLAIN.dose > 1),
    ],
)
def test_a_derived_column_is_found(source, column):
    assert derived_from(PLAIN.assign(made=column), PLAIN.columns.get_loc(source)) == [5]


@pytest.mark.parametrize("n_rows", [4, 12, 200])
def test_free_columns_are_not(n_rows):
    assert [derived_from(PLAIN[:n_rows], j) for j in range(5)] == [[]] * 5


def test_standardising_names_the_product_that_it_leaves():
    X = PLAIN[["age", "sex"]].assign(product=PLAIN.age * PLAIN.sex)
    model = slb.ParametricSurvival().fit(X, cohort(200).y)
    caught = notices(model.standardised_survival, X, "sex", [1])
    assert caught["derived_column_unchanged"].facts["columns"] == ["product"]
