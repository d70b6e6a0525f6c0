"""Each group's curve and the figures that are read from it."""

from dataclasses import replace
from itertools import compress

import numpy as np

from ..._utils.messages import define
from ..._utils.progress import begin
from ..._utils.typing import Array
from ...estimators.nonparametric.product_limit import ProductLimit
from ...exceptions import DataWarning, notice, warn
from ...inputs.ties import snap
from ...solvers.base.risk_sets import at_risk
from ...target import Outcome, make_target
from ...uncertainty import Estimates, SamplingUnits
from ..designs.base import StudyDesign
from ..estimates import CurveSummary, difference, read_curve
from ..findings import Estimate, Group
from ..state import Analysis
from .base import Topic

define(
    "survival_outside_observation",
    "It is observed only from {first:g} to {last:g}, so survival at {times:list:20} is not given.",
)
define(
    "events_at_entry",
    "Of the {n_events:,} events, {n_left_out:,} have the same time as their entry and are left "
    "out, which can make survival too long.",
    "Use finer times if you have them.",
)
define(
    "group_tiny",
    "The group {group} has only {n:count:subject}. Its figures mean little, and the finding "
    "leaves it out.",
)
define("step_product_limit", "The product-limit curve")
define("step_group_product_limit", "The product-limit curve of {group}")


def estimate_groups(analysis: Analysis, design: StudyDesign) -> None:
    """Fit every group, and add it and its difference from the reference to the findings."""
    begin("estimate")
    study = analysis.study
    findings = analysis.findings
    last = study.first_event.last_seen
    # The naive curve puts an interval-censored event at the middle of its interval.
    midpoints = (study.first_event.left + last) / 2
    naive_outcome = Outcome.of_checked(make_target(midpoints, study.first_event.event))
    risk_times = snap(findings.risk_times, np.sort(np.append(last, study.observed_from)))
    # Those who enter just where the axis starts are counted there.
    just_before = np.nextafter(findings.origin, -np.inf)
    entry = np.where(study.observed_from == findings.origin, just_before, study.observed_from)
    is_linked = study.clustered.links(study.codes)
    figures = {}
    for label, rows in zip(study.labels, study.group_masks(), strict=True):
        counts = at_risk(risk_times, last[rows], entry[rows]).astype(int).tolist()
        outcome = study.clustered.group(rows, is_linked=is_linked)
        group, figures[label] = _estimate_group(
            analysis, design, label, rows, outcome, naive_outcome, counts
        )
        findings.groups.append(group)
    _warn_of_events_at_entry(analysis)
    comparable = design.comparable_groups(analysis)
    if comparable[study.reference]:
        reference = findings.groups[study.reference]
        others = [
            group for group in compress(findings.groups, comparable) if group is not reference
        ]
        shared_df = SamplingUnits.of(study.clustered).correction().df if is_linked else None
        findings.differences = [
            difference(
                findings,
                [group, reference],
                [figures[group.label], figures[reference.label]],
                shared_df,
            )
            for group in others
        ]


def _warn_of_events_at_entry(analysis: Analysis) -> None:
    """Warn if over 1% of the events are in rows that were left out as never at risk."""
    if not any(warning.code == "never_at_risk" for warning in analysis.findings.warnings):
        return
    outcome = analysis.study.first_event
    n_events = int(outcome.event.sum())
    n_left_out = int((outcome.event & (outcome.at_risk_from >= outcome.last_seen)).sum())
    if n_left_out > max(0.01 * n_events, 1):
        analysis.warn(notice("events_at_entry", n_left_out=n_left_out, n_events=n_events))


