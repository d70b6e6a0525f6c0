"""Survival, the median and the restricted mean of a smooth model's rows, by the delta method."""

from typing import Any

import numpy as np

from ..._utils.typing import Array
from ...uncertainty import Estimates
from ..base.estimation import Question, read_figures


@np.errstate(all="ignore")
def smooth_estimates(model: Any, question: Question) -> Estimates:
    """Answer with intervals of survival on the model's own scale, and of times on the log scale."""
    quantities, X, curves, level, _ = question
    checked = model._checked_rows(X, len(curves.rows))
    estimate = read_figures(quantities, curves)
    n_times = len(quantities.times)
    given = np.zeros((len(checked), 1)) if curves.given is None else curves.given[:, None]
    median = estimate[:, n_times : n_times + quantities.median]
    density = np.exp(model._log_hazard_under(model._point, checked, median)) / 2
    nodes = None if quantities.tau is None else curves.quadrature(quantities.tau)

    def survival(point: Array, times: Array) -> Array:
        spent = model._cumulative_hazard_under(point, checked, given)
        return np.exp(np.minimum(spent - model._cumulative_hazard_under(point, checked, times), 0))

    def times_under(point: Array) -> Array:
        """Return what changes as the median and the mean do, for a small change of parameters."""
        figures = [survival(point, median) / density]
        if nodes is not None:
            figures.append((survival(point, nodes[0]) * nodes[1]).sum(axis=1, keepdims=True))
        return np.hstack(figures)

    def influence(position: int) -> Array:
        return model._influence_on(
            lambda point: np.hstack(
                [survival(point, quantities.times[None]), times_under(point)]
            ).ravel()[position]
        )

    _, survival_se, *survival_limits = model._survival_intervals(
        curves, checked, quantities.times, level
    )
    times = estimate[:, n_times:]
    se = np.where(np.isinf(times), np.inf, model._standard_errors(times_under))
    lived = np.minimum(given, times)
    relative_se = np.where(se > 0, se / (times - lived), 0.0)
    factor = np.exp(model._correction.critical_value(level) * np.nan_to_num(relative_se, nan=1e3))
    lower = np.fmax(lived + (times - lived) / factor, lived)
    upper = np.fmin(lived + (times - lived) * factor, quantities.greatest[n_times:])
    return Estimates(
        estimate.ravel(),
        np.hstack([survival_se, se]).ravel(),
        np.hstack([survival_limits[0], lower]).ravel(),
        np.hstack([survival_limits[1], upper]).ravel(),
        model._correction,
        influence,
    )
