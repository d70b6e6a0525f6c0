"""The times at which the curves are reported: where they start, the fixed times, and tau."""

import numpy as np

from .._utils.typing import Array
from ..exceptions import DataError, notice
from .state import Analysis

_FOLLOWED = 0.9  # the default tau is before this quantile of every group's last times
_EARLY = 0.02  # a first entry within this share of the whole span counts as one at onset,
_BEFORE_EVENTS = 0.1  # if it is also within this share of the early events' times, and of --at


def choose_times(analysis: Analysis, conditions_on_entry: bool) -> None:
    """Set the findings' ``origin``, ``risk_times``, ``tau`` and ``at``."""
    options = analysis.options
    findings = analysis.findings
    entry = analysis.study.observed_from
    last = analysis.study.first_event.last_seen
    first_entry = _first_entry(analysis) if conditions_on_entry else 0.0
    origin = float(max(options.start or 0, first_entry))
    for option in ("at", "tau"):
        for time in options.listed(option):
            if time <= origin:
                raise DataError(
                    notice("time_not_after_origin", option=option, time=time, origin=origin)
                )
    findings.origin = origin
    findings.risk_times = round_times(origin, last.max(), 10)

    # The defaults lie where every group is under observation.
    masks = analysis.study.group_masks()
    shared_until = min(np.quantile(last[rows], _FOLLOWED) for rows in masks)
    shared_from = origin
    if conditions_on_entry:
        shared_from = max(origin, *(entry[rows].min() for rows in masks))
    ends = [time for time in round_times(shared_from, shared_until, 12) if time > shared_from]
    findings.tau = options.tau or (float(ends[-1]) if ends else None)
    default_at = [time for time in round_times(shared_from, shared_until, 5) if time > shared_from]
    findings.at = tuple(np.unique(options.listed("at") or default_at).tolist())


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
