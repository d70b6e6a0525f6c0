"""How survival curves, and their difference, move with the unseen hazard before entry."""

from dataclasses import dataclass
from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from .._utils.messages.entry import fact
from .._utils.typing import Array, Seed
from ..curve import SurvivalCurve
from ..diagnostics.support import Support
from ..exceptions import ArgumentError, DataError, DataWarning, Remedy, notice, warn
from ..inputs.labels import warn_of_blank_label
from ..inputs.validation import check_aligned, check_count, check_labels, check_number, check_option
from ..plotting import draw_band, get_axes, line_style, plain_text
from ..resampling import block_size, resample
from ..solvers.nonparametric.unseen_hazard import EnteredRows
from ..target import Accepts, Outcome
from ..uncertainty import Correction, Quantities, SamplingUnits
from ..uncertainty.contrasts import paired_differences, warn_of_missing_errors

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RATIOS = (0.0, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0)
_LEAST_EFFECTIVE_SHARE = 0.25

define("ratios_invalid", "ratios must be one or more finite numbers, none below 0.")
define(
    "entered_after_curve_ended",
    "The product-limit curve had reached 0 before the entry of {rows}, so those are left out "
    "of the population that it describes.",
    Remedy("If that was early, set {setting}.", argument="start", flag="--start"),
)
define(
    "late_entrants_dominate",
    "At a ratio of {ratio:g} a few late entrants stand for most of the population: the "
    "effective sample size is {effective_n:,.0f} of {n:,}.",
    Remedy(
        "Narrow the population, as with {setting}.",
        argument="latest_entry",
        value=fact("entry"),
    ),
)
define(
    "nobody_in_population",
    "Nobody enters by latest_entry, before the curve has reached 0.",
    python_only=True,
)


