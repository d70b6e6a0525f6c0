"""Coverage, convergence, precision and tests of fit of the smooth models, as Markdown tables.

python docs/replication/likelihood_models.py [STUDY ...] [--quick]
"""

from itertools import product

import numpy as np
from scipy import stats
from sklearn.exceptions import ConvergenceWarning
from tables import Rows, Runs, main, replicate

import sklsurv_lb as slb
from sklsurv_lb import simulate
from sklsurv_lb.exceptions import collect_warnings

LAWS = [
    slb.Distribution("exponential"),
    slb.Distribution("weibull", 2.0),
    slb.Distribution("lognormal", 0.5),
    slb.Distribution("loglogistic", 4.0),
    slb.Distribution("gamma", 3.0, 0.3),
    slb.Distribution("generalized_gamma", 0.5, 1.0, 0.5),
    slb.Distribution("gompertz", 0.2, 0.6),
    slb.Distribution("pareto", 4.0, 0.7),
]
WEIBULL, COEF = LAWS[1], np.array([0.3, -0.2])
PEOPLE = np.random.default_rng(0).normal(size=(5000, 2))
ENTRIES = {"none": 0.0, "any entry": stats.gamma(2, scale=0.2), "length bias": None}


def _study(
    seed: int,
    n: int,
    law: slb.Distribution,
    selection: str,
    visits: bool,
    censored: float,
    coef: np.ndarray = COEF,
) -> tuple:
    """Follow a cohort for the time that censors this share, and see it at visits if asked."""
    rng = np.random.default_rng([seed, 1])
    made = simulate.prevalent_cohort(
        n, law, entry=ENTRIES[selection], X=PEOPLE, coef=coef, random_state=seed
    )
    entry, forward = made.y["entry"], made.y["time"] - made.y["entry"]
    pilot = simulate.prevalent_cohort(
        2000, law, entry=ENTRIES[selection], X=PEOPLE, coef=coef, random_state=rng
    ).y
    follow_up = np.quantile(pilot["time"] - pilot["entry"], 1 - censored)
    if not visits:
        return made.X, slb.make_target(
            entry + np.minimum(forward, follow_up), forward <= follow_up, entry
        )
    seen = np.column_stack([np.zeros(n), np.sort(rng.random((n, 3))), np.ones(n)]) * follow_up
    passed = (seen < forward[:, None]).sum(axis=1)
    left, right = (
        np.append(seen, np.full((n, 1), np.inf), 1)[range(n), passed + k] for k in (-1, 0)
    )
    return made.X, slb.make_interval_target(entry + left, entry + right, entry)


def _models(selection: str, family: str = "weibull", link: str = "hazards") -> list:
    if selection != "length bias":
        return [slb.ParametricSurvival(family), slb.SplineSurvival(link)]
    unchecked = {"check_assumptions": False}
    return [
        slb.ParametricLengthBiased(family, **unchecked),
        slb.SplineSurvival(link, sampling="length-biased", **unchecked),
    ]


def _hits(seed: int, selection: str, visits: bool) -> list:
    X, y = _study(seed, 300, WEIBULL, selection, visits, 0.3)
    hits, median = [], WEIBULL.quantile(0.5)
    for model, truth in zip(_models(selection), (COEF, -2 * COEF), strict=True):
        tables = (
            model.fit(X, y).summary(),
            model.predict_interval([[0, 0]], median),
            model.predict_hazard([[0, 0]], median),
        )
        pairs = zip(tables, (truth, 0.5, WEIBULL.hazard(median)), strict=True)
        hits.append(np.concatenate([(t["lower"] <= v) & (t["upper"] >= v) for t, v in pairs]))
    return hits


def coverage(runs: Runs) -> Rows:
    yield ["selection", "observation", "Weibull", "spline"]
    for selection, visits in product(ENTRIES, (False, True)):
        shares = replicate(_hits, runs(1500), selection, visits).mean(axis=0)
        cells = ("{:.3f}, {:.3f}; {:.3f}; {:.3f}".format(*line) for line in shares)
        yield [selection, "intervals" if visits else "right-censored", *cells]


