"""Letting the entry times choose between the length-biased and the truncated design."""

from ...exceptions import DataError
from ...target import entered_late
from ..checks import DOUBT, STATIONARITY, check_stationarity, stationarity_verdict
from ..options import Options
from ..work import Work
from .base import Design
from .length_biased import LengthBiased
from .truncated import Truncated


class Auto(Design):
    """Reads the rows, and hands them to one of the two."""

    name = "auto"

    def check_options(self, options: Options) -> None:
        super().check_options(options)
        if not options.has_entry:
            raise DataError(
                "Without --entry (or --enrolled) the design cannot be checked. State it: --design "
                "length-biased for a prevalent cohort, or --design truncated for a plain "
                "Kaplan-Meier analysis."
            )
        if options.weight_kind == "survey":
            raise DataError("The stationarity test takes no survey weights, so state --design.")

    def settle(self, work: Work) -> tuple[Design, str]:
        if not entered_late(work.study.y):
            return Truncated(), "Nobody entered late, so this is plain Kaplan-Meier."
        p_values = check_stationarity(work)
        verdict = stationarity_verdict(p_values)
        if keeps_length_bias(list(p_values.values())):
            return LengthBiased(), f"{verdict}, so the more precise length-biased methods are used."
        if min(p_values.values(), default=1.0) > DOUBT:
            verdict = "These rows are too few or too tied to check"
        return Truncated(), f"{verdict}, so the methods used allow for any pattern of entry."


def keeps_length_bias(p_values: list[float]) -> bool:
    """Say whether ``--design auto`` takes length bias, given the stationarity tests that ran."""
    return len(p_values) == len(STATIONARITY) and min(p_values) > DOUBT
