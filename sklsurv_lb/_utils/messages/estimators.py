"""Messages of the estimators and of the checks of their assumptions."""

from .entry import Message

MESSAGES: dict[str, Message] = {}
