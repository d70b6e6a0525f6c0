"""Check that the estimators' 95% intervals cover, and that their warning is seldom a false alarm.

Each figure must lie in a stated range, and the script fails if one does not.

python docs/replication/intervals_cover.py [STUDY ...] [--quick]
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import semiparametric
from scipy import stats
from tables import Rows, Runs, main, replicate

import sklsurv_lb as slb
from sklsurv_lb import simulate
from sklsurv_lb.diagnostics.length_bias import CLEAR_EVIDENCE, entry_p_value
from sklsurv_lb.target import Outcome

TRUTH = slb.Distribution("weibull", 2.0)
CENSORING = stats.uniform(0, 1.887)  # about 30% of a length-biased sample
QUARTILES = TRUTH.quantile([0.25, 0.5, 0.75])
COEF = np.array([0.3, -0.2])
POPULATION = np.random.default_rng(99).normal(size=(5000, 2))
HEADER: list[object] = ["", "share", "allowed", "runs"]


def _cohort(n: int, seed: int, **options: object) -> simulate.Cohort:
    return simulate.prevalent_cohort(n, TRUTH, censoring=CENSORING, random_state=seed, **options)


def _covers(table: pd.DataFrame, truth: object) -> np.ndarray:
    return ((table["lower"] <= truth) & (truth <= table["upper"])).to_numpy()


def _checked(
    labels: Sequence[str], hits: np.ndarray, low: float = 0.92, high: float = 0.98
) -> Rows:
    """Yield each share, and stop at one outside its range. A quick run is too short to judge."""
    for label, share in zip(labels, np.atleast_1d(hits.mean(axis=0)), strict=True):
        yield [label, float(share), f"{low} to {high}", len(hits)]
        if len(hits) > 4 and not low <= share <= high:
            raise SystemExit(f"{label}: {share:.3f} is outside its range.")


def _vardi(seed: int) -> list[bool]:
    model = slb.VardiNPMLE().fit(_cohort(200, seed).y)
    options = {"n_resamples": 199, "random_state": seed}
    grid = TRUTH.quantile(np.linspace(0.1, 0.9, 17))
    band = model.confidence_interval(grid, simultaneous=True, **options)
    points = _covers(model.confidence_interval(QUARTILES, **options), TRUTH(QUARTILES))
    median = _covers(model.quantile_interval(**options), QUARTILES[1])
    return [*points, *median, _covers(band, TRUTH(grid)).all()]


def vardi(runs: Runs) -> Rows:
    yield HEADER
    labels = ["S = 0.75", "S = 0.5", "S = 0.25", "median", "simultaneous band"]
    yield from _checked(labels, replicate(_vardi, runs(600)))


def _turnbull(seed: int) -> np.ndarray:
    model = slb.ShenTurnbull().fit(simulate.visit_study(200, beta=0, random_state=seed).y)
    table = model.confidence_interval(QUARTILES, n_resamples=119, random_state=seed)
    return _covers(table, TRUTH(QUARTILES))


def turnbull(runs: Runs) -> Rows:
    yield HEADER
    yield from _checked(
        ["S = 0.75", "S = 0.5", "S = 0.25"], replicate(_turnbull, runs(300)), 0.9, 1
    )


def _parametric(seed: int) -> np.ndarray:
    one_sample = slb.ParametricLengthBiased().fit(_cohort(200, seed).y)
    cohort = _cohort(200, seed, X=POPULATION, coef=COEF)
    survey = slb.ParametricLengthBiased(weight_kind="survey")
    survey.fit(cohort.X, cohort.y, 1 + np.arange(200) % 3 / 2)
    return np.concatenate(
        [
            _covers(one_sample.confidence_interval(QUARTILES), TRUTH(QUARTILES)),
            _covers(one_sample.quantile_interval(), QUARTILES[1]),
            _covers(slb.ParametricLengthBiased().fit(cohort.X, cohort.y).summary(), COEF),
            _covers(survey.summary(), COEF),
        ]
    )


def _known_entry(seed: int) -> np.ndarray:
    entry = stats.gamma(2, scale=0.42)
    cohort = _cohort(200, seed, entry=entry, X=np.linspace(-1, 1, 101)[:, None], coef=[0.5])
    model = slb.ParametricLengthBiased(entry_cdf=entry, check_assumptions=False)
    return _covers(model.fit(cohort.X, cohort.y).summary(), 0.5)


def parametric(runs: Runs) -> Rows:
    yield HEADER
    labels = ["S = 0.75", "S = 0.5", "S = 0.25", "median", "x0", "x1", "x0, survey", "x1, survey"]
    yield from _checked(labels, replicate(_parametric, runs(600)))
    yield from _checked(["x0, gamma entry"], replicate(_known_entry, runs(400)))


def _cox(seed: int, method: str) -> np.ndarray:
    cohort = _cohort(200, seed, X=POPULATION, coef=COEF)
    # Under this Weibull, a time ratio of exp(b) is a hazard ratio of exp(−2b).
    return _covers(slb.LengthBiasedCox(method).fit(cohort.X, cohort.y).summary(), -2 * COEF)


def _profile(seed: int, setting: str) -> object:
    return semiparametric.hits(seed, setting, False)[:2]


def cox(runs: Runs) -> Rows:
    yield HEADER
    for method in ("composite", "weighted", "conditional"):
        yield from _checked([f"{method}, x0", f"{method}, x1"], replicate(_cox, runs(600), method))
    for setting in ("no entry", "entry", "75%"):
        labels = [f"profile likelihood, {setting}, {name}" for name in ("x0", "x1")]
        yield from _checked(labels, replicate(_profile, runs(1000), setting))


def _false_alarm(seed: int, n: int, visit_gap: float | None) -> bool:
    y = _cohort(n, seed).y
    if visit_gap is not None:  # two rows in three are seen only at visits
        last_visit = np.floor((y["time"] - y["entry"]) / visit_gap) * visit_gap + y["entry"]
        exact = np.arange(n) % 3 == 0
        left = np.where(exact | ~y["event"], y["time"], last_visit)
        right = np.where(exact, y["time"], last_visit + visit_gap)
        y = slb.make_interval_target(left, np.where(y["event"], right, np.inf), y["entry"])
    return entry_p_value(Outcome.of(y)) < CLEAR_EVIDENCE


def false_alarms(runs: Runs) -> Rows:
    yield HEADER
    for n in (5, 20, 100):
        yield from _checked([f"n = {n}"], replicate(_false_alarm, runs(2000), n, None), 0, 0.0049)
    yield from _checked(["n = 500, visits"], replicate(_false_alarm, runs(400), 500, 0.5), 0, 0.005)


if __name__ == "__main__":
    main(__doc__, vardi, turnbull, parametric, cox, false_alarms)
