"""Check the size and power of the hypothesis tests by simulation.

Each line sets a simulated figure beside the published or nominal one. A figure passes if it is
within three combined Monte Carlo standard errors, and the script fails if any does not.

    python docs/replication/size_and_power.py            # every check
    python docs/replication/size_and_power.py ning wang  # some of them
"""

import argparse
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from dirienzo import still_followed
from scipy import stats

import sklsurv_lb as slb
from sklsurv_lb import Distribution, power, simulate

WEIBULL = Distribution("weibull", 2.0)
CENSORING_30 = stats.uniform(0, 1.887)  # censors 30% of a prevalent cohort from that Weibull
YOUNGER = {  # Younger (2012), Table 5.10
    "weibull": Distribution("weibull", 1.215, 1 / 0.207),
    "lognormal": Distribution("lognormal", 0.679, np.exp(1.378)),
    "loglogistic": Distribution("loglogistic", 2.808, 0.018 ** (-1 / 2.808)),
}


class Check(NamedTuple):
    """A simulated figure, and the range in which it must lie."""

    label: str
    value: float
    low: float
    high: float

    @property
    def passed(self) -> bool:
        """Whether the figure is in its range."""
        return self.low <= self.value <= self.high


def rate_check(label: str, rate: float, n: int, expected: float, their_n: float = np.inf) -> Check:
    """Compare a rate from ``n`` replicates with one from ``their_n``, or with an exact one."""
    margin = 3 * np.sqrt(expected * (1 - expected) * (1 / n + 1 / their_n))
    return Check(label, rate, expected - margin, expected + margin)


def rejections(label, test, design, n: int, expected: float, their_n: float = np.inf) -> Check:
    """Simulate a test's rejection rate in ``n`` studies, and compare it."""
    rate = power.rejection_rate(test, design, n_replicates=n, random_state=0).rate
    return rate_check(label, rate, n, expected, their_n)


def size_when_rounded(label: str, test, round_entry, round_time, n: int) -> Check:
    """Simulate a one-sample test's size in cohorts of 500 whose times are rounded to 0.08."""
    step = 0.08
    rejected = []
    for seed in range(n):
        y = simulate.prevalent_cohort(500, WEIBULL, censoring=CENSORING_30, random_state=seed).y
        time = round_time(y["time"] / step) * step
        entry = round_entry(y["entry"] / step) * step
        rejected.append(test.fit(slb.make_target(time, y["event"], entry)).test().p_value < 0.05)
    return rate_check(label, np.mean(rejected), n, 0.05)


def younger() -> Iterator[Check]:
    """Younger's (2012) critical values, and the uniformity of `KSGoodnessOfFit`'s p-values."""
    # Tables 5.1 and 5.4, for n = 100. Each critical value should cut off its level.
    published = {"weibull": [0.199, 0.227, 0.369], "lognormal": [0.117, 0.130, 0.151]}
    for family, critical_values in published.items():
        design = partial(
            simulate.prevalent_cohort, 100, YOUNGER[family], censoring=5.5, min_time=0.01
        )
        test = slb.KSGoodnessOfFit(family, check_assumptions=False)
        null = np.array([test.fit(design(random_state=seed).y).statistic_ for seed in range(1000)])
        for level, critical in zip([0.1, 0.05, 0.01], critical_values, strict=True):
            label = f"{family}, share beyond {critical}"
            yield rate_check(label, np.mean(null > critical), 1000, level, 1000)
    schemes = {"estimated": "km", "fixed": 5.5, "normal": stats.norm(5.5, 1)}
    for family, distribution in YOUNGER.items():
        for name, scheme in schemes.items():
            censoring = stats.uniform(2, 7) if name == "estimated" else scheme
            design = partial(simulate.prevalent_cohort, 60, distribution, censoring=censoring)
            test = slb.KSGoodnessOfFit(family, censoring=scheme, n_resamples=9)
            p_values = power.rejection_rate(test, design, n_replicates=200, random_state=0).p_values
            # With 9 resamples, the p-values are tenths.
            counts = np.bincount(np.rint(p_values * 10).astype(int), minlength=11)[1:]
            label = f"{family}, {name} censoring, p of uniformity"
            yield Check(label, stats.chisquare(counts).pvalue, 0.001, 1.0)


