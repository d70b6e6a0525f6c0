"""Messages of the command's analysis: its options, its rows, its steps and its outputs."""

from ..notice import Remedy
from .entry import Message, fact, set_option

_CONSIDER_TRUNCATED = set_option("Consider {setting}.", "design", "truncated")
_NAME_CENSORED = (
    set_option("Give the label of a row with no event as {arg.censored}.", "censored"),
    set_option("If there is no such row, give {setting}.", "censored", "none"),
)
_NOT_A_NUMBER = "{column!r} is not a number in {rows}, such as {example!r}."
_NOT_A_DATE = "{column!r} is not a date in {rows}, such as {example!r}."
_MISSING = "{column!r} is missing in {rows}."
_MISSING_IN_MODEL = "{column!r} is missing in {rows}, which only the regression leaves out."
_DECIMAL_YEARS = set_option(
    "If these are years with decimals, give {setting}.", "date_format", "decimal-year"
)
_ONE_ENDPOINT = set_option(
    "If the rows are of different endpoints or visits, choose one with {arg.where}.", "where"
)
_ENTRY_RELATED = (
    " ({p_value:p}). Every curve here assumes that the two are unrelated, and may be biased. A "
    "trend over calendar time is a common cause."
)


def _not_missing(text: str) -> tuple[Remedy, Remedy]:
    """Return the remedy of keeping a label. The flag takes "=", since a label may begin with -."""
    return (
        Remedy(text + " {setting}.", argument="not_missing", value=fact("label")),
        Remedy(text + " --not-missing={shell_label}.", flag="--not-missing"),
    )


def _declare_missing(value: str) -> Remedy:
    return set_option("If it means missing, give {setting}.", "missing", fact(value))


_OPTIONS = {
    "time_columns_unclear": Message(
        "Give exactly one of: {arg.time}; {arg.left} and {arg.right}; {arg.onset} and {arg.end}; "
        "{arg.entry} and {arg.follow_up}."
    ),
    "several_problems": Message("There are {count} problems. {problems:each}"),
    "numbered_problem": Message("({number}) {problem}"),
    "where_without_value": Message(
        "The option {arg.where} takes a column and a value, with = between them, or !=, <, <=, > "
        "or >=; got {value!r}."
    ),
    "where_value_absent": Message(
        "The option {arg.where} asks for {value!r} in {column!r}, which holds {labels:quoted:8}."
    ),
    "where_selects_nothing": Message("No row meets all the conditions of {arg.where}."),
    "option_needs_another": Message("The option {option:arg} needs {partner:arg}."),
    "option_needs_either": Message("The option {option:arg} needs {first:arg} or {second:arg}."),
    "too_many_times": Message("The option {arg.at} has more times than the limit of {limit}."),
    "times_not_numbers": Message(
        "The option {arg.at} takes numbers with commas between them; got {value!r}."
    ),
    "cutoff_with_cause": Message(
        "{arg.cutoff} cannot go with {arg.cause}: no method here allows for both.",
        set_option(
            "To describe the cases of each cause, give that column as {arg.group}.", "group"
        ),
    ),
    "cutoff_with_design": Message("{arg.cutoff} cannot go with {arg.design} {design}."),
    "cutoff_with_end_of_follow_up": Message(
        "{arg.cutoff} cannot go with {option:arg}, after which events are censored, not absent."
    ),
    "cutoff_with_start": Message("{arg.cutoff} cannot go with {arg.start}."),
    "cutoff_with_strata": Message(
        "{arg.cutoff} cannot go with {arg.strata}.",
        set_option("Give those columns in {arg.covariates}.", "covariates"),
    ),
    "cause_with_design": Message(
        "{arg.cause} cannot go with {arg.design} {design}, whose methods do not allow for "
        "competing events.",
        set_option("Leave out {arg.design}.", "design"),
    ),
    "cause_with_max_follow_up": Message(
        "{arg.cause} cannot go with {arg.max_follow_up}, which is for {arg.design} trial."
    ),
    "intervals_with_design": Message("{arg.design} {design} needs exact or right-censored times."),
    "max_follow_up_without_trial": Message("{arg.max_follow_up} needs {arg.design} trial."),
    "trial_options_lacking": Message(
        "{arg.design} trial needs {arg.group}, and {arg.max_follow_up} (or, with dates, "
        "{arg.study_end})."
    ),
    "trial_options_refused": Message(
        "{arg.design} trial runs from randomisation, so it takes no entry, {arg.start} or survey "
        "weights."
    ),
    "design_needed_with_survey_weights": Message(
        "The stationarity test takes no survey weights.",
        set_option("State {arg.design}.", "design"),
    ),
    "outcome_as_group": Message("{column!r} is the outcome, so it cannot also be the {arg.group}."),
    "outcome_as_covariate": Message("{column!r} is the outcome, so it cannot also explain it."),
    "covariate_given_twice": Message(
        "{column!r} is given twice in {option:arg} and {arg.strata}.",
        set_option(
            "For the effect at each of its levels, take it out of the strata and give {setting}.",
            "formula",
            fact("crossed"),
        ),
    ),
    "reference_without_level": Message(
        "The option {arg.reference} takes a column and its level, with = between them; got "
        "{value!r}."
    ),
    "option_names_no_covariate": Message(
        "{option:arg} names {column!r}, which is no covariate or group."
    ),
    "option_names_column_twice": Message("{option:arg} names {column!r} twice."),
    "time_not_after_origin": Message(
        "{option:arg} {time:g} is not after {origin:g}, where the curves start. Times run from "
        "onset, and not from entry."
    ),
}

