"""Moves at exact times between any states, with delayed entry."""

from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import MetaEstimatorMixin, clone
from sklearn.utils import _safe_indexing
from sklearn.utils.validation import check_is_fitted

from ..._utils.messages import define
from ..._utils.nesting import innermost
from ..._utils.typing import Array
from ...diagnostics.support import Support
from ...exceptions import DataError, DataWarning, Remedy, notice, warn
from ...inputs.calls import forget_fit, refuse_times_as_rows
from ...inputs.ties import snap
from ...inputs.validation import check_number, count_rows
from ...metrics import held_out_log_likelihood, likelihood_times
from ...solvers.states.counts import MoveTable, Stays
from ...target.histories import Histories, previous_stays
from ...uncertainty import Correction, SamplingUnits
from ...uncertainty.bootstrap import Resampling, bootstrap_refits
from ..base.collapse import check_start
from ..competing.cause_specific import check_hazard_model
from ..nonparametric.product_limit import ProductLimit
from .base import Starts, StateEstimator, read_rows
from .checks import arrival_test, weak_spots
from .transitions import TransitionModels

define("no_moves", "Nobody moves from one state to another.")
define(
    "state_never_left",
    "Nobody is seen to leave {state!r}, although some are followed in it. Its hazards are taken to "
    "be 0.",
)
define(
    "first_states_differ",
    "Subjects begin in several states. Predictions are for one who begins in {state!r}, and not "
    "for the cohort as a whole.",
    Remedy("Name a state, or one for each row, with {setting}.", argument="state"),
)
define(
    "levels_differ_by_state",
    "A level of a factor is found in only some of the states. The moves from the others have no "
    "coefficient for it, and may have another level for their reference.",
    "Merge that level with another.",
)
define(
    "markov_untestable",
    "No move is made from a state that subjects are seen to enter at different times, so the "
    "Markov assumption cannot be tested.",
)


