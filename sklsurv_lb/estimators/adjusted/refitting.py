"""Fitting the model inside `AdjustedSurvival`, to the sample or to a resample of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn import config_context

from ..._utils.messages import define
from ..._utils.nesting import (
    innermost,
    last_step,
    transform,
)
from ..._utils.typing import Array
from ...curve import SurvivalCurve
from ...exceptions import DataError, notice
from ...inputs.covariates import Table
from ...inputs.formula import evaluate_once
from ...inputs.stored_table import StoredTable
from ...target import Outcome
from ...target.grouping import Grouping
from ..base.copies import fit_copy
from ..base.estimation import with_fallback
from ..base.standardised import with_value
from .population import MeanCurve, selection_weights

# The widths for `MeanCurve.of`, which leave errors of about 1e-9 and 1e-5 in a curve.
_FINE = 0.05
_COARSE = 0.5
_MOST_STEPS = 250

define("nobody_enters_by", "Nobody enters by time {time:g}.")


class AdjustedFit(NamedTuple):
    """A fitted estimator, each row's weight in the population, and a mean curve a treatment."""

    estimator: Any
    weight: Array
    mean_curves: list[MeanCurve]


@dataclass(frozen=True, eq=False)
class Adjustment:
    """What to fit and what to average over.

    Attributes
    ----------
    estimator : unfitted estimator, pipeline or search
    position : int or None
        That of the treatment's column.
    values : list
        What to set it to. Without a treatment, the one value None.
    to_source : bool
        Whether to weight the rows back to the population from which they were recruited.
    start : float or None
    """

    estimator: Any
    position: int | None
    values: list[Any]
    to_source: bool
    start: float | None
    latest_entry: float | None = None

    def fit(
        self,
        X: Table,
        outcome: Outcome,
        *,
        is_resample: bool = False,
        treated: Sequence[Table] = (),
    ) -> AdjustedFit:
        """Fit the model, and average its curves.

        ``treated`` is X with each value of the treatment, where those tables are already at hand.
        """
        estimator = fit_copy(self.estimator, X, outcome, check_assumptions=not is_resample)
        model, steps = last_step(estimator)

        # Plain numbers have just passed the model's validation, which costs a fifth of a refit.
        is_plain = is_resample and model is estimator and _reads_as_given(model, X)

        def rows_of(table: Table) -> Array:
            return model._rows(table if is_plain else model._checked(transform(steps, table)))

        rows = rows_of(X)
        weight = outcome.weight
        if not model.accepts.assumes_length_bias:
            weight = weight * (outcome.at_risk_from < outcome.last_seen)
        if self.start is not None:
            weight = weight * (outcome.given_survival_to(self.start).weight > 0)
        if self.latest_entry is not None:
            weight = weight * (outcome.at_risk_from <= max(self.latest_entry, self.start or 0))
            if not weight.any():
                raise DataError(notice("nobody_enters_by", time=self.latest_entry))
        if self.to_source:
            used = weight > 0
            weight = weight.copy()
            weight[used] *= selection_weights(model, rows[used], outcome.take(used), self.start)
        width = _COARSE if is_resample else _FINE
        mean_curves = []
        for k, value in enumerate(self.values):
            if self.position is not None:
                rows = rows_of(treated[k] if treated else with_value(X, self.position, value))
            mean_curves.append(MeanCurve.of(model, rows, weight, width))
        return AdjustedFit(estimator, weight, mean_curves)


@dataclass(frozen=True, eq=False)
class Refit:
    """Refit with the weights of one resample, and ``read`` figures from each curve.

    The curves of a resample are found at the times of the ``grid``, and are steps there if
    ``is_stepped``, or else straight between them.
    """

    adjustment: Adjustment
    table: StoredTable
    outcome: Outcome
    grid: Array
    is_stepped: bool
    read: Callable[[SurvivalCurve], Array]
    treated: tuple[StoredTable, ...] = ()

    def evaluating_once(self, fitted: Any) -> Callable[[Array], Array]:
        """Return the same refit, which does not evaluate the ``fitted`` model's formula again."""
        if getattr(fitted, "_formula", None) is None:  # or it lies behind steps that are refitted
            return self
        adjustment = self.adjustment
        tables = [self.table.take(slice(None))]
        if adjustment.position is not None:
            tables += [with_value(tables[0], adjustment.position, v) for v in adjustment.values]
        evaluated = evaluate_once(fitted, adjustment.estimator, tables)
        if evaluated is None:
            return self
        table, *treated = map(StoredTable.of, evaluated[1])
        adjustment = replace(adjustment, estimator=evaluated[0])
        quick = replace(self, adjustment=adjustment, table=table, treated=tuple(treated))
        return partial(with_fallback, quick, self)

    def __call__(self, weight: Array) -> Array:
        rows = np.flatnonzero(weight)
        # A model that tunes itself must not find a subject's copies on both sides of its folds.
        estimator = self.adjustment.estimator
        grouping = None
        if hasattr(innermost(estimator), "random_state") or hasattr(estimator, "refit"):
            cluster = self.outcome.cluster
            grouping = Grouping.of_clusters(rows if cluster is None else cluster[rows])
        outcome = Outcome(self.outcome.y[rows], weight[rows], grouping)
        with config_context(skip_parameter_validation=True):
            treated = [table.take(rows) for table in self.treated]
            X = self.table.take(rows)
            fit = self.adjustment.fit(X, outcome, is_resample=True, treated=treated)
        model = last_step(fit.estimator)[0]
        if not getattr(model, "converged_", True):
            return np.array(np.nan)
        return np.array([self.read(self._curve(model, mean)) for mean in fit.mean_curves])

    def _curve(self, model: Any, mean: MeanCurve) -> SurvivalCurve:
        survival = mean.survival(model, self.adjustment.start, self.grid)
        survival = np.minimum.accumulate(survival.clip(0, 1))
        lefts = None if self.is_stepped else np.append(self.grid[0], self.grid[:-1])
        return SurvivalCurve(self.grid, survival, lefts)


def _reads_as_given(model: Any, X: Table) -> bool:
    """Say whether X is an array of floats that the model neither codes nor hands to another."""
    is_coded = model._formula is not None or model._factor_levels is not None or model._coded
    is_own = model._has_covariates() and not hasattr(model, "estimator_")
    return isinstance(X, np.ndarray) and X.dtype == float and is_own and not is_coded


def resampling_grid(model: Any, outcome: Outcome, asked: Array) -> tuple[Array, bool]:
    """Return the times at which to find a resample's curves, and whether those are steps."""
    event_times = np.unique(outcome.last_seen[outcome.event])
    has_steps = model._flat and not outcome.is_interval and not hasattr(model, "estimator_")
    if has_steps and len(event_times) <= _MOST_STEPS:
        return event_times, True
    last = model.time_range_[1]
    parts: list[Any] = [
        np.quantile(event_times, np.linspace(0, 1, 150)) if len(event_times) else [],
        np.linspace(0, last, 50),
        [] if model._flat else last * np.geomspace(1, 100, 50),  # a median may lie out there
        asked[(asked >= 0) & np.isfinite(asked)],
    ]
    return np.unique(np.concatenate(parts)), False
