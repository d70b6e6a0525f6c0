"""What estimators share: input validation, predictions from the cumulative hazard, intervals."""

from .bootstrap import BootstrapMixin as BootstrapMixin
from .estimator import SurvivalEstimator as SurvivalEstimator
from .linear import LinearEstimator as LinearEstimator
from .one_curve import CurveEstimator as CurveEstimator
from .refitted_linear import RefittedLinearEstimator as RefittedLinearEstimator
