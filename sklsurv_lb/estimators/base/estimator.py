"""The base of every estimator: it validates input, and predicts from the cumulative hazard."""

from collections.abc import Callable
from copy import copy
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ..._utils.choices import WEIGHT_KINDS
from ..._utils.messages import define
from ..._utils.stored import with_defaults
from ..._utils.typing import Array
from ...curve import Curve
from ...diagnostics.length_bias import check_length_bias
from ...diagnostics.support import Support
from ...exceptions import CovariateError, DataError, DataWarning, Notice, notice, warn, with_notice
from ...inputs.calls import explain_slips, forget_fit, refuse_times_as_rows, sort_arguments
from ...inputs.covariates import Encoding, Levels, Table, as_table, without_weightless_values
from ...inputs.formula import EvaluatedFormula, FittedFormula
from ...inputs.validation import (
    check_aligned,
    check_lengths,
    check_number,
    check_option,
    check_times,
    check_weights,
    count_rows,
)
from ...metrics import Scorer
from ...metrics.default_scores import note_default_score
from ...metrics.population import as_length_biased
from ...target import Accepts, Outcome
from ...uncertainty import Estimates, Quantities, SamplingUnits
from . import standardised
from .conditional_curves import CERTAIN_FAILURE, ConditionalCurves, RowCurve
from .estimation import Question, Training, estimates_of, refitted_estimates
from .follow_up import FollowUp

if TYPE_CHECKING:
    from matplotlib.axes import Axes

define(
    "strata_not_comparable",
    "Some strata are first seen when others have already had events, so their curves cannot "
    "be ranked from onset. The risk scores are for the time from {start:g} on.",
    "Compare risks within a stratum.",
)
define(
    "tau_after_follow_up",
    "{arg.tau} is {time:g}, which is past the end of follow-up, {last:g}. The curve is taken "
    "to stay level from then on, so the mean is too high.",
    "Choose a smaller {arg.tau}.",
)
define("formula_needs_covariates", "{arg.formula} names columns of {arg.X}, which is missing.")


