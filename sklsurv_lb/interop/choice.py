"""What a comparison must know of the sample: which scores hold, and how entry acts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._utils.messages import define
from ..diagnostics.length_bias import CLEAR_EVIDENCE, entry_p_value
from ..estimators.cox import DelayedEntryCox
from ..exceptions import ArgumentError, DataError, Remedy, collect_warnings, notice
from ..inputs.covariates import Encoding, Table
from ..metrics import Scorer, forward_horizon, get_scorer
from ..metrics.selection import ACCEPTS_BY_SCORE, FORWARD_SCORES, FROM_ENTRY_SCORES
from ..target import Accepts, Outcome

_FOR_ANY_ENTRY = ("log_likelihood", "neg_forward_brier", "forward_auc", "conditional_concordance")
# A score that assumes length bias is added unasked only if the p-value of its test is above this.
LOOKS_STATIONARY = 0.2
_MOST_ADJUSTERS = 300

define(
    "horizon_without_forward_score",
    "horizon is for forward scores that are chosen by name, and there is none here.",
    Remedy("A scorer takes its own, as in get_scorer(name, horizon=).", use=("get_scorer",)),
    python_only=True,
)


def choose_scorers(
    scoring: Any,
    horizon: Any,
    outcome: Outcome,
    *,
    is_weighted: bool,
    causes: Sequence[Any] = (),
    from_entry: bool = False,
) -> tuple[dict[str, Any], Any]:
    """Return the scorers by label, and the horizon of the forward scores that were named.

    ``causes`` are those of the models that predict one cause alone. Only they are then scored.
    ``from_entry`` says that some model predicts only from entry.
    """
    if scoring is None and causes:
        scoring = "neg_forward_brier"
    if scoring is None and _only_length_bias_serves(outcome):
        scoring = {"log_likelihood": _own_likelihood}
    if scoring is None:
        scoring = _default_scores(outcome, is_weighted)
        scoring = [name for name in scoring if name in FROM_ENTRY_SCORES or not from_entry]
    if not isinstance(scoring, Mapping):
        listed = [scoring] if isinstance(scoring, str) or callable(scoring) else scoring
        scoring = {score if isinstance(score, str) else repr(score): score for score in listed}
    if outcome.kind.start_stop:
        _refuse_scores_of_whole_subjects(scoring)
    names_forward_score = any(score in FORWARD_SCORES for score in scoring.values())
    if horizon is not None and not names_forward_score:
        raise ArgumentError(notice("horizon_without_forward_score"))
    if horizon is None and names_forward_score:
        with collect_warnings():  # each score says again which rows it leaves out
            horizon = forward_horizon(outcome)
    scorers = {}
    for label, score in scoring.items():
        if not isinstance(score, str):
            scorers[label] = score
        elif score == "neg_forward_brier" and outcome.has_causes:
            for cause in causes or outcome.causes()[1]:
                scorers[f"{label}[{cause}]"] = get_scorer(score, horizon=horizon, cause=cause)
        else:
            scorers[label] = get_scorer(score, horizon=horizon if score in FORWARD_SCORES else None)
    return scorers, horizon


def entry_effect(X: Table | None, outcome: Outcome) -> float | None:
    """Return the p-value of entry in Cox's model beside X, if it clearly predicts the hazard."""
    if not outcome.entered_late or not Accepts().allows(outcome.kind):
        return None
    try:
        values = np.empty((len(outcome), 0))
        if X is not None:
            values = Encoding.learn(X).encode(X, allow_missing=True)
        if values.shape[1] > min(_MOST_ADJUSTERS, outcome.event.sum() / 5):
            return None
        table = pd.DataFrame(np.column_stack([values, outcome.at_risk_from]))
        # A gap becomes the mean. The slight penalty lets entry be a copy of a column, such as age.
        table = ((table - table.mean()) / table.std()).fillna(0.0)
        kind = "counts" if (outcome.weight == 1).all() else "survey"
        with collect_warnings():
            model = DelayedEntryCox(alpha=1e-3, weight_kind=kind).fit(table.to_numpy(), outcome)
    except DataError, TypeError:  # X is for a pipeline to read
        return None
    p_value = float(model.summary()["p"].iloc[-1])
    return p_value if p_value < CLEAR_EVIDENCE else None


def _only_length_bias_serves(outcome: Outcome) -> bool:
    """Say whether rows lack the entry or the follow-up that a score given entry needs."""
    lacks_entry = outcome.kind.incident and outcome.entry is None
    return lacks_entry or outcome.kind.unknown_onset or outcome.is_current_duration


def _own_likelihood(model: Any, X: Any, y: Any, sample_weight: Any = None) -> float:
    """Score such rows as a length-biased family or spline does. Any other model refuses."""
    return model.score(X, y, sample_weight=sample_weight)


def _default_scores(outcome: Outcome, is_weighted: bool) -> list[str]:
    """Name the scores that hold for this kind of target."""
    kind = outcome.kind
    if outcome.needs_smooth_model:
        return ["log_likelihood"]
    if kind.competing:
        return ["log_likelihood"] if kind.start_stop else ["log_likelihood", "neg_forward_brier"]
    names = [name for name in _FOR_ANY_ENTRY if ACCEPTS_BY_SCORE[name].allows(kind)]
    may_be_length_biased = (
        ACCEPTS_BY_SCORE["neg_integrated_brier"].allows(kind)
        and outcome.entered_late
        and outcome.time.all()
    )
    if may_be_length_biased and entry_p_value(outcome, survey=is_weighted) > LOOKS_STATIONARY:
        names.append("neg_integrated_brier")
    return names


def _refuse_scores_of_whole_subjects(scoring: Mapping[str, Any]) -> None:
    """Refuse a score that would take the end of a start-stop row for censoring."""
    able = [name for name, accepts in ACCEPTS_BY_SCORE.items() if accepts.start_stop]
    for score in scoring.values():
        name = score.name if isinstance(score, Scorer) else score
        if isinstance(name, str) and name in ACCEPTS_BY_SCORE and name not in able:
            raise DataError(
                notice(
                    "start_stop_not_accepted",
                    method=f'the score "{name}"',
                    alternatives=tuple(f'"{other}"' for other in able),
                )
            )
