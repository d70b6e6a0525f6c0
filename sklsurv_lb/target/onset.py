"""Targets whose onset is uncertain: delays between ranges of dates, and current durations."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from .._utils.messages import define
from .._utils.messages.entry import fact, set_option
from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, Notice, Remedy, notice, warn
from ..inputs.dates import DAYS_PER_UNIT, Moments, read_moments, warn_of_far_dates
from ..inputs.validation import (
    as_column,
    as_numbers,
    check_aligned,
    check_lengths,
    check_number,
    check_option,
)
from .build import make_interval_target, make_target

_HEAP_RATIO = 2.0  # a heap has this many times the answers that the values below it would allow
_HEAP_P_VALUE = 0.001


class Span(NamedTuple):
    """The first and the last moment at which something may have happened, on one time scale."""

    first: Array
    last: Array


define("bracket_reversed", "upper is less than elapsed in {rows}.", python_only=True)
define(
    "answers_capped",
    'The greatest answer, {value:g}, is {share:.0%} of them all, as if it meant "or more". Taken '
    "as exact, it distorts the whole curve.",
    Remedy("For those rows, give {setting}numpy.inf.", argument="upper"),
)
define("end_window_reversed", "The window of the event ends before it begins in {rows}.")
define("event_before_earliest_onset", "The end comes before the earliest onset in {rows}.")
define(
    "answers_on_coarser_grid",
    "Every answer is a multiple of {step:g}, but they are not taken as rounded to that step.",
    set_option("If they were rounded down to it, give {setting}.", "resolution", fact("step")),
)
define(
    "answers_heaped",
    "The answers heap on {values:list:8}, so many were rounded to those numbers. The fit takes "
    "them as they are, and its confidence intervals do not allow for that.",
)


def delay_target_from_dates(
    onset: Any,
    end: Any,
    *,
    onset_latest: Any = None,
    end_latest: Any = None,
    cutoff: Any = None,
    unit: str = "days",
) -> Array:
    """Build the target for delays between two dates, each of which stands for its whole day.

    Parameters
    ----------
    onset, end : array-like of dates
        The days of the first and the second event, such as exposure and illness, or the earliest
        that they can have been. Text must be ISO 8601 (2020-03-15). Times of day are dropped.
    onset_latest, end_latest : array-like of dates, optional
        The latest that they can have been. Where one is missing, the earliest is the only day.
    cutoff : date or array-like of dates, optional
        The last day whose events are in the data (right truncation).
    unit : {"days", "weeks", "months", "years"}, default="days"
        The unit of the times. A year is 365.25 days and a month a twelfth of that.

    Returns
    -------
    numpy.ndarray
        As from `make_interval_target`, with times from the start of the earliest day of onset.

    See Also
    --------
    ParametricSurvival : A parametric model for any censoring and truncation.
    cases_to_come : The number of cases yet to be reported.
    check_delays : Observed against expected delays.

    Examples
    --------
    A case reported on the day of onset, two days before the data close:

    >>> from sklsurv_lb import delay_target_from_dates
    >>> y = delay_target_from_dates(["2020-03-01"], ["2020-03-01"], cutoff="2020-03-03")
    >>> y.dtype.names, y.tolist()
    (('left', 'right', 'cutoff', 'onset_window'), [(0.0, 1.0, 3.0, 1.0)])
    """
    check_option("unit", unit, DAYS_PER_UNIT)
    given = {"onset": onset, "end": end, "cutoff": cutoff}
    given |= {"onset_latest": onset_latest, "end_latest": end_latest}
    check_aligned(**given)
    n = len(as_column(onset, "onset"))
    spans = {
        name: whole_days(read_moments(v, name, n)) for name, v in given.items() if v is not None
    }
    for name in ("onset", "end"):  # a far latest date or cutoff rightly sets no limit
        if name in spans:
            warn_of_far_dates(spans[name].first, name)
    fields, problems = fields_from_spans(spans, None, DAYS_PER_UNIT[unit])
    if problems:
        raise DataError(problems[0])
    return make_interval_target(**fields)


def whole_days(moments: Moments) -> Span:
    """Return the span of each date's calendar day."""
    day = np.floor(moments.days)
    return Span(day, day + 1)


