"""Messages of input validation: arguments, covariates, dates and the target."""

from .entry import Message

MESSAGES: dict[str, Message] = {}
MESSAGES["time_before_entry"] = Message("time is less than entry in {rows}.")
