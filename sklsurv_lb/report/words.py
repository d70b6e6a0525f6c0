"""How a report writes numbers, and what it calls each test."""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..analysis.findings import Coefficient, Findings, Regression

NO_ESTIMATE = "no estimate"


class TestWords(NamedTuple):
    """What a test asks, its name in a sentence, and its source."""

    question: str
    title: str
    source: str


_DIFFER, _STEADY = "Does survival differ between groups?", "Did onsets come at a steady rate?"
TESTS = {
    name: TestWords(*words)
    for name, words in {
        "StationarityTest": (_STEADY, "paired test of stationarity", "Addona and Wolfson 2006"),
        "StationarityTest (smooth)": (
            _STEADY,
            "smooth test of stationarity",
            "Huang, Ning and Qin 2015",
        ),
        "QuasiIndependenceTest": (
            "Is entry unrelated to lifetime?",
            "test of quasi-independence",
            "Tsai 1990; Martin and Betensky 2005",
        ),
        "LogRankTest": (_DIFFER, "log-rank test", "Mantel 1966"),
        "LogRankTest (stratified)": (
            "Does it differ within strata?",
            "stratified log-rank test",
            "",
        ),
        "NingScoreTest": (_DIFFER, "length-biased score test", "Ning, Qin and Shen 2010"),
        "MedianTest": ("Do the medians differ?", "median test", "McVittie and Asgharian 2022"),
        "PRHRankTest": (_DIFFER, "reversed-hazards rank test", "Wang 2022"),
        "IntervalLogRankTest": (_DIFFER, "log-rank test for intervals", "Finkelstein 1986"),
        "ShenWeightedLogRankTest": (_DIFFER, "weighted log-rank test", "Shen 2015"),
        "CauseSpecificLogRankTest": (
            "Does the rate of {cause} differ?",
            "cause-specific log-rank test",
            "Mantel 1966",
        ),
        "CauseSpecificLogRankTest (stratified)": (
            "Does the rate of {cause} differ within strata?",
            "stratified cause-specific log-rank test",
            "",
        ),
        "CumulativeIncidenceTest": (
            "Does the incidence of {cause} by {time} differ?",
            "Wald test of cumulative incidence",
            "",
        ),
        "DiRienzoTest": (
            "Do the arms differ, if dropout hid no events?",
            "dropout-robust test",
            "DiRienzo 2003",
        ),
    }.items()
}


def words_for(test: str) -> TestWords:
    """Return the words for a test, by its name in the findings. That may end in ``[cause]``."""
    return TESTS.get(test.partition("[")[0], TestWords(_DIFFER, test, ""))


def cause_of(test: str) -> str:
    """Return the cause that a test is of, if any."""
    return test.partition("[")[2][:-1]


def question(found: Findings, test: str) -> str:
    """Return what a test asks."""
    time = moment(found, found.tested_at or 0)
    return words_for(test).question.format(cause=found.cause_name(cause_of(test)), time=time)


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


def percent(value: float) -> str:
    """Write a share."""
    return f"{100 * value:.1f}%"


def limits(lower: float, upper: float, write: Callable[[float], str] = number) -> str:
    """Write an interval."""
    return "not reached" if math.isinf(lower) else f"{write(lower)} to {write(upper)}"


def with_limits(
    figures: Sequence[float], write: Callable[[float], str] = rounded, lead: str = ""
) -> str:
    """Write an estimate, and in brackets the two limits that follow it."""
    estimate, lower, upper = figures
    if math.isnan(estimate):
        return NO_ESTIMATE
    bounds = f" ({lead}{limits(lower, upper, write).replace('%', '')})" if lower < upper else ""
    return re.sub(r"(?<!e)-", "−", write(estimate) + bounds)


def ratio(figures: Sequence[float], lead: str = "") -> str:
    """Write a ratio and its limits, with more decimals where two would blur them."""
    width = figures[2] - figures[1]
    places = min(max(1 - math.floor(math.log10(width)), 2), 8) if 0 < width < math.inf else 2
    return with_limits(
        figures, lambda v: f"{v:.{places}f}" if 0.1 <= v < 100 else number(v, 2), lead
    )


def p_value(value: float) -> str:
    """Write a p-value for a table."""
    if math.isnan(value) or value < 0.001:
        return "" if math.isnan(value) else "<0.001"
    return f"{value:.3f}" if value < 0.1 else f"{value:.2f}"


def p_clause(value: float) -> str:
    """Write a p-value for a sentence."""
    return "p < 0.001" if value < 0.001 else f"p = {p_value(value)}"


def moment(found: Findings, time: float) -> str:
    """Write a time with its unit, or else as ``time 5``."""
    if found.unit is None:
        return f"time {time:g}"
    return f"{time:g} {found.unit.removesuffix('s' * (time == 1))}"


def condition(found: Findings) -> str:
    """Say what the curves are conditional on, as ``survival to time 5``; nothing if on nothing."""
    spans = {group.window for group in found.groups if group.window}
    if any(close < math.inf for _, close in spans):
        closes = sorted({close for _, close in spans})
        by = moment(found, float(f"{closes[-1]:.4g}"))
        if len(closes) > 1:
            by = f"the group's last cutoff (from {closes[0]:.4g} to {by.removeprefix('time ')})"
        if math.isinf(closes[-1]):
            by = "the group's last cutoff, if it has one"
        if any(opens > found.origin for opens, _ in spans) and found.origin:
            return f"an event between the group's first entry and {by}"
        return f"an event {f'between {found.origin:.4g} and' if found.origin else 'by'} {by}"
    lead = "no event by" if found.causes else "survival to"
    return f"{lead} {moment(found, found.origin)}" if found.origin else ""


def ratio_name(regression: Regression) -> str:
    """Return what a regression's ratios are called."""
    return f"{'cause-specific ' * (regression.cause is not None)}{regression.rate} ratio"


def of_cause(found: Findings, regression: Regression) -> str:
    """Return the words that name a regression's cause, if it has one."""
    return "" if regression.cause is None else f" for {found.cause_name(regression.cause)}"


def contrast(coefficient: Coefficient) -> str:
    """Say what a hazard ratio compares."""
    if coefficient.level is None:
        return f"{coefficient.term}, per unit"
    return f"{coefficient.term} = {coefficient.level} vs {coefficient.reference}"


def joined(items: Sequence[object]) -> str:
    """Join items as a sentence would."""
    texts = [str(item) for item in items]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def capital(text: str) -> str:
    """Begin with a capital, and leave the rest."""
    return text[:1].upper() + text[1:]
