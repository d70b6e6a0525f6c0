"""Scorers and a splitter for scikit-learn's model selection."""

from collections.abc import Iterator
from typing import Any, Self

from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import MetadataRequest

from .._typing import Array
from ..target import check_target, is_event
from ..validation import check_option
from .conditional import conditional_concordance, held_out_log_likelihood, likelihood_times
from .population import brier_times, integrated_brier_score, population_concordance

_NAMES = ("neg_integrated_brier", "concordance", "conditional_concordance", "log_likelihood")


class Scorer:
    """Call it as ``scorer(estimator, X, y, sample_weight=None)``. Make one with `get_scorer`."""

    entry_cdf: Any = None
    check_assumptions = True

    def __init__(self, name: str, *, entry_cdf: Any = None, check_assumptions: bool = True) -> None:
        check_option("name", name, _NAMES)
        self.name, self.entry_cdf, self.check_assumptions = name, entry_cdf, check_assumptions
        self._weight_request: bool | str | None = None

    def __call__(self, estimator: Any, X: Any, y: Any, sample_weight: Any = None) -> float:
        model, X = _last_step(estimator, X)
        design = {"entry_cdf": self.entry_cdf, "check_assumptions": self.check_assumptions}
        if self.name == "concordance":
            return population_concordance(y, model.predict_risk(X), sample_weight, **design)
        if self.name == "conditional_concordance":
            return conditional_concordance(y, model.predict_risk(X), sample_weight)
        brier = self.name == "neg_integrated_brier"
        times = (brier_times if brier else likelihood_times)(y, sample_weight)
        arguments = (y, model.predict_survival_function(X, times), times, sample_weight)
        if brier:
            return -integrated_brier_score(*arguments, **design)
        return held_out_log_likelihood(*arguments)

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
        return f"get_scorer({self.name!r})"


def get_scorer(name: str, *, entry_cdf: Any = None, check_assumptions: bool = True) -> Scorer:
    """Return a scorer for a bare estimator, a ``Pipeline`` or a fitted search. Higher is better.

    Parameters
    ----------
    name : {"neg_integrated_brier", "concordance", "conditional_concordance", "log_likelihood"}
        The first two describe the population, and need a length-biased sample.
    entry_cdf, check_assumptions
        For those two, as in `population_weights`.

    Examples
    --------
    >>> from sklsurv_lb import VardiNPMLE
    >>> get_scorer("concordance")(VardiNPMLE().fit([1.0, 2.0]), [[0], [1]], [1.0, 3.0])
    0.5
    """
    return Scorer(name, entry_cdf=entry_cdf, check_assumptions=check_assumptions)


class EventStratifiedKFold(StratifiedKFold):
    """``StratifiedKFold`` on the event of a survival target, so that every fold has its share.

    Examples
    --------
    >>> from sklsurv_lb import make_target
    >>> y = make_target([1, 2, 3, 4], [1, 1, 0, 0])
    >>> [test.tolist() for _, test in EventStratifiedKFold(2).split(y, y)]
    [[0, 2], [1, 3]]
    """

    def split(self, X: Any, y: Any, groups: Any = None) -> Iterator[tuple[Array, Array]]:
        """Yield the training and test rows of each fold."""
        event = is_event(check_target(y))
        return super().split(event if X is None else X, event, groups)


def _last_step(estimator: Any, X: Any) -> tuple[Any, Any]:
    """Unwrap searches and pipelines, which do not pass on the survival methods."""
    if hasattr(estimator, "best_estimator_"):
        return _last_step(estimator.best_estimator_, X)
    if isinstance(estimator, Pipeline):
        for _, step in estimator.steps[:-1]:
            X = X if step is None or step == "passthrough" else step.transform(X)
        return _last_step(estimator[-1], X)
    if not hasattr(estimator, "predict_risk"):
        raise TypeError(
            f"{type(estimator).__name__} is not a fitted survival estimator. Wrap a regressor in "
            "LengthBiasedRegressor, or a lifelines fitter in LifelinesEstimator."
        )
    return estimator, X