def dirienzo() -> Iterator[Check]:
    """The mean of z in DiRienzo's (2003) Table 1(a), for 200 patients."""
    published = {"events": [2.21, -0.08, -2.11], "logrank": [1.69, 0.23, -0.93]}
    design = partial(simulate.dropout_trial, 200)
    for statistic, means in published.items():
        ratio = partial(still_followed, "dependent") if statistic == "logrank" else 1
        for p_observed, mean in zip([0.5, 0.66, 0.83], means, strict=True):
            test = slb.DiRienzoTest(statistic, p_observed=(1, p_observed), dropout_ratio=ratio)
            z = power.rejection_rate(test, design, n_replicates=1000, random_state=0).z
            margin = 3 * z.std() * np.sqrt(1 / 1000 + 1 / 2000)
            label = f"{statistic} at {p_observed}, mean z"
            yield Check(label, z.mean(), mean - margin, mean + margin)


def quasi_independence() -> Iterator[Check]:
    """The size of `QuasiIndependenceTest`, with exact, rounded and interval-censored times."""
    test = slb.QuasiIndependenceTest()
    design = partial(simulate.prevalent_cohort, 100, WEIBULL, censoring=CENSORING_30)
    yield rejections("size", test, design, 1000, 0.05)
    yield size_when_rounded("size, entry and time rounded", test, np.floor, np.ceil, 600)
    yield size_when_rounded("size, entry rounded", test, np.floor, np.asarray, 600)
    test = slb.QuasiIndependenceTest(n_resamples=50)
    yield rejections("size, interval-censored", test, partial(simulate.visit_study, 100), 300, 0.05)


def stationarity() -> Iterator[Check]:
    """The size of both tests of stationarity, with exact and rounded times."""
    rules = {"exact": np.asarray, "rounded": np.rint, "rounded down": np.floor}
    for method in ("paired", "smooth"):
        test = slb.StationarityTest(method, check_assumptions=False)
        for name, rule in rules.items():
            yield size_when_rounded(f"{method}, size, {name}", test, rule, rule, 800)


def wang() -> Iterator[Check]:
    """Wang's (2022) tables, and the size of the bootstrap tests for interval-censored data."""
    scenarios = {1: {}, 2: {"model": "hazards", "rate": 2, "shape": 1, "max_gap": 0.35}}
    for test, scenario, beta, expected in [
        (slb.PRHRankTest, 1, 0, 0.051),
        (slb.PRHRankTest, 1, -0.8, 0.690),
        (slb.PRHRankTest, 1, 0.5, 0.522),
        (slb.PRHRankTest, 2, 0.6, 0.654),
        (slb.IntervalLogRankTest, 2, 0.6, 0.95),  # these two are not the thesis's own
        (slb.IntervalLogRankTest, 2, 0, 0.05),
    ]:
        design = partial(simulate.visit_study, 100, beta=[0, beta], **scenarios[scenario])
        label = f"{test.__name__}, scenario {scenario}, beta {beta}"
        yield rejections(label, test(), design, 1000, expected, 1000)
    test = slb.PRHRankTest("bootstrap", n_resamples=60)
    design = partial(simulate.visit_study, 100, max_entry=[2, 0.1])
    yield rejections("PRH bootstrap, size under unequal entry", test, design, 400, 0.05)
    test = slb.ShenWeightedLogRankTest(n_resamples=40)
    yield rejections("Shen's test, size", test, partial(simulate.visit_study, 60), 200, 0.05)


