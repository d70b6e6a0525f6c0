"""Scorers for scikit-learn's model selection."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.utils.metadata_routing import MetadataRequest

from .._utils.folds import scoring
from .._utils.messages import define
from .._utils.nesting import last_step, transform
from ..exceptions import (
    ArgumentError,
    DataError,
    Remedy,
    collect_warnings,
    notice,
    warning_once_each,
)
from ..inputs.covariates import as_table, without_weightless_values
from ..inputs.validation import check_aligned, check_number, check_option
from ..target import Accepts, Outcome
from . import competing, conditional, forward, population
from .inputs import average_over, concordance, scored_outcome

ACCEPTS_BY_SCORE = {
    "neg_integrated_brier": population.ACCEPTS,
    "concordance": population.ACCEPTS,
    "conditional_concordance": conditional.CONCORDANCE_ACCEPTS,
    "log_likelihood": conditional.LIKELIHOOD_ACCEPTS,
    "neg_forward_brier": forward.ACCEPTS,
    "forward_auc": forward.ACCEPTS,
}
FORWARD_SCORES = ("neg_forward_brier", "forward_auc")
FROM_ENTRY_SCORES = ("log_likelihood", *FORWARD_SCORES)

define("score_takes_no_horizon", "Only {scores:and} take a horizon.", python_only=True)
define("score_takes_no_cause", "Only neg_forward_brier takes a cause.", python_only=True)
define(
    "model_predicts_no_causes",
    "{method} predicts no incidence by cause.",
    Remedy("Wrap it in {use}.", use=("CauseSpecific",)),
)
define(
    "no_causes_to_score",
    "{arg.y} has no causes.",
    Remedy("Build it with {use}.", use=("make_competing_target",)),
)


class Scorer:
    """A score of a fitted model on held-out rows, for scikit-learn's ``scoring``.

    Call it as ``scorer(estimator, X, y, sample_weight=None)``. Higher is better.

    Parameters
    ----------
    name : str
        ``"log_likelihood"``, ``"neg_forward_brier"``, ``"forward_auc"`` and
        ``"conditional_concordance"`` hold for any entry. ``"neg_integrated_brier"`` and
        ``"concordance"`` describe the population, and need a length-biased sample. Where a model's
        strata are first seen at different times, the conditional C-index is taken within them.
    horizon : float or list, optional
        The follow-up at which a forward score is taken, or several to average over. By default
        `metrics.forward_horizon` of the scored rows.
    start : float, optional
        Score only what happens after this time, among those who reach it.
    cause : label, optional
        For competing risks, the cause whose incidence ``"neg_forward_brier"`` scores.
    entry_cdf : callable, frozen SciPy distribution or "smooth", optional
        For the population's scores, a distribution of entry that is not uniform, as in
        `population_weights`.
    check_assumptions : bool, default=True
        For those scores, warn when the entry times clearly contradict the distribution that is
        assumed.

    See Also
    --------
    get_scorer : A scorer for searches and cross-validation.

    Examples
    --------
    >>> from sklsurv_lb import VardiNPMLE
    >>> from sklsurv_lb.metrics import Scorer
    >>> model = VardiNPMLE().fit([1.0, 2.0])
    >>> Scorer("concordance")(model, [[0], [1]], [1.0, 3.0])  # one curve for all ranks nobody
    0.5
    """

    # Scorers that were pickled before they had an option take its default from here.
    entry_cdf: Any = None
    check_assumptions = True
    horizon: Any = None
    start: float | None = None
    cause: Any = None

    def __init__(
        self,
        name: str,
        *,
        horizon: Any = None,
        start: float | None = None,
        cause: Any = None,
        entry_cdf: Any = None,
        check_assumptions: bool = True,
    ) -> None:
        check_option("name", name, ACCEPTS_BY_SCORE)
        if horizon is not None and name not in FORWARD_SCORES:
            raise ArgumentError(notice("score_takes_no_horizon", scores=FORWARD_SCORES))
        if cause is not None and name != "neg_forward_brier":
            raise ArgumentError(notice("score_takes_no_cause"))
        if start is not None:
            check_number("start", start, allow_low=True)
        self.name = name
        self.entry_cdf = entry_cdf
        self.check_assumptions = check_assumptions
        self.horizon = horizon
        self.start = start
        self.cause = cause
        self._weight_request: bool | str | None = None

    @scoring()
    def __call__(self, estimator: Any, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Score a fitted model.

        Parameters
        ----------
        estimator : fitted survival estimator, or a ``Pipeline`` or search that ends in one
            The model to score.
        X : table of shape (n_rows, n_features)
            The covariates, in a data frame or array with the columns that were given to ``fit``.
        y : target of shape (n_rows,)
            The outcomes, as from `make_target`.
        sample_weight : array-like of shape (n_rows,), optional
            The weight of each row. By default, 1.

        Returns
        -------
        float
            The score. Higher is better.
        """
        check_aligned(X=X, y=y, sample_weight=sample_weight)
        model, steps = last_step(estimator)
        if sample_weight is not None and X is not None and np.ndim(X) == 2 and np.shape(X)[1]:
            X = without_weightless_values(X, Outcome.of(y, sample_weight).weight)
        if hasattr(model, "_survival_by_bin") and self.name not in FROM_ENTRY_SCORES:
            model.predict(X)  # which refuses, since it has nothing to say from onset
        X = transform(steps, X)
        accepts = self._accepts(model)
        outcome = scored_outcome(accepts, f'the score "{self.name}"', y, sample_weight)
        if accepts.assumes_length_bias:
            return self._population_score(model, X, outcome, sample_weight)
        if self.start is not None:
            outcome = outcome.given_survival_to(self.start)
        if self.name == "conditional_concordance":
            return _concordance(model, X, outcome)
        if self.name in FORWARD_SCORES:
            # A held-out row may well enter after the training rows end, and the score shows it.
            with warning_once_each(but="given_after_follow_up"):
                return self._forward_score(model, X, outcome)
        return _log_likelihood(model, X, outcome)

    def _accepts(self, model: Any) -> Accepts:
        """Return the kinds of target on which this score can be taken for this model."""
        predicts_causes = hasattr(model, "causes_")
        if hasattr(model, "cause_"):  # a model of one cause's incidence
            if self.name != "neg_forward_brier":
                method = type(model).__name__
                raise DataError(notice("model_of_one_cause", method=method, cause=model.cause_))
            return forward.ACCEPTS_CAUSES
        if self.cause is not None:
            if not predicts_causes:
                raise DataError(notice("model_predicts_no_causes", method=type(model).__name__))
            return forward.ACCEPTS_CAUSES
        if hasattr(model, "_survival_by_bin"):
            return forward.ACCEPTS
        if self.name == "log_likelihood" and predicts_causes:
            # The target need not have causes: without them, survival of all causes is scored.
            return Accepts(censoring="interval", competing=True, start_stop=True)
        if self.name == "log_likelihood" and hasattr(model, "_mean_log_likelihood"):
            return replace(conditional.LIKELIHOOD_ACCEPTS, uncertain_onset=True)
        return ACCEPTS_BY_SCORE[self.name]

    def _population_score(self, model: Any, X: Any, outcome: Outcome, sample_weight: Any) -> float:
        options = {
            "sample_weight": sample_weight,
            "start": self.start,
            "entry_cdf": self.entry_cdf,
            "check_assumptions": self.check_assumptions,
        }
        if self.name == "concordance":
            return population.population_concordance(outcome, model.predict_risk(X), **options)
        times = population.brier_times(outcome, start=self.start)
        given = {} if self.start is None else {"given": self.start}
        survival = model.predict_survival_function(X, times, **given)
        return -population.integrated_brier_score(outcome, survival, times, **options)

    def _forward_score(self, model: Any, X: Any, outcome: Outcome) -> float:
        horizons = self.horizon
        if horizons is None:
            with collect_warnings():  # the score says which rows it leaves out
                horizons = forward.forward_horizon(outcome)
        cause = getattr(model, "cause_", None) if self.cause is None else self.cause
        if cause is not None:
            if not outcome.has_causes:
                raise DataError(notice("no_causes_to_score"))
            incidence = model.predict_forward_incidence(X, horizons, outcome.entry, cause=cause)
            has_cause = outcome.for_cause(cause, must_occur=False).event
            errors = competing.cause_brier_score(outcome, has_cause, incidence, horizons)
            return -average_over(errors, horizons)
        survival = model.predict_forward(X, horizons, outcome.entry)
        if self.name == "forward_auc":
            return average_over(forward.forward_auc(outcome, survival, horizons), horizons)
        return -average_over(forward.forward_brier_score(outcome, survival, horizons), horizons)

    def _accept_sample_weight(self) -> bool:
        """Answer a search that has several scorers, which asks this of each when routing is off."""
        return True

    def set_score_request(self, *, sample_weight: bool | str | None) -> Self:
        """Say whether metadata routing should pass ``sample_weight`` to this scorer.

        Parameters
        ----------
        sample_weight : bool, str or None
            True to pass it, False not to, or the name under which it is given.

        Returns
        -------
        Scorer
            Itself.
        """
        self._weight_request = sample_weight
        return self

    def get_metadata_routing(self) -> MetadataRequest:
        """Return the scorer's request for ``sample_weight``, for scikit-learn's metadata routing.

        Returns
        -------
        sklearn.utils.metadata_routing.MetadataRequest
            What `set_score_request` asked for.
        """
        request = MetadataRequest(owner=repr(self))
        request.score.add_request(param="sample_weight", alias=self._weight_request)
        return request

    def __repr__(self) -> str:
        arguments = [repr(self.name)]
        for option in ("horizon", "start", "cause"):
            value = getattr(self, option)
            if value is not None:
                arguments.append(f"{option}={value!r}")
        return f"get_scorer({', '.join(arguments)})"


