"""The parametric and spline models, with standard errors, beside lifelines'."""

from collections.abc import Iterator
from functools import partial

import lifelines
import numpy as np
from cases import Size, cohort
from measure import Line, faster, growth, seconds

import sklsurv_lb as slb
from sklsurv_lb import interop


def smooth(size: Size) -> Iterator[Line]:
    made, larger = cohort(size(10_000), columns=5), cohort(10 * size(10_000), columns=5)
    X, y, frame = made.X, made.y, interop.to_lifelines_frame(made.y, made.X)
    rows, aft = f"{len(y):,} × 5", lifelines.WeibullAFTFitter
    spline = partial(lifelines.CoxPHFitter, baseline_estimation_method="spline", n_baseline_knots=4)
    for model, peer, name, least in (
        (slb.ParametricSurvival(), aft, "WeibullAFTFitter", 25),
        (slb.SplineSurvival(), spline, "spline CoxPHFitter", 20),
    ):
        ours = seconds(lambda model=model: model.fit(X, y).summary())
        theirs = seconds(lambda peer=peer: peer().fit(frame, "time", "event", entry_col="entry"))
        yield faster(f"{type(model).__name__}, {rows} with entry; {name}", ours, theirs, least)
        more = seconds(lambda model=model: model.fit(larger.X, larger.y).summary())
        yield growth("Ten times the rows", ours, more, 15)

    left = np.maximum(np.floor(y["time"] * 4) / 4, 1e-3)
    right = np.where(y["event"], left + 0.25, np.inf)
    visits = frame.drop(columns=["time", "event", "entry"]).assign(left=left, right=right)
    target = slb.make_interval_target(left, right)
    ours = seconds(lambda: slb.ParametricSurvival().fit(X, target).summary())
    theirs = seconds(lambda: aft().fit_interval_censoring(visits, "left", "right"))
    yield faster(f"ParametricSurvival, {rows} with intervals; WeibullAFTFitter", ours, theirs, 25)
