"""Incidence from one model of each cause's hazard."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.base import MetaEstimatorMixin, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted

from ..._utils.nesting import innermost, last_step, transform, weight_name
from ..._utils.typing import Array
from ...curve import SurvivalCurve
from ...exceptions import CollapseWarning, DataError, collect_warnings, warn
from ...inputs.calls import sort_arguments
from ...inputs.covariates import as_table
from ...inputs.ties import snap
from ...target import for_cause, without
from ..base.estimator import SurvivalEstimator, check_start
from ..base.prognosis import Prognosis
from ..nonparametric.product_limit import ProductLimit
from .base import CompetingEstimator

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Smooth hazards are shared out over these multiples of the last training time.
_GRID = np.union1d(np.geomspace(1e-9, 1e6, 700), np.linspace(0, 1, 500))
_CERTAIN = 1e300


class CauseSpecific(MetaEstimatorMixin, CompetingEstimator):
    """Fit a copy of an estimator to each cause, with the others as censoring, and combine them.

    Over a short span the chance of any event is 1 − exp(−Σ ΔH), and each cause takes its share of
    Σ ΔH, as in R's ``survfit`` for a multi-state Cox model, whose curves go with
    ``ties="breslow"``. With `ProductLimit` the result is that of `AalenJohansen`. A coefficient
    describes the cause's hazard, not its incidence, which the other causes also move.

    Parameters
    ----------
    estimator : survival estimator, or a ``Pipeline`` or search that ends in one
        Any that holds for delayed entry. A length-biased one does not, because a competing event
        is not censoring of the kind that it allows.
    start : float, optional
        Report the incidences among those with no event by this time.

    Attributes
    ----------
    causes_ : list
    estimators_ : dict
        The fitted copy for each cause.
    log_likelihood_ : float
        The sum of theirs.
    converged_ : bool

    Examples
    --------
    >>> from sklsurv_lb import ParametricSurvival, make_competing_target
    >>> y = make_competing_target([1, 2, 3, 4], cause=[1, 1, 2, 1])
    >>> model = CauseSpecific(ParametricSurvival("exponential")).fit(y)
    >>> model.cumulative_incidence([1000]).round(3).to_dict("index")
    {1000.0: {1: 0.75, 2: 0.25}}
    """

    def __init__(self, estimator: Any, *, start: float | None = None) -> None:
        self.estimator = estimator
        self.start = start

    def __sklearn_tags__(self) -> Tags:
        tags, own = super().__sklearn_tags__(), get_tags(self.estimator)
        tags.input_tags, tags.no_validation = own.input_tags, own.no_validation
        return tags

    @property
    def _reads_covariates(self) -> bool:  # type: ignore[override]
        return getattr(innermost(self.estimator), "_reads_covariates", True)

    @property
    def _flat(self) -> bool:  # type: ignore[override]
        return all(model._flat for model, _ in self._models())

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, **parameters: Any) -> Self:
        """Fit as ``fit(X, y)`` or ``fit(y)``. Others, such as ``cluster``, are passed on."""
        _refuse_unfit(innermost(self.estimator))
        X, y = sort_arguments(X, y)
        _, y, weight = self._check_fit_input(None, y, sample_weight)
        self._read_causes(y, weight)
        if sample_weight is not None:
            parameters[weight_name(self.estimator)] = sample_weight
        self.estimators_: dict[Any, Any] = {}
        said: dict[str, Warning] = {}
        for cause in self.causes_:
            blank = clone(self.estimator)
            if self.start is not None and hasattr(innermost(blank), "start"):
                innermost(blank).start = self.start  # so that it can pass an early collapse
            with collect_warnings() as caught:
                try:
                    self.estimators_[cause] = blank.fit(X, for_cause(y, cause), **parameters)
                except DataError as error:
                    error.args = (f"For the cause {cause!r}: {error}",)
                    raise
            for warning in caught:
                if said.setdefault(str(warning), warning) is warning:
                    warning.args = (f"For the cause {cause!r}: {warning}",)
        self._learn_from_parts(X)
        if self._flat and not any(isinstance(w, CollapseWarning) for w in said.values()):
            # The causes together may empty a risk set that none of them empties alone.
            with collect_warnings() as caught:
                ProductLimit(start=self.start).fit(None, without(y, "cause"), weight)
            said |= {str(w): w for w in caught if isinstance(w, CollapseWarning)}
        for warning in said.values():
            warn(warning)
        return self

    def summary(self, *arguments: Any) -> pd.DataFrame:
        """Return the causes' own summaries, one below the other."""
        check_is_fitted(self)
        tables = [model.summary(*arguments) for model, _ in self._models()]
        return pd.concat(tables, keys=self.causes_, names=["cause"])

    def plot(self, ax: "Axes | None" = None, *, X: Any = None) -> "Axes":
        """Draw `plot_stacked`. A model with covariates needs the rows to average over."""
        return self.plot_stacked(ax, X=X)

    def _learn_from_parts(self, X: Any) -> None:
        models, first = [model for model, _ in self._models()], self.estimators_[self.causes_[0]]
        for model in models:  # a search may have put another class in place
            _refuse_unfit(model)
        for name in ("n_features_in_", "feature_names_in_"):
            if hasattr(first, name):
                setattr(self, name, getattr(first, name))
        self.log_likelihood_ = sum(getattr(model, "log_likelihood_", np.nan) for model in models)
        self.converged_ = all(getattr(model, "converged_", True) for model in models)
        last = max(model.time_range_[1] for model in models)
        self._start = max(check_start(self.start, [last]), -1.0)
        parts = self._parts(
            as_table(X).take([0], axis=0) if self._has_covariates() else np.empty((1, 0))
        )
        self._shapes = [part.shape[1:] for part in parts]
        knots = [m._knots(part) for m, part in zip(models, parts, strict=True)]
        own = [k.ravel() for k in knots if k is not None]
        self._grid = np.unique(np.concatenate([*own, [] if self._flat else last * _GRID]))
        self._start = float(snap(self._start, self._grid))
        self._grid = np.append(self._start, self._grid[self._grid > self._start])
        # The steps of a curve that has no covariates are shares of a risk set, not hazards.
        self._discrete = self._flat and not any(model._reads_covariates for model in models)
        if self._discrete:
            failing = self._spans(self._hazards(np.column_stack(parts), self._grid[None]))[0]
            self.curve_ = SurvivalCurve(self._grid[1:], np.cumprod(1 - failing.sum(axis=1)).clip(0))
        self.time_range_ = (max(self._start, *(m.time_range_[0] for m in models)), last)

    def _models(self) -> list[tuple[Any, list[Any]]]:
        return [last_step(estimator) for estimator in self.estimators_.values()]

    def _check_covariates(self, X: Any, *, reset: bool) -> Any:
        return X  # each cause's model checks it

    def _has_covariates(self) -> bool:
        return any(model._has_covariates() for model, _ in self._models())

    def _parts(self, X: Any) -> list[Array]:
        return [
            model._rows(model._checked(transform(steps, X) if self._has_covariates() else X))
            for model, steps in self._models()
        ]

    def _rows(self, X: Any) -> Array:
        """Return what each cause's model needs of the rows, side by side."""
        return np.column_stack(self._parts(X))

    def _hazards(self, rows: Array, times: Array) -> Array:
        """Return the causes' cumulative hazards, as an array (rows, times, causes)."""
        edges = np.cumsum([np.prod(shape, dtype=int) for shape in self._shapes])[:-1]
        parts = zip(self._models(), np.split(rows, edges, axis=1), self._shapes, strict=True)
        times = np.maximum(times, self._start)
        found = [
            Prognosis(model, part.reshape(len(rows), *shape)).hazard(times)
            for (model, _), part, shape in parts
        ]
        return np.minimum(np.stack(found, axis=-1), _CERTAIN)

    def _spans(self, hazards: Array) -> Array:
        return self._failing(np.diff(hazards, axis=1))

    def _failing(self, steps: Array) -> Array:
        """Return the chance of each cause within a span, for one who is at risk at its start."""
        steps = np.maximum(steps, 0)
        if self._discrete:
            return -np.expm1(-steps)
        total = steps.sum(axis=-1, keepdims=True)
        return steps * (-np.expm1(-total) / np.maximum(total, 1e-300))

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        if self._discrete:
            return self.curve_.cumulative_hazard(times)
        spent = self._hazards(rows, np.array([[self._start]]))
        return np.maximum(self._hazards(rows, times) - spent, 0).sum(axis=-1)

    def _knots(self, rows: Array) -> Array | None:
        return self._grid[None, 1:] if self._flat else None

    def _incidence(self, rows: Array, times: Array, given: Array | None) -> Array:
        times = snap(np.broadcast_to(times, (len(rows), times.shape[1])), self._grid)
        given = np.full(len(rows), self._start) if given is None else given
        grid = self._grid[: max(np.searchsorted(self._grid, times.max(initial=0), "right"), 1)]
        blocks = Prognosis(self, rows).blocks(4 * len(grid) * len(self.causes_))
        return np.concatenate([self._climb(rows[b], grid, times[b], given[b]) for b in blocks])

    def _climb(self, rows: Array, grid: Array, times: Array, given: Array) -> Array:
        """Add up the spans of the grid since the given time, and then what is left of the last."""
        spent = self._hazards(rows, given[:, None])
        hazards = np.maximum(self._hazards(rows, grid[None]), spent)
        failing = self._spans(hazards)
        alive = np.ones((len(rows), len(grid), 1))
        np.cumprod((1 - failing.sum(axis=2, keepdims=True)).clip(0), axis=1, out=alive[:, 1:])
        reached = np.zeros_like(hazards)
        np.cumsum(alive[:, :-1] * failing, axis=1, out=reached[:, 1:])
        last = np.arange(len(rows))[:, None], (np.searchsorted(grid, times, "right") - 1).clip(0)
        return reached[last] + alive[last] * self._failing(
            self._hazards(rows, times) - hazards[last]
        )


def _refuse_unfit(model: Any) -> None:
    if not isinstance(model, SurvivalEstimator) or isinstance(model, CompetingEstimator):
        raise TypeError(
            f"CauseSpecific needs a model of one cause, such as DelayedEntryCox(); got {model!r}."
        )
    if model._needs_length_bias:
        raise DataError(
            f"{type(model).__name__} assumes length bias, which does not hold for one cause with "
            "the others censored. Use DelayedEntryCox, ParametricSurvival or HazardBoosting."
        )
