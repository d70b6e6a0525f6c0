"""Incident cases, unknown onsets, the choice of a design and the checks of the Cox model.

python docs/replication/recruitment.py [STUDY ...] [--quick]
"""

import time
import tracemalloc
from itertools import product

import numpy as np
from entry_laws import LAWS, QUARTILES, TRUTH, WEIBULL
from scipy import stats
from tables import Rows, Runs, main, replicate

import sklsurv_lb as slb
from sklsurv_lb.analysis.designs.auto import doubt_of_length_bias, keeps_length_bias
from sklsurv_lb.diagnostics.recruitment import undeclared_incident_cases
from sklsurv_lb.simulate import prevalent_cohort
from sklsurv_lb.target import Outcome
from sklsurv_lb.uncertainty import SamplingUnits

LIFE = slb.Distribution("weibull", 1.215, 4.83)
MEDIAN = float(LIFE.quantile(0.5))
CENSORING = stats.uniform(0, 15)
MIXTURES = {
    "5% incident": {"incident": 15},
    "20% incident": {"incident": 60},
    "50% incident": {"incident": 150},
    "half the onsets unknown": {"unknown_onset": 0.5},
}


def _errors(seed: int, mixture: str) -> list[list[float]]:
    """Return the error, and whether the interval covers, of curves and then of coefficients."""
    design = {"censoring": CENSORING, "random_state": seed, **MIXTURES[mixture]}
    y = prevalent_cohort(300, LIFE, **design).y
    made = prevalent_cohort(300, LIFE, X=[[0], [1]], coef=[0.5], **design)
    family = slb.ParametricLengthBiased(check_assumptions=False)
    spline = slb.SplineSurvival(sampling="length-biased", df=2, check_assumptions=False)
    found = [
        (family.fit(y).confidence_interval([MEDIAN]), 0.5),
        (spline.fit(y).confidence_interval([MEDIAN]), 0.5),
        (family.fit(made.X, made.y).summary().loc[["x0"], ["coef", "lower", "upper"]], 0.5),
    ]
    if "incident" in mixture:
        curve = slb.VardiNPMLE(check_assumptions=False).fit(y)
        found.append((curve.confidence_interval([MEDIAN], n_resamples=79, random_state=seed), 0.5))
        for method in ("composite", "full"):
            cox = slb.LengthBiasedCox(method, check_assumptions=False).fit(made.X, made.y)
            found.append((cox.summary()[["coef", "lower", "upper"]], -0.5 * 1.215))
    rows = [(*table.to_numpy()[0], truth) for table, truth in found]
    return [[estimate - truth, lower <= truth <= upper] for estimate, lower, upper, truth in rows]


def coverage(runs: Runs) -> Rows:
    names = ["Weibull, S", "spline, S", "Weibull, coefficient", "Vardi, S", "composite", "full"]
    yield ["cohort", *names]
    for mixture in MIXTURES:
        cells = [f"{b:+.3f}, {c:.3f}" for b, c in replicate(_errors, runs(1000), mixture).mean(0)]
        yield [mixture, *cells, *[""] * (len(names) - len(cells))]


def _is_warned(seed: int, incident: int, rounding: str, step: float) -> bool:
    y = prevalent_cohort(300, LIFE, censoring=CENSORING, incident=incident, random_state=seed).y
    time, entry = y["time"], y["entry"]
    if step:
        time, entry = (getattr(np, rounding)(times / step) for times in (time, entry))
    outcome = Outcome.of(slb.make_target(time, y["event"], entry)[time > 0])
    return undeclared_incident_cases(outcome, SamplingUnits.of(outcome)) is not None


