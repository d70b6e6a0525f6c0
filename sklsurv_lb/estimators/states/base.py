"""What every model of several states gives: state probabilities, and the time spent in each."""

from collections.abc import Callable, Sized
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from ..._utils.messages import define
from ..._utils.typing import Array, Seed
from ...exceptions import ArgumentError, DataError, notice
from ...inputs.calls import sort_arguments
from ...inputs.validation import (
    as_column,
    check_aligned,
    check_lengths,
    check_number,
    check_times,
    count_rows,
)
from ...plotting import draw_stack, get_axes
from ...uncertainty import Correction
from ...uncertainty.bootstrap import Resampling
from ..base.follow_up import warn_of_times_before
from ..base.intervals import row_table
from ..competing.base import incidence_limits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

define("state_not_fitted", "The model has no state {state!r}. Its states are {states:quoted}.")
define("state_times_invalid", "The times must be finite and at least 0.")
define(
    "given_before_start",
    "The model describes the time from {start:g}, so {arg.given} cannot be {given:g}.",
    python_only=True,
)


def read_rows[Target: Sized](
    X: Any, y: Any, read_target: Callable[[Any], Target], **by_row: Any
) -> tuple[Any, Target]:
    """Return X and the checked target, refusing arguments whose rows do not match."""
    X, y = sort_arguments(X, y)
    check_aligned(X=X, y=y, **by_row)
    target = read_target(y)
    if X is not None:
        check_lengths(X=count_rows(X), y=len(target))
    return X, target


class Starts(NamedTuple):
    """Whom a prediction is for.

    Attributes
    ----------
    rows : numpy.ndarray of shape (n_rows, ...)
        What the model's ``_rows`` gives.
    given : numpy.ndarray of shape (n_rows,)
        The time at which each row's state is known.
    state : numpy.ndarray of int, of shape (n_rows,)
        That state's position in ``states_``.
    X : table or None
        The covariates as the user gave them, for a model that must be refitted.
    is_default : bool
        Whether the user named neither a time nor a state.
    """

    rows: Array
    given: Array
    state: Array
    X: Any
    is_default: bool