class MultiState(MetaEstimatorMixin, StateEstimator):
    """A Markov model of moves between any states, at exact times.

    Subjects may enter late, in any state, and may return to a state. By default it is the
    estimator of Aalen and Johansen (1978). With an ``estimator``, each transition gets a copy of
    it, and over a short span the chances of the moves are exp(dA), as in R's ``survfit`` for a
    multi-state Cox model, whose curves go with ``ties="breslow"``.

    All the hazards run on one time scale, and depend on the present state but not on the way to
    it. `check_markov` tests that.

    Parameters
    ----------
    estimator : survival estimator, or a ``Pipeline`` or search that ends in one, optional
        The model of each transition's hazard. Any that holds for left truncation will do.
    start : float, optional
        The time from which predictions begin. A move at that very time is left out. By default it
        is the first entry to ``initial_state_``. A later ``start`` of the ``estimator`` prevails.
    weight_kind : {"counts", "survey"}, default="counts"
        What the weights are. "survey" is passed on to the ``estimator``.

    Attributes
    ----------
    states_ : list
        The labels of the states.
    initial_state_ : label
        The state in which most subjects are first seen.
    transitions_ : list of (label, label)
        The moves that occur.
    estimators_ : dict
        The fitted copy for each of those.
    converged_ : bool
        Whether every fit converged.

    See Also
    --------
    make_multistate_target : The target.
    AalenJohansen : Competing risks, where there is one living state.

    Notes
    -----
    Aalen and Johansen's estimates have Greenwood's variance, as in R's ``etm``. With clusters or
    survey weights it is the infinitesimal jackknife's, as in ``survfit``. With an ``estimator``,
    the standard errors of predictions come from a bootstrap of the subjects or clusters.

    References
    ----------
    * Aalen and Johansen (1978). An empirical transition matrix for non-homogeneous Markov chains
      based on censored observations. *Scandinavian Journal of Statistics*.

    Examples
    --------
    >>> from sklsurv_lb import MultiState, make_multistate_target
    >>> y = make_multistate_target(
    ...     start=[0, 2, 0, 0],
    ...     stop=[2, 7, 5, 8],
    ...     from_state=["well", "ill", "well", "well"],
    ...     to_state=["ill", "dead", "dead", None],
    ...     subject=[1, 1, 2, 3],
    ... )
    >>> model = MultiState().fit(y)
    >>> model.states_, model.predict_state_probabilities(None, [3]).round(2).tolist()
    (['well', 'ill', 'dead'], [[[0.67, 0.33, 0.0]]])
    """

    _points_drawn = 600

    def __init__(
        self, estimator: Any = None, *, start: float | None = None, weight_kind: str = "counts"
    ) -> None:
        self.estimator = estimator
        self.start = start
        self.weight_kind = weight_kind

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Estimate the hazard of each transition.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates during each stay, for the ``estimator``. Without any, call ``fit(y)``.
        y : target of shape (n_rows,)
            The stays, from `make_multistate_target`.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row, by default 1. A count stands for so many equal rows.
        cluster : array-like of shape (n_rows,), optional
            Labels of subjects that need not be independent. With the subjects themselves, the
            variance no longer rests on the Markov assumption.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted estimator.
        """
        forget_fit(self)
        if self.estimator is not None:
            check_hazard_model(innermost(self.estimator))
        if self.start is not None:
            check_number("start", self.start, allow_low=True)
        by_row = {
            "sample_weight": sample_weight,
            "cluster": cluster,
            "sampling_strata": sampling_strata,
        }
        X, histories = read_rows(X, y, partial(Histories.of, **by_row), **by_row)
        outcome, states = histories.outcome, histories.states
        moves = histories.transitions()
        if not len(moves):
            raise DataError(notice("no_moves"))
        self._histories = histories
        self._table = _stays(histories).table(moves, len(states))
        self._models: Any = None
        self._X = None
        self.estimators_: dict[tuple[Any, Any], Any] = {}
        self.transitions_ = [(states[origin], states[end]) for origin, end in moves]
        if self.estimator is not None:
            self._fit_transitions(X)
        self.converged_ = all(getattr(model, "converged_", True) for model in self._each_model())
        self.states_ = states
        is_first = (previous_stays(outcome.y) < 0) & (outcome.weight > 0)
        first = np.argmax(np.bincount(histories.origin, outcome.weight * is_first))
        self.initial_state_ = states[first]
        entry = outcome.at_risk_from
        earliest = entry[(histories.origin == first) & (outcome.weight > 0)].min()
        last = float(outcome.time[outcome.weight > 0].max())
        start = self._latest_start()
        origin = earliest if start is None else check_start(start, [last])
        self._first_states_differ = (histories.origin[is_first & (entry == 0)] != first).any()
        self.time_range_ = (float(origin), last)

        self._by_state = Support.of(outcome, histories.origin, survey=self._units().is_survey)
        for state in np.setdiff1d(np.flatnonzero(self._by_state.n_subjects), moves[:, 0]):
            warn(DataWarning(notice("state_never_left", state=states[state])))
        self._warn_of_weak_spots(first, origin, last)
        return self

    def transition_table(self) -> pd.DataFrame:
        """Count the moves of the whole sample, with the time at risk of each.

        Returns
        -------
        pandas.DataFrame
            It has ``events``, ``person_time`` and ``rate``, indexed by ``from`` and ``to``.
        """
        check_is_fitted(self)
        stays = _stays(self._histories)
        time_in_state = np.bincount(stays.origin, stays.weight * (stays.time - stays.entry))
        events = self._table.events.sum(axis=0)
        person_time = time_in_state[self._table.moves[:, 0]]
        columns = {"events": events, "person_time": person_time, "rate": events / person_time}
        index = pd.MultiIndex.from_tuples(self.transitions_, names=["from", "to"])
        return pd.DataFrame(columns, index)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the transitions' own summaries or, without an estimator, `transition_table`.

        Parameters
        ----------
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            With ``from`` and ``to`` as the first levels of the index.
        """
        check_is_fitted(self)
        if self._models is None:
            return self.transition_table()
        tables = [model.summary(level) for model in self._each_model()]
        return _stacked(tables, self._table.moves, self.states_)

    def check_markov(self) -> pd.DataFrame:
        """Test whether each hazard depends on when its state was entered, by Cox's model.

        The test uses the stays that began with a move. It is adjusted for the covariates if the
        ``estimator`` is Cox's too. Otherwise one that predicts two moves can also make p small.

        Returns
        -------
        pandas.DataFrame
            For each transition that can be tested: ``stays``, ``events``, and the ``coef``, ``se``
            and ``p`` of the time of entry. A positive one means more risk soon after entry.
        """
        check_is_fitted(self)
        arrivals = self._histories.arrivals()
        lines = {}
        for k, move in enumerate(self._table.moves):
            rows, outcome = self._histories.of_transition(*move)
            is_seen = ~np.isnan(arrivals[rows]) & (outcome.weight > 0)
            rows, outcome = rows[is_seen], outcome.take(is_seen)
            if not outcome.event.any() or not np.ptp(arrivals[rows]):
                continue
            design = None
            if self._models is not None and self._X is not None:
                design = self._models.design(k, _safe_indexing(self._X, rows))
            design = pd.DataFrame(index=range(len(rows))) if design is None else design
            kind = self._units().kind
            lines[self.transitions_[k]] = arrival_test(outcome, arrivals[rows], design, kind)
        if not lines:
            raise DataError(notice("markov_untestable"))
        return pd.DataFrame.from_dict(lines, "index").rename_axis(["from", "to"])

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the mean log-likelihood of a subject, as `held_out_log_likelihood` finds it.

        It is the sum over the fitted transitions, so any other move counts as censoring. Higher
        is better. With ``start``, only what follows it is scored.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None
            The covariates.
        y : target of shape (n_rows,)
            The stays, from `make_multistate_target`.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row.

        Returns
        -------
        float
            The weighted mean over subjects.
        """
        check_is_fitted(self)
        read_target = partial(Histories.of, sample_weight=sample_weight)
        X, histories = read_rows(X, y, read_target, sample_weight=sample_weight)
        for state in histories.states:
            if state not in self.states_:
                raise DataError(notice("state_not_fitted", state=state, states=self.states_))
        if (start := self._latest_start()) is not None:
            histories = replace(histories, outcome=histories.outcome.given_survival_to(start))
        position = {label: code for code, label in enumerate(histories.states)}
        total = 0.0
        for k, (origin, end) in enumerate(self.transitions_):
            rows, outcome = histories.of_transition(position.get(origin, -1), position.get(end, -1))
            if not outcome.weight.sum():
                continue
            # The bins are those of any move from the state, so that rare moves have some too.
            edges = likelihood_times(histories.outcome.y[rows], outcome.weight)
            if self._is_product:
                steps = np.append(0.0, np.cumsum(self._table.steps[:, k]))
                hazard = steps[None, np.searchsorted(self._table.times, edges, "right")]
            else:
                covariates = None if X is None else _safe_indexing(X, rows)
                hazard = self._models.hazard(k, self._models.rows_for(k, covariates), edges)
            survival = np.broadcast_to(np.exp(hazard[:, :1] - hazard), (len(rows), len(edges)))
            mean = held_out_log_likelihood(outcome.y, survival, edges, outcome.weight)
            total += mean * outcome.subject_weight.sum()
        return float(total / histories.outcome.subject_weight.sum())

    def _fit_transitions(self, X: Any) -> None:
        self._X = copy(X)  # for the bootstrap, and the test of the Markov assumption
        self._models = TransitionModels.fit(self._template(), X, self._histories)
        for model in self._each_model():  # a search may have put another class in place
            check_hazard_model(model)
        first, *others = (model._factor_levels for model in self._each_model())
        if any(repr(levels) != repr(first) for levels in others):
            warn(DataWarning(notice("levels_differ_by_state")))
        self.estimators_ = dict(zip(self.transitions_, self._models.estimators, strict=True))
        for name in ("n_features_in_", "feature_names_in_"):
            if hasattr(self._models.estimators[0], name):
                setattr(self, name, getattr(self._models.estimators[0], name))

    def _template(self) -> Any:
        template = clone(self.estimator)
        if self.weight_kind == "survey" and hasattr(innermost(template), "weight_kind"):
            innermost(template).weight_kind = "survey"
        return template

    def _each_model(self) -> list[Any]:
        return [] if self._models is None else self._models.models

    def _latest_start(self) -> float | None:
        """Return any start that was set. A transition's model says nothing before its own."""
        starts = [getattr(model, "start", None) for model in (self, *self._each_model())]
        return max((time for time in starts if time is not None), default=None)

    @property
    def _is_product(self) -> bool:
        """Whether the steps are shares of the risk sets, as in Aalen and Johansen's estimator."""
        return all(isinstance(model, ProductLimit) for model in self._each_model())

    def _units(self) -> SamplingUnits:
        outcome = self._histories.outcome
        is_survey = any(getattr(m, "weight_kind", "") == "survey" for m in self._each_model())
        return SamplingUnits.of(outcome, "survey" if is_survey else self.weight_kind)

    def _origin(self) -> float:
        return self.time_range_[0]

    def _rows(self, X: Any) -> Array:
        """Return a code for each row, which equal rows share so that they are worked out once."""
        if self._is_product:
            refuse_times_as_rows(X)
            return np.zeros(1 if X is None else count_rows(X), int)
        return np.unique(np.column_stack(self._models.rows(X)), axis=0, return_inverse=True)[1]

    def _check_support(self, starts: Starts, until: float) -> None:
        if starts.is_default and self._first_states_differ:
            warn(DataWarning(notice("first_states_differ", state=self.initial_state_)))
        if not starts.is_default or until > self.time_range_[1]:  # the fit has checked the rest
            for state in np.unique(starts.state):
                self._warn_of_weak_spots(state, starts.given[starts.state == state].min(), until)

    def _warn_of_weak_spots(self, state: Any, given: float, until: float) -> None:
        is_flat = self._models is None or self._models.are_flat  # a smooth one borrows from later
        if is_flat and isinstance(self._by_state, Support):  # which `without_rows` removes
            for spot in weak_spots(self._by_state, self._table, self.states_, state, given, until):
                warn(DataWarning(spot))

    def _occupancy(self, starts: Starts, times: Array, *, summed: bool) -> Array:
        return _occupancy(
            self._table, None if self._is_product else self._models, starts, times, summed
        )

    def _errors(
        self, starts: Starts, times: Array, *, summed: bool, resampling: Resampling
    ) -> tuple[Array, Correction]:
        units = self._units()
        units.need_whole_counts()
        shape = (len(starts.rows), len(times), len(self.states_))
        if not self._is_product:
            figures = partial(self._refitted, starts, times, summed)
            draws = bootstrap_refits(figures, shape, units, resampling)
            return np.std(draws.values, axis=0, ddof=1), units.checked_correction()
        # Under the Markov assumption a subject's stays are as good as independent.
        grouping = units.grouping
        is_plain = not units.is_survey and (
            grouping is None or (grouping.level == "subject" and grouping.stratum is None)
        )
        stays = _stays(self._histories)
        distinct, copies = _distinct(starts)
        variance = np.zeros((len(distinct), *shape[1:]))
        for i, j in np.ndindex(len(distinct), len(times)):
            given, until = snap([starts.given[distinct[i]], times[j]], self._table.times)
            table = self._table.between(given, until)
            counted = np.diff(table.times, prepend=given, append=max(until, given))
            if not summed:
                counted = 1.0 * (np.arange(len(counted)) == len(table.times))
            derivatives = table.derivatives(int(starts.state[distinct[i]]), counted)
            if is_plain:
                variance[i, j] = table.greenwood(derivatives)
            else:
                parts = units.independent(stays.influences(table, derivatives))
                variance[i, j] = (parts**2).sum(axis=0)
        return np.sqrt(variance)[copies], Correction() if is_plain else units.checked_correction()

    def _refitted(self, starts: Starts, times: Array, summed: bool, weight: Array) -> Array:
        """Return the figures from a fit with a resample's weights."""
        histories = replace(self._histories, outcome=self._histories.outcome.with_weight(weight))
        models = TransitionModels.fit(self._template(), self._X, histories)
        return _occupancy(self._table, models, starts, times, summed)