def fields_from_spans(
    spans: Mapping[str, Span], event: Array | None, unit_length: float
) -> tuple[dict[str, Array], list[Notice]]:
    """Turn spans of time into the fields of an interval target with onset windows.

    Parameters
    ----------
    spans : dict of Span
        ``onset`` and ``end``, and any of ``onset_latest``, ``end_latest``, ``enrolled``, and
        ``study_end`` or ``cutoff``. Beside a cutoff, ``enrolled`` is when the registry opened.
    event : numpy.ndarray of bool, or None
        Whether ``end`` is an event. By default it is.
    unit_length : float
        What to divide the times by.

    Returns
    -------
    fields : dict of numpy.ndarray
    problems : list of Notice
        One for each rule that some rows break, with those rows.
    """
    may_be_blank = {"onset_latest", "end_latest"} | ({"end"} if "study_end" in spans else set())
    problems = [
        notice("date_missing", rows=np.isnan(span.first), name=name)
        for name, span in spans.items()
        if name not in may_be_blank
    ]
    onset, is_reversed = _extended(spans["onset"], spans.get("onset_latest"))
    problems.append(notice("onset_window_reversed", rows=is_reversed))
    end, is_reversed = _extended(spans["end"], spans.get("end_latest"))
    problems.append(notice("end_window_reversed", rows=is_reversed))
    is_event = np.ones(len(end.first), bool) if event is None else event
    if "study_end" in spans:
        if event is not None:
            problems.append(notice("event_without_date", rows=event & np.isnan(end.first)))
        closing = spans["study_end"]
        is_open = np.isnan(end.first) | _precedes(closing, end)
        end = Span(
            np.where(is_open, closing.last, end.first), np.where(is_open, closing.last, end.last)
        )
        is_event = is_event & ~is_open
    problems.append(notice("event_before_earliest_onset", rows=_precedes(end, onset)))

    times = {"left": np.maximum(end.first, onset.first), "right": end.last}
    latest_onset = onset.last
    if "enrolled" in spans:
        enrolled = spans["enrolled"]
        problems.append(notice("end_before_enrolment", rows=_precedes(end, enrolled)))
        times["entry"] = enrolled.first
        if "cutoff" not in spans:
            problems.append(notice("enrolment_before_onset", rows=_precedes(enrolled, onset)))
            # Entry is not averaged over. It is the middle of what the row's other dates allow.
            entry = (
                np.maximum(enrolled.first, onset.first) + np.minimum(enrolled.last, end.last)
            ) / 2
            times["entry"] = entry
            latest_onset = np.minimum(latest_onset, entry)  # a prevalent case has had its onset
        times["left"] = np.maximum(times["left"], times["entry"])
    # Somebody last seen on a day, or in a month, was seen on average at its middle.
    times["left"] = np.where(is_event, times["left"], (times["left"] + end.last) / 2)
    times["right"] = np.where(is_event, end.last, np.inf)
    if "cutoff" in spans:
        cutoff = spans["cutoff"]
        problems.append(notice("event_after_cutoff_date", rows=_precedes(cutoff, end)))
        problems.append(notice("censoring_with_cutoff", rows=~is_event))
        times["right"] = np.minimum(times["right"], cutoff.last)  # or it would not be in the data
        times["cutoff"] = cutoff.last
    times["onset_window"] = latest_onset
    fields = {name: (time - onset.first) / unit_length for name, time in times.items()}
    return fields, [problem for problem in problems if problem.rows]


def _extended(earliest: Span, latest: Span | None) -> tuple[Span, Array]:
    """Return the span from one to the other, and mark the rows in which they are reversed."""
    if latest is None:
        return earliest, np.zeros(len(earliest.first), bool)
    last = np.where(np.isnan(latest.last), earliest.last, latest.last)
    return Span(earliest.first, last), _precedes(latest, earliest)


def _precedes(one: Span, other: Span) -> Array:
    """Mark where all of one span comes before the other. A day does not hold its end."""
    return np.where(one.first < one.last, one.last <= other.first, one.last < other.first)


