"""What estimators share: input checks, predictions from the cumulative hazard, intervals."""

from .estimator import CurveEstimator, SurvivalEstimator

__all__ = ["CurveEstimator", "SurvivalEstimator"]
