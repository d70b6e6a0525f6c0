"""Messages of input validation: arguments, covariates and the target."""

from ..notice import Remedy
from .entry import Message, fact

_BUILD_A_TARGET = Remedy(
    "Times and events go together in one target: y = make_target(time, event, entry).",
    use=("make_target",),
)
_USE_INSTEAD = Remedy("Use {use}.", use=fact("alternatives"))

_OPTIONS = {
    "unknown_option": Message("{name:arg} must be one of {options:quoted:20}; got {value!r}."),
    "number_out_of_range": Message(
        "{name:arg} must be a number in ({low:g}, {high:g}); got {value!r}."
    ),
    "number_below_minimum": Message(
        "{name:arg} must be a number in [{low:g}, {high:g}); got {value!r}."
    ),
    "not_a_count": Message("{name:arg} must be a whole number, at least {least}; got {value!r}."),
    "not_a_probability": Message("q must lie between 0 and 1; got {value!r}.", python_only=True),
    "lifelines_missing": Message("This needs lifelines.", "Run `pip install lifelines`."),
    "search_not_refitted": Message(
        "This search has no best_estimator_.",
        Remedy("Fit it, with refit left on.", argument="refit", value=True),
        python_only=True,
    ),
    "not_a_survival_estimator": Message(
        "{name} is not a fitted survival estimator.",
        Remedy(
            "Wrap a regressor in LengthBiasedRegressor, or a lifelines fitter in "
            "LifelinesEstimator.",
            use=("LengthBiasedRegressor", "LifelinesEstimator"),
        ),
    ),
}

_CALLS = {
    "target_not_given": Message(
        "This estimator requires y to be passed, but the target y is None.",
        Remedy("Call fit(y) or fit(X, y), with y from make_target.", argument="y"),
        python_only=True,
    ),
    "name_given_for_column": Message(
        "{name} must be one column of values, and not its name: pass df[{value!r}].",
        python_only=True,
    ),
    "target_given_as_covariates": Message(
        "X is a target or a structured array, but must be a table of covariates.",
        _BUILD_A_TARGET,
        Remedy(
            "Pass it alone, or after the covariates. Weights go in sample_weight.", argument="y"
        ),
        python_only=True,
    ),
    "covariates_one_dimensional": Message(
        "X is one-dimensional, but must be a table of covariates.",
        _BUILD_A_TARGET,
        Remedy(
            "Pass it alone, or after the covariates. Reshape your data to one column if X is a "
            "covariate.",
            argument="X",
        ),
        python_only=True,
    ),
    "times_given_as_covariates": Message(
        "X must be a table with a row for each subject.",
        Remedy(
            "Reshape your data or, for the curve at some times, call survival_function(times).",
            use=("survival_function",),
        ),
        python_only=True,
    ),
    "events_given_as_times": Message(
        "y holds only 0 and 1, which look like events but would be read as times.",
        _BUILD_A_TARGET,
        python_only=True,
    ),
    "times_given_as_groups": Message(
        "groups has {n_labels:,} different numbers in {n_rows:,} rows, which look like times. Are "
        "groups and y swapped?",
        _BUILD_A_TARGET,
        Remedy("Then call fit(groups, y).", argument="groups"),
        python_only=True,
    ),
}

