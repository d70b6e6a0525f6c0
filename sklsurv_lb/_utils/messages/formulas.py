"""Messages about formulas, the terms of a model, and their penalties and periods."""

from ..notice import Remedy
from .entry import Message

MESSAGES = {
    "formula_not_text": Message("{arg.formula} must be text, such as 'age * sex'; got {value!r}."),
    "formula_needs_covariates": Message(
        "{arg.formula} names columns of {arg.X}, which is missing."
    ),
    "formula_has_left_side": Message(
        "{arg.formula} is the right-hand side alone, such as 'age * sex'.",
        "Leave out the outcome and the ~.",
    ),
    "formula_has_special": Message(
        "{arg.formula} cannot hold {name}.",
        "Give strata and clusters as {arg.strata} and {arg.cluster}.",
        Remedy("For a coefficient that changes with time, set {setting}.", argument="time_varying"),
    ),
    "formula_with_covariates": Message(
        "{arg.formula} and {arg.covariates} each give the whole model.", "Give one of them."
    ),
    "formula_names_no_column": Message("{arg.formula} names no column.", "Write each one out."),
    "formula_cannot_name": Message(
        "The column {column!r} has a backtick in its name, so a formula cannot hold it.",
        "Rename it.",
    ),
    "formula_has_bare_power": Message(
        "In a formula, a variable that is crossed with itself, by ^, ** or *, is only that "
        "variable, and no power of it.",
        "Put a power in braces, as in {{age ** 2}}.",
    ),
    "formula_has_caret": Message(
        "Within {term}, ^ is not a power.", "Write ** for one, as in {{age ** 2}}."
    ),
    "formula_not_understood": Message(
        "{arg.formula} {text!r} cannot be read: {reason}",
        "Put a name that has spaces or signs in backticks.",
    ),
    "formula_not_evaluated": Message("{arg.formula} cannot be applied to these rows: {reason}"),
    "formula_level_not_fitted": Message(
        "In {rows}, {term} has a level that the model was not fitted to."
    ),
    "formula_term_uses_other_rows": Message(
        "A row's value of the term {term} depends on the other rows, so it would mean something "
        "else in a prediction.",
        "Make it a column of the table, or use a function that keeps what it learns, such as mean, "
        "quantile or scale.",
    ),
    "term_absent": Message("{name} has no term {term!r}, only {terms:quoted:20}."),
    "term_too_complex_to_draw": Message(
        "The term {term!r} has more than two variables, so its effect cannot be drawn.",
        Remedy("Use {use} for chosen rows.", use=("predict_survival_function",)),
    ),
    "penalty_factor_invalid": Message(
        "penalty_factor must be a dict by name, or a list with a number for each of "
        "{terms:quoted}; none may be negative, and one at least must be above 0.",
        python_only=True,
    ),
    "periods_invalid": Message(
        "time_varying must be a dict that gives increasing times above 0 for each name, such as "
        "{{'age': [90, 180]}}.",
        python_only=True,
    ),
    "period_without_events": Message(
        "No event falls in the period of {name!r}, so that coefficient cannot be estimated.",
        "Use fewer or other times to cut at.",
    ),
}
