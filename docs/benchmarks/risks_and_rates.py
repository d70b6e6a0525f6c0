"""Time Fine-Gray beside Cox's model and R, and person-years beside R's pyears, in CPU seconds.

python docs/benchmarks/risks_and_rates.py [--quick]

R takes part if it is installed, except with --quick. Memory is the most that the call allocates.
"""

import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd
from measure import r_has

import sklsurv_lb as slb
from sklsurv_lb._utils.compiling import Kernel

QUICK = "--quick" in sys.argv
if not QUICK:
    Kernel.when = "always"  # a warm time is that of compiled code
HAS_R = not QUICK and r_has("survival")


def seconds(call, repeats):
    """Return the least time of some calls."""
    times = []
    for _ in range(repeats):
        began = process_time()
        call()
        times.append(process_time() - began)
    return min(times)


def megabytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def in_r(job, rows):
    """Return R's time, and a figure from its answer."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rows.csv")
        rows.to_csv(path, index=False)
        command = ["Rscript", Path(__file__).with_suffix(".R"), job, path]
        return map(float, subprocess.run(command, check=True, capture_output=True).stdout.split())


def fine_gray(n):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 10))
    entry = rng.uniform(-0.3, 1, n).clip(0)
    waits = rng.exponential(size=(3, n)) * [np.ones(n), np.exp(-0.3 * X[:, 0]), np.ones(n)]
    time = entry + waits.min(axis=0)
    cause = waits.argmin(axis=0)
    model = slb.FineGray(1)
    fit = partial(model.fit, X, slb.make_competing_target(time, cause, entry))
    fit_cox = partial(slb.DelayedEntryCox().fit, X, slb.make_target(time, cause == 1, entry))
    memory = megabytes(fit)
    repeats = 2 if n > 200_000 else 7
    ours = seconds(fit, repeats)
    cox = seconds(fit_cox, repeats)
    print(
        f"FineGray, {n:,} × 10: {ours:.4f} s, {ours / cox:.1f} Cox fits, {memory:.0f} MB",
        flush=True,
    )
    if HAS_R and n == 5000:
        rows = pd.DataFrame(X).add_prefix("x").assign(entry=entry, time=time, cause=cause)
        theirs, coef = in_r("fine_gray", rows)
        gap = abs(coef - model.coef_[0])
        print(
            f"  R: {theirs:.1f} s, {theirs / ours:.0f} times as long; coefficient within {gap:.0e}"
        )


def person_years(n):
    rng = np.random.default_rng(0)
    entry = rng.uniform(20, 70, n)
    time = entry + rng.uniform(0, 30, n)
    event = rng.uniform(size=n) < 0.3
    born = rng.uniform(1935, 1970, n)
    breaks = {"age": np.arange(0, 101, 5), "year": np.arange(1950, 2051, 5)}
    y = slb.make_target(time, event, entry)
    tabulate = partial(slb.rates.person_years, y, breaks, offsets={"year": born})
    total = tabulate()["person_time"].sum()
    ours = seconds(tabulate, 3)
    print(f"person_years, {n:,} on two scales: {ours:.2f} s, {megabytes(tabulate):.0f} MB")
    if HAS_R:
        rows = pd.DataFrame({"entry": entry, "time": time, "event": 1 * event, "born": born})
        theirs, their_total = in_r("person_years", rows)
        print(f"  R: {theirs:.2f} s; total within {abs(their_total / total - 1):.0e}")


if __name__ == "__main__":
    for size in [500] if QUICK else [500, 5000, 100_000, 1_000_000]:
        fine_gray(size)
    person_years(1000 if QUICK else 1_000_000)
