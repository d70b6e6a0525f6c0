"""Bootstrap confidence intervals and bands, for estimators whose curve has no simple variance."""

from collections.abc import Callable
from functools import partial
from operator import methodcaller
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._utils.typing import Array, Seed
from ...curve import SurvivalCurve, check_probabilities
from ...inputs.validation import check_count, check_number, check_times
from ...resampling import (
    Draws,
    block_size,
    bootstrap_weights,
    check_counts,
    percentile_interval,
    resample,
)
from .intervals import interval_table, mean_table, means_up_to
from .wald import critical_value

Refit: TypeAlias = Callable[[Array], SurvivalCurve | None]


class BootstrapMixin:
    """Confidence intervals for an estimator that can refit its curve with other weights.

    Its ``fit`` stores ``_weight``, one for each unit that is resampled, and ``_weight_kind``.
    """

    _weight: Array
    _weight_kind: str

    def _refitter(self) -> Refit:
        """Return a picklable function from weights to the curve, or to None if the fit fails."""
        raise NotImplementedError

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
        values, n_failed = bootstrap_curve(self, read, n_resamples, random_state, n_jobs, progress)
        lower, upper = percentile_interval(values, level)
        if simultaneous:
            centre = np.arcsin(np.sqrt(estimate))
            largest_error = np.abs(np.arcsin(np.sqrt(values)) - centre).max(axis=1)
            half_width = np.quantile(largest_error, level, method="higher")
            lower = np.minimum(lower, np.sin(np.maximum(centre - half_width, 0)) ** 2)
            upper = np.maximum(upper, np.sin(np.minimum(centre + half_width, np.pi / 2)) ** 2)
        table = interval_table("time", times, estimate, lower, upper)
        table.attrs["n_failed"] = n_failed
        return table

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
        values, n_failed = bootstrap_curve(self, read, n_resamples, random_state, n_jobs, progress)
        table = interval_table("q", q, estimate, *percentile_interval(values, level))
        table.attrs["n_failed"] = n_failed
        return table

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
        draws = bootstrap_curve(self, read, n_resamples, random_state, n_jobs, progress)
        return bootstrap_mean_table(taus, estimate, draws, level, self.time_range_[0])


def bootstrap_curve(
    model: Any,
    read: Callable[[SurvivalCurve], Array],
    n_resamples: int,
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Draws:
    """Refit a `BootstrapMixin` to resampled subjects, and ``read`` figures from each curve."""
    check_count("n_resamples", n_resamples, least=2)
    weight = model._weight
    check_counts(weight, model._weight_kind)
    failure = np.full(np.shape(read(model.curve_)), np.nan)
    task = partial(_refit_block, model._refitter(), weight, model._weight_kind, read, failure)
    return resample(task, n_resamples, block_size(len(weight)), random_state, n_jobs, progress)


def bootstrap_mean_table(
    taus: Array, estimate: Array, draws: Draws, level: float, origin: float
) -> pd.DataFrame:
    """Return the table of ``restricted_mean_interval``, for a curve that begins at ``origin``."""
    se = draws.values.std(axis=0, ddof=1)
    lost = np.maximum(taus - estimate, 0)
    least_lost, most_lost = percentile_interval(np.maximum(taus - draws.values, 0), level)
    with np.errstate(all="ignore"):
        # Resamples with next to no events would send the lower limit to the origin, so it stays
        # within twice the half-width of the normal interval.
        largest_factor = np.exp(2 * critical_value(level) * se / lost)
        factors = np.array([np.fmin(lost / least_lost, largest_factor), lost / most_lost])
        basic_lower, basic_upper = np.where(lost > 1e-12 * taus, taus - lost * factors, estimate)
    smallest_mean = np.minimum(origin, taus)
    lower = np.maximum(np.minimum(basic_lower, taus - most_lost), smallest_mean)
    upper = np.maximum(np.maximum(basic_upper, taus - least_lost), smallest_mean)
    table = mean_table(taus, estimate, se, lower, upper)
    table.attrs["n_failed"] = draws.n_failed
    return table


def _restricted_means(taus: Array, curve: SurvivalCurve) -> Array:
    return np.array([curve.restricted_mean(tau) for tau in taus.tolist()])


def _refit_block(
    refit: Refit,
    weight: Array,
    weight_kind: str,
    read: Callable[[SurvivalCurve], Array],
    failure: Array,
    rng: np.random.Generator,
    size: int,
) -> Array:
    curves = (refit(bootstrap_weights(rng, weight, weight_kind)) for _ in range(size))
    return np.array([failure if curve is None else read(curve) for curve in curves])
