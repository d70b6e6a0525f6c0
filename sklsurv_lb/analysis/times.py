"""The times at which the curves are reported: where they start, the fixed times, and tau."""

import numpy as np

from .._utils.typing import Array
from ..exceptions import DataError
from ..target import intervals, is_event
from .work import Work

_FOLLOWED = 0.9  # the default tau is before this quantile of every group's last times
_EARLY = 0.02  # a first entry within this share of the whole span counts as one at onset,
_BEFORE_EVENTS = 0.1  # if it is also within this share of the early events' times, and of --at


def observed(y: Array) -> tuple[Array, Array]:
    """Return when each row came under observation, and the last time that it tells of."""
    left, right, entry = intervals(y)
    return np.maximum(entry, 0), np.where(np.isfinite(right), right, left)


def choose_times(work: Work, conditional: bool) -> None:
    """Set the findings' times. A ``conditional`` curve starts at the first entry."""
    found, options, codes = work.found, work.options, work.study.codes
    entry, last = observed(work.study.plain)
    ended = last[is_event(work.study.plain)]
    soon = min([np.quantile(ended if len(ended) else last, 0.1), *options.listed("at")])
    at_onset = entry.min() <= min(_EARLY * last.max(), _BEFORE_EVENTS * soon)
    first = float(entry.min()) if conditional and not at_onset else 0.0
    found.origin = origin = float(max(options.start or 0, first))
    found.risk_times = round_times(origin, last.max(), 10)
    for name in ("at", "tau"):
        early = [time for time in options.listed(name) if time <= origin]
        if early and origin:
            raise DataError(
                f"--{name} {early[0]:g} is not after {origin:g}, where the curves start. Times run "
                "from onset, and not from entry."
            )
    members = [codes == code for code in range(len(work.study.labels))]
    horizon = min(np.quantile(last[rows], _FOLLOWED) for rows in members)
    joined = max(origin, conditional * max(entry[rows].min() for rows in members))
    ends = round_times(joined, horizon, 12)
    found.tau = options.tau or (float(ends[-1]) if len(ends) and ends[-1] > joined else None)
    at = options.listed("at") or [t for t in round_times(joined, horizon, 5) if t > joined]
    found.at = tuple(np.unique(at).tolist())


def round_times(first: float, last: float, most: int) -> Array:
    """Return up to about so many round times in a span."""
    rough = max(last - first, 0) / most or 1.0
    power = int(np.floor(np.log10(rough)))
    steps = np.array([1, 2, 5, 10]) * 10.0**power
    step = steps[np.searchsorted(steps, rough)]
    times = step * np.arange(np.ceil(first / step - 1e-9), np.floor(last / step + 1e-9) + 1)
    return np.array([float(f"{time:.12g}") for time in times]) + 0.0
