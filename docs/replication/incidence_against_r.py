"""Set the competing-risks estimators beside R's survfit, on random data. It needs R.

python docs/replication/incidence_against_r.py [--store FILE]
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np
from rscript import run_r

import sklsurv_lb as slb


def case(seed: int) -> dict:
    """Return rows with entry, ties and two or three causes. Some have counts or survey weights."""
    rng = np.random.default_rng(seed)
    n, x = 60, rng.normal(size=60)
    entry = np.round(rng.uniform(-0.5, 1, n).clip(0), 1)
    time = np.round(entry + 0.1 + rng.exponential(np.exp(-0.4 * x)), 1)
    cause = rng.permutation(np.arange(n) % (3 + seed % 2))
    weight = [np.ones(n), rng.integers(1, 4, n), rng.uniform(0.5, 2, n)][seed % 3]
    rows = {"entry": entry, "time": time, "cause": cause, "weight": weight, "x": x}
    return {k: v.tolist() for k, v in rows.items()} | {
        "survey": seed % 3 == 2,
        "times": [0.45, 0.95, 1.55, 2.45, 20],
    }


def ours(case: dict) -> dict:
    """Return the same as R does, whose first state is that of no event."""
    y = slb.make_competing_target(case["time"], case["cause"], case["entry"])
    kind, times = "survey" if case["survey"] else "counts", case["times"]
    with warnings.catch_warnings(action="ignore", category=slb.DataWarning):
        model = slb.AalenJohansen(weight_kind=kind).fit(None, y, case["weight"])
    cox = slb.CauseSpecific(slb.DelayedEntryCox("breslow", weight_kind=kind))
    cox.fit(np.transpose([case["x"]]), y, case["weight"])
    free = model.summary().reindex(times, method="ffill")
    table, X = model.incidence_interval(times), [[-1], [1]]
    return {
        "share": np.column_stack([free["survival"].fillna(1), table["estimate"].unstack().T]),
        "se": np.column_stack([free["se"].fillna(0), table["se"].unstack().T]),
        "cox": np.dstack(
            [cox.predict_survival_function(X, times), cox.predict_cumulative_incidence(X, times)]
        ),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--store", type=Path, help="keep R's first six answers, for the tests")
    store, cases = parser.parse_args().store, [case(seed) for seed in range(200)]
    answers, found = run_r("incidence.R", cases), [ours(c) for c in cases]
    for name in answers[0]:
        gaps = [np.abs(a[name] - b[name]).max() for a, b in zip(found, answers, strict=True)]
        print(f"{name}: the largest difference over {len(gaps)} data sets is {max(gaps):.1e}")
    if store:
        store.write_text(json.dumps(answers[:6]))
