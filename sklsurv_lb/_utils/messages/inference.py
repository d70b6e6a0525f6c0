"""Messages of the hypothesis tests."""

from .entry import Message

MESSAGES: dict[str, Message] = {}
