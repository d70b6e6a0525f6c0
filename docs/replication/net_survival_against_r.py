"""Set split rows beside R's Epi, and net survival beside relsurv. It needs R.

python docs/replication/net_survival_against_r.py [--cases N]
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from rscript import run_r

import sklsurv_lb as slb

AGES = np.arange(0, 111)
YEARS = np.arange(1990, 2021)


def case(seed: int) -> dict:
    """Return a registry and a life table. In odd cases, many times are tied or on a bound."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(200, 800))
    rates = np.exp(-10 + 0.09 * AGES + rng.normal(0, 0.1, (2, len(YEARS), len(AGES))))
    step = 1 / 8 if seed % 2 else 1 / 4096  # binary fractions, which both programs hold exactly
    age = rng.uniform(40, 85, n)
    death = rng.exponential(1 / (rng.uniform(0.05, 0.3) + np.exp(-10 + 0.09 * age)))
    lost = rng.uniform(0, 15, n)
    time = np.ceil(np.minimum(death, lost) / step) * step
    rows = {
        "age": np.floor(age / step) * step,
        "year": np.floor(rng.uniform(1995, 2005, n) / step) * step,
        "sex": rng.choice(["male", "female"], n),
        "entry": np.floor(time * rng.uniform(-1, 1, n).clip(0) / step) * step,
        "time": time,
        "died": (death < lost).astype(int),
    }
    breaks = {"since": [0, 0.5, 1, 5], "attained": [*range(40, 100, 5)], "period": [1995, 2002.5]}
    return {
        "rows": {name: column.tolist() for name, column in rows.items()},
        "breaks": breaks,
        "ages": AGES.tolist(),
        "years": YEARS.tolist(),
        "rates": rates.ravel().tolist(),
        "times": [1, 3, 5, 8],
    }


def ours(case: dict) -> dict:
    """Return the same figures as R does. Only the pieces have delayed entry."""
    rows = pd.DataFrame(case["rows"])
    y = slb.make_target(rows["time"], rows["died"], rows["entry"])
    offsets = {"attained": rows["age"], "period": rows["year"]}
    pieces = slb.rates.split(y, case["breaks"], offsets=offsets)
    cells = pd.MultiIndex.from_product(
        [["male", "female"], YEARS, AGES], names=["sex", "year", "age"]
    )
    table = pd.DataFrame({"rate": case["rates"]}, cells).reset_index()
    y = slb.make_target(rows["time"], rows["died"])
    with warnings.catch_warnings(action="ignore", category=slb.DataWarning):
        net = slb.rates.net_survival(
            y, table, case["times"], offsets=rows[["age", "year"]], match=rows["sex"]
        )
    estimate = net["estimate"]
    return {"pieces": pieces.to_numpy(), "estimate": estimate, "se": net["se"], "coarse": estimate}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=100)
    cases = [case(seed) for seed in range(parser.parse_args().cases)]
    answers = run_r("net_survival.R", cases)
    results = [ours(each) for each in cases]
    for name in answers[0]:
        pairs = zip(results, answers, strict=True)
        gaps = [np.abs(np.subtract(a[name], b[name])).max() for a, b in pairs]
        print(
            f"{name}: the largest difference over {len(gaps)} data sets is {np.max(gaps):.1e}, and "
            f"without heavy ties {np.max(gaps[::2]):.1e}"
        )
