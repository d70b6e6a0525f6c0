"""Interval-censored events, seen only between visits, with or without delayed entry."""

import math
from typing import Any

import numpy as np

from ..._utils.messages import define
from ..._utils.typing import Array
from ...estimators.cox import IntervalCox
from ...estimators.nonparametric.turnbull import ShenTurnbull
from ...exceptions import DataError, notice
from ...inference.interval_rank import IntervalLogRankTest, PRHRankTest
from ...inference.shen import ShenWeightedLogRankTest
from ...inputs.ties import merge_ties
from ...target import Outcome, fill_open_ends
from ..budget import ResamplingBudget
from ..checks import check_quasi_independence
from ..findings import CurveMethods, DesignReason
from ..models import STRATUM, RegressionPlan
from ..options import Options
from ..rows import RowReader
from ..state import Analysis
from .base import StudyDesign, compare_means, follow_up_assumptions, refuse_invalid_rows

_MOST_REFITTED = 20_000  # rows for the test of entry, which refits the curve in every resample

define("intervals_with_design", "{arg.design} {design} needs exact or right-censored times.")


class Interval(StudyDesign):
    """Turnbull's curve with Shen's adjustment, and the rank tests for intervals."""

    name = "interval"

    def claims(self, options: Options) -> bool:
        return options.left is not None

    def check_options(self, options: Options) -> None:
        if options.design not in ("auto", "truncated"):
            raise DataError(notice("intervals_with_design", design=options.design))

    def read_outcome(self, reader: RowReader) -> dict[str, Array]:
        fields = reader.times("entry", "left", "right")
        blank = np.isnan(fields["left"])
        reader.note(notice("left_end_blank", rows=blank, column=reader.options.left))
        return refuse_invalid_rows(reader, fill_open_ends(merge_ties(fields)))

    def settle(self, analysis: Analysis) -> tuple[StudyDesign, DesignReason]:
        return self, DesignReason("interval_censoring")

    def curve_methods(self, delayed_entry: bool) -> CurveMethods:
        assumptions = (*follow_up_assumptions(delayed_entry), "independent_visits")
        return CurveMethods("turnbull", assumptions, naive="midpoints")

    def budget_cuts(self, budget: ResamplingBudget) -> list[str]:
        return ["fewer_resamples"] if budget.shen else ["fewer_resamples", "no_shen_test"]

    def check_entry(self, analysis: Analysis) -> None:
        stride = math.ceil(len(analysis.study) / _MOST_REFITTED)
        check_quasi_independence(analysis, slice(None, None, stride))

    def regression_plan(self, analysis: Analysis) -> RegressionPlan:
        strata = None if analysis.study.strata is None else STRATUM
        model = IntervalCox(strata=strata, weight_kind=analysis.options.weight_kind)
        return RegressionPlan(model, analysis.study.outcome, "interval")

    def fit_curve(self, analysis: Analysis, outcome: Outcome) -> Any:
        options = analysis.options
        model = ShenTurnbull(start=analysis.findings.start, weight_kind=options.weight_kind)
        return model.fit(None, outcome)

    def compare_groups(self, analysis: Analysis) -> None:
        if analysis.options.has_survey_weights:
            compare_means(analysis)
            return
        method = "robust" if analysis.findings.n_curve_clusters else "asymptotic"
        analysis.compare_groups(
            IntervalLogRankTest(method, **analysis.seeding), "interval_log_rank"
        )
        analysis.compare_groups(PRHRankTest(method, **analysis.seeding), "prh_rank")
        if len(analysis.study.labels) == 2 and analysis.budget.shen:
            test = ShenWeightedLogRankTest(n_resamples=analysis.budget.shen, **analysis.seeding)
            analysis.compare_groups(test, "shen_weighted_log_rank")
