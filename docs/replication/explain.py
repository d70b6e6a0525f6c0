"""The calculations behind the cells that the replication misses.

python docs/replication/explain.py [CALCULATION ...] [--quick]
"""

import sys
import warnings
from functools import partial

import ning
import numpy as np
import wang
import younger
from cells import published
from joblib import Parallel, delayed
from scipy import optimize, special, stats

import sklsurv_lb as slb
from sklsurv_lb import power, simulate

QUICK = "--quick" in sys.argv


def rate(test: object, design: partial, runs: int, alpha: float = 0.05) -> str:
    """Return a rejection rate with its error."""
    found = power.rejection_rate(
        test, design, alpha=alpha, n_replicates=4 if QUICK else runs, random_state=1, n_jobs=-1
    )
    return f"{found.rate:.3f} ± {found.standard_error:.3f}"


def ning_entry_laws() -> None:
    print("\nNing Table 4, unequal entry, no censoring: the ordinary log-rank test")
    for row in published("ning").query("entry == 'mixed' and censored_1 == 0").to_dict("records"):
        test, design = slb.LogRankTest(use_entry=False), ning.design(row)
        as_headed = rate(test, partial(design, entry=ning.ENTRIES["mixed"][::-1]), 2000)
        print(f"  beta {row['beta']}: published {row['ordinary']:.3f};", end=" ")
        print(f"as headed {as_headed}; swapped {rate(test, design, 2000)}")


def ning_censoring() -> None:
    print("\nNing Tables 2 and 3: follow-up as inferred, and a tenth and a quarter longer")
    for chosen, name in (
        ("table == 2 and censored_2 == 20 and beta == 0.6", "ordinary"),
        ("table == 2 and censored_2 == 6 and beta == 0.8", "permutation"),
        ("table == 3 and censored_2 == 40 and beta == 0.6", "truncation"),
    ):
        (row,) = published("ning").query(chosen).to_dict("records")
        design, rates = ning.design(row), []
        for stretch in (1, 1.1, 1.25):
            laws = [stats.uniform(0, stretch * c.ppf(1)) for c in design.keywords["censoring"]]
            rates.append(rate(ning.TESTS[name][0], partial(design, censoring=laws), 4000))
        print(f"  {chosen}, {name}: published {row[name]:.3f}", *rates, sep="; ")


def mcvittie_sizes() -> None:
    print("\nMcVittie Table 2: the noncentrality behind each published power, large over small")

    def noncentrality(chance: float) -> float:
        return optimize.brentq(
            lambda c: stats.ncx2.sf(stats.chi2.isf(0.05, 2), 2, c) - chance, 0, 99
        )

    table = published("mcvittie").query("table == 2")
    table = table.pivot(index=["laws", "censored"], columns="samples", values="rate")
    ratios = table["large"].map(noncentrality) / table["small"].map(noncentrality)
    print(ratios.unstack().round(1).to_string())


def _gaps_by_side(true: str, follow_up: float, families: list[str], seed: int) -> list[list[float]]:
    """Return each family's largest gap on both sides of the jumps, and just after them."""
    warnings.simplefilter("ignore")
    options = {"censoring": follow_up, "min_time": 0.01, "random_state": seed}
    y, found = simulate.prevalent_cohort(30, younger.LAWS[true], **options).y, []
    for test in (slb.KSGoodnessOfFit(family).fit(y) for family in families):
        times = test.npmle_.times_
        after = test.npmle_.survival_function(times) - test.model_.survival_function(times)
        found.append([test.statistic_, np.abs(after).max()])
    return found


def younger_sides() -> None:
    print("\nYounger, n 30: the gap on both sides of each jump, and only after it, at each level")
    chosen = published("younger").query("n == 30 and true != 'loglogistic'")
    for (true, censored), rows in chosen.groupby(["true", "censored"]):
        setting = true, younger.follow_up(younger.LAWS[true], censored / 100), list(rows["tested"])
        seeds = range(2 if QUICK else 2000)
        gaps = np.array(Parallel(-1)(delayed(_gaps_by_side)(*setting, seed) for seed in seeds))
        both, after = (younger.figures(gaps[..., side]).round(3) for side in (0, 1))
        for i, row in enumerate(rows.to_dict("records")):
            theirs = [row[str(level)] for level in younger.LEVELS]
            print(f"  Table {row['table']}, {censored}% censored: {theirs}; {both[i]}; {after[i]}")


