"""Set Fine-Gray, clustered curves, mean counts and person-years beside R's survival. It needs R.

python docs/replication/risks_and_rates_against_r.py [--cases N] [--store FILE]
"""

import argparse
import json
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from rscript import run_r

import sklsurv_lb as slb

BREAKS = {"age": [0, 0.5, 1, 2], "year": [2000, 2001.5, 2003]}


def case(seed: int) -> dict:
    """Return rows with entry and ties. Some cases have counts, strata or clusters."""
    rng = np.random.default_rng(seed)
    n = 90
    x = rng.normal(size=n)
    entry = np.floor(8 * rng.uniform(-0.7, 1, n).clip(0)) / 8
    rows = {
        "x": x,
        "z": rng.integers(2, size=n),
        "entry": entry,
        "time": entry + np.ceil(8 * rng.exponential(np.exp(-0.4 * x))) / 8,
        "cause": rng.permutation(np.arange(n) % 3),
        "stratum": rng.permutation(np.arange(n) % 2),
        "family": rng.integers(30, size=n),
        "born": 2000 + rng.integers(24, size=n) / 8,
        "count": rng.integers(1, 4, n) if seed % 3 == 2 else np.ones(n, int),
    }
    return {name: column.tolist() for name, column in rows.items()} | {
        "ties": "breslow" if seed % 5 == 4 else "efron",
        "clustered": seed % 7 in (1, 3),
        "stratified": seed % 2 == 1,
        # finegray keeps only the spans in which its own stratum has an event, so its weights by
        # stratum serve only a stratified model.
        "weights_by_stratum": seed % 4 == 3,
        "times": [0.45, 0.95, 1.55],
    }


def ours(case: dict) -> dict:
    """Return the same figures as R does."""
    causes = slb.make_competing_target(case["time"], case["cause"], case["entry"])
    y = slb.make_target(case["time"], np.array(case["cause"]) > 0, case["entry"])
    times = case["times"]
    rows = {"sample_weight": case["count"], "cluster": case["family"]}
    X = pd.DataFrame({name: case[name] for name in ("x", "z", "stratum")})
    model = slb.FineGray(
        1,
        case["ties"],
        formula="x + z",
        strata="stratum" if case["stratified"] else None,
        weights_by="stratum" if case["weights_by_stratum"] else [],
    )
    with warnings.catch_warnings(action="ignore", category=slb.DataWarning):
        model.fit(X, causes, case["count"], case["family"] if case["clustered"] else None)
        curve = slb.ProductLimit().fit(y, **rows).summary().reindex(times, method="ffill")
        shares = slb.AalenJohansen().fit(causes, **rows).incidence_interval(times)
        count = slb.MeanCumulativeCount().fit(y, **rows).mean_count(times)
    years = slb.rates.person_years(
        y, BREAKS, offsets={"year": case["born"]}, sample_weight=case["count"]
    ).reindex(list(product(*BREAKS.values())), fill_value=0)
    row = pd.DataFrame({"x": [0.5], "z": [1], "stratum": [0]})
    score = model.tests().loc["robust score", "statistic"]
    return {
        "fine_gray": [*model.coef_, *model.summary()["se"], score],
        "fine_gray_incidence": model.predict_cumulative_incidence(row, times)[0],
        "curve": [*curve["survival"], *curve["se"]],
        "incidence": [*shares["estimate"], *shares["se"]],
        "count": [*count["estimate"], *count["se"]],
        "log_rank": slb.LogRankTest().fit(case["z"], y, **rows).test().statistic,
        "person_years": [*years["person_time"], *years["events"]],
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=200)
    parser.add_argument("--store", type=Path, help="keep R's first twelve answers, for the tests")
    arguments = parser.parse_args()
    cases = [case(seed) for seed in range(arguments.cases)]
    answers = run_r("risks_and_rates.R", cases)
    results = [ours(each) for each in cases]
    for name in answers[0]:
        pairs = zip(results, answers, strict=True)
        gaps = [np.abs(np.subtract(a[name], b[name])).max() for a, b in pairs]
        print(f"{name}: the largest difference over {len(gaps)} data sets is {np.max(gaps):.1e}")
    if arguments.store:
        arguments.store.write_text(json.dumps(answers[:12]))