def _outcome(seed: int) -> tuple[str, str, int]:
    """Return the model, how its fit ended, and the number of events."""
    rng = np.random.default_rng([seed, 2])
    law, selection = LAWS[seed % len(LAWS)], rng.choice(list(ENTRIES))
    n, unit = round(30 * 100 ** rng.random()), 10 ** rng.uniform(-3, 6)
    X, y = _study(seed, n, law, selection, rng.random() < 0.5, rng.uniform(0.1, 0.9))
    for name in set(y.dtype.names) - {"event"}:
        y[name] *= unit
    spline = seed // len(LAWS) % 3 == 2
    link = rng.choice(["hazards", "odds", "probit", "reversed_hazards"])
    model, name = _models(selection, law.family, link)[spline], "spline" if spline else law.family
    events = int(slb.target.Outcome.of(y).event.sum())
    with collect_warnings() as caught:
        try:
            model.fit(X, y)
        except slb.DataError:
            return name, "said so", events
    told = any(isinstance(warning, ConvergenceWarning) for warning in caught)
    return name, "converged" if model.converged_ else "said so" if told else "silent", events


def convergence(runs: Runs) -> Rows:
    yield [
        "model",
        "fits",
        "converged",
        "did not, and said so",
        "did not, in silence",
        "converged, of those with 30 events",
    ]
    names, ends, events = replicate(_outcome, runs(1000)).T
    for name in [*np.unique(names), "all"]:
        chosen = (names == name) | (name == "all")
        counts = [np.sum(ends[chosen] == end) for end in ("converged", "said so", "silent")]
        ample = ends[chosen & (events.astype(int) >= 30)]
        yield [name, chosen.sum(), *counts, f"{np.sum(ample == 'converged')} of {len(ample)}"]


def _errors(seed: int, law: slb.Distribution) -> list[float]:
    times = law.quantile(np.linspace(0.05, 0.95, 19))
    y = simulate.prevalent_cohort(
        400, law, censoring=stats.uniform(0, 2.1 * law.mean()), random_state=seed
    ).y
    models = [
        slb.ProductLimit(),
        slb.VardiNPMLE(),
        slb.SplineSurvival(),
        slb.SplineSurvival(sampling="length-biased"),
    ]
    return [np.mean((model.fit(y).survival_function(times) - law(times)) ** 2) for model in models]


def precision(runs: Runs) -> Rows:
    yield ["law", "product-limit", "Vardi", "spline, given entry", "spline, length-biased"]
    for law in (WEIBULL, LAWS[2], LAWS[0]):
        errors = np.sqrt(replicate(_errors, runs(1000), law).mean(axis=0))
        yield [law.family, *(f"{error:.4f}" for error in errors)]


def _seen(seed: int, law: slb.Distribution, how: str) -> np.ndarray:
    """Return a cohort without covariates, observed in one of five ways."""
    if how == "random visits":
        return _study(seed, 300, law, "any entry", True, 0.3, np.zeros(2))[1]
    entry = 0.0 if how == "shared visits, no entry" else ENTRIES["any entry"]
    censoring = None if "visits" in how else stats.uniform(0, 2 * law.mean())
    y = simulate.prevalent_cohort(300, law, entry=entry, censoring=censoring, random_state=seed).y
    if how == "rounded to 0.1":
        return slb.make_target(y["time"].round(1).clip(0.1), y["event"], y["entry"].round(1))
    left = y["entry"] + (y["time"] - y["entry"]) // 0.4 * 0.4
    return slb.make_interval_target(left, left + 0.4, y["entry"]) if "visits" in how else y


def _rejections(seed: int, law: slb.Distribution, how: str) -> list[bool]:
    y = _seen(seed, law, how)
    tests = (
        slb.KSGoodnessOfFit(sampling="any", statistic=name, n_resamples=39, random_state=seed)
        for name in ("ks", "cvm", "ad")
    )
    return [test.fit(y).test().p_value <= 0.05 for test in tests]


def fit(runs: Runs) -> Rows:
    yield ["observation", "size: ks", "cvm", "ad", "power: ks", "cvm", "ad"]
    visits = ["random visits", "visits every 0.4 from entry", "shared visits, no entry"]
    for how in ["right-censored", "rounded to 0.1", *visits]:
        size = replicate(_rejections, runs(200), WEIBULL, how).mean(axis=0)
        yield [how, *size, *replicate(_rejections, runs(50), LAWS[2], how).mean(axis=0)]


if __name__ == "__main__":
    main(__doc__, coverage, convergence, precision, fit)
