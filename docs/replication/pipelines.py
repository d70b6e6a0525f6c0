"""Whether the comparisons choose the true model, and what external controls need."""

import argparse
import warnings

import numpy as np
from lifelines import CoxPHFitter
from sklearn.linear_model import LogisticRegression

import sklsurv_lb as slb
from sklsurv_lb.interop.lifelines_rows import _AtMidpoints

# For each design: the true model, and its name in the comparison with lifelines.
TRUTH = {
    "length-biased": (slb.LengthBiasedCox(), "LengthBiasedCox"),
    "rising incidence": (slb.DelayedEntryCox(), "DelayedEntryCox"),
    "the age scale": (slb.DelayedEntryCox(), "DelayedEntryCox"),
    "entry predicts the hazard": (
        slb.FromEntry(slb.DelayedEntryCox()),
        "FromEntry(DelayedEntryCox)",
    ),
    "intervals": (slb.IntervalCox(), "IntervalCox"),
}


def sample(design, n, rng):
    """Draw n rows under proportional hazards, with two covariates."""
    X = np.column_stack([rng.normal(size=40 * n), rng.integers(2, size=40 * n)])
    hazard = rng.exponential(size=len(X)) * np.exp(-X @ [0.5, 0.5])
    life, entry, follow_up = np.sqrt(hazard), rng.uniform(0, 8, len(X)), rng.uniform(0, 2, len(X))
    if design == "rising incidence":
        entry = rng.exponential(0.7, len(X))
    elif design == "the age scale":
        life = np.log1p(hazard * 0.1 / 2e-5) / 0.1  # Gompertz's law
        entry, follow_up = rng.uniform(50, 85, len(X)), 10 * follow_up
    elif design == "entry predicts the hazard":
        entry = rng.exponential(0.7, len(X))
        life = entry + hazard * np.exp(-0.5 * entry)
    kept = np.flatnonzero(life > entry)[:n]
    X, life, entry, end = X[kept], life[kept], entry[kept], (entry + follow_up)[kept]
    if design != "intervals":
        return X, slb.make_target(np.minimum(life, end), life <= end, entry)
    gap = rng.uniform(0.1, 0.5, n)
    left = entry + gap * np.floor((np.minimum(life, end) - entry) / gap)
    is_found = (life <= left + gap) & (left + gap <= end)
    return X, slb.make_interval_target(left, np.where(is_found, left + gap, np.inf), entry)


def wins(design, n, seed):
    X, y = sample(design, n, np.random.default_rng(seed))
    truth, name = TRUTH[design]
    wrapper = _AtMidpoints if design == "intervals" else slb.LifelinesEstimator
    models = {"naive": wrapper(CoxPHFitter(), use_entry=False), "true": truth}
    first = slb.compare_models(models, X, y, cv=3).table.index[0]
    table = slb.compare_with_lifelines(y, X=X, cv=3, random_state=seed).table
    scores = table.query("quantity == 'score'").set_index("method")["value"]
    naive = scores["CoxPHFitter, at midpoints" if design == "intervals" else "CoxPHFitter"]
    return first == "true", scores.get(name, -np.inf) > naive


def external_controls(seed):
    """Return three analyses' log hazard ratios and standard errors, for the manual's example."""
    rng = np.random.default_rng(seed)
    treated = np.arange(2300) < 300
    age = rng.normal(np.where(treated, 60, 65), 8)
    late_stage = rng.random(2300) < np.where(treated, 0.3, 0.5)
    life = 24 * rng.weibull(1.3, 2300) * np.exp(-0.03 * (age - 60) - 0.6 * late_stage)
    entry = np.where(treated, 0, rng.exponential(8, 2300) * (rng.random(2300) < 0.9))
    kept = life > entry
    X, treated = np.column_stack([age, late_stage])[kept], treated[kept]
    y = slb.make_target(np.minimum(life, entry + 36)[kept], (life < entry + 36)[kept], entry[kept])
    source = np.ones(len(y))
    population = slb.AdjustedSurvival(slb.DelayedEntryCox()).fit(X[~treated], y[~treated])
    source[~treated] = population.weights_
    figures = []
    for target, weight in [(y[["event", "time"]], None), (y, None), (y, source)]:
        propensity = LogisticRegression(C=1e6, max_iter=1000).fit(X, treated, sample_weight=weight)
        odds = np.where(treated, 1.0, np.exp(propensity.decision_function(X)))
        cox = slb.DelayedEntryCox(weight_kind="survey").fit(treated[:, None], target, odds)
        figures.append(cox.summary()[["coef", "se"]].to_numpy()[0])
    return figures


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--design", choices=TRUTH, action="append", help="by default, all")
    arguments = parser.parse_args()
    quick = arguments.quick
    warnings.simplefilter("ignore")
    figures = np.array([external_controls(seed) for seed in range(3 if quick else 1000)])
    names = ["ignoring entry", "with entry", "with entry, and the source population's propensity"]
    print("| weighted analysis | bias | coverage of 95% intervals |\n|---|---|---|")
    for name, (coef, se) in zip(names, figures.transpose(1, 2, 0), strict=True):
        print(f"| {name} | {coef.mean():+.3f} | {(np.abs(coef) < 1.96 * se).mean():.3f} |")
    print("\n| design | `compare_models` | `compare_with_lifelines` |\n|---|---|---|", flush=True)
    for design in arguments.design or TRUTH:
        runs = [wins(design, 150 if quick else 1000, seed) for seed in range(1 if quick else 100)]
        print(f"| {design} | {' | '.join(map(str, np.sum(runs, axis=0)))} |", flush=True)