def guard(runs: Runs) -> Rows:
    yield ["times", "20 incident cases", "none"]
    steps = {"a fortieth": 1 / 40, "a tenth": 0.1, "half": 0.5}
    settings = [("exact", "", 0.0)] + [
        (f"{name} to {part} of the median", rounding, share * MEDIAN)
        for (part, share), (name, rounding) in product(
            steps.items(), {"rounded": "rint", "rounded down": "floor"}.items()
        )
    ]
    for name, *setting in settings:
        yield [name, *(replicate(_is_warned, runs(1000), n, *setting).mean() for n in (20, 0))]


def _automatic(seed: int, n: int, law: str, share: float, is_declared: bool) -> list[bool]:
    """Return whether the command takes length bias, and whether its three intervals cover."""
    design = {"entry": LAWS[law], "censoring": stats.uniform(0, 2.8), "incident": round(share * n)}
    y = prevalent_cohort(n, WEIBULL, **design, random_state=seed).y
    y = y if is_declared else slb.make_target(y["time"], y["event"], y["entry"])
    tests = (slb.StationarityTest(m, check_assumptions=False) for m in ("paired", "smooth"))
    p_values = [next(tests).fit(y).test().p_value]
    if keeps_length_bias([*p_values, 1.0]):  # or the second test cannot change the choice
        p_values.append(next(tests).fit(y).test().p_value)
    kept = keeps_length_bias(p_values) and doubt_of_length_bias(Outcome.of(y)) is None
    if kept:
        curve = slb.VardiNPMLE(check_assumptions=False).fit(y)
        table = curve.confidence_interval(QUARTILES, n_resamples=199, random_state=seed)
    else:
        table = slb.ProductLimit().fit(y).confidence_interval(QUARTILES)
    return [kept, *((table["lower"] <= TRUTH) & (table["upper"] >= TRUTH))]


def automatic(runs: Runs) -> Rows:
    yield ["entry", "n = 100", "n = 400"]
    settings = {law: (law, 0.0, False) for law in LAWS}
    for share, is_declared in product((0.05, 0.2, 0.5), (False, True)):
        name = f"{share:.0%} incident, {'declared' if is_declared else 'undeclared'}"
        settings[name] = ("uniform", share, is_declared)
    for name, setting in settings.items():
        means = (replicate(_automatic, runs(2000), n, *setting).mean(axis=0) for n in (100, 400))
        yield [name, *(f"{min(hits):.3f}, {kept:.0%}" for kept, *hits in means)]


def _rejections(seed: int, shape: float) -> list[bool]:
    laws = [WEIBULL, slb.Distribution("weibull", shape, 0.8)]
    made = prevalent_cohort(150, laws, censoring=stats.uniform(0, 2.8), random_state=seed)
    methods = ("composite", "weighted", "conditional")
    models = (slb.LengthBiasedCox(m, check_assumptions=False) for m in methods)
    tables = (m.fit(made.groups[:, None], made.y).check_proportional_hazards() for m in models)
    return [table.loc["global", "p"] < 0.05 for table in tables]


def proportionality(runs: Runs) -> Rows:
    yield ["the groups' Weibull shapes", "composite", "weighted", "conditional"]
    for shape, n in ((2, 2000), (2.8, 500)):
        yield [f"2 and {shape}", *replicate(_rejections, runs(n), shape).mean(axis=0)]


def speed(runs: Runs) -> Rows:
    yield ["rows", "seconds", "MB"]
    n = 250 * runs(4000)
    for name, incident in (("prevalent", 0), ("a fifth incident", n // 5)):
        y = prevalent_cohort(n, LIFE, censoring=CENSORING, incident=incident, random_state=0).y
        seconds = []
        for _ in range(3):
            begun = time.process_time()
            slb.VardiNPMLE().fit(y)
            seconds.append(time.process_time() - begun)
        tracemalloc.start()
        slb.VardiNPMLE().fit(y)
        yield [name, min(seconds), round(tracemalloc.get_traced_memory()[1] / 1e6)]
        tracemalloc.stop()


if __name__ == "__main__":
    main(__doc__, coverage, guard, automatic, proportionality, speed)
