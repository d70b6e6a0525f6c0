"""Messages of the command's analysis: its options, its rows and its steps."""

from .entry import Message

MESSAGES: dict[str, Message] = {}
