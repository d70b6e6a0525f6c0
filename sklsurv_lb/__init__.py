"""Survival analysis for biased samples, in the style of scikit-learn.

A name is imported on first use, so that the command answers at once. To export one, add it to the
imports below, which type checkers and editors read, to `_HOMES` and to `__all__`.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from . import _moved as _moved
from ._version import __version__

if TYPE_CHECKING:
    from . import datasets, interop, metrics, power, simulate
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

_HOMES = {
    "curve": ["SurvivalCurve"],
    "distributions": ["Distribution"],
    "estimators.competing.aalen_johansen": ["AalenJohansen"],
    "estimators.competing.cause_specific": ["CauseSpecific"],
    "estimators.cox": ["DelayedEntryCox", "DelayedEntryCoxCV", "IntervalCox", "LengthBiasedCox"],
    "estimators.learning.boosting": ["HazardBoosting"],
    "estimators.learning.regressor": ["LengthBiasedRegressor"],
    "estimators.nonparametric.efron_petrosian": ["EfronPetrosian"],
    "estimators.nonparametric.product_limit": ["ProductLimit"],
    "estimators.nonparametric.turnbull": ["ShenTurnbull"],
    "estimators.nonparametric.vardi": ["VardiNPMLE"],
    "estimators.parametric": [
        "ParametricLengthBiased",
        "ParametricSurvival",
        "SplineSurvival",
        "compare_splines",
    ],
    "exceptions": [
        "AssumptionWarning",
        "CollapseWarning",
        "DataError",
        "DataWarning",
        "ResamplingWarning",
    ],
    "inference.competing": ["CauseSpecificLogRankTest", "CumulativeIncidenceTest"],
    "inference.dirienzo": ["DiRienzoTest"],
    "inference.goodness_of_fit": ["KSGoodnessOfFit", "compare_distributions"],
    "inference.interval_rank": ["IntervalLogRankTest", "PRHRankTest"],
    "inference.logrank": ["LogRankTest"],
    "inference.median": ["MedianTest"],
    "inference.ning": ["NingScoreTest"],
    "inference.quasi_independence": ["QuasiIndependenceTest"],
    "inference.restricted_mean": ["RestrictedMeanTest"],
    "inference.result": ["HypothesisResult"],
    "inference.sensitivity": ["SensitivityResult"],
    "inference.shen": ["ShenWeightedLogRankTest"],
    "inference.stationarity": ["StationarityTest"],
    "interop": ["LifelinesEstimator", "as_survival", "compare_models", "compare_with_lifelines"],
    "metrics": ["EventStratifiedKFold", "get_scorer"],
    "report": ["Report", "analyze", "read_table"],
    "start_stop": ["start_stop_rows"],
    "target": [
        "check_target",
        "make_competing_target",
        "make_interval_target",
        "make_target",
        "target_from_dates",
    ],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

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

if not TYPE_CHECKING:  # or they would take any misspelt name for a real one

    def __getattr__(name: str) -> Any:
        if name in _HOME_OF:
            globals()[name] = getattr(import_module(f".{_HOME_OF[name]}", __name__), name)
            return globals()[name]
        if name.isidentifier() and name[0] != "_" and find_spec(f".{name}", __name__):
            return import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
