"""Letting the entry times choose between the length-biased and the truncated design."""

from ..._utils.messages import define
from ..._utils.messages.entry import set_option
from ...diagnostics.length_bias import CLEAR_EVIDENCE
from ...diagnostics.recruitment import (
    kinds_p_value,
    late_first_entry_p_value,
    undeclared_incident_cases,
)
from ...exceptions import DataError, notice
from ...target import Outcome
from ...uncertainty import SamplingUnits
from ..checks import (
    STATIONARITY_TESTS,
    check_recruitment,
    check_stationarity,
    group_stationarity_rejection,
)
from ..findings import SIGNIFICANCE, SMOOTH_BAR, STATIONARITY_DOUBT, DesignReason
from ..options import Options
from ..state import Analysis
from .base import StudyDesign
from .length_biased import LengthBiased
from .truncated import Truncated

_FEWEST_TO_TELL = 50  # prevalent cases, with fewer of whom the tests could hardly have rejected

define(
    "design_needed_with_survey_weights",
    "The stationarity test takes no survey weights.",
    set_option("State {arg.design}.", "design"),
)


class Auto(StudyDesign):
    """Reads the rows, and hands them to one of the two."""

    name = "auto"
    takes_incident = True

    def check_options(self, options: Options) -> None:
        super().check_options(options)
        if options.incident is not None and not options.has_entry:
            problem = notice("prevalent_cases_need_entry", method="the analysis", alternatives=())
            raise DataError(problem)

    def settle(self, analysis: Analysis) -> tuple[StudyDesign, DesignReason]:
        study = analysis.study
        if analysis.options.period is not None:
            return Truncated().settle(analysis)
        if not analysis.options.has_entry:
            return Truncated(), DesignReason("no_entry")
        if analysis.options.has_ages:
            return Truncated(), DesignReason("age_scale")
        if study.joined is not None:
            return Truncated(), DesignReason("start_stop")
        if not analysis.findings.delayed_entry:
            return Truncated(), DesignReason("no_delayed_entry")
        if study.origins is not None:
            return Truncated(), DesignReason("needs_risk_sets")
        if analysis.options.has_survey_weights:
            raise DataError(notice("design_needed_with_survey_weights"))
        p_values = check_stationarity(analysis)
        doubt = doubt_of_length_bias(study.clustered)
        if doubt in ("entries_at_onset", "kinds_differ"):
            check_recruitment(analysis, for_length_bias=False)
            return Truncated(), DesignReason(doubt, p_values)
        if keeps_length_bias(list(p_values.values())):
            if doubt is not None:
                return Truncated(), DesignReason(doubt, p_values)
            if len(study.labels) > 1 and _fails_in_a_group(analysis):
                return Truncated(), DesignReason("not_stationary_in_group", p_values)
            return LengthBiased(), DesignReason("stationary", p_values)
        if min(p_values.values(), default=1.0) > STATIONARITY_DOUBT:
            if len(p_values) == len(STATIONARITY_TESTS):
                return Truncated(), DesignReason(doubt or "drift_possible", p_values)
            return Truncated(), DesignReason("stationarity_unchecked", p_values)
        return Truncated(), DesignReason("not_stationary", p_values)


def _fails_in_a_group(analysis: Analysis) -> bool:
    """Say whether a group is not stationary: an early and a late one can together seem so."""
    study = analysis.study
    outcomes = (study.clustered.take(rows) for rows in study.group_masks())
    return any(group_stationarity_rejection(analysis, outcome) is not None for outcome in outcomes)


def doubt_of_length_bias(outcome: Outcome) -> str | None:
    """Return the code of any reason not to take length bias, whatever the two tests say."""
    units = SamplingUnits.of(outcome)
    if undeclared_incident_cases(outcome, units) is not None:
        return "entries_at_onset"
    if kinds_p_value(outcome, units) < SIGNIFICANCE:
        return "kinds_differ"
    if late_first_entry_p_value(outcome) < CLEAR_EVIDENCE:
        return "no_early_entry"
    return "stationarity_unchecked" if outcome.is_prevalent.sum() < _FEWEST_TO_TELL else None


def keeps_length_bias(p_values: list[float]) -> bool:
    """Say whether the p-values of the paired and the smooth test let ``auto`` take length bias."""
    if len(p_values) < len(STATIONARITY_TESTS):
        return False
    paired, smooth = p_values
    return paired > STATIONARITY_DOUBT and smooth > SMOOTH_BAR
