"""`Outcome`: the columns of a checked target, its weights, and the kind of data that it holds."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, Remedy, notice, warn
from ..inputs.ties import rounding_step, snap
from ..inputs.validation import check_aligned, check_weights
from . import pieces
from .build import check_target, make_interval_target, make_target
from .grouping import Grouping, varies_within

Censoring = Literal["none", "right", "interval"]
Truncation = Literal["none", "left", "right", "double"]

define(
    "entries_continue_other_rows",
    "Many rows begin just when another is censored, as start-stop rows do. But {method} takes each "
    "row for a person.",
    Remedy("If they are pieces of subjects, name those in the target with {setting}.", "subject"),
    Remedy("If they are pieces of subjects, name those with {setting}.", flag="--id"),
)
define(
    "pieces_cannot_be_joined",
    "This needs each subject's follow-up as one row, but a gap, an earlier event, or a change of "
    "covariates or weight divides it in {rows}.",
    python_only=True,
)
define("cause_absent", "No row has the cause {cause!r}. The causes are: {causes:quoted:10}.")
define("cause_absent_without_events", "No row has the cause {cause!r}: all are censored.")
define(
    "start_with_uncertain_times",
    "{arg.start} cannot go with onset windows, or with a cutoff beside intervals.",
)


class Kind(NamedTuple):
    """The kind of data that a target holds.

    Attributes
    ----------
    censoring : {"none", "right", "interval"}
        "interval" is any target of `make_interval_target`, even if all its times are exact.
    truncation : {"none", "left", "right", "double"}
        "left" means that some entry is after onset, "right" that there is a cutoff, and "double"
        both.
    competing : bool
        Whether events have causes.
    start_stop : bool
        Whether the rows are known to be consecutive pieces of their subjects' follow-up.
    uncertain_onset : bool
        Whether some onset is known only to lie within a window.
    incident : bool
        Whether some rows are declared to be incident cases.
    unknown_onset : bool
        Whether some rows have no onset, and times from recruitment.
    """

    censoring: Censoring
    truncation: Truncation
    competing: bool = False
    start_stop: bool = False
    uncertain_onset: bool = False
    incident: bool = False
    unknown_onset: bool = False


@dataclass(frozen=True, eq=False)
class Outcome:
    """A checked target with its weights. It alone knows which fields a target has.

    Build one with `Outcome.of`, and have the method's `Accepts` check it before reading columns.
    The columns are shared between callers, so they must not be changed in place.

    Attributes
    ----------
    y : numpy.ndarray
        The target, as `check_target` returns it.
    weight : numpy.ndarray of shape (n_rows,)
    grouping : Grouping or None
        Which rows were sampled together: the pieces of a subject, or a cluster within its sampling
        stratum. `SamplingUnits` reads it.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> outcome = Outcome.of(make_target([4, 6], [1, 0], entry=[0, 2]))
    >>> outcome.kind.censoring, outcome.kind.truncation
    ('right', 'left')
    >>> outcome.left.tolist(), outcome.right.tolist()
    ([4.0, 6.0], [4.0, inf])
    """

    y: Array
    weight: Array
    grouping: Grouping | None = None

    @classmethod
    def of(
        cls, y: Any, sample_weight: Any = None, cluster: Any = None, sampling_strata: Any = None
    ) -> "Outcome":
        """Check any accepted form of ``y``, with its weights, clusters and sampling strata.

        An `Outcome` is not checked again, and keeps whatever is not given anew.
        """
        check_aligned(
            y=y, sample_weight=sample_weight, cluster=cluster, sampling_strata=sampling_strata
        )
        outcome = y if isinstance(y, Outcome) else cls.of_checked(check_target(y))
        if sample_weight is not None:
            outcome = replace(outcome, weight=check_weights(sample_weight, len(outcome)))
        elif outcome is y and cluster is None and sampling_strata is None:
            return outcome
        cluster = outcome.cluster if cluster is None else cluster
        sampling_strata = outcome.sampling_strata if sampling_strata is None else sampling_strata
        grouping = Grouping.of(outcome.weight, outcome.subject, cluster, sampling_strata)
        if grouping is None:
            return outcome
        return replace(outcome, grouping=grouping).with_covariates()

    @classmethod
    def of_checked(cls, y: Array) -> "Outcome":
        """Wrap a target that has already been checked, with a weight of 1 for each row."""
        return cls(y, np.ones(len(y)))

    def __len__(self) -> int:
        return len(self.y)

    # The kind

    @cached_property
    def kind(self) -> Kind:
        """The censoring, the truncation, and whether there are causes or start-stop rows."""
        censoring: Censoring = "interval"
        if not self.is_interval:
            censoring = "none" if self.event.all() else "right"
        truncation: Truncation = "left" if self.entered_late else "none"
        if self.cutoff is not None:
            truncation = "double" if self.entered_late else "right"
        uncertain_onset = self.onset_window is not None
        flags = (self.has_causes, self._is_start_stop, uncertain_onset)
        recruitment = (self.incident is not None, self.unknown_onset is not None)
        return Kind(censoring, truncation, *flags, *recruitment)

    @property
    def needs_smooth_model(self) -> bool:
        """Whether there are onset windows, or a cutoff beside intervals."""
        return self.onset_window is not None or (self.is_interval and self._has("cutoff"))

    @property
    def is_current_duration(self) -> bool:
        """Whether every row is a spell that was still going on, and was not followed further."""
        if self.is_interval or self.event.any():
            return False
        if self.incident is not None:
            return False
        return self.entry is None or bool((self.entry == self.time)[self.has_backward_time].all())

    @property
    def is_interval(self) -> bool:
        """Whether events are given as intervals, and not as ``time`` and ``event``."""
        return self._has("left")

    @property
    def has_causes(self) -> bool:
        """Whether this is a competing-risks target."""
        return self._has("cause")

    @property
    def entered_late(self) -> bool:
        """Whether any row came under observation after onset."""
        return self.entry is not None and bool((self.entry > 0).any())

    # What a row is

    @property
    def has_subjects(self) -> bool:
        """Whether the user has said which subject each row belongs to."""
        return self._has("subject")

    @cached_property
    def subject(self) -> Array | None:
        """A code from 0 for each row's subject, where some subject was declared to have several."""
        if not self.has_subjects:
            return None
        codes, labels = pd.factorize(self.y["subject"], sort=True)
        return codes if len(labels) < len(self) else None

    @cached_property
    def subject_weight(self) -> Array:
        """The weight of each subject's last piece that has any, and 0 for its other pieces."""
        if self.subject is None:
            return self.weight
        order = np.lexsort([self.at_risk_from, self.weight > 0, self.subject])
        last = order[np.append(np.diff(self.subject[order]) != 0, True)]
        return np.bincount(last, self.weight[last], len(self))

    def mean_over_subjects(self, values: Array) -> float:
        """Return the weighted mean of the subjects' totals, as of a log-likelihood."""
        return float(self.weight @ values / self.subject_weight.sum())

    @property
    def events_recur(self) -> bool:
        """Whether some declared subject has more than one event."""
        if self.subject is None:
            return False
        return bool(np.bincount(self.subject, self.event & (self.weight > 0)).max() > 1)

    @property
    def cluster(self) -> Array | None:
        """A code from 0 for each row's cluster, where the user gave labels."""
        grouping = self.grouping
        return grouping.unit if grouping is not None and grouping.level == "cluster" else None

    @property
    def sampling_strata(self) -> Array | None:
        """A code from 0 for each row's sampling stratum, where the user gave labels."""
        grouping = self.grouping
        if grouping is None or grouping.stratum is None:
            return None
        return grouping.stratum[grouping.unit]

    @property
    def together(self) -> Array | None:
        """A code from 0 for the rows that a fold must keep together: a cluster, or a subject."""
        if self.cluster is None:
            return self.subject
        return np.unique(self.cluster, return_inverse=True)[1]

    @property
    def _is_start_stop(self) -> bool:
        """Whether subjects with several rows were declared, or the clusters plainly are such."""
        if self.has_subjects:
            return self.subject is not None
        if self.cluster is None or self.entry is None or self.is_interval:
            return False
        return pieces.follow_within(self.cluster, self.entry, self.time)

    def warn_of_undeclared_pieces(self, method: str) -> None:
        """Warn if the rows look like start-stop pieces, which a method would take for people."""
        if self.entry is None or self.has_subjects or self._has("cutoff"):
            return
        if self.is_current_duration:  # one bracket ends where the next begins
            return
        if pieces.continue_each_other(self.entry, self.left, self.event):
            warn(DataWarning(notice("entries_continue_other_rows", method=method)))

    def with_covariates(self, *tables: Any) -> "Outcome":
        """Note whether a subject's pieces differ, in these tables or by an event before the last.

        Pieces that do not are only a cut in follow-up, and get the variance of the uncut rows.
        """
        grouping = self.grouping
        if grouping is None or grouping.level != "subject" or grouping.pieces_differ:
            return self
        used = self.weight > 0
        differ = np.bincount(grouping.unit, self.event & used).max() > 1
        for table in tables:
            if table is not None and not differ:
                differ = varies_within(grouping.unit[used], pd.DataFrame(table)[used]).any()
        return replace(self, grouping=replace(grouping, pieces_differ=bool(differ)))

    def links(self, codes: Array) -> bool:
        """Say whether the groups that these codes mark share any unit or sampling stratum."""
        if self.grouping is None:
            return False
        used = self.weight > 0
        is_stratified = self.grouping.stratum is not None
        return is_stratified or bool(varies_within(self.grouping.unit[used], codes[used]).any())

    # The columns

    @cached_property
    def time(self) -> Array:
        """The time of the event or of censoring. An interval target has none."""
        return np.ascontiguousarray(self.y["time"])

    @cached_property
    def event(self) -> Array:
        """Whether the event, of any cause, is known to have happened."""
        if self.is_interval:
            return np.isfinite(self.right)
        return np.ascontiguousarray(self.y["event"])

    @cached_property
    def entry(self) -> Array | None:
        """The time of entry, or None where the target has none."""
        return self._optional("entry")

    @cached_property
    def cutoff(self) -> Array | None:
        """The last time at which the event could have been sampled, or None."""
        return self._optional("cutoff")

    @cached_property
    def onset_window(self) -> Array | None:
        """How long after time 0 the onset may have been, or None if every onset is known."""
        window = self._optional("onset_window")
        return window if window is not None and window.any() else None

    @cached_property
    def incident(self) -> Array | None:
        """Marks the incident cases of a prevalent cohort; None if it has none."""
        marks = self._optional("incident")
        return marks if marks is not None and marks.any() else None

    @cached_property
    def unknown_onset(self) -> Array | None:
        """Marks the rows whose time runs from recruitment; None if there are none."""
        marks = self._optional("unknown_onset")
        return marks if marks is not None and marks.any() else None

    @property
    def is_prevalent(self) -> Array:
        """Marks the rows that are not incident cases."""
        return np.ones(len(self), bool) if self.incident is None else ~self.incident

    @property
    def has_backward_time(self) -> Array:
        """Marks the prevalent rows whose onset is known."""
        unknown = self.unknown_onset
        return self.is_prevalent if unknown is None else self.is_prevalent & ~unknown

    @cached_property
    def max_follow_up(self) -> Array | None:
        """The time at which the study's end would have censored the row, or None."""
        return self._optional("max_follow_up")

    @cached_property
    def left(self) -> Array:
        """The left end of the event's interval (left, right]; for an exact time, that time."""
        return np.ascontiguousarray(self.y["left"]) if self.is_interval else self.time

    @cached_property
    def right(self) -> Array:
        """The right end of that interval, which is infinite for a right-censored row."""
        if self.is_interval:
            return np.ascontiguousarray(self.y["right"])
        return np.where(self.event, self.time, np.inf)

    @property
    def last_seen(self) -> Array:
        """The last time at which the row was observed."""
        return np.where(self.event, self.right, self.left) if self.is_interval else self.time

    @cached_property
    def at_risk_from(self) -> Array:
        """``entry``; without it minus infinity, so that a row is at risk at time 0 too."""
        return np.full(len(self), -np.inf) if self.entry is None else self.entry

    @property
    def sampled_until(self) -> Array:
        """``cutoff``; without it, infinity."""
        return np.full(len(self), np.inf) if self.cutoff is None else self.cutoff

    def causes(self) -> tuple[Array, list[Any]]:
        """Return the code of each row's cause, −1 if censored, and the causes in sorted order.

        A target that has no causes has the one cause 1.
        """
        if not self.has_causes:
            return self.event - 1, [1]
        codes = np.full(len(self), -1)
        codes[self.event], labels = pd.factorize(self.y["cause"][self.event], sort=True)
        return codes, labels.tolist()

    @cached_property
    def half_step(self) -> float:
        """Half the step of rounded times, which show themselves by lying on a window's end."""
        if self.needs_smooth_model:  # such a target states its own rounding
            return 0.0
        used = self.weight > 0
        time = self.time[used]
        on_an_end = ((time == self.at_risk_from[used]) | (time == self.sampled_until[used])).any()
        if not on_an_end:
            return 0.0
        ends = [self.at_risk_from[used], self.sampled_until[used]]
        return rounding_step(np.concatenate([time, *ends])) / 2

    def continuous_windows(self) -> tuple[Array, Array]:
        """Return each row's entry and cutoff on a continuous time scale.

        A window of whole days holds its first and last day whole, so it is `half_step` wider at
        each end.
        """
        return self.at_risk_from - self.half_step, self.sampled_until + self.half_step

    # The rows that take part

    def ever_at_risk(self) -> Array:
        """Mark the rows that are at risk for some time, and warn of the others.

        A window holds both its ends, so a target with a cutoff has no such rows.
        """
        if self.entry is None or self.is_interval or self.cutoff is not None:
            return np.ones(len(self), bool)
        at_risk = self.entry < self.time
        if not at_risk.any():
            raise DataError(notice("nobody_at_risk"))
        if not at_risk.all():
            warn(DataWarning(notice("never_at_risk", rows=~at_risk)))
        return at_risk

    def usable_rows(self) -> Array:
        """Mark the rows that are `ever_at_risk` and have weight. There must be some."""
        usable = self.ever_at_risk() & (self.weight > 0)
        if not usable.any():
            raise DataError(notice("no_weight_at_risk"))
        return usable

    # Other outcomes made from this one

    def take(self, rows: Any) -> "Outcome":
        """Return some of the rows, chosen by a mask, positions or a slice."""
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.all():
            return self
        grouping = None if self.grouping is None else self.grouping.take(rows)
        return Outcome(self.y[rows], self.weight[rows], grouping)

    def group(self, rows: Array, *, is_linked: bool) -> "Outcome":
        """Return one group's rows: a sample of its own, unless it `links` to the other groups."""
        part = self.take(rows)
        if part.grouping is None or is_linked:
            return part
        return replace(part, grouping=part.grouping.alone())

    def joined(self, covariates: Array) -> tuple["Outcome", Array]:
        """Return one row for each subject, and its covariates. Every row must have weight."""
        subject = self.subject
        if subject is None:
            return self, covariates
        order = np.lexsort([self.at_risk_from, subject])
        is_last = np.append(np.diff(subject[order]) != 0, True)
        piece, following = order[~is_last], order[np.roll(~is_last, 1)]
        is_broken = varies_within(subject, np.column_stack([covariates, self.weight]))
        is_broken[piece] |= self.event[piece] | (self.left[piece] != self.at_risk_from[following])
        if is_broken.any():
            raise DataError(notice("pieces_cannot_be_joined", rows=is_broken))
        last, first = order[is_last], order[np.roll(is_last, 1)]
        y = self.y[last]
        y["entry"] = self.y["entry"][first]
        return Outcome(y, self.weight[last]), covariates[last]

    def with_weight(self, weight: Array) -> "Outcome":
        """Return the same rows with other weights, which are not checked."""
        return replace(self, weight=weight)

    def any_cause(self) -> "Outcome":
        """Return the outcome in which the event is the first, whatever its cause."""
        return self._without("cause")

    def for_cause(self, cause: Any, *, must_occur: bool = True) -> "Outcome":
        """Return the outcome in which every other cause counts as censoring."""
        codes, labels = self.causes()
        if must_occur and not labels:
            raise DataError(notice("cause_absent_without_events", cause=cause))
        if must_occur and cause not in labels:
            raise DataError(notice("cause_absent", cause=cause, causes=labels))
        y = self.any_cause().y.copy()
        y["event"] = (codes == labels.index(cause)) if cause in labels else False
        return replace(self, y=y)

    def within(self, begin: Array, end: Array) -> "Outcome":
        """Return the part of each right-censored row that lies in (begin, end], which it must meet.

        A row that is at risk from onset, time 0 included, gets an entry of minus infinity.
        """
        y = np.empty(len(self), [("event", bool), ("time", float), ("entry", float)])
        y["event"] = self.event & (self.time <= end)
        y["time"] = np.minimum(self.time, end)
        y["entry"] = np.maximum(self.at_risk_from, begin)
        return replace(self, y=y)

    def ignoring_cutoff(self) -> "Outcome":
        """Return the outcome as if there were no right truncation, for a naive description."""
        outcome = self._without("cutoff")
        if self.cutoff is not None and self.entry is not None:
            outcome.y["entry"] = np.maximum(self.entry, 0)  # a window may open before onset
        return outcome

    def at_midpoints(self) -> "Outcome":
        """Return right-censored times from the middle of each onset window to that of its event.

        They are biased, and serve for a naive description. Any cutoff is ignored.
        """
        end = (self.left + self.last_seen) / 2
        onset: Any = 0.0
        if self.onset_window is not None:
            onset = np.minimum(self.onset_window, self.last_seen) / 2
        time = np.maximum(end - onset, 0)
        entry = None if self.entry is None else np.clip(self.entry - onset, 0, time)
        return replace(self, y=make_target(time, self.event, entry))

    def given_survival_to(self, start: float) -> "Outcome":
        """Let nobody enter before ``start``. Rows not known to outlive it get no weight."""
        if self.needs_smooth_model:
            raise DataError(notice("start_with_uncertain_times"))
        start = float(snap(start, np.sort(self.left)))
        outlives = self.left > start
        if self.is_interval:  # the event lies in (left, right], so it comes after left
            outlives |= (self.left == start) & (self.right > self.left)
        if not self.weight[outlives].any():
            raise DataError(notice("nobody_outlives_start", start=start))
        entry = np.maximum(self.at_risk_from, np.where(outlives, start, 0.0))
        if self.is_interval:
            y = make_interval_target(
                self.left, self.right, entry, subject=self._optional("subject")
            )
        else:
            y = check_target(pd.DataFrame(self._without("incident").y).assign(entry=entry))
        return Outcome(y, self.weight * outlives, self.grouping)

    def _has(self, name: str) -> bool:
        return name in (self.y.dtype.names or ())

    def _optional(self, name: str) -> Array | None:
        return np.ascontiguousarray(self.y[name]) if self._has(name) else None

    def _without(self, name: str) -> "Outcome":
        if not self._has(name):
            return self
        kept = [other for other in self.y.dtype.names or () if other != name]
        y = self.y[kept].astype([(other, self.y.dtype[other]) for other in kept])
        return replace(self, y=y)
