"""Bootstrap confidence intervals and bands, for estimators whose curve has no simple variance."""

from collections.abc import Callable
from functools import partial
from operator import methodcaller
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.typing import Array, Seed
from ...curve import SurvivalCurve, check_probabilities
from ...inputs.validation import check_number, check_times
from ...resampling import Draws
from ...uncertainty import Correction, Estimates, SamplingUnits
from ...uncertainty.bootstrap import Resampling, bootstrap
from .estimation import Question
from .intervals import interval_table, mean_table, means_up_to

type Refit = Callable[[Array], SurvivalCurve | None]


class BootstrapMixin:
    """Confidence intervals for an estimator that can refit its curve with other weights.

    Its ``fit`` stores ``_units``, which has a weight for each row that `_refitter` takes.
    """

    _units: SamplingUnits | None = None

    def _refitter(self) -> Refit:
        """Return a picklable function from weights to the curve, or to None if the fit fails."""
        raise NotImplementedError

    @property
    def _resampled(self: Any) -> SamplingUnits:
        # Pickles and models from before release 0.4.0 have the weights and their kind instead.
        return self._units or SamplingUnits(self._weight, self._weight_kind)

    def _draws(self: Any, read: Callable[[SurvivalCurve], Array], resampling: Resampling) -> Draws:
        """Refit the curve to each resample, and ``read`` figures from it."""
        failure = np.full(np.shape(read(self.curve_)), np.nan)
        figures = partial(_read_refit, self._refitter(), read, failure)
        return bootstrap(figures, self._resampled, resampling)

    def _estimates(self: Any, question: Question) -> Estimates:
        if self._has_covariates():
            return super()._estimates(question)  # type: ignore[misc]
        quantities = question.quantities
        read = partial(quantities.given_each, question.each_given)
        draws = self._draws(read, question.resampling)
        correction = self._resampled.correction()
        level = question.level
        answer = Estimates.from_draws(
            read(self.curve_), draws, level, correction, question.greatest
        )
        if quantities.tau is None:
            return answer
        means = slice(len(quantities) - 1, None, len(quantities))
        origin = np.array([max(given or 0, self.time_range_[0]) for given in question.each_given])
        limits = _mean_limits(np.array(quantities.tau), answer.take(means), level, origin)
        return answer.with_limits(means, *limits)

    def confidence_interval(
        self: Any,
        times: Any,
        level: float = 0.95,
        *,
        simultaneous: bool = False,
        n_resamples: int = 999,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Return P(T > t) with percentile confidence intervals, from a bootstrap of subjects.

        With clusters or sampling strata, it draws whole clusters within their strata.

        Parameters
        ----------
        times : array-like of shape (n_times,)
            Times from onset.
        level : float, default=0.95
            The coverage of the confidence intervals.
        simultaneous : bool, default=False
            Give a band for all the times together, of constant width on the arcsine-root scale.
        n_resamples : int, default=999
            The number of resamples.
        random_state : int, Generator or None, default=None
            The seed. An integer makes the result repeatable.
        n_jobs : int or None, default=None
            The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.
        progress : bool, default=False
            Whether to show a progress bar.

        Returns
        -------
        pandas.DataFrame
            The columns are ``estimate``, ``lower`` and ``upper``, indexed by time.
            ``attrs["n_failed"]`` counts the resamples that could not be fitted.
        """
        check_number("level", level, 0, 1)
        times = check_times(times).ravel()
        estimate = self.survival_function(times)
        read = methodcaller("__call__", times)
        draws = self._draws(read, Resampling(n_resamples, random_state, n_jobs, progress))
        correction = self._resampled.correction()
        lower, upper = np.minimum(correction.percentiles(draws.values, level), 1)
        if simultaneous:
            centre = np.arcsin(np.sqrt(estimate))
            largest_error = np.abs(np.arcsin(np.sqrt(draws.values)) - centre).max(axis=1)
            half_width = np.quantile(largest_error, level, method="higher")
            half_width *= correction.critical_value(level) / Correction().critical_value(level)
            lower = np.minimum(lower, np.sin(np.maximum(centre - half_width, 0)) ** 2)
            upper = np.maximum(upper, np.sin(np.minimum(centre + half_width, np.pi / 2)) ** 2)
        table = interval_table("time", times, estimate, lower, upper)
        table.attrs["n_failed"] = draws.n_failed
        return correction.noted(table)

    def quantile_interval(
        self: Any,
        q: Any = 0.5,
        level: float = 0.95,
        *,
        n_resamples: int = 999,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Return quantiles of the survival time with bootstrap percentile intervals.

        Parameters
        ----------
        q : float or array-like, default=0.5
            The shares that have failed. The default is the median.
        level : float, default=0.95
            The coverage of the confidence intervals.
        n_resamples : int, default=999
            The number of resamples.
        random_state : int, Generator or None, default=None
            The seed. An integer makes the result repeatable.
        n_jobs : int or None, default=None
            The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.
        progress : bool, default=False
            Whether to show a progress bar.

        Returns
        -------
        pandas.DataFrame
            The columns are ``estimate``, ``lower`` and ``upper``, indexed by ``q``.
        """
        check_number("level", level, 0, 1)
        q = check_probabilities(q).ravel()
        estimate = self.quantile(q)
        read = methodcaller("quantile", q)
        draws = self._draws(read, Resampling(n_resamples, random_state, n_jobs, progress))
        correction = self._resampled.correction()
        table = interval_table("q", q, estimate, *correction.percentiles(draws.values, level))
        table.attrs["n_failed"] = draws.n_failed
        return correction.noted(table)

    def restricted_mean_interval(
        self: Any,
        tau: Any,
        level: float = 0.95,
        *,
        n_resamples: int = 999,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Return the restricted mean survival time (RMST) with a bootstrap confidence interval.

        The interval is the wider of the bootstrap's percentiles and its basic interval for the
        logarithm of the time lost, tau − mean. Either alone covers too seldom, because a sample
        that misses early events has both a high mean and a small spread.

        Parameters
        ----------
        tau : float or array-like
            The time or times from onset up to which the mean is taken.
        level : float, default=0.95
            The coverage of the confidence intervals.
        n_resamples : int, default=999
            The number of resamples.
        random_state : int, Generator or None, default=None
            The seed. An integer makes the result repeatable.
        n_jobs : int or None, default=None
            The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.
        progress : bool, default=False
            Whether to show a progress bar.

        Returns
        -------
        pandas.DataFrame
            The columns are ``estimate``, ``se``, ``lower`` and ``upper``, indexed by ``tau``.
        """
        check_number("level", level, 0, 1)
        taus, estimate = means_up_to(self.restricted_mean, tau)
        read = partial(_restricted_means, taus)
        draws = self._draws(read, Resampling(n_resamples, random_state, n_jobs, progress))
        correction = self._resampled.correction()
        means = Estimates.from_draws(estimate, draws, level, correction, taus)
        limits = _mean_limits(taus, means, level, self.time_range_[0])
        table = mean_table(taus, estimate, means.se, *limits)
        table.attrs["n_failed"] = draws.n_failed
        return correction.noted(table)


def _mean_limits(taus: Array, means: Estimates, level: float, origin: Any) -> tuple[Array, Array]:
    """Return the limits of ``restricted_mean_interval``, for curves that begin at ``origin``."""
    lost = np.maximum(taus - means.estimate, 0)
    least_lost, most_lost = np.maximum([taus - means.upper, taus - means.lower], 0)
    with np.errstate(all="ignore"):
        # Resamples with next to no events would send the lower limit to the origin, so it stays
        # within twice the half-width of the normal interval.
        largest_factor = np.exp(2 * means.correction.critical_value(level) * means.se / lost)
        factors = np.array([np.fmin(lost / least_lost, largest_factor), lost / most_lost])
        basic = np.where(lost > 1e-12 * taus, taus - lost * factors, means.estimate)
    smallest_mean = np.minimum(origin, taus)
    lower = np.maximum(np.minimum(basic[0], taus - most_lost), smallest_mean)
    return lower, np.maximum(np.maximum(basic[1], taus - least_lost), smallest_mean)


def _restricted_means(taus: Array, curve: SurvivalCurve) -> Array:
    return np.array([curve.restricted_mean(tau) for tau in taus.tolist()])


def _read_refit(
    refit: Refit, read: Callable[[SurvivalCurve], Array], failure: Array, weight: Array
) -> Array:
    curve = refit(weight)
    return failure if curve is None else read(curve)
