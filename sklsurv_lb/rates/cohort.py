"""The checked rows of a cohort, with their groups and their places on the time scales."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import ArgumentError, DataError, DataWarning, Remedy, notice, warn
from ..inputs.frames import to_pandas
from ..inputs.validation import (
    as_column,
    as_numbers,
    check_aligned,
    check_labels,
    check_lengths,
    check_number,
    check_times,
)
from ..solvers.rates.lexis import Grid
from ..target import Accepts, Outcome
from ..uncertainty import SamplingUnits

_ACCEPTS = Accepts(start_stop=True)

define(
    "rows_of_no_length",
    "Follow-up ends as it begins in {rows}. That adds no person-time, so it is left out of the "
    "rates, with its {n_events:count:event}.",
    "To count an event on the day of entry, add half a day to its time.",
)
define(
    "scales_without_offset",
    "{scales:quoted} have no offsets, so each of them is taken for the time of the cohort.",
    Remedy("Give each scale's value at time 0, even if 0, with {setting}.", argument="offsets"),
)
define("name_is_taken", "The result has its own {name!r}, so a scale or group needs another name.")
define(
    "breaks_not_by_scale",
    'breaks must give the bounds of each time scale by name, as in {{"age": [0, 50, 60]}}.',
    python_only=True,
)
define(
    "breaks_not_increasing",
    "The bounds of {scale!r} must be a list of finite, increasing numbers. The last band is "
    "open, so it needs no upper bound.",
)
define(
    "columns_not_named",
    "{name} must hold columns with their names: a dict, a table or a named Series.",
    python_only=True,
)
define(
    "offset_of_no_scale",
    "There is an offset for {name!r}, but the time scales are {scales:quoted}.",
)
define(
    "offset_not_numbers",
    "The offset of {scale!r} holds dates or durations.",
    "Give numbers in the unit of the times, such as decimal years.",
)
define("offset_missing", "The offset of {scale!r} is missing or infinite in {rows}.")
define(
    "offset_advances",
    "The offset of {scale!r} grows from one of a subject's rows to the next, as if it were the "
    "value when each row begins. It is taken for the value at time 0, so that time counts twice.",
    "Give all of a subject's rows the value at time 0.",
)
define(
    "group_named_as_total",
    'A group is called "all", so the total of the groups is called "(all)".',
    "Rename that group to have the usual label.",
    python_only=True,
)
define("scale_is_also_group", "{name!r} names both a time scale and a group.")
define(
    "time_before_first_band",
    "The bands of {scale!r} begin at {first:g}, but follow-up begins as early as {least:g}, in "
    "{rows}. That leaves out {outside:,.6g} of {total:,.6g} units of person-time.",
    "Check that scale's unit and its value at time 0, or add earlier bands.",
)
define(
    "rates_of_one_cause",
    "{method} counts one kind of event, and this target has causes.",
    "Make a target in which the event is the cause of interest, or any cause.",
    python_only=True,
)
define(
    "rates_need_counts",
    "The weights are not whole numbers. Poisson intervals hold only for counts of subjects.",
)


class Cohort(NamedTuple):
    """All the rows that were given. One that takes no part has no weight.

    Attributes
    ----------
    entry, time, event, weight : numpy.ndarray of shape (n_rows,)
    group : numpy.ndarray of shape (n_rows,)
        Each row's line in ``groups``.
    groups : pandas.DataFrame
        The combinations of ``by`` that occur. Without any, it has one row and no column.
    rate_group, rate_groups
        The same for ``by`` and ``match`` together, which choose the rates.
    offsets : dict
        Each row's value at time 0, for the scales that were given one.
    """

    entry: Array
    time: Array
    event: Array
    weight: Array
    group: Array
    groups: pd.DataFrame
    rate_group: Array
    rate_groups: pd.DataFrame
    offsets: dict[Any, Array]

    @classmethod
    def of(
        cls, method: str, y: Any, offsets: Any, by: Any, sample_weight: Any, match: Any = None
    ) -> "Cohort":
        """Check the arguments that the functions of this package share. Weights must be counts."""
        outcome = Outcome.of(y, sample_weight)
        if not SamplingUnits(outcome.weight).are_counts:
            raise DataError(notice("rates_need_counts"))
        return cls.of_outcome(method, outcome, y, offsets, by, match, sample_weight)

    @classmethod
    def of_outcome(
        cls,
        method: str,
        outcome: Outcome,
        y: Any,
        offsets: Any,
        by: Any,
        match: Any,
        sample_weight: Any,
    ) -> "Cohort":
        """Check the columns beside an outcome, which was made of ``y`` and ``sample_weight``."""
        offsets = _named_columns(offsets, "offsets")
        by = _named_columns(by, "by")
        match = _named_columns(match, "match")
        given = {"offsets": offsets, "by": by, "match": match}
        columns = {f"{key}[{name!r}]": given[key][name] for key in given for name in given[key]}
        check_aligned(y=y, sample_weight=sample_weight, **columns)
        if outcome.has_causes:
            raise DataError(notice("rates_of_one_cause", method=method))
        _ACCEPTS.check(outcome, method, alternatives=())
        n_rows = len(outcome)
        weight = outcome.weight * outcome.usable_rows()
        values = {name: read_offset(column, name, n_rows) for name, column in offsets.items()}
        entry = outcome.at_risk_from.clip(0)
        for name, offset in values.items():
            if outcome.subject is not None and _advances(offset, entry, outcome.subject):
                warn(DataWarning(notice("offset_advances", scale=name)))
        groups = _groups(by, n_rows)
        rate_groups = _groups(by | match, n_rows) if match else groups
        return cls(entry, outcome.time, outcome.event, weight, *groups, *rate_groups, values)

    def with_person_time(self) -> "Cohort":
        """Leave out the rows that end at time 0, as those that end at a later entry are.

        A study then has the same events whether its times are ages or times on study.
        """
        is_instant = (self.time == 0) & (self.weight > 0)
        if not is_instant.any():
            return self
        weight = self.weight * ~is_instant
        if not weight.any():
            raise DataError(notice("no_weight_at_risk"))
        n_events = int(self.weight @ (self.event & is_instant))
        warn(DataWarning(notice("rows_of_no_length", rows=is_instant, n_events=n_events)))
        return self._replace(weight=weight)

    def labels(self) -> pd.DataFrame:
        """Return the groups' labels, with a last row of ``"all"`` if there are any."""
        return with_total(self.groups) if len(self.groups.columns) else self.groups

    def group_rows(self) -> Iterator[tuple[str, Array]]:
        """Yield a name and a mask of the rows, for each line of `labels`."""
        if len(self.groups.columns):
            for code, labels in enumerate(self.groups.to_dict("records")):
                yield f"the group {name_cell(labels)}", self.group == code
        yield "the cohort", np.ones(len(self.time), bool)

    def check_scales(self, names: list[Any]) -> None:
        """Refuse an offset that none of these scales uses, and warn if several have none."""
        for name in self.offsets:
            if name not in names:
                raise ArgumentError(notice("offset_of_no_scale", name=name, scales=names))
        unplaced = [name for name in dict.fromkeys(names) if name not in self.offsets]
        if len(unplaced) > 1:
            warn(DataWarning(notice("scales_without_offset", scales=unplaced)))

    def on_grid(self, bounds: Mapping[Any, Array]) -> Grid:
        """Place the rows on these scales, refusing any time before a scale's first band."""
        names = list(bounds)
        zeros = np.zeros(len(self.time))
        offsets = np.array([self.offsets.get(name, zeros) for name in names])
        grid = Grid(list(bounds.values()), offsets)
        for scale, name in enumerate(names):
            wait = grid.time_before(scale, self.entry)
            is_early = (wait > 0) & (self.weight > 0)
            if is_early.any():
                raise DataError(
                    notice(
                        "time_before_first_band",
                        rows=is_early,
                        scale=name,
                        first=bounds[name][0],
                        least=(offsets[scale] + self.entry)[is_early].min(),
                        outside=self.weight @ np.minimum(wait, self.time - self.entry),
                        total=self.weight @ (self.time - self.entry),
                    )
                )
        return grid


