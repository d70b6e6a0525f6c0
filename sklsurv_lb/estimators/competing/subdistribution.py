"""Fitting Fine and Gray's model, as a Cox model of the time to one cause.

That time is infinite for those who fail of another cause, so its "survival" is 1 less the
cumulative incidence. `FineGray` holds one of these, and shows only what makes sense.
"""

from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special

from ..._utils.messages import define
from ..._utils.messages.entry import fact
from ..._utils.typing import Array
from ...diagnostics.support import Support
from ...exceptions import AssumptionWarning, DataError, DataWarning, Remedy, notice, warn
from ...inputs.covariates import as_table
from ...inputs.labels import warn_of_blank_label
from ...inputs.validation import check_labels
from ...solvers.competing.subdistribution import carry
from ...solvers.cox.partial_likelihood import PartialLikelihood
from ...solvers.cox.spells import make_spells
from ...target import Accepts, Outcome
from ...uncertainty import SamplingUnits
from ..base.design import DesignMatrix
from ..cox import DelayedEntryCox
from ..cox.partial import PartialFit, fit_partial_likelihood
from ..cox.rows import strata_positions

# A fit checks its weights on at most so many rows, and warns below this p-value.
_MOST_ROWS_CHECKED = 5000
_CLEAR_DEPENDENCE = 0.001
_FEWEST_TIMES_CHECKED = 20
_FEWEST_ROWS_A_GROUP = 20
_FEW_LATE_ENTRANTS = 0.1  # as a share; a start after a collapse would keep only these rows

define(
    "fine_gray_weights_infinite",
    "Everybody at risk fails at time {time:g}, before others enter, so a competing event up to "
    "then would have an infinite weight in Fine and Gray's model.",
    Remedy("Begin later, with {setting}.", argument="start", flag="--start", value=fact("start")),
)
define(
    "fine_gray_late_entrants",
    "Everybody at risk fails at time {time:g}, and follow-up begins later in {rows}, so the "
    "earlier competing events would have an infinite weight in Fine and Gray's model.",
    Remedy("Leave out those who enter after that time."),
)
define(
    "fine_gray_weights_depend",
    "The times of {process} depend on the covariates ({p_value:p}), most of all on "
    "{column!r}. Fine and Gray's weights assume that they do not, so the estimates may be "
    "biased. Cause-specific hazards need no such assumption.",
    Remedy("Estimate the weights within groups, with {setting}.", argument="weights_by"),
)
define(
    "model_of_any_event_not_converged",
    "The Cox model of any event, which gives the chance of being event-free at entry, did not "
    "converge. Incidences from a later time than onset may be wrong.",
)
define(
    "weights_by_not_columns",
    "weights_by must name different columns of X, which has {columns:quoted}. It is {value!r}.",
    python_only=True,
)
define(
    "weights_by_too_fine",
    "The weights are estimated within {n_groups:,} groups, of {size:.3g} rows on average, "
    "which is too few to describe entry and censoring.",
    Remedy("Choose coarser groups with {setting}; an empty list pools.", argument="weights_by"),
)


class WeightTest(NamedTuple):
    """A score test that a process is unrelated to the covariates, and the most suspect one."""

    statistic: float
    df: int
    p: float
    covariate: str


