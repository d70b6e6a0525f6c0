"""Messages of the distributions, scores, simulators, power calculations and adapters."""

from ..notice import Remedy
from .entry import Message

_FEWER_FOLDS = Remedy(
    "In cross-validation, use {use} or fewer folds.", use=("EventStratifiedKFold",)
)

MESSAGES = {
    "infinite_mean": Message(
        "The mean is infinite, so there is no length-biased form. A log-logistic or Pareto shape "
        "must exceed 1, and the generalized gamma's shape * skew must exceed -1."
    ),
    "folds_overlap": Message(
        "These folds put a row, or rows of one group, on both sides, so the scores will be too "
        "good.",
        Remedy("Give {setting} a number, or a splitter that keeps groups together.", argument="cv"),
    ),
    "no_pairs_to_rank": Message("No two of these rows can be ranked by their times.", _FEWER_FOLDS),
    "integral_needs_two_points": Message("An integral needs at least two {name}."),
    "no_events_to_weight": Message(
        "These rows hold no event, so they say nothing about the population.", _FEWER_FOLDS
    ),
    "fitter_needs_covariates": Message("{fitter} needs X.", python_only=True),
}
