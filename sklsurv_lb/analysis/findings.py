"""What an analysis found, as data. A `Report` pickles these, so keep each tuple's order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from .._utils.typing import Array
from .._utils.version import __version__
from ..curve import SurvivalCurve
from ..exceptions import Notice
from ..inference.result import HypothesisResult
from ..inference.sensitivity import SensitivityResult
from ..inference.stationarity import StationarityTest
from ..tables.sheet import tidy
from ..uncertainty.units import can_give_p_value
from .account import RowAccount
from .names import Names
from .options import Options

SIGNIFICANCE = 0.05
# Length bias is kept only above this p-value. At 0.05 the intervals would cover too seldom.
STATIONARITY_DOUBT = 0.2
# The smooth test's own bar, since a drift too mild to reject still harms Vardi's intervals.
SMOOTH_BAR = 0.6


class Estimate(NamedTuple):
    """A figure at or up to a time, with its 95% confidence interval."""

    time: float
    estimate: float
    lower: float
    upper: float
    se: float = np.nan

    @property
    def with_interval(self) -> tuple[float, float, float]:
        """The estimate, and the ends of its interval."""
        return self.estimate, self.lower, self.upper


class Incidence(NamedTuple):
    """One cause in one group: its events, its incidence at the fixed times, and its band."""

    events: int
    at: list[Estimate]
    band: Array


class Group(NamedTuple):
    """One group's curve, and the figures that are read from it.

    Attributes
    ----------
    label : str
    n, events : int
    median, lower, upper : float
        The median with its 95% confidence interval.
    naive_median : float
    at_risk : list of int
        The number at risk at each of the findings' ``risk_times``; with a ``window``, the number
        whose window holds that time.
    model, naive : estimator
        The fitted curve, and the Kaplan-Meier curve that ignores how the rows were sampled.
    product_limit : estimator or None
        The curve that conditions on entry, beside a length-biased one.
    survival : list of Estimate
        At the fixed times. Where causes compete, it is survival free of them all.
    mean : Estimate or None
        The restricted mean survival time.
    band : numpy.ndarray of shape (n_steps, 4)
        The time, the estimate and its pointwise confidence interval.
    incidence : dict of Incidence
        By cause, where causes compete.
    window : tuple of float or None
        The span of times in which a registry could have seen the group's events.
    is_tiny : bool
        Whether it is too small, beside the others, to lead the finding.
    is_fragile : bool
        Whether its curve rests on a span with few at risk or none.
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
    product_limit: Any = None
    survival: Sequence[Estimate] = ()
    mean: Estimate | None = None
    band: Any = None
    incidence: Mapping[str, Incidence] = {}
    window: tuple[float, float] | None = None
    is_tiny: bool = False
    is_fragile: bool = False

    @property
    def median_with_interval(self) -> tuple[float, float, float]:
        """The median, and the ends of its interval."""
        return self.median, self.lower, self.upper


class Difference(NamedTuple):
    """A group's figures less the reference group's. ``p`` is for the restricted mean."""

    label: str
    reference: str
    survival: list[Estimate]
    mean: Estimate | None
    p: float
    incidence: Mapping[str, list[Estimate]] = {}


class Effect(NamedTuple):
    """A log hazard ratio with its standard error, and the ratio with its 95% interval."""

    coef: float
    se: float
    ratio: float
    lower: float
    upper: float
    p: float

    @property
    def with_interval(self) -> tuple[float, float, float]:
        """The ratio, and the ends of its interval."""
        return self.ratio, self.lower, self.upper


class Coefficient(NamedTuple):
    """The effect of one unit of a term or, for a factor, of a ``level`` against its reference.

    One that is not ``is_plain`` is of a transform or an interaction, and goes by its ``label``. A
    ``period`` is the span of time to which it applies. One that ``is_for_nobody`` holds where a
    number is 0 that never is; ``at_medians`` is then any label and effect to show in its place.
    """

    name: str
    term: str
    level: str | None
    reference: str | None
    adjusted: Effect
    unadjusted: Effect | None
    is_plain: bool = True
    period: tuple[float, float] | None = None
    label: str | None = None
    is_for_nobody: bool = False
    at_medians: tuple[str, Effect] | None = None


class ProportionalityTest(NamedTuple):
    """The test that a term's effect is constant in time."""

    term: str
    statistic: float
    df: int
    p: float


class FactorTest(NamedTuple):
    """The Wald test that all the levels of a factor have the same hazard."""

    term: str
    statistic: float
    df: int
    p: float


