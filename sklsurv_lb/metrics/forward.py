"""Scores of P(T > entry + h | T > entry), which hold for any law of entry.

On the clock that starts at enrolment the rows are ordinary right-censored data. Censoring on that
clock must not depend on the covariates or on entry.
"""

from typing import Any, NamedTuple

import numpy as np

from .._utils.typing import Array
from ..curve import exact_survival
from ..exceptions import DataError
from ..inputs.ties import snap
from ..inputs.validation import check_aligned, check_times
from ..solvers.base.risk_sets import censoring_table, split_follow_up
from ..target import ever_at_risk, right_censored, without
from .inputs import check_predictions, check_rows, weighted_quantiles


class FollowUp(NamedTuple):
    """Rows on the clock of follow-up. One that is never at risk has no weight."""

    time: Array
    event: Array
    weight: Array

    @classmethod
    def of(cls, y: Array, weight: Array) -> "FollowUp":
        """Read a checked target."""
        time, event, entry = right_censored(y)
        forward = time if entry is None else split_follow_up(time, entry)[2]
        weight = weight * ever_at_risk(y)
        if not weight.any():
            raise DataError("Every row that is ever at risk has a weight of zero.")
        return cls(forward, event, weight)

    def reach(self, horizons: Array) -> Array:
        """Return the horizons as the data have them, refusing any that nobody is followed to."""
        if (horizons <= 0).any():
            raise ValueError("A horizon is a length of follow-up, and must be above 0.")
        seen = self.weight > 0
        horizons, last = snap(horizons, np.sort(self.time)), self.time[seen].max()
        if horizons.max() > last and not self.event[seen & (self.time == last)].all():
            raise DataError(
                f"The horizon {horizons.max():g} is past the longest follow-up of these rows, "
                f"{last:g}. A horizon runs from entry, not from onset."
            )
        return horizons

    def known(self, horizons: Array) -> list[tuple[Array, Array]]:
        """Return for each horizon the weights of those seen to fail by it, and to outlive it.

        Each is divided by the chance of being followed so long. A row that is censored at a
        horizon has outlived it.
        """
        seen = self.weight > 0
        curve = censoring_table(self.time[seen], self.event[seen], self.weight[seen]).curve
        followed = exact_survival(curve, np.nextafter(self.time, -np.inf))
        share, found = self.weight / self.weight.sum(), []
        for horizon in self.reach(horizons):
            failed = seen & self.event & (self.time <= horizon)
            alive = seen & ~failed & (self.time >= horizon)
            chance = np.where(failed, followed, exact_survival(curve, np.nextafter(horizon, 0)))
            inverse = np.divide(share, chance, out=np.zeros(len(share)), where=failed | alive)
            found.append((inverse * failed, inverse * alive))
        return found


def read_forecast(
    y: Any, survival: Any, horizons: Any, sample_weight: Any
) -> tuple[FollowUp, Array, Array]:
    """Check the arguments of a forward score. One horizon may have a plain column."""
    check_aligned(y=y, survival=survival, sample_weight=sample_weight)
    rows = FollowUp.of(*check_rows(y, sample_weight))
    survival = np.asarray(survival, dtype=float)
    if survival.ndim == 1 and np.size(horizons) == 1:
        survival = survival[:, None]
    return rows, *check_predictions(survival, horizons, len(rows.time))


def merge_equal(predictions: Array) -> Array:
    """Give one value to predictions that differ only by rounding, so that it is not ranked."""
    values, index = np.unique(predictions, return_inverse=True)
    new = np.append(True, np.diff(values) > 1e-12 * values[1:])
    return values[new][np.cumsum(new) - 1][index]


def forward_brier_score(y: Any, survival: Any, horizons: Any, sample_weight: Any = None) -> Array:
    """Return the mean squared error of the predictions at each horizon. Lower is better.

    ``survival`` is P(T > entry + h | T > entry), as ``predict_forward`` gives it: a row for each
    row of ``y``, and a column for each of the increasing ``horizons``. Rows are weighted for
    censoring (Graf et al. 1999). Without entry this is the ordinary Brier score.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> y = make_target([3, 7, 12], [1, 0, 1])
    >>> forward_brier_score(y, [0.2, 0.7, 0.9], 5).round(4).tolist()
    [0.0467]
    """
    rows, survival, horizons = read_forecast(y, survival, horizons, sample_weight)
    pairs = zip(rows.known(horizons), survival.T, strict=True)
    return np.array([failed @ s**2 + alive @ (1 - s) ** 2 for (failed, alive), s in pairs])


def integrated_forward_brier_score(
    y: Any, survival: Any, horizons: Any, sample_weight: Any = None
) -> float:
    """Average `forward_brier_score` over the span of the horizons, by the trapezoid rule."""
    scores = forward_brier_score(y, survival, horizons, sample_weight)
    if len(scores) < 2:
        raise ValueError("An integral needs at least two horizons.")
    return average_over(scores, horizons)


def forward_auc(y: Any, survival: Any, horizons: Any, sample_weight: Any = None) -> Array:
    """Return, by horizon, the chance that one who fails by it had a lower prediction than one
    who does not.

    This is the cumulative/dynamic AUC of Uno et al. (2007). The arguments are those of
    `forward_brier_score`, so ``survival`` is not a risk. Equal predictions count a half.
    """
    rows, survival, horizons = read_forecast(y, survival, horizons, sample_weight)
    found = []
    for (failed, alive), s, horizon in zip(rows.known(horizons), survival.T, horizons, strict=True):
        if not (failed.any() and alive.any()):
            raise DataError(
                f"{'Everybody' if failed.any() else 'Nobody'} is seen to fail within {horizon:g} "
                "of entry, so there is nothing to rank. Choose another horizon, or fewer folds."
            )
        rank = np.unique(merge_equal(s), return_inverse=True)[1]
        cases, controls = np.bincount(rank, failed), np.bincount(rank, alive)
        found.append(controls @ (np.cumsum(cases) - cases / 2) / cases.sum() / controls.sum())
    return np.array(found)


def forward_horizon(y: Any, sample_weight: Any = None) -> float:
    """Return the horizon that the scorers use by default.

    It is the rows' median follow-up or, if later, the time by which a tenth of the events are seen.
    """
    y, weight = check_rows(y, sample_weight, "cause")
    time, event, weight = FollowUp.of(without(y, "cause"), weight)
    early = weighted_quantiles(time, weight * event, 0.1) if weight @ event else 0.0
    return float(max(weighted_quantiles(time, weight, 0.5), early))


def average_over(scores: Array, horizons: Any) -> float:
    """Return the one score, or the trapezoid mean of several."""
    if len(scores) == 1:
        return float(scores[0])
    return float(np.average((scores[1:] + scores[:-1]) / 2, weights=np.diff(check_times(horizons))))
