"""Coverage, size and power that the papers do not report, as Markdown tables.

python docs/replication/calibration.py [STUDY ...] [--quick]
"""

import warnings
from functools import partial

import mcvittie
import numpy as np
import younger
from joblib import Parallel, delayed
from scipy import stats
from tables import Rows, Runs, main

import sklsurv_lb as slb
from sklsurv_lb import power, simulate

WEIBULL = slb.Distribution("weibull", 2.0)
QUARTILES = WEIBULL.quantile([0.25, 0.5, 0.75])
COEF = np.array([0.3, -0.2])


def _rate(test: object, design: partial, runs: int) -> power.RejectionRate:
    return power.rejection_rate(test, design, n_replicates=runs, random_state=2024, n_jobs=-1)


def _covered(seed: int, resamples: int) -> dict[str, np.ndarray]:
    warnings.simplefilter("ignore")
    design = partial(simulate.prevalent_cohort, 200, WEIBULL, censoring=stats.uniform(0, 1.887))
    y, visits = design(random_state=seed).y, simulate.visit_study(200, beta=0, random_state=seed).y
    options, tables = {"n_resamples": resamples, "random_state": seed}, {}
    for model, rows, own in (
        (slb.VardiNPMLE(), y, options),
        (slb.ParametricLengthBiased(), y, {}),
        (slb.ProductLimit(), y, {}),
        (slb.ShenTurnbull(), visits, options),
    ):
        name = type(model.fit(rows)).__name__
        tables[name, "S at the quartiles"] = (
            model.confidence_interval(QUARTILES, **own),
            [0.75, 0.5, 0.25],
        )
        tables[name, "median"] = model.quantile_interval(**own), QUARTILES[1]
    study = design(X=np.random.default_rng(0).normal(size=(5000, 2)), coef=COEF, random_state=seed)
    model = slb.ParametricLengthBiased().fit(study.X, study.y)
    tables["ParametricLengthBiased", "coefficients"] = model.summary(), COEF
    for method in ("composite", "weighted", "conditional"):
        model = slb.LengthBiasedCox(method).fit(study.X, study.y)
        tables[f"LengthBiasedCox, {method}", "coefficients"] = model.summary(), -2 * COEF
    return {
        key: (t["lower"] <= truth) & (truth <= t["upper"]) for key, (t, truth) in tables.items()
    }


def coverage(runs: Runs) -> Rows:
    yield ["estimator", "quantity", "coverage of 95% intervals"]
    hits = Parallel(-1)(delayed(_covered)(seed, runs(399)) for seed in range(runs(2000)))
    for key in sorted(hits[0]):
        yield [*key, ", ".join(f"{s:.3f}" for s in np.mean([hit[key] for hit in hits], axis=0))]


def entry(runs: Runs) -> Rows:
    yield ["test", "size, asymptotic", "size, bootstrap"]
    design = partial(simulate.visit_study, 100, max_entry=[2, 0.1])
    for test in (slb.PRHRankTest, slb.IntervalLogRankTest):
        forms = test(), test("bootstrap", n_resamples=runs(199))
        yield [test.__name__, *(_rate(form, design, runs(2000)).rate for form in forms)]


def median(runs: Runs) -> Rows:
    forms = {"default": {}, "log Wald": {"method": "wald"}, "paper": {"scale": "linear"}}
    yield ["laws", *(f"{figure}, {name}" for figure in ("size", "power") for name in forms)]
    for laws in ("UUU", "LLL", "EEE", "UUL", "UUE", "LLU", "LLE", "EEU", "EEL", "ULE"):
        sizes, powers = [], []
        null, other = (mcvittie.design(laws, [50] * 3, 0.3, equal) for equal in (True, False))
        for form in forms.values():
            test = slb.MedianTest(n_resamples=runs(399), **form)
            found = _rate(test, null, runs(2000))
            sizes.append(found.rate)
            powers.append(
                np.mean(
                    _rate(test, other, runs(500)).statistics > np.quantile(found.statistics, 0.95)
                )
            )
        yield [laws, *sizes, *powers]


def fit_size(runs: Runs) -> Rows:
    yield ["family", "censoring", "below 0.05", "below 0.25", "below 0.5", "p of uniformity"]
    schemes = {"km": "km", "fixed": 5.5, "normal": stats.norm(5.5, 1)}
    for family, law in younger.LAWS.items():
        for name, scheme in schemes.items():
            censoring = stats.uniform(2, 7) if name == "km" else scheme
            design = partial(simulate.prevalent_cohort, 100, law, censoring=censoring)
            test = slb.KSGoodnessOfFit(family, censoring=scheme, n_resamples=39)
            p = _rate(test, design, runs(1000)).p_values
            counts = np.bincount(np.ceil(p * 20 - 1e-9).astype(int), minlength=21)[1:]
            shares = (np.mean(p <= level) for level in (0.05, 0.25, 0.5))
            yield [family, name, *shares, stats.chisquare(counts).pvalue]


def fit_power(runs: Runs) -> Rows:
    yield ["true family", "tested family", "ks", "cvm", "ad"]
    for true, law in younger.LAWS.items():
        design = partial(simulate.prevalent_cohort, 100, law, censoring=5.5)
        for tested in (family for family in younger.LAWS if family != true):
            make = partial(slb.KSGoodnessOfFit, tested, censoring=5.5, n_resamples=runs(59))
            rates = (
                _rate(make(statistic=name), design, runs(400)).rate for name in ("ks", "cvm", "ad")
            )
            yield [true, tested, *rates]


if __name__ == "__main__":
    main(__doc__, coverage, entry, median, fit_size, fit_power)