_COLUMNS = {
    "indexes_differ": Message(
        "{first} and {second} have different indexes, so their rows may not match.",
        Remedy(
            "Take both from one frame, or pass .to_numpy() if the order is right.",
            argument=fact("second"),
        ),
        python_only=True,
    ),
    "lengths_differ": Message(
        "The arguments have inconsistent numbers of rows: {first} has {first_length}, {second} has "
        "{second_length}.",
        python_only=True,
    ),
    "lazy_table": Message(
        "This table is lazy, so its rows have no order yet.", "Collect it first.", python_only=True
    ),
    "not_one_column": Message(
        "{name} must be one column of values; got shape {shape}.", python_only=True
    ),
    "structured_array_as_column": Message(
        "{name} must be one column of values; got a structured array.", python_only=True
    ),
    "not_a_table": Message(
        "X must be a table with a row for each subject; got {value}.", python_only=True
    ),
    "dates_given_as_times": Message(
        "{name:arg} holds dates, not times from onset.",
        Remedy("Use {use}.", use=("target_from_dates",)),
    ),
    "complex_numbers": Message("Complex data not supported: {name:arg} must hold real numbers."),
    "booleans_given_as_numbers": Message(
        "{name:arg} holds True and False, not numbers. Are two arguments swapped?"
    ),
    # scikit-learn's checks look for the words "Unknown label type".
    "text_given_as_numbers": Message(
        "{name:arg} must be numeric, but holds {values:quoted:3} in {rows}.",
        "Unknown label type: convert text to numbers first.",
    ),
    "event_missing": Message(
        "{arg.event} is missing in {rows}.", "Say whether each ended in the event or was censored."
    ),
    "event_not_binary": Message(
        "{arg.event} must be 0/1 or True/False, but its values are {values:quoted:8}: see {rows}.",
        Remedy(
            "Pass {arg.event_value} to say which value marks the event.",
            argument="event_value",
            flag="--event-value",
        ),
        Remedy("Were times passed as events?", argument=fact("swapped_with")),
    ),
    "event_value_absent": Message(
        "{arg.event_value} {value!r} is not among the values of {arg.event}: {values:quoted:8}."
    ),
    "weights_not_one_column": Message(
        "{arg.sample_weight} must be one-dimensional, with one weight for each row."
    ),
    "weight_invalid": Message("{arg.sample_weight} is negative, missing or infinite in {rows}."),
    "weights_all_zero": Message(
        "{arg.sample_weight} is zero in every row, so there is nothing to fit."
    ),
    "label_missing": Message("{name:arg} is missing in {rows}."),
    "labels_of_mixed_type": Message(
        "{name:arg} mixes text with other values.", "Give the labels one type."
    ),
    "requested_time_missing": Message("{name:arg} must not be missing."),
}

_COVARIATES = {
    "column_named_as_level": Message(
        "{arg.X} has a column with the name of a factor's level.", "Rename it."
    ),
    "column_not_a_factor": Message(
        "{arg.X} holds numbers in column {column!r}, not the levels of a factor."
    ),
    "factor_missing": Message(
        "{arg.X} is missing in {rows}, in column {column!r}.",
        "Impute or remove those values, or make them a level of their own.",
    ),
    "level_not_fitted": Message(
        "{arg.X} has {unseen:quoted} in {rows}, in column {column!r}, but the levels seen in "
        "fitting are {levels:quoted}."
    ),
    "covariate_not_finite": Message(
        "{arg.X} is NaN or infinite in {rows}, in {columns:named:column}.",
        "Impute or remove those values.",
    ),
    "covariate_holds_dates": Message(
        "{arg.X} holds dates or durations in column {column!r}.",
        "Convert them to numbers in a unit of your choice, such as years since 2000.",
    ),
    "covariate_holds_dates_and_blanks": Message(
        "{arg.X} holds dates or durations in column {column!r}. It is also missing in {rows}.",
        "Convert them to numbers in a unit of your choice, such as years since 2000.",
    ),
    "covariate_of_mixed_type": Message(
        "{arg.X} mixes text with other values in column {column!r}.", "Give them one type."
    ),
    "covariate_like_identifier": Message(
        "{arg.X} has {n_labels:,} different labels in {n_rows:,} rows of column {column!r}. Is it "
        "an identifier?",
        Remedy("If it is a factor, make it a categorical.", argument="X"),
    ),
    "covariate_complex": Message("Complex data not supported: see column {column!r} of {arg.X}."),
    "covariate_unreadable": Message("{arg.X} cannot be read in column {column!r}: {reason}"),
    "covariate_not_numeric": Message(
        "{arg.X} should hold numbers in column {column!r}, but has {values:quoted} in {rows}.",
        Remedy(
            "Correct those or, to fit the column as a factor, make it a categorical.", argument="X"
        ),
    ),
}

