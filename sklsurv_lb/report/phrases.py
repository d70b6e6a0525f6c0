"""Phrases of the opening finding that several topics use."""

import math
from collections.abc import Callable, Sequence

from ..analysis.findings import Estimate, Findings
from . import words
from .words import CI, counted, joined, moment, with_interval

MOST_NAMED = 3


def obstacle(findings: Findings) -> str:
    """Say why the groups' figures must not be set side by side, if they must not."""
    if findings.joined is not None and findings.joined.group_changes:
        return (
            f"Subjects change their {findings.names.column(findings.options.group)} during "
            "follow-up, so no curve is the survival of a fixed group of people"
        )
    if findings.late_group is not None:
        name = findings.group_name(findings.late_group)
        return f"The curves cannot be compared, because {name} was observed only from a later time"
    if findings.family_fit is not None and findings.family_fit.unseen_before:
        first = moment(findings, max(findings.family_fit.unseen_before.values()))
        whom = "Nobody" if len(findings.groups) == 1 else "In some group nobody"
        return (
            f"{whom} was observed before {first}, so the data cannot give survival from onset, "
            "which would rest on the shape of a fitted distribution alone"
        )
    return ""


def fragility(findings: Findings) -> str:
    """Say whose curves rest on very few at risk."""
    fragile = [group for group in findings.leading_groups if group.is_fragile]
    if not fragile:
        return ""
    whose = ""
    if len(fragile) < len(findings.leading_groups) and len(fragile) <= MOST_NAMED:
        whose = f" for {joined([findings.group_name(group.label) for group in fragile])}"
    return (
        f"The figures{whose} are unreliable, because few or none were followed at some early times"
    )


def tiny_groups(findings: Findings) -> str:
    """Say which groups are too small to lead the finding."""
    tiny = [group for group in findings.groups if group.is_tiny]
    if not tiny:
        return ""
    if len(tiny) > MOST_NAMED:
        return f"That leaves out {len(tiny)} groups that are too small to judge"
    names = [f"{findings.group_name(g.label)} ({counted(g.n, 'subject')})" for g in tiny]
    return f"That leaves out {joined(names)}, too small to judge"


def among(findings: Findings) -> str:
    """Open a sentence with what the curves are conditional on."""
    given = words.condition(findings)
    if not given:
        return ""
    if findings.causes or findings.has_repeats or words.window_condition(findings):
        return f"among those with {given}, "
    return f"among those who reached {moment(findings, findings.origin)}, "


def by_group(findings: Findings, values: list[float], texts: list[str]) -> str:
    """Give each group's figure or, if they are many, the least and the greatest."""
    if len(findings.groups) == 1:
        return f"was {texts[0]}"
    names = [findings.group_name(group.label) for group in findings.leading_groups]
    parts = [f"{text} for {name}" for text, name in zip(texts, names, strict=True)]
    if len(parts) <= MOST_NAMED:
        return f"was {joined(parts)}"
    ranked = list(zip(values, parts, strict=True))
    return f"ranged from {min(ranked)[1]} to {max(ranked)[1]}"


def time(findings: Findings, figures: Sequence[float]) -> str:
    """Write a time with its unit and its interval."""
    return _figure(findings, words.shown(findings, figures), words.rounded, words.unit(findings))


def _figure(
    findings: Findings, figures: Sequence[float], write: Callable[[float], str], unit: str | None
) -> str:
    """Write an estimate, with its interval unless clusters leave it without a valid one."""
    if not findings.lacks_intervals:
        return with_interval(figures, write, CI, unit)
    text = with_interval((figures[0], math.nan, math.nan), write)
    return f"{text} {unit}" if unit and math.isfinite(figures[0]) else text


def known(of_groups: list[Sequence[Estimate]]) -> list[tuple[Estimate, ...]]:
    """Return the groups' figures at each time for which they all have one."""
    by_time = zip(*of_groups, strict=True)
    return [row for row in by_time if not any(math.isnan(share.estimate) for share in row)]


def shares(findings: Findings, row: Sequence[Estimate]) -> str:
    """Give each group's share at one time."""
    texts = [_figure(findings, share.with_interval, words.percent, None) for share in row]
    return by_group(findings, [share.estimate for share in row], texts)
