"""Boosted hazards, with delayed entry (left truncation)."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy import special
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ..._utils.messages import define
from ..._utils.typing import Array, Seed
from ...exceptions import ArgumentError, DataError, DataWarning, Remedy, notice, warn
from ...inputs.calls import sort_arguments
from ...inputs.covariates import Encoding, Table, chosen_names
from ...inputs.validation import check_count, check_number, is_labelled
from ...plotting import get_axes, line_style
from ...resampling import generator, split_counts
from ...solvers.learning.trees import Trees
from ...target import Accepts, Outcome
from ..base import SurvivalEstimator
from .bins import Exposures, cut_points, exposures, time_bins
from .forest import copy_trees, log_ratios

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LEVELS = 255
_MOST_WRITTEN = 1_000_000  # counts are written out as subjects up to this many
_PIECES = 100_000  # and beyond that, as about so many batches

define(
    "no_events_after_exposure", "There are no events after any time at risk, so no hazard to fit."
)
define(
    "nothing_held_out",
    "No subjects were held out.",
    Remedy("For curves, use {use}.", use=("plot_standardised",)),
)
define(
    "fractions_rescaled",
    "{arg.sample_weight} has fractions, so it is scaled to a mean of 1, not read as counts.",
    Remedy(
        "Set {setting} to say so, or give whole numbers.",
        argument="weight_kind",
        value="survey",
    ),
)
define(
    "too_few_events_to_hold_out",
    "Among {n_subjects:count:sample}, too few have an event to hold some out.",
    Remedy(
        "Use a simpler model, or validation_fraction=None and a small max_iter.",
        argument="validation_fraction",
    ),
)
define(
    "constraint_on_absent_column",
    "monotonic_cst names {columns:quoted}, which X lacks.",
    python_only=True,
)
define(
    "constraint_invalid",
    "monotonic_cst must give −1, 0 or 1 for each column of X.",
    python_only=True,
)
define("constraint_on_factor", "A factor has no direction: see {columns:named:column}.")
define("covariate_infinite", "{arg.X} is infinite in {rows}, in {columns:named:column}.")
define(
    "too_many_levels_for_trees",
    "{arg.X} has over {most} levels in {columns:named:column}.",
    "Pool the rare ones.",
)


class HazardBoosting(SurvivalEstimator):
    """Gradient-boosted trees for a hazard that is constant within bins of time.

    Each row gives a record for every bin in which it is at risk, and scikit-learn's histogram trees
    fit a Poisson loss to its events over its exposure (Bender et al. 2020). Entry only shortens
    exposure, so any distribution of entry will do. The bin is a feature, so hazards need not be
    proportional. Missing values and factors go to the trees as they are.

    The hazard is 0 before the first entry, and after the last time it stays at its last rate.

    Parameters
    ----------
    n_bins : int, default=12
        The most bins. They are cut at quantiles of the events, more finely at both ends. Beside
        them, time 0 and any time that holds 4% of the events get a step in the curve.
    learning_rate : float or None, default=None
        The shrinkage of each tree. By default 0.05, rising with the cube root of the rows from
        5,000, to at most 0.3.
    max_iter : int, default=2000
        The most trees to grow.
    max_depth : int or None, default=4
        The greatest depth of a tree, as in ``HistGradientBoostingRegressor``.
    min_samples_leaf : int or None, default=None
        The fewest records in a leaf. By default a fiftieth of them, kept between 5 and 100.
    l2_regularization : float, default=50.0
        Shrinks a leaf as would so many more expected events that showed no effect.
    max_features : float, default=0.5
        The share of the features that each split chooses among.
    monotonic_cst : dict by column, or list, optional
        1 where the hazard may only rise with the column, −1 where it may only fall, and 0.
    validation_fraction : float or None, default=0.25
        The share of subjects held out to choose the number of trees, which are then grown again
        on all. With None, there are ``max_iter`` trees.
    n_iter_no_change : int, default=60
        That search ends after so many trees without a gain.
    weight_kind : {"counts", "survey"}, default="counts"
        Counts give the fit of repeated rows. Survey weights are scaled to a mean of 1.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.
    formula : str, optional
        A right-hand side such as ``"age * sex + cr(bmi, df=3)"``, applied to the columns of X.

    Attributes
    ----------
    edges_ : numpy.ndarray
        The edges of the bins of time.
    n_iter_ : int
        The number of trees.
    converged_ : bool
        False if the held-out likelihood was still rising in the last quarter of ``max_iter``.
    validation_gain_ : numpy.ndarray
        The held-out log-likelihood per event after each tree, less that before the first.
    log_likelihood_ : float
        The log-likelihood of the training rows, given their entry.

    See Also
    --------
    DelayedEntryCox : Cox's model under left truncation.
    LengthBiasedRegressor : Any regressor, weighted for length bias.
    compare_models : Cross-validate several models on the same folds.

    References
    ----------
    * Bender, Rügamer, Scheipl and Bischl (2020). A general machine learning framework for survival
      analysis. *ECML PKDD*.

    Examples
    --------
    >>> from sklsurv_lb import Distribution, HazardBoosting, simulate
    >>> truth = Distribution("weibull", 2)
    >>> cohort = simulate.prevalent_cohort(1000, truth, X=[[0], [1]], coef=[0.7], random_state=0)
    >>> short, long = HazardBoosting(random_state=0).fit(cohort.X, cohort.y).predict([[0], [1]])
    >>> round(long / short)
    2
    """

    accepts = Accepts(start_stop=True)
    _reads_covariates = True

    _is_instant: Any = False  # for each bin; release 0.2.0 had none

    def __init__(
        self,
        *,
        n_bins: int = 12,
        learning_rate: float | None = None,
        max_iter: int = 2000,
        max_depth: int | None = 4,
        min_samples_leaf: int | None = None,
        l2_regularization: float = 50.0,
        max_features: float = 0.5,
        monotonic_cst: Any = None,
        validation_fraction: float | None = 0.25,
        n_iter_no_change: int = 60,
        weight_kind: str = "counts",
        random_state: Seed = None,
        formula: str | None = None,
    ) -> None:
        self.n_bins = n_bins
        self.learning_rate = learning_rate
        self.max_iter = max_iter
        self.max_depth = max_depth
        self.min_samples_leaf = min_samples_leaf
        self.l2_regularization = l2_regularization
        self.max_features = max_features
        self.monotonic_cst = monotonic_cst
        self.validation_fraction = validation_fraction
        self.n_iter_no_change = n_iter_no_change
        self.weight_kind = weight_kind
        self.random_state = random_state
        self.formula = formula

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Grow the trees.

        Parameters
        ----------
        X : table of shape (n_rows, n_features)
            The covariates, in a data frame or array.
        y : target of shape (n_rows,)
            The outcomes, from `make_target`.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row, by default 1. A count stands for so many equal rows.
        cluster : array-like of shape (n_rows,), optional
            Labels of rows that need not be independent, and so are held out and resampled together.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted estimator.
        """
        table = sort_arguments(X, y)[0]
        X, whole = self._begin_fit(X, y, sample_weight, cluster, sampling_strata, keep_rows=False)
        check_count("n_bins", self.n_bins)
        if X is None:
            method = type(self).__name__
            raise DataError(
                notice("covariates_needed_to_fit", method=method, alternatives=("ProductLimit",))
            )
        rows, weight, weight_scale = self._subjects(X, whole)
        X = X[rows]
        outcome = whole.take(rows)
        time = outcome.time
        event = outcome.event
        entry = outcome.at_risk_from
        if not event.any() or not time.any():
            raise DataError(notice("no_events_after_exposure"))
        self.edges_, self._is_instant = time_bins(time, event, entry.clip(0), weight, self.n_bins)
        records = exposures(time, event, entry, self.edges_)
        record_weight = weight[records.row]
        events = np.bincount(records.bin, record_weight * records.event, len(self._is_instant))
        exposure = np.bincount(records.bin, record_weight * records.length, len(self._is_instant))
        self._events = weight_scale * events
        self._exposure = weight_scale * exposure
        self._pooled = np.divide(events, exposure, out=np.zeros(len(events)), where=exposure > 0)
        self._cuts = [cut_points(X[:, j], j in self._coded) for j in self._order()]
        features = self._features(X)
        rng = generator(self.random_state)
        units = np.arange(len(rows)) if outcome.together is None else outcome.together
        held = self._hold_out(units, event, rng)
        informative = records if self._pooled.all() else records.take(self._pooled[records.bin] > 0)
        self._grow(features, informative, weight, held, rng)
        rates = self._rates(features)[records.row, records.bin]
        hazard = rates * records.length
        terms = special.xlogy(records.event, rates) - hazard
        at_instant = self._is_instant[records.bin] & records.event  # a chance, and not a density
        terms[at_instant] = np.log(-np.expm1(-hazard[at_instant]))
        self.log_likelihood_ = float(weight_scale * record_weight @ terms)
        self.time_range_ = (0.0, float(time.max()))
        self._keep_training(
            table, whole
        )  # only now, when a copy adds nothing to the peak of memory
        return self

    def summary(self) -> pd.DataFrame:
        """Return the bins, with their events, time at risk and pooled hazard.

        A step of the curve has equal ``start`` and ``stop``. Its ``exposure`` is the number at
        risk, and its ``hazard`` the share of them that fail.

        Returns
        -------
        pandas.DataFrame
            A row for each bin, with ``start``, ``stop``, ``events``, ``exposure`` and ``hazard``.
        """
        check_is_fitted(self)
        columns = {"start": self.edges_[:-1], "stop": self.edges_[1:], "events": self._events}
        table = pd.DataFrame(columns | {"exposure": self._exposure, "hazard": self._pooled})
        is_instant = np.broadcast_to(self._is_instant, len(table))
        width = np.diff(self.edges_)[is_instant]
        table.loc[is_instant, "exposure"] /= width
        table.loc[is_instant, "hazard"] *= width
        table.loc[is_instant, "start"] = table["stop"]
        return table

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the held-out gain against the number of trees, and mark the number chosen.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        check_is_fitted(self)
        if not len(self.validation_gain_):
            raise DataError(notice("nothing_held_out"))
        ax = get_axes(ax)
        ax.plot(self.validation_gain_, **line_style(0))
        ax.axvline(self.n_iter_, color="0.4", linewidth=0.8)
        ax.set(xlabel="Trees", ylabel="Held-out gain in log-likelihood, per event")
        return ax

    def _subjects(self, X: Array, outcome: Outcome) -> tuple[Array, Array, float]:
        """Return the rows to fit, their weights, and the factor from those to the user's weights.

        The rows are sorted by their own values, so that the order of the data plays no part.
        """
        rows = np.flatnonzero(outcome.usable_rows())
        hashed = pd.util.hash_pandas_object(pd.DataFrame(X), index=False).to_numpy()
        keys = [outcome.weight, hashed, outcome.event, outcome.at_risk_from, outcome.time]
        rows = rows[np.lexsort([key[rows] for key in keys])]
        weight = outcome.weight[rows]
        units = self._units_of(outcome).take(rows)
        if units.are_counts:
            are_few = weight.sum() <= _MOST_WRITTEN
            pieces = weight if are_few else np.ceil(weight * _PIECES / weight.sum())
            index, weight = split_counts(weight, pieces)
            return rows[index], weight, 1.0
        if not units.is_survey:
            warn(DataWarning(notice("fractions_rescaled")))
        return rows, weight / weight.mean(), float(weight.mean())

    def _hold_out(self, units: Array, event: Array, rng: np.random.Generator) -> Array | None:
        """Mark the rows of an even share of the subjects with and without an event."""
        if self.validation_fraction is None:
            return None
        check_number("validation_fraction", self.validation_fraction, 0, 1)
        units = pd.factorize(units)[0]
        order = rng.permutation(units.max() + 1)
        order = order[np.argsort(np.bincount(units, event)[order] == 0, kind="stable")]
        chosen = np.diff(np.floor(np.arange(len(order) + 1) * self.validation_fraction + 0.5)) > 0
        held = chosen[np.argsort(order)][units]
        if not (event[held].any() and event[~held].any()):
            raise DataError(notice("too_few_events_to_hold_out", n_subjects=len(order)))
        return held

    def _booster_for(
        self, n_rows: int, n_records: int, early_stopping: bool, rng: np.random.Generator
    ) -> HistGradientBoostingRegressor:
        """Return scikit-learn's booster, with the defaults that depend on the size of the data."""
        learning_rate = self.learning_rate
        if learning_rate is None:
            learning_rate = np.clip(0.05 * np.cbrt(n_rows / 5000), 0.05, 0.3)
        min_samples_leaf = self.min_samples_leaf
        if min_samples_leaf is None:
            min_samples_leaf = int(np.clip(n_records // 50, 5, 100))
        return HistGradientBoostingRegressor(
            loss="poisson",
            learning_rate=learning_rate,
            max_iter=self.max_iter,
            max_depth=self.max_depth,
            min_samples_leaf=min_samples_leaf,
            l2_regularization=self.l2_regularization,
            max_features=float(self.max_features),
            categorical_features=list(range(len(self._coded))) or None,
            monotonic_cst=self._constraints(),
            early_stopping=early_stopping,
            n_iter_no_change=self.n_iter_no_change,
            random_state=int(rng.integers(2**31)),
        )

    def _grow(
        self,
        X: Array,
        records: Exposures,
        weight: Array,
        held: Array | None,
        rng: np.random.Generator,
    ) -> None:
        """Choose the number of trees on the ``held`` rows, and grow that many on all the rows."""
        expected = self._pooled[records.bin] * records.length
        has_gaps = np.isnan(X).any()
        booster = self._booster_for(len(X), len(expected), held is not None, rng)

        def training_data(chosen: Any) -> tuple[Array, Array, Array]:
            """Fit events/expected with the weight expected, which is a Poisson offset."""
            row = records.row[chosen]
            features = np.column_stack([X, np.zeros(len(X))])[row]
            features[:, -1] = records.bin[chosen]
            if has_gaps:  # scikit-learn cannot bin a column that is all missing
                features[:, np.isnan(features).all(axis=0)] = 0
            ratio = records.event[chosen] / expected[chosen]
            return features, ratio, weight[row] * expected[chosen]

        n_trees = self.max_iter
        converged = True
        self.validation_gain_ = np.zeros(0)
        if held is not None:
            names = ("X_val", "y_val", "sample_weight_val")
            validation = dict(zip(names, training_data(held[records.row]), strict=True))
            scores = booster.fit(*training_data(~held[records.row]), **validation).validation_score_
            del validation
            self.validation_gain_ = scores - scores[0]
            n_trees = int(np.argmax(scores))
            has_peaked = n_trees <= self.max_iter - max(self.max_iter // 4, 1)
            converged = booster.n_iter_ < self.max_iter or has_peaked
        self._trees: tuple[Array, ...] | None = None
        self._booster = None
        self._constant = 0.0
        if n_trees:
            booster.set_params(max_iter=n_trees, early_stopping=False)
            booster.fit(*training_data(slice(None)))
            copied = copy_trees(booster, X[:: len(X) // 300 + 1], len(self._pooled))
            if copied is None:
                self._booster = booster
            else:
                self._trees = tuple(copied[0])
                self._constant = copied[1]
        problem = notice("not_converged_boosting", method=type(self).__name__, n_iter=n_trees)
        self._record_convergence(converged, n_trees, problem)

    def _constraints(self) -> list[int] | None:
        """Return ``monotonic_cst`` in the trees' order of columns, with a 0 for the bin."""
        constraints = self.monotonic_cst
        names = self._encoding.columns
        if constraints is None:
            return None
        if is_labelled(constraints) and not constraints.index.intersection(names).empty:
            constraints = constraints.to_dict()
        if isinstance(constraints, Mapping):
            absent = [name for name in constraints if name not in names]
            if absent:
                raise ArgumentError(notice("constraint_on_absent_column", columns=absent))
            constraints = [constraints.get(name, 0) for name in names]
        signs = np.asarray(constraints)
        if signs.shape != (len(names),) or not np.isin(signs, (-1, 0, 1)).all():
            raise ArgumentError(notice("constraint_invalid"))
        on_factor = (signs != 0) & np.isin(range(len(names)), self._coded)
        if on_factor.any():
            columns = chosen_names(names, on_factor)
            raise ArgumentError(notice("constraint_on_factor", columns=columns))
        return [*signs[self._order()].tolist(), 0]

    def _check_covariates(self, X: Any, *, reset: bool) -> Array:
        to_code = _factor_positions if self.formula is None else None
        X = self._encode(X, reset=reset, allow_missing=True, columns_to_code=to_code)
        infinite = np.isinf(X)
        if infinite.any():
            columns = chosen_names(self._encoding.columns, infinite.any(axis=0))
            raise DataError(
                notice("covariate_infinite", rows=infinite.any(axis=1), columns=columns)
            )
        return X

    def _order(self) -> Array:
        """Return the columns with the factors first, which is the trees' own order."""
        return np.argsort(~np.isin(range(len(self._encoding.columns)), self._coded), kind="stable")

    def _features(self, X: Array) -> Array:
        """Number each column's bins or levels from 0. A level that was not fitted is missing."""
        X = X[:, self._order()]
        for j, cuts in enumerate(self._cuts):
            known = np.isin(X[:, j], cuts) if j < len(self._coded) else ~np.isnan(X[:, j])
            X[:, j] = np.where(known, np.searchsorted(cuts, X[:, j]), np.nan)
        return X

    def _rates(self, features: Array) -> Array:
        n_bins = len(self._pooled)
        log_ratio = np.zeros((len(features), n_bins))
        if self._booster is not None:
            log_ratio = log_ratios(self._booster, features, n_bins)
        elif self._trees is not None:
            log_ratio = Trees(*self._trees).total(features, n_bins) + self._constant
        rates = self._pooled * np.exp(log_ratio)
        # At an instant the trees have fitted the chance of failing, which is 1 − exp(−hazard).
        instants = np.flatnonzero(self._is_instant)
        width = np.diff(self.edges_)[instants]
        largest = np.clip(self._pooled[instants] * width, 0.99, 1 - 1e-12)
        rates[:, instants] = -np.log1p(-np.minimum(rates[:, instants] * width, largest)) / width
        return rates

    def _rows(self, X: Array) -> Array:
        """Return each row's hazard in each bin."""
        return self._rates(self._features(X))

    def _hazard_before_bins(self, rows: Array) -> Array:
        within_bins = rows * np.diff(self.edges_)
        return np.cumsum(within_bins, axis=1) - within_bins

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        bins = np.searchsorted(self.edges_[1:-1], times)
        before = np.take_along_axis(self._hazard_before_bins(rows), bins, axis=1)
        rate = np.take_along_axis(rows, bins, axis=1)
        return before + rate * np.maximum(times - self.edges_[bins], 0)

    def _inverse_hazard(self, rows: Array, levels: Array) -> Array:
        before = self._hazard_before_bins(rows)
        bins = (before[:, None, 1:] < levels[:, :, None]).sum(axis=2)
        remaining = levels - np.take_along_axis(before, bins, axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):  # the last bin may have no hazard
            wait = np.where(remaining > 0, remaining / np.take_along_axis(rows, bins, axis=1), 0)
        is_instant = np.broadcast_to(self._is_instant, len(self._pooled))[bins]
        return np.where(is_instant, self.edges_[bins + 1], self.edges_[bins] + wait).clip(0)

    def _knots(self, rows: Array) -> Array:
        return self.edges_[None]


def _factor_positions(table: Table) -> tuple[int, ...]:
    """Return the columns that the trees take as categories: all factors but true-or-false ones."""
    encoding = Encoding.learn(table)
    too_many = np.array([len(levels or ()) > _MOST_LEVELS for levels in encoding.levels])
    if too_many.any():
        columns = chosen_names(encoding.columns, too_many)
        raise DataError(notice("too_many_levels_for_trees", most=_MOST_LEVELS, columns=columns))
    return tuple(
        j for j, levels in enumerate(encoding.levels) if levels and not isinstance(levels[0], bool)
    )
