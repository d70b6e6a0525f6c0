"""Boosting beside scikit-survival's, and the lasso's path beside glmnet's."""

import multiprocessing
import resource
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np
from beside_r import against_r
from cases import Size, cohort
from measure import Line, absent, faster, seconds, show, smaller

import sklsurv_lb as slb
from sklsurv_lb import interop


def _peak(n: int) -> tuple[float, float]:
    """Return the seconds of one fit, and the megabytes that its whole process ever held."""
    made = cohort(n, columns=10)
    slb.HazardBoosting(random_state=0).fit(made.X, made.y)
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def boosting(size: Size) -> Iterator[Line]:
    made = cohort(size(5000), columns=8)
    if find_spec("sksurv"):
        from sksurv.ensemble import GradientBoostingSurvivalAnalysis

        ours = seconds(partial(slb.HazardBoosting(random_state=0).fit, made.X, made.y))
        naive = interop.to_sksurv(made.y, drop_entry=True)
        peer = seconds(partial(GradientBoostingSurvivalAnalysis().fit, made.X, naive))
        yield faster(
            f"HazardBoosting, {len(naive):,} × 8; scikit-survival's boosting", ours, peer, 10
        )
    else:
        yield absent("scikit-survival")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        used, peak = pool.apply(_peak, [size(10**6)])
    what = f"HazardBoosting, {size(10**6):,} × 10, whole process ({show(used)} of processor time)"
    yield smaller(what, peak, 3000)


def lasso(size: Size) -> Iterator[Line]:
    made = cohort(size(1000), columns=10)
    X = np.random.default_rng(2).normal(size=(len(made.y), size(5000)))
    X[:, :10] = made.X
    for y in (made.y, made.y[["event", "time"]]):
        model, late = slb.DelayedEntryCox("breslow", l1_ratio=1), "entry" in y.dtype.names
        alphas = ", ".join(map(repr, model.path(X, y).index / len(y)))
        call = (
            f"glmnet::glmnet(X, with(rows, Surv({'entry, ' * late}time, event)), family = 'cox', "
            f"lambda = c({alphas}), standardize = FALSE)"
        )
        how = "with" if late else "without"
        what = f"100 lasso steps, {len(y):,} × {X.shape[1]:,}, {how} entry; glmnet"
        yield against_r(
            what, seconds(partial(model.path, X, y)), interop.to_lifelines_frame(y, X), call, 1
        )
