"""Bias and root mean squared error, beside lifelines' naive and delayed-entry fits.

python docs/benchmarks/accuracy.py [--quick]

The population is Weibull of shape 2. In the regressions one normal covariate has a log hazard ratio
of 0.6. In the last setting onsets are not stationary, and the length-biased methods should lose.
"""

import sys
import warnings

import lifelines
import numpy as np
from joblib import Parallel, delayed
from scipy import stats

import sklsurv_lb as slb
from sklsurv_lb import simulate

LAW = slb.Distribution("weibull", 2.0)
MEDIAN, EFFECT = float(LAW.quantile(0.5)), 0.6
POPULATION = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)[:, None]
SETTINGS = [  # name, size, longest follow-up, law of entry
    *(
        (f"n {n}, {share}% censored", n, limit, None)
        for n in (100, 400)
        for share, limit in ((20, 2.841), (50, 1.04))
    ),
    ("n 1600, 20% censored", 1600, 2.841, None),
    ("n 400, onsets rising", 400, 2.841, stats.expon(scale=0.3)),
]


def errors(n: int, limit: float, entry: object, seed: int) -> np.ndarray:
    """Return the errors of S(median), the median and the coefficient, by method."""
    warnings.simplefilter("ignore")
    options = {"entry": entry, "censoring": stats.uniform(0, limit), "random_state": seed}
    y = simulate.prevalent_cohort(n, LAW, **options).y
    study = simulate.prevalent_cohort(n, LAW, X=POPULATION, coef=[-EFFECT / 2], **options)
    models = [(slb.VardiNPMLE(), slb.LengthBiasedCox())]
    for use_entry in (True, False):
        fitters = lifelines.KaplanMeierFitter(), lifelines.CoxPHFitter()
        models.append(tuple(slb.LifelinesEstimator(f, use_entry=use_entry) for f in fitters))
    found = []
    for curve, cox in models:
        try:
            curve.fit(y)
        except lifelines.exceptions.StatError:  # lifelines refuses a curve that collapses
            return np.full((3, 3), np.nan)
        coef = cox.fit(study.X, study.y).summary()["coef"].item()
        found.append([curve.survival_function(MEDIAN) - 0.5, curve.median_ - MEDIAN, coef - EFFECT])
    return np.array(found).T


def main() -> None:
    quick = "--quick" in sys.argv
    print("| setting | runs | quantity | sklsurv-lb | lifelines with entry | lifelines, naive |")
    print("|---|---|---|---|---|---|")
    for name, n, *design in SETTINGS[:: 5 if quick else 1]:
        seeds = range(3 if quick else 400 if n < 1000 else 150)
        found = np.array(
            Parallel(1 if quick else -1)(delayed(errors)(n, *design, s) for s in seeds)
        )
        found = found[~np.isnan(found).any(axis=(1, 2))]
        bias, rmse = found.mean(axis=0), np.sqrt((found**2).mean(axis=0))
        for i, quantity in enumerate(["S(median)", "median", "coefficient"]):
            cells = " | ".join(f"{b:+.3f} ({r:.3f})" for b, r in zip(bias[i], rmse[i], strict=True))
            lead = f"{name} | {len(found)}" if i == 0 else " | "
            print(f"| {lead} | {quantity} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
