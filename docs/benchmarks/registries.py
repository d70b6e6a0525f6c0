"""Double truncation beside the plain iteration, and competing risks beside R's survfit."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from beside_r import against_r
from cases import Size
from measure import Line, faster, megabytes, seconds, smaller
from scipy import stats

import sklsurv_lb as slb

LAW = slb.Distribution("weibull", 2)


def _registry(n: int) -> np.ndarray:
    return slb.simulate.registry(n, LAW, cutoff=stats.uniform(0, 4), width=3, random_state=0).y


def _plain(y: np.ndarray, tol: float) -> np.ndarray:
    """Iterate as Efron and Petrosian (1999) do, on the matrix of which window holds which time."""
    holds = 1.0 * ((y["entry"][:, None] <= y["time"]) & (y["time"] <= y["cutoff"][:, None]))
    mass = np.full(len(y), 1 / len(y))
    while True:
        covered = (1 / (holds @ mass)) @ holds
        if np.abs(mass * covered - 1).max() < tol:
            return mass
        mass = 1 / covered / (1 / covered).sum()


def windows(size: Size) -> Iterator[Line]:
    y, model = _registry(size(5000)), slb.EfronPetrosian()
    ours, peer = seconds(partial(model.fit, y)), seconds(partial(_plain, y, model.tol))
    what = f"EfronPetrosian, {len(y):,} rows; the n × n iteration, to the same gap"
    yield faster(what, ours, peer, 100)
    y = _registry(size(10**6))
    yield smaller(f"EfronPetrosian, {len(y):,} rows", megabytes(partial(model.fit, y)), 500)


def causes(size: Size) -> Iterator[Line]:
    y = slb.simulate.competing_cohort(
        size(20_000),
        {1: LAW, 2: slb.Distribution("exponential")},
        entry=stats.uniform(0, 0.5),
        censoring=stats.uniform(0, 3),
        random_state=0,
    ).y
    ours = seconds(lambda: slb.AalenJohansen().fit(y).summary())
    call = "survfit(Surv(entry, time, factor(cause)) ~ 1, rows, id = id, timefix = FALSE)"
    frame = pd.DataFrame(y).assign(id=np.arange(len(y)))
    yield against_r(f"AalenJohansen, {len(y):,} rows; survfit", ours, frame, call, 10)
