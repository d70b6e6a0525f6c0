"""The result of a sensitivity analysis for dropout: its table, its tipping point and its plot."""

from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..plotting import get_axes, plain_text, short_text
from .base import normal_p_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def z_values(sums: Array, variance: Array, p_first: Any, p_second: Any) -> Array:
    """Return DiRienzo's z at any values of ``p_observed``; 0 where it has no variance."""
    a, b = 1 / p_first, 1 / p_second
    spread = a * a * variance[0, 0] + 2 * a * b * variance[0, 1] + b * b * variance[1, 1]
    return (a * sums[0] + b * sums[1]) / np.sqrt(np.where(spread > 1e-12, spread, np.inf))


@dataclass(frozen=True, eq=False, repr=False)
class SensitivityResult:
    """How `DiRienzoTest` would decide, whatever became of the dropouts. It prints in words.

    Attributes
    ----------
    groups : tuple
        The two arms.
    bounds : pair of float
        The least and greatest z that complete follow-up could have given.
    alpha : float
    alternative : str
    events, dropouts : numpy.ndarray
        Each arm's numbers.
    """

    groups: tuple[Any, ...]
    bounds: tuple[float, float]
    alpha: float
    alternative: str
    events: Array
    dropouts: Array
    _sums: Array
    _variance: Array
    _max_points: int

    @property
    def table(self) -> pd.DataFrame:
        """A row for each pair of numbers of events hidden among the two arms' dropouts."""
        first, second = np.meshgrid(*self._axes(), indexing="ij")
        return self._scenarios(first.ravel(), second.ravel())

    @property
    def tipping_points(self) -> pd.DataFrame:
        """The fewest events hidden in one arm, with none in the other, that change the decision.

        There is a row, as in `table`, for each arm in which any number within the bounds does.
        """
        plain, found = self._plain(), {}
        for arm, label in enumerate(self.groups):
            hidden = np.arange(self._most(arm) + 1)
            edge = self._scenarios(hidden * (arm == 0), hidden * (arm == 1))
            flipped = plain["reject"] & (edge["z"] * plain["z"] < 0)
            tipped = (edge["reject"] != plain["reject"]) | flipped
            found[label] = edge[tipped & edge["within_bounds"]].head(1)
        return pd.concat(found, names=["arm"]).droplevel(1)

    def describe(self) -> str:
        """Say in plain words what the dropouts would have to hide to change the decision."""
        plain, (first, second) = self._plain(), map(repr, self.groups)
        level = f"significant at the {100 * self.alpha:g}% level"
        figures = f"(z = {plain['z']:.2f}, p = {plain['p_value']:.2g})"
        worse, better = (second, first) if plain["z"] > 0 else (first, second)
        finding = (
            f"{better} does better than {worse}, and this is {level}"
            if plain["reject"]
            else f"the difference between {first} and {second} is not {level}"
        )
        words = [f"If dropout hid no events, {finding} {figures}."]
        tipping = self.tipping_points
        for label, row in tipping.iterrows():
            arm = self.groups.index(label)
            side = ("first", "second")[arm]
            change = "That finding is lost" if plain["reject"] else f"{label!r} does worse"
            others = f"the {self.dropouts[1 - arm]} who dropped out of {self.groups[1 - arm]!r}"
            words.append(
                f"{change} if at least {row[f'hidden_{side}']} of the {self.dropouts[arm]} who "
                f"dropped out of {label!r} had the event before the study's end (so that "
                f"{1 - row[f'p_observed_{side}']:.0%} of that arm's events went unseen)"
                + (f", and none of {others} did." if self.dropouts[1 - arm] else ".")
            )
        if tipping.empty:
            decisions = normal_p_value(np.array(self.bounds), self.alternative) < self.alpha
            low, high = self.bounds
            words.append(
                "Nothing that could have happened to the dropouts changes this decision."
                if (decisions == plain["reject"]).all() and (low * high > 0 or not plain["reject"])
                else "No share of unseen events changes this decision, but the most extreme fates "
                f"of the dropouts could: z would lie between {low:.2f} and {high:.2f}."
            )
        return " ".join(words)

    def summary(self) -> pd.DataFrame:
        """Return `table`."""
        return self.table

    def to_dict(self) -> dict[str, Any]:
        """Return the bounds, the tipping points and the words, as plain values."""
        return {
            "alpha": self.alpha,
            "bounds": list(self.bounds),
            "tipping_points": self.tipping_points.reset_index().to_dict("records"),
            "description": self.describe(),
        }

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Shade where the test rejects, by the share of each arm's events that went unseen."""
        from matplotlib.colors import ListedColormap
        from matplotlib.patches import Patch

        ax, axes, table = get_axes(ax), self._axes(), self.table
        kind = np.where(table["within_bounds"], table["reject"] * (1 + (table["z"] > 0)), 3)
        first, second = (plain_text(short_text(label, 24)) for label in self.groups)
        names = [
            "Not significant",
            f"Arm {second} does better",
            f"Arm {first} does better",
            "Impossible",
        ]
        colours = ["#E8E8E8", "#005A8F", "#E69F00", "#FFFFFF"]
        edges = []
        for arm, hidden in enumerate(axes):
            share = 1 - self._chance(arm, hidden)
            edges.append(np.concatenate([[0], (share[1:] + share[:-1]) / 2, [share[-1] or 0.01]]))
        cells = kind.reshape(len(axes[0]), -1).T
        ax.pcolormesh(*edges, cells, cmap=ListedColormap(colours), vmin=0, vmax=3, rasterized=True)
        for axis, label, hidden in zip((ax.xaxis, ax.yaxis), (first, second), axes, strict=True):
            axis.set_label_text(f"Share of events unseen\nin arm {label}")
            if len(hidden) == 1:
                axis.set_ticks([0.005], ["0"])
        shown = [Patch(fc=colours[k], ec="0.3", label=names[k]) for k in np.unique(kind)]
        ax.legend(handles=shown, loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
        return ax

    def __repr__(self) -> str:
        return self.describe()

    def _repr_html_(self) -> str:
        return f'<p class="tex2jax_ignore">{escape(self.describe())}</p>'

    def _most(self, arm: int) -> int:
        """An arm with no events has none to weight up."""
        return int(self.dropouts[arm]) if self.events[arm] else 0

    def _axes(self) -> list[Array]:
        grids = (np.linspace(0, self._most(arm), self._max_points) for arm in (0, 1))
        return [np.unique(np.rint(grid).astype(int)) for grid in grids]

    def _chance(self, arm: int, hidden: Array) -> Array:
        return 1 - hidden / np.maximum(self.events[arm] + hidden, 1)

    def _plain(self) -> pd.Series:
        return self._scenarios(np.zeros(1, int), np.zeros(1, int)).iloc[0]

    def _scenarios(self, first: Array, second: Array) -> pd.DataFrame:
        chances = self._chance(0, first), self._chance(1, second)
        z = z_values(self._sums, self._variance, *chances)
        p_value = normal_p_value(z, self.alternative)
        columns = {"hidden_first": first, "hidden_second": second}
        columns |= {"p_observed_first": chances[0], "p_observed_second": chances[1]}
        columns |= {"z": z, "p_value": p_value, "reject": p_value < self.alpha}
        within = (z >= self.bounds[0] - 1e-9) & (z <= self.bounds[1] + 1e-9)
        return pd.DataFrame(columns | {"within_bounds": within})
