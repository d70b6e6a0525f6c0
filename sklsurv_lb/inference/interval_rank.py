"""Where releases up to 0.2.0 had these two tests. Their imports and pickles name this path."""

from .interval_logrank import IntervalLogRankTest
from .prh_rank import PRHRankTest

__all__ = ["IntervalLogRankTest", "PRHRankTest"]
