"""Each group's curve and the figures that are read from it."""

import numpy as np

from .._typing import Array
from ..estimators.nonparametric.product_limit import ProductLimit
from ..solvers.risk_sets import at_risk
from ..target import intervals, is_event, make_target
from ..ties import snap
from .designs.base import Design
from .findings import Group
from .work import Work


def estimate_groups(work: Work, design: Design) -> None:
    """Fit every group, and add it to the findings."""
    found, study, options = work.found, work.study, work.options
    left, right, entry = intervals(study.y)
    last = np.where(np.isfinite(right), right, left)
    found.risk_times = round_times(options.start or max(entry.min(), 0), last.max())
    naive_y = make_target((left + last) / 2, is_event(study.y))
    for code, label in enumerate(study.labels):
        rows = study.codes == code
        y, weight = study.y[rows], None if study.weight is None else study.weight[rows]
        with work.step(f"Group {label!r}", rows, vital=True):
            model = design.fit(work, y, weight)
            resampled = not isinstance(model, ProductLimit)
            limits = model.quantile_interval(**found.resampling if resampled else {})
            naive = model
            if naive_y["time"][rows].max() > (options.start or -1):
                naive = ProductLimit(start=options.start, weight_kind=options.weight_kind)
                naive.fit(None, naive_y[rows], weight)
        beside = None
        with work.step(f"The product-limit curve of {label!r}", rows):
            beside = design.fit_beside(work, y, weight)
        asked = snap(found.risk_times, np.sort(np.append(last, entry)))
        counts = at_risk(asked, last[rows], np.nextafter(entry[rows], -np.inf))
        figures = [label, len(y), int(is_event(y).sum()), *limits.iloc[0], naive.median_]
        found.groups.append(
            Group._make([*figures, counts.astype(int).tolist(), model, naive, beside])
        )


def round_times(first: float, last: float) -> Array:
    """Return up to about eight round times in a span."""
    rough = max(last - first, 0) / 8 or 1.0
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(rough))
    step = steps[np.searchsorted(steps, rough)]
    return step * np.arange(np.ceil(first / step), np.floor(last / step) + 1)
