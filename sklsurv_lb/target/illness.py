"""The target of the illness-death model, in which illness may be found only at visits."""

from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataError, notice
from ..inputs.frames import to_pandas
from ..inputs.ties import merge_ties
from ..inputs.validation import as_column, check_aligned, check_lengths
from .build import ILLNESS_FIELDS, read_times

define("illness_time_invalid", "{name} is missing, negative or infinite in {rows}.")
define(
    "last_well_missing",
    "last_well is missing in {rows}.",
    "For somebody who was never examined again, give the time of entry.",
    python_only=True,
)
define(
    "illness_times_out_of_order",
    "{later} is before {earlier} in {rows}. The order must be entry, last_well, first_ill (if "
    "any), time, all on one scale.",
    python_only=True,
)
define(
    "ill_at_entry",
    "first_ill is not after entry in {rows}, but everybody must be well at entry.",
    "If they were never found ill, make that time missing. If they were ill already, leave "
    "them out.",
    python_only=True,
)
define(
    "died_not_binary",
    "died must be 0/1 or True/False in every row, but its values are {values:quoted:8}: see "
    "{rows}.",
    "Mark every death, with or without illness, by a comparison such as status == 2.",
    python_only=True,
)
define(
    "not_an_illness_target",
    "y must come from make_illness_death_target(last_well, first_ill, time, died, entry).",
    python_only=True,
)


def make_illness_death_target(
    last_well: Any, first_ill: Any, time: Any, died: Any, entry: Any = None
) -> Array:
    """Build the target of `IllnessDeath`, with a row for each subject.

    All the times are on one scale, such as age.

    Parameters
    ----------
    last_well : array-like of shape (n_rows,)
        The last time known to be well. If that is before ``time``, somebody who was never found
        ill may still have fallen ill in between.
    first_ill : array-like of shape (n_rows,)
        The first time known to be ill; missing or infinite for those never found ill. It equals
        ``last_well`` for an exact time of onset.
    time : array-like of shape (n_rows,)
        The time of death, or the last time known to be alive.
    died : array-like of shape (n_rows,)
        1 or True for a death, 0 or False for censoring.
    entry : array-like of shape (n_rows,), optional
        The time of enrolment (left truncation), by default 0. Everybody is well then.

    Returns
    -------
    numpy.ndarray
        A structured array with those five fields. A missing ``first_ill`` is stored as infinity.

    See Also
    --------
    IllnessDeath : The hazards of illness, and of death with and without it.
    make_multistate_target : The target for exact times and any states.

    Examples
    --------
    >>> from sklsurv_lb import make_illness_death_target
    >>> make_illness_death_target([72, 74], [74, None], [79, 75], [0, 1], [70, 68]).tolist()
    [(72.0, 74.0, 79.0, False, 70.0), (74.0, inf, 75.0, True, 68.0)]
    """
    given = {"last_well": last_well, "first_ill": first_ill, "time": time}
    check_aligned(**given, died=died, entry=entry)
    times = merge_ties(read_times(given, entry=entry))
    events = _read_deaths(died)
    check_lengths(time=len(times["time"]), died=len(events))
    if not len(events):
        raise DataError(notice("no_rows"))
    y = np.zeros(len(events), [(n, bool if n == "died" else float) for n in ILLNESS_FIELDS])
    for name, values in {**times, "died": events}.items():
        y[name] = values
    y["first_ill"][np.isnan(y["first_ill"])] = np.inf
    _check_times(y)
    return y


def _read_deaths(died: Any) -> Array:
    column = as_column(died, "died")
    if (rows := ~column.astype(object).isin([0, 1])).any():
        values = column.drop_duplicates().tolist()
        raise DataError(notice("died_not_binary", rows=rows, values=values))
    return column.to_numpy(dtype=bool)


def _check_times(y: Array) -> None:
    if (rows := np.isnan(y["last_well"])).any():
        raise DataError(notice("last_well_missing", rows=rows))
    for name in ("entry", "last_well", "time"):
        if (rows := ~((y[name] >= 0) & (y[name] < np.inf))).any():
            raise DataError(notice("illness_time_invalid", rows=rows, name=name))
    if (rows := y["first_ill"] <= y["entry"]).any():
        raise DataError(notice("ill_at_entry", rows=rows))
    for earlier, later in (
        ("entry", "last_well"),
        ("last_well", "first_ill"),
        ("last_well", "time"),
        ("first_ill", "time"),
    ):
        if (rows := (y[later] < y[earlier]) & (y[earlier] < np.inf)).any():
            problem = notice("illness_times_out_of_order", rows=rows, earlier=earlier, later=later)
            raise DataError(problem)


def is_illness_target(y: Any) -> bool:
    """Say whether ``y`` has the fields of `make_illness_death_target`."""
    y = to_pandas(y)
    dtype = getattr(y, "dtype", None)
    names = y.columns if isinstance(y, pd.DataFrame) else getattr(dtype, "names", None)
    return names is not None and set(names) | {"entry"} == set(ILLNESS_FIELDS)


def check_illness_target(y: Any) -> Array:
    """Check an array or a data frame of those fields, and return it as the builder would."""
    if not is_illness_target(y):
        raise DataError(notice("not_an_illness_target"))
    y = to_pandas(y)
    names = y.columns if isinstance(y, pd.DataFrame) else y.dtype.names
    return make_illness_death_target(**{name: y[name] for name in names})
