"""The result that every hypothesis test returns."""

import re
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.optional import import_lifelines
from .._utils.typing import Array
from ..exceptions import ArgumentError, notice

_DICT_KEYS = (
    "name",
    "method",
    "statistic",
    "p_value",
    "df",
    "z",
    "alternative",
    "n_resamples",
    "n_failed",
)

define("no_null_distribution", "Critical values need a resampled null distribution.")


@dataclass(frozen=True, eq=False, repr=False)
class HypothesisResult:
    """The outcome of a test. It prints as a small table.

    Attributes
    ----------
    name, method : str
        The test's class, and how the p-value was found. They are for people to read: a program
        should use ``kind``, ``calibration``, ``cause`` and ``stratified``.
    statistic, p_value : float
        ``statistic`` is the chi-square form wherever there is one.
    df : int or None
        The degrees of freedom of that form.
    z : float or None
        With two groups, positive when the second group fails earlier.
    alternative : str
        ``"two-sided"``, ``"greater"`` (z > 0) or ``"less"``.
    null_distribution : numpy.ndarray or None
        The statistic in each resample.
    n_resamples, n_failed : int
        How many resamples were drawn, and how many of them could not be analysed.
    kind : str
        A stable code for what is tested, and by which statistic.

        - Groups: ``"log_rank"``, ``"ning_score"``, ``"median"``, ``"restricted_mean"``,
          ``"prh_rank"``, ``"interval_log_rank"``, ``"shen_weighted_log_rank"``, ``"dirienzo"``,
          ``"cause_specific_log_rank"``, ``"cumulative_incidence"`` and ``"difference"``.
        - Assumptions: ``"stationarity_paired"``, ``"stationarity_smooth"``,
          ``"quasi_independence_kendall"``, ``"quasi_independence_windows"``,
          ``"quasi_independence_cox"``, ``"quasi_independence_given_covariates"``,
          ``"quasi_independence_log_rank"`` (early against late entry), ``"goodness_of_fit"`` and
          ``"proportional_reversed_hazards"``.
        - ``"other"``, for a result from outside the library.
    calibration : {"asymptotic", "permutation", "bootstrap"}
        Where the null distribution, or the statistic's variance, came from.
    cause : label or None
        Under competing risks, the cause that was tested.
    stratified : bool
        Whether rows were compared only within strata.

    See Also
    --------
    LogRankTest : The log-rank test, for any distribution of entry.

    Examples
    --------
    >>> from sklsurv_lb import LogRankTest
    >>> result = LogRankTest().fit(list("aaabbb"), [4, 5, 6, 1, 2, 3]).test()
    >>> round(result.statistic, 2), result.df, round(result.p_value, 3)
    (5.05, 1, 0.025)
    >>> result.groups["expected"].round(2).tolist()
    [4.85, 1.15]
    """

    name: str
    method: str
    statistic: float
    p_value: float
    df: int | None = None
    z: float | None = None
    alternative: str = "two-sided"
    null_distribution: Array | None = None
    n_resamples: int = 0
    n_failed: int = 0
    # Plain lists, because a pickled DataFrame may not open under another pandas.
    _columns: dict[str, list[Any]] = field(default_factory=dict)
    kind: str = field(default="other", kw_only=True)
    calibration: str = field(default="asymptotic", kw_only=True)
    cause: Any = field(default=None, kw_only=True)
    stratified: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        if self.null_distribution is not None:
            self.null_distribution.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "kind" not in state:
            state = state | _fields_of_old_result(state["name"], state["method"])
        vars(self).update(state)

    @property
    def pvalue(self) -> float:
        """SciPy's name for ``p_value``."""
        return self.p_value

    @property
    def test_statistic(self) -> float:
        """The name that lifelines gives to ``statistic``."""
        return self.statistic

    @property
    def groups(self) -> pd.DataFrame:
        """A row for each group: its size, its events and its part in the test."""
        table = pd.DataFrame(self._columns)
        return table.set_index("group") if self._columns else table

    def critical_values(self, alpha: Any = (0.1, 0.05, 0.01)) -> pd.Series:
        """Return the upper quantiles of the resampled null distribution.

        Parameters
        ----------
        alpha : float or array-like, default=(0.1, 0.05, 0.01)
            The significance levels.

        Returns
        -------
        pandas.Series
            The critical value of the statistic at each level.
        """
        if self.null_distribution is None:
            raise ArgumentError(notice("no_null_distribution"))
        levels = pd.Index(np.atleast_1d(alpha), name="alpha")
        return pd.Series(np.quantile(self.null_distribution, 1 - levels.to_numpy()), index=levels)

    def summary(self) -> pd.DataFrame:
        """Return the result as a table of one row.

        Returns
        -------
        pandas.DataFrame
            Those of ``statistic``, ``df``, ``z``, ``p_value`` and ``method`` that the test has.
        """
        names = ("statistic", "df", "z", "p_value", "method")
        row = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        return pd.DataFrame([row], index=pd.Index([self.name], name="test"))

    def to_dict(self) -> dict[str, Any]:
        """Return the figures and the table of groups as plain values.

        Returns
        -------
        dict
            Numbers, text and lists, with each table as a list of rows.
        """
        values = {key: getattr(self, key) for key in _DICT_KEYS}
        rows = zip(*self._columns.values(), strict=True)
        values["groups"] = [dict(zip(self._columns, row, strict=True)) for row in rows]
        return values

    def to_lifelines(self) -> Any:
        """Return a lifelines ``StatisticalResult``.

        Returns
        -------
        lifelines.statistics.StatisticalResult
            The same statistic and p-value.
        """
        extras = {"degrees_of_freedom": self.df, "z": self.z, "method": self.method}
        return import_lifelines("statistics").StatisticalResult(
            self.p_value,
            self.statistic,
            test_name=self.name,
            alternative=self.alternative,
            **{name: value for name, value in extras.items() if value is not None},
        )

    def __repr__(self) -> str:
        lines = [self._title(), self._figures()]
        if self._columns:
            table = self.groups.reset_index().to_string(index=False, float_format=_four_digits)
            lines += ["", table]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        title = escape(self._title())
        figures = escape(self._figures())
        table = self.groups.to_html(float_format=_four_digits) if self._columns else ""
        return f'<div class="tex2jax_ignore"><p><b>{title}</b><br>{figures}</p>{table}</div>'

    def _title(self) -> str:
        details = [self.method]
        if self.n_resamples:
            details.append(f"{self.n_resamples:,} resamples")
        if self.n_failed:
            details.append(f"{self.n_failed:,} failed")
        return f"{self.name} ({', '.join(details)})"

    def _figures(self) -> str:
        values = {"statistic": self.statistic, "df": self.df, "z": self.z, "p": self.p_value}
        if "calibrated_z" in self._columns and not np.isclose((self.z or 0) ** 2, self.statistic):
            del values["z"]  # it takes no account of rounding, and so is not what the p is from
        line = ", ".join(
            f"{name} = {_four_digits(value)}" for name, value in values.items() if value is not None
        )
        if self.alternative == "two-sided":
            return line
        return f"{line} (one-sided: {self.alternative})"


