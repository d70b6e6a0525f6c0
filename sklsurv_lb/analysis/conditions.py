"""Splitting text such as ``age>=65`` into a column, an operator and a value."""

import re
from collections.abc import Callable
from typing import NamedTuple


class Condition(NamedTuple):
    """A column, one of ``=``, ``!=``, ``<``, ``<=``, ``>`` and ``>=``, and the typed value."""

    column: str
    operator: str
    value: str


def readings(text: str) -> list[Condition]:
    """Return every way to split the text, since names and labels may hold these signs too.

    Those at a plain ``=`` come first, so that ``band=>65`` is the label ">65".
    """
    signs = [*re.finditer("=", text), *re.finditer("!=|[<>]=?", text)]
    return [Condition(text[: sign.start()].strip(), sign[0], text[sign.end() :]) for sign in signs]


def split_condition(text: str, is_column: Callable[[str], bool]) -> Condition:
    """Return the first reading that leaves a real column, or else the plainest, to be refused."""
    options = readings(text)
    real = (reading for reading in options if is_column(reading.column))
    return next(real, min(options, key=lambda reading: len(reading.column)))


def could_be_column(name: str) -> bool:
    """Say whether text looks like a whole name, as ``age>`` and ``sex (1`` do not."""
    return not name.endswith(("<", ">", "!")) and name.count("(") == name.count(")")


def split_pair(text: str, is_column: Callable[[str], bool]) -> Condition | None:
    """Split ``column=value`` where that leaves a real column, if it does anywhere."""
    pairs = (reading for reading in readings(text) if reading.operator == "=")
    return next((pair for pair in pairs if is_column(pair.column)), None)
