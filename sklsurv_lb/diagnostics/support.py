"""What a sample supports: from when, until when, how thinly, and whether groups can be compared.

Estimators, tests, predictions, scores and reports all ask `Support`, so that they agree.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._utils.typing import Array
from ..exceptions import DataWarning, Notice, notice, warn
from ..solvers.base.risk_sets import (
    Breaks,
    RiskSteps,
    life_table,
    risk_set_breaks,
    risk_steps,
    stratum_maxima,
)
from ..target import Outcome

# A risk set is thin if it has under 10 subjects, and later has at least 20 and 4 times as many.
ENOUGH_AT_RISK = 10
_LATER_AT_LEAST = 20
_LATER_FACTOR = 4
# A cumulative hazard that a group's curve misses always matters if it is as large as this.
_LARGEST_HARMLESS_HAZARD = 0.1
# A group of fewer subjects is too small to set the span of a comparison, or to lead a finding.
FEWEST_IN_A_GROUP = 5


class WeakSpans(NamedTuple):
    """Places where a group's curve rests on few rows or none, by group and then time.

    Attributes
    ----------
    group : numpy.ndarray of int
    time : numpy.ndarray
        The time of a fragile event, or the first event that the group was too thin to share in.
    sound_from : numpy.ndarray
        The time from which the group is well observed again.
    at_risk : numpy.ndarray
        How many of the group were at risk at ``time``.
    """

    group: Array
    time: Array
    sound_from: Array
    at_risk: Array

    def take(self, chosen: Any) -> "WeakSpans":
        """Return some of the spans."""
        return WeakSpans(*(column[chosen] for column in self))


@dataclass(frozen=True, eq=False)
class Support:
    """Who was under observation when. Build it with `Support.of`; all else is worked out on demand.

    Under left truncation the early risk sets are small. An event in one moves the whole curve,
    which is then *fragile*. And a group with next to nobody at risk shows no events while the
    others lose many, so its curve is conditional on a later time, and is not *comparable*.

    Attributes
    ----------
    entry : numpy.ndarray of shape (n_rows,), or None
    last_seen, event : numpy.ndarray of shape (n_rows,)
        An event that lies in an interval is placed at its right end.
    subjects : numpy.ndarray of shape (n_rows,)
        How many subjects each row stands for.
    group : numpy.ndarray of shape (n_rows,)
        Codes from 0 for the groups or strata.
    has_intervals : bool

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> y = make_target([30, 90, *range(70, 90)], entry=[24, 24, *[60] * 20])
    >>> Support.of(Outcome.of(y)).sound_start()
    60.0
    """

    entry: Array | None
    last_seen: Array
    event: Array
    subjects: Array
    group: Array
    has_intervals: bool = False

    @classmethod
    def of(cls, outcome: Outcome, group: Array | None = None, *, survey: bool = False) -> "Support":
        """Describe an outcome's rows. Those with no weight, or never at risk, are left out.

        Parameters
        ----------
        outcome : Outcome
        group : numpy.ndarray of shape (n_rows,), optional
            Codes from 0 for the groups or strata.
        survey : bool, default=False
            Whether the weights are sampling weights. A row is then one subject, as it is where the
            weights are not whole numbers.

        Returns
        -------
        Support
        """
        group = np.zeros(len(outcome), np.intp) if group is None else group
        used = (outcome.weight > 0) & (outcome.at_risk_from < outcome.last_seen)
        if not used.all():
            group = group[used]
            outcome = outcome.take(used)
        subjects = outcome.weight
        if survey or (subjects != np.rint(subjects)).any():
            subjects = np.ones(len(outcome))
        return cls(
            outcome.entry, outcome.last_seen, outcome.event, subjects, group, outcome.is_interval
        )

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    # From when, until when, and how many

    @cached_property
    def first(self) -> Array:
        """The time at which each group is first under observation."""
        entry = np.zeros(len(self.group)) if self.entry is None else self.entry.clip(0)
        return -stratum_maxima(-entry, self.group)

    @cached_property
    def last(self) -> Array:
        """The time at which each group is last under observation."""
        return stratum_maxima(self.last_seen, self.group)

    @cached_property
    def n_subjects(self) -> Array:
        """The size of each group."""
        return np.bincount(self.group, self.subjects)

    @cached_property
    def n_events(self) -> Array:
        """The number of events in each group."""
        return np.bincount(self.group, self.subjects * self.event)

    @property
    def is_tiny(self) -> Array:
        """Mark the groups that are too small to set the span of a comparison, unless all are."""
        is_tiny = self.n_subjects < FEWEST_IN_A_GROUP
        return is_tiny & ~is_tiny.all()

    # How thin

    @cached_property
    def breaks(self) -> Breaks:
        """The spans in which a group's risk set is empty, between its first and last times."""
        if not self._has_late_entry:
            return Breaks(np.zeros(0, int), np.zeros(0), np.zeros(0))
        assert self.entry is not None
        # An event in an interval need not be at its end, so it cannot empty the risk set there.
        event = self.event & (not self.has_intervals)
        return risk_set_breaks(self.entry, self.last_seen, event, self.group)

    @cached_property
    def fragile_events(self) -> WeakSpans:
        """The events that happen in a thin risk set."""
        if not self._has_late_entry:
            return _NO_SPANS
        steps = self._steps
        chosen = np.flatnonzero(self._is_thin & (steps.events > 0))
        sound_from = self._sound_from[chosen]
        return WeakSpans(steps.stratum[chosen], steps.end[chosen], sound_from, steps.size[chosen])

    def fragility(self, start: float | None = None, until: float = np.inf) -> Notice | None:
        """Say why a curve from ``start`` to ``until`` is fragile, if one is."""
        spans = _between(self.fragile_events, start, until)
        if not len(spans.time):
            return None
        worst = np.argmin(spans.at_risk)
        return notice(
            "curve_fragile",
            time=spans.time[worst],
            at_risk=int(spans.at_risk[worst]),
            start=self.advised(self.sound_start(start, until)),
        )

    # Whether groups can be compared

    def unseen_hazards(self, start: float | None = None, until: float = np.inf) -> WeakSpans:
        """Return where a group is absent or thin while the whole sample has a hazard that matters.

        It matters if it is over half the standard error, 1/√events, of the group's log hazard.
        """
        if not self._has_late_entry or len(self.first) < 2:
            return _NO_SPANS
        steps = self._steps
        # A gap before a few stragglers is a break, which no later start would mend.
        largest = stratum_maxima(steps.largest_later, steps.stratum)[steps.stratum]
        thin = np.flatnonzero(self._is_thin & (steps.largest_later >= largest / 2))
        begin = steps.begin[thin].clip(-np.inf if start is None else start)
        end = np.maximum(steps.end[thin].clip(max=until), begin)
        times, cumulative_hazard = self._pooled_hazard
        first = np.searchsorted(times, begin, side="right")
        stop = np.searchsorted(times, end, side="right")
        hazard = cumulative_hazard[stop] - cumulative_hazard[first]
        group = steps.stratum[thin]
        total = np.bincount(group, hazard, len(self.first))
        harmless = np.minimum(0.5 / np.sqrt(self.n_events.clip(1)), _LARGEST_HARMLESS_HAZARD)
        chosen = (total > harmless)[group] & (hazard > 0)
        thin = thin[chosen]
        first_missed = times[first[chosen]]
        return WeakSpans(group[chosen], first_missed, self._sound_from[thin], steps.size[thin])

    def incomparability(
        self, labels: Sequence[Any], start: float | None = None, until: float = np.inf
    ) -> Notice | None:
        """Say why the groups' curves from ``start`` to ``until`` cannot be compared, if so."""
        spans = self.unseen_hazards(start, until)
        if not len(spans.time):
            return None
        worst = np.argmax(spans.sound_from)
        return notice(
            "groups_not_comparable",
            group=labels[spans.group[worst]],
            time=spans.sound_from[worst],
            start=self.sound_start(start, until, heed_tiny=True),
        )

    def sound_start(
        self, start: float | None = None, until: float = np.inf, *, heed_tiny: bool = False
    ) -> float | None:
        """Return a later start from which no curve is fragile and all are comparable.

        Parameters
        ----------
        start : float, optional
            The start that was asked for.
        until : float, optional
            The last time that matters.
        heed_tiny : bool, default=False
            Whether the groups that `is_tiny` marks can move the start too.

        Returns
        -------
        float or None
            None if ``start`` is already sound. Otherwise every group that ever has 20 at risk has
            10 from this time. It may be after some group's ``last`` time, when there is none.
        """
        heeded = ~self.is_tiny | heed_tiny
        spans = [_between(self.fragile_events, start, until), self.unseen_hazards(start, until)]
        ends = np.concatenate([span.sound_from[heeded[span.group]] for span in spans])
        if not len(ends):
            return None
        sound = float(ends.max())
        steps = self._steps
        thin_then = (steps.begin <= sound) & (sound < steps.end) & self._is_thin
        return float(self._sound_from[thin_then & heeded[steps.stratum]].max(initial=sound))

    def advised(self, start: float | None) -> float | None:
        """Return a start as a remedy; None if it would discard most of the sample."""
        if start is None or self.subjects[self.last_seen > start].sum() < self.subjects.sum() / 2:
            return None
        return start

    def check_comparison(
        self, labels: Sequence[Any], start: float | None = None, until: float = np.inf
    ) -> Notice | None:
        """Warn if the groups' curves are not comparable or one is fragile. Return the notice."""
        problem = self.incomparability(labels, start, until) or self.fragility(start, until)
        if problem is not None:
            warn(DataWarning(problem))
        return problem

    # The sizes of the risk sets

    @cached_property
    def _has_late_entry(self) -> bool:
        return self.entry is not None and bool((self.entry > 0).any())

    @cached_property
    def _steps(self) -> RiskSteps:
        assert self.entry is not None
        most = _LATER_FACTOR * ENOUGH_AT_RISK
        return risk_steps(self.entry, self.last_seen, self.event, self.subjects, self.group, most)

    @cached_property
    def _is_thin(self) -> Array:
        """Mark the steps on which few or none are at risk, though more are later."""
        size = self._steps.size
        later = self._steps.largest_later
        grows = later >= np.maximum(_LATER_AT_LEAST, _LATER_FACTOR * size)
        return ((size < ENOUGH_AT_RISK) & grows) | ((size == 0) & (later > 0))

    @cached_property
    def _sound_from(self) -> Array:
        """For each thin step, when 10 are next at risk or, in a small group, when anybody is."""
        steps = self._steps
        enough = np.flatnonzero(steps.size >= ENOUGH_AT_RISK)
        following = np.searchsorted(enough, np.arange(len(steps.size)))
        when_enough = np.append(steps.begin[enough], np.inf)[following]
        return np.where(steps.largest_later >= _LATER_AT_LEAST, when_enough, steps.end)

    @cached_property
    def _pooled_hazard(self) -> tuple[Array, Array]:
        """The event times, and the Nelson-Aalen estimate before the first and after each."""
        table = life_table(self.last_seen, self.event, self.entry, self.subjects)
        return table.times, np.append(0.0, np.cumsum(table.hazard))


def _between(spans: WeakSpans, start: float | None, until: float) -> WeakSpans:
    return spans.take((spans.time > (-np.inf if start is None else start)) & (spans.time <= until))


_NO_SPANS = WeakSpans(np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0))