_TARGET = {
    "no_rows": Message("There are no rows."),
    "event_value_without_event": Message("{arg.event_value} was given without {arg.event}."),
    "study_end_with_cutoff": Message(
        "Give {arg.study_end} if later events are censored, or {arg.cutoff} if they are absent."
    ),
    "target_not_one_column": Message(
        "y must be a target or one column of times; got shape {shape}.",
        _BUILD_A_TARGET,
        python_only=True,
    ),
    "unknown_target_fields": Message(
        "y has the fields {fields:list:20}. It needs time (with event, entry, max_follow_up, "
        "cutoff, onset_window or cause) or left and right (with entry, cutoff or onset_window), "
        "and no others.",
        Remedy(
            "Build it with {use}.",
            use=("make_target", "make_interval_target", "make_competing_target"),
        ),
        python_only=True,
    ),
    "durations_beside_numbers": Message(
        "{durations} holds timedeltas but {numbers} holds plain numbers of unknown unit.",
        "Give both in one form.",
    ),
    "time_missing": Message("{name:arg} is missing in {rows}."),
    "interval_missing": Message("left and right are both missing in {rows}."),
    "time_negative": Message("{name:arg} is negative in {rows}. All times run from onset."),
    "time_infinite": Message("{name:arg} is infinite in {rows}.", "Give the last time seen."),
    "time_before_entry": Message(
        "time is less than entry in {rows}.",
        "time must run from onset: if it is the follow-up since enrolment, add entry to it.",
    ),
    "time_after_max_follow_up": Message(
        "time is beyond {arg.max_follow_up} in {rows}.",
        "Censor such rows at {arg.max_follow_up}, or correct it.",
    ),
    "time_after_cutoff": Message(
        "time is beyond cutoff in {rows}, so the row could not be in the sample.",
        "cutoff must run from onset: if it is the width of the window, add entry to it.",
    ),
    "censoring_with_cutoff": Message(
        "There is censoring in {rows}, but with a cutoff a row is in the sample only because its "
        "event was seen.",
        "If follow-up just ended then, so later events are censored, leave out {arg.cutoff}.",
    ),
    "left_after_right": Message("left is greater than right in {rows}. Are the columns swapped?"),
    "entry_after_left": Message(
        "entry is greater than left in {rows}.",
        "A subject is event-free at entry: for an event before the first visit, set left to entry "
        "or leave it missing.",
    ),
    "event_not_after_entry": Message(
        "The event cannot follow its entry in {rows}: right must be later."
    ),
    "causes_not_labels": Message(
        "{arg.cause} must hold up to {most} labels, whole numbers or text, but holds "
        "{labels:quoted:8}. Are time and cause swapped?"
    ),
    "censored_label_absent": Message(
        "The label for censoring, {label!r}, is not among the values of {arg.cause}: "
        "{labels:quoted:8}.",
        Remedy(
            "Name the label that marks a censored row with {setting}.",
            argument="censored",
            flag="--censored",
        ),
        Remedy("Pass {setting} if there is none.", argument="censored", value=[]),
    ),
    "cause_shared_with_censored": Message(
        "cause has a label in {rows} that censored rows also have.",
        Remedy("Build y with {use}.", use=("make_competing_target",)),
    ),
}