def _four_digits(value: float) -> str:
    return f"{value:.4g}"


# A class, how its ``method`` began in releases 0.1.0 and 0.2.0, and the kind. The first match wins.
_OLD_KINDS = (
    ("StationarityTest", "smooth", "stationarity_smooth"),
    ("StationarityTest", "", "stationarity_paired"),
    ("QuasiIndependenceTest", "log-rank", "quasi_independence_log_rank"),
    ("QuasiIndependenceTest", "conditional Kendall's tau, within", "quasi_independence_windows"),
    ("QuasiIndependenceTest", "", "quasi_independence_kendall"),
    ("KSGoodnessOfFit", "", "goodness_of_fit"),
    ("LogRankTest", "", "log_rank"),
    ("NingScoreTest", "", "ning_score"),
    ("MedianTest", "", "median"),
    ("RestrictedMeanTest", "", "restricted_mean"),
    ("PRHRankTest", "", "prh_rank"),
    ("IntervalLogRankTest", "", "interval_log_rank"),
    ("ShenWeightedLogRankTest", "", "shen_weighted_log_rank"),
    ("DiRienzoTest", "", "dirienzo"),
    ("CauseSpecificLogRankTest", "", "cause_specific_log_rank"),
    ("CumulativeIncidenceTest", "", "cumulative_incidence"),
)


def _fields_of_old_result(name: str, method: str) -> dict[str, Any]:
    """Recover the fields that a pickle of 0.1.0 or 0.2.0 holds only in its name and method.

    Those releases' wording is fixed for good, so it is safe to read. A report named its results
    ``Class (stratified)[cause]``.
    """
    title, _, bracketed = name.partition("[")
    kinds = (
        kind
        for class_name, opening, kind in _OLD_KINDS
        if title.partition(" ")[0] == class_name and method.startswith(opening)
    )
    cause: Any = None
    of_cause = re.match(r"cause (.*?)(?: by time \S+)?, (asymptotic.*)", method, re.DOTALL)
    if of_cause:
        cause, method = of_cause.groups()
        # A report's causes are always text.
        if not bracketed and re.fullmatch(r"-?\d+", cause):
            cause = int(cause)
    calibrations = (word for word in ("bootstrap", "permutation") if word in method)
    return {
        "kind": next(kinds, "other"),
        "calibration": next(calibrations, "asymptotic"),
        "cause": cause,
        "stratified": "stratified" in title or "stratified" in method,
    }
