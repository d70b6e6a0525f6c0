"""Set formulas and time-varying coefficients beside R's coxph, on random data. It needs R.

python docs/replication/formulas_against_r.py [--store FILE]
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from rscript import run_r

import sklsurv_lb as slb

FORMULAS = [
    "x * site + log(z)",
    "ns(x, df=3) + z * site",
    "poly(x, 2) + sqrt(z) + factor(grade)",
    "(x + z + site)^2",
    "bs(z, df=4) + x + I(x * z)",
]


def case(seed: int) -> dict:
    """Return rows with entry and ties, a formula, two new rows, and times at which to cut."""
    rng = np.random.default_rng(seed)
    n = 120
    x = rng.normal(size=n)
    entry = np.round(rng.uniform(-0.5, 1, n).clip(0), 1)
    rows = {
        "entry": entry,
        "time": np.round(entry + 0.1 + rng.exponential(np.exp(-0.4 * x)), 1),
        "event": 1 * (rng.random(n) < 0.8),
        "x": x,
        "z": rng.uniform(0.5, 3, n),
        "site": rng.choice(list("abc"), n),
        "grade": rng.integers(1, 4, n),
    }
    return {
        "rows": {name: column.tolist() for name, column in rows.items()},
        "new": {"x": [0.5, -1], "z": [1, 2], "site": ["b", "c"], "grade": [3, 1]},
        "formula": FORMULAS[seed % len(FORMULAS)],
        "cuts": [0.8, 1.5][: 1 + seed % 2],
        "times": [0.45, 0.8, 1.25, 2.05],
    }


def ours(case: dict) -> dict:
    """Return the same figures as R does."""
    rows = pd.DataFrame(case["rows"])
    new = pd.DataFrame(case["new"])
    y = slb.make_target(rows["time"], rows["event"], rows["entry"])
    model = slb.DelayedEntryCox(formula=case["formula"]).fit(rows[new.columns], y)
    varying = slb.DelayedEntryCox(time_varying={"x": case["cuts"]}).fit(rows[["x", "z"]], y)
    with warnings.catch_warnings(action="ignore", category=slb.DataWarning):
        curves = model.predict_interval(new, case["times"])
        curve = varying.predict_interval(new[["x", "z"]][:1], case["times"])
    return {
        "log_likelihood": np.array([model.log_likelihood_]),
        "survival": curves["estimate"].to_numpy(),
        "survival_se": curves["se"].to_numpy(),
        "coef": varying.coef_,
        "se": varying.summary()["se"].to_numpy(),
        "varying_survival": curve["estimate"].to_numpy(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--store", type=Path, help="keep R's first five answers, for the tests")
    store = parser.parse_args().store
    cases = [case(seed) for seed in range(100)]
    answers = run_r("formulas.R", cases)
    results = [ours(one) for one in cases]
    for name in answers[0]:
        gaps = [np.abs(a[name] - b[name]).max() for a, b in zip(results, answers, strict=True)]
        print(f"{name}: the largest difference over {len(gaps)} data sets is {max(gaps):.1e}")
    if store:
        store.write_text(json.dumps(answers[:5]))
