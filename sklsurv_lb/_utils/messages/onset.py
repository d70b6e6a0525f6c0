"""The messages about uncertain onsets, delays and current durations."""

from ..notice import Remedy
from .entry import Message, fact

_USE_INSTEAD = Remedy("Use {use}.", use=fact("alternatives"))

_TARGETS = {
    "onset_window_reversed": Message("The window of onset ends before it begins in {rows}."),
    "end_window_reversed": Message("The window of the event ends before it begins in {rows}."),
    "event_before_earliest_onset": Message("The end comes before the earliest onset in {rows}."),
    "interval_after_cutoff": Message(
        "right is beyond cutoff in {rows}, but a row is in the sample only because its event came "
        "by then.",
        "If the event is known to have come by the cutoff, set right to the cutoff.",
    ),
    "onset_window_after_enrolment": Message(
        "The window of onset ends after enrolment in {rows}, but in a length-biased sample every "
        "onset comes before it.",
        "End the window at enrolment.",
        Remedy(
            "If cases were not sampled by their length, use {use}.", use=("ParametricSurvival",)
        ),
    ),
    "current_duration_zero": Message(
        "The time elapsed is 0 in {rows}, so the answers must have been rounded down.",
        Remedy("Give their step, as in {setting}.", argument="resolution", value=1),
    ),
    "answers_heaped": Message(
        "The answers heap on {values:list:8}, so many were rounded to those numbers. The fit takes "
        "them as they are, and its confidence intervals do not allow for that."
    ),
    "uncertain_onset_not_accepted": Message(
        "{arg.y} has an onset window, and {method} cannot allow for an uncertain onset.",
        _USE_INSTEAD,
    ),
    "truncated_intervals_not_accepted": Message(
        "{arg.y} has a cutoff beside intervals, and {method} cannot allow for both.", _USE_INSTEAD
    ),
}

_MODELS = {
    "start_with_uncertain_times": Message(
        "{arg.start} cannot go with onset windows, or with a cutoff beside intervals."
    ),
    "onset_window_with_entry_cdf": Message(
        "entry_cdf cannot go with onset windows.",
        Remedy("Use {use}, which holds for any entry.", use=("ParametricSurvival",)),
        python_only=True,
    ),
    "growth_under_length_bias": Message(
        "Length bias needs a steady rate of onsets, so the growth rate must be 0."
    ),
    "cutoff_under_length_bias": Message(
        "{arg.y} has a cutoff, so it is not a length-biased sample.",
        Remedy("Set {setting}.", argument="sampling", value="any"),
    ),
    "pareto_with_onset_window": Message(
        "The Pareto's lower bound cannot be estimated with onset windows.", "Choose another family."
    ),
    "free_curve_of_current_durations": Message(
        "These are current durations, whose free curve is a ratio to the density at time 0. The "
        "estimate of that does not settle however large the sample is, so the whole curve tends "
        "to be too low.",
        Remedy("Fit a family with {use}.", use=("ParametricLengthBiased",)),
    ),
    "smooth_model_needed": Message(
        "This needs a fitted parametric or spline model, and not {method}.", python_only=True
    ),
    "cases_to_come_without_cutoff": Message("{arg.y} has no cutoff, so no case is still to come."),
    "cases_to_come_without_fit": Message(
        "The fit did not converge, so it cannot say how many cases are still to come."
    ),
}

MESSAGES: dict[str, Message] = _TARGETS | _MODELS
