"""The linear-rank engine: tests on the sums, by group, of one score for each row.

With centred scores c and group sums U, the permutation covariance of U is
Σc²/(n − 1) · Σ(z − z̄)(z − z̄)ᵀ, and U's quadratic form in it is (n − 1)/Σc² · Σ U_g²/n_g.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataError, notice
from ..inputs.validation import check_count, check_option
from ..resampling import tail_probability
from ..target import Accepts, ByOption, Outcome
from ..uncertainty.wald import quadratic_form
from .base import GroupTest
from .permutations import is_enumerable
from .result import HypothesisResult

METHODS = ("permutation", "bootstrap", "asymptotic", "robust")

define(
    "all_scores_equal",
    "Every row has the same score, so the groups cannot be told apart: all times may be tied, "
    "or there may be no events.",
)


def by_method(accepts: Accepts, *with_clusters: str) -> ByOption:
    """Declare a test that allows for clusters under these of its methods."""
    choices = {method: replace(accepts, clusters=method in with_clusters) for method in METHODS}
    return ByOption("method", choices)


class LinearRankTest(GroupTest):
    """A test on the groups' sums of scores. A subclass supplies the scores and a bootstrap.

    The groups' sums travel with the scores' variance, in one array: see `standardised_sums`.
    """

    _hazard_sign = 1.0  # −1 where the scores grow with survival
    method: str
    n_resamples: int
    scores_: Array

    def test(self) -> HypothesisResult:
        """Test that the groups have the same distribution of survival time.

        Returns
        -------
        HypothesisResult
            Its table has each group's ``score_sum``, the sum of its centred scores.
        """
        check_is_fitted(self)
        check_option("method", self.method, METHODS)
        scores, codes = self._scored_rows()
        scores = self._hazard_sign * scores
        observed = standardised_sums(scores, codes)
        if self.method == "bootstrap":
            return self._bootstrap(observed)
        if self.method == "robust":
            return self._robust(scores, codes)
        if self.method == "asymptotic":
            return self._result_from_sums("asymptotic", observed)
        check_count("n_resamples", self.n_resamples)
        sizes = self._sizes()
        ordered = np.sort(scores - scores.mean())  # so that row order cannot change a seeded result
        if is_enumerable(sizes.tolist(), self.n_resamples):
            sums = np.array(list(_all_sums(tuple(ordered), sizes.tolist())))
            return self._result_from_sums(
                "exact permutation", observed, _with_variance(sums, ordered), exact=True
            )
        draws = self._resample(partial(_permute, ordered, sizes), max_block=1000)
        return self._result_from_sums(
            "permutation", observed, _with_variance(draws.values, ordered)
        )

    def _robust(self, scores: Array, codes: Array) -> HypothesisResult:
        """Return the result with the variance of the rows' terms, summed within any clusters."""
        in_group = codes[:, None] == np.arange(1, len(self.groups_))
        terms = (in_group - in_group.mean(axis=0)) * (scores - scores.mean())[:, None]
        units = self._units().take(self._scored())
        sums = terms.sum(axis=0)
        df = len(sums)
        statistic = quadratic_form(sums, units.covariance(terms))
        if np.isnan(statistic) and units.correction(df).df:
            raise DataError(notice("test_without_information"))
        statistic = statistic if units.correction(df).df else np.nan
        z = float(np.sign(sums[0]) * np.sqrt(statistic)) if df == 1 else None
        return self._result(
            "robust variance by cluster" if units.is_grouped else "robust variance",
            statistic,
            correction=units.score_correction(df),
            df=df,
            z=z,
            columns=self._score_columns(),
        )

    def _with_clusters(self) -> tuple[str, ...]:
        return ("DifferenceTest", f'{type(self).__name__}("robust")')

    def _finish_fit(self, outcome: Outcome) -> Self:
        self._units(outcome).checked_correction(len(self.groups_) - 1)
        return super()._finish_fit(outcome)

    def _scored(self) -> Any:
        """Mark the fitted rows that take part."""
        return slice(None)

    def _set_scores(self, scores: Array, *, explained: bool = False) -> None:
        """Refuse scores that are all alike, unless a warning has ``explained`` why."""
        check_option("method", self.method, METHODS)
        if np.ptp(scores) < 1e-9 and explained:
            scores = np.zeros_like(scores)
        elif np.ptp(scores) < 1e-9:
            raise DataError(notice("all_scores_equal"))
        self.scores_ = self._to_given_rows(scores)

    def _scored_rows(self) -> tuple[Array, Array]:
        """Return the scores and group codes of the rows that take part."""
        return self._to_fitted_rows(self.scores_)[self._scored()], self._codes[self._scored()]

    def _sizes(self) -> Array:
        return np.bincount(self._scored_rows()[1])

    def _bootstrap(self, observed: Array) -> HypothesisResult:
        """Return the result by the subclass's bootstrap, given the `standardised_sums`."""
        raise NotImplementedError

    def _statistic(self, sums: Array) -> Array:
        """Reduce lines of `standardised_sums` to the statistic."""
        return (sums[..., :-1] ** 2 / self._sizes()).sum(axis=-1) / sums[..., -1]

    def _degrees_of_freedom(self) -> int | None:
        return len(self.groups_) - 1

    def _z(self, sums: Array) -> Array:
        """Return the second of two groups' sum, over its permutation standard error."""
        first, second = self._sizes()
        return sums[..., 1] / np.sqrt(sums[..., -1] * first * second / (first + second))

    def _score_columns(self) -> dict[str, Any]:
        return {"score_sum": standardised_sums(*self._scored_rows())[:-1]}

    def _result_from_sums(
        self,
        method: str,
        observed: Array,
        null: Array | None = None,
        n_failed: int = 0,
        *,
        exact: bool = False,
    ) -> HypothesisResult:
        """Build the result from the observed sums, and from those under the null if resampled."""
        statistic = float(self._statistic(observed))
        z = float(self._z(observed)) if len(self.groups_) == 2 else None
        df = self._degrees_of_freedom()
        if null is None:
            return self._result(method, statistic, df=df, z=z, columns=self._score_columns())
        null_statistics = self._statistic(null)
        if z is None or self.alternative == "two-sided":
            p_value = tail_probability(null_statistics, statistic, exact=exact)
        else:
            sign = 1 if self.alternative == "greater" else -1
            p_value = tail_probability(sign * self._z(null), sign * z, exact=exact)
        return self._result(
            method,
            statistic,
            p_value=p_value,
            df=df,
            z=z,
            columns=self._score_columns(),
            null_distribution=null_statistics,
            n_resamples=len(null) + n_failed,
            n_failed=n_failed,
            calibration=self.method,
        )


