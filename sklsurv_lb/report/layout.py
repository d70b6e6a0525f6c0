"""The findings as tables of text, for the terminal and for the page."""

import math
from functools import partial
from typing import NamedTuple

from ..analysis.findings import Characteristic, Effect, Estimate, Findings, Regression
from . import family, hypotheses, population, rates, words
from .words import capital, interval, moment, number, p_value, with_interval

_BRACKETS = "In brackets are 95% confidence intervals."
_CANNOT_TELL = "cannot tell"
_MOST_ONSETS = 14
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
_NAIVE_CURVES = {
    "ignoring_entry": "Kaplan-Meier, ignoring entry",
    "midpoints": "Kaplan-Meier at the intervals' midpoints, ignoring entry",
    "onset_midpoints": "the midpoints of the ranges, ignoring entry and any cutoff",
    "ignoring_windows": "the times as they are, ignoring the windows",
}


class Table(NamedTuple):
    """A titled table whose first row is its header."""

    title: str
    rows: list[list[str]]
    note: str = ""

    @property
    def has_figures(self) -> bool:
        """Whether there is anything beside the headings."""
        return len(self.rows) > 1 and len(self.rows[0]) > 1


def tables(findings: Findings) -> dict[str, list[Table]]:
    """Return the tables that apply to these findings, by kind. Some kinds have one a cause."""
    candidates = {
        "characteristics": [_characteristics(findings)],
        "medians": [_medians(findings)],
        "survival": [_survival(findings, with_median=True)],
        "fixed times": [_survival(findings, with_median=False)],
        "incidence": [_incidence(findings, cause) for cause in findings.causes],
        "differences": [_differences(findings)] if findings.differences else [],
        "ratios": [_ratios(findings, fit) for fit in findings.regressions],
        "fine-gray": [] if findings.fine_gray is None else [_ratios(findings, findings.fine_gray)],
        "expected": [Table(*rates.expected_table(findings))],
        "mean counts": [Table(*rates.count_table(findings))],
        "proportionality": [_proportionality(findings, fit) for fit in findings.regressions],
        "periods": [_periods(findings, fit) for fit in findings.regressions],
        "adjusted": [Table(*population.adjusted_table(findings))],
        "population": [Table(*population.population_table(findings))],
        "entry sensitivity": [Table(*population.sensitivity_table(findings))],
        "comparisons": [_comparisons(findings)],
        "tests": [_tests(findings)],
        "statistics": [_statistics(findings)],
        "families": [_families(findings)],
        "fitted": [] if findings.family_fit is None else [_fitted(findings)],
        "to come": [] if findings.family_fit is None else _cases_to_come(findings),
    }
    by_kind: dict[str, list[Table]] = {}
    for kind, of_kind in candidates.items():
        for table in of_kind:
            if table.has_figures:
                by_kind.setdefault(kind, []).append(table)
    return by_kind


def variable_name(characteristic: Characteristic) -> str:
    """Return the heading of a line in the table of who was studied."""
    return characteristic.name if characteristic.is_column else _TIME_HEADINGS[characteristic.name]


def _group_names(findings: Findings) -> list[str]:
    if not findings.options.group:
        return ["All"]
    return [findings.group_name(group.label) for group in findings.groups]


def _unit(findings: Findings) -> str:
    return f" ({findings.unit})" if findings.unit else ""


def _given(findings: Findings) -> str:
    given = words.condition(findings)
    return f", given {given}" if given else ""


def _upright(findings: Findings, rows: list[list[str]]) -> list[list[str]]:
    """Turn a table with a column for each group, if that makes many groups fit a page."""
    if len(findings.groups) > 3 and len(rows) < len(rows[0]):
        return [list(column) for column in zip(*rows, strict=True)]
    return rows


def _share(share: Estimate) -> str:
    return with_interval(share.with_interval, words.percent)


def _points(difference: Estimate) -> str:
    return with_interval(difference.with_interval, words.percentage_points)


def _mean(mean: Estimate | None) -> str:
    return "" if mean is None else with_interval(mean.with_interval)


def _ratio(effect: Effect | None) -> str:
    return words.NO_ESTIMATE if effect is None else words.ratio(effect.with_interval)