def read_breaks(breaks: Any, cohort: Cohort) -> dict[Any, Array]:
    """Check the lower bounds of the bands on each scale."""
    if not isinstance(breaks, Mapping) or not breaks:
        raise ArgumentError(notice("breaks_not_by_scale"))
    bounds = {}
    for scale, values in breaks.items():
        lower = bounds[scale] = np.atleast_1d(check_times(values, f"breaks[{scale!r}]"))
        is_list = lower.ndim == 1 and len(lower) > 0
        if not is_list or not np.isfinite(lower).all() or (np.diff(lower) <= 0).any():
            raise ArgumentError(notice("breaks_not_increasing", scale=scale))
        if scale in cohort.groups:
            raise ArgumentError(notice("scale_is_also_group", name=scale))
    return bounds


def refuse_names(names: Any, taken: Any) -> None:
    """Refuse a scale or group that would hide one of the result's own columns."""
    for name in names:
        if name in taken:
            raise ArgumentError(notice("name_is_taken", name=name))


def with_total(keys: pd.DataFrame) -> pd.DataFrame:
    """Add a last row that is ``"all"`` in every column, or ``"(all)"`` if a group is so named."""
    keys = keys.astype(object)
    is_taken = (keys == "all").any(axis=None)
    if is_taken:
        warn(DataWarning(notice("group_named_as_total")))
    keys.loc[len(keys)] = "(all)" if is_taken else "all"
    return keys


