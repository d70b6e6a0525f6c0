"""The one detector of slips in the time scales and units of a cohort and its table of rates.

A column's name never changes a result. It only says which checks apply.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._utils.choices import DAYS_PER_UNIT
from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataError, Notice, Remedy, notice
from .cohort import Cohort, poisson_limits

_AGE = re.compile(r"(?<![a-z])age(?!n)")
_TIME = re.compile(r"time|year|month|week|day|date|period|calendar|since|follow|durat|^(t|fu|fot)$")
_OLD_AGE = 50  # years, which a table for whole lives reaches
OLDEST = 125  # years, which nobody reaches
_MOST_CODES = 30
_MOST_BEYOND = 0.05  # of the person-time
# A ratio whose whole 95% interval lies outside these is more likely a slip in the unit.
_LEAST_PLAUSIBLE = 1 / 15
_MOST_PLAUSIBLE = 100
# Populations' yearly rates of death at 80 lie well within these. A twelfth or 12 times does not.
_RATES_AT_80 = (0.015, 0.35)

_STATE_SCALE = Remedy(
    "If it is the time of the cohort, say so with an offset of 0 in {setting}.", argument="offsets"
)
define(
    "rate_column_like_group",
    "Column {column!r} of the table of rates holds {values:list}, which look like the codes of "
    "groups, and the cohort has no group of that name.",
    Remedy("Give each subject's, under that name, with {setting}.", argument="by"),
    _STATE_SCALE,
)
define(
    "rate_column_taken_for_time",
    "Column {column!r} of the table of rates has no offset and is no group of the cohort, so it is "
    "taken for the cohort's time.",
    Remedy("If it is a group, give each subject's with {setting}.", argument="by"),
    _STATE_SCALE,
)
define(
    "scale_taken_for_group",
    "{column!r} is given as a group, so each row keeps the rates of one {column!r} throughout.",
    Remedy("If it advances with time, give its value at time 0 in {setting}.", argument="offsets"),
)
define(
    "followed_from_birth",
    "The times are taken for {scale!r}, so {share:.0%} of the rows are followed from birth. If the "
    "times are time on study, the rates are those of the wrong ages.",
    Remedy("Give the age at time 0 with {setting}.", argument="offsets", flag="--age"),
    Remedy("For a birth cohort, give an age of 0 in {setting}.", argument="offsets"),
    Remedy("If the times are ages, give {setting}.", flag="--time-scale", value="age"),
)
define(
    "age_beyond_life",
    "Follow-up reaches {scale!r} of {oldest:,.4g}, and the last band begins at {last:g}. "
    "That is over {most} years in {rows}.",
    "Check that the times, the ages and the bands are in one unit, and that age is not added to "
    "times that are ages already.",
)
define(
    "ages_in_another_unit",
    "The bands of {scale!r} run to {last:,g}, as if in {unit}, but at time 0 nobody is older than "
    "{oldest:.4g}, as if in years.",
    "Put the times, the ages and the table in one unit.",
)
define(
    "rates_unlike_mortality",
    "With {scale!r} in {unit}, the table gives a rate of {rate:.3g} a year at age 80, where a "
    "population's rate of death is about 0.03 to 0.15.",
    "Check that the rates are for all causes, per person and per unit of the cohort's time.",
)
define(
    "time_beyond_last_band",
    "The last band of {scale!r} begins at {last:g}, and {share:.0%} of the person-time lies "
    "over a band's width beyond that. It is given the last band's rates.",
    "Check that scale's unit and its value at time 0, or add later bands.",
)
define(
    "rates_in_another_unit",
    "The rates give {expected:,.4g} expected events against {observed:,.0f} observed, so they "
    "may be in another unit, such as per 100,000. They must be per person and per unit of the "
    "cohort's time.",
    "Rescale the rates, or the times.",
    Remedy("Say what the rates are per with {setting}.", flag="--rates-per"),
)


def is_age(name: Any) -> bool:
    """Say whether a column is named as an age is."""
    return bool(_AGE.search(str(name).casefold()))


def _is_time(name: Any) -> bool:
    return is_age(name) or bool(_TIME.search(str(name).casefold()))


def column_doubts(bounds: dict[Any, Array], matched: list[Any], cohort: Cohort) -> Iterator[Notice]:
    """Refuse a column of codes that would be taken for a time scale, and doubt the like."""
    for name, values in bounds.items():
        if name in cohort.offsets or _is_time(name) or len(values) < 2:
            continue
        are_codes = values[0] in (0, 1) and (np.diff(values) == 1).all()
        if are_codes and len(values) <= _MOST_CODES:
            codes = values.astype(int).tolist()
            raise DataError(notice("rate_column_like_group", column=name, values=codes))
        if any(map(is_age, bounds)):  # so the cohort's time is not the table's main scale
            yield notice("rate_column_taken_for_time", column=name)
    for name in matched:
        is_number = cohort.rate_groups[name].dtype.kind in "iuf"
        if is_number and str(name).casefold().strip("_") in ("age", "year", "period"):
            yield notice("scale_taken_for_group", column=name)


def scale_doubts(cohort: Cohort, bounds: dict[Any, Array]) -> Iterator[Notice]:
    """Yield at most one doubt for each scale, about where the rows lie on it."""
    for scale, lower in bounds.items():
        doubt = _age_doubt(cohort, scale, lower) if is_age(scale) else None
        if doubt := doubt or _beyond_last_band(cohort, scale, lower):
            yield doubt


def _unit_of_ages(lower: Array) -> tuple[str, float] | None:
    """Return the unit in which the bands end in old age, and how many of it make a year."""
    for unit, days in DAYS_PER_UNIT.items():
        per_year = DAYS_PER_UNIT["years"] / days
        if _OLD_AGE <= lower[-1] / per_year <= OLDEST:
            return unit, per_year
    return None


def impossible_ages(cohort: Cohort, bounds: dict[Any, Array]) -> Iterator[Notice]:
    """Yield the one doubt that holds of any bands, and not only of a table of rates."""
    return (doubt for doubt in scale_doubts(cohort, bounds) if doubt.code == "age_beyond_life")


def _age_doubt(cohort: Cohort, scale: Any, lower: Array) -> Notice | None:
    if (found := _unit_of_ages(lower)) is None:
        return None
    unit, per_year = found
    used = cohort.weight > 0
    offset = cohort.offsets.get(scale)
    age = cohort.time if offset is None else cohort.time + offset
    too_old = used & (age > OLDEST * per_year)
    # A stray row is a death that the registry missed, and no slip of the unit.
    if too_old.sum() > 0.01 * used.sum():
        ages = {"oldest": age[used].max(), "last": lower[-1], "most": OLDEST}
        return notice("age_beyond_life", rows=too_old, scale=scale, **ages)
    if offset is None:
        share = np.mean(cohort.entry[used] == 0)
        return notice("followed_from_birth", scale=scale, share=share) if share > 0.5 else None
    oldest = offset[used].max()
    if unit != "years" and 18 < oldest <= OLDEST:
        return notice("ages_in_another_unit", scale=scale, last=lower[-1], unit=unit, oldest=oldest)
    return None


def _beyond_last_band(cohort: Cohort, scale: Any, lower: Array) -> Notice | None:
    """Doubt a table that stops early, taking its last band to be as wide as the one before."""
    total = cohort.weight @ (cohort.time - cohort.entry)
    if len(lower) < 3 or not total:  # too few to say how wide the last was meant to be
        return None
    end = 2 * lower[-1] - lower[-2] - cohort.offsets.get(scale, 0.0)
    share = cohort.weight @ (cohort.time - np.maximum(cohort.entry, end)).clip(0) / total
    if share < _MOST_BEYOND:
        return None
    return notice("time_beyond_last_band", scale=scale, last=lower[-1], share=share)


def unit_doubt(
    cohort: Cohort, bounds: dict[Any, Array], rates: Array, expected: float, *, all_causes: bool
) -> Notice | None:
    """Doubt the unit of the rates, by the events that they imply or by their size in old age."""
    observed = cohort.weight @ cohort.event
    used = cohort.weight[cohort.weight > 0]
    # Sampling weights may be of any size, so the limits are those of the rows' own number.
    per_row = 1.0 if (used == np.rint(used)).all() else used.mean()
    least, most = per_row * np.array(poisson_limits(observed / per_row, 0.95))
    # Young patients do die at 100 times the population's rate, so only their table can be judged.
    is_high = not all_causes and least > _MOST_PLAUSIBLE * expected > 0
    if most < _LEAST_PLAUSIBLE * expected or is_high:
        return notice("rates_in_another_unit", observed=observed, expected=expected)
    by_scale = rates.reshape(len(rates), *map(len, bounds.values()))
    for axis, (scale, lower) in enumerate(bounds.items(), start=1):
        if not is_age(scale) or (found := _unit_of_ages(lower)) is None:
            continue
        unit, per_year = found
        band = np.searchsorted(lower, 80.5 * per_year) - 1
        if band < 0 or lower[band] < 74 * per_year:  # the table has no rate for about that age
            continue
        rate = per_year * np.median(by_scale.take(band, axis))
        # The rate of one cause may be any size. But one that is high, beside ages that are not in
        # years, was probably left as a yearly rate.
        is_high = rate > _RATES_AT_80[1] and (all_causes or unit != "years")
        if is_high or (all_causes and 0 < rate < _RATES_AT_80[0]):
            return notice("rates_unlike_mortality", scale=scale, unit=unit, rate=rate)
    return None
