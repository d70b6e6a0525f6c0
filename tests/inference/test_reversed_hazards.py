import numpy as np
import pytest
from scipy import optimize, stats

from sklsurv_lb import DataError, PRHRankTest, make_interval_target, simulate
from sklsurv_lb.families import Gumbel
from sklsurv_lb.inference.reversed_hazards import _OwnSlopes
from sklsurv_lb.solvers.parametric.spline import Spline
from sklsurv_lb.target import Outcome

STUDY = simulate.visit_study(80, beta=[0, 0.7], model="hazards", random_state=0)


def check(groups, y, df=3, **keywords):
    return PRHRankTest("bootstrap").fit(groups, y, **keywords).check_reversed_hazards(df)


def test_a_straight_spline_is_the_likelihood_ratio_of_frechet_models():
    y, group = STUDY.y, STUDY.groups

    def deviance(point):
        scale, shape = np.exp(point[:2])[group], np.exp(point[[2, -1]])[group]
        entry, left, right = (
            stats.invweibull.cdf(y[end], shape, scale=scale) for end in ("entry", "left", "right")
        )
        return -2 * np.log((right - left) / (1 - entry)).sum()

    null, wider = (
        optimize.minimize(deviance, np.full(k, 0.1), method="Nelder-Mead", tol=1e-7) for k in (3, 4)
    )
    result = check(group, y, df=1)
    assert result.statistic == pytest.approx(null.fun - wider.fun, abs=1e-4)
    assert result.p_value == pytest.approx(stats.chi2.sf(result.statistic, 1))
    ratio = np.exp(wider.x[3] - wider.x[2])
    assert result.groups["slope_ratio"].tolist() == pytest.approx([1, ratio], rel=1e-3)


def test_derivatives_agree_with_differences():
    model = Spline(Gumbel(), np.array([-2, -0.5, 0, 1.0]), -1.0)
    likelihood = _OwnSlopes(model, Outcome.of(STUDY.y), np.arange(160) % 3)
    point = np.array([0.1, -0.2, 0.3, 0.9, 1.1, 1.0, 0.2, -0.3])
    _, gradient, hessian = likelihood(point)
    for part, expected in enumerate([gradient, hessian]):
        found = optimize.approx_fprime(point, lambda p, part=part: likelihood(p)[part], 1e-7)
        assert found == pytest.approx(expected, rel=1e-3, abs=1e-3)
    assert likelihood.row_scores(point).sum(axis=0) == pytest.approx(gradient)


def test_order_of_groups_unit_of_time_and_alternative_do_not_matter():
    y = make_interval_target(*(365 * STUDY.y[end] for end in ("left", "right", "entry")))
    result = PRHRankTest(alternative="less").fit(1 - STUDY.groups, y).check_reversed_hazards()
    assert result.p_value == pytest.approx(check(STUDY.groups, STUDY.y).p_value, rel=1e-4)
    assert (result.alternative, result.kind) == ("two-sided", "proportional_reversed_hazards")


def test_counts_add_evidence_and_copies_in_a_cluster_do_not():
    once = check(STUDY.groups, STUDY.y, df=1).statistic
    counted = check(STUDY.groups, STUDY.y, df=1, sample_weight=np.full(160, 2))
    assert counted.statistic == pytest.approx(2 * once, rel=1e-4)
    rows = np.repeat(np.arange(160), 2)
    copied = check(STUDY.groups[rows], STUDY.y[rows], df=1, cluster=rows)
    assert copied.statistic == pytest.approx(once, rel=1e-4)


def test_few_shared_visits_lower_the_degrees_of_freedom():
    counts = [10, 20, 30, 40, 30, 20, 10, 40]
    y = make_interval_target(
        np.repeat([0, 1, 2, 3] * 2, counts), np.repeat([1, 2, 3, np.inf] * 2, counts)
    )
    groups = np.repeat([0, 1], 100)
    assert check(groups, y, df=5).statistic == check(groups, y, df=2).statistic > 0


def test_a_group_without_two_event_times_is_refused():
    y = make_interval_target([0, 1, 2, 3, 3, 1], [1, 2, 3, None, None, 2])
    with pytest.raises(DataError) as caught:
        check(list("aaabbb"), y)
    assert caught.value.notice.code == "too_few_times_for_reversed_hazards"
