"""The rows of a study, once they are read and checked."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import Lines, Notice
from ..target import Outcome


class Covariate(NamedTuple):
    """A term of the regression.

    Attributes
    ----------
    name : str
    values : numpy.ndarray of shape (n_rows,)
        Its numbers or, for a factor, its codes.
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
    line_noun, dropped, notes, warnings
        As in `Findings`.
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

    def __len__(self) -> int:
        return len(self.outcome)

    @property
    def y(self) -> Array:
        """The target."""
        return self.outcome.y

    @cached_property
    def first_event(self) -> Outcome:
        """The outcome without causes or cutoffs, and with no entry before onset."""
        return self.outcome.any_cause().ignoring_cutoff()

    @cached_property
    def observed_from(self) -> Array:
        """When each row came under observation: its entry, or 0."""
        return np.maximum(self.first_event.at_risk_from, 0)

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

    def reordered(self, order: Array) -> "Study":
        """Return the study with its rows in another order."""
        return replace(
            self,
            outcome=self.outcome.take(order),
            survey_weight=self.weight_of(order),
            codes=self.codes[order],
            covariates=[term._replace(values=term.values[order]) for term in self.covariates],
            strata=None if self.strata is None else self.strata[order],
            cluster=None if self.cluster is None else self.cluster[order],
            lines=self.lines[order],
        )