class JoinedRows(NamedTuple):
    """What became of start-stop rows.

    Attributes
    ----------
    n_rows, n_subjects, n_events : int
        Those of the file.
    has_repeats : bool
        Whether a subject has several events. Curves and tests are then of the first.
    has_pieces : bool
        Whether a subject still has several rows, for a gap or a change of group or stratum.
    group_changes : bool
        Whether a subject moves between groups.
    n_followed : int
        The subjects in the curves: all but any whose first event came before the period.
    """

    n_rows: int
    n_subjects: int
    n_events: int
    has_repeats: bool
    has_pieces: bool
    group_changes: bool
    n_followed: int | None = None  # which old pickles lack


class Regression(NamedTuple):
    """A fitted regression and its figures.

    Attributes
    ----------
    model : estimator
    likelihood : {"partial", "composite", "full", "interval", "reversed_spline", "accelerated"}
        How it was fitted.
    coefficients : list of Coefficient
    proportionality : list of ProportionalityTest
        One for each term, and then the global test. It is empty if there was no test.
    n_clusters : int
        0 without clusters.
    n_jackknife_fits : int
        The fits of a jackknife over clusters, where one gave the standard errors; otherwise 0.
    rate : {"hazard", "reversed hazard", "subdistribution hazard", "time"}
        What the ratios are of.
    cause : str or None
        Where causes compete, the one that this model is of.
    n : int or None
        The subjects in the model. A report that an earlier release saved has None.
    factor_tests : list of FactorTest
        One for each factor of three levels or more, or other term of several coefficients.
    formula : str or None
    by_period : list of Coefficient
        For the terms whose effect changes over time, a ratio a period.
    """

    model: Any
    likelihood: str
    coefficients: list[Coefficient]
    proportionality: list[ProportionalityTest]
    n_clusters: int
    n_jackknife_fits: int
    rate: str = "hazard"
    cause: str | None = None
    n: int | None = None
    factor_tests: Sequence[FactorTest] = ()
    formula: str | None = None
    by_period: Sequence[Coefficient] = ()

    @property
    def has_unadjusted(self) -> bool:
        """Whether each of several terms was also fitted alone."""
        return len(self.terms) > 1 and (
            self.formula is None or any(each.unadjusted for each in self.coefficients)
        )

    @property
    def terms(self) -> list[str]:
        """The names of the covariates, each once."""
        return list(dict.fromkeys(coefficient.term for coefficient in self.coefficients))


class DesignReason(NamedTuple):
    """Why the analysis took its design.

    Attributes
    ----------
    code : str
        The user's choice: "stated" or "stated_without_entry". The choice of the entry times:
        "no_delayed_entry", "stationary", "not_stationary", "not_stationary_in_group",
        "stationarity_unchecked", "entries_at_onset", "kinds_differ", "no_early_entry" or
        "drift_possible". The choice of the columns: "no_entry", "start_stop", "needs_risk_sets",
        "age_scale", "period", "competing_risks", "interval_censoring", "right_truncation",
        "uncertain_onset", "uncertain_end" or "windows_disconnected". Or "current_durations".
    stationarity : dict of float
        The p-values of the tests of stationarity that ran, "paired" and "smooth".
    """

    code: str
    stationarity: Mapping[str, float] = {}


class CurveMethods(NamedTuple):
    """How the curves were estimated, and what they rely on.

    Attributes
    ----------
    estimator : {"product_limit", "vardi", "turnbull", "efron_petrosian", "aalen_johansen"}
        Or "family", for a `FamilyFit`.
    assumptions : tuple of str
        Among "stationarity", "independent_entry", "independent_censoring", "independent_visits",
        "no_hidden_events", "independent_dropout", "independent_onset", "even_recording",
        "family", "onset_in_window", "steady_onsets" and "exact_answers".
    naive : {"ignoring_entry", "midpoints", "onset_midpoints", "ignoring_windows"} or None
        What the naive curve is, if there is one to show.
    corrects_bias : bool
        Whether the curves can differ from the naive ones.
    time_origin : {"onset", "randomisation"}
    """

    estimator: str = "product_limit"
    assumptions: tuple[str, ...] = ()
    naive: str | None = "ignoring_entry"
    corrects_bias: bool = True
    time_origin: str = "onset"


