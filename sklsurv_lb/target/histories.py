"""The target of a multi-state model: each subject's stays in one state after another."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataError, Remedy, notice
from ..inputs.frames import to_pandas
from ..inputs.labels import is_blank, warn_of_spellings
from ..inputs.ties import merge_ties
from ..inputs.validation import as_column, check_aligned, check_labels, check_lengths
from .build import STATE_FIELDS, make_target, read_times
from .illness import is_illness_target
from .outcome import Outcome
from .pieces import read_subjects

_MOST_STATES = 50
_FOR_CENSORING = ("0", "", "cens", "censor", "censored", "censoring", "none", "lost", "alive")
_FOR_DEATH = ("dead", "death", "died", "deceased")

define(
    "stay_times_invalid",
    "For {subjects:named:subject}, a stay has a missing or negative time, or ends before it "
    "begins, in {rows}.",
)
define(
    "stay_of_no_length",
    "For {subjects:named:subject}, a stay ends as it begins, in {rows}.",
    "If two moves came at one time, join them into one, or put the first a little earlier.",
)
define("stays_overlap", "For {subjects:named:subject}, two stays overlap, in {rows}.")
define(
    "history_has_gap",
    "For {subjects:named:subject}, a stay begins later than the one before it ended, in {rows}.",
    "If they were out of sight in between, give the later stays another label of subject, and the "
    "person as the cluster.",
)
define(
    "history_jumps",
    "For {subjects:named:subject}, a stay is not in the state in which the one before it ended, "
    "in {rows}.",
)
define(
    "stay_in_absorbing_state",
    "For {subjects:named:subject}, the history goes on in {state!r}, which nobody can leave, in "
    "{rows}.",
    Remedy("If it can be left, list the states that cannot in {setting}.", argument="absorbing"),
)
define(
    "absorbing_state_absent",
    "No stay reaches the absorbing state {state!r}. The states are {states:quoted}.",
)
define(
    "state_like_censoring",
    "Every move to {label!r} ends a history, as censoring would.",
    Remedy("If it means no move, name it with {setting}.", argument="censored"),
    Remedy("If it is a state, set {setting}.", argument="censored", value=[]),
)
define(
    "states_not_labels",
    "States must be at most {most} words or whole numbers, but they include {labels:quoted:5}.",
)
define(
    "visits_need_illness_death",
    "This target has an illness that is found at visits, and the method needs exact times.",
    Remedy("Use {use}.", use=("IllnessDeath",)),
)
define(
    "not_a_history",
    "y must come from make_multistate_target(start, stop, from_state, to_state, subject=...).",
    python_only=True,
)


def make_multistate_target(
    start: Any,
    stop: Any,
    from_state: Any,
    to_state: Any,
    *,
    subject: Any,
    censored: Any = None,
    absorbing: Any = None,
) -> Array:
    """Build the target of `MultiState`, with a row for each stay in a state.

    A subject may enter late, in any state, and may return to a state. The rows may be in any
    order, but a subject's stays must follow each other with no gap.

    Parameters
    ----------
    start, stop : array-like of shape (n_rows,)
        The stay is (start, stop], on one time scale for all the states, such as age.
    from_state : array-like of shape (n_rows,), or one label for all
        The state during the stay, as words or whole numbers. A categorical sets their order.
    to_state : array-like of shape (n_rows,)
        The state entered at ``stop``. If it is missing, or the same state, there was no move:
        follow-up ended, or goes on in the next row with other covariates.
    subject : array-like of shape (n_rows,)
        Whose stay it is.
    censored : label or list of labels, optional
        What else in ``to_state`` means no move, such as R's ``"censor"``.
    absorbing : label or list of labels, optional
        The states that nobody can leave, for a check. By default, any called "dead" or "death".

    Returns
    -------
    numpy.ndarray
        A structured array with the fields ``event`` (whether there was a move), ``time``,
        ``entry``, ``from_state``, ``to_state`` and ``subject``.

    See Also
    --------
    MultiState : State probabilities, and a model of each transition.

    Examples
    --------
    >>> from sklsurv_lb import make_multistate_target
    >>> y = make_multistate_target([0, 2], [2, 7], ["well", "ill"], ["ill", None], subject=[1, 1])
    >>> y.tolist()
    [(True, 2.0, 0.0, 'well', 'ill', 1), (False, 7.0, 2.0, 'ill', 'ill', 1)]
    """
    if np.isscalar(from_state):
        from_state = np.full(len(as_column(start, "start")), from_state)
    given = {"from_state": from_state, "to_state": to_state, "subject": subject}
    check_aligned(start=start, stop=stop, **given)
    times = merge_ties(read_times({"start": start, "stop": stop}))
    columns = {name: as_column(values, name) for name, values in given.items()}
    check_lengths(start=len(times["start"]), **{name: len(c) for name, c in columns.items()})
    if not len(times["start"]):
        raise DataError(notice("no_rows"))
    marks = [] if censored is None else _listed(censored)
    is_marked = columns["to_state"].isin(marks)
    origin, destination = _read_states(columns["from_state"], columns["to_state"].mask(is_marked))
    values = (origin != destination, times["stop"], times["start"], origin, destination)
    fields = dict(zip(STATE_FIELDS, (*values, read_subjects(columns["subject"])), strict=True))
    dtypes = {name: column.dtype for name, column in fields.items()}
    if order := _category_order(
        columns["from_state"], columns["to_state"], {*origin, *destination}
    ):
        # An array has no categories, but its type keeps this note through slicing and pickling.
        dtypes["to_state"] = np.dtype(destination.dtype, metadata={"order": order})
    y = np.empty(len(origin), list(dtypes.items()))
    for name, column in fields.items():
        y[name] = column
    _check_histories(y, absorbing)
    if censored is None or (marks and not is_marked.any()):
        _refuse_censoring_as_state(y)
    states = pd.unique(np.append(origin, destination)).tolist()
    blanks = [state for state in states if is_blank(state)]
    if blanks and marks:  # a missing label is no state, whatever else marks censoring
        raise DataError(notice("state_like_censoring", label=blanks[0]))
    warn_of_spellings(states, [*states, *marks], "to_state")
    return y


def _listed(labels: Any) -> list[Any]:
    return list(labels) if pd.api.types.is_list_like(labels) else [labels]


def _read_states(origin: pd.Series, destination: pd.Series) -> tuple[Array, Array]:
    """Return the two columns as whole numbers or as text. A stay without a move ends as it is."""
    check_labels(origin, len(origin), "from_state")
    stays = destination.isna()
    as_numbers = pd.to_numeric(destination.astype(object), errors="coerce")
    if origin.dtype.kind in "iuf" and (as_numbers.isna() == stays).all():
        destination = as_numbers  # a word for censoring had made text of them
    first = origin.to_numpy(object)
    both = np.append(first, np.where(stays, first, destination.to_numpy(object)))
    codes, labels = check_labels(pd.Series(both).infer_objects(), len(both), "the states")
    is_text = isinstance(labels[0], str)
    if len(labels) > _MOST_STATES or not (is_text or all(label % 1 == 0 for label in labels)):
        raise DataError(notice("states_not_labels", most=_MOST_STATES, labels=labels))
    values = np.array(labels, str if is_text else np.int64)
    return values[codes[: len(first)]], values[codes[len(first) :]]


def _category_order(origin: Any, destination: Any, states: set[Any]) -> list[Any]:
    """Return the categories of the first column that lists every state, or else an empty list."""
    for dtype in (origin.dtype, destination.dtype):
        if isinstance(dtype, pd.CategoricalDtype):
            categories = dtype.categories.tolist()
        else:
            categories = (getattr(dtype, "metadata", None) or {}).get("order", [])
        if states <= set(categories):
            return categories
    return []


def _refuse_censoring_as_state(y: Array) -> None:
    for label in pd.unique(y["to_state"][y["event"]]).tolist():
        if str(label).strip().casefold() in _FOR_CENSORING:
            arrivals = np.flatnonzero(y["event"] & (y["to_state"] == label))
            if not np.isin(arrivals, previous_stays(y)).any():
                raise DataError(notice("state_like_censoring", label=label))


def previous_stays(y: Array) -> Array:
    """Return the position of the row before each in its subject's history, or −1."""
    codes = pd.factorize(y["subject"])[0]
    order = np.lexsort([y["entry"], codes])
    previous = np.full(len(y), -1)
    previous[order[1:]] = np.where(np.diff(codes[order]) == 0, order[:-1], -1)
    return previous


