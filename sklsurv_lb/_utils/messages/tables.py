"""Messages about reading a file into a table."""

from .entry import Message

MESSAGES: dict[str, Message] = {}
