"""What the tests share: input checks, the chi-square p-value, and pairwise comparisons."""

from itertools import combinations
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import special, stats
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._utils.stored import Stored
from .._utils.typing import Array
from ..exceptions import DataError, collect_warnings, list_some, warn
from ..inputs.calls import HOW_TO_BUILD, refuse_events_as_times, refuse_times_as_groups
from ..inputs.validation import check_aligned, check_labels, check_option
from ..resampling import Draws, Task, block_size, resample
from ..target import check_target, is_event, refuse_fields
from .result import HypothesisResult
from .weights import on_rows, read_weights, write_out

ALTERNATIVES = ("two-sided", "greater", "less")


class HypothesisTest(Stored):
    """``fit`` checks the data and fits the null model; ``test`` gives the result.

    A subclass's ``_prepare`` is handed a row for each subject, with any counts written out. One
    that sets ``_takes_weights`` is handed the rows of positive weight, and reads `_weights`.
    """

    _kind: ClassVar[str] = "other"
    _takes_weights: ClassVar[bool] = False
    _takes: ClassVar[tuple[str, ...]] = ()  # "cutoff" or "cause", if the test allows for it
    _rows: Array | None = None  # the user's row for each of ours, where weights were given
    _weight: Array | None = None
    _n_given = 0
    _survey = False

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_y")

    def _check_target(self, y: Any) -> Array:
        return refuse_fields(check_target(y), type(self).__name__, self._takes)

    def _take_rows(self, n: int, sample_weight: Any) -> Array | slice:
        """Read the weights of the user's ``n`` rows, and return the rows that take part."""
        kind = getattr(self, "weight_kind", None)
        weight = read_weights(sample_weight, n, kind)
        self._rows, self._weight, self._n_given, self._survey = None, None, n, kind == "survey"
        if weight is None:
            return slice(None)
        self._rows = np.flatnonzero(weight) if self._takes_weights else write_out(weight)
        if self._takes_weights:
            self._weight = weight[self._rows]
        return self._rows

    def _fit_rows(self, y: Array) -> Self:
        on_rows(self._rows, self._prepare, y)
        self._y = y
        return self

    def _prepare(self, y: Array) -> None:
        raise NotImplementedError

    def _weights(self, n: int) -> Array:
        return np.ones(n) if self._weight is None else self._weight

    def _subjects(self, n: int) -> Array:
        """Return how many sampled subjects each of our rows stands for."""
        return np.ones(n) if self._survey else self._weights(n)

    def _by_given_row(self, values: Array) -> Array:
        """Turn a value for each of our rows into one for each of the user's; NaN for no weight."""
        if self._rows is None:
            return values
        given = np.full(self._n_given, np.nan)
        given[self._rows] = values
        return given

    def _by_own_row(self, values: Array) -> Array:
        return values if self._rows is None else values[self._rows]

    def _resample(self, task: Task, block: int, random_state: Any = None) -> Draws:
        seed = self.random_state if random_state is None else random_state
        return resample(task, self.n_resamples, block, seed, self.n_jobs, self.progress)

    def _block_size(self, most: int = 100) -> int:
        return block_size(len(self._y), most)

    def _result(
        self,
        method: str,
        statistic: float,
        *,
        p_value: float | None = None,
        df: int | None = None,
        z: float | None = None,
        columns: dict[str, Any] | None = None,
        **resampling: Any,
    ) -> HypothesisResult:
        """Build the result. Without ``p_value`` it comes from the chi-square or normal law."""
        alternative = getattr(self, "alternative", "two-sided")
        if p_value is None:
            p_value = special.chdtrc(df, statistic) if z is None else normal_p_value(z, alternative)
        own = {name: np.asarray(values).tolist() for name, values in (columns or {}).items()}
        resampling.setdefault("kind", self._kind)
        if resampling.get("n_resamples"):
            resampling.setdefault("calibration", "bootstrap")
        return HypothesisResult(
            type(self).__name__,
            method,
            float(statistic),
            float(p_value),
            df,
            None if z is None else float(z),
            alternative,
            _columns=self._group_columns() | own,
            cause=getattr(self, "cause", None),
            stratified=getattr(self, "_strata", None) is not None,
            **resampling,
        )

    def _group_columns(self) -> dict[str, list[Any]]:
        return self._count_columns(["all"], np.zeros(len(self._y), int))

    def _count_columns(self, labels: list[Any], codes: Array) -> dict[str, list[Any]]:
        subjects = self._subjects(len(codes))
        return {
            "group": labels,
            "n": [int(n) for n in np.bincount(codes, subjects)],
            "events": [int(n) for n in np.bincount(codes, subjects * self._is_event())],
        }

    def _is_event(self) -> Array:
        return is_event(self._y)