class FineGrayModel(DelayedEntryCox):
    """Proportional subdistribution hazards. See `FineGray`, which sets the other options."""

    accepts = Accepts(start_stop=True)  # `FineGray` has refused those, and warned of them

    def fit_cause(
        self, X: Any, outcome: Outcome, cause: Any, weights_by: Any, start: float | None
    ) -> Self:
        """Fit one cause of an accepted outcome, whose rows before any ``start`` have no weight."""
        rows, design = self._prepare(X, outcome.for_cause(cause), None)
        fitted = rows.outcome
        self._any_event = outcome.event[rows.used]
        self._stratum_codes = rows.strata
        self._groups = rows.strata if weights_by is None else _groups(X, weights_by, rows.used)
        n_groups = self._groups.max() + 1
        if n_groups > 1 and len(fitted) < _FEWEST_ROWS_A_GROUP * n_groups:
            size = len(fitted) / n_groups
            warn(DataWarning(notice("weights_by_too_fine", n_groups=n_groups, size=size)))
        first_event = outcome.any_cause().take(rows.used)
        # A competing event in a thin risk set stands for very many people afterwards.
        support = Support.of(first_event, self._groups, survey=rows.units.is_survey)
        spells = rows.spells()
        carried, collapse = carry(
            spells,
            fitted.time,
            self._any_event,
            fitted.entry,
            fitted.weight / fitted.weight.mean(),
            self._any_event & ~fitted.event,
            rows.strata,
            self._groups,
        )
        if np.isfinite(collapse):
            enters_later = outcome.at_risk_from >= collapse
            if np.count_nonzero(enters_later) < _FEW_LATE_ENTRANTS * len(fitted):
                raise DataError(notice("fine_gray_late_entrants", time=collapse, rows=enters_later))
            sound = max(support.sound_start() or collapse, collapse)
            raise DataError(notice("fine_gray_weights_infinite", time=collapse, start=sound))
        problem = support.fragility()
        if self._coded and self._support is not None:
            problem = self._support.incomparability(self.strata_) or problem
        if problem is not None:
            warn(DataWarning(problem))
        self._support = None  # a prediction has no `given`, so only the fit can heed a weak start
        fit, maximum = fit_partial_likelihood(
            spells,
            design,
            fitted.weight,
            penalised=self.alpha > 0,
            max_iter=self.max_iter,
            units=rows.units,
            robust=True,
            observed=(fitted.time, fitted.event, fitted.entry),
            used=rows.used,
            carried=tuple(carried),
        )
        self._hold_maximum(fit, maximum)
        self.time_range_ = (start or 0.0, float(fitted.time.max()))
        return self

    def event_free(self, X: Any, times: Array) -> Array:
        """Return each row's chance of no event by its own time, from a Cox model of any event."""
        checked = self._checked(X)
        checked = np.broadcast_to(checked, (len(times), checked.shape[1]))
        fit = self._fit_of_any_event
        rows = fit.rows(*self._split_off_strata(checked))
        return np.exp(-fit.cumulative_hazard(rows, times[:, None])[:, 0])

    def weight_tests(self, most_rows: int | None = None) -> dict[str, WeightTest]:
        """Test whether censoring and entry depend on the covariates, within the weights' groups."""
        influence = self._fit.influence
        time, _, entry = influence.observed
        rows = np.arange(len(time))
        if most_rows is not None and len(rows) > most_rows:
            rows = np.linspace(0, len(rows) - 1, most_rows).astype(int)
        time = time[rows]
        event = self._any_event[rows]
        entry = np.full(len(rows), -np.inf) if entry is None else entry[rows]
        # An event comes before a tied censoring. Entry is an event in reversed time.
        before_ties = np.where(event, np.nextafter(time, -np.inf), time)
        processes = {
            "censoring": (entry, before_ties, ~event & (time < time.max())),
            "entry": (-time, -entry, entry > entry.min()),
        }
        tests = {}
        for name, (begin, end, happens) in processes.items():
            if happens.sum() >= _FEWEST_TIMES_CHECKED and len(self.coef_):
                test = self._score_test(rows, begin, end, happens)
                if test.df:
                    tests[name] = test
        return tests

    def warn_of_dependent_weights(self) -> None:
        """Warn if censoring or entry clearly depends on the covariates."""
        for process, test in self.weight_tests(_MOST_ROWS_CHECKED).items():
            if test.p < _CLEAR_DEPENDENCE:
                problem = notice(
                    "fine_gray_weights_depend",
                    process=process,
                    p_value=test.p,
                    column=test.covariate,
                )
                warn(AssumptionWarning(problem))

    def _score_test(self, rows: Array, begin: Array, end: Array, happens: Array) -> WeightTest:
        influence = self._fit.influence
        weight = influence.weight[rows] * influence.mean_weight
        spells = make_spells(begin, end, weight * happens, weight, strata=self._groups[rows])
        zero = np.zeros(len(self.coef_))
        likelihood = PartialLikelihood(spells, influence.columns[rows], zero)
        _, score, hessian = likelihood(zero)
        covariance = -hessian
        negligible = 1e-9 * spells.deaths.sum()
        if not influence.units.has_model_variance:
            scores = likelihood.scores(likelihood.at(zero))[0]
            covariance = influence.units.take(rows).covariance(scores)
            negligible = 1e-9 * (spells.events**2).sum()
        # A covariate that the groups hold constant has no variance, and drops out.
        variances, axes = np.linalg.eigh(covariance)
        varies = variances > negligible
        statistic = float(((score @ axes[:, varies]) ** 2 / variances[varies]).sum())
        df = int(varies.sum())
        worst = np.argmax(score**2 / np.maximum(np.diag(covariance), negligible))
        p_value = float(special.chdtrc(df, statistic))
        return WeightTest(statistic, df, p_value, self._coefficient_terms()[worst])

    @cached_property
    def _fit_of_any_event(self) -> PartialFit:
        influence = self._fit.influence
        time, _, entry = influence.observed
        weight = influence.weight
        spells = make_spells(
            entry, time, weight * self._any_event, weight, strata=self._stratum_codes
        )
        design = DesignMatrix(
            influence.columns,
            self.centre_,
            influence.spread,
            influence.ridge,
            self._coefficient_names(),
            np.ones(len(self.coef_)),
        )
        fit, maximum = fit_partial_likelihood(
            spells,
            design,
            weight,
            penalised=True,
            max_iter=100,
            units=SamplingUnits(weight),
            robust=False,
        )
        if not maximum.converged:
            warn(DataWarning(notice("model_of_any_event_not_converged")))
        return fit


def _groups(X: Any, weights_by: Any, used: Array) -> Array:
    """Code the used rows' combinations of values in the columns that ``weights_by`` names."""
    table = pd.DataFrame(index=range(len(used))) if X is None else as_table(X)
    try:
        positions = strata_positions(weights_by, table)
    except DataError:
        columns = list(pd.DataFrame(table))
        raise DataError(
            notice("weights_by_not_columns", value=weights_by, columns=columns)
        ) from None
    groups = np.zeros(used.sum(), np.int64)
    has_warned = False
    for position in positions:
        column = pd.DataFrame(table).iloc[used, position]
        codes, labels = check_labels(column, len(groups), "weights_by")
        of_all_rows = np.full(len(used), -1)  # so that a warning names the rows of X
        of_all_rows[used] = codes
        has_warned = has_warned or warn_of_blank_label(of_all_rows, labels, "weights_by")
        groups = pd.factorize(groups * len(labels) + codes)[0]
    return groups
