"""Standard errors of predicted incidence, by the delta method on the rows' influences."""

from typing import Any

import numpy as np

from ..._utils.typing import Array
from ...inputs.ties import snap
from ..cox.partial_errors import HazardInfluence

_BLOCK_CELLS = 2_000_000


def incidence_errors(
    causes: list[HazardInfluence], rows: list[tuple[Array, Any]], times: Array, after: float
) -> Array:
    """Return one row's standard errors, of shape (n_times, n_causes).

    ``rows`` has its covariates and its stratum in each cause's model. All the models were fitted to
    the same subjects, so a subject's influences through them add up (Ozenne et al. 2017).
    """
    event_times = [cause.likelihood.spells.times for cause in causes]
    grid = np.unique(np.concatenate(event_times))
    after = float(snap(after, grid))
    places = [np.searchsorted(grid, each) for each in event_times]
    steps = [cause.steps(*row, after) for cause, row in zip(causes, rows, strict=True)]
    hazards = np.array(
        [np.bincount(at, hazard, len(grid)) for at, (hazard, _) in zip(places, steps, strict=True)]
    )
    # A cause's incidence grows by S(s−)·h·g(total), where g(u) = (1 − exp(−u))/u.
    total = hazards.sum(axis=0)
    survival = np.exp(total - np.cumsum(total))
    positive = np.maximum(total, 1e-100)
    share = -np.expm1(-positive) / positive
    slope = np.where(total < 1e-5, -0.5, (np.exp(-total) - share) / positive)
    incidence = np.cumsum(survival * hazards * share, axis=1)

    n_steps = np.searchsorted(grid, snap(times, grid), side="right")
    se = np.zeros((len(times), len(causes)))
    size = max(_BLOCK_CELLS // len(causes[0].fit.influence.columns), 1)
    for begin in range(0, len(times), size):
        block = slice(begin, begin + size)
        is_before = np.arange(len(grid))[:, None] < n_steps[block]
        for k in range(len(causes)):
            # A step of any cause takes its share from all the incidence that is still to come.
            to_come = np.append(0.0, incidence[k])[n_steps[block]] - incidence[k][:, None]
            through_total = (survival * hazards[k] * slope)[:, None] - to_come
            influence: Any = 0
            for j, (cause, (hazard, columns)) in enumerate(zip(causes, steps, strict=True)):
                derivative = (
                    through_total + (survival * share)[:, None] if j == k else through_total
                )
                terms = (is_before * derivative)[places[j]] * hazard[:, None]
                influence += cause.on_sum(terms, columns)
            se[block, k] = np.sqrt((influence**2).sum(axis=0))
    return se
