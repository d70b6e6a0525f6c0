"""How often the intervals of cases_to_come hold what came, by day, by week and in all.

python docs/replication/cases_to_come.py [--quick] [--studies N] [--ebola ebola.csv]
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import sklsurv_lb as slb

EPIDEMICS = {  # onsets, days, growth rate and delays
    "steady": (400, 40, 0.0, slb.Distribution("lognormal", shape=0.5, scale=7)),
    "growing": (700, 30, 0.15, slb.Distribution("lognormal", shape=0.5, scale=5)),
    "waning": (3000, 28, -0.05, slb.Distribution("gamma", shape=4, scale=1.5)),
}
SPANS = (1, 7, 1000)  # a day, a week, all


def score(models, age, delay, cases, seed, draws=999):
    """Return the days, weeks and totals covered, their numbers, and whether each kind warned."""
    seen = delay <= age
    y = slb.make_interval_target(delay[seen], delay[seen] + 1, cutoff=age[seen] + 1, onset_window=1)
    model = min((model.fit(None, y, cases[seen]) for model in models), key=lambda fit: fit.aic_)
    found = []
    for span in SPANS:
        label = age // span
        with warnings.catch_warnings(record=True, action="always") as caught:
            table = slb.cases_to_come(
                model,
                y,
                by=label[seen],
                sample_weight=cases[seen],
                n_resamples=draws,
                random_state=seed,
            )
        if span == 1:
            table = table[table["share_seen"] >= 0.1]  # as in a report
        came = np.bincount(label, cases * ~seen)[table.index]
        covered = (table["lower"] <= came) & (came <= table["upper"])
        found.append([covered.sum(), len(table), bool(caught)])
    return np.array(found).T


def show(name, scores):
    """Print one row of a table."""
    covered, n, warned = np.sum(scores, axis=0)
    cells = [f"{a} of {b} ({a / max(b, 1):.1%})" for a, b in zip(covered, n, strict=True)]
    print("|", " | ".join([name, *cells, f"{warned.max()} of {len(scores)}"]), "|", flush=True)


def simulated(n_studies):
    """Follow whole epidemics, and fit the right family."""
    for name, (n, days, growth, law) in EPIDEMICS.items():
        scores = []
        for seed in range(n_studies):
            rng = np.random.default_rng(seed)
            share = rng.random(rng.poisson(n))
            onset = np.log1p(share * np.expm1(growth * days)) / growth if growth else share * days
            day = onset.astype(int)
            delay = (onset + law.quantile(rng.random(len(day)))).astype(int) - day
            family = "gamma" if name == "waning" else "lognormal"
            model = slb.ParametricSurvival(family, growth_rate=growth)
            scores.append(score([model], days - 1 - day, delay, np.ones(len(day)), seed, 300))
        show(name, scores)


def ebola(path):
    """Fit the onsets of the three weeks up to the middle and the end of each month."""
    table = pd.read_csv(path, parse_dates=["onset", "tested"])
    delay = (table["tested"] - table["onset"]).dt.days.to_numpy()
    for families in (["gamma"], ["lognormal", "gamma", "weibull", "loglogistic"]):
        scores = []
        for date in pd.date_range("2014-07-31", "2015-01-15", freq="SME"):
            age = (date - table["onset"]).dt.days.to_numpy()
            rows = (age >= 0) & (age <= 20)
            models = [slb.ParametricSurvival(family) for family in families]
            scores.append(score(models, age[rows], delay[rows], table["cases"].to_numpy()[rows], 0))
        name = "Ebola, gamma" if len(families) == 1 else "Ebola, lowest AIC"
        show(name, scores)
        if quiet := [each for each in scores if not each[2].any()]:
            show(f"{name}, dates without a warning", quiet)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--studies", type=int, default=60)
    parser.add_argument("--ebola", help="a file with the columns onset, tested and cases")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print("| Epidemic | Days covered | Weeks covered | Totals covered | Warned |")
    if arguments.ebola:
        ebola(arguments.ebola)
    else:
        simulated(1 if arguments.quick else arguments.studies)
