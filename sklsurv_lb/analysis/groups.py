"""Each group's curve and the figures that are read from it."""

from typing import Any

import numpy as np

from ..estimators.nonparametric.product_limit import ProductLimit
from ..exceptions import DataWarning, warn
from ..inputs.ties import snap
from ..solvers.base.risk_sets import at_risk
from ..target import intervals, is_event, make_target
from .designs.base import Design
from .estimates import difference
from .findings import Estimate, Findings, Group
from .times import observed
from .work import Work

_UNWATCHED = 0.2  # the share of the time up to tau that may pass before a group's first entry


def estimate_groups(work: Work, design: Design) -> None:
    """Fit every group, and add it and its difference from the reference to the findings."""
    found, study, options = work.found, work.study, work.options
    entry, last = observed(study.plain)
    naive_y = make_target((intervals(study.plain).left + last) / 2, is_event(study.y))
    asked = snap(found.risk_times, np.sort(np.append(last, entry)))
    # Those who enter just where the axis starts are counted there.
    opens = np.where(entry == found.origin, np.nextafter(found.origin, -np.inf), entry)
    for code, label in enumerate(study.labels):
        rows, name = study.codes == code, found.name(label)
        y, weight = study.y[rows], None if study.weight is None else study.weight[rows]
        with work.step("The curve" if options.group is None else f"Group {name}", rows, vital=True):
            naive = model = design.fit(work, y, weight)
            median, survival, mean, band = design.read_curve(work, model)
            first = entry[rows].min() * design.conditional
            closes = getattr(model, "window_", (0, np.inf))[1]
            survival = _where_observed(found, survival, first, last[rows].max(), closes)
            if naive_y["time"][rows].max() > (options.start or -1):
                naive = ProductLimit(start=options.start, weight_kind=options.weight_kind)
                naive.fit(None, naive_y[rows], weight)
        beside = None
        with work.step(f"The product-limit curve of {name}", rows):
            beside = design.fit_beside(work, y, weight)
        counts = at_risk(asked, last[rows], opens[rows]).astype(int).tolist()
        figures: list[Any] = [label, len(y), int(is_event(y).sum()), *median, naive.median_, counts]
        figures += [model, naive, beside, survival, mean, band]
        found.groups.append(design.complete(work, Group(*figures), y))
    reference = found.groups[study.reference]
    if design.are_comparable(work):
        found.differences = [difference(g, reference) for g in found.groups if g is not reference]


def _where_observed(
    found: Findings, survival: list[Estimate], first: float, last: float, closes: float
) -> list[Estimate]:
    """Withhold survival at times when nobody in a group was observed, unless none is left.

    A registry's curve always ends at 0, which says nothing of times after it ``closes``.
    """
    unseen = [
        own.time
        for own in survival
        if not first <= own.time <= closes or (own.time > last and own.estimate > 0)
    ]
    if unseen:
        times = ", ".join(f"{time:g}" for time in unseen)
        span = f"It is observed only from {first:g} to {last:g}"
        warn(DataWarning(f"{span}, so survival at {times} is not given."))
    can_start = found.options.cutoff is None
    if can_start and found.tau and first - found.origin > _UNWATCHED * (found.tau - found.origin):
        message = (
            f"Nobody enters before time {first:g}, and its curve and mean assume no events until "
            f"then. Set start={first:g} or later to compare those who reach that time."
        )
        warn(DataWarning(message))
    return [Estimate(s.time, *[np.nan] * 3) if s.time in unseen else s for s in survival]
