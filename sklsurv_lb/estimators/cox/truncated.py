"""Regression under right or double truncation."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.messages import define
from ..._utils.typing import Array, Seed
from ...exceptions import DataWarning, Remedy, collect_warnings, notice, warn
from ...inputs.validation import check_number, check_option
from ...solvers.cox.spells import make_spells
from ...target import Accepts, Outcome
from ...uncertainty import SamplingUnits
from ...uncertainty.wald import with_ratios
from ..base.design import DesignMatrix
from ..base.refitted_linear import RefittedLinearEstimator
from ..nonparametric.efron_petrosian import EfronPetrosian
from .partial import fit_partial_likelihood
from .reversed_time import ReversedRows, reverse

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_EFFECTIVE_SHARE = 0.25

define(
    "selection_weights_uneven",
    "A few rows were so unlikely to be sampled that they hold most of the weight: the {n:,} "
    "subjects count as {effective_n:.0f}. The ratios are unsteady, and are biased if longer times "
    "could not be sampled at all.",
    Remedy("{setting} needs no weights.", argument="method", value="reversed"),
)


class TruncatedCox(RefittedLinearEstimator):
    """Cox regression for a right- or doubly truncated sample, whose times are exact.

    A row is in the sample only because entry ≤ time ≤ cutoff. The curves are of those whose event
    comes by the last time that could be sampled.

    Parameters
    ----------
    method : {"weighted", "reversed"}, default="weighted"
        "weighted" (Rennert and Xie 2018) is Cox's model, with each row weighted by 1 over the
        chance of selection at its time, from `EfronPetrosian`. A positive coefficient means an
        earlier event. It assumes that the windows do not depend on X, and that every time could
        have been sampled. "reversed" assumes neither: it is the model F(t) = F₀(t)^exp(X·coef) of
        proportional reversed hazards, with a spline as F₀. A positive coefficient then means a
        later event.
    resolution : float, optional
        For "reversed", the length of a day where the times are differences of dates. A time t then
        stands for (t, t + resolution], and may be 0.
    alpha : float, default=0.0
        Ridge penalty: ``alpha``/2 · Σ coef² is taken from the log-likelihood.
    max_iter : int, default=100
        The most Newton steps to take.
    weight_kind : {"counts", "survey"}, default="counts"
        Whether ``sample_weight`` holds counts of subjects or sampling weights.
    formula : str, optional
        A right-hand side such as ``"age * sex + cr(bmi, df=3)"``, applied to the columns of X.
    n_resamples : int, default=499
        The number of bootstrap resamples, for the intervals of curves and the coefficients of
        "weighted". Each refits the chances of selection.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.
    n_jobs : int or None, default=None
        The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.
    progress : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    coef_ : numpy.ndarray
        Log hazard ratios or, for "reversed", log ratios of the reversed hazard.
    effective_n_ : float
        For "weighted", (Σw)²/Σw² over the subjects. Below a quarter of them it draws a warning.
    converged_ : bool
        Whether the fit converged.
    n_iter_ : int
        The number of iterations taken.

    See Also
    --------
    EfronPetrosian : The nonparametric curve under right or double truncation.
    SplineSurvival : A flexible parametric model, which also takes a cutoff.

    References
    ----------
    * Rennert and Xie (2018), for the weights.

    Examples
    --------
    >>> import numpy as np
    >>> from sklsurv_lb import TruncatedCox, make_target
    >>> entry, cutoff = [0, 0.5, 0, 1.5, 2.2, 0.8, 3.5, 2.8], [3.2, 4.5, 6.5, 5.5, 7.5, 6.2, 9, 8]
    >>> y = make_target([1, 2, 2.5, 3, 4, 5, 6, 7], entry=entry, cutoff=cutoff)
    >>> x = np.array([1, 0, 1, 1, 0, 1, 0, 0])
    >>> TruncatedCox().fit(x[:, None], y).coef_.round(6).tolist()
    [1.51168]
    """

    accepts = Accepts(censoring="none", right_truncation=True)

    def __init__(
        self,
        method: str = "weighted",
        *,
        resolution: float | None = None,
        alpha: float = 0.0,
        max_iter: int = 100,
        weight_kind: str = "counts",
        formula: str | None = None,
        n_resamples: int = 499,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.method = method
        self.resolution = resolution
        self.alpha = alpha
        self.max_iter = max_iter
        self.weight_kind = weight_kind
        self.formula = formula
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Fit the model by the chosen method.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates. For a fit without any, call ``fit(y)``.
        y : target of shape (n_rows,)
            The outcomes, from `make_target` with ``cutoff``.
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
        check_option("method", self.method, ("weighted", "reversed"))
        if self.resolution is not None:
            check_number("resolution", self.resolution)
        self._flat = self.method == "weighted"
        if self._flat:
            self._fit_weighted(X, outcome)
        else:
            self._fit_reversed(X, outcome)
        return self

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the coefficients with their Wald tests and ratios; without X, the quartiles.

        Parameters
        ----------
        level : float, default=0.95
            The coverage of the confidence intervals.

        Returns
        -------
        pandas.DataFrame
            ``coef``, ``se``, ``z``, ``p``, ``lower`` and ``upper``, and then ``hazard_ratio`` or
            ``reversed_hazard_ratio`` with its limits.
        """
        check_is_fitted(self)
        if not self._has_covariates():
            q = pd.Index([0.25, 0.5, 0.75], name="q")
            return pd.DataFrame({"time": self.quantile(q)}, q)
        name = "hazard_ratio" if self._flat else "reversed_hazard_ratio"
        return with_ratios(self._coefficient_table(level), name)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw each coefficient with its confidence interval or, without covariates, the curve.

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
        label = "Log hazard ratio (positive: earlier event)"
        if not self._flat:
            label = "Log ratio of reversed hazards (positive: later event)"
        return self._plot(ax, label, options)

    def _fit_weighted(self, X: Array | None, outcome: Outcome) -> None:
        with collect_warnings():  # its thin times are told of below, as uneven weights
            selection = EfronPetrosian().fit(None, outcome.y, outcome.weight)
        used = outcome.weight > 0
        time = outcome.time[used]
        units = self._units_of(outcome).take(used)
        inverse_chance = 1 / selection.selection_probability(time)
        weight = units.weight * inverse_chance / np.average(inverse_chance, weights=units.weight)
        design: DesignMatrix = self._design_matrix(X, used, units)
        relative = weight / weight.mean()
        self._fit, maximum = fit_partial_likelihood(
            make_spells(None, time, relative, relative, heads=units.subjects),
            design,
            weight,
            penalised=self.alpha > 0,
            max_iter=self.max_iter,
            units=SamplingUnits(weight),
            robust=False,
        )
        self.coef_ = self._fit.coef
        self.time_range_ = (0.0, float(time.max()))
        self._correction = units.checked_correction(len(self.coef_))
        problem = notice("not_converged", method=type(self).__name__, n_iter=maximum.n_iter)
        self._record_convergence(
            maximum.converged and selection.converged_, maximum.n_iter, problem
        )
        n_subjects = units.subjects.sum()
        self.effective_n_ = float(weight.sum() ** 2 / (weight**2 / units.subjects).sum())
        if self.effective_n_ < _LEAST_EFFECTIVE_SHARE * n_subjects:
            facts: dict[str, Any] = {"n": int(n_subjects), "effective_n": self.effective_n_}
            warn(DataWarning(notice("selection_weights_uneven", **facts)))

    def _fit_reversed(self, X: Array | None, outcome: Outcome) -> None:
        rows = ReversedRows.of(outcome, self.resolution)
        model = rows.model(alpha=self.alpha, max_iter=self.max_iter, weight_kind=self.weight_kind)
        table = None if X is None else pd.DataFrame(X, columns=self._coefficient_names())
        with collect_warnings() as caught:
            self._reversed = model.fit(table, rows.outcome)
        for warning in caught:
            if not warning.notice.code.startswith("extrapolated"):  # those speak of reversed times
                warn(warning)
        self._correction = model._correction
        self.coef_ = model.coef_
        self.covariance_ = model.covariance_
        self.converged_ = model.converged_
        self.n_iter_ = model.n_iter_
        self.time_range_ = (0.0, rows.horizon)

    def _rows(self, X: Array) -> Array:
        return self._fit.rows(X) if self._flat else X

    @np.errstate(divide="ignore")
    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        if self._flat:
            return self._fit.cumulative_hazard(rows, times)
        # Survival in reversed time is the share that has failed.
        to_come = self._reversed._cumulative_hazard(rows, reverse(times, self.time_range_[1]))
        return 0.0 - np.log(-np.expm1(-to_come))

    def _knots(self, rows: Array) -> Array:
        return self._fit.baseline.knots[None] if self._flat else np.array([self.time_range_[1:]])

    def _risk(self, rows: Array) -> Array:
        return rows[:, 0].copy() if self._flat else 0.0 - rows @ self.coef_
