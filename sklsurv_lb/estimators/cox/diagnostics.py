"""Tests and residuals of a fit by the ordinary partial likelihood. They follow R's ``survival``."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import CollapseWarning, DataError, Remedy, notice, warn
from ...inputs.validation import check_option
from ...plotting import draw_trend, get_axes, plain_text
from ...solvers.base.risk_sets import life_table
from ...solvers.cox.partial_likelihood import PartialLikelihood, RiskSums
from ...uncertainty import Correction
from ...uncertainty.wald import quadratic_form
from ..base.collapse import early_collapse
from .partial import PartialFit, PartialInfluence

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RESIDUALS = ("martingale", "deviance", "score", "dfbeta", "schoenfeld", "scaled_schoenfeld")
_TRANSFORMS = ("km", "rank", "identity", "log")

define(
    "events_at_one_time",
    "Every event is at one time, so no change in an effect over time can be seen.",
)
define(
    "log_of_time_zero",
    "An event at time 0 has no logarithm.",
    Remedy("Use {setting}.", argument="transform", value="km"),
)
define(
    "time_scale_collapses",
    "The pooled curve collapses to zero at time {time:g}, so its scale would hide any later "
    "change in an effect. The ranks of the times are used in its place.",
)


class ModelTerm(NamedTuple):
    """A column of X, and a mask of its coefficients. A factor has several."""

    name: str
    coefficients: Array


def model_terms(terms: list[str]) -> list[ModelTerm]:
    """Gather the coefficients by their terms, of which one is given for each."""
    return [ModelTerm(term, np.equal(terms, term)) for term in dict.fromkeys(terms)]


def global_tests(fit: PartialFit) -> pd.DataFrame:
    """Return the likelihood ratio, Wald and score tests that every coefficient is 0."""
    _need_coefficients(fit)
    influence = fit.influence
    likelihood, _ = influence.likelihood()
    zero = np.zeros(len(fit.coef))
    null_value, score, hessian = likelihood(zero)
    statistics = {
        "likelihood ratio": 2 * (fit.log_likelihood - influence.on_users_scale(null_value)),
        "Wald": quadratic_form(influence.coef, fit.standardised_covariance(influence.spread)),
        "score": influence.mean_weight * quadratic_form(score, -hessian),
    }
    correction = influence.units.correction(len(zero))
    if influence.robust:
        parts = influence.independent_units(likelihood.scores(likelihood.at(zero))[0])
        statistics["robust score"] = (
            quadratic_form(score, parts.T @ parts) if correction.df else np.nan
        )
    design_effects = dict.fromkeys(statistics, np.ones(len(zero)))
    is_adjusted = _needs_design_effects(influence)
    if is_adjusted:
        on_score = influence.on_score(likelihood)
        effects = _design_effects(influence, on_score, -likelihood(influence.coef)[2])
        design_effects |= {"likelihood ratio": effects, "score": effects}
    table = _test_table(statistics, list(design_effects.values()), is_adjusted, correction)
    if influence.robust:
        table.loc["robust score", "p"] = influence.units.score_correction(len(zero)).joint_p_value(
            statistics["robust score"], len(zero)
        )
    if not is_adjusted:  # those two tests are then the model's own
        plain = ["likelihood ratio", "score"]
        table.loc[plain, "p"] = special.chdtrc(len(zero), table.loc[plain, "statistic"].clip(0))
    return table.rename_axis("test")


def residuals(fit: PartialFit, kind: str, names: Sequence[str]) -> pd.Series | pd.DataFrame:
    """Return residuals as `DelayedEntryCox.residuals` describes. ``names`` label the columns."""
    check_option("kind", kind, _RESIDUALS)
    influence = fit.influence
    likelihood, sums = influence.likelihood()
    time, event, _ = influence.observed
    used_rows = np.flatnonzero(influence.used)
    all_rows = pd.RangeIndex(len(influence.used), name="row")
    if kind in ("schoenfeld", "scaled_schoenfeld"):
        failed, _, values = _schoenfeld(influence, likelihood, sums)
        if kind == "schoenfeld":
            values = values * influence.spread
        else:  # an estimate of the coefficient at each event's time
            n_events = likelihood.spells.deaths.sum()
            values = influence.coef + values @ influence.inverse_information * n_events
            values = values / influence.spread
        rows = used_rows[failed if influence.source is None else influence.source[failed]]
        index = pd.MultiIndex.from_arrays([rows, time[failed]], names=["row", "time"])
        return pd.DataFrame(values, index, names)
    if kind in ("martingale", "deviance"):
        expected = influence.by_row(likelihood.expected(sums)) / influence.row_weight
        event = influence.by_row(1.0 * event)
        if influence.is_pseudo_likelihood:  # a row that ends at its entry has only its reflection
            event = likelihood.by_row(likelihood.spells.events) / influence.row_weight
        values = event - expected
        if kind == "deviance":
            deviance = -2 * (values + special.xlogy(event, expected))
            values = np.sign(values) * np.sqrt(np.maximum(deviance, 0))
        return pd.Series(values, used_rows, name=kind).reindex(all_rows)
    scores = influence.by_row(likelihood.scores(sums)[0])
    if kind == "score":
        values = scores / influence.row_weight[:, None] * influence.spread
    else:
        values = scores @ influence.inverse_information / influence.spread
    return pd.DataFrame(values, used_rows, names).reindex(all_rows)


def proportional_hazards_tests(
    fit: PartialFit, terms: Sequence[ModelTerm], transform: str
) -> pd.DataFrame:
    """Return the score test for adding covariate × g(time), for each term and for all together."""
    _need_coefficients(fit)
    influence = fit.influence
    likelihood, sums = influence.likelihood()
    transform = _usable_transform(influence, transform)
    scale = _time_scale(influence, transform, likelihood.spells.times)
    if np.ptp(scale) == 0:
        raise DataError(notice("events_at_one_time"))
    scale = (scale - np.average(scale, weights=likelihood.spells.deaths)) / np.ptp(scale)
    failed, time_index, schoenfeld = _schoenfeld(influence, likelihood, sums)
    score = (likelihood.by_row(likelihood.spells.events)[failed] * scale[time_index]) @ schoenfeld

    # The score's variance is its information, less what fitting the coefficients takes from it.
    cross_information = likelihood.information(sums, scale)
    information = likelihood.information(sums, scale**2)
    variance = information - cross_information @ influence.inverse_information @ cross_information
    only_rounding = ~(np.diag(variance) > 1e-10 * np.diag(information))
    variance[only_rounding, only_rounding] = np.nan

    tested = [*terms, ModelTerm("global", np.ones(len(fit.coef), bool))]
    masks = [term.coefficients for term in tested]
    statistics = [
        influence.mean_weight * quadratic_form(score[mask], variance[np.ix_(mask, mask)])
        for mask in masks
    ]
    design_effects = [np.ones(mask.sum()) for mask in masks]
    is_adjusted = _needs_design_effects(influence)
    if is_adjusted:
        on_coef = influence.on_score(likelihood) @ influence.inverse_information
        on_score = influence.on_score(likelihood, scale) - on_coef @ cross_information
    if influence.is_pseudo_likelihood:  # its information is not the variance of its score
        parts = influence.independent_units(on_score)
        statistics = [quadratic_form(score[m], parts[:, m].T @ parts[:, m]) for m in masks]
        by_name = pd.Series(statistics, [term.name for term in tested])
        correction = influence.units.score_correction(1)
        return _test_table(by_name, design_effects, False, correction).rename_axis("covariate")
    if is_adjusted:
        design_effects = [
            _design_effects(influence, on_score[:, mask], variance[np.ix_(mask, mask)])
            for mask in masks
        ]
    by_name = pd.Series(statistics, [term.name for term in tested])
    correction = influence.units.correction() if is_adjusted else Correction()
    return _test_table(by_name, design_effects, is_adjusted, correction).rename_axis("covariate")


def plot_proportional_hazards(
    fit: PartialFit,
    names: Sequence[str],
    terms: Sequence[ModelTerm],
    covariate: str | None,
    ax: "Axes | None",
    transform: str,
) -> "Axes":
    """Draw one coefficient's scaled Schoenfeld residuals against time, with a smooth."""
    influence = fit.influence
    transform = _usable_transform(influence, transform)
    p_values = proportional_hazards_tests(fit, terms, transform)["p"].iloc[:-1]
    if covariate is None:
        least_level = terms[int(np.argmin(p_values.fillna(1)))]
        covariate = names[int(np.argmax(least_level.coefficients))]
    check_option("covariate", covariate, names)
    j = names.index(covariate)
    p_value = next(p for p, term in zip(p_values, terms, strict=True) if term.coefficients[j])

    scaled = residuals(fit, "scaled_schoenfeld", names)
    rows = scaled.index.get_level_values("row").to_numpy()
    times = scaled.index.get_level_values("time").to_numpy()
    weight = influence.row_weight[np.cumsum(influence.used)[rows] - 1]
    counts = weight / weight.mean() if influence.units.is_survey else weight * influence.mean_weight
    scale = _time_scale(influence, transform, times)
    ax = get_axes(ax)
    draw_trend(ax, scale, scaled.iloc[:, j].to_numpy(), counts)
    ax.axhline(fit.coef[j], color="0.2", linestyle="--", linewidth=1)

    # The axis is transformed, so its ticks are at events and show their times.
    order = np.argsort(times)
    wanted = np.linspace(scale.min(), scale.max(), 6)
    ticks = order[np.searchsorted(scale[order], wanted).clip(0, len(order) - 1)]
    labels = [f"{time:.3g}" if time < 1e3 else f"{time:.0f}" for time in times[ticks]]
    ax.set_xticks(scale[ticks], labels)
    ax.set(xlabel="Time from onset", ylabel=plain_text(f"Log hazard ratio of {covariate}"))
    ax.set_title(f"Test of a level line: p = {p_value:.2g}", fontsize="medium")
    return ax


