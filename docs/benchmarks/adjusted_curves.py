"""Time adjusted curves in Cox fits, by CPU seconds, and measure their memory at a million rows.

python docs/benchmarks/adjusted_curves.py [--quick]
"""

import sys
from statistics import median
from time import process_time

import numpy as np
from measure import megabytes

import sklsurv_lb as slb
from sklsurv_lb._utils.compiling import Kernel

QUICK = "--quick" in sys.argv
if not QUICK:
    Kernel.when = "always"  # a warm time is that of compiled code


def cohort(n):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2 * n, 10))
    X[:, 0] = X[:, 0] > 0
    life = rng.exponential(np.exp(-0.2 * X.sum(axis=1)))
    entry = rng.uniform(0, 0.3, 2 * n)
    rows = np.flatnonzero(life > entry)[:n]
    end = entry[rows] + rng.uniform(0, 3, n)
    return X[rows], slb.make_target(np.minimum(life[rows], end), life[rows] <= end, entry[rows])


def seconds(call):
    began = process_time()
    call()
    return process_time() - began


def fit_model():
    slb.DelayedEntryCox().fit(X, y)


def adjust(n_resamples):
    model = slb.AdjustedSurvival(slb.DelayedEntryCox(), 0, n_resamples=n_resamples, random_state=0)
    return model.fit(X, y)


X, y = cohort(300 if QUICK else 5000)
adjust(2).estimates([0.5])  # compile first
n_resamples = 9 if QUICK else 499
one_fit = median(seconds(fit_model) for _ in range(31))
cost = seconds(lambda: adjust(n_resamples).estimates([0.25, 0.5, 1], tau=1))
print(f"{len(y):,} rows, {n_resamples} resamples: {cost:.1f} s, or {cost / one_fit:.0f} Cox fits")

X, y = cohort(2000 if QUICK else 10**6)
extra = megabytes(lambda: adjust(2).summary()) - megabytes(fit_model)
print(f"{len(y):,} rows: {extra:.0f} MB more than the model")