def ordered_index(keys: pd.DataFrame) -> tuple[pd.Index, Array]:
    """Return an index of these columns, and the order in which it holds their rows.

    Labels keep the order in which they first appear. pandas cannot sort ``"all"`` among numbers,
    and warns when it looks up a key in an index whose codes are not sorted.
    """
    if len(keys.columns) == 1:
        return pd.Index(keys.iloc[:, 0]), np.arange(len(keys))
    codes, levels = [], []
    for _, column in keys.items():
        labels = list(column.unique())
        if all(isinstance(label, float) for label in labels[:-1]) and isinstance(labels[-1], str):
            labels[:-1] = sorted(labels[:-1])  # a first group may lack the first bands
        levels.append(pd.Index(labels, tupleize_cols=False))
        codes.append(levels[-1].get_indexer(column))
    order = np.lexsort(codes[::-1])
    return pd.MultiIndex(levels, [code[order] for code in codes], names=list(keys)), order


def name_cell(values: dict[Any, Any]) -> str:
    """Write a group or a place in a table, as ``sex='F', age=50``."""
    return ", ".join(
        f"{name}={value:g}" if isinstance(value, float) else f"{str(name).strip()}={value!r}"
        for name, value in values.items()
    )


def poisson_limits(events: Array, level: float) -> tuple[Array, Array]:
    """Return the exact confidence limits of a Poisson mean (Garwood 1936)."""
    check_number("level", level, 0, 1)
    tail = (1 - level) / 2
    lower = np.where(events > 0, special.gammaincinv(np.maximum(events, 1), tail), 0.0)
    return lower, special.gammaincinv(events + 1, 1 - tail)


def read_offset(values: Any, scale: Any, n_rows: int) -> Array:
    """Read one finite number for each row, or one for them all."""
    name = f"the offset of {scale!r}"
    column = as_column([values] * n_rows if np.isscalar(values) else values, name)
    if column.dtype.kind in "mM":  # they would be read in days, whatever the unit of time
        raise DataError(notice("offset_not_numbers", scale=scale))
    offset = as_numbers(column, name)
    check_lengths(**{"y": n_rows, name: len(offset)})
    if not np.isfinite(offset).all():
        raise DataError(notice("offset_missing", rows=~np.isfinite(offset), scale=scale))
    return offset


def _advances(offset: Array, entry: Array, subject: Array) -> bool:
    """Say whether an offset keeps pace with entry within subjects.

    That of a time since exposure may change too, but it falls.
    """
    elapsed = entry - (np.bincount(subject, entry) / np.bincount(subject))[subject]
    return bool(np.ptp(elapsed) > 1e-9 * entry.max() and offset @ elapsed > elapsed @ elapsed / 2)


def _named_columns(columns: Any, argument: str) -> dict[Any, Any]:
    """Read a dict, a table or a named column. A bare column of groups is called "group"."""
    if columns is None:
        return {}
    columns = to_pandas(columns)
    if isinstance(columns, Mapping | pd.DataFrame):
        return dict(columns.items())
    name = getattr(columns, "name", None)
    if isinstance(columns, str) or (name is None and argument != "by"):
        raise ArgumentError(notice("columns_not_named", name=argument))
    return {"group" if name is None else name: columns}


def _groups(by: dict[Any, Any], n_rows: int) -> tuple[Array, pd.DataFrame]:
    group = np.zeros(n_rows, np.int64)
    groups = pd.DataFrame(index=range(1))
    for name, column in by.items():
        codes, labels = check_labels(column, n_rows, str(name))
        group, keys = pd.factorize(group * len(labels) + codes, sort=True)
        groups = groups.iloc[keys // len(labels)].reset_index(drop=True)
        groups[name] = [labels[code] for code in keys % len(labels)]
    return group, groups
