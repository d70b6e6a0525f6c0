"""Coverage and bias with uncertain onsets, beside the midpoints'; and Ebola cut at several dates.

python docs/replication/uncertain_onset.py [--quick] [--studies N] [--ebola ebola.csv]
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import sklsurv_lb as slb
from sklsurv_lb import simulate

N = 300
COEF = 0.4
POPULATION = {"X": [[0.0], [1.0]], "coef": [COEF]}
DELAY = slb.Distribution("lognormal", shape=0.5, scale=5)
LIFE = slb.Distribution("weibull", shape=1.5, scale=3)
SPELL = slb.Distribution("weibull", shape=0.8, scale=6)


def epidemic(seed, **covariates):
    return simulate.epidemic(N, DELAY, days=30, growth_rate=0.15, random_state=seed, **covariates)


def recalled(years):
    return lambda seed, **covariates: simulate.recalled_onsets(
        N, LIFE, resolution=years, censoring=4, random_state=seed, **covariates
    )


def survey(seed, **covariates):
    return simulate.current_durations(N, SPELL, resolution=1, random_state=seed, **covariates)


def midpoints(y):
    """Put each onset and event at the middle of its window, and keep any entry or cutoff."""
    onset = y["onset_window"] / 2
    if "cutoff" in y.dtype.names:  # a case on the day of onset must be given some delay
        time = np.maximum(y["left"], 0.25)
        return slb.make_target(time, cutoff=y["cutoff"] - onset)
    return slb.make_target(y["time"] - onset, y["event"], y["entry"] - onset)


BIASED = slb.ParametricLengthBiased(check_assumptions=False)
DESIGNS = {
    "Growing epidemic, daily": (
        epidemic,
        DELAY,
        slb.ParametricSurvival("lognormal", growth_rate=0.15),
    ),
    "Onset to 1 year, given entry": (recalled(1), LIFE, slb.ParametricSurvival()),
    "Onset to 3 years, given entry": (recalled(3), LIFE, slb.ParametricSurvival()),
    "Onset to 1 year, length-biased": (recalled(1), LIFE, BIASED),
    "Onset to 3 years, length-biased": (recalled(3), LIFE, BIASED),
    "Current durations, whole months": (survey, SPELL, BIASED),
}


def one_study(draw, truth, model, seed):
    median = float(truth.quantile(0.5))
    y = draw(2 * seed).y
    figures = []
    for target in (y, midpoints(y)):
        estimate, lower, upper = model.fit(target).quantile_interval().iloc[0]
        figures += [estimate / median - 1, lower <= median <= upper, not model.converged_]
    made = draw(2 * seed + 1, **POPULATION)
    row = model.fit(made.X, made.y).summary().iloc[0]
    return [*figures, row["lower"] <= COEF <= row["upper"], not model.converged_]


def coverage(n_studies):
    print(
        "| Design | Median covered | Coefficient covered | Bias | Midpoints: covered | "
        "Midpoints: bias | Not converged |"
    )
    for name, design in DESIGNS.items():
        studies = np.array([one_study(*design, seed) for seed in range(n_studies)], float)
        _, covered, _, _, naive_covered, _, coef_covered, _ = studies.mean(axis=0)
        bias, naive_bias = np.median(studies[:, [0, 3]], axis=0)
        n_failed = studies[:, [2, 7]].sum()
        print(
            f"| {name} | {covered:.1%} | {coef_covered:.1%} | {bias:+.1%} | {naive_covered:.1%} | "
            f"{naive_bias:+.1%} | {n_failed:.0f} |",
            flush=True,
        )


def coverage_of_cases_to_come(n_studies):
    """Follow whole epidemics, to see how often a day's prediction interval holds what came."""
    rng = np.random.default_rng(0)
    model = slb.ParametricSurvival("lognormal", growth_rate=0.15)
    covered = []
    for _ in range(n_studies):
        onset = np.log1p(rng.random(rng.poisson(700)) * np.expm1(0.15 * 30)) / 0.15
        end = np.floor(onset + DELAY.quantile(rng.random(len(onset))))
        day = np.floor(onset).astype(int)
        seen = end < 30
        delay = (end - day)[seen]
        y = slb.make_interval_target(delay, delay + 1, cutoff=30 - day[seen], onset_window=1)
        table = slb.cases_to_come(model.fit(y), y, by=day[seen], n_resamples=400, random_state=rng)
        table = table[table["share_seen"].between(0.1, 0.9)]
        came = np.bincount(day[~seen], minlength=30)[table.index]
        covered += ((table["lower"] <= came) & (came <= table["upper"])).tolist()
    print(f"Cases to come: {np.mean(covered):.1%} of {len(covered)} days covered")


def ebola(path):
    """Fit the onsets of the three weeks up to each date, as they were known on that date."""
    cases = pd.read_csv(path, parse_dates=["onset", "tested"])
    cases["delay"] = (cases["tested"] - cases["onset"]).dt.days
    print(
        "| Cut at | Seen | Naive mean | Fitted mean | Mean once known | Estimated to come | "
        "Came | Days covered |"
    )
    for date in pd.date_range("2014-07-31", periods=6, freq="ME"):
        recent = cases[cases["onset"].between(date - pd.Timedelta(20, "D"), date)]
        seen = recent[recent["tested"] <= date]
        y = slb.delay_target_from_dates(seen["onset"], seen["tested"], cutoff=date)
        model = slb.ParametricSurvival("gamma").fit(None, y, seen["cases"])
        table = slb.cases_to_come(
            model, y, by=seen["onset"], sample_weight=seen["cases"], random_state=0
        )
        table = table[table["share_seen"] >= 0.1]  # as in a report
        came = (
            recent[recent["tested"] > date]
            .groupby("onset")["cases"]
            .sum()
            .reindex(table.index, fill_value=0)
        )
        naive, known = (np.average(rows["delay"], weights=rows["cases"]) for rows in (seen, recent))
        n_covered = came.between(table["lower"], table["upper"]).sum()
        print(
            f"| {date:%Y-%m-%d} | {seen['cases'].sum()} | {naive:.2f} | {model.mean_:.2f} | "
            f"{known:.2f} | {table['to_come'].sum():.0f} | {came.sum()} | "
            f"{n_covered} of {len(table)} |"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--studies", type=int, default=1000)
    parser.add_argument("--ebola", help="a file with the columns onset, tested and cases")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # fits that did not converge are counted
    if arguments.ebola:
        ebola(arguments.ebola)
    else:
        coverage(3 if arguments.quick else arguments.studies)
        coverage_of_cases_to_come(2 if arguments.quick else arguments.studies // 5)
