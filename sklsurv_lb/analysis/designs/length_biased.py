"""A prevalent cohort whose onsets came at a steady rate."""

import math
from typing import Any

import numpy as np

from ..._utils.messages import define
from ..._utils.messages.entry import set_option
from ..._utils.typing import Array
from ...diagnostics.length_bias import entry_p_value
from ...estimators.cox import LengthBiasedCox
from ...estimators.nonparametric.product_limit import ProductLimit
from ...estimators.nonparametric.vardi import VardiNPMLE
from ...exceptions import DataError, DataWarning, collect_warnings, notice, warn
from ...inference.goodness_of_fit import compare_distributions
from ...inference.median import MedianTest
from ...inference.ning import NingScoreTest
from ...target import Outcome
from ..budget import ResamplingBudget
from ..checks import check_group_stationarity, check_recruitment, check_stationarity
from ..findings import SIGNIFICANCE, CurveMethods, DesignReason
from ..models import RegressionPlan, partial_likelihood_plan
from ..rows import RowReader
from ..state import Analysis
from .base import StudyDesign, compare_means, follow_up_assumptions

define(
    "families_not_tested_with_incident_cases",
    "The test of fit is for prevalent cases alone, so the families have no p-values.",
)
define(
    "families_not_tested_with_clusters",
    "The test of fit takes rows to be independent, so the families have no p-values. Their AIC "
    "counts every row too, and overstates the differences between them.",
)
define("time_zero_in_prevalent_cohort", "time is 0 in {rows}, which length bias cannot produce.")
define(
    "length_biased_strata_need_entry",
    "Under length bias, {arg.strata} needs {arg.entry} (or {arg.enrolled}).",
)
define(
    "every_entry_zero",
    "Every entry is 0, so the sample is not length-biased.",
    set_option("Use {setting}.", "design", "truncated"),
)
define(
    "families_keep_tiny_time",
    "They are fitted to all times, whatever {arg.start} is, so the very small time {time:g} in "
    "{rows} may distort them and their tests.",
    "Check it.",
)
define("families_not_tested", "Without entry the censoring is unknown, so they are not tested.")


