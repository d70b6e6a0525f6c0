"""The target ``y``: its builders, the one check that it passes through, and its columns."""

from ..inputs.dates import DAYS_PER_UNIT as DAYS_PER_UNIT
from .accepts import Accepts, ByOption
from .build import (
    check_target,
    has_target_fields,
    make_competing_target,
    make_interval_target,
    make_target,
    target_from_dates,
)
from .outcome import Kind, Outcome
from .rules import fill_open_ends, row_problems
from .unpack import (
    Intervals,
    Observed,
    causes_of,
    entered_late,
    ever_at_risk,
    field,
    for_cause,
    half_step,
    intervals,
    is_event,
    length_biased,
    refuse_fields,
    right_censored,
    windows,
    without,
)

__all__ = [
    "Accepts",
    "ByOption",
    "Intervals",
    "Kind",
    "Observed",
    "Outcome",
    "causes_of",
    "check_target",
    "entered_late",
    "ever_at_risk",
    "field",
    "fill_open_ends",
    "for_cause",
    "half_step",
    "has_target_fields",
    "intervals",
    "is_event",
    "length_biased",
    "make_competing_target",
    "make_interval_target",
    "make_target",
    "refuse_fields",
    "right_censored",
    "row_problems",
    "target_from_dates",
    "windows",
    "without",
]
