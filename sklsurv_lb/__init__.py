"""Survival analysis for biased samples, in the style of scikit-learn."""

from . import _moved as _moved
from . import datasets, interop, metrics, power, simulate
from ._version import __version__
from .curve import SurvivalCurve
from .distributions import Distribution
from .estimators.competing.aalen_johansen import AalenJohansen
from .estimators.competing.cause_specific import CauseSpecific
from .estimators.cox import DelayedEntryCox, DelayedEntryCoxCV, IntervalCox, LengthBiasedCox
from .estimators.learning.boosting import HazardBoosting
from .estimators.learning.regressor import LengthBiasedRegressor
from .estimators.nonparametric.efron_petrosian import EfronPetrosian
from .estimators.nonparametric.product_limit import ProductLimit
from .estimators.nonparametric.turnbull import ShenTurnbull
from .estimators.nonparametric.vardi import VardiNPMLE
from .estimators.parametric import (
    ParametricLengthBiased,
    ParametricSurvival,
    SplineSurvival,
    compare_splines,
)
from .exceptions import (
    AssumptionWarning,
    CollapseWarning,
    DataError,
    DataWarning,
    ResamplingWarning,
)
from .inference.competing import CauseSpecificLogRankTest, CumulativeIncidenceTest
from .inference.dirienzo import DiRienzoTest
from .inference.goodness_of_fit import KSGoodnessOfFit, compare_distributions
from .inference.interval_rank import IntervalLogRankTest, PRHRankTest
from .inference.logrank import LogRankTest
from .inference.median import MedianTest
from .inference.ning import NingScoreTest
from .inference.quasi_independence import QuasiIndependenceTest
from .inference.restricted_mean import RestrictedMeanTest
from .inference.result import HypothesisResult
from .inference.sensitivity import SensitivityResult
from .inference.shen import ShenWeightedLogRankTest
from .inference.stationarity import StationarityTest
from .interop import LifelinesEstimator, as_survival, compare_models, compare_with_lifelines
from .metrics import EventStratifiedKFold, get_scorer
from .report import Report, analyze, read_table
from .start_stop import start_stop_rows
from .target import (
    check_target,
    make_competing_target,
    make_interval_target,
    make_target,
    target_from_dates,
)

__all__ = [
    "AalenJohansen",
    "AssumptionWarning",
    "CauseSpecific",
    "CauseSpecificLogRankTest",
    "CollapseWarning",
    "CumulativeIncidenceTest",
    "DataError",
    "DataWarning",
    "DelayedEntryCox",
    "DelayedEntryCoxCV",
    "DiRienzoTest",
    "Distribution",
    "EfronPetrosian",
    "EventStratifiedKFold",
    "HazardBoosting",
    "HypothesisResult",
    "IntervalCox",
    "IntervalLogRankTest",
    "KSGoodnessOfFit",
    "LengthBiasedCox",
    "LengthBiasedRegressor",
    "LifelinesEstimator",
    "LogRankTest",
    "MedianTest",
    "NingScoreTest",
    "PRHRankTest",
    "ParametricLengthBiased",
    "ParametricSurvival",
    "ProductLimit",
    "QuasiIndependenceTest",
    "Report",
    "ResamplingWarning",
    "RestrictedMeanTest",
    "SensitivityResult",
    "ShenTurnbull",
    "ShenWeightedLogRankTest",
    "SplineSurvival",
    "StationarityTest",
    "SurvivalCurve",
    "VardiNPMLE",
    "__version__",
    "analyze",
    "as_survival",
    "check_target",
    "compare_distributions",
    "compare_models",
    "compare_splines",
    "compare_with_lifelines",
    "datasets",
    "get_scorer",
    "interop",
    "make_competing_target",
    "make_interval_target",
    "make_target",
    "metrics",
    "power",
    "read_table",
    "simulate",
    "start_stop_rows",
    "target_from_dates",
]
