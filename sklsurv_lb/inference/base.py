"""What the tests share: input validation, the result's table, and pairwise comparisons."""

from itertools import combinations
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._utils.choices import WEIGHT_KINDS
from .._utils.messages import define
from .._utils.messages.entry import fact
from .._utils.stored import Stored
from .._utils.typing import Array
from ..diagnostics.length_bias import check_length_bias
from ..exceptions import DataError, DataWarning, Remedy, collect_warnings, notice, warn, within
from ..inputs.calls import (
    explain_slips,
    refuse_events_as_times,
    refuse_target_as_groups,
    refuse_times_as_groups,
)
from ..inputs.labels import warn_of_blank_label
from ..inputs.validation import check_aligned, check_labels, check_option
from ..resampling import Draws, Task, block_size, resample
from ..target import Accepts, Outcome
from ..target.grouping import Grouping
from ..uncertainty import Correction, SamplingUnits
from ..uncertainty.contrasts import difference_limits as difference_limits
from .contrasts import ADJUSTMENTS, ALTERNATIVES, adjust_p_values
from .result import HypothesisResult
from .weights import on_rows, read_weights, write_out

define(
    "test_takes_no_clusters",
    "{method} takes rows to be independent, and cannot allow for clusters or sampling strata.",
    Remedy("Use {use}.", use=fact("alternatives")),
)

_BUILD_A_TARGET = Remedy(
    "Times and events go together in one target: y = make_target(time, event, entry).",
    use=("make_target",),
)
define("in_pair_of_groups", "For {first!r} against {second!r}:")
define(
    "test_takes_one_sample",
    "{method} takes one sample and no groups: call fit(y).",
    _BUILD_A_TARGET,
    python_only=True,
)
define("single_group", "There is a single group, {label!r}: a test needs two.")
define(
    "every_row_is_a_group",
    "Every row is a group of its own. Are {arg.groups} and {arg.y} swapped?",
    _BUILD_A_TARGET,
)
define("one_sided_needs_two_groups", "A one-sided alternative needs exactly two groups.")
define(
    "test_needs_two_groups",
    "{method} compares exactly two groups, but these are {labels:quoted}.",
    "Keep two at a time.",
    Remedy("Or use {use}.", use=fact("alternatives")),
)
define("group_never_at_risk", "Nobody in the group {label!r} is ever at risk.")
define(
    "rounding_too_coarse_to_test",
    "Times are rounded to steps of {step:.3g}, which is so coarse beside follow-up that the "
    "test cannot tell, and gives no p-value.",
    "Use finer times if you have them.",
)


