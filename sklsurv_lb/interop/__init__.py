"""lifelines as a baseline, and converters for lifelines and scikit-survival."""

from .comparison import Comparison, compare_with_lifelines
from .converters import (
    from_lifelines_frame,
    from_lifelines_result,
    from_sksurv,
    to_lifelines_frame,
    to_sksurv,
)
from .estimator import LifelinesEstimator

__all__ = [
    "Comparison",
    "LifelinesEstimator",
    "compare_with_lifelines",
    "from_lifelines_frame",
    "from_lifelines_result",
    "from_sksurv",
    "to_lifelines_frame",
    "to_sksurv",
]