def _need_coefficients(fit: PartialFit) -> None:
    if not len(fit.coef):
        raise DataError(notice("no_coefficients"))


def _schoenfeld(
    influence: PartialInfluence, likelihood: PartialLikelihood, sums: RiskSums
) -> tuple[Array, Array, Array]:
    """Return the events' rows, the indexes of their times, and their standardised residuals."""
    spells = likelihood.spells
    is_event = spells.events > 0
    order = np.lexsort([spells.row[is_event], spells.stop[is_event]])
    rows = spells.row[is_event][order]
    order = order[np.append(True, np.diff(rows) != 0)]  # a reflected row is one event
    rows = spells.row[is_event][order]
    time_index = spells.stop[is_event][order] - 1
    return rows, time_index, influence.columns[rows] - sums.mean[time_index]


def _usable_transform(influence: PartialInfluence, transform: str) -> str:
    """Return the transform, unless its scale would stand still for much of follow-up."""
    check_option("transform", transform, _TRANSFORMS)
    time, event, entry = influence.observed
    if transform != "km" or entry is None:
        return transform
    curve = life_table(time, event, entry, influence.weight).curve
    collapse = early_collapse(curve, time, influence.weight)
    if collapse is None:
        return transform
    warn(CollapseWarning(notice("time_scale_collapses", time=collapse)))
    return "rank"


