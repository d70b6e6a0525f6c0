"""Whether the times are ages, and the doubts about their scale and unit."""

import re
from collections.abc import Iterator

import numpy as np

from .._utils.messages import define
from .._utils.messages.entry import fact, set_option
from ..exceptions import Notice, notice
from ..rates.slips import OLDEST
from ..target import Outcome
from .column_words import unit_in_name, words_in
from .options import Options

_ADULT = 15
_BIRTH = re.compile("bi?rth|born|dob|bdat|bday", re.IGNORECASE)

define(
    "times_may_be_ages",
    "The times seem to be ages, so this report is worded and checked for the wrong scale.",
    set_option("If they are, give {setting}.", "time_scale", "age"),
    set_option("If not, give {setting}.", "time_scale", "onset"),
)
define(
    "units_mixed",
    "{follow_up!r} was added to {entry!r}, but they seem to have different units, which would make "
    "every figure wrong.",
    set_option("Give the unit of the first, as with {setting}.", "follow_up_unit", fact("unit")),
)
define(
    "ages_start_at_birth",
    "With {arg.born} alone the times are taken for ages, so {share:.0%} of the rows are followed "
    "from birth. If they are time on study, every age and calendar year here is wrong.",
    set_option("For time on study, name the date at time 0 with {setting}.", "year"),
    set_option("For a birth cohort, give {setting}.", "time_scale", "age"),
)
define(
    "onset_taken_for_birth",
    "The times are said to be ages, but they run from {onset!r}. Unless that is the date of birth, "
    "every age here is wrong.",
    "For age as the time scale, give the birth as {arg.onset} and the start of follow-up as "
    "{arg.enrolled}. If it is the birth, name it with {arg.born} too.",
)
define(
    "times_outlast_life",
    "The times are taken for years, but they run to {longest:,.0f}, which is more than a lifetime.",
    set_option("Give their unit, as with {setting}.", "unit", fact("unit")),
)


def times_are_ages(options: Options) -> bool:
    """Say whether the times are ages: as stated, or because nothing else gives rates an age."""
    if options.time_scale is not None:
        return options.has_ages
    has_other_scale = any(name is not None for name in (options.onset, options.age, options.year))
    return (options.rates is not None or options.born is not None) and not has_other_scale


def doubts_about_time(options: Options, outcome: Outcome) -> Iterator[Notice]:
    """Yield any one doubt about the unit or the scale of times that no period has cut."""
    if outcome.cutoff is not None:
        return
    for check in (_mixed_units, _too_long_for_years, _onset_not_birth, _other_scale):
        if (doubt := check(options, outcome)) is not None:
            yield doubt
            return


def _likely_unit(longest: float) -> str:
    """Guess the unit of times too long for years. None are more months than half a lifetime has."""
    return "days" if longest > 6 * OLDEST else "months"


def _mixed_units(options: Options, outcome: Outcome) -> Notice | None:
    """Doubt that the follow-up is in the unit of the entry to which it was added."""
    if not outcome.entered_late or options.follow_up is None or options.follow_up_unit is not None:
        return None
    longest = outcome.last_seen.max()
    own = unit_in_name(options.follow_up)
    is_named_age = "age" in words_in(options.entry or "")
    is_age = (is_named_age or times_are_ages(options)) and outcome.at_risk_from.max() <= OLDEST
    others = unit_in_name(options.entry) or options.unit or ("years" if is_age else None)
    outlives_everybody = is_age and others == "years" and longest > OLDEST
    if (own and others and own != others) or (outlives_everybody and not own):
        unit = own or _likely_unit(longest)
        return notice("units_mixed", follow_up=options.follow_up, entry=options.entry, unit=unit)
    return None


def _too_long_for_years(options: Options, outcome: Outcome) -> Notice | None:
    """Doubt times that are set against ages or the calendar as if they were years."""
    # A table of rates has its own check of ages, but sees only what a period leaves.
    is_unchecked = options.period or (not options.rates and (options.age or options.born))
    if not is_unchecked or options.onset or options.unit not in (None, "years"):
        return None
    last = outcome.last_seen
    if np.mean(last > OLDEST) <= 0.01:  # a stray row is no slip of the unit
        return None
    return notice("times_outlast_life", longest=last.max(), unit=_likely_unit(last.max()))


def _onset_not_birth(options: Options, outcome: Outcome) -> Notice | None:
    """Doubt ages that run from a date, such as a diagnosis, from which everybody is followed."""
    if not options.has_ages or options.onset is None or options.born or outcome.entered_late:
        return None
    if _BIRTH.search(options.onset):
        return None
    return notice("onset_taken_for_birth", onset=options.onset)


def _other_scale(options: Options, outcome: Outcome) -> Notice | None:
    """Doubt what `times_are_ages` decided, unless the user has said so or rates will check it."""
    if options.time_scale or options.age or options.rates:
        return None
    entry, last = outcome.at_risk_from, outcome.last_seen
    if times_are_ages(options):
        share = np.mean(entry <= 0)
        return notice("ages_start_at_birth", share=share) if share > 0.5 else None
    if not outcome.entered_late:
        return None
    is_named_age = "age" in words_in(options.entry or "")
    in_years = np.quantile(entry, 0.05) >= _ADULT and entry.max() <= OLDEST
    # On no other scale does everybody enter so late, beside the time for which they are followed.
    is_late = np.quantile(entry, 0.01) > 0.4 * np.quantile(last, 0.99)
    is_from_birth = {"birth", "born", "dob", "birthdate"} & set(words_in(options.onset or ""))
    if is_named_age or is_from_birth or (is_late and (in_years or len(entry) >= 30)):
        return notice("times_may_be_ages")
    return None