class HypothesisTest(Stored):
    """Base class of the tests: ``fit`` fits the null model, and ``test`` gives the result.

    A subclass declares ``accepts`` and ``_kind``, and supplies `_fit_outcome` and ``test``. By
    default its outcome has a row for each subject, with any counts written out. If it sets
    ``_uses_weights``, the outcome has the rows of positive weight, with their weights. If its
    ``accepts`` has ``clusters``, it takes its variance from ``_units``.

    Attributes
    ----------
    accepts : Accepts
        The kinds of target that the test takes, and what it assumes of the sampling.
    """

    accepts: Any = Accepts()
    _kind: ClassVar[str] = "other"  # the result's `kind`
    _uses_weights: ClassVar[bool] = False

    # The fitted data are stored as plain arrays, which is the form that pickles have always had.
    _y: Array
    _weight: Array | None = None
    _rows: Array | None = None  # the user's row for each of the outcome's, if weights were given
    _n_given = 0
    _survey = False
    _strata: Array | None = None
    _grouping: Grouping | None = None
    _design_effect = 1.0  # of the grouping, on a statistic that took rows to be independent

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        explain_slips(cls)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_y")

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if state.get("_cluster") is not None:  # release 0.3.0
            self._grouping = Grouping.of_clusters(state["_cluster"])

    def _fit_outcome(self, outcome: Outcome) -> None:
        """Check the options, and fit the null model to an outcome of an accepted kind."""
        raise NotImplementedError

    @property
    def _outcome(self) -> Outcome:
        """The outcome that was fitted."""
        weight = np.ones(len(self._y)) if self._weight is None else self._weight
        return Outcome(self._y, weight, self._grouping)

    @property
    def _weight_kind(self) -> str | None:
        """What the weights are, or None for a test that takes only counts."""
        return getattr(self, "weight_kind", None)

    def _units(self, outcome: Outcome | None = None) -> SamplingUnits:
        """Return what is independent among the rows: by default, those that were fitted."""
        outcome = self._outcome if outcome is None else outcome
        return SamplingUnits.of(outcome, WEIGHT_KINDS[self._survey])

    def _with_clusters(self) -> tuple[str, ...]:
        """Name what asks the same question, and allows for clusters."""
        return ()

    def _forget_fit(self) -> None:
        """Become unfitted, so that a fit that fails does not leave the last one's result."""
        if hasattr(self, "_y"):
            del self._y

    def _read_outcome(
        self, y: Any, sample_weight: Any, cluster: Any, sampling_strata: Any
    ) -> Outcome:
        """Return the rows that take part, and record which of the user's rows they are."""
        outcome = Outcome.of(y)
        weight = read_weights(sample_weight, len(outcome), self._weight_kind)
        outcome = Outcome.of(outcome, weight, cluster, sampling_strata)
        is_grouped = outcome.cluster is not None or outcome.sampling_strata is not None
        if is_grouped and not self.accepts.clusters:
            name = type(self).__name__
            alternatives = self._with_clusters()
            raise DataError(
                notice("test_takes_no_clusters", method=name, alternatives=alternatives)
            )
        self._n_given = len(outcome)
        self._survey = SamplingUnits.of(outcome, self._weight_kind or "counts").is_survey
        self._design_effect = 1.0
        self._rows = None
        self._weight = None
        if weight is None and (outcome.weight == 1).all():
            return outcome
        if not self._uses_weights:
            self._rows = write_out(outcome.weight)
            return outcome.take(self._rows).with_weight(np.ones(len(self._rows)))
        self._rows = np.flatnonzero(outcome.weight)
        self._weight = outcome.weight[self._rows]
        return outcome.take(self._rows)

    def _finish_fit(self, outcome: Outcome) -> Self:
        self._grouping = outcome.grouping
        with on_rows(self._rows):
            self.accepts.check(outcome, self)
            if not self.accepts.start_stop:
                outcome.warn_of_undeclared_pieces(type(self).__name__)
            self._fit_outcome(outcome)
        self._y = outcome.y
        return self

    def _subjects(self, outcome: Outcome) -> Array:
        """Return how many sampled subjects each row stands for."""
        return np.ones(len(outcome)) if self._survey else outcome.weight

    def _to_given_rows(self, values: Array) -> Array:
        """Turn a value for each fitted row into one for each of the user's; NaN for no weight."""
        if self._rows is None:
            return values
        given = np.full(self._n_given, np.nan)
        given[self._rows] = values
        return given

    def _to_fitted_rows(self, values: Array) -> Array:
        """Turn a value for each of the user's rows into one for each fitted row."""
        return values if self._rows is None else values[self._rows]

    def _copy_without_checks(self) -> Self:
        """Return an unfitted copy that does not check the sampling assumption again."""
        copy = clone(self)
        if self.accepts.assumes_length_bias:
            copy.set_params(check_assumptions=False)
        return copy

    def _resample(self, task: Task, max_block: int = 100) -> Draws:
        """Run a task ``n_resamples`` times, with the test's own seed and workers."""
        block = block_size(len(self._y), max_block)
        return resample(
            task, self.n_resamples, block, self.random_state, self.n_jobs, self.progress
        )

    def _result(
        self,
        method: str,
        statistic: float,
        *,
        p_value: float | None = None,
        df: int | None = None,
        z: float | None = None,
        columns: dict[str, Any] | None = None,
        kind: str | None = None,
        correction: Correction | None = None,
        **fields: Any,
    ) -> HypothesisResult:
        """Build the result, with further ``columns`` for its table and further ``fields``.

        Without ``p_value``, that comes from the normal distribution of ``z`` if there is one, and
        otherwise from the chi-square distribution. With few clusters it has the ``correction``,
        which is by default the whole sample's.
        """
        alternative = getattr(self, "alternative", "two-sided")
        units = self._units()
        correction = units.correction(df or 1) if correction is None else correction
        if self._design_effect > 1:
            statistic /= self._design_effect
            z = None if z is None else z / np.sqrt(self._design_effect)
        if units.is_grouped and isinstance(self, OneSampleTest):
            p_value = correction.joint_p_value(statistic, df)
            method += ", allowing for clusters"
        elif p_value is None and z is None:
            p_value = correction.joint_p_value(statistic, df)
        elif p_value is None:
            p_value = correction.p_value(z, alternative)
        if correction:
            method += f", {correction}"
        table = self._count_columns()
        for name, values in (columns or {}).items():
            table[name] = np.asarray(values).tolist()
        return HypothesisResult(
            type(self).__name__,
            method,
            float(statistic),
            float(p_value),
            df,
            None if z is None else float(z),
            alternative,
            _columns=table,
            kind=kind or self._kind,
            stratified=self._strata is not None,
            **fields,
        )

    def _count_columns(self) -> dict[str, list[Any]]:
        """Return the label, the size and the number of events of each group."""
        labels, codes = self._labels_and_codes()
        outcome = self._outcome
        subjects = self._subjects(outcome)
        events = subjects * self._counted_events(outcome)
        if outcome.subject is not None:  # a subject counts once in each group that it is in
            firsts = np.unique(outcome.subject * len(labels) + codes, return_index=True)[1]
            subjects = np.bincount(firsts, subjects[firsts], len(outcome))
        return {
            "group": labels,
            "n": [int(n) for n in np.bincount(codes, subjects)],
            "events": [int(n) for n in np.bincount(codes, events)],
        }

    def _labels_and_codes(self) -> tuple[list[Any], Array]:
        return ["all"], np.zeros(len(self._y), int)

    def _counted_events(self, outcome: Outcome) -> Array:
        """Mark the rows that the result's table counts as events."""
        return outcome.event


