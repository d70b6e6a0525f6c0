"""The survival curves in sentences: for the opening finding, and for the methods."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...analysis.findings import (
    Estimate,
    Findings,
)
from ...analysis.topics.regression import main_fit
from ...uncertainty.correction import FEW_CLUSTERS
from .. import family, phrases, words
from ..hypotheses import (
    primary_test,
)
from ..words import (
    condition,
    joined,
    moment,
)

if TYPE_CHECKING:
    pass


_CHOSEN = ", a time chosen from the length of follow-up"


def finding(findings: Findings) -> list[str]:
    """Tell of the medians or of survival, and of a second figure where no other topic follows."""
    if obstacle := phrases.obstacle(findings):
        return [obstacle, phrases.tiny_groups(findings)]
    if findings.causes:
        return []
    first, second = _of_survival(findings)
    sentences = [
        phrases.among(findings) + first,
        _other_windows(findings),
        phrases.fragility(findings),
    ]
    sentences += [phrases.tiny_groups(findings), _without_events(findings)]
    if primary_test(findings) is None or findings.lacks_intervals:
        sentences.append(second)
    if main_fit(findings) is None and findings.options.rates is None:
        sentences.append(_mean(findings))
    return sentences


def _other_windows(findings: Findings) -> str:
    if not any(warning.code == "curves_in_different_windows" for warning in findings.warnings):
        return ""
    return "The groups' curves cover different spans of time, and cannot be compared"


def _without_events(findings: Findings) -> str:
    names = [findings.group_name(g.label) for g in findings.leading_groups if not g.events]
    if not names or len(findings.groups) == 1 or family.is_survey(findings):
        return ""
    return f"There were no events for {joined(names)}"


def _of_survival(findings: Findings) -> tuple[str, str]:
    by_time = _survival_clause(findings)
    by_median = _median_clause(findings)
    medians_reached = all(math.isfinite(group.median) for group in findings.leading_groups)
    if findings.family_fit is not None:  # a family has a median, however far beyond the data
        unseen_after = findings.family_fit.unseen_after
        medians_reached &= all(
            group.median <= unseen_after.get(group.label, math.inf)
            for group in findings.leading_groups
        )
    first = by_median
    second = by_time
    if by_time and (findings.options.at or not medians_reached):
        first = by_time
        second = by_median if medians_reached else ""
    return first, second


def _median_clause(findings: Findings) -> str:
    groups = findings.leading_groups
    texts = [phrases.time(findings, group.median_with_interval) for group in groups]
    figures = phrases.by_group(findings, [group.median for group in groups], texts)
    event = words.event_name(findings) or "the event"
    if findings.family_fit is not None:
        time = "whole duration" if family.is_survey(findings) else f"time to {event}"
        return f"the median {time} {figures}"
    if findings.has_windows:  # everybody has the event, so this is no survival
        return f"the median time to {event} {figures}"
    if words.are_ages(findings):
        return f"the median age at {'the first event' if findings.has_repeats else event} {figures}"
    if words.quantity(findings).startswith("Survival free of"):
        return f"the median time to {event} {figures}"
    return f"median {words.uncapital(words.quantity(findings))} {figures}"


def _survival_clause(findings: Findings) -> str:
    """Tell of the last time that was asked for or, by default, the one nearest to half."""

    def distance_from_half(row: Sequence[Estimate]) -> float:
        return abs(sum(share.estimate for share in row) / len(row) - 0.5)

    known = phrases.known([group.survival for group in findings.leading_groups])
    if not known:
        return ""
    row = known[-1] if findings.options.at else min(reversed(known), key=distance_from_half)
    time = moment(findings, row[0].time)
    if family.is_survey(findings):
        return f"the share of spells that last beyond {time} {phrases.shares(findings, row)}"
    if findings.has_windows or findings.family_fit is not None:
        return f"the share whose event came after {time} {phrases.shares(findings, row)}"
    return f"{words.uncapital(words.quantity(findings))} to {time} {phrases.shares(findings, row)}"


def _mean(findings: Findings) -> str:
    """Tell of one group's restricted mean or, if ``tau`` asks for it, of two groups' difference."""
    if findings.tau is None or any(group.is_fragile for group in findings.leading_groups):
        return ""
    if findings.family_fit is not None and findings.options.tau is None:
        mean_of_all = findings.family_fit.summaries[findings.groups[0].label]["mean"]
        is_told = len(findings.groups) == 1 and math.isfinite(mean_of_all[0])
        is_told &= not findings.family_fit.unseen_after
        return f"The mean was {phrases.time(findings, mean_of_all)}" if is_told else ""
    until = moment(findings, findings.tau)
    quantity = f"mean {words.uncapital(words.quantity(findings))}"
    if findings.has_windows:
        quantity = "the mean time without the event"
    elif words.are_ages(findings):
        quantity = "the mean age reached"
    mean = findings.groups[0].mean
    if len(findings.groups) == 1 and mean is not None and math.isfinite(mean.estimate):
        return f"Up to {until}, {quantity} was {phrases.time(findings, mean.with_interval)}"
    if findings.options.tau is None or findings.lacks_intervals or not _are_two_groups(findings):
        return ""
    for difference in findings.differences:
        if difference.mean is not None and math.isfinite(difference.mean.lower):
            name, reference = map(findings.group_name, (difference.label, difference.reference))
            figure = phrases.time(findings, difference.mean.with_interval)
            return f"Up to {until}, {quantity} for {name} less that for {reference} was {figure}"
    return ""


def _are_two_groups(findings: Findings) -> bool:
    return len(findings.groups) == len(findings.leading_groups) == 2


def methods(findings: Findings) -> list[str]:
    """Say how the curves were estimated, and at which times they were read."""
    sentences = [_CURVES[findings.curve_methods.estimator](findings).rstrip()]
    if findings.options.has_ages:
        sentences.append("Age was the time scale.")
    if words.groups_change(findings):
        sentences.append(
            f"The exposure ({findings.names.column(findings.options.group)}) was time-dependent: "
            "time at risk and events went to the group that a subject was then in."
        )
        if not findings.causes:  # no curve is shown
            return sentences[1:]
    if given := condition(findings):
        sentences.append(f"Curves are conditional on {given}.")
    if findings.chosen_start is not None:
        sentences.append("That time was chosen because earlier risk sets were too small.")
    if _clusters_are_too_few(findings):
        sentences.append("There were too few clusters for the curves' intervals, or for tests.")
    elif findings.n_curve_clusters:
        is_corrected = findings.is_since_0_4 and findings.n_curve_clusters < FEW_CLUSTERS
        corrected = ", with Student's t for so few" if is_corrected else ""
        column = findings.names.column(findings.options.cluster)
        sentences.append(
            f"The intervals of curves and the tests of groups allowed for "
            f"{findings.n_curve_clusters:,} clusters ({column}){corrected}."
        )
    return sentences + _fixed_times(findings)


def _clusters_are_too_few(findings: Findings) -> bool:
    return bool(findings.n_curve_clusters) and findings.lacks_intervals


def _of_intervals(findings: Findings, text: str) -> str:
    """Return words on how the intervals were found, if there are any intervals."""
    return "" if _clusters_are_too_few(findings) else text


def _product_limit(findings: Findings) -> str:
    entry = ""
    if findings.delayed_entry:
        entry = ", with risk sets that allow for delayed entry (Tsai, Jewell and Wang 1987)"
    variance = "Greenwood's (1926) variance"
    if findings.options.has_survey_weights or findings.n_curve_clusters:
        variance = "the infinitesimal jackknife"
    return (
        f"Survival was estimated by the product-limit method (Kaplan and Meier 1958){entry}. "
    ) + _of_intervals(
        findings,
        f"Pointwise intervals used {variance} on the log-log scale, and were inverted to give "
        "those of medians (Brookmeyer and Crowley 1982).",
    )


def _vardi(findings: Findings) -> str:
    combined = ""
    if findings.options.incident is not None:
        combined = " Incident cases were followed from onset, in the same likelihood (Vardi 1985)."
    return (
        "The sample was treated as length-biased, and survival in the population was estimated "
        f"by nonparametric maximum likelihood (Vardi 1989).{combined} {_bootstrap(findings)}"
    )


def _turnbull(findings: Findings) -> str:
    entry = ""
    if findings.delayed_entry:
        entry = ", allowing for delayed entry (Frydman 1994; Shen 2020)"
    return (
        "Event times were interval-censored, and survival was estimated by nonparametric "
        f"maximum likelihood (Turnbull 1976){entry}. {_bootstrap(findings)}"
    )


def _aalen_johansen(findings: Findings) -> str:
    entry = ", with risk sets that allow for delayed entry" if findings.delayed_entry else ""
    intervals = _of_intervals(
        findings,
        ", and pointwise intervals used the infinitesimal jackknife on the complementary log-log "
        "scale",
    )
    return (
        f"The {len(findings.causes)} causes were treated as competing risks. Cumulative incidence "
        f"was estimated by the method of Aalen and Johansen (1978){entry}{intervals}. "
        "Survival free of any event was estimated by the product-limit method (Kaplan and "
        "Meier 1958)."
    )


def _efron_petrosian(findings: Findings) -> str:
    truncation = "right-truncated"
    source = "Lynden-Bell 1971; Efron and Petrosian 1999"
    if findings.delayed_entry:
        truncation = "doubly truncated"
        source = "Efron and Petrosian 1999"
    is_robust = findings.options.has_survey_weights or findings.n_curve_clusters
    variance = "sandwich variance" if is_robust else "inverse information"
    return (
        f"Event times were {truncation}, and their distribution was estimated by nonparametric "
        f"maximum likelihood ({source}). "
    ) + _of_intervals(
        findings,
        f"Pointwise intervals used the {variance} on the logit scale, and gave those of medians "
        "(Woodruff 1952).",
    )


def _bootstrap(findings: Findings) -> str:
    within = " within groups" if len(findings.groups) > 1 else ""
    count = findings.resampling["n_resamples"]
    drawn = "clusters" if findings.n_curve_clusters else "subjects"
    return _of_intervals(
        findings, f"Confidence intervals came from {count} bootstrap resamples of {drawn}{within}."
    )


_CURVES = {
    "product_limit": _product_limit,
    "vardi": _vardi,
    "family": family.methods,
    "turnbull": _turnbull,
    "aalen_johansen": _aalen_johansen,
    "efron_petrosian": _efron_petrosian,
}


def _fixed_times(findings: Findings) -> list[str]:
    sentences = []
    has_test = any(test.kind == "cumulative_incidence" for test in findings.tests)
    if has_test and findings.incidence_tested_at is not None:
        time = moment(findings, findings.incidence_tested_at)
        chosen = _CHOSEN if findings.options.at is None else ""
        sentences.append(f"Incidences were compared at {time}{chosen}.")
    if findings.tau is not None:
        time = moment(findings, findings.tau)
        chosen = _CHOSEN if findings.options.tau is None else ""
        sentences.append(f"Mean survival was restricted to {time}{chosen}.")
    if findings.differences and findings.at and not _clusters_are_too_few(findings):
        shares = "incidence and survival" if findings.causes else "survival"
        sentences.append(f"Intervals for differences in {shares} follow Newcombe (1998).")
    return sentences
