"""The rate of onsets, from the prevalence and the mean duration."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._utils.messages import define
from .._utils.nesting import innermost
from ..exceptions import ArgumentError, DataError, notice
from ..inputs.validation import check_count, check_number
from ..uncertainty import Correction

define(
    "incidence_needs_length_biased_fit",
    "Prevalence is incidence times mean duration only if onsets were steady. So this needs one "
    "curve from onset for the whole population, by a length-biased estimator without start, "
    "entry_cdf or treatment; got {model}.",
    python_only=True,
)
define("mean_duration_not_finite", "The fitted mean duration is not finite.")


def incidence_from_prevalence(
    model: Any,
    prevalence: float,
    *,
    n_screened: int | None = None,
    odds: bool = False,
    level: float = 0.95,
    **resampling: Any,
) -> pd.Series:
    """Estimate the rate of onsets as the prevalence over the mean duration.

    Parameters
    ----------
    model : fitted length-biased estimator
        Such as `VardiNPMLE` or `ParametricLengthBiased`, without covariates.
    prevalence : float
        The share of the population who have the condition, for a rate for each person. Or their
        number, for a number of onsets.
    n_screened : int, optional
        The number of people from whom the share was estimated. Without it the prevalence is taken
        as known.
    odds : bool, default=False
        Divide the prevalence odds, which gives the rate among those who are free of the condition.
        For a rare condition the two are all but the same.
    level : float, default=0.95
        The coverage of the confidence interval.
    **resampling : dict
        ``n_resamples``, ``random_state``, ``n_jobs`` or ``progress``, where the error of the mean
        comes from a bootstrap.

    Returns
    -------
    pandas.Series
        ``estimate``, ``se``, ``lower`` and ``upper``, for each unit of the model's time. The
        interval is symmetric on the log scale.

    See Also
    --------
    VardiNPMLE : The population's survival curve from a length-biased sample.
    StationarityTest : Whether onsets came at a steady rate, as this assumes.

    References
    ----------
    * Addona, Asgharian and Wolfson (2009), for the estimate and its variance.

    Examples
    --------
    >>> import sklsurv_lb as slb
    >>> df = slb.datasets.load_senators()
    >>> model = slb.VardiNPMLE().fit(slb.make_target(df.exit, df.event, df.entry))
    >>> sitting = len(df) / 5  # on each of five dates
    >>> float(slb.incidence_from_prevalence(model, sitting, random_state=0)["estimate"].round(2))
    6.18
    """
    # A wrapper's curve rests on the settings of the model inside it too.
    is_plain = getattr(model, "population", "source") == "source" and all(
        getattr(part, name, None) is None
        for part in (model, innermost(getattr(model, "estimator", model)))
        for name in ("start", "entry_cdf", "treatment")
    )
    is_biased = hasattr(model, "estimates") and model.accepts.assumes_length_bias
    if not (is_plain and is_biased):
        raise ArgumentError(notice("incidence_needs_length_biased_fit", model=repr(model)))
    check_is_fitted(model)
    check_number("prevalence", prevalence, 0, 1 if odds or n_screened is not None else np.inf)
    mean, log_se, correction = _mean_duration(model, resampling)
    variance = log_se**2
    if n_screened is not None:  # the number of cases says nothing of their durations
        check_count("n_screened", n_screened)
        variance += (1 - prevalence) ** (-1 if odds else 1) / (n_screened * prevalence)
    rate = prevalence / (1 - prevalence if odds else 1) / mean
    factor = np.exp(correction.critical_value(level) * np.sqrt(variance))
    figures = {"estimate": rate, "se": rate * np.sqrt(variance)}
    return pd.Series(figures | {"lower": rate / factor, "upper": rate * factor}, name="incidence")


def _mean_duration(model: Any, resampling: dict[str, Any]) -> tuple[float, float, Correction]:
    """Return the mean, the standard error of its log, and any correction for few clusters."""
    # A step curve has the rest of its mass at the last time. A smooth one has next to none far
    # beyond, though in a heavy tail that can still hold a part of the mean.
    end = model.time_range_[1] if model._flat else float(model.quantile(1 - 1e-12))
    if not model._flat and not np.isfinite(model.mean_ + end):
        raise DataError(notice("mean_duration_not_finite"))
    table = model.estimates(tau=end, **resampling)
    mean, se = table[["estimate", "se"]].iloc[-1]
    correction = Correction(table.attrs.get("df", np.inf), table.attrs.get("variance_factor", 1.0))
    if model._flat:
        return mean, se / mean, correction
    if hasattr(model, "mean_interval") and np.isfinite(se):
        whole, _, upper = model.mean_interval(0.95)
        return whole, np.log(upper / whole) / correction.critical_value(0.95), correction
    return model.mean_, se / mean, correction
