"""Messages of the hypothesis tests."""

from ..notice import Remedy
from .entry import Message, fact

_USE_BOOTSTRAP = Remedy("Use {setting}.", argument="method", value="bootstrap")
_AFTER_COLLAPSE = (
    "Keep only the rows that entered from then on.",
    Remedy("Or set {setting}.", argument="adjust", value=fact("adjust")),
    Remedy("Or use {use}.", use=("IntervalLogRankTest",)),
)

MESSAGES = {
    "in_tested_group": Message("In the group {label!r}:"),
    "test_curve_not_converged": Message(
        "The nonparametric curve did not converge, so the test is inexact."
    ),
    "entry_differs_between_groups": Message(
        "Entry times differ between the groups, so rows are not exchangeable and this p-value may "
        "be too large.",
        _USE_BOOTSTRAP,
    ),
    "censoring_differs_between_groups": Message(
        "Censoring after enrolment differs between the groups (log-rank {p_value:p}), so rows are "
        "not exchangeable.",
        _USE_BOOTSTRAP,
    ),
    "collapse_empties_prh_scores": Message(
        "The pooled curve collapses to zero at time {time:g}, so the PRH scores of later entrants "
        "carry no information.",
        *_AFTER_COLLAPSE,
    ),
    "collapse_ends_test": Message(
        "The curve collapses to zero at time {time:g}, so nothing later enters the test.",
        *_AFTER_COLLAPSE,
    ),
    "biased_intervals_need_entry": Message(
        "Intervals without entry times above 0 have no nonparametric curve under length bias.",
        "Give the times from onset to enrolment as {arg.entry}.",
        Remedy(
            "Or set {setting} if everybody was followed from onset.",
            argument="sampling",
            value="any",
        ),
    ),
}