def _concordance(model: Any, X: Any, outcome: Outcome) -> float:
    """Return the C-index, within strata if the curves of the model's strata cannot be ranked."""
    if getattr(model, "_periods", None) is not None:
        return _concordance_by_period(model, X, outcome)
    if not hasattr(model, "_common_start") or model._common_start() is None:
        return conditional.conditional_concordance(outcome, model.predict_risk(X))
    curves = model._curves(X)
    final_hazard = curves.cumulative_hazard(np.array([model.time_range_[1]]))[:, 0]
    strata = model._strata(curves.rows)
    return conditional.conditional_concordance(outcome, final_hazard, strata=strata)


def _concordance_by_period(model: Any, X: Any, outcome: Outcome) -> float:
    """Rank each pair by the hazard ratios at the time of its first event, within any strata."""
    rows = model._curves(X).rows
    log_ratios = np.delete(rows, 1, axis=1)
    edges = model._periods.edges
    entry = outcome.at_risk_from[:, None]
    row, period = np.nonzero(
        np.maximum(entry, edges[:-1]) < outcome.time[:, None].clip(max=edges[1:])
    )
    pieces = outcome.take(row).within(edges[period], edges[period + 1])
    strata = np.unique(rows[row, 1] * len(edges) + period, return_inverse=True)[1]
    return concordance(pieces, log_ratios[row, period], use_entry=True, strata=strata)


