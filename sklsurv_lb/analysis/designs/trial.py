"""A randomised trial in which dropout may be related to prognosis."""

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import DataError, notice
from ...inference.dirienzo import DiRienzoTest
from ...inputs.ties import merge_ties
from ..findings import CurveMethods, DesignReason
from ..options import Options
from ..rows import RowReader
from ..state import Analysis
from .base import StudyDesign, refuse_invalid_rows

define(
    "trial_options_lacking",
    "{arg.design} trial needs {arg.group}, and {arg.max_follow_up} (or, with dates, "
    "{arg.study_end}).",
)
define(
    "trial_options_refused",
    "{arg.design} trial runs from randomisation, so it takes no entry, {arg.start} or survey "
    "weights.",
)
define("step_trial", "{arg.design} trial")


class Trial(StudyDesign):
    """Kaplan-Meier curves, and DiRienzo's test with its sensitivity analysis."""

    name = "trial"

    def check_options(self, options: Options) -> None:
        if options.group is None or (options.max_follow_up is None and options.study_end is None):
            raise DataError(notice("trial_options_lacking"))
        if options.has_entry or options.start is not None or options.has_survey_weights:
            raise DataError(notice("trial_options_refused"))

    def read_outcome(self, reader: RowReader) -> dict[str, Array]:
        return refuse_invalid_rows(reader, merge_ties(reader.right_censored("max_follow_up")))

    def settle(self, analysis: Analysis) -> tuple[StudyDesign, DesignReason]:
        # The main test comes first, because nothing else is of use without two arms.
        with analysis.step(notice("step_trial"), vital=True):
            statistic = "logrank" if analysis.study.outcome.event.all() else "events"
            test = DiRienzoTest(statistic).fit(
                analysis.groups, analysis.study.y, cluster=analysis.study.cluster
            )
            analysis.findings.tests.append(test.test())
            analysis.findings.sensitivity = test.sensitivity()
        return super().settle(analysis)

    def curve_methods(self, delayed_entry: bool) -> CurveMethods:
        return CurveMethods(
            "product_limit",
            ("no_hidden_events", "independent_dropout"),
            naive=None,
            corrects_bias=False,
            time_origin="randomisation",
        )
