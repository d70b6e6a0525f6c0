"""What an analysis found, before it is put into words."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from .._version import __version__
from ..curve import SurvivalCurve
from ..exceptions import name_rows
from ..inference.result import HypothesisResult
from ..inference.sensitivity import SensitivityResult
from ..inference.stationarity import StationarityTest
from .options import Options


class Message(NamedTuple):
    """A warning whose ``{rows}`` stands for these lines of the file."""

    text: str
    lines: list[int]

    def located(self, noun: str) -> str:
        """Name the lines."""
        return self._with(name_rows(self.lines, noun))

    def counted(self) -> str:
        """Count them, which does not depend on the file's layout."""
        return self._with(f"{len(self.lines):,} row{'s' * (len(self.lines) != 1)}")

    def _with(self, rows: str) -> str:
        return self.text.replace("{rows}", rows) if self.lines else self.text


class Group(NamedTuple):
    """One group's figures, its fitted estimator, and the naive one."""

    label: str
    n: int
    events: int
    median: float
    lower: float
    upper: float
    naive_median: float
    at_risk: list[int]
    model: Any
    naive: Any
    product_limit: Any = None  # beside a length-biased fit


@dataclass(eq=False)
class Findings:
    """Filled in step by step. ``resampling`` holds the options behind the intervals."""

    options: Options
    noun: str
    dropped: list[tuple[str, list[int]]]
    notes: list[str]
    source: str | None = None
    title: str = ""
    preface: str = ""
    command: str = ""
    version: str = __version__
    design: str = ""
    reason: str = ""
    effort: str = ""
    resampling: dict[str, Any] = field(default_factory=dict)
    risk_times: Array = field(default_factory=lambda: np.empty(0))
    groups: list[Group] = field(default_factory=list)
    tests: list[HypothesisResult] = field(default_factory=list)
    families: list[dict[str, Any]] = field(default_factory=list)
    pooled: SurvivalCurve | None = None
    stationarity: StationarityTest | None = None
    sensitivity: SensitivityResult | None = None
    messages: list[Message] = field(default_factory=list)

    @property
    def n(self) -> int:
        """The number of subjects analysed."""
        return sum(group.n for group in self.groups)

    @property
    def n_dropped(self) -> int:
        """The number of the file's rows that were left out."""
        return sum(len(lines) for _, lines in self.dropped)

    def warnings(self) -> list[str]:
        """Return everything that a reader should know, by the lines of the file."""
        left_out = [f"Left out: {Message(*reason).located(self.noun)}" for reason in self.dropped]
        if left_out:
            left_out.insert(0, f"Unusable rows left out of the analysis: {self.n_dropped:,}.")
        located = [message.located(self.noun) for message in self.messages]
        return list(dict.fromkeys(left_out + self.notes + located))
