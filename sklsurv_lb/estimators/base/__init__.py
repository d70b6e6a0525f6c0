"""What estimators share: input validation, predictions from the cumulative hazard, intervals."""

from .estimator import SurvivalEstimator as SurvivalEstimator
from .one_curve import CurveEstimator as CurveEstimator
