"""Net survival: what a registry's patients would have if their disease were the only risk."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .. import plotting
from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import ArgumentError, DataError, DataWarning, Notice, Remedy, notice, warn
from ..inputs.ties import snap
from ..inputs.validation import check_times
from ..solvers.rates.lexis import Grid
from ..solvers.rates.pohar_perme import NetCurve, Rows, make_nodes
from ..target import Outcome
from ..uncertainty import SamplingUnits
from .cohort import Cohort, ordered_index, refuse_names
from .table import RateTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ["estimate", "se", "lower", "upper", "at_risk", "effective_n"]
# Beyond this expected hazard, one row's weight would swamp the others' digits.
_MOST_HAZARD = 30
# The weights draw a warning where they halve the effective size, and leave it under this.
_ENOUGH_EFFECTIVE = 100
_HIGHEST_PLAUSIBLE = 1.02  # of a lower confidence limit
_MOST_UNOBSERVED = 0.02  # of the time up to an estimate

define("net_times_invalid", "The times since diagnosis must be finite and at least 0.")
define(
    "net_scale_unplaced",
    "Net survival runs from diagnosis, and needs each row's {column!r} at that time.",
    Remedy("Give it with {setting}.", argument="offsets"),
)
define(
    "expected_survival_vanishes",
    "By the table of rates, there was next to no chance of living as long as in {rows}.",
    "Check that the times run from diagnosis, and that they and the table are in one unit.",
)
define(
    "net_weights_uneven",
    "At time {time:g}, a few subjects with little expected survival carry the net survival of "
    "{curve}: the {at_risk:,.0f} at risk have an effective size of {effective_n:.3g}. The estimate "
    "is unstable there, and its confidence interval may be too narrow.",
    "Stop at an earlier time, or leave out those who were oldest at diagnosis.",
)
define(
    "net_time_unobserved",
    "For {length:.3g} of the time up to {time:g}, nobody in {curve} is at risk. Net survival "
    "leaves out the excess deaths of that time, and so may be too high.",
    "Check that the times run from diagnosis. In a period analysis, widen the window.",
)
define(
    "net_above_one",
    "At time {time:g}, the net survival of {curve} is surely over 100%: it has fewer deaths than "
    "the population.",
    "Check that the event is death of any cause, and that the table is that of these patients.",
)
define(
    "net_after_follow_up",
    "Follow-up of {curve} ends at {last:g}, so there is no net survival at {time:g}.",
)


def net_survival(
    y: Any,
    table: Any,
    times: Any,
    *,
    offsets: Any = None,
    by: Any = None,
    match: Any = None,
    sample_weight: Any = None,
    weight_kind: str = "counts",
    cluster: Any = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """Return net survival, by the estimator of Pohar Perme, Stare and Estève (2012).

    It is the survival that would be seen if the excess over the population's mortality were the
    only risk, and needs no causes of death. Each row is weighted by one over its expected survival
    since diagnosis, even if it enters later. The estimate can rise, and can pass 1.

    Parameters
    ----------
    y : target of shape (n_rows,)
        Times from diagnosis to death of any cause, from `make_target` or `period_target`.
    table : table
        The population's rates of death from all causes, as in `smr`.
    times : array-like of shape (n_times,)
        Times since diagnosis. The work grows as rows × times, once these pass a few hundred.
    offsets : dict or table
        Each row's value at diagnosis on every time scale of the table, such as age and year.
    by : named column, dict of columns or table, optional
        Labels of groups, each of which gets a curve. Those that the table also has choose each
        row's rates.
    match : named column, dict of columns or table, optional
        Labels, such as sex, that choose each row's rates but get no curves of their own.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row.
    weight_kind : {"counts", "survey"}, default="counts"
        Whether those are counts of subjects, or sampling or standardising weights.
    cluster : array-like of shape (n_rows,), optional
        Labels of rows that are not independent, such as hospitals.
    level : float, default=0.95
        The coverage of the confidence intervals, which are symmetric on the log scale.

    Returns
    -------
    pandas.DataFrame
        The columns are ``estimate``, ``se``, ``lower``, ``upper``, ``at_risk`` and ``effective_n``,
        which is Kish's effective size of the weights at risk. The index is the distinct times, in
        order. With ``by`` it is the groups and the time, and a last group ``"all"`` pools the rows.
        After a group's follow-up has ended, its estimate is missing.

    See Also
    --------
    plot_net_survival : Draw the result.
    period_target : The follow-up in a calendar window, for a period analysis.

    References
    ----------
    * Pohar Perme, Stare and Estève (2012), for net survival.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> from sklsurv_lb.rates import net_survival
    >>> y = make_target([1, 3, 6, 8], [1, 1, 0, 0])
    >>> table = {"age": [40, 70], "rate": [0.01, 0.05]}
    >>> net_survival(y, table, [2, 5], offsets={"age": [50, 75, 60, 80]})["estimate"].round(3)
    time
    2.0    0.808
    5.0    0.584
    Name: estimate, dtype: float64
    """
    times = np.unique(check_times(times))
    if not len(times) or not ((times >= 0) & (times < np.inf)).all():
        raise ArgumentError(notice("net_times_invalid"))
    outcome = Outcome.of(y, sample_weight, cluster)
    cohort = Cohort.of_outcome("net_survival", outcome, y, offsets, by, match, sample_weight)
    refuse_names(cohort.groups, ["time"])
    units = SamplingUnits.of(outcome, weight_kind)
    units.need_whole_counts()
    # A time asked for that is a death's but for rounding must include that death.
    reached = snap(times, np.unique(cohort.time))
    reference = RateTable.of(table, cohort)
    cohort.check_scales(list(reference.bounds))
    for name in reference.bounds:
        if name not in cohort.offsets:
            raise DataError(notice("net_scale_unplaced", column=name))
    grid, highest_rate = _place(cohort, reference, reached[-1])
    nodes = make_nodes(reached, highest_rate)
    wanted = np.searchsorted(nodes, reached)

    doubts: dict[str, list[Notice]] = {}  # of each kind, one for each curve
    figures = []
    outcomes = (cohort.entry, cohort.time, cohort.event)
    columns = (cohort.rate_group, *outcomes, cohort.weight, units.subjects)
    curves = list(cohort.group_rows())
    for name, chosen in curves:
        rows = np.flatnonzero(chosen & (cohort.weight > 0))
        part = Rows(grid.take(rows), reference.rates, *(column[rows] for column in columns))
        curve = NetCurve(part, nodes, counts_time_0=outcome.entry is None)
        last = part.time.max(initial=0)
        estimate = curve.survival[wanted]
        # A curve that has reached 0 stays there. Any other is unknown after follow-up.
        estimate[((reached > last) & (estimate > 0)) | (not len(rows))] = np.nan
        log_se, z = _log_errors(curve, wanted, units.take(rows), level)
        log_se[~(estimate > 0)] = np.nan
        with np.errstate(over="ignore"):
            limits = estimate * np.exp([-z * log_se, z * log_se])
        sizes = (curve.at_risk[wanted], curve.effective_n[wanted])
        figures.append(np.column_stack([estimate, estimate * log_se, *limits, *sizes]))
        found = _doubts(curve, wanted, times, estimate, name, last)
        for j in np.flatnonzero((limits[0] > _HIGHEST_PLAUSIBLE) & (log_se > 0))[:1]:
            found.append(notice("net_above_one", time=times[j], curve=name))
        for doubt in found:
            # The last curve pools the groups, and would only repeat what they have told.
            if name != curves[-1][0] or doubt.code not in doubts:
                doubts.setdefault(doubt.code, []).append(doubt)
    correction = units.checked_correction()
    for alike in doubts.values():
        warn(DataWarning(_as_one(alike)))

    keys = cohort.labels().merge(pd.DataFrame({"time": times}), how="cross")
    index, order = ordered_index(keys)
    result = pd.DataFrame(np.vstack(figures)[order], index, _COLUMNS)
    return correction.noted(result.astype({"at_risk": np.int64}))


def _place(cohort: Cohort, reference: RateTable, last: float) -> tuple[Grid, float]:
    """Check the table against the follow-up that is used. Return the grid and the highest rate."""
    # The weights run from diagnosis, so the table must cover the time before entry too.
    start = np.zeros(len(cohort.time))
    stop = np.minimum(cohort.time, last)
    weight = cohort.weight * (cohort.entry <= last)
    grid = cohort._replace(entry=start, time=stop, weight=weight).on_grid(reference.bounds)
    used = cohort._replace(
        entry=np.minimum(cohort.entry, last), time=stop, event=cohort.event & (cohort.time <= last)
    )
    hazard = reference.expected_events(used, grid, all_causes=True)
    hazard += grid.cumulative_rate(start, used.entry, cohort.rate_group, reference.rates)
    hazard[weight == 0] = 0
    if hazard.max() > _MOST_HAZARD:
        raise DataError(notice("expected_survival_vanishes", rows=hazard > _MOST_HAZARD))
    return grid, float((hazard[stop > 0] / stop[stop > 0]).max(initial=0))


def _log_errors(
    curve: NetCurve, wanted: Array, units: SamplingUnits, level: float
) -> tuple[Array, float]:
    """Return the standard errors of the logarithm, and how many make half an interval."""
    correction = units.correction()
    variance = curve.log_variance[wanted]
    if not units.has_model_variance and len(units.weight):
        distinct, place = np.unique(wanted, return_inverse=True)
        parts = map(units.independent, curve.influences(distinct))
        variance = np.array([part @ part for part in parts])[place]
    return correction.standard_errors(np.sqrt(variance)), correction.critical_value(level)


def are_unstable(at_risk: Array, effective_n: Array) -> Array:
    """Mark the times at which a few rows' weights carry the estimate."""
    return effective_n < np.minimum(at_risk / 2, _ENOUGH_EFFECTIVE)


