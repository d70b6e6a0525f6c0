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
    distribution : str
        ``weibull``, ``exponential``, ``lognormal``, ``loglogistic``, ``gamma``,
        ``generalized_gamma``, ``gompertz`` or ``pareto``. `Distribution` defines their parameters.
    alpha : float
        Ridge penalty: ``alpha``/2 · Σ coef² is taken from the log-likelihood.
    max_iter : int
        The most Newton steps to take.
    weight_kind : {"counts", "survey"}
        Counts give the inverse information as the covariance, and survey weights the sandwich.
    formula : str, optional
        A right-hand side such as ``"age * sex + cr(bmi, df=3)"``, applied to the columns of X.
    growth_rate : float
        With onset windows, the exponential rate at which onsets were growing, per unit of time.
        It makes the later part of each window the likelier.

    Attributes
    ----------
    curve_, params_, coef_, covariance_, log_likelihood_, aic_, bic_, converged_, n_iter_
        As in `ParametricLengthBiased`.

    Notes
    -----
    Before the first entry the curve rests on the family alone, though predictions ``given`` a later
    time do not. So does the share that outlives the last cutoff.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> y = make_target([3, 7], entry=[0, 4])  # two events in six units of time at risk
    >>> round(ParametricSurvival("exponential").fit(y).mean_, 6)
    3.0
    """

    accepts = Accepts(censoring="interval", right_truncation=True, uncertain_onset=True)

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