def _estimate_group(
    analysis: Analysis,
    design: StudyDesign,
    label: str,
    rows: Array,
    outcome: Outcome,
    naive_outcome: Outcome,
    n_at_risk: list[int],
) -> tuple[Group, Estimates]:
    """Return a group, and its figures as differences need them."""
    study = analysis.study
    options = analysis.options
    findings = analysis.findings
    weight = study.weight_of(rows)
    curve_step = notice("step_curve")
    product_limit_step = notice("step_product_limit")
    if options.group is not None:
        curve_step = notice("step_group_curve", group=findings.group_name(label))
        product_limit_step = notice("step_group_product_limit", group=findings.group_name(label))

    code = study.labels.index(label)
    is_tiny = bool(study.is_tiny[code])
    if is_tiny:
        analysis.warn(
            notice("group_tiny", group=findings.group_name(label), n=study.n_subjects(rows))
        )
    # A tiny group does not hold back the others' start, and may have left before it.
    has_left = is_tiny and outcome.left.max() <= (findings.start or -1)
    if has_left:
        unstarted = replace(findings, chosen_start=None, options=replace(options, start=None))
        analysis = replace(analysis, findings=unstarted)

    with analysis.step(curve_step, rows, vital=True):
        model = design.fit_curve(analysis, outcome)
        summary = read_curve(model, findings, design.most_band_steps(len(study)))
        window = design.window(model)
        if has_left:
            summary = _withheld(summary)
        observed = rows & design.observed_rows(study)
        first = study.observed_from[observed].min() if design.conditions_on_entry else 0.0
        last = study.first_event.last_seen[observed].max()
        survival = _where_observed(summary.survival, first, last, window)
        naive = model
        if naive_outcome.time[rows].max() > (findings.start or -1):
            naive = ProductLimit(start=findings.start, weight_kind=options.weight_kind)
            naive.fit(None, naive_outcome.y[rows], weight)
    product_limit = None
    with analysis.step(product_limit_step, rows):
        product_limit = design.fit_product_limit(analysis, outcome)
    median, lower, upper = summary.median
    group = Group(
        label=label,
        n=study.n_subjects(rows),
        events=int(outcome.event.sum()),
        median=median,
        lower=lower,
        upper=upper,
        naive_median=np.nan if study.has_pieces or has_left or options.has_ages else naive.median_,
        at_risk=n_at_risk,
        model=model,
        naive=naive,
        product_limit=product_limit,
        survival=survival,
        mean=summary.mean,
        band=summary.band,
        window=window,
        is_tiny=is_tiny,
        is_fragile=design.has_risk_sets and _is_fragile(analysis, code, median),
    )
    return design.complete_group(analysis, group, outcome), summary.figures


def _where_observed(
    survival: list[Estimate], first: float, last: float, window: tuple[float, float] | None
) -> list[Estimate]:
    """Withhold survival at times when nobody in a group was observed, unless none is left.

    A registry's curve always ends at 0, which says nothing of times after its window closes.
    """
    closes = np.inf if window is None else window[1]
    unobserved = [
        figure.time
        for figure in survival
        if not first <= figure.time <= closes or (figure.time > last and figure.estimate > 0)
    ]
    if unobserved:
        times = [int(time) if time.is_integer() else time for time in unobserved]
        problem = notice("survival_outside_observation", first=first, last=last, times=times)
        warn(DataWarning(problem))
    return [
        Estimate(figure.time, np.nan, np.nan, np.nan) if figure.time in unobserved else figure
        for figure in survival
    ]


def _is_fragile(analysis: Analysis, code: int, median: float) -> bool:
    """Say whether a group has an event in a thin risk set, or an empty one, before its figures."""
    support = analysis.study.support
    start = analysis.findings.start or -np.inf
    until = max(analysis.horizon, median) if np.isfinite(median) else analysis.horizon
    events = support.fragile_events
    group, empty_from, empty_until = support.breaks
    has_event = (events.group == code) & (start < events.time) & (events.time <= until)
    has_break = (group == code) & (start < empty_until) & (empty_from < until)
    return bool(has_event.any() or has_break.any())


def _withheld(summary: CurveSummary) -> CurveSummary:
    """Return a summary with no figures."""
    survival = [Estimate(figure.time, np.nan, np.nan, np.nan) for figure in summary.survival]
    mean = None if summary.mean is None else Estimate(summary.mean.time, np.nan, np.nan, np.nan)
    return CurveSummary([np.nan] * 3, survival, mean, summary.band, summary.figures)


TOPIC = Topic[None]("curves", estimate_groups)