_OUTCOME = {
    "right_truncation_not_accepted": Message(
        "{arg.y} has a cutoff, and {method} cannot allow for right truncation.", _USE_INSTEAD
    ),
    "competing_risks_not_accepted": Message(
        "{arg.y} has a cause, and {method} cannot allow for competing risks.", _USE_INSTEAD
    ),
    "entry_test_with_causes_not_accepted": Message(
        "{arg.y} has a cause, and {method} is a test on the first event, of any cause.",
        Remedy("Build that target with {use}.", use=("make_target",)),
    ),
    "interval_censoring_not_accepted": Message(
        "{arg.y} is interval-censored, and {method} cannot allow for that.",
        _USE_INSTEAD,
    ),
    "censoring_not_accepted": Message(
        "{arg.y} is censored in {rows}, and {method} needs exact times.", _USE_INSTEAD
    ),
    "left_truncation_not_accepted": Message(
        "{arg.y} has delayed entry in {rows}, and {method} cannot allow for left truncation.",
        _USE_INSTEAD,
    ),
    "entry_needed": Message(
        "{method} needs entry times, and {arg.y} has none.",
        Remedy("Give them as {arg.entry}.", argument="entry", flag="--entry"),
    ),
    "entry_needed_with_censoring": Message(
        "Some rows are censored, so {method} needs entry: censoring runs from enrolment.",
        Remedy("Give it as {arg.entry}.", argument="entry", flag="--entry"),
        Remedy("Or use {use}.", use=fact("alternatives")),
    ),
    "start_stop_not_accepted": Message(
        "These are start-stop rows, whose ends are not censoring, so {method} would be wrong.",
        _USE_INSTEAD,
    ),
    "zero_time_under_length_bias": Message(
        "time is 0 in {rows}, which length-biased sampling cannot produce.",
        "If times were rounded down, use a finer unit.",
    ),
    "cause_absent": Message("No row has the cause {cause!r}. The causes are: {causes:quoted:10}."),
    "cause_absent_without_events": Message("No row has the cause {cause!r}: all are censored."),
    "nobody_at_risk": Message("entry equals time in every row, so nobody is ever at risk."),
    "never_at_risk": Message(
        "entry equals time in {rows}: never at risk, so left out of the risk sets."
    ),
    "no_weight_at_risk": Message("Every row that is ever at risk has a weight of zero."),
    "nobody_outlives_start": Message(
        "None of these rows is known to outlive {arg.start}, which is {start:g}."
    ),
}

_START_STOP = {
    "not_a_data_frame": Message("{table} must be a data frame; got {kind}.", python_only=True),
    "column_repeated": Message("{table} has two columns named {column!r}."),
    "column_absent": Message(
        "{table} has no column {column!r}, only {columns:quoted:10}.",
        Remedy("Name it with {setting}.", argument=fact("role")),
    ),
    "changes_without_values": Message(
        "changes has no column of new values.",
        Remedy("Add one, such as treated=1.", argument="changes"),
    ),
    "change_of_outcome_column": Message(
        "changes has the column {column!r}, which is no covariate.", "Drop it."
    ),
    "id_missing": Message("The id is missing in {rows} of {table}."),
    "id_repeated": Message("subjects must have one row for each id, but {rows} repeat one."),
    "id_unknown": Message(
        "changes has ids that subjects lacks ({ids:quoted:3}), in {rows}.",
        "Leave them out, or give the ids one type in both tables.",
    ),
    "change_times_of_mixed_form": Message(
        "Some times are timedeltas and others plain numbers of unknown unit.",
        "Give time, entry and the times of the changes in one form.",
    ),
    "change_time_missing": Message(
        "The time of the change is missing or infinite in {rows} of changes.",
        "Leave out changes that never happened.",
    ),
    "change_after_follow_up": Message(
        "Follow-up has ended by the time of the change in {rows} of changes, which therefore has "
        "no effect. A change must come before the event to bear on it."
    ),
    "change_empty": Message("Every new value is missing in {rows} of changes: left out."),
    "change_of_type": Message("{column!r} is text in one table and not in the other."),
    "changes_conflict": Message(
        "{column!r} is given different values for one subject at one time, in {rows} of changes.",
        "Keep one.",
    ),
    "no_value_at_entry": Message(
        "{column!r} has no value at entry for {rows} of subjects, so {arg.X} has missing values.",
        "Give subjects that column, or add a change at entry.",
    ),
}

MESSAGES = _OPTIONS | _CALLS | _COLUMNS | _COVARIATES | _TARGET | _OUTCOME | _START_STOP
