"""Bootstrap intervals and bands, for estimators whose curve has no simple variance."""

from collections.abc import Callable
from functools import partial
from operator import methodcaller
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import special

from ..._utils.typing import Array, Seed
from ...curve import SurvivalCurve, check_probabilities
from ...inputs.validation import check_count, check_number, check_times
from ...resampling import block_size, bootstrap_weights, check_counts, percentile_interval, resample
from .estimator import CurveEstimator, interval_table
from .restricted import mean_table, means_up_to

Refit: TypeAlias = Callable[[Array], SurvivalCurve | None]


class BootstrapEstimator(CurveEstimator):
    """An estimator that can refit its curve with other weights on its stored rows."""

    _weight: Array
    _weight_kind: str

    def _refitter(self) -> Refit:
        """Return a picklable function from weights to the curve, or to None if the fit fails."""
        raise NotImplementedError

    def confidence_interval(
        self,
        times: Any,
        level: float = 0.95,
        *,
        simultaneous: bool = False,
        n_resamples: int = 999,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Return ``estimate``, ``lower`` and ``upper`` for P(T > t), from a bootstrap of subjects.

        The intervals are the bootstrap's percentiles. With ``simultaneous=True`` they form a band
        for all the ``times`` together, of constant width on the arcsine-root scale.
        ``attrs["n_failed"]`` counts the resamples that could not be fitted.
        """
        times = check_times(times).ravel()
        estimate = self.survival_function(times)
        options = (n_resamples, random_state, n_jobs, progress)
        values, n_failed = self._bootstrap(methodcaller("__call__", times), level, *options)
        lower, upper = percentile_interval(values, level)
        if simultaneous:
            centre = np.arcsin(np.sqrt(estimate))
            largest = np.abs(np.arcsin(np.sqrt(values)) - centre).max(axis=1)
            reach = np.quantile(largest, level, method="higher")
            lower = np.minimum(lower, np.sin(np.maximum(centre - reach, 0)) ** 2)
            upper = np.maximum(upper, np.sin(np.minimum(centre + reach, np.pi / 2)) ** 2)
        table = interval_table("time", times, estimate, lower, upper)
        table.attrs["n_failed"] = n_failed
        return table

    def quantile_interval(
        self,
        q: Any = 0.5,
        level: float = 0.95,
        *,
        n_resamples: int = 999,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Return quantiles (the median by default) with bootstrap percentile intervals."""
        q = check_probabilities(q).ravel()
        estimate = self.quantile(q)
        options = (n_resamples, random_state, n_jobs, progress)
        values, n_failed = self._bootstrap(methodcaller("quantile", q), level, *options)
        table = interval_table("q", q, estimate, *percentile_interval(values, level))
        table.attrs["n_failed"] = n_failed
        return table

    def restricted_mean_interval(
        self,
        tau: Any,
        level: float = 0.95,
        *,
        n_resamples: int = 999,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Return ``estimate``, ``se``, ``lower`` and ``upper`` for the mean of min(T, tau).

        ``tau`` is one time or several. The limits are the wider of the bootstrap's percentiles and
        its basic limits for the logarithm of the time lost, tau − mean. Either alone covers too
        seldom, because a sample that misses early events has both a high mean and a small spread.
        """
        taus, estimate = means_up_to(self.restricted_mean, tau)
        options = (n_resamples, random_state, n_jobs, progress)
        values, n_failed = self._bootstrap(partial(_areas, taus), level, *options)
        se = values.std(axis=0, ddof=1)
        lost = np.maximum(taus - estimate, 0)
        least, most = percentile_interval(np.maximum(taus - values, 0), level)
        with np.errstate(all="ignore"):
            # Resamples with next to no events would send the lower limit to the origin, so it
            # stays within twice the normal reach.
            furthest = np.exp(2 * special.ndtri((1 + level) / 2) * se / lost)
            factors = np.array([np.fmin(lost / least, furthest), lost / most])
            limits = np.where(lost > 1e-12 * taus, taus - lost * factors, estimate)
        limits = np.array([np.minimum(limits[0], taus - most), np.maximum(limits[1], taus - least)])
        lower, upper = np.maximum(limits, np.minimum(self.time_range_[0], taus))
        table = mean_table(taus, estimate, se, lower, upper)
        table.attrs["n_failed"] = n_failed
        return table

    def _bootstrap(
        self, read: Callable[[SurvivalCurve], Array], level: float, n_resamples: int, *options: Any
    ) -> tuple[Array, int]:
        check_number("level", level, 0, 1)
        check_count("n_resamples", n_resamples, least=2)
        weight, kind = self._weight, self._weight_kind
        check_counts(weight, kind)
        missing = np.full(np.shape(read(self.curve_)), np.nan)  # type: ignore[arg-type]
        task = partial(_refit_block, self._refitter(), weight, kind, read, missing)
        return resample(task, n_resamples, block_size(len(weight)), *options)


def _areas(taus: Array, curve: SurvivalCurve) -> Array:
    return np.array([curve.restricted_mean(tau) for tau in taus.tolist()])


def _refit_block(
    refit: Refit,
    weight: Array,
    kind: str,
    read: Callable[[SurvivalCurve], Array],
    missing: Array,
    rng: np.random.Generator,
    size: int,
) -> Array:
    curves = (refit(bootstrap_weights(rng, weight, kind)) for _ in range(size))
    return np.array([missing if curve is None else read(curve) for curve in curves])