_ROWS = {
    "no_row_usable": Message("No row can be used. {problems:each}"),
    "rows_unusable": Message(
        "{n_unusable:,} of {n_rows:,} rows cannot be used. {problems:each}",
        "Correct the file.",
        set_option("Or leave such rows out with {setting}.", "drop_invalid", True),
    ),
    "censored_rows_unusable": Message(
        "{problems:each} Every other row is an event, so these may be the censored rows, and "
        "leaving them out would make survival too short.",
        "If they are not, remove them from the file. If they are, say so in {column!r}.",
    ),
    "cell_missing": Message(_MISSING),
    "cell_a_missing_code": Message("{column!r} is {code!r} in {rows}.", _declare_missing("code")),
    "value_may_mean_missing": Message(
        "{column!r} is {code!r} in {rows}, which looks like a code but is taken as a real value.",
        _declare_missing("declaration"),
    ),
    "missing_code_read": Message("In {column!r}, {code!r} is taken as missing ({rows})."),
    "missing_code_as_no_event": Message(
        "In {column!r}, {code!r} is taken as a blank, which means no event ({rows})."
    ),
    "missing_code_absent": Message("No column in use has {code!r}, the code of {arg.missing}."),
    "end_unknown": Message("{column!r} is unknown in {rows}. Only a blank means no event."),
    "follow_up_negative": Message("{column!r} is negative in {rows}."),
    "cell_a_decimal_year": Message(_NOT_A_DATE, _DECIMAL_YEARS),
    "day_numbers_like_years": Message(
        "{column!r} is read as counts of days, but looks like years.", _DECIMAL_YEARS
    ),
    "status_column_unused": Message(
        "Every time is taken as an event, although the table has a column {column!r}.",
        set_option("If that says who was censored, give {setting}.", "event", fact("column")),
    ),
    "event_column_is_cnsr": Message(
        "In a CDISC file {column!r} marks censoring, and 0 is the event.",
        set_option("Give {setting}.", "event_value", 0),
        set_option("If 1 really is the event here, give {setting}.", "event_value", 1),
    ),
    "event_column_named_for_censoring": Message(
        "In {column!r}, 1 (or yes, or true) is taken as the event, although the name suggests "
        "censoring.",
        set_option("Say which value marks the event with {arg.event_value}.", "event_value"),
    ),
    "identifier_repeats": Message(
        "{column!r} has {n_subjects:,} values in {n_rows:,} rows, but each row counts as a person.",
        _ONE_ENDPOINT,
        set_option("For start-stop rows, give {setting}.", "id", fact("column")),
        set_option("For related rows, such as eyes, give {setting}.", "cluster", fact("column")),
    ),
    "rows_of_subject_overlap": Message(
        "A subject ({column!r}) has another row for the same time in {rows}.",
        _ONE_ENDPOINT,
        set_option(
            "If they are related units, such as eyes, give {arg.cluster} in place of {arg.id}.",
            "cluster",
        ),
    ),
    "start_stop_rows_with_length_bias": Message(
        "Subjects have several start-stop rows, which the length-biased methods do not take.",
        set_option("Leave out {arg.design}.", "design"),
    ),
    "cell_spelt_as_missing": Message(_MISSING, *_not_missing("If {label!r} is a label, give")),
    "cell_infinite": Message("{column!r} is infinite in {rows}."),
    "cell_not_a_number": Message(_NOT_A_NUMBER),
    "cell_a_date_not_a_number": Message(
        _NOT_A_NUMBER,
        set_option("For columns of dates, use {arg.onset}, {arg.enrolled} and {arg.end}.", "onset"),
    ),
    "covariate_cell_not_a_number": Message(
        _NOT_A_NUMBER, set_option("If the column is a factor, name it in {arg.factors}.", "factors")
    ),
    "cell_not_a_date": Message(
        _NOT_A_DATE, set_option("For an unusual layout, give {arg.date_format}.", "date_format")
    ),
    "cell_a_day_number": Message(
        _NOT_A_DATE,
        set_option(
            "If these are a spreadsheet's day numbers, give {setting} (or excel1904, r, sas or "
            "stata).",
            "date_format",
            "excel",
        ),
    ),
    "cell_a_partial_date": Message(
        "{column!r} is not a full date in {rows}, such as {example!r}.",
        set_option(
            "To take the middle of the month or year, give {setting}.", "partial_dates", "middle"
        ),
        set_option("To take it as a range, give {setting}.", "partial_dates", "window"),
    ),
    "partial_date_placed": Message(
        "{column!r} is only a month or a year in {rows}. Its middle is taken, within what the "
        "row's other dates allow."
    ),
    "left_end_blank": Message("{column!r} is blank in {rows}: an event before the first visit."),
    "time_zero_in_prevalent_cohort": Message(
        "time is 0 in {rows}, which length bias cannot produce."
    ),
    "timedeltas_beside_numbers": Message(
        "{timedeltas!r} holds timedeltas but {numbers!r} holds plain numbers of unknown unit, in "
        "{rows}.",
        "Give all the times in one form.",
    ),
    "timedeltas_as_weights": Message("{column!r} holds timedeltas, which cannot be weights."),
    "weight_cell_invalid": Message("The weight is missing or negative in {rows}."),
    "weight_column_zero": Message("Every weight is zero."),
    "rows_without_weight": Message("Rows with a weight of zero play no part: {count:,}."),
    "weight_column_not_counts": Message(
        "{column!r} is not whole numbers, so it cannot be counts of subjects.",
        set_option("If these are sampling weights, give {setting}.", "weight_kind", "survey"),
    ),
    "too_many_subjects": Message("The counts add up to more than the limit of {limit:,} subjects."),
}

