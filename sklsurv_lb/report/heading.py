"""What a report says of itself: its title, its command, and why it took its design."""

import os
import shlex
from collections.abc import Mapping

from .._utils.notice import p_text
from ..analysis.findings import SIGNIFICANCE, STATIONARITY_DOUBT, Findings
from ..tables.sheet import tidy
from .words import counted

_REASONS = {
    "stated": "As stated.",
    "stated_without_entry": "As stated. With no entry, this is plain Kaplan-Meier.",
    "no_entry": (
        "This is plain Kaplan-Meier, which takes everybody to be followed from the start. If "
        "people joined later, give --entry (or --enrolled); for a prevalent cohort whose entry "
        "times are not known, give --design length-biased."
    ),
    "start_stop": "Start-stop rows are joined by subject, for risk sets that count people{entry}.",
    "not_stationary_in_group": (
        "Stationarity is rejected within a group, so the methods used allow for any pattern of "
        "entry."
    ),
    "needs_risk_sets": "With {option}, the methods are those that allow for any pattern of entry.",
    "entries_at_onset": (
        "Too many enter at time 0 for length bias, as incident cases do (see --incident), so the "
        "methods used allow for any pattern of entry."
    ),
    "kinds_differ": (
        "The incident and prevalent cases differ, so the methods used allow for any pattern of "
        "entry."
    ),
    "drift_possible": (
        "Stationarity is not rejected, but a mild drift in onsets is possible, so the methods used "
        "allow for any pattern of entry."
    ),
    "no_early_entry": (
        "Nobody entered near time 0, as on the age scale, so the methods used allow for any "
        "pattern of entry."
    ),
    "age_scale": "The times are ages, so the methods used allow for any pattern of entry.",
    "period": "Follow-up before the period is left out, as for delayed entry.",
    "no_delayed_entry": "Nobody entered late, so this is plain Kaplan-Meier.",
    "stationary": "{verdict}, so the more precise length-biased methods are used.",
    "not_stationary": "{verdict}, so the methods used allow for any pattern of entry.",
    "stationarity_unchecked": (
        "These rows are too few, too tied or too rounded to check, so the methods used allow for "
        "any pattern of entry."
    ),
    "competing_risks": "Causes compete, so incidences are Aalen and Johansen's{entry}.",
    "interval_censoring": "Events are seen only between visits, so curves are Turnbull's{entry}.",
    "uncertain_onset": "Onsets are known only to a range, so the curves are a parametric family's.",
    "uncertain_end": "Events are known only to a range, and the curves are a parametric family's.",
    "windows_disconnected": "The windows do not connect, so the curves are a parametric family's.",
    "current_durations": "As stated. No spell is seen to end, so a family gives the curves.",
    "right_truncation": "The times are truncated {sides}, so curves are Efron and Petrosian's.",
}
_DESIGNS = {
    "truncated": "left-truncated",
    "interval": "interval-censored",
    "competing": "competing risks",
}
_LEFT_OUT = {
    "where": "not meeting {condition}",
    "where_blank": "with no value to check for {condition}",
    "unusable": "unusable",
    "period": "not at risk in the period",
    "zero_weight": "with a weight of zero",
}
_BUDGET_CUTS = {
    "fewer_resamples": "intervals use {n_resamples} resamples",
    "asymptotic_tests": "the tests take their large-sample forms",
    "families_untested": "families are fitted but not tested",
    "no_shen_test": "Shen's test is left out",
}


def title(findings: Findings) -> str:
    """Return the title."""
    name = tidy(_file_name(findings))
    default = f"Survival analysis of {name}" if name else "Survival analysis"
    return findings.given_text.get("title", default)


def preface(findings: Findings) -> str:
    """Return the user's opening words, if any."""
    return findings.given_text.get("preface", "")


def command(findings: Findings) -> str:
    """Return the command that repeats the analysis."""
    name = _file_name(findings) or "FILE"
    file = shlex.quote(f"./{name}" if name.startswith("-") else name)  # or it would be a flag
    default = f"sklsurv-lb analyze {file} {findings.options.flags()}"
    return findings.given_text.get("command", default)


def design(findings: Findings) -> str:
    """Return what to call the design."""
    if findings.design == "truncated" and not findings.delayed_entry:
        return "ordinary cohort"
    if findings.design == "window":
        return "doubly truncated" if findings.delayed_entry else "right-truncated"
    return _DESIGNS.get(findings.design, findings.design)


def reason(findings: Findings) -> str:
    """Say why the analysis took its design."""
    if "reason" in findings.given_text:
        return findings.given_text["reason"]
    code, p_values = findings.reason
    verdict = _stationarity_verdict(p_values)
    if code == "stated" and p_values:
        return f"{_REASONS[code]} {verdict}."
    return _REASONS[code].format(
        verdict=verdict,
        option=next(
            (f"--{name}" for name in ("rates", "age", "born") if getattr(findings.options, name)),
            "--cluster",
        ),
        entry=", allowing for delayed entry" if findings.delayed_entry else "",
        sides="on both sides" if findings.delayed_entry else "on the right",
    )


def row_account(findings: Findings) -> str:
    """Say how many rows were read, left out and why, and analysed."""
    account = findings.account
    if account is None:
        return ""
    reasons = [
        f"{each.n:,} {_LEFT_OUT[each.reason].format(condition=each.condition)}"
        for each in account.left_out
    ]
    analysed = f"Analysed: {account.n_analysed:,} of {counted(account.n_read, 'row')} read."
    return f"{analysed} Left out: {'; '.join(reasons)}." if reasons else analysed


def budget_cuts(findings: Findings) -> str:
    """Say what a large study did without, if anything."""
    if not findings.budget_cuts:
        return findings.given_text.get("budget_cuts", "")
    cuts = [_BUDGET_CUTS[code].format(**findings.resampling) for code in findings.budget_cuts]
    return f"The study is large, so: {'; '.join(cuts)}."


def _file_name(findings: Findings) -> str:
    return os.path.basename(findings.source or "").encode(errors="replace").decode()


def _stationarity_verdict(p_values: Mapping[str, float]) -> str:
    least = min(p_values.values(), default=1.0)
    state = "not rejected"
    if least < SIGNIFICANCE:
        state = "rejected"
    elif least <= STATIONARITY_DOUBT:
        state = "in doubt"
    listed = ", ".join(f"{method} test {p_text(p)}" for method, p in p_values.items())
    return f"Stationarity is {state} ({listed})"
