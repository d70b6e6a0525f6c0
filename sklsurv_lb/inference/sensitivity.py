"""The result of a sensitivity analysis for dropout: its table, its tipping point and its plot."""

from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from ..plotting import get_axes, plain_text, short_text
from ..uncertainty import Correction

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def z_values(sums: Array, variance: Array, p_first: Any, p_second: Any) -> Array:
    """Return DiRienzo's z at any values of ``p_observed``; 0 where it has no variance."""
    first_weight = 1 / p_first
    second_weight = 1 / p_second
    total_variance = (
        first_weight * first_weight * variance[0, 0]
        + 2 * first_weight * second_weight * variance[0, 1]
        + second_weight * second_weight * variance[1, 1]
    )
    return (first_weight * sums[0] + second_weight * sums[1]) / np.sqrt(
        np.where(total_variance > 1e-12, total_variance, np.inf)
    )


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
        The significance level.
    alternative : str
        The test's alternative hypothesis.
    events, dropouts : numpy.ndarray
        Each arm's numbers.

    See Also
    --------
    DiRienzoTest : Compare two arms under dependent censoring.

    References
    ----------
    * DiRienzo (2003). Nonparametric comparison of two survival-time distributions in the presence
      of dependent censoring. Harvard University Biostatistics Working Paper 1.

    Examples
    --------
    >>> from sklsurv_lb import DiRienzoTest, simulate
    >>> trial = simulate.dropout_trial(200, random_state=0)
    >>> result = DiRienzoTest().fit(trial.groups, trial.y).sensitivity()
    >>> result.dropouts.tolist(), result.tipping_points["hidden_second"].tolist()
    ([0, 51], [14])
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
    _correction: Correction = Correction()  # noqa: RUF009 (it is frozen)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each pair of numbers of events hidden among the two arms' dropouts."""
        first, second = np.meshgrid(*self._hidden_grids(), indexing="ij")
        return self._scenarios(first.ravel(), second.ravel())

    @property
    def tipping_points(self) -> pd.DataFrame:
        """The fewest events hidden in one arm, with none in the other, that change the decision.

        There is a row, as in `table`, for each arm in which any number within the bounds does.
        """
        baseline = self._without_hidden_events()
        rows_by_arm = {}
        for arm, label in enumerate(self.groups):
            hidden = np.arange(self._max_hidden(arm) + 1)
            none = np.zeros_like(hidden)
            edge = self._scenarios(hidden, none) if arm == 0 else self._scenarios(none, hidden)
            flipped = baseline["reject"] & (edge["z"] * baseline["z"] < 0)
            tipped = (edge["reject"] != baseline["reject"]) | flipped
            rows_by_arm[label] = edge[tipped & edge["within_bounds"]].head(1)
        return pd.concat(rows_by_arm, names=["arm"]).droplevel(1)

    def describe(self) -> str:
        """Say in plain words what the dropouts would have to hide to change the decision.

        Returns
        -------
        str
            One paragraph.
        """
        baseline = self._without_hidden_events()
        first, second = map(repr, self.groups)
        level = f"significant at the {100 * self.alpha:g}% level"
        figures = f"(z = {baseline['z']:.2f}, p = {baseline['p_value']:.2g})"
        worse, better = (second, first) if baseline["z"] > 0 else (first, second)
        finding = (
            f"{better} does better than {worse}, and this is {level}"
            if baseline["reject"]
            else f"the difference between {first} and {second} is not {level}"
        )
        sentences = [f"If dropout hid no events, {finding} {figures}."]
        tipping = self.tipping_points
        for label, row in tipping.iterrows():
            arm = self.groups.index(label)
            side = ("first", "second")[arm]
            change = "That finding is lost" if baseline["reject"] else f"{label!r} does worse"
            others = f"the {self.dropouts[1 - arm]} who dropped out of {self.groups[1 - arm]!r}"
            sentence = (
                f"{change} if at least {row[f'hidden_{side}']} of the {self.dropouts[arm]} who "
                f"dropped out of {label!r} had the event before the study's end (so that "
                f"{1 - row[f'p_observed_{side}']:.0%} of that arm's events went unseen)"
            )
            if self.dropouts[1 - arm]:
                sentence += f", and none of {others} did"
            sentences.append(f"{sentence}.")
        if tipping.empty:
            decisions = (
                self._correction.p_value(np.array(self.bounds), self.alternative) < self.alpha
            )
            low, high = self.bounds
            sentences.append(
                "Nothing that could have happened to the dropouts changes this decision."
                if (decisions == baseline["reject"]).all()
                and (low * high > 0 or not baseline["reject"])
                else "No share of unseen events changes this decision, but the most extreme fates "
                f"of the dropouts could: z would lie between {low:.2f} and {high:.2f}."
            )
        return " ".join(sentences)

    def summary(self) -> pd.DataFrame:
        """Return `table`.

        Returns
        -------
        pandas.DataFrame
            A row for each scenario: each arm's hidden events and ``p_observed``, then ``z``,
            ``p_value``, ``reject`` and ``within_bounds``.
        """
        return self.table

    def to_dict(self) -> dict[str, Any]:
        """Return the bounds, the tipping points and the words, as plain values.

        Returns
        -------
        dict
            Numbers, text and lists, with each table as a list of rows.
        """
        return {
            "alpha": self.alpha,
            "bounds": list(self.bounds),
            "tipping_points": self.tipping_points.reset_index().to_dict("records"),
            "description": self.describe(),
        }

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Shade where the test rejects, by the share of each arm's events that went unseen.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from matplotlib.colors import ListedColormap
        from matplotlib.patches import Patch

        ax = get_axes(ax)
        grids = self._hidden_grids()
        table = self.table
        # Each scenario's index among the names below.
        conditions = [~table["within_bounds"], ~table["reject"], table["z"] > 0]
        region = np.select(conditions, [3, 0, 2], default=1)
        first, second = (plain_text(short_text(label, 24)) for label in self.groups)
        names = [
            "Not significant",
            f"Arm {second} does better",
            f"Arm {first} does better",
            "Impossible",
        ]
        colours = ["#E8E8E8", "#005A8F", "#E69F00", "#FFFFFF"]
        edges = []
        for arm, hidden in enumerate(grids):
            share = 1 - self._p_observed(arm, hidden)
            edges.append(np.concatenate([[0], (share[1:] + share[:-1]) / 2, [share[-1] or 0.01]]))
        cells = region.reshape(len(grids[0]), -1).T
        ax.pcolormesh(*edges, cells, cmap=ListedColormap(colours), vmin=0, vmax=3, rasterized=True)
        for axis, label, hidden in zip((ax.xaxis, ax.yaxis), (first, second), grids, strict=True):
            axis.set_label_text(f"Share of events unseen\nin arm {label}")
            if len(hidden) == 1:
                axis.set_ticks([0.005], ["0"])
        shown = [Patch(fc=colours[k], ec="0.3", label=names[k]) for k in np.unique(region)]
        ax.legend(handles=shown, loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
        return ax

    def __repr__(self) -> str:
        return self.describe()

    def _repr_html_(self) -> str:
        return f'<p class="tex2jax_ignore">{escape(self.describe())}</p>'

    def _max_hidden(self, arm: int) -> int:
        """Return the most events that an arm can hide. One with no events has none to weight up."""
        return int(self.dropouts[arm]) if self.events[arm] else 0

    def _hidden_grids(self) -> list[Array]:
        grids = (np.linspace(0, self._max_hidden(arm), self._max_points) for arm in (0, 1))
        return [np.unique(np.rint(grid).astype(int)) for grid in grids]

    def _p_observed(self, arm: int, hidden: Array) -> Array:
        return 1 - hidden / np.maximum(self.events[arm] + hidden, 1)

    def _without_hidden_events(self) -> pd.Series:
        return self._scenarios(np.zeros(1, int), np.zeros(1, int)).iloc[0]

    def _scenarios(self, first: Array, second: Array) -> pd.DataFrame:
        """Test with these numbers of events hidden in the first and in the second arm."""
        p_observed = self._p_observed(0, first), self._p_observed(1, second)
        z = z_values(self._sums, self._variance, *p_observed)
        p_value = self._correction.p_value(z, self.alternative)
        columns = {"hidden_first": first, "hidden_second": second}
        columns |= {"p_observed_first": p_observed[0], "p_observed_second": p_observed[1]}
        columns |= {"z": z, "p_value": p_value, "reject": p_value < self.alpha}
        return pd.DataFrame(columns | {"within_bounds": self._within_bounds(z)})

    def _within_bounds(self, z: Array) -> Array:
        return (z >= self.bounds[0] - 1e-9) & (z <= self.bounds[1] + 1e-9)
