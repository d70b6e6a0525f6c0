"""The messages about uncertain onsets, delays and current durations."""

from ..notice import Remedy
from .entry import Message, fact, set_option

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
        set_option("Give their step, as in {setting}.", "resolution", 1),
    ),
    "answers_on_coarser_grid": Message(
        "Every answer is a multiple of {step:g}, but they are not taken as rounded to that step.",
        set_option("If they were rounded down to it, give {setting}.", "resolution", fact("step")),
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
        "Length bias needs a steady rate of onsets, so {arg.growth_rate} must be 0."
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

_ANALYSIS = {
    "resolution_without_current_durations": Message(
        "{arg.resolution} needs {arg.design} current-duration."
    ),
    "option_needs_ranges": Message(
        "{option:arg} is for uncertain onsets.",
        set_option("Give {arg.onset_latest}.", "onset_latest"),
        set_option("Or take each date as a range, with {setting}.", "partial_dates", "window"),
    ),
    "option_with_ranges": Message("{option:arg} cannot go with ranges of onset or of the end."),
    "value_with_ranges": Message(
        "{option:arg} {value} cannot go with ranges of onset or of the end."
    ),
    "option_with_current_durations": Message(
        "{option:arg} cannot go with {arg.design} current-duration, which reads the time elapsed "
        "so far from {arg.time}."
    ),
    "ranges_are_numbers": Message(
        "The columns of onset and end hold plain numbers, which are taken as exact times on one "
        "scale, in {unit}.",
        set_option("For another unit, give {arg.unit}.", "unit"),
        set_option("If they are calendar years, give {setting}.", "partial_dates", "window"),
    ),
    "windows_reach_events": Message(
        "The observed and expected cumulative shares differ by up to {gap:.0%}. But in {share:.0%} "
        "of the rows the window of onset reaches the event, and windows that were cut short there "
        "make any family seem to fit badly."
    ),
    "resolution_from_answers": Message(
        "Every answer is a multiple of {step:g}, so they are taken as rounded down to that step.",
        set_option("For another step, give {arg.resolution}.", "resolution"),
    ),
    "end_latest_blank": Message(
        "{column!r} is blank in {rows}, which are taken as events at their earliest end.",
        set_option("If they had no event, give a column that says so, with {arg.event}.", "event"),
    ),
    "family_before_entry": Message(
        "Nobody was observed before time {time:g}, and the fit puts {share:.0%} of all events "
        "before then. Its curve, median and mean rest on the family's shape alone.",
        "For the survival of those who reach a later time, give one date of onset.",
        set_option("For bare months or years, give {setting}.", "partial_dates", fact("placing")),
    ),
    "tail_beyond_follow_up": Message(
        "Follow-up ends at time {time:g}, and the fit puts {share:.0%} of all events after that. "
        "The mean, and any median or percentile beyond that time, rest on the family's shape alone."
    ),
    "steady_onsets_contradicted": Message(
        "The times of entry contradict length bias ({p_value:p}), so every figure may be biased.",
        set_option("Give {setting}, which holds for any entry.", "design", "truncated"),
    ),
    "family_fits_poorly": Message(
        "The family fits poorly: the observed and expected cumulative shares differ by up to "
        "{gap:.0%}, which is more than chance explains.",
        set_option("Try another family, with {arg.distribution}.", "distribution"),
    ),
    "curve_from_family": Message("{problem} The curve given is a parametric model's."),
    "no_family_converged": Message(
        "These rows have no nonparametric curve, and the fit of the {families:or} distribution did "
        "not converge: they say too little of the times that could not be seen.",
        set_option("Try another family, with {arg.distribution}.", "distribution"),
    ),
    "family_not_converged": Message("The fit did not converge."),
    "tail_beyond_cutoff": Message(
        "The longest delays could not yet be seen. The fit infers them from the shape of the "
        "others, and cannot see a tail that the data do not reach, so the mean and the cases still "
        "to come may be further off than their intervals say."
    ),
    "curve_rests_on_time_zero": Message(
        "Every share is a ratio to how common the very shortest answers are, so it rests on the "
        "family's shape near time 0. Compare the families' medians: the intervals do not allow for "
        "the choice."
    ),
    "step_check_of_fit": Message("The check of fit"),
}

MESSAGES: dict[str, Message] = _TARGETS | _MODELS | _ANALYSIS
