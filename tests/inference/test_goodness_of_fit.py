import numpy as np
import pytest

import sklsurv_lb as slb
from sklsurv_lb import (
    DataError,
    Distribution,
    KSGoodnessOfFit,
    compare_distributions,
    make_target,
    simulate,
)

from ..helpers import LAWS, cohort


def test_the_statistics_are_their_definitions():
    y = cohort(40).y
    tests = {name: KSGoodnessOfFit(statistic=name).fit(y) for name in ("ks", "cvm", "ad")}
    npmle, law = tests["ks"].npmle_, tests["ks"].model_.curve_
    t = np.linspace(0, 4, 1_000_001)
    gaps = np.abs(npmle.survival_function(t) - law(t))
    assert tests["ks"].statistic_ == pytest.approx(gaps.max(), abs=1e-5)
    assert tests["ks"].gap_time_ == pytest.approx(t[gaps.argmax()], abs=1e-5)
    assert np.ptp(tests["ks"].plot().lines[-1].get_ydata()) == pytest.approx(tests["ks"].statistic_)
    u, du = law.length_biased_cdf((t[1:] + t[:-1]) / 2), np.diff(law.length_biased_cdf(t))
    square = (1 - npmle.length_biased_curve_(t[1:]) - u) ** 2 * du
    assert tests["cvm"].statistic_ == pytest.approx(40 * square.sum(), rel=1e-3)
    assert tests["ad"].statistic_ == pytest.approx(
        40 * (square / (u * (1 - u) + 1e-300)).sum(), rel=1e-3
    )


@pytest.mark.filterwarnings("ignore::sklsurv_lb.ResamplingWarning")
@pytest.mark.parametrize("law", LAWS, ids=str)
def test_every_family_can_be_tested(law):
    y = simulate.prevalent_cohort(200, law, censoring=4.0, random_state=0).y
    result = (
        KSGoodnessOfFit(law.family, statistic="ad", n_resamples=99, random_state=0).fit(y).test()
    )
    assert result.p_value > 0.01
    assert result.critical_values().is_monotonic_increasing


def test_min_time_trims_the_long_tail_of_the_null():
    y = simulate.prevalent_cohort(50, Distribution("exponential"), random_state=1).y
    tests = (KSGoodnessOfFit("exponential", min_time=t, random_state=0) for t in (None, 0.1))
    free, floored = (test.fit(y).test().null_distribution.max() for test in tests)
    assert floored < free - 0.2


def test_the_table_ranks_families_and_explains_those_it_cannot_fit():
    table = compare_distributions(cohort(600).y, n_resamples=39, statistic="cvm", random_state=0)
    assert table.index[0] == "weibull" and len(table) == 7
    assert table.loc["exponential", "p_value"] == 1 / 40
    tied = compare_distributions([2.0, 2.0, 2.0], test=False)
    assert tied["aic"].notna().tolist() == [True] + [False] * 6
    assert "Every time is the same" in tied.loc["weibull", "note"]


@pytest.mark.parametrize("run", [KSGoodnessOfFit().fit, compare_distributions])
def test_the_distribution_of_censoring_must_be_knowable(run):
    with pytest.raises(DataError, match=r"Give entry.*Or set censoring"):
        run(make_target([1, 2, 3], [1, 0, 1]))


def test_the_curves_are_not_compared_between_shared_visits():
    left = np.random.default_rng(0).weibull(2, 400) // 0.4 * 0.4
    test = slb.KSGoodnessOfFit(sampling="any").fit(slb.make_interval_target(left, left + 0.4))
    assert test.gap_time_ / 0.4 == pytest.approx(round(test.gap_time_ / 0.4))
    with pytest.warns(slb.DataWarning, match="events are tied at time"):
        slb.KSGoodnessOfFit(sampling="any").fit(left + 0.2)


def test_families_are_compared_under_either_kind_of_weight():
    y, weight = cohort(40).y, 1 + np.arange(40) % 3
    options = {"sampling": "any", "test": False, "sample_weight": weight}
    for kind in ("counts", "survey"):
        table = compare_distributions(y, "weibull", weight_kind=kind, **options)
        model = slb.ParametricSurvival("weibull", weight_kind=kind).fit(y, sample_weight=weight)
        assert table["aic"].item() == pytest.approx(model.aic_)
    with pytest.raises(ValueError, match="growth_rate"):
        compare_distributions(y, growth_rate=0.1)
