"""Which scores a comparison of models uses."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._utils.typing import Array
from ..diagnostics.length_bias import entry_p_value
from ..exceptions import DataError, collect_warnings
from ..metrics import forward_horizon, get_scorer
from ..target import causes_of, entered_late, field

_ANY_ENTRY = ["log_likelihood", "neg_forward_brier", "forward_auc", "conditional_concordance"]
_LOOKS_STATIONARY = 0.2


def is_start_stop(y: Array, codes: Array | None) -> bool:
    """Say whether rows are pieces of subjects: in many groups, one begins where another ends."""
    if codes is None or field(y, "entry") is None or field(y, "time") is None:
        return False
    order = np.lexsort([y["entry"], codes])
    rows, same = y[order], np.diff(codes[order]) == 0
    joined = same & ~rows["event"][:-1] & (rows["time"][:-1] == rows["entry"][1:])
    return bool(joined.sum() > same.sum() / 2)


def choose_scorers(
    scoring: Any, horizon: Any, y: Array, weight: Array | None, start_stop: bool
) -> tuple[dict[str, Any], Any]:
    """Return the scorers by name, and the horizon of those forward scores that were named."""
    if scoring is None:
        scoring = [n for n in _supported(y, weight) if not (start_stop and _needs_subjects(n))]
    if not isinstance(scoring, Mapping):
        listed = [scoring] if isinstance(scoring, str) or callable(scoring) else scoring
        scoring = {own if isinstance(own, str) else repr(own): own for own in listed}
    if start_stop and any(_needs_subjects(getattr(s, "name", s)) for s in scoring.values()):
        raise DataError(
            "These are start-stop rows, whose ends are not censoring, so Brier scores and the "
            'forward AUC would be wrong. Use "log_likelihood" or "conditional_concordance".'
        )
    named = any(isinstance(own, str) and "forward" in own for own in scoring.values())
    if horizon is not None and not named:
        raise ValueError(
            "horizon is for forward scores that are chosen by name, and there is none here. A "
            "scorer takes its own, as in get_scorer(name, horizon=)."
        )
    if horizon is None and named:
        with collect_warnings():  # each score says again which rows it leaves out
            horizon = forward_horizon(y, weight)
    scorers = {}
    for label, own in scoring.items():
        if not isinstance(own, str):
            scorers[label] = own
        elif own == "neg_forward_brier" and field(y, "cause") is not None:
            for cause in causes_of(y)[1]:
                scorers[f"{label}[{cause}]"] = get_scorer(own, horizon=horizon, cause=cause)
        else:
            scorers[label] = get_scorer(own, horizon=horizon if "forward" in own else None)
    return scorers, horizon


def _needs_subjects(name: Any) -> bool:
    return name in ("neg_forward_brier", "forward_auc", "neg_integrated_brier", "concordance")


def _supported(y: Array, weight: Array | None) -> list[str]:
    if field(y, "cause") is not None:
        return ["log_likelihood", "neg_forward_brier"]
    if field(y, "time") is None or field(y, "cutoff") is not None:
        return ["log_likelihood"]
    steady = (
        entered_late(y) and entry_p_value(y, weight, survey=weight is not None) > _LOOKS_STATIONARY
    )
    return _ANY_ENTRY + ["neg_integrated_brier"] * bool(steady and y["time"].all())
