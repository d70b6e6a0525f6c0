"""Observed against expected events, and the expected curve beside the observed."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._utils.choices import DAYS_PER_UNIT
from ..._utils.typing import Array
from ...estimators.nonparametric.product_limit import ProductLimit
from ...exceptions import DataError, collect_warnings, notice
from ...rates.expected import expected_survival, smr
from ...target import make_target
from ..designs.base import StudyDesign
from ..state import Analysis
from .base import Topic

OPTIONS = {
    "rates": {
        "takes": "FILE",
        "help": "expected events from a table of age, any year and groups, and rate a person-year",
    },
    "born": {
        "takes": "COL",
        "help": "date of birth, or decimal year; with --time, the times are ages",
        "needs": ["rates"],
    },
}

_CURVE_POINTS = 200
_FOLLOWED = 0.95  # the quantile of follow-up at which the curves stop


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


def compare_with_rates(analysis: Analysis, design: StudyDesign) -> ExpectedEvents | None:
    """Count each group's events, or those of the main cause, against the reference rates."""
    study = analysis.study
    if study.rates is None:
        return None
    if not design.counts_events:
        raise DataError(notice("rates_need_follow_up"))
    table = study.rates.table
    cause = study.causes[0] if study.causes else None
    outcome = study.outcome if cause is None else study.outcome.for_cause(cause)
    years = DAYS_PER_UNIT[analysis.findings.unit or "years"] / DAYS_PER_UNIT["years"]
    entry = None if outcome.entry is None else outcome.entry * years
    y = make_target(outcome.time * years, outcome.event, entry)
    offsets = study.rates.offsets.loc[study.lines].reset_index(drop=True)
    matched = study.rates.groups.loc[study.lines].reset_index(drop=True)

    def ratio_of(rows: Array) -> pd.Series:
        return smr(y[rows], table, offsets=offsets[rows], by=matched[rows]).iloc[-1]

    def curves_of(rows: Array) -> pd.DataFrame:
        follow_up = (y["time"] - study.observed_from * years)[rows]
        times = np.linspace(0, np.quantile(follow_up, _FOLLOWED), _CURVE_POINTS)
        expected = expected_survival(y[rows], table, times, offsets=offsets[rows], by=matched[rows])
        cluster = None if study.cluster is None else study.cluster[rows]
        observed = ProductLimit().fit(make_target(follow_up, y["event"][rows]), cluster=cluster)
        band = observed.confidence_interval(times).rename(columns={"estimate": "observed"})
        return band.assign(expected=expected.iloc[:, -1].to_numpy())

    with analysis.step(notice("step_reference_rates"), vital=True):
        overall = ratio_of(np.ones(len(y), bool))
        masks = [rows & (outcome.at_risk_from < outcome.time) for rows in study.group_masks()]
        with collect_warnings():  # all the rows together have given them
            ratios = [*map(ratio_of, masks), overall] if len(masks) > 1 else [overall]
            curves = [] if study.has_pieces else [curves_of(rows) for rows in masks]
    if study.cluster is not None:
        analysis.warn(notice("rates_ignore_clusters"))
    matched_on = [name for name in table if name != "rate"]
    return ExpectedEvents(pd.DataFrame(ratios).reset_index(drop=True), curves, matched_on, cause)


TOPIC = Topic("rates", compare_with_rates)
