"""The speed and memory comparisons. ``size`` scales a number of rows, for a quick trial."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec

import lifelines
import measure
import numpy as np
from measure import (
    Line,
    absent,
    faster,
    faster_on_average,
    growth,
    megabytes,
    seconds,
    smaller,
)
from numba import njit
from scipy import stats

import sklsurv_lb as slb
from sklsurv_lb import interop, simulate

Size = Callable[[int], int]
WEIBULL = slb.Distribution("weibull", 2.0)


def cohort(n: int, columns: int = 0) -> simulate.Cohort:
    """Return a cohort with 30% censored."""
    X = np.random.default_rng(0).normal(size=(n, columns)) if columns else None
    coef = np.full(columns, 0.1) if columns else None
    censoring = stats.uniform(0, 1.887)
    return simulate.prevalent_cohort(
        n, WEIBULL, censoring=censoring, X=X, coef=coef, random_state=1
    )


@njit
def _vardi_em(time: np.ndarray, event: np.ndarray, tol: float) -> int:
    """Vardi's EM on sorted, distinct times, until its optimality gap is below ``tol``."""
    n = len(time)
    p, tail = np.full(n, 1 / n), np.empty(n)
    for step in range(2_000_000):
        total = 0.0
        for j in range(n - 1, -1, -1):
            total += p[j] / time[j]
            tail[j] = total
        pull = worst = 0.0
        for j in range(n):
            pull += 0.0 if event[j] else 1 / tail[j]
            rate = (pull / time[j] + (1 / p[j] if event[j] else 0.0)) / n
            worst = max(worst, rate)
            p[j] = max(p[j] * rate, 1e-100)  # subnormal numbers would slow it unfairly
        if worst - 1 < tol:
            return step
    return -1


def vardi(size: Size) -> Iterator[Line]:
    y = cohort(size(10**6)).y
    ours = partial(slb.VardiNPMLE().fit, y)
    peer = partial(lifelines.KaplanMeierFitter().fit, y["time"], y["event"])
    what = f"VardiNPMLE, {len(y):,} rows; lifelines' Kaplan-Meier"
    yield faster(what, seconds(ours), seconds(peer), 1)
    yield smaller("The same, peak memory", megabytes(ours), 400, megabytes(peer))

    # Each follow-up censors 80%. EM's steps vary a hundredfold from sample to sample.
    for law, follow_up in ((WEIBULL, 0.36), (slb.Distribution("exponential"), 0.464)):
        ours_times, peer_times = [], []
        for seed in range(20 if size(1000) == 1000 else 2):
            censoring = stats.uniform(0, follow_up)
            y = simulate.prevalent_cohort(
                size(10_000), law, censoring=censoring, random_state=seed
            ).y
            ordered = np.sort(y, order="time")
            em = partial(_vardi_em, ordered["time"].copy(), ordered["event"].copy())
            em(1.0)
            ours_times.append(seconds(partial(slb.VardiNPMLE(tol=1e-8).fit, y)))
            peer_times.append(seconds(partial(em, 1e-8), 0.3))
        what = (
            f"VardiNPMLE, {len(y):,} {law.family} rows, 80% censored; compiled EM, to a gap of 1e-8"
        )
        yield faster_on_average(what, ours_times, peer_times, 100)


def stationarity(size: Size) -> Iterator[Line]:
    for n in (500, 10_000):
        y = cohort(size(n)).y
        plain = seconds(partial(slb.VardiNPMLE(check_assumptions=False).fit, y))
        smooth = seconds(partial(slb.StationarityTest("smooth").fit, y))
        yield growth(f"From one Vardi fit to the smooth test, {len(y):,} rows", plain, smooth, 40)


def regression(size: Size) -> Iterator[Line]:
    made = cohort(size(10_000), columns=10)
    frame = interop.to_lifelines_frame(made.y, made.X)
    for model, fitter, least in (
        (slb.ParametricLengthBiased(), lifelines.WeibullAFTFitter, 10),
        (slb.LengthBiasedCox(), lifelines.CoxPHFitter, 200),
    ):
        ours = seconds(partial(model.fit, made.X, made.y))
        peer = seconds(
            lambda fitter=fitter: fitter().fit(frame, "time", "event", entry_col="entry")
        )
        what = f"{type(model).__name__}, {len(frame):,} × 10; {fitter.__name__} with entry"
        yield faster(what, ours, peer, least)
    made = cohort(size(10**6), columns=10)
    for method in ("composite", "weighted", "conditional"):
        peak = megabytes(partial(slb.LengthBiasedCox(method).fit, made.X, made.y))
        yield smaller(f"LengthBiasedCox({method!r}), {len(made.y):,} × 10", peak, 1000)


