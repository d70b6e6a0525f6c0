"""Events, person-years and rates in bands of age, of the calendar and of time since entry."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._utils.choices import DAYS_PER_UNIT
from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import collect_warnings, notice, warn
from ...rates.expected import smr
from ...rates.period import has_time_of_day
from ...rates.person_time import person_years, split
from ...rates.slips import OLDEST
from ..designs.base import StudyDesign
from ..in_years import InYears
from ..origins import as_years
from ..state import Analysis
from ..time_scale import times_are_ages
from .base import Topic

_MOST_BANDS = 10
_STRAY = 0.01  # the share of rows that is no slip of a whole column
_YEARS_SINCE = np.array([0.0, 1, 2, 5, 10, 20, 30, 40])

define("step_bands", "The rates by band")
define(
    "ages_outlast_life",
    "Adding the times to {column!r} gives ages of up to {oldest:.0f}, so the rates by age are "
    "wrong.",
    "Check that it is the age at time 0, and not at entry or at the end. If the times are not in "
    "years, give their unit with {arg.unit}.",
)


class Bands(NamedTuple):
    """All the rows together, on each time scale in turn.

    Attributes
    ----------
    tables : dict of pandas.DataFrame
        By scale: "age", "year", and "since_onset" or "since_entry". Each is what
        `rates.person_years` gives, with any ``expected`` and ``smr`` and its limits. All is in
        years.
    cause : str or None
        Where causes compete, the one that is counted.
    """

    tables: dict[str, pd.DataFrame]
    cause: str | None


def count_by_band(analysis: Analysis, design: StudyDesign) -> Bands | None:
    """Split the follow-up on each scale that is known."""
    options = analysis.options
    study = analysis.study
    if not (options.rates or options.age or options.born):
        return None
    rows = InYears.of(analysis, design)
    offsets = {name: column.to_numpy() for name, column in rows.offsets.items()}
    if not times_are_ages(options):
        offsets["since_onset"] = np.zeros(len(rows.y))
    else:
        offsets = {"age": np.zeros(len(rows.y))} | offsets
        if not study.has_pieces and options.period is None:
            offsets["since_entry"] = -rows.observed_from
    # A table of rates has its own check of ages, and times that are too long have theirs.
    if options.age and rows.table is None and np.mean(rows.y["time"] > OLDEST) <= _STRAY:
        reached = offsets["age"] + rows.y["time"]
        if np.mean(reached > OLDEST) > _STRAY:
            analysis.warn(notice("ages_outlast_life", column=options.age, oldest=reached.max()))
    tables = {}
    with collect_warnings() as caught:  # the curves and any overall ratio give most of them
        for scale, offset in offsets.items():
            last = offset + rows.y["time"]
            bounds = _breaks(scale, offset + rows.observed_from, last)
            if scale == "year" and study.origins is not None and study.origins.from_dates:
                bounds = _new_years(bounds, last)
            breaks = {scale: bounds}
            table = person_years(rows.y, breaks, offsets={scale: offset})
            if study.survey_weight is not None:
                pieces = split(rows.y, breaks, offsets={scale: offset})
                weight = study.survey_weight[pieces["row"]]
                sums = pieces[["event", "person_time"]].mul(weight, axis=0).groupby(pieces[scale])
                table[["events", "person_time"]] = sums.sum().reindex(table.index).to_numpy()
                table["rate"] = table["events"] / table["person_time"]
            if rows.table is not None:
                placing = rows.placing()
                placing["offsets"] = placing["offsets"].assign(**{scale: offset})
                ratios = smr(rows.y, rows.table, breaks=breaks, **placing).iloc[:-1]
                ratios = ratios.set_axis(ratios.index.astype(float)).reindex(table.index)
                table[["expected", "smr", "smr_lower", "smr_upper"]] = ratios[
                    ["expected", "ratio", "lower", "upper"]
                ]
            if study.survey_weight is not None or study.cluster is not None:
                # Poisson limits take the events to be independent counts.
                table[table.columns[table.columns.str.endswith(("lower", "upper"))]] = np.nan
            table.index = pd.Index(np.round(table.index), name=table.index.name)  # as new years are
            tables[scale] = table[table["person_time"] > 0]
    lost = [warning for warning in caught if warning.notice.code == "rows_of_no_length"]
    if lost and rows.table is None:
        with analysis.step(notice("step_bands")):
            warn(lost[0])
    return Bands(tables, rows.cause)


def _breaks(scale: str, first: Array, last: Array) -> Array:
    """Return round lower bounds that cover the follow-up."""
    low, high = first.min(), last.max()
    if scale.startswith("since"):
        return _YEARS_SINCE[: max(np.searchsorted(_YEARS_SINCE, high), 1)]
    step = next((step for step in (1, 5, 10, 20) if high - low <= _MOST_BANDS * step), 20)
    return low // step * step + step * np.arange(min((high - low) // step + 2, 2 * _MOST_BANDS))


def _new_years(years: Array, last: Array) -> Array:
    """Return where these years begin among dates, which is up to two days from the whole number.

    As for a period, a death on 1 January ends a day at risk that began on the date before.
    """
    years = np.append(2 * years[0] - years[1], years)  # lest a bound move past the first entry
    days = (years - 1970).astype(int).astype("datetime64[Y]").astype("datetime64[D]").astype(float)
    ends = (last - as_years(np.zeros(1))) * DAYS_PER_UNIT["years"]
    return as_years(days - (not has_time_of_day(ends).any()))


TOPIC = Topic("bands", count_by_band, needs=("rates",))