def _doubts(
    curve: NetCurve, wanted: Array, times: Array, estimate: Array, name: str, last: float
) -> list[Notice]:
    """Return a notice for each way in which the data fail to support the times asked for."""
    doubts = []
    at_risk, effective_n = curve.at_risk[wanted], curve.effective_n[wanted]
    for j in np.flatnonzero(are_unstable(at_risk, effective_n))[:1]:
        sizes = {"at_risk": at_risk[j], "effective_n": effective_n[j]}
        doubts.append(notice("net_weights_uneven", time=times[j], curve=name, **sizes))
    length = curve.unobserved[wanted]
    for j in np.flatnonzero((length > _MOST_UNOBSERVED * times) & (estimate > 0))[-1:]:
        doubts.append(notice("net_time_unobserved", length=length[j], time=times[j], curve=name))
    for j in np.flatnonzero(np.isnan(estimate))[:1]:
        doubts.append(notice("net_after_follow_up", last=last, time=times[j], curve=name))
    return doubts


def _as_one(alike: list[Notice]) -> Notice:
    """Return the first of some notices of one kind, naming the curves of the others too."""
    first, *rest = alike
    if not rest:
        return first
    others = []
    for facts in (doubt.facts for doubt in rest):
        size = f" (effective size {facts['effective_n']:.3g})" if "effective_n" in facts else ""
        others.append(f"{facts['curve']} at time {facts['time']:g}{size}")
    text = first.text + " The same warning holds for {others:list:50}."
    return replace(first, text=text, facts={**first.facts, "others": others})