class OneSampleTest(HypothesisTest):
    """A test on one sample."""

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Check the data and fit the null model, as ``fit(y)`` or ``fit(None, y)``.

        Parameters
        ----------
        X : target or None
            The target, unless that is given as ``y``. There are no covariates.
        y : target of shape (n_rows,), optional
            The outcomes, as from `make_target`.
        sample_weight : array-like of shape (n_rows,), optional
            The number of subjects that each row stands for, or sampling weights where the test
            has ``weight_kind="survey"``.
        cluster : array-like of shape (n_rows,), optional
            Labels of rows that need not be independent. A test that cannot allow for them refuses
            them, and names one that can.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted test. Call ``test()`` for the result.
        """
        self._forget_fit()
        if X is not None and y is not None:
            raise DataError(notice("test_takes_one_sample", method=type(self).__name__))
        target = X if y is None else y
        check_aligned(
            y=target, sample_weight=sample_weight, cluster=cluster, sampling_strata=sampling_strata
        )
        outcome = self._read_outcome(target, sample_weight, cluster, sampling_strata)
        self._units(outcome).checked_correction()
        return self._finish_fit(outcome)


class GroupTest(HypothesisTest):
    """A test that compares groups."""

    alternative: str

    def fit(
        self,
        groups: Any,
        y: Any,
        *,
        sample_weight: Any = None,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        """Check the data and fit the null model.

        Parameters
        ----------
        groups : array-like of shape (n_rows,)
            Each row's group. Their order, in ``groups_``, is a categorical's own and otherwise
            sorted.
        y : target of shape (n_rows,)
            The outcomes, from `make_target` or, if the test takes them, another of the builders.
        sample_weight : array-like of shape (n_rows,), optional
            The number of subjects that each row stands for, or sampling weights where the test
            has ``weight_kind="survey"``.
        cluster : array-like of shape (n_rows,), optional
            Labels of rows that need not be independent. A test that cannot allow for them refuses
            them, and names one that can.
        sampling_strata : array-like of shape (n_rows,), optional
            Labels of the strata within which the clusters, or else the subjects, were sampled.

        Returns
        -------
        self
            The fitted test. Call ``test()`` for the result.
        """
        return self._fit_groups(groups, y, None, sample_weight, cluster, sampling_strata)

    def test(self) -> HypothesisResult:
        """Test that the groups do not differ.

        Returns
        -------
        HypothesisResult
        """
        raise NotImplementedError

    def pairwise(self, adjust: str | None = "holm") -> pd.DataFrame:
        """Test each pair of groups on its own rows.

        Parameters
        ----------
        adjust : {"holm", "bonferroni", "fdr"} or None, default="holm"
            The correction for multiple testing. "fdr" is Benjamini and Hochberg's.

        Returns
        -------
        pandas.DataFrame
            ``statistic``, ``z``, ``p_value`` and ``p_adjusted``, indexed by the ``first`` and the
            ``second`` group. A test that estimates an effect gives that too.
        """
        check_is_fitted(self)
        if adjust is not None:
            check_option("adjust", adjust, ADJUSTMENTS)
        pairs = list(combinations(range(len(self.groups_)), 2))
        table = pd.DataFrame(self._compare_pairs(pairs))
        table["first"] = [self.groups_[i] for i, _ in pairs]
        table["second"] = [self.groups_[j] for _, j in pairs]
        table["p_adjusted"] = adjust_p_values(table["p_value"].to_numpy(), adjust)
        return table.set_index(["first", "second"])

    def _fit_groups(
        self,
        groups: Any,
        y: Any,
        strata: Any,
        sample_weight: Any,
        cluster: Any = None,
        sampling_strata: Any = None,
    ) -> Self:
        self._forget_fit()
        check_option("alternative", self.alternative, ALTERNATIVES)
        check_aligned(
            groups=groups,
            y=y,
            strata=strata,
            sample_weight=sample_weight,
            cluster=cluster,
            sampling_strata=sampling_strata,
        )
        refuse_target_as_groups(groups)
        refuse_events_as_times(y)
        outcome = self._read_outcome(y, sample_weight, cluster, sampling_strata)
        codes, labels = check_labels(groups, self._n_given)
        warn_of_blank_label(codes, labels, "groups")
        self._codes, present = _renumber(self._to_fitted_rows(codes))
        self.groups_ = [labels[code] for code in present]
        self._strata = None
        if strata is not None:
            stratum_codes, names = check_labels(strata, self._n_given, "strata")
            warn_of_blank_label(stratum_codes, names, "strata")
            self._strata, _ = _renumber(self._to_fitted_rows(stratum_codes))
        outcome = outcome.with_covariates(self._codes, self._strata)

        n_groups = len(self.groups_)
        n_subjects = self._subjects(outcome).sum()
        if n_groups < 2:
            raise DataError(notice("single_group", label=self.groups_[0]))
        if n_groups == n_subjects and n_groups > 2:
            raise DataError(notice("every_row_is_a_group"))
        if n_groups > n_subjects / 2:
            refuse_times_as_groups(self.groups_, y)
        if n_groups > 2 and self.alternative != "two-sided":
            raise DataError(notice("one_sided_needs_two_groups"))
        return self._finish_fit(outcome)

    def _with_clusters(self) -> tuple[str, ...]:
        return ("DifferenceTest",)

    def _compare_pairs(self, pairs: list[tuple[int, int]]) -> list[dict[str, Any]]:
        """Return the figures of `pairwise` for each pair of group codes, by refitting."""
        return [self._refit_pair(i, j) for i, j in pairs]

    def _refit_pair(self, i: int, j: int) -> dict[str, Any]:
        first = self.groups_[i]
        second = self.groups_[j]
        rows = (self._codes == i) | (self._codes == j)
        labels = pd.Categorical.from_codes((self._codes[rows] == j).astype(int), [first, second])
        keywords = {} if self._strata is None else {"strata": self._strata[rows]}
        pair = self._outcome.group(rows, is_linked=self._outcome.sampling_strata is not None)
        try:
            with collect_warnings() as caught:
                result = self._copy_without_checks().fit(labels, pair, **keywords).test()
        except DataError as error:
            raise within(error, notice("in_pair_of_groups", first=first, second=second)) from None
        for warning in caught:
            if not warning.notice.rows:  # fit has already named those, by their true positions
                warn(warning)
        return {"statistic": result.statistic, "z": result.z, "p_value": result.p_value}

    def _check_length_bias(
        self, outcome: Outcome, *alternatives: str, entry_cdf: Any = None
    ) -> None:
        """Warn if the test assumes length bias, and the entry times clearly contradict it."""
        if self.accepts.assumes_length_bias and self.check_assumptions:
            check_length_bias(
                outcome,
                type(self).__name__,
                alternatives,
                survey=self._survey,
                entry_cdf=entry_cdf,
                codes=self._codes,
            )

    def _require_two_groups(self, *alternatives: str) -> None:
        if len(self.groups_) != 2:
            raise DataError(
                notice(
                    "test_needs_two_groups",
                    method=type(self).__name__,
                    labels=self.groups_,
                    alternatives=alternatives,
                )
            )

    def _rows_at_risk(self, outcome: Outcome) -> Array:
        """Mark the rows that are ever at risk, refusing a group that has none."""
        at_risk = outcome.ever_at_risk()
        for label, count in zip(self.groups_, np.bincount(self._codes, at_risk), strict=True):
            if not count:
                raise DataError(notice("group_never_at_risk", label=label))
        return at_risk

    def _labels_and_codes(self) -> tuple[list[Any], Array]:
        return list(self.groups_), self._codes


def warn_if_cannot_tell(statistic: float, step: float) -> None:
    """Say why a test on entry times, which were rounded to this step, has a statistic of NaN."""
    if np.isnan(statistic):
        warn(DataWarning(notice("rounding_too_coarse_to_test", step=step)))


def _renumber(codes: Array) -> tuple[Array, Array]:
    """Number the codes that occur from 0, and return them with the old code of each."""
    present = np.bincount(codes) > 0
    return (np.cumsum(present) - 1)[codes], np.flatnonzero(present)