def _check_histories(y: Array, absorbing: Any) -> None:
    def whose(rows: Array) -> list[Any]:
        return pd.unique(y["subject"][rows]).tolist()

    entry, time = y["entry"], y["time"]
    if (rows := ~((entry >= 0) & (entry <= time) & (time < np.inf))).any():
        raise DataError(notice("stay_times_invalid", rows=rows, subjects=whose(rows)))
    if (rows := entry == time).any():
        raise DataError(notice("stay_of_no_length", rows=rows, subjects=whose(rows)))
    states = np.union1d(y["from_state"], y["to_state"]).tolist()
    for state in [] if absorbing is None else _listed(absorbing):
        if state not in states:
            raise DataError(notice("absorbing_state_absent", state=state, states=states))
    for state in pd.unique(y["from_state"]).tolist():
        if (
            str(state).casefold() in _FOR_DEATH
            if absorbing is None
            else state in _listed(absorbing)
        ):
            rows = y["from_state"] == state
            problem = notice(
                "stay_in_absorbing_state", rows=rows, subjects=whose(rows), state=state
            )
            raise DataError(problem)
    previous = previous_stays(y)
    follows = previous >= 0
    if (rows := follows & (entry < time[previous])).any():
        raise DataError(notice("stays_overlap", rows=rows, subjects=whose(rows)))
    if (rows := follows & (entry > time[previous])).any():
        raise DataError(notice("history_has_gap", rows=rows, subjects=whose(rows)))
    if (rows := follows & (y["from_state"] != y["to_state"][previous])).any():
        raise DataError(notice("history_jumps", rows=rows, subjects=whose(rows)))


