"""Flexible parametric models: a spline in log time under one of four links."""

from collections.abc import Callable, Iterable
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import DataError, DataWarning, Remedy, collect_warnings, notice, warn
from ...families import FAMILIES, Gumbel, Standard
from ...families.entry import known_bias
from ...inputs.validation import check_count, check_option
from ...solvers.parametric.accelerated import fit_named_family
from ...solvers.parametric.likelihood import Likelihood, Sample, with_finer_rule
from ...solvers.parametric.spline import Spline, fit_spline, place_knots
from ...target import Accepts, ByOption, Outcome
from ...uncertainty import SamplingUnits
from ...uncertainty.wald import with_ratios
from ..base.shapes import LARGEST_INVERTED_HAZARD, leave_tail_to_search
from .base import SmoothEstimator, length_biased_log_likelihood

if TYPE_CHECKING:
    from matplotlib.axes import Axes

define(
    "short_lives_never_sampled",
    "Under this distribution of entry the shortest lives are never sampled. A spline cannot tell "
    "how many there are, so only its curves given survival to the first entry can be trusted.",
    Remedy("Predict with {setting}.", argument="given"),
)
define(
    "too_few_times_for_spline",
    "A spline with {df} degrees of freedom needs {needed} different event times, but there are "
    "{n_times} in {n_rows:count:sample}.",
    Remedy("Lower df.", argument="df"),
)
define(
    "spline_weakly_identified",
    "These current durations hardly determine a spline with {df} degrees of freedom: survival at "
    "its median could be almost anything. Short durations, in narrow brackets, would settle it.",
    Remedy("Lower df.", argument="df"),
)

_WIDEST_HAZARD_FACTOR = 5  # at the median, an interval of survival from 3% to 87%
SAMPLINGS = ("any", "length-biased")


class _Link(NamedTuple):
    """The distribution of a link, the sign of the covariates in it, and the name of exp(coef)."""

    family: Standard
    sign: float
    ratio: str | None


_LINKS = {
    "hazards": _Link(FAMILIES["weibull"], 1.0, "hazard_ratio"),
    "odds": _Link(FAMILIES["loglogistic"], 1.0, "odds_ratio"),
    "probit": _Link(FAMILIES["lognormal"], 1.0, None),
    "reversed_hazards": _Link(Gumbel(), -1.0, "reversed_hazard_ratio"),
}


