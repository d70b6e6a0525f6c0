"""Parametric models for length-biased data."""

from collections.abc import Callable
from typing import Any

from ...metrics import Scorer
from ...target import Accepts, Outcome
from .accelerated import AcceleratedEstimator
from .base import length_biased_log_likelihood


class ParametricLengthBiased(AcceleratedEstimator):
    """A parametric distribution fitted to a length-biased sample (Younger 2012, §3.2 and §5.3).

    It maximises Σ δ·log f(x) + (1 − δ)·log S(x) − log μ, and for an interval-censored row takes
    log[S(left) − S(right)] − log μ. With covariates it is the accelerated
    failure time model T = T₀·exp(X·coef), so a positive coefficient means a longer life.

    Parameters
    ----------
    distribution : str, default="weibull"
        ``weibull``, ``exponential``, ``lognormal``, ``loglogistic``, ``gamma``,
        ``generalized_gamma``, ``gompertz`` or ``pareto``. `Distribution` defines their parameters.
        The Pareto's lower bound and coefficients are boundary estimates, whose standard errors are
        NaN.
    alpha : float, default=0.0
        Ridge penalty: ``alpha``/2 · Σ coef² is taken from the log-likelihood.
    max_iter : int, default=100
        The most Newton steps to take.
    weight_kind : {"counts", "survey"}, default="counts"
        Counts give the inverse information as the covariance, and survey weights the sandwich.
    entry_cdf : callable or frozen SciPy distribution, optional
        A known distribution of entry H that is not uniform, which puts ∫H dF in place of μ.
        Without censoring it may be any increasing function to which selection is proportional.
    check_assumptions : bool, default=True
        Warn when the entry times clearly contradict length bias, or ``entry_cdf``.
    formula : str, optional
        A right-hand side such as ``"age * sex + cr(bmi, df=3)"``, applied to the columns of X.

    Attributes
    ----------
    curve_ : Distribution
        The population's distribution at covariates of zero; ``distribution_`` in SciPy's form.
    params_ : dict
        Its parameters by name; ``scale_`` and ``shape_`` are among them.
    coef_, covariance_ : numpy.ndarray
        Log time ratios and their covariance.
    log_likelihood_, aic_, bic_ : float
        Without the penalty. Every parameter counts as one. For the two criteria, survey weights
        are scaled to a mean of 1.
    converged_ : bool
        Whether the fit converged.
    n_iter_ : int
        The number of iterations taken.

    See Also
    --------
    ParametricSurvival : A parametric model for any censoring and truncation.
    VardiNPMLE : The nonparametric curve of a length-biased sample.
    KSGoodnessOfFit : Test whether a parametric family fits.
    compare_distributions : Fit and test several families at once.

    References
    ----------
    * Younger (2012). Goodness-of-fit for length-biased survival data with right-censoring. MSc
      thesis, University of Ottawa.

    Examples
    --------
    The exponential's length-biased mean is twice its own.

    >>> from sklsurv_lb import ParametricLengthBiased
    >>> round(ParametricLengthBiased("exponential").fit([1.0, 2.0, 3.0]).mean_, 6)
    1.0
    """

    accepts = Accepts(
        censoring="interval",
        sampling="length-biased",
        uncertain_onset=True,
        incident=True,
        unknown_onset=True,
    )

    def __init__(
        self,
        distribution: str = "weibull",
        *,
        alpha: float = 0.0,
        max_iter: int = 100,
        weight_kind: str = "counts",
        entry_cdf: Any = None,
        check_assumptions: bool = True,
        formula: str | None = None,
    ) -> None:
        self.distribution = distribution
        self.alpha = alpha
        self.max_iter = max_iter
        self.weight_kind = weight_kind
        self.entry_cdf = entry_cdf
        self.check_assumptions = check_assumptions
        self.formula = formula

    def _scorer(self, outcome: Outcome) -> Callable[..., float]:
        kind = outcome.kind
        lacks_entry = kind.unknown_onset or (kind.incident and outcome.entry is None)
        if kind.uncertain_onset or lacks_entry or outcome.is_current_duration:
            return length_biased_log_likelihood
        if not outcome.is_interval:
            return super()._scorer(outcome)
        return Scorer("log_likelihood") if outcome.entered_late else length_biased_log_likelihood
