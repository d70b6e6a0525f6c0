"""McVittie and Asgharian (2022): Tables 1 and 2."""

from functools import partial

import numpy as np
from cells import Cell, Job, published, rate_cell, scaled
from scipy import optimize, stats

from sklsurv_lb import MedianTest, power, simulate

SIZES = {"large": [150, 200, 250], "small": [50, 50, 50]}
LAWS = {
    "U": lambda median: stats.uniform(0, 2 * median),
    "L": lambda median: stats.lognorm(1, scale=median),
    "E": lambda median: stats.expon(scale=median / np.log(2)),
}
UNEQUAL = {"U": 6, "L": np.exp(2), "E": 20}  # the median, in Table 2, of a group that differs


def design(laws: str, sizes: list[int], censored: float, equal: bool) -> partial:
    """Return a study of three groups, each with that share censored by an exponential time."""
    differing = [] if equal else [1, 2] if laws == "ULE" else [2]
    chosen = [LAWS[k](UNEQUAL[k] if i in differing else 10) for i, k in enumerate(laws)]
    censoring = [_exponential_censoring(law, censored) for law in chosen]
    return partial(simulate.prevalent_cohort, sizes, chosen, censoring=censoring)


def _exponential_censoring(law: object, share: float) -> object:
    times = np.linspace(0, law.isf(1e-7), 200_001)
    forward = law.sf(times)  # proportional to the density of the time from enrolment to the event

    def excess(mean: float) -> float:
        return 1 - np.average(np.exp(-times / mean), weights=forward) - share

    return stats.expon(scale=optimize.brentq(excess, 0.1, 1e4))


def _cell(row: dict, label: str, scale: float, seed: int) -> list[Cell]:
    study = design(row["laws"], SIZES[row["samples"]], row["censored"] / 100, row["table"] == 1)
    test = MedianTest("linear", n_resamples=200)
    found = power.rejection_rate(test, study, n_replicates=scaled(500, scale), random_state=seed)
    return [rate_cell(f"McVittie {row['table']}", label, row["rate"], 500, found.p_values <= 0.05)]


def jobs() -> list[Job]:
    """Return a job for each cell."""
    found = []
    for row in published("mcvittie").to_dict("records"):
        label = "{laws}, {samples}, {censored}% censored".format(**row)
        found.append(Job(f"mcvittie {row['table']} {label}", partial(_cell, row, label)))
    return found
