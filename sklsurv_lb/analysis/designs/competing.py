"""Competing risks: events of several causes, of which only the first is seen."""

from typing import Any

import numpy as np

from ..._utils.messages import define
from ..._utils.messages.entry import set_option
from ..._utils.typing import Array
from ...estimators.competing.aalen_johansen import AalenJohansen
from ...estimators.competing.cause_specific import CauseSpecific
from ...exceptions import DataError, notice
from ...inference.competing import CauseSpecificLogRankTest, CumulativeIncidenceTest
from ...inputs.ties import merge_ties
from ...target import Outcome
from ..causes import read_causes
from ..findings import CurveMethods, DesignReason, Estimate, Group, Incidence, Regression
from ..options import Options
from ..regression import covariate_table, regress, regression_step, with_formula
from ..rows import RowReader
from ..state import Analysis
from .base import StudyDesign, compares_within_strata, refuse_invalid_rows

define(
    "cause_with_design",
    "{arg.cause} cannot go with {arg.design} {design}, whose methods do not allow for "
    "competing events.",
    set_option("Leave out {arg.design}.", "design"),
)
define(
    "cause_with_max_follow_up",
    "{arg.cause} cannot go with {arg.max_follow_up}, which is for {arg.design} trial.",
)
define("step_cox_model_of_cause", "The Cox model for {cause}")


class Competing(StudyDesign):
    """Aalen-Johansen incidences, and for each cause its tests and its Cox model."""

    name = "competing"
    counts_events = True

    def claims(self, options: Options) -> bool:
        return options.cause is not None

    def check_options(self, options: Options) -> None:
        if options.design not in ("auto", "truncated"):
            raise DataError(notice("cause_with_design", design=options.design))
        if options.max_follow_up is not None:
            raise DataError(notice("cause_with_max_follow_up"))

    def read_outcome(self, reader: RowReader) -> dict[str, Array]:
        return refuse_invalid_rows(reader, merge_ties(read_causes(reader)))

    def settle(self, analysis: Analysis) -> tuple[StudyDesign, DesignReason]:
        return self, DesignReason("competing_risks")

    def curve_methods(self, delayed_entry: bool) -> CurveMethods:
        return super().curve_methods(delayed_entry)._replace(estimator="aalen_johansen")

    def regress(self, analysis: Analysis) -> tuple[Any, list[Regression]]:
        study = analysis.study
        findings = analysis.findings
        fits = []
        plan = with_formula(analysis, self.regression_plan(analysis))
        with regression_step(analysis, plan):
            X = covariate_table(study, study.covariates, plan.model)
            model = CauseSpecific(plan.model)
            model.fit(X, study.y, study.survey_weight, cluster=study.cluster)
        for cause in study.causes:
            step = notice("step_cox_model_of_cause", cause=findings.cause_name(cause))
            cause_plan = plan._replace(outcome=study.outcome.for_cause(cause), step=step)
            regression = regress(analysis, cause_plan, model.estimators_[cause])
            fits.append(regression._replace(cause=cause))
        return model, fits

    def fit_curve(self, analysis: Analysis, outcome: Outcome) -> Any:
        if not outcome.event.any():
            return super().fit_curve(analysis, outcome.any_cause())
        options = analysis.options
        model = AalenJohansen(start=analysis.findings.start, weight_kind=options.weight_kind)
        return model.fit(None, outcome)

    def complete_group(self, analysis: Analysis, group: Group, outcome: Outcome) -> Group:
        """Add each cause's incidence, which is 0 for a cause that the group never has."""
        n_fixed = len(group.survival)
        times = np.append(analysis.findings.at, group.band[:, 0])
        withheld = [row for row, figure in enumerate(group.survival) if np.isnan(figure.estimate)]
        causes = group.model.causes_ if group.events else []
        intervals = group.model.incidence_interval(times) if group.events else None
        incidence = {}
        for cause in analysis.study.causes:
            table = np.column_stack([times, np.zeros((len(times), 4))])
            if intervals is not None and cause in causes:
                table[:, 1:] = intervals.loc[cause, ["estimate", "lower", "upper", "se"]]
            table[withheld, 1:] = np.nan
            if np.isnan(group.band[:, 2]).all():  # the clusters are too few for intervals
                table[:, 2:] = np.nan
            incidence[cause] = Incidence(
                events=int(outcome.for_cause(cause, must_occur=False).event.sum()),
                at=[Estimate(*row) for row in table[:n_fixed].tolist()],
                band=table[n_fixed:, :4],
            )
        return group._replace(incidence=incidence)

    def compare_groups(self, analysis: Analysis) -> None:
        findings = analysis.findings
        observed_in_all = [
            time
            for row, time in enumerate(findings.at)
            if not any(np.isnan(group.survival[row].estimate) for group in findings.leading_groups)
        ]
        if findings.late_group is not None:  # the incidences are given survival to different times
            observed_in_all = []
        for cause in findings.causes:
            kind = "cause_specific_log_rank"
            analysis.compare_groups(CauseSpecificLogRankTest(cause), kind, cause=cause)
            if compares_within_strata(analysis):
                rate_test = CauseSpecificLogRankTest(cause)
                analysis.compare_groups(rate_test, kind, cause=cause, stratified=True)
            if observed_in_all:
                start = findings.start
                incidence_test = CumulativeIncidenceTest(cause, observed_in_all[-1], start=start)
                analysis.compare_groups(incidence_test, "cumulative_incidence", cause=cause)
        if observed_in_all:
            findings.incidence_tested_at = observed_in_all[-1]