def _log_likelihood(survival: Callable, y: np.ndarray, entry: bool) -> float:
    """Judge any curve by one formula. A row to which it gives no chance counts as 1e-300."""
    right = np.where(np.isinf(y["right"]), 0, survival(np.minimum(y["right"], 1e9)))
    chance = (survival(y["left"]) - right) / (survival(y["entry"]) if entry else 1)
    return float(np.log(np.fmax(chance, 1e-300)).sum())


def _lifelines_curves(y: np.ndarray) -> list[Callable]:
    """lifelines gives an upper and a lower curve, and is judged by the better."""
    fitter = lifelines.KaplanMeierFitter().fit_interval_censoring(y["left"], y["right"])
    bounds = [column for _, column in fitter.survival_function_.items()]
    return [lambda times, s=s: s.asof(times).fillna(1).to_numpy() for s in bounds]


def _surpyval_curves(y: np.ndarray) -> list[Callable]:
    from surpyval import Turnbull

    columns = {"xl": y["left"], "xr": y["right"], "tl": y["entry"]}
    return [Turnbull.fit(**columns, turnbull_estimator="Kaplan-Meier").sf]


def _against(name: str, fit: Callable, samples: list, entry: bool, least: int) -> Iterator[Line]:
    """Compare with a peer on several samples, since its number of steps varies much."""
    ours_times, peer_times, gains = [], [], []
    model = slb.ShenTurnbull(adjust=False)
    fit(samples[0][:20])
    for y in samples:
        own = y if entry else slb.make_interval_target(y["left"], y["right"])
        ours_times.append(seconds(partial(model.fit, own)))
        begun = measure.clock()
        curves = fit(y)
        peer_times.append(measure.clock() - begun)
        gains.append(model.log_likelihood_ - max(_log_likelihood(c, y, entry) for c in curves))
    what = f"ShenTurnbull, {len(y):,} rows {'with' if entry else 'without'} entry; {name}"
    yield faster_on_average(what, ours_times, peer_times, least)
    span = f"{min(gains):+.2f} to {max(gains):+.2f}"
    yield Line("Our log-likelihood less the peer's", "", "", span, "≥ 0", min(gains) > -1e-6)


def turnbull(size: Size) -> Iterator[Line]:
    samples = [simulate.visit_study(size(1000), random_state=seed).y for seed in range(4)]
    yield from _against(
        "lifelines' fit_interval_censoring", _lifelines_curves, samples, False, 1000
    )
    if find_spec("surpyval"):
        yield from _against("SurPyval's Turnbull", _surpyval_curves, samples, True, 20)
    else:
        yield absent("SurPyval")
    small, large = (simulate.visit_study(size(n), random_state=1).y for n in (10_000, 100_000))
    fits = [partial(slb.ShenTurnbull().fit, rows) for rows in (small, large)]
    yield growth(f"ShenTurnbull, {len(small):,} to {len(large):,} rows", *map(seconds, fits), 20)
    yield smaller("The larger, peak memory", megabytes(fits[1]), 200)


def resampling(size: Size) -> Iterator[Line]:
    law = slb.Distribution("weibull", 1.215, 1 / 0.207)  # the dementia study's, from Younger (2012)
    made = simulate.prevalent_cohort([272] * 3, law, censoring=6.1, random_state=1)
    time, event = made.y["time"], made.y["event"]
    test = slb.KSGoodnessOfFit(n_resamples=size(500), random_state=0).fit(made.y)
    peer = seconds(lambda: lifelines.WeibullFitter().fit(time, event))
    what = f"One goodness-of-fit resample, 816 rows, {1 - event.mean():.0%} censored; WeibullFitter"
    yield faster(what, seconds(test.test) / test.n_resamples, peer, 20)

    def medians(n_jobs: int) -> slb.HypothesisResult:
        test = slb.MedianTest(n_resamples=size(10_000), random_state=0, n_jobs=n_jobs)
        return test.fit(made.groups, made.y).test()

    fits = size(1000)
    peer = seconds(lambda: [lifelines.KaplanMeierFitter().fit(time, event) for _ in range(fits)])
    serial = seconds(partial(medians, 1))
    what = f"MedianTest, 3 × {size(10_000):,} resamples; {fits:,} Kaplan-Meier fits"
    yield faster(what, serial, peer, 1)
    same = medians(2).to_dict() == medians(1).to_dict()
    what = f"The same on two workers ({'same' if same else 'ANOTHER'} answer); one worker"
    line = faster(what, seconds(partial(medians, 2)), serial, 1.6)
    yield line._replace(met=line.met and same)
