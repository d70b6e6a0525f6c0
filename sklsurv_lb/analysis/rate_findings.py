"""The findings about counts of events: against reference rates, and of events that recur."""

from typing import Any, NamedTuple

import pandas as pd


class ExpectedEvents(NamedTuple):
    """The cohort against a table of reference rates.

    Attributes
    ----------
    ratios : pandas.DataFrame
        What `rates.smr` gives, with a row for each group and, if they are several, a last for all.
        Person-time is in years.
    curves : list of pandas.DataFrame
        For each group, by years since entry: ``expected``, ``observed``, ``lower`` and ``upper``.
        It is empty where a subject may have several rows.
    matched_on : list of str
        The table's time scales and groups.
    cause : str or None
        Where causes compete, the one that is counted.
    """

    ratios: pd.DataFrame
    curves: list[pd.DataFrame]
    matched_on: list[str]
    cause: str | None


class MeanCounts(NamedTuple):
    """Each group's mean number of recurrent events.

    Attributes
    ----------
    models : dict of MeanCumulativeCount
        By the group's label.
    tables : dict of pandas.DataFrame
        Their figures at the fixed times, with NaN outside a group's follow-up.
    test : HypothesisResult or None
        The robust log-rank test of all the events.
    """

    models: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    test: Any
