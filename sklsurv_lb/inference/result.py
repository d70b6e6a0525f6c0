"""The result that every hypothesis test returns."""

from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from .._utils.optional import import_lifelines
from .._utils.typing import Array


@dataclass(frozen=True, eq=False, repr=False)
class HypothesisResult:
    """The outcome of a test. It prints as a small table.

    Attributes
    ----------
    name, method : str
        The test's class, and how the p-value was found.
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

    def __post_init__(self) -> None:
        if self.null_distribution is not None:
            self.null_distribution.flags.writeable = False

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
        """Return the statistic's upper quantiles under the null, by significance level."""
        if self.null_distribution is None:
            raise ValueError("Critical values need a resampled null distribution.")
        levels = pd.Index(np.atleast_1d(alpha), name="alpha")
        return pd.Series(np.quantile(self.null_distribution, 1 - levels.to_numpy()), index=levels)

    def summary(self) -> pd.DataFrame:
        """Return the result as a table of one row."""
        names = ("statistic", "df", "z", "p_value", "method")
        row = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        return pd.DataFrame([row], index=pd.Index([self.name], name="test"))

    def to_dict(self) -> dict[str, Any]:
        """Return plain values, without the null distribution."""
        plain = {k: v for k, v in vars(self).items() if k not in ("null_distribution", "_columns")}
        rows = zip(*self._columns.values(), strict=True)
        return plain | {"groups": [dict(zip(self._columns, row, strict=True)) for row in rows]}

    def to_lifelines(self) -> Any:
        """Return a lifelines ``StatisticalResult``."""
        extras = {"degrees_of_freedom": self.df, "z": self.z, "method": self.method}
        return import_lifelines("statistics").StatisticalResult(
            self.p_value,
            self.statistic,
            test_name=self.name,
            alternative=self.alternative,
            **{name: value for name, value in extras.items() if value is not None},
        )

    def __repr__(self) -> str:
        table = self.groups.reset_index().to_string(index=False, float_format=_short)
        return "\n".join([*self._heading(), *(["", table] if self._columns else [])])

    def _repr_html_(self) -> str:
        title, line = map(escape, self._heading())
        table = self.groups.to_html(float_format=_short) if self._columns else ""
        return f'<div class="tex2jax_ignore"><p><b>{title}</b><br>{line}</p>{table}</div>'

    def _heading(self) -> tuple[str, str]:
        how = self.method + (f", {self.n_resamples:,} resamples" if self.n_resamples else "")
        how += f", {self.n_failed:,} failed" if self.n_failed else ""
        values = {"statistic": self.statistic, "df": self.df, "z": self.z, "p": self.p_value}
        line = ", ".join(f"{name} = {_short(v)}" for name, v in values.items() if v is not None)
        side = "" if self.alternative == "two-sided" else f" (one-sided: {self.alternative})"
        return f"{self.name} ({how})", line + side


def _short(value: float) -> str:
    return f"{value:.4g}"
