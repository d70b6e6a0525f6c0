"""Set MultiState beside R's survival and etm, on random histories. It needs R.

python docs/replication/multi_state_against_r.py [--cases N] [--store FILE]
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from rscript import run_r

import sklsurv_lb as slb

STATES = ["a", "b", "c", "dead"]
HAZARDS = np.array([[0, 0.5, 0.3, 0.2], [0.4, 0, 0.3, 0.4], [0, 0, 0, 0.6]])


def histories(n: int, rng: np.random.Generator, step: float = 0) -> pd.DataFrame:
    """Return stays with late entry in any living state, returns, and ties if there is a step."""

    def on_grid(time: np.ndarray) -> np.ndarray:
        return np.ceil(time / step) * step if step else time

    now = on_grid(rng.uniform(-1, 1, n).clip(0))
    end = now + on_grid(rng.uniform(0.5, 4, n))
    state = rng.choice(3, n, p=[0.6, 0.25, 0.15])
    subject, x = np.arange(n), rng.normal(size=n)
    stays = []
    while len(subject):
        with np.errstate(divide="ignore"):
            waits = rng.exponential(size=(len(now), 4)) / HAZARDS[state] * np.exp(-0.3 * x[:, None])
        stop = now + on_grid(waits.min(axis=1))
        moved, to = stop <= end, waits.argmin(axis=1)
        stay = {"id": subject, "start": now, "stop": np.minimum(stop, end), "x": x}
        stay["from"] = np.take(STATES, state)
        stay["to"] = np.where(moved, np.take(STATES, to), "censor")
        stays.append(pd.DataFrame(stay))
        goes_on = (stop < end) & (to < 3)
        subject, x, end, now, state = (v[goes_on] for v in (subject, x, end, stop, to))
    return pd.concat(stays).sort_values(["id", "start"], ignore_index=True)


def target(rows: pd.DataFrame) -> np.ndarray:
    columns = (rows[name] for name in ("start", "stop", "from", "to"))
    return slb.make_multistate_target(*columns, subject=rows["id"], censored="censor")


def case(seed: int) -> dict:
    rows = histories(150, np.random.default_rng(seed), step=seed % 2 / 16)
    return {"rows": rows.to_dict("list"), "start": seed % 3 / 4, "times": [0.8, 1.5, 2.5]}


def ours(case: dict) -> dict:
    """Return the same figures as R does."""
    rows = pd.DataFrame(case["rows"])
    y, times = target(rows), case["times"]
    with warnings.catch_warnings(action="ignore", category=slb.DataWarning):
        curves = slb.MultiState(start=case["start"]).fit(y).predict_state_interval(None, times)
        efron, breslow = (
            slb.MultiState(slb.DelayedEntryCox(ties)).fit(rows[["x"]], y)
            for ties in ("efron", "breslow")
        )
        shares = breslow.predict_state_probabilities(pd.DataFrame({"x": [0.5]}), times)
    return {
        "shares": curves["estimate"].tolist(),
        "greenwood": curves["se"].tolist(),
        "coef": efron.summary()["coef"].tolist(),
        "cox_shares": shares[0].T.ravel().tolist(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=100)
    parser.add_argument("--store", type=Path, help="keep R's first six answers, for the tests")
    arguments = parser.parse_args()
    cases = [case(seed) for seed in range(arguments.cases)]
    answers = run_r("multi_state.R", cases)
    results = [ours(each) for each in cases]
    for name in answers[0]:
        pairs = zip(results, answers, strict=True)
        gaps = [np.abs(np.subtract(a[name], b[name])).max() for a, b in pairs]
        print(f"{name}: the largest difference over {len(gaps)} data sets is {np.max(gaps):.1e}")
    if arguments.store:
        arguments.store.write_text(json.dumps(answers[:6]))
