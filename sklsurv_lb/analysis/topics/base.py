"""`Topic`: one part of an analysis, and what it needs of the others."""

from collections.abc import Callable
from dataclasses import dataclass

from ..designs.base import StudyDesign
from ..findings import Findings
from ..state import Analysis


@dataclass(frozen=True)
class Topic[Result]:
    """A topic's work.

    Attributes
    ----------
    name : str
        That of its module.
    run : callable
        From the analysis and its design to a frozen result, or None if the topic does not apply.
    needs : tuple of str
        The topics that must run first.
    """

    name: str
    run: Callable[[Analysis, StudyDesign], Result | None]
    needs: tuple[str, ...] = ()

    def result(self, findings: Findings) -> Result | None:
        """Return what the topic found."""
        return findings.results.get(self.name)
