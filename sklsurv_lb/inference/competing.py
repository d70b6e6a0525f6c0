"""Where release 0.2.0 had the tests for competing risks. Its imports and pickles name this path."""

from .cause_specific_logrank import CauseSpecificLogRankTest
from .cumulative_incidence import CumulativeIncidenceTest

__all__ = ["CauseSpecificLogRankTest", "CumulativeIncidenceTest"]
