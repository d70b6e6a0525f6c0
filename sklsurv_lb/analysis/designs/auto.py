"""Letting the entry times choose between the length-biased and the truncated design."""

from ...exceptions import DataError, notice
from ..checks import STATIONARITY_TESTS, check_stationarity
from ..findings import STATIONARITY_DOUBT, DesignReason
from ..options import Options
from ..state import Analysis
from .base import StudyDesign
from .length_biased import LengthBiased
from .truncated import Truncated


class Auto(StudyDesign):
    """Reads the rows, and hands them to one of the two."""

    name = "auto"

    def check_options(self, options: Options) -> None:
        super().check_options(options)
        if not options.has_entry:
            raise DataError(notice("design_needs_entry"))
        if options.weight_kind == "survey":
            raise DataError(notice("design_needed_with_survey_weights"))

    def settle(self, analysis: Analysis) -> tuple[StudyDesign, DesignReason]:
        if not analysis.findings.delayed_entry:
            return Truncated(), DesignReason("no_delayed_entry")
        p_values = check_stationarity(analysis)
        if keeps_length_bias(list(p_values.values())):
            return LengthBiased(), DesignReason("stationary", p_values)
        if min(p_values.values(), default=1.0) > STATIONARITY_DOUBT:
            return Truncated(), DesignReason("stationarity_unchecked", p_values)
        return Truncated(), DesignReason("not_stationary", p_values)


def keeps_length_bias(p_values: list[float]) -> bool:
    """Say whether ``--design auto`` takes length bias, given the stationarity tests that ran."""
    return len(p_values) == len(STATIONARITY_TESTS) and min(p_values) > STATIONARITY_DOUBT
