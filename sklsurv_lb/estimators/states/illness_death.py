"""The illness-death model, for an illness that is found only at visits."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import (
    ArgumentError,
    DataError,
    DataWarning,
    Remedy,
    notice,
    warn,
    warning_once_each,
    with_notice,
)
from ...inputs.calls import forget_fit, refuse_times_as_rows
from ...inputs.validation import (
    check_count,
    check_option,
    check_times,
    check_weights,
    count_rows,
)
from ...plotting import draw_band, get_axes, line_style
from ...solvers.base.newton import Maximum, invert_information
from ...solvers.states import illness_chances as chances
from ...solvers.states.illness import (
    STILL_WELL,
    Hazard,
    Hazards,
    Likelihood,
    Subjects,
    Terms,
    fit_illness_death,
    natural,
)
from ...target import Outcome, make_target
from ...target.illness import check_illness_target
from ...uncertainty import Correction, SamplingUnits
from ...uncertainty.bootstrap import Resampling
from ...uncertainty.wald import wald_table, with_ratios
from ..base.design import DesignMatrix
from ..base.intervals import row_table
from ..competing.base import incidence_limits
from .base import Starts, StateEstimator, read_rows
from .smooth_transition import (
    TRANSITIONS,
    Covariates,
    at_midpoints,
    baseline,
    first_guess,
    log_knots,
    seen_moves,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WELL, _ILL, _DEAD = range(3)
_FIGURES_AT_ONCE = 2000
_LABELS = ("Illness", "Death when well", "Death when ill")

define(
    "transition_unknown",
    "{arg.formula} has the key {key!r}, but the transitions are {known:quoted}.",
    python_only=True,
)
define(
    "transition_without_events",
    "Nobody is seen to make {transitions:named:transition}. Such a hazard is taken to be 0, with "
    "no coefficients, and confidence intervals do not allow for that.",
)
define(
    "not_converged_transition",
    "IllnessDeath did not converge in {n_iter} steps. The likelihood may have no maximum in "
    "{transitions:named:transition}, as when events are few, a level has none, or the hazard "
    "falls too steeply for its baseline.",
    Remedy("Give it fewer covariates, with a dict by transition.", argument="formula"),
    Remedy("For a spline, lower df.", argument="df"),
    Remedy("If the steps ran out, raise max_iter.", argument="max_iter"),
    python_only=True,
)
define(
    "given_before_entry",
    "Nobody was followed before time {first:g}, so the hazards from {given:g} until then are "
    "extrapolated.",
    Remedy("Predict from a later time, with {setting}.", argument="given"),
)


class IllnessDeath(StateEstimator):
    """Proportional hazards of illness, of death when well, and of death when ill.

    Illness may be found only at visits. The likelihood allows that somebody who was never found
    ill fell ill after the last visit, perhaps to die of it (Joly and others 2002).

    All three hazards run on one time scale, so the hazard of death when ill does not depend on
    how long the illness has lasted (the Markov assumption). Nobody recovers.

    Parameters
    ----------
    baseline : {"weibull", "spline"}, default="weibull"
        The form of each baseline. The spline is that of `SplineSurvival`, without a penalty. If
        late entry lets its level rise without bound, that is held where the hazard has settled.
    formula : str or dict, optional
        A right-hand side such as ``"age + sex"``, or a dict of them by transition: ``"illness"``,
        ``"death_well"`` and ``"death_ill"``. A transition that the dict leaves out has no
        covariates. None, by default or in the dict, stands for all the columns of X.
    df : int, default=3
        Each spline's degrees of freedom. Its knots are at quantiles of its own event times.
    max_iter : int, default=100
        The most Newton steps to take.
    weight_kind : {"counts", "survey"}, default="counts"
        Counts give the inverse information as the covariance, and survey weights the sandwich.

    Attributes
    ----------
    states_ : list of str
        ``"well"``, ``"ill"`` and ``"dead"``.
    coef_, covariance_ : numpy.ndarray
        The log hazard ratios, in the order of `summary`, and their covariance.
    baselines_ : pandas.DataFrame
        By transition, the ``events`` that were seen and, for a Weibull baseline, its ``shape`` and
        ``scale`` where all covariates are 0.
    log_likelihood_, aic_ : float
        The log-likelihood, given that each subject was well at entry, and Akaike's criterion.
    time_range_ : tuple of float
        The first entry, from which predictions begin by default, and the end of follow-up.
    converged_ : bool
        Whether the fit converged.
    n_iter_ : int
        The number of iterations taken.

    See Also
    --------
    make_illness_death_target : The target of this model.
    MultiState : Any states, at exact times.

    References
    ----------
    * Joly, Commenges, Helmer and Letenneur (2002). A penalized likelihood approach for an
      illness-death model with interval-censored data: application to age-specific incidence of
      dementia. *Biostatistics*.

    Examples
    --------
    >>> from sklsurv_lb import IllnessDeath, simulate
    >>> model = IllnessDeath().fit(simulate.illness_death_study(2000, random_state=0).y)
    >>> model.predict_risk_of_illness(None, [80], given=70).round(1).tolist()
    [[0.1]]
    """

    def __init__(
        self,
        baseline: str = "weibull",
        formula: str | Mapping[str, str | None] | None = None,
        *,
        df: int = 3,
        max_iter: int = 100,
        weight_kind: str = "counts",
    ) -> None:
        self.baseline = baseline
        self.formula = formula
        self.df = df
        self.max_iter = max_iter
        self.weight_kind = weight_kind

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Fit the three hazards together, by maximum likelihood.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates. For a fit without any, call ``fit(y)``.
        y : target of shape (n_rows,)
            The outcomes, from `make_illness_death_target`.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row, by default 1. A count stands for so many equal rows.
        cluster : array-like of shape (n_rows,), optional
            Labels of rows that need not be independent, such as those of one family or centre.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted estimator.
        """
        forget_fit(self)
        check_option("baseline", self.baseline, ("weibull", "spline"))
        check_count("df", self.df)
        check_count("max_iter", self.max_iter)
        X, y = read_rows(
            X,
            y,
            check_illness_target,
            sample_weight=sample_weight,
            cluster=cluster,
            sampling_strata=sampling_strata,
        )
        follow_up = make_target(y["time"], y["died"], y["entry"])
        outcome = Outcome.of(Outcome.of_checked(follow_up), sample_weight, cluster, sampling_strata)
        used = (outcome.weight > 0) & outcome.ever_at_risk()
        y = y[used]
        events = seen_moves(y) @ outcome.weight[used]
        if not events.any():
            raise DataError(notice("no_events", method="IllnessDeath"))
        units = SamplingUnits.of(outcome.take(used), self.weight_kind)
        designs = self._learn_covariates(X, np.flatnonzero(events).tolist(), outcome, used, units)
        start, ridge = self._place_baselines(y, designs, units)
        if not events.all():
            absent = [TRANSITIONS[k] for k in np.flatnonzero(events == 0)]
            warn(DataWarning(notice("transition_without_events", transitions=absent)))

        subjects = Subjects.of(y, np.hstack([design.columns for design in designs.values()]))
        weight = units.weight / units.weight.mean()
        likelihood, maximum, free = fit_illness_death(
            self._hazards(), subjects, weight, start, ridge, self.max_iter
        )
        self._record(likelihood, maximum, free, units)
        self.baselines_ = self._baseline_table(events)
        self.states_, self.initial_state_ = ["well", "ill", "dead"], "well"
        self.time_range_ = (float(y["entry"].min()), float(y["time"].max()))
        return self

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the coefficients and hazard ratios or, without covariates, ``baselines_``.

        Parameters
        ----------
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            Indexed by ``transition`` and ``term``: ``coef``, ``se``, Wald's ``z`` and ``p``,
            ``lower`` and ``upper``, and the ``hazard_ratio`` with its limits.
        """
        check_is_fitted(self)
        if not len(self.coef_):
            return self.baselines_.copy()
        keys = [(TRANSITIONS[k], name) for k, c in self._covariates.items() for name in c.names_]
        # Levels in their own order, and not the alphabet's, leave the index sorted for look-ups.
        codes, levels = zip(*map(pd.factorize, np.array(keys, object).T), strict=True)
        index = pd.MultiIndex(levels, codes, names=["transition", "term"])
        se = np.sqrt(np.diag(self.covariance_))
        table = wald_table(self.coef_, se, index, level, self._correction)
        return with_ratios(table, "hazard_ratio")

    def predict_risk_of_illness(self, X: Any, times: Any, *, given: Any = None) -> Array:
        """Predict the chance of having fallen ill by some times, whether or not still alive.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates.
        times : array-like of shape (n_times,)
            Times on the model's scale. Infinity gives the lifetime risk, for which the hazards are
            extrapolated beyond the end of follow-up.
        given : float or array-like of shape (n_rows,), optional
            A time at which the subject is alive and well. By default, the first entry.

        Returns
        -------
        numpy.ndarray of shape (n_rows, n_times)
            The cumulative incidence of illness.
        """
        starts, times = self._ask_of_risk(X, times, given)
        return self._figures(chances.falls_ill, starts, times, False)[0]

    def predict_risk_of_illness_interval(
        self, X: Any, times: Any, level: float = 0.95, *, given: Any = None
    ) -> pd.DataFrame:
        """Predict the risk of illness, with intervals on the scale of log(−log(1 − risk)).

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates.
        times : array-like of shape (n_times,)
            Times on the model's scale. Infinity gives the lifetime risk.
        level : float, default=0.95
            The coverage of the confidence intervals.
        given : float or array-like of shape (n_rows,), optional
            A time at which the subject is alive and well. By default, the first entry.

        Returns
        -------
        pandas.DataFrame
            The columns are ``row`` (the position in X), ``time``, ``estimate``, ``se``, ``lower``
            and ``upper``.
        """
        starts, times = self._ask_of_risk(X, times, given)
        z = self._correction.critical_value(level)
        figures = self._figures(chances.falls_ill, starts, times, True)
        risk, se = figures[0], self._delta_method(figures[1:])
        return self._correction.noted(row_table(times, risk, se, *incidence_limits(risk, se, z)))

    @np.errstate(all="ignore")
    def predict_hazard(self, X: Any, times: Any, level: float = 0.95) -> pd.DataFrame:
        """Predict the hazard of each transition, with a confidence interval on the log scale.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates.
        times : array-like of shape (n_times,)
            Times on the model's scale. At 0 the hazard is its value just after.
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            The columns are ``transition``, ``row`` (the position in X), ``time``, ``estimate``,
            ``se``, ``lower`` and ``upper``. A transition without events is left out.
        """
        starts, times = self._ask(X, times, None, None, is_conditional=False)
        z = self._correction.critical_value(level)
        fit = chances.Fit(self._hazards(), self._point, True)
        columns = starts.rows.repeat(len(times), axis=0)
        log_time = np.tile(np.log(times.clip(1e-100 * self.time_range_[1])), len(starts.rows))
        tables = {}
        for k in fit.hazards:
            log_hazard = Terms(fit.hazards, fit.phi, columns, log_time, (0, 0, 0), k)
            log_se = self._delta_method(log_hazard.gradient())
            # Summed as logs, since a hazard may underflow to 0 where its factor is infinite.
            shifts = [np.zeros(len(log_se)), np.log(log_se), -z * log_se, z * log_se]
            figures = np.exp(log_hazard.value + shifts)
            tables[TRANSITIONS[k]] = row_table(times, *figures.reshape(4, len(starts.rows), -1))
        table = pd.concat(tables, names=["transition"]).reset_index("transition")
        return self._correction.noted(table.reset_index(drop=True))

    def plot_hazard(
        self, ax: "Axes | None" = None, *, X: Any = None, level: float | None = 0.95
    ) -> "Axes":
        """Draw the three hazards on a log scale, with their confidence intervals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        X : table of shape (n_rows, n_features), optional
            For a fit with covariates, the rows whose hazards to draw.
        level : float or None, default=0.95
            The coverage of the confidence intervals. None leaves them out.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        check_is_fitted(self)
        times = np.linspace(*self.time_range_, 200)[1:]
        table = self.predict_hazard(X, times, 0.95 if level is None else level)
        ax = get_axes(ax)
        for (transition, row), part in table.groupby(["transition", "row"], sort=False):
            style = line_style(len(ax.lines))
            label = _LABELS[TRANSITIONS.index(transition)]
            label += f", row {row}" if table["row"].any() else ""
            ax.plot(times, part["estimate"], label=label, **style)
            if level is not None and np.isfinite(part["upper"]).all():
                draw_band(ax, times, part["lower"], part["upper"], style["color"], steps=False)
        ax.set(xlabel="Time", ylabel="Hazard", yscale="log")
        # Three curves and their bands leave no room for a legend, so it goes above them.
        n_columns = table["transition"].nunique()
        ax.legend(loc=(0, 1), ncols=n_columns, fontsize="small", frameon=False)
        return ax

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the mean log-likelihood of some subjects, given their entry. Higher is better.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None
            The covariates.
        y : target of shape (n_rows,)
            The outcomes, from `make_illness_death_target`.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row.

        Returns
        -------
        float
            The weighted mean over those who were at risk for some time. It is minus infinity if
            one of them made a transition that had no events in the fit.
        """
        check_is_fitted(self)
        X, y = read_rows(X, y, check_illness_target, sample_weight=sample_weight)
        weight = check_weights(sample_weight, len(y))
        used = (weight > 0) & (y["entry"] < y["time"])
        if not used.any():
            raise DataError(notice("nobody_at_risk"))
        columns = self._rows(X)
        columns = np.broadcast_to(columns, (len(y), columns.shape[1]))
        hazards = self._hazards()
        phi = natural(hazards, self._point)[0]
        values = Likelihood(hazards, Subjects.of(y[used], columns[used]), phi).row_values(phi)
        return float(np.average(values, weights=weight[used]))

    # Fitting

    def _learn_covariates(
        self, X: Any, fitted: list[int], outcome: Outcome, used: Array, units: SamplingUnits
    ) -> dict[int, DesignMatrix]:
        """Learn how each fitted transition codes X, and return its design."""
        formulas = self.formula
        if not isinstance(formulas, Mapping):
            formulas = dict.fromkeys(TRANSITIONS, formulas)
        for key in formulas:
            if key not in TRANSITIONS:
                raise ArgumentError(notice("transition_unknown", key=key, known=list(TRANSITIONS)))
        self._covariates = {}
        designs = {}
        with warning_once_each():  # transitions with the same covariates would each warn
            for k in fitted:
                coder = Covariates(formulas.get(TRANSITIONS[k]), self.weight_kind)
                own = X if TRANSITIONS[k] in formulas else None
                self._covariates[k] = coder.fit(own, outcome)
                designs[k] = coder.standardise(used, units)
                for name in vars(coder).keys() & {"n_features_in_", "feature_names_in_"}:
                    setattr(self, name, getattr(coder, name))
        return designs

    def _place_baselines(
        self, y: Array, designs: dict[int, DesignMatrix], units: SamplingUnits
    ) -> tuple[Array, Array]:
        """Set the knots, and return the parameters to start from, with the ridge on each."""
        df = self.df if self.baseline == "spline" else 1
        self._knots = {}
        start, ridge = [], []
        for k, design in designs.items():
            rows, sample = at_midpoints(k, y, design.columns, units.weight)
            self._knots[k] = log_knots(k, sample, units.frequencies()[rows], df)
            start.append(first_guess(baseline(self._knots[k]), sample, design.ridge))
            ridge.append(np.pad(design.ridge, (1, df)))  # 0, but for a column that a fold lacks
        return np.concatenate(start), np.concatenate(ridge)

    def _hazards(self) -> Hazards:
        """Return the transitions. Each has an intercept, coefficients, and then its spline's."""
        hazards = {}
        column = parameter = 0
        for k, knots in self._knots.items():
            width = len(self._covariates[k].names_)
            place = slice(parameter, parameter + width + len(knots))
            hazards[k] = Hazard(baseline(knots), slice(column, column + width), place)
            column, parameter = column + width, place.stop
        return hazards

    @np.errstate(all="ignore")
    def _record(
        self, likelihood: Likelihood, maximum: Maximum, free: Array, units: SamplingUnits
    ) -> None:
        """Set the parameters, their covariance, and what else describes the maximum."""
        hazards, point, mean_weight = likelihood.hazards, maximum.point, units.weight.mean()
        self._point = point
        self.converged_, self.n_iter_ = maximum.converged, maximum.n_iter
        self.log_likelihood_ = float(mean_weight * maximum.value)
        subjects_a_row = 1.0 if units.is_survey else mean_weight
        self.aic_ = float(2 * len(point) - 2 * subjects_a_row * maximum.value)

        phi, jacobian = natural(hazards, point)
        covariance = invert_information(maximum.hessian) * free / mean_weight
        if not units.has_model_variance:
            scores = (likelihood.row_scores(phi) * units.weight).T @ jacobian
            covariance = units.covariance(scores @ covariance)
        places = [np.r_[h.parameters][1 : -h.spline.df] for h in hazards.values()]
        coefficients = np.concatenate(places)
        self._correction = units.checked_correction(len(coefficients))
        if not np.isfinite(covariance).all() or not self._correction.df:
            covariance = np.diag(np.full(len(point), np.inf))
        self._covariance = jacobian @ covariance @ jacobian.T  # of φ
        if not maximum.converged:
            # Where there is no maximum the gain vanishes, but the step does not.
            running = ~(np.abs(maximum.drift) < 0.1 * np.abs(maximum.drift).max())
            covariance = np.where(np.diag(running), np.inf, covariance)
            names = [TRANSITIONS[k] for k, h in hazards.items() if running[h.parameters].any()]
            problem = notice("not_converged_transition", n_iter=self.n_iter_, transitions=names)
            warn(with_notice(ConvergenceWarning, problem))
        spread = np.concatenate([coder.spread_ for coder in self._covariates.values()])
        self.coef_ = point[coefficients] / spread
        self.covariance_ = covariance[np.ix_(coefficients, coefficients)] / np.outer(spread, spread)

    @np.errstate(over="ignore")
    def _baseline_table(self, events: Array) -> pd.DataFrame:
        table = pd.DataFrame({"events": events}, pd.Index(TRANSITIONS, name="transition"))
        if self.baseline == "weibull":
            for k, (spline, _, place) in self._hazards().items():
                coder = self._covariates[k]
                at_zero = (-coder.centre_ / coder.spread_)[None]
                # log H = shape · (log t − log scale), here at t = 1.
                log_cumulative, shape, _ = spline.position(self._point[place], at_zero, np.ones(1))
                scale = np.exp(-log_cumulative / shape)
                table.loc[TRANSITIONS[k], ["shape", "scale"]] = shape.item(), scale.item()
        return table

    # Predicting

    def _origin(self) -> float:
        return self.time_range_[0]

    def _rows(self, X: Any) -> Array:
        """Return the standardised columns of the transitions, side by side."""
        if not hasattr(self, "n_features_in_"):
            refuse_times_as_rows(X)
            return np.empty((1 if X is None else count_rows(X), 0))
        if X is None:
            raise DataError(notice("covariates_needed", method="IllnessDeath"))
        with warning_once_each():
            return np.hstack([coder.columns(X) for coder in self._covariates.values()])

    def _ask_of_risk(self, X: Any, times: Any, given: Any) -> tuple[Starts, Array]:
        """Check the arguments as any prediction's, except that a time may be infinite."""
        times = check_times(times).ravel()
        return self._ask(X, times.clip(max=np.finfo(float).max), given, None)[0], times

    @np.errstate(all="ignore")
    def _check_support(self, starts: Starts, until: float) -> None:
        first, given = self._origin(), starts.given.min(initial=np.inf)
        if given < first:
            hazards = self._hazards()
            typical = np.zeros((2, starts.rows.shape[1]))
            phi = natural(hazards, self._point)[0]
            log_well = Terms(hazards, phi, typical, np.log([given, first]), STILL_WELL).value
            if log_well[0] - log_well[1] > 0.05:  # a short step back does no harm
                warn(DataWarning(notice("given_before_entry", first=first, given=given)))

    def _occupancy(self, starts: Starts, times: Array, *, summed: bool) -> Array:
        return self._states(starts, times, summed, False)[0].clip(0)

    def _errors(
        self, starts: Starts, times: Array, *, summed: bool, resampling: Resampling
    ) -> tuple[Array, Correction]:
        return self._delta_method(self._states(starts, times, summed, True)[1:]), self._correction

    def _states(self, starts: Starts, times: Array, summed: bool, with_gradient: bool) -> Array:
        """Return the figures of `_figures` for each state, along a last axis."""
        shape = (1 + with_gradient * len(self._point), len(starts.rows), len(times), 3)
        figures = np.zeros(shape)
        for origin, end, chance in (
            (_WELL, _WELL, chances.stays_well),
            (_WELL, _ILL, chances.is_ill),
            (_ILL, _ILL, chances.stays_ill),
        ):
            rows = starts.state == origin
            if rows.any():
                some = starts._replace(rows=starts.rows[rows], given=starts.given[rows])
                figure = partial(chances.time_spent, chance) if summed else chance
                figures[..., end][:, rows] = self._figures(figure, some, times, with_gradient)
        figures[..., _DEAD] -= figures.sum(axis=-1)
        figures[0, ..., _DEAD] += (times - starts.given[:, None]).clip(0) if summed else 1
        return figures

    @np.errstate(all="ignore")
    def _figures(
        self, chance: chances.Chance, starts: Starts, times: Array, with_gradient: bool
    ) -> Array:
        """Return an array of shape (n_rows, n_times), stacked on any lines of its gradient."""
        fit = chances.Fit(self._hazards(), self._point, with_gradient)
        keys = np.column_stack([np.log(starts.given), starts.rows])
        distinct, copies = np.unique(keys, axis=0, return_inverse=True)
        figures = np.empty((1 + with_gradient * len(self._point), len(distinct) * len(times)))
        for first in range(0, figures.shape[1], _FIGURES_AT_ONCE):
            block = np.arange(first, min(first + _FIGURES_AT_ONCE, figures.shape[1]))
            row, column = np.divmod(block, len(times))
            given = distinct[row, 0]
            until = np.maximum(np.log(times[column]), given)
            figures[:, block] = chance(fit, distinct[row, 1:], given, until)
        return figures.reshape(len(figures), len(distinct), len(times))[:, copies.ravel()]

    def _delta_method(self, gradient: Array) -> Array:
        """Return the standard errors of figures whose gradients lie along the first axis."""
        if not self.converged_ or not np.isfinite(self._covariance).all():
            return np.full(gradient.shape[1:], np.inf)
        variance = (np.tensordot(self._covariance, gradient, 1) * gradient).sum(axis=0)
        return np.sqrt(variance.clip(0))
