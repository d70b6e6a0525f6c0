"""The papers' results beyond their tables of size and power, each beside ours.

python docs/replication/applications.py [--quick] [--runs N] [--aids FILE] [STUDY ...]

The studies are younger (Tables 5.11 and 5.13), dirienzo (the powers of section 3) and wang
(Table 13, which needs the transfusion data of R's DTDA as CSV).
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from cells import rate_cell
from dirienzo import still_followed
from younger import LAWS

import sklsurv_lb as slb
from sklsurv_lb import power, simulate

FITS = {  # the family, its fit, n, the observed gap, and the p-value with a follow-up of 5.2
    "5.11, Weibull": ("weibull", LAWS["weibull"], 816, 0.096, 0.0556),
    "5.11, log-normal": ("lognormal", LAWS["lognormal"], 816, 0.065, 0.0015),
    "5.11, log-logistic": ("loglogistic", LAWS["loglogistic"], 816, 0.124, 0.0),
    "5.13, women": ("weibull", slb.Distribution("weibull", 1.312, 1 / 0.187), 579, 0.049, 0.5786),
    "5.13, men": (
        "lognormal",
        slb.Distribution("lognormal", 0.692, np.exp(1.244)),
        237,
        0.033,
        0.9753,
    ),
}
POWERS = {
    ("events", 5.6): 0.64,
    ("logrank", 5.6): 0.89,
    ("events", 7.1): 0.86,
    ("logrank", 7.1): 0.98,
}
VISITS = [(16, 2 / 3, 1.9549), (22, 1 / 2, 1.7589), (34, 1 / 3, 1.8357)]  # trials, longest gap, z


def show(cell):
    """Print a published rate, ours, and their difference in standard errors."""
    figures = f"{cell.published:g} | {cell.ours:.3f} | {cell.difference:+.1f} | {cell.replicates}"
    print(f"| {cell.table} {cell.label} | {figures} |", flush=True)


def younger(runs):
    """Find how often a sample from each printed fit has a gap as large as the printed one."""
    rng = np.random.default_rng(0)
    for label, (family, law, n, gap, theirs) in FITS.items():
        draw = partial(simulate.prevalent_cohort, n, law, censoring=5.2, min_time=0.01)
        test = slb.KSGoodnessOfFit(family)
        gaps = np.array([test.fit(draw(random_state=rng).y).statistic_ for _ in range(runs)])
        show(rate_cell("Younger", label, theirs, 10_000, gaps >= gap))


def dirienzo(runs):
    """Find both corrected tests' power, at the true share observed and the true dropout."""
    for (statistic, beta), theirs in POWERS.items():
        ratio = partial(still_followed, "dependent") if statistic == "logrank" else 1
        test = slb.DiRienzoTest(statistic, p_observed=(1, 0.66), dropout_ratio=ratio)
        trial = partial(simulate.dropout_trial, 200, effect=beta / np.sqrt(200))
        found = power.rejection_rate(test, trial, n_replicates=runs, random_state=0)
        show(rate_cell("DiRienzo", f"{statistic}, β {beta}", theirs, 1000, found.p_values <= 0.05))


def at_visits(time, entry, trials, longest_gap, rng):
    """Return the times as seen at 2 + binomial(trials, ½) visits, with uniform gaps from entry."""
    left, right = np.empty((2, len(time)))
    for i, n_visits in enumerate(2 + rng.binomial(trials, 0.5, len(time))):
        visits = entry[i] + np.cumsum([0, *rng.uniform(0, longest_gap, n_visits), np.inf])
        after = max(np.searchsorted(visits, time[i]), 1)
        left[i], right[i] = visits[after - 1 : after + 1]
    return slb.make_interval_target(left, right, entry)


def wang(draws, path):
    """Compare children with adults up to 50, in years, over many draws of the visits."""
    rng = np.random.default_rng(0)
    cases = pd.read_csv(path).query("AGE <= 50")
    time, entry = cases["X"].to_numpy() / 12, cases["U"].clip(lower=0).to_numpy() / 12
    is_adult = (cases["AGE"] > 5).to_numpy()
    print("| Visits | Published z | Our median | 5% and 95% points | Draws below it | Draws |")
    for trials, gap, theirs in VISITS:
        targets = (at_visits(time, entry, trials, gap, rng) for _ in range(draws))
        z = np.abs([slb.PRHRankTest().fit(is_adult, y).test().z for y in targets])
        low, middle, high = np.quantile(z, [0.05, 0.5, 0.95])
        print(
            f"| up to {trials + 2} | {theirs:.2f} | {middle:.2f} | {low:.2f} to {high:.2f} | "
            f"{(z < theirs).sum()} | {draws} |",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help="younger, dirienzo or wang")
    parser.add_argument("--quick", action="store_true", help="four runs: the figures mean nothing")
    parser.add_argument("--runs", type=int, default=500, help="Wang's table takes a tenth")
    parser.add_argument("--aids", metavar="FILE", help="a file with the columns X, U and AGE")
    arguments = parser.parse_args()
    studies = arguments.studies or ["younger", "dirienzo", "wang"]
    if not set(studies) <= {"younger", "dirienzo", "wang"}:
        parser.error("the studies are younger, dirienzo and wang")
    runs = 4 if arguments.quick else arguments.runs
    warnings.simplefilter("ignore", slb.DataWarning)  # samples with a tiny time are kept
    print("| Result | Published | Ours | Difference in SE | Runs |")
    for study in (younger, dirienzo):
        if study.__name__ in studies:
            study(runs)
    if "wang" in studies and arguments.aids:
        wang(max(runs // 10, 2), arguments.aids)
    elif "wang" in studies:
        print("Wang's Table 13 needs --aids.")