def median() -> Iterator[Check]:
    """The size of `MedianTest`. On the linear scale it is McVittie and Asgharian's Table 1."""
    censoring = stats.expon(scale=7 / 3)  # censors 30%
    design = partial(
        simulate.prevalent_cohort, [50] * 3, Distribution("exponential"), censoring=censoring
    )
    for scale, expected, their_n in [("linear", 0.116, 500), ("log", 0.05, np.inf)]:
        test = slb.MedianTest(scale, n_resamples=200)
        yield rejections(f"{scale} scale, size", test, design, 600, expected, their_n)


def ning() -> Iterator[Check]:
    """The tables of Ning, Qin and Shen (2010), and the size of their conditional bootstrap."""
    tests = {
        "score test": slb.NingScoreTest(n_resamples=199),
        "log-rank": slb.LogRankTest(),
        "log-rank ignoring entry": slb.LogRankTest(use_entry=False),
    }
    for n, beta, follow_up, rates in [
        (50, 1.4, 1.380, (0.406, 0.244, 0.393)),
        (100, 1.0, 5.684, (0.052, 0.051, 0.103)),
        (100, 0.8, 5.684, (0.336, 0.238, 0.174)),
    ]:
        lifetimes = [WEIBULL, Distribution("weibull", 2, beta**-0.5)]
        censoring = [stats.uniform(0, 1.380), stats.uniform(0, follow_up)]
        design = partial(simulate.prevalent_cohort, n, lifetimes, censoring=censoring)
        for (name, test), rate in zip(tests.items(), rates, strict=True):
            yield rejections(f"{name}, n {n}, beta {beta}", test, design, 1000, rate, 5000)
    test = slb.NingScoreTest("bootstrap", n_resamples=39)
    design = partial(simulate.prevalent_cohort, 40, WEIBULL, censoring=[0.3, 3.0])
    yield rejections("bootstrap, size under unequal censoring", test, design, 600, 0.05)


def incident_study(n: int, ratio: float, random_state: np.random.Generator) -> simulate.Cohort:
    """Draw two unbiased, uncensored groups of ``n``, whose hazards have this ratio."""
    groups = np.repeat([0, 1], n)
    return simulate.Cohort(slb.make_target(random_state.exponential(ratio**groups)), groups)


def schoenfeld() -> Iterator[Check]:
    """`power_curve` and `sample_size`, against Schoenfeld's formula for the log-rank test."""

    def formula(n: int) -> float:
        return stats.norm.cdf(np.log(1.4) * np.sqrt(n / 2) - 1.96)

    design = partial(incident_study, ratio=1.4)
    options = {"n_replicates": 600, "random_state": 0}
    curve = power.power_curve(slb.LogRankTest(), design, [50, 150], **options)
    for n, rate in curve.summary()["rate"].items():
        yield rate_check(f"power with {n} a group", rate, 600, formula(n))
    n = power.sample_size(slb.LogRankTest(), design, 0.8, **options).n
    yield rate_check(f"the formula's power at the chosen {n}", formula(n), 600, 0.8)


STUDIES = {
    study.__name__: study
    for study in (
        younger,
        dirienzo,
        quasi_independence,
        stationarity,
        wang,
        median,
        ning,
        schoenfeld,
    )
}


def main() -> int:
    """Run the chosen studies, and return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(STUDIES)}; by default all")
    names = parser.parse_args().studies or list(STUDIES)
    if not set(names) <= set(STUDIES):
        parser.error(f"the studies are {', '.join(STUDIES)}")
    # Among thousands of samples, some have a very small time or a row that is never at risk.
    warnings.simplefilter("ignore", slb.DataWarning)
    n_failed = 0
    for name in names:
        for check in STUDIES[name]():
            verdict = "ok" if check.passed else "FAILED"
            figures = f"{check.value:6.3f} ({check.low:.3f} to {check.high:.3f})"
            print(f"{name:18} {check.label:48} {figures} {verdict}", flush=True)
            if not check.passed:
                n_failed += 1
    print(f"{n_failed} of the checks failed.")
    return 1 if n_failed else 0


if __name__ == "__main__":
    sys.exit(main())
