"""A study's follow-up in years, as the functions of `rates` take it."""

from typing import Any, NamedTuple

import pandas as pd

from .._utils.messages import define
from .._utils.messages.entry import set_option
from .._utils.typing import Array
from ..exceptions import DataError, notice
from ..target import make_target
from .designs.base import StudyDesign
from .origins import years_per_unit
from .state import Analysis

define(
    "rates_need_follow_up",
    "Rates need exact times at risk, without visits, a cutoff or a model of entry.",
    set_option("For right-censored times, give {setting}.", "design", "truncated"),
)


class InYears(NamedTuple):
    """The rows, for the main cause if causes compete.

    Attributes
    ----------
    y : target
    observed_from : numpy.ndarray
    offsets : pandas.DataFrame
        Age and calendar time at time 0, where they are known.
    table, matched : pandas.DataFrame or None
        The reference rates, and each row's groups in them.
    cause : str or None
    """

    y: Array
    observed_from: Array
    offsets: pd.DataFrame
    table: Any
    matched: Any
    cause: str | None

    @classmethod
    def of(cls, analysis: Analysis, design: StudyDesign) -> "InYears":
        """Convert a study that has origins."""
        study = analysis.study
        assert study.origins is not None
        if not design.counts_events:
            raise DataError(notice("rates_need_follow_up"))
        cause = study.causes[0] if study.causes else None
        outcome = study.outcome if cause is None else study.outcome.for_cause(cause)
        years = years_per_unit(analysis.options)
        entry = None if outcome.entry is None else outcome.entry * years
        y = make_target(outcome.time * years, outcome.event, entry)
        offsets = study.origins.years.loc[study.lines].reset_index(drop=True)
        table = matched = None
        if study.rates is not None:
            table = study.rates.table
            matched = study.rates.groups.loc[study.lines].reset_index(drop=True)
        return cls(y, study.observed_from * years, offsets, table, matched, cause)

    def placing(self, rows: Any = slice(None)) -> dict[str, pd.DataFrame]:
        """Return the arguments that place some rows in the table of rates."""
        scales = [name for name in self.offsets if name in self.table]
        return {"offsets": self.offsets.loc[rows, scales], "match": self.matched[rows]}