def plot_net_survival(result: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """Draw each curve of net survival with its confidence band.

    Parameters
    ----------
    result : pandas.DataFrame
        From `net_survival`, or some of its rows. Its times are joined by lines, so ask for many.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    See Also
    --------
    net_survival : The estimates.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> from sklsurv_lb.rates import net_survival, plot_net_survival
    >>> y = make_target([1, 3, 6, 8], [1, 1, 0, 0])
    >>> result = net_survival(y, {"age": [0], "rate": [0.02]}, range(8), offsets={"age": 60})
    >>> plot_net_survival(result).get_ylabel()
    'Net survival'
    """
    ax = plotting.get_axes(ax)
    groups = [key[:-1] if isinstance(key, tuple) else () for key in result.index]
    for group in dict.fromkeys(groups):
        curve = result[[key == group for key in groups]]
        times = curve.index.get_level_values(-1).to_numpy(float)
        style = plotting.line_style(len(ax.lines))
        label = plotting.plain_text(", ".join(map(str, group))) if group else None
        ax.plot(times, curve["estimate"].to_numpy(), label=label, **style)
        plotting.draw_band(ax, times, curve["lower"], curve["upper"], style["color"], steps=False)
    # An estimate above 1 is shown, but a wide band must not flatten the curves.
    top = 1.02 * max(1.0, result["estimate"].max())
    ax.set(xlabel="Time from diagnosis", ylabel="Net survival", ylim=(0, top))
    if any(groups):
        ax.legend(frameon=False)
    return ax
