"""The times at which the curves are reported: where they start, the fixed times, and tau."""

from itertools import compress

import numpy as np

from .._utils.messages import define
from .._utils.messages.entry import set_option
from .._utils.typing import Array
from ..exceptions import DataError, notice
from .designs.base import StudyDesign
from .state import Analysis

_ROUNDING = 0.03  # the share of the remaining span that a start may give up to be round
_EARLY = 0.02  # a first entry within this share of the whole span counts as one at onset,
_BEFORE_EVENTS = 0.1  # if it is also within this share of the early events' times, and of --at

define(
    "times_suit_shown_unit",
    "{option:arg} is in the study's {unit}, but its times seem to be meant in {shown}.",
    "In {unit} they would be {times}.",
)
define(
    "time_not_after_origin",
    "{option:arg} {time:g} is not after {origin:g}, where the curves start. Times run from "
    "onset, and not from entry.",
)
define(
    "start_chosen",
    "The curves are of those who reach time {start:g}. Before then too few are under "
    "observation, in some group if there are groups, for a curve to be trusted. Rank tests and "
    "hazard ratios use all times.",
    set_option("To start at another time, give {arg.start}.", "start"),
)


def choose_times(analysis: Analysis, design: StudyDesign) -> None:
    """Set the findings' ``chosen_start``, ``origin``, ``risk_times``, ``tau`` and ``at``."""
    study = analysis.study
    options = analysis.options
    findings = analysis.findings
    last = study.first_event.last_seen
    if design.has_risk_sets and options.start is None:
        findings.chosen_start = _sound_start(analysis)
    if findings.chosen_start is not None:
        analysis.warn(notice("start_chosen", start=findings.chosen_start))
    first_entry = _first_entry(analysis) if design.conditions_on_entry else 0.0
    origin = float(max(findings.start or 0, first_entry))
    for option in ("at", "tau"):
        for time in options.listed(option):
            if time <= origin:
                raise DataError(
                    notice("time_not_after_origin", option=option, time=time, origin=origin)
                )
        _doubt_unit(analysis, option)
    findings.origin = origin
    family_fit = findings.family_fit
    axis_end = last.max() if family_fit is None else family_fit.axis_end
    scale = options.shown_per_unit

    def round_in_shown_unit(first: float, last: float, most: int) -> Array:
        return round_times(first * scale, last * scale, most) / scale

    findings.risk_times = round_in_shown_unit(origin, axis_end, 10)

    # The defaults lie where every group that is not tiny is under observation.
    shared_until = study.followed_until if family_fit is None else family_fit.reported_until
    observed = design.observed_rows(study)
    if family_fit is None:
        masks = [rows & observed for rows in compress(study.group_masks(), ~study.is_tiny)]
        shared_until = min([shared_until, *(last[rows].max() for rows in masks if rows.any())])
    shared_from = origin
    if design.conditions_on_entry and len(study.support.group):  # if not, the curve says why
        shared_from = study.support.first[~study.support.is_tiny].max(initial=origin)
    ends = [t for t in round_in_shown_unit(shared_from, shared_until, 12) if t > shared_from]
    findings.tau = options.tau or (float(ends[-1]) if ends else None)
    event_times = last[study.first_event.event]
    if options.has_ages and len(event_times):  # decades may pass from the first entry to the events
        early = float(np.quantile(event_times, 0.05))
        shared_from = max(shared_from, early) if early < shared_until else shared_from
    default_at = [t for t in round_in_shown_unit(shared_from, shared_until, 5) if t > shared_from]
    findings.at = tuple(np.unique(options.listed("at") or default_at).tolist())


def _doubt_unit(analysis: Analysis, option: str) -> None:
    """Warn of times that lie outside follow-up as they stand, and inside it in the shown unit."""
    options = analysis.options
    outcome = analysis.study.first_event
    times = options.listed(option)
    if not times or options.shown_per_unit == 1 or not outcome.event.any():
        return
    end = outcome.last_seen.max()
    # An early time is a fair question if events are then common.
    early = min(_EARLY * end, np.quantile(outcome.last_seen[outcome.event], 0.05))
    meant = [time / options.shown_per_unit for time in times]
    if not early <= max(times) <= end and early <= max(meant) <= end:
        problem = notice(
            "times_suit_shown_unit",
            option=option,
            unit=analysis.findings.unit,
            shown=options.show_unit,
            times=",".join(f"{time:g}" for time in meant),
        )
        analysis.warn(problem)


def _sound_start(analysis: Analysis) -> float | None:
    """Return a round time from which the curves are sound, if they need one and there is one.

    It must leave something of every group, and come before the times that the user asked about.
    """
    support = analysis.study.support
    asked = analysis.options.listed("at") + analysis.options.listed("tau")
    start = None
    while (sound := support.sound_start(start, analysis.horizon)) is not None:
        latest = min([support.last[~support.is_tiny].min(), *asked])
        if not (start or 0) < sound < latest:
            return None
        slack = min(sound / 2, _ROUNDING * (latest - sound))
        scale = analysis.options.shown_per_unit
        start = max(_rounded_up(sound * scale, slack * scale) / scale, sound)
    return start


def _rounded_up(time: float, slack: float) -> float:
    """Return the number of fewest digits from ``time`` to ``time + slack``."""
    for power in range(int(np.log10(time)) + 1, int(np.log10(time)) - 12, -1):
        step = 10.0**power
        rounded = float(f"{np.ceil(time / step - 1e-9) * step:.12g}")
        if time <= rounded <= time + slack:
            return rounded
    return time


def _first_entry(analysis: Analysis) -> float:
    """Return the first entry, or 0 if it is so early that it makes no difference."""
    outcome = analysis.study.first_event
    last = outcome.last_seen
    event_times = last[outcome.event] if outcome.event.any() else last
    early_time = min([np.quantile(event_times, 0.1), *analysis.options.listed("at")])
    first = float(analysis.study.observed_from.min())
    return 0.0 if first <= min(_EARLY * last.max(), _BEFORE_EVENTS * early_time) else first


def round_times(first: float, last: float, most: int) -> Array:
    """Return up to about ``most`` times in a span, in steps of 1, 2 or 5 times a power of 10."""
    rough_step = max(last - first, 0) / most or 1.0
    steps = np.array([1, 2, 5, 10]) * 10.0 ** int(np.floor(np.log10(rough_step)))
    step = steps[np.searchsorted(steps, rough_step)]
    times = step * np.arange(np.ceil(first / step - 1e-9), np.floor(last / step + 1e-9) + 1)
    # Twelve digits make 3 × 0.1 into 0.3, and adding 0 makes −0 into 0.
    return np.array([float(f"{time:.12g}") for time in times]) + 0.0
