"""How often the 95% intervals for restricted means cover the truth, as Markdown tables.

python docs/replication/restricted_means.py [STUDY ...] [--quick]
"""

import numpy as np
from scipy import stats
from tables import Rows, Runs, main, replicate

import sklsurv_lb as slb
from sklsurv_lb import simulate

N, TAU, RESAMPLES = 300, 1.2, 199
LAWS = [slb.Distribution("weibull", 2.0, scale) for scale in (1.0, 0.8)]
FIRST, SECOND = (law.restricted_mean(TAU) for law in LAWS)
TRUTH = np.array([FIRST, SECOND, SECOND - FIRST, SECOND / FIRST])
CENSORING = stats.uniform(0, 1.887)


def _hits(seed: int, design: str, survey: bool) -> np.ndarray:
    rng, weight = np.random.default_rng(seed), None
    if design == "interval":  # the same two laws, as proportional hazards
        made = simulate.visit_study(
            N, beta=[0, -2 * np.log(0.8)], model="hazards", random_state=rng
        )
    else:
        made = simulate.prevalent_cohort(
            3 * N if survey else N, LAWS, censoring=CENSORING, random_state=rng
        )
    groups, y = made.groups, made.y
    if survey:  # short times are sampled at twice the rate of long ones, which leaves about N
        chance = np.where(y["time"] < 0.9, 0.45, 0.225)
        sampled = rng.random(len(y)) < chance
        groups, y, weight = groups[sampled], y[sampled], 1 / chance[sampled]
    test = slb.RestrictedMeanTest(
        TAU,
        design,
        weight_kind="survey" if survey else "counts",
        n_resamples=RESAMPLES,
        random_state=rng,
        check_assumptions=False,
    )
    table = test.fit(groups, y, sample_weight=weight).test().groups
    lower, upper = (
        np.append(table[end], table.loc[1, [f"difference_{end}", f"ratio_{end}"]])
        for end in ("lower", "upper")
    )
    return (lower <= TRUTH) & (upper >= TRUTH)


def _coverage(design: str, runs: int, *surveys: bool) -> Rows:
    yield ["design", "runs", "first mean", "second mean", "difference", "ratio"]
    for survey in surveys:
        name = design + ", survey weights" * survey
        yield [name, runs, *replicate(_hits, runs, design, survey).mean(axis=0)]


def truncated(runs: Runs) -> Rows:
    return _coverage("truncated", runs(2000), False, True)


def length_biased(runs: Runs) -> Rows:
    return _coverage("length-biased", runs(800), False)


def interval(runs: Runs) -> Rows:
    return _coverage("interval", runs(600), False)


if __name__ == "__main__":
    main(__doc__, truncated, length_biased, interval)
