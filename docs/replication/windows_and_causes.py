"""Coverage and size under right truncation, double truncation and competing risks.

python docs/replication/windows_and_causes.py [STUDY ...] [--quick]
"""

import numpy as np
import pandas as pd
from scipy import stats
from tables import Rows, Runs, main, replicate

import sklsurv_lb as slb

N = 300
LAW = slb.Distribution("weibull", 2)
LEVELS = np.array([0.25, 0.5, 0.75])
WINDOWS = {
    "right": {"cutoff": stats.uniform(0, 4)},
    "double, one width": {"cutoff": stats.uniform(0, 4), "width": 1.5},
    "double, many widths": {"cutoff": stats.uniform(0, 4), "width": stats.uniform(0.5, 2)},
}
CAUSES = {1: slb.Distribution("exponential", scale=2), 2: slb.Distribution("exponential")}
FOLLOWED = {"entry": stats.uniform(-0.3, 1.3), "censoring": stats.uniform(0, 3)}


def _covers(table: pd.DataFrame, truth: object) -> list[bool]:
    return list((table["lower"] <= truth) & (truth <= table["upper"]))


def _survey(seed: int, made: slb.simulate.Cohort) -> tuple[np.ndarray, np.ndarray]:
    """Keep a third of the rows with a long time and all the others, up to N, with weights."""
    chance = np.where(made.y["time"] > 0.8, 1 / 3, 1.0)
    kept = np.flatnonzero(np.random.default_rng([seed, 1]).random(len(chance)) < chance)[:N]
    return made.y[kept], 1 / chance[kept]


def _window(seed: int, design: dict, survey: bool) -> list[float]:
    made = slb.simulate.registry(N * (1 + 2 * survey), LAW, **design, random_state=seed)
    y, weight = _survey(seed, made) if survey else (made.y, None)
    model = slb.EfronPetrosian(weight_kind="survey" if survey else "counts")
    try:
        model.fit(None, y, weight)
    except slb.DataError:  # the windows do not connect
        return [np.nan] * 5
    return [
        *_covers(model.confidence_interval(LAW.quantile(LEVELS)), 1 - LEVELS),
        *_covers(model.quantile_interval(), LAW.quantile(0.5)),
        *_covers(model.restricted_mean_interval(1.0), LAW.restricted_mean(1.0)),
    ]


def curves(runs: Runs) -> Rows:
    yield ["truncation", "S = 0.75", "S = 0.5", "S = 0.25", "median", "mean to 1", "no estimate"]
    settings = [(name, design, False) for name, design in WINDOWS.items()]
    for name, design, survey in [*settings, ("right, survey weights", WINDOWS["right"], True)]:
        hits = replicate(_window, runs(2000), design, survey).astype(float)
        yield [name, *np.nanmean(hits, axis=0), np.isnan(hits[:, 0]).mean()]


def _regression(seed: int, design: dict) -> list[bool]:
    made = slb.simulate.registry(N, LAW, **design, X=[[0], [1]], coef=[-0.3], random_state=seed)
    models = {-0.3: slb.ParametricSurvival(), 0.6: slb.SplineSurvival(df=2)}
    return [_covers(m.fit(made.X, made.y).summary(), truth)[0] for truth, m in models.items()]


def _rejects(seed: int, design: dict, step: float) -> bool:
    y = slb.simulate.registry(N, LAW, **design, random_state=seed).y
    for name in y.dtype.names[1:] if step else ():
        y[name] = np.round(y[name] / step) * step
    return slb.QuasiIndependenceTest().fit(y).test().p_value < 0.05


def models(runs: Runs) -> Rows:
    yield ["truncation", "Weibull", "spline", "size of the test", "with rounded times"]
    for name, design in WINDOWS.items():
        sizes = (replicate(_rejects, runs(2000), design, step).mean() for step in (0, 0.1))
        yield [name, *replicate(_regression, runs(1000), design).mean(axis=0), *sizes]


def _incidence(seed: int, survey: bool) -> list[bool]:
    size, times = N * (1 + 2 * survey), np.array([0.3, 1.0])
    made = slb.simulate.competing_cohort(size, CAUSES, **FOLLOWED, random_state=seed)
    y, weight = _survey(seed, made) if survey else (made.y, None)
    kind, groups = "survey" if survey else "counts", np.arange(len(y)) % 2
    table = slb.AalenJohansen(weight_kind=kind).fit(None, y, weight).incidence_interval(times)
    truth = np.outer([1 / 3, 2 / 3], -np.expm1(-1.5 * times)).ravel()
    test = slb.CumulativeIncidenceTest(1, 1.0, weight_kind=kind)
    return [*_covers(table, truth), test.fit(groups, y, sample_weight=weight).test().p_value > 0.05]


def incidence(runs: Runs) -> Rows:
    yield ["weights", "cause 1, early", "late", "cause 2, early", "late", "difference of halves"]
    for survey in (False, True):
        yield [
            "survey" if survey else "none",
            *replicate(_incidence, runs(2000), survey).mean(axis=0),
        ]


if __name__ == "__main__":
    main(__doc__, curves, models, incidence)