class OneSampleTest(HypothesisTest):
    """A test on one sample."""

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Check the data and fit the null model, as ``fit(y)`` or ``fit(None, y)``.

        ``sample_weight`` counts the subjects that each row stands for.
        """
        self.__dict__.pop("_y", None)
        if X is not None and y is not None:
            raise DataError(
                f"{type(self).__name__} takes one sample and no groups: call fit(y). {HOW_TO_BUILD}"
            )
        check_aligned(y=X if y is None else y, sample_weight=sample_weight)
        y = self._check_target(X if y is None else y)
        return self._fit_rows(y[self._take_rows(len(y), sample_weight)])


class GroupTest(HypothesisTest):
    """A test that compares groups."""

    alternative: str
    _strata: Array | None = None

    def fit(self, groups: Any, y: Any, *, sample_weight: Any = None) -> Self:
        """Check the data and fit the null model.

        ``groups`` is any column of labels. Their order, in ``groups_``, is a categorical's own and
        otherwise sorted. ``sample_weight`` counts the subjects that each row stands for.
        """
        return self._fit_groups(groups, y, None, sample_weight)

    def _fit_groups(self, groups: Any, y: Any, strata: Any, sample_weight: Any) -> Self:
        self.__dict__.pop("_y", None)
        check_option("alternative", self.alternative, ALTERNATIVES)
        check_aligned(groups=groups, y=y, strata=strata, sample_weight=sample_weight)
        refuse_events_as_times(y)
        given, y = y, self._check_target(y)
        codes, labels = check_labels(groups, len(y))
        rows = self._take_rows(len(y), sample_weight)
        self._codes, present = _close_up(codes[rows])
        self.groups_ = [labels[code] for code in present]
        self._strata = None
        if strata is not None:
            self._strata = _close_up(check_labels(strata, len(y), "strata")[0][rows])[0]
        subjects = self._subjects(len(self._codes)).sum()
        if len(self.groups_) < 2:
            raise DataError(f"There is a single group, {self.groups_[0]!r}: a test needs two.")
        if len(self.groups_) == subjects > 2:
            raise DataError(
                f"Every row is a group of its own. Are groups and y swapped? {HOW_TO_BUILD}"
            )
        if len(self.groups_) > subjects / 2:
            refuse_times_as_groups(self.groups_, given)
        if len(self.groups_) > 2 and self.alternative != "two-sided":
            raise DataError("A one-sided alternative needs exactly two groups.")
        return self._fit_rows(y[rows])

    def test(self) -> HypothesisResult:
        """Return the statistic and its p-value."""
        raise NotImplementedError

    def pairwise(self, adjust: str | None = "holm") -> pd.DataFrame:
        """Test each pair of groups on its own rows.

        ``adjust`` is ``"holm"``, ``"bonferroni"``, ``"fdr"`` (Benjamini and Hochberg) or None.
        """
        check_is_fitted(self)
        if adjust is not None:
            check_option("adjust", adjust, ("holm", "bonferroni", "fdr"))
        table = pd.DataFrame(self._pair_rows()).set_index(["first", "second"])
        return table.assign(p_adjusted=_adjust(table["p_value"].to_numpy(), adjust))

    def _pair_rows(self) -> list[dict[str, Any]]:
        rows = []
        for i, j in combinations(range(len(self.groups_)), 2):
            chosen = (self._codes == i) | (self._codes == j)
            pair = {"first": self.groups_[i], "second": self.groups_[j]}
            labels = pd.Categorical.from_codes(1 * (self._codes[chosen] == j), list(pair.values()))
            columns = {"strata": self._strata, "sample_weight": self._weight}
            carried = {name: v[chosen] for name, v in columns.items() if v is not None}
            try:
                with collect_warnings() as caught:
                    result = unchecked(self).fit(labels, self._y[chosen], **carried).test()
            except DataError as error:
                raise DataError(
                    f"For {pair['first']!r} against {pair['second']!r}: {error}"
                ) from None
            for warning in caught:
                if not getattr(warning, "rows", None):  # fit has named those, by their true places
                    warn(warning)
            rows.append(pair | {k: getattr(result, k) for k in ("statistic", "z", "p_value")})
        return rows

    def _need_two_groups(self, advice: str) -> None:
        if len(self.groups_) != 2:
            name, found = type(self).__name__, list_some([repr(g) for g in self.groups_])
            raise DataError(f"{name} compares exactly two groups, but these are {found}. {advice}.")

    def _refuse_empty_groups(self, used: Array) -> None:
        for label, count in zip(self.groups_, np.bincount(self._codes, used), strict=True):
            if not count:
                raise DataError(f"Nobody in the group {label!r} is ever at risk.")

    def _group_columns(self) -> dict[str, list[Any]]:
        return self._count_columns(list(self.groups_), self._codes)


def _close_up(codes: Array) -> tuple[Array, Array]:
    """Number the codes that occur from 0, and return them with the old code of each."""
    present = np.bincount(codes) > 0
    return (np.cumsum(present) - 1)[codes], np.flatnonzero(present)


def unchecked(test: Any) -> Any:
    """Return an unfitted copy of a test that does not check for length bias again."""
    copy = clone(test)
    return copy.set_params(check_assumptions=False) if hasattr(copy, "check_assumptions") else copy


def normal_p_value(z: Any, alternative: str) -> Any:
    """Return the p-value of a standard normal z."""
    if alternative == "two-sided":
        return 2 * special.ndtr(-np.abs(z))
    return special.ndtr(-z if alternative == "greater" else z)


def _adjust(p: Array, method: str | None) -> Array:
    if method == "holm":
        order = np.argsort(p)
        stepped = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
        return np.minimum(stepped, 1)[np.argsort(order)]
    if method == "fdr":
        return stats.false_discovery_control(p)
    return np.minimum(p * len(p), 1) if method == "bonferroni" else p


def difference_limits(own: Any, base: Any) -> tuple[float, float, float]:
    """Return a difference and its limits, from two independent estimates and their own limits.

    Each is (estimate, lower, upper). The result keeps their skew (Newcombe 1998).
    """
    (a, a_lower, a_upper), (b, b_lower, b_upper) = own, base
    gap = a - b
    return gap, gap - np.hypot(a - a_lower, b_upper - b), gap + np.hypot(a_upper - a, b - b_lower)
