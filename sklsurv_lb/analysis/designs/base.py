"""What a design decides. The defaults suit right-censored times with any pattern of entry."""

from typing import Any

import numpy as np
from sklearn.base import clone

from ..._utils.messages import define
from ..._utils.messages.entry import fact, set_option
from ..._utils.typing import Array
from ...estimators.nonparametric.product_limit import ProductLimit
from ...exceptions import DataError, notice
from ...inference.difference import DifferenceTest
from ...inference.logrank import LogRankTest
from ...inputs.ties import merge_ties
from ...target import Outcome, row_problems
from ..budget import ResamplingBudget
from ..checks import check_quasi_independence
from ..estimates import MOST_BAND_STEPS
from ..findings import CurveMethods, DesignReason, Group, Regression
from ..models import RegressionPlan, partial_likelihood_plan
from ..options import Options
from ..regression import regress
from ..rows import RowReader
from ..state import Analysis
from ..study import Study

define("max_follow_up_without_trial", "{arg.max_follow_up} needs {arg.design} trial.")
define(
    "curves_start_apart",
    "The curves cannot be compared, so no differences are given: few or none in {group} are "
    "under observation before time {time:g}, when others have events. Rank tests and ratios "
    "compare only those who are at risk together.",
    set_option("Give {setting} or later.", "start", fact("start")),
)


