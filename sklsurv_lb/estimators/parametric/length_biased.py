"""Parametric models for length-biased data."""

from typing import Any

from ..._utils.typing import Array
from ...families.entry import Bias, known_bias, selection_chance
from ...metrics import Scorer
from ...solvers.parametric.likelihood import by_length
from ...target import entered_late, field, intervals
from .accelerated import AcceleratedEstimator


class ParametricLengthBiased(AcceleratedEstimator):
    """A parametric law fitted to a length-biased sample (Younger 2012, §3.2 and §5.3).

    It maximises Σ δ·log f(x) + (1 − δ)·log S(x) − log μ, and for an interval-censored row takes
    log[S(left) − S(right)] − log μ. With covariates it is the accelerated
    failure time model T = T₀·exp(X·coef), so a positive coefficient means a longer life.

    Parameters
    ----------
    distribution : str
        ``weibull``, ``exponential``, ``lognormal``, ``loglogistic``, ``gamma``,
        ``generalized_gamma``, ``gompertz`` or ``pareto``. `Distribution` defines their parameters.
        The Pareto's lower bound and coefficients are boundary estimates, whose errors are NaN.
    alpha : float
        Ridge penalty: ``alpha``/2 · Σ coef² is taken from the log-likelihood.
    max_iter : int
        The most Newton steps to take.
    weight_kind : {"counts", "survey"}
        Counts give the inverse information as the covariance, and survey weights the sandwich.
    entry_cdf : callable or frozen SciPy distribution, optional
        A known law of entry H that is not uniform, which puts ∫H dF in place of μ. Without
        censoring it may be any increasing function to which selection is proportional.
    check_assumptions : bool
        Warn when the entry times clearly contradict length bias, or ``entry_cdf``.

    Attributes
    ----------
    curve_ : Distribution
        The population's law at covariates of zero. ``distribution_`` is the same in SciPy's form.
    params_ : dict
        Its parameters by name; ``scale_`` and ``shape_`` are among them.
    coef_, covariance_ : numpy.ndarray
        Log time ratios and their covariance.
    log_likelihood_, aic_, bic_ : float
        Without the penalty. Every parameter counts as one. For the two criteria, survey weights
        are scaled to a mean of 1.
    converged_ : bool
    n_iter_ : int

    Examples
    --------
    The exponential's length-biased mean is twice its own.

    >>> round(ParametricLengthBiased("exponential").fit([1.0, 2.0, 3.0]).mean_, 6)
    1.0
    """

    _scoring = "neg_integrated_brier"

    def __init__(
        self,
        distribution: str = "weibull",
        *,
        alpha: float = 0.0,
        max_iter: int = 100,
        weight_kind: str = "counts",
        entry_cdf: Any = None,
        check_assumptions: bool = True,
    ) -> None:
        self.distribution = distribution
        self.alpha = alpha
        self.max_iter = max_iter
        self.weight_kind = weight_kind
        self.entry_cdf = entry_cdf
        self.check_assumptions = check_assumptions

    def _bias(self) -> Bias:
        return by_length if self.entry_cdf is None else known_bias(self.entry_cdf)

    def _check_design(self, y: Array, weight: Array) -> None:
        if self.entry_cdf is not None:
            if self.distribution == "pareto":
                raise ValueError(
                    "The Pareto's boundary estimate is for length bias alone, so it takes no "
                    "entry_cdf."
                )
            left, right, _ = intervals(y)
            selection_chance(self._bias(), left, (weight > 0) & (left == right))
        self._check_length_bias(y, weight, "ParametricSurvival")

    def _scorer(self, y: Array) -> Any:
        if field(y, "time") is not None:
            return super()._scorer(y)
        return Scorer("log_likelihood") if entered_late(y) else self._biased_score
