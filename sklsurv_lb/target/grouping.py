"""`Grouping`: which rows were sampled together, as the pieces of a subject or in a cluster."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, Remedy, notice, warn
from ..inputs.labels import warn_of_blank_label
from ..inputs.validation import check_labels

define(
    "subject_in_two_clusters",
    "The pieces of one subject have different labels of {name}, in {rows}.",
    python_only=True,
)
define(
    "cluster_in_two_strata",
    "Cluster {cluster!r} has rows in several sampling strata, but a cluster is sampled from one.",
    Remedy(
        "If the labels of clusters begin afresh in each stratum, join the two, as with "
        "{setting}df.groupby([stratum, cluster]).ngroup().",
        argument="cluster",
    ),
)
define(
    "stratum_of_one_cluster",
    "There is only one {unit} in sampling {labels:named:stratum}, and a variance needs two.",
    "Merge such a stratum with one that is like it.",
)
define(
    "cluster_blank",
    "The label of the cluster is blank in {rows}. These rows are taken to be all one cluster.",
    "If they are unrelated, give each a label of its own.",
)


@dataclass(frozen=True, eq=False)
class Grouping:
    """The units that were sampled independently, where those are not simply the rows.

    Some of a sample's rows keep the whole sample's units, so that estimates from different parts
    of it can be set side by side.

    Attributes
    ----------
    unit : numpy.ndarray of shape (n_rows,)
        Each row's unit, as a code from 0.
    level : {"cluster", "subject", "row"}
        What a unit is. It is a row only where there are sampling strata.
    count : numpy.ndarray of shape (n_units,)
        The weight that the rows of each unit share. As a count, it stands for so many independent
        units. It is 1 for a cluster, which holds all the subjects that its rows stand for.
    stratum : numpy.ndarray of shape (n_units,) or None
        The code of each unit's sampling stratum.
    pieces_differ : bool
        Whether the pieces of some subject say more than one row could, for a repeated event or a
        covariate that changes.
    """

    unit: Array
    level: Literal["cluster", "subject", "row"]
    count: Array
    stratum: Array | None = None
    pieces_differ: bool = False

    @classmethod
    def of(
        cls, weight: Array, subject: Array | None, cluster: Any, sampling_strata: Any
    ) -> "Grouping | None":
        """Check the user's labels, beside the codes of any subjects that have several rows."""
        n_rows = len(weight)
        labels: list[Any] = []
        if cluster is not None:
            unit, labels = check_labels(cluster, n_rows, "cluster")
            _refuse_split_subjects(subject, unit, "cluster")
            _warn_of_blanks(unit, labels, weight)
            grouping = cls.of_clusters(unit)
        elif subject is not None:
            grouping = cls._of_subjects(subject, weight)
        elif sampling_strata is not None:
            grouping = cls(np.arange(n_rows), "row", weight)
        else:
            return None
        if sampling_strata is None:
            return grouping.alone(weight > 0)
        # A unit without weight was still sampled, and so counts in its stratum.
        strata, names = check_labels(sampling_strata, n_rows, "sampling_strata")
        _refuse_split_subjects(subject, strata, "sampling_strata")
        warn_of_blank_label(strata, names, "sampling_strata")
        differs = varies_within(grouping.unit, strata)
        if differs.any():
            label = labels[grouping.unit[np.argmax(differs)]]
            raise DataError(notice("cluster_in_two_strata", cluster=label))
        stratum = np.empty(len(grouping.count), np.intp)
        stratum[grouping.unit] = strata
        lonely = np.flatnonzero(np.bincount(stratum) == 1)
        if len(lonely):
            names = [names[code] for code in lonely]
            raise DataError(notice("stratum_of_one_cluster", labels=names, unit=grouping.level))
        return replace(grouping, stratum=stratum)

    @classmethod
    def of_clusters(cls, codes: Array) -> "Grouping":
        """Take codes from 0, which are not checked, as clusters."""
        return cls(codes, "cluster", np.ones(codes.max() + 1))

    @classmethod
    def _of_subjects(cls, subject: Array, weight: Array) -> "Grouping":
        count = np.zeros(subject.max() + 1)
        np.maximum.at(count, subject, weight)
        if ((weight != count[subject]) & (weight > 0)).any():  # then they are no count of subjects
            return cls(subject, "subject", 1.0 * (count > 0), pieces_differ=True)
        return cls(subject, "subject", count)

    def take(self, rows: Any) -> "Grouping":
        """Return the grouping of some of the rows, which keep the whole sample's units."""
        return replace(self, unit=self.unit[rows])

    def alone(self, used: Any = slice(None)) -> "Grouping":
        """Forget the units that no ``used`` row belongs to. There must be no sampling strata."""
        present = np.bincount(self.unit[used], minlength=len(self.count)) > 0
        if present.all():
            return self
        codes = (np.cumsum(present) - 1).clip(0)
        return replace(self, unit=codes[self.unit], count=self.count[present])


def varies_within(unit: Array, values: Any) -> Array:
    """Mark the rows whose value, or row of a table, is not that of their unit's first row."""
    first = np.empty(unit.max() + 1, np.intp)
    first[unit[::-1]] = np.arange(len(unit))[::-1]
    differs = np.zeros(len(unit), bool)
    for _, column in pd.DataFrame(values).items():
        codes = pd.factorize(column)[0]
        differs |= codes != codes[first[unit]]
    return differs


def _warn_of_blanks(unit: Array, labels: list[Any], weight: Array) -> None:
    """Warn of empty text, which is how Stata, SPSS and SAS store a missing label."""
    if labels and isinstance(labels[0], str):
        is_blank = np.array([not str(label).strip() for label in labels])[unit] & (weight > 0)
        if is_blank.sum() > 1:
            warn(DataWarning(notice("cluster_blank", rows=is_blank)))


def _refuse_split_subjects(subject: Array | None, codes: Array, name: str) -> None:
    if subject is not None and (differs := varies_within(subject, codes)).any():
        raise DataError(notice("subject_in_two_clusters", rows=differs, name=name))
