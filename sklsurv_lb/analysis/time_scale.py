"""The one detector of what the user has not said of time: that it is age, or has two units."""

from collections.abc import Iterator

import numpy as np

from .._utils.messages import define
from .._utils.messages.entry import fact, set_option
from ..exceptions import Notice, notice
from ..target import Outcome
from .column_words import unit_in_name, words_in
from .options import Options

_OLDEST = 122  # years
_ADULT = 15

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


def doubts_about_time(options: Options, outcome: Outcome) -> Iterator[Notice]:
    """Warn of ages that were not declared, and of follow-up in another unit than entry."""
    if not outcome.entered_late or outcome.cutoff is not None:
        return
    entry, last = outcome.at_risk_from, outcome.last_seen
    is_named_age = "age" in words_in(options.entry or "")
    in_years = np.quantile(entry, 0.05) >= _ADULT and entry.max() <= _OLDEST
    if options.follow_up is not None and options.follow_up_unit is None:
        own = unit_in_name(options.follow_up)
        others = unit_in_name(options.entry) or options.unit
        is_age = (is_named_age or options.has_ages) and entry.max() <= _OLDEST
        others = others or ("years" if is_age else None)
        outlives_everybody = is_age and others == "years" and last.max() > _OLDEST
        if (own and others and own != others) or (outlives_everybody and not own):
            # No cohort is followed for more months than a lifetime has.
            guess = own or ("days" if last.max() > 6 * _OLDEST else "months")
            yield notice(
                "units_mixed", follow_up=options.follow_up, entry=options.entry, unit=guess
            )
            return
    if options.time_scale is not None or options.rates is not None:
        return
    # On no other scale does everybody enter so late, beside the time for which they are followed.
    is_late = np.quantile(entry, 0.01) > 0.4 * np.quantile(last, 0.99)
    is_from_birth = {"birth", "born", "dob", "birthdate"} & set(words_in(options.onset or ""))
    if is_named_age or is_from_birth or (is_late and (in_years or len(entry) >= 30)):
        yield notice("times_may_be_ages")
