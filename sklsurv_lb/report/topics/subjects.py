"""Who was studied, and what became of the file's rows."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._utils.choices import DAYS_PER_UNIT
from ...analysis.findings import (
    Findings,
)
from ...analysis.topics.subjects import TOPIC, Characteristic, Subjects
from .. import family, heading, records, words
from ..blocks import Block, Caution, Paragraph, Table, View, upright
from ..notices import line_numbers, with_count
from ..records import Record, Sheet
from ..words import (
    counted,
    joined,
    number,
    units,
    with_interval,
)

if TYPE_CHECKING:
    pass


_TIME_HEADINGS = {
    "time_observed": "Time observed",
    "entry": "Time at entry",
    "follow_up": "Follow-up",
    "event_time": "Time to the event",
    "time_so_far": "Time so far",
    "onset_window": "Window of onset",
    "window_opens": "Window opens at",
    "window_closes": "Window closes at",
}


_AGE_HEADINGS = {"entry": "Age at entry", "time_observed": "Age when last seen"}
_MOST_ROWS = 2**20 - 1  # that a sheet holds under its header
_RATES_PER = 1000
_SHORT_FOLLOW_UP = 182  # days, on average


def _subjects(findings: Findings) -> Subjects:
    return TOPIC.result(findings) or Subjects([])


def _blocks(findings: Findings) -> Iterator[Block]:
    yield _table(findings)
    design = f"Design: {heading.design(findings)}, {findings.n:,} {units(findings)}."
    yield Paragraph("", f"{design} {heading.row_account(findings)}", is_main=True)
    yield Paragraph("", _plain_description(findings))
    yield Paragraph(
        "Why this design", f"{heading.reason(findings)} {heading.budget_cuts(findings)}"
    )


def _table(findings: Findings) -> Table:
    subjects = _subjects(findings)
    names = words.group_names(findings)
    sizes = [group.n for group in findings.groups]
    events = [group.events for group in findings.groups]
    if len(names) > 1:
        names, sizes, events = [*names, "All"], [*sizes, findings.n], [*events, sum(events)]
    people = "Records" if units(findings) == "records" else "People"
    if subjects.n_at_entry is not None:  # a group's events may then be of those who joined it later
        people, sizes = "People at entry", subjects.n_at_entry
    rows = [["", *names], [people, *(f"{n:,}" for n in sizes)]]
    if not family.is_survey(findings):  # in which no spell has ended
        cells = [
            f"{count:,}" if subjects.n_at_entry else f"{count:,} ({count / n:.0%})"
            for count, n in zip(events, sizes, strict=True)
        ]
        rows.append([words.events_heading(findings), *cells])
    brief = rows + _rate_rows(findings, has_intervals=False)
    rows += _rate_rows(findings, has_intervals=True)
    for line in subjects.characteristics:
        if line.level is None:
            figures = line.figures if line.is_column else words.shown(findings, line.figures)
            cells = [with_interval(each, partial(number, digits=3)) for each in figures]
            cells = ["" if cell == words.NO_ESTIMATE else cell for cell in cells]
            rows.append([_row_heading(findings, line), *cells])
        else:
            cells = [
                "" if math.isnan(share) else f"{n:,} ({share:.0%})" for n, share in line.figures
            ]
            rows.append([findings.names.contrast(line.name, line.level), *cells])
    note = "Count (share), or median (quartiles)."
    if subjects.rates and not math.isnan(subjects.rates[-1].upper):
        note += " A rate has its exact 95% Poisson interval."
    if words.unit(findings):
        note += f" Times are in {words.unit(findings)}."
    if findings.options.has_survey_weights:
        note += " Counts, shares and quartiles are not weighted."
    if subjects.n_at_entry is not None:
        note += " Events and person-time go to the group in which they fell; the rest is at entry."
    elif findings.joined is not None:
        note += " Covariates are those of each subject's first row."
    return Table("Who was studied", upright(findings, rows), note, True, upright(findings, brief))


def _rate_rows(findings: Findings, *, has_intervals: bool) -> list[list[str]]:
    """Return person-time and rates: by the year, unless follow-up is short or has no unit."""
    rates = _subjects(findings).rates
    if not rates:
        return []
    unit = words.unit(findings)
    own_days = DAYS_PER_UNIT[findings.unit or "years"]
    if unit and rates[-1].person_time * own_days > _SHORT_FOLLOW_UP * findings.n:
        unit = "years"
    scale = own_days / DAYS_PER_UNIT[unit or "years"]
    figures = np.array(rates) * [scale, *[_RATES_PER / scale] * 3]
    if not has_intervals:
        figures[:, 2:] = np.nan
    weighted = ", weighted" if findings.options.has_survey_weights else ""
    per = f"{_RATES_PER:,} {f'person-{unit}' if unit else 'time units'}"
    return [
        [
            f"Person-{unit or 'time'}{weighted}",
            *(f"{t:,.0f}" if t >= 100 else number(t, 3) for t in figures[:, 0]),
        ],
        [f"Rate per {per}{weighted}", *(with_interval(row) for row in figures[:, 1:].tolist())],
    ]


def _row_heading(findings: Findings, line: Characteristic) -> str:
    if line.is_column:
        return findings.names.column(line.name)
    return (_AGE_HEADINGS if words.are_ages(findings) else {}).get(
        line.name, _TIME_HEADINGS[line.name]
    )


def _cautions(findings: Findings) -> Iterator[Caution]:
    for problem in findings.notes + findings.warnings:
        if problem.code in _MISREADINGS:
            yield Caution(problem.for_command())
    codes = [each for each in findings.warnings if each.code == "value_may_mean_missing"]
    if codes:
        columns = joined(list(dict.fromkeys(repr(each.facts["column"]) for each in codes)))
        yield Caution(f"A value in {columns} may be a code for missing.", has_warning=True)
    if findings.n_dropped:
        yield Caution(f"Rows of the file that could not be used: {findings.n_dropped:,}.", True)


# Warnings that the table may not mean what it was taken to mean, which would void the finding.
_MISREADINGS = {
    "status_column_unused",
    "event_column_named_for_censoring",
    "identifier_repeats",
    "end_latest_blank",
    "events_at_entry",
    "units_mixed",
    "times_outlast_life",
    "ages_start_at_birth",
    "onset_taken_for_birth",
    "ages_outlast_life",
    "net_event_not_death",
    "net_deaths_censored",
    "times_suit_shown_unit",
}


def _plain_description(findings: Findings) -> str:
    """Say in everyday words how people came to be in the study, and what is done about it."""
    delayed = findings.delayed_entry
    estimator = findings.curve_methods.estimator
    also_delayed = " It also allows for people having joined late." if delayed else ""
    if words.groups_change(findings):
        return "Each person counts in a group only for the time that they spent in it."
    if estimator == "family":
        return family.plain_description(findings)
    if estimator == "vardi":
        return (
            "People were recruited after onset, so the long-lived had more chance of being in the "
            "study. The analysis corrects for that, and describes everybody who has an onset."
        )
    if estimator == "turnbull":
        return (
            "An event is known only to have happened between two visits. The analysis uses those "
            f"intervals as they are, and guesses no dates.{also_delayed}"
        )
    if estimator == "aalen_johansen":
        return (
            "Only a person's first event is counted, and it rules out the others. A cumulative "
            "incidence is the share who have that event first, with the others still acting."
            f"{also_delayed}"
        )
    if estimator == "efron_petrosian":
        when = "while the registry was open" if delayed else "before the registry closed"
        return (
            f"A case is in the study only because its event came {when}, so some times had more "
            "chance of being seen than others. The analysis corrects for that. It says nothing "
            "of people whose event comes later than any that could be seen, or never."
        )
    if "no_hidden_events" in findings.curve_methods.assumptions:
        return (
            "People were followed from randomisation, and some dropped out. The main test holds "
            "even if those who left were sicker or healthier, unless leaving hid their events."
        )
    if findings.options.period is not None:
        return "Each person counts only for the part of their follow-up that falls in the period."
    if delayed:
        return (
            "People joined the study late, and anybody whose event came sooner was never seen. "
            "The analysis allows for that by counting each person only from entry."
        )
    if findings.reason.code == "no_entry":
        return "Everybody is taken to be followed from the start, so the curves are Kaplan-Meier's."
    return "Everybody was followed from the start, so the curves are Kaplan-Meier's."


def _methods(findings: Findings) -> list[str]:
    events = counted(sum(group.events for group in findings.groups), "event")
    options = findings.options
    rows = findings.joined
    if rows is not None:
        events = f"{counted(rows.n_events, 'event')} in {rows.n_rows:,} start-stop rows"
    sentences = [f"We analysed {findings.n:,} {units(findings)}, with {events}."]
    if family.is_survey(findings):
        sentences = [f"We analysed the answers of {findings.n:,} {units(findings)}."]
    conditions = (
        options.listed("where") if findings.account is None else findings.account.conditions
    )
    if conditions:
        sentences.append(f"Only records with {joined(conditions)} were used.")
    if options.assumes_events:
        ends = "time" if options.onset is None else "end date within follow-up"
        sentences.append(f"There was no event indicator, so every {ends} was taken as an event.")
    if findings.reason.code == "no_entry":
        sentences.append("Everybody was taken to be followed from the start.")
    if findings.has_repeats:
        sentences.append("Curves and tests of groups were of each subject's first event.")
    if findings.n_dropped:
        sentences.append(
            f"Records with missing or invalid values were excluded ({findings.n_dropped:,})."
        )
    if findings.options.has_survey_weights:
        sentences.append("Estimates used the sampling weights, and variances allowed for them.")
    return sentences


def _finding(findings: Findings) -> list[str]:
    rows = findings.joined
    if rows is None or not rows.has_repeats:
        return []
    return [
        f"The {rows.n_subjects:,} subjects had {rows.n_events:,} events, and some had several, so "
        "curves and tests are of the time to the first"
    ]


def _rows(findings: Findings) -> dict[str, Any] | None:
    account = findings.account
    if account is None:
        return None
    left_out = [each._asdict() for each in account.left_out]
    return {"read": account.n_read, "analysed": account.n_analysed, "left_out": left_out}


def _start_stop(findings: Findings) -> dict[str, Any] | None:
    if findings.joined is None:
        return None
    values = findings.joined._asdict()
    del values["n_followed"]  # which is `n`
    return values


def _content(findings: Findings) -> dict[str, Any]:
    reasons = [{"reason": with_count(r), "lines": line_numbers(r)} for r in findings.dropped]
    rates = _subjects(findings).rates
    by_group = zip((group.label for group in findings.groups), rates or (), strict=False)
    return {
        "n": findings.n,
        "start_stop": _start_stop(findings),
        "rows": _rows(findings),
        "dropped": {"n": findings.n_dropped, "reasons": reasons},
        "event_rates": rates
        and {"all": rates[-1]._asdict(), "groups": {label: r._asdict() for label, r in by_group}},
    }


def _sheets(findings: Findings, values: Record) -> Iterator[Sheet]:
    yield "Who was studied", list(_characteristics(findings))
    if rates := values["event_rates"]:
        yield "Rates", records.flat("group", rates["groups"] | {"(all)": rates["all"]})
    yield "Left out", list(_left_out(findings))[:_MOST_ROWS]


def _characteristics(findings: Findings) -> Iterator[Record]:
    for group in findings.groups:
        shared = {"level": None, "group": group.label}
        yield {"variable": "Subjects", **shared, "n": group.n, "share": None}
        yield {"variable": "Events", **shared, "n": group.events, "share": group.events / group.n}
    labels = [group.label for group in findings.groups] + ["(all)"]
    for line in _subjects(findings).characteristics:
        name = line.name if line.is_column else _TIME_HEADINGS[line.name]
        keys = ["n", "share"]
        if line.level is None:
            keys = ["median", "lower quartile", "upper quartile"]
        for label, figures in zip(labels, line.figures, strict=False):
            record = {"variable": name, "level": line.level, "group": label}
            if line.is_column and (findings.names.columns or findings.names.levels):
                record["label"] = _label(findings, line)
            yield record | dict(zip(keys, figures, strict=True))


def _left_out(findings: Findings) -> Iterator[Record]:
    for reason in findings.dropped:
        text = with_count(reason)
        for line in line_numbers(reason):
            yield {findings.line_noun: line, "reason": text}


def _label(findings: Findings, line: Characteristic) -> str:
    names = findings.names
    return names.column(line.name) if line.level is None else names.contrast(line.name, line.level)


VIEW = View(
    "Who was studied",
    finding=_finding,
    cautions=_cautions,
    blocks=_blocks,
    methods=_methods,
    content=_content,
    sheets=_sheets,
)
