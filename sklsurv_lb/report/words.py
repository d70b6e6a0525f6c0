"""How a report writes numbers, times and names."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._utils.notice import list_all
from ..analysis.column_words import DEATH, is_death, words_in
from ..analysis.findings import Coefficient, Estimate, Findings, Regression
from ..analysis.time_scale import times_are_ages
from ..tables.sheet import tidy

NO_ESTIMATE = "no estimate"
CI = "95% CI "
_ANY_EVENT = {"status", "event", "events", "delta", "d", "fail", "failed", "outcome", "vital", "os"}
_ANY_EVENT |= {"stat", "fustat", "exitstat", "cens", "censor", "indicator"}


def number(value: float | None, digits: int = 4) -> str:
    """Write a figure to so many digits, but never round its whole part."""
    if value is None or math.isnan(value):
        return ""
    if math.isinf(value):
        return "not reached"
    return f"{value:.0f}" if 10**digits - 1 <= abs(value) < 1e12 else f"{value:.{digits}g}"


def rounded(value: float) -> str:
    """Write a figure to three digits, with any zeros among them."""
    return f"{value:#.3g}" if 1e-3 <= abs(value) < 99.9 else number(value, 3)


def percent(share: float) -> str:
    """Write a share as a percentage."""
    return f"{percentage_points(share)}%"


def percentage_points(share: float) -> str:
    """Write a share, or a difference of shares, in hundredths."""
    return f"{100 * share:z.1f}"


def counted(count: int, noun: str) -> str:
    """Write ``1 row`` or ``1,200 rows``."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def interval(lower: float, upper: float, write: Callable[[float], str] = number) -> str:
    """Write an interval."""
    return "not reached" if math.isinf(lower) else f"{write(lower)} to {write(upper)}"


def with_interval(
    figures: Sequence[float],
    write: Callable[[float], str] = rounded,
    lead: str = "",
    unit: str | None = None,
) -> str:
    """Write an estimate, and in brackets its interval.

    Parameters
    ----------
    figures : sequence of float
        The estimate and the two ends.
    write : callable
        How to write each of them.
    lead : str
        What opens the brackets.
    unit : str, optional
        What stands between a finite estimate and the brackets.
    """
    estimate, lower, upper = figures
    if math.isnan(estimate):
        return NO_ESTIMATE

    def signed(value: float) -> str:
        sign = "−" if math.copysign(1, value) < 0 and math.isfinite(value) else ""
        return sign + write(abs(value))

    text = signed(estimate)
    if unit and math.isfinite(estimate):
        text += f" {unit}"
    if not lower < upper:
        return text
    ends = interval(lower, upper, lambda end: signed(end).removesuffix("%"))
    return f"{text} ({lead}{ends})"


def ratio(figures: Sequence[float], lead: str = "") -> str:
    """Write a ratio and its interval, with more decimals where two would blur them."""
    width = figures[2] - figures[1]
    places = min(max(1 - math.floor(math.log10(width)), 2), 8) if 0 < width < math.inf else 2

    def write(value: float) -> str:
        return f"{value:.{places}f}" if 0.1 <= value < 100 else number(value, 2)

    return with_interval(figures, write, lead)


def p_value(value: float) -> str:
    """Write a p-value for a table."""
    if math.isnan(value):
        return ""
    if value < 0.001:
        return "<0.001"
    return f"{value:.3f}" if value < 0.1 else f"{value:.2f}"


def p_clause(value: float) -> str:
    """Write a p-value for a sentence."""
    return "p < 0.001" if value < 0.001 else f"p = {p_value(value)}"


def are_ages(findings: Findings) -> bool:
    """Say whether the times are known to be ages, as they are when matched to reference rates."""
    return times_are_ages(findings.options)


def unit(findings: Findings) -> str | None:
    """Return the unit in which times are shown, if it is known."""
    return findings.options.show_unit or findings.unit


def in_unit(findings: Findings) -> str:
    """Return that unit in brackets, for a heading."""
    return f" ({unit(findings)})" if unit(findings) else ""


def shown(findings: Findings, times: Any) -> Any:
    """Convert one time, or many, to that unit."""
    return (np.asarray(times, float) * findings.options.shown_per_unit).tolist()


def times(findings: Findings, figures: Sequence[float]) -> str:
    """Write a time and its interval, for a table."""
    return with_interval(shown(findings, figures))


def share(figure: Estimate) -> str:
    """Write a share and its interval."""
    return with_interval(figure.with_interval, percent)


def points(difference: Estimate) -> str:
    """Write a difference of shares and its interval."""
    return with_interval(difference.with_interval, percentage_points)


def time_axis(findings: Findings) -> str:
    """Return the label of an axis of time."""
    if findings.options.time_label:
        return tidy(findings.options.time_label)
    if are_ages(findings):
        return f"Age in {unit(findings)}" if unit(findings) else "Age"
    return f"{(unit(findings) or 'time').capitalize()} from {findings.curve_methods.time_origin}"


def moment(findings: Findings, time: float) -> str:
    """Write a time with its unit, or else as ``time 5`` or ``age 5``."""
    if are_ages(findings):
        return f"age {_with_unit(findings, time).removesuffix(' years')}"
    return (
        f"time {_with_unit(findings, time)}"
        if findings.unit is None
        else _with_unit(findings, time)
    )


