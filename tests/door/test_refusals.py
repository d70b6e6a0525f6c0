"""Nothing public ignores a cutoff or a cause: each takes it, or names what does."""

import inspect

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

import sklsurv_lb as slb

from ..helpers import cohort

MADE = cohort([30, 30], coef=[0.3])
TIME, ENTRY = MADE.y["time"], MADE.y["entry"]
TARGETS = {
    "cutoff": (slb.make_target(TIME, entry=ENTRY, cutoff=TIME + 1), "EfronPetrosian"),
    "cause": (slb.make_competing_target(TIME, np.arange(60) % 3, ENTRY), "AalenJohansen"),
}
BOTH = {"check_target", "compare_models", "likelihood_times"}
TAKERS = {
    "cutoff": BOTH
    | {"EfronPetrosian", "ParametricSurvival", "SplineSurvival", "QuasiIndependenceTest"}
    | {"compare_splines", "compare_distributions", "held_out_log_likelihood"},
    "cause": BOTH
    | {"AalenJohansen", "CauseSpecific", "CauseSpecificLogRankTest", "CumulativeIncidenceTest"}
    | {"competing_log_likelihood", "forward_cause_brier_score", "forward_horizon"},
}
PUBLIC = {n: getattr(m, n) for m in (slb, slb.metrics, slb.interop) for n in m.__all__}
CLASSES = [name for name, thing in PUBLIC.items() if hasattr(thing, "fit")]
FUNCTIONS = [
    name
    for name, thing in PUBLIC.items()
    if inspect.isfunction(thing) and "y" in inspect.signature(thing).parameters
]
ONE_SAMPLE = {"KSGoodnessOfFit", "StationarityTest", "QuasiIndependenceTest"}
CURVES = np.tile([0.9, 0.5], (60, 1))
ARGUMENTS = {"X": MADE.X, "survival": CURVES, "incidence": 1 - CURVES, "risk": TIME, "cause": 1}
ARGUMENTS |= {"times": [0.2, 0.5], "horizons": [0.2, 0.5], "horizon": 0.5, "causes": [1, 2]}


def build(name):
    if name == "LifelinesEstimator":
        return PUBLIC[name](pytest.importorskip("lifelines").KaplanMeierFitter())
    inner = {"LengthBiasedRegressor": LinearRegression()}
    inner |= dict.fromkeys(["CauseSpecific", "RiskAdapter"], slb.DelayedEntryCox())
    return PUBLIC[name](*[inner[name]] if name in inner else [])


def others(names):
    return [(field, name) for field in TARGETS for name in names if name not in TAKERS[field]]


@pytest.mark.parametrize(("field", "name"), others(CLASSES))
def test_a_class_refuses_what_it_cannot_allow_for(field, name):
    y, instead = TARGETS[field]
    with pytest.raises(slb.DataError, match=f"y has a {field}.*{instead}"):
        build(name).fit(*[] if name in ONE_SAMPLE else [MADE.groups[:, None]], y)


@pytest.mark.parametrize(("field", "name"), others(FUNCTIONS))
def test_a_function_refuses_what_it_cannot_allow_for(field, name):
    if name == "compare_with_lifelines":
        pytest.importorskip("lifelines")
    (y, instead), parameters = TARGETS[field], inspect.signature(PUBLIC[name]).parameters
    needed = [n for n, p in parameters.items() if p.default is p.empty and n in ARGUMENTS]
    with pytest.raises(slb.DataError, match=f"y has a {field}.*{instead}"):
        PUBLIC[name](y=y, **{n: ARGUMENTS[n] for n in needed})


@pytest.mark.parametrize("field", TARGETS)
@pytest.mark.parametrize("model", [slb.ProductLimit(), slb.DelayedEntryCox()], ids=repr)
def test_a_model_of_other_data_is_not_scored_on_them(field, model):
    (y, instead), model = TARGETS[field], model.fit(MADE.X, MADE.y)
    for name in ("neg_integrated_brier", "conditional_concordance", "forward_auc"):
        with pytest.raises(slb.DataError, match=instead):
            slb.get_scorer(name)(model, MADE.X, y)