_CAUSES = {
    "cause_cell_missing": Message(
        _MISSING, set_option("If a blank means no event, give {setting}.", "censored", "")
    ),
    "event_without_cause": Message(
        "An event has no cause in {rows}.", "If it is not known, give it a label of its own."
    ),
    "cause_without_event": Message("{column!r} gives a cause in {rows}, but there is no event."),
    "one_cause_only": Message(
        "Competing risks need two causes or more, and {column!r} has {label!r}.",
        set_option("For one kind of event give {arg.event} in place of {arg.cause}.", "event"),
    ),
    "cause_column_without_events": Message(
        "Competing risks need two causes or more, and {column!r} has none."
    ),
    "main_cause_absent": Message(
        "{arg.main_cause} {label!r} is not among the causes: {labels:quoted:8}."
    ),
    "censored_not_in_column": Message(
        "{arg.censored} {label!r} is not in {column!r}, which has {labels:quoted:8}."
    ),
    "censored_not_in_blank_column": Message(
        "{arg.censored} {label!r} is not in {column!r}, which has no label."
    ),
    "censored_code_assumed": Message(
        "In {column!r}, the code 0 ({label!r}) is taken as no event.",
        set_option("If not, give {arg.censored}.", "censored"),
    ),
    "no_row_censored": Message("{column!r} is never 0, so every row is an event.", *_NAME_CENSORED),
    "censored_label_unknown": Message("{column!r} holds {labels:quoted:8}.", *_NAME_CENSORED),
}

