"""One fitted estimator for each transition, and the state probabilities that they imply."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import _safe_indexing

from ..._utils.messages import define
from ..._utils.nesting import last_step, transform
from ..._utils.typing import Array
from ...exceptions import DataError, Notice, collect_warnings, notice, warn, within
from ...inputs.ties import snap
from ...solvers.states.product_integral import exponential_integral
from ...target.histories import Histories
from ..base.conditional_curves import FAR_FUTURE
from ..base.copies import fit_copy
from ..cox import DelayedEntryCox

# Smooth hazards are taken as constant between these shares of a prediction's span.
_GRID = np.union1d(np.geomspace(1e-9, 1, 400), np.linspace(0, 1, 2001))

# These warn of a model's own curve from time 0, and only its hazard is used.
_OF_CURVES = ("events_recur_in_curve", "extrapolated_before_entry")

define("for_transition", "For the move from {origin!r} to {destination!r}:")


@dataclass(frozen=True, eq=False)
class TransitionModels:
    """The fitted copies of an estimator, pipeline or search.

    Attributes
    ----------
    estimators : list
    moves : numpy.ndarray of shape (n_transitions, 2)
        The positions of each one's two states.
    headings : list of Notice
        What names each transition in an error or a warning.
    """

    estimators: list[Any]
    moves: Array
    headings: list[Notice]

    @classmethod
    def fit(cls, template: Any, X: Any, histories: Histories) -> "TransitionModels":
        """Fit a copy to the stays at risk of each move, with the other moves as censoring."""
        moves = histories.transitions()
        estimators, headings = [], []
        for origin, destination in moves:
            rows, outcome = histories.of_transition(origin, destination)
            labels = histories.states[origin], histories.states[destination]
            part = notice("for_transition", origin=labels[0], destination=labels[1])
            headings.append(part)
            with collect_warnings() as caught:
                try:
                    covariates = None if X is None else _safe_indexing(X, rows)
                    estimators.append(fit_copy(template, covariates, outcome))
                except DataError as error:
                    raise within(_among_all(error, rows), part) from None
            for warning in caught:
                if warning.notice.code not in _OF_CURVES:
                    warn(within(_among_all(warning, rows), part))
        return cls(estimators, moves, headings)

    @property
    def models(self) -> list[Any]:
        """The survival models, without any pipeline or search around them."""
        return [last_step(estimator)[0] for estimator in self.estimators]

    @property
    def are_flat(self) -> bool:
        """Whether every hazard is a step function."""
        return all(model._flat for model in self.models)

    def rows(self, X: Any) -> list[Array]:
        """Return what each model needs of the rows."""
        return [self.rows_for(k, X) for k in range(len(self.moves))]

    def rows_for(self, k: int, X: Any) -> Array:
        """Return the same for one transition."""
        return self.models[k]._rows(self._checked(k, X))

    def design(self, k: int, X: Any) -> pd.DataFrame | None:
        """Return the columns and any ``stratum`` of one transition's model, if it is Cox's."""
        model = self.models[k]
        if not isinstance(model, DelayedEntryCox) or not model._has_covariates():
            return None
        covariates, strata = model._split_off_strata(self._checked(k, X))
        table = pd.DataFrame(covariates).add_prefix("x")
        return table if strata is None else table.assign(stratum=strata)

    def hazard(self, k: int, rows: Array, times: Array) -> Array:
        """Return one transition's cumulative hazards, of shape (n_rows, n_times)."""
        hazard = self.models[k]._cumulative_hazard(rows, times[None])
        return np.broadcast_to(np.minimum(hazard, FAR_FUTURE), (len(rows), len(times)))

    def path(
        self, row: list[Array], first: Array, given: float, times: Array
    ) -> tuple[Array, Array]:
        """Return times from ``given`` to the last of ``times``, and one row's shares at each."""
        until = times.max(initial=given)
        knots = [model._knots(part) for model, part in zip(self.models, row, strict=True)]
        grid = np.unique(np.concatenate([[], *(k.ravel() for k in knots if k is not None)]))
        given, times = float(snap(given, grid)), snap(times, grid)
        more = [] if self.are_flat else given + (until - given) * _GRID
        grid = np.unique(np.concatenate([grid, times, more]))
        grid = np.append(given, grid[(grid > given) & (grid <= times.max(initial=given))])
        hazards = np.column_stack([self.hazard(k, part, grid)[0] for k, part in enumerate(row)])
        return grid, exponential_integral(np.diff(hazards, axis=0).clip(0), self.moves, first)

    def _checked(self, k: int, X: Any) -> Any:
        model, steps = last_step(self.estimators[k])
        try:
            return model._checked(transform(steps, X) if X is not None else X)
        except DataError as error:  # such as a level that nobody in its state had
            raise within(error, self.headings[k]) from None


def _among_all(problem: Any, rows: Array) -> Any:
    """Return an error or a warning about some of these rows, with their places in the whole."""
    if not problem.notice.rows:
        return problem
    places = tuple(rows[list(problem.notice.rows)].tolist())
    return type(problem)(replace(problem.notice, rows=places))
