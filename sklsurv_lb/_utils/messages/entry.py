"""The form of an entry in the catalogue of messages."""

from typing import Any, NamedTuple

from ..choices import flag
from ..notice import Remedy


class FactName(NamedTuple):
    """The name of the fact that fills a field of a remedy."""

    name: str


def fact(name: str) -> Any:
    """Stand for a fact, as a remedy's ``argument``, ``flag``, ``value`` or ``use``.

    The remedy is left out of a notice in which that fact is None or an empty tuple.
    """
    return FactName(name)


class Message:
    """The wording of one code.

    Parameters
    ----------
    text : str
        The statement of the problem.
    *remedies : str or Remedy
        What to do. Plain text is a change to the data, which anybody can make.
    python_only : bool, default=False
        Whether this is a fault in a Python call, which the command cannot make. Only such a
        statement may name Python arguments and classes outright.
    """

    def __init__(self, text: str, *remedies: str | Remedy, python_only: bool = False) -> None:
        self.text = text
        self.remedies = tuple(Remedy(r) if isinstance(r, str) else r for r in remedies)
        self.python_only = python_only


def set_option(text: str, option: str, value: Any = None) -> Remedy:
    """Return a remedy that is both a keyword of `analyze` and the flag of the same name."""
    return Remedy(text, argument=option, flag=flag(option), value=value)
