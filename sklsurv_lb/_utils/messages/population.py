"""Messages about adjusted curves, and about entry that depends on the lifetime."""

from ..notice import Remedy
from .entry import Message, fact

_FOR_LATE_ENTRY = (
    Remedy(
        "Describe those who would enter by an earlier time, with {setting}.",
        argument="latest_entry",
        value=fact("latest_entry"),
    ),
    Remedy("Describe those who reach a later time, with {setting}.", fact("start"), "--start"),
)

MESSAGES = {
    "not_a_model_to_adjust": Message(
        "AdjustedSurvival needs a model of one cause, such as DelayedEntryCox(); got {model}.",
        python_only=True,
    ),
    "reference_not_a_treatment": Message(
        "reference must be one of {values:quoted:20}; got {value!r}.", python_only=True
    ),
    "contrasts_need_treatment": Message(
        "There is nothing to contrast: treatment must name a column of X with two values or more.",
        python_only=True,
    ),
    "entry_after_certain_failure": Message(
        "The model gives {rows} no chance of living to be recruited, so the weight would be "
        "infinite.",
        *_FOR_LATE_ENTRY,
    ),
    "population_weights_uneven": Message(
        "So many were lost before entry that a few rows stand for most of the population: the "
        "effective sample size is {effective_n:,.0f} of {n:,}. The adjusted curve may be biased, "
        "and its intervals too narrow.",
        *_FOR_LATE_ENTRY,
        Remedy(
            "Or describe those recruited, with {setting}.", argument="population", value="sample"
        ),
    ),
    "difference_without_variance": Message(
        "The curves do not vary between resamples by time {time:g}, as when there has been no "
        "event, so their difference there has no standard error."
    ),
    "adjusted_not_available": Message("{arg.adjusted} cannot go with this use of {option:arg}."),
    "adjusted_model_not_converged": Message("The model did not converge, so it gives no curves."),
    "step_adjusted": Message("The adjusted curves"),
    "step_population": Message("The weights for the population"),
    "step_entry_given_covariates": Message("The test of entry given the covariates"),
    "step_entry_sensitivity": Message("The sensitivity analysis for entry"),
    "step_by_period": Message("{model}, by period"),
    "treatment_not_in_formula": Message(
        "The model's formula leaves out the treatment {column!r}, so its curves cannot differ.",
        "Add it to the formula.",
    ),
    "ratios_invalid": Message("ratios must be one or more finite numbers, none below 0."),
    "entered_after_curve_ended": Message(
        "The product-limit curve had reached 0 before the entry of {rows}, so those are left out "
        "of the population that it describes.",
        Remedy("If that was early, set {setting}.", argument="start", flag="--start"),
    ),
    "late_entrants_dominate": Message(
        "At a ratio of {ratio:g} a few late entrants stand for most of the population: the "
        "effective sample size is {effective_n:,.0f} of {n:,}.",
        Remedy(
            "Narrow the population, as with {setting}.",
            argument="latest_entry",
            value=fact("entry"),
        ),
    ),
    "nobody_in_population": Message(
        "Nobody enters by latest_entry, before the curve has reached 0.", python_only=True
    ),
    "covariates_need_cox_test": Message(
        "Kendall's tau cannot allow for covariates.",
        Remedy("Set {setting}.", argument="method", value="cox"),
    ),
    "entry_effect_not_estimated": Message(
        "The effect of entry in Cox's model has no finite estimate, so it cannot be tested."
    ),
}
