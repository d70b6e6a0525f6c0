"""Flexible parametric models: a spline in log time under one of four links."""

from collections.abc import Iterable
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array
from ...exceptions import DataError, collect_warnings, warn
from ...families import FAMILIES, Gumbel, Standard
from ...families.entry import Bias
from ...inputs.validation import check_count, check_option
from ...solvers.parametric.likelihood import Likelihood, by_length
from ...solvers.parametric.spline import Spline, fit_spline, place_knots
from ...target import entered_late
from ..base.linear import with_ratios
from .base import SmoothEstimator

SAMPLINGS = ("any", "length-biased")
# The law of the link, the sign of the covariates in it, and the name of exp(coef).
_LINKS: dict[str, tuple[Standard, float, str | None]] = {
    "hazards": (FAMILIES["weibull"], 1.0, "hazard_ratio"),
    "odds": (FAMILIES["loglogistic"], 1.0, "odds_ratio"),
    "probit": (FAMILIES["lognormal"], 1.0, None),
    "reversed_hazards": (Gumbel(), -1.0, "reversed_hazard_ratio"),
}


class SplineSurvival(SmoothEstimator):
    """A smooth curve of free shape, for any censoring (Royston and Parmar 2002).

    g(S(t | X)) = s(log t) + X·coef, where s is a natural cubic spline that rises by construction
    and is straight beyond its outer knots.

    Parameters
    ----------
    link : {"hazards", "odds", "probit", "reversed_hazards"}
        What is proportional. Under the first three a positive coefficient means an earlier event.
        The last is the model of Wang (2022), F = F₀^exp(X·coef), in which it means a later one.
    df : int
        The spline's degrees of freedom. Its ``df`` + 1 knots are at even quantiles of the event
        times, or of the intervals' middles. With 1, the first three links are the Weibull,
        log-logistic and log-normal.
    sampling : {"any", "length-biased"}
        "any" conditions on entry, and on a cutoff. "length-biased" is more precise if onsets were
        steady, and needs no entry times.
    alpha : float
        Ridge penalty: ``alpha``/2 · Σ coef² is taken from the log-likelihood.
    max_iter : int
        The most Newton steps to take.
    weight_kind : {"counts", "survey"}
        Counts give the inverse information as the covariance, and survey weights the sandwich.
    check_assumptions : bool
        Under length bias, warn when the entry times clearly contradict it.

    Attributes
    ----------
    knots_ : numpy.ndarray
        As times.
    coef_, covariance_ : numpy.ndarray
    log_likelihood_, aic_, bic_ : float
        They compare with those of the parametric model that has the same sampling.
    converged_ : bool
    n_iter_ : int

    Examples
    --------
    >>> from sklsurv_lb import datasets, make_target
    >>> df = datasets.load_senators()
    >>> y = make_target(df.exit, df.event, df.entry)
    >>> round(SplineSurvival(sampling="length-biased").fit(y).median_)  # the truth is 13.95
    13
    """

    def __init__(
        self,
        link: str = "hazards",
        *,
        df: int = 3,
        sampling: str = "any",
        alpha: float = 0.0,
        max_iter: int = 100,
        weight_kind: str = "counts",
        check_assumptions: bool = True,
    ) -> None:
        self.link = link
        self.df = df
        self.sampling = sampling
        self.alpha = alpha
        self.max_iter = max_iter
        self.weight_kind = weight_kind
        self.check_assumptions = check_assumptions

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit as ``fit(y)``, or with covariates as ``fit(X, y)``."""
        X, y, weight = self._check_fit_input(X, y, sample_weight)
        self._check_options()
        sample, design, unit = self._prepare(X, y, weight)
        if sample.bias is not None:
            self._check_length_bias(y, weight, 'sampling="any"')
        seen, log_time = sample.typical_log_time()
        failed = np.isfinite(sample.right[seen])
        distinct = len(np.unique(log_time[failed]))
        if distinct <= self.df:
            raise DataError(
                f"df={self.df} needs {self.df + 1} different event times, but there are {distinct} "
                f"in {len(failed)} sample{'s' * (len(failed) > 1)}. Lower df."
            )
        counts = sample.weight[seen][failed]
        counts = counts * unit if self.weight_kind == "counts" else counts / counts.mean()
        self._link, self._knots_in_logs = self.link, place_knots(log_time[failed], counts, self.df)
        self.knots_ = np.exp(self._knots_in_logs)
        data = Likelihood(self._model(), sample, np.append(0.0, design.ridge))
        advice = "The spline's likelihood may have no maximum: lower df, or try another link."
        self._record(data, fit_spline(data, self.max_iter), design, unit, advice)
        return self

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the coefficients and ratios or, without covariates, the curve at the knots."""
        check_is_fitted(self)
        if not self._has_covariates():
            return self.confidence_interval(self.knots_, level)
        table, ratio = self._coefficient_table(level), _LINKS[self._link][2]
        return table if ratio is None else with_ratios(table, ratio)

    @property
    def _effect_label(self) -> str:  # type: ignore[override]
        life = "shorter" if _LINKS[self._link][1] > 0 else "longer"
        return f"Coefficient on the {self._link.replace('_', ' ')} scale (positive: {life} life)"

    def _check_options(self) -> None:
        check_option("link", self.link, _LINKS)
        check_option("sampling", self.sampling, SAMPLINGS)
        check_count("df", self.df)

    def _model(self) -> Spline:
        family, sign, _ = _LINKS[self._link]
        return Spline(family, self._knots_in_logs, sign)

    def _bias(self) -> Bias | None:
        return by_length if self.sampling == "length-biased" else None

    def _scorer(self, y: Array) -> Any:
        if self.sampling == "length-biased" and not entered_late(y):
            return self._biased_score
        return super()._scorer(y)

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        return self._level(self._point, rows, times)

    @np.errstate(all="ignore")
    def _inverse_hazard(self, rows: Array, levels: Array) -> Array:
        model = self._model()
        w = model.family.quantile(-np.expm1(-np.minimum(levels, 15)), 0.0)
        level = w - self._risk(rows)[:, None] - model.sign * self._point[0]
        found = np.where(levels > 0, np.exp(model.log_time_at(self._point, level)), 0.0)
        return np.where(levels < 15, found, np.where(np.isinf(levels), np.inf, np.nan))

    def _knots(self, rows: Array) -> Array:
        return self.knots_[None]

    def _risk(self, rows: Array) -> Array:
        return _LINKS[self._link][1] * rows @ self.coef_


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

    Call it as ``fit`` is called. ``options``, such as ``sampling``, go to the model. A fit that
    fails has no figures, and ``note`` says why.

    Examples
    --------
    >>> times = np.random.default_rng(0).lognormal(size=500)
    >>> compare_splines(times, links=["hazards", "probit"], df=[1]).index.tolist()
    [('probit', 1), ('hazards', 1)]
    """
    links, rows, others = [links] if isinstance(links, str) else links, {}, {}
    for link, size in product(links, np.atleast_1d(df if np.isscalar(df) else list(df)).tolist()):
        model, note = SplineSurvival(link, df=size, **options), ""
        options["check_assumptions"] = False  # once is enough
        with collect_warnings() as caught:
            try:
                model.fit(X, y, sample_weight)
            except DataError as error:
                if not str(error).startswith("df="):
                    raise
                note = str(error)
        for warning in caught:
            if isinstance(warning, ConvergenceWarning):
                note = str(warning)
            else:
                others[str(warning)[:40]] = warning
        figures = [np.nan] * 3 if note else [model.log_likelihood_, model.aic_, model.bic_]
        rows[link, size] = [*figures, note]
    for warning in others.values():
        warn(warning)
    index = pd.MultiIndex.from_tuples(rows, names=["link", "df"])
    table = pd.DataFrame(rows.values(), index, ["log_likelihood", "aic", "bic", "note"])
    return table.sort_values("aic", kind="stable")
