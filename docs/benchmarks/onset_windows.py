"""What onset windows cost, in processor time; and one fit beside R's numerical integration.

python docs/benchmarks/onset_windows.py [--quick]
"""

import shutil
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import sklsurv_lb as slb
from sklsurv_lb import simulate
from sklsurv_lb._utils.compiling import Kernel

QUICK = "--quick" in sys.argv
if not QUICK:
    Kernel.when = "always"  # a warm time is that of compiled code
LIFE = slb.Distribution("weibull", shape=1.5, scale=3)
DELAY = slb.Distribution("lognormal", shape=0.5, scale=5)


def seconds(*tasks):
    """Return each task's least time. They take turns, so that all meet the same load."""
    times = np.empty((1 if QUICK else 7, len(tasks)))
    for repeat, place in np.ndindex(times.shape):
        start = time.process_time()
        tasks[place]()
        times[repeat, place] = time.process_time() - start
    return times.min(axis=0).clip(1e-6)


def windows(n):
    print("| Fit | Covariates | Window | Without | Uniform | With growth |")
    population = np.random.default_rng(0).normal(size=(n, 3))
    for family in ("weibull", "lognormal", "gamma"):
        for years, n_covariates in [(1, 0), (3, 0), (1, 3)]:
            made = simulate.recalled_onsets(
                n,
                LIFE,
                resolution=years,
                censoring=4,
                X=population,
                coef=[0.2, 0, -0.2],
                random_state=0,
            )
            X = made.X if n_covariates else None
            exact = made.y[["event", "time", "entry"]]
            plain, uniform, growing = seconds(
                partial(slb.ParametricSurvival(family).fit, X, exact),
                partial(slb.ParametricSurvival(family).fit, X, made.y),
                partial(slb.ParametricSurvival(family, growth_rate=0.2).fit, X, made.y),
            )
            print(
                f"| {family} | {n_covariates} | {years} | {1000 * plain:.0f} ms | "
                f"{uniform / plain:.1f} times | {growing / plain:.1f} times |"
            )


def daily_rows(n):
    y = simulate.epidemic(n, DELAY, days=60, growth_rate=0.05, random_state=0).y
    model = slb.ParametricSurvival("lognormal", growth_rate=0.05)
    fit, count = seconds(partial(model.fit, y), lambda: pd.DataFrame(y).value_counts())
    print(
        f"{n:,} daily rows: {fit:.3f} s to fit, {fit / count:.1f} times counting them with pandas"
    )


def beside_r(n):
    y = simulate.epidemic(n, DELAY, days=30, growth_rate=0.15, random_state=0).y
    model = slb.ParametricSurvival("lognormal", growth_rate=0.15)
    (elapsed,) = seconds(partial(model.fit, y))
    parameters = f"{np.log(model.scale_):.6f} {model.shape_:.6f}"
    print(f"Here: {parameters} {model.log_likelihood_:.4f} {elapsed:.3f} s")
    counts = pd.DataFrame(y).value_counts().reset_index(name="n").to_csv(index=False)
    script = Path(__file__).with_suffix(".R")
    result = subprocess.run(
        ["Rscript", script], input=counts, text=True, capture_output=True, check=True
    )
    print("R:   ", result.stdout)


if __name__ == "__main__":
    windows(500 if QUICK else 10_000)
    daily_rows(10_000 if QUICK else 1_000_000)
    if shutil.which("Rscript") and not QUICK:
        beside_r(10_000)
