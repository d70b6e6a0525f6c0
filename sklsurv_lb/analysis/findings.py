"""What an analysis found, before it is put into words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._utils.typing import Array
from .._utils.version import __version__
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


class Estimate(NamedTuple):
    """A figure at or up to a time, with its 95% limits."""

    time: float
    estimate: float
    lower: float
    upper: float
    se: float = np.nan


class Readings(NamedTuple):
    """What is read from one curve. The median is followed by its limits; the rest is in `Group`."""

    median: list[float]
    survival: list[Estimate]
    mean: Estimate | None
    band: Array


class Incidence(NamedTuple):
    """One cause in one group: its events, its share at the fixed times, and its band."""

    events: int
    at: list[Estimate]
    band: Array


class Group(NamedTuple):
    """One group's figures, its fitted estimator, and the naive one.

    ``mean`` is the restricted one. ``band`` has a line for each step: time, estimate and limits.
    Where causes compete, survival is free of them all, and ``incidence`` is by cause. ``window`` is
    the span of times in which a registry could have seen its events.
    """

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
    survival: Sequence[Estimate] = ()
    mean: Estimate | None = None
    band: Any = None
    incidence: Mapping[str, Incidence] = {}
    window: tuple[float, float] | None = None


class Difference(NamedTuple):
    """A group's figures less the reference group's. ``p`` is for the restricted mean."""

    label: str
    reference: str
    survival: list[Estimate]
    mean: Estimate | None
    p: float
    incidence: Mapping[str, list[Estimate]] = {}


class Trait(NamedTuple):
    """A line on who was studied, with ``figures`` for each group and, if they are several, all.

    They are the median and quartiles or, for a ``level``, the count and its share.
    """

    name: str
    level: str | None
    figures: list[list[float]]


class Effect(NamedTuple):
    """A log hazard ratio with its error, and the ratio with its 95% limits."""

    coef: float
    se: float
    ratio: float
    lower: float
    upper: float
    p: float


class Coefficient(NamedTuple):
    """The effect of one unit of a term or, for a factor, of a ``level`` against its reference."""

    name: str
    term: str
    level: str | None
    reference: str | None
    adjusted: Effect
    unadjusted: Effect | None


class Drift(NamedTuple):
    """The test that a term's effect is constant in time."""

    term: str
    statistic: float
    df: int
    p: float


class Regression(NamedTuple):
    """A fitted model, which ``words`` name. The last ``drift`` is that of all the terms.

    ``n_parts`` counts the fits of a jackknife over clusters, where one gave the errors. Its ratios
    are of the ``rate``, for one ``cause`` if several compete.
    """

    model: Any
    words: str
    coefficients: list[Coefficient]
    drift: list[Drift]
    n_clusters: int
    n_parts: int
    rate: str = "hazard"
    cause: str | None = None


@dataclass(eq=False)
class Findings:
    """Filled in step by step. ``resampling`` holds the options behind the intervals.

    Curves are given survival to ``origin``. ``late`` says whether anybody entered after onset.
    ``model`` is the fitted regression, and ``regressions`` has its figures: a set for each cause.
    """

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
    # These have plain defaults, which the pickles of release 0.1.0 find on the class.
    late: bool = False
    origin: float = 0.0
    at: tuple[float, ...] = ()
    tau: float | None = None
    people: Sequence[Trait] = ()
    differences: Sequence[Difference] = ()
    causes: Sequence[str] = ()
    tested_at: float | None = None  # the time at which incidences were compared
    late_group: str | None = None  # one first observed when others had already lost many
    model: Any = None
    regressions: Sequence[Regression] = ()

    @property
    def regression(self) -> Regression | None:
        """The only regression, or that of the main cause."""
        return self.regressions[0] if self.regressions else None

    @property
    def unit(self) -> str | None:
        """The unit of time, if it is known."""
        return self.options.unit or ("days" if self.options.onset else None)

    def name(self, label: str) -> str:
        """Return a group's label with its column, as ``male = 1``."""
        return "everybody" if self.options.group is None else f"{self.options.group} = {label}"

    def cause_name(self, label: str) -> str:
        """Return a cause's label, with its column unless it is a word."""
        is_word = sum(letter.isalpha() for letter in label) > 2
        return label if is_word else f"{self.options.cause} = {label}"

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
