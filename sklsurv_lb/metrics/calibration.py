"""Predicted against observed survival over a length of follow-up."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from .._utils.typing import Array
from ..exceptions import DataWarning, warn
from ..inputs.validation import check_count, check_number
from ..plotting import draw_errors, get_axes
from ..solvers.base.risk_sets import life_table
from .forward import FollowUp, merge_equal, read_forecast
from .inputs import weighted_quantiles

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def calibration_table(
    y: Any,
    survival: Any,
    horizon: float,
    sample_weight: Any = None,
    *,
    n_bins: int = 10,
    level: float = 0.95,
) -> pd.DataFrame:
    """Group the rows by their prediction, and set its mean against what was seen in each group.

    ``survival`` is each row's P(T > entry + horizon | T > entry). ``observed`` is the Kaplan-Meier
    estimate on the clock of follow-up, with log-log limits that take weights for counts. Equal
    predictions share a group, so there may be fewer than ``n_bins``.

    Examples
    --------
    >>> table = calibration_table([1.0, 2.0, 6.0, 9.0], [0.1, 0.3, 0.6, 0.8], 5, n_bins=2)
    >>> table[["n", "predicted", "observed"]].round(1).to_numpy().tolist()
    [[2.0, 0.2, 0.0], [2.0, 0.7, 1.0]]
    """
    check_number("horizon", horizon)
    check_number("level", level, 0, 1)
    check_count("n_bins", n_bins)
    rows, survival, horizons = read_forecast(y, survival, horizon, sample_weight)
    predicted, horizon = merge_equal(survival[:, 0]), rows.reach(horizons)[0]
    cuts = weighted_quantiles(predicted, rows.weight, np.arange(1, n_bins) / n_bins)
    bins, lines = np.where(rows.weight > 0, np.searchsorted(cuts, predicted), -1), []
    for chosen in (bins == k for k in np.unique(bins[bins >= 0])):
        part = FollowUp(*(column[chosen] for column in rows))
        mean = np.average(predicted[chosen], weights=part.weight)
        events = part.weight @ (part.event & (part.time <= horizon))
        lines.append([part.weight.sum(), events, mean, *_observed(part, horizon, level)])
    names = ["n", "events", "predicted", "observed", "lower", "upper"]
    table = pd.DataFrame(lines, columns=names).rename_axis("group")
    if lost := table["observed"].isna().sum():
        message = f"In {lost} of the groups nobody is followed for {horizon:g}, so observed is NaN."
        warn(DataWarning(message))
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
    """Draw `calibration_table`, which takes the ``options``. True predictions lie on the line."""
    table, ax = calibration_table(y, survival, horizon, sample_weight, **options), get_axes(ax)
    if not ax.has_data():
        middle = table["predicted"].mean()
        ax.axline((middle, middle), slope=1, color="0.6", linewidth=0.8)
    draw_errors(ax, table["predicted"], table["observed"], table["lower"], table["upper"], label)
    ax.set(xlabel=f"Predicted survival, {horizon:g} after entry", ylabel="Observed survival")
    return ax


def _observed(rows: FollowUp, horizon: float, level: float) -> Array:
    table = life_table(rows.time, rows.event, None, rows.weight)
    hazard, left = (v[table.times <= horizon] for v in (table.hazard, table.at_risk - table.events))
    survival = np.prod(1 - hazard)
    if survival > 0 and rows.time.max() < horizon:
        return np.full(3, np.nan)
    if survival in (0, 1):  # Clopper and Pearson's limit, for those whose fate is known
        known = rows.weight @ (rows.time >= horizon if survival else rows.event)
        bound = ((1 - level) / 2) ** (1 / known)
        return np.array([1, bound, 1] if survival else [0, 0, 1 - bound])
    reach = special.ndtri((1 + level) / 2) * np.sqrt((hazard / left).sum()) / -np.log(survival)
    return survival ** np.exp([0, reach, -reach])