def _log_likelihood(model: Any, X: Any, outcome: Outcome) -> float:
    if outcome.needs_smooth_model:  # so the model has a density, and nothing need be coarsened
        return model._mean_log_likelihood(X, outcome)
    times = conditional.likelihood_times(outcome)
    with collect_warnings():  # given entry, a curve's early breaks do no harm
        if hasattr(model, "_survival_by_bin"):  # it has no curve from onset
            survival = model._survival_by_bin(X, times, outcome)
        else:
            survival = model.predict_survival_function(X, times)
    score = conditional.held_out_log_likelihood(outcome.any_cause(), survival, times)
    if not outcome.has_causes:
        return score
    # Each bin is predicted from its own beginning. From onset, a late bin would be lost in the
    # rounding of incidences that have long since summed to 1.
    bins = conditional.bin_of(outcome.time, times)
    increments = np.zeros((len(outcome), len(model.causes_)))
    table = as_table(X) if model._has_covariates() else np.empty((len(outcome), 0))
    for j in np.unique(bins[outcome.event]):
        rows = np.flatnonzero(outcome.event & (bins == j))
        width = times[j + 1] - times[j]
        with collect_warnings():  # the bins are the scorer's choice, and not the user's
            incidence = model.predict_forward_incidence(table.take(rows, axis=0), width, times[j])
        increments[rows] = incidence[:, 0]
    return score + competing.cause_log_likelihood(outcome, increments, model.causes_)


def get_scorer(
    name: str,
    *,
    horizon: Any = None,
    start: float | None = None,
    cause: Any = None,
    entry_cdf: Any = None,
    check_assumptions: bool = True,
) -> Scorer:
    """Return a scorer for a bare estimator, a ``Pipeline`` or a fitted search. Higher is better.

    Parameters
    ----------
    name : str
        ``"log_likelihood"``, ``"neg_forward_brier"``, ``"forward_auc"`` and
        ``"conditional_concordance"`` hold for any entry. ``"neg_integrated_brier"`` and
        ``"concordance"`` describe the population, and need a length-biased sample. Where a model's
        strata are first seen at different times, the conditional C-index is taken within them.
    horizon : float or list, optional
        The follow-up at which a forward score is taken, or several to average over. By default
        `metrics.forward_horizon` of the scored rows.
    start : float, optional
        Score only what happens after this time, among those who reach it.
    cause : label, optional
        For competing risks, the cause whose incidence ``"neg_forward_brier"`` scores.
    entry_cdf : callable, frozen SciPy distribution or "smooth", optional
        For the population's scores, a distribution of entry that is not uniform, as in
        `population_weights`.
    check_assumptions : bool, default=True
        For those scores, warn when the entry times clearly contradict the distribution that is
        assumed.

    Returns
    -------
    Scorer
        A callable for the ``scoring`` of ``GridSearchCV`` or ``cross_validate``.

    See Also
    --------
    compare_models : Cross-validate several models on the same folds.
    EventStratifiedKFold : Folds that share the events evenly.

    Examples
    --------
    >>> from sklsurv_lb import VardiNPMLE, get_scorer
    >>> get_scorer("concordance")(VardiNPMLE().fit([1.0, 2.0]), [[0], [1]], [1.0, 3.0])
    0.5
    """
    return Scorer(
        name,
        horizon=horizon,
        start=start,
        cause=cause,
        entry_cdf=entry_cdf,
        check_assumptions=check_assumptions,
    )


def __getattr__(name: str) -> Any:
    """Find the splitter where stored searches name it, without importing it for every fit."""
    if name == "EventStratifiedKFold":
        from .splitter import EventStratifiedKFold

        return EventStratifiedKFold
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
