"""Set standard errors by cluster and sampling stratum beside R's. It needs survival and survey.

python docs/replication/clusters_against_r.py [--store FILE]
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np
from rscript import run_r

import sklsurv_lb as slb


def case(seed: int) -> dict:
    """Return rows with entry, ties and weights, in 24 clusters of four sampling strata."""
    rng = np.random.default_rng(seed)
    n = 120
    cluster = rng.permutation(np.append(np.arange(24), rng.integers(24, size=n - 24)))
    x = rng.normal(size=n).round(2)
    entry = np.round(rng.uniform(-0.5, 0.5, n).clip(0), 1)
    frailty = rng.gamma(2, 0.5, 24)[cluster]
    rows = {
        "entry": entry,
        "time": np.round(entry + 0.1 + rng.exponential(np.exp(-0.4 * x) / frailty), 1),
        "event": 1 * (rng.random(n) < 0.75),
        "x": x,
        "z": rng.integers(2, size=n),
        "weight": rng.uniform(0.3, 3, n).round(2),
        "cluster": cluster,
        "stratum": np.searchsorted([2, 7, 14], cluster, side="right"),
    }
    return {name: values.tolist() for name, values in rows.items()}


def ours(case: dict) -> dict:
    """Return the same standard errors as R does."""
    time, event, z = (np.array(case[name]) for name in ("time", "event", "z"))
    X = np.column_stack([case["x"], z])
    late, from_onset = slb.make_target(time, event, case["entry"]), slb.make_target(time, event)
    visits = slb.make_interval_target(time, np.where(event, time + 0.5, np.inf))
    clusters = {"sample_weight": case["weight"], "cluster": case["cluster"]}
    design = clusters | {"sampling_strata": case["stratum"]}
    cox, weibull = (
        slb.DelayedEntryCox(weight_kind="survey"),
        slb.ParametricSurvival(weight_kind="survey"),
    )
    curve = slb.ProductLimit(weight_kind="survey")

    def errors(model, y, **options):
        return model.fit(X, y, **options).summary()["se"].to_numpy()

    test = slb.DifferenceTest(curve, time=1.05).fit(z, time, **design)
    return {
        "coxph": errors(cox, late, **clusters),
        "survreg": errors(weibull, from_onset, cluster=case["cluster"]),
        "survreg_intervals": errors(
            slb.ParametricSurvival("lognormal"), visits, cluster=case["cluster"]
        ),
        "svycoxph": errors(cox, late, **design),
        "svycoxph_rows": errors(cox, late, **design | {"cluster": None}),
        "svysurvreg": errors(weibull, from_onset, **design),
        "svymean": curve.fit(None, time, **design).estimates([1.05], 2)["se"].to_numpy()[[0, 2]],
        "svyglm": test.differences([1.05])["se"].to_numpy()[:1],
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", slb.DataWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--store", type=Path, help="keep R's first six answers, for the tests")
    store, cases = parser.parse_args().store, [case(seed) for seed in range(100)]
    answers, found = run_r("clusters.R", cases), [ours(c) for c in cases]
    for name in answers[0]:
        gaps = [np.abs(a[name] - b[name]).max() for a, b in zip(found, answers, strict=True)]
        print(f"{name}: the largest difference over {len(gaps)} data sets is {max(gaps):.1e}")
    if store:
        store.write_text(json.dumps(answers[:6]))
