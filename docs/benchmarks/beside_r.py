"""The comparisons with R, which are left out where it is not installed."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import measure
import numpy as np
import pandas as pd
from cases import Size, cohort
from measure import Line, absent, faster, growth, megabytes, peer_program, r_has, seconds, smaller

import sklsurv_lb as slb
from sklsurv_lb import interop


def against_r(what: str, ours: float, frame: pd.DataFrame, call: str, least: float) -> Line:
    """Time a call in R on ``rows``, whose columns x0, x1 and so on are also the matrix ``X``."""
    package = "glmnet" if "glmnet" in call else "survival"
    own_environment = None if package == "glmnet" else peer_program("r", "Rscript")
    program = own_environment or shutil.which("Rscript")
    if program is None:
        return absent("R")
    if not r_has(package, program):
        return absent(f"R's {package}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rows.csv")
        frame.astype(float).to_csv(path, index=False)
        command = [program, Path(__file__).with_name("peers.R"), path, call, measure.clock.__name__]
        done = subprocess.run(command, check=True, capture_output=True, text=True)
    package, version, taken = done.stdout.split()
    return faster(f"{what} ({package} {version})", ours, float(taken), least)


def cox(size: Size) -> Iterator[Line]:
    made = cohort(size(200_000), columns=10)
    X, y, frame = made.X, made.y, interop.to_lifelines_frame(made.y, made.X)
    plain = seconds(lambda: slb.DelayedEntryCox().fit(X, y).summary())
    call = "coxph(Surv(entry, time, event) ~ X, rows, timefix = FALSE)"
    yield against_r(f"DelayedEntryCox, {len(y):,} × 10; coxph", plain, frame, call, 8)
    ours = seconds(lambda: slb.ProductLimit().fit(y).summary())
    call = "survfit(Surv(entry, time, event) ~ 1, rows, timefix = FALSE)"
    yield against_r(f"ProductLimit, {len(y):,} rows; survfit", ours, frame, call, 6)
    count = max(len(y) // 20, 1)
    sites = np.column_stack([X, np.arange(len(y)) % count])
    many = seconds(lambda: slb.DelayedEntryCox(strata=10).fit(sites, y).summary())
    yield growth(f"DelayedEntryCox, from one stratum to {count:,}", plain, many, 2)
    made = cohort(size(10**6), columns=10)
    model = slb.DelayedEntryCox()
    peak = megabytes(partial(model.fit, made.X, made.y))
    yield smaller(f"DelayedEntryCox, {len(made.y):,} × 10", peak, 600)
    yield smaller("Its medians for those rows", megabytes(partial(model.predict, made.X)), 600)