def _characteristics(findings: Findings) -> Table:
    names = _group_names(findings)
    counts = [(group.n, group.events) for group in findings.groups]
    if len(counts) > 1:
        names.append("All")
        counts.append((findings.n, sum(events for _, events in counts)))
    rows = [
        ["", *names],
        [
            "Records" if words.units(findings) == "records" else "People",
            *(f"{n:,}" for n, _ in counts),
        ],
        [
            "First events" if findings.has_repeats else "Events",
            *(f"{events:,} ({events / n:.0%})" for n, events in counts),
        ],
    ]
    if family.is_survey(findings):  # no spell has ended
        rows.pop()
    three_digits = partial(number, digits=3)
    for line in findings.characteristics:
        if line.level is None:
            cells = [with_interval(quartiles, three_digits) for quartiles in line.figures]
            rows.append([variable_name(line), *cells])
        else:
            cells = [f"{n:,} ({share:.0%})" for n, share in line.figures]
            rows.append([f"{line.name} = {line.level}", *cells])
    note = "Count (share), or median (quartiles)."
    if findings.unit:
        note += f" Times are in {findings.unit}."
    if findings.options.has_survey_weights:
        note += " These figures are not weighted."
    if findings.joined is not None and findings.joined.has_pieces:
        note += " Below the events, each unbroken spell in a group counts once."
    elif findings.joined is not None:
        note += " Covariates are those of each subject's first row."
    return Table("Who was studied", _upright(findings, rows), note)


def _survival(findings: Findings, *, with_median: bool) -> Table:
    groups = findings.groups
    quantity = words.quantity(findings)
    rows = [["", *_group_names(findings)]]
    if with_median:
        cells = [with_interval(group.median_with_interval) for group in groups]
        rows.append([f"Median{_unit(findings)}", *cells])
    for place, time in enumerate(findings.at):
        cells = [_share(group.survival[place]) for group in groups]
        rows.append([f"{quantity} to {moment(findings, time)}", *cells])
    note = _BRACKETS
    tau = findings.tau
    if tau is not None:
        cells = [_mean(group.mean) for group in groups]
        rows.append([f"Mean up to {moment(findings, tau)}", *cells])
        note += f" The restricted mean counts everybody who outlives {tau:g} as {tau:g}."
    return Table(f"{quantity} at fixed times{_given(findings)}", _upright(findings, rows), note)


def _incidence(findings: Findings, cause: str) -> Table:
    rows = [["", *_group_names(findings)]]
    for place, time in enumerate(findings.at):
        cells = [_share(group.incidence[cause].at[place]) for group in findings.groups]
        rows.append([f"By {moment(findings, time)}", *cells])
    title = f"Cumulative incidence of {findings.cause_name(cause)}{_given(findings)}"
    return Table(title, _upright(findings, rows), _BRACKETS)


def _differences(findings: Findings) -> Table:
    differences = findings.differences
    rows = [["", *(findings.group_name(difference.label) for difference in differences)]]
    for cause in findings.causes:
        name = findings.cause_name(cause)
        for place, time in enumerate(findings.at):
            cells = [_points(difference.incidence[cause][place]) for difference in differences]
            rows.append([f"Incidence of {name} by {moment(findings, time)}", *cells])
    for place, time in enumerate(findings.at):
        cells = [_points(difference.survival[place]) for difference in differences]
        rows.append([f"{words.quantity(findings)} to {moment(findings, time)}", *cells])
    if findings.tau is not None:
        cells = [_mean(difference.mean) for difference in differences]
        mean = "Mean event-free time" if findings.causes else "Mean"
        rows.append([f"{mean} up to {moment(findings, findings.tau)}", *cells])
    note = "These differences are not adjusted for anything else."
    if findings.at:
        note = f"Shares are in percentage points. {note}"
    title = f"Difference from {findings.group_name(differences[0].reference)}"
    return Table(title, _upright(findings, rows), note)


