"""Messages of the distributions, scores, simulators, power calculations and adapters."""

from .entry import Message

MESSAGES: dict[str, Message] = {}
