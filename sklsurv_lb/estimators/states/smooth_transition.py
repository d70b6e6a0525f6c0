"""One transition of the illness-death model: its covariates, its knots, and a first guess."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ..._utils.messages import define
from ..._utils.typing import Array
from ...exceptions import ArgumentError, DataError, Remedy, notice
from ...families import FAMILIES
from ...solvers.parametric.likelihood import Likelihood, Sample
from ...solvers.parametric.spline import Spline, fit_spline, place_knots
from ...solvers.states.illness import DEATH_ILL, DEATH_WELL, ILLNESS
from ...target import Accepts, Outcome
from ...uncertainty import SamplingUnits
from ..base.design import DesignMatrix
from ..base.linear import LinearEstimator

TRANSITIONS = ("illness", "death_well", "death_ill")

define(
    "too_few_times_in_transition",
    "A spline with {df} degrees of freedom needs more than {df} different event times, but the "
    "transition {transition!r} has {n_times}.",
    Remedy("Lower df.", argument="df"),
    Remedy("Or set {setting}.", argument="baseline", value="weibull"),
)
define(
    "formula_special_in_transition",
    "The formula of IllnessDeath cannot hold {name}: each transition has one baseline, and "
    "coefficients that do not change with time.",
    "Enter the variable as an ordinary term, or fit each stratum by itself.",
    Remedy("For rows that are not independent, give cluster to fit.", argument="cluster"),
    python_only=True,
)


@contextmanager
def _own_advice() -> Iterator[None]:
    """Keep a linear model's errors from advising options that `IllnessDeath` lacks."""
    try:
        yield
    except (ArgumentError, DataError) as error:
        said = error.notice
        if said.code == "formula_has_special":
            said = notice("formula_special_in_transition", name=said.facts["name"])
        remedies = tuple(remedy for remedy in said.remedies if remedy.argument != "alpha")
        raise type(error)(replace(said, remedies=remedies)) from None


class Covariates(LinearEstimator):
    """Codes X for a transition, with the formulas, factors and checks of every linear model."""

    accepts = Accepts(start_stop=True)  # since the rows are known to be whole subjects
    alpha = 0.0
    max_iter = 1

    def __init__(self, formula: str | None = None, weight_kind: str = "counts") -> None:
        self.formula = formula
        self.weight_kind = weight_kind

    @_own_advice()
    def fit(self, X: Any, y: Outcome) -> Self:
        """Learn the coding of X, which is None for a transition without covariates."""
        self._training_columns, _ = self._begin_fit(X, y, None, keep_rows=False)
        self.time_range_ = (0.0, np.inf)  # which marks it as fitted
        return self

    @_own_advice()
    def standardise(self, used: Array, units: SamplingUnits) -> DesignMatrix:
        """Learn the scale of the columns in the ``used`` rows, and return their design."""
        design = self._design_matrix(self._training_columns, used, units)
        del self._training_columns
        self.centre_, self.spread_, self.names_ = design.centre, design.spread, list(design.names)
        return design

    def columns(self, X: Any) -> Array:
        """Return the standardised columns of any rows."""
        return (self._checked(X) - self.centre_) / self.spread_


def seen_moves(y: Array) -> Array:
    """Mark the subjects who seem to make each transition, in an array of shape (3, n_rows)."""
    is_ill = y["first_ill"] < np.inf
    return np.array([is_ill, y["died"] & ~is_ill, y["died"] & is_ill])


def at_midpoints(k: int, y: Array, columns: Array, weight: Array) -> tuple[Array, Sample]:
    """Return the rows at risk and their sample, if onsets were midway and none was missed."""
    is_ill = y["first_ill"] < np.inf
    left_well = np.where(is_ill, (y["last_well"] + y["first_ill"]) / 2, y["time"])
    rows = is_ill if k == DEATH_ILL else np.ones(len(y), bool)
    entry, time = (y["entry"], left_well) if k in (ILLNESS, DEATH_WELL) else (left_well, y["time"])
    right = np.where(seen_moves(y)[k], time, np.inf)
    weight = weight[rows] / weight[rows].mean()
    return rows, Sample(time[rows], right[rows], columns[rows], weight, None, entry[rows])


def log_knots(k: int, sample: Sample, counts: Array, df: int) -> Array:
    """Return a transition's knots in log time. A straight line's two only set its scale."""
    log_time = np.log(sample.left)
    if df == 1:
        return np.array([log_time.min() - 0.05, log_time.max() + 0.05])
    moved = sample.right < np.inf
    n_times = len(np.unique(log_time[moved]))
    if n_times <= df:
        raise DataError(
            notice("too_few_times_in_transition", df=df, transition=TRANSITIONS[k], n_times=n_times)
        )
    return place_knots(log_time[moved], counts[moved], df)


def baseline(knots: Array) -> Spline:
    """Return the model of a log cumulative hazard. With two knots it is Weibull's."""
    return Spline(FAMILIES["weibull"], knots)


def first_guess(spline: Spline, sample: Sample, ridge: Array) -> Array:
    """Return the parameters that fit the midpoints or, failing that, a constant hazard."""
    with np.errstate(all="ignore"):
        pilot = fit_spline(Likelihood(spline, sample, np.append(0.0, ridge)), 50)
    if pilot.converged:
        # A root of 0 has no gradient, and so could never move.
        roots = np.abs(pilot.point[-spline.df :])
        return np.append(pilot.point[: -spline.df], roots.clip(roots.max() / 10))
    slope = np.full(spline.df, np.ptp(spline.knots) / 4)
    exposure = max(sample.weight @ (sample.left - sample.entry), 1e-3 * sample.left.mean())
    rate = sample.weight @ (sample.right < np.inf) / exposure
    intercept = np.log(rate) - spline.basis(np.zeros(1))[0, :-1] @ slope
    return np.concatenate([[intercept], np.zeros(len(ridge)), np.sqrt(slope)])
