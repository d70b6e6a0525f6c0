"""The flexible models beside Cox's and other libraries', as Markdown tables.

python docs/replication/learning.py [STUDY ...] [--quick]

It needs scikit-survival. Its cohort of older adults, flchain, comes with that library.
"""

import warnings
from collections.abc import Callable

import hazards
import lifelines
import numpy as np
import pandas as pd
from sklearn.base import clone
from sksurv.datasets import load_flchain
from sksurv.ensemble import GradientBoostingSurvivalAnalysis, RandomSurvivalForest
from tables import Rows, Runs, main, replicate

import sklsurv_lb as slb
from sklsurv_lb import interop, metrics

MODELS = {
    "HazardBoosting": slb.HazardBoosting(random_state=0),
    "DelayedEntryCox": slb.DelayedEntryCox(),
    "lifelines' Weibull AFT": slb.LifelinesEstimator(lifelines.WeibullAFTFitter()),
    "scikit-survival's boosting": GradientBoostingSurvivalAnalysis(random_state=0),
    "scikit-survival's forest": RandomSurvivalForest(50, min_samples_leaf=20, random_state=0),
}
DESIGNS = (hazards.curved, hazards.linear, hazards.crossing)


def _foreign(model: object, X: np.ndarray, y: np.ndarray) -> Callable:
    """Fit a model of scikit-survival's, and return its curves as a function of rows and times."""
    fitted = clone(model).fit(X, y)

    def predict(rows: np.ndarray, times: np.ndarray) -> np.ndarray:
        curves = fitted.predict_survival_function(rows, return_array=True)
        return np.insert(curves, 0, 1, axis=1)[
            :, np.searchsorted(fitted.unique_times_, times, "right")
        ]

    return predict


def _error(seed: int, name: str, design: hazards.Design, n: int) -> float:
    X, y = hazards.cohort(design, n, seed)
    if name.startswith("scikit"):
        predict = _foreign(MODELS[name], X, interop.to_sksurv(y, drop_entry=True))
    else:
        predict = clone(MODELS[name]).fit(X, y).predict_survival_function
    return hazards.curve_error(design, lambda rows: predict(rows, hazards.TIMES))


def _cohorts(most: int) -> list[tuple[np.ndarray, np.ndarray]]:
    people, fate = load_flchain()
    X = np.column_stack(
        [people.sex == "M", np.log(people[["kappa", "lambda"]]), people.mgus == "yes"]
    )
    years, age = fate["futime"] / 365.25, people["age"].to_numpy()
    older = X[years > 0], slb.make_target(age + years, fate["death"], age)[years > 0]
    home = slb.datasets.load_channing(from_age=65).query("entry < exit")
    residents = pd.get_dummies(home[["sex"]], drop_first=True).to_numpy(float)
    both = older, (residents, slb.make_target(home.exit, home.died, home.entry))
    return [(X[:: len(y) // most + 1], y[:: len(y) // most + 1]) for X, y in both]


def _brier(name: str, X: np.ndarray, y: np.ndarray, horizon: float = 5.0) -> float:
    """Return the cross-validated forward Brier score."""
    scores = []
    for train, test in slb.EventStratifiedKFold(3, shuffle=True, random_state=0).split(X, y):
        if name.startswith("scikit"):  # as its users do: the clock of follow-up, entry a covariate
            both = np.column_stack([X, y["entry"]])
            forward = slb.make_target(y["time"] - y["entry"], y["event"])
            survival = _foreign(MODELS[name], both[train], forward[train])(both[test], [horizon])
        else:
            model = clone(MODELS[name]).fit(X[train], y[train])
            survival = model.predict_forward(X[test], horizon, y["entry"][test])
        scores.append(metrics.forward_brier_score(y[test], survival, horizon)[0])
    return float(np.mean(scores))


def errors(runs: Runs) -> Rows:
    quick = runs(5) < 5
    yield ["model", *(design.__name__ for design in DESIGNS), "flchain", "Channing House"]
    for name in MODELS:
        seeds = 1 if quick or name.startswith("scikit") else 5
        made = (replicate(_error, seeds, name, d, 200 if quick else 5000).mean() for d in DESIGNS)
        with warnings.catch_warnings(action="ignore"):
            real = [f"{_brier(name, *rows):.4f}" for rows in _cohorts(300 if quick else 10**4)]
        yield [name, *made, *real]


def _share(seed: int, n: int) -> float:
    X, y = hazards.cohort(hazards.linear, n, seed)
    new = hazards.cohort(hazards.linear, 4 * n, 1000 + seed)
    models = slb.ProductLimit(), MODELS["DelayedEntryCox"], MODELS["HazardBoosting"]
    none, cox, trees = (clone(model).fit(X, y).score(*new) for model in models)
    return (trees - none) / (cox - none)


def share(runs: Runs) -> Rows:
    yield ["share of Cox's gain in held-out log-likelihood", "least", "most"]
    shares = replicate(_share, runs(5), 5000 if runs(5) == 5 else 200)
    yield [shares.mean(), shares.min(), shares.max()]


if __name__ == "__main__":
    main(__doc__, errors, share)
