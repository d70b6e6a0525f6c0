"""Right-censored times, with any pattern of entry or none."""

from ...target import entered_late
from ..checks import check_stationarity, stationarity_verdict
from ..work import Work
from .base import Design


class Truncated(Design):
    """The product-limit curve and the log-rank test."""

    name = "truncated"

    def settle(self, work: Work) -> tuple[Design, str]:
        if not entered_late(work.study.y):
            return self, "As stated. With no entry, this is plain Kaplan-Meier."
        p_values = check_stationarity(work)
        return self, "As stated." + f" {stationarity_verdict(p_values)}." * bool(p_values)
