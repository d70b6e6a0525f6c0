"""The columns of a checked target, in the form that each kind of method needs."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, list_some, warn

_TAKEN_BY = {
    "cutoff": (
        "right truncation",
        "EfronPetrosian, ParametricSurvival or SplineSurvival, with QuasiIndependenceTest and the "
        '"log_likelihood" scorer',
    ),
    "cause": (
        "competing risks",
        "AalenJohansen or CauseSpecific, with CauseSpecificLogRankTest, CumulativeIncidenceTest "
        'and get_scorer("neg_forward_brier", cause=...)',
    ),
}


class Observed(NamedTuple):
    """The columns of a right-censored target."""

    time: Array
    event: Array
    entry: Array | None


class Intervals(NamedTuple):
    """The columns of an interval target. Without delayed entry, ``entry`` is minus infinity."""

    left: Array
    right: Array
    entry: Array


def field(y: Array, name: str) -> Array | None:
    """Return a field of a checked target, or None where it has none."""
    return np.ascontiguousarray(y[name]) if name in (y.dtype.names or ()) else None


def refuse_fields(y: Array, who: str = "this method", takes: Collection[str] = ()) -> Array:
    """Return a checked target, unless it has a cutoff or a cause that the method would ignore."""
    for name, (bias, instead) in _TAKEN_BY.items():
        if name in (y.dtype.names or ()) and name not in takes:
            raise DataError(f"y has a {name}, and {who} cannot allow for {bias}. Use {instead}.")
    return y


def without(y: Array, name: str) -> Array:
    """Return a copy of a target that lacks one field."""
    kept = [other for other in y.dtype.names or () if other != name]
    return y[kept].astype([(other, y.dtype[other]) for other in kept])


def entered_late(y: Array) -> bool:
    """Say whether any row of a checked target came under observation after onset."""
    entry = field(y, "entry")
    return entry is not None and bool(entry.any())


def is_event(y: Array) -> Array:
    """Mark the rows of any checked target whose event is known to have happened."""
    event = field(y, "event")
    return np.isfinite(y["right"]) if event is None else event


def right_censored(y: Array) -> Observed:
    """Unpack a checked target for a method that cannot use intervals."""
    time = field(refuse_fields(y), "time")
    if time is None:
        raise DataError(
            "y is interval-censored, and this method needs exact or right-censored times. "
            "Use ShenTurnbull, IntervalCox, ParametricSurvival or SplineSurvival, or as a test "
            "IntervalLogRankTest or PRHRankTest."
        )
    return Observed(time, np.ascontiguousarray(y["event"]), field(y, "entry"))


def length_biased(y: Array) -> Observed:
    """Unpack a checked target for a length-biased method, which cannot use a time of 0."""
    observed = right_censored(y)
    if not observed.time.all():
        raise DataError(
            "time is 0 in {rows}, which length-biased sampling cannot produce. If times were "
            "rounded down, use a finer unit.",
            observed.time == 0,
        )
    return observed


def intervals(y: Array) -> Intervals:
    """Unpack a right-censored or an interval target as intervals."""
    entry = field(refuse_fields(y), "entry")
    entry = np.full(len(y), -np.inf) if entry is None else entry
    if field(y, "time") is None:
        return Intervals(y["left"].copy(), y["right"].copy(), entry)
    return Intervals(y["time"].copy(), np.where(y["event"], y["time"], np.inf), entry)


def windows(y: Array) -> tuple[Array, Array, Array]:
    """Unpack exact times with their windows: time, entry and cutoff. An open end is infinite."""
    time, event, entry = right_censored(without(y, "cutoff"))
    if not event.all():
        message = "y is censored in {rows}, and this method needs exact times. Use ProductLimit."
        raise DataError(message, ~event)
    cutoff, far = field(y, "cutoff"), np.full(len(y), np.inf)
    return time, -far if entry is None else entry, far if cutoff is None else cutoff


def causes_of(y: Array) -> tuple[Array, list[Any]]:
    """Return the number of each row's cause, −1 if censored, and the causes in sorted order.

    A target that has no causes has the one cause 1.
    """
    event, cause = right_censored(without(y, "cause")).event, field(y, "cause")
    if cause is None:
        return event - 1, [1]
    codes = np.full(len(y), -1)
    codes[event], labels = pd.factorize(cause[event], sort=True)
    return codes, labels.tolist()


def for_cause(y: Array, cause: Any, *, must_occur: bool = True) -> Array:
    """Return the right-censored target in which every other cause counts as censoring."""
    (codes, labels), own = causes_of(y), without(y, "cause")
    if cause not in labels and must_occur:
        found = list_some([repr(label) for label in labels], 10) or "none"
        raise DataError(f"No row has the cause {cause!r}. The causes are: {found}.")
    own["event"] = codes == labels.index(cause) if cause in labels else False
    return own


def ever_at_risk(y: Array) -> Array:
    """Mark the rows that a risk-set method can use, and warn of the others.

    A window holds both its ends, so a target with a cutoff has no such rows.
    """
    usable = np.ones(len(y), bool)
    if {"time", "entry", "cutoff"} & set(y.dtype.names or ()) == {"time", "entry"}:
        usable = y["entry"] < y["time"]
    if not usable.any():
        raise DataError("entry equals time in every row, so nobody is ever at risk.")
    if not usable.all():
        message = "entry equals time in {rows}: never at risk, so left out of the risk sets."
        warn(DataWarning(message, ~usable))
    return usable


def half_step(time: Array, entry: Array, cutoff: Array) -> float:
    """Return half the step of rounded times, which show themselves by lying on a window's end.

    A window of whole days holds its first and last day whole, so on a continuous clock it is this
    much wider at each end.
    """
    gaps = np.diff(np.unique(time))
    on_an_end = ((time == entry) | (time == cutoff)).any()
    return float(np.median(gaps)) / 2 if on_an_end and len(gaps) else 0.0
