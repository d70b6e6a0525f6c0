"""What a topic gives to a report: sentences, tables and figures, in no particular format."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..analysis.findings import SIGNIFICANCE, Findings
from .figures import Picture
from .records import Sheet

BRACKETS = "In brackets are 95% confidence intervals."


class Table(NamedTuple):
    """A titled table whose first row is its header.

    One that ``is_main`` is shown unasked. The terminal then leaves out its note, and shows its
    ``brief`` rows if it has any.
    """

    title: str
    rows: list[list[str]]
    note: str = ""
    is_main: bool = False
    brief: list[list[str]] | None = None

    @property
    def has_figures(self) -> bool:
        """Whether there is anything beside the headings."""
        return len(self.rows) > 1 and len(self.rows[0]) > 1


class Paragraph(NamedTuple):
    """Running text, with a title or none."""

    title: str
    text: str
    is_main: bool = False


class Caution(NamedTuple):
    """What a reader of the opening alone must be told, and whether a warning says it too.

    One that is not ``in_opening`` is only in the JSON, whose readers have every ratio before them.
    """

    text: str
    has_warning: bool = False
    in_opening: bool = True


class Judgement(NamedTuple):
    """An assumption with the p-value that decides it, which is None if it was not tested.

    It is NaN if the tests ran and could not tell. One that ``bears_on_finding`` is told of in the
    opening if it is contradicted.
    """

    statement: str
    evidence: str
    p_value: float | None = None
    doubt: float = SIGNIFICANCE
    bears_on_finding: bool = True
    has_warning: bool = True

    @property
    def is_contradicted(self) -> bool:
        """Whether a test rejects it."""
        return self.p_value is not None and self.p_value < SIGNIFICANCE

    @property
    def verdict(self) -> str:
        """How it fared, in a word or two."""
        if self.p_value is None:
            return "Not tested"
        if math.isnan(self.p_value):
            return "Cannot tell"
        if self.is_contradicted:
            return "Contradicted"
        return "In doubt" if self.p_value <= self.doubt else "No sign against"


class Verdicts(NamedTuple):
    """The list of assumptions, with how each fared."""

    judgements: list[Judgement]
    is_main: bool = False


type Block = Table | Paragraph | Picture | Verdicts


def _nothing(*_: Any) -> Any:
    return ()


@dataclass(frozen=True)
class View:
    """How a topic is told. Each function takes the findings, and may give nothing.

    Attributes
    ----------
    heading : str or callable
        That of its section of the page.
    finding : callable
        Its sentences of the opening, with no full stops.
    leads : bool
        Whether those come before the others.
    cautions, judgements : callable
        What to read with the finding, and the assumptions that the topic makes.
    blocks : callable
        Its tables, paragraphs and figures, in order.
    methods : callable
        Its sentences of the paragraph for a paper.
    content : callable
        Its keys of the JSON.
    sheets : callable
        Its sheets of the workbook. It is also given the whole JSON, which most sheets lay flat.
    """

    heading: str | Callable[[Findings], str]
    finding: Callable[[Findings], Iterable[str]] = _nothing
    leads: bool = False
    cautions: Callable[[Findings], Iterable[Caution]] = _nothing
    judgements: Callable[[Findings], Iterable[Judgement]] = _nothing
    blocks: Callable[[Findings], Iterable[Block]] = _nothing
    methods: Callable[[Findings], Iterable[str]] = _nothing
    content: Callable[[Findings], dict[str, Any]] = _nothing
    sheets: Callable[[Findings, dict[str, Any]], Iterable[Sheet]] = _nothing


def upright(findings: Findings, rows: list[list[str]]) -> list[list[str]]:
    """Turn a table with a column for each group, if that makes many groups fit a page."""
    if len(findings.groups) > 3 and len(rows) < len(rows[0]):
        return [list(column) for column in zip(*rows, strict=True)]
    return rows
