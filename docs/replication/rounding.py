"""The size and power of the tests on entry, when times are rounded down, up or to the nearest.

python docs/replication/rounding.py [STUDY ...] [--quick]
"""

from itertools import product

import numpy as np
from scipy import stats
from tables import Rows, Runs, main, replicate

import sklsurv_lb as slb
from sklsurv_lb import simulate

RULES = {"down": np.floor, "up": np.ceil, "nearest": np.rint, "not": np.asarray}
# The rule for entry, the rule for the end, and whether that is the time or the follow-up.
MIXES = list(product(["down", "up", "nearest"], RULES, ["time", "follow-up"]))
WEIBULL = slb.Distribution("weibull", 2.0)
CENSORING = {"none": None, "spread": stats.uniform(0, 1.887), "at one time": 0.8}


def _rounded(y: np.ndarray, step: float, mix: tuple[str, str, str]) -> np.ndarray:
    entry = RULES[mix[0]](y["entry"] / step)
    if mix[2] == "time":
        time = np.maximum(RULES[mix[1]](y["time"] / step), entry)
    else:
        time = entry + RULES[mix[1]]((y["time"] - y["entry"]) / step)
    return slb.make_target(time, y["event"], entry)


def _p_value(test: object, y: np.ndarray) -> float:
    try:
        return test.fit(y).test().p_value
    except slb.DataError:  # too few rows can be compared
        return np.nan


def _null_p_values(seed: int, n: int, step: float, censoring: str) -> list[list[float]]:
    y = simulate.prevalent_cohort(n, WEIBULL, censoring=CENSORING[censoring], random_state=seed).y
    tests = [
        slb.StationarityTest(check_assumptions=False),
        slb.StationarityTest("smooth"),
        slb.QuasiIndependenceTest(),
    ]
    return [[_p_value(test, _rounded(y, step, mix)) for test in tests] for mix in MIXES]


def size(runs: Runs) -> Rows:
    """Give each test's largest size over the mixes, and its mean share of "cannot tell"."""
    names = ("paired", "smooth", "quasi-independence")
    yield ["n", "step", "censoring", *names, *(f"{name}: cannot tell" for name in names)]
    for (n, step), censoring in product(
        [(200, 0.25), (200, 1), (1000, 0.1), (1000, 0.5)], CENSORING
    ):
        p_values = replicate(_null_p_values, runs(2000), n, step, censoring)
        sizes = (p_values < 0.05).mean(axis=0).max(axis=0)
        yield [n, str(step), censoring, *sizes, *np.isnan(p_values).mean(axis=(0, 1))]


def _dependent_p_values(seed: int, slope: float) -> list[float]:
    """Ages at entry from 50 to 80, with a hazard that depends on that age alone."""
    rng = np.random.default_rng(seed)
    entry = rng.uniform(50, 80, 600)
    lifetime = rng.exponential(6 * np.exp(-slope * (entry - 65)))
    follow_up = rng.uniform(5, 20, 600)
    follow_up, event = np.minimum(lifetime, follow_up), lifetime < follow_up
    y = slb.make_target(entry + follow_up, event, entry)
    versions = [y, *(_rounded(y, 1, ("down", "not", kind)) for kind in ("follow-up", "time"))]
    return [_p_value(slb.QuasiIndependenceTest(), version) for version in versions]


def power(runs: Runs) -> Rows:
    yield ["log hazard ratio a year", "exact", "whole years + follow-up", "whole years, exact exit"]
    for slope in (-0.025, 0.0, 0.025):
        yield [slope, *(replicate(_dependent_p_values, runs(1000), slope) < 0.05).mean(axis=0)]


if __name__ == "__main__":
    main(__doc__, size, power)
