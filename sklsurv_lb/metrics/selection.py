"""Scorers and a splitter for scikit-learn's model selection."""

from collections.abc import Iterator
from typing import Any, Self

from sklearn.model_selection import StratifiedKFold
from sklearn.utils.metadata_routing import MetadataRequest

from .._utils.nesting import last_step, transform
from .._utils.typing import Array
from ..exceptions import DataError, collect_warnings
from ..inputs.validation import check_aligned, check_number, check_option
from ..target import causes_of, check_target, field, for_cause, is_event, right_censored, without
from .competing import cause_errors, competing_log_likelihood
from .conditional import conditional_concordance, held_out_log_likelihood, likelihood_times
from .forward import average_over, forward_auc, forward_brier_score, forward_horizon
from .inputs import check_rows, enter_at
from .population import brier_times, integrated_brier_score, population_concordance

_FORWARD = ("neg_forward_brier", "forward_auc")
_NAMES = (
    "neg_integrated_brier",
    "concordance",
    "conditional_concordance",
    "log_likelihood",
    *_FORWARD,
)


class Scorer:
    """Call it as ``scorer(estimator, X, y, sample_weight=None)``. Make one with `get_scorer`."""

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
        check_option("name", name, _NAMES)
        if horizon is not None and name not in _FORWARD:
            raise ValueError(f"Only {' and '.join(_FORWARD)} take a horizon.")
        if cause is not None and name != "neg_forward_brier":
            raise ValueError("Only neg_forward_brier takes a cause.")
        if start is not None:
            check_number("start", start, allow_low=True)
        self.name, self.entry_cdf, self.check_assumptions = name, entry_cdf, check_assumptions
        self.horizon, self.start, self.cause = horizon, start, cause
        self._weight_request: bool | str | None = None

    def __call__(self, estimator: Any, X: Any, y: Any, sample_weight: Any = None) -> float:
        check_aligned(X=X, y=y, sample_weight=sample_weight)
        model, steps = last_step(estimator)
        X = transform(steps, X)
        if self.name in ("neg_integrated_brier", "concordance"):
            return self._population(model, X, y, sample_weight)
        y, weight = check_rows(y, sample_weight, *self._takes(model))
        if self.start is not None:
            y, weight = enter_at(y, weight, self.start)
        if self.name == "conditional_concordance":
            return conditional_concordance(y, model.predict_risk(X), weight)
        if self.name in _FORWARD:
            return self._forward(model, X, y, weight)
        times = likelihood_times(y, weight)
        if field(y, "cause") is not None:
            incidence = model.predict_forward_incidence(X, times - times[0], times[0])
            return competing_log_likelihood(y, incidence, times, model.causes_, weight)
        with collect_warnings():  # given entry, a curve's early breaks do no harm
            survival = model.predict_survival_function(X, times)
        return held_out_log_likelihood(y, survival, times, weight)

    def _takes(self, model: Any) -> tuple[str, ...]:
        """Return the fields of a target that this score of this model allows for."""
        by_cause = hasattr(model, "causes_")
        if self.cause is not None and not by_cause:
            raise DataError(
                f"{type(model).__name__} predicts no incidence by cause. Wrap it in CauseSpecific."
            )
        if self.name == "log_likelihood":
            return ("cause",) if by_cause else ("cutoff",)
        return () if self.cause is None else ("cause",)

    def _population(self, model: Any, X: Any, y: Any, weight: Any) -> float:
        design = {key: getattr(self, key) for key in ("start", "entry_cdf", "check_assumptions")}
        if self.name == "concordance":
            return population_concordance(y, model.predict_risk(X), weight, **design)
        times = brier_times(y, weight, start=self.start)
        given = {} if self.start is None else {"given": self.start}
        survival = model.predict_survival_function(X, times, **given)
        return -integrated_brier_score(y, survival, times, weight, **design)

    def _forward(self, model: Any, X: Any, y: Array, weight: Array) -> float:
        horizons, entry = self.horizon, right_censored(without(y, "cause")).entry
        if horizons is None:
            with collect_warnings():  # the score says which rows it leaves out
                horizons = forward_horizon(y, weight)
        if self.cause is not None:
            if field(y, "cause") is None:
                raise DataError("y has no causes. Build it with make_competing_target.")
            incidence = model.predict_forward_incidence(X, horizons, entry, cause=self.cause)
            own = for_cause(y, self.cause, must_occur=False)["event"]
            return -average_over(cause_errors(y, own, incidence, horizons, weight), horizons)
        survival = model.predict_forward(X, horizons, entry)
        if self.name == "forward_auc":
            return average_over(forward_auc(y, survival, horizons, weight), horizons)
        return -average_over(forward_brier_score(y, survival, horizons, weight), horizons)

    def _accept_sample_weight(self) -> bool:
        """Answer a search that has several scorers, which asks this of each when routing is off."""
        return True

    def set_score_request(self, *, sample_weight: bool | str | None) -> Self:
        """Say whether metadata routing should pass ``sample_weight`` to this scorer."""
        self._weight_request = sample_weight
        return self

    def get_metadata_routing(self) -> MetadataRequest:
        """Return that request, for scikit-learn."""
        request = MetadataRequest(owner=repr(self))
        request.score.add_request(param="sample_weight", alias=self._weight_request)
        return request

    def __repr__(self) -> str:
        given = [k for k in ("horizon", "start", "cause") if getattr(self, k) is not None]
        return f"get_scorer({self.name!r}{''.join(f', {k}={getattr(self, k)!r}' for k in given)})"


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
        ``"concordance"`` describe the population, and need a length-biased sample.
    horizon : float or list, optional
        The follow-up at which a forward score is taken, or several to average over. By default
        `metrics.forward_horizon` of the scored rows.
    start : float, optional
        Score only what happens after this time, among those who reach it.
    cause : label, optional
        For competing risks, the cause whose incidence ``"neg_forward_brier"`` scores.
    entry_cdf, check_assumptions
        For the population's scores, as in `population_weights`.

    Examples
    --------
    >>> from sklsurv_lb import VardiNPMLE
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


class EventStratifiedKFold(StratifiedKFold):
    """``StratifiedKFold`` on the event or cause of a target, so that every fold has its share.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> y = make_target([1, 2, 3, 4], [1, 1, 0, 0])
    >>> [test.tolist() for _, test in EventStratifiedKFold(2).split(y, y)]
    [[0, 2], [1, 3]]
    """

    def split(self, X: Any, y: Any, groups: Any = None) -> Iterator[tuple[Array, Array]]:
        """Yield the training and test rows of each fold."""
        y = check_target(y)
        event = is_event(y) if field(y, "cause") is None else causes_of(y)[0]
        return super().split(event if X is None else X, event, groups)
