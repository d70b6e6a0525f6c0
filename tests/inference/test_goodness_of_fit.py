from functools import partial

import numpy as np
import pytest
from scipy import stats

import sklsurv_lb as slb
from sklsurv_lb import (
    DataError,
    Distribution,
    KSGoodnessOfFit,
    compare_distributions,
    make_target,
    power,
    simulate,
)

from ..helpers import LAWS, cohort

YOUNGER = {  # Table 5.10
    "weibull": Distribution("weibull", 1.215, 1 / 0.207),
    "lognormal": Distribution("lognormal", 0.679, np.exp(1.378)),
    "loglogistic": Distribution("loglogistic", 2.808, 0.018 ** (-1 / 2.808)),
}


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


@pytest.mark.filterwarnings("ignore:The very small time")
@pytest.mark.parametrize(
    ("family", "published"),
    [("weibull", [0.199, 0.227, 0.369]), ("lognormal", [0.117, 0.130, 0.151])],
)
@pytest.mark.slow
def test_youngers_critical_values(family, published):
    # Tables 5.1 and 5.4, n = 100. Each should cut off its level, within the error of 1,000 runs.
    design = partial(simulate.prevalent_cohort, 100, YOUNGER[family], censoring=5.5, min_time=0.01)
    test = KSGoodnessOfFit(family, check_assumptions=False)  # which warns of one in a thousand
    null = [test.fit(design(random_state=seed).y).statistic_ for seed in range(1000)]
    levels = np.array([0.1, 0.05, 0.01])
    beyond = np.mean(np.array(null)[:, None] > published, axis=0)
    assert (np.abs(beyond - levels) < 3 * np.sqrt(levels * (1 - levels) * 2 / 1000)).all()


@pytest.mark.parametrize("family", YOUNGER)
@pytest.mark.parametrize("scheme", ["km", 5.5, stats.norm(5.5, 1)], ids=["km", "fixed", "normal"])
@pytest.mark.slow
def test_p_values_are_uniform_under_the_null(family, scheme):
    censoring = stats.uniform(2, 7) if scheme == "km" else scheme
    design = partial(simulate.prevalent_cohort, 60, YOUNGER[family], censoring=censoring)
    test = KSGoodnessOfFit(family, censoring=scheme, n_resamples=9)
    p = power.rejection_rate(test, design, n_replicates=200, random_state=0).p_values
    assert (
        stats.chisquare(np.bincount(np.rint(p * 10).astype(int), minlength=11)[1:]).pvalue > 0.001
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
def test_the_censoring_law_must_be_knowable(run):
    with pytest.raises(DataError, match=r"Pass entry.*or set censoring"):
        run(make_target([1, 2, 3], [1, 0, 1]))


def test_the_curves_are_not_compared_between_shared_visits():
    left = np.random.default_rng(0).weibull(2, 400) // 0.4 * 0.4
    test = slb.KSGoodnessOfFit(sampling="any").fit(slb.make_interval_target(left, left + 0.4))
    assert test.gap_time_ / 0.4 == pytest.approx(round(test.gap_time_ / 0.4))
    with pytest.warns(slb.DataWarning, match="events are tied at time"):
        slb.KSGoodnessOfFit(sampling="any").fit(left + 0.2)