def _ratios(findings: Findings, regression: Regression) -> Table:
    is_adjusted = regression.has_unadjusted
    headings = ["Unadjusted", "Adjusted"] if is_adjusted else [capital(f"{regression.rate} ratio")]
    rows = [["", *headings, "p"]]
    overall = {test.term: test.p for test in regression.factor_tests}
    for coefficient in regression.coefficients:
        if coefficient.term in overall:
            blanks = [""] * len(headings)
            p = p_value(overall.pop(coefficient.term))
            rows.append([f"{coefficient.term}, overall", *blanks, p])
        cells = [_ratio(coefficient.adjusted), p_value(coefficient.adjusted.p)]
        if is_adjusted:
            cells.insert(0, _ratio(coefficient.unadjusted))
        rows.append([words.contrast(coefficient), *cells])
    note = "A ratio above 1 means earlier events."
    if regression is findings.fine_gray:
        note = (
            f"In Fine and Gray's model a ratio above 1 means a higher incidence{_given(findings)}. "
            "It is not a ratio of risks, and the other causes move it too."
        )
    elif regression.cause is not None:
        note = "A ratio is of rates among those with no event yet, and not of incidences."
    elif regression.rate == "time":
        note = "A ratio above 1 means later events: every time is multiplied by it."
    elif regression.rate != "hazard":
        note = (
            "A ratio below 1 means earlier events: the share who have had the event by any time is "
            "raised to that power."
        )
    note += f" {_BRACKETS}"
    if is_adjusted:
        note += " An adjusted ratio, and its p, allow for the other rows."
    if not all(coefficient.is_plain for coefficient in regression.coefficients):
        note += (
            " Where a variable is in several terms, or in a spline, no one ratio or p is that of "
            "its effect."
        )
    if regression.n is not None and regression.n < findings.n:
        note += f" All are from the {regression.n:,} of {findings.n:,} with every covariate."
    if findings.has_repeats:
        note += " They are of all events, not only the first."
    if findings.options.strata:
        note += f" All are within strata of {words.joined(findings.options.listed('strata'))}."
    cause = words.of_cause(findings, regression.cause)
    return Table(f"{capital(words.ratio_name(regression))}s{cause}", rows, note)


def _periods(findings: Findings, regression: Regression) -> Table:
    rows = [["", "Period", capital(f"{regression.rate} ratio")]]
    for coefficient in regression.by_period:
        assert coefficient.period is not None
        begin, end = coefficient.period
        period = (
            f"up to {moment(findings, end)}" if not begin else f"after {moment(findings, begin)}"
        )
        rows.append([words.contrast(coefficient), period, _ratio(coefficient.adjusted)])
    note = (
        "These ratios change over time. They were chosen for that, and the cut is near the median "
        "event, so they describe the change and do not test it."
    )
    return Table(f"Ratios{words.of_cause(findings, regression.cause)} by period", rows, note)


def _proportionality(findings: Findings, regression: Regression) -> Table:
    rows = [["", "χ²", "df", "p"]]
    for test in regression.proportionality:
        rows.append([test.term, number(test.statistic, 3), f"{test.df:g}", p_value(test.p)])
    title = f"Does a ratio{words.of_cause(findings, regression.cause)} change over time?"
    return Table(title, rows, f"A small p speaks against proportional {regression.rate}s.")


def _medians(findings: Findings) -> Table:
    naive = findings.curve_methods.naive
    has_product_limit = any(group.product_limit is not None for group in findings.groups)
    header = ["", "n", "events", "median", "95% interval"]
    note = ""
    if has_product_limit:
        header += ["product-limit", "95% interval"]
        note = " The product-limit one is less precise, and holds for any pattern of entry."
    if naive:
        header.append("naive median")
        note = f"The naive median is from {_NAIVE_CURVES[naive]}.{note}"
    rows = [header]
    for name, group in zip(_group_names(findings), findings.groups, strict=True):
        row = [name, f"{group.n:,}", f"{group.events:,}"]
        row += [number(group.median), interval(group.lower, group.upper)]
        if group.product_limit is not None:
            median, lower, upper = group.product_limit.quantile_interval().iloc[0]
            row += [number(median), interval(lower, upper)]
        elif has_product_limit:
            row += ["", ""]
        if naive:
            row.append(number(group.naive_median))
        rows.append(row)
    if findings.late_group is not None:
        name = findings.group_name(findings.late_group)
        note += (
            f" The median for {name} is of those who reached the later time from which that "
            "group was observed, so do not compare it with another."
        )
    title = f"Median {words.quantity(findings).lower()}{_unit(findings)}{_given(findings)}"
    return Table(title, rows, note.strip())


def _bootstrap_note(findings: Findings) -> str:
    """Say so if a test that permutes by default had to use the bootstrap."""
    for test in findings.tests:
        if test.kind in ("ning_score", "prh_rank") and test.calibration == "bootstrap":
            return "The groups differ in entry or censoring, so rank tests use the bootstrap."
    return ""