def _time_scale(influence: PartialInfluence, transform: str, times: Array) -> Array:
    """Return a rising function of the event times."""
    if transform == "identity":
        return times
    if transform == "log":
        if times.min() == 0:
            raise DataError(notice("log_of_time_zero"))
        return np.log(times)
    time, event, entry = influence.observed
    counts = (
        np.ones(len(time))
        if influence.units.is_survey
        else influence.weight * influence.mean_weight
    )
    if transform == "rank":
        distinct, index = np.unique(time, return_inverse=True)
        sizes = np.bincount(index, counts)
        return (np.cumsum(sizes) - sizes / 2)[np.searchsorted(distinct, times)]
    table = life_table(time, event, entry, counts)
    return 1 - np.append(1.0, table.curve.survival)[np.searchsorted(table.times, times)]


def _needs_design_effects(influence: PartialInfluence) -> bool:
    """Say whether tests that rest on the model's own variance must be adjusted to hold."""
    return not influence.events_are_independent()


def _design_effects(influence: PartialInfluence, on_score: Array, information: Array) -> Array:
    """Return the ratios of the robust variance to the model's, along their common axes."""
    units = influence.independent_units(on_score)
    if not np.isfinite(units).all() or np.isnan(quadratic_form(units[0], information)):
        return np.full(len(information), np.nan)
    ratio = np.linalg.solve(information, units.T @ units)
    return influence.mean_weight * np.linalg.eigvals(ratio).real


@np.errstate(invalid="ignore")  # scores that cancel within every cluster give no test
def _test_table(
    statistics: Mapping[str, float] | pd.Series,
    design_effects: list[Array],
    is_adjusted: bool,
    correction: Correction,
) -> pd.DataFrame:
    """Refer each statistic to a sum of squared normals, weighted by its design effects.

    That distribution is Satterthwaite's scaled chi-square (Rao and Scott 1984). With effects of 1
    it is the ordinary chi-square.
    """
    df, total, squares = np.array([[len(e), e.sum(), e @ e] for e in design_effects]).T
    table = pd.DataFrame({"statistic": pd.Series(statistics), "df": df.astype(int)})
    scaled = np.maximum(table["statistic"], 0) * total / squares
    table["p"] = correction.joint_p_value(scaled, total**2 / squares)
    return correction.noted(table.assign(design_effect=total / df) if is_adjusted else table)
