import numpy as np
import pandas as pd
import pytest

import sklsurv_lb as slb
from sklsurv_lb import (
    DataError,
    DataWarning,
    QuasiIndependenceTest,
    make_interval_target,
    make_target,
)

from ..helpers import cohort, rescale


def figures(y, weight=None, **options):
    test = QuasiIndependenceTest(**options).fit(y, sample_weight=weight)
    return test.tau_, test.test().z, test.test().p_value


def test_channing(channing_65):
    with pytest.warns(DataWarning, match="never at risk"):
        assert figures(channing_65)[:2] == (
            pytest.approx(0.081350, abs=1e-6),
            pytest.approx(1.6668, abs=1e-4),
        )


def test_reference(example1):
    assert figures(example1[1])[:2] == pytest.approx((-0.072458, -1.4065), abs=3e-5)


@pytest.mark.parametrize("survey", [False, True])
def test_tied_data_give_the_double_sum_in_any_unit_and_order(survey):
    y = cohort().y
    x, a, event = np.ceil(y["time"] * 10), np.floor(y["entry"] * 10), y["event"]
    w = 1 + survey * np.arange(len(y)) % 3 / 2
    first = (x[:, None] < x) & event[:, None]
    ranked = first | first.T | ((x[:, None] == x) & event[:, None] & event)
    pairs = ranked * (np.maximum(a[:, None], a) < np.minimum(x[:, None], x)) * np.outer(w, w)
    np.fill_diagonal(pairs, 0)
    s = pairs * np.sign((a[:, None] - a) * (x[:, None] - x))
    expected = (
        s.sum() / pairs.sum(),
        s.sum() / 2 / np.sqrt((s.sum(1) ** 2).sum() - (s**2).sum() / 2),
    )
    moved = rescale(make_target(x, event, a)[::-1], 1 / 12)
    assert figures(moved, w[::-1], weight_kind="survey" if survey else "counts")[
        :2
    ] == pytest.approx(expected)


def test_counts_are_repeated_rows():
    y, counts = cohort().y, np.arange(150) % 4
    assert figures(y, counts)[:2] == pytest.approx(figures(np.repeat(y, counts))[:2])


@pytest.mark.parametrize("visits", [False, True])
def test_z_is_positive_when_later_entrants_live_longer(visits):
    rng = np.random.default_rng(0)
    entry = rng.random(600)
    time = rng.exponential(0.3 + 2 * entry)
    time, entry = time[time > entry], entry[time > entry]
    left = entry + np.floor((time - entry) * 5) / 5
    y = make_interval_target(left, left + 0.2, entry) if visits else make_target(time, entry=entry)
    _, z, p_value = figures(y, n_resamples=100, random_state=0)
    assert z > 0 and p_value < 0.01


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([1, 2], "needs entry"),
        (make_target([2, 3], entry=[1, 1]), "at one time"),
        (make_target([1, 3], entry=[0, 2]), "Too few pairs"),
    ],
)
def test_refusals(y, message):
    with pytest.raises(DataError, match=message):
        QuasiIndependenceTest().fit(y)


@pytest.mark.parametrize(
    ("columns", "coef", "p"), [([], 0.024850, 0.000153), (["sex"], 0.023434, 0.000354)]
)
def test_entry_as_a_covariate_agrees_with_r_on_mgus(reference_path, columns, coef, p):
    table = pd.read_csv(reference_path("mgus2"))
    y = slb.make_target(table["exit"], table["cause"].isin(["death", "pcm"]), table["age"])
    result = slb.QuasiIndependenceTest("cox").fit(table[columns] if columns else None, y).test()
    assert (result.groups["coef"].iloc[0], result.p_value) == pytest.approx((coef, p), abs=1e-6)


def test_a_covariate_can_explain_dependent_entry():
    rng = np.random.default_rng(0)
    x = rng.integers(2, size=1000)
    entry = rng.uniform(0, 1 + 2 * x)
    y = slb.make_target(entry + rng.exponential(1 / (1 + 3 * x)), entry=entry)
    test = slb.QuasiIndependenceTest("cox")
    alone, given = test.fit(y).test(), test.fit(x[:, None], y).test()
    assert alone.z < -4 and given.p_value > 0.01
    counts = np.arange(1000) % 3
    repeated = test.fit(np.repeat(x, counts)[:, None], np.repeat(y, counts)).test()
    assert test.fit(x[:, None], y, counts).test().z == pytest.approx(repeated.z)
    with pytest.raises(slb.DataError, match='method="cox"'):
        slb.QuasiIndependenceTest().fit(x[:, None], y)
