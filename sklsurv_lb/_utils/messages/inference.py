"""Messages of the hypothesis tests."""

from .entry import Message

MESSAGES: dict[str, Message] = {
    "no_null_distribution": Message("Critical values need a resampled null distribution."),
}