def _after_self_consistency(study: simulate.Cohort, steps: int) -> float:
    """Return the PRH statistic from a curve that has had only so many self-consistency steps."""
    left, right, entry = (study.y[name] for name in ("left", "right", "entry"))
    early = (left == entry) & np.isfinite(right)
    left = np.where(early, np.maximum(left, right[early].min() - 1e-9), left)
    closing = np.unique(np.append(right, entry))
    # The right ends of the innermost intervals.
    ends = np.unique(closing[np.searchsorted(closing, left, side="right")])
    inside, entered = (
        1.0 * ((ends > left[:, None]) & (ends <= right[:, None])),
        1.0 * (ends > entry[:, None]),
    )
    mass = np.full(len(ends), 1 / len(ends))
    for _ in range(steps):
        seen = 1 / (entered @ mass)
        mass *= 1 + (1 / (inside @ mass) @ inside - seen @ entered) / seen.sum()
    failed = np.minimum(np.append(0, np.cumsum(mass)), 1)
    change = np.diff(special.xlogy(failed, failed))
    scores = inside @ change / (inside @ mass) - entered @ change / (entered @ mass)
    scores -= scores.mean()
    return (study.groups @ scores) ** 2 / (scores.var(ddof=1) * len(scores) / 4)


def wang_convergence() -> None:
    print("\nWang Tables 5 to 7: at the maximum; after 1,000 steps; and after 100")
    chosen = "table in (5, 6) and beta == -3 and truncated > 25"
    chosen += " or table == 7 and beta == 0.6 and truncated == 75"
    for row in published("wang").query(chosen).to_dict("records"):
        design = wang.design(row)
        studies = [design(random_state=seed) for seed in range(1 if QUICK else 1000)]
        rates = [rate(slb.PRHRankTest(), design, 1000)]
        for steps in (1000, 100):
            found = Parallel(-1)(delayed(_after_self_consistency)(s, steps) for s in studies)
            rates.append(f"{np.mean(np.array(found) > stats.chi2.isf(0.05, 1)):.3f}")
        label = f"  Table {row['table']}, {wang.label_of(row)}: published {row['rate']:.3f}"
        print(label, *rates, sep="; ")


def _with_residue(parts: list[np.ndarray], r: float, s: float) -> float:
    """Return Shen's contrast when S is 1 − Σ mass, so that its zero may come out as 1e-16."""
    grid, curves = np.arange(0, max(y["left"].max() for y in parts) + 2, 0.005), []
    for y in (*parts, np.concatenate(parts)):
        model = slb.ShenTurnbull().fit(y)
        residue = 1 - np.cumsum(model.mass_ / model.mass_.sum())[-1]
        curves.append(np.maximum(model.survival_function(grid), residue))
    one, two = (
        np.searchsorted(np.sort(y["entry"]), grid) - np.searchsorted(np.sort(y["right"]), grid)
        for y in parts
    )
    kept = (curves[0] > 0) & (curves[1] > 0)
    weight = (curves[2] ** r * (1 - curves[2]) ** s * one * two / np.maximum(one + two, 1))[kept]
    return (weight[1:] + weight[:-1]) / 2 @ np.diff(np.log(curves[0][kept] / curves[1][kept]))


def _rejects_with_residue(row: dict, seed: int) -> bool:
    warnings.simplefilter("ignore")
    rng, contrast = np.random.default_rng(seed), partial(_with_residue, r=row["r"], s=row["s"])
    parts = np.split(wang.closed_at_1000(wang.design(row), rng).y, 2)
    resamples = [contrast([rng.choice(y, len(y)) for y in parts]) for _ in range(50)]
    return abs(contrast(parts)) > stats.norm.ppf(0.95) * np.std(resamples, ddof=1)


def shen_open_ends() -> None:
    print("\nWang Table 10: open right ends as infinity; as 1000; and with a rounding residue too")
    chosen = "table == 10 and truncated == 25 and censoring == 'right' and beta in (0, 0.8)"
    for row in published("wang").query(chosen).to_dict("records"):
        test = slb.ShenWeightedLogRankTest(row["r"], row["s"], n_resamples=50)
        designs = wang.design(row), partial(wang.closed_at_1000, wang.design(row))
        rates = [rate(test, design, 200, alpha=0.1) for design in designs]
        found = Parallel(-1)(
            delayed(_rejects_with_residue)(row, s) for s in range(2 if QUICK else 200)
        )
        print(
            f"  {wang.label_of(row)}: published {row['rate']:.3f}", *rates, np.mean(found), sep="; "
        )


CALCULATIONS = [
    *(ning_entry_laws, ning_censoring, mcvittie_sizes),
    *(younger_sides, wang_convergence, shen_open_ends),
]

if __name__ == "__main__":
    for explain in CALCULATIONS:
        if explain.__name__ in sys.argv or set(sys.argv[1:]) <= {"--quick"}:
            explain()
