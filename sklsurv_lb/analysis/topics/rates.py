"""Observed against expected events, and the expected curve beside the observed."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._utils.messages import define
from ..._utils.typing import Array
from ...estimators.nonparametric.product_limit import ProductLimit
from ...exceptions import collect_warnings, notice
from ...rates.expected import expected_survival, smr
from ...target import make_target
from ..designs.base import StudyDesign
from ..in_years import InYears
from ..state import Analysis
from .base import Topic

OPTIONS = {
    "rates": {"takes": "FILE", "help": "a life table, or table of rates, for the expected events"},
    "rates_kind": {
        "takes": "KIND",
        "help": "what it holds: rate, probability, annual-probability or survival",
        "needs": ["rates"],
    },
    "rates_per": {"takes": "NUMBER", "help": "what its values are per", "needs": ["rates"]},
    "rates_sheet": {"takes": "SHEET", "help": "its sheet in a workbook", "needs": ["rates"]},
    "sex_codes": {
        "takes": "MALE,FEMALE",
        "help": "the codes of the sexes, where only one of the two files has words",
        "needs": ["rates"],
    },
    "age": {"takes": "COL", "help": "age in years at time 0, where the times are not ages"},
    "year": {
        "takes": "COL",
        "help": "date, or decimal year, at time 0",
        "needs": ["age", "period", "born"],
    },
    "born": {
        "takes": "COL",
        "help": "date of birth, or decimal year; with --time alone, the times are ages",
    },
    "period": {
        "takes": "FIRST,LAST",
        "help": "keep only the follow-up in these dates or years, both included",
    },
}

_CURVE_POINTS = 200
_FOLLOWED = 0.95  # the quantile of follow-up at which the curves stop

define("step_reference_rates", "The comparison with reference rates")
define(
    "rates_ignore_clusters",
    "The interval of observed over expected events takes events to be independent, and does "
    "not allow for {arg.cluster}.",
)


class ExpectedEvents(NamedTuple):
    """The cohort against a table of reference rates.

    Attributes
    ----------
    ratios : pandas.DataFrame
        What `rates.smr` gives, with a row for each group and, if they are several, a last for all.
        Person-time is in years.
    curves : list of pandas.DataFrame
        For each group, by years since entry: ``expected``, ``observed``, ``lower`` and ``upper``.
        It is empty where a subject may have several rows, and in a period analysis.
    matched_on : list of str
        The table's time scales and groups.
    cause : str or None
        Where causes compete, the one that is counted.
    read_as : str
        How the table was read.
    """

    ratios: pd.DataFrame
    curves: list[pd.DataFrame]
    matched_on: list[str]
    cause: str | None
    read_as: str = ""


def compare_with_rates(analysis: Analysis, design: StudyDesign) -> ExpectedEvents | None:
    """Count each group's events, or those of the main cause, against the reference rates."""
    study = analysis.study
    if study.rates is None:
        return None
    cohort = InYears.of(analysis, design)
    y, table = cohort.y, cohort.table

    def ratio_of(rows: Array) -> pd.Series:
        return smr(y[rows], table, **cohort.placing(rows)).iloc[-1]

    def curves_of(rows: Array) -> pd.DataFrame:
        follow_up = (y["time"] - cohort.observed_from)[rows]
        times = np.linspace(0, np.quantile(follow_up, _FOLLOWED), _CURVE_POINTS)
        expected = expected_survival(y[rows], table, times, **cohort.placing(rows))
        cluster = None if study.cluster is None else study.cluster[rows]
        observed = ProductLimit().fit(make_target(follow_up, y["event"][rows]), cluster=cluster)
        band = observed.confidence_interval(times).rename(columns={"estimate": "observed"})
        return band.assign(expected=expected.iloc[:, -1].to_numpy())

    with analysis.step(notice("step_reference_rates"), vital=True):
        overall = ratio_of(np.ones(len(y), bool))
        masks = [rows & (cohort.observed_from < y["time"]) for rows in study.group_masks()]
        with collect_warnings():  # all the rows together have given them
            ratios = [*map(ratio_of, masks), overall] if len(masks) > 1 else [overall]
            has_curves = not (study.has_pieces or analysis.options.period)
            curves = [curves_of(rows) for rows in masks] if has_curves else []
    if study.cluster is not None:
        analysis.warn(notice("rates_ignore_clusters"))
    matched_on = [name for name in table if name != "rate"]
    ratio_table = pd.DataFrame(ratios).reset_index(drop=True)
    return ExpectedEvents(ratio_table, curves, matched_on, cohort.cause, table.attrs["read_as"])


TOPIC = Topic("rates", compare_with_rates)
