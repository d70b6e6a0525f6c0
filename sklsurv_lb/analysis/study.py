"""The rows of a study, once they are read and checked."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.messages.entry import set_option
from .._utils.typing import Array
from ..diagnostics.support import Support
from ..exceptions import DataError, Lines, Notice, notice
from ..target import Outcome
from .account import RowAccount
from .findings import JoinedRows
from .names import Names
from .origins import Origins
from .rate_files import ReferenceRates

_FOLLOWED = 0.9  # the quantile of a group's last times beyond which no default time lies

define("no_row_complete", "No row has every covariate, so there can be no regression.")
define(
    "covariate_constant_when_complete",
    "{column!r} is the same in all the rows that have every covariate.",
    set_option("Leave out of {arg.covariates} one that is often missing.", "covariates"),
)


class Covariate(NamedTuple):
    """A term of the regression.

    Attributes
    ----------
    name : str
    values : numpy.ndarray of shape (n_rows,)
        Its numbers or, for a factor, its codes. A missing one is NaN, or the code −1.
    levels : list of str or None
    reference : int
        The code of the level that the others are set against.
    """

    name: str
    values: Array
    levels: list[str] | None = None
    reference: int = 0

    @property
    def is_indicator(self) -> bool:
        """Whether it is 1 against 0, or true against false, and so keeps its own name."""
        levels = [level.casefold() for level in self.levels or []]
        return self.reference == 0 and levels in (["0", "1"], ["false", "true"])

    @property
    def reference_first(self) -> list[str]:
        """The levels in the order of the coding, which gives the first no coefficient."""
        levels = list(self.levels or [])
        if levels:
            levels.insert(0, levels.pop(self.reference))
        return levels

    @property
    def is_missing(self) -> Array:
        """Mark the rows without a value."""
        return np.isnan(self.values) if self.levels is None else self.values < 0

    def without_unused_levels(self) -> "Covariate":
        """Return it with only the levels that some row has. No value may be missing."""
        if self.levels is None:
            return self
        used, codes = np.unique(self.values, return_inverse=True)
        reference = int(np.argmax(used == self.reference))  # the first, if that one is unused
        return Covariate(self.name, codes, [self.levels[code] for code in used], reference)

    def column(self) -> Any:
        """Return it as a column of ``X``: numbers, or a categorical that an estimator codes."""
        if self.levels is None or self.is_indicator:
            return self.values
        factor = pd.Categorical.from_codes(self.values, self.levels)
        return factor.reorder_categories(self.reference_first)


@dataclass(frozen=True, eq=False)
class Study:
    """The usable rows: one for each subject, unless they have survey weights.

    Attributes
    ----------
    outcome : Outcome
    survey_weight : numpy.ndarray or None
    codes : numpy.ndarray of int
        Each row's group.
    labels : list of str
        The groups.
    reference : int
        The code of the group that the others are set against.
    covariates : list of Covariate
        The terms of the regression, the group among them.
    strata, cluster : numpy.ndarray of int, or None
    causes : list of str
        Those that compete, with the main one first.
    lines : numpy.ndarray of int
        The place of each row in the file.
    line_noun, dropped, notes, warnings, account, names
        As in `Findings`.
    subject : numpy.ndarray of int, or None
        Each row's subject, where the file has start-stop rows.
    joined : JoinedRows or None
    unjoined : Study or None
        The start-stop rows as they were, for the regression.
    origins : Origins or None
    rates : ReferenceRates or None
    """

    outcome: Outcome
    survey_weight: Array | None
    codes: Array
    labels: list[str]
    reference: int
    covariates: list[Covariate]
    strata: Array | None
    cluster: Array | None
    causes: list[str]
    lines: Array
    line_noun: str
    dropped: list[Notice]
    notes: list[Notice]
    warnings: list[Notice]
    account: RowAccount | None = None
    names: Names = field(default=Names())
    subject: Array | None = None
    joined: JoinedRows | None = None
    unjoined: "Study | None" = None
    origins: Origins | None = None
    rates: ReferenceRates | None = None

    def __len__(self) -> int:
        return len(self.outcome)

    @property
    def y(self) -> Array:
        """The target."""
        return self.outcome.y

    @cached_property
    def clustered(self) -> Outcome:
        """The outcome with its clusters."""
        return Outcome.of(self.outcome, cluster=self.cluster)

    def cluster_of(self, rows: Any) -> Array | None:
        """Return the clusters of some rows, if there are any."""
        return None if self.cluster is None else self.cluster[rows]

    @cached_property
    def first_event(self) -> Outcome:
        """The outcome without causes or cutoffs, and with no entry before onset.

        Uncertain onsets are at their midpoints, which serve only to describe the rows.
        """
        if self.outcome.needs_smooth_model:
            return self.outcome.at_midpoints()
        return self.outcome.any_cause().ignoring_cutoff()

    @cached_property
    def observed_from(self) -> Array:
        """When each row came under observation: its entry, or 0."""
        return np.maximum(self.first_event.at_risk_from, 0)

    @cached_property
    def support(self) -> Support:
        """When, and how thinly, each group is under observation."""
        return Support.of(self.first_event, self.codes, survey=self.survey_weight is not None)

    @cached_property
    def is_tiny(self) -> Array:
        """Mark the groups that are too small to set the times or to lead the finding."""
        is_tiny = np.ones(len(self.labels), bool)  # as is a group of whom nobody is ever at risk
        is_tiny[: len(self.support.is_tiny)] = self.support.is_tiny
        return is_tiny & ~is_tiny.all()

    @cached_property
    def followed_until(self) -> float:
        """A time up to which every group that is not tiny is followed, before its last few rows."""
        last = self.first_event.last_seen
        masks = compress(self.group_masks(), ~self.is_tiny)
        return min(float(np.quantile(last[rows], _FOLLOWED)) for rows in masks)

    @property
    def has_pieces(self) -> bool:
        """Whether some subject still has several rows, for a gap or a change of group."""
        return self.joined is not None and self.joined.has_pieces

    @property
    def entered_late(self) -> bool:
        """Whether any subject first came under observation after onset."""
        if self.subject is None:
            return self.first_event.entered_late
        first_rows = np.unique(self.subject, return_index=True)[1]
        return bool(self.observed_from[first_rows].any())

    def n_subjects(self, rows: Any = slice(None)) -> int:
        """Count the subjects of some rows."""
        if self.subject is None:
            return len(self.codes[rows])
        return len(np.unique(self.subject[rows]))

    @property
    def n_clusters(self) -> int:
        """The number of clusters, or 0 if none were given."""
        return 0 if self.cluster is None else int(self.cluster.max()) + 1

    def group_masks(self) -> list[Array]:
        """Return a mask of the rows of each group."""
        return [self.codes == code for code in range(len(self.labels))]

    def weight_of(self, rows: Any) -> Array | None:
        """Return the survey weights of some rows, if there are any."""
        return None if self.survey_weight is None else self.survey_weight[rows]

    def locate(self, problem: Notice, rows: Any = slice(None)) -> Notice:
        """Return a notice that a method gave about these ``rows``, with the file's lines."""
        if not problem.rows:
            return problem
        numbers = np.unique(self.lines[rows][list(problem.rows)])
        return replace(problem, rows=(), lines=Lines(tuple(numbers.tolist()), self.line_noun))

    def for_regression(self) -> "Study":
        """Return the rows, as they were before any were joined, that have every covariate."""
        study = self.unjoined or self
        incomplete = np.any([term.is_missing for term in study.covariates], axis=0)
        if not incomplete.any():
            return study
        if incomplete.all():
            raise DataError(notice("no_row_complete"))
        study = study.take(np.flatnonzero(~incomplete))
        covariates = [term.without_unused_levels() for term in study.covariates]
        for term in covariates:
            if np.ptp(term.values) == 0:
                raise DataError(notice("covariate_constant_when_complete", column=term.name))
        causes = [
            c for c in study.causes if study.outcome.for_cause(c, must_occur=False).event.any()
        ]
        return replace(study, covariates=covariates, causes=causes)

    def at_entry(self) -> "Study":
        """Return a row a person, with the group and covariates of their first piece.

        It runs from their first entry to their last exit.
        """
        if self.subject is None or not self.has_pieces:
            return self
        first = np.unique(self.subject, return_index=True)[1]
        y = self.y[np.append(first[1:], len(self)) - 1]
        y["entry"] = self.y["entry"][first]
        people = self.take(first)
        return replace(people, outcome=replace(people.outcome, y=y), joined=None)

    def without_tiny_groups(self) -> "Study":
        """Return the rows of the other groups, to be compared by themselves."""
        study = self.take(np.flatnonzero(~self.is_tiny[self.codes]))
        used, codes = np.unique(study.codes, return_inverse=True)
        return replace(study, codes=codes, labels=[self.labels[code] for code in used], reference=0)

    def take(self, order: Array) -> "Study":
        """Return the rows at these positions, with their clusters numbered from 0."""
        cluster = None
        if self.cluster is not None:
            cluster = np.unique(self.cluster[order], return_inverse=True)[1]
        return replace(
            self,
            outcome=self.outcome.take(order),
            survey_weight=self.weight_of(order),
            codes=self.codes[order],
            covariates=[term._replace(values=term.values[order]) for term in self.covariates],
            strata=None if self.strata is None else self.strata[order],
            cluster=cluster,
            subject=None if self.subject is None else self.subject[order],
            lines=self.lines[order],
        )
