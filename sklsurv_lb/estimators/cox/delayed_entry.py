"""Cox's proportional hazards model with delayed entry (left truncation)."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.messages import define
from ..._utils.threads import blas_on_one_thread
from ..._utils.typing import Array
from ...diagnostics.support import Support
from ...exceptions import ArgumentError, DataError, DataWarning, Remedy, notice, warn
from ...inputs.validation import check_number, check_option
from ...plotting import draw_intervals, get_axes
from ...solvers.cox.elastic_net import ElasticNet
from ...target import Accepts
from ...uncertainty import Estimates
from ..base.design import DesignMatrix
from ..base.estimation import Question
from ..base.linear import HazardErrors
from ..base.periods import Periods
from . import diagnostics
from .base import EFFECT_LABEL, CoxEstimator
from .diagnostics import ModelTerm
from .estimates import SumErrors, cox_estimates
from .partial import fit_partial_likelihood
from .partial_errors import HazardInfluence, PartialHazardErrors
from .path import Penalties, coefficient_path, fit_elastic_net
from .rows import CoxRows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_COEFFICIENTS_DRAWN = 25

define(
    "robust_variance_of_counts",
    "{arg.sample_weight} is whole numbers, so the robust variance is that of repeated rows.",
    Remedy(
        "For sampling or propensity weights, as in R, set {setting}.", "weight_kind", value="survey"
    ),
    python_only=True,
)
define(
    "l1_ratio_out_of_range", "l1_ratio must lie between 0 and 1; got {value!r}.", python_only=True
)
define(
    "period_without_events",
    "No event falls in the period of {name!r}, so that coefficient cannot be estimated.",
    "Use fewer or other times to cut at.",
)


class DelayedEntryCox(CoxEstimator):
    """Cox's proportional hazards model under left truncation (delayed entry).

    The rows are right-censored, and at risk on (entry, time]. The hazard is h₀(t)·exp(X·coef), so a
    positive coefficient means a shorter life. It holds for any distribution of entry, and without
    entry it is the ordinary model. For time-varying covariates, give a subject several rows, as
    `start_stop_rows` does.

    Parameters
    ----------
    ties : {"efron", "breslow"}, default="efron"
        The approximation for tied event times. Efron's is the closer to the truth, and the default
        of R and lifelines.
    strata : column of X, or list of them, optional
        Names or positions. Each combination of their values has its own baseline.
    alpha : float, default=0.0
        The penalty, on the columns as given. It takes ``alpha`` · Σ [``l1_ratio``·abs(coef) +
        (1 − ``l1_ratio``)·coef²/2] from the log partial likelihood.
    l1_ratio : float, default=0.0
        0 is ridge and 1 the lasso. Above 0 there are no standard errors, tests or residuals.
    robust : bool, default=False
        Use the sandwich variance, as clusters and survey weights always do. Weights that are not
        whole, such as propensity weights, are then survey weights.
    max_iter : int, default=100
        The most Newton steps to take.
    weight_kind : {"counts", "survey"}, default="counts"
        Counts give the fit of repeated rows, in which each subject is one of Efron's tied events.
        Survey weights give R's weighted fit, in which each row is.
    formula : str, optional
        A right-hand side such as ``"age * sex + cr(bmi, df=3)"``, applied to the columns of X.
    time_varying : dict, optional
        For time-varying coefficients. Times at which coefficients change, by column or term, such
        as ``{"karno": [90, 180]}``. Each period (cut, next cut] gets a coefficient, and these come
        after all the others.
    penalty_factor : list or dict, optional
        A multiplier of ``alpha`` for each column or term, by default 1. A 0 leaves one unpenalised.

    Attributes
    ----------
    coef_, covariance_ : numpy.ndarray
        Log hazard ratios and their covariance.
    centre_ : numpy.ndarray
        The mean of the covariates.
    strata_ : list
        With ``strata``, the value or the tuple of values of each.
    log_likelihood_ : float
        The log partial likelihood, without the penalty.
    converged_ : bool
        Whether the fit converged.
    n_iter_ : int
        The number of iterations taken.

    See Also
    --------
    LengthBiasedCox : Cox's model for a length-biased sample.
    IntervalCox : Cox's model under interval censoring.
    DelayedEntryCoxCV : Cox's model with a cross-validated penalty.
    AdjustedSurvival : Survival curves adjusted for covariates.

    References
    ----------
    * Cox (1972). Regression models and life-tables. *Journal of the Royal Statistical Society B*.

    Examples
    --------
    >>> from sklsurv_lb import DelayedEntryCox, datasets, make_target
    >>> df = datasets.load_channing(from_age=65).query("entry < exit")
    >>> model = DelayedEntryCox().fit(df[["sex"]], make_target(df.exit, df.died, df.entry))
    >>> model.summary()[["coef", "se"]].round(4).to_dict("index")
    {'sex[Male]': {'coef': 0.2675, 'se': 0.1761}}
    """

    accepts = Accepts(start_stop=True)

    def __init__(
        self,
        ties: str = "efron",
        *,
        strata: Any = None,
        alpha: float = 0.0,
        l1_ratio: float = 0.0,
        robust: bool = False,
        max_iter: int = 100,
        weight_kind: str = "counts",
        formula: str | None = None,
        time_varying: Any = None,
        penalty_factor: Any = None,
    ) -> None:
        self.ties = ties
        self.strata = strata
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.robust = robust
        self.max_iter = max_iter
        self.weight_kind = weight_kind
        self.formula = formula
        self.time_varying = time_varying
        self.penalty_factor = penalty_factor

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Fit the model by maximising the partial likelihood.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates. For a fit without any, call ``fit(y)``.
        y : target of shape (n_rows,)
            The outcomes, from `make_target`.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row, by default 1. A count stands for so many equal rows.
        cluster : array-like of shape (n_rows,), optional
            Labels of rows that need not be independent, for a robust variance.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted estimator.
        """
        with blas_on_one_thread():  # already, or scaling the columns would set BLAS spinning
            rows, design = self._prepare(X, y, sample_weight, cluster, sampling_strata)
            return self._fit_rows(rows, design)

    def path(self, X: Any, y: Any, sample_weight: Any = None, *, alphas: Any = 100) -> pd.DataFrame:
        """Return the coefficients along a path of falling penalties. The model is not changed.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates. For a fit without any, call ``fit(y)``.
        y : target of shape (n_rows,)
            The outcomes, from `make_target`.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row, by default 1. A count stands for so many equal rows.
        alphas : int or list of float, default=100
            The penalties, or a number of even steps on a log scale: from where the lasso keeps
            nothing down to a ten-thousandth of that, or a hundredth with more columns than rows.

        Returns
        -------
        pandas.DataFrame
            With a row for each penalty and a column for each coefficient.
        """
        model = DelayedEntryCox(
            self.ties,
            strata=self.strata,
            alpha=1.0,  # any penalty lets aliased columns through
            l1_ratio=self.l1_ratio,
            max_iter=self.max_iter,
            weight_kind=self.weight_kind,
            formula=self.formula,
            time_varying=self.time_varying,
            penalty_factor=self.penalty_factor,
        )
        rows, design = model._prepare(X, y, sample_weight)
        penalties = Penalties.of(rows, design, alphas, self.l1_ratio)
        path = coefficient_path(ElasticNet(rows.spells(), design.columns), penalties, self.max_iter)
        index = pd.Index(penalties.alphas, name="alpha")
        return pd.DataFrame(path / design.spread, index, design.names)

    def tests(self) -> pd.DataFrame:
        """Test that every coefficient is 0: likelihood ratio, Wald and score.

        With a robust variance Wald's test uses it, and a robust score test is added. The other two
        take rows to be independent. Under survey weights or clusters their p-values allow for the
        ratio of the robust variance to the model's, whose mean is ``design_effect`` (Rao and Scott
        1984).

        Returns
        -------
        pandas.DataFrame
            With a row for each test, and the columns ``statistic``, ``df`` and ``p``.
        """
        return diagnostics.global_tests(self._fit_with_influence())

    def residuals(self, kind: str = "martingale") -> pd.Series | pd.DataFrame:
        """Return residuals, indexed by the position of the row in the fitted data.

        Parameters
        ----------
        kind : str, default="martingale"
            One of "martingale", "deviance", "score", "dfbeta", "schoenfeld" and
            "scaled_schoenfeld". "dfbeta" is about how much a row, with all its weight, adds to each
            coefficient; the others are for one subject. Schoenfeld's are for the events alone, in
            order of stratum and time, and have the time in their index.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            The first two kinds are a Series, and the others have a column for each coefficient. A
            row that played no part has NaN.
        """
        return diagnostics.residuals(self._fit_with_influence(), kind, self._coefficient_names())

    def check_proportional_hazards(self, transform: str = "km") -> pd.DataFrame:
        """Test whether each coefficient varies with time, by the score test of R's ``cox.zph``.

        Parameters
        ----------
        transform : {"km", "rank", "identity", "log"}, default="km"
            The time scale along which a trend is looked for. "km" is the share that has failed; if
            that reaches 1 early, "rank" is used, with a warning.

        Returns
        -------
        pandas.DataFrame
            A row for each covariate, a factor's levels together, and a last row ``global``. A small
            ``p`` speaks against proportional hazards. Survey weights are treated as in `tests`.
        """
        fit = self._fit_with_influence()
        return diagnostics.proportional_hazards_tests(fit, self._terms(), transform)

    def plot_proportional_hazards(
        self, covariate: str | None = None, ax: "Axes | None" = None, *, transform: str = "km"
    ) -> "Axes":
        """Draw one coefficient over time: scaled Schoenfeld residuals, and a smooth with its band.

        Under proportional hazards the smooth is level with the dashed line, the fitted coefficient.

        Parameters
        ----------
        covariate : str, optional
            The name of a coefficient. By default, one of the covariate with the smallest p.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        transform : str, default="km"
            The time scale along which a trend is looked for. "km" is the share that has failed; if
            that reaches 1 early, "rank" is used, with a warning.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        fit = self._fit_with_influence()
        return diagnostics.plot_proportional_hazards(
            fit, self._coefficient_names(), self._terms(), covariate, ax, transform
        )

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the forest plot; for a lasso its largest coefficients; without X, the curve.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        **options : dict
            ``level``, the coverage of the confidence intervals, and for the curve ``label``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        check_is_fitted(self)
        if self._fit.covariance is not None:
            return super().plot(ax, **options)
        coef = self._coefficient_table()["coef"]
        coef = coef[coef != 0].sort_values(key=np.abs, ascending=False)[:_MOST_COEFFICIENTS_DRAWN]
        ax = get_axes(ax)
        ax.axvline(0, color="0.6", linewidth=0.8)
        if len(coef):
            draw_intervals(ax, coef.index, coef, 0, coef)
        ax.set_xlabel(EFFECT_LABEL)
        return ax

    def _hazard_errors(self, times: Array) -> HazardErrors:
        errors = PartialHazardErrors(self._fit_with_influence(), times)

        def by_stratum(X: Array, given: Array | None) -> Array:
            covariates, strata = self._split_off_strata(X)
            return errors(covariates, given, strata)

        return by_stratum

    def _estimates(self, question: Question) -> Estimates:
        return cox_estimates(self, self._sum_errors(), question)

    def _sum_errors(self) -> SumErrors:
        influence = HazardInfluence(self._fit_with_influence())

        def by_stratum(
            x: Array, given: float, times: Array, multipliers: Array
        ) -> tuple[float, Callable[[], Array]]:
            covariates, strata = self._split_off_strata(x[None])
            stratum = 0 if strata is None else strata[0]
            return influence.sum_errors(covariates[0], given, times, multipliers, stratum)

        return by_stratum

    def _prepare(
        self, X: Any, y: Any, sample_weight: Any, cluster: Any = None, sampling_strata: Any = None
    ) -> tuple[CoxRows, DesignMatrix]:
        """Validate the arguments of ``fit``, learn the strata, and return the usable rows."""
        X, outcome = self._begin_fit(X, y, sample_weight, cluster, sampling_strata)
        check_option("ties", self.ties, ("efron", "breslow"))
        check_number("l1_ratio", self.l1_ratio, allow_low=True)
        if self.l1_ratio > 1:
            raise ArgumentError(notice("l1_ratio_out_of_range", value=self.l1_ratio))
        used = outcome.usable_rows()
        outcome = outcome.take(used)
        self._need_events(outcome)
        X, strata = self._learn_strata(X, used)
        units = self._units_of(outcome, robust=bool(self.robust))
        n_tied = units.subjects if self.ties == "efron" else None
        self._support = Support.of(outcome, strata, survey=units.is_survey)
        rows = CoxRows(outcome, units, strata, n_tied, used)
        self._periods = None
        if self.time_varying is None or self.time_varying == {}:
            return rows, self._design_matrix(X, used, units)
        return self._cut_into_periods(X, rows)

    def _cut_into_periods(self, X: Array | None, rows: CoxRows) -> tuple[CoxRows, DesignMatrix]:
        """Return a piece of each row for each period, with a column for each coefficient."""
        names = self._column_names()
        periods = Periods.of(self.time_varying, names, self._column_terms(), rows.outcome.time)
        self._periods = periods
        assert X is not None  # or no name would have been known
        pieces, period = rows.cut(periods)
        has_events = periods.active[np.unique(period[pieces.outcome.event])].any(axis=0)
        if not has_events.all():
            name = self._coefficient_names()[np.argmin(has_events)]
            raise DataError(notice("period_without_events", name=name))
        columns = periods.design(X[rows.used][pieces.source], period)
        everything = np.ones(len(columns), bool)
        return pieces, self._design_matrix(columns, everything, rows.units.take(pieces.source))

    def _fit_rows(self, rows: CoxRows, design: DesignMatrix, initial: Array | None = None) -> Self:
        """Fit the prepared rows. A lasso may be given its ``initial`` standardised coefficients."""
        outcome = rows.outcome
        units = rows.units
        if self.alpha and self.l1_ratio and len(design.centre):
            lasso, converged, n_iter = fit_elastic_net(
                rows, design, self.alpha, self.l1_ratio, self.max_iter, initial
            )
            self._hold(lasso)
            problem = notice("not_converged", method=type(self).__name__, n_iter=n_iter)
            self._record_convergence(converged, n_iter, problem)
        else:
            if self.robust and units.has_model_variance and (units.weight != 1).any():
                warn(DataWarning(notice("robust_variance_of_counts")))
            fit, maximum = fit_partial_likelihood(
                rows.spells(),
                design,
                outcome.weight,
                penalised=self.alpha > 0,
                max_iter=self.max_iter,
                units=units,
                robust=bool(self.robust) or not units.has_model_variance,
                observed=(outcome.time, outcome.event, outcome.entry),
                used=rows.used,
                source=rows.source,
            )
            self._hold_maximum(fit, maximum)
        self.time_range_ = (0.0, float(outcome.time.max()))
        return self

    def _terms(self) -> list[ModelTerm]:
        return diagnostics.model_terms(self._coefficient_terms())
