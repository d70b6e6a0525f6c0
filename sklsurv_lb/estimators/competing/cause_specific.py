"""Incidence from one model of each cause's hazard."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import MetaEstimatorMixin, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted

from ..._utils.messages import define
from ..._utils.nesting import (
    cluster_names,
    design_options,
    innermost,
    last_step,
    transform,
    weight_name,
)
from ..._utils.typing import Array
from ...curve import SurvivalCurve
from ...exceptions import (
    ArgumentTypeError,
    CollapseWarning,
    DataError,
    Remedy,
    collect_warnings,
    notice,
    warn,
    within,
)
from ...inputs.calls import sort_arguments
from ...inputs.covariates import as_table
from ...inputs.ties import snap
from ...inputs.validation import check_aligned, check_times
from ...solvers.cox.panels import MANY_STEPS, incidences
from ...target import Outcome
from ...uncertainty import Estimates
from ..base.collapse import check_start
from ..base.conditional_curves import FAR_FUTURE, ConditionalCurves
from ..base.estimation import Question
from ..base.estimator import SurvivalEstimator
from ..base.intervals import row_table
from ..cox import DelayedEntryCox
from ..cox.partial_errors import HazardInfluence
from ..nonparametric.product_limit import ProductLimit
from .base import CompetingEstimator, incidence_limits
from .intervals import incidence_errors

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Smooth hazards are shared out over these multiples of the last training time.
_GRID = np.union1d(np.geomspace(1e-9, 1e6, 700), np.linspace(0, 1, 500))

define(
    "estimates_need_one_event",
    "A model of several causes gives no table of survival, the median and the restricted mean.",
    Remedy("Use {use}.", use=("predict_incidence_interval",)),
)
define("for_cause", "For the cause {cause!r}:")
define(
    "not_a_model_of_one_cause",
    "The estimator must be a model of one cause or move, such as DelayedEntryCox(); got {model}.",
    python_only=True,
)
define(
    "model_takes_no_clusters",
    "{method} takes rows to be independent, and cannot allow for clusters.",
    Remedy("Use {use}.", use=("DelayedEntryCox",)),
)
define(
    "length_bias_with_causes",
    "{method} assumes length bias, which does not hold for one cause with the others censored.",
    Remedy("Use {use}.", use=("DelayedEntryCox", "ParametricSurvival", "HazardBoosting")),
)
define(
    "incidence_interval_needs_cox",
    "There are confidence intervals for the incidence only where each cause's model is a "
    "DelayedEntryCox, and this is a {method}.",
    Remedy("Without covariates, use {use}.", use=("AalenJohansen",)),
    python_only=True,
)


class CauseSpecific(MetaEstimatorMixin, CompetingEstimator):
    """Cause-specific hazards: fit a copy of an estimator to each cause, and combine them.

    Over a short span the chance of any event is 1 − exp(−Σ ΔH), and each cause takes its share of
    Σ ΔH, as in R's ``survfit`` for a multi-state Cox model, whose curves go with
    ``ties="breslow"``. With `ProductLimit` the result is that of `AalenJohansen`. A coefficient
    describes the cause's hazard, not its incidence, which the other causes also move.

    Parameters
    ----------
    estimator : survival estimator, or a ``Pipeline`` or search that ends in one
        The model of each cause's hazard, fitted with the other causes as censoring. Any that holds
        for left truncation will do. A length-biased one does not, because a competing event is not
        censoring of the kind that it allows.
    start : float, optional
        Report the incidences among those with no event by this time.

    Attributes
    ----------
    causes_ : list
        The labels of the causes, in order.
    estimators_ : dict
        The fitted copy for each cause.
    log_likelihood_ : float
        The sum of their log-likelihoods.
    converged_ : bool
        Whether every fit converged.

    See Also
    --------
    FineGray : A regression model of one cause's cumulative incidence.
    AalenJohansen : The nonparametric cumulative incidence of each cause.
    make_competing_target : The target for competing risks.

    References
    ----------
    * Ozenne et al. (2017), for the standard errors of the incidences.

    Examples
    --------
    >>> from sklsurv_lb import CauseSpecific, ParametricSurvival, make_competing_target
    >>> y = make_competing_target([1, 2, 3, 4], cause=[1, 1, 2, 1])
    >>> model = CauseSpecific(ParametricSurvival("exponential")).fit(y)
    >>> model.cumulative_incidence([1000]).round(3).to_dict("index")
    {1000.0: {1: 0.75, 2: 0.25}}
    """

    def __init__(self, estimator: Any, *, start: float | None = None) -> None:
        self.estimator = estimator
        self.start = start

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        inner_tags = get_tags(self.estimator)
        tags.input_tags = inner_tags.input_tags
        tags.no_validation = inner_tags.no_validation
        return tags

    @property
    def _reads_covariates(self) -> bool:
        if self.__sklearn_is_fitted__():  # a search may have put another class in place
            return any(model._reads_covariates for model, _ in self._models())
        return getattr(innermost(self.estimator), "_reads_covariates", True)

    @property
    def _flat(self) -> bool:
        return all(model._flat for model, _ in self._models())

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
        **parameters: Any,
    ) -> Self:
        """Fit a copy of the estimator to each cause.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates. For a fit without any, call ``fit(y)``.
        y : target of shape (n_rows,)
            The times and causes, from `make_competing_target`.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row, by default 1. A count stands for so many equal rows.
        cluster : array-like of shape (n_rows,), optional
            Labels of rows that belong together, for a model or a search that can use them.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.
        **parameters : dict
            Passed on to the estimator's ``fit``.

        Returns
        -------
        self
            The fitted estimator.
        """
        check_hazard_model(innermost(self.estimator))
        X, y = sort_arguments(X, y)
        check_aligned(X=X, y=y, sample_weight=sample_weight)
        _, outcome = self._begin_fit(None, y, sample_weight)
        self._learn_causes(outcome)
        if sample_weight is not None:
            parameters[weight_name(self.estimator)] = sample_weight
        template = clone(self.estimator)
        if cluster is not None or sampling_strata is not None:
            names = cluster_names(template)
            if not names:
                method = type(innermost(template)).__name__
                raise DataError(notice("model_takes_no_clusters", method=method))
            parameters |= design_options(names, cluster, sampling_strata)
        with config_context(enable_metadata_routing=False):  # the parameters are ours to pass
            problems = self._fit_each_cause(template, X, outcome, parameters)
        self._combine_causes(X, outcome)
        has_collapsed = any(isinstance(problem, CollapseWarning) for problem in problems)
        if self._flat and not has_collapsed:
            # The causes together may empty a risk set that none of them empties alone.
            with collect_warnings() as caught:
                ProductLimit(start=self.start).fit(None, outcome.any_cause().y, outcome.weight)
            problems += [problem for problem in caught if isinstance(problem, CollapseWarning)]
        for problem in problems:
            warn(problem)
        return self

    def predict_incidence_interval(
        self, X: Any, times: Any, level: float = 0.95, *, given: Any = None, cause: Any = None
    ) -> pd.DataFrame:
        """Predict each row's cumulative incidences, with confidence intervals.

        Each cause's model must be a `DelayedEntryCox`. The variance is the infinitesimal
        jackknife's, which allows for clusters and survey weights, and the interval is on the scale
        of log(−log(1 − incidence)). The work is in proportion to the fitted rows for each figure.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates, in a data frame or array with the columns that were given to ``fit``.
        times : array-like of shape (n_times,)
            Times from onset.
        level : float, default=0.95
            The coverage of the confidence intervals.
        given : float or array-like of shape (n_rows,), optional
            A time up to which the subject is known to have had no event.
        cause : label, optional
            The one cause to predict. By default, all of them.

        Returns
        -------
        pandas.DataFrame
            The columns are ``cause``, ``row`` (the position in X), ``time``, ``estimate``, ``se``,
            ``lower`` and ``upper``.
        """
        check_is_fitted(self)
        for model, _ in self._models():
            if not isinstance(model, DelayedEntryCox):
                raise DataError(notice("incidence_interval_needs_cox", method=type(model).__name__))
        correction = self._models()[0][0]._correction
        z = correction.critical_value(level)
        times = check_times(times).ravel()
        incidence = self.predict_cumulative_incidence(X, times, given=given)
        se = self._incidence_errors(X, times, self._curves(X, given))
        se = np.where(incidence > 0, se, 0.0)
        figures = np.array([incidence, se, *incidence_limits(incidence, se, z)])
        causes = self.causes_ if cause is None else [cause]
        tables = [row_table(times, *figures[..., self._cause_index(each)]) for each in causes]
        table = pd.concat(tables, keys=causes, names=["cause"])
        return correction.noted(table.reset_index("cause").reset_index(drop=True))

    def summary(self, *arguments: Any) -> pd.DataFrame:
        """Return the causes' own summaries, one below the other.

        Parameters
        ----------
        *arguments : tuple
            Passed to each model's ``summary``, such as the confidence level.

        Returns
        -------
        pandas.DataFrame
            Those tables, with the cause as the first level of the index.
        """
        check_is_fitted(self)
        tables = [model.summary(*arguments) for model, _ in self._models()]
        return pd.concat(tables, keys=self.causes_, names=["cause"])

    def term_tests(self) -> pd.DataFrame:
        """Return the causes' own joint tests of their terms, one below the other.

        Returns
        -------
        pandas.DataFrame
            The columns are ``statistic``, ``df`` and ``p``, indexed by cause and term.
        """
        check_is_fitted(self)
        models = [model for model, _ in self._models()]
        if not all(hasattr(model, "term_tests") for model in models):
            raise DataError(notice("no_coefficients"))
        return pd.concat(
            [model.term_tests() for model in models], keys=self.causes_, names=["cause"]
        )

    def plot(self, ax: "Axes | None" = None, *, X: Any = None) -> "Axes":
        """Draw `plot_stacked`. A model with covariates needs the rows to average over.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        X : table of shape (n_rows, n_features), optional
            The rows to average over, for a fit with covariates.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return self.plot_stacked(ax, X=X)

    def _estimates(self, question: Question) -> Estimates:
        raise DataError(notice("estimates_need_one_event"))

    def _incidence_errors(self, X: Any, times: Array, curves: ConditionalCurves) -> Array:
        """Return the standard errors from Cox models, of shape (n_rows, n_times, n_causes)."""
        n_rows = len(curves.rows)
        fits = [model._fit_with_influence() for model, _ in self._models()]
        if not self.converged_ or not all(np.isfinite(fit.covariance).all() for fit in fits):
            return np.full((n_rows, len(times), len(fits)), np.inf)
        by_model = []
        for model, steps in self._models():
            checked = model._checked(transform(steps, X) if model._has_covariates() else X)
            checked = np.broadcast_to(checked, (n_rows, checked.shape[1]))
            covariates, strata = model._split_off_strata(checked)
            strata = np.zeros(n_rows) if strata is None else strata
            by_model.append(zip(covariates, strata, strict=True))
        after = np.full(n_rows, self._start)
        if curves.given is not None:
            after = np.maximum(after, curves.given)
        causes = [HazardInfluence(fit) for fit in fits]
        by_row = zip(after, *by_model, strict=True)
        return np.array([incidence_errors(causes, rows, times, time) for time, *rows in by_row])

    def _fit_each_cause(
        self, template: Any, X: Any, outcome: Outcome, parameters: dict[str, Any]
    ) -> list[Warning]:
        """Set ``estimators_``. Return their warnings, each under the first cause to give it."""
        self.estimators_: dict[Any, Any] = {}
        given_already = []
        problems = []
        for cause in self.causes_:
            estimator = clone(template)
            if self.start is not None and hasattr(innermost(estimator), "start"):
                innermost(estimator).start = self.start  # so that it can pass an early collapse
            part = notice("for_cause", cause=cause)
            with collect_warnings() as caught:
                try:
                    estimator.fit(X, outcome.for_cause(cause).y, **parameters)
                except DataError as error:
                    raise within(error, part) from None
            self.estimators_[cause] = estimator
            for problem in caught:
                if problem.notice not in given_already:
                    given_already.append(problem.notice)
                    problems.append(within(problem, part))
        return problems

    def _combine_causes(self, X: Any, outcome: Outcome) -> None:
        """Set the fitted attributes, and the grid of times over which the hazards are combined."""
        models = [model for model, _ in self._models()]
        for model in models:  # a search may have put another class in place
            check_hazard_model(model)
        first = self.estimators_[self.causes_[0]]
        for name in ("n_features_in_", "feature_names_in_"):
            if hasattr(first, name):
                setattr(self, name, getattr(first, name))
        self.log_likelihood_ = sum(getattr(model, "log_likelihood_", np.nan) for model in models)
        self.converged_ = all(getattr(model, "converged_", True) for model in models)

        has_covariates = any(model._has_covariates() for model in models)
        was_fitted = (outcome.weight > 0) & (outcome.at_risk_from < outcome.time)
        one_row = np.empty((1, 0))
        if has_covariates:
            one_row = as_table(X).take([np.argmax(was_fitted)], axis=0)
        parts = self._rows_by_cause(one_row)
        self._shapes = [part.shape[1:] for part in parts]
        last = max(model.time_range_[1] for model in models)
        knots = [model._knots(part) for model, part in zip(models, parts, strict=True)]
        pieces = [times.ravel() for times in knots if times is not None]
        grid = np.unique(np.concatenate([*pieces, [] if self._flat else last * _GRID]))
        self._start = float(snap(max(check_start(self.start, [last]), -1.0), grid))
        self._grid = np.append(self._start, grid[grid > self._start])

        # The steps of a curve that has no covariates are shares of a risk set, not hazards.
        self._discrete = self._flat and not any(model._reads_covariates for model in models)
        if self._discrete:
            hazards = self._hazards(np.column_stack(parts), self._grid[None])
            failing = self._chance_of_causes(np.diff(hazards, axis=1))[0].sum(axis=1)
            self.curve_ = SurvivalCurve(self._grid[1:], np.cumprod(1 - failing).clip(0))
        supports = [model._support for model in models]
        if all(support is not None for support in supports):
            any_event = np.logical_or.reduce([support.event for support in supports])
            self._support = replace(supports[0], event=any_event)
        self.time_range_ = (max(self._start, *(model.time_range_[0] for model in models)), last)

    def _models(self) -> list[tuple[Any, list[Any]]]:
        """Return each cause's fitted model, with the steps that transform X for it."""
        return [last_step(estimator) for estimator in self.estimators_.values()]

    def _check_covariates(self, X: Any, *, reset: bool) -> Any:
        return X  # each cause's model checks it

    def _rows_by_cause(self, X: Any) -> list[Array]:
        return [
            model._rows(model._checked(transform(steps, X) if model._has_covariates() else X))
            for model, steps in self._models()
        ]

    def _rows(self, X: Any) -> Array:
        """Return what each cause's model needs of the rows, side by side."""
        return np.column_stack(self._rows_by_cause(X))

    def _split_by_cause(self, rows: Array) -> list[Array]:
        edges = np.cumsum([np.prod(shape, dtype=int) for shape in self._shapes])[:-1]
        parts = zip(np.split(rows, edges, axis=1), self._shapes, strict=True)
        return [part.reshape(len(rows), *shape) for part, shape in parts]

    def _strata(self, rows: Array) -> Array:
        if self._support is None and self._follow_up is None:
            return super()._strata(rows)
        return self._models()[0][0]._strata(self._split_by_cause(rows)[0])

    def _hazards(self, rows: Array, times: Array) -> Array:
        """Return the cause-specific cumulative hazards, of shape (n_rows, n_times, n_causes)."""
        times = np.maximum(times, self._start)
        hazards = [
            ConditionalCurves(model, part).cumulative_hazard(times)
            for (model, _), part in zip(self._models(), self._split_by_cause(rows), strict=True)
        ]
        return np.minimum(np.stack(hazards, axis=-1), FAR_FUTURE)  # so that differences are finite

    def _chance_of_causes(self, increments: Array) -> Array:
        """Turn the hazards over a span into each cause's chance, for one at risk at its start."""
        increments = np.maximum(increments, 0)
        if self._discrete:
            return -np.expm1(-increments)
        total = increments.sum(axis=-1, keepdims=True)
        return increments * (-np.expm1(-total) / np.maximum(total, 1e-300))

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        if self._discrete:
            return self.curve_.cumulative_hazard(times)
        at_start = self._hazards(rows, np.array([[self._start]]))
        return np.maximum(self._hazards(rows, times) - at_start, 0).sum(axis=-1)

    def _knots(self, rows: Array) -> Array | None:
        return self._grid[None, 1:] if self._flat else None

    def _incidence(self, rows: Array, times: Array, given: Array | None) -> Array:
        times = snap(np.broadcast_to(times, (len(rows), times.shape[1])), self._grid)
        given = np.full(len(rows), self._start) if given is None else given
        grid = self._grid[: max(np.searchsorted(self._grid, times.max(initial=0), "right"), 1)]
        if self._has_long_baselines(rows):
            return self._integrate_by_panels(rows, grid, times, given)
        blocks = ConditionalCurves(self, rows).blocks(4 * len(grid) * len(self.causes_))
        return np.concatenate([self._integrate(rows[b], grid, times[b], given[b]) for b in blocks])

    def _has_long_baselines(self, rows: Array) -> bool:
        """Say whether each hazard is a multiple of a baseline, and those have many steps."""
        pairs = zip(self._models(), self._split_by_cause(rows), strict=True)
        return len(self._grid) > MANY_STEPS and all(
            isinstance(model, DelayedEntryCox)
            and model._periods is None
            and model._fit.baseline.is_moderate(part)
            for (model, _), part in pairs
        )

    def _integrate_by_panels(self, rows: Array, grid: Array, times: Array, given: Array) -> Array:
        first, stops = (
            (np.searchsorted(grid, snap(each, self._grid), "right") - 1).clip(0)
            for each in (given, times)
        )
        result = np.empty((*times.shape, len(self.causes_)))
        # Each cause has two columns: a log hazard ratio and a stratum.
        strata = np.unique(rows[:, 1::2], axis=0, return_inverse=True)[1].ravel()
        for stratum in range(strata.max(initial=-1) + 1):
            chosen = np.flatnonzero(strata == stratum)
            centre = rows[chosen[:1]] * np.resize([0, 1], rows.shape[1])
            hazard = self._hazards(centre, grid[None])[0]
            ratios = np.exp(rows[chosen, ::2])
            result[chosen] = incidences(hazard, ratios, first[chosen], stops[chosen])
        return result

    def _integrate(self, rows: Array, grid: Array, times: Array, given: Array) -> Array:
        """Add up the spans of the grid since the given time, and then what is left of the last."""
        at_given = self._hazards(rows, given[:, None])
        hazards = np.maximum(self._hazards(rows, grid[None]), at_given)
        failing = self._chance_of_causes(np.diff(hazards, axis=1))
        survival = np.ones((len(rows), len(grid), 1))
        np.cumprod((1 - failing.sum(axis=2, keepdims=True)).clip(0), axis=1, out=survival[:, 1:])
        incidence = np.zeros_like(hazards)
        np.cumsum(survival[:, :-1] * failing, axis=1, out=incidence[:, 1:])
        last = np.arange(len(rows))[:, None], (np.searchsorted(grid, times, "right") - 1).clip(0)
        remainder = self._chance_of_causes(self._hazards(rows, times) - hazards[last])
        return incidence[last] + survival[last] * remainder


def check_hazard_model(model: Any) -> None:
    """Refuse anything but a model of one cause that conditions on entry."""
    if not isinstance(model, SurvivalEstimator) or isinstance(model, CompetingEstimator):
        raise ArgumentTypeError(notice("not_a_model_of_one_cause", model=repr(model)))
    if model.accepts.assumes_length_bias:
        raise DataError(notice("length_bias_with_causes", method=type(model).__name__))