class SurvivalEstimator(BaseEstimator):
    """A model of survival time in the population.

    A subclass needs a ``fit``, which sets ``time_range_``, and a `_cumulative_hazard`. Survival,
    quantiles, restricted means and scores follow from those. The page on development describes the
    other hooks, which are the first methods below.

    Attributes
    ----------
    accepts : Accepts
        The kinds of target that the model takes, and what it assumes of the sampling.
    time_range_ : tuple of float
        The span of time that the training data describe.
    """

    time_range_: tuple[float, float]
    curve_: Curve  # optional: without covariates, the one curve in a form of the model's own

    _predict_risk_score = False  # tells scikit-survival that a higher prediction is a longer life
    _factor_levels: Levels | None = None  # None where every column of X is numeric
    _coded: tuple[int, ...] = ()  # the positions of the columns that are kept as codes
    _formula: FittedFormula | None = None
    _frequencies: Array | None = None  # the weights for a formula, only while it learns
    _beside_formula: tuple[int, ...] = ()  # the positions in X of the strata
    _support: Support | None = None  # kept by a model that checks each prediction against it
    _training: Training | None = None  # kept by a model whose intervals come from refitting it
    # In the place of the support, in a model that has lost its rows or that 0.2.0 saved.
    _follow_up: tuple[Array, ...] | None = None
    _start_of_all_strata: float | None = None

    # Hooks

    accepts: Any = Accepts(censoring="interval")
    _reads_covariates: Any = False
    _flat: Any = False  # whether curves are level or straight between `_knots`, and level after

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        """Return −log P(T > t). ``times`` has the shape (1, n_times) or (n_rows, n_times)."""
        raise NotImplementedError

    def _check_covariates(self, X: Any, *, reset: bool) -> Any:
        """Return X as the model reads it. ``reset`` is true in ``fit``."""
        if self._reads_covariates:
            return self._encode(X, reset=reset)
        return validate_data(self, X, reset=reset, skip_check_array=True)

    def _rows(self, X: Any) -> Array:
        """Reduce the checked X to what the other hooks need, such as a linear predictor."""
        return X

    def _strata(self, rows: Array) -> Array:
        """Return the code of each row's stratum."""
        return np.zeros(len(rows), int)

    def _inverse_hazard(self, rows: Array, levels: Array) -> Array:
        """Return the first times at which the hazard reaches the levels, or NaN for a search."""
        return np.full(levels.shape, np.nan)

    def _knots(self, rows: Array) -> Array | None:
        """Return the times at which curves jump or turn, of shape (1 or n_rows, n_knots)."""
        return None

    def _risk(self, rows: Array) -> Array:
        """Return a risk score. By default it is the mean share failed, over the training times.

        Where a stratum is first seen late, they are the times from which all strata are seen.
        """
        start = self._common_start()
        curves = ConditionalCurves(self, rows)
        times = np.linspace(
            self.time_range_[0] if start is None else start, self.time_range_[1], 65
        )
        times = times[1:]
        if start is not None:
            curves = ConditionalCurves(self, rows, np.full(len(rows), start))
        hazards = (curves.take(block).cumulative_hazard(times) for block in curves.blocks(64))
        return np.concatenate([(-np.expm1(-hazard)).mean(axis=1) for hazard in hazards])

    def _scorer(self, outcome: Outcome) -> Callable[..., float]:
        """Return the scorer that ``score`` uses on this outcome."""
        name = "neg_integrated_brier" if self.accepts.assumes_length_bias else "log_likelihood"
        return self._named_scorer(name)

    def _estimates(self, question: Question) -> Estimates:
        """Return figures with their errors. By default, from refitting the model to resamples."""
        return refitted_estimates(self, question)

    # Predictions for rows of covariates

    def predict(self, X: Any, *, given: Any = None) -> Array:
        """Predict each row's median survival time in the population.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates, in a data frame or array with the columns that were given to ``fit``.
        given : float or array-like of shape (n_rows,), optional
            A time that the subject is known to have outlived.

        Returns
        -------
        numpy.ndarray of shape (n_rows,)
            Times from onset, even with ``given``. A median that is not reached is infinite.
        """
        curves = self._curves(X, given)
        medians = curves.quantile(np.array([0.5]))[:, 0]
        self._check_span(curves, medians)
        return medians

    def predict_risk(self, X: Any) -> Array:
        """Predict a risk score, which is higher when the event comes earlier.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates, in a data frame or array with the columns that were given to ``fit``.

        Returns
        -------
        numpy.ndarray of shape (n_rows,)
            The scores. Only their order has a meaning for every model.
        """
        rows = self._rows(self._checked(X))
        start = self._common_start()
        if start is not None and np.ptp(self._strata(rows)):
            warn(DataWarning(notice("strata_not_comparable", start=start)))
        return self._risk(rows)

    def predict_survival_function(self, X: Any, times: Any = None, *, given: Any = None) -> Array:
        """Predict each row's survival curve in the population, P(T > t).

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates, in a data frame or array with the columns that were given to ``fit``.
        times : array-like of shape (n_times,), optional
            Times from onset.
        given : float or array-like of shape (n_rows,), optional
            A time that the subject is known to have outlived, for P(T > t | T > given).

        Returns
        -------
        numpy.ndarray
            Of shape (n_rows, n_times) or, without ``times``, a callable curve for each row.
        """
        if times is not None:
            curves = self._curves(X, given)
            times = check_times(times).ravel()
            self._check_span(curves, times.max(initial=0))
            return curves.survival(times)
        curves = copy(self)._curves(X, given)  # so that a later fit leaves the curves as they are
        self._check_span(curves, np.inf)
        return np.array([RowCurve(curves.take([i])) for i in range(len(curves.rows))], dtype=object)

    def predict_forward(self, X: Any, horizons: Any, given: Any = None) -> Array:
        """Predict survival over a length of follow-up, P(T > given + h | T > given).

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates, in a data frame or array with the columns that were given to ``fit``.
        horizons : array-like of shape (n_horizons,)
            Lengths of follow-up, counted from ``given``.
        given : float or array-like of shape (n_rows,), optional
            Each row's entry, by default 0.

        Returns
        -------
        numpy.ndarray of shape (n_rows, n_horizons)
            It is 0 where the model gives no chance of reaching ``given``.
        """
        horizons = check_times(horizons, "horizons").ravel()
        if given is None:
            return self._curves(X).survival(horizons)
        rows, entry = self._rows_given(X, given)
        curves = ConditionalCurves(self, rows)
        at_entry = curves.cumulative_hazard(entry[:, None])
        self._check_forward(rows, entry, at_entry[:, 0])
        at_horizons = curves.cumulative_hazard(entry[:, None] + horizons)
        with np.errstate(invalid="ignore"):
            survival = np.exp(np.minimum(at_entry - at_horizons, 0))
        return np.where(at_entry < CERTAIN_FAILURE, survival, 0.0)

    def predict_restricted_mean(self, X: Any, tau: float, *, given: Any = None) -> Array:
        """Predict each row's restricted mean survival time (RMST), the mean of min(T, tau).

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates, in a data frame or array with the columns that were given to ``fit``.
        tau : float
            The time from onset up to which the mean is taken.
        given : float or array-like of shape (n_rows,), optional
            A time that the subject is known to have outlived.

        Returns
        -------
        numpy.ndarray of shape (n_rows,)
            Times from onset, even with ``given``.
        """
        curves = self._curves(X, given)
        self._check_tau(tau, curves)
        return curves.restricted_mean(tau)

    def estimates(
        self,
        times: Any = None,
        tau: float | None = None,
        *,
        X: Any = None,
        given: Any = None,
        level: float = 0.95,
        **resampling: Any,
    ) -> pd.DataFrame:
        """Return survival, the median and the restricted mean, with confidence intervals.

        They allow for the weights, subjects, clusters and sampling strata of the fit. A model with
        no formula for its standard errors takes them from a bootstrap.

        Parameters
        ----------
        times : array-like of shape (n_times,), optional
            The times from onset at which to give survival. By default there are none.
        tau : float, optional
            The end of the restricted mean survival time (RMST). Without it there is none.
        X : table of shape (n_rows, n_features), optional
            For a fit with covariates, the rows whose figures to give.
        given : float or array-like of shape (n_rows,), optional
            A time that the subject is known to have outlived. Times still run from onset.
        level : float, default=0.95
            The coverage of the confidence intervals.
        **resampling : dict
            For a bootstrap: ``n_resamples`` (999), ``random_state``, ``n_jobs`` and ``progress``.

        Returns
        -------
        pandas.DataFrame
            The columns are ``row`` (the position in X, if there is one), ``quantity`` ("survival",
            "median" or "restricted_mean"), ``time``, ``estimate``, ``se``, ``lower`` and ``upper``.
            A median that is not reached is infinite.
        """
        quantities = Quantities.of(times, tau)
        curves = self._curves(X, given)
        latest = float(quantities.times.max(initial=0))
        if tau is None:  # or the check of tau says as much
            self._check_span(curves, quantities.latest or curves.quantile(np.array([0.5]))[:, 0])
        last = self._level_from(curves, latest)
        if last is not None and (tau is None or tau <= last):
            warn(DataWarning(notice("time_after_follow_up", time=latest, last=last)))
        labels = quantities.labels()
        if X is not None or np.ndim(given):
            rows = pd.DataFrame({"row": range(len(curves.rows))})
            labels = rows.merge(labels, how="cross")
        return estimates_of(self, quantities, X, given, level, **resampling).table(labels)

    def standardised_survival(
        self,
        X: Any,
        covariate: str,
        times: Any,
        *,
        values: Any = None,
        given: float | None = None,
        sample_weight: Any = None,
    ) -> pd.DataFrame:
        """Return the mean curve of the rows of X, had they all had each value of one covariate.

        The curves are adjusted to the mix of the other covariates in X, which under left
        truncation is that of the people who were recruited.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates of the rows to average over.
        covariate : str
            The name of the column to set.
        times : array-like of shape (n_times,)
            Times from onset.
        values : list, optional
            The values to set it to. By default, those that occur.
        given : float, optional
            A time that every subject is known to have outlived.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row. By default, 1.

        Returns
        -------
        pandas.DataFrame
            With a row for each time and a column for each value.
        """
        return standardised.standardised_survival(
            self,
            _unchanged,
            X,
            covariate,
            times,
            values=values,
            given=given,
            sample_weight=sample_weight,
        )

    def plot_standardised(
        self, X: Any, covariate: str, ax: "Axes | None" = None, **options: Any
    ) -> "Axes":
        """Draw the mean curve of the rows of X at each value of one covariate.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates of the rows to average over.
        covariate : str
            The name of the column to set.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        **options : dict
            ``values``, ``given`` and ``sample_weight``, as in `standardised_survival`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return standardised.plot_standardised(self, _unchanged, X, covariate, ax, **options)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Score held-out rows, allowing for how they were sampled. Higher is better.

        Length-biased models give minus the population's integrated Brier score, and the others the
        mean log-likelihood given entry: see `get_scorer`. The times come from the scored
        rows alone, so models of one kind can be compared. With ``start``, only what follows it is
        scored.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates. A fit without any may be given the target here.
        y : target of shape (n_rows,)
            The outcomes, as from `make_target`.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row. By default, 1.

        Returns
        -------
        float
            The score.
        """
        X, y = sort_arguments(X, y)
        check_aligned(X=X, y=y, sample_weight=sample_weight)
        outcome = self.accepts.for_scoring().check(Outcome.of(y), self)
        if X is None and not self._has_covariates():
            X = np.empty((len(outcome), 0))
        if sample_weight is not None and self._has_covariates():
            X = without_weightless_values(X, check_weights(sample_weight, len(outcome)))
        scorer = self._scorer(outcome)
        is_of_population = getattr(scorer, "name", None) == "neg_integrated_brier"
        is_mixed = is_of_population and outcome.incident is not None
        if is_mixed and outcome.entry is not None:
            scorer = self._named_scorer("log_likelihood")  # which holds for both kinds of case
        note_default_score(outcome, getattr(scorer, "name", "its own score"), type(self).__name__)
        # Without entry, censored rows cannot be weighted, and the scorer refuses them.
        is_uniform = getattr(self, "entry_cdf", None) is None
        is_complete = is_mixed and outcome.entry is None and outcome.event.all()
        if is_complete and is_uniform and outcome.time.all():
            outcome = as_length_biased(Outcome.of(outcome, sample_weight))
            sample_weight = outcome.weight
        return scorer(self, X, outcome, sample_weight)

    # The one curve of a fit without covariates

    def survival_function(self, times: Any) -> Any:
        """Return the population's P(T > t) at the ``times``, for a fit without covariates.

        Parameters
        ----------
        times : float or array-like
            Times from onset.

        Returns
        -------
        float or numpy.ndarray
            The survival probabilities, shaped as ``times``.
        """
        return self._one_curve()(times)

    def cumulative_hazard(self, times: Any) -> Any:
        """Return −log P(T > t) at the ``times``, for a fit without covariates.

        Parameters
        ----------
        times : float or array-like
            Times from onset.

        Returns
        -------
        float or numpy.ndarray
            The cumulative hazard, shaped as ``times``.
        """
        return self._one_curve().cumulative_hazard(times)

    def quantile(self, q: Any) -> Any:
        """Return the time by which a share ``q`` has failed; infinite if that is not reached.

        Parameters
        ----------
        q : float or array-like
            The shares that have failed, between 0 and 1. The median is at 0.5.

        Returns
        -------
        float or numpy.ndarray
            Times from onset, shaped as ``q``.
        """
        return self._one_curve().quantile(q)

    def restricted_mean(self, tau: float) -> float:
        """Return the restricted mean survival time up to ``tau``, for a fit without covariates.

        Parameters
        ----------
        tau : float
            The time from onset up to which the mean is taken.

        Returns
        -------
        float
            The restricted mean survival time (RMST), the mean of min(T, tau).
        """
        curve = self._one_curve()
        self._check_tau(tau, self._curves(None))
        return curve.restricted_mean(tau)

    @property
    def median_(self) -> float:
        """The population's median; infinite if the curve never reaches ½."""
        return float(self.quantile(0.5))

    @property
    def mean_(self) -> float:
        """The population's mean; infinite if the curve never reaches 0 (see restricted_mean)."""
        return self._one_curve().mean()

    # Python's and scikit-learn's protocols

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        explain_slips(cls)
        fields = vars(cls).get("_takes")  # how a model written for release 0.2.0 declares these
        if fields is not None and "accepts" not in vars(cls):
            cls.accepts = Accepts(
                censoring="interval",
                right_truncation="cutoff" in fields,
                competing="cause" in fields,
            )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.target_tags.positive_only = True
        tags.input_tags.sparse = True
        if not self._reads_covariates:
            tags.no_validation = True
            tags.input_tags.allow_nan = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "time_range_")

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(with_defaults(type(self), state))

    # For use in fit

    def _begin_fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any,
        cluster: Any = None,
        sampling_strata: Any = None,
        *,
        keep_rows: bool = True,
    ) -> tuple[Any, Outcome]:
        """Forget any earlier fit, and return the checked X (or None) and the accepted outcome.

        A model whose intervals come from refitting keeps its rows here, unless told not to.
        """
        forget_fit(self)
        self._factor_levels = None
        self._coded = ()
        self._formula = None
        self._support = None
        self._training = None
        self._follow_up = self._start_of_all_strata = None
        check_option("weight_kind", getattr(self, "weight_kind", "counts"), WEIGHT_KINDS)
        if getattr(self, "start", None) is not None:
            check_number("start", self.start, allow_low=True)
        X, y = sort_arguments(X, y)
        check_aligned(
            X=X, y=y, sample_weight=sample_weight, cluster=cluster, sampling_strata=sampling_strata
        )
        if X is None and getattr(self, "formula", None) is not None:
            raise DataError(notice("formula_needs_covariates"))
        has_formula = getattr(self, "formula", None) is not None
        checked = X if X is None or has_formula else self._check_covariates(X, reset=True)
        outcome = Outcome.of(y)
        if X is not None:
            check_lengths(X=count_rows(checked), y=len(outcome))
        outcome = self.accepts.check(
            Outcome.of(outcome, sample_weight, cluster, sampling_strata), self
        )
        if has_formula:  # which learns its knots and means with the weights
            self._frequencies = self._units_of(outcome).frequencies(outcome.subject)
            checked = self._check_covariates(
                without_weightless_values(X, outcome.weight), reset=True
            )
            self._frequencies = None
        if self._reads_covariates and not sparse.issparse(checked):
            outcome = outcome.with_covariates(checked)
        if not self.accepts.start_stop:
            outcome.warn_of_undeclared_pieces(type(self).__name__)
        weight = outcome.weight
        if not has_formula and self._factor_levels and self._encoding.expands and not weight.all():
            # A level that only weightless rows have must get no column.
            checked = self._check_covariates(without_weightless_values(X, weight), reset=True)
        if keep_rows and type(self)._estimates is SurvivalEstimator._estimates:
            self._keep_training(X, outcome)
        return checked, outcome

    def _keep_training(self, X: Any, outcome: Outcome) -> None:
        X = X if self._reads_covariates else None
        self._training = Training.of(X, outcome.y, self._units_of(outcome))

    def _units_of(self, outcome: Outcome, *, robust: bool = False) -> SamplingUnits:
        """Return what is independent among the rows, under the model's ``weight_kind``."""
        return SamplingUnits.of(outcome, getattr(self, "weight_kind", "counts"), robust=robust)

    def _check_fit_input(self, X: Any, y: Any, sample_weight: Any) -> tuple[Any, Array, Array]:
        """Return X, the target and the weights, as models written for release 0.2.0 expect."""
        X, outcome = self._begin_fit(X, y, sample_weight)
        return X, outcome.y, outcome.weight

    def _check_length_bias(self, outcome: Outcome, *alternatives: str) -> None:
        """Warn if the model assumes length bias and the data contradict it, unless told not to."""
        if self.accepts.assumes_length_bias and self.check_assumptions:
            check_length_bias(
                outcome,
                type(self).__name__,
                alternatives,
                survey=self._units_of(outcome).is_survey,
                entry_cdf=getattr(self, "entry_cdf", None),
            )

    def _record_convergence(self, converged: bool, n_iter: int, problem: Notice) -> None:
        """Set ``converged_`` and ``n_iter_``, and warn of the ``problem`` unless it converged."""
        self.converged_ = bool(converged)
        self.n_iter_ = int(n_iter)
        if not converged:
            warn(with_notice(ConvergenceWarning, problem))

    def _record_gap(self, gap: float, n_iter: int) -> None:
        """Do the same for a fit that has converged when its optimality gap is below ``tol``."""
        self.optimality_gap_ = gap
        n_iter = max(n_iter, 1)
        problem = notice("not_converged_gap", method=type(self).__name__, n_iter=n_iter, gap=gap)
        self._record_convergence(gap < self.tol, n_iter, problem)

    # The covariates

    def _encode(
        self,
        X: Any,
        *,
        reset: bool,
        allow_missing: bool = False,
        columns_to_code: Callable[[Table], tuple[int, ...]] | None = None,
    ) -> Array:
        """Return X as floats: see `Encoding`, whose ``coded`` the last argument chooses."""
        table = as_table(X) if reset else self._with_unread_columns(as_table(X))
        table = validate_data(self, table, reset=reset, skip_check_array=True)
        design = None
        if reset:
            coded = () if columns_to_code is None else columns_to_code(table)
            design = self._learn_encoding(table, coded, allow_missing)
        elif self._formula is not None:
            design = self._formula.design(table, allow_missing=allow_missing)
        if design is not None:
            table = self._with_strata(design, table)
        return self._encoding.encode(table, allow_missing=allow_missing)

    def _with_unread_columns(self, table: Table) -> Table:
        """Lay a data frame out as in ``fit``. It needs only what the formula and strata read."""
        names = list(getattr(self, "feature_names_in_", []))
        if type(self._formula) is not FittedFormula or not isinstance(table, pd.DataFrame):
            return table
        given = list(table.columns)
        is_named = table.columns.is_unique and all(isinstance(name, str) for name in given)
        if not names or given == names or not is_named:
            return table
        for name in (*self._formula.variables.columns, *(names[j] for j in self._beside_formula)):
            if name not in given:
                raise DataError(notice("covariate_absent", column=name, columns=given))
        return table.reindex(columns=names)

    def _learn_encoding(
        self, table: Table, coded: tuple[int, ...], allow_missing: bool
    ) -> Array | None:
        """Learn the factors, and return any formula's design. ``coded`` columns follow that."""
        formula = getattr(self, "formula", None)
        design = None
        if formula is None:
            self._coded = coded
            levels = Encoding.learn(table, coded).levels
        else:
            if isinstance(formula, EvaluatedFormula):
                self._formula, design = formula, formula.design(table)
            else:
                self._formula, design = FittedFormula.learn(
                    formula,
                    table,
                    self._frequencies,
                    strata=coded,
                    allow_missing=allow_missing,
                    most_columns=self._most_columns(len(table)),
                )
            self._beside_formula = coded
            self._coded = tuple(design.shape[1] + k for k in range(len(coded)))
            levels = [None] * design.shape[1]
            if coded:
                strata = pd.DataFrame(table).iloc[:, list(coded)]
                levels += Encoding.learn(strata, tuple(range(len(coded)))).levels
        self._factor_levels = levels if any(levels) else None
        return design

    def _most_columns(self, n_rows: int) -> int | None:
        """Return how many columns a model with no penalty could fit, if that is worth checking."""
        return max(n_rows // 2, 100) if getattr(self, "alpha", None) == 0 else None

    def _with_strata(self, design: Array, table: Table) -> Table:
        if not self._beside_formula:
            return design
        strata = pd.DataFrame(table).iloc[:, list(self._beside_formula)].reset_index(drop=True)
        return pd.concat([pd.DataFrame(design), strata], axis=1, ignore_index=True)

    @property
    def _encoding(self) -> Encoding:
        """The columns of X or of its formula, and what `_encode` makes of them."""
        default_names = [f"x{j}" for j in range(getattr(self, "n_features_in_", 0))]
        names = list(getattr(self, "feature_names_in_", default_names))
        if self._formula is not None:
            names = [*self._formula.names, *(names[j] for j in self._beside_formula)]
        return Encoding(names, self._factor_levels or [None] * len(names), self._coded)

    def _has_covariates(self) -> bool:
        return self._reads_covariates and hasattr(self, "n_features_in_")

    def _checked(self, X: Any) -> Any:
        """Return X as the model reads it; with no columns, if it was fitted without any."""
        check_is_fitted(self)
        if not self._has_covariates():
            refuse_times_as_rows(X)
            return np.empty((1 if X is None else count_rows(X), 0))
        if X is None:
            raise DataError(notice("covariates_needed", method=type(self).__name__))
        return self._check_covariates(X, reset=False)

    # The curves behind the predictions

    def _curves(self, X: Any, given: Any = None) -> ConditionalCurves:
        if given is None:
            return ConditionalCurves(self, self._rows(self._checked(X)))
        return ConditionalCurves(self, *self._rows_given(X, given))

    def _checked_rows(self, X: Any, n_rows: int) -> Array:
        """Return the checked X, with a row for each curve even if there are no covariates."""
        checked = self._checked(X)
        return np.broadcast_to(checked, (n_rows, checked.shape[1]))

    def _rows_given(self, X: Any, given: Any) -> tuple[Array, Array]:
        """Return the rows, and for each the checked time that it has outlived."""
        rows = self._rows(self._checked(X))
        check_aligned(X=X, given=given)
        given = check_times(given, "given")
        if given.ndim > 1 or not ((given >= 0) & (given < np.inf)).all():
            raise DataError(notice("given_invalid"))
        if given.ndim and X is None:
            rows = np.repeat(rows, len(given), axis=0)
        if given.ndim:
            check_lengths(X=len(rows), given=len(given))
        return rows, np.broadcast_to(given, len(rows))

    def _one_curve(self) -> Curve:
        check_is_fitted(self)
        if self._has_covariates():
            alternatives = ("predict", "predict_survival_function")
            raise CovariateError(
                notice("no_single_curve", method=type(self).__name__, alternatives=alternatives)
            )
        return self.curve_ if hasattr(self, "curve_") else RowCurve(copy(self)._curves(None))

    def _fitted_follow_up(self) -> FollowUp:
        if self._support is not None:
            return FollowUp.of(self._support)
        if self._follow_up is None:
            return FollowUp.until(self.time_range_[1])
        last, stratum, begin, end = self._follow_up
        return FollowUp(last, stratum, begin, end)

    def _common_start(self) -> float | None:
        """Return the time from which the strata's curves are comparable; None if always."""
        if self._support is None:
            return self._start_of_all_strata
        if not len(self._support.unseen_hazards().time):
            return None
        return self._support.sound_start(heed_tiny=True)

    def _check_span(self, curves: ConditionalCurves, until: Array | float) -> None:
        follow_up = self._fitted_follow_up()
        follow_up.check_span(curves, self._strata(curves.rows), until, self.time_range_[0])

    def _check_forward(self, rows: Array, entry: Array, hazard_at_entry: Array) -> None:
        if self._flat:
            is_reached = hazard_at_entry < CERTAIN_FAILURE
            self._fitted_follow_up().warn_of_late_start(self._strata(rows), entry, is_reached)

    def _level_from(self, curves: ConditionalCurves, time: float) -> float | None:
        return self._fitted_follow_up().level_from(curves, self._strata(curves.rows), time)

    def _check_tau(self, tau: float, curves: ConditionalCurves) -> None:
        check_number("tau", tau, allow_low=True)
        self._check_span(curves, tau)
        last = self._level_from(curves, tau)
        if last is not None:
            warn(DataWarning(notice("tau_after_follow_up", time=tau, last=last)))

    def _named_scorer(self, name: str) -> Scorer:
        """Return a scorer that shares those of the model's options which bear on a score."""
        return Scorer(
            name,
            start=getattr(self, "start", None),
            entry_cdf=getattr(self, "entry_cdf", None),
            check_assumptions=getattr(self, "check_assumptions", True),
        )


def _unchanged(X: Any) -> Any:
    return X
