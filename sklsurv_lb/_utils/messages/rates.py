"""Messages about rates, mean counts and absolute risks."""

from ..notice import Remedy
from .entry import Message, fact, set_option

MESSAGES = {
    # Person-time
    "breaks_not_by_scale": Message(
        'breaks must give the bounds of each time scale by name, as in {{"age": [0, 50, 60]}}.',
        python_only=True,
    ),
    "breaks_not_increasing": Message(
        "The bounds of {scale!r} must be a list of finite, increasing numbers. The last band is "
        "open, so it needs no upper bound."
    ),
    "columns_not_named": Message(
        "{name} must hold columns with their names: a dict, a table or a named Series.",
        python_only=True,
    ),
    "offset_of_no_scale": Message(
        "There is an offset for {name!r}, but the time scales are {scales:quoted}."
    ),
    "offset_not_numbers": Message(
        "The offset of {scale!r} holds dates or durations.",
        "Give numbers in the unit of the times, such as decimal years.",
    ),
    "offset_missing": Message("The offset of {scale!r} is missing or infinite in {rows}."),
    "scale_is_also_group": Message("{name!r} names both a time scale and a group."),
    "too_many_bands": Message(
        "The bands and groups make {n_cells:,} cells, and the limit is {most:,}.",
        "Use wider bands or fewer groups.",
    ),
    "time_before_first_band": Message(
        "The bands of {scale!r} begin at {first:g}, but follow-up begins as early as {least:g}, in "
        "{rows}. That leaves out {outside:,.6g} of {total:,.6g} units of person-time.",
        "Check that scale's unit and its value at time 0, or add earlier bands.",
    ),
    "time_beyond_last_band": Message(
        "The last band of {scale!r} begins at {last:g}, and {share:.0%} of the person-time lies "
        "over a band's width beyond that. It is given the last band's rates.",
        "Check that scale's unit and its value at time 0, or add later bands.",
    ),
    "rates_of_one_cause": Message(
        "{method} counts one kind of event, and this target has causes.",
        "Make a target in which the event is the cause of interest, or any cause.",
        python_only=True,
    ),
    "rates_need_counts": Message(
        "The weights are not whole numbers. Poisson intervals hold only for counts of subjects."
    ),
    "times_since_entry_invalid": Message("The times since entry must be finite and at least 0."),
    "period_invalid": Message("The window must be two calendar times, the earlier one first."),
    "nobody_in_period": Message(
        "Nobody is at risk between {opens} and {closes}.",
        "Check that the window, the onsets and the times are in one unit.",
    ),
    # Tables of reference rates
    "rate_table_without_rates": Message(
        "The table of rates needs some rows and one column named 'rate'. Its columns are "
        "{columns:quoted}."
    ),
    "rate_table_without_scale": Message(
        "The table of rates has no time scale.",
        "Add a column, such as age, with the lower bound of each band.",
    ),
    "rate_key_missing": Message("The table of rates has no {column!r} in {n:count:row}."),
    "rate_column_not_a_scale": Message(
        "Column {column!r} of the table of rates is neither a group of the cohort nor a time "
        "scale, which would hold the lower bounds of its bands as numbers.",
        Remedy("If it is a group, give each subject's with {setting}.", argument="by"),
    ),
    "rate_columns_unplaced": Message(
        "The table of rates has {columns:named:column}, and only one can be the time scale of the "
        "cohort.",
        Remedy("Give another scale's value at time 0 with {setting}.", argument="offsets"),
        Remedy("Give each subject's group with {setting}.", argument="by"),
        "Remove any other column.",
    ),
    "rate_invalid": Message("The rate for {cell} is missing, negative or infinite."),
    "rate_cell_repeated": Message(
        "The table of rates has more than one row for {cell}.",
        "Remove the repeats, or add the column that tells them apart.",
    ),
    "rate_cell_absent": Message(
        "The table of rates has {n:count:gap}. The first is at {cell}.",
        "Add a row for each. If a band is meant to be wider, repeat its rate.",
    ),
    "rate_group_absent": Message(
        "The table of rates has no rows for {group}. It has {groups:list}."
    ),
    "rates_in_another_unit": Message(
        "The rates give {expected:,.4g} expected events against {observed:,.0f} observed, so they "
        "may be in another unit, such as per 100,000. They must be per person and per unit of the "
        "cohort's time.",
        "Rescale the rates, or the times.",
        Remedy("Say what the rates are per with {setting}.", flag="--rates-per"),
    ),
    "no_events_expected": Message("The rates give no expected events in a group, and so no ratio."),
    # Reference rates in the command
    "in_rate_file": Message("In the file of rates:"),
    "step_reference_rates": Message("The comparison with reference rates"),
    "rates_not_a_file": Message("{arg.rates} must be the path of a file."),
    "rate_column_not_in_study": Message(
        "The file of rates has a column {column!r}, and the study has none of that name.",
        "Give the two the same name, or remove it from the rates.",
    ),
    "rates_need_follow_up": Message(
        "Rates need exact times at risk, without visits, a cutoff or a model of entry.",
        set_option("For right-censored times, give {setting}.", "design", "truncated"),
    ),
    "rates_with_survey_weights": Message(
        "{arg.rates} gives Poisson intervals, which do not hold under survey weights."
    ),
    "rates_ignore_clusters": Message(
        "The interval of observed over expected events takes events to be independent, and does "
        "not allow for {arg.cluster}."
    ),
    "born_not_a_date": Message("Column {column!r} has no date or decimal year in {rows}."),
    "born_after_onset": Message("The date of birth is after that of onset in {rows}."),
    "born_whole_years": Message(
        "Column {column!r} holds whole years, so everybody is taken to be born on 1 January.",
        "If they are years of birth, add 0.5 to put them at mid-year.",
    ),
    # Mean counts
    "step_mean_counts": Message("The mean number of events"),
    "count_after_follow_up": Message(
        "Follow-up ends at {last:g}, so the count at {time:g} leaves out all later events."
    ),
    # Predicted incidence
    "step_fine_gray": Message("Fine and Gray's model for {cause}"),
    "fine_gray_with_start_stop_rows": Message(
        "Fine and Gray's model needs one row for each subject, because covariates that change are "
        "not known after a competing event."
    ),
    "incidence_interval_needs_cox": Message(
        "There are confidence intervals for the incidence only where each cause's model is a "
        "DelayedEntryCox, and this is a {method}.",
        Remedy("Without covariates, use {use}.", use=("AalenJohansen",)),
        python_only=True,
    ),
    "model_of_one_cause": Message(
        "{method} predicts the incidence of cause {cause!r} alone, so its only score is "
        '"neg_forward_brier" for that cause.',
        python_only=True,
    ),
    "fine_gray_weights_infinite": Message(
        "Everybody at risk fails at time {time:g}, before others enter, so a competing event up to "
        "then would have an infinite weight in Fine and Gray's model.",
        Remedy(
            "Begin later, with {setting}.", argument="start", flag="--start", value=fact("start")
        ),
    ),
    "fine_gray_late_entrants": Message(
        "Everybody at risk fails at time {time:g}, and follow-up begins later in {rows}, so the "
        "earlier competing events would have an infinite weight in Fine and Gray's model.",
        Remedy("Leave out those who enter after that time."),
    ),
    "fine_gray_weights_depend": Message(
        "The times of {process} depend on the covariates ({p_value:p}), most of all on "
        "{column!r}. Fine and Gray's weights assume that they do not, so the estimates may be "
        "biased. Cause-specific hazards need no such assumption.",
        Remedy("Estimate the weights within groups, with {setting}.", argument="weights_by"),
    ),
    "model_of_any_event_not_converged": Message(
        "The Cox model of any event, which gives the chance of being event-free at entry, did not "
        "converge. Incidences from a later time than onset may be wrong."
    ),
    "weights_by_not_columns": Message(
        "weights_by must name different columns of X, which has {columns:quoted}. It is {value!r}.",
        python_only=True,
    ),
    "weights_by_too_fine": Message(
        "The weights are estimated within {n_groups:,} groups, of {size:.3g} rows on average, "
        "which is too few to describe entry and censoring.",
        Remedy("Choose coarser groups with {setting}; an empty list pools.", argument="weights_by"),
    ),
}
