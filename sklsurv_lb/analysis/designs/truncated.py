"""Right-censored times, with any pattern of entry or none."""

from ..checks import check_stationarity
from ..findings import DesignReason
from ..state import Analysis
from .base import StudyDesign


class Truncated(StudyDesign):
    """The product-limit (Kaplan-Meier) curve and the log-rank test."""

    name = "truncated"
    takes_incident = True
    counts_events = True

    def settle(self, analysis: Analysis) -> tuple[StudyDesign, DesignReason]:
        if analysis.options.period is not None:
            return self, DesignReason("period")
        if not analysis.findings.delayed_entry:
            return self, DesignReason("stated_without_entry")
        if analysis.options.has_ages:  # births came at no steady rate that a test could speak of
            return self, DesignReason("stated")
        return self, DesignReason("stated", check_stationarity(analysis))
