"""The population behind a sample: each row's weight in it, and the mean of the rows' curves."""

from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ..._utils.typing import Array
from ...exceptions import DataError, notice
from ...families.entry import known_bias
from ...solvers.base.moments import gauss_points
from ...target import Outcome
from ..base.conditional_curves import CERTAIN_FAILURE, ConditionalCurves
from ..base.shapes import StretchedCurve
from ..base.standardised import mean_survival
from ..cox.base import CoxEstimator

LEAST_EFFECTIVE_SHARE = 0.25  # of the subjects, under which the weights draw a warning
_LAST_HAZARD = 36.0  # no share of a mean is left beyond it
_N_QUANTILES = 400  # for the mean of a known distribution of entry
_N_RATIOS = 100  # the hazard ratios between which the chance of selection is interpolated


class MeanCurve(NamedTuple):
    """The weighted mean of a model's curves, for ``rows`` as its ``_rows`` gives them."""

    rows: Array
    weight: Array

    @classmethod
    def of(cls, model: Any, rows: Array, weight: Array, width: float) -> "MeanCurve":
        """Keep the rows that have weight or, in a Cox model, a few that stand for them all.

        There a curve is a smooth function of the log hazard ratio, so two rows can stand for all
        those within this ``width`` of each other.
        """
        if not weight.all():
            rows = rows[weight > 0]
            weight = weight[weight > 0]
        if not has_one_ratio(model):
            return cls(rows, weight)
        log_ratio, strata, weight = gauss_points(rows[:, 0], model._strata(rows), weight, width)
        return cls(np.column_stack([log_ratio, strata]), weight)

    def curves(self, model: Any, start: float | None) -> ConditionalCurves:
        """Return the rows' own curves, given survival to ``start``."""
        given = None if start is None else np.full(len(self.rows), float(start))
        return ConditionalCurves(model, self.rows, given)

    def survival(self, model: Any, start: float | None, times: Array) -> Array:
        """Return the mean survival at the ``times``."""
        survival = mean_survival(self.curves(model, start), self.weight, times)
        return np.where(survival > 1 - 1e-14, 1.0, survival)  # the weights' sum is inexact


def selection_weights(model: Any, rows: Array, outcome: Outcome, start: float | None) -> Array:
    """Return 1 over each row's chance of being sampled, up to a constant.

    The chance is S(entry | x) for any entry, and the mean lifetime given x under length bias
    (Bergeron, Asgharian and Wolfson 2008). With ``start`` both are given survival to it.
    """
    curves = MeanCurve(rows, outcome.weight).curves(model, start)
    if model.accepts.assumes_length_bias:
        log_weight = -_log_mean_selection(curves)
    else:
        log_weight = curves.cumulative_hazard(outcome.at_risk_from.clip(-1)[:, None])[:, 0]
        log_weight *= outcome.at_risk_from > 0
    impossible = ~(log_weight < CERTAIN_FAILURE) | np.isinf(log_weight)
    if impossible.any():
        latest = None
        if not model.accepts.assumes_length_bias:
            log_weight[impossible] = np.inf
            latest = workable_latest_entry(outcome.at_risk_from, log_weight, np.ones(len(rows)))
        remedies = remedies_for_late_entry(latest)
        raise DataError(notice("entry_after_certain_failure", rows=impossible, **remedies))
    return np.exp(log_weight - log_weight.max())


def workable_latest_entry(entry: Array, log_weight: Array, subjects: Array) -> float | None:
    """Return the latest round time of entry that leaves even weights, and most of the subjects."""
    order = np.argsort(entry)
    n_kept = np.cumsum(subjects[order])
    log_sum = np.logaddexp.accumulate(log_weight[order])
    log_squares = np.logaddexp.accumulate((2 * log_weight - np.log(subjects))[order])
    candidates = np.quantile(entry.clip(0), np.linspace(1, 0.5, 101))
    for latest in (float(f"{time:.3g}") for time in candidates):
        last = np.searchsorted(entry[order], latest, "right") - 1
        if last >= 0 and np.isfinite(log_sum[last]):
            effective_n = np.exp(2 * log_sum[last] - log_squares[last])
            if effective_n >= 2 * LEAST_EFFECTIVE_SHARE * n_kept[last]:  # well clear of the warning
                return latest
    return None


def remedies_for_late_entry(latest: float | None) -> dict[str, Any]:
    """Return the facts by which a notice offers this ``latest_entry``, or else a later start."""
    return {"latest_entry": latest, "start": "start" if latest is None else None}


def has_one_ratio(model: Any) -> bool:
    """Say whether a row's curve depends on it only through one hazard ratio and its stratum."""
    return isinstance(model, CoxEstimator) and model._periods is None


def _log_mean_selection(curves: ConditionalCurves) -> Array:
    """Return the log of each row's mean lifetime, or of its mean of a known ``entry_cdf``."""
    model: Any = curves.model
    rows = curves.rows
    entry_cdf = getattr(model, "entry_cdf", None)
    is_stretched = isinstance(model, StretchedCurve) and not model._flat
    if is_stretched and entry_cdf is None and curves.given is None and len(rows) > 1:
        # A row is the log of the ratio by which it stretches time, and so the mean.
        return rows - rows[0] + _log_mean_selection(curves.take(np.zeros(1, int)))
    if has_one_ratio(model) and len(rows) > _N_RATIOS and np.ptp(rows[:, 0]) > 1e-6:
        few = curves.take(np.zeros(_N_RATIOS, int))
        grid = np.linspace(rows[:, 0].min(), rows[:, 0].max(), _N_RATIOS)
        few = ConditionalCurves(model, np.column_stack([grid, few.rows[:, 1]]), few.given)
        return CubicSpline(grid, _log_mean_selection(few))(rows[:, 0])
    knots = model._knots(rows[:1]) if model._flat else None
    if entry_cdf is not None:
        shares = (np.arange(_N_QUANTILES) + 0.5) / _N_QUANTILES
        last = model.time_range_[1] if model._flat else np.inf
        cdf = known_bias(entry_cdf)
        quantiles = (curves.take(b).quantile(shares) for b in curves.blocks(_N_QUANTILES))
        chances = [cdf(q.clip(max=last).ravel()).reshape(q.shape).mean(axis=1) for q in quantiles]
        return np.log(np.concatenate(chances))
    # A step curve that never reaches 0 has the rest of its mass at the last time.
    ends = curves.quantile(np.array([-np.expm1(-_LAST_HAZARD)]))
    last = ends[np.isfinite(ends)].max(initial=model.time_range_[1])
    if knots is not None and np.isinf(ends).any():
        last = model.time_range_[1]
    return np.log(curves.restricted_mean(float(last)))
