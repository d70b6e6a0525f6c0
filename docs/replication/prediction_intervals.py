"""Coverage of the regression models' intervals at n = 300, as Markdown tables.

python docs/replication/prediction_intervals.py [STUDY ...] [--quick]
"""

import numpy as np
from scipy import stats
from tables import Rows, Runs, main, replicate

import sklsurv_lb as slb
from sklsurv_lb import simulate

WEIBULL, COEF = slb.Distribution("weibull", 2.0), np.array([0.3, -0.2])
PEOPLE = np.random.default_rng(0).normal(size=(5000, 2))
ROW, GIVEN = np.array([[0.5, -0.5]]), 0.6
RATIO = np.exp(ROW @ COEF)
TIMES = RATIO * WEIBULL.quantile([0.25, 0.5, 0.75])


def _covers(table: object, truth: np.ndarray) -> np.ndarray:
    return ((table["lower"] <= truth) & (truth <= table["upper"])).to_numpy()


def _hits(seed: int, name: str) -> np.ndarray:
    rng, censoring = np.random.default_rng([seed, 1]), stats.uniform(0, 1.887)
    entry = stats.gamma(2, scale=0.2) if name.startswith("Delayed") else None
    n = 100 if "clusters" in name else 300
    made = simulate.prevalent_cohort(
        n, WEIBULL, entry=entry, censoring=censoring, X=PEOPLE, coef=COEF, random_state=seed
    )
    X, y, row, options = made.X, made.y, ROW, {}
    if "strata" in name:
        X, row = np.column_stack([X, rng.integers(2, size=n)]), np.append(ROW, [[0]], axis=1)
    if "survey" in name:
        options["sample_weight"] = 1000 * rng.uniform(0.5, 2, n)
    if "clusters" in name:  # the strongest dependence: each subject three times over
        X, y, options["cluster"] = (np.repeat(v, 3, axis=0) for v in (X, y, np.arange(n)))
    model = MODELS[name].fit(X, y, **options)
    curve = WEIBULL(TIMES / RATIO)
    later = model.predict_interval(row, TIMES[1:], given=GIVEN)
    return np.concatenate(
        [
            _covers(model.summary(), COEF * (1 if name.startswith("Parametric") else -2)),
            _covers(model.predict_interval(row, TIMES), curve),
            _covers(later, curve[1:] / WEIBULL(GIVEN / RATIO)),
        ]
    )


MODELS = {
    "DelayedEntryCox": slb.DelayedEntryCox(),
    "DelayedEntryCox, strata": slb.DelayedEntryCox(strata=2),
    "DelayedEntryCox, survey weights": slb.DelayedEntryCox(weight_kind="survey"),
    "DelayedEntryCox, 100 clusters": slb.DelayedEntryCox(),
    **{
        f"LengthBiasedCox, {method}": slb.LengthBiasedCox(method, check_assumptions=False)
        for method in ("composite", "weighted", "conditional")
    },
    "ParametricLengthBiased": slb.ParametricLengthBiased(check_assumptions=False),
}


def curves(runs: Runs) -> Rows:
    yield ["model", "coefficients", "S at the row's quartiles", "the last two, given survival"]
    for name in MODELS:
        shares = np.split(replicate(_hits, runs(2000), name).mean(axis=0), [2, 5])
        yield [name, *(", ".join(f"{share:.3f}" for share in part) for part in shares)]


if __name__ == "__main__":
    main(__doc__, curves)
