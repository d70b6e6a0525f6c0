"""Parametric models for any entry and any censoring."""

from ...target import Accepts
from .accelerated import AcceleratedEstimator


class ParametricSurvival(AcceleratedEstimator):
    """A parametric distribution for any censoring, and for left, right or double truncation.

    Each row adds the log of its density, or of its chance of lying in (left, right], less
    log S(entry); with a ``cutoff``, less the log of the chance of its window. With covariates it is
    the accelerated failure time model T = T₀·exp(X·coef), so a positive coefficient means a longer
    life. With an ``onset_window``, both terms are averaged over the onset (Reich et al. 2009).

    Parameters
    ----------
    distribution : str, default="weibull"
        ``weibull``, ``exponential``, ``lognormal``, ``loglogistic``, ``gamma``,
        ``generalized_gamma``, ``gompertz`` or ``pareto``. `Distribution` defines their parameters.
    alpha : float, default=0.0
        Ridge penalty: ``alpha``/2 · Σ coef² is taken from the log-likelihood.
    max_iter : int, default=100
        The most Newton steps to take.
    weight_kind : {"counts", "survey"}, default="counts"
        Counts give the inverse information as the covariance, and survey weights the sandwich.
    formula : str, optional
        A right-hand side such as ``"age * sex + cr(bmi, df=3)"``, applied to the columns of X.
    growth_rate : float, default=0.0
        With onset windows, the exponential rate at which onsets were growing, per unit of time.
        It makes the later part of each window the likelier.

    Attributes
    ----------
    curve_ : Distribution
        The population's distribution at covariates of zero; ``distribution_`` in SciPy's form.
    params_ : dict
        Its parameters by name; ``scale_`` and ``shape_`` are among them.
    coef_, covariance_ : numpy.ndarray
        Log time ratios and their covariance.
    log_likelihood_, aic_, bic_ : float
        Without the penalty. Every parameter counts as one. For the two criteria, survey weights are
        scaled to a mean of 1.
    converged_ : bool
        Whether the fit converged.
    n_iter_ : int
        The number of iterations taken.

    See Also
    --------
    ParametricLengthBiased : A parametric model for a length-biased sample.
    SplineSurvival : A flexible parametric model.
    compare_distributions : Fit and test several families at once.

    Notes
    -----
    Before the first entry the curve rests on the family alone, though predictions ``given`` a later
    time do not. So does the share that outlives the last cutoff.

    References
    ----------
    * Reich et al. (2009). Estimating incubation period distributions with coarse data. *Statistics
      in Medicine*.

    Examples
    --------
    >>> from sklsurv_lb import ParametricSurvival, make_target
    >>> y = make_target([3, 7], entry=[0, 4])  # two events in six units of time at risk
    >>> round(ParametricSurvival("exponential").fit(y).mean_, 6)
    3.0
    """

    accepts = Accepts(
        censoring="interval", right_truncation=True, start_stop=True, uncertain_onset=True
    )

    def __init__(
        self,
        distribution: str = "weibull",
        *,
        alpha: float = 0.0,
        max_iter: int = 100,
        weight_kind: str = "counts",
        formula: str | None = None,
        growth_rate: float = 0.0,
    ) -> None:
        self.distribution = distribution
        self.alpha = alpha
        self.max_iter = max_iter
        self.weight_kind = weight_kind
        self.formula = formula
        self.growth_rate = growth_rate
