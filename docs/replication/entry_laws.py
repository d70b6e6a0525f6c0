"""The tests on entry, and the curves under ten laws of entry, as Markdown tables.

python docs/replication/entry_laws.py [STUDY ...] [--quick]
"""

from itertools import product

import numpy as np
from scipy import stats
from tables import Rows, Runs, main, replicate

import sklsurv_lb as slb
from sklsurv_lb import simulate
from sklsurv_lb.exceptions import collect_warnings

WEIBULL = slb.Distribution("weibull", 2.0)
QUARTILES, TRUTH = WEIBULL.quantile([0.25, 0.5, 0.75]), np.array([0.75, 0.5, 0.25])
STEP = float(WEIBULL.quantile(0.5)) / 20
ROUNDINGS = {"none": np.asarray, "nearest": np.rint, "down": np.floor}


def _tilted(theta: float) -> object:
    """Return the density ∝ exp(theta·a) on (0, 4), which hardly anybody outlives."""
    edges = np.linspace(0, 4, 2001)
    return stats.rv_histogram((np.exp(theta * edges[1:]), edges), density=True)


LAWS = {
    "uniform": None,
    **{f"tilt {theta:+g}": _tilted(theta) for theta in (0.15, -0.15, 0.3, -0.3, 0.5, -0.5, -1)},
    "gamma": stats.gamma(2, scale=0.42),
    "a hump": stats.foldnorm(0.65 / 0.35, scale=0.35),
}


def _rejections(seed: int, n: int, follow_up: float, rounding: str) -> list[bool]:
    censoring = stats.uniform(0, follow_up)
    y = simulate.prevalent_cohort(n, WEIBULL, censoring=censoring, random_state=seed).y
    time, entry = (ROUNDINGS[rounding](y[name] / STEP) for name in ("time", "entry"))
    y = slb.make_target(time, y["event"], entry)
    tests = [slb.StationarityTest(), slb.StationarityTest("smooth"), slb.QuasiIndependenceTest()]
    with collect_warnings() as caught:
        slb.VardiNPMLE().fit(y[time > 0])
    warned = any(isinstance(warning, slb.AssumptionWarning) for warning in caught)
    return [*(test.fit(y).test().p_value < 0.05 for test in tests), warned]


def size(runs: Runs) -> Rows:
    yield ["n", "censored", "rounding", "paired", "smooth", "quasi-independence", "warning"]
    follow_ups = {"20%": 2.841, "70%": 0.56}
    for n, censored, rounding in product((100, 500), follow_ups, ROUNDINGS):
        *sizes, warned = replicate(_rejections, runs(2000), n, follow_ups[censored], rounding).mean(
            0
        )
        yield [n, censored, rounding, *sizes, f"{warned:.4f}"]


def _curves(seed: int, law: str, resamples: int) -> list[np.ndarray]:
    """Return each curve's errors and hits."""
    censoring = stats.uniform(0, 2.8)
    y = simulate.prevalent_cohort(
        150, WEIBULL, entry=LAWS[law], censoring=censoring, random_state=seed
    ).y
    options = {"n_resamples": resamples, "random_state": seed}
    tables = [
        slb.VardiNPMLE().fit(y).confidence_interval(QUARTILES, **options),
        slb.VardiNPMLE(entry_cdf="smooth").fit(y).confidence_interval(QUARTILES, **options),
        slb.ProductLimit().fit(y).confidence_interval(QUARTILES),
    ]
    errors = [(table["estimate"] - TRUTH) ** 2 for table in tables]
    hits = [(table["lower"] <= TRUTH) & (table["upper"] >= TRUTH) for table in tables]
    return [*errors, *hits]


def choice(runs: Runs) -> Rows:
    yield ["entry", "Vardi", "smooth", "product-limit"]
    for law in LAWS:
        found = replicate(_curves, runs(1000), law, runs(199)).mean(axis=0)
        pairs = zip(found[:3], found[3:], strict=True)
        cells = (f"{np.sqrt(error.mean()):.3f}, {hits.min():.3f}" for error, hits in pairs)
        yield [law, *cells]


if __name__ == "__main__":
    main(__doc__, size, choice)
