"""The catalogue of messages: the wording of every error and warning, by its code.

A message that one module gives is defined there, with `define`. The files here hold those that
several give. A text is a format string whose fields are the notice's facts, and these:

- ``{rows}``: the rows at fault.
- ``{arg.start}``: an argument, which the command calls by its flag. ``{name:arg}`` is the same
  for the argument that the fact ``name`` holds.
- ``{setting}`` and ``{use}``, in a remedy: see `Remedy`.

A fact that is itself a notice is worded in place. Beside Python's own formats there are:

- ``{values:list}`` and ``{values:quoted}``: the first five, or with ``:quoted:8`` the first eight.
- ``{values:and}`` and ``{values:or}``: all of them, as ``a, b or c``.
- ``{values:named:column}``: ``column 'age'`` or ``columns 'age', 'sex'``.
- ``{notices:each}``: several notices, one after another.
- ``{n:count:row}``: ``1 row`` or ``1,200 rows``.
- ``{p_value:p}``: ``p = 0.012``.
"""

from ..notice import Remedy
from . import (
    analysis,
    estimators,
    formulas,
    inference,
    inputs,
    onset,
    population,
    rates,
    tables,
    tools,
)
from .entry import Message

PARTS = (inputs, formulas, estimators, population, inference, tools, tables, analysis, onset, rates)
CATALOGUE = {code: message for part in PARTS for code, message in part.MESSAGES.items()}


def define(code: str, text: str, *remedies: str | Remedy, python_only: bool = False) -> None:
    """Add a message to the catalogue. The arguments after its code are those of `Message`."""
    CATALOGUE[code] = Message(text, *remedies, python_only=python_only)