class StudyDesign:
    """How people came to be in a study, and so which methods suit it. It keeps no state.

    The methods are in the order in which an analysis calls them.

    Attributes
    ----------
    name : str
        Its name in the JSON.
    conditions_on_entry : bool
        Whether a curve is conditional on survival to the first entry.
    has_risk_sets : bool
        Whether a curve is built from those at risk, so that a thin start can spoil it.
    counts_events : bool
        Whether each row is a plain span at risk, so that its events can be set against rates.
    """

    name: str
    conditions_on_entry = True
    has_risk_sets = True
    counts_events = False
    takes_incident = False  # whether some rows may be marked as incident cases

    def claims(self, options: Options) -> bool:
        """Say whether the options ask for this design."""
        return options.design == self.name

    def check_options(self, options: Options) -> None:
        """Refuse options that the design cannot honour, before any file is read."""
        if options.max_follow_up is not None:
            raise DataError(notice("max_follow_up_without_trial"))

    def read_outcome(self, reader: RowReader) -> dict[str, Array]:
        """Return the fields of the target, and mark the rows that cannot be used."""
        return refuse_invalid_rows(reader, merge_ties(reader.right_censored()))

    def settle(self, analysis: Analysis) -> tuple["StudyDesign", DesignReason]:
        """Return the design to go on with, and the reason for it."""
        return self, DesignReason("stated")

    def curve_methods(self, delayed_entry: bool) -> CurveMethods:
        """Say how the curves are estimated, and what they rely on."""
        naive = "ignoring_entry" if delayed_entry else None
        assumptions = follow_up_assumptions(delayed_entry)
        return CurveMethods("product_limit", assumptions, naive, corrects_bias=delayed_entry)

    def budget_cuts(self, budget: ResamplingBudget) -> list[str]:
        """Return the codes of what a large study does without."""
        return []

    def check_entry(self, analysis: Analysis) -> None:
        """Test what the design assumes about entry."""
        check_quasi_independence(analysis)

    def times_studied(self, study: Study) -> dict[str, Array]:
        """Return the times that describe who was studied, by their codes in `Characteristic`."""
        entry = study.observed_from
        last = study.first_event.last_seen
        if not entry.any():
            return {"time_observed": last}
        return {"entry": entry, "follow_up": last - entry}

    def regress(self, analysis: Analysis) -> tuple[Any, list[Regression]]:
        """Return the fitted regression, and its figures: one set, or one for each cause."""
        regression = regress(analysis, self.regression_plan(analysis))
        return regression.model, [regression]

    def regression_plan(self, analysis: Analysis) -> RegressionPlan:
        """Return the model of that regression."""
        return partial_likelihood_plan(analysis)

    def observed_rows(self, study: Study) -> Array:
        """Mark the rows that show when a group was observed. One in no risk set does not."""
        outcome = study.first_event
        if not self.has_risk_sets or outcome.is_interval:
            return np.ones(len(study), bool)
        return outcome.at_risk_from < outcome.last_seen

    def fit_curve(self, analysis: Analysis, outcome: Outcome) -> Any:
        """Return one group's fitted estimator."""
        options = analysis.options
        model = ProductLimit(start=analysis.findings.start, weight_kind=options.weight_kind)
        return model.fit(None, outcome)

    def most_band_steps(self, n: int) -> int:
        """Return at how many times, at most, to find the confidence band of ``n`` subjects."""
        return MOST_BAND_STEPS

    def window(self, model: Any) -> tuple[float, float] | None:
        """Return the span of times in which a group's events could be seen, if there is one."""
        return None

    def fit_product_limit(self, analysis: Analysis, outcome: Outcome) -> ProductLimit | None:
        """Return the product-limit curve, if the group's own curve assumes more than that does."""
        return None

    def complete_group(self, analysis: Analysis, group: Group, outcome: Outcome) -> Group:
        """Return the group with whatever more the design tells of its rows."""
        return group

    def comparable_groups(self, analysis: Analysis) -> Array:
        """Mark the groups whose curves are of one thing, so that differences mean something.

        A group is not if it was spared the events that others had before it was observed. Unless
        that group is tiny, no differences are then given at all.
        """
        study = analysis.study
        findings = analysis.findings
        comparable = np.ones(len(study.labels), bool)
        if not self.has_risk_sets:
            return comparable
        spans = study.support.unseen_hazards(findings.start, analysis.horizon)
        comparable[spans.group] = False
        spans = spans.take(~study.is_tiny[spans.group])
        if not len(spans.group) or np.count_nonzero(~study.is_tiny) < 2:
            return comparable
        latest = np.argmax(spans.sound_from)
        findings.late_group = study.labels[spans.group[latest]]
        start = study.support.sound_start(findings.start, analysis.horizon)
        if start is not None and start >= study.support.last[~study.support.is_tiny].min():
            start = None
        name = findings.group_name(findings.late_group)
        time = spans.sound_from[latest]
        analysis.warn(notice("curves_start_apart", group=name, time=time, start=start))
        return np.zeros(len(study.labels), bool)

    def compare_groups(self, analysis: Analysis) -> None:
        """Test whether the groups, of which there are several, differ."""
        analysis.compare_groups(LogRankTest(), "log_rank")
        if compares_within_strata(analysis):
            analysis.compare_groups(LogRankTest(), "log_rank", stratified=True)

    def fit_families(self, analysis: Analysis) -> None:
        """Add parametric fits to the findings, if the design has any."""


def refuse_invalid_rows(reader: RowReader, fields: dict[str, Array]) -> dict[str, Array]:
    """Mark the rows that break a rule of targets, and return the fields."""
    for problem in row_problems(fields):
        reader.refuse(problem)
    return fields


def follow_up_assumptions(delayed_entry: bool) -> tuple[str, ...]:
    """Return what any curve of a cohort that is followed forward relies on."""
    if delayed_entry:
        return ("independent_entry", "independent_censoring")
    return ("independent_censoring",)


def compares_within_strata(analysis: Analysis) -> bool:
    """Say whether there are strata other than the groups themselves."""
    options = analysis.options
    return analysis.study.strata is not None and not options.stratifies(options.group)


def compare_means(analysis: Analysis) -> None:
    """Test the groups' restricted means, in place of rank tests that take no survey weights."""
    findings = analysis.findings
    estimator = clone(findings.leading_groups[0].model)
    test = DifferenceTest(estimator, "restricted_mean", findings.tau, **findings.resampling)
    analysis.compare_groups(test, "difference")
