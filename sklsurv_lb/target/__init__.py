"""The target ``y``: its builders, the one check that it passes through, and its `Outcome`."""

from ..inputs.dates import DAYS_PER_UNIT as DAYS_PER_UNIT
from .accepts import Accepts as Accepts
from .accepts import ByOption as ByOption
from .accepts import right_censored as right_censored
from .build import check_target as check_target
from .build import has_target_fields as has_target_fields
from .build import make_competing_target as make_competing_target
from .build import make_interval_target as make_interval_target
from .build import make_target as make_target
from .build import target_from_dates as target_from_dates
from .histories import make_multistate_target as make_multistate_target
from .illness import make_illness_death_target as make_illness_death_target
from .onset import delay_target_from_dates as delay_target_from_dates
from .onset import make_current_duration_target as make_current_duration_target
from .outcome import Kind as Kind
from .outcome import Outcome as Outcome
from .rules import fill_open_ends as fill_open_ends
from .rules import row_problems as row_problems
