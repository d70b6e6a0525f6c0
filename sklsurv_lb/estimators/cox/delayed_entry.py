"""Cox's proportional hazards model for any law of entry."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array
from ...exceptions import DataError, DataWarning, list_some, warn
from ...inputs.covariates import Table, column_names
from ...inputs.validation import (
    check_aligned,
    check_labels,
    check_number,
    check_option,
    check_times,
)
from ...plotting import draw_intervals, get_axes
from ...resampling import are_counts
from ...solvers.cox.elastic_net import ElasticNet
from ...solvers.cox.partial_likelihood import PartialLikelihood, RiskSums
from ...solvers.cox.spells import Spells
from ...target import ever_at_risk, right_censored
from ..base.linear import Design
from ..base.prognosis import Prognosis
from .diagnostics import DiagnosedCox
from .follow_up import FollowUp
from .partial import fixed_baseline
from .path import Penalties, Rows, walk

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NO_ERRORS = (
    "The lasso chose its columns from these data, so the fit has no valid standard errors, tests "
    "or diagnostics. Fit the chosen columns with l1_ratio=0, on other rows if p-values matter."
)


class DelayedEntryCox(DiagnosedCox):
    """Cox's model for right-censored rows that are at risk on (entry, time].

    The hazard is h₀(t)·exp(X·coef), so a positive coefficient means a shorter life. It holds for
    any law of entry, and without entry it is the ordinary model. For covariates that change, give
    a subject several rows, as `start_stop_rows` does.

    Parameters
    ----------
    ties : {"efron", "breslow"}
        Efron's is the closer to the truth, and the default of R and lifelines.
    strata : column of X, or list of them, optional
        Names or positions. Each combination of their values has its own baseline.
    alpha : float
        The penalty, on the columns as given. It takes ``alpha`` · Σ [``l1_ratio``·abs(coef) +
        (1 − ``l1_ratio``)·coef²/2] from the log partial likelihood.
    l1_ratio : float
        0 is ridge and 1 the lasso. Above 0 there are no standard errors, tests or residuals.
    robust : bool
        Use the sandwich variance, as clusters and survey weights always do.
    max_iter : int
        The most Newton steps to take.
    weight_kind : {"counts", "survey"}
        Counts give the fit of repeated rows, in which each subject is one of Efron's tied events.
        Survey weights give R's weighted fit, in which each row is.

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
    n_iter_ : int

    Examples
    --------
    >>> from sklsurv_lb import datasets, make_target
    >>> df = datasets.load_channing(from_age=65).query("entry < exit")
    >>> model = DelayedEntryCox().fit(df[["sex"]], make_target(df.exit, df.died, df.entry))
    >>> model.summary()[["coef", "se"]].round(4).to_dict("index")
    {'sex[Male]': {'coef': 0.2675, 'se': 0.1761}}
    """

    _selected = False  # whether a lasso chose the columns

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
    ) -> None:
        self.ties = ties
        self.strata = strata
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.robust = robust
        self.max_iter = max_iter
        self.weight_kind = weight_kind

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, cluster: Any = None) -> Self:
        """Fit as ``fit(X, y)``. Rows with the same ``cluster`` label need not be independent."""
        return self._fit_rows(*self._prepare(X, y, sample_weight, cluster))

    def path(self, X: Any, y: Any, sample_weight: Any = None, *, alphas: Any = 100) -> pd.DataFrame:
        """Return the coefficients for falling penalties, a row each. The model is not changed.

        ``alphas`` is a list, or a number of even steps on a log scale: from where the lasso keeps
        nothing down to a ten-thousandth of that, or a hundredth with more columns than rows.
        """
        model = DelayedEntryCox(
            self.ties,
            strata=self.strata,
            alpha=1.0,
            l1_ratio=self.l1_ratio,
            max_iter=self.max_iter,
            weight_kind=self.weight_kind,
        )
        rows, design = model._prepare(X, y, sample_weight, None)
        penalties = Penalties.of(rows, design, alphas, self.l1_ratio)
        points = walk(ElasticNet(rows.spells(), design.columns), penalties, self.max_iter)
        index = pd.Index(penalties.alphas, name="alpha")
        return pd.DataFrame(points / design.spread, index, model._names())

    def _prepare(self, X: Any, y: Any, sample_weight: Any, cluster: Any) -> tuple[Rows, Design]:
        check_aligned(X=X, y=y, cluster=cluster)
        X, y, weight = self._check_fit_input(X, y, sample_weight)
        check_option("ties", self.ties, ("efron", "breslow"))
        check_number("l1_ratio", self.l1_ratio, allow_low=True)
        if self.l1_ratio > 1:
            raise ValueError(f"l1_ratio must lie between 0 and 1; got {self.l1_ratio!r}.")
        if X is None and self.strata is not None:
            raise DataError("strata names columns of X, so X is needed.")
        time, event, entry = right_censored(y)
        self._used = used = (weight > 0) & ever_at_risk(y)
        time, event, weight = time[used], event[used], weight[used]
        entry = None if entry is None else entry[used]
        if not event.any():
            raise DataError("There are no events, so a Cox model cannot be fitted.")
        self._outcome, strata = (time, event, entry), np.zeros(len(time), np.int64)
        if self._coded:
            strata, X = self._learn_strata(X[used]), X[:, ~self._is_stratum()]
        design = self._standardise(X, used, weight)
        self._learn_clusters(cluster, len(design.centre))
        counted = are_counts(weight, self.weight_kind)
        heads = None if self.ties == "breslow" else weight if counted else np.ones(len(time))
        return Rows(time, event, entry, weight, strata, heads), design

    def _fit_rows(self, rows: Rows, design: Design, start: Array | None = None) -> Self:
        self._robust = (
            bool(self.robust) or self._cluster is not None or self.weight_kind == "survey"
        )
        self._selected = bool(self.alpha and self.l1_ratio and len(design.centre))
        spells = rows.spells()
        if self._selected:
            self._fit_lasso(rows, spells, design, start)
        else:
            self._fit_spells(spells, design, rows.weight, robust=self._robust)
        self._follow_up = tuple(FollowUp.of(rows, spells))
        self.time_range_ = (0.0, float(rows.time.max()))
        return self

    def _fit_lasso(self, rows: Rows, spells: Spells, design: Design, start: Array | None) -> None:
        own = Penalties.of(rows, design, [self.alpha], self.l1_ratio)
        net, lasso, ridge = (
            ElasticNet(spells, design.columns),
            self.alpha * own.lasso,
            self.alpha * own.ridge,
        )
        if start is None:  # a few heavier penalties first keep the working set small
            heaviest = (np.abs(net.gradient(np.zeros(len(rows.time)))) / lasso).max()
            factors = 2.0 ** np.arange(np.log2(max(heaviest, 2)) // 1, 0, -1)[:12, None]
            start = net.path(factors * lasso, factors * ridge, self.max_iter)[-1].point
        found = net.solve(lasso, ridge, start, self.max_iter)
        self._keep_rows(spells, design._replace(columns=design.columns[:, :0].copy()), rows.weight)
        self.coef_, self.centre_ = found.point / design.spread, design.centre
        predictor = design.columns @ found.point
        self.log_likelihood_ = self._on_users_scale(net.log_likelihood(predictor))
        self._baseline = fixed_baseline(spells, predictor)
        self._record_convergence(found.converged, max(found.n_iter, 1), "Raise max_iter or alpha.")

    def _likelihood(self) -> tuple[PartialLikelihood, RiskSums]:
        if self._selected:
            raise DataError(_NO_ERRORS)
        return super()._likelihood()

    def _coefficient_table(self, level: float = 0.95) -> pd.DataFrame:
        check_is_fitted(self)
        if not self._selected:
            return super()._coefficient_table(level)
        table = pd.DataFrame({"coef": self.coef_}, pd.Index(self._names(), name="covariate"))
        return table.reindex(columns=["coef", "se", "z", "p", "lower", "upper"])

    def baseline_cumulative_hazard(self, times: Any) -> Any:
        """Return the cumulative hazard at covariates of zero; with strata, a column for each."""
        check_is_fitted(self)
        if not self._coded:
            return super().baseline_cumulative_hazard(times)
        times, count = check_times(times).ravel(), len(self.strata_)
        labels = pd.Index(self.strata_, name="stratum", tupleize_cols=False)
        hazards = self._at_zero(times, np.arange(count))
        return pd.DataFrame(hazards.T, pd.Index(times, name="time"), labels)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the forest plot; for a lasso its largest coefficients; without X, the curve."""
        check_is_fitted(self)
        if self._selected:
            coef, ax = self._coefficient_table()["coef"], get_axes(ax)
            coef = coef[coef != 0].sort_values(key=np.abs, ascending=False)[:25]
            ax.axvline(0, color="0.6", linewidth=0.8)
            if len(coef):
                draw_intervals(ax, coef.index, coef, 0, coef)
            ax.set_xlabel(self._effect_label)
            return ax
        return (self.plot_forest if self._has_covariates() else super().plot)(ax, **options)

    def _columns_to_code(self, table: Table) -> tuple[int, ...]:
        if self.strata is None:
            return ()
        names, places = column_names(table), []
        for key in self.strata if pd.api.types.is_list_like(self.strata) else [self.strata]:
            by_place = isinstance(key, int | np.integer) and -len(names) <= key < len(names)
            if not by_place and key not in names:
                raise DataError(
                    f"strata must be names or positions of columns of X, which has "
                    f"{list_some([repr(name) for name in names], 20)}; got {key!r}."
                )
            places.append(int(key) % len(names) if by_place else names.index(key))
        if len(set(places)) < len(places):
            raise DataError("strata repeats a column. It takes columns of X, not a label a row.")
        return tuple(sorted(places))

    def _is_stratum(self) -> Array:
        return np.isin(self._encoding.sources, self._coded)

    def _keys(self, X: Array) -> tuple[Array, list[list[Any]]]:
        levels = [self._encoding.levels[j] or [] for j in self._coded]
        codes = X[:, self._is_stratum()].astype(np.int64).T
        return np.ravel_multi_index(tuple(codes), [len(own) for own in levels]), levels

    def _learn_strata(self, X: Array) -> Array:
        keys, levels = self._keys(X)
        self._strata_keys, strata = np.unique(keys, return_inverse=True)
        codes = np.unravel_index(self._strata_keys, [len(own) for own in levels])
        values = [[own[k] for k in found] for own, found in zip(levels, codes, strict=True)]
        self.strata_ = values[0] if len(values) == 1 else list(zip(*values, strict=True))
        return strata

    def _learn_clusters(self, cluster: Any, p: int) -> None:
        self._cluster = None
        if cluster is not None:
            codes = check_labels(cluster, len(self._used), "cluster")[0][self._used]
            labels, self._cluster = np.unique(codes, return_inverse=True)
            if len(labels) <= max(p, 1):
                message = (
                    f"{len(labels)} cluster{'s are' if len(labels) > 1 else ' is'} too few for a "
                    "robust variance, so the standard errors mean nothing. Use strata instead."
                )
                warn(DataWarning(message))

    def _names(self) -> list[str]:
        apart = self._is_stratum()
        return [name for name, own in zip(self._encoding.names, apart, strict=True) if not own]

    def _split(self, X: Array) -> tuple[Array, Array]:
        if not self._coded:
            return super()._split(X)
        keys = self._keys(X)[0]
        strata = np.searchsorted(self._strata_keys, keys).clip(0, len(self._strata_keys) - 1)
        unseen = self._strata_keys[strata] != keys
        if unseen.any():
            raise DataError("X has a stratum in {rows} in which nobody was at risk.", unseen)
        return X[:, ~self._is_stratum()], strata

    def _rows(self, X: Array) -> Array:
        columns, strata = self._split(X)
        rows = super()._rows(columns)
        rows[:, 1] = strata
        return rows

    def _followed_until(self, rows: Array) -> Array:
        return FollowUp(*self._follow_up).last[rows[:, 1].astype(int)]

    def _check_span(self, found: Prognosis, until: Array | float) -> None:
        super()._check_span(found, until)
        FollowUp(*self._follow_up).warn_of_break(found.rows[:, 1], found.given, until)

    def _risk(self, rows: Array) -> Array:
        """Ratios do not compare across strata, so there the whole curve is the measure."""
        return self._curve_risk(rows) if self._coded else super()._risk(rows)

    def _events_are_independent(self) -> bool:
        if self._cluster is None or self._survey:
            return not self._survey
        # They are if each cluster is one subject: its rows never overlap, and one event at most.
        time, event, entry = self._outcome
        order = np.lexsort([time, self._cluster])
        same = np.diff(self._cluster[order]) == 0
        overlap = same if entry is None else same & (entry[order][1:] < time[order][:-1])
        events = np.bincount(self._cluster, event * self._shares * self._unit)
        return not overlap.any() and events.max() < 1.5