_REGRESSION = {
    "too_many_covariates": Message("There are more covariates than the limit of {limit}."),
    "too_many_strata": Message("There are more strata than the limit of {limit:,}."),
    "too_many_coefficients": Message(
        "It would have {count} coefficients, and the limit is {limit}."
    ),
    "model_too_large": Message("Subjects times coefficients are over {limit:,}, the limit."),
    "covariate_named_like_group": Message(
        "{column!r} and the group's column differ only by case.", "Rename one."
    ),
    "covariate_may_be_factor": Message(
        "{column!r} is taken as a number.",
        set_option("If it is codes, give {arg.factors}.", "factors"),
    ),
    "covariate_column_constant": Message(
        "{column!r} is the same in every row, so it cannot be a covariate."
    ),
    "covariate_column_empty": Message("{column!r} is missing in every row."),
    "covariate_missing_in_model": Message(_MISSING_IN_MODEL),
    "covariate_spelt_as_missing": Message(
        _MISSING_IN_MODEL, *_not_missing("If {label!r} is a label, give")
    ),
    "no_row_complete": Message("No row has every covariate, so there can be no regression."),
    "covariate_constant_when_complete": Message(
        "{column!r} is the same in all the rows that have every covariate.",
        set_option("Leave out of {arg.covariates} one that is often missing.", "covariates"),
    ),
    "covariate_column_of_dates": Message(
        "{column!r} holds dates.",
        "Make it a number, such as the year.",
        set_option("Or give {arg.factors}.", "factors"),
    ),
    "covariate_value_labelled": Message(
        "{column!r} is {value}, labelled {label!r}, in {rows}.",
        *_not_missing("If that is a real value, give"),
        set_option("Or use {arg.factors}.", "factors"),
    ),
    "reference_level_absent": Message(
        "{arg.reference}: {level!r} is not a level of {column!r}, which has {levels:quoted:8}."
    ),
    "regression_without_terms": Message(
        "The regression needs {arg.covariates}, or groups that are not its strata."
    ),
    "length_biased_strata_need_entry": Message(
        "Under length bias, {arg.strata} needs {arg.entry} (or {arg.enrolled})."
    ),
    "event_at_time_zero_in_window": Message(
        "There is an event at time 0 in {rows}.", "Use a finer unit."
    ),
    "few_events_a_coefficient": Message(
        "Events are few for its size ({n_events} for {n_coefficients}), so the ratios are unstable."
    ),
    "one_cluster": Message("{arg.cluster} has one label, and a variance needs several."),
    "effects_not_proportional": Message(
        "The effect of {terms:quoted} changes over time ({tests:list}), so its ratio is only an "
        "average."
    ),
    "model_not_proportional": Message(
        "Some effect changes over time (global {p_value:p}), most likely that of {term!r}, so its "
        "ratio is only an average."
    ),
}

