"""Fine and Gray's model of one cause's cumulative incidence, with delayed entry."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ..._utils.stored import Stored
from ..._utils.typing import Array
from ...exceptions import DataError, notice
from ...inputs.calls import sort_arguments
from ...inputs.validation import check_aligned, check_number, check_times
from ...metrics import Scorer
from ...target import Accepts, Outcome
from ...uncertainty.wald import with_ratios
from ..base.conditional_curves import ConditionalCurves
from .subdistribution import FineGrayModel, WeightTest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PASSED_ON = ("ties", "strata", "alpha", "max_iter", "weight_kind", "formula", "penalty_factor")
_FITTED = (
    "coef_",
    "covariance_",
    "strata_",
    "log_likelihood_",
    "converged_",
    "n_iter_",
    "n_features_in_",
    "feature_names_in_",
    "time_range_",
)


class FineGray(Stored):
    """Proportional subdistribution hazards (Fine and Gray 1999), with left truncation.

    One cause's cumulative incidence is 1 − exp(−H₀(t)·exp(X·coef)), so a positive coefficient
    means a higher incidence at every time. Those who fail of another cause stay in the risk sets,
    weighted by the chance that they would be under observation (Geskus 2011). The figures are
    those of R's ``finegray`` and ``coxph``, with the sandwich variance by subject.

    The model says nothing of other causes, so it has no median or survival curve. Incidences from
    one such model for each cause can sum to more than 1; those of `CauseSpecific` cannot.

    Parameters
    ----------
    cause : label
        The cause whose incidence is modelled.
    ties : {"efron", "breslow"}, default="efron"
        The approximation for tied event times, Efron's or Breslow's.
    strata : column of X, or list of them, optional
        Names or positions. Each combination of their values has its own baseline.
    weights_by : column of X, or list of them, optional
        The groups within which the distributions of censoring and entry are estimated, and are
        taken not to depend on the covariates. By default the strata; an empty list pools them.
    start : float, optional
        Model the incidence among those with no event by this time.
    alpha : float, default=0.0
        The ridge penalty, as in `DelayedEntryCox`.
    max_iter : int, default=100
        The most Newton steps to take.
    weight_kind : {"counts", "survey"}, default="counts"
        Weights of either kind also enter the distributions of censoring and entry.
    formula : str, optional
        A right-hand side such as ``"age * sex + cr(bmi, df=3)"``, applied to the columns of X.
    penalty_factor : list or dict, optional
        A multiplier of ``alpha`` for each column or term.
    check_assumptions : bool, default=True
        Warn if censoring or entry clearly depends on the covariates (p < 0.001 in
        `check_weights`, on at most 5,000 rows).

    Attributes
    ----------
    cause_ : label
        The cause that was modelled.
    coef_, covariance_ : numpy.ndarray
        Log subdistribution hazard ratios and their covariance.
    strata_ : list
        With ``strata``, the value or the tuple of values of each.
    log_likelihood_ : float
        The weighted log partial likelihood. It gives no likelihood ratio test.
    converged_ : bool
        Whether the fit converged.
    n_iter_ : int
        The number of iterations taken.

    See Also
    --------
    CauseSpecific : A model of each cause's hazard, and the incidences that follow.
    AalenJohansen : The nonparametric cumulative incidence of each cause.
    make_competing_target : The target for competing risks.

    References
    ----------
    * Fine and Gray (1999). A proportional hazards model for the subdistribution of a competing
      risk. *Journal of the American Statistical Association*.
    * Geskus (2011). Cause-specific cumulative incidence estimation and the Fine and Gray model
      under both left truncation and right censoring. *Biometrics*.

    Examples
    --------
    >>> import numpy as np
    >>> from sklsurv_lb import FineGray, make_competing_target
    >>> time = [1, 2, 3, 4, 4.5, 5, 6, 7, 8, 9, 10, 11]
    >>> entry = [0, 0, 0, 1, 0, 2, 0, 1.5, 3, 2.5, 4, 0]
    >>> y = make_competing_target(time, [1, 1, 2, 1, 2, 0, 1, 2, 1, 0, 2, 0], entry)
    >>> x = np.array([3, 2.5, 0, 1, -1, 0.5, 1.5, -0.5, 0, -1, 0.2, 2])
    >>> FineGray(1).fit(x[:, None], y).summary()[["coef", "se"]].round(6).to_dict("index")
    {'x0': {'coef': 1.005377, 'se': 0.424568}}
    """

    accepts = Accepts(competing=True)
    _reads_covariates = True
    coef_: Array

    def __init__(
        self,
        cause: Any,
        ties: str = "efron",
        *,
        strata: Any = None,
        weights_by: Any = None,
        start: float | None = None,
        alpha: float = 0.0,
        max_iter: int = 100,
        weight_kind: str = "counts",
        formula: str | None = None,
        penalty_factor: Any = None,
        check_assumptions: bool = True,
    ) -> None:
        self.cause = cause
        self.ties = ties
        self.strata = strata
        self.weights_by = weights_by
        self.start = start
        self.alpha = alpha
        self.max_iter = max_iter
        self.weight_kind = weight_kind
        self.formula = formula
        self.penalty_factor = penalty_factor
        self.check_assumptions = check_assumptions

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.target_tags.positive_only = True
        return tags

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Fit the model by maximising the weighted partial likelihood.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates. For a fit without any, call ``fit(y)``.
        y : target of shape (n_rows,)
            From `make_competing_target`, with one row for each subject.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row, by default 1. A count stands for so many equal rows.
        cluster : array-like of shape (n_rows,), optional
            Labels of subjects that need not be independent.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted estimator.
        """
        for name in (*_FITTED, "cause_"):
            self.__dict__.pop(name, None)
        X, y = sort_arguments(X, y)
        check_aligned(
            X=X, y=y, sample_weight=sample_weight, cluster=cluster, sampling_strata=sampling_strata
        )
        outcome = self.accepts.check(Outcome.of(y, sample_weight, cluster, sampling_strata), self)
        outcome.warn_of_undeclared_pieces(type(self).__name__)
        if self.start is not None:
            check_number("start", self.start, allow_low=True)
            outcome = outcome.given_survival_to(self.start)
        model = FineGrayModel(robust=True, **{name: getattr(self, name) for name in _PASSED_ON})
        self._model = model.fit_cause(X, outcome, self.cause, self.weights_by, self.start)
        if self.check_assumptions:
            model.warn_of_dependent_weights()
        self.__dict__.update({name: vars(model)[name] for name in _FITTED if name in vars(model)})
        self.cause_ = self.cause
        return self

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the coefficients with their Wald tests, and the subdistribution hazard ratios.

        Parameters
        ----------
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each coefficient, with the columns of `DelayedEntryCox.summary`.
        """
        return with_ratios(self._fitted()._coefficient_table(level), "hazard_ratio")

    def tests(self) -> pd.DataFrame:
        """Test that every coefficient is 0, by Wald's test and the robust score test.

        With the groups as the only covariate, the score test compares their whole incidence
        curves. It plays the part of Gray's (1988) test, and allows for entry, but is not the same
        statistic.

        Returns
        -------
        pandas.DataFrame
            With a row for each test, and the columns ``statistic``, ``df`` and ``p``.
        """
        return self._fitted().tests().loc[["Wald", "robust score"], ["statistic", "df", "p"]]

    def terms(self) -> pd.DataFrame:
        """Say where each coefficient comes from.

        Returns
        -------
        pandas.DataFrame
            A row for each coefficient, as in ``summary()``. ``term`` is as `term_tests` names it,
            ``variables`` is a tuple of the columns of X in that term, and ``column`` is the name of
            what the coefficient multiplies. It does so from the time ``after`` to ``until``.
        """
        return self._fitted().terms()

    def contrast(self, X: Any, reference: Any, level: float = 0.95) -> pd.DataFrame:
        """Return each row's log subdistribution hazard ratio against a reference row.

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
            A row for each of X, with the columns of `DelayedEntryCox.contrast`.
        """
        return self._fitted().contrast(X, reference, level)

    def term_tests(self) -> pd.DataFrame:
        """Return Wald's test of each term, as `DelayedEntryCox.term_tests` does.

        Returns
        -------
        pandas.DataFrame
            A row for each term, with the columns ``statistic``, ``df`` and ``p``.
        """
        return self._fitted().term_tests()

    def check_weights(self) -> pd.DataFrame:
        """Test whether censoring and entry depend on the covariates, as the weights assume not.

        Each is the score test of a Cox model, within the groups of ``weights_by``; that of entry
        is in reversed time.

        Returns
        -------
        pandas.DataFrame
            A row for each of the two that happens at least 20 times, with ``statistic``, ``df``,
            ``p`` and the ``covariate`` that matters most.
        """
        tests = self._fitted().weight_tests()
        index = pd.Index(list(tests), name="process")
        return pd.DataFrame(list(tests.values()), index, WeightTest._fields)

    def predict_risk(self, X: Any) -> Array:
        """Predict a risk score, which is higher where the incidence is.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates, in a data frame or array with the columns that were given to ``fit``.

        Returns
        -------
        numpy.ndarray of shape (n_rows,)
            Each row's score.
        """
        return self._fitted().predict_risk(X)

    def predict_cumulative_incidence(self, X: Any, times: Any, *, cause: Any = None) -> Array:
        """Predict each row's cumulative incidence, P(T ≤ t and the cause).

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates, in a data frame or array with the columns that were given to ``fit``.
        times : array-like of shape (n_times,)
            Times from onset.
        cause : label, optional
            If given, it must be the model's.

        Returns
        -------
        numpy.ndarray of shape (n_rows, n_times)
            The chance of having failed of the cause by each time.
        """
        model = self._fitted(cause)
        curves = model._curves(X)
        times = check_times(times).ravel()
        model._check_span(curves, times.max(initial=0))
        return -np.expm1(-curves.cumulative_hazard(times))

    def predict_incidence_interval(self, X: Any, times: Any, level: float = 0.95) -> pd.DataFrame:
        """Predict each row's cumulative incidence, with its confidence interval.

        The variance is the sandwich, which takes the weights as known. The interval is on the
        scale of log(−log(1 − incidence)).

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates, in a data frame or array with the columns that were given to ``fit``.
        times : array-like of shape (n_times,)
            Times from onset.
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            The columns are ``row`` (the position in X), ``time``, ``estimate``, ``se``, ``lower``
            and ``upper``.
        """
        table = self._fitted().predict_interval(X, times, level)
        if not np.isfinite(self._model.covariance_).all():
            table.loc[table["se"] > 0, ["se", "lower", "upper"]] = [np.inf, 0.0, 1.0]
        table[["estimate", "lower", "upper"]] = 1 - table[["estimate", "upper", "lower"]].to_numpy()
        return table

    def predict_forward_incidence(
        self, X: Any, horizons: Any, given: Any = None, *, cause: Any = None
    ) -> Array:
        """Predict the incidence over a length of follow-up, among those with no event at entry.

        It is the growth of the incidence, over the chance of no event by ``given``, and at most 1.
        Fine and Gray's model does not give that chance, so it comes from a Cox model of any event
        on the same covariates.

        Parameters
        ----------
        X : table of shape (n_rows, n_features), or None for a fit without covariates
            The covariates, in a data frame or array with the columns that were given to ``fit``.
        horizons : array-like of shape (n_horizons,)
            Lengths of follow-up, counted from ``given``.
        given : float or array-like of shape (n_rows,), optional
            Each row's entry, by default 0.
        cause : label, optional
            If given, it must be the model's.

        Returns
        -------
        numpy.ndarray of shape (n_rows, n_horizons)
            The chance of failing of the cause within each horizon.
        """
        model = self._fitted(cause)
        horizons = check_times(horizons, "horizons").ravel()
        if given is None:
            return self.predict_cumulative_incidence(X, horizons)
        rows, entry = model._rows_given(X, given)
        times = entry[:, None] + np.append(0.0, horizons)
        hazard = ConditionalCurves(model, rows).cumulative_hazard(times)
        model._check_forward(rows, entry, hazard[:, 0])
        spared = np.exp(-hazard)
        growth = spared[:, :1] - spared[:, 1:]
        return (growth / np.maximum(model.event_free(X, entry), 1e-300)[:, None]).clip(0, 1)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return minus the Brier score of the cause's incidence from entry. Higher is better.

        The horizon is `metrics.forward_horizon` of the scored rows.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates, in a data frame or array with the columns that were given to ``fit``.
        y : target of shape (n_rows,)
            The times and causes, from `make_competing_target`.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row. By default, 1.

        Returns
        -------
        float
            The score, which is at most 0.
        """
        check_is_fitted(self)
        X, y = sort_arguments(X, y)
        if X is None and not self._model._has_covariates():
            X = np.empty((len(Outcome.of(y)), 0))
        scorer = Scorer("neg_forward_brier", start=self.start, cause=self.cause_)
        return scorer(self, X, y, sample_weight)

    def plot(self, ax: "Axes | None" = None, *, level: float = 0.95) -> "Axes":
        """Draw each subdistribution hazard ratio with its confidence interval.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        ax = self._fitted().plot_forest(ax, level=level)
        ax.set_xlabel(f"Subdistribution hazard ratio ({100 * level:g}% interval)")
        return ax

    def plot_term(self, name: str, ax: "Axes | None" = None, *, level: float = 0.95) -> "Axes":
        """Draw one term's effect, as `DelayedEntryCox.plot_term` does.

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
        return self._fitted().plot_term(name, ax, level=level)

    def _fitted(self, cause: Any = None) -> FineGrayModel:
        check_is_fitted(self)
        if cause is not None and cause != self.cause_:
            raise DataError(notice("model_of_one_cause", method="FineGray", cause=self.cause_))
        return self._model
