"""Screening against R's coxph and p.adjust, its null p-values for rare columns, and its speed."""

import resource
import time

import numpy as np
import pandas as pd
from rscript import run_r
from scipy import sparse

import sklsurv_lb as slb


def cohort(n, rng, digits=12):
    a, b, entry = rng.normal(size=n), rng.integers(2, size=n), rng.random(n).round(digits)
    life, end = rng.exponential(np.exp(-0.5 * a - 0.3 * b)), rng.exponential(1.5, n)
    exit_ = (entry + np.minimum(life, end) + 10.0**-digits).round(digits)
    rows = pd.DataFrame({"entry": entry, "time": exit_, "event": 1 * (life < end), "a": a, "b": b})
    return rows, slb.make_target(exit_, life < end, entry)


def agreement():
    cases, ours = [], []
    for seed in range(50):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(80, 400))
        rows, y = cohort(n, rng, digits=1 if seed % 2 else 5)
        rows["site"] = rng.integers(1 + seed % 3, size=n)
        X = np.hstack(
            [rng.random((n, 6)) < [0.1, 0.1, 0.2, 0.3, 0.5, 0.5], rng.lognormal(size=(n, 4))]
        )
        X[:, ::3][rng.random((n, 4)) < 0.2] = np.nan
        table = pd.DataFrame(X).add_prefix("x").join(rows[["a", "b", "site"]])
        ours.append(slb.screen_covariates(table, y, adjust=["a", "b"], strata="site"))
        columns = np.where(np.isnan(X), None, X).T.tolist()
        cases.append({"rows": rows.to_dict("list"), "columns": columns})
    theirs = pd.concat(map(pd.DataFrame, run_r("screening.R", cases)), ignore_index=True)
    ours = pd.concat(ours, ignore_index=True)[list(theirs)]
    is_finite = np.isfinite(ours["coef"])
    print(f"{is_finite.sum()} finite coefficients; the largest differences from R:")
    print((ours - theirs)[is_finite].abs().max().to_string())


def carriers_matrix(n, counts, rng):
    rows = [rng.choice(n, count, replace=False) for count in counts]
    ends = np.append(0, np.cumsum(counts))
    return sparse.csc_array((np.ones(ends[-1]), np.concatenate(rows), ends), (n, len(counts))), rows


def null_rates():
    print("\n| rows | 1 carrier | 3 | 10 |\n|---|---|---|---|")
    for n in (1000, 5000):
        rates = []
        for count in (1, 3, 10):
            rng = np.random.default_rng([n, count])
            p = [
                slb.cox_scores(carriers_matrix(n, [count] * 1000, rng)[0], cohort(n, rng)[1])[1]
                for _ in range(50)
            ]
            rates.append(f"{np.mean(np.array(p) < 0.001) / 0.001:.1f}")
        print(f"| {n:,} | {' | '.join(rates)} |", flush=True)


def speed():
    rng = np.random.default_rng(0)
    rows, y = cohort(5000, rng, digits=5)
    genes, carriers = carriers_matrix(5000, np.geomspace(5, 1500, 2000).astype(int), rng)
    X = np.column_stack([genes.toarray(), rows[["a", "b"]]])
    slb.screen_covariates(X[:, -3:], y, adjust=[-2, -1])  # compiles
    begun = time.perf_counter()
    slb.screen_covariates(X, y, adjust=[-2, -1])
    ours = time.perf_counter() - begun
    case = {"rows": rows.to_dict("list"), "carriers": [c.tolist() for c in carriers], "timed": True}
    theirs = run_r("screening.R", [case])[0]
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(
        f"\n{ours:.2f} s against R's {theirs:.1f} s: {theirs / ours:.0f} times, in {memory:.2f} GB"
    )


if __name__ == "__main__":
    agreement()
    speed()
    null_rates()
