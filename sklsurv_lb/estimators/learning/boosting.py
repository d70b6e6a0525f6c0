"""Boosted hazards, for any law of entry."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy import special
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array, Seed
from ...exceptions import DataError, DataWarning, list_some, warn
from ...inputs.covariates import Encoding, Table, name_columns
from ...inputs.validation import check_aligned, check_count, check_labels, check_number
from ...plotting import get_axes, line_style
from ...resampling import are_counts, generator, split_counts
from ...solvers.learning.trees import Trees
from ...target import ever_at_risk, right_censored
from ..base import SurvivalEstimator
from .bins import Exposures, bin_edges, cut_points, exposures
from .forest import copy_trees, log_ratios

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LEVELS = 255
_MOST_WRITTEN = 1_000_000  # counts are written out as subjects up to this many
_PIECES = 100_000  # and beyond that, as about so many batches


class HazardBoosting(SurvivalEstimator):
    """Gradient-boosted trees for a hazard that is constant within bins of time.

    Each row gives a line for every bin in which it is at risk, and scikit-learn's histogram trees
    fit a Poisson loss to its events over its exposure (Bender et al. 2020). Entry only shortens
    exposure, so any law of entry will do. The bin is a feature, so hazards need not be
    proportional. Missing values and factors go to the trees as they are.

    The hazard is 0 before the first entry, and after the last time it stays at its last rate.

    Parameters
    ----------
    n_bins : int
        The most bins. They are cut at quantiles of the events, more finely at both ends.
    learning_rate : float or None
        By default 0.05, rising with the cube root of the rows from 5,000, to at most 0.3.
    max_iter, max_depth, max_features
        As in ``HistGradientBoostingRegressor``.
    min_samples_leaf : int or None
        The fewest lines in a leaf. By default a fiftieth of the lines, kept between 5 and 100.
    l2_regularization : float
        Shrinks a leaf as would so many more expected events that showed no effect.
    monotonic_cst : dict by column, or list, optional
        1 where the hazard may only rise with the column, −1 where it may only fall, and 0.
    validation_fraction : float or None
        The share of subjects held out to choose the number of trees, which are then grown again
        on all. With None, there are ``max_iter`` trees.
    n_iter_no_change : int
        That search ends after so many trees without a gain.
    weight_kind : {"counts", "survey"}
        Counts give the fit of repeated rows. Survey weights are scaled to a mean of 1.
    random_state : int, Generator or None

    Attributes
    ----------
    edges_ : numpy.ndarray
        Of the bins.
    n_iter_ : int
        The number of trees.
    converged_ : bool
        False if the held-out likelihood was still rising at ``max_iter``.
    validation_gain_ : numpy.ndarray
        The held-out log-likelihood per event after each tree, less that before the first.
    log_likelihood_ : float
        Of the training rows, given their entry.

    Examples
    --------
    >>> from sklsurv_lb import Distribution, simulate
    >>> law = Distribution("weibull", 2)
    >>> made = simulate.prevalent_cohort(1000, law, X=[[0], [1]], coef=[0.7], random_state=0)
    >>> short, long = HazardBoosting(random_state=0).fit(made.X, made.y).predict([[0], [1]])
    >>> round(long / short)
    2
    """

    _reads_covariates = True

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

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, cluster: Any = None) -> Self:
        """Fit as ``fit(X, y)``. Rows with one ``cluster`` label are held out together."""
        check_aligned(X=X, y=y, cluster=cluster)
        X, y, weight = self._check_fit_input(X, y, sample_weight)
        check_count("n_bins", self.n_bins)
        if X is None:
            raise DataError("HazardBoosting needs X. For one sample use ProductLimit.")
        rows, weight, unit = self._subjects(X, y, weight)
        time, event, entry = right_censored(y[rows])
        entry = np.zeros(len(rows)) if entry is None else entry
        if not event.any() or not time.any():
            raise DataError("There are no events after any time at risk, so no hazard to fit.")
        self.edges_ = bin_edges(time, event, entry, weight, self.n_bins)
        lines = exposures(time, event, entry, self.edges_)
        events, exposed = (
            np.bincount(lines.bin, weight[lines.row] * v) for v in (lines.event, lines.length)
        )
        self._events, self._exposure = unit * events, unit * exposed
        self._pooled = np.divide(events, exposed, out=np.zeros(len(events)), where=exposed > 0)
        self._cuts = [cut_points(X[rows, j], j in self._coded) for j in self._order()]
        features, rng = self._features(X[rows]), generator(self.random_state)
        units = (
            np.arange(len(rows))
            if cluster is None
            else check_labels(cluster, len(y), "cluster")[0][rows]
        )
        self._grow(features, lines, weight, self._hold_out(units, event, rng), rng)
        rates = self._rates(features)[lines.row, lines.bin]
        terms = special.xlogy(lines.event, rates) - rates * lines.length
        self.log_likelihood_ = float(unit * weight[lines.row] @ terms)
        self.time_range_ = (0.0, float(time.max()))
        return self

    def summary(self) -> pd.DataFrame:
        """Return the bins, with their events, time at risk and pooled hazard."""
        check_is_fitted(self)
        columns = {"start": self.edges_[:-1], "stop": self.edges_[1:], "events": self._events}
        return pd.DataFrame(columns | {"exposure": self._exposure, "hazard": self._pooled})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the held-out gain against the number of trees, and mark the number chosen."""
        check_is_fitted(self)
        if not len(self.validation_gain_):
            raise DataError("No subjects were held out. For curves, use plot_standardised.")
        ax = get_axes(ax)
        ax.plot(self.validation_gain_, **line_style(0))
        ax.axvline(self.n_iter_, color="0.4", linewidth=0.8)
        ax.set(xlabel="Trees", ylabel="Held-out gain in log-likelihood, per event")
        return ax

    def _subjects(self, X: Array, y: Array, weight: Array) -> tuple[Array, Array, float]:
        """Return the usable rows in an order of their own values, their weights, and the unit."""
        time, event, entry = right_censored(y)
        rows = np.flatnonzero((weight > 0) & ever_at_risk(y))
        if not len(rows):
            raise DataError("Every row that is ever at risk has a weight of zero.")
        mixed = pd.util.hash_pandas_object(pd.DataFrame(X), index=False).to_numpy()
        keys = [weight, mixed, event, time if entry is None else entry, time]
        rows = rows[np.lexsort([key[rows] for key in keys])]
        weight = weight[rows]
        if are_counts(weight, self.weight_kind):
            few = weight.sum() <= _MOST_WRITTEN
            pieces = weight if few else np.ceil(weight * _PIECES / weight.sum())
            index, weight = split_counts(weight, pieces)
            return rows[index], weight, 1.0
        if self.weight_kind == "counts":
            message = (
                "sample_weight has fractions, so it is scaled to a mean of 1, not read as counts. "
                'Set weight_kind="survey" to say so, or give whole numbers.'
            )
            warn(DataWarning(message))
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
            raise DataError(
                f"Among {len(order)} sample{'s' * (len(order) > 1)}, too few have an event to hold "
                "some out. Use a simpler model, or validation_fraction=None and a small max_iter."
            )
        return held

    def _grow(
        self,
        X: Array,
        lines: Exposures,
        weight: Array,
        held: Array | None,
        rng: np.random.Generator,
    ) -> None:
        expected = self._pooled[lines.bin] * lines.length
        leaf, rate = self.min_samples_leaf, self.learning_rate
        booster = HistGradientBoostingRegressor(
            loss="poisson",
            learning_rate=np.clip(0.05 * np.cbrt(len(X) / 5000), 0.05, 0.3)
            if rate is None
            else rate,
            max_iter=self.max_iter,
            max_depth=self.max_depth,
            min_samples_leaf=int(np.clip(len(expected) // 50, 5, 100)) if leaf is None else leaf,
            l2_regularization=self.l2_regularization,
            max_features=float(self.max_features),
            categorical_features=list(range(len(self._coded))) or None,
            monotonic_cst=self._constraints(),
            early_stopping=held is not None,
            n_iter_no_change=self.n_iter_no_change,
            random_state=int(rng.integers(2**31)),
        )

        def data(chosen: Any) -> tuple[Array, Array, Array]:
            row = lines.row[chosen]
            features = np.column_stack([X, np.zeros(len(X))])[row]
            features[:, -1] = lines.bin[chosen]
            return features, lines.event[chosen] / expected[chosen], weight[row] * expected[chosen]

        n_trees, self.validation_gain_, settled = self.max_iter, np.zeros(0), True
        if held is not None:
            kept = dict(
                zip(("X_val", "y_val", "sample_weight_val"), data(held[lines.row]), strict=True)
            )
            scores = booster.fit(*data(~held[lines.row]), **kept).validation_score_
            self.validation_gain_, n_trees = scores - scores[0], int(np.argmax(scores))
            settled = booster.n_iter_ < self.max_iter
            del kept
        self._trees: tuple[Array, ...] | None = None
        self._booster, self._constant = None, 0.0
        if n_trees:
            booster.set_params(max_iter=n_trees, early_stopping=False).fit(*data(slice(None)))
            if copied := copy_trees(booster, X[:: len(X) // 300 + 1], len(self._pooled)):
                self._trees, self._constant = tuple(copied[0]), copied[1]
            else:
                self._booster = booster
        advice = (
            "Raise max_iter or learning_rate. If rows are repeated or related, give cluster; if "
            'whole weights are not counts, set weight_kind="survey".'
        )
        self._record_convergence(settled, n_trees, advice)

    def _constraints(self) -> list[int] | None:
        given, names = self.monotonic_cst, self._encoding.columns
        if given is None:
            return None
        if isinstance(given, Mapping):
            if unknown := [repr(name) for name in given if name not in names]:
                raise ValueError(f"monotonic_cst names {list_some(unknown)}, which X lacks.")
            given = [given.get(name, 0) for name in names]
        signs = np.asarray(given)
        if signs.shape != (len(names),) or not np.isin(signs, (-1, 0, 1)).all():
            raise ValueError("monotonic_cst must give −1, 0 or 1 for each column of X.")
        if (factors := (signs != 0) & np.isin(range(len(names)), self._coded)).any():
            raise ValueError(f"A factor has no direction: see {name_columns(names, factors)}.")
        return [*signs[self._order()].tolist(), 0]

    def _check_covariates(self, X: Any, *, reset: bool) -> Array:
        X = self._encode(X, reset=reset, allow_missing=True)
        if (wrong := np.isinf(X)).any():
            where = name_columns(self._encoding.columns, wrong.any(axis=0))
            raise DataError(f"X is infinite in {{rows}}, in {where}.", wrong.any(axis=1))
        return X

    def _columns_to_code(self, table: Table) -> tuple[int, ...]:
        found = Encoding.learn(table)
        sizes = np.array([len(levels or ()) for levels in found.levels])
        if (sizes > _MOST_LEVELS).any():
            where = name_columns(found.columns, sizes > _MOST_LEVELS)
            raise DataError(f"X has over {_MOST_LEVELS} levels in {where}. Pool the rare ones.")
        return tuple(
            j for j, own in enumerate(found.levels) if own and not isinstance(own[0], bool)
        )

    def _order(self) -> Array:
        """Return the columns with the factors first, which is the trees' own order."""
        return np.argsort(~np.isin(range(self.n_features_in_), self._coded), kind="stable")

    def _features(self, X: Array) -> Array:
        """Number each column's bins or levels from 0. A level that was not fitted is missing."""
        X = X[:, self._order()]
        for j, cuts in enumerate(self._cuts):
            known = np.isin(X[:, j], cuts) if j < len(self._coded) else ~np.isnan(X[:, j])
            X[:, j] = np.where(known, np.searchsorted(cuts, X[:, j]), np.nan)
        return X

    def _rates(self, features: Array) -> Array:
        bins = len(self._pooled)
        if self._booster is not None:
            return self._pooled * np.exp(log_ratios(self._booster, features, bins))
        if self._trees is None:
            return np.tile(self._pooled, (len(features), 1))
        return self._pooled * np.exp(Trees(*self._trees).total(features, bins) + self._constant)

    def _rows(self, X: Array) -> Array:
        """Return each row's hazard in each bin."""
        return self._rates(self._features(X))

    def _reached(self, rows: Array) -> Array:
        spent = rows * np.diff(self.edges_)
        return np.cumsum(spent, axis=1) - spent

    def _cumulative_hazard(self, rows: Array, times: Array) -> Array:
        bins = np.searchsorted(self.edges_[1:-1], times)
        reached, rate = (np.take_along_axis(v, bins, 1) for v in (self._reached(rows), rows))
        return reached + rate * np.maximum(times - self.edges_[bins], 0)

    def _inverse_hazard(self, rows: Array, levels: Array) -> Array:
        reached = self._reached(rows)
        bins = (reached[:, None, 1:] < levels[:, :, None]).sum(axis=2)
        reached, rate = (np.take_along_axis(v, bins, 1) for v in (reached, rows))
        return self.edges_[bins] + (levels - reached) / rate

    def _knots(self, rows: Array) -> Array:
        return self.edges_[None]
