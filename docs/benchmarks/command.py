"""The command: how soon it answers, and what covariates and rows add to an analysis."""

import io
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from cases import Size, cohort
from measure import Line, faster, growth, megabytes, seconds
from scipy import stats

import sklsurv_lb as slb
from sklsurv_lb import simulate

_TIMES = {"time": "time", "event": "event"}
_LAW = slb.Distribution("weibull", 2)
DESIGNS = {
    "truncated": (lambda n: cohort(n).y, _TIMES | {"design": "truncated"}),
    "length-biased": (lambda n: cohort(n).y, _TIMES | {"design": "length-biased"}),
    "interval": (
        lambda n: simulate.visit_study(n // 2, random_state=1).y,
        {"left": "left", "right": "right"},
    ),
    "window": (
        lambda n: (
            simulate.registry(n, _LAW, cutoff=stats.uniform(0.2, 3), width=2, random_state=1).y
        ),
        {"time": "time", "cutoff": "cutoff"},
    ),
    "competing": (
        lambda n: (
            simulate.competing_cohort(
                n, {1: _LAW, 2: stats.expon()}, entry=stats.uniform(), censoring=2, random_state=1
            ).y
        ),
        {"time": "time", "cause": "cause"},
    ),
}
FIVE = "age,marker,bmi,smoker,stage"


def _analysis(design: str, n: int) -> Callable[..., object]:
    """Return a call that reads and analyses a CSV file with two groups and five more columns."""
    make, options = DESIGNS[design]
    table, rng = pd.DataFrame(make(n)), np.random.default_rng(5)
    n = len(table)
    table = table.assign(
        arm=np.arange(n) % 2,
        age=rng.integers(40, 90, n),
        marker=rng.normal(size=n),
        bmi=rng.normal(27, 4, n).round(1),
        smoker=rng.integers(2, size=n),
        stage=rng.choice(["I", "II", "III"], n),
    )
    text = table.to_csv(index=False).encode()
    return lambda **more: slb.analyze(
        io.BytesIO(text), entry="entry", group="arm", **options, **more
    )


def _designs(size: Size) -> list[str]:
    """Leave out of a quick trial those that resample, which is no quicker on few rows."""
    resampled = ("length-biased", "interval") if size(10**6) < 10**6 else ()
    return [design for design in DESIGNS if design not in resampled]


def _cpu_seconds(work: Callable[[], object], runs: int = 1) -> float:
    times = []
    for _ in range(runs):
        begun = time.process_time()
        work()
        times.append(time.process_time() - begun)
    return min(times)


def start(size: Size) -> Iterator[Line]:
    def python(*words: str) -> float:
        run = partial(subprocess.run, capture_output=True, check=True)
        return seconds(partial(run, [sys.executable, "-c", *words]), budget=size(6000) / 1000)

    ours = python("from sklsurv_lb.cli import main; main()", "--help")
    yield faster("sklsurv-lb --help; importing scikit-learn", ours, python("import sklearn"), 4)


def covariates(size: Size) -> Iterator[Line]:
    for design in _designs(size):
        _analysis(design, 100)(covariates=FIVE)  # loads the compiled solvers
        run = _analysis(design, n := size(100_000))
        times = [_cpu_seconds(partial(run, covariates=own), 2) for own in (None, FIVE)]
        yield growth(f"analyze, {design}, {n:,} rows, from no covariates to five", *times, 2)


def rows(size: Size) -> Iterator[Line]:
    for design in _designs(size):
        _analysis(design, 100)(covariates=FIVE)
        sizes = [size(n) for n in (100_000, 10**6)]
        runs = [partial(_analysis(design, n), covariates=FIVE) for n in sizes]
        what = f"Ten times the rows: analyze, {design}, five covariates, from {sizes[0]:,}"
        yield growth(what, *map(_cpu_seconds, runs), 12)
        yield growth("The same, peak memory", *map(megabytes, runs), 12, "{:.0f} MB".format)
