"""Messages about rates, mean counts and absolute risks."""

from .entry import Message

MESSAGES = {
    "model_of_one_cause": Message(
        "{method} predicts the incidence of cause {cause!r} alone, so its only score is "
        '"neg_forward_brier" for that cause.',
        python_only=True,
    ),
}