class FamilyFit(NamedTuple):
    """The family that the curves rest on, where no nonparametric curve exists.

    Attributes
    ----------
    distribution : str
    axis_end, reported_until : float
        Where the figures' axis ends, and the default times.
    summaries : dict of dict
        By group, its "mean" and "95th percentile", each with the ends of its interval.
    checks, to_come : dict of list of dict
        By group, the rows of `check_delays` and, with a cutoff, of `cases_to_come`.
    unseen_before, unseen_after : dict of float
        The first entry, or the last time, of each group whose fit puts many events beyond it.
    stationarity_p : float or None
        That of the test of length bias, if the model assumes it and the rows have entry.
    resolution : float
        The step to which current durations were taken as rounded down; 0 if they are exact.
    """

    distribution: str
    axis_end: float
    reported_until: float
    summaries: dict[str, dict[str, list[float]]]
    checks: dict[str, list[dict[str, Any]]]
    to_come: dict[str, list[dict[str, Any]]]
    unseen_before: dict[str, float]
    unseen_after: dict[str, float]
    stationarity_p: float | None = None
    resolution: float = 0.0


@dataclass(eq=False)
class Findings:
    """What a design found, which every topic may read, and each topic's own result.

    Attributes
    ----------
    options : Options
    source : str or None
        The path of the file.
    line_noun : {"line", "row"}
        What the file calls the place of a row.
    dropped : list of Notice
        Why rows were left out, with their lines.
    notes : list of Notice
        What had to be assumed about the file's layout and encoding.
    warnings : list of Notice
        The other warnings. One from a step of the analysis names it in its ``context``.
    design : str
        The name of the design, to print. What there is to show is told by the other fields.
    reason : DesignReason
    curve_methods : CurveMethods
    budget_cuts : list of str
        What a large study did without: any of "fewer_resamples", "asymptotic_tests",
        "families_untested" and "no_shen_test".
    resampling : dict
        The options behind bootstrap intervals.
    delayed_entry : bool
        Whether anybody entered after onset.
    origin : float
        The curves are conditional on survival to this time.
    chosen_start : float or None
        The origin, if it was moved to where no curve is fragile and all can be compared.
    joined : JoinedRows or None
    clusters_are_subjects : bool
        Whether each cluster is one subject, whose rows were joined.
    risk_times, at : sequence of float
        The times of the numbers at risk, and the fixed times at which survival is given.
    tau : float or None
        The end of the restricted mean.
    groups : list of Group
    is_since_0_4 : bool
        False in a report that an earlier release saved, whose methods are worded as they were.
    differences : list of Difference
        Empty if the curves cannot be compared.
    late_group : str or None
        A group first observed when the others had already had many events.
    causes : list of str
        Those that compete, with the main one first.
    tests : list of HypothesisResult
    tests_without_tiny : list of HypothesisResult
        The comparisons again, of the other groups, if some are tiny.
    incidence_tested_at : float or None
    n_curve_clusters : int
        The clusters for which the curves and the tests of groups allow, or 0.
    families : list of dict
        The parametric fits, best first.
    family_fit : FamilyFit or None
    pooled : SurvivalCurve or None
        The nonparametric curve of all the rows, to set beside them.
    stationarity : StationarityTest or None
    sensitivity : SensitivityResult or None
        The sensitivity of a trial's test to dropout.
    cluster_size : float
        The mean size of a row's cluster, in a report from 0.3.0, whose tests of entry ignored them.
    is_entry_dependent : bool
        Whether the tests of quasi-independence reject it, allowing for how many they are.
    account : RowAccount or None
        None in a report that an earlier release saved.
    results : dict
        Each topic's, by its name.
    names : Names
        What to call the columns and their levels.
    version : str
    given_text : dict of str
        Text to show as it is: the user's "title", "preface" and "command" and, in a report that an
        earlier release saved, its "reason" and "budget_cuts".
    """

    options: Options
    source: str | None = None
    line_noun: str = "row"
    dropped: list[Notice] = field(default_factory=list)
    notes: list[Notice] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    design: str = ""
    reason: DesignReason = field(default=DesignReason("stated"))
    curve_methods: CurveMethods = field(default=CurveMethods())
    budget_cuts: list[str] = field(default_factory=list)
    resampling: dict[str, Any] = field(default_factory=dict)
    delayed_entry: bool = False
    origin: float = 0.0
    chosen_start: float | None = None
    joined: JoinedRows | None = None
    clusters_are_subjects: bool = False
    risk_times: Array = field(default_factory=lambda: np.empty(0))
    at: tuple[float, ...] = ()
    tau: float | None = None
    groups: list[Group] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)
    is_since_0_4: bool = False
    late_group: str | None = None
    causes: list[str] = field(default_factory=list)
    tests: list[HypothesisResult] = field(default_factory=list)
    tests_without_tiny: list[HypothesisResult] = field(default_factory=list)
    incidence_tested_at: float | None = None
    n_curve_clusters: int = 0
    families: list[dict[str, Any]] = field(default_factory=list)
    family_fit: FamilyFit | None = None
    pooled: SurvivalCurve | None = None
    stationarity: StationarityTest | None = None
    sensitivity: SensitivityResult | None = None
    is_entry_dependent: bool = False
    cluster_size: float = 1.0
    account: RowAccount | None = None
    results: dict[str, Any] = field(default_factory=dict)
    names: Names = field(default=Names())
    version: str = __version__
    given_text: dict[str, str] = field(default_factory=dict)

    @property
    def start(self) -> float | None:
        """The start of the curves that the user or else the analysis chose, if either did."""
        return self.options.start if self.chosen_start is None else self.chosen_start

    @property
    def is_clustered(self) -> bool:
        """Whether the rows behind the curves and the tests of groups are not independent."""
        return self.options.cluster is not None and not self.clusters_are_subjects

    @property
    def lacks_intervals(self) -> bool:
        """Whether the curves and tests ignore their rows' clusters, or have too few of them."""
        return self.is_clustered and not can_give_p_value(self.n_curve_clusters)

    @property
    def has_repeats(self) -> bool:
        """Whether events recur, so that the curves are of each subject's first."""
        return self.joined is not None and self.joined.has_repeats

    @property
    def leading_groups(self) -> list[Group]:
        """The groups that are not tiny."""
        return [group for group in self.groups if not group.is_tiny]

    @property
    def unit(self) -> str | None:
        """The unit of time, if it is known."""
        return self.options.unit or ("days" if self.options.onset else None)

    @property
    def has_windows(self) -> bool:
        """Whether events could be seen only within a window of time."""
        return self.groups[0].window is not None

    @property
    def n(self) -> int:
        """The number of subjects analysed."""
        if self.joined is not None:  # a subject may be in several groups in turn
            return self.joined.n_followed or self.joined.n_subjects
        return sum(group.n for group in self.groups)

    @property
    def n_for_regression(self) -> int:
        """The subjects open to a regression, which keeps the time after a first event."""
        return self.n if self.joined is None else self.joined.n_subjects

    @property
    def n_dropped(self) -> int:
        """The number of the file's rows that were left out."""
        return sum(len(reason.lines.numbers) for reason in self.dropped if reason.lines)

    def allowing_for_clusters(self, p_value: float) -> float:
        """Return the p-value that a test on one degree of freedom would have at worst.

        That is if the rows of a cluster were copies of each other, which inflates a chi-squared
        statistic by the cluster's size (Rao and Scott 1984).
        """
        if self.cluster_size == 1 or not 0 < p_value < 1:
            return p_value
        z = NormalDist().inv_cdf(max(p_value / 2, 1e-300)) / self.cluster_size**0.5
        return 2 * NormalDist().cdf(z)

    def group_name(self, label: str) -> str:
        """Return what to call a group, such as ``male = 1`` or its label."""
        return self.names.level_of(self.options.group, label)

    def group_key(self, label: str) -> str:
        """Return a group with its column as they are in the file, for a table of the JSON."""
        return f"{tidy(self.options.group)} = {label}"

    def cause_name(self, label: str) -> str:
        """Return a cause's label, with its column unless it is a word."""
        name = self.names.level(self.options.cause, label)
        is_word = sum(letter.isalpha() for letter in name) > 2
        return name if is_word else self.names.level_of(self.options.cause, label)


# The pickles of releases up to 0.3.0 name these. `report.migration` brings them up to date.


class Message(NamedTuple):
    """A warning as text, whose ``{rows}`` stands for these lines of the file."""

    text: str
    lines: list[int]


Drift = ProportionalityTest
_MOVED_TO_TOPICS = {
    "Trait": ("subjects", "Characteristic"),
    "Characteristic": ("subjects", "Characteristic"),
    "AdjustedCurves": ("population", "AdjustedCurves"),
    "Population": ("population", "Population"),
    "ExpectedEvents": ("rates", "ExpectedEvents"),
    "MeanCounts": ("counts", "MeanCounts"),
}


def __getattr__(name: str) -> Any:
    if name not in _MOVED_TO_TOPICS:
        raise AttributeError(name)
    topic, new_name = _MOVED_TO_TOPICS[name]
    return getattr(import_module(f"{__package__}.topics.{topic}"), new_name)