def _comparisons(findings: Findings) -> Table:
    rows = [["Question", "Test", "p"]]
    for test in hypotheses.comparisons(findings) + findings.tests_without_tiny:
        title = capital(hypotheses.title(test.kind, test.stratified))
        if any(test is other for other in findings.tests_without_tiny):
            title += ", without tiny groups"
        rows.append([hypotheses.question(findings, test), title, p_value(test.p_value)])
    return Table("Could the differences be chance?", rows, "A small p speaks against chance.")


def _tests(findings: Findings) -> Table:
    rows = [["question", "p", "test", "statistic", "method"]]
    for test in findings.tests + findings.tests_without_tiny:
        asked = hypotheses.question(findings, test)
        p = p_value(test.p_value) or _CANNOT_TELL
        rows.append([asked, p, test.name, number(test.statistic), test.method])
    return Table("Tests", rows, _bootstrap_note(findings))


def _statistics(findings: Findings) -> Table:
    rows = [["Test", "Method", "Statistic", "p"]]
    for test in findings.tests:
        title = capital(hypotheses.title(test.kind, test.stratified))
        p = p_value(test.p_value) or _CANNOT_TELL
        rows.append([title, test.method, number(test.statistic), p])
    return Table("Every test", rows, _bootstrap_note(findings))


def _fitted(findings: Findings) -> Table:
    summaries = [family.fit_of(findings).summaries[group.label] for group in findings.groups]
    rows = [["", *_group_names(findings)]]
    for name in summaries[0]:
        cells = [with_interval(summary[name]) for summary in summaries]
        rows.append([f"{capital(name)}{_unit(findings)}", *cells])
    for name in findings.groups[0].model.params_:
        rows.append([capital(name), *(number(g.model.params_[name]) for g in findings.groups)])
    title = f"The fitted {family.family_name(findings)} distribution"
    return Table(title, _upright(findings, rows), _BRACKETS)


def _cases_to_come(findings: Findings) -> list[Table]:
    """Return a table for each group, of the onsets that have the largest shares still to come."""
    by_group = []
    for label, records in family.fit_of(findings).to_come.items():
        key = next(iter(records[0]))
        rows = [[capital(key.replace("_", " ")), "Seen", "Share seen", "Still to come"]]
        for record in sorted(records, key=lambda record: record["share_seen"])[:_MOST_ONSETS]:
            figures = (record["to_come"], record["lower"], record["upper"])
            to_come = with_interval(figures, "{:,.0f}".format)
            if record["share_seen"] < family.LEAST_SHARE_SEEN:
                to_come = "too early to tell"
            onset = record[key] if key == "onset" else number(record[key])
            rows.append(
                [onset, f"{record['seen']:,.0f}", words.percent(record["share_seen"]), to_come]
            )
        whose = f" for {findings.group_name(label)}" if findings.options.group else ""
        note = (
            "In brackets are 95% prediction intervals. These are the latest onsets that have a "
            "case so far; one without any may have many to come."
        )
        by_group.append(Table(f"Cases still to come{whose}", rows, note))
    return by_group


def _candidate_families(findings: Findings) -> Table:
    rows = [["family", "scale", "shape", "median", "mean", "AIC", "largest gap"]]
    note = (
        "A lower AIC is better. The gap is between the cumulative shares observed and expected to "
        "be seen."
    )
    for fit in findings.families:
        aic = "" if math.isnan(fit["aic"]) else f"{fit['aic']:.1f}"
        cells = [number(fit[name]) for name in ("scale", "shape", "median", "mean")]
        rows.append([fit["distribution"], *cells, aic, number(fit["statistic"], 2)])
        if fit["note"]:
            note += f" {fit['distribution']}: {fit['note']}"
    return Table("Parametric families, on all rows", rows, note)


def _families(findings: Findings) -> Table:
    if findings.family_fit is not None:
        return _candidate_families(findings)
    rows = [["family", "scale", "shape", "AIC", "largest gap", "p"]]
    note = "A lower AIC is better, and a small p speaks against the family."
    for fit in findings.families:
        aic = "" if math.isnan(fit["aic"]) else f"{fit['aic']:.1f}"
        skew = "" if math.isnan(fit["skew"]) else f" (skew {fit['skew']:.3g})"
        cells = [number(fit["scale"]), number(fit["shape"]) + skew, aic, number(fit["statistic"])]
        rows.append([fit["distribution"], *cells, p_value(fit["p_value"])])
        if fit["note"]:
            note += f" {fit['distribution']}: {fit['note']}"
    return Table("Parametric families, on all rows", rows, note)
