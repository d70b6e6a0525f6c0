"""Calibration: predicted against observed survival over a length of follow-up."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataWarning, notice, warn
from ..inputs.validation import check_count, check_number
from ..plotting import draw_errors, get_axes
from ..solvers.base.risk_sets import life_table
from ..target import Outcome
from ..uncertainty import SamplingUnits
from .forward import ForwardRows, merge_equal, read_forecast
from .inputs import weighted_quantiles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ["n", "events", "predicted", "observed", "lower", "upper"]

define(
    "calibration_not_followed",
    "In {n_groups} of the groups nobody is followed for {horizon:g}, so observed is NaN.",
)


def calibration_table(
    y: Any,
    survival: Any,
    horizon: float,
    sample_weight: Any = None,
    *,
    n_bins: int = 10,
    level: float = 0.95,
    weight_kind: str = "counts",
) -> pd.DataFrame:
    """Compare predicted with observed survival from entry, in groups of similar predictions.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes, from `make_target`: right-censored, with or without left truncation.
    survival : array-like of shape (n_rows,)
        Each row's P(T > entry + horizon | T > entry).
    horizon : float
        A length of follow-up.
    sample_weight : array-like of shape (n_rows,), optional
        The weight of each row, by default 1.
    n_bins : int, default=10
        The number of groups. Equal predictions share a group, so there may be fewer.
    level : float, default=0.95
        The coverage of the confidence intervals.
    weight_kind : {"counts", "survey"}, default="counts"
        Survey weights, as any that are not whole must be, give robust intervals.

    Returns
    -------
    pandas.DataFrame
        A row for each group, with ``n``, ``events`` and the mean ``predicted``. ``observed`` is the
        Kaplan-Meier estimate from entry, and ``lower`` and ``upper`` its log-log interval.

    See Also
    --------
    plot_calibration : Draw the table.
    forward_brier_score : The Brier score of survival from entry.

    Examples
    --------
    >>> from sklsurv_lb.metrics import calibration_table
    >>> table = calibration_table([1.0, 2.0, 6.0, 9.0], [0.1, 0.3, 0.6, 0.8], 5, n_bins=2)
    >>> table[["n", "predicted", "observed"]].round(1).to_numpy().tolist()
    [[2.0, 0.2, 0.0], [2.0, 0.7, 1.0]]
    """
    check_number("horizon", horizon)
    check_number("level", level, 0, 1)
    check_count("n_bins", n_bins)
    rows, survival, horizons = read_forecast(
        "calibration_table", y, survival, horizon, sample_weight
    )
    units = SamplingUnits.of(Outcome.of(y, sample_weight), weight_kind, robust=True)
    predicted = merge_equal(survival[:, 0])
    horizon = rows.check_horizons(horizons)[0]
    cuts = weighted_quantiles(predicted, rows.weight, np.arange(1, n_bins) / n_bins)
    bins = np.where(rows.weight > 0, np.searchsorted(cuts, predicted), -1)
    records = []
    for code in np.unique(bins[bins >= 0]):
        members = bins == code
        group = ForwardRows(*(column[members] for column in rows))
        mean = np.average(predicted[members], weights=group.weight)
        events = group.weight @ (group.event & (group.time <= horizon))
        observed = _kaplan_meier(group, horizon, level, units.is_survey)
        records.append([group.weight.sum(), events, mean, *observed])
    table = pd.DataFrame(records, columns=_COLUMNS).rename_axis("group")
    n_groups = table["observed"].isna().sum()
    if n_groups:
        warn(DataWarning(notice("calibration_not_followed", n_groups=n_groups, horizon=horizon)))
    return table


def plot_calibration(
    y: Any,
    survival: Any,
    horizon: float,
    sample_weight: Any = None,
    *,
    ax: "Axes | None" = None,
    label: Any = None,
    **options: Any,
) -> "Axes":
    """Draw a calibration plot, in which true predictions lie on the diagonal.

    Parameters
    ----------
    y : target of shape (n_rows,)
        The outcomes, from `make_target`: right-censored, with or without left truncation.
    survival : array-like of shape (n_rows,)
        Each row's P(T > entry + horizon | T > entry).
    horizon : float
        A length of follow-up.
    sample_weight : array-like of shape (n_rows,), optional
        The confidence intervals take these for counts.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new figure.
    label : str, optional
        The name in the legend.
    **options : dict
        ``n_bins``, ``level`` and ``weight_kind``, as in `calibration_table`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    calibration_table : Predicted against observed survival.

    Examples
    --------
    >>> from sklsurv_lb.metrics import plot_calibration
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().subplots()
    >>> plot_calibration([1, 2, 6, 9], [0.1, 0.3, 0.6, 0.8], 5, ax=ax, n_bins=2).get_xlabel()
    'Predicted survival, 5 after entry'
    """
    table = calibration_table(y, survival, horizon, sample_weight, **options)
    ax = get_axes(ax)
    if not ax.has_data():
        middle = table["predicted"].mean()
        ax.axline((middle, middle), slope=1, color="0.6", linewidth=0.8)
    draw_errors(ax, table["predicted"], table["observed"], table["lower"], table["upper"], label)
    ax.set(xlabel=f"Predicted survival, {horizon:g} after entry", ylabel="Observed survival")
    return ax


def _kaplan_meier(rows: ForwardRows, horizon: float, level: float, is_survey: bool) -> Array:
    """Return survival at the horizon, with the two ends of its confidence interval."""
    table = life_table(rows.time, rows.event, None, rows.weight)
    by_horizon = table.times <= horizon
    hazard = table.hazard[by_horizon]
    survival = np.prod(1 - hazard)
    if survival > 0 and rows.time.max() < horizon:
        return np.full(3, np.nan)
    # At 0 and 1 Greenwood's variance vanishes, so the interval is Clopper and Pearson's, for
    # those whose status at the horizon is known.
    tail = (1 - level) / 2
    if survival in (0, 1):
        known = rows.weight[rows.time >= horizon if survival else rows.event]
        n_known = known.sum() ** 2 / (known @ known) if is_survey else known.sum()  # Kish's size
        end = tail ** (1 / n_known)
        return np.array([1, end, 1] if survival else [0, 0, 1 - end])
    survivors = (table.at_risk - table.events)[by_horizon]
    if is_survey:  # from each row's influence on log S: its event, less what was expected of it
        n_passed = np.searchsorted(table.times[by_horizon], rows.time, side="right")
        expected = np.append(0.0, np.cumsum(hazard / survivors))[n_passed]
        observed = (rows.event & (rows.time <= horizon)) * np.append(0.0, 1 / survivors)[n_passed]
        log_se = np.linalg.norm(rows.weight * (observed - expected))
    else:
        log_se = np.sqrt((hazard / survivors).sum())
    half_width = special.ndtri((1 + level) / 2) * log_se / -np.log(survival)
    return survival ** np.exp([0, half_width, -half_width])
