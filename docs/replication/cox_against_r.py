"""DelayedEntryCox beside R's survival, on random small data sets. Needs R and jsonlite.

python docs/replication/cox_against_r.py [--cases N] [--store FILE]
"""

import argparse
import json
import sys
from itertools import cycle, product
from pathlib import Path

import numpy as np
import pandas as pd
from rscript import run_r

import sklsurv_lb as slb

SETTINGS = list(
    product(("efron", "breslow"), (False, True), (False, True), ("none", "counts", "survey"))
)


def make_case(seed: int, ties: str, strata: bool, cluster: bool, weights: str) -> dict:
    rng = np.random.default_rng(seed)
    n = int(rng.integers(40, 70))
    x, entry = rng.normal(size=n).round(2), rng.integers(0, 5, n) * rng.integers(0, 2, n)
    weight = {"none": np.ones(n), "counts": rng.integers(1, 4, n), "survey": rng.uniform(0.2, 3, n)}
    rows = {
        "entry": entry,
        "time": entry + np.ceil(rng.exponential(5 * np.exp(-0.6 * x))),
        "event": 1 * (rng.random(n) < 0.8),
        "x": x,
        "z": rng.integers(0, 2, n),
        "f": rng.choice(list("abc"), n),
        "s": rng.integers(0, 3, n),
        "g": rng.integers(0, n // 2, n),
        "w": weight[weights].round(2),
    }
    settings = {"ties": ties, "strata": strata, "cluster": cluster, "weights": weights}
    return settings | {
        "rows": {k: v.tolist() for k, v in rows.items()},
        "times": [3, 5, 7.5],
        "given": 2,
    }


def our_answers(case: dict) -> dict:
    rows, survey = pd.DataFrame(case["rows"]), case["weights"] == "survey"
    X = rows[["x", "z", "f", "s"] if case["strata"] else ["x", "z", "f"]]
    model = slb.DelayedEntryCox(
        case["ties"],
        strata="s" if case["strata"] else None,
        weight_kind="survey" if survey else "counts",
    ).fit(X, rows[["time", "event", "entry"]], rows["w"], rows["g"] if case["cluster"] else None)
    kinds = ("martingale", "deviance", "score", "dfbeta", "schoenfeld")
    found = {
        "coef": model.coef_,
        "se": model.summary()["se"],
        "log_likelihood": model.log_likelihood_,
        "tests": model.tests()["statistic"],
        **{kind: model.residuals(kind) for kind in kinds},
        "proportional_hazards": model.check_proportional_hazards()["statistic"],
    }
    for suffix, given in (("", None), ("_given", case["given"])):
        table = model.predict_interval(X[:2], case["times"], given=given)
        found["curves" + suffix] = table["estimate"]
        if not (survey or case["cluster"]):  # there R leaves the baseline's variance model-based
            found["curve_se" + suffix] = table["se"]
    return found


def differences(case: dict, theirs: dict) -> dict[str, float]:
    """Return the largest difference in each quantity, relative where it is above 1."""
    pairs = {k: (np.ravel(v), np.ravel(theirs[k])) for k, v in our_answers(case).items()}
    return {k: np.max(np.abs(a - b) / np.maximum(np.abs(b), 1)) for k, (a, b) in pairs.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=200)
    parser.add_argument(
        "--store", type=Path, help="save a few cases with R's answers, for the tests"
    )
    arguments = parser.parse_args()
    cases = [make_case(seed, *s) for seed, s in zip(range(arguments.cases), cycle(SETTINGS))]
    pairs = list(zip(cases, run_r("cox.R", cases), strict=True))
    worst = pd.DataFrame([differences(*pair) for pair in pairs]).max()
    print(f"Largest differences from R in {len(cases)} data sets\n{worst.to_string()}")
    if arguments.store:
        arguments.store.write_text(json.dumps([pairs[i] for i in (6, 4, 11, 19)]) + "\n")
    sys.exit(int(not (worst < 1e-6).all()))


if __name__ == "__main__":
    main()
