"""Ning, Qin and Shen (2010): Tables 1 to 4, and the shrub rows of Table 5."""

from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from cells import Cell, Job, published, rate_cell, rounding, scaled
from scipy import stats

from sklsurv_lb import Distribution, LogRankTest, NingScoreTest, power, simulate

GARBLED = [
    "Ning Table 2, 20/20% censored, beta 0.6, permutation",
    "Ning Table 4, exponential entry, no censoring, beta 0.6, permutation",
]
SIZES = {1: [50, 50], 2: [100, 100], 3: [50, 150], 4: [100, 100]}
# The paper gives shares censored, not laws. Uniform censoring up to these limits gives its shares.
LIMITS = {6: 9.415, 10: 5.684, 20: 2.841, 40: 1.380}
ENTRIES = {
    "uniform": None,
    "exponential": stats.expon(scale=10),
    # The paper's heading puts these the other way round. See explain.py.
    "mixed": [stats.expon(scale=10), None],
}
TESTS = {
    "permutation": (NingScoreTest(n_resamples=499), 1000),
    "bootstrap": (NingScoreTest("bootstrap", n_resamples=199), 400),
    "truncation": (LogRankTest(), 1000),
    "ordinary": (LogRankTest(use_entry=False), 1000),
}


def design(row: dict) -> partial:
    """Return the study behind one row of the tables."""
    laws = [Distribution("weibull", 2, scale) for scale in (1, row["beta"] ** -0.5)]
    shares = (row["censored_1"], row["censored_2"])
    censoring = [stats.uniform(0, LIMITS[share]) if share else None for share in shares]
    sizes, entry = SIZES[row["table"]], ENTRIES[row["entry"]]
    return partial(simulate.prevalent_cohort, sizes, laws, entry=entry, censoring=censoring)


def _row(row: dict, label: str, scale: float, seed: int) -> list[Cell]:
    cells = []
    for name, (test, full) in TESTS.items():
        if not np.isnan(row[name]):
            found = power.rejection_rate(
                test, design(row), n_replicates=scaled(full, scale), random_state=seed
            )
            rejected = found.p_values <= 0.05
            cells.append(
                rate_cell(f"Ning {row['table']}", f"{label}, {name}", row[name], 5000, rejected)
            )
    return cells


def _shrubs(path: Path, scale: float, seed: int) -> list[Cell]:
    shrubs = pd.read_csv(path).query("Replica == 'I'")
    transects = sorted(set(shrubs["Transect"]))
    chosen_sets = [*combinations(transects, 2), tuple(transects)]
    cells, n = [], scaled(9999, scale)
    for chosen, score, rank in zip(
        chosen_sets, (0.01, 0.0, 0.71, 0.04), (0.01, 0.02, 0.82, 0.01), strict=True
    ):
        rows, label = (
            shrubs[shrubs["Transect"].isin(chosen)],
            "transects " + ", ".join(map(str, chosen)),
        )
        test = NingScoreTest(form="sum_of_squares", n_resamples=n, random_state=seed)
        ours = test.fit(rows["Transect"], rows["Width"]).test().p_value
        error = np.hypot(np.sqrt(ours * (1 - ours) * (1 / 500 + 1 / n)), rounding(2))
        cells.append(Cell("Ning 5", f"{label}, permutation", score, ours, error, n))
        ours = LogRankTest().fit(rows["Transect"], rows["Width"]).test().p_value
        cells.append(Cell("Ning 5", f"{label}, ordinary", rank, ours, rounding(2), 0))
    return cells


def jobs(shrubs: Path | None) -> list[Job]:
    """Return a job for each row."""
    found = [] if shrubs is None else [Job("ning 5", partial(_shrubs, shrubs))]
    for row in published("ning").to_dict("records"):
        label = "{entry} entry, {censored_1}/{censored_2}% censored, beta {beta:g}".format(**row)
        found.append(Job(f"ning {row['table']} {label}", partial(_row, row, label)))
    return found