@dataclass(frozen=True, eq=False, repr=False)
class EntrySensitivity:
    """What `entry_sensitivity` returns. It prints in words.

    Attributes
    ----------
    groups : list
        The labels of the groups, in order.
    level : float
        The coverage of the confidence intervals.
    tipping_point : float or None
        For two groups, the ratio nearest to 1 at which the verdict on their difference changes:
        the confidence interval takes in 0, or ceases to. It is interpolated between the ratios
        that were tried, and is None if the verdict is the same at them all.
    quantity : tuple of (str, float)
        The quantity and the time that the verdict is about: the restricted mean if there is a
        ``tau``, and otherwise survival at the last of the ``times``.

    See Also
    --------
    entry_sensitivity : How the curves depend on the hazard before entry.

    Examples
    --------
    >>> from sklsurv_lb import datasets, entry_sensitivity, make_target
    >>> df = datasets.load_senators()
    >>> y = make_target(df.exit, df.event, df.entry)
    >>> result = entry_sensitivity(y, ratios=[0.5, 1], times=[10], n_resamples=50, random_state=0)
    >>> result.main_rows(result.table)["estimate"].round(2).tolist()
    [0.74, 0.62]
    """

    groups: list[Any]
    level: float
    tipping_point: float | None
    quantity: tuple[str, float]
    # Plain lists, because a pickled DataFrame may not open under another pandas.
    _table: dict[str, list[Any]]
    _differences: dict[str, list[Any]]
    _effective_n: dict[str, list[Any]]

    @property
    def table(self) -> pd.DataFrame:
        """``ratio``, ``group``, ``quantity``, ``time``, ``estimate``, ``lower`` and ``upper``."""
        return pd.DataFrame(self._table)

    @property
    def differences(self) -> pd.DataFrame:
        """Each later group less the first at each ratio, as in `AdjustedSurvival.contrasts`."""
        return pd.DataFrame(self._differences)

    @property
    def effective_n(self) -> pd.DataFrame:
        """(Σw)²/Σw² of the population's weights, with a row a ratio and a column a group."""
        table = pd.DataFrame(self._effective_n)
        return table.pivot(index="ratio", columns="group", values="effective_n")[self.groups]

    def main_rows(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the rows of `table` or `differences` that are of the main ``quantity``.

        Parameters
        ----------
        table : pandas.DataFrame
            Either of those tables.

        Returns
        -------
        pandas.DataFrame
            Its rows for that quantity and time.
        """
        name, time = self.quantity
        return table[(table["quantity"] == name) & (table["time"] == time)]

    def describe(self) -> str:
        """Say in words what the analysis shows.

        Returns
        -------
        str
            One paragraph.
        """
        ratios = self._table["ratio"]
        sentences = [
            "No one is seen before their own entry, so the hazard then can be assumed but not "
            f"estimated. It was taken to be from {min(ratios):g} to {max(ratios):g} times that of "
            "those who have entered; the usual curve takes 1."
        ]
        rows = self.main_rows(self.table)
        for group in self.groups:
            estimates = rows.loc[rows["group"] == group, "estimate"]
            whose = f" for {group}" if len(self.groups) > 1 else ""
            first, last = (float(f"{value:.3g}") for value in estimates.iloc[[0, -1]])
            name = self._quantity_name()
            sentences.append(
                f"{name[0].upper()}{name[1:]}{whose} then runs from {first:g} to {last:g}."
            )
        if len(self.groups) == 2:
            sentences.append(self._verdict())
        return " ".join(filter(None, sentences))

    def plot(self, ax: "Axes | None" = None, *, kind: str | None = None) -> "Axes":
        """Draw the main quantity against the ratio, with its confidence band.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        kind : {"groups", "difference"}, optional
            Each group's figure, or its difference from the first group's. The default for two
            groups is the difference, with the tipping point marked.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        kind = kind or ("difference" if len(self.groups) == 2 else "groups")
        check_option("kind", kind, ("groups", "difference")[: len(self.groups)])
        is_difference = kind == "difference"
        rows = self.main_rows(self.differences if is_difference else self.table)
        ax = get_axes(ax)
        for k, (group, part) in enumerate(rows.groupby("group", sort=False)):
            label = f"{group} less {self.groups[0]}" if is_difference else group
            values = part["difference" if is_difference else "estimate"]
            style = line_style(k)
            ax.plot(part["ratio"], values, marker=".", label=plain_text(label), **style)
            draw_band(ax, part["ratio"], part["lower"], part["upper"], style["color"], steps=False)
        ax.axvline(1, color="0.6", linewidth=0.8)
        if is_difference:
            ax.axhline(0, color="0.3", linewidth=0.8)
            if self.tipping_point is not None:
                ax.axvline(self.tipping_point, color="0.2", linestyle=":", label="Tipping point")
        ax.set_xlabel("Hazard before entry ÷ hazard after it")
        ax.set_ylabel(self._quantity_name().capitalize())
        if len(self.groups) > 1:
            ax.legend(frameon=False)
        return ax

    def to_dict(self) -> dict[str, Any]:
        """Return the tables, the tipping point and the description as plain values.

        Returns
        -------
        dict
            Numbers, text and lists, with each table as a list of rows.
        """
        return {
            "description": self.describe(),
            "quantity": self.quantity[0],
            "time": self.quantity[1],
            "tipping_point": self.tipping_point,
            "table": self.table.to_dict("records"),
            "differences": self.differences.to_dict("records"),
            "effective_n": pd.DataFrame(self._effective_n).to_dict("records"),
        }

    def __repr__(self) -> str:
        return self.describe()

    def _repr_html_(self) -> str:
        table = self.main_rows(self.table).to_html(index=False, float_format="{:.4g}".format)
        return f'<div class="tex2jax_ignore"><p>{escape(self.describe())}</p>{table}</div>'

    def _quantity_name(self) -> str:
        name, time = self.quantity
        return f"survival to {time:g}" if name == "survival" else f"mean survival up to {time:g}"

    def _verdict(self) -> str:
        rows = self.main_rows(self.differences)
        usual = rows.iloc[np.argmin(np.abs(rows["ratio"] - 1))]
        if np.isnan(usual["se"]):
            return ""
        is_shown = usual["lower"] * usual["upper"] > 0
        state = "excludes" if is_shown else "includes"
        interval = f"The {100 * self.level:g}% interval for their difference {state} 0"
        if self.tipping_point is None:
            return f"{interval} at every one of those ratios."
        change = f"and ceases to at about {self.tipping_point:.2f}"
        return f"{interval} at a ratio of {usual['ratio']:g}, {change}."


def entry_sensitivity(
    y: Any,
    groups: Any = None,
    *,
    ratios: Any = None,
    times: Any = None,
    tau: float | None = None,
    latest_entry: float | None = None,
    start: float | None = None,
    level: float = 0.95,
    sample_weight: Any = None,
    weight_kind: str = "counts",
    n_resamples: int = 499,
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool = False,
    cluster: Any = None,
    sampling_strata: Any = None,
) -> EntrySensitivity:
    """Show how the curves would move if people had another hazard before entry than after it.

    The product-limit curve takes those who have yet to enter to fail at the same rate as those who
    have entered. Here their rate is a ratio times that, as in the illness-death model of Keiding
    (1992). The data cannot estimate the ratio, so the result is a range and a tipping point. The
    population is those who would enter if they lived.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes, from `make_target`: right-censored, with entry.
    groups : array-like of shape (n_rows,), optional
        Labels. Every group is given the same ratio.
    ratios : array-like, optional
        The ratios of the hazard before entry to the hazard after it. By default eight from 0 to 2.
        A ratio of 1 gives `ProductLimit`, and 0 says that nobody fails before entry. Below 1 suits
        people who enter because they have become sicker.
    times : array-like, optional
        The times at which to give survival. By default, the median of the event times.
    tau : float, optional
        The end of the restricted mean survival time (RMST). Without it there is none.
    latest_entry : float, optional
        Describe only those who would enter by this time, so that no very late entrant stands for
        most of the population. Every row stays in the risk sets.
    start : float, optional
        Describe those who outlive this time.
    level : float, default=0.95
        The coverage of the confidence intervals.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row. By default, 1.
    weight_kind : {"counts", "survey"}, default="counts"
        Whether ``sample_weight`` holds counts of subjects or sampling weights.
    n_resamples : int, default=499
        The number of bootstrap resamples, which are drawn within groups unless they are of
        clusters.
    random_state : int, Generator or None, default=None
        The seed. An integer makes the result repeatable.
    n_jobs : int or None, default=None
        The number of parallel jobs, as in joblib. None is one, and -1 is one for each core.
    progress : bool, default=False
        Whether to show a progress bar.
    cluster : array-like of shape (n_rows,), optional
        Labels of rows that need not be independent, such as those of one family or centre.
    sampling_strata : array-like of shape (n_rows,), optional
        Labels of the strata within which the clusters, or else the subjects, were sampled.

    Returns
    -------
    EntrySensitivity
        The estimates at each ratio, and for two groups the tipping point.

    See Also
    --------
    QuasiIndependenceTest : Whether entry is related to the lifetime where both are seen.
    AdjustedSurvival : For dependent entry that covariates explain.

    References
    ----------
    * Keiding (1992), for the illness-death model of entry.

    Examples
    --------
    >>> from sklsurv_lb import entry_sensitivity, make_target
    >>> entry = [0, 0, 1, 2, 0, 3.5, 4.5, 5.5]
    >>> y = make_target([3, 6, 4, 8, 5, 7, 9, 10], [1, 1, 1, 0, 1, 1, 1, 0], entry)
    >>> table = entry_sensitivity(y, ratios=[0, 0.5, 2], times=[5], random_state=0).table
    >>> table.query("quantity == 'survival'")["estimate"].round(3).tolist()
    [0.625, 0.57, 0.39]
    """
    check_aligned(
        y=y,
        groups=groups,
        sample_weight=sample_weight,
        cluster=cluster,
        sampling_strata=sampling_strata,
    )
    check_count("n_resamples", n_resamples, least=2)
    ratios = np.unique(np.asarray(RATIOS if ratios is None else ratios, float))
    if not len(ratios) or not ((ratios >= 0) & (ratios < np.inf)).all():
        raise ArgumentError(notice("ratios_invalid"))
    for name, value in {"latest_entry": latest_entry, "start": start}.items():
        if value is not None:
            check_number(name, value, allow_low=True)
    outcome = Accepts().check(
        Outcome.of(y, sample_weight, cluster, sampling_strata), "entry_sensitivity"
    )
    Accepts(needs_entry="always").check(outcome, "entry_sensitivity", ("ProductLimit",))
    SamplingUnits.of(outcome, weight_kind).need_whole_counts()
    codes, labels = check_labels(["all"] * len(outcome) if groups is None else groups, len(outcome))
    warn_of_blank_label(codes, labels, "groups")
    used = outcome.usable_rows()
    outcome.warn_of_undeclared_pieces("entry_sensitivity")
    if start is not None:
        outcome = outcome.given_survival_to(start)
        used &= outcome.weight > 0
    present, codes[used] = np.unique(codes[used], return_inverse=True)
    labels = [labels[code] for code in present]
    members = [np.flatnonzero(used & (codes == code)) for code in range(len(labels))]
    units = SamplingUnits.of(outcome, weight_kind)
    units.need_enough()
    correction = units.checked_correction()
    support = Support.of(outcome.take(used), codes[used], survey=units.is_survey)
    quantities = _checked_quantities(times, tau, outcome.take(used), support)
    support.check_comparison(labels, start, quantities.latest)

    latest = np.inf if latest_entry is None else max(latest_entry, start or 0)
    entry = outcome.at_risk_from
    rows = [EnteredRows.of(outcome.time[m], outcome.event[m], entry[m], latest) for m in members]
    weights = [outcome.weight[m] for m in members]
    effective_n = _effective_sizes(rows, members, outcome, ratios, units.subjects)
    estimates = _figures(rows, weights, ratios, quantities)
    task = partial(_resample, rows, units, members, ratios, quantities)
    draws = resample(task, n_resamples, block_size(len(outcome)), random_state, n_jobs, progress)
    return _tabulate(
        labels, ratios, quantities, estimates, draws.values, effective_n, level, correction
    )


def _checked_quantities(
    times: Any, tau: float | None, outcome: Outcome, support: Support
) -> Quantities:
    if not outcome.event.any():
        raise DataError(notice("no_events", method="entry_sensitivity"))
    last = support.last.min()
    if times is None or not np.size(times):
        times = min(np.median(outcome.time[outcome.event]), last)
    quantities = Quantities.of(times, tau)
    if quantities.latest > last * (1 + 1e-9):
        warn(DataWarning(notice("time_after_follow_up", time=quantities.latest, last=last)))
    return quantities


def _effective_sizes(
    rows: list[EnteredRows], members: list[Array], outcome: Outcome, ratios: Array, subjects: Array
) -> Array:
    """Return the effective size by ratio and group, and warn of rows that upset the weights."""
    sizes = np.empty((len(ratios), len(rows)))
    n_subjects = np.empty(len(rows))
    too_late = np.zeros(len(outcome), bool)
    for code, (group, positions) in enumerate(zip(rows, members, strict=True)):
        weight = outcome.weight[positions]
        at_entry = group.product_limit(weight)[group.first]
        too_late[positions] = group.in_population & (at_entry == 0)
        kept = group.in_population & (at_entry > 0)
        if not kept.any():
            raise DataError(notice("nobody_in_population"))
        counts = subjects[positions][kept]
        shares = weight[kept] * (at_entry[kept].min() / at_entry[kept]) ** ratios[:, None]
        sizes[:, code] = shares.sum(axis=1) ** 2 / (shares**2 / counts).sum(axis=1)
        n_subjects[code] = counts.sum()
    if too_late.any():
        warn(DataWarning(notice("entered_after_curve_ended", rows=too_late)))
    # At a ratio of 1 the weights cancel.
    is_uneven = (sizes < _LEAST_EFFECTIVE_SHARE * n_subjects) & (ratios != 1)[:, None]
    if is_uneven.any():
        j, code = np.argwhere(is_uneven)[0]
        entry = outcome.at_risk_from[members[code]][rows[code].in_population]
        problem = notice(
            "late_entrants_dominate",
            ratio=ratios[j],
            effective_n=sizes[j, code],
            n=int(n_subjects[code]),
            entry=float(f"{np.quantile(entry, 0.8):.3g}"),
        )
        warn(DataWarning(problem))
    return sizes


def _figures(
    rows: list[EnteredRows], weights: list[Array], ratios: Array, quantities: Quantities
) -> Array:
    """Return the figures, of shape (n_ratios, n_groups, n_figures); NaN if a group has none."""
    by_group = []
    for group, weight in zip(rows, weights, strict=True):
        curves = group.curves(weight, ratios)
        figures = np.array(
            [quantities(SurvivalCurve(group.times, np.nan_to_num(c))) for c in curves]
        )
        by_group.append(figures * np.nan if np.isnan(curves).any() else figures)
    return np.stack(by_group, axis=1)


def _resample(
    rows: list[EnteredRows],
    units: SamplingUnits,
    members: list[Array],
    ratios: Array,
    quantities: Quantities,
    rng: np.random.Generator,
    size: int,
) -> Array:
    groups = [units.take(positions) for positions in members]
    figures = []
    for _ in range(size):
        if units.is_grouped:
            weight = units.draw(rng)
            weights = [weight[positions] for positions in members]
        else:
            weights = [group.draw(rng) for group in groups]
        figures.append(_figures(rows, weights, ratios, quantities))
    return np.array(figures)


def _tabulate(
    labels: list[Any],
    ratios: Array,
    quantities: Quantities,
    estimates: Array,
    draws: Array,
    effective_n: Array,
    level: float,
    correction: Correction,
) -> EntrySensitivity:
    tables = []
    differences = []
    sizes = []
    for j, ratio in enumerate(ratios.tolist()):
        for code, label in enumerate(labels):
            keys = {"ratio": ratio, "group": label}
            sizes.append(keys | {"effective_n": float(effective_n[j, code])})
            lower, upper = correction.percentiles(draws[:, j, code], level)
            table = quantities.labels().assign(
                estimate=estimates[j, code], lower=lower, upper=upper
            )
            tables += [keys | row for row in table.to_dict("records")]
            if code:
                pair = estimates[j, [0, code]], draws[:, j, [0, code]]
                table = quantities.labels().join(paired_differences(*pair, level, correction))
                differences += [
                    keys | {"reference": labels[0]} | row for row in table.to_dict("records")
                ]
    quantity = ("survival", float(quantities.times[-1]))
    if quantities.tau is not None:
        quantity = ("restricted_mean", float(quantities.tau))
    tipping_point = None
    if differences:
        table = pd.DataFrame(differences)
        warn_of_missing_errors(table)
        if len(labels) == 2:
            main = table[(table["quantity"] == quantity[0]) & (table["time"] == quantity[1])]
            tipping_point = _tipping_point(main.drop_duplicates("ratio").dropna(subset="se"))
    columns = (pd.DataFrame(rows).to_dict("list") for rows in (tables, differences, sizes))
    return EntrySensitivity(labels, level, tipping_point, quantity, *columns)


def _tipping_point(differences: pd.DataFrame) -> float | None:
    """Return the ratio nearest to 1 at which either end of the interval crosses 0."""
    ratios = differences["ratio"].to_numpy()
    crossings = []
    for end in differences[["lower", "upper"]].to_numpy().T:
        for j in np.flatnonzero((end[:-1] > 0) != (end[1:] > 0)):
            share = end[j] / (end[j] - end[j + 1])
            crossings.append(float(ratios[j] + share * (ratios[j + 1] - ratios[j])))
    return min(crossings, key=lambda ratio: abs(ratio - 1), default=None)
