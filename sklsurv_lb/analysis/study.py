"""The rows of a study, once they are read and checked."""

from dataclasses import dataclass

from .._typing import Array


@dataclass(frozen=True, eq=False)
class Study:
    """The usable rows, one a subject unless ``weight`` holds survey weights.

    ``lines`` places each row in the file. ``dropped`` pairs each reason with its lines, and
    ``notes`` says what had to be assumed about the file. ``doubts`` are warnings, with their lines.
    """

    y: Array
    codes: Array
    labels: list[str]
    weight: Array | None
    lines: Array
    noun: str
    dropped: list[tuple[str, list[int]]]
    notes: list[str]
    doubts: list[tuple[str, list[int]]]