class LengthBiased(StudyDesign):
    """Vardi's curve, Ning's test, the median test and the parametric families.

    The analysis tests stationarity itself, once, so each method's own check is turned off.
    """

    name = "length-biased"
    conditions_on_entry = False
    has_risk_sets = False
    takes_incident = True

    def read_outcome(self, reader: RowReader) -> dict[str, Array]:
        fields = super().read_outcome(reader)
        is_impossible = (fields["time"] == 0) & ~fields.get("incident", np.False_)
        reader.refuse(notice("time_zero_in_prevalent_cohort", rows=is_impossible))
        return fields

    def settle(self, analysis: Analysis) -> tuple[StudyDesign, DesignReason]:
        if not analysis.findings.delayed_entry:
            if analysis.options.has_entry:
                analysis.warn(notice("every_entry_zero"))
            return self, DesignReason("stated")
        p_values = check_stationarity(analysis)
        if analysis.study.survey_weight is not None:
            p_value = entry_p_value(analysis.study.clustered, survey=True)
            if not math.isnan(p_value):
                p_values["smooth"] = p_value
        is_explained = check_recruitment(analysis, for_length_bias=True)
        if min(p_values.values(), default=1.0) < SIGNIFICANCE and not is_explained:
            method, p_value = min(p_values.items(), key=lambda item: item[1])
            analysis.warn(notice("stationarity_rejected_in_study", method=method, p_value=p_value))
        return self, DesignReason("stated", p_values)

    def curve_methods(self, delayed_entry: bool) -> CurveMethods:
        return CurveMethods("vardi", ("stationarity", *follow_up_assumptions(delayed_entry)))

    def budget_cuts(self, budget: ResamplingBudget) -> list[str]:
        cuts = ["fewer_resamples"]
        if not budget.permutations:
            cuts.append("asymptotic_tests")
        if not budget.families:
            cuts.append("families_untested")
        return cuts

    def regression_plan(self, analysis: Analysis) -> RegressionPlan:
        options = analysis.options
        outcome = analysis.study.outcome
        # The length-biased model has one baseline, and takes entry as random.
        if analysis.study.strata is not None or options.adjusts_for(options.entry):
            if not options.has_entry:
                raise DataError(notice("length_biased_strata_need_entry"))
            return partial_likelihood_plan(analysis)
        is_complete = outcome.event.all() and outcome.incident is None
        likelihood = "composite" if options.has_entry or is_complete else "full"
        model = LengthBiasedCox(
            likelihood, weight_kind=options.weight_kind, check_assumptions=False
        )
        checker = partial_likelihood_plan(analysis).model if options.has_entry else None
        return RegressionPlan(model, outcome, likelihood, checker)

    def fit_curve(self, analysis: Analysis, outcome: Outcome) -> Any:
        options = analysis.options
        model = VardiNPMLE(
            start=analysis.findings.start, weight_kind=options.weight_kind, check_assumptions=False
        )
        model.fit(None, outcome)
        if len(analysis.study.labels) > 1:
            check_group_stationarity(analysis, outcome)
        return model

    def fit_product_limit(self, analysis: Analysis, outcome: Outcome) -> ProductLimit | None:
        if not analysis.options.has_entry:
            return None
        return super().fit_curve(analysis, outcome)

    def compare_groups(self, analysis: Analysis) -> None:
        if analysis.options.has_survey_weights:
            compare_means(analysis)
            self._compare_risk_sets(analysis)
            return
        permutations = analysis.budget.permutations
        method = "permutation" if permutations else "asymptotic"
        score_test = NingScoreTest(
            "robust" if analysis.findings.n_curve_clusters else method,
            n_resamples=permutations,
            check_assumptions=False,
            **analysis.seeding,
        )
        if analysis.study.outcome.incident is None:  # its scores are those of prevalent cases
            analysis.compare_groups(score_test, "ning_score")
        median_test = MedianTest(
            method="auto" if permutations else "wald",
            at=analysis.options.start or 0,
            check_assumptions=False,
            **analysis.findings.resampling,
        )
        analysis.compare_groups(median_test, "median")
        self._compare_risk_sets(analysis)

    def _compare_risk_sets(self, analysis: Analysis) -> None:
        """Add the log-rank test, unless a mix of incident cases without entry would bias it."""
        if analysis.options.has_entry or analysis.study.outcome.incident is None:
            super().compare_groups(analysis)

    def fit_families(self, analysis: Analysis) -> None:
        outcome = analysis.study.outcome
        n_resamples = analysis.budget.families
        with analysis.step(notice("step_families")):
            can_simulate = bool(analysis.options.has_entry or outcome.event.all())
            if outcome.incident is not None:
                warn(DataWarning(notice("families_not_tested_with_incident_cases")))
                can_simulate = False
            elif not can_simulate:
                warn(DataWarning(notice("families_not_tested")))
            elif analysis.findings.is_clustered:
                warn(DataWarning(notice("families_not_tested_with_clusters")))
                can_simulate = False
            with collect_warnings() as caught:
                table = compare_distributions(
                    outcome.y,
                    test=can_simulate and n_resamples > 0,
                    n_resamples=n_resamples,
                    check_assumptions=False,
                    **analysis.seeding,
                )
            for warning in caught:
                problem = warning.notice
                if problem.code == "tiny_time_dominates" and analysis.options.start:
                    # Its remedy has been taken, and does not reach the families.
                    rows = np.isin(np.arange(len(outcome)), problem.rows)
                    time = problem.facts["time"]
                    warn(DataWarning(notice("families_keep_tiny_time", rows=rows, time=time)))
                else:
                    warn(warning)
            analysis.findings.families = table.reset_index().to_dict("records")
            with collect_warnings():  # the table has just given them
                analysis.findings.pooled = VardiNPMLE(check_assumptions=False).fit(outcome.y).curve_
