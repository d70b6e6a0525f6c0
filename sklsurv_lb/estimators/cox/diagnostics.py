"""Tests and residuals of a Cox model that was fitted by its ordinary partial likelihood."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special
from sklearn.utils.validation import check_is_fitted

from ..._utils.typing import Array
from ...exceptions import CollapseWarning, DataError, list_some, warn
from ...inputs.validation import check_option
from ...plotting import draw_trend, get_axes, plain_text
from ...solvers.base.risk_sets import life_table
from ...solvers.cox.partial_likelihood import PartialLikelihood, RiskSums
from ..base.collapse import early_collapse
from .partial import PartialCox

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RESIDUALS = ("martingale", "deviance", "score", "dfbeta", "schoenfeld", "scaled_schoenfeld")
_TRANSFORMS = ("km", "rank", "identity", "log")


class DiagnosedCox(PartialCox):
    """The checks that a referee asks for. They follow R's ``survival``."""

    _used: Array  # which of the user's rows were fitted
    _outcome: tuple[Array, Array, Array | None]  # their time, event and entry
    _robust: bool

    def tests(self) -> pd.DataFrame:
        """Test that every coefficient is 0: likelihood ratio, Wald and score.

        With a robust variance Wald's test uses it, and a robust score test is added. The other two
        take rows to be independent. Under survey weights their p-values allow for the ratio of the
        robust variance to the plain one, whose mean is ``design_effect`` (Rao and Scott 1984).
        """
        data = self._checked_likelihood()[0]
        zero = np.zeros(len(self._point))
        value, score, hessian = data(zero)
        statistics = {
            "likelihood ratio": 2 * (self.log_likelihood_ - self._on_users_scale(value)),
            "Wald": _quadratic(
                self._point, self.covariance_ * np.outer(self._spread, self._spread)
            ),
            "score": self._unit * _quadratic(score, -hessian),
        }
        if self._robust:
            parts = self._pool(data.scores(data.at(zero))[0])
            statistics["robust score"] = _quadratic(score, parts.T @ parts)
        plain = np.ones(len(zero))
        effects = dict.fromkeys(statistics, plain)
        if self._survey:
            found = self._design_effects(self._scores(data), -data(self._point)[2])
            effects |= {"likelihood ratio": found, "score": found}
        return self._test_table(statistics, list(effects.values())).rename_axis("test")

    def residuals(self, kind: str = "martingale") -> pd.Series | pd.DataFrame:
        """Return residuals, indexed by the position of the row in the fitted data.

        Parameters
        ----------
        kind : {"martingale", "deviance", "score", "dfbeta", "schoenfeld", "scaled_schoenfeld"}
            The first two are a Series, and the others have a column for each coefficient. "dfbeta"
            is about how much a row, with all its weight, adds to each coefficient; the others are
            for one subject. Schoenfeld's are for the events alone, in order of stratum and time,
            and have the time in their index. A row that played no part has NaN.
        """
        check_is_fitted(self)
        check_option("kind", kind, _RESIDUALS)
        (data, sums), event = self._likelihood(), self._outcome[1]
        rows, everybody = np.flatnonzero(self._used), pd.RangeIndex(len(self._used), name="row")
        if kind.endswith("schoenfeld"):
            own, _, values = self._schoenfeld(data, sums)
            if kind != "schoenfeld":
                values = self._point + values @ self._bread * data.spells.deaths.sum()
            values = values * self._spread ** (1 if kind == "schoenfeld" else -1)
            index = pd.MultiIndex.from_arrays(
                [rows[own], self._outcome[0][own]], names=["row", "time"]
            )
            return pd.DataFrame(values, index, self._names())
        if kind in ("martingale", "deviance"):
            expected = data.expected(sums) / self._shares
            values = event - expected
            if kind == "deviance":
                loss = -2 * (values + special.xlogy(event, expected))
                values = np.sign(values) * np.sqrt(np.maximum(loss, 0))
            return pd.Series(values, rows, name=kind).reindex(everybody)
        scores = data.scores(sums)[0]
        if kind == "score":
            values = scores / self._shares[:, None] * self._spread
        else:
            values = scores @ self._bread / self._spread
        return pd.DataFrame(values, rows, self._names()).reindex(everybody)

    def check_proportional_hazards(self, transform: str = "km") -> pd.DataFrame:
        """Test whether each effect drifts with time, by the exact score test of R's ``cox.zph``.

        There is a row for each covariate, a factor's levels together, and a last row ``global``. A
        small ``p`` speaks against proportional hazards. Survey weights are treated as in `tests`.

        Parameters
        ----------
        transform : {"km", "rank", "identity", "log"}
            The scale of time along which a drift is looked for. "km" is the share that has failed;
            if that reaches 1 early, "rank" is used, with a warning.
        """
        (data, sums), transform = self._checked_likelihood(), self._usable(transform)
        clock, deaths = self._clock(transform, data.spells.times), data.spells.deaths
        if np.ptp(clock) == 0:
            raise DataError("Every event is at one time, so no drift can be seen.")
        clock = (clock - np.average(clock, weights=deaths)) / np.ptp(clock)
        own, place, residuals = self._schoenfeld(data, sums)
        score = (self._shares[own] * clock[place]) @ residuals
        across = data.information(sums, clock)
        whole = data.information(sums, clock**2)
        variance = whole - across @ self._bread @ across
        lost = ~(np.diag(variance) > 1e-10 * np.diag(whole))  # all that is left is rounding
        variance[lost, lost] = np.nan
        encoding = self._encoding
        sources = encoding.sources[~np.isin(encoding.sources, self._coded)]
        terms = [(encoding.columns[j], sources == j) for j in np.unique(sources)]
        terms.append(("global", sources >= 0))
        statistics = [self._unit * _quadratic(score[k], variance[np.ix_(k, k)]) for _, k in terms]
        effects = [np.ones(k.sum()) for _, k in terms]
        if self._survey:
            parts = data.scores(sums, clock)[0] - self._scores(data) @ self._bread @ across
            effects = [self._design_effects(parts[:, k], variance[np.ix_(k, k)]) for _, k in terms]
        found = pd.Series(statistics, [name for name, _ in terms])
        return self._test_table(found, effects).rename_axis("covariate")

    def plot_proportional_hazards(
        self, covariate: str | None = None, ax: "Axes | None" = None, *, transform: str = "km"
    ) -> "Axes":
        """Draw one coefficient over time: scaled Schoenfeld residuals, and a smooth with its band.

        Under proportional hazards the smooth is level with the dashed line, the fitted coefficient.
        By default the coefficient drawn is that of the covariate with the smallest p.
        """
        check_is_fitted(self)
        transform = self._usable(transform)
        table, names = self.check_proportional_hazards(transform).iloc[:-1], self._names()
        encoding = self._encoding
        sources = encoding.sources[~np.isin(encoding.sources, self._coded)]
        terms = np.unique(sources, return_inverse=True)[1]
        if covariate is None:
            covariate = names[np.argmax(terms == np.argmin(table["p"].fillna(1)))]
        if covariate not in names:
            raise ValueError(f"covariate must be one of {list_some(names, 20)}; got {covariate!r}.")
        j, residuals = names.index(covariate), self.residuals("scaled_schoenfeld")
        rows, times = (residuals.index.get_level_values(k).to_numpy() for k in (0, 1))
        weight = self._shares[np.cumsum(self._used)[rows] - 1]
        clock, ax = self._clock(transform, times), get_axes(ax)
        counts = weight / weight.mean() if self._survey else weight * self._unit
        draw_trend(ax, clock, residuals.iloc[:, j].to_numpy(), counts)
        ax.axhline(self.coef_[j], color="0.2", linestyle="--", linewidth=1)
        order = np.argsort(times)
        ticks = order[
            np.searchsorted(clock[order], np.linspace(clock.min(), clock.max(), 6)).clip(
                0, len(order) - 1
            )
        ]
        ax.set_xticks(
            clock[ticks], [f"{time:.3g}" if time < 1e3 else f"{time:.0f}" for time in times[ticks]]
        )
        ax.set(xlabel="Time from onset", ylabel=plain_text(f"Log hazard ratio of {covariate}"))
        ax.set_title(
            f"Test of a level line: p = {table['p'].iloc[terms[j]]:.2g}", fontsize="medium"
        )
        return ax

    def _checked_likelihood(self) -> tuple[PartialLikelihood, RiskSums]:
        check_is_fitted(self)
        if not len(self.coef_):
            raise DataError("This model has no coefficients to test.")
        return self._likelihood()

    def _schoenfeld(self, data: PartialLikelihood, sums: RiskSums) -> tuple[Array, Array, Array]:
        """Return the events' rows, the places of their times, and their standardised residuals."""
        own, place = (v[data.spells.events > 0] for v in (data.spells.row, data.spells.stop - 1))
        order = np.lexsort([own, place])
        return own[order], place[order], self._design[own[order]] - sums.mean[place[order]]

    def _usable(self, transform: str) -> str:
        """Return the transform, unless its clock would stand still for much of follow-up."""
        if transform != "km" or self._outcome[2] is None:
            return transform
        curve = life_table(*self._outcome, self._shares).curve
        if (time := early_collapse(curve, self._outcome[0], self._shares)) is None:
            return transform
        message = (
            f"The pooled curve collapses to zero at time {time:g}, so its scale would hide any "
            'later drift. transform="rank" is used in its place.'
        )
        warn(CollapseWarning(message))
        return "rank"

    def _clock(self, transform: str, times: Array) -> Array:
        """Return a rising function of the event times."""
        check_option("transform", transform, _TRANSFORMS)
        time, event, entry = self._outcome
        counts = np.ones(len(time)) if self._survey else self._shares * self._unit
        if transform == "log" and times.min() == 0:
            raise DataError('An event at time 0 has no logarithm: use transform="km".')
        if transform in ("identity", "log"):
            return np.log(times) if transform == "log" else times
        if transform == "rank":
            distinct, index = np.unique(time, return_inverse=True)
            sizes = np.bincount(index, counts)
            return (np.cumsum(sizes) - sizes / 2)[np.searchsorted(distinct, times)]
        table = life_table(time, event, entry, counts)
        return 1 - np.append(1.0, table.curve.survival)[np.searchsorted(table.times, times)]

    def _design_effects(self, scores: Array, information: Array) -> Array:
        """Return the ratios of the robust variance to the plain one, along their common axes."""
        parts = self._pool(scores)
        if not np.isfinite(parts).all() or np.isnan(_quadratic(parts[0], information)):
            return np.full(len(information), np.nan)
        return self._unit * np.linalg.eigvals(np.linalg.solve(information, parts.T @ parts)).real

    def _test_table(self, statistics: object, effects: list[Array]) -> pd.DataFrame:
        """Refer each statistic to Satterthwaite's law for a sum of squares with these weights."""
        df, total, squares = np.array([[len(e), e.sum(), e @ e] for e in effects]).T
        table = pd.DataFrame({"statistic": pd.Series(statistics), "df": df.astype(int)})
        scaled = np.maximum(table["statistic"], 0) * total / squares
        table["p"] = special.chdtrc(total**2 / squares, scaled)
        return table.assign(design_effect=total / df) if self._survey else table


def _quadratic(vector: Array, variance: Array) -> float:
    """Return vᵀ·variance⁻¹·v; NaN where the variance is infinite or singular."""
    if not np.isfinite(variance).all():
        return np.nan
    variances, axes = np.linalg.eigh(variance)
    if not variances[0] > 1e-12 * max(variances[-1], 1e-100):
        return np.nan
    return float(((vector @ axes) ** 2 / variances).sum())
