"""Beside other libraries: baselines, comparisons, pipelines and converters."""

from .comparison import Comparison, compare_with_lifelines
from .converters import (
    from_lifelines_frame,
    from_lifelines_result,
    from_sksurv,
    to_lifelines_frame,
    to_sksurv,
)
from .estimator import LifelinesEstimator
from .models import ModelComparison, compare_models
from .pipelines import SurvivalView, as_survival
from .risk import RiskAdapter

__all__ = [
    "Comparison",
    "LifelinesEstimator",
    "ModelComparison",
    "RiskAdapter",
    "SurvivalView",
    "as_survival",
    "compare_models",
    "compare_with_lifelines",
    "from_lifelines_frame",
    "from_lifelines_result",
    "from_sksurv",
    "to_lifelines_frame",
    "to_sksurv",
]
