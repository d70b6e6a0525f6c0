"""Coverage, precision and convergence of IntervalCox and the full likelihood, as Markdown tables.

python docs/replication/semiparametric.py [STUDY ...] [--quick]
"""

import numpy as np
from scipy import stats
from sklearn.exceptions import ConvergenceWarning
from tables import Rows, Runs, main, replicate

import sklsurv_lb as slb
from sklsurv_lb import simulate
from sklsurv_lb.exceptions import collect_warnings

WEIBULL, COEF = slb.Distribution("weibull", 2.0), np.array([0.5, 1.0])
_RNG = np.random.default_rng(0)
PEOPLE = np.column_stack([_RNG.integers(2, size=20_000), _RNG.uniform(-0.5, 0.5, 20_000)])
ROW, TIMES, GIVEN = np.array([[1.0, 0.0]]), np.array([0.42, 0.65, 0.92]), 0.42  # its quartiles
FOLLOW_UP = {"24%": 2.2, "75%": 0.415}  # the longest, by the share that it censors
VISITS = {
    "no entry": {},
    "entry": {"late": True},
    "entry, 30% exact": {"late": True, "exact": 0.3},
    "entry, visits on a grid": {"late": True, "grid": 0.125},
    "one visit": {"visits": 1},
}


def _cohort(seed: int, n: int, **design: object) -> simulate.Cohort:
    # A Weibull time ratio exp(b) is a hazard ratio exp(−2b).
    return simulate.prevalent_cohort(
        n, WEIBULL, X=PEOPLE, coef=-COEF / 2, random_state=seed, **design
    )


def visit_study(
    seed: int, n: int, late: bool = False, exact: float = 0, grid: float = 0, visits: int = 4
) -> tuple:
    """See each subject at visits that span 1 on average, from entry."""
    entry = (stats.randint(0, 5) if grid else stats.uniform(0, 0.5)) if late else 0.0
    rng = np.random.default_rng([seed, 1])
    if grid:  # time runs in steps of the grid until the end
        law = slb.Distribution("weibull", 2.0, 1 / grid)
        made = simulate.prevalent_cohort(
            n, law, entry=entry, X=PEOPLE, coef=-COEF / 2, random_state=seed
        )
        gaps = rng.integers(1, 4, (n, visits))
    else:
        made, gaps = _cohort(seed, n, entry=entry), rng.uniform(0, 2 / visits, (n, visits))
    time, seen = (
        made.y["time"],
        np.cumsum(np.column_stack([made.y["entry"], gaps, np.full(n, np.inf)]), axis=1),
    )
    after = (seen < time[:, None]).sum(axis=1)
    ends = np.array([seen[range(n), after - 1], seen[range(n), after], seen[:, 0]])
    known = (rng.random(n) < exact) & np.isfinite(ends[1])
    ends[:2, known] = time[known]
    return made.X, slb.make_interval_target(*ends * (grid or 1))


def _biased_study(seed: int, n: int, censored: str) -> tuple:
    made = _cohort(seed, n, censoring=stats.uniform(0, FOLLOW_UP[censored]))
    return made.X, made.y


def _setting(seed: int, n: int, name: str) -> tuple:
    if name in VISITS:
        return slb.IntervalCox(), *visit_study(seed, n, **VISITS[name])
    return slb.LengthBiasedCox("full", check_assumptions=False), *_biased_study(seed, n, name)


def hits(seed: int, name: str, survey: bool) -> np.ndarray:
    model, X, y = _setting(seed, 300, name)
    weight = np.random.default_rng([seed, 2]).uniform(1, 4, len(y)) if survey else None
    model.set_params(weight_kind="survey" if survey else "counts").fit(X, y, weight)
    truth = WEIBULL(TIMES) ** np.exp(ROW @ COEF)
    tables = [
        model.summary(),
        model.predict_interval(ROW, TIMES),
        model.predict_interval(ROW, TIMES[2], given=GIVEN),
    ]
    pairs = zip(tables, (COEF, truth, truth[2] / truth[0]), strict=True)
    return np.concatenate(
        [*((t["lower"] <= v) & (t["upper"] >= v) for t, v in pairs), model.coef_ - COEF]
    )


def coverage(runs: Runs) -> Rows:
    yield [
        "model",
        "data",
        "coefficients",
        "curve at its quartiles",
        "third, given the first",
        "bias of coefficients",
    ]
    plain = [(name, False) for name in [*VISITS, *FOLLOW_UP]]
    for name, survey in [*plain, ("entry", True), ("24%", True)]:
        shares = replicate(hits, runs(2000), name, survey).mean(axis=0)
        cells = "{:.3f}, {:.3f}|{:.3f}, {:.3f}, {:.3f}|{:.3f}|{:+.3f}, {:+.3f}".format(*shares)
        model, data = ("IntervalCox", name) if name in VISITS else ("full", f"{name} censored")
        yield [model, data + ", survey weights" * survey, *cells.split("|")]


def _estimates(seed: int, censored: str) -> list:
    X, y = _biased_study(seed, 200, censored)
    models = (
        slb.LengthBiasedCox(method, check_assumptions=False)
        for method in ("full", "composite", "conditional")
    )
    return [*(model.fit(X, y).coef_ for model in models), [1 - y["event"].mean()] * 2]


def precision(runs: Runs) -> Rows:
    yield [
        "censored",
        "SD, full",
        "composite",
        "conditional",
        "full below composite",
        "the same in RMSE",
    ]
    for censored in FOLLOW_UP:
        found = replicate(_estimates, runs(2000), censored)
        spread, error = found[:, :3].std(axis=0), np.sqrt(((found[:, :3] - COEF) ** 2).mean(axis=0))
        gains = ("{:.0%}, {:.0%}".format(*1 - figure[0] / figure[1]) for figure in (spread, error))
        yield [
            f"{found[:, 3].mean():.0%}",
            *("{:.3f}, {:.3f}".format(*line) for line in spread),
            *gains,
        ]


def _outcome(seed: int, names: list[str]) -> str:
    rng = np.random.default_rng([seed, 3])
    model, X, y = _setting(seed, round(30 * 100 ** rng.random()), names[seed % len(names)])
    unit = 10 ** rng.uniform(-3, 6)
    for name in set(y.dtype.names) - {"event"}:
        y[name] *= unit
    with collect_warnings() as caught:
        try:
            model.fit(X, y)
        except slb.DataError:
            return "said so"
    told = any(isinstance(warning, ConvergenceWarning) for warning in caught)
    return "converged" if model.converged_ else "said so" if told else "silent"


def convergence(runs: Runs) -> Rows:
    yield ["model", "fits", "converged", "did not, and said so", "did not, in silence"]
    for model, names in (("IntervalCox", VISITS), ("full", FOLLOW_UP)):
        ends = replicate(_outcome, runs(1000), list(names))
        yield [
            model,
            len(ends),
            *(np.sum(ends == end) for end in ("converged", "said so", "silent")),
        ]


if __name__ == "__main__":
    main(__doc__, coverage, precision, convergence)