class SplineSurvival(SmoothEstimator):
    """A flexible parametric (spline) model, for any censoring (Royston and Parmar 2002).

    g(S(t | X)) = s(log t) + X·coef, where s is a natural cubic spline that rises by construction
    and is straight beyond its outer knots.

    Parameters
    ----------
    link : {"hazards", "odds", "probit", "reversed_hazards"}, default="hazards"
        What is proportional. Under the first three a positive coefficient means an earlier event.
        The last is the model of Wang (2022), F = F₀^exp(X·coef), in which it means a later one.
    df : int, default=3
        The spline's degrees of freedom. Its ``df`` + 1 knots are at even quantiles of the event
        times, or of the intervals' middles. With 1, the first three links are the Weibull,
        log-logistic and log-normal.
    sampling : {"any", "length-biased"}, default="any"
        "any" conditions on entry, and on a cutoff. "length-biased" is more precise if onsets were
        steady, and needs no entry times.
    alpha : float, default=0.0
        Ridge penalty: ``alpha``/2 · Σ coef² is taken from the log-likelihood.
    max_iter : int, default=100
        The most Newton steps to take.
    weight_kind : {"counts", "survey"}, default="counts"
        Counts give the inverse information as the covariance, and survey weights the sandwich.
    growth_rate : float, default=0.0
        With onset windows, the exponential rate at which onsets were growing, per unit of time.
        It makes the later part of each window the likelier.
    check_assumptions : bool, default=True
        Under length bias, warn when the entry times clearly contradict it.
    formula : str, optional
        A right-hand side such as ``"age * sex + cr(bmi, df=3)"``, applied to the columns of X.
    entry_cdf : callable or frozen SciPy distribution, optional
        Under length bias, a known distribution of entry that is not uniform, as in `VardiNPMLE`.

    Attributes
    ----------
    knots_ : numpy.ndarray
        The knots of the spline, as times from onset.
    coef_, covariance_ : numpy.ndarray
        The coefficients and their covariance.
    log_likelihood_, aic_, bic_ : float
        The log-likelihood and the information criteria. They compare with those of the parametric
        model that has the same sampling.
    converged_ : bool
        Whether the fit converged.
    n_iter_ : int
        The number of iterations taken.

    See Also
    --------
    compare_splines : Choose a spline model's link and degrees of freedom.
    ParametricSurvival : A parametric model for any censoring and truncation.
    DelayedEntryCox : Cox's model under left truncation.

    References
    ----------
    * Royston and Parmar (2002). Flexible parametric proportional-hazards and proportional-odds
      models for censored survival data, with application to prognostic modelling and estimation of
      treatment effects. *Statistics in Medicine*.
    * Wang (2022). Analyzing cohort studies with left-truncated and interval-censored data: a new
      model-based linear rank-type test. MS thesis, Texas State University.

    Examples
    --------
    >>> from sklsurv_lb import SplineSurvival, datasets, make_target
    >>> df = datasets.load_senators()
    >>> y = make_target(df.exit, df.event, df.entry)
    >>> round(SplineSurvival(sampling="length-biased").fit(y).median_)  # the truth is 13.95
    13
    """

    accepts = ByOption(
        "sampling",
        {
            "any": Accepts(
                censoring="interval", right_truncation=True, start_stop=True, uncertain_onset=True
            ),
            "length-biased": Accepts(
                censoring="interval",
                sampling="length-biased",
                uncertain_onset=True,
                incident=True,
                unknown_onset=True,
            ),
        },
    )

    def __init__(
        self,
        link: str = "hazards",
        *,
        df: int = 3,
        sampling: str = "any",
        alpha: float = 0.0,
        max_iter: int = 100,
        weight_kind: str = "counts",
        growth_rate: float = 0.0,
        check_assumptions: bool = True,
        formula: str | None = None,
        entry_cdf: Any = None,
    ) -> None:
        self.link = link
        self.df = df
        self.sampling = sampling
        self.alpha = alpha
        self.max_iter = max_iter
        self.weight_kind = weight_kind
        self.growth_rate = growth_rate
        self.check_assumptions = check_assumptions
        self.formula = formula
        self.entry_cdf = entry_cdf

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Place the knots, and fit the model by maximum likelihood.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates. For a fit without any, call ``fit(y)``.
        y : target of shape (n_rows,)
            The outcomes, from `make_target` or `make_interval_target`.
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
        X, outcome = self._begin_fit(X, y, sample_weight, cluster, sampling_strata)
        check_option("link", self.link, _LINKS)
        check_count("df", self.df)
        self.accepts.check_entry_cdf(self.entry_cdf, 'sampling="length-biased"')
        sample, design, units = self._prepare(X, outcome)
        self._check_length_bias(outcome, 'sampling="any"')
        if self.entry_cdf is not None and outcome.incident is None:
            short_life = np.array([np.median(outcome.last_seen) / 100])
            if not known_bias(self.entry_cdf)(short_life).all():
                warn(DataWarning(notice("short_lives_never_sampled")))
        self._link = self.link
        self._knots_in_logs = self._place_knots(sample, units)
        self.knots_ = np.exp(self._knots_in_logs)
        likelihood = Likelihood(self._model(), sample, np.append(0.0, design.ridge))
        maximum = fit_spline(likelihood, self.max_iter)
        likelihood, maximum = with_finer_rule(likelihood, maximum, self.max_iter)
        problem = notice("not_converged_spline", method=type(self).__name__, n_iter=maximum.n_iter)
        self._record(likelihood, maximum, design, units, problem)
        if outcome.is_current_duration and self.df > 1 and self.converged_ and self._correction.df:
            self._warn_of_unsettled_median(design.centre)
        return self

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the coefficients and ratios or, without covariates, the curve at the knots.

        Parameters
        ----------
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each coefficient: ``coef``, ``se``, Wald's ``z`` and ``p``, ``lower`` and
            ``upper``, and the ratio exp(coef) if the link gives it a meaning. Without covariates,
            `confidence_interval` at the knots.
        """
        check_is_fitted(self)
        if not self._has_covariates():
            return self.confidence_interval(self.knots_, level)
        table = self._coefficient_table(level)
        ratio = _LINKS[self._link].ratio
        return table if ratio is None else with_ratios(table, ratio)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the curve or, with covariates, each coefficient with its confidence interval.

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
        scale = self._link.replace("_", " ")
        life = "shorter" if _LINKS[self._link].sign > 0 else "longer"
        return self._plot(ax, f"Coefficient on the {scale} scale (positive: {life} life)", options)

    def _model(self) -> Spline:
        link = _LINKS[self._link]
        return Spline(link.family, self._knots_in_logs, link.sign)

    def _scorer(self, outcome: Outcome) -> Callable[..., float]:
        is_followed = outcome.entered_late and not outcome.is_current_duration
        if self.accepts.assumes_length_bias and (not is_followed or outcome.kind.unknown_onset):
            return length_biased_log_likelihood
        return self._named_scorer("log_likelihood")

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        return self._cumulative_hazard_under(self._point, rows, times)

    @np.errstate(all="ignore")
    def _inverse_hazard(self, rows: Array, levels: Array) -> Array:
        model = self._model()
        failed = -np.expm1(-np.minimum(levels, LARGEST_INVERTED_HAZARD))
        on_link_scale = model.family.quantile(failed, 0.0)
        spline_value = on_link_scale - self._risk(rows)[:, None] - model.sign * self._point[0]
        times = np.where(levels > 0, np.exp(model.log_time_at(self._point, spline_value)), 0.0)
        return leave_tail_to_search(times, levels)

    def _knots(self, rows: Array) -> Array:
        return self.knots_[None]

    def _risk(self, rows: Array) -> Array:
        return _LINKS[self._link].sign * rows @ self.coef_

    @np.errstate(all="ignore")
    def _warn_of_unsettled_median(self, centre: Array) -> None:
        """Warn if the interval of survival at the fitted median covers almost every value.

        Current durations give the curve as a ratio to their density at 0, which a spline
        extrapolates. So it can fit them well, and yet be far off.
        """
        median = self._inverse_hazard(centre[None], np.log([[2.0]]))[0, 0]
        if self._uncertainty_factor(centre, median) > _WIDEST_HAZARD_FACTOR:
            warn(DataWarning(notice("spline_weakly_identified", df=self.df)))

    def _place_knots(self, sample: Sample, units: SamplingUnits) -> Array:
        """Return the logs of the knots, refusing more than the event times can tell apart."""
        has_time, log_time = sample.typical_log_time()
        log_time = _within_wide_windows(sample, has_time, log_time)
        failed = np.isfinite(sample.right[has_time])
        if not failed.any():  # current durations, whose own times must place the knots
            failed = ~failed
        n_times = len(np.unique(log_time[failed]))
        if n_times <= self.df:
            raise DataError(
                notice(
                    "too_few_times_for_spline",
                    df=self.df,
                    needed=self.df + 1,
                    n_times=n_times,
                    n_rows=len(failed),
                )
            )
        counts = sample.weight[has_time][failed]
        counts = counts / counts.mean() if units.is_survey else counts * float(units.weight.mean())
        return place_knots(log_time[failed], counts, self.df)


def _within_wide_windows(sample: Sample, has_time: Array, log_time: Array) -> Array:
    """Move each event with a wide onset window to a log-normal fit's median among its times.

    The middle of such a window may lie far beyond any likely time, where a knot has no data.
    """
    if sample.onset_window is None:
        return log_time
    window = sample.onset_window[has_time]
    right = sample.right[has_time]
    is_wide = (window > np.exp(log_time)) & np.isfinite(right)
    if not is_wide.any():
        return log_time
    pilot = fit_named_family(
        "lognormal", sample._replace(columns=sample.columns[:, :0]), np.zeros(0)
    )[2]
    if not pilot.converged:
        return log_time
    distribution = stats.lognorm(np.exp(pilot.point[1]), scale=np.exp(pilot.point[0]))
    shortest = sample.left[has_time] - window
    median = distribution.isf((distribution.sf(shortest) + distribution.sf(right)) / 2)
    is_wide &= (median > 0) & (median < np.inf)
    return np.log(median, out=log_time.copy(), where=is_wide)


def compare_splines(
    X: Any,
    y: Any = None,
    links: Iterable[str] = tuple(_LINKS),
    df: Iterable[int] = (1, 2, 3, 4),
    *,
    sample_weight: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit `SplineSurvival` with each link and ``df``, and return a table with the lowest AIC first.

    Parameters
    ----------
    X : table of shape (n_rows, n_features)
        The covariates. For a fit without any, call ``fit(y)``.
    y : target of shape (n_rows,)
        The outcomes, from `make_target` or `make_interval_target`.
    links : list of str
        The links to try, of those that `SplineSurvival` has. By default, all four.
    df : list of int, default=(1, 2, 3, 4)
        The degrees of freedom to try.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row, by default 1. A count stands for so many equal rows.
    **options : dict
        Passed to the model, as ``sampling`` may be.

    Returns
    -------
    pandas.DataFrame
        The columns are ``log_likelihood``, ``aic`` and ``bic``. A fit that fails has none, and
        ``note`` says why.

    See Also
    --------
    SplineSurvival : A flexible parametric model.
    compare_distributions : Fit and test several families at once.

    Examples
    --------
    >>> import numpy as np
    >>> from sklsurv_lb import compare_splines
    >>> times = np.random.default_rng(0).lognormal(size=500)
    >>> compare_splines(times, links=["hazards", "probit"], df=[1]).index.tolist()
    [('probit', 1), ('hazards', 1)]
    """
    links = [links] if isinstance(links, str) else links
    sizes = np.atleast_1d(df if np.isscalar(df) else list(df)).tolist()
    rows = {}
    warning_of_code = {}
    for link, size in product(links, sizes):
        model = SplineSurvival(link, df=size, **options)
        options["check_assumptions"] = False  # once is enough
        note = ""
        with collect_warnings() as caught:
            try:
                model.fit(X, y, sample_weight)
            except DataError as error:
                if error.notice.code != "too_few_times_for_spline":
                    raise
                note = str(error)
        for warning in caught:
            if isinstance(warning, ConvergenceWarning):
                note = str(warning)
            else:
                warning_of_code[warning.notice.code] = warning
        figures = [np.nan] * 3 if note else [model.log_likelihood_, model.aic_, model.bic_]
        rows[link, size] = [*figures, note]
    for warning in warning_of_code.values():
        warn(warning)
    index = pd.MultiIndex.from_tuples(rows, names=["link", "df"])
    table = pd.DataFrame(rows.values(), index, ["log_likelihood", "aic", "bic", "note"])
    return table.sort_values("aic", kind="stable")