_FINDINGS = {
    "every_entry_zero": Message(
        "Every entry is 0, so the sample is not length-biased.",
        set_option("Use {setting}.", "design", "truncated"),
    ),
    "stationarity_rejected_in_study": Message(
        "Stationarity is rejected ({method} test {p_value:p}), so these estimates may be biased.",
        _CONSIDER_TRUNCATED,
    ),
    "stationarity_rejected_in_group": Message(
        "Stationarity is rejected here ({p_value:p}).", _CONSIDER_TRUNCATED
    ),
    "later_entry_longer_life": Message("Later entry goes with a longer life" + _ENTRY_RELATED),
    "later_entry_shorter_life": Message("Later entry goes with a shorter life" + _ENTRY_RELATED),
    "time_related_to_onset": Message(
        "The time to the event is related to the date of onset ({p_value:p}). Every figure here "
        "assumes that it is not, and may be biased."
    ),
    "survival_outside_observation": Message(
        "It is observed only from {first:g} to {last:g}, so survival at {times:list:20} is not "
        "given."
    ),
    "start_chosen": Message(
        "The curves are of those who reach time {start:g}. Before then too few are under "
        "observation, in some group if there are groups, for a curve to be trusted. Rank tests and "
        "hazard ratios use all times.",
        set_option("To start at another time, give {arg.start}.", "start"),
    ),
    "curves_start_apart": Message(
        "The curves cannot be compared, so no differences are given: few or none in {group} are "
        "under observation before time {time:g}, when others have events. Rank tests and ratios "
        "compare only those who are at risk together.",
        set_option("Give {setting} or later.", "start", fact("start")),
    ),
    "events_at_entry": Message(
        "Of the {n_events:,} events, {n_left_out:,} have the same time as their entry and are left "
        "out, which can make survival too long.",
        "Use finer times if you have them.",
    ),
    "group_tiny": Message(
        "The group {group} has only {n:count:subject}. Its figures mean little, and the finding "
        "leaves it out."
    ),
    "test_without_information": Message("These rows hold no information for it."),
    "curves_in_different_windows": Message(
        "The curves cannot be compared, so no differences are given: {share:.0%} of that for "
        "{group} lies at times when another group's events could not be seen.",
        set_option(
            "A regression on the group ({arg.covariates}) can still compare them.", "covariates"
        ),
    ),
    "families_keep_tiny_time": Message(
        "They are fitted to all times, whatever {arg.start} is, so the very small time {time:g} in "
        "{rows} may distort them and their tests.",
        "Check it.",
    ),
    "families_not_tested": Message(
        "Without entry the censoring is unknown, so they are not tested."
    ),
    "start_only_in_curves": Message(
        "{arg.start} applies to the curves and what is read from them. Rank tests and hazard "
        "ratios use all times."
    ),
    "tests_without_survey_weights": Message(
        "The tests that rank or refit the rows take no survey weights, and are left out."
    ),
}

# The context of a notice that arose in a step of the analysis, and the names of those steps.
_STEPS = {
    "in_step": Message("{step}:"),
    "step_not_run": Message("{step} was not run:"),
    "step_test": Message("{test}"),
    "step_curve": Message("The curve"),
    "step_group_curve": Message("Group {group}"),
    "step_product_limit": Message("The product-limit curve"),
    "step_group_product_limit": Message("The product-limit curve of {group}"),
    "step_cox_model": Message("The Cox model"),
    "step_cox_model_of_cause": Message("The Cox model for {cause}"),
    "step_regression": Message("The regression"),
    "step_unadjusted_fit": Message("{model}, with {term!r} alone"),
    "step_proportionality": Message("{model}, in the check of proportional {rate}s"),
    "step_families": Message("Families"),
    "step_trial": Message("{arg.design} trial"),
}

_OUTPUTS = {
    "output_folder_impossible": Message("Cannot make the folder {path!r}."),
    "output_path_impossible": Message(
        "Cannot write {path!r}: it is not a file in a folder that exists."
    ),
    "output_is_input": Message("{path!r} is the input.", "Write under another name."),
    "output_given_twice": Message("{path!r} is given for two outputs."),
    "output_not_written": Message("Cannot write {path!r}: {cause}."),
}

MESSAGES = _OPTIONS | _ROWS | _CAUSES | _REGRESSION | _FINDINGS | _STEPS | _OUTPUTS
