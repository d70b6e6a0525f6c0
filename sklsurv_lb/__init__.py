"""Survival analysis for biased samples, in the style of scikit-learn."""

from . import datasets, metrics, simulate
from ._version import __version__
from .curve import SurvivalCurve
from .distributions import Distribution
from .estimators.parametric import ParametricLengthBiased
from .estimators.product_limit import ProductLimit
from .estimators.turnbull import ShenTurnbull
from .estimators.vardi import VardiNPMLE
from .exceptions import (
    AssumptionWarning,
    CollapseWarning,
    DataError,
    DataWarning,
    ResamplingWarning,
)
from .inference.interval_rank import IntervalLogRankTest, PRHRankTest
from .inference.logrank import LogRankTest
from .inference.ning import NingScoreTest
from .inference.result import HypothesisResult
from .inference.shen import ShenWeightedLogRankTest
from .inference.stationarity import StationarityTest
from .target import check_target, make_interval_target, make_target, target_from_dates

__all__ = [
    "AssumptionWarning",
    "CollapseWarning",
    "DataError",
    "DataWarning",
    "Distribution",
    "HypothesisResult",
    "IntervalLogRankTest",
    "LogRankTest",
    "NingScoreTest",
    "PRHRankTest",
    "ParametricLengthBiased",
    "ProductLimit",
    "ResamplingWarning",
    "ShenTurnbull",
    "ShenWeightedLogRankTest",
    "StationarityTest",
    "SurvivalCurve",
    "VardiNPMLE",
    "__version__",
    "check_target",
    "datasets",
    "make_interval_target",
    "make_target",
    "metrics",
    "simulate",
    "target_from_dates",
]