def make_current_duration_target(
    elapsed: Any, *, upper: Any = None, resolution: float | None = None, subject: Any = None
) -> Array:
    """Build the target for spells that were still going on when a survey asked about them.

    These are length-biased rows with no follow-up (Keiding et al. 2002), for
    `ParametricLengthBiased`. There is a warning if the answers heap on round numbers.

    Parameters
    ----------
    elapsed : array-like of shape (n_rows,)
        How long each spell had lasted so far.
    upper : array-like of shape (n_rows,), optional
        For answers in brackets, the end of each: the spell had lasted from ``elapsed`` up to
        ``upper``, which is infinite for "or more". Where it is missing, or is ``elapsed`` itself,
        the answer is as without it.
    resolution : float, optional
        The step to which answers were rounded down: with 1, an answer of 3 means from 3 up to 4.
        Without it the answers are exact, and none may be 0.
    subject : array-like of shape (n_rows,), optional
        Labels of the subjects, as in `make_target`. Each can have only one spell going on.

    Returns
    -------
    numpy.ndarray
        As from `make_target`. Every row is censored at its entry.

    See Also
    --------
    ParametricLengthBiased : A parametric model for a length-biased sample.
    check_delays : Observed against expected delays.

    References
    ----------
    * Keiding, Kvist, Hartvig, Tvede and Juul (2002), for current durations.

    Examples
    --------
    >>> from sklsurv_lb import make_current_duration_target
    >>> y = make_current_duration_target([0, 3], resolution=1)
    >>> y["time"].tolist(), y["onset_window"].tolist()
    ([1.0, 4.0], [1.0, 1.0])
    """
    answers = make_target(as_numbers(as_column(elapsed, "elapsed"), "elapsed"))["time"]
    check_aligned(elapsed=elapsed, upper=upper, subject=subject)
    if resolution is not None:
        check_number("resolution", resolution)
    ends = answers if upper is None else as_numbers(as_column(upper, "upper"), "upper")
    check_lengths(elapsed=len(answers), upper=len(ends))
    if (ends < answers).any():
        raise DataError(notice("bracket_reversed", rows=ends < answers))
    is_plain = ~(ends > answers)
    if resolution is None and (is_plain & (answers == 0)).any():
        raise DataError(notice("current_duration_zero", rows=is_plain & (answers == 0)))
    if is_plain.any():
        for problem in doubts_about_answers(answers[is_plain], resolution or 0.0):
            warn(DataWarning(problem))
    # A bracket is an onset window. "Or more" is a spell of unknown onset that was followed so long.
    is_open = np.isinf(ends)
    window = np.where(is_plain, resolution or 0.0, np.where(is_open, 0.0, ends - answers))
    time = answers + window
    return make_target(
        time,
        np.zeros(len(time), bool),
        np.where(is_open, 0.0, time),
        onset_window=window if window.any() else None,
        subject=subject,
        unknown_onset=is_open if is_open.any() else None,
    )


def doubts_about_answers(answers: Array, resolution: float) -> Iterator[Notice]:
    """Yield a notice if current durations lie on a coarse grid, are capped, or heap."""
    step = common_step(answers)
    if step > max(resolution, 1):
        yield notice("answers_on_coarser_grid", step=step)
    heaps = heaped_answers(answers)
    values, counts = np.unique(answers, return_counts=True)
    # The density cannot rise, so the greatest answer should be among the rarest.
    if len(values) > 3 and counts[-1] >= max(5, 3 * counts[-4:-1].max()):
        heaps = [value for value in heaps if value < values[-1]]
        yield notice("answers_capped", value=values[-1], share=counts[-1] / len(answers))
    if heaps:
        yield notice("answers_heaped", values=heaps)


def common_step(answers: Array) -> float:
    """Return the largest whole number that divides every answer, or 0 if some are not whole.

    Fewer than 20 answers may share a factor by chance, so their step is 1.
    """
    if (answers % 1).any():
        return 0.0
    if len(answers) < 20 or np.ptp(answers) == 0:
        return 1.0
    return float(np.gcd.reduce(answers.astype(np.int64)))


def heaped_answers(answers: Array) -> list[float]:
    """Return the values that are given far more often than the two just below them.

    The density of current durations cannot rise, so any clear rise is a preference for a number.
    """
    values, counts = np.unique(answers, return_counts=True)
    if len(values) < 3:
        return []
    step = np.diff(values).min()
    below = np.searchsorted(values, values - 2.5 * step)
    before = np.append(0, np.cumsum(counts))
    n_below = before[:-1] - before[below]
    # Under a level density, a value has a third of the answers that it shares with those two.
    p_values = stats.binom.sf(counts - 1, counts + n_below, 1 / 3)
    is_heap = (counts > _HEAP_RATIO * n_below / 2) & (p_values < _HEAP_P_VALUE)
    is_heap &= values > values[0] + 1.5 * step
    return [int(value) if value.is_integer() else value for value in values[is_heap].tolist()]
