"""Look for cliffs: first calls beside the better way to run them, and ten times the rows.

python docs/benchmarks/cliffs.py [first_calls] [scaling] [threads] [dask] [--quick]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable

import joblib
import numpy as np
from threadpoolctl import threadpool_limits

import sklsurv_lb as slb

SAMPLE = """
import time, warnings, numpy as np, sklsurv_lb as slb
warnings.simplefilter("ignore")
rng = np.random.default_rng(0)
X = rng.normal(size=({n}, 5))
life = rng.gamma(3, size={n}) * np.exp(X[:, 0] / 2)
entry = life * rng.random({n})
y = slb.make_target(np.minimum(life, entry + 4), life < entry + 4, entry)
visits = slb.make_interval_target(np.floor(life), np.floor(life) + 1 + rng.random({n}))
{before}
begun = time.process_time()
{call}
print(time.process_time() - begun)
"""
# What comes before the call, the call, and its sizes.
FIRST_CALLS = {
    "Vardi's curve": ("m = slb.VardiNPMLE()", "m.fit(y)", [9000, 100_000]),
    "Turnbull's curve": ("m = slb.ShenTurnbull()", "m.fit(visits)", [2000, 50_000]),
    "Cox's model": ("m = slb.DelayedEntryCox()", "m.fit(X, y)", [5000, 50_000]),
    "Cox's restricted means": (
        "m = slb.DelayedEntryCox().fit(X, y)",
        "m.predict_restricted_mean(X, 5)",
        [3000],
    ),
    "boosting's prediction": (
        "m = slb.HazardBoosting(random_state=0).fit(X[:2000], y[:2000])",
        "m.predict_survival_function(X, [2])",
        [4900],
    ),
}


def first_call(code: str, when: str) -> float:
    """Return the processor seconds of a call in a new process, with nothing compiled."""
    with tempfile.TemporaryDirectory() as folder:
        settings = {"SKLSURV_LB_COMPILE": when, "NUMBA_CACHE_DIR": folder}
        output = subprocess.check_output([sys.executable, "-c", code], env=os.environ | settings)
    return float(output)


def first_calls(quick: bool) -> None:
    print("| first call | rows | seconds | always compiling | never | over the better |")
    for name, (before, call, sizes) in list(FIRST_CALLS.items())[: 1 if quick else None]:
        for n in [100] if quick else sizes:
            code = SAMPLE.format(n=n, before=before, call=call)
            ways = ("auto", "never", "never") if quick else ("auto", "always", "never")
            auto, always, never = (first_call(code, when) for when in ways)
            ratio = auto / min(always, never)
            print(f"| {name} | {n:,} | {auto:.2f} | {always:.2f} | {never:.2f} | {ratio:.1f} |")


def seconds(call: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    spent = []
    for _ in range(3):
        begun = clock()
        call()
        spent.append(clock() - begun)
    return min(spent)


def predictions(n: int) -> dict[str, float]:
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 5))
    life = rng.weibull(1.5, n) * np.exp(-0.4 * X[:, 0])
    cause = rng.integers(3, size=n)
    causes = slb.make_competing_target(life, cause)
    cox = slb.DelayedEntryCox().fit(X, slb.make_target(life, cause > 0))
    both = slb.CauseSpecific(slb.DelayedEntryCox()).fit(X, causes)
    return {
        "Cox's restricted means": seconds(lambda: cox.predict_restricted_mean(X, 2)),
        "incidences": seconds(lambda: both.predict_cumulative_incidence(X, [0.5, 1, 2])),
        "the score of causes": seconds(lambda: both.score(X, causes)),
    }


def scaling(quick: bool) -> None:
    n = 30 if quick else 3000
    small, large = predictions(n), predictions(10 * n)
    for name in small:
        print(
            f"{name}: {small[name]:.3f} s, and {large[name] / small[name]:.1f}× at {10 * n:,} rows"
        )


def threads(quick: bool) -> None:
    n = 200 if quick else 1_000_000
    X = np.random.default_rng(0).normal(size=(n, 20))
    life = slb.Distribution("weibull", 2)
    made = slb.simulate.prevalent_cohort(
        n, life, censoring=2, X=X, coef=np.full(20, 0.1), random_state=1
    )
    spent = []
    for count in (1, 2):
        with threadpool_limits(count):
            spent.append(
                seconds(lambda: slb.DelayedEntryCox().fit(made.X, made.y), time.perf_counter)
            )
    print(f"One thread takes {spent[0]:.1f} s, which is {spent[0] / spent[1]:.2f}× as long as two.")


def dask(quick: bool) -> None:
    """Time a bootstrap on a local cluster of one worker, and of two. It needs the dask extra."""
    from dask import config
    from distributed import Client

    # By default Dask's workers hand back freed memory at once, and fault it in for each resample.
    config.set({"distributed.nanny.pre-spawn-environ": {"OMP_NUM_THREADS": 1}})

    n = 200 if quick else 100_000
    made = slb.simulate.prevalent_cohort(
        n, slb.Distribution("weibull", 2), censoring=2, random_state=0
    )
    model = slb.VardiNPMLE().fit(made.y)

    def interval() -> object:
        return model.confidence_interval([1], n_resamples=400, random_state=0, n_jobs=-1)

    spent = []
    for workers in (1, 2):
        options = {"n_workers": workers, "threads_per_worker": 1, "dashboard_address": None}
        with Client(**options), joblib.parallel_config(backend="dask"):
            spent.append(seconds(interval, time.perf_counter))
    print(f"One worker takes {spent[0]:.1f} s, which is {spent[0] / spent[1]:.2f}× as long as two.")


if __name__ == "__main__":
    studies = {study.__name__: study for study in (first_calls, scaling, threads, dask)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=["first_calls", "scaling"])
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in arguments.studies:
        studies[name](arguments.quick)
