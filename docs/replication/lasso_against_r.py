"""Set the elastic net's path beside glmnet's, on random start-stop data. It needs R.

python docs/replication/lasso_against_r.py [--store FILE]
"""

import argparse
import json
from pathlib import Path

import numpy as np
from rscript import run_r

import sklsurv_lb as slb


def case(seed: int) -> dict:
    """Return rows with entry and ties. Some have weights or strata, and some many columns."""
    rng = np.random.default_rng(seed)
    n, p = 60, 80 if seed % 4 == 3 else 6
    X = rng.normal(size=(n, p)) * rng.uniform(0.5, 2, p)
    entry = np.round(rng.uniform(0, 1, n), 1)
    time = entry + 0.1 + rng.exponential(np.exp(0.5 * X[:, 1] - 0.7 * X[:, 0]))
    rows = {"X": X, "entry": entry, "time": np.round(time, 1), "event": 1 * (rng.random(n) < 0.7)}
    rows["weight"] = rng.integers(1, 2 + 2 * (seed % 2), n)
    rows["strata"] = rng.integers(1 + (seed % 3 == 2), size=n)
    rows["alphas"] = rows["weight"].sum() * np.geomspace(0.5, 0.08 if p > n else 0.005, 6)
    return {k: v.tolist() for k, v in rows.items()} | {"l1_ratio": [1.0, 0.5, 0.1][seed // 2 % 3]}


def ours(case: dict) -> np.ndarray:
    y = slb.make_target(case["time"], case["event"], case["entry"])
    model = slb.DelayedEntryCox("breslow", strata=-1, l1_ratio=case["l1_ratio"])
    X = np.column_stack([case["X"], case["strata"]])
    return model.path(X, y, case["weight"], alphas=case["alphas"]).to_numpy()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--store", type=Path, help="keep glmnet's first six answers, for the tests")
    store, cases = parser.parse_args().store, [case(seed) for seed in range(24)]
    answers = run_r("glmnet.R", cases)
    gaps = [np.abs(ours(c) - answer).max() for c, answer in zip(cases, answers, strict=True)]
    print(f"The largest difference in a coefficient, over {len(gaps)} paths: {max(gaps):.1e}")
    if store:
        store.write_text(json.dumps(answers[:6]))