class StateEstimator(BaseEstimator):
    """A model of the moves between several states, on one time scale.

    A subclass has a ``fit``, which sets the attributes below, and the first four methods.

    Attributes
    ----------
    states_ : list
        The labels of the states.
    initial_state_ : label
        The state from which predictions begin by default.
    time_range_ : tuple of float
        The span that the data describe.
    """

    states_: list[Any]
    initial_state_: Any
    time_range_: tuple[float, float]
    _points_drawn = 100  # enough for smooth curves

    def _rows(self, X: Any) -> Array:
        """Check X, and return what the model needs of each row. Without any X there is one row."""
        raise NotImplementedError

    def _origin(self) -> float:
        """Return the time from which predictions begin by default."""
        raise NotImplementedError

    def _occupancy(self, starts: Starts, times: Array, *, summed: bool) -> Array:
        """Return the probabilities, of shape (n_rows, n_times, n_states).

        If ``summed``, return their integrals from the given time.
        """
        raise NotImplementedError

    def _errors(
        self, starts: Starts, times: Array, *, summed: bool, resampling: Resampling
    ) -> tuple[Array, Correction]:
        """Return the standard errors of those figures, and any correction for few clusters."""
        raise NotImplementedError

    def _check_support(self, starts: Starts, until: float) -> None:
        """Warn where the data hardly support a prediction up to this time."""

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "time_range_")

    def predict_state_probabilities(
        self, X: Any, times: Any, *, given: Any = None, state: Any = None
    ) -> Array:
        """Predict the chance of being in each state at some times.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates, which are taken to stay as they are.
        times : array-like of shape (n_times,)
            Times on the model's scale. At one before ``given``, the state is the known one.
        given : float or array-like of shape (n_rows,), optional
            A time at which the state is known. By default, the model's start.
        state : label or array-like of shape (n_rows,), optional
            That state. By default, ``initial_state_``.

        Returns
        -------
        numpy.ndarray of shape (n_rows, n_times, n_states)
            The states are in the order of ``states_``.
        """
        starts, times = self._ask(X, times, given, state)
        return self._occupancy(starts, times, summed=False)

    def predict_state_interval(
        self,
        X: Any,
        times: Any,
        level: float = 0.95,
        *,
        given: Any = None,
        state: Any = None,
        n_resamples: int = 200,
        random_state: Seed = None,
        n_jobs: int | None = None,
    ) -> pd.DataFrame:
        """Predict the state probabilities, with intervals on the scale of log(−log(1 − p)).

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates, which are taken to stay as they are.
        times : array-like of shape (n_times,)
            Times on the model's scale.
        level : float, default=0.95
            The coverage of the confidence intervals.
        given : float or array-like of shape (n_rows,), optional
            A time at which the state is known. By default, the model's start.
        state : label or array-like of shape (n_rows,), optional
            That state. By default, ``initial_state_``.
        n_resamples : int, default=200
            The size of the bootstrap, in a model whose standard errors come from one.
        random_state : int, Generator or None, default=None
            Its seed.
        n_jobs : int, optional
            The number of its workers.

        Returns
        -------
        pandas.DataFrame
            The columns are ``state``, ``row`` (the position in X), ``time``, ``estimate``, ``se``,
            ``lower`` and ``upper``.
        """
        starts, times = self._ask(X, times, given, state)
        resampling = Resampling(n_resamples, random_state, n_jobs)
        return self._interval_table(starts, times, level, resampling, summed=False)

    def time_in_state(self, X: Any, tau: float, *, given: Any = None, state: Any = None) -> Array:
        """Predict the mean time spent in each state between ``given`` and ``tau``.

        On the age scale these are the years lived in each state, and the years lost to death.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates, which are taken to stay as they are.
        tau : float
            The time up to which to count.
        given : float or array-like of shape (n_rows,), optional
            A time at which the state is known. By default, the model's start.
        state : label or array-like of shape (n_rows,), optional
            That state. By default, ``initial_state_``.

        Returns
        -------
        numpy.ndarray of shape (n_rows, n_states)
            Each row adds up to ``tau`` less the given time.
        """
        check_number("tau", tau)
        starts, times = self._ask(X, tau, given, state)
        return self._occupancy(starts, times, summed=True)[:, 0]

    def time_in_state_interval(
        self,
        X: Any,
        tau: Any,
        level: float = 0.95,
        *,
        given: Any = None,
        state: Any = None,
        n_resamples: int = 200,
        random_state: Seed = None,
        n_jobs: int | None = None,
    ) -> pd.DataFrame:
        """Predict the time in each state, with the interval of its share of the whole span.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates, which are taken to stay as they are.
        tau : float or array-like of shape (n_times,)
            The times up to which to count.
        level : float, default=0.95
            The coverage of the confidence intervals.
        given : float or array-like of shape (n_rows,), optional
            A time at which the state is known. By default, the model's start.
        state : label or array-like of shape (n_rows,), optional
            That state. By default, ``initial_state_``.
        n_resamples : int, default=200
            The size of the bootstrap, in a model whose standard errors come from one.
        random_state : int, Generator or None, default=None
            Its seed.
        n_jobs : int, optional
            The number of its workers.

        Returns
        -------
        pandas.DataFrame
            With the columns of `predict_state_interval`, in which ``time`` is ``tau``.
        """
        starts, times = self._ask(X, tau, given, state)
        resampling = Resampling(n_resamples, random_state, n_jobs)
        return self._interval_table(starts, times, level, resampling, summed=True)

    def predict(
        self, X: Any, *, tau: float | None = None, given: Any = None, state: Any = None
    ) -> Array:
        """Predict `time_in_state`, by default up to the end of the training rows' follow-up.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates, which are taken to stay as they are.
        tau : float, optional
            The time up to which to count.
        given : float or array-like of shape (n_rows,), optional
            A time at which the state is known. By default, the model's start.
        state : label or array-like of shape (n_rows,), optional
            That state. By default, ``initial_state_``.

        Returns
        -------
        numpy.ndarray of shape (n_rows, n_states)
            The mean times.
        """
        check_is_fitted(self)
        tau = self.time_range_[1] if tau is None else tau
        return self.time_in_state(X, tau, given=given, state=state)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        X: Any = None,
        given: float | None = None,
        state: Any = None,
    ) -> "Axes":
        """Draw the state probabilities one above the other; with X, their means over its rows.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        X : table of shape (n_rows, n_features), optional
            The rows to average over, for a fit with covariates.
        given : float, optional
            A time at which the state is known. By default, the model's start.
        state : label, optional
            That state. By default, ``initial_state_``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        check_is_fitted(self)
        first = self._origin() if given is None else given
        check_number("given", first, high=self.time_range_[1], allow_low=True)
        times = np.linspace(first, self.time_range_[1], self._points_drawn)
        shares = self.predict_state_probabilities(X, times, given=given, state=state).mean(axis=0)
        ax = get_axes(ax)
        draw_stack(ax, times, shares, self.states_, steps=False)
        ax.set(xlabel="Time", ylabel="Probability", xlim=(first, times[-1]), ylim=(0, 1))
        ax.legend(title="State", reverse=True, frameon=False, loc=(1.01, 0))
        return ax

    def _ask(
        self, X: Any, times: Any, given: Any, state: Any, *, is_conditional: bool = True
    ) -> tuple[Starts, Array]:
        """Check the arguments of a prediction."""
        check_is_fitted(self)
        check_aligned(X=X, given=given, state=state)
        is_default = given is None and state is None
        times = check_times(times).ravel()
        if not ((times >= 0) & (times < np.inf)).all():
            raise ArgumentError(notice("state_times_invalid"))
        rows = self._rows(X)
        given = check_times(self._origin() if given is None else given, "given")
        if given.ndim > 1 or not given.size or not ((given >= 0) & (given < np.inf)).all():
            raise DataError(notice("given_invalid"))
        start = getattr(self, "start", None)
        if start is not None and given.min(initial=start) < start:
            raise DataError(notice("given_before_start", start=start, given=given.min()))
        codes = self._state_codes(self.initial_state_ if state is None else state)
        lengths = {name: len(v) for name, v in {"given": given, "state": codes}.items() if v.ndim}
        if X is None:
            rows = np.repeat(rows, max(lengths.values(), default=1), axis=0)
        check_lengths(X=len(rows), **lengths)
        given, codes = (np.broadcast_to(values, len(rows)) for values in (given, codes))
        starts = Starts(rows, given, codes, X, is_default)
        if is_conditional:
            warn_of_times_before(given, times)
        self._check_support(starts, times.max(initial=0))
        return starts, times

    def _state_codes(self, state: Any) -> Array:
        labels = as_column(state, "state").tolist() if np.ndim(state) else [state]
        for label in dict.fromkeys(labels):
            if label not in self.states_:
                raise DataError(notice("state_not_fitted", state=label, states=self.states_))
        return np.reshape([self.states_.index(label) for label in labels], np.shape(state))

    def _interval_table(
        self, starts: Starts, times: Array, level: float, resampling: Resampling, *, summed: bool
    ) -> pd.DataFrame:
        check_number("level", level, 0, 1)
        estimate = self._occupancy(starts, times, summed=summed)
        se, correction = self._errors(starts, times, summed=summed, resampling=resampling)
        se = correction.standard_errors(se)
        span = (times - starts.given[:, None])[..., None] if summed else np.ones(1)
        span = np.where(span > 0, span, 1.0)
        share = (estimate / span).clip(0, 1)
        lower, upper = incidence_limits(share, se / span, correction.critical_value(level))
        figures = np.array([estimate, se, lower * span, upper * span])
        tables = [row_table(times, *figures[..., k]) for k in range(len(self.states_))]
        table = pd.concat(tables, keys=self.states_, names=["state"])
        return correction.noted(table.reset_index("state").reset_index(drop=True))
