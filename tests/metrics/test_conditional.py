import numpy as np
import pytest

import sklsurv_lb as slb
from sklsurv_lb import metrics

from ..helpers import LATE_ENTRY, LATE_ENTRY_GROUPS, cohort, in_halves


def test_conditional_concordance_counts_pairs_at_risk_together():
    assert metrics.conditional_concordance(LATE_ENTRY, LATE_ENTRY_GROUPS) == (9 + 7 / 2) / 20


def test_conditional_concordance_agrees_with_r(channing):
    # concordance(Surv(entry, exit, died) ~ I(entry %% 7), reverse = TRUE, weights = w)
    table, y = channing
    assert metrics.conditional_concordance(y, table["entry"] % 7, table["w"]) == pytest.approx(
        0.5033822627
    )


def test_the_held_out_likelihood_is_exact_for_a_constant_hazard():
    y = slb.make_interval_target([1, 2, 1.5], [2, None, 1.5], [0.5, 1, 0])
    times = np.array([0, 1, 2.0])
    expected = [np.log(np.exp(-0.5) - np.exp(-1)) + 0.25, -0.5, np.log(0.5) - 0.75]
    found = metrics.held_out_log_likelihood(y, np.tile(np.exp(-times / 2), (3, 1)), times)
    assert found == pytest.approx(np.mean(expected))


def test_the_held_out_likelihood_prefers_the_curve_that_allows_for_entry():
    train, test = cohort(1000, 0).y, cohort(3000, 1).y
    naive = slb.ProductLimit().fit(slb.interop.to_sksurv(train, drop_entry=True))
    assert slb.ProductLimit().fit(train).score(test) > naive.score(test)


def test_the_log_likelihood_sees_a_rare_outcome():
    rng, x = np.random.default_rng(0), np.arange(100_000)[:, None] % 2
    time, end = rng.exponential(np.where(x[:, 0], 1000, 8000)), rng.random(100_000)
    y = slb.make_target(np.minimum(time, end), time < end)
    model = slb.ParametricSurvival("exponential").fit(x, y)
    assert (model.score(x, y) - model.score(1 - x, y)) * y.size > y["event"].sum() / 2


@pytest.mark.parametrize(
    "model", [slb.ProductLimit(start=1), slb.ParametricSurvival(), slb.AalenJohansen()], ids=repr
)
def test_cutting_follow_up_leaves_the_score_as_it_was(model):
    rng = np.random.default_rng(0)
    entry = rng.uniform(size=90) * rng.integers(2, size=90)
    time = entry + rng.exponential(2, 90)
    cause, weight = rng.integers(3, size=(2, 90))
    build = slb.make_competing_target
    if not isinstance(model, slb.AalenJohansen):
        build, cause = slb.make_target, cause > 0
    whole = build(time, cause, entry)
    row, stop, start, is_last = in_halves(time, entry, time > 2)
    cut = build(stop, cause[row] * is_last, start, subject=row)
    model.fit(whole)
    assert model.score(None, cut, weight[row]) == pytest.approx(model.score(None, whole, weight))
