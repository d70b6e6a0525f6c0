"""Messages of the command's analysis: its options, its rows, its steps and its outputs."""

from ..notice import Remedy
from .entry import Message, fact, set_option

_CONSIDER_TRUNCATED = set_option("Consider {setting}.", "design", "truncated")
_NOT_A_NUMBER = "{column!r} is not a number in {rows}, such as {example!r}."
_MISSING = "{column!r} is missing in {rows}."
_MISSING_IN_MODEL = "{column!r} is missing in {rows}, which only the regression leaves out."
_ONE_ENDPOINT = set_option(
    "If the rows are of different endpoints or visits, choose one with {arg.where}.", "where"
)


def _not_missing(text: str) -> tuple[Remedy, Remedy]:
    """Return the remedy of keeping a label. The flag takes "=", since a label may begin with -."""
    return (
        Remedy(text + " {setting}.", argument="not_missing", value=fact("label")),
        Remedy(text + " --not-missing={shell_label}.", flag="--not-missing"),
    )


def _declare_missing(value: str) -> Remedy:
    return set_option("If it means missing, give {setting}.", "missing", fact(value))


MESSAGES = {
    "cutoff_with_design": Message("{arg.cutoff} cannot go with {arg.design} {design}."),
    "cutoff_with_end_of_follow_up": Message(
        "{arg.cutoff} cannot go with {option:arg}, after which events are censored, not absent."
    ),
    "cell_missing": Message(_MISSING),
    "cell_a_missing_code": Message("{column!r} is {code!r} in {rows}.", _declare_missing("code")),
    "value_may_mean_missing": Message(
        "{column!r} is {code!r} in {rows}, which looks like a code but is taken as a real value.",
        _declare_missing("declaration"),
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
    "cell_spelt_as_missing": Message(_MISSING, *_not_missing("If {label!r} is a label, give")),
    "cell_not_a_number": Message(_NOT_A_NUMBER),
    "cell_a_date_not_a_number": Message(
        _NOT_A_NUMBER,
        set_option("For columns of dates, use {arg.onset}, {arg.enrolled} and {arg.end}.", "onset"),
    ),
    "covariate_cell_not_a_number": Message(
        _NOT_A_NUMBER, set_option("If the column is a factor, name it in {arg.factors}.", "factors")
    ),
    "left_end_blank": Message("{column!r} is blank in {rows}: an event before the first visit."),
    "cause_cell_missing": Message(
        _MISSING, set_option("If a blank means no event, give {setting}.", "censored", "")
    ),
    "covariate_missing_in_model": Message(_MISSING_IN_MODEL),
    "covariate_spelt_as_missing": Message(
        _MISSING_IN_MODEL, *_not_missing("If {label!r} is a label, give")
    ),
    "covariate_value_labelled": Message(
        "{column!r} is {value}, labelled {label!r}, in {rows}.",
        *_not_missing("If that is a real value, give"),
        set_option("Or use {arg.factors}.", "factors"),
    ),
    "stationarity_rejected_in_study": Message(
        "Stationarity is rejected ({method} test {p_value:p}), so these estimates may be biased.",
        _CONSIDER_TRUNCATED,
    ),
    "stationarity_rejected_in_group": Message(
        "Stationarity is rejected here ({p_value:p}).", _CONSIDER_TRUNCATED
    ),
    "test_without_information": Message("These rows hold no information for it."),
    "step_test": Message("{test}"),
    "step_curve": Message("The curve"),
    "step_group_curve": Message("Group {group}"),
    "step_regression": Message("The regression"),
    "step_families": Message("Families"),
}
