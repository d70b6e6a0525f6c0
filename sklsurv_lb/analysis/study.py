"""The rows of a study, once they are read and checked."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .._utils.typing import Array
from ..target import field, without


class Term(NamedTuple):
    """A covariate: its numbers or else, for a factor, its codes and ``levels``."""

    name: str
    values: Array
    levels: list[str] | None = None
    reference: int = 0

    @property
    def is_indicator(self) -> bool:
        """Whether it is 1 against 0, or true against false, and so keeps its own name."""
        levels = [level.casefold() for level in self.levels or []]
        return self.reference == 0 and levels in (["0", "1"], ["false", "true"])

    def coefficients(self) -> list[tuple[str, str | None]]:
        """Return the name and the level of each of its coefficients."""
        if self.levels is None:
            return [(self.name, None)]
        others = [level for code, level in enumerate(self.levels) if code != self.reference]
        return [(self.name if self.is_indicator else f"{self.name}[{v}]", v) for v in others]


@dataclass(frozen=True, eq=False)
class Study:
    """The usable rows, one a subject unless ``weight`` holds survey weights.

    ``lines`` places each row in the file. ``dropped`` pairs each reason with its lines, and
    ``notes`` says what had to be assumed about the file. ``doubts`` are warnings, with their lines.
    ``reference`` is the code of the group that the others are set against. ``terms`` are those of
    the regression, the group among them, and ``strata`` and ``cluster`` are codes. ``causes``
    are those that compete, with the main one first.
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
    reference: int
    terms: list[Term]
    strata: Array | None
    cluster: Array | None
    causes: list[str]

    @cached_property
    def plain(self) -> Array:
        """The target without causes or cutoffs, and with no entry before onset."""
        y = self.y
        if self.causes:
            return without(y, "cause")
        if field(y, "cutoff") is not None:
            y = without(y, "cutoff")
            if field(y, "entry") is not None:
                y["entry"] = y["entry"].clip(0)
        return y