def is_history(y: Any) -> bool:
    """Say whether ``y`` has the fields of `make_multistate_target`."""
    dtype = getattr(y, "dtype", None)
    names = y.columns if isinstance(y, pd.DataFrame) else getattr(dtype, "names", None)
    return names is not None and set(names) == set(STATE_FIELDS)


@dataclass(frozen=True, eq=False)
class Histories:
    """A checked multi-state target.

    Some of its rows are one too, although a history may then have gaps, as in a fold.

    Attributes
    ----------
    outcome : Outcome
        The stays, with any move as the event, and with their weights and clusters.
    states : list
        In the order of any categorical that lists them all. Otherwise numbers go by size, and
        words have the commonest first state first, and those that nobody is seen in last.
    origin, destination : numpy.ndarray of int
        The positions in ``states`` at the two ends of each stay.
    """

    outcome: Outcome
    states: list[Any]
    origin: Array
    destination: Array

    def __len__(self) -> int:
        return len(self.outcome)

    @classmethod
    def of(
        cls, y: Any, sample_weight: Any = None, cluster: Any = None, sampling_strata: Any = None
    ) -> "Histories":
        """Check a target, with its weights, clusters and sampling strata."""
        check_aligned(y=y, sample_weight=sample_weight, cluster=cluster)
        y = to_pandas(y)
        if is_illness_target(y):
            raise DataError(notice("visits_need_illness_death"))
        if not isinstance(y, np.ndarray | pd.DataFrame) or not is_history(y):
            raise DataError(notice("not_a_history"))
        stays = make_target(y["time"], y["event"], y["entry"], subject=y["subject"])
        outcome = Outcome.of(Outcome.of_checked(stays), sample_weight, cluster, sampling_strata)
        if outcome.grouping is None:  # which is then made of the subjects
            outcome = Outcome.of(outcome, outcome.weight)
        codes, labels = pd.factorize(np.append(y["from_state"], y["to_state"]), sort=True)
        origin = codes[: len(stays)]
        order = np.arange(len(labels))
        if categories := _category_order(y["from_state"], y["to_state"], set(labels)):
            order = np.argsort([categories.index(label) for label in labels])
        elif isinstance(labels[0], str):
            begun = np.bincount(origin, outcome.weight * (previous_stays(stays) < 0), len(labels))
            is_absorbing = np.bincount(origin, minlength=len(labels)) == 0
            order = np.lexsort([is_absorbing, order != np.argmax(begun)])
        codes = np.argsort(order)[codes]
        return cls(outcome, labels[order].tolist(), codes[: len(stays)], codes[len(stays) :])

    def transitions(self) -> Array:
        """Return the (origin, destination) of each kind of move that a row with weight makes."""
        moved = self.outcome.event & (self.outcome.weight > 0)
        pairs = np.unique((self.origin * len(self.states) + self.destination)[moved])
        return np.column_stack(np.divmod(pairs, len(self.states)))

    def of_transition(self, origin: int, destination: int) -> tuple[Array, Outcome]:
        """Return the rows at risk of a move, and their outcome in which it is the event."""
        rows = np.flatnonzero(self.origin == origin)
        part = self.outcome.take(rows)
        part.y["event"] = self.destination[rows] == destination
        return rows, part

    def arrivals(self) -> Array:
        """Return when each row's subject came into its state, or NaN if that was not seen."""
        y = self.outcome.y
        previous = previous_stays(y)
        follows = (previous >= 0) & (y["entry"] == y["time"][previous])
        continues = follows & ~y["event"][previous]
        arrival = np.where(follows & ~continues, y["entry"], np.nan)
        source = np.where(continues, previous, np.arange(len(y)))
        while (source != source[source]).any():  # back to the first piece of the stay
            source = source[source]
        return arrival[source]
