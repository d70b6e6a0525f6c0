"""The bias and coverage of net survival, where excess and population hazards both rise with age.

python docs/replication/net_survival.py [--quick]
"""

import sys
import warnings

import numpy as np
import pandas as pd

import sklsurv_lb as slb

TIMES = np.array([1, 5, 10])
AGES = np.arange(111)
TABLE = pd.DataFrame({"age": AGES, "rate": np.exp(-10 + 0.09 * AGES)})
YOUNGEST, OLDEST = 45, 80


def excess_rate(age: np.ndarray) -> np.ndarray:
    return 0.1 * np.exp(0.03 * (age - 65))


def draw(rng: np.random.Generator, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return ages at diagnosis, and times to death of either kind."""
    age = rng.uniform(YOUNGEST, OLDEST, n)
    cumulative = np.append(0, TABLE["rate"].cumsum())
    bounds = np.arange(len(cumulative))
    level = np.interp(age, bounds, cumulative) + rng.exponential(size=n)
    other_causes = np.interp(level, cumulative, bounds) - age
    return age, np.minimum(other_causes, rng.exponential(1 / excess_rate(age)))


def cohort(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    age, death = draw(rng, 1000)
    lost = rng.uniform(2, 20, len(age))
    return slb.make_target(np.minimum(death, lost), death < lost), age


def period(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    age, death = draw(rng, 3000)
    y, rows = slb.rates.period_target(
        slb.make_target(death), rng.uniform(2000, 2015, len(age)), (2012, 2015)
    )
    return y, age[rows]


if __name__ == "__main__":
    n_samples = 10 if "--quick" in sys.argv else 2000
    ages = YOUNGEST + (OLDEST - YOUNGEST) * (np.arange(10_000) + 0.5) / 10_000
    truth = np.exp(-np.outer(TIMES, excess_rate(ages))).mean(axis=1)
    print(f"At {TIMES} years the truth is {truth.round(3)}. There are {n_samples} samples.")
    warnings.simplefilter("ignore", slb.DataWarning)
    for design in (cohort, period):
        rng = np.random.default_rng(0)
        results = []
        for _ in range(n_samples):
            y, age = design(rng)
            net = slb.rates.net_survival(y, TABLE, TIMES, offsets={"age": age})
            results.append(net[["estimate", "lower", "upper"]].to_numpy().T)
        estimate, lower, upper = np.swapaxes(results, 0, 1)
        bias = estimate.mean(axis=0) - truth
        error = estimate.std(axis=0) / np.sqrt(n_samples)
        coverage = ((lower <= truth) & (truth <= upper)).mean(axis=0)
        print(f"{design.__name__}: bias {bias.round(4)} (SE {error.round(4)}), coverage {coverage}")