def _stacked(tables: list[pd.DataFrame], moves: Array, states: list[Any]) -> pd.DataFrame:
    """Stack a table for each move, under an index that is sorted in the order of the states."""
    table = pd.concat(tables)
    inner, labels = pd.factorize(table.index)
    codes = [*np.repeat(moves, [len(each) for each in tables], axis=0).T, inner]
    names = ["from", "to", table.index.name]
    return table.set_axis(pd.MultiIndex([states, states, labels], codes, names=names))


def _stays(histories: Histories) -> Stays:
    outcome = histories.outcome
    times = outcome.at_risk_from, outcome.time
    return Stays(*times, histories.origin, histories.destination, outcome.weight)


def _distinct(starts: Starts) -> tuple[Array, Array]:
    """Return the first of each set of equal rows, and each row's set."""
    keys = np.column_stack([starts.rows, starts.given, starts.state])
    _, distinct, copies = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return distinct, copies.ravel()


def _occupancy(
    table: MoveTable, models: TransitionModels | None, starts: Starts, times: Array, summed: bool
) -> Array:
    """Read each row's path at the times, or add it up to them."""
    n_states = table.at_risk.shape[1]
    distinct, copies = _distinct(starts)
    parts = [] if models is None else models.rows(starts.X)
    result = np.empty((len(distinct), len(times), n_states))
    for i, row in enumerate(distinct):
        given, state = starts.given[row], starts.state[row]
        if models is None:
            given, until = snap([given, times.max(initial=0)], table.times)
            later = table.between(given, until)
            grid, shares = np.append(given, later.times), later.shares(state)
        else:
            own = [part[[min(row, len(part) - 1)]] for part in parts]  # one serves all, without X
            grid, shares = models.path(own, np.eye(n_states)[state], given, times)
        reached = snap(times, grid).clip(grid[0])
        last = np.searchsorted(grid, reached, side="right") - 1
        shares = shares.clip(0, 1)
        result[i] = shares[last]
        if summed:
            is_flat = models is None or models.are_flat
            heights = shares[:-1] if is_flat else (shares[:-1] + shares[1:]) / 2
            areas = np.vstack([np.zeros(n_states), np.diff(grid)[:, None] * heights]).cumsum(axis=0)
            result[i] = areas[last] + (reached - grid[last])[:, None] * shares[last]
    return result[copies]
