"""The base of the linear models: coefficients, their covariance, and intervals for predictions."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import ArgumentError, DataError, DataWarning, Notice, Remedy, notice, warn
from ...inputs.covariates import chosen_names
from ...inputs.validation import check_count, check_lengths, check_number, check_times
from ...plotting import draw_intervals, get_axes
from ...solvers.base.newton import Maximum
from ...uncertainty import Correction, SamplingUnits
from ...uncertainty.wald import wald_table
from .conditional_curves import ConditionalCurves
from .design import DesignMatrix
from .intervals import interval_table, row_table
from .one_curve import CurveEstimator
from .periods import Periods
from .terms import draw_effect, select_term, wald_tests

if TYPE_CHECKING:
    from matplotlib.axes import Axes

define("contrast_changes_with_time", "Some coefficients change with time, so a contrast does too.")
define("contrast_across_strata", "Strata have their own baselines, so no ratio compares them.")

_SURVEY_WEIGHTS = Remedy(
    "For confidence intervals and standard errors from sampling weights, set {setting}.",
    argument="weight_kind",
    flag="--weight-kind",
    value="survey",
)
define(
    "fractions_taken_as_counts",
    "{arg.sample_weight} is not whole numbers, so it cannot be counts of subjects.",
    _SURVEY_WEIGHTS,
    "Until then the weights are treated as counts.",
)
define(
    "penalty_factor_invalid",
    "penalty_factor must be a dict by name, or a list with a number for each of "
    "{terms:quoted}; none may be negative, and one at least must be above 0.",
    python_only=True,
)

# From checked covariates and their given times (or None), to an array of shape (n_rows, n_times).
type HazardErrors = Callable[[Array, Array | None], Array]


class LinearEstimator(CurveEstimator):
    """A model with coefficients, their covariance and a ridge penalty."""

    _reads_covariates = True

    _periods: Periods | None = None  # where some coefficients change with time
    _correction = Correction()  # for few clusters

    alpha: float
    max_iter: int
    weight_kind: str
    coef_: Array
    covariance_: Array

    def _hazard_errors(self, times: Array) -> HazardErrors:
        """Return a function for the standard errors of log H, from a given time to ``times``.

        Those have the shape (n_times,) or, for a Cox model's medians, (n_rows, n_times).
        """
        raise NotImplementedError

    @np.errstate(all="ignore")
    def predict_interval(
        self, X: Any, times: Any, level: float = 0.95, given: Any = None
    ) -> pd.DataFrame:
        """Predict P(T > t) with its standard error and a confidence interval.

        That is on the log-log scale in a Cox model, and on the scale of the family or link in a
        parametric or spline one.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates, in a data frame or array with the columns that were given to ``fit``.
        times : array-like of shape (n_times,)
            Times from onset.
        level : float, default=0.95
            The coverage of the confidence intervals.
        given : float or array-like of shape (n_rows,), optional
            A time that the subject is known to have outlived.

        Returns
        -------
        pandas.DataFrame
            The columns are ``row`` (the position in X), ``time``, ``estimate``, ``se``, ``lower``
            and ``upper``.
        """
        curves = self._curves(X, given)
        times = check_times(times).ravel()
        self._check_span(curves, times.max(initial=0))
        checked = self._checked_rows(X, len(curves.rows))
        table = row_table(times, *self._survival_intervals(curves, checked, times, level))
        return self._correction.noted(table)

    @np.errstate(all="ignore")
    def _survival_intervals(
        self, curves: ConditionalCurves, checked: Array, times: Array, level: float
    ) -> tuple[Array, Array, Array, Array]:
        """Return survival, its standard error and its limits, each of shape (n_rows, n_times)."""
        z = self._correction.critical_value(level)
        hazard = curves.cumulative_hazard(times)
        if not hazard.size:
            return hazard, hazard, hazard, hazard
        shared = self._hazard_errors(times) if times.ndim == 1 else None
        log_se = np.concatenate(
            [
                (shared or self._hazard_errors(times[b]))(checked[b], curves.take(b).given)
                for b in curves.blocks(times.shape[-1] * (checked.shape[1] + 2))
            ]
        )
        log_se = np.where(np.isnan(log_se) | (not self.converged_), np.inf, log_se)
        log_se = self._correction.standard_errors(log_se)

        estimate = np.exp(-hazard)
        is_certain = (hazard == 0) | np.isinf(hazard)
        se = np.where(np.isinf(log_se), np.inf, estimate * hazard * log_se)  # the delta method
        half_width = np.where(is_certain, 0, z * log_se)
        limits = self._survival_limits(hazard, half_width, checked, times, curves.given)
        return estimate, np.where(is_certain, 0, se), limits[0], limits[1]

    def _survival_limits(
        self, hazard: Array, half_width: Array, X: Array, times: Array, given: Array | None
    ) -> Array:
        """Return the lower and upper limits of survival, from their half-width in log H."""
        return np.exp(-hazard * np.exp([half_width, -half_width]))

    def confidence_interval(self, times: Any, level: float = 0.95) -> pd.DataFrame:
        """Return P(T > t) with its confidence interval, for a fit without covariates.

        Parameters
        ----------
        times : array-like of shape (n_times,)
            Times from onset.
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            The columns are ``estimate``, ``lower`` and ``upper``, indexed by time.
        """
        self._one_curve()
        table = self.predict_interval(None, times, level)
        columns = table[["time", "estimate", "lower", "upper"]].to_numpy().T
        return self._correction.noted(interval_table("time", *columns))

    def terms(self) -> pd.DataFrame:
        """Say where each coefficient comes from.

        Returns
        -------
        pandas.DataFrame
            A row for each coefficient, as in ``summary()``. ``term`` is as `term_tests` names it,
            ``variables`` is a tuple of the columns of X in that term, and ``column`` is the name of
            what the coefficient multiplies. It does so from the time ``after`` to ``until``.
            ``label`` says in words what a formula's column compares, with its reference levels.
        """
        check_is_fitted(self)
        terms = self._coefficient_terms()
        variables = {} if self._formula is None else self._formula.term_variables
        columns = np.array(self._column_names(), object)
        labels = np.array(getattr(self._formula, "labels", None) or columns, object)
        span = np.tile([[0.0], [np.inf]], len(terms))
        if self._periods is not None:
            columns, labels = columns[self._periods.column], labels[self._periods.column]
            for j, active in enumerate(self._periods.active.T):
                first, last = np.flatnonzero(active)[[0, -1]]
                span[:, j] = self._periods.edges[[first, last + 1]].clip(0)
        table = {"term": terms, "variables": [tuple(variables.get(t, [t])) for t in terms]}
        table |= {"column": columns.tolist(), "after": span[0].tolist(), "until": span[1].tolist()}
        table["label"] = labels.tolist()
        return pd.DataFrame(table, pd.Index(self._coefficient_names(), name="covariate"))

    def design(self, X: Any) -> pd.DataFrame:
        """Return the columns that the model makes of X, by its formula and its factors.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates, in a data frame or array with the columns that were given to ``fit``.

        Returns
        -------
        pandas.DataFrame
            Numbers, except that a column of strata is a categorical of their codes.
        """
        table = pd.DataFrame(self._checked(X), columns=self._encoding.names)
        return table.astype(dict.fromkeys(table.columns[~self._has_coefficient()], "category"))

    def contrast(self, X: Any, reference: Any, level: float = 0.95) -> pd.DataFrame:
        """Set each row's linear predictor against that of a reference row.

        In Cox's model this is the log hazard ratio: of one age against another under a spline, or
        of a treatment within a subgroup under an interaction.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates, in a data frame or array with the columns that were given to ``fit``.
        reference : table of shape (1 or n_rows, n_features)
            The covariates to compare with.
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each of X, with ``coef``, ``se``, ``z``, ``p``, ``lower`` and ``upper``.
        """
        self._need_covariance()
        if self._periods is not None:
            raise DataError(notice("contrast_changes_with_time"))
        rows, others = self._checked(X), self._checked(reference)
        if len(others) > 1:
            check_lengths(X=len(rows), reference=len(others))
        difference = np.asarray(rows) - np.asarray(others)
        has_coefficient = self._has_coefficient()
        if difference[:, ~has_coefficient].any():
            raise DataError(notice("contrast_across_strata"))
        difference = difference[:, has_coefficient]
        with np.errstate(invalid="ignore"):  # a row that is its own reference has no z
            se = np.sqrt(((difference @ self.covariance_) * difference).sum(axis=1).clip(0))
            names = list(range(len(rows)))
            table = wald_table(difference @ self.coef_, se, names, level, self._correction)
        return table.rename_axis("row")

    def term_tests(self) -> pd.DataFrame:
        """Test each term by itself, with Wald's test that all its coefficients are 0.

        A factor, a spline or a coefficient's periods are one term. Where a term is also part of an
        interaction, the test is of its effect when the other variable is 0 or at its first level.

        Returns
        -------
        pandas.DataFrame
            With a row for each term, and the columns ``statistic``, ``df`` and ``p``.
        """
        self._need_covariance()
        return wald_tests(self.coef_, self.covariance_, self._coefficient_terms(), self._correction)

    def plot_term(self, name: str, ax: "Axes | None" = None, *, level: float = 0.95) -> "Axes":
        """Draw one term's effect on the scale of the coefficients, with its confidence interval.

        With a formula it is the change in the linear predictor over the term's one or two
        variables, from a typical row: numbers at their medians, factors at their first levels.
        Every term that holds those variables counts. Otherwise it is the term's coefficients.

        Parameters
        ----------
        name : str
            A term, as `term_tests` names it.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        self._need_covariance()
        terms = self._coefficient_terms()
        chosen = select_term("The model", name, self._coefficient_names(), terms)
        ax = get_axes(ax)
        if self._formula is None or self._periods is not None:
            table = self._coefficient_table(level)[chosen]
            ax.axvline(0, color="0.6", linewidth=0.8)
            draw_intervals(ax, table.index, table["coef"], table["lower"], table["upper"])
            ax.set_xlabel("Coefficient")
            return ax
        term = terms[np.argmax(chosen)]
        with np.errstate(invalid="ignore"):  # a fit that did not converge has no interval
            z = self._correction.critical_value(level)
            axis = draw_effect(ax, self._formula, term, self.coef_, self.covariance_, z)
        ax.set(**{f"{axis}label": "Change in the linear predictor"})
        return ax

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the curve or, with covariates, each coefficient with its confidence interval.

        Takes ``level``, and for the curve ``label`` and the options of ``confidence_interval``.
        """
        return self._plot(ax, "Coefficient", options)

    def _plot(self, ax: "Axes | None", effect_label: str, options: dict[str, Any]) -> "Axes":
        """Do the work of `plot`, with this label on the axis of the coefficients."""
        check_is_fitted(self)
        if not self._has_covariates():
            return super().plot(ax, **options)
        table = self._coefficient_table(**options)
        ax = get_axes(ax)
        ax.axvline(0, color="0.6", linewidth=0.8)
        draw_intervals(ax, table.index, table["coef"], table["lower"], table["upper"])
        ax.set_xlabel(effect_label)
        return ax

    def _has_coefficient(self) -> Array:
        """Mark the encoded columns that have a coefficient: all but those kept as codes."""
        return ~np.isin(self._encoding.sources, self._coded)

    def _column_names(self) -> list[str]:
        """Name the encoded columns that have a coefficient."""
        names = self._encoding.names
        return chosen_names(names, self._has_coefficient()) if self._coded else names

    def _column_terms(self) -> list[str]:
        """Name the term of each of those: that of the formula, or else the column of X."""
        if self._formula is not None:
            return self._formula.terms
        encoding = self._encoding
        return [encoding.columns[j] for j in encoding.sources[self._has_coefficient()]]

    def _coefficient_names(self) -> list[str]:
        names = self._column_names()
        if self._periods is None:
            return names
        pairs = zip(self._periods.column, self._periods.suffixes, strict=True)
        return [names[j] + suffix for j, suffix in pairs]

    def _coefficient_terms(self) -> list[str]:
        terms = self._column_terms()
        return terms if self._periods is None else [terms[j] for j in self._periods.column]

    def _need_covariance(self) -> None:
        check_is_fitted(self)
        if not len(self.coef_):
            raise DataError(notice("no_coefficients"))
        if not hasattr(self, "covariance_"):
            raise DataError(notice("lasso_has_no_inference"))
        if np.isnan(self.covariance_).all():
            raise DataError(notice("pareto_has_no_wald_interval"))

    def _coefficient_table(self, level: float = 0.95) -> pd.DataFrame:
        """Return the Wald table. A fit with no covariance, such as a lasso's, has NaN in it."""
        check_is_fitted(self)
        se = np.full(len(self.coef_), np.nan)
        if hasattr(self, "covariance_"):
            se = np.sqrt(np.diag(self.covariance_))
        return wald_table(self.coef_, se, self._coefficient_names(), level, self._correction)

    def _design_matrix(self, X: Array | None, used: Array, units: SamplingUnits) -> DesignMatrix:
        """Check the shared options, and standardise the ``used`` rows, whose units are given."""
        check_number("alpha", self.alpha, allow_low=True)
        check_count("max_iter", self.max_iter)
        weight = units.weight
        if units.are_fractional_counts:
            warn(DataWarning(notice("fractions_taken_as_counts")))
        columns = np.empty((len(weight), 0)) if X is None else X.compress(used, axis=0)
        names = self._coefficient_names()
        if units.is_grouped and not (self.alpha and getattr(self, "l1_ratio", 0)):
            terms = np.array(self._coefficient_terms())
            for term in dict.fromkeys(terms.tolist()):
                block = columns[:, terms == term]
                is_high = block == block.max(axis=0)
                if (is_high | (block == block.min(axis=0))).all():  # indicators of levels
                    units.check_levels(is_high @ np.arange(1, block.shape[1] + 1), term)
        return DesignMatrix.of(columns, weight, names, self.alpha, self._penalty_factors(names))

    def _penalty_factors(self, names: list[str]) -> Array:
        """Return each coefficient's multiplier of alpha, from the option ``penalty_factor``."""
        given = getattr(self, "penalty_factor", None)
        if given is None:
            return np.ones(len(names))
        terms = self._coefficient_terms()
        distinct = list(dict.fromkeys(self._column_terms()))
        problem = notice("penalty_factor_invalid", terms=distinct)
        if not isinstance(given, Mapping | pd.Series):
            if np.ndim(given) != 1 or len(given) not in (len(distinct), len(names)):
                raise ArgumentError(problem)
            given = dict(
                zip(distinct if len(given) == len(distinct) else names, given, strict=True)
            )
        factors = np.ones(len(names))
        for key, factor in given.items():
            if not isinstance(factor, Real) or not 0 <= float(factor) < np.inf:
                raise ArgumentError(problem)
            factors[select_term("penalty_factor: the model", key, names, terms)] = factor
        if not factors.any():
            raise ArgumentError(problem)
        return factors

    def _record_maximum(
        self, maximum: Maximum, next_step: Array, problem: Notice, *, is_diagnosed: bool = False
    ) -> None:
        """Record convergence, and give an infinite variance to coefficients that run away.

        Parameters
        ----------
        maximum : Maximum
        next_step : numpy.ndarray of shape (n_coefficients,)
            The part of Newton's next step that belongs to the standardised coefficients.
        problem : Notice
            What to say if the fit did not converge and no coefficient runs away.
        is_diagnosed : bool, default=False
            Whether that names a likely cause, and so must be said in any case.
        """
        # Under separation the gain vanishes while the step in those coefficients does not.
        running = np.abs(next_step) > max(1e-3, 0.1 * np.abs(maximum.drift).max(initial=0))
        was_cut_short = maximum.n_iter >= self.max_iter and self.max_iter < 50
        if not maximum.converged and running.any() and not was_cut_short:
            self.covariance_ = np.where(np.diag(running), np.inf, self.covariance_)
            columns = chosen_names(self._coefficient_names(), running)
            if is_diagnosed:
                problem = notice("not_converged_two_causes", cause=problem, columns=columns)
            else:
                problem = notice(
                    "not_converged_separation",
                    method=type(self).__name__,
                    n_iter=maximum.n_iter,
                    columns=columns,
                )
        self._record_convergence(maximum.converged, maximum.n_iter, problem)
