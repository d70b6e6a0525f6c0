"""Messages about formulas, the terms of a model, and their penalties and periods."""

from .entry import Message

MESSAGES = {
    "formula_not_text": Message("{arg.formula} must be text, such as 'age * sex'; got {value!r}."),
    "formula_has_left_side": Message(
        "{arg.formula} is the right-hand side alone, such as 'age * sex'.",
        "Leave out the outcome and the ~.",
    ),
    "formula_not_evaluated": Message("{arg.formula} cannot be applied to these rows: {reason}"),
}