def _with_unit(findings: Findings, time: float) -> str:
    # A time that was typed is given back as it is, and one from the data is rounded.
    is_typed = time in [*findings.at, findings.tau, findings.options.start]
    text = f"{time:g}" if is_typed or round(time, 2) == time else number(time)
    if findings.unit is None:
        return text
    if findings.options.show_unit:
        text = number(shown(findings, time))
    return f"{text} {str(unit(findings)).removesuffix('s' if text == '1' else '')}"


def window_condition(findings: Findings) -> str:
    """Say which events the curves of a right-truncated sample describe; otherwise nothing."""
    windows = {group.window for group in findings.groups if group.window}
    closes = sorted({close for _, close in windows})
    if not closes or math.isinf(closes[0]):
        return ""
    latest = float(f"{closes[-1]:.4g}")
    if math.isinf(latest):
        end = "the group's last cutoff, if it has one"
    elif len(closes) > 1:
        first = shown(findings, closes[0])
        end = f"the group's last cutoff (from {first:.4g} to {_with_unit(findings, latest)})"
    else:
        end = moment(findings, latest)
    if not findings.origin:
        return f"an event by {end}"
    if any(opens > findings.origin for opens, _ in windows):
        return f"an event between the group's first entry and {end}"
    return f"an event between {shown(findings, findings.origin):.4g} and {end}"


def condition(findings: Findings, surviving: str = "survival to") -> str:
    """Say what the curves are conditional on, as ``survival to time 5``; nothing if on nothing."""
    in_window = window_condition(findings)
    if in_window or not findings.origin:
        return in_window
    lead = "no event by" if findings.causes or findings.has_repeats else surviving
    return f"{lead} {moment(findings, findings.origin)}"


def quantity(findings: Findings) -> str:
    """Return what the main curves show."""
    name = event_name(findings)
    if name and not is_death(name) and not findings.causes:
        return f"Survival free of {name}"
    if findings.options.net:
        return "Overall survival"
    return "Event-free survival" if findings.causes or findings.has_repeats else "Survival"


def event_name(findings: Findings) -> str | None:
    """Return what the event is, if the user has said so.

    Reference rates are often of one cause of death, which the event's column then names.
    """
    options = findings.options
    if options.event_name is not None:
        return tidy(options.event_name)
    if options.rates is None or options.event is None or options.listed("event_value"):
        return None
    if options.net:  # whose event is death of any cause, whatever its column is called
        return None
    name = findings.names.column(options.event).replace("_", " ")
    return None if (DEATH | _ANY_EVENT) & set(words_in(name)) or len(name) < 4 else name


def events_heading(findings: Findings) -> str:
    """Return what to call a count of events."""
    name = "any cause" if findings.causes else event_name(findings)
    if name and is_death(name) and not findings.causes:
        return "Deaths"
    return ("First events" if findings.has_repeats else "Events") + (f" ({name})" if name else "")


def given(findings: Findings) -> str:
    """Return the end of a title, which says what the curves are conditional on."""
    return f", given {condition(findings)}" if condition(findings) else ""


def groups_change(findings: Findings) -> bool:
    """Say whether subjects move between the groups."""
    return findings.joined is not None and findings.joined.group_changes


def group_names(findings: Findings) -> list[str]:
    """Return the groups' names, for the header of a table."""
    if not findings.options.group:
        return ["All"]
    return [findings.group_name(group.label) for group in findings.groups]


def variables(findings: Findings, columns: Sequence[Any]) -> list[str]:
    """Return what to call some columns."""
    return [findings.names.column(name) for name in columns]


def units(findings: Findings) -> str:
    """Return what the analysis counts."""
    return "records" if findings.is_clustered and findings.joined is None else "subjects"


def group_name(findings: Findings, label: str) -> str:
    """Return a group's name for a sentence."""
    return "everybody" if findings.options.group is None else findings.group_name(label)


def ratio_name(regression: Regression) -> str:
    """Return what a regression's ratios are called."""
    name = f"{regression.rate} ratio"
    is_cause_specific = regression.cause is not None and regression.rate == "hazard"
    return f"cause-specific {name}" if is_cause_specific else name


def of_cause(findings: Findings, cause: str | None) -> str:
    """Return the words that name a cause, if there is one."""
    return "" if cause is None else f" for {findings.cause_name(cause)}"


def contrast(findings: Findings, coefficient: Coefficient) -> str:
    """Say what a hazard ratio compares."""
    names = findings.names
    if not coefficient.is_plain:
        return names.in_text(coefficient.label or coefficient.name)
    if coefficient.level is None:
        return f"{names.column(coefficient.term)}, per unit"
    return names.contrast(coefficient.term, coefficient.level, coefficient.reference)


def joined(items: Sequence[object]) -> str:
    """Join items as a sentence would."""
    return list_all(items, "and")


def capital(text: str) -> str:
    """Begin with a capital, and leave the rest."""
    return text[:1].upper() + text[1:]


def uncapital(text: str) -> str:
    """Undo `capital`."""
    return text[:1].lower() + text[1:]
