"""Small studies for the tests of the analysis and of its report."""

import numpy as np
import pandas as pd
from scipy import stats

import sklsurv_lb as slb
from sklsurv_lb import Distribution, simulate

from ..helpers import (
    LATE_ENTRY,
    LATE_ENTRY_GROUPS,
)

RNG = np.random.default_rng(0)
LIFE, ARM = RNG.exponential(5, 600), np.arange(600) % 2
PLAIN = {"time": "t", "entry": "a", "design": "truncated"}
CAUSES = {"time": "time", "cause": "cause"}
SMALL = pd.DataFrame({"time": [1, 2, 3, 4], "cause": [1, 0, 2, 1], "x": [0, 1, 1, 0]})


def competing(n):
    laws = {1: [Distribution("weibull", 2, s) for s in (1, 2)], 2: Distribution("exponential")}
    entry = Distribution("exponential", scale=0.2)
    made = simulate.competing_cohort([n, n], laws, entry=entry, censoring=2, random_state=0)
    table = pd.DataFrame(made.y).assign(g=made.groups, z=np.sin(np.arange(2 * n)))
    return made, table, CAUSES | {"entry": "entry"}


def shares(report, group="all"):
    incidence = report.to_dict()["groups"][group]["incidence"]
    return {cause: rows[-1]["estimate"] for cause, rows in incidence.items()}


COLUMNS = {"time": "time", "event": "event", "entry": "entry", "group": "group"}


def frame(made):
    return pd.DataFrame(made.y).assign(group=made.groups)


LIMITS = ["estimate", "lower", "upper"]
TIMES = {"time": "time", "event": "event", "entry": "entry"}
VISITS = {"left": "left", "right": "right", "entry": "entry"}
D = pd.DataFrame(LATE_ENTRY).assign(
    x=LATE_ENTRY_GROUPS, k=[1, 2, 3, 3, 1, 2, 1, 2], s=[1, 1, 1, 1, 2, 2, 2, 2]
)


def analyze(table=D, **options):
    return slb.analyze(table, **TIMES | {"design": "truncated"} | options)


def column(report, key):
    return {k: each[key] for k, each in report.to_dict()["regression"]["coefficients"].items()}


def visits(n, seed=0):
    made = simulate.visit_study(n, beta=[0, 0.5], model="hazards", random_state=seed)
    return made, pd.DataFrame(made.y).assign(x=made.groups)


WINDOW = {"time": "time", "cutoff": "cutoff"}


def registry(n, width=None, seed=0):
    """Two groups whose laws are F and F², so that the ratio of reversed hazards is 2."""
    laws = [stats.exponweib(power, 1.5) for power in (1, 2)]
    made = simulate.registry(
        [n, n], laws, cutoff=stats.uniform(0, 3), width=width, random_state=seed
    )
    options = WINDOW | ({} if width is None else {"entry": "entry"})
    return made, pd.DataFrame(made.y).assign(g=made.groups), options


HOSTILE = ["<script>alert(1)</script>", "$a^$ & {{7*7}} {rows} 群"]
TRIAL = TIMES | {"entry": None, "design": "trial", "max_follow_up": "max_follow_up"}
