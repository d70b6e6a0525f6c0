"""DiRienzo (2003): Table 1."""

from functools import partial

import numpy as np
from cells import Cell, Job, published, rate_cell, rounding, scaled
from scipy import special

from sklsurv_lb import DiRienzoTest, LogRankTest, power, simulate


def still_followed(dropout: str, x: np.ndarray) -> np.ndarray:
    """Return α(x) exactly: arm 1's chance of not having dropped out, among the event-free."""
    alive = [special.ndtr((mean - np.log(x)) / 0.5) for mean in (1, 0.25)]
    ends = (3 if dropout == "dependent" else 4, 4)
    return np.average([np.clip((end - x) / 3, 0, 1) for end in ends], axis=0, weights=alive)


def _row(row: dict, table: str, label: str, scale: float, seed: int) -> list[Cell]:
    test = LogRankTest()
    if row["statistic"] != "ordinary":
        ratio = partial(still_followed, row["dropout"]) if row["statistic"] == "logrank" else 1
        test = DiRienzoTest(
            row["statistic"], p_observed=(1, row["p_observed"]), dropout_ratio=ratio
        )
    design = partial(simulate.dropout_trial, row["n"], dropout=row["dropout"])
    found = power.rejection_rate(test, design, n_replicates=scaled(2000, scale), random_state=seed)
    z, n = found.z, len(found.z)
    error = z.std() * np.sqrt(1 / 2000 + 1 / n)
    return [
        rate_cell(table, f"{label}, size", row["size"], 2000, found.p_values <= 0.05),
        Cell(table, f"{label}, mean", row["mean"], z.mean(), np.hypot(error, rounding(2)), n),
        Cell(
            table,
            f"{label}, deviation",
            row["deviation"],
            z.std(),
            np.hypot(error / 2**0.5, rounding(2)),
            n,
        ),
    ]


def jobs() -> list[Job]:
    """Return a job for each test and size."""
    found = []
    for row in published("dirienzo").to_dict("records"):
        table = "DiRienzo 1(a)" if row["dropout"] == "dependent" else "DiRienzo 1(b)"
        at = "" if row["statistic"] == "ordinary" else f" at {row['p_observed']}"
        label = f"n {row['n']}, {row['statistic']}{at}"
        found.append(Job(f"{table.lower()} {label}", partial(_row, row, table, label)))
    return found
