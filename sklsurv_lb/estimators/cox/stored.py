"""Opening Cox models from releases 0.1.0 and 0.2.0, which kept a `CoxFit`'s parts one by one."""

from typing import Any

import numpy as np

from ...uncertainty import SamplingUnits
from ..base.shapes import StepHazard
from .fit import CoxFit
from .partial import PartialInfluence, stored_weights
from .profile import ProfileInfluence, stored_units

_PARTS = (
    *("_baseline", "_bread", "_censoring", "_cluster", "_data", "_design", "_divisor", "_hazard"),
    *("_jumps", "_outcome", "_point", "_ridge", "_robust", "_rows", "_selected", "_shares"),
    *("_spells", "_spread", "_survey", "_unit", "_used"),
)


def with_cox_fit(state: dict[str, Any]) -> dict[str, Any]:
    """Return a pickled estimator's state in today's form."""
    if "_fit" in state or "coef_" not in state:
        return state
    state = dict(state)
    if "_hazard" in state:  # release 0.1.0
        hazard = state["_hazard"]
        baseline = StepHazard(state["curve_"].times, np.log(hazard), np.zeros(len(hazard), int))
        state["_merged"] = state.get("_rows")
        influence = None
    else:
        baseline = state["_baseline"]
        influence = _influence(state)
    state["_fit"] = CoxFit(
        state["coef_"],
        state.get("covariance_"),
        state["centre_"],
        baseline,
        state["log_likelihood_"],
        influence,
    )
    return {name: value for name, value in state.items() if name not in _PARTS}


def _influence(state: dict[str, Any]) -> PartialInfluence | ProfileInfluence | None:
    if state.get("_selected"):  # a lasso
        return None
    shared = {
        "columns": state["_design"],
        "spread": state["_spread"],
        "ridge": state["_ridge"],
        "mean_weight": state["_unit"],
        "coef": state["_point"],
    }
    if "optimality_gap_" in state:
        units = stored_units(state["_data"], state["_unit"], state["_survey"])
        return ProfileInfluence(rows=state["_data"], jumps=state["_jumps"], units=units, **shared)
    weight = stored_weights(state["_shares"], state["_unit"])
    is_pseudo_likelihood = state.get("_method", "conditional") != "conditional"
    return PartialInfluence(
        spells=state["_spells"],
        weight=state["_shares"],
        robust=state.get("_robust", is_pseudo_likelihood or state["_survey"]),
        observed=state.get("_outcome", state.get("_censoring")),
        used=state.get("_used"),
        units=SamplingUnits.of_stored(weight, state["_survey"], state.get("_cluster")),
        is_pseudo_likelihood=is_pseudo_likelihood,
        censoring_is_estimated=state.get("_censoring") is not None,
        chance_seen=state["_divisor"],
        inverse_information=state["_bread"],
        **shared,
    )