def standardised_sums(scores: Array, codes: Array) -> Array:
    """Return each group's sum of centred scores, followed by the scores' variance."""
    return _with_variance(np.bincount(codes, scores - scores.mean())[None], scores)[0]


def _with_variance(sums: Array, scores: Array) -> Array:
    # Rows that all score alike show no difference: the floor makes their statistic 0.
    return np.column_stack([sums, np.full(len(sums), max(scores.var(ddof=1), 1e-20))])


def _permute(scores: Array, sizes: Array, rng: np.random.Generator, size: int) -> Array:
    """Return the groups' sums in ``size`` random permutations, of shape (size, n_groups)."""
    shuffled = rng.permuted(np.broadcast_to(scores, (size, len(scores))), axis=1)
    return np.add.reduceat(shuffled, np.cumsum(sizes) - sizes, axis=1)


def _all_sums(scores: tuple[float, ...], sizes: list[int]) -> Iterator[tuple[float, ...]]:
    """Yield the group sums of every way to deal the scores into groups of these sizes."""
    if len(sizes) == 2:  # choosing the smaller group keeps a group of one linear in the rows
        total = sum(scores)
        for part in map(sum, combinations(scores, min(sizes))):
            yield (part, total - part) if sizes[0] <= sizes[1] else (total - part, part)
        return
    for chosen in map(set, combinations(range(len(scores)), sizes[0])):
        rest = tuple(score for i, score in enumerate(scores) if i not in chosen)
        for sums in _all_sums(rest, sizes[1:]):
            yield (sum(scores[i] for i in chosen), *sums)
