"""Younger (2012): Tables 5.1 to 5.9.

As in the thesis, a "power" is the share of a false family's distances that exceed the *true*
family's critical value. That is not the power of the test, which calibration.py measures.
"""

from functools import partial

import numpy as np
import pandas as pd
from cells import Cell, Job, published, rounding, scaled
from scipy import optimize

from sklsurv_lb import DataError, Distribution, KSGoodnessOfFit, simulate

GARBLED = ["Younger Table 5.2, n 1000, 20% censored, level 0.05 (above its own level 0.1 figure)"]
LAWS = {  # the thesis's Table 5.10
    "weibull": Distribution("weibull", 1.215, 1 / 0.207),
    "lognormal": Distribution("lognormal", 0.679, np.exp(1.378)),
    "loglogistic": Distribution("loglogistic", 2.808, 0.018 ** (-1 / 2.808)),
}
LEVELS = (0.1, 0.05, 0.01)


def follow_up(law: Distribution, censored: float) -> float:
    """Return the fixed follow-up that censors this share."""
    return optimize.brentq(lambda c: 1 - law.restricted_mean(c) / law.mean() - censored, 0, 1e3)


def _distance(family: str, y: np.ndarray) -> float:
    try:
        return KSGoodnessOfFit(family).fit(y).statistic_
    except DataError:
        return np.nan


def figures(distances: np.ndarray) -> np.ndarray:
    """Return the true family's critical values, then the others' powers, at each level."""
    critical = np.quantile(distances[:, 0], 1 - np.array(LEVELS))
    return np.vstack([critical, (distances[:, 1:, None] > critical).mean(axis=0)])


def _setting(rows: pd.DataFrame, scale: float, seed: int) -> list[Cell]:
    rng, first = np.random.default_rng(seed), rows.iloc[0]
    law, size = LAWS[first["true"]], int(first["n"])
    options = {"censoring": follow_up(law, first["censored"] / 100), "min_time": 0.01}
    studies = (
        simulate.prevalent_cohort(size, law, **options, random_state=rng)
        for _ in range(scaled(1000, scale))
    )
    distances = np.array([[_distance(family, s.y) for family in rows["tested"]] for s in studies])
    distances = distances[~np.isnan(distances).any(axis=1)]
    n, ours = len(distances), figures(distances)
    # A bootstrap of the replicates carries the critical value's noise into the powers.
    variance = np.var([figures(rng.choice(distances, n)) for _ in range(300)], axis=0) * (
        1 + n / 1000
    )
    cells = []
    for i, row in enumerate(rows.to_dict("records")):
        for j, level in enumerate(LEVELS):
            theirs = row[str(level)]
            pooled = (theirs * 1000 + ours[i, j] * n) / (1000 + n)
            least = pooled * (1 - pooled) * (1 / 1000 + 1 / n) if i else 0
            error = np.hypot(np.sqrt(max(variance[i, j], least)), rounding(3))
            label = f"n {size}, {row['censored']}% censored, level {level}"
            if not np.isnan(theirs):
                cells.append(Cell(f"Younger {row['table']}", label, theirs, ours[i, j], error, n))
    return cells


def jobs() -> list[Job]:
    """Return a job for each true law, size and share censored."""
    settings = published("younger").groupby(["true", "n", "censored"], sort=False)
    return [Job("younger {} {} {}".format(*key), partial(_setting, rows)) for key, rows in settings]
