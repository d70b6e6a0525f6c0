"""The Cox models that iterate on their baseline, beside the simpler fits of the same rows."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from cases import WEIBULL, Size
from measure import Line, growth, megabytes, seconds, smaller
from scipy import stats

import sklsurv_lb as slb
from sklsurv_lb import simulate


def _people(n: int, **design: object) -> simulate.Cohort:
    X = np.random.default_rng(0).normal(size=(n, 5))
    return simulate.prevalent_cohort(
        n, WEIBULL, X=X, coef=np.full(5, 0.1), random_state=1, **design
    )


def _visits(n: int, exact: float) -> tuple:
    """Return a cohort that enters late and is seen four times, with a share of exact times."""
    made, rng = _people(n, entry=stats.uniform(0, 0.5)), np.random.default_rng(2)
    steps = [made.y["entry"], rng.uniform(0, 0.5, (n, 4)), np.full(n, np.inf)]
    time, seen = made.y["time"], np.cumsum(np.column_stack(steps), axis=1)
    after = (seen < time[:, None]).sum(axis=1)
    ends = np.array([seen[range(n), after - 1], seen[range(n), after]])
    known = (rng.random(n) < exact) & np.isfinite(ends[1])
    return made.X, slb.make_interval_target(*np.where(known, time, ends), made.y["entry"])


def _biased(n: int, follow_up: float) -> tuple:
    made = _people(n, censoring=stats.uniform(0, follow_up))
    return made.X, made.y


def _compare(
    what: str, model: object, peer: object, most: int, data: Callable, size: Size
) -> Iterator[Line]:
    small, large = data(size(10_000)), data(size(100_000))
    ours = seconds(partial(model.fit, *small))
    yield growth(
        f"From {what}, {len(small[1]):,} × 5", seconds(partial(peer.fit, *small)), ours, most
    )
    yield growth("Ten times the rows", ours, seconds(partial(model.fit, *large)), 15)
    yield smaller("The larger, peak memory", megabytes(partial(model.fit, *large)), 200)


def semiparametric(size: Size) -> Iterator[Line]:
    for exact in (0.0, 0.3):
        what, data = (
            f"ShenTurnbull to IntervalCox, {exact:.0%} exact",
            partial(_visits, exact=exact),
        )
        yield from _compare(what, slb.IntervalCox(), slb.ShenTurnbull(), 15, data, size)
    for censored, follow_up in (("30%", 1.887), ("75%", 0.48)):
        what, data = (
            f'"composite" to "full", {censored} censored',
            partial(_biased, follow_up=follow_up),
        )
        yield from _compare(
            what, slb.LengthBiasedCox("full"), slb.LengthBiasedCox(), 30, data, size
        )
