"""Bias and coverage of adjusted curves, beside the product-limit curve, and of entry_sensitivity.

python docs/replication/adjusted_curves.py [STUDY ...] [--replicates N] [--quick]

There are 500 recruits. Lifetimes are Weibull of shape 1.5, with log hazard ratios of 0.7 for a
normal x and 0.5 for a binary arm. Every figure is of survival to 0.7.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd

import sklsurv_lb as slb

N = 500
TIME = 0.7
SHAPE = 1.5
NODES, NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(40)


def true_survival(arm):
    """Integrate over x."""
    survival = np.exp(-(TIME**SHAPE) * np.exp(0.7 * NODES + 0.5 * arm))
    return np.average(survival, weights=NODE_WEIGHTS)


def draw_population(rng, size):
    X = pd.DataFrame({"x": rng.normal(size=size), "arm": rng.integers(2, size=size)})
    life = (rng.exponential(size=size) / np.exp(0.7 * X["x"] + 0.5 * X["arm"])) ** (1 / SHAPE)
    return X, life.to_numpy()


def recruit(X, life, entry, follow_up):
    rows = np.flatnonzero(life > entry)[:N]
    end = (entry + follow_up)[rows]
    y = slb.make_target(np.minimum(life[rows], end), life[rows] <= end, entry[rows])
    return X.iloc[rows], y, 1 - N / (rows[-1] + 1)


def dependent_entry(rng, reach, dependence):
    """Entry is reach * U ** exp(dependence * x)."""
    X, life = draw_population(rng, 5 * N)
    entry = reach * rng.uniform(size=len(X)) ** np.exp(dependence * X["x"].to_numpy())
    return *recruit(X, life, entry, rng.uniform(0, 2.5, len(X))), slb.DelayedEntryCox()


def wrong_model(rng):
    """The model sees only whether x is positive."""
    X, *rest = dependent_entry(rng, 0.6, -1)
    return X.assign(x=(X["x"] > 0).astype(int)), *rest


def length_bias(rng):
    X, life = draw_population(rng, 40 * N)
    entry = rng.uniform(0, 15, len(X))
    model = slb.ParametricLengthBiased(check_assumptions=False)
    return *recruit(X, life, entry, rng.uniform(0, 2.5, len(X))), model


def dependent_dropout(rng):
    """Everybody enters at 0, and those of high risk leave first."""
    X, life = draw_population(rng, N)
    dropout = rng.exponential(np.exp(-X["x"].to_numpy()))
    return *recruit(X, life, np.zeros(N), dropout), slb.DelayedEntryCox()


def covers(row, truth):
    return float(row["lower"] <= truth <= row["upper"])


def adjusted(design, rng, n_resamples):
    X, y, lost, model = design(rng)
    X = X.to_numpy(float)
    truth = (true_survival(0) + true_survival(1)) / 2
    seeded = {"n_resamples": n_resamples, "random_state": rng}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        curve = slb.AdjustedSurvival(model, **seeded).fit(X, y)
    codes = [warning.message.notice.code for warning in caught]
    estimate = curve.estimates([TIME]).iloc[0]
    by_arm = slb.AdjustedSurvival(model, 1, **seeded).fit(X, y)
    # A standard error needs fewer resamples than percentiles do.
    contrast = by_arm.contrasts([TIME], n_resamples=min(n_resamples, 60)).iloc[0]
    return {
        "lost": lost,
        "product-limit bias": slb.ProductLimit().fit(y).survival_function(TIME) - truth,
        "adjusted bias": estimate["estimate"] - truth,
        "curve covers": covers(estimate, truth),
        "difference covers": covers(contrast, true_survival(1) - true_survival(0)),
        "warns": float("population_weights_uneven" in codes),
    }


def sensitivity(ratio, rng, n_resamples):
    """The hazard is 1 after entry and ``ratio`` before it. Entry is uniform up to 1."""
    entry = rng.uniform(size=5 * N)
    dose = rng.exponential(size=len(entry))
    life = np.where(dose < ratio * entry, dose / ratio, entry + dose - ratio * entry)
    # An eighth enter at 0, so that the hazard after entry is seen from the start.
    at_onset = rng.uniform(size=len(entry)) < 1 / 8
    entry[at_onset] = 0
    life[at_onset] = dose[at_onset]
    _, y, lost = recruit(pd.DataFrame(index=entry), life, entry, rng.uniform(0, 2.5, len(entry)))
    waited = np.minimum(np.linspace(0, 1, 2001), TIME)
    late = np.exp(-ratio * waited - (TIME - waited)).mean()
    truth = np.exp(-TIME) / 8 + 7 / 8 * late
    result = slb.entry_sensitivity(
        y, ratios=[ratio], times=[TIME], n_resamples=n_resamples, random_state=rng
    )
    estimate = result.table.iloc[0]
    return {
        "lost": lost,
        "product-limit bias": slb.ProductLimit().fit(y).survival_function(TIME) - truth,
        "adjusted bias": estimate["estimate"] - truth,
        "curve covers": covers(estimate, truth),
    }


ENTRY = {
    "independent": (0.6, 0),
    "high-risk-late": (0.6, -1),
    "high-risk-early": (0.6, 1),
    "far": (1, -1),
    "farthest": (2, -1),
}
STUDIES = {
    name: partial(adjusted, partial(dependent_entry, reach=reach, dependence=dependence))
    for name, (reach, dependence) in ENTRY.items()
}
STUDIES["wrong-model"] = partial(adjusted, wrong_model)
STUDIES["length-bias"] = partial(adjusted, length_bias)
STUDIES["dropout"] = partial(adjusted, dependent_dropout)
STUDIES |= {f"ratio-{ratio}": partial(sensitivity, ratio) for ratio in (0.25, 0.5, 2)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES))
    parser.add_argument("--replicates", type=int, default=400)
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    n_replicates, n_resamples = (1, 5) if options.quick else (options.replicates, 199)
    for name in options.studies:
        rng = np.random.default_rng(list(STUDIES).index(name))
        runs = pd.DataFrame([STUDIES[name](rng, n_resamples) for _ in range(n_replicates)])
        means = ", ".join(f"{column} {mean:.3f}" for column, mean in runs.mean().items())
        print(f"{name}: {means}", flush=True)
